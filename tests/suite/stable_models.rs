//! The compiled program, as repairc itself grounds and solves it, against the brute force.

use repairc::{CompileOptions, ErrorKind, Run, Shift};

use crate::choices::narrowed;
use crate::oracle::case::{Case, Instance, tuples};
use crate::oracle::{for_cases, reference};
use crate::support::{Folder, Load};

fn compare(
    case: &Case,
    run: &Run,
    options: &CompileOptions,
    rules: &[std::path::PathBuf],
    expected: &[Instance],
) {
    let models = run.stable_models(options, rules).unwrap();
    if expected.is_empty() {
        assert_eq!(models.count().unwrap_err().kind(), ErrorKind::NoRepair);
        return;
    }
    let (repairs, are_all) = models.repairs(usize::MAX).unwrap();
    assert!(are_all);
    assert_eq!(case.instances(&repairs), expected);
    assert_eq!(
        models.count().unwrap().as_i64(),
        Some(expected.len() as i64)
    );
    for (certainty, answers) in reference::consequences(case, expected) {
        assert_eq!(
            tuples(&models.answers(certainty).unwrap()),
            answers,
            "{certainty:?}"
        );
    }
}

fn run_of(case: &Case) -> Run {
    case.inputs()
        .query(case.query_text())
        .dataset()
        .unwrap()
        .run()
}

#[test]
fn they_are_the_repairs_shifted_or_not() {
    for_cases(600, |case| {
        let mut options = CompileOptions::default();
        options.shift = Some([Shift::Auto, Shift::Never][case.seed as usize % 2]);
        compare(
            case,
            &run_of(case),
            &options,
            &[],
            &reference::repairs(case),
        );
    });
}

#[test]
fn the_optimal_ones_are_the_preferred_repairs() {
    for_cases(400, |case| {
        let (preferences, expected) = narrowed(case);
        let run = run_of(case).prefer(&preferences).unwrap();
        compare(case, &run, &CompileOptions::default(), &[], &expected);
    });
}

/// The rules have models of their own, with a head cycle, choices and an aggregate. No repair may count twice.
#[test]
fn further_rules_that_forbid_nothing_leave_the_repairs() {
    let rules = "u | v. u :- v. v :- u. { w(1..3) }. many :- 2 { w(X) }. :- not many, not u.";
    let folder = Folder::with(&[("more.lp", rules)]);
    let files = [folder.path("more.lp")];
    for_cases(200, |case| {
        let expected = reference::repairs(case);
        compare(
            case,
            &run_of(case),
            &CompileOptions::default(),
            &files,
            &expected,
        );
    });
}
