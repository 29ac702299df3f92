//! Which parts of the inputs are read.

use std::collections::BTreeSet;

use super::TableId;

/// The default reads everything.
#[derive(Clone, Default)]
pub(crate) struct Projection {
    /// The relations that are read with all their columns, whatever the query needs.
    pub whole_tables: BTreeSet<TableId>,
    /// For each relation and column, how much of it is read. It is empty if all is.
    pub needs: Vec<Vec<ColumnNeed>>,
    /// The relations whose rows are not needed.
    pub unread_tables: BTreeSet<TableId>,
}

/// How much of a column is needed. Each level includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum ColumnNeed {
    Nothing,
    /// Which cells are null.
    Nulls,
    Values,
}
