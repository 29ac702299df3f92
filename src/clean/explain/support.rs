//! Follows an answer back through the query's rules to rows of the data.

use hashbrown::HashSet;
use indexmap::{IndexMap, IndexSet};

use crate::base::Result;
use crate::engine::{Match, Provenance, RowFilter, Workspace};
use crate::ir::{Atom, Query, RowRef, Term, Var};
use crate::repair::Conflicts;
use crate::table::Cell;

const MAX_DERIVATIONS: usize = 10;
const MAX_STEPS: usize = 1000;

/// Rows that give a tuple together, and rows that give what its rule negates.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Derivation {
    pub rows: Vec<RowRef>,
    pub against: Vec<RowRef>,
}

/// The values that the atom's variables must have for it to be this row, if any will do.
fn bindings(atom: &Atom, cells: &[Cell]) -> Option<Vec<(Var, Cell)>> {
    let mut known = IndexMap::new();
    for (term, &cell) in atom.terms.iter().zip(cells) {
        let expected = match *term {
            Term::Const(constant) => constant,
            Term::Var(var) => *known.entry(var).or_insert(cell),
        };
        if expected != cell {
            return None;
        }
    }
    Some(known.into_iter().collect())
}

struct Tracer<'a> {
    query: &'a Query,
    provenance: &'a Provenance,
    workspace: &'a mut Workspace,
    may_be_there: RowFilter<'a>,
    conflicts: &'a Conflicts,
}

impl Tracer<'_> {
    fn is_tuple(&self, row: RowRef) -> bool {
        row.table() >= self.workspace.relations.len()
    }

    /// The matches that derive the tuple, those with the fewest rows in doubt first. Only tuples
    /// that were derived earlier are used, so that a recursion ends.
    fn steps(&mut self, tuple: RowRef) -> Result<Vec<Derivation>> {
        let mut steps = Vec::new();
        for rule in self
            .query
            .rules()
            .filter(|rule| rule.head.table == tuple.table())
        {
            let Some(known) = bindings(&rule.head, &self.workspace.cells(tuple)) else {
                continue;
            };
            let is_usable = |workspace: &Workspace, row: RowRef| {
                if row.table() >= workspace.relations.len() {
                    self.provenance.atom(row) < self.provenance.atom(tuple)
                } else {
                    (self.may_be_there)(workspace, row)
                }
            };
            let mut add_step = |workspace: &Workspace, matched: &Match| {
                let derived = |atom: &Atom| {
                    let cells: Vec<Cell> = atom.cells(&matched.values).collect();
                    workspace.tables[atom.table]
                        .find(&cells)
                        .map(|row| RowRef::new(atom.table, row))
                };
                steps.push(Derivation {
                    rows: matched.rows.to_vec(),
                    against: rule.negated.iter().filter_map(derived).collect(),
                });
                Ok(())
            };
            self.workspace.engine().for_each_match(
                &rule.body,
                &known,
                &is_usable,
                self.workspace,
                &mut add_step,
            )?;
        }
        let is_in_doubt = |row: &&RowRef| !self.is_tuple(**row) && self.conflicts.may_change(**row);
        let doubts =
            |step: &Derivation| step.against.len() + step.rows.iter().filter(is_in_doubt).count();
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
        let mut pending = std::collections::VecDeque::from_iter(sided(step, true));
        let mut seen = HashSet::new();
        let mut whole = Derivation {
            rows: Vec::new(),
            against: Vec::new(),
        };
        while let Some((row, is_for)) = pending.pop_front().filter(|_| seen.len() < MAX_STEPS) {
            if !seen.insert((row, is_for)) {
                continue;
            }
            if self.is_tuple(row) {
                if let Some(step) = self.steps(row)?.into_iter().next() {
                    pending.extend(sided(step, is_for));
                }
            } else if is_for {
                whole.rows.push(row);
            } else {
                whole.against.push(row);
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
    may_be_there: RowFilter,
    conflicts: &Conflicts,
) -> Result<(Vec<Derivation>, bool)> {
    let mut tracer = Tracer {
        query,
        provenance,
        workspace,
        may_be_there,
        conflicts,
    };
    let steps = tracer.steps(tuple)?;
    let mut found = IndexSet::new();
    let mut are_all = steps.len() <= MAX_DERIVATIONS;
    for step in steps.into_iter().take(MAX_DERIVATIONS) {
        let (derivation, is_whole) = tracer.expanded(step)?;
        found.insert(derivation);
        are_all &= is_whole;
    }
    Ok((found.into_iter().collect(), are_all))
}
