//! Rows of several relations in one CSV table.

use crate::formats::{csv_record, push_value_cell, text_cell};
use crate::ir::Schema;
use crate::value::{Row, Value};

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
            [only] => only.columns.iter().map(|name| text_cell(name)).collect(),
            _ => (1..=width).map(|column| format!("value{column}")).collect(),
        };
        let leading = leading.into_iter().chain(["relation"]);
        let header = csv_record(leading.map(String::from).chain(values));
        Self { header, width }
    }

    /// A record for each row, all with the same leading cells.
    pub fn records<'r>(
        &self,
        leading: [&str; 2],
        rows: impl IntoIterator<Item = &'r Row>,
    ) -> String {
        let start = leading.map(text_cell).join(",") + ",";
        let mut text = String::new();
        for row in rows {
            text.push_str(&start);
            text.push_str(&text_cell(&row.relation));
            for column in 0..self.width {
                text.push(',');
                push_value_cell(&mut text, row.values.get(column).unwrap_or(&Value::Null));
            }
            text.push('\n');
        }
        text
    }

    pub fn record_without_row(&self, leading: [&str; 2]) -> String {
        let empty = std::iter::repeat_n(String::new(), 1 + self.width);
        csv_record(leading.map(text_cell).into_iter().chain(empty))
    }
}
