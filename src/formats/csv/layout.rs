//! Tells from the start of a file what separates its cells, and where its header is.

use std::borrow::Cow;
use std::ops::Range;

use hashbrown::HashSet;

use super::dialect::Quoting;
use super::empty_texts::tells_empty_texts;
use super::{CsvDialect, Records};
use crate::base::{Diagnostic, Diagnostics, Place, Setting, counted, message};
use crate::ir::MAX_COLUMNS;
use crate::value::{Reading, SpelledNumber};

const SAMPLE: usize = 200;
/// A text of this size is only the start of its file.
const SAMPLED_BYTES: usize = 1 << 19;
const DELIMITERS: [u8; 4] = [b',', b';', b'\t', b'|'];

pub struct Layout {
    pub dialect: CsvDialect,
    pub names: Vec<String>,
    /// The header, or else the first row.
    pub header: Range<usize>,
    pub has_header: bool,
    /// Where the rows start, and on which line.
    pub rows: (usize, usize),
    pub has_decimal_commas: bool,
    /// Whether comment lines stand above the header.
    pub has_comments: bool,
    /// Whether `""` is the empty text, and only an empty cell is null.
    pub has_empty_texts: bool,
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

    fn is_comment(&self, text: &str, mark: u8) -> bool {
        text.as_bytes()[self.range.start] == mark
    }

    /// Whether it underlines a header, as the shells of SQL Server and Oracle do. Lone dashes may be cells.
    fn is_ruler(&self) -> bool {
        let mut cells = self.cells.iter().map(|cell| cell.trim());
        cells
            .clone()
            .all(|cell| !cell.is_empty() && cell.bytes().all(|byte| byte == b'-'))
            && cells.any(|cell| cell.len() > 1)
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
fn sample(text: &str, dialect: CsvDialect, skipped: usize) -> Vec<Line<'_>> {
    let mut records = Records::new(text, dialect);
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
    let widths = || lines.iter().map(|line| line.cells.len());
    let count = |width: usize| widths().filter(|&own| own == width).count();
    lines
        .iter()
        .map(|line| (count(line.cells.len()), line.cells.len()))
        .max()
        .map_or((0, 0), |(count, width)| (width, count))
}

/// The delimiter that the extension suggests, unless another one splits more lines, the header
/// included, into the same number of cells.
fn delimiter(text: &str, quoting: CsvDialect, usual: u8, skipped: usize) -> u8 {
    let score = |delimiter: u8| {
        let mut lines = sample(
            text,
            CsvDialect {
                delimiter,
                ..quoting
            },
            skipped,
        );
        if lines.iter().any(|line| !line.is_comment(text, b'#')) {
            lines.retain(|line| !line.is_comment(text, b'#'));
        }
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

/// The dialect that the options give, and otherwise the first in which the text is sound.
fn dialect(
    text: &str,
    given: Option<u8>,
    usual: u8,
    skipped: usize,
    reading: &Reading,
) -> CsvDialect {
    let quote = (!reading.no_quotes).then(|| reading.quote.unwrap_or(b'"'));
    let with_escape = |escape: Option<u8>| {
        let quoting = CsvDialect {
            delimiter: usual,
            quote,
            escape: escape.filter(|&escape| Some(escape) != quote),
            is_spaced: reading.skips_space,
        };
        let unspaced = CsvDialect {
            delimiter: given.unwrap_or_else(|| delimiter(text, quoting, usual, skipped)),
            ..quoting
        };
        let spaced = CsvDialect {
            is_spaced: true,
            ..unspaced
        };
        if reading.delimiter.is_none() && is_spaced(text, spaced, skipped) {
            spaced
        } else {
            unspaced
        }
    };
    let is_sound = |dialect: CsvDialect| match dialect.scan(text.as_bytes()) {
        Quoting::Fine(_) => true,
        // The sample of a long file may end within a cell.
        Quoting::Unclosed { quote, .. } => quote > text.len() / 2 && text.len() >= SAMPLED_BYTES,
        Quoting::TextAfterClose { .. } => false,
    };
    let stated = with_escape(reading.escape);
    let is_plain_table =
        stated.delimiter == b'\t' && reading.quote.is_none() && has_equal_tabs(text, skipped);
    if reading.escape.is_none()
        && !is_sound(stated)
        && text.contains("\\\"")
        && let escaped = with_escape(Some(b'\\'))
        && is_sound(escaped)
    {
        return escaped;
    }
    if is_plain_table && (!is_sound(stated) || has_cell_across_lines(text, stated)) {
        CsvDialect {
            quote: None,
            ..stated
        }
    } else {
        stated
    }
}

/// Whether each line has as many tabs as the first, which has some.
fn has_equal_tabs(text: &str, skipped: usize) -> bool {
    let mut tabs = text
        .lines()
        .skip(skipped)
        .take(text.lines().count() - usize::from(text.len() >= SAMPLED_BYTES))
        .filter(|line| !line.is_empty())
        .map(|line| line.matches('\t').count());
    tabs.next()
        .is_some_and(|first| first > 0 && tabs.all(|count| count == first))
}

fn has_cell_across_lines(text: &str, dialect: CsvDialect) -> bool {
    let mut lines = text.lines().filter(|line| line.contains('"'));
    lines.any(|line| {
        matches!(dialect.scan(line.as_bytes()), Quoting::Unclosed { .. })
            && !(text.len() >= SAMPLED_BYTES && text.ends_with(line))
    })
}

/// Whether a space follows each separator that a cell follows.
fn is_spaced(text: &str, spaced: CsvDialect, skipped: usize) -> bool {
    let lines = sample(text, spaced, skipped);
    let rows = || {
        lines
            .iter()
            .filter(|line| line.cells.len() > 1 && !line.is_comment(text, b'#'))
    };
    let has_its_spaces = |line: &Line| {
        let mut records = Records {
            at: line.range.start,
            ..Records::new(text, spaced)
        };
        records.cell();
        while records.has_more() {
            // Below the first line, a writer may have left the space out before a quote.
            let has_space = text[..records.at].ends_with(' ')
                || text[records.at..].starts_with('"')
                    && rows()
                        .next()
                        .is_some_and(|first| first.number < line.number);
            if !records.cell().is_empty() && !has_space {
                return false;
            }
        }
        true
    };
    rows().count() > 1
        && rows().any(|line| line.cells[1..].iter().any(|cell| !cell.is_empty()))
        && rows().all(has_its_spaces)
}

/// How many of the lines are a title or comments above the header.
fn title_lines(lines: &[Line], text: &str, reading: &Reading) -> usize {
    let comments = lines
        .iter()
        .take_while(|line| line.is_comment(text, reading.comment.unwrap_or(b'#')))
        .count();
    if reading.comment.is_some() {
        return comments;
    }
    let (width, _) = width(&lines[comments.min(lines.len().saturating_sub(1))..]);
    let is_header =
        |line: &Line| line.filled() > 1 && !line.has_number() && line.cells.len() + 1 >= width;
    // A header may start with the sign too, but then it fits the rows, and a row follows it.
    let last_is_header = comments > 0
        && lines[comments - 1].cells.len() == width
        && !(lines.get(comments).is_some_and(is_header)
            && lines[comments..].iter().any(Line::has_number));
    let is_title = |line: &Line| width > 1 && line.filled() == 1 && !line.cells[0].is_empty();
    let mut pairs = lines.windows(2).take(5);
    let before_gap = pairs.position(|pair| pair[0].next.1 < pair[1].number);
    let before_gap = before_gap.filter(|&last| {
        let below = lines[last + 1].filled();
        lines[..=last].iter().all(|line| line.filled() < below)
    });
    let comments = comments - usize::from(last_is_header);
    let leading = lines[comments..].iter().take_while(|line| is_title(line));
    let titles = before_gap.map_or_else(|| comments + leading.count(), |last| last + 1);
    let fits = |line: &Line| {
        is_header(line) && line.cells.len() <= width + 1 || titles == comments && !line.has_number()
    };
    if reading.skip_lines.is_none() && lines.get(titles).is_some_and(fits) {
        titles
    } else {
        0
    }
}

/// A cell and its line, from a column such as `1.200`, `950`, `12.500` in a file from a country with decimal commas.
fn doubtful_point(rows: &[Line], columns: usize) -> Option<(String, Range<usize>)> {
    (0..columns).find_map(|column| {
        let cells = || {
            rows.iter()
                .filter_map(move |line| Some((line.cells.get(column)?.trim(), line)))
                .filter(|(cell, _)| !cell.is_empty())
        };
        let is_grouped = |cell: &str| {
            !cell.contains(',')
                && SpelledNumber::read(cell, ',').is_some_and(|number| number.unit.is_empty())
        };
        let has_other_shape = cells().any(|(cell, _)| cell.matches('.').count() != 1);
        let (cell, line) = cells()
            .find(|(cell, _)| cell.contains('.'))
            .filter(|_| has_other_shape && cells().all(|(cell, _)| is_grouped(cell)))?;
        Some((cell.into(), line.range.clone()))
    })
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
        let dialect = dialect(
            text,
            reading.delimiter.or(declared),
            usual,
            skipped,
            reading,
        );
        let delimiter = dialect.delimiter;
        if dialect.escape.is_some() && reading.escape.is_none() {
            diagnostics.add(Diagnostic::notice(message![
                format!("{file}: a backslash is taken to escape the quote after it; "),
                Setting::Escape,
                " overrides this"
            ]));
        }
        if dialect.quote.is_none() && !reading.no_quotes {
            diagnostics.add(Diagnostic::notice(message![
                format!(
                    "{file}: each line has all its cells, so quotes are taken for parts of them; "
                ),
                Setting::Quote,
                " overrides this"
            ]));
        }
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
        let lines = sample(text, dialect, skipped);
        let titles = title_lines(&lines, text, reading);
        let Some((first, rest)) = lines[titles..].split_first() else {
            return Err(Diagnostic::error(format!("{file}:1: the file is empty"))
                .in_file(file, Some(1))
                .with_hint("its first line must name the columns"));
        };
        if titles > 0 && reading.comment.is_none() {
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
                let mut pairs = first.cells.iter().zip(&second.cells);
                pairs.all(|(own, below)| !is_number(own) || is_number(below) || below.is_empty())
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
            let mut cells = lines[titles..]
                .iter()
                .filter_map(|line| line.cells.get(column));
            cells.any(|cell| !cell.trim().is_empty())
        };
        let count = (0..first.cells.len())
            .rfind(|&column| !has_header || is_used(column))
            .map_or(0, |last| last + 1);
        if count > MAX_COLUMNS {
            let error = Diagnostic::error(format!(
                "this line has more than the limit of {MAX_COLUMNS} columns"
            ));
            let start = first.range.start;
            return Err(error
                .at(&place(&(start..start + 1)))
                .with_hint("split the file, or check its line ends"));
        }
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
        if delimiter == b';'
            && reading.decimal_comma.is_none()
            && !has_decimal_commas
            && let Some((cell, line)) = doubtful_point(rest, count)
        {
            let warning = Diagnostic::warning(format!(
                "the point in `{cell}` is read as a decimal mark, though it could separate thousands"
            ));
            let (point, comma) = (Setting::DecimalPoint, Setting::DecimalComma);
            let warning = warning.at(&place(&line).narrowed_to(&cell));
            diagnostics.add(warning.with_hint(message![point, " or ", comma, " settles it"]));
        }
        if dialect.is_spaced && !reading.skips_space {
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
        let ruler = rest
            .first()
            .filter(|line| reading.has_header.is_none() && line.is_ruler());
        let rows = if let Some(ruler) = ruler {
            let warning = Diagnostic::warning("this line of dashes under the header is skipped");
            diagnostics.add(
                warning
                    .at(&place(&ruler.range))
                    .with_hint(message![Setting::Header, " reads it as a row"]),
            );
            ruler.next
        } else if has_header {
            first.next
        } else {
            (first.range.start, first.number)
        };
        let has_empty_texts =
            !reading.quotes_texts && tells_empty_texts(&text[rows.0..], dialect, names.len());
        Ok(Self {
            dialect,
            has_empty_texts,
            names,
            header: first.range.clone(),
            has_header,
            rows,
            has_decimal_commas,
            has_comments: titles > 0 && lines[0].is_comment(text, b'#'),
        })
    }
}
