//! SQL: schemas, dumps and queries.

mod binary;
mod constraints;
mod copy;
mod cursor;
mod definitions;
mod dump;
mod lexer;
mod literal;
mod query;
mod rewrite;
mod rows;
mod schema;
mod types;

pub(super) use self::copy::read_line as read_copy_line;
pub(super) use self::query::{is_sql, lower_query};
pub(super) use self::rewrite::splices;
pub(super) use self::rows::Dump;
pub(super) use self::schema::{SqlSchema, TableDefinition};

use std::path::Path;
use std::sync::Arc;

use super::Reading;
use super::text::{self, TextReader};
use crate::ir::{Diagnostic, Diagnostics, Source, SqlDialect, SqlName};

pub(super) fn open_dump(path: &Path, reading: &Reading, diagnostics: &mut Diagnostics) -> Result<Dump, Diagnostic> {
    let name = path.display().to_string();
    let source = Source::new(
        &name,
        TextReader::of_bytes(&name, binary::with_hex_blobs(text::read_bytes(path)?), reading)?.read_all(diagnostics)?,
    );
    if source.text.trim().is_empty() {
        return Err(Diagnostic::error(format!("{name} is empty")).hint("the export that wrote it may have failed"));
    }
    let dialect = reading.sql_dialect.unwrap_or_else(|| dump::dialect_of(&source.text));
    let (schema, data) = dump::read(&source, dialect, diagnostics);
    Ok(Dump::new(source, Arc::new(schema), data))
}

/// The schema that a database describes with these statements.
pub(super) fn read_definitions(
    database: &str,
    statements: String,
    dialect: SqlDialect,
    diagnostics: &mut Diagnostics,
) -> SqlSchema {
    dump::read(&Source::new(format!("{database} (its schema)"), statements), dialect, diagnostics).0
}

pub(crate) fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

impl TableDefinition {
    pub(super) fn quoted_path(&self) -> String {
        self.name.path.iter().map(|SqlName { text, .. }| quoted(text)).collect::<Vec<_>>().join(".")
    }

    /// A query for the columns whose positions are `wanted`; there is always at least one.
    pub(super) fn select_list(&self, wanted: impl Fn(usize) -> bool) -> String {
        let columns = self.stored_columns().enumerate();
        let list: Vec<String> = columns
            .map(|(at, column)| if wanted(at) { quoted(&column.name.sql.text) } else { "null".into() })
            .collect();
        if list.is_empty() { "null".into() } else { list.join(", ") }
    }
}
