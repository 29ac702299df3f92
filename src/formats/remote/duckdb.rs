//! DuckDB's SQL and types.

use arrow_schema::{DataType, TimeUnit};

use super::dialect::{LentDialect, LentType, decimal_type};
use super::{Digits, EngineDialect};
use crate::base::Source;
use crate::sql::{TokenKind, tokens_of};
use crate::value::{Capacity, SqlDialect};

pub(super) struct DuckDb;

impl EngineDialect for DuckDb {
    fn product(&self) -> &'static str {
        "DuckDB"
    }

    /// It fails on an overflow, and never rounds a sum or a product of decimals.
    fn exact_type(&self, digits: Digits) -> Option<String> {
        (digits.scale < 38).then(|| format!("decimal(38, {})", digits.scale))
    }
}

impl LentDialect for DuckDb {
    fn capacity(&self, declared: &str) -> Option<Capacity> {
        match declared.to_lowercase().as_str() {
            "timestamp_s" => Some(Capacity::Seconds(0)),
            "timestamp_ms" => Some(Capacity::Seconds(3)),
            "uuid" => Some(Capacity::Uuids),
            name if name.starts_with("enum(") => {
                let source = Source::new("", declared);
                let (_, tokens) = tokens_of(&source, SqlDialect::Standard).ok()?;
                let texts = tokens
                    .iter()
                    .filter(|token| matches!(token.class, TokenKind::Text { .. }));
                let labels = texts.map(|token| token.unquoted(SqlDialect::Standard).into());
                Some(Capacity::Labels(labels.collect()))
            }
            _ => None,
        }
    }

    fn column_type(&self, declared: &str) -> LentType {
        let timestamp = |unit| DataType::Timestamp(unit, None);
        LentType::plain(match declared.to_lowercase().as_str() {
            "tinyint" => DataType::Int8,
            "smallint" => DataType::Int16,
            "integer" => DataType::Int32,
            "bigint" => DataType::Int64,
            "utinyint" => DataType::UInt8,
            "usmallint" => DataType::UInt16,
            "uinteger" => DataType::UInt32,
            "ubigint" => DataType::UInt64,
            // The cast fails on the few values of 39 digits, which Arrow could not hold either.
            "hugeint" | "uhugeint" => {
                return LentType {
                    data_type: DataType::Decimal128(38, 0),
                    wrapping: ["cast(", " as decimal(38, 0))"],
                    is_opaque: false,
                };
            }
            "float" => DataType::Float32,
            "double" => DataType::Float64,
            "boolean" => DataType::Boolean,
            "date" => DataType::Date32,
            "time" => DataType::Time64(TimeUnit::Microsecond),
            "timestamp" | "timestamp_s" | "timestamp_ms" => timestamp(TimeUnit::Microsecond),
            "timestamp_ns" => timestamp(TimeUnit::Nanosecond),
            "timestamp with time zone" => {
                DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into()))
            }
            "blob" => DataType::Binary,
            name if let Some(decimal) = decimal_type(name) => decimal,
            // The catalogue does not show a column's collation, and a setting can give one to all.
            name => {
                let is_opaque = !["varchar", "uuid"].contains(&name) && !name.starts_with("enum(");
                return LentType {
                    data_type: DataType::Utf8,
                    wrapping: ["(cast(", " as varchar) collate \"binary\")"],
                    is_opaque,
                };
            }
        })
    }
}
