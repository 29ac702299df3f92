//! Databases that keep their rows and run our SQL.
//!
//! An engine needs an `EngineDialect`, which spells that SQL, and a way to run it. PostgreSQL has a
//! driver here. Any other session is lent by the caller, and exchanges Arrow arrays.

mod column;
mod dialect;
mod duckdb;
mod lent;
mod spark;

use std::collections::BTreeMap;
use std::panic::RefUnwindSafe;
use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use super::TypedTable;
use super::batch::{Batch, Destination};
use crate::base::{Announcement, Cancellation, Result, RunContext};
use crate::ir::{Catalog, Header, TableId};
use crate::table::{Cell, Dictionary, ValueParser};
use crate::value::{ColumnType, Reading};

pub(crate) use self::column::{Digits, RemoteColumn, ValueClass};
pub(crate) use self::dialect::{EngineDialect, standard_type_name};
pub use self::lent::{LentDatabase, LentSession, LentTable};

/// A query, and the tables of values that it reads by their names.
#[derive(Clone, Default)]
pub struct SqlStatement {
    /// The SQL.
    pub text: String,
    /// Each after its name.
    pub lists: Vec<(String, TypedTable)>,
}

pub(super) trait SqlSession: Send + Sync + RefUnwindSafe {
    /// The name by which another connection can see the same rows.
    fn snapshot_name(&self) -> Option<&str> {
        None
    }

    /// Hands on all rows, or fails. A cancellation stops the statement in the database.
    fn run(
        &self,
        statement: &SqlStatement,
        into: (&Destination, ValueParser),
        cancellation: &Cancellation,
        take: &mut dyn FnMut(Batch) -> Result<()>,
    ) -> Result<()>;
}

#[derive(Clone)]
pub(crate) struct RemoteTable {
    /// As it stands after `FROM`.
    pub source: String,
    /// For each column of the relation.
    pub columns: Vec<RemoteColumn>,
    /// Whether all its rows were read with the inputs too.
    pub is_loaded: bool,
}

#[derive(Clone)]
pub(crate) struct RemoteDatabase {
    /// The number of its input.
    pub input: usize,
    pub dialect: &'static dyn EngineDialect,
    pub(super) session: Arc<dyn SqlSession>,
    /// The relations that have just the rows of one of its tables.
    pub tables: BTreeMap<TableId, RemoteTable>,
}

/// Some rows of a result.
pub(crate) struct FetchedBatch {
    pub rows: usize,
    /// Each has a cell for each row, or none if it was not selected.
    pub columns: Vec<Vec<Cell>>,
    /// Each with its row and column, as in `Origins`.
    pub spellings: Vec<(usize, usize, String)>,
}

impl RemoteDatabase {
    /// Runs a query that selects a value for each of the types that are there. Its texts go into the dictionary.
    pub fn fetch(
        &self,
        statement: &SqlStatement,
        types: &[Option<ColumnType>],
        dictionary: &mut Dictionary,
        context: &RunContext,
        take: &mut dyn FnMut(FetchedBatch) -> Result<()>,
    ) -> Result<()> {
        context.check_cancelled()?;
        let monitor = context.monitor();
        monitor.announce(Announcement::Statement(&statement.text));
        monitor.add("statements", 1);
        let (numbers, reading) = (dictionary.for_numbers(), Reading::default());
        let parser = ValueParser {
            dictionary: &numbers,
            reading: &reading,
        };
        let destination = Destination::of_types(types);
        let mut has_warned = false;
        let done = self.session.run(
            statement,
            (&destination, parser),
            &context.cancellation(),
            &mut |mut batch| {
                context.check_cancelled()?;
                for diagnostic in std::mem::take(&mut batch.diagnostics) {
                    if diagnostic.is_error() {
                        return Err(diagnostic.into());
                    } else if !std::mem::replace(&mut has_warned, true) {
                        monitor.announce(Announcement::Notice(&diagnostic));
                    }
                }
                monitor.add("rows fetched", batch.rows);
                batch.share_texts(&mut dictionary.texts);
                batch.columns.resize(types.len(), Vec::new());
                for (column, _) in destination.fields.iter().flatten() {
                    batch.columns[*column].resize(batch.rows, Cell::NULL);
                }
                take(FetchedBatch {
                    rows: batch.rows,
                    columns: batch.columns,
                    spellings: batch.spellings,
                })
            },
        );
        // The database reports a cancelled statement as a fault of its own.
        context.check_cancelled().and(done)
    }
}

impl RemoteTable {
    /// The table's relation, and the table with its columns in the order of that. None unless both have the same columns.
    pub(super) fn of_relation(
        mut self,
        header: &Header,
        catalog: &mut Catalog,
    ) -> Option<(TableId, Self)> {
        let (table, layout) = catalog.unite(header).ok()?;
        let mut placed = Vec::from_iter(layout.into_iter().zip(self.columns));
        placed.sort_by_key(|(column, _)| *column);
        self.columns = placed.into_iter().map(|(_, column)| column).collect();
        (!self.columns.is_empty() && self.columns.len() == catalog.database.tables[table].arity())
            .then_some((table, self))
    }
}

/// Runs the work, and interrupts it again and again once it is cancelled, since its statement may not have started yet.
pub(super) fn interruptible<T>(
    cancellation: &Cancellation,
    interrupt: impl Fn() + Send,
    work: impl FnOnce() -> T,
) -> T {
    const TICK: Duration = Duration::from_millis(50);
    let (is_running, has_ended) = channel::<()>();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            while has_ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                if cancellation.is_cancelled() {
                    interrupt();
                }
            }
        });
        let _until_the_end = is_running;
        work()
    })
}
