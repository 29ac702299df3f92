//! Has the linked SQLite compute its own functions.

use rusqlite::Connection;
use rusqlite::types::ValueRef;

use super::{Scalar, with_math_functions};
use crate::value::{SqlDialect, bytes_of_text, text_of_bytes};

/// In a condition, an aggregate is an error. As a selected value it would pass for a function.
pub(crate) fn check_sqlite_call(call: &str) -> Result<(), String> {
    let connection = Connection::open_in_memory().and_then(with_math_functions);
    let prepared =
        connection.and_then(|own| own.prepare(&format!("select 1 where {call}")).map(drop));
    prepared.map_err(cause_of)
}

fn cause_of(error: rusqlite::Error) -> String {
    match error {
        rusqlite::Error::SqlInputError { msg, .. } => msg,
        other => other.to_string(),
    }
}

#[derive(Default)]
pub(super) struct LinkedSqlite(std::cell::OnceCell<rusqlite::Result<Connection>>);

impl LinkedSqlite {
    pub fn call<'a>(&self, call: &str, arguments: &[Scalar]) -> Scalar<'a> {
        let connection = self.0.get_or_init(|| {
            Connection::open_in_memory()
                .and_then(with_math_functions)
                .inspect(|connection| connection.set_prepared_statement_cache_capacity(256))
        });
        let result = connection
            .as_ref()
            .map_err(ToString::to_string)
            .and_then(|connection| evaluate(connection, call, arguments).map_err(cause_of));
        result.unwrap_or_else(|cause| Scalar::failure(format!("SQLite says: {cause}")))
    }
}

fn evaluate<'a>(
    connection: &Connection,
    call: &str,
    arguments: &[Scalar],
) -> rusqlite::Result<Scalar<'a>> {
    let mut statement = connection.prepare_cached(&format!("select {call}"))?;
    for (argument, number) in arguments.iter().zip(1..) {
        let bytes;
        let value = match argument {
            Scalar::Null => ValueRef::Null,
            Scalar::Integer(integer) => ValueRef::Integer(*integer),
            Scalar::Blob(blob) => ValueRef::Blob(blob),
            number if number.is_number() => ValueRef::Real(number.to_float()),
            text => {
                bytes = bytes_of_text(&text.to_text(SqlDialect::Standard).unwrap_or_default());
                ValueRef::Text(&bytes)
            }
        };
        statement.raw_bind_parameter(number, value)?;
    }
    let mut rows = statement.raw_query();
    let row = rows.next()?.ok_or(rusqlite::Error::QueryReturnedNoRows)?;
    Ok(match row.get_ref(0)? {
        ValueRef::Null => Scalar::Null,
        ValueRef::Integer(integer) => Scalar::Integer(integer),
        ValueRef::Real(float) => Scalar::Float(float),
        ValueRef::Text(bytes) => Scalar::new_text(text_of_bytes(bytes)),
        ValueRef::Blob(bytes) => Scalar::Blob(bytes.into()),
    })
}
