//! PostgreSQL's `COPY` text format, from a dump or from a server.

use std::borrow::Cow;

use crate::formats::loader::{Batch, Destination};
use crate::ir::{ColumnType, Diagnostic, SqlDialect, counted};
use crate::syntax::{ParsedValue, ValueParser, unescaped};

/// The database accepted the value, so one that we cannot read as its type is kept, with a warning.
pub fn leniently<'t>(
    read: Result<ParsedValue<'t>, Diagnostic>,
    text: &'t str,
    warn: impl FnOnce(Diagnostic),
) -> Result<ParsedValue<'t>, Diagnostic> {
    read.or_else(|error| {
        if error.message().contains("either way round") {
            return Err(error);
        }
        warn(
            error
                .reworded(|cause| format!("{cause}, and is compared as a text"))
                .with_hint("mend the value")
                .into_warning(),
        );
        Ok(ParsedValue::Text(text.into()))
    })
}

/// Fills the batch's latest row from one line. `locate` gives a diagnostic its place.
pub fn read_copy_line(
    line: &str,
    destination: &Destination,
    value_parser: ValueParser,
    batch: &mut Batch,
    locate: impl Fn(Diagnostic) -> Diagnostic,
) {
    let mut cells = line.split('\t');
    let mut count = 0;
    for (field, cell) in destination.fields.iter().zip(&mut cells) {
        count += 1;
        if let Some((column, column_type)) = field.as_ref().filter(|_| cell != "\\N") {
            read_cell(cell, (*column, column_type), value_parser, batch, &locate);
        }
    }
    count += cells.count();
    if count != destination.fields.len().max(1) {
        let cause = format!(
            "this row has {}, but its COPY has {}",
            counted(count, "cell"),
            destination.fields.len()
        );
        batch.report(|| locate(Diagnostic::error(cause).with_hint("tabs separate the cells")));
    }
}

fn read_cell(
    cell: &str,
    (column, column_type): (usize, &ColumnType),
    value_parser: ValueParser,
    batch: &mut Batch,
    locate: impl Fn(Diagnostic) -> Diagnostic,
) {
    let text: Cow<str> = if cell.contains('\\') {
        String::from_utf8_lossy(&unescaped(cell.as_bytes(), None, SqlDialect::Postgres))
            .into_owned()
            .into()
    } else {
        cell.into()
    };
    let is_first_doubt = batch.diagnostics.is_empty();
    match leniently(value_parser.read(&text, column_type), &text, |warning| {
        batch
            .diagnostics
            .extend(is_first_doubt.then(|| locate(warning)))
    }) {
        Ok(value) => batch.set(column, &value),
        Err(error) => batch.report(|| locate(error)),
    }
}
