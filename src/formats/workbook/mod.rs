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
use crate::base::{Diagnostic, Diagnostics, Setting, message};
use crate::ir::{Header, same_name};
use crate::value::Reading;

pub(crate) use self::rewrite::rewrite_workbook;

pub(crate) struct SheetRows {
    sheet: Sheet,
    file: CsvFile,
}

/// A sheet that is not chosen, or that is no table.
pub(crate) struct UnreadSheet {
    sheet: Sheet,
    /// What messages call it, and the relation that it would be.
    pub name: String,
    pub relation: String,
    /// None if it is not chosen.
    pub fault: Option<Diagnostic>,
}

pub(crate) struct Sheets {
    pub read: Vec<SheetRows>,
    pub unread: Vec<UnreadSheet>,
}

/// A sheet is named after its tab; a lone one after the file, unless its tab was given a name.
pub(crate) fn workbook_sheets(
    file: &InputFile,
    reading: &Reading,
    diagnostics: &mut Diagnostics,
) -> Result<Sheets, Diagnostic> {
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
    let is_chosen = |sheet: &Sheet| {
        reading.sheets.is_empty()
            || reading
                .sheets
                .iter()
                .any(|chosen| same_name(chosen, &sheet.tab))
    };
    let chosen = sheets.iter().filter(|sheet| is_chosen(sheet)).count();
    if chosen == 0 {
        let tabs = sheets.iter().map(|sheet| sheet.tab.as_str());
        return Err(failure(format!(
            "it has no sheet `{}` with cells",
            reading.sheets[0]
        ))
        .suggest(&reading.sheets[0], tabs));
    }
    let is_lone = chosen == 1;
    if !is_lone && file.given_name.is_some() {
        return Err(failure("NAME= fits one sheet, and it has several".into())
            .with_hint(message!["choose one with ", Setting::Sheets]));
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
    let mut all = Sheets {
        read: Vec::new(),
        unread: Vec::new(),
    };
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
        let open = |text: String, diagnostics: &mut Diagnostics| {
            CsvFile::new(
                TextReader::of_bytes(&name, text, &reading)?,
                (name.clone(), relation.clone()),
                b',',
                &reading,
                diagnostics,
            )
        };
        // Beside others it may be a page of notes, which is known to be no table only once it is read.
        let may_be_notes = !is_lone && reading.sheets.is_empty();
        let fault = may_be_notes
            .then(|| {
                open(sheet.text.clone(), &mut Diagnostics::default())
                    .and_then(CsvFile::try_rows)
                    .err()
            })
            .flatten();
        if fault.is_some() || !is_chosen(&sheet) {
            all.unread.push(UnreadSheet {
                sheet,
                name,
                relation,
                fault,
            });
            continue;
        }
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
        let file = open(std::mem::take(&mut sheet.text), diagnostics)?;
        all.read.push(SheetRows { sheet, file });
    }
    match all.unread.iter().find_map(|unread| unread.fault.clone()) {
        Some(fault) if all.read.is_empty() => Err(fault),
        _ => Ok(all),
    }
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
