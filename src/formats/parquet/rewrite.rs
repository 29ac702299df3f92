//! Copies a Parquet file column by column, without some rows and with others.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use parquet::basic::Compression;
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::{ParquetError, Result};
use parquet::file::properties::WriterProperties;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};

use super::pandas::has_index_by_position;
use super::types::{ParquetType, guarded};
use crate::base::{Diagnostic, Error, Setting, message};
use crate::formats::rewrite::{RowFate, lacks_column};
use crate::ir::{RowLookup, RowRef, same_name};
use crate::table::can_store;
use crate::value::{ColumnType, Value};

/// Carries our own error through the crate's error type, for `guarded` to take out again.
fn refused_insertion(cause: &str) -> ParquetError {
    let error = Diagnostic::error(format!("cannot write the Parquet copy: {cause}"))
        .with_hint(message!["try ", Setting::DeletionsOnly]);
    ParquetError::External(Box::new(Error::from(error)))
}

/// One column of one group: which of its rows stay, and the values that follow them.
struct Part<'a> {
    fates: &'a [RowFate<'a>],
    /// The new values of the rows in which this column changes, by their positions.
    updated: Vec<(usize, Value)>,
    added: Vec<Value>,
    is_optional: bool,
    /// Another input may have given the relation a wider one.
    column_type: ColumnType,
}

impl Part<'_> {
    fn copy<T: DataType>(
        &self,
        mut reader: ColumnReaderImpl<T>,
        writer: &mut SerializedColumnWriter,
        stored: impl Fn(&Value) -> Option<T::T>,
    ) -> Result<()> {
        let (mut levels, mut values) = (Vec::new(), Vec::new());
        let (rows, ..) =
            reader.read_records(self.fates.len(), Some(&mut levels), None, &mut values)?;
        if rows < self.fates.len() {
            return Err(ParquetError::EOF("a column ends early".into()));
        }
        // A column without nulls has no levels.
        levels.resize(rows, 1);
        let mut values = values.into_iter();
        let mut cells = Vec::from_iter(
            levels
                .iter()
                .map(|&level| if level == 0 { None } else { values.next() }),
        );
        let new_cell = |value: &Value| {
            let cell = if *value == Value::Null {
                self.is_optional.then_some(None)
            } else if can_store(value, &self.column_type) {
                stored(value).map(Some)
            } else {
                None
            };
            cell.ok_or_else(|| {
                refused_insertion(&format!(
                    "its column cannot take the inserted value {value}"
                ))
            })
        };
        for (row, value) in &self.updated {
            cells[*row] = new_cell(value)?;
        }
        let mut fates = self.fates.iter();
        cells.retain(|_| !matches!(fates.next(), Some(RowFate::Deleted)));
        for value in &self.added {
            cells.push(new_cell(value)?);
        }
        let levels: Vec<i16> = cells.iter().map(|cell| i16::from(cell.is_some())).collect();
        let values: Vec<T::T> = cells.into_iter().flatten().collect();
        writer
            .typed::<T>()
            .write_batch(&values, self.is_optional.then_some(&levels[..]), None)
            .map(drop)
    }
}

pub(crate) fn rewrite(
    path: &Path,
    mut remaining: &[RowFate],
    inserted: &[RowRef],
    lookup: &dyn RowLookup,
) -> Result<Vec<u8>, Diagnostic> {
    guarded(path, || {
        let file = SerializedFileReader::new(File::open(path)?)?;
        let metadata = file.metadata().file_metadata();
        let moves_rows = !inserted.is_empty()
            || remaining
                .iter()
                .any(|fate| matches!(fate, RowFate::Deleted));
        if moves_rows && has_index_by_position(metadata) {
            let error = Diagnostic::error(format!(
                "the copy of {} would lose its pandas index, which the file holds only as a range",
                path.display()
            ))
            .with_hint(
                "write the file with `to_parquet(index=True)`, which makes the index a column",
            );
            return Err(ParquetError::External(Box::new(Error::from(error))));
        }
        let properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_key_value_metadata(metadata.key_value_metadata().cloned());
        for fate in remaining {
            let RowFate::Updated(update) = fate else {
                continue;
            };
            for &(column, _) in &update.columns {
                let name = lookup.relations()[update.new.table()].column_name(column);
                if !metadata
                    .schema_descr()
                    .columns()
                    .iter()
                    .any(|own| same_name(own.name(), &name))
                {
                    return Err(ParquetError::External(Box::new(Error::from(lacks_column(
                        &path.display().to_string(),
                        &name,
                    )))));
                }
            }
        }
        let mut writer = SerializedFileWriter::new(
            Vec::new(),
            metadata.schema_descr().root_schema_ptr(),
            Arc::new(properties.build()),
        )?;

        if file.num_row_groups() == 0 {
            return Err(refused_insertion(
                "rows cannot be added to a file without any",
            ));
        }
        for number in 0..file.num_row_groups() {
            let group = file.get_row_group(number)?;
            let mut out = writer.next_row_group()?;
            let fates = remaining
                .split_off(..usize::try_from(group.metadata().num_rows())?)
                .ok_or_else(|| ParquetError::General("it has changed".into()))?;
            for (field, column) in metadata.schema_descr().columns().iter().enumerate() {
                let value = |&row: &RowRef| {
                    let names = lookup.relations()[row.table()].column_names();
                    match names.iter().position(|name| same_name(name, column.name())) {
                        Some(position) => lookup.row(row).values.swap_remove(position),
                        None => Value::Null,
                    }
                };
                let added = inserted
                    .iter()
                    .filter(|_| number + 1 == file.num_row_groups())
                    .map(value)
                    .collect();
                let update = |(position, fate): (usize, &RowFate)| {
                    let RowFate::Updated(update) = fate else {
                        return None;
                    };
                    let names = lookup.relations()[update.new.table()].column_names();
                    let mut changed = update.columns.iter().map(|&(own, _)| &names[own]);
                    changed.find(|name| same_name(name, column.name()))?;
                    Some((position, value(&update.new)))
                };
                let parquet_type = ParquetType::of(column)
                    .ok_or_else(|| ParquetError::General("it has changed".into()))?;
                let part = Part {
                    fates,
                    updated: fates.iter().enumerate().filter_map(update).collect(),
                    added,
                    is_optional: column.max_def_level() > 0,
                    column_type: parquet_type.column_type(column),
                };
                let integer = |value: &Value| parquet_type.stored_integer(value);
                let Some(mut target) = out.next_column()? else {
                    break;
                };
                match group.get_column_reader(field)? {
                    ColumnReader::BoolColumnReader(reader) => {
                        part.copy(reader, &mut target, |value| {
                            integer(value)
                                .filter(|bit| (0..=1).contains(bit))
                                .map(|bit| bit == 1)
                        })
                    }
                    ColumnReader::Int32ColumnReader(reader) => {
                        part.copy(reader, &mut target, |value| integer(value)?.try_into().ok())
                    }
                    ColumnReader::Int64ColumnReader(reader) => {
                        part.copy(reader, &mut target, integer)
                    }
                    ColumnReader::Int96ColumnReader(reader) => {
                        part.copy(reader, &mut target, |_| None)
                    }
                    ColumnReader::FloatColumnReader(reader) => {
                        part.copy(reader, &mut target, |value| value.to_string().parse().ok())
                    }
                    ColumnReader::DoubleColumnReader(reader) => {
                        part.copy(reader, &mut target, |value| value.to_string().parse().ok())
                    }
                    ColumnReader::ByteArrayColumnReader(reader) => {
                        part.copy(reader, &mut target, |value| match value {
                            Value::Text(text) => Some(text.as_str().into()),
                            Value::Blob(bytes) => Some(bytes.clone().into()),
                            _ => None,
                        })
                    }
                    ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                        part.copy(reader, &mut target, |_| None)
                    }
                }?;
                target.close()?;
            }
            out.close()?;
        }
        writer.into_inner()
    })
}
