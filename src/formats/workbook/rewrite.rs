//! Writes the values of a workbook again, without some rows and with others.

use rust_xlsxwriter::{ExcelDateTime, Format, Workbook, Worksheet, XlsxError};

use super::sheet::DIALECT;
use super::{SheetRows, workbook_sheets};
use crate::formats::csv::Records;
use crate::formats::files::InputFile;
use crate::formats::rewrite::{Edit, KeptRows, spliced};
use crate::ir::{Diagnostic, Diagnostics, RowLookup};
use crate::syntax::Reading;

pub(crate) fn rewrite_workbook(
    input: &InputFile,
    edit: &Edit,
    kept_rows: &mut KeptRows,
    lookup: &dyn RowLookup,
    reading: &Reading,
) -> Result<Vec<u8>, Diagnostic> {
    let failure = |error: XlsxError| {
        Diagnostic::error(format!(
            "cannot write the copy of {}: {error}",
            input.name()
        ))
    };
    let mut book = Workbook::new();
    for SheetRows { sheet, file } in workbook_sheets(input, reading, &mut Diagnostics::default())? {
        if let Some(cell) = sheet.formulas.values().next() {
            let error = Diagnostic::error(format!(
                "the copy of {} would lose the formula in {cell}, which has no saved result",
                input.name()
            ));
            return Err(error.with_hint("open the workbook in a spreadsheet, and save it again"));
        }
        let (text, splices) = file.splices(edit, kept_rows, lookup)?;
        let target = book.add_worksheet().set_name(&sheet.tab).map_err(failure)?;
        write_sheet(&spliced(&text, splices), sheet.first_column as u16, target)
            .map_err(failure)?;
    }
    book.save_to_buffer().map_err(failure)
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
