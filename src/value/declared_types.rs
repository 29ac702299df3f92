//! From the name of a SQL type to how its values are held.

use super::{Affinity, BaseType, Collation, ColumnType, Feature, SqlDialect, SqlType, TypeKind};

pub fn column_type(declared: &str, dialect: SqlDialect) -> ColumnType {
    use BaseType as B;
    let declared = SqlType::parse(declared);
    let mut kind = match declared.base {
        B::Unnamed => TypeKind::Any,
        B::TinyInt | B::SmallInt | B::MediumInt | B::Int | B::BigInt | B::Oid => TypeKind::Integer,
        B::Year | B::Bit if dialect.has(Feature::WideIntegers) => TypeKind::Integer,
        B::Decimal => TypeKind::Decimal,
        B::Float4 | B::Real | B::Float | B::Double => TypeKind::Float,
        B::Boolean => TypeKind::Boolean,
        B::Date => TypeKind::Date,
        B::Time => TypeKind::Time,
        B::Timestamp => TypeKind::Timestamp,
        B::TimestampWithZone => TypeKind::Instant,
        B::Char if dialect.has(Feature::RichTypes) => TypeKind::PaddedText,
        B::Char | B::Varchar | B::Text | B::Citext => TypeKind::Text,
        B::Binary | B::Blob => TypeKind::Blob,
        B::Uuid => TypeKind::Uuid,
        _ => TypeKind::Opaque,
    };
    if dialect.has(Feature::Affinities) {
        if declared.affinity == Affinity::Text {
            kind = TypeKind::Text;
        } else if declared.has_integer_affinity {
            kind = TypeKind::Integer;
        } else if !kind.is_numeric() && !kind.is_temporal() {
            kind = TypeKind::Any;
        }
    }
    let collation = (declared.base == B::Citext).then(|| Collation {
        named_charset: None,
        name: "citext".into(),
        is_loose: true,
    });
    ColumnType {
        kind,
        dialect,
        declared,
        collation,
        ..ColumnType::default()
    }
}

/// What MySQL's texts are compared by where a script names no collation. Each server has its own,
/// and all the usual ones ignore case.
pub const SERVER_COLLATION: &str = "of MySQL";

/// The collation with this name, unless a schema defines it. `schema` qualifies the name.
pub fn built_in_collation(schema: Option<&str>, name: &str, dialect: SqlDialect) -> Collation {
    let name = name.to_lowercase();
    let is_exact = if dialect.has(Feature::Locales) {
        // Those that come with PostgreSQL are all deterministic.
        schema.is_none_or(|schema| schema == "pg_catalog")
    } else {
        ["binary", "c", "posix"].contains(&name.as_str())
            || name.ends_with("_bin")
            || name.ends_with("_as_cs")
    };
    Collation {
        named_charset: None,
        name,
        is_loose: !is_exact,
    }
}
