//! A value that a merge gives up.

use crate::value::{Row, Value};

/// A value of a row that was merged into another, which has a different one there.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Overruled {
    /// The row that was merged.
    pub row: Row,
    /// Its file and line, or else its key.
    pub origin: String,
    /// The column's name.
    pub column: String,
    /// The value that is given up.
    pub lost: Value,
    /// The value that stays.
    pub kept: Value,
    /// The key that called for the merge.
    pub constraint: String,
}
