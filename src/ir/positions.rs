//! How relations, columns and rows are referred to.

/// A relation's position in the database; a query's own predicates come after them.
pub(crate) type TableId = usize;

/// A relation and one of its columns.
pub(crate) type Attribute = (TableId, usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct RowRef {
    table: u32,
    pub row: u32,
}

impl RowRef {
    pub fn new(table: TableId, row: u32) -> Self {
        Self {
            table: table as u32,
            row,
        }
    }

    pub fn table(self) -> TableId {
        self.table as TableId
    }
}
