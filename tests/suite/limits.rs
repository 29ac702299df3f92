//! Stopping well: limits, signals and a lack of memory.

use serde_json::json;

use crate::commands::conflicts;
use crate::support::{Folder, on};

fn numbers(count: usize) -> String {
    (0..count).map(|number| format!("p({number}). ")).collect()
}

#[test]
fn a_timeout_while_reading_shows_no_answer() {
    let folder = Folder::with(&[]);
    let run = folder
        .shell("mkfifo t.csv; repairc solve t.csv -q 'ans(X) :- t(X)' --timeout 0.2 --format json")
        .exits(3)
        .says(&["time limit"]);
    assert_eq!(
        (&run.json()["rows"], &run.json()["complete"]),
        (&json!([]), &json!(false))
    );
}

#[test]
fn a_signal_closes_the_output_and_leaves_no_draft() {
    let folder = Folder::with(&[("many.ic", &conflicts(60)), ("out.lp", "earlier")]);
    let run = folder
        .shell("timeout -s INT 0.5 repairc solve many.ic -n 0 --format json | tail -c 22")
        .says(&["interrupted"]);
    assert_eq!(run.out, "], \"complete\": false}\n");
    folder.shell("mkfifo t.csv; timeout -s KILL 0.3 repairc compile t.csv -o out.lp; rm t.csv");
    assert_eq!(
        (folder.read("out.lp"), folder.names()),
        ("earlier".into(), vec!["many.ic".into(), "out.lp".into()])
    );
}

#[test]
fn a_full_disk_is_an_error() {
    Folder::with(&[("a.ic", "p(1).")])
        .shell("repairc compile a.ic > /dev/full")
        .refuses(&["cannot write"]);
}

#[test]
fn size_limits_stop_what_would_fill_the_memory() {
    let cases = [
        ("p(X), p(Y), p(Z) -> false.", "violations"),
        ("ans(X, Y, Z) :- p(X), p(Y), p(Z).", "matches of the query"),
        (
            "q(-1, _) -> false. p(X), p(Y), p(Z) -> q(X, _) | q(Y, Z).",
            "size limit",
        ),
        ("n(X) :- p(X). n(Y) :- n(X), Y = X + 1.", "may never end"),
    ];
    for (text, cause) in cases {
        on(&(numbers(300) + text), &["solve", "--max-size", "100000"])
            .exits(3)
            .says(&[cause, "--max-size"]);
    }
}

#[test]
fn a_cap_on_memory_is_a_limit_and_no_crash() {
    let folder = Folder::with(&[(
        "a.ic",
        &(numbers(2000) + "ans(X, Y, Z) :- p(X), p(Y), p(Z)."),
    )]);
    folder
        .shell("ulimit -v 500000; repairc solve a.ic --threads 1")
        .exits(3)
        .says(&["out of memory"]);
}

#[test]
fn deep_or_wide_input_is_refused() {
    let open = "(".repeat(50_000);
    let close = ")".repeat(50_000);
    on(&format!("p(X) -> X > {open}1{close}."), &["check"]).refuses(&["nested more than"]);
    on("p(1).", &["solve", "-q", &format!("select {open}1{close}")]).refuses(&["nested more than"]);
    on(
        "p(1).",
        &["solve", "-q", &format!("select 1{}", "+1".repeat(20_000))],
    )
    .refuses(&["more than 1000 operators"]);
    on(&format!("p(1{}).", ",1".repeat(2000)), &["check"]).refuses(&["limit of 2000 columns"]);
}
