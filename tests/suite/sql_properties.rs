//! SQL schemas and queries against real SQLite, on seeded random cases.

use repairc::{CompileOptions, Dataset, Inputs};
use rusqlite::Connection;

use crate::oracle::case::{Fact, Instance, Tuples, tuples};
use crate::oracle::sql::{self, SqlCase};
use crate::oracle::{reference, seeds};
use crate::support::Folder;
use crate::support::Load;
use crate::support::embedded::{models_or_second_opinion, outside_models, program_text};

pub fn inputs(folder: &Folder, dump: &str) -> Inputs {
    folder.write("case.sql", dump);
    Inputs::new().path(folder.path("case.sql"))
}

/// A random query on a random database, and the answers that SQLite gives in each repair.
struct Trial {
    dataset: Dataset,
    answers_by_repair: Vec<Tuples>,
    description: String,
}

impl Trial {
    fn new(seed: u64, folder: &Folder) -> Self {
        let mut case = SqlCase::new(seed);
        let dump = case.dump();
        let query = case.whole_query();
        let description = format!("seed {seed}:\n{dump}{query}");
        let dataset = inputs(folder, &dump)
            .query(&query)
            .dataset()
            .unwrap_or_else(|error| panic!("seed {seed}: {error}"));
        let repairs = case.case.instances(
            &dataset
                .run()
                .repairs()
                .unwrap()
                .map(Result::unwrap)
                .collect::<Vec<_>>(),
        );
        assert_eq!(repairs, reference::repairs(&case.case), "{description}");
        let answers_by_repair = repairs
            .iter()
            .map(|repair| sql::answers(&case.database(repair), &query))
            .collect();
        Self {
            dataset,
            answers_by_repair,
            description,
        }
    }

    /// The compiled program, and what its models must show.
    fn compiled(self) -> (String, Vec<Instance>) {
        let as_facts = |rows: Tuples| {
            rows.into_iter()
                .map(|row| Fact("ans".into(), row))
                .collect()
        };
        let mut models: Vec<Instance> = self.answers_by_repair.into_iter().map(as_facts).collect();
        models.sort();
        (
            program_text(&self.dataset.run(), &CompileOptions::default()),
            models,
        )
    }
}

#[test]
fn answers_are_those_that_sqlite_gives_in_all_repairs_or_in_some() {
    let folder = Folder::with(&[]);
    for seed in seeds(2000) {
        let Trial {
            dataset,
            answers_by_repair,
            description,
        } = Trial::new(seed, &folder);
        for (certainty, expected) in
            reference::certain_and_possible(answers_by_repair.iter().cloned())
        {
            assert_eq!(
                tuples(&dataset.run().answers(certainty).unwrap()),
                expected,
                "{certainty:?}, {description}"
            );
        }
    }
}

/// The linked grounder never ends on bounds that contradict each other. So a program that orders or
/// computes goes to an outside clingo, and the next two tests share the programs between them.
fn orders_or_computes(program: &str) -> bool {
    let mut rules = program.lines().filter(|line| !line.starts_with('%'));
    rules.any(|rule| {
        [" < ", " > ", " + ", " - ", " * "]
            .iter()
            .any(|sign| rule.contains(sign))
    })
}

fn compare_programs(with_arithmetic: bool, solve: impl Fn(&str, &[Instance]) -> Vec<Instance>) {
    let folder = Folder::with(&[]);
    let mut compared = 0;
    for seed in seeds(2000) {
        let (program, expected) = Trial::new(seed, &folder).compiled();
        if orders_or_computes(&program) == with_arithmetic {
            assert_eq!(
                solve(&program, &expected),
                expected,
                "seed {seed}:\n{program}"
            );
            compared += 1;
        }
    }
    assert!(
        compared > seeds(2000).count() / 10,
        "only {compared} programs are of this kind"
    );
}

#[test]
fn programs_without_arithmetic_give_the_answers_of_sqlite() {
    compare_programs(false, models_or_second_opinion);
}

#[test]
#[ignore = "needs REPAIRC_CLINGO"]
fn programs_with_arithmetic_give_the_answers_of_sqlite() {
    compare_programs(true, |program, _| outside_models(program));
}

#[test]
fn a_check_is_broken_by_the_rows_that_sqlite_refuses() {
    let folder = Folder::with(&[]);
    for seed in seeds(1000) {
        let mut case = SqlCase::new(seed);
        let condition = case.condition(&["a", "b", "c"].map(String::from), 3, false);
        let schema = case.schema(false, "").replace(
            ");\ncreate table t",
            &format!(", check ({condition}));\ncreate table t"),
        );
        let rows: Instance = (0..12).map(|_| case.generator.fact("s")).collect();
        let connection = Connection::open_in_memory().unwrap();
        connection.execute_batch(&schema).unwrap();
        let is_refused = |row: &&Fact| {
            connection
                .execute_batch(&sql::inserts(&[(*row).clone()].into()))
                .is_err()
        };

        let dataset = inputs(
            &folder,
            &format!("PRAGMA foreign_keys=OFF;\n{schema}{}", sql::inserts(&rows)),
        )
        .dataset()
        .unwrap();
        assert_eq!(dataset.unchecked(), [""; 0], "{condition}");
        let found: Instance = dataset
            .run()
            .check()
            .unwrap()
            .violations()
            .map(|violation| Fact::of(&violation.rows[0]))
            .collect();
        assert_eq!(
            found,
            rows.iter().filter(is_refused).cloned().collect(),
            "seed {seed}: {condition}"
        );
    }
}
