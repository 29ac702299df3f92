//! Tells from the start of a file what separates its cells, and where its header is.

use std::borrow::Cow;
use std::ops::Range;

use hashbrown::HashSet;

use super::records::Records;
use crate::ir::{Diagnostic, Diagnostics, Place, Setting, counted, message};
use crate::syntax::Reading;

const SAMPLE: usize = 200;
const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];

pub struct Layout {
    pub delimiter: u8,
    pub names: Vec<String>,
    /// The header, or else the first row.
    pub header: Range<usize>,
    pub has_header: bool,
    /// Where the rows start, and on which line.
    pub rows: (usize, usize),
    pub has_decimal_commas: bool,
    /// Whether a space follows each separator, as people type it.
    pub is_spaced: bool,
}

struct Line<'a> {
    cells: Vec<Cow<'a, str>>,
    range: Range<usize>,
    number: usize,
    next: (usize, usize),
}

impl Line<'_> {
    fn filled(&self) -> usize {
        self.cells
            .iter()
            .filter(|cell| !cell.trim().is_empty())
            .count()
    }

    fn has_number(&self) -> bool {
        self.cells.iter().any(|cell| is_number(cell))
    }
}

fn is_number(cell: &str) -> bool {
    cell.starts_with(|first: char| first.is_ascii_digit() || first == '-')
        && cell
            .replace(',', ".")
            .parse::<f64>()
            .is_ok_and(f64::is_finite)
}

/// The first lines that are not empty, after those that are to be skipped.
fn sample(text: &str, delimiter: u8, skipped: usize) -> Vec<Line<'_>> {
    let mut records = Records {
        text,
        delimiter,
        at: 0,
        line: 1,
    };
    let mut lines = Vec::new();
    while !records.is_done() && lines.len() < SAMPLE {
        let start = records.at;
        let number = records.line;
        let cells = records.cells();
        let range = start..records.at;
        while !records.is_done() && !matches!(text.as_bytes()[records.at], b'\n' | b'\r') {
            records.at += 1;
        }
        records.next_line();
        let line = Line {
            cells,
            range,
            number,
            next: (records.at, records.line),
        };
        lines.extend((number > skipped && line.filled() > 0).then_some(line));
    }
    lines
}

/// The commonest number of cells, and how many lines have it.
fn width(lines: &[Line]) -> (usize, usize) {
    let count = |width: usize| {
        lines
            .iter()
            .filter(|line| line.cells.len() == width)
            .count()
    };
    lines
        .iter()
        .map(|line| (count(line.cells.len()), line.cells.len()))
        .max()
        .map_or((0, 0), |(count, width)| (width, count))
}

/// The delimiter that the extension suggests, unless another one splits more lines, the header
/// included, into the same number of cells.
fn delimiter(text: &str, usual: u8, skipped: usize) -> u8 {
    let score = |delimiter: u8| {
        let lines = sample(text, delimiter, skipped);
        let (width, count) = width(&lines);
        let has_header = lines
            .iter()
            .find(|line| line.cells.len() > 1)
            .is_some_and(|line| !line.has_number() || line.number == lines[0].number);
        let is_even = width > 1
            && has_header
            && lines.iter().filter(|line| line.cells.len() > 1).count() * 2 >= lines.len();
        // In `1;2,5` a comma splits every line as evenly as the semicolon does. Numbers with
        // decimal commas then speak for the semicolon.
        let has_decimals = delimiter == b';'
            && lines
                .iter()
                .flat_map(|line| &line.cells)
                .any(|cell| cell.contains(',') && is_number(cell));
        let splits_first = lines.first().is_some_and(|line| line.cells.len() == width);
        (
            if is_even { count } else { 0 },
            splits_first && is_even,
            has_decimals && is_even,
            delimiter == usual,
            width,
        )
    };
    DELIMITERS
        .into_iter()
        .max_by_key(|&delimiter| score(delimiter))
        .unwrap_or(usual)
}

impl Layout {
    pub fn of(
        file: &str,
        text: &str,
        usual: u8,
        reading: &Reading,
        diagnostics: &mut Diagnostics,
    ) -> Result<Self, Diagnostic> {
        let place = |range: &Range<usize>| Place::excerpt(file, 1, text, range.clone());
        let declared = match text.as_bytes() {
            [
                b's',
                b'e',
                b'p',
                b'=',
                delimiter @ ..0x80,
                b'\r' | b'\n',
                ..,
            ] => Some(*delimiter),
            _ => None,
        };
        let skipped = reading
            .skip_lines
            .unwrap_or(usize::from(declared.is_some()));
        let delimiter = reading
            .delimiter
            .or(declared)
            .unwrap_or_else(|| delimiter(text, usual, skipped));
        if delimiter != usual && reading.delimiter.or(declared).is_none() {
            diagnostics.add(Diagnostic::notice(message![
                format!(
                    "{file}: the cells are taken to be separated by {:?}; ",
                    char::from(delimiter)
                ),
                Setting::Delimiter,
                " overrides this"
            ]));
        }
        let lines = sample(text, delimiter, skipped);
        let (width, _) = width(&lines);
        let is_title = |line: &Line| {
            width > 1
                && (line.filled() == 1 && !line.cells[0].is_empty()
                    || line.cells[0].starts_with('#') && line.cells.len() != width)
        };
        let before_gap = lines
            .windows(2)
            .take(5)
            .position(|pair| pair[0].next.1 < pair[1].number)
            .filter(|&last| {
                lines[..=last]
                    .iter()
                    .all(|line| line.filled() < lines[last + 1].filled())
            });
        let titles = before_gap.map_or_else(
            || lines.iter().take_while(|line| is_title(line)).count(),
            |last| last + 1,
        );
        let is_header = |line: &Line| {
            line.filled() > 1 && !line.has_number() && line.cells.len().abs_diff(width) <= 1
        };
        let titles = if reading.skip_lines.is_none() && lines.get(titles).is_some_and(is_header) {
            titles
        } else {
            0
        };
        let Some((first, rest)) = lines[titles..].split_first() else {
            return Err(Diagnostic::error(format!("{file}:1: the file is empty"))
                .in_file(file, Some(1))
                .with_hint("its first line must name the columns"));
        };
        if titles > 0 {
            let warning = Diagnostic::warning(format!(
                "this is taken for the header, and {} above it for a title",
                counted(titles, "line")
            ));
            diagnostics.add(warning.at(&place(&first.range)).with_hint(message![
                Setting::SkipLines,
                " N says how many lines stand above the header"
            ]));
        }
        let is_like_data = first.has_number()
            && rest.first().is_none_or(|second| {
                first
                    .cells
                    .iter()
                    .zip(&second.cells)
                    .all(|(own, below)| !is_number(own) || is_number(below) || below.is_empty())
            });
        if is_like_data && reading.has_header.is_none() {
            let error = Diagnostic::error(
                "this first line looks like a row, and not like the names of the columns",
            )
            .at(&place(&first.range));
            return Err(error.with_hint(message![
                "pass ",
                Setting::NoHeader,
                " if it is a row, or ",
                Setting::Header,
                " if it names the columns"
            ]));
        }

        let has_header = reading.has_header != Some(false);
        let is_used = |column: usize| {
            lines[titles..].iter().any(|line| {
                line.cells
                    .get(column)
                    .is_some_and(|cell| !cell.trim().is_empty())
            })
        };
        let count = (0..first.cells.len())
            .rfind(|&column| !has_header || is_used(column))
            .map_or(0, |last| last + 1);
        let mut names = Vec::new();
        let mut seen = HashSet::new();
        for (cell, position) in first.cells[..count].iter().zip(1..) {
            let given = cell.trim();
            let wanted = if !has_header {
                position.to_string()
            } else if given.is_empty() {
                format!("column{position}")
            } else {
                given.into()
            };
            let name = if seen.insert(wanted.to_lowercase()) {
                wanted
            } else {
                format!("{wanted}_{position}")
            };
            if has_header && name != given {
                let warning = Diagnostic::warning(format!(
                    "column {position} has no name of its own, and is called `{name}`"
                ))
                .at(&place(&first.range));
                diagnostics.add(warning.with_hint(message![
                    "to name the columns yourself, declare the relation and pass ",
                    Setting::SkipLines,
                    " 1 ",
                    Setting::NoHeader
                ]));
            }
            names.push(name);
        }
        let has_decimal_commas = delimiter != b','
            && lines
                .iter()
                .flat_map(|line| &line.cells)
                .any(|cell| cell.contains(',') && is_number(&cell.replace('.', "")));
        let later_cells = lines[titles..]
            .iter()
            .flat_map(|line| &line.cells[1..])
            .filter(|cell| !cell.is_empty());
        let is_spaced = count > 1
            && !rest.is_empty()
            && reading.delimiter.is_none()
            && later_cells.into_iter().all(|cell| cell.starts_with(' '));
        if is_spaced {
            let warning = Diagnostic::warning(
                "a space follows each separator, and is taken for a part of it",
            )
            .at(&place(&first.range));
            diagnostics.add(warning.with_hint(message![
                "with ",
                Setting::Delimiter,
                ", cells keep their spaces"
            ]));
        }
        let rows = if has_header {
            first.next
        } else {
            (first.range.start, first.number)
        };
        Ok(Self {
            delimiter,
            names,
            header: first.range.clone(),
            has_header,
            rows,
            has_decimal_commas,
            is_spaced,
        })
    }
}
