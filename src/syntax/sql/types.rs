//! From the name of a SQL type to how its values are held.

use crate::ir::{ColumnType, SqlDialect, TypeKind};
use crate::syntax::value_parser::Affinity;

pub fn column_type(declared: &str, dialect: SqlDialect) -> ColumnType {
    let declared = declared
        .split_whitespace()
        .collect::<Vec<_>>()
        .join(" ")
        .to_lowercase();
    let unqualified = declared
        .split('(')
        .next()
        .and_then(|name| name.rsplit('.').next())
        .unwrap_or_default();
    let word = unqualified
        .trim_start_matches(['"', '['])
        .split([' ', '"', ']'])
        .next()
        .unwrap_or_default();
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
        "name" | "string" | "national" => TypeKind::Text,
        "uuid" => TypeKind::Uuid,
        _ if ["char", "text", "clob"]
            .iter()
            .any(|part| word.contains(part))
            || declared.ends_with(" text") =>
        {
            TypeKind::Text
        }
        _ if ["blob", "binary", "bytea"]
            .iter()
            .any(|part| word.contains(part)) =>
        {
            TypeKind::Blob
        }
        _ => TypeKind::Opaque,
    };
    let kind = match (dialect, Affinity::of(&declared)) {
        (SqlDialect::Sqlite, Affinity::Text) => TypeKind::Text,
        (SqlDialect::Sqlite, _) if declared.contains("int") => TypeKind::Integer,
        (SqlDialect::Sqlite, _) if !kind.is_numeric() && !kind.is_temporal() => TypeKind::Any,
        _ => kind,
    };
    let collation = (word == "citext").then(|| word.into());
    ColumnType {
        kind,
        dialect,
        declared,
        collation,
        has_bare_cells: false,
    }
}

/// The collation's name, if different texts can be equal under it.
pub fn loose_collation(name: &str, dialect: SqlDialect) -> Option<String> {
    let name = name.to_lowercase();
    let is_exact = match dialect {
        // Those that come with PostgreSQL are all deterministic.
        SqlDialect::Postgres => {
            name.starts_with("pg_catalog.") || ["c", "posix", "default"].contains(&name.as_str())
        }
        _ => {
            ["binary", "c", "posix"].contains(&name.as_str())
                || name.ends_with("_bin")
                || name.ends_with("_as_cs")
        }
    };
    (!is_exact).then_some(name)
}
