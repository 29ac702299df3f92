//! The options for reading files.

use super::SqlDialect;

/// Which of day and month comes first in a date like `01/02/2024`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DateOrder {
    /// The first of February.
    DayFirst,
    /// The second of January.
    MonthFirst,
}

/// How to read the inputs. Start from `default()`; what is not set is told from each file.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Reading {
    /// The texts of cells that are null, besides the empty one.
    pub null_markers: Vec<String>,
    /// The encoding of text files that have no byte-order mark, such as `windows-1252`.
    pub charset: Option<String>,
    /// What separates the cells of CSV files. It must be ASCII.
    pub delimiter: Option<u8>,
    /// What encloses a CSV cell that holds a separator. It must be ASCII.
    pub quote: Option<u8>,
    /// Whether quotes in CSV files are characters like any other.
    pub no_quotes: bool,
    /// What takes the meaning from a quote or a separator after it. The quote itself, where it is doubled.
    pub escape: Option<u8>,
    /// What starts a line of a CSV file that is a comment.
    pub comment: Option<u8>,
    /// How many lines stand below the last row, not counting empty ones.
    pub skip_footer: Option<usize>,
    /// Whether a space after a separator is a part of it.
    pub(crate) skips_space: bool,
    /// Whether a cell in quotes is a text, whatever it holds.
    pub(crate) quotes_texts: bool,
    /// Whether a data package describes the file, so that its validator wants each row whole.
    pub(crate) is_described: bool,
    /// How many lines stand above the header.
    pub skip_lines: Option<usize>,
    /// Whether CSV files name their columns. If not, cells go to columns by position.
    pub has_header: Option<bool>,
    /// Whether a row of empty cells is a row of nulls, and not skipped.
    pub keep_empty_rows: bool,
    /// Whether the decimal mark in cells is the comma. If set, the other mark may separate thousands.
    pub decimal_comma: Option<bool>,
    /// The sheets of workbooks to read. With none, all are.
    pub sheets: Vec<String>,
    /// The dialect of `.sql` files and of SQL queries.
    pub sql_dialect: Option<SqlDialect>,
    /// The order in dates that do not start with the year. If set, dates in untyped columns are read too.
    pub date_order: Option<DateOrder>,
    /// Whether to go on without the constraints that cannot be honoured exactly.
    pub skip_unsupported: bool,
}

impl Reading {
    pub(crate) fn decimal_mark(&self) -> char {
        if self.decimal_comma == Some(true) {
            ','
        } else {
            '.'
        }
    }
}
