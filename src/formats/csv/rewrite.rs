//! Takes rows out of a CSV file, and adds others at its end.

use super::layout::Layout;
use super::{CsvFile, quoted_cell, usual_delimiter};
use crate::formats::loader::Destination;
use crate::formats::rewrite::{KeptRows, Splice, appended, with_line_end};
use crate::formats::{Edit, InputFile};
use crate::ir::{
    Diagnostic, Diagnostics, Dictionary, Result, RowLookup, RowRef, Setting, TypeKind, Value,
    message, same_name,
};
use crate::syntax::{Reading, ValueParser};

pub(crate) fn splices(
    input: &InputFile,
    edit: &Edit,
    kept_rows: &mut KeptRows,
    lookup: &dyn RowLookup,
    reading: &Reading,
) -> Result<(String, Vec<Splice>)> {
    let mut file = CsvFile::open(input, reading, &mut Diagnostics::default())?;
    let mut text = file.preamble.clone();
    let mut rows = Vec::new();
    let nowhere = Destination::nowhere(file.layout.names.len());
    while let Some(block) = file.blocks.next()? {
        file.parser(
            &nowhere,
            ValueParser {
                dictionary: &Dictionary::default(),
                reading,
            },
        )
        .parse(&block, |row| {
            rows.push(text.len() + row.start..text.len() + row.end)
        });
        text.push_str(&block.text);
    }
    let mut splices = Vec::new();
    let relation = input.relation();
    for row in rows {
        splices.extend(
            (!kept_rows.next(&relation)?).then(|| (with_line_end(row, &text), String::new())),
        );
    }
    let lines = edit
        .inserted
        .iter()
        .map(|&row| file.line(row, lookup, reading));
    let (end, mut added) = appended(&text, lines.collect::<Result<Vec<_>, _>>()?);
    if splices
        .last()
        .is_some_and(|(range, _)| range.end == text.len())
    {
        added = added.trim_start_matches(['\r', '\n']).into();
    }
    splices.push((end, added));
    Ok((text, splices))
}

impl CsvFile {
    /// A new row as this file would hold it.
    fn line(
        &self,
        row: RowRef,
        lookup: &dyn RowLookup,
        reading: &Reading,
    ) -> Result<String, Diagnostic> {
        let relation = &lookup.relations()[row.table()];
        let columns = relation.column_names();
        let values = lookup.row(row).values;
        let delimiter = char::from(self.layout.delimiter);
        let mut cells = Vec::new();
        for (field, name) in self.layout.names.iter().enumerate() {
            let column = columns
                .iter()
                .position(|column| same_name(column, name))
                .unwrap_or(field);
            let value = &values[column];
            let has_comma = matches!(value, Value::Number(_))
                && reading
                    .decimal_comma
                    .unwrap_or(self.layout.has_decimal_commas);
            let text = if has_comma {
                value.to_plain().replace('.', ",")
            } else {
                value.to_plain().into()
            };
            let is_spaced = self.layout.is_spaced && field > 0;
            // After a space a quote would open nothing, so only what would split the cell counts there.
            let cell = if is_spaced && !text.contains([delimiter, '"', '\n', '\r']) {
                format!(" {text}")
            } else {
                quoted_cell(&text, delimiter)
            };
            let is_read_as_null = text.is_empty() || reading.null_markers.contains(&text);
            let is_read_as_number = relation.types[column].kind == TypeKind::Any
                && Dictionary::default().plain_number(&text).is_some();
            if *value != Value::Null && is_read_as_null
                || matches!(value, Value::Text(_)) && is_read_as_number
                || is_spaced && !cell.starts_with(' ')
            {
                let error = Diagnostic::error(format!(
                    "{} cannot hold the inserted value {value} so that it reads back the same",
                    self.blocks.file
                ));
                return Err(error.with_hint(message!["try ", Setting::DeletionsOnly]));
            }
            cells.push(cell);
        }
        // A row of nulls must not look like an empty line.
        if cells.iter().all(String::is_empty) {
            cells.fill("\"\"".into());
        }
        Ok(cells.join(&delimiter.to_string()))
    }
}

/// The layout is told from the rows, so other rows could make the copy read differently.
pub(crate) fn require_same_layout(
    input: &InputFile,
    texts: [&str; 2],
    reading: &Reading,
) -> Result<(), Diagnostic> {
    let layouts = texts.map(|text| {
        Layout::of(
            "",
            text,
            usual_delimiter(input),
            reading,
            &mut Diagnostics::default(),
        )
    });
    if let [Ok(old), Ok(new)] = layouts
        && !texts[1][new.rows.0..].trim().is_empty()
        && (old.delimiter, old.is_spaced, old.header) != (new.delimiter, new.is_spaced, new.header)
    {
        let error = Diagnostic::error(format!(
            "with its repaired rows, {} would be read in another layout",
            input.name()
        ));
        return Err(error.with_hint(message![
            "state the layout with ",
            Setting::Delimiter,
            " and ",
            Setting::SkipLines
        ]));
    }
    Ok(())
}
