//! Reads the rows of one block.

use crate::ir::Place;
use std::collections::BTreeMap;
use std::ops::Range;

use super::blocks::Block;
use super::layout::Layout;
use super::records::Records;
use super::spelling;
use crate::formats::loader::{Batch, Destination};
use crate::ir::{Diagnostic, Setting, TypeKind, counted, message};
use crate::syntax::{ParsedValue, ValueParser};

const MAX_CELL_BYTES: usize = 1 << 26;

pub struct RowParser<'a> {
    pub file: &'a str,
    pub layout: &'a Layout,
    pub header: &'a str,
    pub destination: &'a Destination,
    pub value_parser: ValueParser<'a>,
}

/// What the reader takes for granted, and warns of.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Guess {
    EmptyRow,
    RepeatedHeader,
    DecimalComma,
}

impl Guess {
    fn warning(self) -> Diagnostic {
        match self {
            Self::EmptyRow => Diagnostic::warning("an empty row is skipped").with_hint(message![
                Setting::KeepEmptyRows,
                " reads it as a row of nulls"
            ]),
            Self::RepeatedHeader => {
                Diagnostic::warning("the header stands here again, and is skipped")
                    .with_hint(message![Setting::Header, " reads it as a row"])
            }
            Self::DecimalComma => Diagnostic::warning("this comma is read as a decimal mark")
                .with_hint(message![
                    Setting::DecimalPoint,
                    " or ",
                    Setting::DecimalComma,
                    " settles it"
                ]),
        }
    }
}

/// Where each guess was first made, and how often.
#[derive(Clone, Default)]
pub struct Guesses(BTreeMap<Guess, (Place, usize)>);

impl Guesses {
    fn note(&mut self, guess: Guess, place: impl FnOnce() -> Place) {
        self.0.entry(guess).or_insert_with(|| (place(), 0)).1 += 1;
    }

    pub fn extend(&mut self, later: Self) {
        for (guess, (place, count)) in later.0 {
            self.0.entry(guess).or_insert((place, 0)).1 += count;
        }
    }

    pub fn warnings(self) -> impl Iterator<Item = Diagnostic> {
        self.0.into_iter().map(|(guess, (place, count))| {
            let warning = guess.warning().at(&place);
            if count == 1 {
                warning
            } else {
                warning.reworded(|cause| format!("{cause} ({count} times in all)"))
            }
        })
    }
}

impl RowParser<'_> {
    /// Why the next record is no row, if it is an empty line or the header once more.
    #[inline(always)]
    fn reason_to_skip(&self, records: &Records) -> Option<Guess> {
        let rest = &records.text.as_bytes()[records.at..];
        if rest[0].is_ascii_digit()
            && !self
                .header
                .starts_with(|first: char| first.is_ascii_digit())
        {
            return None;
        }
        let ends_at = |length: usize| matches!(rest.get(length), None | Some(b'\n' | b'\r'));
        let blanks = rest
            .iter()
            .take_while(|&&byte| byte == records.delimiter || byte == b' ')
            .count();
        let is_row = self.value_parser.reading.keep_empty_rows
            && rest[..blanks]
                .iter()
                .filter(|&&byte| byte == records.delimiter)
                .count()
                + 1
                >= self.layout.names.len();
        let repeats = self.layout.has_header
            && self.layout.names.len() > 1
            && rest.starts_with(self.header.as_bytes())
            && ends_at(self.header.len());
        if ends_at(blanks) && !is_row {
            Some(Guess::EmptyRow)
        } else {
            (repeats && self.value_parser.reading.has_header.is_none())
                .then_some(Guess::RepeatedHeader)
        }
    }

    /// `visit` gets the place in the block of each row.
    pub fn parse(&self, block: &Block, mut visit: impl FnMut(Range<usize>)) -> (Batch, Guesses) {
        let mut batch = Batch::default();
        let mut guesses = Guesses::default();
        let reading = self.value_parser.reading;
        let mut records = Records {
            text: &block.text,
            delimiter: self.layout.delimiter,
            at: 0,
            line: block.first_line,
        };
        let has_numeric_marker = reading
            .null_markers
            .iter()
            .any(|marker| marker.starts_with(|first: char| first.is_ascii_digit()));
        let takes_integers = |kind: TypeKind| {
            !has_numeric_marker
                && matches!(kind, TypeKind::Any | TypeKind::Integer | TypeKind::Decimal)
        };
        let fields: Vec<_> = self
            .destination
            .fields
            .iter()
            .map(|field| {
                field
                    .as_ref()
                    .map(|(column, own)| (*column, own, takes_integers(own.kind)))
            })
            .collect();
        while !records.is_done() {
            let start = records.at;
            if let Some(guess) = self.reason_to_skip(&records) {
                records.cells();
                // In a file of one column, an empty line between rows could be a null.
                let is_blank_line = start == records.at
                    && (fields.len() > 1 || block.text[start..].trim().is_empty());
                if !is_blank_line {
                    guesses.note(guess, || block.place(self.file, start..records.at));
                }
                records.next_line();
                continue;
            }
            batch.start_row_on(records.line, self.destination);
            let mut count = 0;
            let is_ragged = loop {
                records.at += usize::from(
                    self.layout.is_spaced
                        && count > 0
                        && records.text[records.at..].starts_with(' ')
                        && !records.text[records.at..].starts_with(" \""),
                );
                let field = fields.get(count);
                let cell_start = records.at;
                count += 1;
                if let Some(&Some((column, _, true))) = field
                    && let Some(cell) = records.integer()
                {
                    batch.set(column, &ParsedValue::Cell(cell));
                } else {
                    let text = records.cell();
                    let place = || block.place(self.file, cell_start..records.at);
                    match field {
                        // A separator may trail the row.
                        None if !text.is_empty() => break true,
                        _ if text.len() > MAX_CELL_BYTES => {
                            batch.report(|| too_long().at(&place()))
                        }
                        Some(Some((column, own, _)))
                            if !text.is_empty()
                                && !reading.null_markers.iter().any(|marker| *marker == text) =>
                        {
                            match spelling::read(&text, own, self.layout, self.value_parser) {
                                Ok((value, is_guess)) => {
                                    batch.set(*column, &value);
                                    if is_guess {
                                        guesses.note(Guess::DecimalComma, place);
                                    }
                                }
                                Err(error) => batch.report(|| error.at(&place())),
                            }
                        }
                        _ => {}
                    }
                }
                if !records.has_more() {
                    break count < fields.len();
                }
            };
            if is_ragged {
                count += if records.has_more() {
                    records.cells().len()
                } else {
                    0
                };
                batch.report(|| {
                    self.ragged(count)
                        .at(&block.place(self.file, start..records.at))
                });
            }
            visit(start..records.at);
            records.next_line();
        }
        (batch, guesses)
    }

    fn ragged(&self, cells: usize) -> Diagnostic {
        let columns = self.destination.fields.len();
        Diagnostic::error(format!(
            "this row has {}, but the header has {columns}",
            counted(cells, "cell")
        ))
        .with_hint(if cells > columns {
            message![
                "put a cell that holds the separator in double quotes; ",
                Setting::Delimiter,
                " and ",
                Setting::SkipLines,
                " say how the file is laid out"
            ]
        } else {
            "leave a missing value empty, but keep its separator".into()
        })
    }
}

fn too_long() -> Diagnostic {
    Diagnostic::error(format!(
        "this cell is longer than the limit of {} MiB",
        MAX_CELL_BYTES >> 20
    ))
    .with_hint("a quote may have been left open")
}
