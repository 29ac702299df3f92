//! SQL dumps and scripts.

mod changes;
mod conflicts;
mod counters;
mod data;
mod dialect;
mod dispatch;
mod encoding;
mod ending;
mod framing;
mod mysql;
mod rewrite;
mod route;
mod rows;
mod session;
mod settings;
mod state;
mod statement;
mod tables;
mod values;
mod writer;

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use hashbrown::HashSet;
use itertools::Itertools;

use self::dialect::{dialect_of, is_from_a_tool};
use self::encoding::DumpEncoding;
use self::statement::TargetTable;
use crate::base::{Diagnostic, Diagnostics, Source, line_of};
use crate::formats::InputFile;
use crate::formats::loader::{Loader, RowSource};
use crate::formats::text::{damaged, read_bytes, zeroed_block};
use crate::ir::{Catalog, Header, TableId, same_name};
use crate::sql::{SqlSchema, TableName};
use crate::value::{Feature, Reading, SqlDialect};

pub(crate) use self::counters::Counters;
pub(crate) use self::framing::ScriptReader;
pub(crate) use self::rewrite::dump_splices;
pub(crate) use self::session::{FramedSession, SessionPlan, frame_sessions, read_definitions};
pub(crate) use self::state::{Session, Settings};
pub(crate) use self::statement::{
    Assigned, ChangeKind, DataStatement, RowStep, RowsChange, ScriptStep, Selection, rows_among,
};
pub(crate) use self::values::DumpValue;

/// A `.sql` file that is decoded, and not yet split into statements.
pub(crate) struct DumpText {
    pub source: Arc<Source>,
    pub encoding: DumpEncoding,
    /// None if it shows none.
    dialect: Option<SqlDialect>,
    /// Whether a database's own tool wrote it.
    pub is_from_a_tool: bool,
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
        let text = &source.text;
        let zeros = if dialect.is_some_and(|dialect| dialect.has(Feature::RichTypes)) {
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
            is_from_a_tool,
        })
    }
}

/// A script, ready for its rows to be read.
pub(crate) struct Dump {
    pub text: Arc<DumpText>,
    pub dialect: SqlDialect,
    /// Its session's schema, and then those of all inputs.
    schemas: Vec<Arc<SqlSchema>>,
    steps: Vec<RowStep>,
    /// The relations that it creates, in lower case.
    pub created: HashSet<String>,
    /// Those of its session.
    pub counters: Arc<Mutex<Counters>>,
    /// Where the rows start that a conflict clause keeps out. It is filled when the rows are read.
    skipped: Mutex<HashSet<usize>>,
    /// For the tables that have rows here and no definition anywhere.
    headers: Vec<Header>,
}

impl Dump {
    /// The first schema is that of its session.
    pub fn new(
        text: Arc<DumpText>,
        steps: Vec<RowStep>,
        created: HashSet<String>,
        schemas: Vec<Arc<SqlSchema>>,
        counters: Arc<Mutex<Counters>>,
    ) -> Self {
        let mut dump = Self {
            text,
            dialect: schemas[0].dialect,
            schemas,
            steps,
            created,
            counters,
            skipped: Mutex::default(),
            headers: Vec::new(),
        };
        let mut headers: Vec<Header> = Vec::new();
        for data in dump
            .data()
            .dedup_by(|earlier, later| earlier.is_like(later))
        {
            let is_new = headers
                .iter()
                .all(|known| !same_name(&known.relation, &data.table.relation));
            if is_new {
                headers.extend(dump.header_of(data));
            }
        }
        dump.headers = headers;
        dump
    }

    /// The columns that a statement lists, if nothing else defines its table.
    pub fn header_of(&self, data: &DataStatement) -> Option<Header> {
        let columns = data
            .columns
            .as_ref()
            .filter(|_| self.target(data).definition.is_none())?;
        let columns = columns
            .iter()
            .map(|name| (name.sql.text.clone(), name.place.clone()));
        Some(Header {
            relation: data.table.relation.clone(),
            place: data.table.place.clone(),
            columns: columns.collect(),
        })
    }

    pub fn data(&self) -> impl Iterator<Item = &DataStatement> {
        rows_among(&self.steps)
    }

    /// The table that takes the statement's rows. Another input may define its partitions.
    pub fn root<'a>(&'a self, data: &'a DataStatement) -> &'a TableName {
        self.schemas
            .iter()
            .fold(&data.table, |table, schema| schema.root(table))
    }

    /// The statement's table as the session had it then, or else as a later script or another input has it.
    fn target(&self, data: &DataStatement) -> Arc<TargetTable> {
        if data.target.definition.is_none()
            && let Some(schema) = self
                .schemas
                .iter()
                .find(|schema| schema.table(self.root(data)).is_some())
        {
            return Arc::new(TargetTable::of(schema, self.root(data)));
        }
        Arc::clone(&data.target)
    }

    /// The relations in which keys decide between rows while they are read.
    pub fn tables_with_conflict_clauses(&self, catalog: &Catalog) -> BTreeSet<TableId> {
        let has_clause = |data: &&DataStatement| data.conflict.is_some();
        let firsts = self
            .data()
            .dedup_by(|earlier, later| earlier.is_like(later));
        let with_own = firsts.filter(|data| self.target(data).has_conflict_clause());
        let names: HashSet<&str> = self
            .data()
            .filter(has_clause)
            .chain(with_own)
            .map(|data| self.root(data).relation.as_str())
            .collect();
        names
            .into_iter()
            .filter_map(|name| catalog.find_in_any_schema(name))
            .collect()
    }
}

impl RowSource for Arc<Dump> {
    fn has_rows(&self) -> bool {
        self.data().next().is_some()
    }

    fn headers(&self) -> Vec<&Header> {
        self.headers.iter().collect()
    }

    fn load(self: Box<Self>, loader: &mut Loader) -> Result<(), Diagnostic> {
        for name in self.created.iter().filter(|_| self.has_rows()) {
            if let Some(table) = loader.catalog.find(name) {
                loader.catalog.database.relations[table]
                    .insertion_input
                    .get_or_insert(loader.input);
            }
        }
        self.read_steps(&self.steps, loader)
    }
}
