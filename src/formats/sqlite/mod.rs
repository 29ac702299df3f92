//! SQLite files, opened read-only and read in one transaction.

mod full_text;
mod judge;
mod rewrite;

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use rayon::prelude::*;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, ErrorCode, OpenFlags};

use super::batch::{Batch, Destination};
use super::files::unreadable;
use super::sql::read_definitions;
use super::{Loader, RowSource};
use crate::base::{Diagnostic, Diagnostics};
use crate::ir::Header;
use crate::sql::{SqlSchema, TableDefinition, with_math_functions};
use crate::table::{Cell, Dictionary, ParsedValue};
use crate::value::{Affinity, SqlDialect, TypeKind, text_of_bytes};

pub(crate) use self::judge::SqliteJudge;
pub(crate) use self::rewrite::rewrite_sqlite;

/// SQLite takes any table with the name of a full-text index and `_content` for a part of that
/// index. It is the user's own if the index names a table for its content.
const DEFINITIONS: &str = "
    select sql from sqlite_schema
    where sql is not null and tbl_name not in (
        select name from pragma_table_list part
        where type = 'shadow' and not exists (
            select 1 from sqlite_schema
            where name || '_content' = part.name collate nocase and replace(sql, ' ', '') like '%content=%'))
    order by rowid";

/// Where the counters stand, as a dump says it.
const COUNTERS: &str =
    "select printf('insert into sqlite_sequence values (%Q, %d)', name, seq) from sqlite_sequence";

pub(crate) struct SqliteFile {
    path: PathBuf,
    connection: Connection,
    pub schema: Arc<SqlSchema>,
}

fn failure(path: &Path, error: &rusqlite::Error) -> Diagnostic {
    let hint = match error.sqlite_error_code() {
        Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => {
            "another program is writing to it; try again when that is done"
        }
        Some(ErrorCode::NotADatabase | ErrorCode::DatabaseCorrupt) => {
            "the file is corrupt, cut short, or no SQLite database"
        }
        _ => "check that the sqlite3 shell can read it",
    };
    Diagnostic::error(format!("cannot read {}: {error}", path.display()))
        .in_file(path.display(), None)
        .with_hint(hint)
}

/// The transaction lasts as long as the connection.
fn connect(path: &Path) -> rusqlite::Result<Connection> {
    // SQLite would take a name that starts with `file:` for a URI.
    let connection = Connection::open_with_flags(
        Path::new(".").join(path),
        OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_NO_MUTEX,
    )
    .and_then(with_math_functions)?;
    connection.busy_timeout(Duration::from_secs(2))?;
    connection.execute_batch("pragma trusted_schema = off; pragma cell_size_check = on; begin")?;
    Ok(connection)
}

/// SQLite notices a missing page, but fills one that is cut short with zeros.
fn require_whole_pages(path: &Path, connection: &Connection) -> Result<(), Diagnostic> {
    let page: u32 = connection
        .query_row("pragma page_size", [], |row| row.get(0))
        .map_err(|error| failure(path, &error))?;
    let size = path
        .metadata()
        .map_err(|error| unreadable(path, &error))?
        .len();
    if size % u64::from(page) != 0 {
        let error = Diagnostic::error(format!(
            "{} is cut short: it ends within a page",
            path.display()
        ));
        return Err(error
            .in_file(path.display(), None)
            .with_hint("copy it again"));
    }
    Ok(())
}

impl SqliteFile {
    pub fn open(path: &Path, diagnostics: &mut Diagnostics) -> Result<Self, Diagnostic> {
        let read = || {
            let connection = connect(path)?;

            let mut statements = connection
                .prepare(DEFINITIONS)?
                .query_map([], |row| {
                    Ok(text_of_bytes(row.get_ref(0)?.as_bytes()?).into_owned())
                })?
                .collect::<Result<Vec<_>, _>>()?;
            if connection.table_exists(None, "sqlite_sequence")? {
                let mut counters = connection.prepare(COUNTERS)?;
                for statement in counters.query_map([], |row| row.get(0))? {
                    statements.push(statement?);
                }
            }
            Ok((connection, statements))
        };
        let (connection, statements) = read().map_err(|error| failure(path, &error))?;
        require_whole_pages(path, &connection)?;
        if statements.is_empty() {
            return Err(
                Diagnostic::error(format!("{} holds no table", path.display()))
                    .in_file(path.display(), None)
                    .with_hint("the file is empty or was cut short"),
            );
        }
        // A statement may end in a comment.
        let statements = statements
            .iter()
            .map(|statement| format!("{statement}\n;\n"))
            .collect();
        let schema = read_definitions(
            &path.display().to_string(),
            statements,
            SqlDialect::Sqlite,
            diagnostics,
        );
        Ok(Self {
            path: path.into(),
            connection,
            schema: Arc::new(schema),
        })
    }
}

fn read_table(
    connection: &Connection,
    table: &TableDefinition,
    destination: &Destination,
    dictionary: &Dictionary,
) -> rusqlite::Result<Batch> {
    // A damaged index must not stand in for the table.
    let columns = table.select_list(|field| destination.fields[field].is_some());
    let mut statement = connection.prepare(&format!(
        "select {columns} from {} not indexed",
        table.name.quoted_path()
    ))?;
    let mut rows = statement.raw_query();
    let mut batch = Batch::default();
    while let Some(row) = rows.next()? {
        batch.start_row(destination);
        for (field, target) in destination.fields.iter().enumerate() {
            let Some((column, column_type)) = target else {
                continue;
            };
            let value = match row.get_ref(field)? {
                ValueRef::Null => continue,
                ValueRef::Integer(integer) => ParsedValue::Cell(dictionary.integer(integer)),
                ValueRef::Real(float) => {
                    if destination.keeps_spellings
                        && float.fract() == 0.0
                        && column_type.declared.affinity == Affinity::None
                    {
                        batch.note_spelling(*column, &format!("{float:?}"));
                    }
                    ParsedValue::Cell(dictionary.sqlite_float(float).unwrap_or(Cell::NULL))
                }
                ValueRef::Blob(bytes) => ParsedValue::blob(bytes),
                ValueRef::Text(bytes) => ParsedValue::Text(text_of_bytes(bytes)),
            };
            if let ParsedValue::Text(text) = &value
                && batch.diagnostics.is_empty()
                && matches!(column_type.kind, TypeKind::Date | TypeKind::Timestamp)
                && !matches!(text.as_bytes(), [_, _, _, _, b'-', _, _, b'-', _, _, ..])
            {
                let cause = format!(
                    "`{}` holds the date {text:?}, which is not YYYY-MM-DD; it is compared as a text, as SQLite does",
                    table.name.relation
                );
                batch.report(|| Diagnostic::warning(cause));
            }
            batch.set(*column, &value);
        }
    }
    Ok(batch)
}

impl RowSource for SqliteFile {
    fn schema(&self) -> Option<Arc<SqlSchema>> {
        Some(Arc::clone(&self.schema))
    }

    fn headers(&self) -> Vec<&Header> {
        Vec::new()
    }

    fn load(self: Box<Self>, loader: &mut Loader) -> Result<(), Diagnostic> {
        let Self {
            path,
            connection,
            schema,
        } = *self;
        let route = |table| Ok((table, loader.destination(&TableDefinition::header(table))?));
        let tables: Vec<(&TableDefinition, Destination)> = schema
            .relations()
            .map(route)
            .collect::<Result<_, Diagnostic>>()?;
        let dictionary = &loader.catalog.database.dictionary;
        let is_logged = connection
            .query_row("pragma journal_mode", [], |row| row.get::<_, String>(0))
            .is_ok_and(|mode| mode == "wal");
        // Without a write-ahead log, our lock keeps writers out, so other connections see the same rows.
        let batches: Vec<rusqlite::Result<Batch>> = if is_logged {
            tables
                .iter()
                .map(|(table, destination)| read_table(&connection, table, destination, dictionary))
                .collect()
        } else {
            tables
                .par_iter()
                .map(|(table, destination)| {
                    read_table(&connect(&path)?, table, destination, dictionary)
                })
                .collect()
        };
        for ((_, destination), batch) in tables.iter().zip(batches) {
            loader.commit(destination, batch.map_err(|error| failure(&path, &error))?)?;
        }
        Ok(())
    }
}
