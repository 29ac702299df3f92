//! The options of PostgreSQL's `COPY`, and how they split its data into cells.

use std::borrow::Cow;

use hashbrown::HashMap;

use crate::sql::{TokenCursor, unescaped};
use crate::value::SqlDialect;

#[derive(Clone)]
pub struct CopyFormat {
    delimiter: char,
    null: String,
    /// For CSV, its quote and what escapes that.
    quoting: Option<(char, char)>,
    pub has_header: bool,
}

impl Default for CopyFormat {
    fn default() -> Self {
        Self {
            delimiter: '\t',
            null: "\\N".into(),
            quoting: None,
            has_header: false,
        }
    }
}

impl CopyFormat {
    /// Reads the options in either of their syntaxes. None if one of them is not known.
    pub fn parse(mut options: TokenCursor) -> Option<Self> {
        let mut texts = HashMap::new();
        let mut is_csv = false;
        let mut has_header = false;
        while !options.is_done() {
            match options.eat_any(&[
                "with",
                "(",
                ")",
                ",",
                "format",
                "text",
                "csv",
                "freeze",
                "header",
                "delimiters",
                "delimiter",
                "null",
                "quote",
                "escape",
            ]) {
                Some("csv") => is_csv = true,
                Some(flag @ ("header" | "freeze")) => {
                    let is_off = options.eat_any(&["false", "off"]).is_some();
                    options.eat_any(&["true", "on", "match"]);
                    has_header |= flag == "header" && !is_off;
                }
                Some(option @ ("delimiters" | "delimiter" | "null" | "quote" | "escape")) => {
                    options.eat("as");
                    texts.insert(option.trim_end_matches('s'), options.name().ok()?.sql.text);
                }
                Some(_) => {}
                None => match options.name().ok()?.sql.text.as_str() {
                    "csv" => is_csv = true,
                    "text" => {}
                    _ => return None,
                },
            }
        }
        let sign = |option: &str, usual: char| {
            texts
                .get(option)
                .map_or(Some(usual), |text| text.parse().ok().filter(char::is_ascii))
        };
        let quote = sign("quote", '"')?;
        let usual_null = if is_csv { "" } else { "\\N" };
        let quoting = (quote, sign("escape", quote)?);
        Some(Self {
            delimiter: sign("delimiter", if is_csv { ',' } else { '\t' })?,
            null: texts.get("null").map_or(usual_null, String::as_str).into(),
            quoting: is_csv.then_some(quoting),
            has_header,
        })
    }

    /// The length of the first record of the data, without the end of its line.
    pub fn record_length(&self, data: &str) -> usize {
        self.end_of(data, |byte| byte == b'\n' || byte == b'\r')
    }

    /// The offset of the first byte that `ends` accepts, outside quotes and escapes.
    #[inline]
    fn end_of(&self, text: &str, ends: impl Fn(u8) -> bool) -> usize {
        let bytes = text.as_bytes();
        let mut is_quoted = false;
        let mut at = 0;
        while at < bytes.len() && (is_quoted || !ends(bytes[at])) {
            let own = char::from(bytes[at]);
            match self.quoting {
                None => at += usize::from(own == '\\'),
                Some((quote, escape)) if is_quoted && own == escape && escape != quote => at += 1,
                Some((quote, _)) => is_quoted ^= own == quote,
            }
            at += 1;
        }
        at.min(bytes.len())
    }

    /// The cells of a record as they are written.
    #[inline]
    pub fn cells<'a>(&self, record: &'a str) -> impl Iterator<Item = &'a str> {
        let mut rest = Some(record);
        std::iter::from_fn(move || {
            let text = rest?;
            let end = self.end_of(text, |byte| char::from(byte) == self.delimiter);
            rest = text.get(end + 1..);
            Some(&text[..end])
        })
    }

    /// The text of a cell. None for null.
    #[inline]
    pub fn text<'a>(&self, cell: &'a str) -> Option<Cow<'a, str>> {
        Some(match self.quoting {
            _ if cell == self.null => return None,
            None if cell.contains('\\') => {
                let bytes = unescaped(cell.as_bytes(), None, SqlDialect::Postgres);
                String::from_utf8_lossy(&bytes).into_owned().into()
            }
            Some((quote, escape)) if cell.contains(quote) => unquoted(cell, quote, escape).into(),
            _ => cell.into(),
        })
    }
}

fn unquoted(cell: &str, quote: char, escape: char) -> String {
    let mut text = String::new();
    let mut is_quoted = false;
    let mut characters = cell.chars().peekable();
    while let Some(character) = characters.next() {
        if let Some(escaped) = characters
            .next_if(|&next| is_quoted && character == escape && [quote, escape].contains(&next))
        {
            text.push(escaped);
        } else if character == quote {
            is_quoted = !is_quoted;
        } else {
            text.push(character);
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn csv_tells_null_from_the_empty_text() {
        let format = CopyFormat {
            delimiter: ',',
            null: String::new(),
            quoting: Some(('"', '"')),
            has_header: false,
        };
        let data = ",\"\",\"a,\n\"\"b\"\"\"\nnext";
        let cells: Vec<_> = format
            .cells(&data[..format.record_length(data)])
            .map(|cell| format.text(cell))
            .collect();
        assert_eq!(cells, [None, Some("".into()), Some("a,\n\"b\"".into())]);
    }
}
