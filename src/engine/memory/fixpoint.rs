//! Semi-naive evaluation: each round finds just the matches that use a row of the round before.

use super::{Match, Plan, Start};
use crate::engine::Workspace;
use crate::ir::{Body, Result, RowRef, TableId};

/// Driving rows whose matches are held in memory at one time.
const WAVE: u32 = 1 << 18;

/// Matches the bodies until no table grows, each match once.
///
/// `found` notes a match of the numbered body in a buffer, on any core. `apply` takes the buffers
/// in order, and may add rows to the tables that are `growing`.
pub(crate) fn fixpoint<State: Sync, Buffer: Default + Send>(
    bodies: &[&Body],
    growing: impl Fn(TableId) -> bool,
    (workspace, state): (&mut Workspace, &mut State),
    visible: impl Fn(&Workspace, RowRef) -> bool + Sync,
    found: impl Fn(&Workspace, &State, usize, &Match, &mut Buffer) -> Result<()> + Sync,
    apply: impl Fn(&mut Workspace, &mut State, usize, Buffer) -> Result<()>,
) -> Result<()> {
    let lengths = |workspace: &Workspace| workspace.tables.iter().map(|table| table.len()).collect::<Vec<u32>>();
    let mut first_round = Vec::new();
    let mut later_rounds = Vec::new();
    for (number, body) in bodies.iter().enumerate() {
        first_round.push((number, None, Plan::new(body, Start::Anywhere, workspace)));
        for atom in (0..body.atoms.len()).filter(|&atom| growing(body.atoms[atom].table)) {
            later_rounds.push((number, Some(atom), Plan::new(body, Start::Atom(atom), workspace)));
        }
    }

    let (mut plans, mut old, mut now) = (&first_round, Vec::new(), lengths(workspace));
    while old != now {
        for (number, fresh_atom, plan) in plans {
            let driving = match (plan.driver(), fresh_atom) {
                (None, _) => 0..1,
                (Some(table), None) => 0..now[table],
                (Some(table), Some(_)) => old[table]..now[table],
            };
            for start in driving.clone().step_by(WAVE as usize) {
                let is_visible = |atom: usize, row: RowRef| {
                    let limits = if fresh_atom.is_some_and(|fresh| atom < fresh) { &old } else { &now };
                    row.row < limits[row.table()] && visible(workspace, row)
                };
                let wave = start..driving.end.min(start.saturating_add(WAVE));
                let note = |buffer: &mut Buffer, matched: &Match| found(workspace, state, *number, matched, buffer);
                for buffer in plan.run_in_parallel(workspace, wave, is_visible, note)? {
                    apply(workspace, state, *number, buffer)?;
                }
            }
        }
        (plans, old, now) = (&later_rounds, now, lengths(workspace));
    }
    Ok(())
}
