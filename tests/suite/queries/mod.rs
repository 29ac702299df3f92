//! Random queries on small dirty databases, against SQLite run in every repair.

mod generate;
mod matches;
mod spider;
mod stories;
mod subqueries;
mod values;

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use repairc::{
    Certainty, CompileOptions, Dataset, Error, ErrorKind, Inputs, Reading, Row, Run, SqlDialect,
    Tuning, Value,
};
use rusqlite::Connection;
use rusqlite::types::ValueRef;

use self::generate::Drawn;
pub use self::generate::QueryGenerator;
use self::matches::MatchGenerator;
use crate::oracle::seeds;
use crate::support::Folder;

const TABLES: &str = "
    create table parent (id integer, a integer, t text);
    create table child (p integer, x integer, r real);
    create table keyed (k integer, v integer, w integer);
    create view totals as select w, sum(v) as n from keyed group by w;";

/// `child` has no key, so its copies count.
pub const CONSTRAINTS: &str =
    "key parent(id). unique keyed(k). foreign key child(p) references parent(id).";

/// Cases with more repairs than this lose rows until they have fewer.
const MAX_REPAIRS: usize = 200;

pub fn draw_rows(random: &mut Rng) -> Vec<String> {
    let size = random.usize(2..8);
    let mut pick = |options: &str| {
        random
            .choice(options.split(' ').collect::<Vec<_>>())
            .unwrap()
            .to_owned()
    };
    let mut rows = Vec::new();
    for key in 1..=size {
        for _ in 0..pick("1 2 2").parse().unwrap() {
            rows.push(format!(
                "keyed values ({key}, {}, {})",
                pick("1 2 3 5 8 13 -2 null"),
                pick("1 1 2 3 null")
            ));
        }
    }
    for _ in 0..size.min(5) {
        rows.push(format!(
            "parent values ({}, {}, {})",
            pick("1 2 3 4"),
            pick("1 2 3 4 null"),
            pick("'a' 'A' 'ab' 'B' '2' null")
        ));
        let child = format!(
            "child values ({}, {}, {})",
            pick("1 2 3 5 null"),
            pick("0 1 2 7 null"),
            pick("0.5 1.5 2 -1.25 null")
        );
        rows.extend(vec![child; pick("1 1 1 2").parse().unwrap()]);
    }
    random.shuffle(&mut rows);
    rows
}

/// A value to nine digits, since a quotient is exact in standard SQL and a float in SQLite.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Shown {
    Null,
    Billionths(i128),
    Text(String),
}

impl Shown {
    fn of_float(float: f64) -> Self {
        Self::Billionths((float * 1e9).round() as i128)
    }

    fn of_ours(value: &Value) -> Self {
        match value {
            Value::Null => Self::Null,
            Value::Number(number) => Self::of_float(number.to_string().parse().unwrap()),
            other => Self::Text(other.to_plain().into()),
        }
    }

    fn of_sqlite(value: ValueRef) -> Self {
        match value {
            ValueRef::Null => Self::Null,
            ValueRef::Integer(integer) => Self::of_float(integer as f64),
            ValueRef::Real(float) => Self::of_float(float),
            ValueRef::Text(bytes) | ValueRef::Blob(bytes) => {
                Self::Text(String::from_utf8_lossy(bytes).into())
            }
        }
    }
}

fn result_in(database: &Connection, query: &str) -> rusqlite::Result<Vec<Vec<Shown>>> {
    let mut statement = database.prepare_cached(query)?;
    let width = statement.column_count();
    statement
        .query_map([], |row| {
            (0..width)
                .map(|column| row.get_ref(column).map(Shown::of_sqlite))
                .collect()
        })?
        .collect()
}

fn as_sql(row: &Row) -> String {
    let literal = |value: &Value| {
        if let Value::Text(text) = value {
            format!("'{text}'")
        } else {
            value.to_string()
        }
    };
    format!(
        "{} values ({})",
        row.relation,
        row.values
            .iter()
            .map(literal)
            .collect::<Vec<_>>()
            .join(", ")
    )
}

fn inserts<'a>(rows: impl Iterator<Item = &'a String>) -> String {
    rows.map(|row| format!("insert into {row};\n")).collect()
}

fn result_on(
    rows: &[String],
    database: &Connection,
    drawn: &Drawn,
) -> rusqlite::Result<Vec<Vec<Shown>>> {
    let statements = format!(
        "delete from parent; delete from child; delete from keyed; {}",
        inserts(rows.iter())
    );
    database.execute_batch(&statements).unwrap();
    result_in(database, &drawn.for_sqlite)
}

/// The lines of this certainty with their ranges, by the definitions of docs/sql.md.
fn expected(
    results: &[Vec<Vec<Shown>>],
    drawn: &Drawn,
    certainty: Certainty,
) -> BTreeSet<Vec<Shown>> {
    let is_range = |column: usize| drawn.is_range.get(column) == Some(&true);
    let mut lines = BTreeMap::<Vec<&Shown>, (BTreeSet<usize>, Vec<&Vec<Shown>>)>::new();
    for (repair, rows) in results.iter().enumerate() {
        for row in rows {
            let line = lines
                .entry(
                    row.iter()
                        .enumerate()
                        .filter(|(column, _)| !is_range(*column))
                        .map(|(_, value)| value)
                        .collect(),
                )
                .or_default();
            line.0.insert(repair);
            line.1.push(row);
        }
    }
    let answer = |rows: Vec<&Vec<Shown>>| {
        let values = |column: usize| rows.iter().map(move |row| row[column].clone());
        (0..drawn.is_range.len())
            .flat_map(|column| {
                values(column)
                    .min()
                    .into_iter()
                    .chain(values(column).max().filter(|_| is_range(column)))
            })
            .collect()
    };
    lines
        .into_values()
        .filter(|(repairs, _)| certainty == Certainty::Possible || repairs.len() == results.len())
        .map(|(_, rows)| answer(rows))
        .collect()
}

/// How a case ended without a wrong result.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Ending {
    /// The answers, the shares and the compiled program were compared.
    WithRules,
    WithoutRules,
    Limit,
    /// SQLite itself does not take the query.
    NoOracle,
}

fn shown(rows: &[Vec<Value>]) -> BTreeSet<Vec<Shown>> {
    rows.iter()
        .map(|row| row.iter().map(Shown::of_ours).collect())
        .collect()
}

/// Compares what rests on the query's rules.
fn compare_rules(
    run: &Run,
    results: &[Vec<Vec<Shown>>],
    drawn: &Drawn,
    description: &str,
) -> Result<(), Error> {
    let (answers, shares) = run.shares()?;
    assert_eq!(
        shown(&answers.rows),
        expected(results, drawn, Certainty::Possible),
        "{description}"
    );
    for (row, share) in answers.rows.iter().zip(shares) {
        let line: Vec<Shown> = row.iter().map(Shown::of_ours).collect();
        let having = results
            .iter()
            .filter(|rows| rows.iter().any(|row| row.starts_with(&line)))
            .count();
        let [numerator, denominator] = [share.numerator, share.denominator]
            .map(|part| part.to_string().parse::<usize>().unwrap());
        assert_eq!(
            numerator * results.len(),
            having * denominator,
            "{row:?}, {description}"
        );
    }
    let models = run.stable_models(&CompileOptions::default(), &[])?;
    for certainty in [Certainty::Certain, Certainty::Possible] {
        assert_eq!(
            shown(&models.answers(certainty)?.rows),
            expected(results, drawn, certainty),
            "compiled, {certainty:?}, {description}"
        );
    }
    Ok(())
}

fn try_case(
    seed: u64,
    draw: impl Fn(Rng, bool) -> Drawn,
    folder: &Folder,
    database: &Connection,
) -> Ending {
    let mut random = Rng::with_seed(seed);
    let is_standard = seed.is_multiple_of(3);
    let mut rows = draw_rows(&mut random);
    let mut reading = Reading::default();
    reading.sql_dialect = Some(if is_standard {
        SqlDialect::Standard
    } else {
        SqlDialect::Sqlite
    });
    // A dependency links the keys' conflicts, and makes twins of the rows that have no other.
    let is_linked = (9..12).contains(&(seed % 20));
    let dependency = if is_linked { "fd keyed: w -> v." } else { "" };
    let inputs = Inputs::new()
        .path(folder.path("case.sql"))
        .text("rules.ic", format!("{CONSTRAINTS} {dependency}"))
        .reading(reading.clone());
    let (dataset, repairs) = loop {
        folder.write("case.sql", format!("{TABLES}\n{}", inserts(rows.iter())));
        let dataset = Dataset::load(&inputs).unwrap();
        let repairs: Vec<_> = dataset
            .run()
            .repairs()
            .unwrap()
            .take(MAX_REPAIRS + 1)
            .map(Result::unwrap)
            .collect();
        if repairs.len() <= MAX_REPAIRS {
            break (dataset, repairs);
        }
        rows.pop();
    };
    let drawn = draw(random, is_standard);
    let mut tuning = Tuning::default();
    // A query that is too costly is then refused sooner.
    tuning.max_size /= 5;
    tuning.disabled = match seed % 20 {
        0 | 9 | 10 => vec!["models".into(), "rules".into()],
        1 => vec!["components".into()],
        2..8 => vec!["rules".into()],
        8 => vec![
            "rules".into(),
            "filters".into(),
            "totals".into(),
            "demands".into(),
        ],
        _ => Vec::new(),
    };
    let description = format!(
        "seed {seed}, without {:?}, {:?}:\n{}\n{}",
        tuning.disabled,
        reading.sql_dialect,
        drawn.text,
        rows.join("; ")
    );
    let unique = dataset.rows();
    let mut results = Vec::new();
    for repair in &repairs {
        let copies = |row: &Row| {
            if row.relation == "child" {
                rows.iter().filter(|given| **given == as_sql(row)).count()
            } else {
                1
            }
        };
        let instance: Vec<String> = repair
            .apply(&unique)
            .into_iter()
            .flat_map(|row| vec![as_sql(row); copies(row)])
            .collect();
        match result_on(&instance, database, &drawn) {
            Ok(result) => results.push(result),
            Err(_) => return Ending::NoOracle,
        }
    }
    // A query that comes with the inputs has only its columns read.
    tuning.answers_only_from = Some(0);
    let asked_later = dataset.run().tuning(tuning.clone()).query(&drawn.text);
    let compare = || {
        let asked_later = asked_later?;
        let run = if seed % 7 < 3 {
            Dataset::load(&inputs.tuning(tuning).query(&drawn.text))?.run()
        } else {
            asked_later.clone()
        };
        for certainty in [Certainty::Certain, Certainty::Possible] {
            let answers = run.answers(certainty)?;
            assert_eq!(
                shown(&answers.rows),
                expected(&results, &drawn, certainty),
                "{certainty:?}, {description}"
            );
            if certainty == Certainty::Certain {
                stories::compare_remark(&answers, &results, &drawn, &description);
            }
        }
        if seed % 4 == 1 {
            let given = result_on(&rows, database, &drawn).unwrap();
            stories::compare_comparison(&run.compare()?, &results, &given, &drawn, &description);
            stories::compare_weights(
                &asked_later.explain_result(usize::MAX)?,
                &results,
                &drawn,
                &description,
            );
        }
        if !run.query_plan().unwrap().contains("% rules") {
            return Ok(Ending::WithoutRules);
        }
        compare_rules(&asked_later, &results, &drawn, &description).map(|()| Ending::WithRules)
    };
    compare().unwrap_or_else(|error: Error| {
        assert_eq!(error.kind(), ErrorKind::Limit, "{error}\n{description}");
        Ending::Limit
    })
}

/// The number of cases that had rules. At most one in a hundred may go without a comparison.
fn try_cases(usual: u64, draw: impl Fn(Rng, bool) -> Drawn) -> usize {
    let folder = Folder::with(&[]);
    let database = Connection::open_in_memory().unwrap();
    database.execute_batch(TABLES).unwrap();
    let mut endings = BTreeMap::<Ending, usize>::new();
    for seed in seeds(usual) {
        *endings
            .entry(try_case(seed, &draw, &folder, &database))
            .or_default() += 1;
    }
    println!("Counts: {endings:?}");
    let count = |ending| endings.get(&ending).copied().unwrap_or(0);
    let uncompared = count(Ending::Limit) + count(Ending::NoOracle);
    assert!(
        uncompared <= seeds(usual).count().div_ceil(100),
        "{endings:?}"
    );
    count(Ending::WithRules)
}

#[test]
fn lines_and_ranges_are_those_that_sqlite_gives_in_the_repairs() {
    try_cases(1000, |random, is_standard| {
        let mut generator = QueryGenerator {
            random,
            is_standard,
            aliases: 0,
        };
        generator.draw()
    });
}

#[test]
fn narrowed_subqueries_and_bundled_matches_give_what_sqlite_gives_in_the_repairs() {
    try_cases(600, |random, _| subqueries::draw(random));
}

#[test]
fn shares_and_compiled_programs_are_those_that_sqlite_gives_in_the_repairs() {
    let with_rules = try_cases(400, |random, is_standard| {
        let mut generator = MatchGenerator {
            random,
            is_standard,
            aliases: 0,
        };
        generator.draw()
    });
    assert!(
        with_rules * 2 >= seeds(400).count(),
        "{with_rules} had rules"
    );
}
