//! SQL dumps and scripts.

mod conflicts;
mod data;
mod dialect;
mod encoding;
mod ending;
mod framing;
mod rewrite;
mod route;
mod rows;
mod statement;
mod values;

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::OnceLock;

use hashbrown::HashSet;

use self::dialect::{dialect_of, is_from_a_tool};
use self::encoding::DumpEncoding;
use self::statement::DataStatement;
use crate::base::{Diagnostic, Diagnostics, Source, line_of};
use crate::formats::InputFile;
use crate::formats::text::{damaged, read_bytes, zeroed_block};
use crate::ir::Header;
use crate::sql::SqlSchema;
use crate::value::{Feature, Reading, SqlDialect};

pub(crate) use self::rewrite::dump_splices;

/// A `.sql` file that is decoded, and not yet split into statements.
pub(crate) struct DumpText {
    source: Arc<Source>,
    encoding: DumpEncoding,
    pub dialect: SqlDialect,
}

/// A `.sql` file whose definitions are read, and whose rows are located.
pub(crate) struct FramedDump {
    text: DumpText,
    pub schema: Arc<SqlSchema>,
    data: Vec<DataStatement>,
}

impl DumpText {
    pub fn read(
        file: &InputFile,
        reading: &Reading,
        diagnostics: &mut Diagnostics,
    ) -> Result<Self, Diagnostic> {
        let name = file.name();
        let (text, encoding) =
            DumpEncoding::decode(&name, read_bytes(file)?, reading, diagnostics)?;
        if text.trim().is_empty() {
            return Err(Diagnostic::error(format!("{name} is empty"))
                .in_file(&name, None)
                .with_hint("the export that wrote it may have failed"));
        }
        let source = Source::new(name, text);
        let is_from_a_tool = is_from_a_tool(&source.text);
        let dialect = match reading.sql_dialect {
            Some(given) => Some(given),
            // What Python's `iterdump` writes shows nothing else.
            None => dialect_of(&source)?.or(is_from_a_tool.then_some(SqlDialect::Sqlite)),
        };
        let dialect = dialect.unwrap_or_default();
        let text = &source.text;
        let zeros = if dialect.has(Feature::RichTypes) {
            text.find('\0')
        } else {
            zeroed_block(text.as_bytes())
        };
        if let Some(at) = zeros {
            return Err(damaged(&source.name, line_of(text, at)));
        }
        Ok(Self {
            source,
            encoding,
            dialect,
        })
    }

    /// A file that shows no dialect has that of the files beside it.
    pub fn frame(mut self, of_others: SqlDialect, diagnostics: &mut Diagnostics) -> FramedDump {
        if self.dialect == SqlDialect::Standard {
            self.dialect = of_others;
        }
        let (schema, data) = framing::read(
            &self.source,
            SqlSchema {
                dialect: self.dialect,
                ..SqlSchema::default()
            },
            diagnostics,
        );
        FramedDump {
            text: self,
            schema: Arc::new(schema),
            data,
        }
    }
}

/// The schema that a database describes with these statements.
pub(crate) fn read_definitions(
    database: &str,
    statements: String,
    dialect: SqlDialect,
    diagnostics: &mut Diagnostics,
) -> SqlSchema {
    let schema = SqlSchema {
        dialect,
        is_from_server: dialect == SqlDialect::Postgres,
        ..SqlSchema::default()
    };
    framing::read(
        &Source::new(format!("{database} (its schema)"), statements),
        schema,
        diagnostics,
    )
    .0
}

pub struct Dump {
    pub(super) source: Arc<Source>,
    pub encoding: DumpEncoding,
    pub(super) schema: Arc<SqlSchema>,
    /// Its own schema, and then those of all inputs.
    pub(super) schemas: Vec<Arc<SqlSchema>>,
    /// The statements whose rows are still there at the end.
    pub(super) data: Vec<DataStatement>,
    /// The offsets at which a column gets another default.
    pub(super) changes_of_defaults: BTreeSet<usize>,
    /// Where the rows start that a conflict clause keeps out. It is set when the rows are read.
    pub(super) skipped: OnceLock<HashSet<usize>>,
    /// For the tables that have rows here and no definition anywhere.
    headers: Vec<Header>,
}
