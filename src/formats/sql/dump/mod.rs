//! SQL dumps and scripts.

mod conflicts;
mod data;
mod dialect;
mod encoding;
mod framing;
mod rewrite;
mod route;
mod rows;
mod values;

use std::sync::Arc;

use self::data::DataStatement;
use self::dialect::{defines_tables, dialect_of};
use self::encoding::DumpEncoding;
use crate::base::{Diagnostic, Diagnostics, Source};
use crate::formats::InputFile;
use crate::formats::text::read_bytes;
use crate::sql::SqlSchema;
use crate::value::{Reading, SqlDialect};

pub(crate) use self::rewrite::dump_splices;
pub(crate) use self::rows::Dump;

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
        let dialect = reading.sql_dialect.unwrap_or_else(|| dialect_of(&text));
        Ok(Self {
            source: Source::new(name, text),
            encoding,
            dialect,
        })
    }

    /// A file of rows that shows no dialect has that of the files beside it.
    pub fn frame(mut self, of_others: SqlDialect, diagnostics: &mut Diagnostics) -> FramedDump {
        if self.dialect == SqlDialect::Standard && !defines_tables(&self.source.text) {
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
