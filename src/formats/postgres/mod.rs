//! A live PostgreSQL, read in one read-only snapshot.

mod connect;
mod functions;
mod judge;
mod secrets;

pub(crate) use self::connect::Address;

use std::io::{BufRead, Read};
use std::sync::{Arc, Mutex};

use postgres::Client;

use self::functions::{ORDERS_BYTEWISE, PostgresFunctions};
use self::judge::PostgresJudge;
use super::judge::Judges;
use super::loader::{Batch, Loader, RowSource};
use super::sql::{CopyFormat, read_copy_line, read_definitions};
use super::{InputFile, InputFormat};
use crate::ir::{Diagnostic, Diagnostics, Place, SqlDialect, SqlName, SqlServer, TypeKind};
use crate::syntax::{Header, Identifier, SqlSchema, TableName};

/// With row security off, a policy that would hide rows is an error.
const SESSION: &str = "
    begin isolation level repeatable read, read only;
    set local search_path = pg_catalog; set local row_security = off; set local standard_conforming_strings = on;
    set local datestyle = iso; set local intervalstyle = postgres; set local timezone = utc;
    set local extra_float_digits = 3; set local bytea_output = hex; set local synchronize_seqscans = off";

const IS_IN_UTC: &str = "select timestamptz '2000-01-01' = '2000-01-01 00:00+00' and timestamptz '2000-07-01' = '2000-07-01 00:00+00'";

/// A constraint's functions expect the settings that the database's own sessions have.
const JUDGING: &str =
    "set local search_path to default; set local timezone to default; savepoint judging";

const OUTSIDE_ACTIONS: &str = "
    select t.nspname::text, t.relname::text, format('%I on %s', conname, conrelid::regclass)
    from pg_constraint join tables t on t.oid = confrelid
    where confdeltype in ('c', 'n', 'd') and conrelid not in (select oid from tables)
    order by 3";

const BLOCK: u64 = 1 << 20;

pub(crate) struct Server {
    address: Address,
    client: Client,
    pub schema: Arc<SqlSchema>,
    pub functions: Arc<dyn SqlServer>,
}

impl Server {
    pub fn open(address: Address, diagnostics: &mut Diagnostics) -> Result<Self, Diagnostic> {
        let mut client = address.connect(diagnostics)?;
        let failure = |error: postgres::Error| address.failure("read", &error);
        let is_in_utc: bool = client.query_one(IS_IN_UTC, &[]).map_err(failure)?.get(0);
        if !begin_snapshot(&mut client, &address.schemas).map_err(failure)? {
            return Err(Diagnostic::error(format!(
                "the tables of {} keep changing",
                address.name()
            ))
            .with_hint("try again when its schema is at rest"));
        }
        let rows = client
            .query(
                &about_tables(include_str!("definitions.sql")),
                &[&address.schemas],
            )
            .map_err(failure)?;
        let statements = rows
            .iter()
            .map(|row| format!("{};\n", row.get::<_, &str>(0)))
            .collect();
        let mut schema = read_definitions(
            &address.name(),
            statements,
            SqlDialect::Postgres,
            diagnostics,
        );
        if schema.tables.is_empty() {
            return Err(
                Diagnostic::error(format!("{} holds no table", address.name()))
                    .with_hint("check the database's and the schema's name"),
            );
        }
        for column in schema
            .tables
            .iter_mut()
            .flat_map(|table| &mut table.columns)
        {
            column.column_type.has_local_zone =
                !is_in_utc && column.column_type.kind == TypeKind::Instant;
        }
        for row in client
            .query(&about_tables(OUTSIDE_ACTIONS), &[&address.schemas])
            .map_err(failure)?
        {
            let name = |field: usize| Identifier {
                sql: SqlName {
                    text: row.get(field),
                    is_quoted: true,
                },
                place: Place::named(&address.name(), ""),
            };
            schema
                .outside_actions
                .push((TableName::new(vec![name(0), name(1)]), row.get(2)));
        }
        let orders_bytewise = client
            .query_one(ORDERS_BYTEWISE, &[])
            .map_err(failure)?
            .get(0);
        Ok(Self {
            functions: Arc::new(PostgresFunctions {
                address: address.clone(),
                orders_bytewise,
                client: Mutex::default(),
            }),
            address,
            client,
            schema: Arc::new(schema),
        })
    }
}

impl RowSource for Server {
    fn headers(&self) -> Vec<&Header> {
        Vec::new()
    }

    fn load(mut self: Box<Self>, loader: &mut Loader) -> Result<(), Diagnostic> {
        let format = CopyFormat::default();
        for table in self.schema.relations() {
            let destination = loader.destination(&table.header())?;
            let failure = |error: &dyn std::error::Error| {
                self.address
                    .failure(&format!("read `{}` from", table.name.relation), error)
            };
            let is_partitioned = self
                .schema
                .partition_keys
                .iter()
                .any(|(own, _)| own.is(&table.name));
            let columns = table.select_list(|field| destination.fields[field].is_some());
            let copy = format!(
                "copy (select {columns} from {}{}) to stdout",
                if is_partitioned { "" } else { "only " },
                table.name.quoted_path()
            );
            let mut reader = self
                .client
                .copy_out(&copy)
                .map_err(|error| failure(&error))?;
            let mut block = Vec::new();
            loop {
                block.clear();
                reader
                    .by_ref()
                    .take(BLOCK)
                    .read_to_end(&mut block)
                    .map_err(|error| failure(&error))?;
                // The driver fails on a read after the end.
                if block.len() as u64 == BLOCK && !block.ends_with(b"\n") {
                    reader
                        .read_until(b'\n', &mut block)
                        .map_err(|error| failure(&error))?;
                }
                let mut batch = Batch::default();
                for line in std::str::from_utf8(&block)
                    .map_err(|error| failure(&error))?
                    .split_terminator('\n')
                {
                    batch.start_row(&destination);
                    let locate = |diagnostic: Diagnostic| {
                        diagnostic
                            .reworded(|cause| format!("in `{}`: {cause}", table.name.relation))
                    };
                    read_copy_line(
                        line,
                        &format,
                        (&destination, destination.fields.len()),
                        loader.value_parser(),
                        &mut batch,
                        locate,
                    );
                }
                loader.commit(&destination, batch)?;
                if (block.len() as u64) < BLOCK {
                    break;
                }
            }
        }
        // Only a connection that is still there shows that no table was cut short.
        self.client
            .batch_execute(JUDGING)
            .map_err(|error| self.address.failure("finish reading", &error))?;
        loader.judges.insert(
            loader.input,
            Box::new(PostgresJudge {
                address: self.address,
                client: self.client,
            }),
        );
        Ok(())
    }
}

/// A query that may use `relations` and `tables`, those of the schemas in `$1`.
fn about_tables(query: &str) -> String {
    format!("{}\n{query}", include_str!("tables.sql"))
}

/// Locks the tables and then takes the snapshot. False if other tables keep appearing meanwhile.
///
/// In the other order, a table that is truncated and filled again in between would look empty.
fn begin_snapshot(client: &mut Client, schemas: &[String]) -> Result<bool, postgres::Error> {
    const ATTEMPTS: usize = 5;
    let names = about_tables(
        "select string_agg(path, ', ' order by oid) from tables where not relispartition",
    );
    for _ in 0..ATTEMPTS {
        let before: Option<String> = client.query_one(&names, &[&schemas])?.get(0);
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

/// A new connection to each server among the inputs, to judge rows that were not there when it was read.
pub(crate) fn server_judges(inputs: &[InputFile]) -> Result<Judges, Diagnostic> {
    let mut judges = Judges::new();
    for (input, file) in inputs
        .iter()
        .enumerate()
        .filter(|(_, file)| file.format == InputFormat::Postgres)
    {
        let address = Address::parse(&file.path.to_string_lossy())?;
        let mut client = address.connect(&mut Diagnostics::default())?;
        client
            .batch_execute(&format!("{SESSION}; {JUDGING}"))
            .map_err(|error| address.failure("ask", &error))?;
        judges.insert(input, Box::new(PostgresJudge { address, client }));
    }
    Ok(judges)
}
