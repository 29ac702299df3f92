//! Asks a live PostgreSQL what its expressions give, in the snapshot in which its rows were read.
//!
//! The rows go to the server as arrays of texts, so it needs no table and no privilege to write.

use postgres::Client;
use postgres::types::ToSql;

use super::Address;
use super::session::connect_judge;
use crate::base::{Diagnostic, threshold};
use crate::formats::judge::{KeySample, Sample, SampleRow};
use crate::formats::sql::quoted;
use crate::formats::{
    Findings, InputFile, InputFormat, Judge, Judges, KeyClass, NoValue, Outcome, RemoteDatabase,
};
use crate::sql::{ColumnDefinition, KeyPart};
use crate::value::Value;

pub(super) struct PostgresJudge {
    pub address: Address,
    /// The name of the snapshot whose rows it sees.
    pub snapshot: Option<String>,
    /// It connects at the first question, since a small pool may have no second connection to spare.
    pub client: Option<Client>,
}

/// Some rows of a sample, by their numbers.
type SampleRows<'a> = (&'a Sample<'a>, &'a [i64]);

/// A query's parameters so far.
#[derive(Default)]
struct Parameters(Vec<Box<dyn ToSql + Sync>>);

impl Parameters {
    fn add(&mut self, array: impl ToSql + Sync + 'static, sql_type: &str) -> String {
        self.0.push(Box::new(array));
        format!("${}::{sql_type}[]", self.0.len())
    }

    /// What follows `FROM` to give the rows as their table would, each with its number in `repairc_row`.
    fn table(&mut self, (sample, numbers): SampleRows) -> String {
        let mut arrays = vec![self.add(numbers.to_vec(), "int8")];
        let mut names = vec!["repairc_row".to_owned()];
        let mut columns = Vec::new();
        for (field, column) in sample.columns.iter().enumerate() {
            let texts: Vec<Option<String>> = numbers
                .iter()
                .map(|&row| text_of(&sample.rows[row as usize], field))
                .collect();
            arrays.push(self.add(texts, "text"));
            names.push(format!("repairc_{field}"));
            columns.push(typed(&format!("repairc_{field}"), column));
        }
        let name = quoted(sample.table.name.path.last().map_or("", |name| &name.text));
        let generated = sample.generated.iter().filter_map(|column| {
            Some(format!(
                ", {}",
                typed(column.generated.as_ref()?.text(), column)
            ))
        });
        format!(
            "unnest({}) repairc_given({}), lateral (select *{} from (select {}) {name}) {name}",
            arrays.join(", "),
            names.join(", "),
            generated.collect::<String>(),
            columns.join(", ")
        )
    }
}

fn typed(value: &str, column: &ColumnDefinition) -> String {
    let collation = column
        .collation_spelling
        .as_ref()
        .map_or(String::new(), |name| format!(" collate {name}"));
    format!(
        "({value})::{}{collation} as {}",
        column.type_spelling,
        quoted(&column.name.sql.text)
    )
}

fn text_of(row: &SampleRow, field: usize) -> Option<String> {
    match &row.values[field] {
        Value::Null => None,
        _ if let Some(spelling) = row.spelling(field) => Some(spelling.into()),
        Value::Number(number) => Some(number.to_postgres()),
        value => Some(value.to_plain().into()),
    }
}

/// The collation under which the key compares this part, if it names one.
fn collation<'a>(key: &'a KeySample, part: usize) -> Option<&'a str> {
    let KeyPart {
        column, collation, ..
    } = &key.parts[part];
    let of_column = || {
        let defined = key.sample.table.column(&column.as_ref()?.sql.text)?;
        defined.collation_spelling.as_deref()
    };
    collation
        .as_ref()
        .map(|(_, spelling)| spelling.as_str())
        .or_else(of_column)
}

/// A query for the number and the key of each row. The key is in `k0`, `k1` and so on, under the
/// collations of `first`.
fn select_keys(
    key: &KeySample,
    first: &KeySample,
    numbers: &[i64],
    parameters: &mut Parameters,
) -> String {
    let part = |(position, part): (usize, &KeyPart)| {
        let name = collation(first, position).or(collation(key, position).map(|_| "\"default\""));
        format!(
            "({}){} as k{position}",
            part.expression,
            name.map_or(String::new(), |name| format!(" collate {name}"))
        )
    };
    let parts: Vec<String> = key.parts.iter().enumerate().map(part).collect();
    format!(
        "select repairc_row, {} from {}",
        parts.join(", "),
        parameters.table((&key.sample, numbers))
    )
}

fn numbers_of<T>(findings: &[Outcome<T>]) -> Vec<i64> {
    let numbered = findings.iter().zip(0..);
    let known = numbered.filter(|(finding, _)| finding.is_ok());
    known.map(|(_, number)| number).collect()
}

impl PostgresJudge {
    /// Runs a query so that its failure leaves the transaction open.
    fn query(
        &mut self,
        sql: &str,
        parameters: &Parameters,
    ) -> Result<Outcome<Vec<postgres::Row>>, Diagnostic> {
        let client = match &mut self.client {
            Some(client) => client,
            unconnected => {
                unconnected.insert(connect_judge(&self.address, self.snapshot.as_deref())?)
            }
        };
        let lost = |error: postgres::Error| self.address.failure("check constraints in", &error);
        let parameters: Vec<&(dyn ToSql + Sync)> =
            parameters.0.iter().map(|parameter| &**parameter).collect();
        let error = match client.query(sql, &parameters) {
            Ok(rows) => return Ok(Ok(rows)),
            Err(error) => error,
        };
        let Some(cause) = error.as_db_error() else {
            return Err(lost(error));
        };
        client.batch_execute("rollback to judging").map_err(lost)?;
        // These classes are bad data, a broken constraint, an exception that a function raises, and
        // an operation that the types or collations do not have.
        let is_about_a_row = ["22", "23", "P0", "0A", "42P22"]
            .iter()
            .any(|class| cause.code().code().starts_with(class));
        Ok(Err(if is_about_a_row {
            NoValue::Rejected
        } else {
            NoValue::Unknown(format!("the server says: {}", cause.message()).into())
        }))
    }

    /// For each row whose key can be computed, whether it holds a null.
    fn computable(&mut self, key: &KeySample) -> Result<Findings<Option<bool>>, Diagnostic> {
        let parts: Vec<&str> = key
            .parts
            .iter()
            .map(|part| part.expression.as_str())
            .collect();
        self.truths(&key.sample, &format!("num_nulls({}) > 0", parts.join(", ")))
    }
}

impl Judge for PostgresJudge {
    fn enforces_constraints(&self) -> bool {
        true
    }

    fn truths(
        &mut self,
        sample: &Sample,
        condition: &str,
    ) -> Result<Findings<Option<bool>>, Diagnostic> {
        const BATCH: usize = 50_000;
        let mut truths = vec![Ok(None); sample.rows.len()];
        let all: Vec<i64> = (0..sample.rows.len() as i64).collect();
        // What fails without any row says nothing against one, so that is tried first.
        let mut batches: Vec<&[i64]> = all.chunks(threshold(BATCH)).chain([&[][..]]).collect();
        while let Some(numbers) = batches.pop() {
            let mut parameters = Parameters::default();
            let sql = format!(
                "select repairc_row, ({condition})::boolean from {}",
                parameters.table((sample, numbers))
            );
            match self.query(&sql, &parameters)? {
                Ok(rows) => {
                    for row in rows {
                        truths[row.get::<_, i64>(0) as usize] = Ok(row.get(1));
                    }
                }
                Err(cause) if numbers.is_empty() => {
                    return Ok(vec![Err(as_unknown(&cause)); all.len()]);
                }
                // Halving finds the rows on which the expression fails.
                Err(NoValue::Rejected) if numbers.len() > 1 => {
                    batches.extend(numbers.chunks(numbers.len().div_ceil(2)))
                }
                Err(cause) => {
                    for &number in numbers {
                        truths[number as usize] = Err(cause.clone());
                    }
                }
            }
        }
        Ok(truths)
    }

    fn keys(
        &mut self,
        sides: &[KeySample],
        keeps_nulls: bool,
    ) -> Result<Vec<Findings<Option<KeyClass>>>, Diagnostic> {
        let mut parameters = Parameters::default();
        let mut selects = Vec::new();
        let mut findings = Vec::new();
        for (side, key) in sides.iter().enumerate() {
            let mut has_null = self.computable(key)?;
            let mut numbers = numbers_of(&has_null);
            numbers.retain(|&row| keeps_nulls || has_null[row as usize] != Ok(Some(true)));
            selects.push(format!(
                "select {side} as side, * from ({}) keys",
                select_keys(key, &sides[0], &numbers, &mut parameters)
            ));
            let without_keys = has_null.drain(..).map(|result| result.map(|_| None));
            findings.push(without_keys.collect::<Findings<_>>());
        }
        // The union brings both sides of a foreign key to one type.
        let order: Vec<String> = (0..sides[0].parts.len())
            .map(|part| format!("k{part}"))
            .collect();
        let sql = format!(
            "select side, repairc_row, dense_rank() over (order by {}) from ({}) keys",
            order.join(", "),
            selects.join(" union all ")
        );
        match self.query(&sql, &parameters)? {
            Ok(rows) => {
                for row in rows {
                    findings[row.get::<_, i32>(0) as usize][row.get::<_, i64>(1) as usize] =
                        Ok(Some(KeyClass::sure(row.get::<_, i64>(2) as u32)));
                }
            }
            Err(cause) => {
                for side in &mut findings {
                    side.fill(Err(as_unknown(&cause)));
                }
            }
        }
        Ok(findings)
    }

    fn partners(
        &mut self,
        key: &KeySample,
        operators: &[String],
        wanted: &[bool],
    ) -> Result<Findings<Vec<usize>>, Diagnostic> {
        if !wanted.contains(&true) {
            return Ok(vec![Ok(Vec::new()); wanted.len()]);
        }
        let mut partners: Findings<Vec<usize>> = self
            .computable(key)?
            .into_iter()
            .map(|result| result.map(|_| Vec::new()))
            .collect();
        let all = numbers_of(&partners);
        let some: Vec<i64> = all
            .iter()
            .copied()
            .filter(|&row| wanted[row as usize])
            .collect();
        let mut parameters = Parameters::default();
        let [own, other] =
            [some, all].map(|numbers| select_keys(key, key, &numbers, &mut parameters));
        let related: Vec<String> = operators
            .iter()
            .enumerate()
            .map(|(part, operator)| format!("own.k{part} {operator} other.k{part}"))
            .collect();
        let sql = format!(
            "select own.repairc_row, other.repairc_row from ({own}) own join ({other}) other on {}",
            related.join(" and ")
        );
        match self.query(&sql, &parameters)? {
            Ok(rows) => {
                for row in rows {
                    if let Ok(found) = &mut partners[row.get::<_, i64>(0) as usize] {
                        found.push(row.get::<_, i64>(1) as usize);
                    }
                }
            }
            Err(cause) => partners.fill(Err(as_unknown(&cause))),
        }
        Ok(partners)
    }
}

/// For a failure that is no one row's fault.
fn as_unknown(cause: &NoValue) -> NoValue {
    match cause {
        NoValue::Rejected => NoValue::Unknown("the server cannot evaluate it".into()),
        unknown => unknown.clone(),
    }
}

/// A judge for each server among the inputs, to judge rows that were not there when it was read.
pub(crate) fn server_judges(
    inputs: &[InputFile],
    remote: Option<&RemoteDatabase>,
) -> Result<Judges, Diagnostic> {
    let mut judges = Judges::new();
    for (input, file) in inputs
        .iter()
        .enumerate()
        .filter(|(_, file)| file.format == InputFormat::Postgres)
    {
        let address = Address::parse(&file.path.to_string_lossy())?;
        let snapshot = remote
            .filter(|remote| remote.input == input)
            .and_then(|remote| remote.session.snapshot_name());
        let judge = PostgresJudge {
            address,
            snapshot: snapshot.map(String::from),
            client: None,
        };
        judges.insert(input, Box::new(judge));
    }
    Ok(judges)
}
