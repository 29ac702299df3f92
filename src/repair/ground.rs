//! The ground program over the rows in doubt.

use super::row_map::RowMap;
use super::{InformationOrder, ValueChoices};
use crate::base::Lists;
use crate::engine::{Member, Workspace};
use crate::ir::{GroundAtom, RowRef, TableId};

/// Rules without negation: where the whole body is true, so is some atom of the head.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Clauses {
    heads: Lists<GroundAtom>,
    bodies: Lists<GroundAtom>,
}

impl Clauses {
    pub fn push(
        &mut self,
        head: impl IntoIterator<Item = GroundAtom>,
        body: impl IntoIterator<Item = GroundAtom>,
    ) {
        self.heads.push(head);
        self.bodies.push(body);
    }

    pub fn len(&self) -> usize {
        self.heads.len()
    }

    pub fn is_empty(&self) -> bool {
        self.heads.is_empty()
    }

    pub fn get(&self, clause: usize) -> (&[GroundAtom], &[GroundAtom]) {
        (&self.heads[clause], &self.bodies[clause])
    }

    pub fn iter(&self) -> impl Iterator<Item = (&[GroundAtom], &[GroundAtom])> + Clone {
        self.heads.iter().zip(self.bodies.iter())
    }
}

pub(super) struct GroundRules {
    /// The row of each atom; none for an option, or a helper that says "all these rows are deleted".
    pub rows: Vec<Option<RowRef>>,
    atoms: Vec<RowMap<GroundAtom>>,
    pub clauses: Clauses,
    /// The conflicts of keys and dependencies. A repair keeps rows of at most one class of a group,
    /// so the atoms of all other classes must be true.
    pub groups: Lists<Member>,
    /// The constraint of each clause, unless it only defines an atom, and of each group.
    pub clause_causes: Vec<Option<u32>>,
    pub group_causes: Vec<u32>,
    pub information_order: InformationOrder,
    /// Such a program needs no clause.
    pub is_each_atom_a_fact: bool,
    /// Only under repairs of values.
    pub value_choices: Option<ValueChoices>,
}

impl GroundRules {
    pub fn new(workspace: &Workspace, information_order: InformationOrder) -> Self {
        let atoms = workspace
            .relations
            .iter()
            .map(|relation| RowMap::new(relation.given))
            .collect();
        Self {
            rows: Vec::new(),
            atoms,
            clauses: Clauses::default(),
            groups: Lists::default(),
            clause_causes: Vec::new(),
            group_causes: Vec::new(),
            information_order,
            is_each_atom_a_fact: false,
            value_choices: None,
        }
    }

    pub fn add_clause(
        &mut self,
        head: impl IntoIterator<Item = GroundAtom>,
        body: impl IntoIterator<Item = GroundAtom>,
        constraint: Option<usize>,
    ) {
        self.clauses.push(head, body);
        self.clause_causes
            .push(constraint.map(|constraint| constraint as u32));
    }

    #[inline]
    pub fn atom(&self, row: RowRef) -> Option<GroundAtom> {
        self.atoms[row.table()].get(row.row)
    }

    /// Whether the row is given, or is a new one that the grounding has come to.
    pub fn is_given_or_reached(&self, row: RowRef, workspace: &Workspace) -> bool {
        workspace.is_given(row) || self.atom(row).is_some()
    }

    /// Makes room for the atoms of so many further rows of the table.
    pub fn expect_atoms(&mut self, table: TableId, count: usize) {
        self.atoms[table].reserve(count);
    }

    pub fn add_atom(&mut self, row: Option<RowRef>) -> GroundAtom {
        let atom = self.rows.len() as GroundAtom;
        self.rows.push(row);
        if let Some(row) = row {
            self.atoms[row.table()].insert(row.row, atom);
        }
        atom
    }

    /// Each new row in doubt, paired with each more informative one that does not cover it.
    pub fn non_covers(&self) -> impl Iterator<Item = (GroundAtom, GroundAtom)> {
        self.information_order
            .non_covers
            .iter()
            .filter_map(|&(blank, full)| self.atom(blank).zip(self.atom(full)))
    }

    /// Whether one row in doubt covers another.
    pub fn has_covers(&self) -> bool {
        let mut covers = self.information_order.covers.iter();
        covers.any(|&(blank, full)| self.atom(blank).and(self.atom(full)).is_some())
    }

    /// The covers of the atom's row that are in doubt.
    pub fn covers(&self, atom: GroundAtom) -> impl Iterator<Item = GroundAtom> {
        let covers =
            self.rows[atom as usize].map_or(&[][..], |row| self.information_order.covers_of(row));
        covers.iter().filter_map(|&cover| self.atom(cover))
    }
}
