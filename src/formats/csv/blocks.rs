//! Cuts a delimited file into blocks of whole records, so that they can be parsed on all cores.
//!
//! It also refuses the broken quoting that a lenient parser would turn into merged rows.

use std::ops::Range;

use crate::formats::text::TextReader;
use crate::ir::{Diagnostic, Place, line_of};

pub const MAX_RECORD_BYTES: usize = 1 << 27;
const QUOTING: &str = "close the cell with a quote, and write a quote inside it twice";

pub fn require_sound(
    file: &str,
    text: &str,
    header: Range<usize>,
    delimiter: u8,
) -> Result<(), Diagnostic> {
    match scan(text[header.clone()].as_bytes(), delimiter) {
        Quoting::Fine(_)
            if !text[header.end..].starts_with(|next| next != '\n' && next != '\r') =>
        {
            Ok(())
        }
        _ => Err(Diagnostic::error("the quotes in this line are broken")
            .at(&Place::excerpt(file, 1, text, header))
            .with_hint(QUOTING)),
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

pub struct Blocks {
    pub file: String,
    pub delimiter: u8,
    pub reader: TextReader,
    pending: Block,
}

enum Quoting {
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

impl Blocks {
    pub fn new(file: String, reader: TextReader, delimiter: u8, pending: Block) -> Self {
        Self {
            file,
            delimiter,
            reader,
            pending,
        }
    }

    /// Enough blocks to keep every core busy.
    pub fn wave(&mut self) -> Result<Vec<Block>, Diagnostic> {
        std::iter::from_fn(|| self.next().transpose())
            .take(4 * rayon::current_num_threads())
            .collect()
    }

    pub fn next(&mut self) -> Result<Option<Block>, Diagnostic> {
        let hint = QUOTING;
        let end = loop {
            // The text is scanned again only once it has doubled, so that one huge record takes
            // linear time.
            let enough = 2 * self.pending.text.len();
            if self.pending.text.len() > MAX_RECORD_BYTES {
                let error = Diagnostic::error(format!(
                    "this row is longer than the limit of {} MiB",
                    MAX_RECORD_BYTES >> 20
                ));
                return Err(error
                    .at(&self.pending.place(&self.file, 0..1))
                    .with_hint(hint));
            }
            while !self.reader.is_done() && self.pending.text.len() <= enough {
                self.reader.read(&mut self.pending.text)?;
            }
            let at = |quote: usize| self.pending.place(&self.file, quote..quote + 1);
            match scan(self.pending.text.as_bytes(), self.delimiter) {
                Quoting::TextAfterClose { quote } => {
                    return Err(
                        Diagnostic::error("text follows the end of this quoted cell")
                            .at(&at(quote))
                            .with_hint(hint),
                    );
                }
                Quoting::Unclosed { quote, .. } if self.reader.is_done() => {
                    return Err(Diagnostic::error("this quote is never closed")
                        .at(&at(quote))
                        .with_hint(hint));
                }
                _ if self.reader.is_done() => break self.pending.text.len(),
                Quoting::Fine(0) | Quoting::Unclosed { records_end: 0, .. } => {}
                Quoting::Fine(end)
                | Quoting::Unclosed {
                    records_end: end, ..
                } => break end,
            }
        };
        let first_line = self.pending.first_line + line_of(&self.pending.text, end) - 1;
        let rest = Block {
            text: self.pending.text.split_off(end),
            first_line,
        };
        Ok(Some(std::mem::replace(&mut self.pending, rest)).filter(|block| !block.text.is_empty()))
    }
}

fn scan(text: &[u8], delimiter: u8) -> Quoting {
    let ends_cell = |byte: u8| byte == delimiter || byte == b'\n' || byte == b'\r';
    let mut records_end = 0;
    let mut unquoted_from = 0;
    let mut quotes = memchr::memchr_iter(b'"', text).peekable();
    loop {
        let open = quotes.find(|&quote| quote == 0 || ends_cell(text[quote - 1]));
        // A CR at the very end may be half of a CR LF.
        let unquoted =
            &text[unquoted_from..open.unwrap_or(text.len() - usize::from(text.ends_with(b"\r")))];
        records_end = memchr::memrchr2(b'\n', b'\r', unquoted)
            .map_or(records_end, |end| unquoted_from + end + 1);
        let Some(quote) = open else {
            return Quoting::Fine(records_end);
        };
        unquoted_from = loop {
            let Some(close) = quotes.next() else {
                return Quoting::Unclosed { quote, records_end };
            };
            if quotes.next_if_eq(&(close + 1)).is_none() {
                break close + 1;
            }
        };
        if text
            .get(unquoted_from)
            .is_some_and(|&byte| !ends_cell(byte))
        {
            return Quoting::TextAfterClose { quote };
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_block_ends_after_a_whole_record() {
        assert!(matches!(scan(b"a,b\n\"c\nd\",e", b','), Quoting::Fine(4)));
        assert!(matches!(scan(b"a\nb\r", b','), Quoting::Fine(2)));
        assert!(matches!(scan(b"5\" nail\n", b','), Quoting::Fine(8)));
        assert!(matches!(
            scan(b"a\n\"b\n", b','),
            Quoting::Unclosed {
                quote: 2,
                records_end: 2
            }
        ));
        assert!(matches!(
            scan(b"a,\"b\"c\n", b','),
            Quoting::TextAfterClose { quote: 2 }
        ));
    }
}
