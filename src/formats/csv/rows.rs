//! Reads the rows of one block.

use std::collections::BTreeMap;
use std::ops::Range;

use super::blocks::{MAX_RECORD_BYTES, too_long_row};
use super::layout::Layout;
use super::records::Block;
use super::{Records, spelling};
use crate::base::{Diagnostic, Place, Setting, Topic, counted, message};
use crate::formats::batch::{Batch, Destination};
use crate::table::{Cell, ParsedValue, ValueParser, is_own_spelling, other_spelling};
use crate::value::{ColumnType, DateOrder, Feature, TypeKind, only_date_order};

const MAX_CELL_BYTES: usize = 1 << 26;
const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

pub struct RowParser<'a> {
    pub file: &'a str,
    pub layout: &'a Layout,
    pub header: &'a str,
    pub destination: &'a Destination,
    pub value_parser: ValueParser<'a>,
}

/// What the reader takes for granted, and warns of.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Guess {
    EmptyRow,
    RepeatedHeader,
    DecimalComma,
    ShortRow,
    Comment,
    CellAcrossRows,
    DayFirst,
    MonthFirst,
    /// A value is read that its database would not take as it is spelled.
    OtherSpelling,
}

impl Guess {
    fn warning(self) -> Diagnostic {
        match self {
            Self::EmptyRow => Diagnostic::warning("an empty row is skipped")
                .about(Topic::IrregularRow)
                .with_hint(message![
                    Setting::KeepEmptyRows,
                    " reads it as a row of nulls"
                ]),
            Self::RepeatedHeader => {
                Diagnostic::warning("the header stands here again, and is skipped")
                    .with_hint(message![Setting::Header, " reads it as a row"])
            }
            Self::ShortRow => Diagnostic::warning(
                "this row ends early, and its missing cells are null",
            )
            .about(Topic::IrregularRow)
            .with_hint(
                "check that the file is whole, and that no cell holds a line break outside quotes",
            ),
            Self::Comment => Diagnostic::warning("this line is skipped as a comment")
                .with_hint(message![Setting::Comment, " says what starts a comment"]),
            Self::CellAcrossRows => {
                Diagnostic::warning("this quoted cell holds what looks like whole rows").with_hint(
                    message![Setting::Quote, " none takes quotes for parts of the cells"],
                )
            }
            Self::DayFirst | Self::MonthFirst => Diagnostic::warning(format!(
                "this date can only have its {} first, though another has it second",
                if self == Self::DayFirst {
                    "day"
                } else {
                    "month"
                }
            ))
            .with_hint(message![
                "one of them is mistyped; ",
                Setting::DateOrder,
                " finds all that are"
            ]),
            Self::OtherSpelling => other_spelling(),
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

    pub fn warnings(mut self) -> impl Iterator<Item = Diagnostic> {
        // Only the two orders together are odd, and then the rarer one is.
        let mut orders = [Guess::DayFirst, Guess::MonthFirst]
            .map(|order| (self.0.get(&order).map_or(0, |(_, count)| *count), order));
        orders.sort();
        self.0.remove(&orders[1].1);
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
    pub fn reason_to_skip(&self, records: &Records) -> Option<Guess> {
        let rest = &records.text.as_bytes()[records.at..];

        if rest[0] == self.value_parser.reading.comment.unwrap_or(b'#') && self.is_comment(records)
        {
            return Some(Guess::Comment);
        }
        let ends_at = |length: usize| matches!(rest.get(length), None | Some(b'\n' | b'\r'));
        let blanks = rest
            .iter()
            .take_while(|&&byte| byte == records.dialect.delimiter || byte == b' ')
            .count();
        let delimiters = memchr::memchr_iter(records.dialect.delimiter, &rest[..blanks]);
        let is_row = self.value_parser.reading.keep_empty_rows
            && delimiters.count() + 1 >= self.layout.names.len();
        // Files that were joined with `cat` each bring their byte-order mark.
        let mark = if rest.starts_with(BYTE_ORDER_MARK) {
            BYTE_ORDER_MARK.len()
        } else {
            0
        };
        let repeats = self.layout.has_header
            && (self.layout.names.len() > 1 || mark > 0)
            && rest[mark..].starts_with(self.header.as_bytes())
            && ends_at(mark + self.header.len());
        if ends_at(blanks) && !is_row {
            Some(Guess::EmptyRow)
        } else {
            (repeats && self.value_parser.reading.has_header.is_none())
                .then_some(Guess::RepeatedHeader)
        }
    }

    /// Whether a line that starts with the sign for comments is one. A cell such as `#1` may start so too.
    fn is_comment(&self, records: &Records) -> bool {
        let line = records.text[records.at..]
            .lines()
            .next()
            .unwrap_or_default();
        let width = Records::new(line, records.dialect).cells().len();
        self.value_parser.reading.comment.is_some()
            || width != self.layout.names.len() && (width == 1 || line.starts_with("# "))
            || self.layout.has_comments && line.starts_with("# ")
    }

    /// `visit` gets the place in the block of each row.
    pub fn parse(&self, block: &Block, mut visit: impl FnMut(Range<usize>)) -> (Batch, Guesses) {
        let mut batch = Batch::default();
        let mut guesses = Guesses::default();
        let reading = self.value_parser.reading;
        let mut records = Records {
            text: &block.text,
            dialect: self.layout.dialect,
            at: 0,
            line: block.first_line,
        };
        let fields = &self.destination.fields;
        while !records.is_done() {
            let start = records.at;
            if let Some(guess) = self.reason_to_skip(&records) {
                records.cells();
                // In a file of one column, an empty line between rows could be a null.
                let is_blank_line = start == records.at
                    && (fields.len() > 1 || block.text[start..].trim().is_empty());
                if !is_blank_line && (guess != Guess::Comment || reading.comment.is_none()) {
                    guesses.note(guess, || block.place(self.file, start..records.at));
                }
                records.next_line();
                continue;
            }
            batch.start_row_on(records.line, self.destination);
            let mut count = 0;
            let is_ragged = loop {
                let field = fields.get(count);
                let cell_start = records.at;
                count += 1;
                let text = records.cell();
                let place = || block.place(self.file, cell_start..records.at);
                match field {
                    // A separator may trail the row.
                    None if !text.is_empty() => break true,
                    _ if text.len() > MAX_CELL_BYTES => batch.report(|| too_long().at(&place())),
                    Some(Some((column, own))) => {
                        let is_quoted = records.text.as_bytes().get(cell_start) == Some(&b'"');
                        match self.read_cell(
                            &text,
                            is_quoted,
                            batch.rows - 1,
                            (*column, own),
                            &mut batch,
                        ) {
                            Ok((cell, guess)) => {
                                batch.set(*column, &ParsedValue::Cell(cell));
                                if let Some(guess) = guess {
                                    guesses.note(guess, place);
                                }
                            }
                            Err(error) => batch.report(|| error.at(&place())),
                        }
                    }
                    _ => {}
                }
                if !records.has_more() {
                    if count < fields.len() {
                        guesses.note(Guess::ShortRow, || {
                            block.place(self.file, start..records.at)
                        });
                    }
                    break false;
                }
            };
            if is_ragged {
                count += records.skip_further_cells();
                batch.report(|| {
                    self.ragged(count)
                        .at(&block.place(self.file, start..records.at))
                });
            }
            if records.at - start > MAX_RECORD_BYTES {
                batch.report(|| too_long_row().at(&block.place(self.file, start..start + 1)));
            }
            visit(start..records.at);
            records.next_line();
        }
        (batch, guesses)
    }

    /// The value of a cell in this row of the batch, and what that takes for granted.
    #[inline(always)]
    pub fn read_cell(
        &self,
        text: &str,
        is_quoted: bool,
        row: usize,
        (column, own): (usize, &ColumnType),
        batch: &mut Batch,
    ) -> Result<(Cell, Option<Guess>), Diagnostic> {
        let reading = self.value_parser.reading;
        let is_null = text.is_empty()
            && !(is_quoted && self.layout.has_empty_texts && takes_empty_texts(own));
        if is_null || reading.null_markers.iter().any(|marker| marker == text) {
            return Ok((Cell::NULL, None));
        }
        if self.destination.needs_only_nulls(column) {
            return Ok((Cell::ZERO, None));
        }
        if is_quoted
            && reading.quotes_texts
            && own.kind == TypeKind::Any
            && self.value_parser.dictionary.plain_number(text).is_some()
        {
            return Ok((batch.texts.intern(text), None));
        }
        let (value, is_guess) = match spelling::read(text, own, self.layout, self.value_parser) {
            Ok(read) => read,
            Err(error) => {
                return Ok((
                    ValueParser::or_misfit(Err(error), text, own)?.intern(&mut batch.texts),
                    None,
                ));
            }
        };
        let cell = value.intern(&mut batch.texts);
        let guess = match value {
            _ if own.dialect.has(Feature::StrictColumns)
                && reading.decimal_comma.is_none()
                && reading.date_order.is_none()
                && !is_own_spelling(text, own) =>
            {
                Some(Guess::OtherSpelling)
            }
            _ if is_guess => Some(Guess::DecimalComma),
            ParsedValue::Cell(_)
                if own.has_bare_cells
                    && text.ends_with('0')
                    && let Some((_, fraction)) = text.split_once('.') =>
            {
                if reading.decimal_comma.is_none() {
                    batch.note_written_scale(row, column, fraction.len());
                }
                None
            }
            ParsedValue::Text(_)
                if is_quoted
                    && self.layout.dialect.delimiter == b'\t'
                    && text.contains('\n')
                    && text.matches('\t').count() + 1 >= self.layout.names.len().max(2) =>
            {
                Some(Guess::CellAcrossRows)
            }
            ParsedValue::Text(_)
                if own.kind.is_temporal()
                    && reading.date_order.is_none()
                    && text.as_bytes().get(4) != Some(&b'-') =>
            {
                only_date_order(text).map(|order| {
                    if order == DateOrder::DayFirst {
                        Guess::DayFirst
                    } else {
                        Guess::MonthFirst
                    }
                })
            }
            _ => None,
        };
        Ok((cell, guess))
    }

    fn ragged(&self, cells: usize) -> Diagnostic {
        let error = Diagnostic::error(format!(
            "this row has {}, but the header has {}",
            counted(cells, "cell"),
            self.destination.fields.len()
        ));
        error.with_hint(message![
            "put a cell that holds the separator in double quotes; ",
            Setting::Delimiter,
            " and ",
            Setting::SkipLines,
            " say how the file is laid out"
        ])
    }
}

fn too_long() -> Diagnostic {
    Diagnostic::error(format!(
        "this cell is longer than the limit of {} MiB",
        MAX_CELL_BYTES >> 20
    ))
    .with_hint("a quote may have been left open")
}

/// In a column of numbers or dates, `""` can only mean null. PostgreSQL rejects it all the same.
pub(super) fn takes_empty_texts(column: &ColumnType) -> bool {
    matches!(
        column.kind,
        TypeKind::Any | TypeKind::Text | TypeKind::PaddedText | TypeKind::Opaque
    ) || column.dialect.has(Feature::RichTypes)
}
