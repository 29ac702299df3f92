//! Semi-naive evaluation: each round finds just the matches that use a row of the round before.

use super::plan::{Plan, Start};
use crate::base::{Result, threshold};
use crate::engine::{IndexedTable, Match, Workspace};
use crate::ir::{Body, RowRef, TableId};

/// How many driving rows have their matches held in memory at one time.
pub(super) const WAVE: u32 = 1 << 18;

/// What a fixpoint does with its matches. Rules are numbered as their bodies are.
pub(super) trait MatchSink: Sync {
    type Batch: Default + Send;

    /// Whether `apply` may add rows to the table.
    fn may_grow(&self, table: TableId) -> bool;

    fn may_use(&self, row: RowRef, workspace: &Workspace) -> bool;

    /// Adds a match to a batch. This runs on all cores.
    fn collect(
        &self,
        rule: usize,
        matched: &Match,
        workspace: &Workspace,
        batch: &mut Self::Batch,
    ) -> Result<()>;

    /// Takes the batches one at a time, in the order of their driving rows.
    fn apply(&mut self, rule: usize, batch: Self::Batch, workspace: &mut Workspace) -> Result<()>;
}

/// One join of a round.
struct Pass {
    rule: usize,
    /// The atom that must match a row of the last round. The first round has none.
    fresh_atom: Option<usize>,
    plan: Plan,
}

/// Matches the bodies until no table grows, and finds each match once.
pub(super) fn fixpoint<D: MatchSink>(
    bodies: &[&Body],
    sink: &mut D,
    workspace: &mut Workspace,
) -> Result<()> {
    let mut first_round = Vec::new();
    let mut later_rounds = Vec::new();
    for (rule, body) in bodies.iter().enumerate() {
        first_round.push(Pass {
            rule,
            fresh_atom: None,
            plan: Plan::new(body, Start::Anywhere, workspace),
        });
        for atom in (0..body.atoms.len()).filter(|&atom| sink.may_grow(body.atoms[atom].table)) {
            later_rounds.push(Pass {
                rule,
                fresh_atom: Some(atom),
                plan: Plan::new(body, Start::Atom(atom), workspace),
            });
        }
    }

    let lengths = |own: &Workspace| Vec::from_iter(own.tables.iter().map(IndexedTable::len));
    let mut passes = &first_round;
    let mut old = Vec::new();
    let mut now = lengths(workspace);
    while old != now {
        for Pass {
            rule,
            fresh_atom,
            plan,
        } in passes
        {
            let driving = match (plan.driver(), fresh_atom) {
                (None, _) => 0..1,
                (Some(table), None) => 0..now[table],
                (Some(table), Some(_)) => old[table]..now[table],
            };
            let is_long = driving.len() > threshold(WAVE) as usize;
            let expected = if is_long { driving.len() as u64 } else { 0 };
            workspace.context.monitor().expect(expected);
            for start in driving.clone().step_by(threshold(WAVE) as usize) {
                let done = if start > driving.start {
                    threshold(WAVE).into()
                } else {
                    0
                };
                workspace.context.monitor().advance(done);
                // The atoms before the fresh one see only old rows, or a match with two fresh rows
                // would be found twice.
                let is_visible = |atom: usize, row: RowRef| {
                    let limits = if fresh_atom.is_some_and(|fresh| atom < fresh) {
                        &old
                    } else {
                        &now
                    };
                    row.row < limits[row.table()] && sink.may_use(row, workspace)
                };
                let wave = start..driving.end.min(start.saturating_add(threshold(WAVE)));
                let collect = |batch: &mut D::Batch, matched: &Match| {
                    sink.collect(*rule, matched, workspace, batch)
                };
                for batch in plan.run_in_parallel(workspace, wave, is_visible, collect)? {
                    sink.apply(*rule, batch, workspace)?;
                }
            }
        }
        passes = &later_rounds;
        old = std::mem::replace(&mut now, lengths(workspace));
    }
    Ok(())
}
