//! Writes the values of a workbook again, without some rows and with others.

use std::io::Cursor;

use calamine::{Reader, SheetVisible, Xlsx};
use rust_xlsxwriter::{ExcelDateTime, Format, Workbook, Worksheet, XlsxError};

use super::extras::Extras;
use super::sheet::DIALECT;
use super::{Sheets, workbook_sheets};
use crate::base::{Announcement, Diagnostic, Diagnostics, Monitor, Setting, message};
use crate::formats::archive::repacked;
use crate::formats::csv::Records;
use crate::formats::files::unreadable;
use crate::formats::rewrite::{KeptRows, changed, spliced};
use crate::formats::text::read_bytes;
use crate::formats::{Edit, InputFile};
use crate::ir::RowLookup;
use crate::value::{Reading, Value};

pub(crate) fn rewrite_workbook(
    input: &InputFile,
    edit: &Edit,
    kept_rows: &mut KeptRows,
    lookup: &dyn RowLookup,
    reading: &Reading,
    monitor: &Monitor,
) -> Result<Vec<u8>, Diagnostic> {
    let failure = |error: XlsxError| {
        Diagnostic::error(format!(
            "cannot write the copy of {}: {error}",
            input.name()
        ))
    };
    let bytes = repacked(read_bytes(input)?).map_err(|error| unreadable(&input.path, &error))?;
    let extras = Extras::of(&bytes).map_err(|error| unreadable(&input.path, &error))?;
    if !extras.lost.is_empty() {
        let error = Diagnostic::error(format!(
            "the copy of {} would lose its {}",
            input.name(),
            Vec::from_iter(extras.lost).join(", ")
        ));
        return Err(error.with_hint("save the workbook without them, or its sheets as CSV"));
    }
    require_exact_numbers(input, edit, lookup)?;
    let mut book = Workbook::new();
    let source = Xlsx::new(Cursor::new(bytes)).map_err(|_| changed())?;
    let mut has_active_sheet = false;
    for sheet in source.sheets_metadata() {
        let target = book
            .add_worksheet()
            .set_name(&sheet.name)
            .map_err(failure)?;
        match sheet.visible {
            SheetVisible::Hidden => target.set_hidden(true),
            SheetVisible::VeryHidden => target.set_very_hidden(true),
            // The writer would show the first sheet, unless another is active.
            SheetVisible::Visible => {
                target.set_active(!std::mem::replace(&mut has_active_sheet, true))
            }
        };
    }
    let Sheets { read, unread } = workbook_sheets(input, reading, &mut Diagnostics::default())?;
    let read = read.into_iter().map(|rows| (rows.sheet, Some(rows.file)));
    for (sheet, file) in read.chain(unread.into_iter().map(|unread| (unread.sheet, None))) {
        if let Some(cell) = sheet.formulas.values().next() {
            let error = Diagnostic::error(format!(
                "the copy of {} would lose the formula in {cell}, which has no saved result",
                input.name()
            ));
            return Err(error.with_hint("open the workbook in a spreadsheet, and save it again"));
        }
        let (text, splices) = match file {
            Some(file) => file.splices(edit, kept_rows, lookup)?,
            None => (sheet.text, Vec::new()),
        };
        let target = book.worksheet_from_name(&sheet.tab).map_err(failure)?;
        write_sheet(&spliced(&text, splices), sheet.first_column as u16, target)
            .map_err(failure)?;
    }
    if !extras.flattened.is_empty() {
        monitor.announce(Announcement::Notice(&Diagnostic::warning(format!(
            "the copy of {} has plain values in place of its {}",
            input.name(),
            Vec::from_iter(extras.flattened).join(" and ")
        ))));
    }
    book.save_to_buffer().map_err(failure)
}

/// A sheet holds a number as a float, and shows 15 of its digits.
fn require_exact_numbers(
    input: &InputFile,
    edit: &Edit,
    lookup: &dyn RowLookup,
) -> Result<(), Diagnostic> {
    let mut values = Vec::new();
    for &row in &edit.inserted {
        values.extend(lookup.row(row).values);
    }
    for update in edit.updated.values() {
        let new = lookup.row(update.new).values;
        for &(column, _) in &update.columns {
            values.push(new[column].clone());
        }
    }
    for value in values {
        if let Value::Number(number) = &value
            && number.decimal().normalized().digits() > 15
        {
            let error = Diagnostic::error(format!(
                "{} cannot hold the new value {value} exactly",
                input.name()
            ));
            return Err(error.with_hint(message!["try ", Setting::DeletionsOnly]));
        }
    }
    Ok(())
}

/// A text is written as one, so that it never becomes a formula.
fn write_sheet(text: &str, first_column: u16, sheet: &mut Worksheet) -> Result<(), XlsxError> {
    let mut records = Records::new(text, DIALECT);
    let mut row = 0;
    while !records.is_done() {
        for column in first_column.. {
            let is_text = text[records.at..].starts_with('"');
            match &*records.cell() {
                "" => &mut *sheet,
                cell if is_text => sheet.write_string(row, column, cell)?,
                cell @ ("TRUE" | "FALSE") => sheet.write_boolean(row, column, cell == "TRUE")?,
                cell if let Ok(number) = cell.parse::<f64>() => {
                    sheet.write_number(row, column, number)?
                }
                cell if let Ok(moment) = ExcelDateTime::parse_from_str(cell) => {
                    let pattern = match (cell.contains('-'), cell.contains(':')) {
                        (true, true) => "yyyy-mm-dd hh:mm:ss",
                        (true, false) => "yyyy-mm-dd",
                        _ => "hh:mm:ss",
                    };
                    sheet.write_datetime_with_format(
                        row,
                        column,
                        moment,
                        &Format::new().set_num_format(pattern),
                    )?
                }
                cell => sheet.write_string(row, column, cell)?,
            };
            if !records.has_more() {
                break;
            }
        }
        records.next_line();
        row += 1;
    }
    Ok(())
}
