//! Follows an answer back through the query's rules to rows of the data.

use hashbrown::HashSet;
use indexmap::IndexSet;

use crate::engine::{Plan, Start, Workspace};
use crate::ir::{Atom, Cell, Query, Result, RowRef};
use crate::repair::Conflicts;
use crate::solve::Provenance;

const MAX_DERIVATIONS: usize = 10;
const MAX_STEPS: usize = 1000;

/// Rows that give a tuple together, and rows that give what its rule negates.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Derivation {
    pub rows: Vec<RowRef>,
    pub against: Vec<RowRef>,
}

struct Tracer<'a> {
    query: &'a Query,
    provenance: &'a Provenance,
    workspace: &'a mut Workspace,
    may_be_there: &'a dyn Fn(&Workspace, RowRef) -> bool,
    conflicts: &'a Conflicts,
}

impl Tracer<'_> {
    fn is_tuple(&self, row: RowRef) -> bool {
        row.table() >= self.workspace.relations.len()
    }

    /// One step back, the safest matches first. A recursive rule uses only tuples that were derived earlier.
    fn steps(&mut self, tuple: RowRef) -> Result<Vec<Derivation>> {
        let mut steps = Vec::new();
        for rule in self.query.rules().filter(|rule| rule.head.table == tuple.table()) {
            let plan = Plan::new(&rule.body, Start::Bound(&rule.head.vars().collect::<Vec<_>>()), self.workspace);
            let (workspace, mut start) = (&*self.workspace, plan.empty_match());
            let cells = workspace.cells(tuple);
            start.bind(&rule.head, cells, &Vec::from_iter(0..cells.len()));
            if !rule.head.cells(&start.values).eq(cells.iter().copied()) {
                continue;
            }
            let is_visible = |_, row: RowRef| match self.is_tuple(row) {
                true => self.provenance.atom(row) < self.provenance.atom(tuple),
                false => (self.may_be_there)(workspace, row),
            };
            plan.run(workspace, start, 0..0, is_visible, |matched| {
                let found = |atom: &Atom| {
                    workspace.tables[atom.table]
                        .find(&atom.cells(&matched.values).collect::<Vec<Cell>>())
                        .map(|row| RowRef::new(atom.table, row))
                };
                steps.push(Derivation {
                    rows: matched.rows.clone(),
                    against: rule.negated.iter().filter_map(found).collect(),
                });
                Ok(())
            })?;
        }
        let doubts = |step: &Derivation| {
            step.against.len()
                + step.rows.iter().filter(|&&row| !self.is_tuple(row) && self.conflicts.may_change(row)).count()
        };
        steps.sort_by_cached_key(|step| (doubts(step), step.rows.clone()));
        Ok(steps)
    }

    /// Replaces each tuple by one way to derive it, and says whether that came to an end.
    fn expanded(&mut self, step: Derivation) -> Result<(Derivation, bool)> {
        let sided = |step: Derivation, is_for: bool| {
            step.rows
                .into_iter()
                .map(move |row| (row, is_for))
                .chain(step.against.into_iter().map(move |row| (row, !is_for)))
        };
        let (mut pending, mut seen) = (std::collections::VecDeque::from_iter(sided(step, true)), HashSet::new());
        let mut whole = Derivation { rows: Vec::new(), against: Vec::new() };
        while let Some((row, is_for)) = pending.pop_front().filter(|_| seen.len() < MAX_STEPS) {
            match self.is_tuple(row) {
                _ if !seen.insert((row, is_for)) => {}
                true => pending.extend(self.steps(row)?.into_iter().take(1).flat_map(|step| sided(step, is_for))),
                false if is_for => whole.rows.push(row),
                false => whole.against.push(row),
            }
        }
        Ok((whole, seen.len() < MAX_STEPS))
    }
}

/// The ways to derive the tuple, and whether none is left out. The provenance must be that of the rows that may be there.
pub fn derivations(
    tuple: RowRef,
    query: &Query,
    provenance: &Provenance,
    workspace: &mut Workspace,
    may_be_there: &dyn Fn(&Workspace, RowRef) -> bool,
    conflicts: &Conflicts,
) -> Result<(Vec<Derivation>, bool)> {
    let mut tracer = Tracer { query, provenance, workspace, may_be_there, conflicts };
    let (steps, mut found) = (tracer.steps(tuple)?, IndexSet::new());
    let mut are_all = steps.len() <= MAX_DERIVATIONS;
    for step in steps.into_iter().take(MAX_DERIVATIONS) {
        let (derivation, is_whole) = tracer.expanded(step)?;
        found.insert(derivation);
        are_all &= is_whole;
    }
    Ok((found.into_iter().collect(), are_all))
}
