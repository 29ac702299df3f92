//! Rows that the caller holds in memory.

use std::sync::Arc;

use super::batch::Batch;
use super::{Loader, RowSource};
use crate::base::{Diagnostic, counted};
use crate::ir::Header;
use crate::table::{ParsedValue, ValueParser};
use crate::value::{ColumnType, Value};

/// The rows of one relation. A clone shares them.
#[derive(Clone)]
pub(crate) struct MemoryRows {
    header: Arc<Header>,
    rows: Arc<[Vec<Value>]>,
}

impl MemoryRows {
    pub fn new(relation: String, columns: Vec<String>, rows: Arc<[Vec<Value>]>) -> Self {
        Self {
            header: Arc::new(Header::of_names(&relation, &relation, columns)),
            rows,
        }
    }

    pub fn relation(&self) -> &str {
        &self.header.relation
    }

    /// A row has no line, so a message gives its number in the place of one.
    fn locate(&self, error: Diagnostic, number: usize) -> Diagnostic {
        let relation = self.relation();
        error
            .reworded(|cause| format!("{relation}, row {number}: {cause}"))
            .in_file(relation, Some(number))
    }
}

/// A value is taken as it is, unless a schema gives its column a type.
fn typed<'v>(
    value: &'v Value,
    column: &ColumnType,
    parser: ValueParser,
) -> Result<ParsedValue<'v>, Diagnostic> {
    match value {
        Value::Null => Ok(ParsedValue::NULL),
        Value::Blob(bytes) => Ok(ParsedValue::blob(bytes)),
        Value::Text(text) if column.is_declared() => parser.string(text, column),
        Value::Text(text) => Ok(ParsedValue::Text(text.into())),
        Value::Number(number) if column.is_declared() => parser
            .number(&number.to_string(), column)
            .map(ParsedValue::into_owned),
        Value::Number(number) => Ok(ParsedValue::Cell(match number.as_i64() {
            Some(integer) => parser.dictionary.integer(integer),
            None => parser.dictionary.number(&number.decimal()),
        })),
    }
}

impl RowSource for MemoryRows {
    fn headers(&self) -> Vec<&Header> {
        vec![&self.header]
    }

    fn column_type(&self, _: usize) -> ColumnType {
        ColumnType::default()
    }

    fn load(self: Box<Self>, loader: &mut Loader) -> Result<(), Diagnostic> {
        let destination = loader.destination(&self.header)?;
        let width = destination.fields.len();
        let mut batch = Batch::default();
        for (row, number) in self.rows.iter().zip(1..) {
            batch.start_row_on(number, &destination);
            if row.len() != width {
                let cause = format!(
                    "it has {} for {}",
                    counted(row.len(), "value"),
                    counted(width, "column")
                );
                batch.report(|| self.locate(Diagnostic::error(cause), number));
            }
            for (value, field) in row.iter().zip(&destination.fields) {
                let Some((column, column_type)) = field else {
                    continue;
                };
                match typed(value, column_type, loader.value_parser()) {
                    Ok(value) => batch.set(*column, &value),
                    Err(error) => batch.report(|| self.locate(error, number)),
                }
            }
        }
        loader.commit(&destination, batch)
    }
}
