//! CSV and TSV files.

mod blocks;
mod bounds;
mod columns;
mod dialect;
mod digits;
mod empty_texts;
mod footer;
mod layout;
mod quoting;
mod records;
mod rewrite;
mod rows;
mod short_texts;
mod spelling;

use rayon::prelude::*;

use self::blocks::Blocks;
use self::layout::Layout;
use self::records::Block;
use self::rows::{Guesses, RowParser};
use super::batch::Destination;
use super::text::TextReader;
use super::{InputFile, InputFormat, Loader, RowSource};
use crate::base::{Diagnostic, Diagnostics, Place, Shortcut, Topic};
use crate::ir::Header;
use crate::table::{Dictionary, ValueParser};
use crate::value::Reading;

pub(crate) use self::dialect::CsvDialect;
pub(crate) use self::quoting::{
    csv_record, csv_records, push_value_cell, text_cell, unguarded, value_cell,
};
pub(crate) use self::records::Records;
pub(crate) use self::rewrite::require_same_layout;

/// A file whose header is read and whose rows are not yet.
pub(crate) struct CsvFile {
    header: Header,
    layout: Layout,
    /// Everything before the rows.
    preamble: String,
    blocks: Blocks,
    reading: Reading,
}

impl CsvFile {
    pub fn open(
        file: &InputFile,
        reading: &Reading,
        diagnostics: &mut Diagnostics,
    ) -> Result<Self, Diagnostic> {
        let reading = file.reading.as_deref().unwrap_or(reading);
        let usual = usual_delimiter(file);
        Self::new(
            TextReader::open(file, reading)?,
            (file.name(), file.relation()),
            usual,
            reading,
            diagnostics,
        )
    }

    pub fn new(
        mut reader: TextReader,
        (name, relation): (String, String),
        usual: u8,
        reading: &Reading,
        diagnostics: &mut Diagnostics,
    ) -> Result<Self, Diagnostic> {
        // The sample must hold the whole header.
        let mut text = String::new();
        while !reader.is_done()
            && text.lines().take(3).count() < 3
            && text.len() < blocks::MAX_RECORD_BYTES
        {
            reader.read(&mut text)?;
        }
        let layout = Layout::of(&name, &text, usual, reading, diagnostics)?;
        let place = Place::excerpt(&name, 1, &text, layout.header.clone());
        let columns = layout
            .names
            .iter()
            .map(|name| (name.clone(), place.narrowed_to(name)))
            .collect();
        blocks::require_sound(&name, &text, layout.header.clone(), layout.dialect)?;
        let rest = Block {
            text: text.split_off(layout.rows.0),
            first_line: layout.rows.1,
        };
        Ok(Self {
            header: Header {
                relation,
                place,
                columns,
            },
            blocks: Blocks::new(name, reader, layout.dialect, reading.skip_footer, rest),
            layout,
            preamble: text,
            reading: reading.clone(),
        })
    }

    /// Goes through the rows without keeping them, for the first error in their form.
    pub fn try_rows(mut self) -> Result<(), Diagnostic> {
        let (nowhere, dictionary) = (
            Destination::nowhere(self.layout.names.len()),
            Dictionary::default(),
        );
        while let Some(block) = self.blocks.next()? {
            let parser = self.parser(
                &nowhere,
                ValueParser {
                    dictionary: &dictionary,
                    reading: &self.reading,
                },
            );
            let (batch, _) = parser.parse(&block, drop);
            if let Some(error) = batch.diagnostics.into_iter().find(Diagnostic::is_error) {
                return Err(error);
            }
        }
        Ok(())
    }

    fn parser<'a>(
        &'a self,
        destination: &'a Destination,
        value_parser: ValueParser<'a>,
    ) -> RowParser<'a> {
        let header = self
            .preamble
            .get(self.layout.header.clone())
            .unwrap_or_default();
        RowParser {
            file: &self.blocks.file,
            layout: &self.layout,
            header,
            destination,
            value_parser,
        }
    }
}

impl RowSource for CsvFile {
    fn headers(&self) -> Vec<&Header> {
        vec![&self.header]
    }

    fn load(mut self: Box<Self>, loader: &mut Loader) -> Result<(), Diagnostic> {
        let destination = loader.destination(&self.header)?;
        let mut guesses = Guesses::default();
        let mut wave = self.blocks.wave()?;
        let mut batches = Vec::new();
        let Self {
            layout,
            preamble,
            blocks,
            reading,
            ..
        } = &mut *self;
        let file = blocks.file.clone();
        let header = preamble.get(layout.header.clone()).unwrap_or_default();
        let numbers = loader.catalog.database.dictionary.for_numbers();
        let parser = RowParser {
            file: &file,
            layout,
            header,
            destination: &destination,
            value_parser: ValueParser {
                reading,
                dictionary: &numbers,
            },
        };
        let tuning = loader.tuning;
        let parse = |block: &Block| {
            tuning.monitor.advance(block.text.len() as u64);
            if tuning.takes(Shortcut::BulkRead)
                && let Some(batch) = parser.parse_columns(block)
            {
                return (batch, Guesses::default());
            }
            parser.parse(block, drop)
        };
        let mut failure = None;
        while !(wave.is_empty() && batches.is_empty() || loader.diagnostics.is_full()) {
            // While one wave of blocks is parsed, the next is read and the one before is stored.
            let mut next = Ok(Vec::new());
            let parsed = std::mem::take(&mut batches);
            rayon::in_place_scope(|scope| {
                if failure.is_none() {
                    scope.spawn(|_| next = blocks.wave());
                }
                scope.spawn(|_| wave.par_iter().map(parse).collect_into_vec(&mut batches));
                for (batch, own) in parsed {
                    guesses.extend(own);
                    loader.commit(&destination, batch)?;
                }
                Ok::<_, Diagnostic>(())
            })?;
            wave = next.unwrap_or_else(|error| {
                failure = Some(error);
                Vec::new()
            });
        }
        failure.map_or(Ok(()), Err)?;
        let of_footer = blocks.footer.take().and_then(|footer| footer.warning);
        for warning in blocks
            .reader
            .guess
            .take()
            .into_iter()
            .chain(of_footer)
            .chain(guesses.warnings())
        {
            if warning.is_about(Topic::Reservation)
                || reading.is_described && warning.is_about(Topic::IrregularRow)
            {
                loader
                    .catalog
                    .reservations
                    .push((format!("the form of the rows in {file}"), warning));
            } else {
                loader.diagnostics.add(warning);
            }
        }
        Ok(())
    }
}

fn usual_delimiter(file: &InputFile) -> u8 {
    if file.format == InputFormat::Tsv {
        b'\t'
    } else {
        b','
    }
}
