//! The rules of the constraints, with what an engine needs to know of their heads.

use super::{Dependency, IndexId, Workspace};
use crate::base::Shortcut;
use crate::ir::{Atom, Constraint, RowRef, Rule, Term};
use crate::table::{Cell, RowCells};

/// The number of a rule, and the position of one of its head atoms.
pub(crate) type HeadAtomId = (usize, usize);

/// The number of a rule, and the position of one of its body atoms.
pub(crate) type BodyAtomId = (usize, usize);

/// A head atom. The rows that satisfy it for a match of the body are its witnesses.
pub(crate) struct HeadAtom<'a> {
    pub atom: &'a Atom,
    /// The columns that the body's match fixes.
    pub key: Vec<usize>,
    /// Pairs of columns that share an existential variable.
    pub repeats: Vec<(usize, usize)>,
    pub(super) index: IndexId,
}

impl<'a> HeadAtom<'a> {
    fn new(rule: &Rule, atom: &'a Atom, workspace: &mut Workspace) -> Self {
        let is_open = rule.open_columns(atom);
        let (open, key): (Vec<usize>, Vec<usize>) =
            (0..is_open.len()).partition(|&column| is_open[column]);
        let twin =
            |column: usize| (0..column).find(|&earlier| atom.terms[earlier] == atom.terms[column]);
        let repeats = open
            .into_iter()
            .filter_map(|column| Some((twin(column)?, column)))
            .collect();
        Self {
            atom,
            index: workspace.tables[atom.table].index_on(&key),
            key,
            repeats,
        }
    }

    pub fn is_existential(&self) -> bool {
        self.key.len() < self.atom.terms.len()
    }

    /// How many of a match's first values include all that the atom's key has.
    pub(super) fn values_read(&self) -> usize {
        let variables = self
            .key
            .iter()
            .filter_map(|&column| self.atom.terms[column].as_var());
        variables.max().map_or(0, |last| last + 1)
    }

    /// Whether the row has values at the key and repeats what the atom repeats.
    pub fn fits(&self, cells: &[Cell]) -> bool {
        self.key.iter().all(|&column| !cells[column].is_null())
            && self
                .repeats
                .iter()
                .all(|&(first, second)| cells[first] == cells[second])
    }

    /// Whether the row is a witness for some values of the body's variables.
    pub fn is_witness(&self, cells: &[Cell]) -> bool {
        let terms = &self.atom.terms;
        let expected = |column: usize| match terms[column] {
            Term::Const(cell) => cell,
            var => cells[terms.iter().position(|&term| term == var).unwrap_or(column)],
        };
        self.fits(cells)
            && self
                .key
                .iter()
                .all(|&column| cells[column] == expected(column))
    }

    /// The values that the rule's variables have in the matches for which this row is a witness.
    /// Those that the atom's key leaves open are null.
    pub fn values_at_key(&self, witness: &[Cell], variables: usize) -> RowCells {
        let mut values = RowCells::from_elem(Cell::NULL, variables);
        for &column in &self.key {
            if let Some(var) = self.atom.terms[column].as_var() {
                values[var] = witness[column];
            }
        }
        values
    }

    /// The witnesses among the workspace's rows, new ones first.
    pub fn witnesses(
        &self,
        workspace: &Workspace,
        values: &[Cell],
    ) -> impl Iterator<Item = RowRef> {
        self.new_witnesses(workspace, values)
            .chain(self.given_witnesses(workspace, values))
    }

    #[inline]
    fn key_in(&self, values: &[Cell]) -> impl Iterator<Item = Cell> + Clone {
        self.key
            .iter()
            .map(|&column| self.atom.terms[column].cell(values))
    }

    #[inline]
    fn fitting(
        &self,
        rows: impl Iterator<Item = u32>,
        workspace: &Workspace,
    ) -> impl Iterator<Item = RowRef> {
        let rows = rows.map(|row| RowRef::new(self.atom.table, row));
        rows.filter(|&row| self.repeats.is_empty() || self.fits(&workspace.cells(row)))
    }

    pub fn given_witnesses(
        &self,
        workspace: &Workspace,
        values: &[Cell],
    ) -> impl Iterator<Item = RowRef> {
        self.fitting(
            workspace.tables[self.atom.table].given_with(self.index, self.key_in(values)),
            workspace,
        )
    }

    pub fn new_witnesses(
        &self,
        workspace: &Workspace,
        values: &[Cell],
    ) -> impl Iterator<Item = RowRef> {
        self.fitting(
            workspace.tables[self.atom.table].added_with(self.index, self.key_in(values)),
            workspace,
        )
    }
}

pub(crate) struct PreparedRule<'a> {
    /// The position of the rule's constraint.
    pub constraint: usize,
    pub rule: &'a Rule,
    pub head_atoms: Vec<HeadAtom<'a>>,
    pub dependency: Option<Dependency>,
}

impl<'a> PreparedRule<'a> {
    /// As `all`, for those to whom a dependency is more than a shortcut.
    pub fn with_dependencies(
        constraints: &'a [Constraint],
        workspace: &mut Workspace,
    ) -> Vec<Self> {
        let mut rules = Self::all(constraints, workspace);
        for prepared in &mut rules {
            prepared.dependency = Dependency::of(prepared.rule, workspace);
        }
        rules
    }

    pub fn all(constraints: &'a [Constraint], workspace: &mut Workspace) -> Vec<Self> {
        let mut prepared = Vec::new();
        for (constraint, Constraint { rules, .. }) in constraints.iter().enumerate() {
            for rule in rules {
                let head_atoms = rule
                    .head
                    .iter()
                    .map(|atom| HeadAtom::new(rule, atom, workspace))
                    .collect();
                prepared.push(Self {
                    constraint,
                    rule,
                    head_atoms,
                    dependency: Dependency::of(rule, workspace)
                        .filter(|_| workspace.context.takes(Shortcut::Groups)),
                });
            }
        }
        prepared
    }
}
