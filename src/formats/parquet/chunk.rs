//! Turns the values of one column in one row group into cells.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use parquet::basic::{Encoding, Type};
use parquet::column::page::{Page, PageMetadata, PageReader};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::{DataType, Int64Type};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::serialized_reader::SerializedPageReader;
use parquet::schema::types::{ColumnDescriptor, Type as SchemaType};

use super::types::ParquetType;
use crate::base::{Error, append_mapped};
use crate::formats::columnar::{as_declared, declared_kind};
use crate::table::{Cell, ParsedValue, Texts, ValueParser};
use crate::value::{ColumnType, TypeKind};

/// What each of so many rows holds: `null`, or its converted value.
pub(super) fn read_rows<T: DataType, Held: Clone>(
    reader: ColumnReaderImpl<T>,
    rows: usize,
    null: Held,
    mut convert: impl FnMut(&T::T) -> Result<Held>,
) -> Result<Vec<Held>> {
    read_in_batches(reader, rows, null, |values, cells| {
        for value in values {
            cells.push(convert(value)?);
        }
        Ok(())
    })
}

/// As `read_rows`. `convert` appends what each of some values stands for.
fn read_in_batches<T: DataType, Held: Clone>(
    mut reader: ColumnReaderImpl<T>,
    rows: usize,
    null: Held,
    mut convert: impl FnMut(&[T::T], &mut Vec<Held>) -> Result<()>,
) -> Result<Vec<Held>> {
    let mut cells = Vec::with_capacity(rows.min(1 << 20));
    let mut levels = Vec::new();
    let mut values = Vec::new();
    while cells.len() < rows {
        levels.clear();
        values.clear();
        let start = cells.len();
        let (read, ..) = reader.read_records(
            (rows - start).min(1 << 11),
            Some(&mut levels),
            None,
            &mut values,
        )?;
        if read == 0 {
            return Err(ParquetError::EOF("a column ends early".into()));
        }
        convert(&values, &mut cells)?;
        if values.len() < read {
            let mut present = cells.split_off(start).into_iter();
            cells.extend(levels.iter().map(|&level| {
                (level != 0)
                    .then(|| present.next())
                    .flatten()
                    .unwrap_or_else(|| null.clone())
            }));
        }
    }
    Ok(cells)
}

/// As `read_rows` for words, of which `quick` takes the usual ones in a loop that cannot fail.
fn read_words<T: DataType<T: Copy>>(
    reader: ColumnReaderImpl<T>,
    rows: usize,
    quick: impl Fn(T::T) -> Option<Cell> + Copy,
    mut any: impl FnMut(&T::T) -> Result<Cell>,
) -> Result<Vec<Cell>> {
    read_in_batches(reader, rows, Cell::NULL, |words, cells| {
        let start = cells.len();
        append_mapped(cells, words, move |word| {
            quick(word).unwrap_or(Cell::UNREAD)
        });
        if Cell::has_unread(&cells[start..]) {
            for (cell, word) in cells[start..].iter_mut().zip(words) {
                if *cell == Cell::UNREAD {
                    *cell = any(word)?;
                }
            }
        }
        Ok(())
    })
}

/// Pages that are in memory.
struct Pages(std::vec::IntoIter<Page>);

impl Iterator for Pages {
    type Item = Result<Page>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.next().map(Ok)
    }
}

impl PageReader for Pages {
    fn get_next_page(&mut self) -> Result<Option<Page>> {
        self.next().transpose()
    }

    fn peek_next_page(&mut self) -> Result<Option<PageMetadata>> {
        Ok(self.0.as_slice().first().map(|page| PageMetadata {
            num_rows: None,
            num_levels: Some(page.num_values() as usize),
            is_dict: page.is_dictionary_page(),
        }))
    }

    fn skip_next_page(&mut self) -> Result<()> {
        self.get_next_page().map(drop)
    }
}

pub(super) struct ChunkDecoder<'a> {
    pub path: &'a Path,
    pub stored: ParquetType,
    pub declared: &'a ColumnType,
    pub value_parser: ValueParser<'a>,
}

impl ChunkDecoder<'_> {
    /// The cells of a chunk of so many rows, and their texts.
    pub fn decode(
        &self,
        chunk: &ColumnChunkMetaData,
        rows: usize,
        in_bulk: bool,
    ) -> Result<(Vec<Cell>, Texts)> {
        let mut texts = Texts::default();
        if in_bulk && let Some(cells) = self.by_dictionary(chunk, rows, &mut texts) {
            return Ok((cells, texts));
        }
        let reader =
            get_column_reader(chunk.column_descr_ptr(), Box::new(self.pages(chunk, rows)?));
        let mut texts = Texts::default();
        Ok((self.cells(reader, rows, &mut texts)?, texts))
    }

    /// It opens the file anew, since threads that shared a handle would share its position.
    fn pages(
        &self,
        chunk: &ColumnChunkMetaData,
        rows: usize,
    ) -> Result<SerializedPageReader<File>> {
        SerializedPageReader::new(Arc::new(File::open(self.path)?), chunk, rows, None)
    }

    fn cell(&self, value: ParsedValue, texts: &mut Texts) -> Result<Cell> {
        let value = as_declared(value, self.stored.kind, self.declared, self.value_parser)
            .map_err(|error| {
                let error = error.reworded(|cause| format!("{}: {cause}", self.path.display()));
                ParquetError::External(Box::new(Error::from(error)))
            })?;
        Ok(value.intern(texts))
    }

    /// `widen` gives a word as a signed and as an unsigned integer.
    fn integers<T: DataType<T: Copy>>(
        &self,
        reader: ColumnReaderImpl<T>,
        rows: usize,
        widen: impl Fn(&T::T) -> (i64, u64) + Copy,
        texts: &mut Texts,
    ) -> Result<Vec<Cell>> {
        let ParquetType {
            kind,
            is_unsigned,
            scale,
        } = self.stored;
        let any = |word: &T::T| {
            let (signed, unsigned) = widen(word);
            self.any_integer(
                if is_unsigned {
                    unsigned.into()
                } else {
                    signed.into()
                },
                texts,
            )
        };
        let is_plain = !is_unsigned
            && (self.declared.kind == kind || kind.is_numeric() && self.declared.kind.is_numeric());
        // Each usual kind has a loop of its own.
        match kind {
            TypeKind::Integer if is_plain => read_words(
                reader,
                rows,
                move |word| Cell::of_integer(widen(&word).0),
                any,
            ),
            TypeKind::Decimal if is_plain => read_words(
                reader,
                rows,
                move |word| Cell::small(widen(&word).0, scale),
                any,
            ),
            TypeKind::Date if is_plain => read_words(
                reader,
                rows,
                move |word| Cell::of_days_since_1970(widen(&word).0),
                any,
            ),
            _ => read_rows(reader, rows, Cell::NULL, any),
        }
    }

    #[inline(never)]
    fn any_integer(&self, integer: i128, texts: &mut Texts) -> Result<Cell> {
        self.cell(self.stored.of_integer(integer, self.value_parser)?, texts)
    }

    fn cells(&self, reader: ColumnReader, rows: usize, texts: &mut Texts) -> Result<Vec<Cell>> {
        let as_text = ColumnType::of_kind(TypeKind::Text);
        let text_type = if declared_kind(self.declared).is_some() {
            self.declared
        } else {
            &as_text
        };
        let bytes = |bytes: &[u8], texts: &mut Texts| {
            self.cell(
                self.stored.of_bytes(bytes, text_type, self.value_parser)?,
                texts,
            )
        };
        let float = |float: f64, texts: &mut Texts| {
            self.cell(
                ParsedValue::float(float, self.value_parser.dictionary),
                texts,
            )
        };
        match reader {
            ColumnReader::BoolColumnReader(reader) => read_rows(reader, rows, Cell::NULL, |&bit| {
                self.any_integer(bit.into(), texts)
            }),
            ColumnReader::Int32ColumnReader(reader) => self.integers(
                reader,
                rows,
                |&word| (word.into(), (word as u32).into()),
                texts,
            ),
            ColumnReader::Int64ColumnReader(reader) => {
                self.integers(reader, rows, |&word| (word, word as u64), texts)
            }
            ColumnReader::Int96ColumnReader(reader) => {
                read_rows(reader, rows, Cell::NULL, |time| {
                    let of_day = i128::from(time.data()[1]) << 32 | i128::from(time.data()[0]);
                    self.any_integer(
                        i128::from(time.to_seconds()) * 1_000_000_000 + of_day % 1_000_000_000,
                        texts,
                    )
                })
            }
            // Its own shortest decimal is meant, and not that of the wider float.
            ColumnReader::FloatColumnReader(reader) => {
                read_rows(reader, rows, Cell::NULL, |value| {
                    float(value.to_string().parse().unwrap_or(f64::NAN), texts)
                })
            }
            ColumnReader::DoubleColumnReader(reader) => {
                read_rows(reader, rows, Cell::NULL, |&value| float(value, texts))
            }
            ColumnReader::ByteArrayColumnReader(reader)
                if self.stored.kind == TypeKind::Text && text_type.kind == TypeKind::Text =>
            {
                read_rows(reader, rows, Cell::NULL, |value| {
                    Ok(texts.append(std::str::from_utf8(value.data())?))
                })
            }
            ColumnReader::ByteArrayColumnReader(reader) => {
                read_rows(reader, rows, Cell::NULL, |value| bytes(value.data(), texts))
            }
            ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                read_rows(reader, rows, Cell::NULL, |value| bytes(value.data(), texts))
            }
        }
    }

    /// Converts each value of the chunk's dictionary once. None unless all pages refer to a dictionary.
    ///
    /// The parquet crate gives only values, and not their numbers in the dictionary. So it is handed
    /// the same pages with a dictionary of the integers from 0 on.
    fn by_dictionary(
        &self,
        chunk: &ColumnChunkMetaData,
        rows: usize,
        texts: &mut Texts,
    ) -> Option<Vec<Cell>> {
        let column = chunk.column_descr();
        let is_cheap = matches!(column.physical_type(), Type::INT32 | Type::INT64)
            && matches!(self.stored.kind, TypeKind::Integer | TypeKind::Date);
        let refers_to_dictionary = |encoding| {
            matches!(
                encoding,
                Encoding::RLE_DICTIONARY | Encoding::PLAIN_DICTIONARY
            )
        };
        if is_cheap || !chunk.encodings().any(refers_to_dictionary) {
            return None;
        }
        let mut pages = self.pages(chunk, rows).ok()?;
        let Page::DictionaryPage {
            buf, num_values, ..
        } = pages.get_next_page().ok()??
        else {
            return None;
        };
        let as_data = Page::DataPage {
            buf,
            num_values,
            encoding: Encoding::PLAIN,
            def_level_encoding: Encoding::RLE,
            rep_level_encoding: Encoding::RLE,
            statistics: None,
        };
        let without_nulls =
            ColumnDescriptor::new(column.self_type_ptr(), 0, 0, column.path().clone());
        let reader = get_column_reader(
            Arc::new(without_nulls),
            Box::new(Pages(vec![as_data].into_iter())),
        );
        let cells = self.cells(reader, num_values as usize, texts).ok()?;

        let numbers: Vec<u8> = (0..i64::from(num_values))
            .flat_map(i64::to_le_bytes)
            .collect();
        let mut renumbered = vec![Page::DictionaryPage {
            buf: numbers.into(),
            num_values,
            encoding: Encoding::PLAIN,
            is_sorted: false,
        }];
        for page in pages {
            renumbered.push(page.ok().filter(|page| {
                !page.is_dictionary_page() && refers_to_dictionary(page.encoding())
            })?);
        }
        let integers = SchemaType::primitive_type_builder(column.name(), Type::INT64)
            .build()
            .ok()?;
        let of_numbers = ColumnDescriptor::new(
            Arc::new(integers),
            column.max_def_level(),
            0,
            column.path().clone(),
        );
        let reader = ColumnReaderImpl::<Int64Type>::new(
            Arc::new(of_numbers),
            Box::new(Pages(renumbered.into_iter())),
        );
        read_in_batches(reader, rows, Cell::NULL, |numbers, read| {
            read.extend(numbers.iter().map(|&number| cells[number as usize]));
            Ok(())
        })
        .ok()
    }
}
