//! PostgreSQL's `COPY` text format, from a dump or from a server.

use super::CopyFormat;
use crate::base::{Diagnostic, Topic, counted};
use crate::formats::batch::{Batch, Destination};
use crate::table::{ParsedValue, ValueParser};
use crate::value::{ColumnType, TypeKind};

/// The database accepted the value, so one that we cannot read as its type is kept, with a warning.
pub fn leniently<'t>(
    read: Result<ParsedValue<'t>, Diagnostic>,
    text: &'t str,
    warn: impl FnOnce(Diagnostic),
) -> Result<ParsedValue<'t>, Diagnostic> {
    read.or_else(|error| {
        if error.is_about(Topic::AmbiguousDate) {
            return Err(error);
        }
        let error = error.reworded(|cause| format!("{cause}, and is compared as a text"));
        warn(error.with_hint("mend the value").into_warning());
        Ok(ParsedValue::Text(text.into()))
    })
}

/// Fills the first `given` fields of the batch's latest row from one line. `locate` gives a diagnostic its place.
pub fn read_copy_line(
    line: &str,
    format: &CopyFormat,
    (destination, given): (&Destination, usize),
    value_parser: ValueParser,
    batch: &mut Batch,
    locate: impl Fn(Diagnostic) -> Diagnostic,
) {
    let mut cells = format.cells(line);
    let mut count = 0;
    for (field, cell) in destination.fields[..given].iter().zip(&mut cells) {
        count += 1;
        if let Some((column, column_type)) = field
            && let Some(text) = format.text(cell)
        {
            if destination.keeps_spellings && shows_more_than_its_value(&text, column_type) {
                batch.note_spelling(*column, &text);
            }
            read_cell(&text, (*column, column_type), value_parser, batch, &locate);
        }
    }
    count += cells.count();
    if count != given.max(1) {
        let cause = format!(
            "this row has {}, but its COPY has {}",
            counted(count, "cell"),
            given
        );
        batch.report(|| {
            locate(
                Diagnostic::error(cause)
                    .with_hint("tabs separate the cells, unless the COPY names a delimiter"),
            )
        });
    }
}

/// A `numeric` without a scale remembers its trailing zeros, and a float the sign of its zero.
fn shows_more_than_its_value(text: &str, column: &ColumnType) -> bool {
    match column.kind {
        TypeKind::Decimal => {
            text.ends_with('0') && text.contains('.') && column.declared.modifiers.is_empty()
        }
        kind => kind == TypeKind::Float && text == "-0",
    }
}

fn read_cell(
    text: &str,
    (column, column_type): (usize, &ColumnType),
    value_parser: ValueParser,
    batch: &mut Batch,
    locate: impl Fn(Diagnostic) -> Diagnostic,
) {
    let is_first_doubt = batch.diagnostics.is_empty();
    match leniently(value_parser.read(text, column_type), text, |warning| {
        batch
            .diagnostics
            .extend(is_first_doubt.then(|| locate(warning)))
    }) {
        Ok(value) => batch.set(column, &value),
        Err(error) => batch.report(|| locate(error)),
    }
}
