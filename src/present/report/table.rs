//! Tables of values, as the templates show them.

use crate::value::Value;

/// A longer text is cut after this many bytes.
const MAX_TEXT: usize = 300;

pub(super) struct TableView {
    pub caption: String,
    pub header: Vec<String>,
    pub rows: Vec<Vec<CellView>>,
    /// Whether the search box hides single rows. If not, the table is shown or hidden whole.
    pub has_searchable_rows: bool,
    /// How many further rows the page leaves out.
    pub left_out: usize,
}

pub(super) struct CellView {
    /// The cell's class in the style sheet, if it has one.
    pub class: &'static str,
    pub is_marked: bool,
    pub text: String,
    pub bytes_cut: usize,
    pub bar: Option<Bar>,
}

/// A range and a given value, in percent of the cell's width.
pub(super) struct Bar {
    pub range: Option<(u8, u8)>,
    pub given: Option<u8>,
}

impl TableView {
    /// The first rows of a list of `total`.
    pub fn list(
        header: Vec<String>,
        rows: impl Iterator<Item = Vec<CellView>>,
        total: usize,
    ) -> Self {
        /// This keeps the page quick on any input.
        const MAX_LISTED: usize = 500;
        Self {
            caption: String::new(),
            header,
            rows: rows.take(MAX_LISTED).collect(),
            has_searchable_rows: true,
            left_out: total.saturating_sub(MAX_LISTED),
        }
    }
}

impl CellView {
    pub fn note(class: &'static str, text: &str) -> Self {
        Self {
            class,
            is_marked: false,
            text: text.into(),
            bytes_cut: 0,
            bar: None,
        }
    }

    pub fn of(value: &Value) -> Self {
        let (class, text) = match value {
            Value::Null => ("null", "null".into()),
            Value::Number(_) => ("number", value.to_plain()),
            _ => ("text", value.to_plain()),
        };
        let end = text.floor_char_boundary(MAX_TEXT);
        Self {
            bytes_cut: text.len() - end,
            ..Self::note(class, &text[..end])
        }
    }
}
