//! `.xlsx` workbooks. Each sheet is read as the CSV file that it would be saved as.

use calamine::{DataRef, Reader, Xlsx};

use super::csv::{CsvFile, quoted_cell};
use super::files::InputFile;
use super::text::TextReader;
use crate::ir::{Diagnostic, Diagnostics, TypeKind};
use crate::syntax::{Reading, iso_text};

/// A sheet with a few cells far apart is a small file, and would be a huge table.
const MAX_CELLS: u64 = 500_000_000;

fn spelled(cell: &DataRef) -> Result<String, String> {
    Ok(match cell {
        DataRef::Empty => String::new(),
        DataRef::Int(integer) => integer.to_string(),
        // A spreadsheet shows 15 digits, and its user means those.
        DataRef::Float(float) => format!("{float:.14e}")
            .parse::<f64>()
            .ok()
            .filter(|_| float.fract() != 0.0)
            .unwrap_or(*float)
            .to_string(),
        DataRef::Bool(truth) => truth.to_string().to_uppercase(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            text.clone()
        }
        DataRef::SharedString(text) => (*text).into(),
        DataRef::DateTime(moment) if moment.is_duration() => moment.as_f64().to_string(),
        DataRef::DateTime(moment) => {
            let kind = if moment.as_f64() < 1.0 {
                TypeKind::Time
            } else if moment.as_f64().fract() == 0.0 {
                TypeKind::Date
            } else {
                TypeKind::Timestamp
            };
            moment
                .as_datetime()
                .and_then(|moment| iso_text(moment, kind))
                .ok_or("a date is out of range")?
        }
        DataRef::Error(error) => error.to_string(),
    })
}

fn as_csv(
    book: &mut Xlsx<impl std::io::Read + std::io::Seek>,
    sheet: &str,
) -> Result<String, String> {
    let mut reader = book
        .worksheet_cells_reader(sheet)
        .map_err(|error| error.to_string())?;
    let mut cells = Vec::new();
    while let Some(cell) = reader.next_cell().map_err(|error| error.to_string())? {
        cells.extend(
            Some((cell.get_position(), spelled(cell.get_value())?))
                .filter(|(_, text)| !text.is_empty()),
        );
    }
    cells.sort_by_key(|(position, _)| *position);
    let columns = || cells.iter().map(|((_, column), _)| *column);
    let Some(((first, last), ((rows, _), _))) =
        columns().min().zip(columns().max()).zip(cells.last())
    else {
        return Ok(String::new());
    };
    if (u64::from(*rows) + 1) * (u64::from(last - first) + 1) > MAX_CELLS {
        return Err(format!("it spans more than {MAX_CELLS} cells"));
    }
    let mut text = String::new();
    let mut line = 0;
    for row in cells.chunk_by(|left, right| left.0.0 == right.0.0) {
        let mut record = vec![String::new(); (last - first) as usize + 1];
        for ((_, column), text) in row {
            record[(column - first) as usize] = quoted_cell(text, ',');
        }
        text.extend(["\n".repeat((row[0].0.0 - line) as usize), record.join(",")]);
        line = row[0].0.0;
    }
    Ok(text)
}

/// A sheet is named after its tab; a lone one after the file, unless its tab was given a name.
pub(crate) fn workbook_sheets(
    file: &InputFile,
    reading: &Reading,
    diagnostics: &mut Diagnostics,
) -> Result<Vec<CsvFile>, Diagnostic> {
    let failure = |cause: String| {
        Diagnostic::error(format!("cannot read {}: {cause}", file.name()))
            .in_file(file.name(), None)
            .with_hint("save it again as .xlsx, or as CSV")
    };
    let read = || {
        let mut book: Xlsx<_> = calamine::open_workbook(&file.path)
            .map_err(|error: calamine::XlsxError| error.to_string())?;
        let worksheets = book
            .sheets_metadata()
            .iter()
            .filter(|sheet| sheet.typ == calamine::SheetType::WorkSheet);
        let names: Vec<String> = worksheets.map(|sheet| sheet.name.clone()).collect();
        names
            .into_iter()
            .map(|name| Ok((as_csv(&mut book, &name)?, name)))
            .collect::<Result<Vec<_>, String>>()
    };
    let mut sheets = std::panic::catch_unwind(read)
        .unwrap_or_else(|_| Err("it is corrupt".into()))
        .map_err(failure)?;
    sheets.retain(|(text, _)| !text.is_empty());
    if sheets.is_empty() || sheets.len() > 1 && file.given_name.is_some() {
        return Err(failure(
            if sheets.is_empty() {
                "it holds no cell"
            } else {
                "NAME= fits one sheet, and it has several"
            }
            .into(),
        ));
    }
    let is_lone = sheets.len() == 1;
    let reading = Reading {
        charset: Some("utf-8".into()),
        delimiter: Some(b','),
        ..reading.clone()
    };
    let table = |(text, tab): (String, String)| {
        let is_unnamed = [
            "sheet", "tabelle", "feuil", "feuille", "hoja", "foglio", "blad",
        ]
        .contains(&tab.to_lowercase().trim_end_matches(['1', ' ']));
        let name = format!("{}[{tab}]", file.name());
        let relation = if is_lone && (is_unnamed || file.given_name.is_some()) {
            file.relation()
        } else {
            tab
        };
        CsvFile::new(
            TextReader::of_bytes(&name, text, &reading)?,
            (name, relation),
            b',',
            &reading,
            diagnostics,
        )
    };
    sheets.into_iter().map(table).collect()
}
