//! A value that may differ from repair to repair.

use std::cell::OnceCell;
use std::rc::Rc;

use crate::ir::{Comparison, GroundAtom, SqlFunction};
use crate::sql::Scalar;

/// Bounds the depth of all recursion over formulas, and that of enumeration.
pub(super) const MAX_DEPTH: u32 = 250;

/// A value in each repair. A *condition* is one that is always 1 or 0.
#[derive(Clone)]
pub(crate) enum Datum<'a> {
    Known(Scalar<'a>),
    Open(Rc<OpenValue<'a>>),
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Formation<'a> {
    /// The parts are the values in the models of one component.
    ByModel,
    /// Whether an atom has this value, in a component with too many models for that.
    Atom(GroundAtom, bool),
    All,
    Any,
    /// False where a side is null.
    Compare(Comparison),
    IsNull(bool),
    Fails(bool),
    /// Pairs of a condition and a value, and then the value for when none holds.
    Case,
    /// An exact sum, in which null counts as 0. Only its first part is known.
    Total,
    Call(&'a SqlFunction),
}

pub(crate) struct OpenValue<'a> {
    pub formation: Formation<'a>,
    pub parts: Vec<Datum<'a>>,
    /// Sorted.
    pub components: Rc<[u32]>,
    pub bounds: ValueBounds<'a>,
    /// Whether each end of the bounds is known to be the value in some repair.
    pub has_exact_bounds: bool,
    pub depth: u32,
    /// How often its formula looks at an atom of a large component.
    pub atoms: usize,
    pub negation: OnceCell<Datum<'a>>,
    /// Its value in each drawn repair.
    pub drawn: OnceCell<Box<[Scalar<'a>]>>,
}

impl<'a> Datum<'a> {
    pub const TRUE: Self = Self::Known(Scalar::Integer(1));
    pub const FALSE: Self = Self::Known(Scalar::Integer(0));
    pub const ZERO: Self = Self::FALSE;
    pub const NULL: Self = Self::Known(Scalar::Null);

    pub fn truth(holds: bool) -> Self {
        Self::Known(Scalar::truth(holds))
    }

    pub fn integer(integer: i64) -> Self {
        Self::Known(Scalar::Integer(integer))
    }

    #[inline]
    pub fn is_true(&self) -> bool {
        matches!(self, Self::Known(Scalar::Integer(1)))
    }

    #[inline]
    pub fn is_false(&self) -> bool {
        matches!(self, Self::Known(Scalar::Integer(0)))
    }

    #[inline]
    pub fn known(&self) -> Option<&Scalar<'a>> {
        if let Self::Known(value) = self {
            Some(value)
        } else {
            None
        }
    }

    #[inline]
    pub fn open(&self) -> Option<&Rc<OpenValue<'a>>> {
        if let Self::Open(value) = self {
            Some(value)
        } else {
            None
        }
    }

    /// Its parts, if it is formed in this way.
    pub fn parts_if(&self, formation: Formation) -> Option<&[Self]> {
        self.open()
            .filter(|value| value.formation == formation)
            .map(|value| &value.parts[..])
    }

    /// Its parts if it is formed in this way, and else itself.
    pub fn parts_as(&self, formation: Formation) -> &[Self] {
        self.parts_if(formation)
            .unwrap_or(std::slice::from_ref(self))
    }

    pub fn components(&self) -> &[u32] {
        self.open().map_or(&[], |value| &value.components)
    }

    pub fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Known(left), Self::Known(right)) => left.is_identical(right),
            (Self::Open(left), Self::Open(right)) => Rc::ptr_eq(left, right),
            _ => false,
        }
    }
}

#[derive(Clone)]
pub(crate) struct ValueBounds<'a> {
    /// No value but null lies outside. None if nothing is known.
    pub range: Option<[Scalar<'a>; 2]>,
    pub may_be_null: bool,
    pub may_fail: bool,
    /// Whether each value that is not null is a number.
    pub is_numeric: bool,
    /// Integers divide otherwise than other numbers.
    pub may_be_integer: bool,
    pub may_be_float: bool,
}
