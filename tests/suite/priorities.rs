//! `prefer` and `keep` against brute force, in every command.

use std::cmp::Ordering;

use repairc::{CompileOptions, Inputs, Preferences, Tuning};

use crate::oracle::case::{
    Atom, COLUMNS, Case, Constraint, Fact, Instance, Literal, QueryRule, Term, Val, arity, int,
    joined, tuples,
};
use crate::oracle::generate::Generator;
use crate::oracle::{for_cases, reference, seeds};
use crate::support::embedded::{models_or_second_opinion, program_text};
use crate::support::{Folder, Load};

enum Criterion {
    Equals(usize, Val),
    Greatest(usize),
    Least(usize),
}

impl Criterion {
    fn written(&self) -> String {
        match self {
            Self::Equals(column, value) => format!("{} = {value}", COLUMNS[*column]),
            Self::Greatest(column) => format!("max {}", COLUMNS[*column]),
            Self::Least(column) => format!("min {}", COLUMNS[*column]),
        }
    }

    /// The better row is the lesser.
    fn compare(&self, Fact(_, left): &Fact, Fact(_, right): &Fact) -> Ordering {
        match self {
            Self::Equals(column, value) => {
                (left[*column] != *value).cmp(&(right[*column] != *value))
            }
            Self::Greatest(column) => right[*column].cmp(&left[*column]),
            Self::Least(column) => {
                let key = |row: &[Val]| (row[*column] == Val::Null, row[*column].clone());
                key(left).cmp(&key(right))
            }
        }
    }
}

/// The repairs that no other beats, by the definition in the manual.
fn unbeaten(
    repairs: &[Instance],
    case: &Case,
    relation: &str,
    criteria: &[Criterion],
) -> Vec<Instance> {
    let compare = |left: &&Fact, right: &&Fact| {
        criteria.iter().fold(Ordering::Equal, |order, own| {
            order.then(own.compare(left, right))
        })
    };
    let mut rows = Vec::from_iter(case.data.iter().filter(|row| row.0 == relation));
    rows.sort_by(compare);
    let beats = |winner: &Instance, loser: &Instance| {
        let mut levels = rows.chunk_by(|left, right| compare(left, right).is_eq());
        let differing = levels.find(|level| {
            level
                .iter()
                .any(|row| winner.contains(row) != loser.contains(row))
        });
        differing.is_some_and(|level| {
            level
                .iter()
                .all(|row| winner.contains(row) || !loser.contains(row))
        })
    };
    let is_unbeaten = |own: &&Instance| !repairs.iter().any(|other| beats(other, own));
    repairs.iter().filter(is_unbeaten).cloned().collect()
}

/// Drawn statements, and those of the repairs that they leave.
pub fn with_knowledge(case: &Case, mut repairs: Vec<Instance>) -> (String, Vec<Instance>) {
    let mut random = Generator::new(case.seed);
    let rows = Vec::from_iter(&case.data);
    let mut text = String::new();
    if rows.is_empty() {
        return (text, repairs);
    }
    if random.chance(20) {
        let Fact(relation, values) = random.pick(&rows);
        text += &format!("keep {relation}(a: {}).\n", values[0]);
        let matching = || {
            rows.iter()
                .filter(|row| row.0 == *relation && row.1[0] == values[0])
        };
        repairs.retain(|repair| matching().all(|row| repair.contains(row)));
    }
    for _ in 0..random.pick(&[1, 1, 2, 3]) {
        let Fact(relation, values) = random.pick(&rows);
        let criteria = random.several(&[1, 1, 2], |random| {
            let column = random.pick(&Vec::from_iter(0..arity(relation)));
            match random.pick(&[0, 1, 2]) {
                0 if values[column] != Val::Null => {
                    Criterion::Equals(column, values[column].clone())
                }
                1 => Criterion::Least(column),
                _ => Criterion::Greatest(column),
            }
        });
        text += &format!(
            "prefer {relation}: {}.\n",
            joined(criteria.iter().map(Criterion::written), ", ")
        );
        repairs = unbeaten(&repairs, case, relation, &criteria);
    }
    (text, repairs)
}

/// Returns whether the statements ruled out some repair.
fn compare_commands(case: &Case) -> bool {
    let all = reference::repairs(case);
    let mut preferences = Preferences::default();
    preferences.deletions_only = case.seed.is_multiple_of(7);
    preferences.fewest_changes = case.seed.is_multiple_of(5);
    let mut allowed = all.clone();
    allowed.retain(|repair| !preferences.deletions_only || repair.is_subset(&case.data));
    let (statements, mut expected) = with_knowledge(case, allowed.clone());
    let is_narrowed = expected.len() < allowed.len();
    let size = |repair: &Instance| repair.symmetric_difference(&case.data).count();
    let least = expected.iter().map(size).min();
    expected.retain(|repair| !preferences.fewest_changes || Some(size(repair)) == least);

    let mut tuning = Tuning::default();
    tuning.disabled.extend(
        ["priorities", "components", "settle"]
            .get(case.seed as usize % 11)
            .map(|&name| name.into()),
    );
    let inputs = case.inputs().text("known.ic", &statements).tuning(tuning);
    let ask = |inputs: Inputs| {
        inputs
            .dataset()
            .unwrap()
            .run()
            .prefer(&preferences)
            .unwrap()
    };
    let run = ask(inputs.clone().query(case.query_text()));
    if expected.is_empty() {
        assert!(run.count().unwrap_err().is_no_repair(), "{statements}");
        return is_narrowed;
    }
    let found = Vec::from_iter(run.repairs().unwrap().map(Result::unwrap));
    assert_eq!(case.instances(&found), expected, "{statements}");
    assert_eq!(
        run.count().unwrap().as_i64(),
        Some(expected.len() as i64),
        "{statements}"
    );
    for (certainty, answers) in reference::consequences(case, &expected) {
        assert_eq!(
            tuples(&run.answers(certainty).unwrap()),
            answers,
            "{statements}"
        );
    }
    let (answers, shares) = run.shares().unwrap();
    for (row, share) in answers.rows.iter().zip(shares) {
        let tuple = Vec::from_iter(row.iter().map(Val::of));
        let gives = |repair: &&Instance| {
            reference::consequences(case, std::slice::from_ref(repair))[0]
                .1
                .contains(&tuple)
        };
        let [part, whole] =
            [share.numerator, share.denominator].map(|own| own.as_i64().unwrap() as usize);
        assert_eq!(
            part * expected.len(),
            whole * expected.iter().filter(gives).count(),
            "{statements}"
        );
    }
    assert!(
        expected.contains(&case.apply(&run.fix(None).unwrap().repair())),
        "{statements}"
    );

    let program = program_text(&ask(inputs.clone()), &CompileOptions::default());
    assert_eq!(
        models_or_second_opinion(&program, &expected),
        expected,
        "{program}"
    );
    let folder = Folder::with(&[]);
    for repair in all.iter().take(3) {
        let facts = repair
            .iter()
            .map(|Fact(name, values)| format!("{name}({}).\n", joined(values, ", ")));
        folder.write("repaired.ic", String::from_iter(facts));
        let verdict = ask(inputs.clone().repaired(folder.path("repaired.ic")))
            .verify()
            .unwrap();
        assert_eq!(
            verdict.is_repair(),
            expected.contains(repair),
            "{statements}{repair:?}: {verdict}"
        );
    }
    is_narrowed
}

#[test]
fn priorities_narrow_the_repairs_under_every_class_of_constraint() {
    for_cases(600, |case| {
        compare_commands(case);
    });
}

#[test]
fn priorities_narrow_the_repairs_under_linked_keys_and_dependencies() {
    let choices = [
        Constraint::Unique("s", vec![0]),
        Constraint::Unique("s", vec![1]),
        Constraint::Dependency("s", vec![0], vec![1]),
        Constraint::Dependency("s", vec![1], vec![2]),
        Constraint::Dependency("s", vec![2], vec![0]),
        Constraint::ForeignKey("q", vec![0], "s", vec![0]),
    ];
    let mut narrowed = 0;
    for seed in seeds(300) {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut fact = |name: &str| {
            Fact(
                name.into(),
                (0..arity(name)).map(|_| int(random.i128(1..5))).collect(),
            )
        };
        let data =
            Instance::from_iter(["s", "s", "s", "s", "s", "s", "s", "s", "q"].map(&mut fact));
        let case = Case {
            data,
            constraints: random.choose_multiple(choices.clone(), 1 + seed as usize % 3),
            query: vec![vec![QueryRule(
                Atom("ans", vec![Term::Var("X")]),
                vec![Literal::Atom(Atom(
                    "s",
                    vec![Term::Any, Term::Var("X"), Term::Any],
                ))],
            )]],
            seed,
        };
        let outcome = std::panic::catch_unwind(|| compare_commands(&case));
        narrowed +=
            usize::from(outcome.unwrap_or_else(|_| panic!("seed {seed}:\n{}", case.text())));
    }
    assert!(narrowed * 2 >= seeds(300).count(), "{narrowed}");
}
