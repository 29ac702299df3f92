//! Whether a file tells the empty text from null.

use super::dialect::CsvDialect;
use super::records::Records;

/// A writer that quotes only where it must has a reason to write `""`. One that quotes every text
/// writes null so too, unless it also has empty cells. In a file of one column, `""` is how most
/// writers keep a null from being an empty line.
pub(super) fn tells_empty_texts(rows: &str, dialect: CsvDialect, columns: usize) -> bool {
    let Some(quote) = dialect.quote.map(char::from) else {
        return false;
    };
    if columns < 2 {
        return false;
    }
    if !rows.contains(quote) {
        return true;
    }
    let signs = [
        char::from(dialect.delimiter),
        quote,
        ',',
        ';',
        '\t',
        '|',
        '\n',
        '\r',
    ];
    let mut records = Records::new(rows, dialect);
    let mut quotes_needlessly = false;
    while !records.is_done() {
        let line_start = records.at;
        for field in 0.. {
            let start = records.at;
            let cell = records.cell();
            let is_quoted = rows[start..records.at].starts_with(quote);
            let has_more = records.has_more();
            let is_blank_line = records.at == line_start;
            if cell.is_empty() && !is_quoted && field < columns && !is_blank_line {
                return true;
            }
            quotes_needlessly |= is_quoted
                && cell.starts_with(char::is_alphanumeric)
                && !cell.contains(signs)
                && !cell.contains(' ');
            if !has_more {
                break;
            }
        }
        // Broken quoting is reported when the rows are read.
        if !rows[records.at..].starts_with(['\n', '\r']) {
            break;
        }
        records.next_line();
    }
    !quotes_needlessly
}
