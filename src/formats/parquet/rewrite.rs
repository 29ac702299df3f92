//! Copies a Parquet file column by column, without some rows and with others.

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use hashbrown::HashMap;
use parquet::basic::Compression;
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::{ParquetError, Result};
use parquet::file::properties::WriterProperties;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};

use super::types::{ParquetField, guarded};
use crate::base::{Diagnostic, Error, Setting, message};
use crate::formats::pandas_index::RangeIndex;
use crate::formats::rewrite::{RowFate, lacks_column};
use crate::ir::{RowLookup, RowRef, same_name};
use crate::table::can_store;
use crate::value::{ColumnType, TypeKind, Value};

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
    /// Then it is one leaf of a column, which can take no new value but null.
    is_nested: bool,
    /// Those of its definition, and of its repetition.
    max_levels: (i16, i16),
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
        let (mut levels, mut repeats, mut values) = (Vec::new(), Vec::new(), Vec::new());
        let (rows, _, count) = reader.read_records(
            self.fates.len(),
            Some(&mut levels),
            Some(&mut repeats),
            &mut values,
        )?;
        if rows < self.fates.len() {
            return Err(ParquetError::EOF("a column ends early".into()));
        }
        // A column without nulls has no levels of definition, and one without lists none of repetition.
        let (defined, most_repeats) = self.max_levels;
        levels.resize(count, defined);
        repeats.resize(count, 0);
        let new_entry = |value: &Value| {
            let entry = if *value == Value::Null {
                self.is_optional.then_some((0, 0, None))
            } else if !self.is_nested && can_store(value, &self.column_type) {
                stored(value).map(|stored| (defined, 0, Some(stored)))
            } else {
                None
            };
            entry.ok_or_else(|| {
                refused_insertion(&format!(
                    "its column cannot take the inserted value {value}"
                ))
            })
        };
        let updated = HashMap::<usize, &Value>::from_iter(
            self.updated.iter().map(|(row, value)| (*row, value)),
        );
        let (mut entries, mut values, mut next_row) = (Vec::new(), values.into_iter(), 0);
        for (level, repeat) in levels.into_iter().zip(repeats) {
            next_row += usize::from(repeat == 0);
            let value = if level == defined {
                values.next()
            } else {
                None
            };
            match (self.fates[next_row - 1], updated.get(&(next_row - 1))) {
                (RowFate::Deleted, _) => {}
                (_, None) => entries.push((level, repeat, value)),
                (_, Some(new)) if repeat == 0 => entries.push(new_entry(new)?),
                _ => {}
            }
        }
        for value in &self.added {
            entries.push(new_entry(value)?);
        }
        let (levels, repeats, values): (Vec<i16>, Vec<i16>, Vec<_>) = entries.into_iter().collect();
        let values: Vec<T::T> = values.into_iter().flatten().collect();
        writer
            .typed::<T>()
            .write_batch(
                &values,
                (defined > 0).then_some(&levels[..]),
                (most_repeats > 0).then_some(&repeats[..]),
            )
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
        if moves_rows && RangeIndex::of_parquet(metadata).is_some_and(|index| !index.is_default()) {
            let error = Diagnostic::error(format!(
                "the copy of {} would lose its pandas index, which the file holds only as a range",
                path.display()
            ))
            .with_hint(
                "write the file with `to_parquet(index=True)`, which makes the index a column",
            );
            return Err(ParquetError::External(Box::new(Error::from(error))));
        }
        let fields = ParquetField::all(metadata)
            .map_err(|_| ParquetError::General("it has changed".into()))?;
        let properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_key_value_metadata(metadata.key_value_metadata().cloned());
        for fate in remaining {
            let RowFate::Updated(update) = fate else {
                continue;
            };
            for &(column, _) in &update.columns {
                let name = lookup.relations()[update.new.table()].column_name(column);
                if !fields.iter().any(|own| same_name(&own.name, &name)) {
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
            let leaves = fields
                .iter()
                .flat_map(|own| own.leaves.clone().map(move |leaf| (leaf, own)));
            for (field, own) in leaves {
                let column = &metadata.schema_descr().columns()[field];
                let value = |&row: &RowRef| {
                    let names = lookup.relations()[row.table()].column_names();
                    match names.iter().position(|name| same_name(name, &own.name)) {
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
                    changed.find(|name| same_name(name, &own.name))?;
                    Some((position, value(&update.new)))
                };
                let parquet_type = own.stored;
                let part = Part {
                    fates,
                    updated: fates.iter().enumerate().filter_map(update).collect(),
                    added,
                    is_optional: metadata.schema_descr().get_column_root(field).is_optional(),
                    is_nested: parquet_type.kind == TypeKind::Opaque,
                    max_levels: (column.max_def_level(), column.max_rep_level()),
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
