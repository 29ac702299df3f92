//! Takes rows out of a CSV file, changes cells in place, and adds rows at its end.

use std::ops::Range;

use super::layout::Layout;
use super::rows::takes_empty_texts;
use super::{CsvFile, Records, usual_delimiter};
use crate::base::{Diagnostic, Diagnostics, Setting, message};
use crate::formats::batch::Destination;
use crate::formats::declared::spelled_as;
use crate::formats::rewrite::{KeptRows, RowFate, Splice, appended, lacks_column, with_line_end};
use crate::formats::{Edit, InputFile, RowUpdate};
use crate::ir::{Relation, RowLookup, RowRef, same_name};
use crate::table::{Dictionary, ValueParser};
use crate::value::{ColumnType, Reading, TypeKind, Value};

impl CsvFile {
    /// The text of the file, and what to change in it.
    pub(crate) fn splices(
        mut self,
        edit: &Edit,
        kept_rows: &mut KeptRows,
        lookup: &dyn RowLookup,
    ) -> Result<(String, Vec<Splice>), Diagnostic> {
        let mut text = self.preamble.clone();
        let mut rows = Vec::new();
        let nowhere = Destination::nowhere(self.layout.names.len());
        let dictionary = Dictionary::default();
        while let Some(block) = self.blocks.next()? {
            let parser = self.parser(
                &nowhere,
                ValueParser {
                    dictionary: &dictionary,
                    reading: &self.reading,
                },
            );
            parser.parse(&block, |row| {
                rows.push(text.len() + row.start..text.len() + row.end)
            });
            text.push_str(&block.text);
        }
        let mut splices = Vec::new();
        let mut fate = RowFate::Kept;
        for row in &rows {
            fate = kept_rows.next(&self.header.relation)?;
            match fate {
                RowFate::Kept => {}
                RowFate::Deleted => {
                    splices.push((with_line_end(row.clone(), &text), String::new()))
                }
                RowFate::Updated(update) => {
                    splices.extend(self.updated_cells(&text, &rows, row, update, lookup)?)
                }
            }
        }
        // A workbook has several relations.
        let own = edit.inserted.iter().filter(|row| {
            !self.reading.quotes_texts
                || same_name(&lookup.relations()[row.table()].name, &self.header.relation)
        });
        let lines = own
            .map(|&row| self.line(row, lookup))
            .collect::<Result<Vec<_>, _>>()?;
        let (end, mut added) = appended(&text, lines);
        if matches!(fate, RowFate::Deleted)
            && splices
                .last()
                .is_some_and(|(range, _)| range.end == text.len())
        {
            added = added.trim_start_matches(['\r', '\n']).into();
        }
        added.extend(self.blocks.footer.map(|footer| footer.kept_text));
        splices.push((end, added));
        Ok((text, splices))
    }

    /// Where each cell of a row stands in the text.
    fn cell_ranges(&self, text: &str, row: &Range<usize>) -> Vec<Range<usize>> {
        let mut records = Records::new(&text[..row.end], self.layout.dialect);
        records.at = row.start;
        let mut ranges = Vec::new();
        loop {
            let start = records.at;
            records.cell();
            ranges.push(start..records.at);
            if !records.has_more() {
                return ranges;
            }
        }
    }

    fn updated_cells(
        &self,
        text: &str,
        rows: &[Range<usize>],
        row: &Range<usize>,
        update: &RowUpdate,
        lookup: &dyn RowLookup,
    ) -> Result<Vec<Splice>, Diagnostic> {
        let relation = &lookup.relations()[update.new.table()];
        let values = lookup.row(update.new).values;
        if values.iter().all(|value| *value == Value::Null) {
            return Ok(vec![(row.clone(), self.line(update.new, lookup)?)]);
        }
        let ranges = self.cell_ranges(text, row);
        let layout = self.columns_of_fields(relation);
        let mut splices = Vec::new();
        // The cells that a short row lacks, up to the last one that gets a value.
        let mut added: Vec<String> = Vec::new();
        for &(column, model) in &update.columns {
            let field = layout
                .iter()
                .position(|&own| own == column)
                .ok_or_else(|| lacks_column(&self.blocks.file, &relation.column_name(column)))?;
            let cell = match model
                .and_then(|model| self.cell_ranges(text, &rows[model]).get(field).cloned())
            {
                Some(spelled) => text[spelled].into(),
                None => self.cell(&values[column], &relation.types[column])?,
            };
            match ranges.get(field) {
                Some(range) => splices.push((range.clone(), cell)),
                None => {
                    added.resize(added.len().max(field + 1 - ranges.len()), String::new());
                    added[field - ranges.len()] = cell;
                }
            }
        }
        let cells = added.into_iter().map(|cell| self.separator() + &cell);
        splices.push((row.end..row.end, cells.collect()));
        Ok(splices)
    }

    fn columns_of_fields(&self, relation: &Relation) -> Vec<usize> {
        let columns = relation.column_names();
        let mut positions = Vec::new();
        for (field, name) in self.layout.names.iter().enumerate() {
            let named = columns.iter().position(|column| same_name(column, name));
            positions.push(named.unwrap_or(field));
        }
        positions
    }

    fn separator(&self) -> String {
        let dialect = self.layout.dialect;
        format!(
            "{}{}",
            char::from(dialect.delimiter),
            if dialect.is_spaced { " " } else { "" }
        )
    }

    /// A new row as this file would hold it.
    fn line(&self, row: RowRef, lookup: &dyn RowLookup) -> Result<String, Diagnostic> {
        let relation = &lookup.relations()[row.table()];
        let values = lookup.row(row).values;
        let mut cells = self
            .columns_of_fields(relation)
            .into_iter()
            .map(|column| self.cell(&values[column], &relation.types[column]))
            .collect::<Result<Vec<_>, _>>()?;
        // A row of nulls must not look like an empty line.
        if cells.iter().all(String::is_empty) {
            if !self.layout.has_empty_texts {
                cells.fill(self.layout.dialect.cell("", true).unwrap_or_default());
            } else if !self.reading.keep_empty_rows {
                let error = Diagnostic::error(format!(
                    "{} cannot hold a row of nulls, which would be skipped as empty",
                    self.blocks.file
                ));
                return Err(error.with_hint(message!["pass ", Setting::KeepEmptyRows]));
            }
        }
        Ok(cells.join(&self.separator()))
    }

    fn cell(&self, value: &Value, own: &ColumnType) -> Result<String, Diagnostic> {
        let dialect = self.layout.dialect;
        if let Some(spelled) = spelled_as(value, own) {
            return dialect
                .cell(&spelled, false)
                .ok_or_else(|| cannot_hold(&self.blocks.file, value));
        }
        let is_text = matches!(value, Value::Text(_));
        let has_comma = matches!(value, Value::Number(_))
            && self
                .reading
                .decimal_comma
                .unwrap_or(self.layout.has_decimal_commas);
        let text = if has_comma {
            value.to_plain().replace('.', ",")
        } else {
            value.to_plain().into()
        };
        let is_empty_text = is_text && text.is_empty();
        let is_read_as_null = is_empty_text
            && !(self.layout.has_empty_texts && takes_empty_texts(own))
            || *value != Value::Null && self.reading.null_markers.contains(&text);
        let is_read_as_number = is_text
            && own.kind == TypeKind::Any
            && !self.reading.quotes_texts
            && Dictionary::default().plain_number(&text).is_some();
        let cell = dialect
            .cell(
                &text,
                is_empty_text || is_text && self.reading.quotes_texts && !own.kind.is_temporal(),
            )
            .filter(|_| !is_read_as_null && !is_read_as_number);
        cell.ok_or_else(|| cannot_hold(&self.blocks.file, value))
    }
}

fn cannot_hold(file: &str, value: &Value) -> Diagnostic {
    let error = Diagnostic::error(format!(
        "{file} cannot hold the inserted value {value} so that it reads back the same"
    ));
    error.with_hint(message!["try ", Setting::DeletionsOnly])
}

/// The layout is told from the rows, so other rows could make the copy read differently.
pub(crate) fn require_same_layout(
    input: &InputFile,
    texts: [&str; 2],
    reading: &Reading,
) -> Result<(), Diagnostic> {
    const START: usize = 1 << 20;
    let reading = input.reading.as_deref().unwrap_or(reading);
    let texts = texts.map(|text| &text[..text.floor_char_boundary(START)]);
    let [Ok(old), Ok(new)] = texts.map(|text| {
        Layout::of(
            "",
            text,
            usual_delimiter(input),
            reading,
            &mut Diagnostics::default(),
        )
    }) else {
        return Ok(());
    };
    let mut as_before = Records::new(texts[1], old.dialect);
    let mut as_now = Records::new(texts[1], new.dialect);
    as_before.at = new.rows.0;
    as_now.at = new.rows.0;
    while !as_now.is_done() {
        let start = as_now.at;
        let cells = as_now.cells();
        let has_quoted_empty_cell =
            cells.iter().any(|cell| cell.is_empty()) && texts[1][start..as_now.at].contains("\"\"");
        // Without any empty cell, the file no longer shows that `""` is no null.
        let loses_empty_texts =
            has_quoted_empty_cell && old.has_empty_texts && !new.has_empty_texts;
        if old.header != new.header || as_before.cells() != cells || loses_empty_texts {
            let error = Diagnostic::error(format!(
                "with its repaired rows, {} would be read in another layout",
                input.name()
            ));
            return Err(error.with_hint(message![
                "state the layout with ",
                Setting::Delimiter,
                ", ",
                Setting::Quote,
                " and ",
                Setting::SkipLines
            ]));
        }
        as_before.next_line();
        as_now.next_line();
        // Broken quoting would never reach the end of a line.
        if as_now.at < as_now.text.len()
            && as_now.at == as_before.at
            && !as_now.text[..as_now.at].ends_with(['\n', '\r'])
        {
            break;
        }
    }
    Ok(())
}
