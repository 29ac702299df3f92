//! Asks the linked SQLite what its expressions give, one row at a time, in a database in memory.

use indexmap::IndexSet;
use rusqlite::config::DbConfig;
use rusqlite::types::ValueRef;
use rusqlite::{Connection, Statement};

use crate::base::Diagnostic;
use crate::formats::judge::{KeySample, Sample, SampleRow};
use crate::formats::sql::quoted;
use crate::formats::{Findings, Judge, KeyClass, NoValue, Outcome};
use crate::sql::{KeyPart, with_math_functions};
use crate::value::{Affinity, Value, bytes_of_text, text_of_bytes};

pub(crate) struct SqliteJudge;

/// A table with the sample's columns. It has no rowid, which would not be that of the real row.
///
/// SQLite checks the expressions as a `CHECK` that never fails, and so refuses a subquery.
fn scratch_table(sample: &Sample, expressions: &[String]) -> rusqlite::Result<Connection> {
    let connection = with_math_functions(Connection::open_in_memory()?)?;
    for quirk in [
        DbConfig::SQLITE_DBCONFIG_DQS_DDL,
        DbConfig::SQLITE_DBCONFIG_DQS_DML,
    ] {
        connection.set_db_config(quirk, true)?;
    }
    let mut items = vec!["repairc_row integer primary key".to_owned()];
    for column in sample.columns.iter().chain(&sample.generated) {
        let collation = column
            .collation_spelling
            .as_ref()
            .map_or(String::new(), |name| format!(" collate {name}"));
        let generated = column
            .generated
            .as_ref()
            .map_or(String::new(), |expression| {
                format!(" as ({})", expression.text())
            });
        items.push(format!(
            "{} {}{collation}{generated}",
            quoted(&column.name.sql.text),
            column.type_spelling
        ));
    }
    items.extend(
        expressions.iter().map(|expression| {
            format!("check (case when repairc_row then ({expression}) else 1 end)")
        }),
    );
    connection.execute(
        &format!(
            "create table {} ({}) without rowid",
            table_name(sample),
            items.join(", ")
        ),
        [],
    )?;
    connection.execute("begin", [])?;
    Ok(connection)
}

fn table_name(sample: &Sample) -> String {
    quoted(sample.table.name.path.last().map_or("", |name| &name.text))
}

fn bind(statement: &mut Statement, row: &SampleRow, field: usize) -> rusqlite::Result<()> {
    let bytes;
    let value = match &row.values[field] {
        Value::Null => ValueRef::Null,
        Value::Number(number)
            if let (Some(integer), None) = (number.as_i64(), row.spelling(field)) =>
        {
            ValueRef::Integer(integer)
        }
        number @ Value::Number(_) => ValueRef::Real(number.to_float().unwrap_or(f64::NAN)),
        Value::Text(text) => {
            bytes = bytes_of_text(text);
            ValueRef::Text(&bytes)
        }
        Value::Blob(bytes) => ValueRef::Blob(bytes),
    };
    statement.raw_bind_parameter(field + 1, value)
}

/// The values of the expressions on each row.
fn evaluate(sample: &Sample, expressions: &[String]) -> Findings<Vec<Value>> {
    let all_rows = || {
        let connection = scratch_table(sample, expressions)?;
        let mut store = connection.prepare(&format!(
            "replace into {} values (0{})",
            table_name(sample),
            ", ?".repeat(sample.columns.len())
        ))?;
        let mut select = connection.prepare(&format!(
            "select {} from {}",
            expressions.join(", "),
            table_name(sample)
        ))?;
        let mut one_row = |row: &SampleRow| {
            for field in 0..row.values.len() {
                bind(&mut store, row, field)?;
            }
            store.raw_execute()?;
            select.query_row([], |result| {
                (0..expressions.len())
                    .map(|field| result.get_ref(field).map(value_of))
                    .collect()
            })
        };
        let finding = |row| one_row(row).map_err(|_| NoValue::Rejected);
        Ok::<_, rusqlite::Error>(sample.rows.iter().map(finding).collect())
    };
    all_rows().unwrap_or_else(|error| {
        let cause = match error {
            rusqlite::Error::SqlInputError { msg, .. } => msg,
            other => other.to_string(),
        };
        vec![Err(NoValue::Unknown(format!("SQLite says: {cause}").into())); sample.rows.len()]
    })
}

fn value_of(value: ValueRef) -> Value {
    match value {
        ValueRef::Null => Value::Null,
        ValueRef::Integer(integer) => integer.into(),
        ValueRef::Real(float) if float.fract() == 0.0 && float.abs() < i64::MAX as f64 => {
            (float as i64).into()
        }
        ValueRef::Real(float) => Value::of_float(float),
        ValueRef::Text(bytes) => Value::Text(text_of_bytes(bytes).into()),
        ValueRef::Blob(bytes) => Value::Blob(bytes.into()),
    }
}

/// The value as SQLite looks it up in a column of this affinity.
fn with_affinity(value: &str, affinity: Affinity) -> String {
    match affinity {
        // The comparison itself makes a number of a text that spells one.
        Affinity::Numeric => format!(
            "case when +({value}) = cast({value} as numeric) then cast({value} as numeric) else {value} end"
        ),
        Affinity::Text => format!(
            "case when typeof({value}) in ('integer', 'real') then cast({value} as text) else {value} end"
        ),
        Affinity::None => value.into(),
    }
}

/// The form in which texts that are equal under the collation are the same.
fn collated(value: Value, collation: &str) -> Outcome {
    match (value, collation) {
        (Value::Text(text), "nocase") => Ok(Value::Text(text.to_ascii_lowercase())),
        (Value::Text(text), "rtrim") => Ok(text.trim_end_matches(' ').into()),
        (Value::Text(_), own) if own != "binary" => Err(NoValue::Unknown(
            format!("SQLite has no collation {own}").into(),
        )),
        (value, _) => Ok(value),
    }
}

impl Judge for SqliteJudge {
    fn truths(
        &mut self,
        sample: &Sample,
        condition: &str,
    ) -> Result<Findings<Option<bool>>, Diagnostic> {
        let results = evaluate(sample, &[format!("not ({condition})")]);
        let truth = |negation: Vec<Value>| {
            (negation[0] != Value::Null).then(|| negation[0] == Value::from(0))
        };
        Ok(results
            .into_iter()
            .map(|result| result.map(truth))
            .collect())
    }

    fn keys(
        &mut self,
        sides: &[KeySample],
        keeps_nulls: bool,
    ) -> Result<Vec<Findings<Option<KeyClass>>>, Diagnostic> {
        let first = &sides[0];
        let target = |part: &KeyPart| {
            let name = part.column.as_ref();
            let column = name.and_then(|name| first.sample.table.column(&name.sql.text));
            let column = column.map(|column| &column.column_type);
            let named = part.collation.as_ref().map(|(own, _)| own);
            let collation = named.or(column.and_then(|column| column.collation.as_ref()));
            (
                column.map_or(Affinity::None, |column| column.declared.affinity),
                collation.map_or("binary".into(), |collation| collation.name.clone()),
            )
        };
        let targets: Vec<(Affinity, String)> = first.parts.iter().map(target).collect();
        let mut numbers = IndexSet::new();
        let mut class = |values: Vec<Value>| {
            if !keeps_nulls && values.contains(&Value::Null) {
                return Ok(None);
            }
            let mut key = Vec::new();
            for (value, (_, collation)) in values.into_iter().zip(&targets) {
                key.push(collated(value, collation)?);
            }
            Ok(Some(KeyClass::sure(numbers.insert_full(key).0 as u32)))
        };
        let mut findings = Vec::new();
        for side in sides {
            let expressions: Vec<String> = side
                .parts
                .iter()
                .zip(&targets)
                .map(|(part, &(affinity, _))| with_affinity(&part.expression, affinity))
                .collect();
            let rows = evaluate(&side.sample, &expressions).into_iter();
            findings.push(rows.map(|values| class(values?)).collect());
        }
        Ok(findings)
    }
}
