//! PostgreSQL's `COPY` text format, from a dump or from a server.

use super::CopyFormat;
use crate::base::{Diagnostic, Topic, counted};
use crate::formats::batch::{Batch, Destination};
use crate::table::{ParsedValue, ValueParser, is_own_spelling, other_spelling};
use crate::value::{ColumnType, Feature, TypeKind};

/// The value that a script writes as this text. One that cannot be read as its type is kept as it is:
/// for a database to reject, or else with a warning.
pub fn leniently<'t>(
    read: Result<ParsedValue<'t>, Diagnostic>,
    (text, column): (&'t str, &ColumnType),
    warn: impl FnOnce(Diagnostic),
) -> Result<ParsedValue<'t>, Diagnostic> {
    if column.dialect.has(Feature::StrictColumns) && !is_own_spelling(text, column) {
        if column.kind.is_numeric() {
            return Ok(ParsedValue::Text(text.into()));
        }
        if read.is_ok() {
            warn(other_spelling());
            return read;
        }
    }
    ValueParser::or_misfit(read, text, column).or_else(|error| {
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
    match leniently(
        value_parser.read(text, column_type),
        (text, column_type),
        |warning| {
            batch
                .diagnostics
                .extend(is_first_doubt.then(|| locate(warning)))
        },
    ) {
        Ok(value) => batch.set(column, &value),
        Err(error) => batch.report(|| locate(error)),
    }
}
