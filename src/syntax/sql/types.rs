//! From the name of a SQL type to how its values are held.

use crate::ir::{Collation, ColumnType, SqlDialect, TypeKind};
use crate::syntax::value_parser::Affinity;

pub fn column_type(declared: &str, dialect: SqlDialect) -> ColumnType {
    let declared = declared
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ")
        .to_lowercase();
    let untyped = ColumnType {
        dialect,
        declared: declared.clone(),
        ..ColumnType::default()
    };
    let word = untyped.name();
    let has_zone = declared.contains("with time zone");
    let kind = match word {
        _ if declared.ends_with("[]") || declared.ends_with(" array") => TypeKind::Opaque,
        "" => TypeKind::Any,
        "int" | "integer" | "tinyint" | "smallint" | "mediumint" | "bigint" | "int2" | "int4"
        | "int8" | "oid" => TypeKind::Integer,
        "serial" | "smallserial" | "bigserial" => TypeKind::Integer,
        "year" | "bit" if dialect == SqlDialect::MySql => TypeKind::Integer,
        "numeric" | "decimal" | "dec" | "number" => TypeKind::Decimal,
        "real" | "float" | "float4" | "float8" | "double" => TypeKind::Float,
        "bool" | "boolean" => TypeKind::Boolean,
        "date" => TypeKind::Date,
        "time" if !has_zone => TypeKind::Time,
        "timestamp" | "datetime" if !has_zone => TypeKind::Timestamp,
        "timestamp" | "timestamptz" => TypeKind::Instant,
        "char" | "character" | "bpchar"
            if dialect == SqlDialect::Postgres && !declared.contains("varying") =>
        {
            TypeKind::PaddedText
        }
        "char" | "character" | "nchar" | "bpchar" | "varchar" | "nvarchar" | "varchar2"
        | "nvarchar2" => TypeKind::Text,
        "text" | "tinytext" | "mediumtext" | "longtext" | "ntext" | "citext" | "clob" | "nclob" => {
            TypeKind::Text
        }
        "name" | "string" | "national" => TypeKind::Text,
        "blob" | "tinyblob" | "mediumblob" | "longblob" | "binary" | "varbinary" | "bytea" => {
            TypeKind::Blob
        }
        "uuid" => TypeKind::Uuid,
        _ if declared.ends_with(" text") => TypeKind::Text,
        _ => TypeKind::Opaque,
    };
    let kind = match (dialect, Affinity::of(&declared)) {
        (SqlDialect::Sqlite, Affinity::Text) => TypeKind::Text,
        (SqlDialect::Sqlite, _) if declared.contains("int") => TypeKind::Integer,
        (SqlDialect::Sqlite, _) if !kind.is_numeric() && !kind.is_temporal() => TypeKind::Any,
        _ => kind,
    };
    let collation = (word == "citext" && kind == TypeKind::Text).then(|| Collation {
        name: word.into(),
        is_loose: true,
    });
    ColumnType {
        kind,
        collation,
        ..untyped
    }
}

/// What MySQL's texts are compared by where a script names no collation. Each server has its own,
/// and all the usual ones ignore case.
pub const SERVER_COLLATION: &str = "of MySQL";

/// The collation with this name, unless a schema defines it. `schema` qualifies the name.
pub fn built_in_collation(schema: Option<&str>, name: &str, dialect: SqlDialect) -> Collation {
    let name = name.to_lowercase();
    let is_exact = match dialect {
        // Those that come with PostgreSQL are all deterministic.
        SqlDialect::Postgres => schema.is_none_or(|schema| schema == "pg_catalog"),
        _ => {
            ["binary", "c", "posix"].contains(&name.as_str())
                || name.ends_with("_bin")
                || name.ends_with("_as_cs")
        }
    };
    Collation {
        name,
        is_loose: !is_exact,
    }
}
