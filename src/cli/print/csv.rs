//! CSV for people and their spreadsheets. Null is an empty cell, and the empty text is `""`.

use anyhow::Result;

use crate::cli::console;
use crate::ir::{Row, Schema, Value};

/// A spreadsheet would run a cell that starts like a formula, so it gets an apostrophe first. So
/// does such a cell with apostrophes of its own, which makes the change reversible.
pub fn text(text: &str) -> String {
    let rest = text.trim_start_matches('\'');
    let is_formula = rest.starts_with(['\t', '\r']) || rest.trim_start().starts_with(['=', '+', '-', '@']);
    let text = if is_formula { format!("'{text}") } else { text.into() };
    if text.is_empty() || text.contains([',', ';', '\t', '"', '\n', '\r']) {
        format!("\"{}\"", text.replace('"', "\"\""))
    } else {
        text
    }
}

pub fn value(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::Number(number) => number.to_string(),
        _ => text(&value.to_plain()),
    }
}

fn record(cells: impl IntoIterator<Item = String>) -> String {
    let line = cells.into_iter().collect::<Vec<_>>().join(",");
    // Readers skip an empty line, and the row would be lost.
    if line.is_empty() { "\"\"\n".into() } else { line + "\n" }
}

pub fn print_record(cells: impl IntoIterator<Item = String>) -> Result<()> {
    console::print(record(cells))
}

/// Rows of any relation under one header: two cells that place the row, its relation, its values.
pub struct RowRecords {
    width: usize,
}

impl RowRecords {
    /// Also gives the header.
    pub fn new(leading: [&str; 2], relations: &[Schema]) -> (Self, String) {
        let width = relations.iter().map(|relation| relation.columns.len()).max().unwrap_or(0);
        let values: Vec<String> = match relations {
            [only] => only.columns.iter().map(|column| text(column)).collect(),
            _ => (1..=width).map(|column| format!("value{column}")).collect(),
        };
        (Self { width }, record(leading.into_iter().chain(["relation"]).map(String::from).chain(values)))
    }

    pub fn open(leading: [&str; 2], relations: &[Schema]) -> Result<Self> {
        let (records, header) = Self::new(leading, relations);
        console::print(header).map(|()| records)
    }

    pub fn print(&self, number: usize, label: &str, row: Option<&Row>) -> Result<()> {
        console::print(self.line(&number.to_string(), label, row))
    }

    /// `first` is a cell as it is written.
    pub fn line(&self, first: &str, label: &str, row: Option<&Row>) -> String {
        let cells =
            row.into_iter().flat_map(|row| [text(&row.relation)].into_iter().chain(row.values.iter().map(value)));
        let padded = cells.chain(std::iter::repeat(String::new())).take(1 + self.width);
        record([first.into(), text(label)].into_iter().chain(padded))
    }
}
