//! Parquet files.

mod chunk;
mod part_files;
mod parts;
mod rewrite;
mod types;

use std::fs::File;
use std::panic::AssertUnwindSafe;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use arrow_array::ArrayRef;
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader, RowGroupMetaData};
use parquet::file::statistics::Statistics;
use rayon::prelude::*;

use self::chunk::{ArrowViews, ChunkDecoder};
use self::types::{ParquetField, guarded};
use super::batch::{Batch, Destination};
use super::columnar::type_of_kind;
use super::files::unreadable;
use super::frame::ArrayDecoder;
use super::pandas_index::RangeIndex;
use super::{Loader, RowSource};
use crate::base::{Diagnostic, Error, Shortcut, Tuning};
use crate::ir::Header;
use crate::table::{Cell, ValueParser};
use crate::value::{ColumnType, TypeKind};

pub(crate) use self::part_files::{is_parquet_table, part_files};
pub(crate) use self::parts::ParquetParts;
pub(crate) use self::rewrite::rewrite;

pub(crate) struct ParquetFile {
    path: PathBuf,
    header: Header,
    fields: Vec<ParquetField>,
    /// The labels of a named index of pandas, which are a last column.
    index: Option<AssertUnwindSafe<ArrayRef>>,
    column_types: Vec<ColumnType>,
    metadata: Arc<ParquetMetaData>,
    views: ArrowViews,
    rows: usize,
}

impl ParquetFile {
    pub fn open(path: &Path, relation: &str) -> Result<Self, Diagnostic> {
        let file = File::open(path).map_err(|error| unreadable(path, &error))?;
        let metadata = Arc::new(guarded(path, || {
            ParquetMetaDataReader::new().parse_and_finish(&file)
        })?);
        let columns = metadata.file_metadata().schema_descr().columns();
        let name = path.display().to_string();
        let fields = ParquetField::all(metadata.file_metadata()).map_err(|column| {
            let error = Diagnostic::error(format!(
                "{name}: the column {column} is an interval or a half float, which is not read"
            ));
            error.with_hint("write the file without it, or with it as a text")
        })?;
        let rows = metadata.file_metadata().num_rows().try_into().unwrap_or(0);
        let mut names = Vec::from_iter(fields.iter().map(|field| field.name.clone()));
        let mut column_types = Vec::from_iter(
            fields
                .iter()
                .map(|field| field.stored.column_type(&columns[field.leaves.start])),
        );
        // No relation has more rows, and a corrupt file may claim any number.
        let index = RangeIndex::of_parquet(metadata.file_metadata())
            .filter(|_| rows <= u32::MAX as usize / 2);
        let index = index.and_then(|index| index.as_column(rows, names.iter().map(String::as_str)));
        if let Some((field, _)) = &index {
            names.push(field.name().clone());
            column_types.push(type_of_kind(TypeKind::Integer));
        }
        Ok(Self {
            path: path.into(),
            header: Header::of_names(relation, &name, names),
            column_types,
            views: guarded(path, || ArrowViews::new(&metadata, &fields))?,
            fields,
            index: index.map(|(_, labels)| AssertUnwindSafe(labels)),
            rows,
            metadata,
        })
    }

    /// Reads the columns of one row group, on all cores.
    pub fn read_group(
        &self,
        number: usize,
        destination: &Destination,
        value_parser: ValueParser,
        tuning: &Tuning,
    ) -> Result<Batch> {
        let group = self.metadata.row_group(number);
        let rows = usize::try_from(group.num_rows())?;
        let mut batch = Batch::default();
        batch.start_rows(rows, destination);
        let mut wanted = Vec::new();
        for (field, (target, own)) in destination.fields.iter().zip(&self.fields).enumerate() {
            if let Some((column, declared)) = target {
                let chunk = group.column(own.leaves.start);
                let decoder = ChunkDecoder {
                    path: &self.path,
                    views: &self.views,
                    group: number,
                    field,
                    leaf: own.leaves.start,
                    stored: own.stored,
                    declared,
                    value_parser,
                };
                wanted.push((*column, chunk, decoder));
            }
        }
        // A corrupt file may claim billions of rows, so the first column is always read.
        let without_nulls: Vec<_> = wanted
            .extract_if(wanted.len().min(1).., |(column, chunk, _)| {
                destination.needs_only_nulls(*column)
                    && (chunk.column_descr().max_def_level() == 0
                        || chunk.statistics().and_then(Statistics::null_count_opt) == Some(0))
            })
            .collect();
        let in_bulk = tuning.takes(Shortcut::BulkRead);
        let decoded: Vec<_> = wanted
            .par_iter()
            .map(|(.., decoder)| decoder.decode(rows, in_bulk))
            .collect();
        for ((column, ..), decoded) in wanted.into_iter().zip(decoded) {
            let (cells, texts) = decoded?;
            batch.columns[column] = cells;
            batch.own_texts.push((column, texts));
        }
        if let (Some(labels), Some(Some((column, declared)))) =
            (&self.index, destination.fields.last())
        {
            let start: i64 = self.metadata.row_groups()[..number]
                .iter()
                .map(|group| group.num_rows())
                .sum();
            let mut decoder = ArrayDecoder::of_kind(TypeKind::Integer, 0, declared, value_parser);
            let cells = decoder.cells(&labels.slice(usize::try_from(start)?, rows));
            batch.columns[*column] =
                cells.map_err(|error| ParquetError::External(Box::new(Error::from(error))))?;
            batch.own_texts.push((*column, decoder.texts));
        }
        for (column, ..) in without_nulls {
            batch.columns[column] = vec![Cell::ZERO; rows];
        }
        tuning
            .monitor
            .advance(group.compressed_size().unsigned_abs());
        Ok(batch)
    }
}

impl RowSource for ParquetFile {
    fn headers(&self) -> Vec<&Header> {
        vec![&self.header]
    }

    fn column_type(&self, field: usize) -> ColumnType {
        self.column_types[field].clone()
    }

    fn has_values(&self, field: usize) -> bool {
        let Some(own) = self.fields.get(field) else {
            return true;
        };
        let nulls = |group: &RowGroupMetaData| {
            group
                .column(own.leaves.start)
                .statistics()?
                .null_count_opt()
        };
        let has_some =
            |group: &RowGroupMetaData| nulls(group) != Some(group.num_rows().unsigned_abs());
        own.stored.kind != TypeKind::Any && self.metadata.row_groups().iter().any(has_some)
    }

    fn load(self: Box<Self>, loader: &mut Loader) -> Result<(), Diagnostic> {
        let destination = loader.destination(&self.header)?;
        let numbers = loader.catalog.database.dictionary.for_numbers();
        let (reading, tuning) = (loader.reading, loader.tuning);
        let read = |&group: &usize| {
            let value_parser = ValueParser {
                dictionary: &numbers,
                reading,
            };
            guarded(&self.path, || {
                self.read_group(group, &destination, value_parser, tuning)
            })
        };

        let groups = Vec::from_iter(0..self.metadata.num_row_groups());
        let mut batches = Vec::new();
        // While one wave of groups is read, the one before is stored.
        for wave in groups.chunks(rayon::current_num_threads()).chain([&[][..]]) {
            let ready = std::mem::take(&mut batches);
            rayon::in_place_scope(|scope| {
                scope.spawn(|_| wave.par_iter().map(read).collect_into_vec(&mut batches));
                for batch in ready {
                    loader.commit(&destination, batch?)?;
                }
                Ok::<_, Diagnostic>(())
            })?;
        }
        Ok(())
    }
}
