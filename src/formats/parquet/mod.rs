//! Parquet files with flat columns.

mod parts;
mod rewrite;

pub(super) use self::parts::{ParquetParts, is_parquet_table};
pub(super) use self::rewrite::rewrite;

use std::fs::File;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use bigdecimal::num_bigint::BigInt;
use bigdecimal::{BigDecimal, ToPrimitive};
use chrono::{DateTime, NaiveDate};
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl};
use parquet::data_type::DataType;
use parquet::errors::{ParquetError, Result};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::schema::types::ColumnDescriptor;
use rayon::prelude::*;

use super::files::unreadable;
use super::loader::{Batch, Destination, Loader, RowSource};
use crate::ir::{Cell, ColumnType, Diagnostic, Error, Place, TypeKind, Value};
use crate::syntax::{Header, ParsedValue, ValueParser, iso_text, uuid_text};

pub(crate) struct ParquetFile {
    path: PathBuf,
    header: Header,
    parquet_types: Vec<ParquetType>,
    groups: usize,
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

    /// The inverse of `of_integer`, for numbers and dates.
    pub fn stored_integer(self, value: &Value) -> Option<i64> {
        match (self.kind, value) {
            (TypeKind::Date, Value::Text(text)) => {
                Some((text.parse::<NaiveDate>().ok()? - NaiveDate::default()).num_days())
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
        if !self.kind.is_temporal() {
            let small = i64::try_from(integer)
                .ok()
                .and_then(|digits| Cell::small(digits, self.scale));
            return Ok(ParsedValue::Cell(small.unwrap_or_else(|| {
                value_parser
                    .dictionary
                    .number(&BigDecimal::new(integer.into(), self.scale.into()))
            })));
        }
        let nanoseconds = integer
            * if self.kind == TypeKind::Date {
                86_400
            } else {
                1
            }
            * 10_i128.pow(9 - self.scale);
        let seconds = i64::try_from(nanoseconds.div_euclid(1_000_000_000)).ok();
        let moment = seconds.and_then(|seconds| {
            DateTime::from_timestamp(seconds, nanoseconds.rem_euclid(1_000_000_000) as u32)
        });
        let text = moment.and_then(|moment| iso_text(moment.naive_utc(), self.kind));
        text.map(|text| ParsedValue::Text(text.into()))
            .ok_or_else(|| ParquetError::General("a date lies outside the years 0 to 9999".into()))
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

/// Calls `take` with the number and value of each row that is not null.
fn each_value<T: DataType>(
    mut reader: ColumnReaderImpl<T>,
    rows: usize,
    mut take: impl FnMut(usize, &T::T) -> Result<()>,
) -> Result<()> {
    let mut levels = Vec::new();
    let mut values = Vec::new();
    let mut first = 0;
    while first < rows {
        levels.clear();
        values.clear();
        let (read, ..) = reader.read_records(
            (rows - first).min(1 << 13),
            Some(&mut levels),
            None,
            &mut values,
        )?;
        if read == 0 {
            return Err(ParquetError::EOF("a column ends early".into()));
        }
        let present = (0..read).filter(|&row| levels.get(row) != Some(&0));
        for (row, value) in present.zip(&values) {
            take(first + row, value)?;
        }
        first += read;
    }
    Ok(())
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
        let parquet_types = columns
            .iter()
            .map(|column| parquet_type(column))
            .collect::<Result<_, _>>()?;
        let place = Place::named(
            &name,
            &columns
                .iter()
                .map(|column| column.name())
                .collect::<Vec<_>>()
                .join(", "),
        );
        let columns = columns
            .iter()
            .map(|column| (column.name().into(), place.narrowed_to(column.name())))
            .collect();
        Ok(Self {
            path: path.into(),
            header: Header {
                relation: relation.into(),
                place,
                columns,
            },
            parquet_types,
            groups: reader.num_row_groups(),
            rows: reader
                .metadata()
                .file_metadata()
                .num_rows()
                .try_into()
                .unwrap_or(0),
        })
    }

    /// Reads one row group. It opens the file anew, since threads that shared a handle would share
    /// its position.
    pub fn read_group(
        &self,
        group: usize,
        destination: &Destination,
        value_parser: ValueParser,
    ) -> Result<Batch> {
        let file = SerializedFileReader::new(File::open(&self.path)?)?;
        let group = file.get_row_group(group)?;
        let mut batch = Batch::default();
        let rows = usize::try_from(group.metadata().num_rows())?;
        for (field, (target, &parquet_type)) in destination
            .fields
            .iter()
            .zip(&self.parquet_types)
            .enumerate()
        {
            let Some((column, declared)) = target else {
                continue;
            };
            let as_text = ColumnType::of_kind(TypeKind::Text);
            let declared = if declared.kind == TypeKind::Any || declared.is_stated {
                &as_text
            } else {
                declared
            };
            let mut set = |row: usize, value: Result<ParsedValue>| {
                let value = match value? {
                    ParsedValue::Cell(number)
                        if declared.kind == TypeKind::Text && !std::ptr::eq(declared, &as_text) =>
                    {
                        ParsedValue::Text(value_parser.dictionary.value(number).to_string().into())
                    }
                    ParsedValue::Text(text)
                        if parquet_type.kind.is_temporal()
                            && declared.kind.is_temporal()
                            && declared.kind != parquet_type.kind
                            && !declared.is_stated =>
                    {
                        let read = value_parser
                            .read(&text, declared)
                            .map(ParsedValue::into_owned);
                        read.map_err(|error| {
                            ParquetError::External(Box::new(Error::from(
                                error.reworded(|cause| format!("{}: {cause}", self.path.display())),
                            )))
                        })?
                    }
                    value => value,
                };
                // A corrupt file may claim billions of rows, so room is made only for those that
                // have been read.
                for _ in batch.rows..=row {
                    batch.start_row(destination);
                }
                batch.set_in(row, *column, &value, destination);
                Ok(())
            };
            let integer = |signed: i64, unsigned: u64| {
                parquet_type.of_integer(
                    if parquet_type.is_unsigned {
                        unsigned.into()
                    } else {
                        signed.into()
                    },
                    value_parser,
                )
            };
            let float = |text: String| {
                Ok(ParsedValue::float(
                    text.parse().unwrap_or(f64::NAN),
                    value_parser.dictionary,
                ))
            };
            match group.get_column_reader(field)? {
                ColumnReader::BoolColumnReader(reader) => each_value(reader, rows, |row, &bit| {
                    set(row, integer(bit.into(), bit.into()))
                }),
                ColumnReader::Int32ColumnReader(reader) => {
                    each_value(reader, rows, |row, &word| {
                        set(row, integer(word.into(), (word as u32).into()))
                    })
                }
                ColumnReader::Int64ColumnReader(reader) => {
                    each_value(reader, rows, |row, &word| {
                        set(row, integer(word, word as u64))
                    })
                }
                ColumnReader::Int96ColumnReader(reader) => each_value(reader, rows, |row, time| {
                    let nanoseconds = i128::from(time.to_seconds()) * 1_000_000_000
                        + (i128::from(time.data()[1]) << 32 | i128::from(time.data()[0]))
                            % 1_000_000_000;
                    set(row, parquet_type.of_integer(nanoseconds, value_parser))
                }),
                ColumnReader::FloatColumnReader(reader) => {
                    each_value(reader, rows, |row, value| {
                        set(row, float(value.to_string()))
                    })
                }
                ColumnReader::DoubleColumnReader(reader) => {
                    each_value(reader, rows, |row, &value| {
                        set(row, Ok(ParsedValue::float(value, value_parser.dictionary)))
                    })
                }
                ColumnReader::ByteArrayColumnReader(reader) => {
                    each_value(reader, rows, |row, bytes| {
                        set(
                            row,
                            parquet_type.of_bytes(bytes.data(), declared, value_parser),
                        )
                    })
                }
                ColumnReader::FixedLenByteArrayColumnReader(reader) => {
                    each_value(reader, rows, |row, bytes| {
                        set(
                            row,
                            parquet_type.of_bytes(bytes.data(), declared, value_parser),
                        )
                    })
                }
            }?;
        }
        for _ in batch.rows..rows {
            batch.start_row(destination);
        }
        Ok(batch)
    }
}

impl RowSource for ParquetFile {
    fn headers(&self) -> Vec<&Header> {
        vec![&self.header]
    }

    fn column_type(&self, field: usize) -> ColumnType {
        let kind = self.parquet_types[field].kind;
        ColumnType {
            declared: format!("{kind:?}").to_lowercase(),
            ..ColumnType::of_kind(kind)
        }
    }

    fn load(self: Box<Self>, loader: &mut Loader) -> Result<(), Diagnostic> {
        let destination = loader.destination(&self.header)?;
        for wave in Vec::from_iter(0..self.groups).chunks(2 * rayon::current_num_threads()) {
            let value_parser = loader.value_parser();
            let batches: Vec<_> = wave
                .par_iter()
                .map(|&group| {
                    guarded(&self.path, || {
                        self.read_group(group, &destination, value_parser)
                    })
                })
                .collect();
            for batch in batches {
                loader.commit(&destination, batch?)?;
            }
        }
        Ok(())
    }
}
