//! An `INSERT` or a `COPY`, whose rows are still to be read.

use std::ops::Range;

use crate::formats::sql::CopyFormat;
use crate::sql::{Identifier, OnConflict, TableName};

/// The rows of one `INSERT` or `COPY`.
pub struct DataStatement {
    pub table: TableName,
    pub columns: Option<Vec<Identifier>>,
    /// None for an `INSERT`.
    pub copy: Option<CopyFormat>,
    pub conflict: Option<ConflictClause>,
    pub has_escapes: bool,
    /// As in `DumpReader`.
    pub follows_set_sequence: bool,
    /// Whether a later statement empties the table.
    pub is_void: bool,
    /// The whole statement, and its rows.
    pub extent: Range<usize>,
    pub range: Range<usize>,
}

pub struct ConflictClause {
    pub action: OnConflict,
    /// The columns of the one key that it is for. Empty if it is for all.
    pub target: Vec<Identifier>,
}

impl DataStatement {
    /// Whether the two statements put their values in the same places.
    pub fn is_like(&self, other: &Self) -> bool {
        let names = |data: &'_ Self| {
            let names = data.columns.as_ref()?.iter();
            Some(Vec::from_iter(names.map(|name| name.sql.text.clone())))
        };
        self.table.is(&other.table)
            && self.copy.is_some() == other.copy.is_some()
            && self.follows_set_sequence == other.follows_set_sequence
            && names(self) == names(other)
    }
}
