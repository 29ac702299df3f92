//! Splits text into records and cells, in place. `blocks` has checked its quoting.
//!
//! Splitting here, and not in the `csv` crate, keeps the place of each cell for messages and copies.

use std::borrow::Cow;
use std::ops::Range;

use super::CsvDialect;
use crate::base::{Place, line_of};
use crate::ir::MAX_COLUMNS;

pub struct Records<'a> {
    pub text: &'a str,
    pub dialect: CsvDialect,
    pub at: usize,
    pub line: usize,
}

impl<'a> Records<'a> {
    pub fn new(text: &'a str, dialect: CsvDialect) -> Self {
        Self {
            text,
            dialect,
            at: 0,
            line: 1,
        }
    }

    pub fn is_done(&self) -> bool {
        self.at >= self.text.len()
    }

    #[inline]
    fn ends_cell(&self, at: usize) -> bool {
        self.text
            .as_bytes()
            .get(at)
            .is_none_or(|&byte| self.dialect.ends_cell(byte))
    }

    #[inline(always)]
    pub fn cell(&mut self) -> Cow<'a, str> {
        let bytes = self.text.as_bytes();
        let start = self.at;
        let dialect = self.dialect;
        if let Some(escape) = dialect.escape {
            return self.cell_with_escapes(escape);
        }
        if let Some(quote) = dialect
            .quote
            .filter(|quote| bytes.get(start) == Some(quote))
        {
            return self.quoted_cell(quote);
        }
        self.at += bytes[start..]
            .iter()
            .position(|&byte| dialect.ends_cell(byte))
            .unwrap_or(bytes.len() - start);
        self.text[start..self.at].into()
    }

    /// An escape character counts only before a sign that has a meaning, so that `C:\dir` stays as it is.
    fn cell_with_escapes(&mut self, escape: u8) -> Cow<'a, str> {
        let bytes = self.text.as_bytes();
        let start = self.at;
        // MySQL writes null so.
        if bytes[start..].starts_with(&[escape, b'N']) && self.ends_cell(start + 2) {
            self.at += 2;
            return "".into();
        }
        let quote = self
            .dialect
            .quote
            .filter(|quote| bytes.get(start) == Some(quote));
        self.at += usize::from(quote.is_some());
        let mut cell = Vec::new();
        while let Some(&byte) = bytes
            .get(self.at)
            .filter(|&&byte| quote.is_some() || !self.dialect.ends_cell(byte))
        {
            let has_meaning = |next: u8| {
                next == escape || Some(next) == self.dialect.quote || self.dialect.ends_cell(next)
            };
            let next = bytes.get(self.at + 1).copied().filter(|&next| {
                byte == escape && has_meaning(next) || Some(byte) == quote && next == byte
            });
            self.at += 1 + usize::from(next.is_some());
            if next.is_none() && Some(byte) == quote {
                break;
            }
            cell.push(next.unwrap_or(byte));
        }
        self.line += line_of(&self.text[start..], self.at - start) - 1;
        String::from_utf8_lossy(&cell).into_owned().into()
    }

    fn quoted_cell(&mut self, quote: u8) -> Cow<'a, str> {
        let bytes = self.text.as_bytes();
        let start = self.at;
        let mut has_quotes = false;
        let close = loop {
            let close = memchr::memchr(quote, &bytes[self.at + 1..])
                .map_or(bytes.len(), |found| self.at + 1 + found);
            self.at = bytes.len().min(close + 1);
            if bytes.get(self.at) != Some(&quote) {
                break close;
            }
            has_quotes = true;
        };
        let inner = &self.text[start + 1..close];
        if memchr::memchr2(b'\n', b'\r', inner.as_bytes()).is_some() {
            self.line += line_of(inner, inner.len()) - 1;
        }
        if has_quotes {
            let quote = char::from(quote).to_string();
            inner.replace(&quote.repeat(2), &quote).into()
        } else {
            inner.into()
        }
    }

    /// Takes the separator, if the record has another cell.
    #[inline]
    pub fn has_more(&mut self) -> bool {
        let has_more = self.text.as_bytes().get(self.at) == Some(&self.dialect.delimiter);
        self.at += usize::from(has_more);
        if has_more && self.dialect.is_spaced && self.text[self.at..].starts_with(' ') {
            self.at += 1;
        }
        has_more
    }

    #[inline]
    pub fn next_line(&mut self) {
        self.at += match self.text.as_bytes()[self.at..] {
            [b'\r', b'\n', ..] => 2,
            [b'\r' | b'\n', ..] => 1,
            _ => return,
        };
        self.line += 1;
    }

    /// The cells up to the end of the record. Beyond the limit of columns, only the first that is not empty is kept.
    pub fn cells(&mut self) -> Vec<Cow<'a, str>> {
        let mut cells = vec![self.cell()];
        while self.has_more() {
            let cell = self.cell();
            if cells.len() < MAX_COLUMNS || cells.len() == MAX_COLUMNS && !cell.trim().is_empty() {
                cells.push(cell);
            }
        }
        cells
    }

    /// Goes to the end of the record, and gives the number of the cells that were still to come.
    pub fn skip_further_cells(&mut self) -> usize {
        let mut count = 0;
        while self.has_more() {
            self.cell();
            count += 1;
        }
        count
    }
}

pub struct Block {
    pub text: String,
    pub first_line: usize,
}

impl Block {
    pub fn place(&self, file: &str, range: Range<usize>) -> Place {
        Place::excerpt(file, self.first_line, &self.text, range)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quoted_cell_holds_separators_quotes_and_lines() {
        let mut records = Records {
            text: "\"a;\"\"b\"\"\r\nc\";;d\r\ne",
            dialect: CsvDialect::standard(b';'),
            at: 0,
            line: 1,
        };
        assert_eq!(records.cells(), ["a;\"b\"\r\nc", "", "d"]);
        records.next_line();
        assert_eq!(records.line, 3);
        assert_eq!(records.cells(), ["e"]);
        assert!(records.is_done());
    }
}
