//! A live PostgreSQL, read in one read-only snapshot.

mod connect;

pub(crate) use self::connect::Address;

use std::io::{BufRead, Read};
use std::sync::Arc;

use postgres::Client;

use super::loader::{Batch, Loader, RowSource};
use super::sql::{read_copy_line, read_definitions};
use crate::ir::{Diagnostic, Diagnostics, SqlDialect};
use crate::syntax::{Header, SqlSchema};

/// With row security off, a policy that would hide rows is an error.
const SESSION: &str = "
    begin isolation level repeatable read, read only;
    set local search_path = pg_catalog; set local row_security = off; set local standard_conforming_strings = on;
    set local datestyle = iso; set local intervalstyle = postgres; set local timezone = utc;
    set local extra_float_digits = 3; set local bytea_output = hex; set local synchronize_seqscans = off";

const BLOCK: u64 = 1 << 20;

pub(crate) struct Server {
    address: Address,
    client: Client,
    pub schema: Arc<SqlSchema>,
}

impl Server {
    pub fn open(address: Address, diagnostics: &mut Diagnostics) -> Result<Self, Diagnostic> {
        let mut client = address.connect()?;
        let rows = client
            .batch_execute(SESSION)
            .and_then(|()| client.query(include_str!("definitions.sql"), &[&address.schemas]));
        let statements = rows
            .map_err(|error| address.failure("read", &error))?
            .iter()
            .map(|row| format!("{};\n", row.get::<_, &str>(0)))
            .collect();
        let schema = read_definitions(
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
        Ok(Self {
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
        for table in self.schema.relations() {
            let destination = loader.destination(&table.header())?;
            let failure = |error: &dyn std::error::Error| {
                self.address
                    .failure(&format!("read `{}` from", table.name.relation), error)
            };
            let is_partitioned = self
                .schema
                .partitions
                .iter()
                .any(|(_, parent)| parent.is(&table.name));
            let columns = table.select_list(|field| destination.fields[field].is_some());
            let copy = format!(
                "copy (select {columns} from {}{}) to stdout",
                if is_partitioned { "" } else { "only " },
                table.quoted_path()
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
                        &destination,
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
            .batch_execute("commit")
            .map_err(|error| self.address.failure("finish reading", &error))
    }
}
