//! Cuts a delimited file into blocks of whole records, so that they can be parsed on all cores.
//!
//! It also refuses the broken quoting that a lenient parser would turn into merged rows.

use std::ops::Range;

use super::CsvDialect;
use super::dialect::Quoting;
use super::footer::Footer;
use super::records::Block;
use crate::base::{Diagnostic, Message, Place, Setting, line_of, message};
use crate::formats::text::TextReader;

pub const MAX_RECORD_BYTES: usize = 1 << 27;
/// The end of a file is not cut into a block of its own, so that its footer can be found there.
const HELD_BACK: usize = 1 << 14;

fn quoting_hint() -> Message {
    message![
        "close the cell with a quote, and write a quote inside it twice; ",
        Setting::Quote,
        " and ",
        Setting::Escape,
        " name other quoting"
    ]
}

pub fn require_sound(
    file: &str,
    text: &str,
    header: Range<usize>,
    dialect: CsvDialect,
) -> Result<(), Diagnostic> {
    match dialect.scan(text[header.clone()].as_bytes()) {
        Quoting::Fine(_)
            if !text[header.end..].starts_with(|next| next != '\n' && next != '\r') =>
        {
            Ok(())
        }
        _ => Err(Diagnostic::error("the quotes in this line are broken")
            .at(&Place::excerpt(file, 1, text, header))
            .with_hint(quoting_hint())),
    }
}

pub struct Blocks {
    pub file: String,
    pub dialect: CsvDialect,
    pub reader: TextReader,
    footer_lines: Option<usize>,
    /// It is set with the last block, which it is no part of.
    pub footer: Option<Footer>,
    pending: Block,
}

impl Blocks {
    pub fn new(
        file: String,
        reader: TextReader,
        dialect: CsvDialect,
        footer_lines: Option<usize>,
        pending: Block,
    ) -> Self {
        Self {
            file,
            dialect,
            reader,
            pending,
            footer_lines,
            footer: None,
        }
    }

    /// Enough blocks to keep every core busy.
    pub fn wave(&mut self) -> Result<Vec<Block>, Diagnostic> {
        std::iter::from_fn(|| self.next().transpose())
            .take(2 * rayon::current_num_threads())
            .collect()
    }

    pub fn next(&mut self) -> Result<Option<Block>, Diagnostic> {
        let hint = quoting_hint();
        let end = loop {
            // The text is scanned again only once it has doubled, so that one huge record takes
            // linear time.
            let enough = 2 * self.pending.text.len();
            if self.pending.text.len() > MAX_RECORD_BYTES + HELD_BACK {
                return Err(too_long_row()
                    .at(&self.pending.place(&self.file, 0..1))
                    .with_hint(hint));
            }
            while !self.reader.is_done() && self.pending.text.len() <= enough {
                self.reader.read(&mut self.pending.text)?;
            }
            let at = |quote: usize| self.pending.place(&self.file, quote..quote + 1);
            let held_back = if self.reader.is_done() { 0 } else { HELD_BACK };
            match self.dialect.scan(
                &self.pending.text.as_bytes()[..self.pending.text.len().saturating_sub(held_back)],
            ) {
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
                _ if self.reader.is_done() => {
                    self.footer = self.footer.take().or_else(|| {
                        Footer::split_off(
                            &mut self.pending,
                            &self.file,
                            self.dialect,
                            self.footer_lines,
                        )
                    });
                    break self.pending.text.len();
                }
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

pub fn too_long_row() -> Diagnostic {
    Diagnostic::error(format!(
        "this row is longer than the limit of {} MiB",
        MAX_RECORD_BYTES >> 20
    ))
}
