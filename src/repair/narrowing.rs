//! What a priority asks of the repairs, in terms of the rows that they keep.

use crate::ir::{GroundAtom, RowRef};

/// Each part only rules out models, so the others stay minimal.
#[derive(Default)]
pub(crate) struct Narrowing {
    /// Atoms with their value in all preferred models. Each conflict of such an atom is decided by them.
    pub settled: Vec<(GroundAtom, bool)>,
    pub forbidden: Vec<GroundAtom>,
    /// Of each list of sets, a preferred model has no atom of at least one.
    pub alternatives: Vec<Vec<Vec<GroundAtom>>>,
}

impl Narrowing {
    pub fn append(&mut self, mut other: Self) {
        self.settled.append(&mut other.settled);
        self.forbidden.append(&mut other.forbidden);
        self.alternatives.append(&mut other.alternatives);
    }

    /// `atoms` has the new number of each atom.
    pub fn renumbered(&self, atoms: &[GroundAtom]) -> Self {
        let new =
            |set: &Vec<GroundAtom>| Vec::from_iter(set.iter().map(|&atom| atoms[atom as usize]));
        Self {
            settled: self
                .settled
                .iter()
                .map(|&(atom, value)| (atoms[atom as usize], value))
                .collect(),
            forbidden: new(&self.forbidden),
            alternatives: self
                .alternatives
                .iter()
                .map(|sets| sets.iter().map(new).collect())
                .collect(),
        }
    }

    /// The same, for the atoms that delete a row. Those decide the others.
    pub fn demands(&self, deleted_row: impl Fn(GroundAtom) -> Option<RowRef>) -> Vec<Demand> {
        let mut demands = Vec::new();
        let forbidden = self.forbidden.iter().map(|&atom| (atom, false));
        for (atom, is_deleted) in self.settled.iter().copied().chain(forbidden) {
            demands.extend(deleted_row(atom).map(|row| {
                if is_deleted {
                    Demand::Deleted(row)
                } else {
                    Demand::OneKept(vec![vec![row]])
                }
            }));
        }
        for sets in &self.alternatives {
            let rows =
                |set: &Vec<GroundAtom>| set.iter().filter_map(|&atom| deleted_row(atom)).collect();
            demands.push(Demand::OneKept(sets.iter().map(rows).collect()));
        }
        demands
    }
}

/// A repair is preferred just if it meets all demands.
pub(crate) enum Demand {
    Deleted(RowRef),
    /// It keeps all rows of at least one of the sets.
    OneKept(Vec<Vec<RowRef>>),
}

impl Demand {
    pub fn is_met(&self, is_deleted: impl Fn(RowRef) -> bool) -> bool {
        match self {
            Self::Deleted(row) => is_deleted(*row),
            Self::OneKept(sets) => sets
                .iter()
                .any(|set| !set.iter().any(|&row| is_deleted(row))),
        }
    }

    pub fn rows(&self) -> Vec<RowRef> {
        match self {
            Self::Deleted(row) => vec![*row],
            Self::OneKept(sets) => sets.concat(),
        }
    }
}
