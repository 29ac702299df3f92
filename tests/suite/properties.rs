//! `check`, `solve` and the compiled program against brute force, on seeded random cases.

use std::collections::BTreeSet;

use repairc::{CompileOptions, Shift};

use crate::oracle::case::{Fact, Instance, Tuples, tuples};
use crate::oracle::{for_cases, generate, reference};
use crate::support::Load;
use crate::support::embedded::{models_or_second_opinion, program_text};

#[test]
fn check_finds_just_the_violations() {
    for_cases(3000, |case| {
        let dataset = case.inputs().dataset().unwrap();
        let check = dataset.run().check().unwrap();
        let mut all_rows = Instance::new();
        for (position, constraint) in case.constraints.iter().enumerate() {
            let expected = reference::violations(constraint, &case.data);
            let own = check
                .violations()
                .filter(|violation| violation.constraint == format!("c{position}"));
            let found: Vec<Instance> = own
                .map(|violation| violation.rows.iter().map(Fact::of).collect())
                .collect();
            // A key's group is reported whole: it is the union of the conflicting pairs in it.
            for rows in &found {
                assert_eq!(
                    *rows,
                    expected
                        .iter()
                        .filter(|part| part.is_subset(rows))
                        .flatten()
                        .cloned()
                        .collect()
                );
            }
            assert!(
                expected
                    .iter()
                    .all(|part| found.iter().any(|rows| part.is_subset(rows)))
            );
            assert_eq!(check.counts()[position].violations, found.len());
            all_rows.extend(expected.into_iter().flatten());
        }
        assert_eq!(
            (check.rows_in_violation(), check.is_consistent()),
            (all_rows.len(), all_rows.is_empty())
        );
    });
}

#[test]
fn solve_gives_the_repairs_their_number_and_their_answers() {
    for_cases(3000, |case| {
        let expected = reference::repairs(case);
        let dataset = case.inputs().query(case.query_text()).dataset().unwrap();
        let repairs: Vec<_> = dataset
            .run()
            .repairs()
            .unwrap()
            .map(Result::unwrap)
            .collect();
        assert_eq!(case.instances(&repairs), expected);
        assert_eq!(
            dataset.run().count().unwrap().as_i64(),
            Some(expected.len() as i64)
        );
        for (certainty, answers) in reference::consequences(case, &expected) {
            assert_eq!(
                tuples(&dataset.run().answers(certainty).unwrap()),
                answers,
                "{certainty:?}"
            );
        }
    });
}

#[test]
fn the_stable_models_are_the_repairs_shifted_or_not() {
    for_cases(2000, |case| {
        let expected = reference::repairs(case);
        let as_facts = |answers: Tuples| {
            answers
                .into_iter()
                .map(|tuple| Fact("ans".into(), tuple))
                .collect()
        };
        let mut each_answers: Vec<Instance> = expected
            .iter()
            .map(|repair| as_facts(reference::answers(case, repair)))
            .collect();
        each_answers.sort();
        for shift in [Shift::Auto, Shift::Never] {
            let mut options = CompileOptions::default();
            options.shift = Some(shift);
            let program = program_text(&case.inputs().dataset().unwrap().run(), &options);
            assert_eq!(
                models_or_second_opinion(&program, &expected),
                expected,
                "{program}"
            );

            let program = program_text(
                &case
                    .inputs()
                    .query(case.query_text())
                    .dataset()
                    .unwrap()
                    .run(),
                &options,
            );
            assert_eq!(
                models_or_second_opinion(&program, &each_answers),
                each_answers,
                "{program}"
            );
        }
    });
}

/// The other tests prove little about a kind of rule that the cases never reach.
#[test]
fn the_cases_reach_every_kind_of_rule() {
    let marks = [
        "Shifted",
        "Not shifted",
        "another(",
        "computed(",
        ",covered) :- s_(A",
        "Ground, since which",
        "rival(",
        "Compile again",
    ];
    let mut reached = BTreeSet::new();
    for seed in 0..1000 {
        let program = program_text(
            &generate::case(seed).inputs().dataset().unwrap().run(),
            &CompileOptions::default(),
        );
        reached.extend(marks.into_iter().filter(|mark| program.contains(mark)));
    }
    assert_eq!(reached, marks.into());
}
