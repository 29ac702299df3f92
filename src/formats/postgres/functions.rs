//! Has a live PostgreSQL compute its own functions and collations, for a query.

use std::sync::{Mutex, PoisonError};

use postgres::types::Type;
use postgres::{Client, Transaction};

use super::Address;
use super::owned::ProcessOwned;
use crate::base::{Diagnostic, Diagnostics};
use crate::ir::SqlServer;

/// Each question is a transaction of its own. A pooler hands the connection on after it, so no
/// setting may last longer.
const SETTINGS: &str = "
    set transaction read only;
    set local standard_conforming_strings = on;
    set local datestyle = iso;
    set local intervalstyle = postgres;
    set local extra_float_digits = 3;
    set local bytea_output = hex";

pub(super) const ORDERS_BYTEWISE: &str = "select 'B' < 'a' and '_' < 'a' and 'Z' < '_'";

/// It connects when a process first needs it, and reads no table.
pub(super) struct PostgresFunctions {
    pub address: Address,
    pub orders_bytewise: bool,
    pub client: Mutex<Option<ProcessOwned<Client>>>,
}

impl PostgresFunctions {
    fn ask<T>(
        &self,
        action: &str,
        ask: impl FnOnce(&mut Transaction) -> Result<T, postgres::Error>,
    ) -> Result<T, Diagnostic> {
        let failure = |error: postgres::Error| match error.as_db_error() {
            Some(error) => {
                Diagnostic::error(format!("PostgreSQL cannot {action}: {}", error.message()))
            }
            None => self.address.failure("ask", &error),
        };
        let mut kept = self.client.lock().unwrap_or_else(PoisonError::into_inner);
        let mut client = match kept.take().and_then(ProcessOwned::into_inner) {
            Some(client) => client,
            None => self.address.connect(&mut Diagnostics::default())?,
        };
        let answer = client.transaction().and_then(|mut transaction| {
            transaction.batch_execute(&format!("{SETTINGS}; {}", self.address.own_time_zone()))?;
            ask(&mut transaction)
        });
        *kept = Some(ProcessOwned::new(client));
        answer.map_err(failure)
    }
}

impl SqlServer for PostgresFunctions {
    fn orders_bytewise(&self) -> bool {
        self.orders_bytewise
    }

    fn type_of(&self, expression: &str) -> Result<String, Diagnostic> {
        let select = format!(
            "select pg_typeof((select v from (values ({expression})) t(v) where false))::text"
        );
        self.ask(&format!("compute `{expression}`"), |client| {
            Ok(client
                .query_typed(&select, &[])?
                .first()
                .map(|row| row.get(0))
                .unwrap_or_default())
        })
    }

    /// `VALUES` takes no aggregate and no function that gives several rows.
    fn evaluate(&self, expression: &str) -> Result<(String, Option<String>), Diagnostic> {
        let select =
            format!("select pg_typeof(v)::text, v::text from (values ({expression})) t(v)");
        self.ask(&format!("compute `{expression}`"), |client| {
            let rows = client.query_typed(&select, &[])?;
            Ok(rows
                .first()
                .map(|row| (row.get(0), row.get(1)))
                .unwrap_or_default())
        })
    }

    fn ranks(&self, texts: &[&str], sql_type: &str) -> Result<Vec<i64>, Diagnostic> {
        let select = format!(
            "select dense_rank() over (order by v::{sql_type}) from \
                    unnest($1::text[]) with ordinality t(v, n) order by n"
        );
        let task = format!("compare values of the type {sql_type}");
        self.ask(&task, |client| {
            let rows = client.query_typed(&select, &[(&texts, Type::TEXT_ARRAY)])?;
            Ok(rows.iter().map(|row| row.get(0)).collect())
        })
    }
}
