//! Variables and constants, as rules hold them.

use crate::table::Cell;

/// A variable's position in its rule's `names`.
pub(crate) type Var = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Term {
    Var(Var),
    Const(Cell),
}

impl Term {
    pub fn as_var(self) -> Option<Var> {
        match self {
            Self::Var(var) => Some(var),
            Self::Const(_) => None,
        }
    }

    pub fn rename(&mut self, new: &impl Fn(Var) -> Var) {
        if let Self::Var(var) = self {
            *var = new(*var);
        }
    }

    pub fn cell(self, values: &[Cell]) -> Cell {
        match self {
            Self::Var(var) => values.get(var).copied().unwrap_or(Cell::NULL),
            Self::Const(cell) => cell,
        }
    }
}
