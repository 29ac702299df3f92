//! The library as a program calls it.

use std::sync::Arc;
use std::thread;
use std::time::Duration;

use repairc::{
    Cancellation, Certainty, Dataset, Error, ErrorKind, Inputs, Preferences, Run, Tuning, Value,
};

use crate::support::{Folder, project_file};

fn load(statements: &str) -> Dataset {
    Dataset::load(&Inputs::new().text("case.ic", statements)).unwrap()
}

fn printed_rows(dataset: &Dataset) -> Vec<String> {
    dataset.rows().iter().map(ToString::to_string).collect()
}

/// Everything that a run can tell about its query, as text.
fn all_results(run: &Run) -> String {
    let repairs: Vec<_> = run.repairs().unwrap().map(Result::unwrap).collect();
    let answers =
        [Certainty::Certain, Certainty::Possible].map(|certainty| run.answers(certainty).unwrap());
    let mut program = Vec::new();
    run.compile(&Default::default())
        .unwrap()
        .write(&mut program)
        .unwrap();
    let fix = run.fix(None).unwrap().repair();
    format!(
        "{repairs:?} {answers:?} {:?} {fix:?} {}",
        run.shares().unwrap(),
        String::from_utf8(program).unwrap()
    )
}

#[test]
fn threads_that_share_a_dataset_get_what_loads_of_their_own_give() {
    // The queries bring constants, long numbers and predicates that the data does not have.
    let queries = [
        "select name, dept from emp",
        "select name, 'new text' from emp where dept <> 'other text'",
        "ans(N, S) :- emp(name: N, salary: P), S = P * 10000000000000000000000.5.",
        "ans(D) :- dept(id: D), not emp(dept: D).",
        "select e.name, d.city from emp e left join dept d on e.dept = d.id",
    ];
    let inputs = Inputs::new().path(project_file("programs/staff"));
    let alone = queries
        .map(|query| all_results(&Dataset::load(&inputs.clone().query(query)).unwrap().run()));
    let dataset = Dataset::load(&inputs).unwrap();
    let rows_before = dataset.rows();
    thread::scope(|scope| {
        for (query, expected) in queries.iter().zip(&alone).cycle().take(20) {
            let dataset = &dataset;
            scope.spawn(move || {
                assert_eq!(all_results(&dataset.run().query(query).unwrap()), *expected)
            });
        }
    });
    assert_eq!(dataset.rows(), rows_before);
}

#[test]
fn preferences_bind_one_run_only() {
    let dataset = load("p(1). p(X) -> q(X).");
    let mut preferences = Preferences::default();
    preferences.deletions_only = true;
    let narrowed = dataset.run().prefer(&preferences).unwrap();
    assert_eq!(narrowed.count().unwrap().as_i64(), Some(1));
    assert_eq!(dataset.run().count().unwrap().as_i64(), Some(2));
}

#[test]
fn rows_from_memory_keep_their_values_and_join_those_of_files() {
    let folder = Folder::with(&[("t.csv", "b,a\nx,1\n")]);
    let price = Value::Number("12345678901234567890.50".parse().unwrap());
    let rows = [
        vec!["1".into(), Value::Null],
        vec![price, Value::Blob(vec![0, 255])],
        vec![1.into(), "".into()],
    ];
    let inputs = Inputs::new()
        .path(folder.path("t.csv"))
        .rows("t", ["a", "b"], rows)
        .text("rules.ic", "key t(a).");
    let dataset = Dataset::load(&inputs).unwrap();
    assert_eq!(
        printed_rows(&dataset),
        [
            r#"t(null, "1")"#,
            r#"t("", 1)"#,
            "t(x, 1)",
            "t(x'00ff', 12345678901234567890.5)"
        ]
    );
    let explanation = dataset.run().explain_row("t('', 1)").unwrap().to_string();
    assert!(
        explanation.starts_with(r#"t("", 1)  [t:3] is in some repairs"#),
        "{explanation}"
    );
}

#[test]
fn a_schema_types_rows_from_memory_and_errors_name_the_row() {
    let folder = Folder::with(&[(
        "schema.sql",
        "create table t (id int primary key, day date);",
    )]);
    let load = |rows: Vec<Vec<Value>>| {
        Dataset::load(
            &Inputs::new()
                .path(folder.path("schema.sql"))
                .rows("t", ["id", "day"], rows),
        )
    };
    let dataset = load(vec![vec!["07".into(), "2024/3/1".into()]]).unwrap();
    assert_eq!(printed_rows(&dataset), [r#"t(7, "2024-03-01")"#]);

    let error = load(vec![
        vec![1.into(), Value::Null],
        vec![2.into()],
        vec![3.into(), "soon".into()],
    ])
    .err()
    .unwrap();
    let found: Vec<_> = error
        .diagnostics()
        .iter()
        .map(|one| (one.line(), one.message()))
        .collect();
    assert_eq!(
        found,
        [
            (Some(2), "t, row 2: it has 1 value for 2 columns"),
            (Some(3), "t, row 3: `soon` is not a value of type date")
        ]
    );
}

#[test]
fn an_error_is_data_and_names_no_flag() {
    let folder = Folder::with(&[("t.csv", "a,b\n1,2\n1,2,3\n")]);
    let error = Dataset::load(&Inputs::new().path(folder.path("t.csv")))
        .err()
        .unwrap();
    assert_eq!(error.kind(), ErrorKind::BadInput);
    let [diagnostic] = error.diagnostics() else {
        panic!("{error}")
    };
    assert_eq!(diagnostic.file(), folder.path("t.csv").to_str());
    assert_eq!(diagnostic.line(), Some(3));
    assert_eq!(
        diagnostic.message(),
        "this row has 3 cells, but the header has 2"
    );
    assert!(diagnostic.hint().unwrap().contains("`Reading::delimiter`"));
}

/// Asks a question that would take years, and cancels it once it is well into the stage.
fn cancel_during(stage: &str, run: Run, ask: fn(&Run) -> Option<Error>) {
    let cancellation = Cancellation::new();
    let tuning = Tuning::default();
    let monitor = Arc::clone(&tuning.monitor);
    let run = run.tuning(tuning).cancellation(&cancellation);
    let asking = thread::spawn(move || ask(&run));
    while monitor.stage() != stage && !asking.is_finished() {
        thread::yield_now();
    }
    thread::sleep(Duration::from_millis(300));
    cancellation.cancel();
    assert_eq!(
        asking.join().unwrap().map(|error| error.kind()),
        Some(ErrorKind::Cancelled)
    );
}

#[test]
fn a_join_is_cancelled() {
    let facts: String = (0..1000).map(|number| format!("p({number}). ")).collect();
    let dataset = load(&(facts + "p(A), p(B), p(C), p(D), p(E), A * B + C * D + E < 0 -> false."));
    cancel_during("finding violations", dataset.run(), |run| run.check().err());
}

#[test]
fn a_search_is_cancelled_and_the_dataset_still_answers() {
    // That two of 30 pigeons share one of 29 holes is certain, and no solver can prove it.
    let facts: String = (0..30 * 29)
        .map(|at| format!("sits({}, {}). ", at / 29, at % 29))
        .collect();
    let dataset = load(&(facts + "key sits(1)."));
    let run = dataset
        .run()
        .query("ans :- sits(P, H), sits(Q, H), P < Q.")
        .unwrap();
    cancel_during("solving", run.clone(), |run| {
        run.answers(Certainty::Certain).err()
    });

    let run = run.cancellation(&Cancellation::new());
    assert_eq!(run.answers(Certainty::Possible).unwrap().rows.len(), 1);
}

#[test]
fn a_cancellation_that_is_not_used_changes_no_result() {
    for name in ["example-18", "example-19", "closeness", "counterexample-3"] {
        let inputs = Inputs::new().path(project_file(&format!("programs/{name}.ic")));
        let run = Dataset::load(&inputs).unwrap().run();
        let repairs = |run: &Run| {
            run.repairs()
                .unwrap()
                .map(Result::unwrap)
                .collect::<Vec<_>>()
        };
        assert_eq!(
            repairs(&run.clone().cancellation(&Cancellation::new())),
            repairs(&run),
            "{name}"
        );
    }
}
