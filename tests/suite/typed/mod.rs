//! Drawn queries over every type, on clean data. The result is that of the source's own engine, or it is refused.

mod grammar;
mod sources;
mod table;
mod tpc_ds;

use std::collections::BTreeMap;

use repairc::{Certainty, Dataset, Value};

use self::grammar::Grammar;
use crate::oracle::seeds;

/// The cells as the engine writes them. None if it stops with an error.
type Reference = Option<Vec<Vec<Option<String>>>>;

/// The rows, or the cause of a refusal.
type Outcome = Result<Vec<Vec<Value>>, String>;

/// One way to put a query to repairc.
struct Subject<'a> {
    name: &'a str,
    ask: Box<dyn Fn(&str) -> Outcome + 'a>,
    /// A share of the queries that the engine answers.
    most_refused: f64,
}

impl<'a> Subject<'a> {
    fn new(name: &'a str, dataset: Dataset, most_refused: f64) -> Self {
        let ask = move |query: &str| {
            let answers = dataset
                .run()
                .query(query)
                .and_then(|run| run.answers(Certainty::Certain));
            answers
                .map(|answers| answers.rows)
                .map_err(|error| error.diagnostics()[0].message().into())
        };
        Self {
            name,
            ask: Box::new(ask),
            most_refused,
        }
    }
}

fn is_same(own: &Value, theirs: Option<&str>) -> bool {
    let Some(theirs) = theirs else {
        return *own == Value::Null;
    };
    match own {
        Value::Number(number) => {
            let expected = match theirs {
                "t" | "true" => Ok(1.0),
                "f" | "false" => Ok(0.0),
                _ => theirs.parse::<f64>(),
            };
            let found: f64 = number.to_string().parse().unwrap();
            // A quotient is exact here. MariaDB rounds it to four digits or more, and shows six of a single float.
            let shown = theirs
                .split_once('.')
                .map_or(0, |(_, fraction)| fraction.len());
            let rounding = if shown >= 4 && !theirs.contains('e') {
                0.51 * 0.1_f64.powi(shown as i32)
            } else {
                1e-15
            };
            let is_single = theirs.bytes().filter(u8::is_ascii_digit).count() >= 6;
            expected.is_ok_and(|expected| {
                found == expected
                    || (found - expected).abs()
                        <= rounding.max(expected.abs() * if is_single { 5e-6 } else { 1e-12 })
            })
        }
        // A time is held without idle zeros.
        Value::Text(text) => {
            let has_zeros = text.contains(':')
                && theirs.contains('.')
                && *text == theirs.trim_end_matches('0').trim_end_matches('.');
            text == theirs || has_zeros || text == "NaN" && theirs.ends_with("nan")
        }
        Value::Blob(_) => theirs.starts_with("\\x") && own.to_string().contains(&theirs[2..]),
        _ => false,
    }
}

fn agree(own: &[Vec<Value>], theirs: &[Vec<Option<String>>]) -> bool {
    let matches = |own: &Vec<Value>, theirs: &Vec<Option<String>>| {
        own.len() == theirs.len()
            && own
                .iter()
                .zip(theirs)
                .all(|(own, theirs)| is_same(own, theirs.as_deref()))
    };
    own.iter()
        .all(|row| theirs.iter().any(|other| matches(row, other)))
        && theirs
            .iter()
            .all(|other| own.iter().any(|row| matches(row, other)))
}

fn compare(
    grammar: &Grammar,
    usual_cases: u64,
    ask: impl FnOnce(&[String]) -> Vec<Reference>,
    subjects: &[Subject],
) {
    let drawn = seeds(usual_cases).map(|seed| grammar.query(seed));
    let queries = Vec::from_iter(drawn.chain(grammar.rare_queries()));
    let references = ask(&queries);
    assert_eq!(references.len(), queries.len());
    let answered = Vec::from_iter(
        queries
            .iter()
            .zip(references)
            .filter_map(|(query, rows)| Some((query, rows?))),
    );
    assert!(
        answered.len() * 3 > queries.len() * 2,
        "the engine answers only {}",
        answered.len()
    );
    let mut faults = Vec::new();
    let mut are_few_refused = true;
    for Subject {
        name,
        ask,
        most_refused,
    } in subjects
    {
        let mut causes = BTreeMap::<String, (usize, &str)>::new();
        for (query, expected) in &answered {
            match ask(query) {
                Ok(rows) if agree(&rows, expected) => {}
                Ok(rows) => {
                    let extra = rows.iter().find(|&row| {
                        !expected.iter().any(|other| {
                            agree(std::slice::from_ref(row), std::slice::from_ref(other))
                        })
                    });
                    let missing = expected.iter().find(|&other| {
                        !rows.iter().any(|row| {
                            agree(std::slice::from_ref(row), std::slice::from_ref(other))
                        })
                    });
                    faults.push(format!(
                        "{name}: {query}\n    gives {:?}, not {missing:?}",
                        extra.map(|row| Vec::from_iter(row.iter().map(Value::to_string)))
                    ));
                }
                Err(error) => {
                    causes
                        .entry(
                            error
                                .chars()
                                .filter(|own| !own.is_ascii_digit())
                                .take(36)
                                .collect(),
                        )
                        .or_insert((0, query))
                        .0 += 1
                }
            }
        }
        let refused: usize = causes.values().map(|(count, _)| count).sum();
        println!(
            "{name}: {} drawn, {} answered by the engine, {refused} refused",
            queries.len(),
            answered.len()
        );
        for (cause, (count, query)) in causes
            .iter()
            .filter(|(_, (count, _))| count * 300 > answered.len())
        {
            println!("  {count} {cause}: {query}");
        }
        are_few_refused &= (refused as f64) < most_refused * answered.len() as f64;
    }
    faults.sort_by_key(String::len);
    assert!(
        faults.is_empty(),
        "{} differ:\n{}",
        faults.len(),
        faults[..faults.len().min(25)].join("\n")
    );
    assert!(are_few_refused);
}
