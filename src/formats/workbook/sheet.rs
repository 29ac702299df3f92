//! A sheet as the text of a CSV file, in which just the text cells have quotes.

use std::collections::BTreeMap;
use std::io::{Read, Seek};

use calamine::{DataRef, Xlsx};
use chrono::NaiveDateTime;
use hashbrown::HashSet;

use crate::formats::csv::CsvDialect;
use crate::ir::MAX_COLUMNS;
use crate::value::{TypeKind, is_past_exact_floats, iso_text, unknown_text};

/// A sheet with a few cells far apart is a small file, and would be a huge table.
const MAX_CELLS: u64 = 500_000_000;

pub(super) const DIALECT: CsvDialect = CsvDialect::standard(b',');

/// A row and a column, from 0.
type Position = (u32, u32);

#[derive(Clone)]
enum SheetCell {
    Plain(String),
    Text(String),
    /// With the kind that it would have alone.
    Moment(NaiveDateTime, TypeKind),
    /// A formula without a saved result.
    Formula(String),
}

pub(super) struct Sheet {
    pub tab: String,
    pub text: String,
    /// The sheet's column with which the text starts.
    pub first_column: u32,
    /// The fields of the text that have a formula without a result, each with the first such cell.
    pub formulas: BTreeMap<usize, String>,
    /// The first cell that fills the merged ones below it.
    pub merged: Option<String>,
}

/// `C2`.
fn address((row, column): Position) -> String {
    rust_xlsxwriter::utility::row_col_to_cell(row, column.min(u16::MAX.into()) as u16)
}

fn read_cell(cell: &DataRef) -> Result<Option<SheetCell>, String> {
    let moment = |moment: NaiveDateTime| {
        SheetCell::Moment(
            moment,
            if moment.time() == chrono::NaiveTime::MIN {
                TypeKind::Date
            } else {
                TypeKind::Timestamp
            },
        )
    };
    Ok(Some(match cell {
        DataRef::Empty | DataRef::SharedString("") => return Ok(None),
        DataRef::String(text) if text.is_empty() => return Ok(None),
        DataRef::Int(integer) => SheetCell::Plain(integer.to_string()),
        // A spreadsheet shows 15 digits, and its user means those.
        DataRef::Float(float) => SheetCell::Plain(
            format!("{float:.14e}")
                .parse::<f64>()
                .ok()
                .filter(|_| float.fract() != 0.0)
                .unwrap_or(*float)
                .to_string(),
        ),
        DataRef::Bool(truth) => SheetCell::Plain(truth.to_string().to_uppercase()),
        DataRef::DateTimeIso(text)
            if let Ok(parsed) = text
                .trim_end_matches('Z')
                .parse()
                .or_else(|_| format!("{text}T00:00:00").parse()) =>
        {
            moment(parsed)
        }
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            SheetCell::Text(text.clone())
        }
        DataRef::SharedString(text) => SheetCell::Text((*text).into()),
        DataRef::DateTime(serial) if serial.is_duration() => {
            SheetCell::Plain(serial.as_f64().to_string())
        }
        DataRef::DateTime(serial) => {
            let parsed = serial.as_datetime().ok_or("a date is out of range")?;
            if serial.as_f64() < 1.0 {
                SheetCell::Moment(parsed, TypeKind::Time)
            } else {
                moment(parsed)
            }
        }
        DataRef::Error(error) => SheetCell::Text(error.to_string()),
    }))
}

/// For an integer of more digits than a spreadsheet keeps, whether it shows further ones that a float can hold.
fn has_all_digits(number: &str) -> Option<bool> {
    const KEPT_DIGITS: usize = 15;
    if number.len() <= KEPT_DIGITS || !number.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    Some(number.trim_end_matches('0').len() > KEPT_DIGITS && !is_past_exact_floats(number))
}

/// Sorts the cells by their positions. Of several in one position, the last one stays.
fn put_in_order(cells: &mut Vec<(Position, SheetCell)>) {
    // Most sheets are in order, and a sort would take memory for half of their cells.
    if !cells.is_sorted_by(|(left, _), (right, _)| left < right) {
        cells.reverse();
        cells.sort_by_key(|(position, _)| *position);
        cells.dedup_by_key(|(position, _)| *position);
    }
}

impl Sheet {
    pub fn read(book: &mut Xlsx<impl Read + Seek>, tab: String) -> Result<Self, String> {
        let merged_regions = book
            .merge_cells_by_sheet_name(&tab)
            .map_err(|error| error.to_string())?;
        let mut reader = book
            .worksheet_cells_reader(&tab)
            .map_err(|error| error.to_string())?;
        let mut cells = Vec::new();
        while let Some(cell) = reader
            .next_cell_with_formula()
            .map_err(|error| error.to_string())?
        {
            let formula = cell
                .formula
                .filter(|_| cell.value == DataRef::Empty)
                .map(SheetCell::Formula);
            cells.extend(
                formula
                    .or(read_cell(&cell.value)?)
                    .map(|content| (cell.pos, content)),
            );
        }
        put_in_order(&mut cells);
        let mut sheet = Self {
            tab,
            text: String::new(),
            first_column: 0,
            formulas: BTreeMap::new(),
            merged: None,
        };
        let columns = || cells.iter().map(|((_, column), _)| *column);
        let Some(((first, last), &((last_row, _), _))) =
            columns().min().zip(columns().max()).zip(cells.last())
        else {
            return Ok(sheet);
        };
        if (u64::from(last_row) + 1) * (u64::from(last - first) + 1) > MAX_CELLS {
            return Err(format!("it spans more than {MAX_CELLS} cells"));
        }
        let is_too_far =
            |(position, _): &&(Position, _)| (position.1 - first) as usize >= MAX_COLUMNS;
        if let Some((position, _)) = cells.iter().find(is_too_far) {
            return Err(format!(
                "its cell {} lies beyond the limit of {MAX_COLUMNS} columns",
                address(*position)
            ));
        }
        let mut filled = BTreeMap::new();
        for region in merged_regions
            .iter()
            .filter(|region| region.end.0 > region.start.0)
        {
            let Ok(found) = cells.binary_search_by_key(&region.start, |(position, _)| *position)
            else {
                continue;
            };
            sheet.merged.get_or_insert_with(|| address(region.start));
            filled.extend(
                (region.start.0..=region.end.0.min(last_row))
                    .map(|row| ((row, region.start.1), cells[found].1.clone())),
            );
        }
        cells.extend(filled);
        put_in_order(&mut cells);
        sheet.first_column = first;
        sheet.write(&cells, (last - first) as usize + 1)?;
        Ok(sheet)
    }

    fn write(&mut self, cells: &[(Position, SheetCell)], width: usize) -> Result<(), String> {
        // Midnight is a time like any other in a column that has others.
        let with_times: HashSet<u32> = cells
            .iter()
            .filter(|(_, cell)| matches!(cell, SheetCell::Moment(_, TypeKind::Timestamp)))
            .map(|&((_, column), _)| column)
            .collect();
        let with_long_numbers: HashSet<u32> = cells
            .iter()
            .filter(|(_, cell)| matches!(cell, SheetCell::Plain(text) if has_all_digits(text) == Some(true)))
            .map(|&((_, column), _)| column)
            .collect();
        let mut line = 0;
        for row in cells.chunk_by(|left, right| left.0.0 == right.0.0) {
            let mut record = vec![String::new(); width];
            for &(position, ref cell) in row {
                let field = (position.1 - self.first_column) as usize;
                record[field] = match cell {
                    // The column's long numbers were all cut off, and are spelled as the sheet shows them.
                    SheetCell::Plain(text)
                        if has_all_digits(text) == Some(false)
                            && (is_past_exact_floats(text)
                                || !with_long_numbers.contains(&position.1)) =>
                    {
                        let float = text.parse::<f64>().ok();
                        float.map(|float| format!("{float:E}").replace('E', "E+"))
                    }
                    SheetCell::Plain(text) => Some(text.clone()),
                    SheetCell::Text(text) => DIALECT.cell(text, true),
                    SheetCell::Moment(moment, TypeKind::Date)
                        if with_times.contains(&position.1) =>
                    {
                        iso_text(*moment, TypeKind::Timestamp)
                    }
                    SheetCell::Moment(moment, kind) => iso_text(*moment, *kind),
                    SheetCell::Formula(formula) => {
                        self.formulas
                            .entry(field)
                            .or_insert_with(|| address(position));
                        DIALECT.cell(
                            &unknown_text(&format!("={formula}"), position.0 as usize + 1),
                            true,
                        )
                    }
                }
                .ok_or("a date is out of range")?;
            }
            self.text
                .extend(["\n".repeat((row[0].0.0 - line) as usize), record.join(",")]);
            line = row[0].0.0;
        }
        Ok(())
    }
}
