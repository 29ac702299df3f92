//! `check` and `solve` from the command line: inputs, forms of output, exit codes.

use serde_json::json;

use crate::support::{Folder, on};

/// Independent conflicts, each with two ways out.
pub fn conflicts(count: usize) -> String {
    (0..count)
        .map(|key| format!("p({key}, a). p({key}, b). "))
        .collect::<String>()
        + "key p(1)."
}

#[test]
fn a_listing_that_is_cut_says_so() {
    for (limit, listed, is_complete) in [("3", 3, false), ("16", 16, true), ("0", 16, true)] {
        let found = on(&conflicts(4), &["solve", "-n", limit, "--format", "json"])
            .exits(0)
            .json();
        assert_eq!(
            (
                found["repairs"].as_array().unwrap().len(),
                &found["complete"]
            ),
            (listed, &json!(is_complete))
        );
    }
    on(&conflicts(4), &["solve", "--quiet"])
        .exits(0)
        .says(&["incomplete", "more than 10 repairs"]);
    assert_eq!(
        on(&conflicts(4), &["check", "-n", "3", "--format", "json"]).json()["complete"],
        false
    );
}

#[test]
fn repairs_are_counted_and_listed_without_being_enumerated() {
    let count = json!({"count": "1267650600228229401496703205376", "complete": true});
    assert_eq!(
        on(&conflicts(100), &["solve", "--count", "--format", "json"]).json(),
        count
    );
    assert_eq!(
        on(&conflicts(100), &["solve", "-n", "2"])
            .text()
            .lines()
            .count(),
        203
    );
}

#[test]
fn a_closed_pipe_is_no_error() {
    let folder = Folder::with(&[("many.ic", &conflicts(5000))]);
    for (command, code) in [("solve -n 0", "0"), ("compile", "0"), ("check", "1")] {
        let run = folder.shell(&format!(
            "repairc {command} many.ic | head -c 1 > /dev/null; echo ${{PIPESTATUS[0]}}"
        ));
        assert_eq!((run.out.trim(), run.err.as_str()), (code, ""));
    }
}

#[test]
fn a_time_limit_closes_the_output_as_incomplete() {
    let found = on(
        &conflicts(60),
        &["solve", "-n", "0", "--timeout", "0.3", "--format", "json"],
    )
    .exits(3)
    .says(&["time limit"])
    .json();
    assert_eq!(found["complete"], false);
}
