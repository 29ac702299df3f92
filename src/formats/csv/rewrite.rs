//! Takes rows out of a CSV file, and adds others at its end.

use super::{CsvFile, quoted_cell};
use crate::formats::loader::Destination;
use crate::formats::rewrite::{KeptRows, Splice, appended, with_line_end};
use crate::formats::{Edit, InputFile};
use crate::ir::{Diagnostics, Dictionary, Result, RowLookup, RowRef, Value, same_name};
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
    let line = |&row: &RowRef| {
        let columns = lookup.relations()[row.table()].column_names();
        let values = lookup.row(row).values;
        let cell = |(field, name): (usize, &String)| match &values[columns
            .iter()
            .position(|column| same_name(column, name))
            .unwrap_or(field)]
        {
            Value::Number(number)
                if reading
                    .decimal_comma
                    .unwrap_or(file.layout.has_decimal_commas) =>
            {
                quoted_cell(&number.to_string().replace('.', ","))
            }
            value => quoted_cell(&value.to_plain()),
        };
        let mut cells: Vec<String> = file.layout.names.iter().enumerate().map(cell).collect();
        // A row of nulls must not look like an empty line.
        if cells.iter().all(String::is_empty) {
            cells.fill("\"\"".into());
        }
        cells.join(&char::from(file.layout.delimiter).to_string())
    };
    let (end, mut added) = appended(&text, edit.inserted.iter().map(line));
    if splices
        .last()
        .is_some_and(|(range, _)| range.end == text.len())
    {
        added = added.trim_start_matches(['\r', '\n']).into();
    }
    splices.push((end, added));
    Ok((text, splices))
}
