//! What the types of Arrow mean here.

use arrow_schema::{DataType, Field, TimeUnit};

use crate::formats::columnar::type_of_kind;
use crate::value::{ColumnType, TypeKind};

/// The key in a field's metadata that marks texts of which each is typed alone, as a cell of a CSV file is.
pub(super) const BARE_CELLS: &str = "repairc.bare_cells";

/// The digits after the point of its seconds.
pub(crate) fn digits_of_unit(unit: TimeUnit) -> u32 {
    match unit {
        TimeUnit::Second => 0,
        TimeUnit::Millisecond => 3,
        TimeUnit::Microsecond => 6,
        TimeUnit::Nanosecond => 9,
    }
}

/// The type of the values, also where a dictionary holds them.
pub(super) fn value_type(data_type: &DataType) -> &DataType {
    match data_type {
        DataType::Dictionary(_, values) => values,
        plain => plain,
    }
}

/// The kind of the field's values, and the digits after their point. None for a type that is not read.
pub(super) fn kind_and_scale(field: &Field) -> Option<(TypeKind, u32)> {
    use DataType::*;
    Some(match *value_type(field.data_type()) {
        Null => (TypeKind::Any, 0),
        Boolean => (TypeKind::Boolean, 0),
        ref integer if integer.is_integer() => (TypeKind::Integer, 0),
        Float32 | Float64 => (TypeKind::Float, 0),
        Decimal32(_, scale) | Decimal64(_, scale) | Decimal128(_, scale) | Decimal256(_, scale) => {
            (TypeKind::Decimal, scale.try_into().ok()?)
        }
        // A duration is its number of seconds, which compares and adds as it does.
        Duration(unit) => (TypeKind::Decimal, digits_of_unit(unit)),
        Date32 | Date64 => (TypeKind::Date, 0),
        Time32(unit) | Time64(unit) => (TypeKind::Time, digits_of_unit(unit)),
        Timestamp(unit, None) => (TypeKind::Timestamp, digits_of_unit(unit)),
        Timestamp(unit, Some(_)) => (TypeKind::Instant, digits_of_unit(unit)),
        Utf8 | LargeUtf8 | Utf8View => (TypeKind::Text, 0),
        FixedSizeBinary(16) if field.extension_type_name() == Some("arrow.uuid") => {
            (TypeKind::Uuid, 0)
        }
        Binary | LargeBinary | BinaryView | FixedSizeBinary(_) => (TypeKind::Blob, 0),
        ref nested if nested.is_nested() => (TypeKind::Opaque, 0),
        _ => return None,
    })
}

pub(super) fn time_zone(field: &Field) -> Option<&str> {
    match value_type(field.data_type()) {
        DataType::Timestamp(_, zone) => zone.as_deref(),
        _ => None,
    }
}

pub(super) fn column_type(field: &Field) -> ColumnType {
    let is_utc = |zone: &str| ["UTC", "Etc/UTC", "GMT", "+00:00"].contains(&zone);
    match kind_and_scale(field) {
        _ if field.metadata().contains_key(BARE_CELLS) => ColumnType {
            has_bare_cells: true,
            ..ColumnType::default()
        },
        None | Some((TypeKind::Any, _)) => ColumnType::default(),
        Some((kind, _)) => ColumnType {
            has_local_zone: time_zone(field).is_some_and(|zone| !is_utc(zone)),
            ..type_of_kind(kind)
        },
    }
}

/// The usual type for values of this kind, if it has one.
pub(super) fn usual_type(kind: TypeKind) -> Option<DataType> {
    Some(match kind {
        TypeKind::Integer => DataType::Int64,
        TypeKind::Float => DataType::Float64,
        TypeKind::Boolean => DataType::Boolean,
        TypeKind::Date => DataType::Date32,
        TypeKind::Time => DataType::Time64(TimeUnit::Microsecond),
        TypeKind::Timestamp => DataType::Timestamp(TimeUnit::Microsecond, None),
        TypeKind::Instant => DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into())),
        TypeKind::Blob => DataType::Binary,
        TypeKind::Text | TypeKind::PaddedText | TypeKind::Uuid | TypeKind::Opaque => DataType::Utf8,
        TypeKind::Any | TypeKind::Decimal => return None,
    })
}

/// What a caller should make of the values, which are only numbers, texts and bytes. It is empty if nothing.
pub(super) fn meaning(field: &Field) -> String {
    let name = match kind_and_scale(field).map(|(kind, _)| kind) {
        _ if matches!(value_type(field.data_type()), DataType::Duration(_)) => "duration",
        Some(TypeKind::Instant) => return format!("instant {}", time_zone(field).unwrap_or("UTC")),
        Some(TypeKind::Boolean) => "boolean",
        Some(TypeKind::Float) => "float",
        Some(TypeKind::Decimal) => "decimal",
        Some(TypeKind::Date) => "date",
        Some(TypeKind::Time) => "time",
        Some(TypeKind::Timestamp) => "timestamp",
        Some(TypeKind::Uuid) => "uuid",
        _ => "",
    };
    name.into()
}
