//! `.xlsx` workbooks. Each sheet is read much as the CSV file that it would be saved as.

mod extras;
mod rewrite;
mod sheet;

use std::io::Cursor;

use calamine::{Reader, Xlsx};

use self::sheet::Sheet;
use super::archive::repacked;
use super::text::{TextReader, read_bytes};
use super::{CsvFile, InputFile, Loader, RowSource};
use crate::base::{Diagnostic, Diagnostics};
use crate::ir::Header;
use crate::value::Reading;

pub(crate) use self::rewrite::rewrite_workbook;

pub(crate) struct SheetRows {
    sheet: Sheet,
    file: CsvFile,
}

/// A sheet is named after its tab; a lone one after the file, unless its tab was given a name.
pub(crate) fn workbook_sheets(
    file: &InputFile,
    reading: &Reading,
    diagnostics: &mut Diagnostics,
) -> Result<Vec<SheetRows>, Diagnostic> {
    let failure = |cause: String| {
        Diagnostic::error(format!("cannot read {}: {cause}", file.name()))
            .in_file(file.name(), None)
            .with_hint("save it again as .xlsx, or as CSV")
    };
    let bytes = repacked(read_bytes(file)?).map_err(|error| failure(error.to_string()))?;
    let read = || -> Result<Vec<_>, String> {
        let mut book = Xlsx::new(Cursor::new(bytes)).map_err(|error| error.to_string())?;
        let mut tabs = book.sheets_metadata().to_vec();
        tabs.retain(|tab| tab.typ == calamine::SheetType::WorkSheet);
        let sheets = tabs.into_iter().map(|tab| Sheet::read(&mut book, tab.name));
        sheets.collect()
    };
    let mut sheets = std::panic::catch_unwind(read)
        .unwrap_or_else(|_| Err("it is corrupt".into()))
        .map_err(failure)?;
    sheets.retain(|sheet| !sheet.text.is_empty());
    if sheets.is_empty() {
        return Err(failure("it holds no cell".into()));
    }
    let is_lone = sheets.len() == 1;
    if !is_lone && file.given_name.is_some() {
        return Err(failure("NAME= fits one sheet, and it has several".into()));
    }
    let reading = Reading {
        charset: Some("utf-8".into()),
        delimiter: Some(b','),
        quote: Some(b'"'),
        no_quotes: false,
        escape: Some(b'"'),
        quotes_texts: true,
        ..reading.clone()
    };
    let mut all = Vec::new();
    for mut sheet in sheets {
        let is_unnamed = [
            "sheet", "tabelle", "feuil", "feuille", "hoja", "foglio", "blad",
        ]
        .contains(&sheet.tab.to_lowercase().trim_end_matches(['1', ' ']));
        let name = format!("{}[{}]", file.name(), sheet.tab);
        let relation = if is_lone && (is_unnamed || file.given_name.is_some()) {
            file.relation()
        } else {
            sheet.tab.clone()
        };
        if let Some(cell) = sheet.formulas.values().next() {
            let warning = Diagnostic::warning(format!(
                "{name}: the formula in {cell} has no saved result, so its value is unknown"
            ));
            diagnostics.add(
                warning
                    .in_file(&name, None)
                    .with_hint("open the workbook in a spreadsheet, and save it again"),
            );
        }
        if let Some(cell) = &sheet.merged {
            diagnostics.add(
                Diagnostic::warning(format!(
                    "{name}: the value of the merged cell {cell} is given to each of its rows"
                ))
                .in_file(&name, None),
            );
        }
        let reader = TextReader::of_bytes(&name, std::mem::take(&mut sheet.text), &reading)?;
        all.push(SheetRows {
            sheet,
            file: CsvFile::new(reader, (name, relation), b',', &reading, diagnostics)?,
        });
    }
    Ok(all)
}

impl RowSource for SheetRows {
    fn headers(&self) -> Vec<&Header> {
        self.file.headers()
    }

    fn load(self: Box<Self>, loader: &mut Loader) -> Result<(), Diagnostic> {
        let (table, layout) = loader.catalog.unite(self.file.headers()[0])?;
        for &column in self
            .sheet
            .formulas
            .keys()
            .filter_map(|&field| layout.get(field))
        {
            loader.catalog.database.relations[table].types[column].unknowns =
                Some(Default::default());
        }
        Box::new(self.file).load(loader)
    }
}
