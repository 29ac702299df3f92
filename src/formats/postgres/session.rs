//! The connection that holds the snapshot, and the statements that run in it.

use std::io::{BufRead, Read};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use postgres::types::Type;
use postgres::{CancelToken, Client};

use super::Address;
use super::owned::ProcessOwned;
use crate::base::{Cancellation, Diagnostic, Diagnostics, Result, threshold};
use crate::formats::SqlStatement;
use crate::formats::batch::{Batch, Destination};
use crate::formats::remote::{SqlSession, interruptible};
use crate::formats::sql::{CopyFormat, read_copy_line};
use crate::table::ValueParser;

const BLOCK: u64 = 1 << 20;

/// The statements that are running, for whoever has to stop the process.
static RUNNING: Mutex<Vec<Arc<Canceller>>> = Mutex::new(Vec::new());

fn running() -> MutexGuard<'static, Vec<Arc<Canceller>>> {
    RUNNING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A server goes on with a statement whose client has gone, until it has a row to send.
///
/// One that does not answer is given up after a second.
pub(crate) fn cancel_statements() {
    let (done, wait) = std::sync::mpsc::channel::<()>();
    for statement in running().clone() {
        let done = done.clone();
        let _ = std::thread::Builder::new().spawn(move || {
            statement.cancel();
            drop(done);
        });
    }
    drop(done);
    let _ = wait.recv_timeout(Duration::from_secs(1));
}

struct Canceller {
    address: Address,
    token: CancelToken,
}

impl Canceller {
    /// A failure is ignored, since the statement may have ended or the server gone.
    fn cancel(&self) {
        let _ = self.address.connector().map(|tls| match tls {
            Some(tls) => self.token.cancel_query(tls),
            None => self.token.cancel_query(postgres::NoTls),
        });
    }
}

pub(super) struct Snapshot {
    pub address: Address,
    client: ProcessOwned<Mutex<Client>>,
    /// The server's name for it, once it is exported.
    name: OnceLock<String>,
}

impl Snapshot {
    /// The client must be in its transaction.
    pub fn new(address: Address, client: Client) -> Self {
        Self {
            address,
            client: ProcessOwned::new(Mutex::new(client)),
            name: OnceLock::new(),
        }
    }

    /// Lets other connections see the same rows, and gives the name by which they ask for that.
    pub fn export(&self) -> Result<&str, Diagnostic> {
        let name = self
            .client()?
            .query_one("select pg_catalog.pg_export_snapshot()", &[])
            .and_then(|row| row.try_get(0))
            .map_err(|error| self.address.failure("share the snapshot of", &error))?;
        Ok(self.name.get_or_init(|| name))
    }

    pub fn into_client(self) -> Result<Client, Diagnostic> {
        let client = self.client.into_inner().ok_or_else(forked)?;
        Ok(client.into_inner().unwrap_or_else(PoisonError::into_inner))
    }

    pub fn client(&self) -> Result<MutexGuard<'_, Client>, Diagnostic> {
        let client = self.client.get().ok_or_else(forked)?;
        Ok(client.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// Hands on the rows of a query. Messages call them `subject`.
    pub fn copy(
        &self,
        (query, subject): (&str, &str),
        into: (&Destination, ValueParser),
        cancellation: &Cancellation,
        take: &mut dyn FnMut(Batch) -> Result<()>,
    ) -> Result<()> {
        let mut client = self.client()?;
        let failure = |error: &dyn std::error::Error| {
            self.address.failure(&format!("read {subject} from"), error)
        };
        // After a failure, the savepoint keeps the snapshot for later questions.
        client
            .batch_execute("savepoint reading")
            .map_err(|error| failure(&error))?;
        let canceller = Arc::new(Canceller {
            address: self.address.clone(),
            token: client.cancel_token(),
        });
        running().push(Arc::clone(&canceller));
        let read = || {
            let mut reader = client
                .copy_out(&format!("copy ({query}) to stdout"))
                .map_err(|error| failure(&error))?;
            loop {
                let block = next_block(&mut reader).map_err(|error| failure(&error))?;
                let lines = std::str::from_utf8(&block).map_err(|error| failure(&error))?;
                take(parsed(lines, subject, into)).inspect_err(|_| canceller.cancel())?;
                if (block.len() as u64) < threshold(BLOCK) {
                    return Ok(());
                }
            }
        };
        let copied: Result<()> = interruptible(cancellation, || canceller.cancel(), read);
        running().retain(|other| !Arc::ptr_eq(other, &canceller));
        // Only a connection that is still there shows that the result was not cut short.
        let ending = if copied.is_ok() {
            "release reading"
        } else {
            "rollback to reading; release reading"
        };
        let ended = client
            .batch_execute(ending)
            .map_err(|error| failure(&error).into());
        copied.and(ended)
    }
}

fn forked() -> Diagnostic {
    Diagnostic::error("the connection to PostgreSQL belongs to the process that loaded the data")
        .with_hint("load the data in each process, or into memory before the fork")
}

/// Whole lines. The last block is shorter than `BLOCK`.
fn next_block(reader: &mut impl BufRead) -> std::io::Result<Vec<u8>> {
    let mut block = Vec::new();
    reader
        .by_ref()
        .take(threshold(BLOCK))
        .read_to_end(&mut block)?;
    // The driver fails on a read after the end.
    if block.len() as u64 == threshold(BLOCK) && !block.ends_with(b"\n") {
        reader.read_until(b'\n', &mut block)?;
    }
    Ok(block)
}

fn parsed(lines: &str, subject: &str, (destination, parser): (&Destination, ValueParser)) -> Batch {
    let (format, mut batch) = (CopyFormat::default(), Batch::default());
    let locate =
        |diagnostic: Diagnostic| diagnostic.reworded(|cause| format!("in {subject}: {cause}"));
    for line in lines.split_terminator('\n') {
        batch.start_row(destination);
        read_copy_line(
            line,
            &format,
            (destination, destination.fields.len()),
            parser,
            &mut batch,
            locate,
        );
    }
    batch
}

impl SqlSession for Snapshot {
    fn snapshot_name(&self) -> Option<&str> {
        self.name.get().map(String::as_str)
    }

    fn run(
        &self,
        statement: &SqlStatement,
        into: (&Destination, ValueParser),
        cancellation: &Cancellation,
        take: &mut dyn FnMut(Batch) -> Result<()>,
    ) -> Result<()> {
        self.copy((&statement.text, "a result"), into, cancellation, take)
    }
}

/// With row security off, a policy that would hide rows is an error.
const SESSION: &str = "
    begin isolation level repeatable read, read only;
    set local search_path = pg_catalog; set local row_security = off; set local standard_conforming_strings = on;
    set local datestyle = iso; set local intervalstyle = postgres; set local timezone = utc;
    set local extra_float_digits = 3; set local bytea_output = hex; set local synchronize_seqscans = off";

/// A constraint's functions expect the settings that the database's own sessions have.
pub(super) fn judging(address: &Address) -> String {
    format!(
        "set local search_path to default; {}; savepoint judging",
        address.own_time_zone()
    )
}

/// Locks the tables and then takes the snapshot. False if other tables keep appearing meanwhile.
///
/// In the other order, a table that is truncated and filled again in between would look empty.
pub(super) fn begin_snapshot(
    client: &mut Client,
    schemas: &[String],
) -> Result<bool, postgres::Error> {
    const ATTEMPTS: usize = 5;
    let names = about_tables(
        "select string_agg(path, ', ' order by oid) from tables where not relispartition",
    );
    for _ in 0..ATTEMPTS {
        // Outside a transaction, a pooler could run a prepared statement elsewhere than it was prepared.
        let before: Option<String> = client
            .query_typed_one(&names, &[(&schemas, Type::TEXT_ARRAY)])?
            .get(0);
        client.batch_execute(SESSION)?;
        if let Some(tables) = &before {
            client.batch_execute(&format!("lock table {tables} in access share mode"))?;
        }
        if before == client.query_one(&names, &[&schemas])?.get(0) {
            return Ok(true);
        }
        client.batch_execute("rollback")?;
    }
    Ok(false)
}

/// With the name of a snapshot, it sees the rows of that.
pub(super) fn connect_judge(
    address: &Address,
    snapshot: Option<&str>,
) -> Result<Client, Diagnostic> {
    let mut client = address.connect(&mut Diagnostics::default())?;
    let adoption = snapshot.map_or(String::new(), |name| {
        format!("set transaction snapshot '{}';", name.replace('\'', "''"))
    });
    client
        .batch_execute(&format!("{SESSION}; {adoption} {}", judging(address)))
        .map_err(|error| address.failure("ask", &error))?;
    Ok(client)
}

/// A query that may use `relations` and `tables`, those of the schemas in `$1`.
pub(super) fn about_tables(query: &str) -> String {
    format!("{}\n{query}", include_str!("tables.sql"))
}
