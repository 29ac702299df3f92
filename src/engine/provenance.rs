//! What each tuple of a query rests on.
//!
//! The provenance is a ground program with one atom for each tuple. Each match gives a rule, whose body
//! says that the rows of the match are in the repair. A match among the safe rows needs no rule: its
//! tuple is certain at once.

use rayon::slice::ParallelSliceMut;

use super::{RowFilter, Workspace};
use crate::base::Lists;
use crate::ir::{GroundAtom, GroundLiteral, RowRef, TableId};

/// Says under which changes a repair has a row.
pub(crate) trait Presence: Sync {
    /// How many atoms its literals use.
    fn atom_count(&self) -> GroundAtom;

    /// Whether some repair may have the row.
    fn is_possible(&self, row: RowRef, workspace: &Workspace) -> bool;

    /// A quick test that is true only if each row of the table is possible.
    fn is_each_row_possible(&self, _table: TableId, _workspace: &Workspace) -> bool {
        false
    }

    /// Adds the literals that hold in just the repairs that have this possible row. A safe row has none.
    fn add_literals(&self, row: RowRef, workspace: &Workspace, literals: &mut Vec<GroundLiteral>);

    /// By atom. Where they are given, a tuple that each alternative of a group gives is known to be certain.
    fn alternatives(&self) -> &[Option<Alternative>] {
        &[]
    }
}

/// Each repair takes one of the classes of the group. The atom is false in just those that take this one.
#[derive(Clone, Copy)]
pub(crate) struct Alternative {
    pub group: u32,
    pub class: u32,
    pub classes: u32,
}

/// Takes each row that passes the filter to be in doubt. A query then gives every tuple that any
/// set of those rows could give, since no negated atom is known to fail.
pub(crate) struct AllInDoubt<'a>(pub RowFilter<'a>);

impl Presence for AllInDoubt<'_> {
    fn atom_count(&self) -> GroundAtom {
        1
    }

    fn is_possible(&self, row: RowRef, workspace: &Workspace) -> bool {
        (self.0)(workspace, row)
    }

    fn add_literals(&self, _: RowRef, _: &Workspace, literals: &mut Vec<GroundLiteral>) {
        literals.push(GroundLiteral::positive(0));
    }
}

/// Ground rules for the tuples of the query's predicates, whose atoms follow those of the conflicts.
pub(crate) struct Provenance {
    relations: usize,
    pub first_atom: GroundAtom,
    /// For each predicate and row, its atom.
    atoms: Vec<Vec<GroundAtom>>,
    is_certain: Vec<bool>,
    pub heads: Vec<GroundAtom>,
    pub bodies: Lists<GroundLiteral>,
}

impl Provenance {
    pub(super) fn new(relations: usize, predicates: usize, first_atom: GroundAtom) -> Self {
        Self {
            relations,
            first_atom,
            atoms: vec![Vec::new(); predicates],
            is_certain: Vec::new(),
            heads: Vec::new(),
            bodies: Lists::default(),
        }
    }

    pub fn tuple_count(&self) -> usize {
        self.is_certain.len()
    }

    pub fn is_certain(&self, atom: GroundAtom) -> bool {
        atom.checked_sub(self.first_atom)
            .is_some_and(|tuple| self.is_certain[tuple as usize])
    }

    /// The tuple's atom, unless it is known to be certain.
    pub fn uncertain_atom(&self, tuple: RowRef) -> Option<GroundAtom> {
        Some(self.atom(tuple)).filter(|&atom| !self.is_certain(atom))
    }

    /// The tuple's atom. Atoms are numbered in the order of derivation, so each tuple has a match
    /// that uses only tuples with lower atoms.
    pub fn atom(&self, tuple: RowRef) -> GroundAtom {
        self.atoms[tuple.table() - self.relations][tuple.row as usize]
    }

    /// Marks as certain each tuple that all classes of a group give alone, by the rules from `first` on.
    pub(super) fn settle_alternatives(
        &mut self,
        first: usize,
        alternatives: &[Option<Alternative>],
    ) {
        if alternatives.is_empty() {
            return;
        }
        let mut ways = Vec::new();
        for rule in first..self.heads.len() {
            if let [literal] = self.bodies[rule]
                && !literal.is_positive()
                && let Some(Some(own)) = alternatives.get(literal.atom() as usize)
            {
                ways.push((self.heads[rule], own.group, own.class, own.classes));
            }
        }
        ways.par_sort_unstable();
        ways.dedup();
        for of_group in ways.chunk_by(|left, right| (left.0, left.1) == (right.0, right.1)) {
            let (head, _, _, classes) = of_group[0];
            if of_group.len() == classes as usize {
                self.is_certain[(head - self.first_atom) as usize] = true;
            }
        }
    }

    /// Adds one way to derive a tuple, unless that is certain, and says whether it did. New tuples must come in the order of their rows.
    pub(super) fn record(&mut self, tuple: RowRef, body: &[GroundLiteral]) -> bool {
        let atoms = &mut self.atoms[tuple.table() - self.relations];
        if tuple.row as usize == atoms.len() {
            atoms.push(self.first_atom + self.is_certain.len() as GroundAtom);
            self.is_certain.push(false);
        }
        let Some(atom) = self.uncertain_atom(tuple) else {
            return false;
        };
        if body.is_empty() {
            self.is_certain[(atom - self.first_atom) as usize] = true;
        } else {
            self.heads.push(atom);
            self.bodies.push(body.iter().copied());
        }
        true
    }
}
