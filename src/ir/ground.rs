//! The atoms and literals of ground programs.

use std::ops::Not;

/// An atom, by its number. Most say of one row that it changes: a given row is deleted, or a new one
/// is inserted.
pub(crate) type GroundAtom = u32;

/// An atom or its default negation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct GroundLiteral(u32);

impl GroundLiteral {
    pub fn new(atom: GroundAtom, is_positive: bool) -> Self {
        Self(atom << 1 | u32::from(is_positive))
    }

    pub fn positive(atom: GroundAtom) -> Self {
        Self::new(atom, true)
    }

    pub fn negative(atom: GroundAtom) -> Self {
        Self::new(atom, false)
    }

    pub fn atom(self) -> GroundAtom {
        self.0 >> 1
    }

    pub fn is_positive(self) -> bool {
        self.0 & 1 == 1
    }

    pub fn holds(self, values: &[bool]) -> bool {
        values[self.atom() as usize] == self.is_positive()
    }
}

impl Not for GroundLiteral {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}
