//! How a file separates and quotes its cells, and whether its quoting is sound.

use std::ops::Range;

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct CsvDialect {
    pub delimiter: u8,
    pub quote: Option<u8>,
    /// None where a quote within a cell is doubled.
    pub escape: Option<u8>,
    /// Whether a space follows each separator, as people type it.
    pub is_spaced: bool,
}

pub enum Quoting {
    /// Whole records end here.
    Fine(usize),
    Unclosed {
        quote: usize,
        records_end: usize,
    },
    TextAfterClose {
        quote: usize,
    },
}

impl CsvDialect {
    pub const fn standard(delimiter: u8) -> Self {
        Self {
            delimiter,
            quote: Some(b'"'),
            escape: None,
            is_spaced: false,
        }
    }

    #[inline]
    pub fn ends_cell(self, byte: u8) -> bool {
        byte == self.delimiter || byte == b'\n' || byte == b'\r'
    }

    /// Whether an odd number of escape characters stands before this offset.
    pub fn is_escaped(self, text: &[u8], at: usize) -> bool {
        self.escape.is_some_and(|escape| {
            let before = text[..at].iter().rev();
            before.take_while(|&&byte| byte == escape).count() % 2 == 1
        })
    }

    fn starts_cell(self, text: &[u8], at: usize) -> bool {
        let at = at - usize::from(self.is_spaced && text[..at].ends_with(&[self.delimiter, b' ']));
        at == 0 || self.ends_cell(text[at - 1]) && !self.is_escaped(text, at - 1)
    }

    pub fn scan(self, text: &[u8]) -> Quoting {
        let mut unquoted_from = 0;
        let mut unquoted_parts = Vec::new();
        let records_end = |parts: &[Range<usize>]| {
            let last_line_end = |part: &Range<usize>| {
                let unquoted = &text[part.clone()];
                let end = memchr::memrchr2_iter(b'\n', b'\r', unquoted)
                    .find(|&end| !self.is_escaped(unquoted, end))?;
                Some(part.start + end + 1)
            };
            parts.iter().rev().find_map(last_line_end).unwrap_or(0)
        };
        let all_quotes = self
            .quote
            .into_iter()
            .flat_map(|quote| memchr::memchr_iter(quote, text));
        let mut quotes = all_quotes
            .filter(|&quote| !self.is_escaped(text, quote))
            .peekable();
        loop {
            let open = quotes.find(|&quote| self.starts_cell(text, quote));
            // A CR at the very end may be half of a CR LF.
            unquoted_parts.push(
                unquoted_from..open.unwrap_or(text.len() - usize::from(text.ends_with(b"\r"))),
            );
            let Some(quote) = open else {
                return Quoting::Fine(records_end(&unquoted_parts));
            };
            unquoted_from = loop {
                let Some(close) = quotes.next() else {
                    return Quoting::Unclosed {
                        quote,
                        records_end: records_end(&unquoted_parts),
                    };
                };
                if quotes.next_if_eq(&(close + 1)).is_none() {
                    break close + 1;
                }
            };
            if text
                .get(unquoted_from)
                .is_some_and(|&byte| !self.ends_cell(byte))
            {
                return Quoting::TextAfterClose { quote };
            }
        }
    }

    /// A cell that holds just this text. None if it cannot be written.
    pub fn cell(self, text: &str, must_quote: bool) -> Option<String> {
        let delimiter = char::from(self.delimiter);
        let Some(quote) = self.quote.map(char::from) else {
            return (!text.contains([delimiter, '\n', '\r'])).then(|| text.into());
        };
        let escape = self.escape.map_or(quote, char::from);
        // Any of the usual separators could be taken for the file's own.
        if !must_quote
            && !text.contains([delimiter, quote, escape, ',', ';', '\t', '|', '\n', '\r'])
            && !text.starts_with('#')
        {
            return Some(text.into());
        }
        let escaped = text.chars().flat_map(|character| {
            let before = [quote, escape].contains(&character).then_some(escape);
            before.into_iter().chain([character])
        });
        Some(format!("{quote}{}{quote}", escaped.collect::<String>()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_ends_after_a_whole_record() {
        assert!(matches!(
            CsvDialect::standard(b',').scan(b"a,b\n\"c\nd\",e"),
            Quoting::Fine(4)
        ));
        assert!(matches!(
            CsvDialect::standard(b',').scan(b"a\nb\r"),
            Quoting::Fine(2)
        ));
        assert!(matches!(
            CsvDialect::standard(b',').scan(b"5\" nail\n"),
            Quoting::Fine(8)
        ));
        assert!(matches!(
            CsvDialect::standard(b',').scan(b"a\n\"b\n"),
            Quoting::Unclosed {
                quote: 2,
                records_end: 2
            }
        ));
        assert!(matches!(
            CsvDialect::standard(b',').scan(b"a,\"b\"c\n"),
            Quoting::TextAfterClose { quote: 2 }
        ));
    }
}
