//! A program written against the public items. A change to it is a step in the changelog.

use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

use repairc::{
    Analysis, Answers, Certainty, Check, CompileOptions, ConstraintCount, Dataset, DateOrder,
    Decoded, Diagnostic, Dialect, Encoding, Error, Explanation, Fix, Inputs, Monitor, Number,
    Preferences, Program, Reading, Repair, Repairs, Row, Schema, Share, Shift, SqlDialect,
    Standing, Tally, Tuning, Value, Violation,
};

use crate::support::Folder;
use crate::support::Load;

const STAFF: &str =
    "relation emp(id, dept). key emp(id). emp(1, sales). emp(1, legal). emp(2, sales).";
const QUERY: &str = "ans(Id, Dept) :- emp(Id, Dept).";

fn staff() -> Dataset {
    Inputs::new()
        .text("staff.ic", STAFF)
        .query(QUERY)
        .dataset()
        .unwrap()
}

fn shown(rows: &[Row]) -> Vec<String> {
    rows.iter().map(Row::to_string).collect()
}

/// Fails to compile if a type loses one of its traits.
const _: () = {
    const fn is_shareable<T: Send + Sync + Unpin + UnwindSafe + RefUnwindSafe>() {}
    const fn is_sendable<T: Send + Sync>() {}
    const fn is_data<T: Clone + std::fmt::Debug + Eq>() {}
    const fn is_options<T: Clone + std::fmt::Debug + Default>() {}
    const fn is_value<T: Ord + std::hash::Hash + std::fmt::Display>() {}
    const fn is_error<T: std::error::Error + Clone + From<Diagnostic>>() {}
    is_shareable::<(
        Inputs,
        Dataset,
        Error,
        Diagnostic,
        Tuning,
        Analysis,
        Explanation,
        Decoded,
    )>();
    is_shareable::<(Check, Repairs, Program)>();
    is_sendable::<Fix>();
    is_data::<(
        Answers,
        Repair,
        Violation,
        ConstraintCount,
        Schema,
        Share,
        Tally,
        Standing,
        Certainty,
    )>();
    is_data::<(
        DateOrder,
        Dialect,
        Encoding,
        Shift,
        SqlDialect,
        Row,
        Value,
        Number,
    )>();
    is_options::<(
        CompileOptions,
        Preferences,
        Reading,
        Tuning,
        Repair,
        Dialect,
        Encoding,
        SqlDialect,
    )>();
    is_value::<Row>();
    is_value::<Value>();
    is_value::<Number>();
    is_error::<Error>();
};

#[test]
fn inputs_are_read_as_their_options_say() {
    let folder = Folder::with(&[
        ("t.csv", "title\n1,5;01/02/2024;n/a\n"),
        ("query.sql", "select * from t"),
    ]);
    let mut reading = Reading::default();
    reading.null_markers = vec!["n/a".to_owned()];
    reading.charset = Some("utf-8".to_owned());
    reading.delimiter = Some(b';');
    reading.skip_lines = Some(1_usize);
    reading.has_header = Some(false);
    reading.keep_empty_rows = true;
    reading.decimal_comma = Some(true);
    reading.sql_dialect = Some(SqlDialect::Standard);
    reading.date_order = Some(DateOrder::DayFirst);
    reading.skip_unsupported = true;
    let inputs = Inputs::default()
        .path(folder.path("t.csv"))
        .reading(reading)
        .query_file(folder.path("query.sql"));

    let dataset: Dataset = inputs.dataset().unwrap();
    assert_eq!(shown(&dataset.rows()), ["t(1.5, \"2024-02-01\", null)"]);
    assert_eq!(
        dataset.run().query_columns(),
        Some(&["1", "2", "3"].map(String::from)[..])
    );
    let files: &[PathBuf] = dataset.files();
    assert_eq!(files, [folder.path("t.csv"), folder.path("query.sql")]);
    let Schema {
        name,
        columns,
        rows,
        ..
    } = dataset.relations().remove(0);
    assert_eq!((name.as_str(), columns.len(), rows), ("t", 3, 1_usize));
    assert_eq!(dataset.unchecked(), Vec::<&str>::new());
    assert_eq!(
        inputs
            .clone()
            .without_query()
            .dataset()
            .unwrap()
            .run()
            .query_columns(),
        None
    );
}

#[test]
fn a_check_lists_and_counts() {
    let dataset = staff();
    let check: Check = dataset.run().check().unwrap();
    assert_eq!(
        (check.is_consistent(), check.rows_in_violation()),
        (false, 2_usize)
    );
    let ConstraintCount {
        constraint,
        violations,
        rows,
        ..
    } = check.counts().remove(0);
    assert_eq!(
        (constraint.as_str(), violations, rows),
        ("key emp(id)", 1_usize, 2_usize)
    );
    let Violation {
        constraint, rows, ..
    } = check.violations().next().unwrap();
    assert_eq!(constraint, "key emp(id)");
    let Row {
        relation, values, ..
    } = &rows[0];
    assert_eq!(relation, "emp");
    assert_eq!(
        values,
        &[
            Value::Number(Number::from(1_i64)),
            Value::Text("legal".to_owned())
        ]
    );
    assert_eq!(
        [Value::Null.to_plain(), Value::Blob(vec![0_u8]).to_plain()],
        ["", "\\x00"]
    );
}

#[test]
fn repairs_are_listed_counted_and_narrowed() {
    let dataset = staff();
    let rows: Vec<Row> = dataset.rows();
    let repairs: Repairs = dataset.run().repairs().unwrap();
    let repairs: Vec<Repair> = repairs.collect::<Result<_, Error>>().unwrap();
    assert_eq!(
        (shown(&repairs[0].delete), repairs[0].insert.len()),
        (vec!["emp(1, legal)".to_owned()], 0)
    );
    assert_eq!(repairs[0].apply(&rows), [&rows[1], &rows[2]]);
    assert_eq!(dataset.run().count().unwrap().as_i64(), Some(2));

    let mut preferences = Preferences::default();
    preferences.deletions_only = true;
    preferences.fewest_changes = true;
    preferences.weights = vec!["emp.dept:rank".to_owned()];
    let run = dataset.run().prefer(&preferences).unwrap();
    assert_eq!(run.count().unwrap(), Number::from(1));
    preferences.protect = vec!["emp".to_owned()];
    let run = run.prefer(&preferences).unwrap();
    assert!(run.count().unwrap_err().is_no_repair());
    preferences.protect = vec!["nobody".to_owned()];
    assert!(run.prefer(&preferences).is_err());
}

#[test]
fn answers_have_shares_and_explanations() {
    let dataset = staff();
    let Answers { columns, rows, .. } = dataset.run().answers(Certainty::Certain).unwrap();
    assert_eq!(
        (columns, rows.len()),
        (vec!["Id".to_owned(), "Dept".to_owned()], 1)
    );
    let (answers, shares): (Answers, Vec<Share>) = dataset.run().shares().unwrap();
    assert_eq!(answers, dataset.run().answers(Certainty::Possible).unwrap());
    assert_eq!(
        (&shares[0].numerator, &shares[0].denominator),
        (&Number::from(1), &Number::from(2))
    );

    let explanation: Explanation = dataset.run().explain_answer("1, sales").unwrap();
    assert_eq!(explanation.standing(), Standing::Possible);
    assert!(
        explanation.to_string().contains("only possible")
            && explanation.to_json().contains("\"lost_by\"")
    );
    assert_eq!(
        dataset.run().explain_answer("3, sales").unwrap().standing(),
        Standing::Neither
    );
    assert_eq!(
        dataset.run().explain_row("emp(2)").unwrap().standing(),
        Standing::Certain
    );
}

#[test]
fn a_fix_is_a_script_or_a_copy() {
    let folder = Folder::with(&[("staff.ic", STAFF)]);
    let dataset = Inputs::new()
        .path(folder.path("staff.ic"))
        .dataset()
        .unwrap();
    let mut fix: Fix = dataset.run().fix(None::<Instant>).unwrap();
    assert!(fix.is_proven_smallest() && fix.is_one_file());
    let Tally {
        relation,
        rows,
        deleted,
        inserted,
        deduplicated,
        ..
    } = fix.tallies().remove(0);
    assert_eq!(
        (relation.as_str(), [rows, deleted, inserted, deduplicated]),
        ("emp", [3_usize, 1, 0, 0])
    );
    let (row, origin, reason): (Row, String, String) = fix.removals().unwrap().remove(0);
    assert_eq!(fix.repair().delete, [row]);
    assert!(origin.ends_with("staff.ic:1") && reason == "key emp(id)");
    let (script, warnings): (String, Vec<Diagnostic>) =
        fix.sql(Some(SqlDialect::Postgres)).unwrap();
    assert!(script.contains("DELETE FROM \"emp\"") && warnings.is_empty());
    assert!(fix.sql(Some(SqlDialect::Sqlite)).is_ok());

    let clean = Folder::with(&[]);
    fix.write_file(Path::new(&folder.path("copy.ic"))).unwrap();
    fix.write_folder(&clean.path("")).unwrap();
    assert_eq!(folder.read("copy.ic"), STAFF.replace("emp(1, legal).", ""));
    assert_eq!(clean.read("staff.ic"), folder.read("copy.ic"));
    assert!(
        dataset
            .run()
            .report(None)
            .unwrap()
            .starts_with("<!doctype html>")
    );
}

#[test]
fn a_program_is_compiled_analysed_and_decoded() {
    let mut options = CompileOptions::default();
    options.dialect = Dialect::Dlv2;
    options.encoding = Encoding::Paper;
    options.shift = Some(Shift::Never);
    options.no_facts = true;
    options.file_name = Some("staff.lp".to_owned());
    let dataset = staff();
    let program: Program = dataset.run().compile(&options).unwrap();
    let mut text = Vec::new();
    program.write(&mut text).unwrap();
    assert!(
        String::from_utf8(text)
            .unwrap()
            .contains("staff.lp facts.lp")
            && program.notices()[0].is_warning()
    );

    let analysis: Analysis = dataset.run().analyze(&CompileOptions::default()).unwrap();
    let forms = [
        analysis.to_string(),
        analysis.to_json(),
        analysis.to_dot(),
        analysis.to_mermaid(),
    ];
    assert!(forms.iter().all(|form| form.contains("emp")));

    let output = b"ans(2,sales)\nSATISFIABLE\n";
    let Decoded {
        repairs,
        answers,
        is_complete,
        notices,
        ..
    } = dataset
        .run()
        .decode(
            &CompileOptions::default(),
            Certainty::Certain,
            "output",
            output,
        )
        .unwrap();
    assert_eq!(answers, dataset.run().answers(Certainty::Certain).ok());
    assert!(repairs.is_empty() && is_complete && notices.len() == 1);
}

#[test]
fn tuning_sets_limits_and_watches_the_work() {
    let monitor = Arc::new(Monitor::default());
    let mut tuning = Tuning::default();
    tuning.disabled = Tuning::shortcuts().map(String::from).collect();
    tuning.max_size = 1000_u64;
    tuning.answers_only_from = None::<u64>;
    tuning.monitor = Arc::clone(&monitor);
    let facts: String = (0..100).map(|number| format!("p({number}). ")).collect();
    let dataset = Inputs::new()
        .text("p.ic", facts + "p(X), p(Y) -> false.")
        .tuning(tuning)
        .dataset()
        .unwrap();
    assert!(dataset.run().count().unwrap_err().is_limit());
    assert_eq!(monitor.stage(), "finding conflicts");
    monitor.begin("mine");
    assert!(monitor.to_string().contains("mine"));
}

#[test]
fn errors_and_notices_have_their_causes() {
    let error: Error = Inputs::new()
        .text("bad.ic", "p(1). p(1, 2).")
        .dataset()
        .err()
        .unwrap();
    let diagnostics: &[Diagnostic] = error.diagnostics();
    assert_eq!(
        diagnostics[0].message(),
        "wrong arity: `p` has 1 column, not 2"
    );
    assert!(!error.is_limit() && !error.is_no_repair() && error.to_string().contains("bad.ic:1:7"));
    let dataset = Inputs::new()
        .text("twice.ic", "p(1). p(1).")
        .dataset()
        .unwrap();
    assert!(
        dataset.notices()[0].message().contains("1 duplicate row")
            && !dataset.notices()[0].is_warning()
    );
}
