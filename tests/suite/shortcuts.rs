//! Each shortcut against doing without it: by brute force on small cases, and on cases large enough
//! for blocks, chunks and threads to matter.

use fastrand::Rng;
use repairc::{Certainty, Tuning};

use crate::oracle::case::tuples;
use crate::oracle::{for_cases, reference, seeds};
use crate::support::{Folder, on};

fn without(names: &[&str]) -> Tuning {
    let mut tuning = Tuning::default();
    tuning.disabled = names.iter().map(|&name| name.into()).collect();
    tuning.answers_only_from = Some(0);
    tuning
}

/// The rows go through files, since only those are read in part.
#[test]
fn answers_are_right_with_any_shortcut_off() {
    for_cases(1500, |case| {
        let folder = Folder::with(&[("rows.sql", &crate::oracle::sql::inserts(&case.data))]);
        let rules = crate::oracle::case::Case {
            data: Default::default(),
            ..case.clone()
        };
        let expected = reference::consequences(case, &reference::repairs(case));
        let one = Tuning::SHORTCUTS[case.seed as usize / 4 % Tuning::SHORTCUTS.len()];
        for names in [&[][..], &[one], &Tuning::SHORTCUTS] {
            let mut problem = rules
                .inputs()
                .path(folder.path("rows.sql"))
                .query(case.query_text())
                .tuning(without(names))
                .load()
                .unwrap();
            for (certainty, answers) in &expected {
                assert_eq!(
                    tuples(&problem.answers(*certainty).unwrap()),
                    *answers,
                    "without {names:?}"
                );
            }
        }
    });
}

fn table(random: &mut Rng, rows: u32, spreads: [u32; 4]) -> String {
    let mut cell = |spread: u32| {
        if random.u8(..40) == 0 {
            String::new()
        } else {
            (i64::from(random.u32(..spread)) - 2).to_string()
        }
    };
    (0..rows).fold("a,b,c,d\n".into(), |text, _| {
        text + &spreads.map(&mut cell).join(",") + "\n"
    })
}

const CONSTRAINTS: [&str; 7] = [
    "key r(a).",
    "unique s(a).",
    "fd s: a -> b.",
    "foreign key r(b) references s(a).",
    "r(A, _, C, _), r(B, _, D, _), A < B, B < A + 3, C > D + 3 -> false.",
    "s(a: A, b: X, c: Y), s(a: A, b: V, c: W), X <= V, Y > W -> false.",
    "r(a: A, c: X), s(a: B, c: Y), A = B, X >= Y -> false.",
];
const QUERIES: [&str; 4] = [
    "ans(C) :- r(_, B, C, _), s(B, _, _, _).",
    "ans(A, D) :- r(A, B, _, _), s(B, _, _, D).",
    "ans(A) :- r(A, B, _, _), not s(B, 0, _, _).",
    "ans(A, C) :- s(A, _, C, _).",
];

#[test]
fn larger_cases_agree_with_all_shortcuts_off() {
    for seed in seeds(60) {
        let mut random = Rng::with_seed(seed);
        let keys = random.choice([3, 150, 400]).unwrap();
        let constraints = if keys == 3 {
            CONSTRAINTS[..2].concat()
        } else {
            random.choose_multiple(CONSTRAINTS, 3).concat()
        };
        let files = [
            ("r.csv", &*table(&mut random, 250, [keys, keys, 6, 99])),
            ("s.csv", &table(&mut random, 250, [keys, 4, 5, 99])),
            ("k.ic", &constraints),
        ];
        let folder = Folder::with(&files);
        let query = random.choice(QUERIES).unwrap();
        let inputs = |tuning: Tuning| {
            repairc::Inputs::new()
                .path(folder.path(""))
                .query(query)
                .tuning(tuning)
        };
        let slow = without(&[
            "columns",
            "dense-index",
            "groups",
            "sweep",
            "settle",
            "models",
        ]);
        let [mut fast, mut slow] =
            [without(&[]), slow].map(|tuning| inputs(tuning).load().unwrap());
        for certainty in [Certainty::Certain, Certainty::Possible] {
            assert_eq!(
                fast.answers(certainty).unwrap(),
                slow.answers(certainty).unwrap(),
                "seed {seed}: {constraints} {query}"
            );
        }
        let in_violation = inputs(Tuning::default())
            .load()
            .unwrap()
            .check()
            .unwrap()
            .rows_in_violation();
        assert_eq!(
            in_violation,
            slow.check().unwrap().rows_in_violation(),
            "seed {seed}: {constraints}"
        );
    }
}

#[test]
fn output_depends_neither_on_threads_nor_on_shortcuts() {
    let mut random = Rng::with_seed(1);
    let r = table(&mut random, 190_000, [900_000, 900_000, 50_000, 999_999]);
    let s = table(&mut random, 30_000, [900_000, 4, 5, 99]);
    let folder = Folder::with(&[
        ("r.csv", &r),
        ("s.csv", &s),
        ("k.ic", "key r(a). key s(a)."),
    ]);
    for command in [
        &["solve", ".", "-q", QUERIES[0]][..],
        &["solve", ".", "-n", "2"],
        &["check", ".", "--format", "csv"],
    ] {
        let [one, three] =
            ["1", "3"].map(|threads| folder.run(&[command, &["--threads", threads]].concat()).out);
        assert!(one.len() > 1000 && one == three, "{command:?}");
    }
    let [on, off] = [&[][..], &["--no-shortcut", "columns,models,groups"]].map(|flags| {
        folder
            .run(&[&["solve", ".", "-q", QUERIES[0]], flags].concat())
            .text()
    });
    assert!(on == off);
}

#[test]
fn stats_give_stages_and_counts() {
    let run = on(
        &crate::commands::conflicts(3),
        &[
            "solve",
            "-q",
            "ans(X) :- p(X, a)",
            "--stats",
            "--no-shortcut",
            "models",
        ],
    )
    .exits(0);
    let line = |name: &str| {
        run.err
            .lines()
            .find_map(|line| line.strip_prefix(name))
            .unwrap()
            .trim()
            .to_owned()
    };
    assert_eq!(
        ["rows in doubt", "components", "solver calls"].map(line),
        ["6", "3", "1"]
    );
    assert!(line("matching the query").ends_with(" s"));
}
