//! Rows in memory: cells, columns, and the dictionary that gives cells their meaning.

mod cell;
mod column;
mod dictionary;
mod fit;
mod listing;
mod origins;
mod packed;
mod rows;
mod span;
mod storage;
mod texts;
mod value_parser;

pub(crate) use self::cell::Cell;
pub(crate) use self::column::Column;
pub(crate) use self::dictionary::{Dictionary, blob_text};
pub(crate) use self::fit::{Fit, can_store, fit, is_own_spelling, other_spelling, takes_numeral};
pub(crate) use self::listing::Listing;
pub(crate) use self::origins::Origins;
pub(crate) use self::rows::{RowCells, Table};
pub(crate) use self::span::Span;
pub(crate) use self::storage::{
    Rounding, converted, integer_range, parse_as, precision_and_scale, read_literal, text_length,
};
pub(crate) use self::texts::Texts;
pub(crate) use self::value_parser::{ParsedValue, ValueParser, uuid_text};
