//! SQL dumps and scripts.

mod binary;
mod framing;
mod rewrite;
mod rows;
mod values;

pub(crate) use self::rewrite::dump_splices;

use std::path::Path;
use std::sync::Arc;

use self::rows::Dump;
use crate::formats::text::{TextReader, read_bytes};
use crate::ir::{Diagnostic, Diagnostics, Source, SqlDialect};
use crate::syntax::{Reading, SqlSchema};

pub(crate) fn open_dump(
    path: &Path,
    reading: &Reading,
    diagnostics: &mut Diagnostics,
) -> Result<Dump, Diagnostic> {
    let name = path.display().to_string();
    let source = Source::new(
        &name,
        TextReader::of_bytes(&name, binary::with_hex_blobs(read_bytes(path)?), reading)?
            .read_all(diagnostics)?,
    );
    if source.text.trim().is_empty() {
        return Err(Diagnostic::error(format!("{name} is empty"))
            .in_file(&name, None)
            .with_hint("the export that wrote it may have failed"));
    }
    let dialect = reading
        .sql_dialect
        .unwrap_or_else(|| framing::dialect_of(&source.text));
    let (schema, data) = framing::read(&source, dialect, diagnostics);
    Ok(Dump::new(source, Arc::new(schema), data))
}

/// The schema that a database describes with these statements.
pub(crate) fn read_definitions(
    database: &str,
    statements: String,
    dialect: SqlDialect,
    diagnostics: &mut Diagnostics,
) -> SqlSchema {
    framing::read(
        &Source::new(format!("{database} (its schema)"), statements),
        dialect,
        diagnostics,
    )
    .0
}
