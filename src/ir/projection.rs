//! Which parts of the inputs are read.

/// How much of a column is needed. Each level includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum ColumnNeed {
    Nothing,
    /// Which cells are null.
    Nulls,
    Values,
}
