//! The operators, as far as dialects differ in how tightly they bind.

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum OperatorClass {
    Or,
    Xor,
    And,
    Not,
    /// `IS NULL`, `IS DISTINCT FROM` and their like.
    Is,
    Equality,
    Order,
    /// `IN`, `BETWEEN` and the matching of patterns.
    Predicate,
    BitwiseOr,
    BitwiseAnd,
    BitwiseNot,
    Shift,
    /// `||`, the arrows of JSON, and any that has no class of its own.
    Other,
    Sum,
    Product,
    Caret,
    /// `AT TIME ZONE` too.
    Collate,
    Sign,
    Cast,
}

/// The classes that bind alike, the loosest first. One that is not listed binds most tightly.
pub(super) type Precedence = &'static [&'static [OperatorClass]];
