//! The rows of several flat files as one CSV file that has all their columns.

use super::csv::CsvDialect;
use super::declared::spelled_as;
use super::{InputFile, InputFormat};
use crate::base::{Diagnostic, Setting, message};
use crate::ir::{RowLookup, RowRef, TableId};
use crate::table::Dictionary;
use crate::value::{ColumnType, TypeKind, Value};

/// A relation whose files become one in a copy.
pub(crate) struct UnitedFiles {
    pub table: TableId,
    pub inputs: Vec<usize>,
    pub rows: Vec<u32>,
}

impl UnitedFiles {
    /// Whether a CSV file loses nothing that this one has.
    pub fn can_take(file: &InputFile) -> bool {
        matches!(
            file.format,
            InputFormat::Csv | InputFormat::Tsv | InputFormat::JsonLines
        ) && file.path_in_package.is_none()
    }

    pub(super) fn text(&self, lookup: &dyn RowLookup) -> Result<String, Diagnostic> {
        let relation = &lookup.relations()[self.table];
        let line = |cells: Option<Vec<String>>| cells.map(|cells| cells.join(",") + "\n");
        let dialect = CsvDialect::standard(b',');
        let names = relation.column_names();
        let mut text =
            line(names.iter().map(|name| dialect.cell(name, false)).collect()).unwrap_or_default();
        for &row in &self.rows {
            let row = lookup.row(RowRef::new(self.table, row));
            let cells = row
                .values
                .iter()
                .zip(&relation.types)
                .map(|(value, own)| cell(value, own, dialect));
            text += &line(cells.collect()).ok_or_else(|| {
                let error = Diagnostic::error(format!(
                    "one CSV file cannot hold {row} so that it reads back the same"
                ));
                error.with_hint(message![
                    "state the types of its columns with `type`, or take the repair with ",
                    Setting::Script
                ])
            })?;
        }
        Ok(text)
    }
}

fn cell(value: &Value, column: &ColumnType, dialect: CsvDialect) -> Option<String> {
    let text = spelled_as(value, column).unwrap_or_else(|| value.to_plain().into());
    let is_text = matches!(value, Value::Text(_));
    if is_text
        && column.kind == TypeKind::Any
        && Dictionary::default().plain_number(&text).is_some()
    {
        return None;
    }
    dialect.cell(
        &text,
        is_text && (text.is_empty() || text.contains([';', '\t'])),
    )
}
