//! Rows of several relations in one CSV table.

use crate::formats::{csv_record, text_cell, value_cell};
use crate::ir::{Row, Schema};

/// Each record has two cells that place its row, then the row's relation, then its values.
pub(super) struct RowRecords {
    pub header: String,
    width: usize,
}

impl RowRecords {
    pub fn new(leading: [&str; 2], relations: &[Schema]) -> Self {
        let width = relations
            .iter()
            .map(|relation| relation.columns.len())
            .max()
            .unwrap_or(0);
        let values: Vec<String> = match relations {
            [only] => only
                .columns
                .iter()
                .map(|column| text_cell(column))
                .collect(),
            _ => (1..=width).map(|column| format!("value{column}")).collect(),
        };
        let header = csv_record(
            leading
                .into_iter()
                .chain(["relation"])
                .map(String::from)
                .chain(values),
        );
        Self { header, width }
    }

    pub fn record(&self, leading: [&str; 2], row: Option<&Row>) -> String {
        let cells = row.into_iter().flat_map(|row| {
            [text_cell(&row.relation)]
                .into_iter()
                .chain(row.values.iter().map(value_cell))
        });
        let padded = cells
            .chain(std::iter::repeat(String::new()))
            .take(1 + self.width);
        csv_record(leading.map(text_cell).into_iter().chain(padded))
    }
}
