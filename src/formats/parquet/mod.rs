//! Parquet files with flat columns.

mod chunk;
mod pandas;
mod parts;
mod rewrite;

use std::fs::File;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use bigdecimal::num_bigint::BigInt;
use bigdecimal::{BigDecimal, ToPrimitive};
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type};
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::RowGroupMetaData;
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::file::statistics::Statistics;
use parquet::schema::types::ColumnDescriptor;
use rayon::prelude::*;

use self::chunk::ChunkDecoder;
use super::columnar::{DATE_OUT_OF_RANGE, integer_of_moment, type_of_kind, value_of_integer};
use super::files::unreadable;
use super::loader::{Batch, Destination};
use super::{Loader, RowSource};
use crate::base::{Diagnostic, Error, Shortcut, Tuning};
use crate::ir::Header;
use crate::table::{Cell, ParsedValue, ValueParser, uuid_text};
use crate::value::{Capacity, ColumnType, TypeKind, Value};

pub(crate) use self::parts::{ParquetParts, is_parquet_table, part_files};
pub(crate) use self::rewrite::rewrite;

pub(crate) struct ParquetFile {
    path: PathBuf,
    header: Header,
    parquet_types: Vec<ParquetType>,
    column_types: Vec<ColumnType>,
    groups: Vec<RowGroupMetaData>,
    rows: usize,
}

/// What a column's stored values stand for.
#[derive(Clone, Copy)]
struct ParquetType {
    kind: TypeKind,
    is_unsigned: bool,
    /// The digits of a decimal after its point, or those of a time's seconds.
    scale: u32,
}

impl ParquetType {
    pub fn of(column: &ColumnDescriptor) -> Option<Self> {
        use ConvertedType as C;
        let digits = |unit: &TimeUnit| {
            [TimeUnit::MILLIS, TimeUnit::MICROS]
                .iter()
                .position(|known| known == unit)
                .map_or(9, |at| 3 + 3 * at as u32)
        };
        let (kind, scale) = match (
            column.logical_type_ref(),
            column.converted_type(),
            column.physical_type(),
        ) {
            _ if column.path().parts().len() > 1 || column.max_rep_level() > 0 => return None,
            (Some(LogicalType::Timestamp(time)), ..) => (
                if time.is_adjusted_to_u_t_c {
                    TypeKind::Instant
                } else {
                    TypeKind::Timestamp
                },
                digits(&time.unit),
            ),
            (Some(LogicalType::Time(time)), ..) => (TypeKind::Time, digits(&time.unit)),
            (Some(LogicalType::Uuid), ..) => (TypeKind::Uuid, 0),
            (Some(LogicalType::Float16), ..) | (_, C::INTERVAL, _) => return None,
            (_, C::DECIMAL, _) => (
                TypeKind::Decimal,
                u32::try_from(column.type_scale())
                    .ok()
                    .filter(|&scale| scale < 1000)?,
            ),
            (_, C::DATE, _) => (TypeKind::Date, 0),
            (_, C::TIME_MILLIS, _) => (TypeKind::Time, 3),
            (_, C::TIME_MICROS, _) => (TypeKind::Time, 6),
            (_, C::TIMESTAMP_MILLIS, _) => (TypeKind::Instant, 3),
            (_, C::TIMESTAMP_MICROS, _) => (TypeKind::Instant, 6),
            (_, C::UTF8 | C::ENUM | C::JSON, _) => (TypeKind::Text, 0),
            (.., Type::BOOLEAN) => (TypeKind::Boolean, 0),
            (.., Type::INT32 | Type::INT64) => (TypeKind::Integer, 0),
            (.., Type::INT96) => (TypeKind::Timestamp, 9),
            (.., Type::FLOAT | Type::DOUBLE) => (TypeKind::Float, 0),
            (.., Type::BYTE_ARRAY | Type::FIXED_LEN_BYTE_ARRAY) => (TypeKind::Blob, 0),
        };
        Some(Self {
            kind,
            scale,
            is_unsigned: matches!(column.converted_type(), C::UINT_32 | C::UINT_64),
        })
    }

    pub fn column_type(self, column: &ColumnDescriptor) -> ColumnType {
        use ConvertedType as C;
        let integers = |bits, is_signed| Some(Capacity::Integers { bits, is_signed });
        let capacity = match (self.kind, column.converted_type(), column.physical_type()) {
            (TypeKind::Integer, C::INT_8, _) => integers(8, true),
            (TypeKind::Integer, C::INT_16, _) => integers(16, true),
            (TypeKind::Integer, C::UINT_8, _) => integers(8, false),
            (TypeKind::Integer, C::UINT_16, _) => integers(16, false),
            (TypeKind::Integer, _, Type::INT32) => integers(32, !self.is_unsigned),
            (TypeKind::Integer, ..) => integers(64, !self.is_unsigned),
            (TypeKind::Decimal, ..) => Some(Capacity::Decimals {
                precision: column.type_precision().into(),
                scale: self.scale.into(),
            }),
            (_, _, Type::FLOAT) => Some(Capacity::SinglePrecision),
            (TypeKind::Time | TypeKind::Timestamp | TypeKind::Instant, ..) => {
                Some(Capacity::Seconds(self.scale as usize))
            }
            _ => None,
        };
        ColumnType {
            capacity,
            ..type_of_kind(self.kind)
        }
    }

    /// The inverse of `of_integer`.
    pub fn stored_integer(self, value: &Value) -> Option<i64> {
        match (self.kind, value) {
            (kind, Value::Text(text)) if kind.is_temporal() => {
                integer_of_moment(text, kind, self.scale)?.try_into().ok()
            }
            (kind, Value::Number(number)) if kind.is_numeric() => {
                let scaled = number.decimal() * BigDecimal::new(1.into(), -i64::from(self.scale));
                scaled
                    .to_i64()
                    .filter(|&stored| scaled.is_integer() && (stored >= 0 || !self.is_unsigned))
            }
            _ => None,
        }
    }

    fn of_integer(self, integer: i128, value_parser: ValueParser) -> Result<ParsedValue<'static>> {
        value_of_integer(integer, self.kind, self.scale, value_parser.dictionary)
            .ok_or_else(|| ParquetError::General(DATE_OUT_OF_RANGE.into()))
    }

    fn of_bytes<'t>(
        self,
        bytes: &'t [u8],
        declared: &ColumnType,
        value_parser: ValueParser,
    ) -> Result<ParsedValue<'t>> {
        Ok(match self.kind {
            TypeKind::Decimal => ParsedValue::Cell(value_parser.dictionary.number(
                &BigDecimal::new(BigInt::from_signed_bytes_be(bytes), self.scale.into()),
            )),
            TypeKind::Uuid if let Some(text) = uuid_text(bytes) => ParsedValue::Text(text.into()),
            TypeKind::Text => value_parser
                .read(std::str::from_utf8(bytes)?, declared)
                .map_err(|error| ParquetError::General(error.message().into()))?,
            _ => ParsedValue::blob(bytes),
        })
    }
}

/// Runs `read`, and turns its errors and panics into a message. The parquet crate panics on some
/// corrupt files.
pub(crate) fn guarded<T>(path: &Path, read: impl FnOnce() -> Result<T>) -> Result<T, Diagnostic> {
    let result = catch_unwind(AssertUnwindSafe(read))
        .unwrap_or_else(|_| Err(ParquetError::General("its data is corrupt".into())));
    result.map_err(|error| {
        if let ParquetError::External(cause) = &error
            && let Some(own) = cause.downcast_ref::<Error>()
        {
            return own.diagnostics()[0].clone();
        }
        Diagnostic::error(format!("cannot read {}: {error}", path.display()))
            .in_file(path.display(), None)
            .with_hint("it may be cut short, or not be Parquet")
    })
}

impl ParquetFile {
    pub fn open(path: &Path, relation: &str) -> Result<Self, Diagnostic> {
        let file = File::open(path).map_err(|error| unreadable(path, &error))?;
        let reader = guarded(path, || SerializedFileReader::new(file))?;
        let columns = reader.metadata().file_metadata().schema_descr().columns();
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
        Ok(Self {
            path: path.into(),
            header: Header::of_names(relation, &name, names),
            column_types: parquet_types
                .iter()
                .zip(columns)
                .map(|(stored, column)| stored.column_type(column))
                .collect(),
            parquet_types,
            groups: reader.metadata().row_groups().to_vec(),
            rows: reader
                .metadata()
                .file_metadata()
                .num_rows()
                .try_into()
                .unwrap_or(0),
        })
    }

    /// Reads the columns of one row group, on all cores.
    pub fn read_group(
        &self,
        group: &RowGroupMetaData,
        destination: &Destination,
        value_parser: ValueParser,
        tuning: &Tuning,
    ) -> Result<Batch> {
        let rows = usize::try_from(group.num_rows())?;
        let mut batch = Batch::default();
        batch.start_rows(rows, destination);
        let fields = destination
            .fields
            .iter()
            .zip(&self.parquet_types)
            .zip(group.columns());
        let mut wanted: Vec<_> = fields
            .filter_map(|((target, &stored), chunk)| {
                let (column, declared) = target.as_ref()?;
                Some((
                    *column,
                    chunk,
                    ChunkDecoder {
                        path: &self.path,
                        stored,
                        declared,
                        value_parser,
                    },
                ))
            })
            .collect();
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
            .map(|(_, chunk, decoder)| decoder.decode(chunk, rows, in_bulk))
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
        let read = |group: &RowGroupMetaData| {
            let value_parser = ValueParser {
                dictionary: &numbers,
                reading,
            };
            guarded(&self.path, || {
                self.read_group(group, &destination, value_parser, tuning)
            })
        };

        let mut batches = Vec::new();
        // While one wave of groups is read, the one before is stored.
        for wave in self
            .groups
            .chunks(rayon::current_num_threads())
            .chain([&[][..]])
        {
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
