//! A live PostgreSQL, read in one read-only snapshot.

mod connect;
mod dialect;
mod functions;
mod judge;
mod owned;
mod secrets;
mod session;

use std::sync::{Arc, Mutex};

use postgres::Client;

use self::dialect::{PostgresSql, remote_column};
use self::functions::{ORDERS_BYTEWISE, PostgresFunctions};
use self::judge::PostgresJudge;
use self::session::{Snapshot, about_tables, begin_snapshot, judging};
use super::sql::read_definitions;
use super::{Loader, RemoteDatabase, RemoteTable, RowSource};
use crate::base::{Announcement, Diagnostic, Diagnostics, Place, threshold};
use crate::ir::{Catalog, Header, SqlName, SqlServer};
use crate::sql::{Identifier, SqlSchema, TableDefinition, TableName};
use crate::table::ValueParser;
use crate::value::{SqlDialect, TypeKind};

pub(crate) use self::connect::Address;
pub(crate) use self::judge::server_judges;
pub(crate) use self::session::cancel_statements;

/// Whether a session is in UTC, where it looks for a bare name, and whether the bytes of its texts are in the order of ours.
const OWN_SETTINGS: &str = "select timestamptz '2000-01-01' = '2000-01-01 00:00+00' and \
        timestamptz '2000-07-01' = '2000-07-01 00:00+00', \
        current_schemas(false)::text[], current_setting('server_encoding') \
        in ('UTF8', 'LATIN1', 'SQL_ASCII')";

const OWN_SEARCH_PATH: &str = "set local search_path to default";

const OUTSIDE_ACTIONS: &str = "
    select t.nspname::text, t.relname::text, format('%I on %s', conname, conrelid::regclass)
    from pg_constraint join tables t on t.oid = confrelid
    where (confdeltype in ('c', 'n', 'd') or confupdtype in ('c', 'n', 'd'))
      and conrelid not in (select oid from tables)
    order by 3";

const BYTES: &str = "select coalesce(sum(pg_relation_size(oid)), 0)::int8 from tables";

/// Below this many bytes, copying the tables takes about a second.
const LARGE: i64 = 64 << 20;

pub(crate) struct Server {
    snapshot: Arc<Snapshot>,
    /// The size of its tables on disk.
    bytes: i64,
    /// Otherwise its rows cannot stay there.
    has_our_bytes: bool,
    pub schema: Arc<SqlSchema>,
    pub functions: Arc<dyn SqlServer>,
}

/// The statements that set them, as a dump has them.
fn defaults_and_sequences(
    client: &mut Client,
    schemas: &[String],
) -> Result<String, postgres::Error> {
    let mut statements = String::new();
    for row in client.query(&about_tables(include_str!("defaults.sql")), &[&schemas])? {
        statements += &format!("{};\n", row.get::<_, &str>(0));
        if let Some(query) = row.get::<_, Option<&str>>(1) {
            statements += &format!(
                "{};\n",
                client.query_typed_one(query, &[])?.get::<_, &str>(0)
            );
        }
    }
    Ok(statements)
}

impl Server {
    /// Only scripts have a use for the defaults and the sequences.
    pub fn open(
        address: Address,
        has_scripts: bool,
        diagnostics: &mut Diagnostics,
    ) -> Result<Self, Diagnostic> {
        let mut client = address.connect(diagnostics)?;
        let failure = |error: postgres::Error| address.failure("read", &error);
        let mut transaction = client.transaction().map_err(failure)?;
        transaction
            .batch_execute(&address.own_time_zone())
            .map_err(failure)?;
        let own = transaction
            .query_typed_one(OWN_SETTINGS, &[])
            .map_err(failure)?;
        let (is_in_utc, has_our_bytes): (bool, bool) = (own.get(0), own.get(2));
        transaction.rollback().map_err(failure)?;
        if !begin_snapshot(&mut client, &address.schemas).map_err(failure)? {
            return Err(Diagnostic::error(format!(
                "the tables of {} keep changing",
                address.name()
            ))
            .with_hint("try again when its schema is at rest"));
        }
        let query = about_tables(include_str!("definitions.sql"));
        let rows = client.query(&query, &[&address.schemas]).map_err(failure)?;
        let mut statements: String = rows
            .iter()
            .map(|row| format!("{};\n", row.get::<_, &str>(0)))
            .collect();
        if has_scripts {
            statements +=
                &defaults_and_sequences(&mut client, &address.schemas).map_err(failure)?;
        }
        let mut schema = read_definitions(
            &address.name(),
            statements,
            SqlDialect::Postgres,
            diagnostics,
        );
        schema.search_path = own.get(1);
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
        let orders_bytewise = has_our_bytes
            && client
                .query_one(ORDERS_BYTEWISE, &[])
                .map_err(failure)?
                .get(0);
        let bytes = client
            .query_one(&about_tables(BYTES), &[&address.schemas])
            .map_err(failure)?
            .get(0);
        Ok(Self {
            functions: Arc::new(PostgresFunctions {
                address: address.clone(),
                orders_bytewise,
                client: Mutex::default(),
            }),
            snapshot: Arc::new(Snapshot::new(address, client)),
            bytes,
            has_our_bytes,
            schema: Arc::new(schema),
        })
    }

    /// The table as it stands after `FROM`, without the tables that inherit from it.
    fn source(&self, table: &TableDefinition) -> String {
        let is_partitioned = self
            .schema
            .partition_keys
            .iter()
            .any(|(own, _)| own.is(&table.name));
        format!(
            "{}{}",
            if is_partitioned { "" } else { "only " },
            table.name.quoted_path()
        )
    }
}

impl RowSource for Server {
    fn schema(&self) -> Option<Arc<SqlSchema>> {
        Some(Arc::clone(&self.schema))
    }

    fn headers(&self) -> Vec<&Header> {
        Vec::new()
    }

    fn as_remote(&self, input: usize, catalog: &mut Catalog) -> Option<RemoteDatabase> {
        if !self.has_our_bytes {
            return None;
        }
        let remote = |table: &TableDefinition| {
            let columns = table.stored_columns().map(remote_column).collect();
            RemoteTable {
                source: self.source(table),
                columns,
                is_loaded: false,
            }
            .of_relation(&table.header(), catalog)
        };
        let tables = self.schema.relations().filter_map(remote).collect();
        Some(RemoteDatabase {
            input,
            dialect: &PostgresSql,
            session: self.snapshot.clone(),
            tables,
        })
    }

    fn is_large(&self) -> bool {
        self.bytes >= threshold(LARGE)
    }

    fn load(self: Box<Self>, loader: &mut Loader) -> Result<(), Diagnostic> {
        let (numbers, reading, tuning) = (
            loader.catalog.database.dictionary.for_numbers(),
            loader.reading,
            loader.tuning,
        );
        for table in self.schema.relations() {
            let destination = loader.destination(&table.header())?;
            if loader.remote_tables.contains(&destination.table) {
                continue;
            }
            let columns = table.select_list(|field| destination.fields[field].is_some());
            let query = format!("select {columns} from {}", self.source(table));
            tuning.monitor.announce(Announcement::Statement(&query));
            let into = (
                &destination,
                ValueParser {
                    dictionary: &numbers,
                    reading,
                },
            );
            let subject = format!("`{}`", table.name.relation);
            let copied = self.snapshot.copy(
                (&query, &subject),
                into,
                &tuning.cancellation,
                &mut |batch| Ok(loader.commit(&destination, batch)?),
            );
            copied.map_err(|error| error.diagnostics()[0].clone())?;
        }
        let address = self.snapshot.address.clone();
        let failure = |error: postgres::Error| address.failure("finish reading", &error);
        let (snapshot, client) = match Arc::try_unwrap(self.snapshot) {
            Ok(snapshot) => {
                let mut client = snapshot.into_client()?;
                client.batch_execute(&judging(&address)).map_err(failure)?;
                (None, Some(client))
            }
            Err(still_needed) => {
                let reset = still_needed.client()?.batch_execute(OWN_SEARCH_PATH);
                reset.map_err(failure)?;
                (Some(still_needed.export()?.into()), None)
            }
        };
        let judge = PostgresJudge {
            address,
            snapshot,
            client,
        };
        loader.judges.insert(loader.input, Box::new(judge));
        Ok(())
    }
}
