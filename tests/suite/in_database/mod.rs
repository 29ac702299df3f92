//! The database engine on seeded random cases, against brute force and against the engine in memory.
//!
//! `REPAIRC_PYTHON` is a Python that has the package, DuckDB and PySpark. It runs each trial in the engine.

mod server;

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};

use fastrand::Rng;
use repairc::Certainty;
use serde_json::{Value as Json, json};

use crate::oracle::case::{COLUMNS, Case, Fact, Instance, RELATIONS, Tuples, Val, int};
use crate::oracle::generate::{self, Generator};
use crate::oracle::{reference, seeds};
use crate::priorities::with_knowledge;
use crate::queries::{CONSTRAINTS, QueryGenerator, draw_rows};
use crate::support::project_file;

struct Host {
    engine: &'static str,
    process: Child,
    replies: BufReader<ChildStdout>,
}

impl Host {
    fn new(engine: &'static str) -> Self {
        let python =
            std::env::var("REPAIRC_PYTHON").expect("REPAIRC_PYTHON is the path of a Python");
        let mut process = Command::new(python)
            .arg(project_file("python/tests/engines.py"))
            .arg(engine)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let replies = BufReader::new(process.stdout.take().unwrap());
        Self {
            engine,
            process,
            replies,
        }
    }

    /// The results in the database, once they have proved to be those in memory.
    fn ask(&mut self, seed: u64, mut trial: Json, mut questions: Vec<&str>) -> Json {
        questions.retain(|&question| question != "frame" || self.engine != "postgres");
        trial["questions"] = json!(questions);
        writeln!(self.process.stdin.as_ref().unwrap(), "{trial}").unwrap();
        let mut line = String::new();
        self.replies.read_line(&mut line).unwrap();
        let mut reply: Json = serde_json::from_str(&line)
            .unwrap_or_else(|_| panic!("no reply, seed {seed}: {trial}"));
        for question in questions {
            let [found, expected] =
                ["database", "memory"].map(|engine| reply[engine][question].to_string());
            assert_eq!(found, expected, "{question}, seed {seed}: {trial}");
        }
        reply["database"].take()
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        drop(self.process.stdin.take());
        self.process.wait().unwrap();
    }
}

/// None if the case has both texts and numbers, which no column holds.
fn trial_of(case: &Case) -> Option<Json> {
    let values = Generator::new(case.seed).values;
    let texts = values
        .iter()
        .filter(|value| matches!(value, Val::Text(_)))
        .count();
    let column_type = match texts {
        0 if values.contains(&Val::number("0.5")) || case.seed.is_multiple_of(7) => {
            "decimal(15, 3)"
        }
        0 => "bigint",
        _ if texts == values.len() => "text",
        _ => return None,
    };
    let plain = |value: &Val| match value {
        Val::Null => None,
        Val::Text(text) => Some(text.clone()),
        number => Some(number.to_string()),
    };
    let table = |(name, arity): (&str, usize)| {
        let rows = case
            .data
            .iter()
            .filter(|fact| fact.0 == name)
            .map(|fact| Vec::from_iter(fact.1.iter().map(plain)));
        let columns = COLUMNS[..arity].iter().map(|&column| [column, column_type]);
        (
            name.to_owned(),
            json!({"columns": Vec::from_iter(columns), "rows": Vec::from_iter(rows)}),
        )
    };
    let constraints = case
        .constraints
        .iter()
        .enumerate()
        .map(|(at, constraint)| format!("c{at}: {constraint}.\n"));
    Some(json!({
        "tables": serde_json::Map::from_iter(RELATIONS.map(table)),
        "constraints": String::from_iter(constraints),
        "query": case.query_text(),
        "dialect": null,
        "disabled": [],
    }))
}

fn items(list: &Json) -> &[Json] {
    list.as_array().unwrap_or_else(|| panic!("{list}"))
}

fn values(row: &Json) -> Vec<Val> {
    let value = |value: &Json| match value {
        Json::Null => Val::Null,
        Json::String(text) => Val::Text(text.clone()),
        number => Val::number(number[0].as_str().unwrap()),
    };
    items(row).iter().map(value).collect()
}

fn agrees_with_brute_force(host: &mut Host, count: u64) {
    for seed in seeds(count) {
        let case = generate::case(seed);
        let Some(mut trial) = trial_of(&case) else {
            continue;
        };
        let mut expected = reference::repairs(&case);
        if seed % 3 == 0
            && let (statements, preferred) = with_knowledge(&case, expected.clone())
            && !preferred.is_empty()
        {
            trial["constraints"] =
                json!(trial["constraints"].as_str().unwrap().to_owned() + &statements);
            expected = preferred;
        }
        let rarer = ["shares", "fewest", "explained", "fix", "frame"][seed as usize % 5];
        let found = host.ask(
            seed,
            trial.clone(),
            vec!["violations", "repairs", "certain", "possible", rarer],
        );
        let facts = |rows: &Json| {
            Instance::from_iter(
                items(rows)
                    .iter()
                    .map(|row| Fact(row[0].as_str().unwrap().into(), values(&row[1]))),
            )
        };
        let mut repairs = Vec::from_iter(
            items(&found["repairs"])
                .iter()
                .map(|repair| &(&case.data - &facts(&repair[0])) | &facts(&repair[1])),
        );
        repairs.sort();
        assert_eq!(repairs, expected, "seed {seed}: {trial}");
        for (certainty, expected) in reference::consequences(&case, &repairs) {
            let name = if certainty == Certainty::Certain {
                "certain"
            } else {
                "possible"
            };
            assert_eq!(
                Tuples::from_iter(items(&found[name]).iter().map(values)),
                expected,
                "{name}, seed {seed}: {trial}"
            );
        }
    }
}

/// Brute force needs cases so small that few rows are safe. These have more, and take several rounds of fetching.
fn agrees_with_memory_on_more_rows(host: &mut Host, count: u64) {
    for seed in seeds(count) {
        let mut case = generate::case(seed);
        let mut generator = Generator::new(seed);
        if generator
            .values
            .iter()
            .any(|value| matches!(value, Val::Text(_)))
        {
            continue;
        }
        generator.values.extend((1..=6).map(int));
        case.data.extend(generator.facts(&[8, 12]));
        let rarer = ["count", "explained", "frame"][seed as usize % 3];
        host.ask(
            seed,
            trial_of(&case).unwrap(),
            vec!["violations", "certain", "possible", rarer],
        );
    }
}

/// The engine in memory is tested against SQLite in every repair, on such rows and queries.
fn agrees_with_memory_on_sql(host: &mut Host, count: u64) {
    for seed in seeds(count) {
        let mut generator = QueryGenerator {
            random: Rng::with_seed(seed),
            is_standard: seed.is_multiple_of(3),
            aliases: 0,
        };
        let mut tables = json!({
            "parent": {"columns": [["id", "bigint"], ["a", "bigint"], ["t", "text"]], "rows": []},
            "child": {"columns": [["p", "bigint"], ["x", "bigint"], ["r", "double precision"]], "rows": []},
            "keyed": {"columns": [["k", "bigint"], ["v", "bigint"], ["w", "bigint"]], "rows": []},
        });
        for row in draw_rows(&mut generator.random).iter().take(14) {
            let (name, values) = row.trim_end_matches(')').split_once(" values (").unwrap();
            let values = values
                .split(", ")
                .map(|value| (value != "null").then(|| value.trim_matches('\'')));
            tables[name]["rows"]
                .as_array_mut()
                .unwrap()
                .push(json!(Vec::from_iter(values)));
        }
        let trial = json!({
            "tables": tables,
            "constraints": CONSTRAINTS,
            "query": generator.draw().text.replace(" totals ", " (select w, sum(v) as n from keyed group by w) "),
            "dialect": if generator.is_standard { "standard" } else { "sqlite" },
            "disabled": if seed % 4 == 1 { vec!["rules"] } else { vec![] },
        });
        host.ask(
            seed,
            trial,
            vec![
                "certain",
                "possible",
                ["violations", "fix", "frame"][seed as usize / 3 % 3],
            ],
        );
    }
}

fn agrees(engine: &'static str, count: u64) {
    let mut host = Host::new(engine);
    agrees_with_brute_force(&mut host, count);
    agrees_with_memory_on_more_rows(&mut host, count / 2);
    agrees_with_memory_on_sql(&mut host, count);
}

#[test]
#[ignore = "needs REPAIRC_PYTHON and REPAIRC_POSTGRES"]
fn postgres_gives_the_results_of_brute_force() {
    agrees("postgres", 100);
}

#[test]
#[ignore = "needs REPAIRC_PYTHON"]
fn duckdb_gives_the_results_of_brute_force() {
    agrees("duckdb", 100);
}

#[test]
#[ignore = "needs REPAIRC_PYTHON and Java"]
fn spark_gives_the_results_of_brute_force() {
    agrees("spark", 5);
}
