//! Joins under keys alone: their rewriting against all repairs, and their class.

use std::collections::BTreeSet;

use fastrand::Rng;
use itertools::Itertools;
use repairc::{Certainty, Value};

use crate::oracle::seeds;
use crate::support::{Load, on};

const VARIABLES: [&str; 5] = ["A", "B", "C", "D", "E"];
type Tuple = [i64; 3];

/// One atom with its relation.
struct Joined {
    variables: [usize; 3],
    key_length: usize,
    rows: Vec<Tuple>,
}

fn drawn_join(random: &mut Rng) -> Vec<Joined> {
    let mut atoms: Vec<Joined> = Vec::new();
    for _ in 0..random.usize(2..5) {
        let mut variables = [(); 3].map(|()| random.usize(..VARIABLES.len()));
        if !atoms.is_empty() {
            let earlier = atoms[random.usize(..atoms.len())].variables;
            variables[random.usize(..2)] = earlier[random.usize(..3)];
        }
        let mut rows = BTreeSet::new();
        for _ in 0..random.usize(3..7) {
            let values = VARIABLES.map(|_| random.i64(0..2));
            rows.insert(variables.map(|variable| values[variable]));
        }
        atoms.push(Joined {
            variables,
            key_length: random.usize(1..3),
            rows: Vec::from_iter(rows),
        });
    }
    atoms
}

/// The answers in each repair.
fn all_results(atoms: &[Joined], free: &[usize]) -> Vec<BTreeSet<Vec<Value>>> {
    let choices = |atom: &Joined| {
        let groups = atom
            .rows
            .chunk_by(|left, right| left[..atom.key_length] == right[..atom.key_length]);
        Vec::from_iter(groups.map(<[Tuple]>::to_vec).multi_cartesian_product())
    };
    let result = |repair: Vec<Vec<Tuple>>| {
        let mut answers = BTreeSet::new();
        for bits in 0..1 << VARIABLES.len() {
            let value = |variable: usize| -> i64 { bits >> variable & 1 };
            if atoms
                .iter()
                .zip(&repair)
                .all(|(atom, rows)| rows.contains(&atom.variables.map(value)))
            {
                answers.insert(
                    free.iter()
                        .map(|&variable| value(variable).into())
                        .collect(),
                );
            }
        }
        answers
    };
    atoms
        .iter()
        .map(choices)
        .multi_cartesian_product()
        .map(result)
        .collect()
}

/// Each relation also gets a large group that joins nothing, so that the rewriting is taken.
fn script(atoms: &[Joined]) -> String {
    let mut text = String::new();
    for (atom, number) in atoms.iter().zip(1..) {
        let key = ["a", "b"][..atom.key_length].join(", ");
        text += &format!("relation r{number}(a, b, c). key r{number}({key}).\n");
        let idle = (0..32).map(|row| [100 * number, 100 * number, 100 * number + row]);
        for row in atom.rows.iter().copied().chain(idle) {
            text += &format!("r{number}({}).\n", row.iter().join(", "));
        }
    }
    text
}

#[test]
fn the_rewriting_gives_the_answers_of_all_repairs() {
    let mut in_doubt = 0;
    for seed in seeds(600) {
        let random = &mut Rng::with_seed(seed);
        let atoms = drawn_join(random);
        let used = atoms.iter().flat_map(|atom| atom.variables).unique();
        let free = Vec::from_iter(used.filter(|_| random.u8(..4) == 0));
        let named = |variables: &[usize]| variables.iter().map(|&own| VARIABLES[own]).join(", ");
        let mut body = atoms
            .iter()
            .zip(1..)
            .map(|(atom, number)| format!("r{number}({})", named(&atom.variables)));
        let head = if free.is_empty() {
            "ans".into()
        } else {
            format!("ans({})", named(&free))
        };
        let query = format!("{head} :- {}.", body.join(", "));

        let results = all_results(&atoms, &free);
        let possible = BTreeSet::from_iter(results.iter().flatten().cloned());
        let mut certain = possible.clone();
        certain.retain(|answer| results.iter().all(|result| result.contains(answer)));
        in_doubt += usize::from(!certain.is_empty() && certain != possible);

        let text = script(&atoms);
        let run = repairc::Inputs::new()
            .text("join.ic", &text)
            .query(&query)
            .dataset()
            .unwrap()
            .run();
        let [found_certain, found_possible] =
            [Certainty::Certain, Certainty::Possible].map(|own| run.answers(own).unwrap());
        assert_eq!(
            found_certain.more_possible,
            Some(certain != possible),
            "seed {seed}: {query}"
        );
        assert_eq!(
            found_certain.rows,
            Vec::from_iter(certain),
            "seed {seed}: {query}"
        );
        assert_eq!(
            found_possible.rows,
            Vec::from_iter(possible),
            "seed {seed}: {query}"
        );
    }
    assert!(in_doubt > 0);
}

#[test]
fn a_path_of_large_groups_needs_neither_its_matches_nor_the_solver() {
    let mut text = String::new();
    for name in ["r", "s", "t"] {
        text += &format!("relation {name}(k, v). key {name}(k).\n");
        for (key, value) in (0..40).cartesian_product(0..40) {
            text += &format!("{name}({key}, {value}).\n");
        }
    }
    text += "r(0, 99).";
    let query = "select r.k from r, s, t where r.v = s.k and s.v = t.k";
    let run = on(
        &text,
        &[
            "solve",
            "-q",
            query,
            "--max-size",
            "100000",
            "--format",
            "csv",
            "--stats",
        ],
    )
    .exits(0);
    assert_eq!(run.out, format!("k\n{}\n", (1..40).join("\n")));
    let calls = run
        .err
        .lines()
        .find_map(|line| line.strip_prefix("solver calls"));
    assert_eq!(calls.map(str::trim), Some("0"));
}

/// The first three are the smallest joins of their classes.
#[test]
fn a_query_is_classed_by_its_attack_graph() {
    let schema =
        "relation r(a, b). relation s(a, b). relation t(a, b). key r(a). key s(a). fd t: a -> b.";
    for (query, class) in [
        ("ans :- r(X, Y), s(Y, Z).", Some("FO")),
        ("ans :- r(X, Y), s(Y, X).", Some("P")),
        ("ans :- r(X, Y), s(Z, Y).", Some("coNP-complete")),
        ("ans(X) :- r(X, Y), s(Z, Y).", Some("FO")),
        (
            "select 1 from r join s on r.b = s.b where r.a = 3",
            Some("FO"),
        ),
        ("select 1 from r join s on r.b = s.b", Some("coNP-complete")),
        ("ans :- r(X, Y), r(Y, Z).", None),
        ("ans :- r(X, Y), t(Y, Z).", None),
        ("ans :- r(X, Y), s(Z, W), Y < W.", None),
        ("select count(*) from r", None),
    ] {
        let analysis = on(schema, &["analyze", "-q", query, "--format", "json"]).json();
        assert_eq!(analysis["query"]["class"].as_str(), class, "{query}");
        assert!(analysis["query"]["reason"].is_string());
    }
}
