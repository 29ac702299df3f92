//! The types of Parquet's columns, and the values that they hold.

use std::ops::Range;
use std::panic::AssertUnwindSafe;
use std::panic::catch_unwind;
use std::path::Path;

use arrow_schema::DataType;
use bigdecimal::{BigDecimal, ToPrimitive};
use parquet::arrow::parquet_to_arrow_schema;
use parquet::basic::ConvertedType;
use parquet::basic::LogicalType;
use parquet::basic::TimeUnit;
use parquet::basic::Type;
use parquet::errors::ParquetError;
use parquet::errors::Result;
use parquet::file::metadata::FileMetaData;
use parquet::schema::types::ColumnDescriptor;

use crate::base::{Diagnostic, Error};
use crate::formats::columnar::{integer_of_moment, type_of_kind};
use crate::formats::frame::digits_of_unit;
use crate::value::{Capacity, ColumnType, TypeKind, Value};

/// What a column's stored values stand for.
#[derive(Clone, Copy)]
pub(super) struct ParquetType {
    pub kind: TypeKind,
    pub is_unsigned: bool,
    /// The digits of a decimal after its point, or those of a time's seconds.
    pub scale: u32,
    /// Whether it is stored as an integer, which only the notes of Arrow show to be a count of time.
    pub is_duration: bool,
}

/// A column as a user sees it. A nested one has several leaves in the file.
pub(super) struct ParquetField {
    pub name: String,
    pub leaves: Range<usize>,
    pub stored: ParquetType,
}

impl ParquetField {
    /// The error is the name of a column whose type is not read.
    pub fn all(metadata: &FileMetaData) -> Result<Vec<Self>, String> {
        let schema = metadata.schema_descr();
        let noted = parquet_to_arrow_schema(schema, metadata.key_value_metadata()).ok();
        let mut fields = Vec::<Self>::new();
        for (leaf, column) in schema.columns().iter().enumerate() {
            let root = schema.get_column_root_idx(leaf);
            let mut stored = ParquetType::of(column).ok_or_else(|| column.path().to_string())?;
            if let Some(field) = fields
                .last_mut()
                .filter(|field| schema.get_column_root_idx(field.leaves.start) == root)
            {
                field.leaves.end += 1;
                continue;
            }
            if column.path().parts().len() > 1 || column.max_rep_level() > 0 {
                stored = ParquetType {
                    kind: TypeKind::Opaque,
                    scale: 0,
                    ..stored
                };
            } else if let Some(field) = noted.as_ref().and_then(|noted| noted.fields().get(root))
                && let DataType::Duration(unit) = field.data_type()
            {
                // As in a frame, it is its number of seconds.
                stored = ParquetType {
                    kind: TypeKind::Decimal,
                    scale: digits_of_unit(*unit),
                    is_duration: true,
                    ..stored
                };
            }
            fields.push(Self {
                name: schema.get_column_root(leaf).name().into(),
                leaves: leaf..leaf + 1,
                stored,
            });
        }
        Ok(fields)
    }
}

impl ParquetType {
    fn of(column: &ColumnDescriptor) -> Option<Self> {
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
            (Some(LogicalType::Unknown), ..) => (TypeKind::Any, 0),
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
            is_duration: false,
            is_unsigned: matches!(column.converted_type(), C::UINT_32 | C::UINT_64),
        })
    }

    pub fn column_type(self, column: &ColumnDescriptor) -> ColumnType {
        use ConvertedType as C;
        if self.kind == TypeKind::Any {
            return ColumnType::default();
        }
        let integers = |bits, is_signed| Some(Capacity::Integers { bits, is_signed });
        let capacity = match (self.kind, column.converted_type(), column.physical_type()) {
            _ if self.is_duration || self.kind == TypeKind::Opaque => None,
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

    /// The integer that stands for a value.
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
