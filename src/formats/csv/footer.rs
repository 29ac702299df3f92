//! Lines below the last row, such as a line of totals.

use std::borrow::Cow;

use bigdecimal::BigDecimal;

use super::records::Block;
use super::{CsvDialect, Records};
use crate::base::{Diagnostic, Setting, message};
use crate::value::SpelledNumber;

const LABELS: [&str; 9] = [
    "total",
    "totals",
    "grand total",
    "sum",
    "summe",
    "gesamt",
    "totaal",
    "totale",
    "subtotal",
];

pub struct Footer {
    /// The lines that the user has declared a footer. Totals are not kept, as a repair makes them wrong.
    pub kept_text: String,
    pub warning: Option<Diagnostic>,
}

/// Where the last line of the text starts that is not empty.
fn last_line(text: &str) -> usize {
    text.trim_end().rfind(['\n', '\r']).map_or(0, |end| end + 1)
}

impl Footer {
    /// Takes the footer off the last block. `lines` is its length, if the user has given that.
    pub fn split_off(
        block: &mut Block,
        file: &str,
        dialect: CsvDialect,
        lines: Option<usize>,
    ) -> Option<Self> {
        if let Some(lines) = lines {
            let start = (0..lines.min(block.text.len()))
                .fold(block.text.len(), |end, _| last_line(&block.text[..end]));
            return Some(Self {
                kept_text: block.text.split_off(start),
                warning: None,
            });
        }
        let start = last_line(&block.text);
        let line = block.text[start..].trim_end();
        let cells = Records::new(line, dialect).cells();
        let column = cells.iter().position(|cell| !cell.trim().is_empty())?;
        let label = cells[column].trim().trim_end_matches(':').to_lowercase();
        let is_count = cells.len() == 1
            && label.starts_with('(')
            && (label.ends_with(" rows)") || label == "(1 row)");
        if start == 0 || !is_count && (!LABELS.contains(&label.as_str()) || cells.len() == 1) {
            return None;
        }
        let above = &block.text[..start];
        let is_below_digits = Records::new(&above[last_line(above)..], dialect)
            .cells()
            .get(column)
            .is_some_and(|cell| cell.starts_with(|first: char| first.is_ascii_digit()));
        let place = block.place(file, start..start + line.len());
        let warning = if is_count || is_below_digits || has_a_sum(&cells, above, dialect) {
            block.text.truncate(start);
            Diagnostic::warning("this line of totals is skipped")
                .with_hint(message![Setting::SkipFooter, " 0 reads it as a row"])
        } else {
            Diagnostic::warning("this line may hold totals, but is read as a row")
                .with_hint(message![Setting::SkipFooter, " 1 skips it"])
        };
        Some(Self {
            kept_text: String::new(),
            warning: Some(warning.at(&place)),
        })
    }
}

/// Whether some cell is the sum of two or more above it.
fn has_a_sum(cells: &[Cow<str>], above: &str, dialect: CsvDialect) -> bool {
    let number = |cell: &str| {
        SpelledNumber::read(cell, '.')
            .or_else(|| SpelledNumber::read(cell, ','))
            .map(|number| number.value.decimal())
    };
    let mut sums = vec![(BigDecimal::default(), 0); cells.len()];
    let mut records = Records::new(above, dialect);
    while !records.is_done() {
        for ((sum, count), cell) in sums.iter_mut().zip(records.cells()) {
            if let Some(number) = number(&cell) {
                *sum += number;
                *count += 1;
            }
        }
        records.next_line();
    }
    cells
        .iter()
        .zip(sums)
        .any(|(cell, (sum, count))| count > 1 && number(cell) == Some(sum))
}
