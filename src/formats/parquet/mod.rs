//! Parquet files with flat columns.

mod chunk;
mod pandas;
mod parts;
mod rewrite;
mod types;

use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use parquet::errors::Result;
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};
use parquet::file::statistics::Statistics;
use parquet::schema::types::ColumnDescriptor;
use rayon::prelude::*;

use self::chunk::{ArrowViews, ChunkDecoder};
use self::types::{ParquetType, guarded};
use super::batch::{Batch, Destination};
use super::files::unreadable;
use super::{Loader, RowSource};
use crate::base::{Diagnostic, Shortcut, Tuning};
use crate::ir::Header;
use crate::table::{Cell, ValueParser};
use crate::value::ColumnType;

pub(crate) use self::parts::{ParquetParts, is_parquet_table, part_files};
pub(crate) use self::rewrite::rewrite;

pub(crate) struct ParquetFile {
    path: PathBuf,
    header: Header,
    parquet_types: Vec<ParquetType>,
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
        let parquet_type = |column: &ColumnDescriptor| {
            ParquetType::of(column).ok_or_else(|| {
                let error = Diagnostic::error(format!(
                    "{name}: the column {} is nested, an interval or a half float, which is not read",
                    column.path()
                ));
                error.with_hint("write the file without it, or with it as a text")
            })
        };
        let parquet_types: Vec<ParquetType> = columns
            .iter()
            .map(|column| parquet_type(column))
            .collect::<Result<_, _>>()?;
        let names = columns.iter().map(|column| column.name().into()).collect();
        let typed = parquet_types.iter().zip(columns);
        let column_types = typed.map(|(stored, column)| stored.column_type(column));
        Ok(Self {
            path: path.into(),
            header: Header::of_names(relation, &name, names),
            column_types: column_types.collect(),
            views: guarded(path, || ArrowViews::new(&metadata, &parquet_types))?,
            parquet_types,
            rows: metadata.file_metadata().num_rows().try_into().unwrap_or(0),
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
        let typed = destination.fields.iter().zip(&self.parquet_types);
        let fields = typed.zip(group.columns()).enumerate();
        let mut wanted = Vec::new();
        for (field, ((target, &stored), chunk)) in fields {
            if let Some((column, declared)) = target {
                let decoder = ChunkDecoder {
                    path: &self.path,
                    views: &self.views,
                    group: number,
                    field,
                    stored,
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
