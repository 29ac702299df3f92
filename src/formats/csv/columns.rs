//! Reads a regular block column by column, and passes over the cells that are not needed.
//!
//! A block is regular if each line is a row with all its cells, and no cell calls for a message.
//! Any other is read row by row.

use std::ops::Range;

use super::Records;
use super::bounds::{CellBounds, MAX_STRIP};
use super::digits::{number_in_one_word, short_number};
use super::records::Block;
use super::rows::RowParser;
use super::short_texts::ShortTexts;
use crate::base::with_wide_instructions;
use crate::formats::batch::Batch;
use crate::table::Cell;
use crate::value::{ColumnType, TypeKind};

/// Some whole lines of a block, with their cells found.
struct Strip<'a> {
    /// From the first of the lines to the end of the block.
    text: &'a str,
    starts: &'a [u32],
    width: usize,
    first_row: usize,
}

impl Strip<'_> {
    /// The batch's number for each row, and where the row has this field.
    #[inline]
    fn cells(&self, field: usize) -> impl Iterator<Item = (usize, Range<usize>)> {
        let is_last = field + 1 == self.width;
        let ranges = self.starts[field..].windows(2).step_by(self.width);
        let cells = ranges.map(move |pair| {
            let (start, end) = (pair[0] as usize, pair[1] as usize - 1);
            let has_return = is_last && end > start && self.text.as_bytes()[end - 1] == b'\r';
            start..end - usize::from(has_return)
        });
        (self.first_row..).zip(cells)
    }

    /// The field of each row: null if it is empty, and `Cell::UNREAD` where `read` gives nothing.
    #[inline(never)]
    fn map(&self, field: usize, mut read: impl FnMut(Range<usize>) -> Option<Cell>) -> Vec<Cell> {
        let (bytes, width) = (self.text.as_bytes(), self.width);
        let mut cells = vec![Cell::NULL; (self.starts.len() - 1) / width];
        let is_last = field + 1 == width;
        let starts = self.starts.chunks_exact(width);
        let rows = cells
            .iter_mut()
            .zip(starts.zip(self.starts[1..].chunks_exact(width)));
        assert!(
            field < width,
            "the loop can then index its rows without a test"
        );
        with_wide_instructions(
            #[inline(always)]
            move || {
                for (cell, (starts, ends)) in rows {
                    let (start, end) = (starts[field] as usize, ends[field] as usize - 1);
                    let end = end - usize::from(is_last && end > start && bytes[end - 1] == b'\r');
                    if start < end {
                        *cell = read(start..end).unwrap_or(Cell::UNREAD);
                    }
                }
            },
        );
        cells
    }
}

impl RowParser<'_> {
    /// None if the block is not regular.
    pub fn parse_columns(&self, block: &Block) -> Option<Batch> {
        let dialect = self.layout.dialect;
        if dialect.escape.is_some() || dialect.is_spaced || dialect.delimiter == 0 {
            return None;
        }
        let fields = &self.destination.fields;
        let mut batch = Batch::default();
        batch.lines.push((0, block.first_line));
        let mut bounds = CellBounds::new();
        let mut text = &block.text[..];
        while !text.is_empty() {
            let bytes = text.as_bytes();
            let length = if bytes.len() <= MAX_STRIP {
                bytes.len()
            } else {
                memchr::memrchr(b'\n', &bytes[..MAX_STRIP])? + 1
            };
            bounds.find(&bytes[..length], dialect).then_some(())?;
            let strip = Strip {
                text,
                starts: bounds.starts(),
                width: bounds.cells / bounds.lines,
                first_row: batch.rows,
            };
            (strip.width * bounds.lines == bounds.cells && self.has_only_rows(&strip))
                .then_some(())?;
            batch.start_rows(bounds.lines, self.destination);
            for (field, target) in fields.iter().enumerate() {
                if let Some((column, own)) = target {
                    // Room for the whole block, judged by its first lines.
                    let expected = if strip.first_row == 0 {
                        bounds.lines * (bytes.len() * 9 / 8 / length)
                    } else {
                        0
                    };
                    batch.columns[*column].reserve(expected);
                    self.read_column(&strip, field, (*column, own), &mut batch)?;
                }
            }
            text = &text[length..];
        }
        Some(batch)
    }

    fn has_only_rows(&self, strip: &Strip) -> bool {
        let fields = self.destination.fields.len();
        let mut records = Records::new(strip.text, self.layout.dialect);
        let bytes = strip.text.as_bytes();
        let may_repeat_header = self
            .header
            .starts_with(|first: char| first.is_ascii_digit());
        let is_row = |row: usize| {
            records.at = strip.starts[row * strip.width] as usize;
            let end = bytes.get(strip.starts[(row + 1) * strip.width] as usize - 1);
            end != Some(&self.layout.dialect.delimiter)
                && (bytes[records.at].is_ascii_digit() && !may_repeat_header
                    || self.reason_to_skip(&records).is_none())
        };
        // A separator may trail each row.
        (strip.width == fields
            || strip.width == fields + 1 && strip.cells(fields).all(|(_, cell)| cell.is_empty()))
            && (0..(strip.starts.len() - 1) / strip.width).all(is_row)
    }

    /// A first pass takes the cells that are most usual for the column's type, and a second one the rest.
    fn read_column(
        &self,
        strip: &Strip,
        field: usize,
        target @ (column, own): (usize, &ColumnType),
        batch: &mut Batch,
    ) -> Option<()> {
        let reading = self.value_parser.reading;
        let bytes = strip.text.as_bytes();
        let is_bare = own.kind == TypeKind::Any;
        let takes_fractions = reading.decimal_comma.is_none()
            && !self.layout.has_decimal_commas
            && own.kind != TypeKind::Integer;
        let takes_numbers = !own.is_stated
            && (is_bare
                || matches!(
                    own.kind,
                    TypeKind::Integer | TypeKind::Decimal | TypeKind::Float
                ));
        let takes_dates = !own.is_stated && (is_bare || own.kind == TypeKind::Date);
        let is_plain = |cell: &Range<usize>| {
            Some(bytes[cell.start]) != self.layout.dialect.quote
                && !reading
                    .null_markers
                    .iter()
                    .any(|marker| *marker.as_bytes() == bytes[cell.clone()])
        };
        let may_be_marker = reading
            .null_markers
            .iter()
            .any(|marker| marker.starts_with(|first: char| first.is_ascii_digit()));
        let is_text = |cell: &Range<usize>| {
            own.is_stated
                || own.kind == TypeKind::Text
                || is_bare
                    && bytes[cell.start].is_ascii_alphabetic()
                    && reading.date_order.is_none()
        };
        let first = strip
            .cells(field)
            .map(|(_, cell)| cell)
            .find(|cell| !cell.is_empty());
        let starts_with_date = first
            .clone()
            .is_some_and(|cell| Cell::of_date_text(&bytes[cell]).is_some());

        let mut has_fractions = false;
        let mut cells = if self.destination.needs_only_nulls(column) {
            strip.map(field, |cell| is_plain(&cell).then_some(Cell::ZERO))
        } else if takes_dates && starts_with_date && !may_be_marker {
            strip.map(
                field,
                #[inline(always)]
                move |cell| Cell::of_date_text(&bytes[cell]),
            )
        } else if first.as_ref().is_some_and(is_text) {
            let mut known = ShortTexts::new();
            strip.map(
                field,
                #[inline(always)]
                |cell| {
                    known.get_or_read(bytes, cell.clone(), || {
                        (is_text(&cell) && is_plain(&cell))
                            .then(|| batch.texts.intern(&strip.text[cell]))
                    })
                },
            )
        } else if takes_numbers && !may_be_marker {
            let found_fractions = &mut has_fractions;
            strip.map(
                field,
                #[inline(always)]
                move |cell| {
                    let (number, scale) = number_in_one_word(bytes, cell)?;
                    if scale > 0 {
                        *found_fractions = true;
                    }
                    (scale == 0 || takes_fractions).then_some(number)
                },
            )
        } else {
            strip.map(field, |_| None)
        };

        let notes_scales = is_bare && own.has_bare_cells;
        if has_fractions && notes_scales || Cell::has_unread(&cells) {
            for (value, (row, cell)) in cells
                .iter_mut()
                .zip(strip.cells(field))
                .filter(|(value, _)| !value.is_null())
            {
                if *value == Cell::UNREAD {
                    let number = || {
                        short_number(bytes, cell.clone())
                            .filter(|&(_, scale)| scale == 0 || takes_fractions)
                    };
                    if is_text(&cell) && is_plain(&cell) {
                        *value = batch.texts.intern(&strip.text[cell]);
                        continue;
                    } else if takes_numbers
                        && is_plain(&cell)
                        && let Some((number, _)) = number()
                    {
                        *value = number;
                    } else {
                        *value = self.read_unusual_cell(&strip.text[cell], row, target, batch)?;
                        continue;
                    }
                }
                if notes_scales
                    && bytes[cell.end - 1] == b'0'
                    && !is_text(&cell)
                    && let Some(scale) = bytes[cell].iter().rev().position(|&byte| byte == b'.')
                {
                    batch.note_written_scale(row, column, scale);
                }
            }
        }
        batch.columns[column].extend(cells);
        Some(())
    }

    /// Reads the cell as in any row. None if that calls for a message.
    #[inline(never)]
    fn read_unusual_cell(
        &self,
        written: &str,
        row: usize,
        target: (usize, &ColumnType),
        batch: &mut Batch,
    ) -> Option<Cell> {
        let text = Records::new(written, self.layout.dialect).cell();
        let (cell, guess) = self
            .read_cell(&text, written.starts_with('"'), row, target, batch)
            .ok()?;
        guess.is_none().then_some(cell)
    }
}
