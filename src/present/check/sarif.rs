//! A check as SARIF 2.1.0, by which a code host marks the lines of the rows.

use std::path::Path;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::{Value as Json, json};

use super::places::{Places, RowPlace, in_brief};
use crate::base::{counted, escape_controls};
use crate::ir::Severity;
use crate::repair::Check;

/// Code hosts take no more related places than this for one result.
const MAX_RELATED: usize = 100;

const IN_PATHS: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'/')
    .remove(b'.')
    .remove(b'-')
    .remove(b'_')
    .remove(b'~');

/// A message may hold links and placeholders, and a user's text is neither.
fn message(text: &str) -> Json {
    let plain = escape_controls(text)
        .replace('\\', "\\\\")
        .replace('[', "\\[")
        .replace(']', "\\]");
    json!({"text": plain.replace('{', "{{").replace('}', "}}")})
}

fn level(severity: Severity) -> &'static str {
    match severity {
        Severity::Error => "error",
        Severity::Warning => "warning",
        Severity::Tolerated => "note",
    }
}

fn location(place: &RowPlace, relation: &str) -> Json {
    let mut location = json!({"logicalLocations": [{"name": relation, "fullyQualifiedName": format!("{relation} [{}]", place.origin)}]});
    let path = Path::new(place.input);
    if path.is_file() {
        let encoded = utf8_percent_encode(place.input.trim_start_matches("./"), IN_PATHS);
        let uri = format!(
            "{}{encoded}",
            if path.is_absolute() { "file://" } else { "" }
        );
        location["physicalLocation"] = json!({"artifactLocation": {"uri": uri}});
        if let Some(line) = place.line.filter(|&line| line > 0) {
            location["physicalLocation"]["region"] = json!({"startLine": line});
        }
    }
    location
}

/// It has the first `max` violations that no baseline knows.
pub(crate) fn check_as_sarif(check: &Check, unchecked: &[String], max: usize) -> String {
    let places = Places::new(check);
    let titles = Vec::from_iter((0..check.constraints.len()).map(|own| check.title(own)));
    // Two constraints may have one label, and two rules must not have one id.
    let id = |own: usize| {
        if titles[..own].contains(&titles[own]) {
            format!("{} #{own}", titles[own])
        } else {
            titles[own].clone()
        }
    };
    let ids = Vec::from_iter((0..titles.len()).map(id));
    let rules = check.constraints.iter().zip(&ids).map(|(constraint, id)| {
        json!({"id": id, "shortDescription": message(&constraint.text), "defaultConfiguration": {"level": level(constraint.severity)}})
    });
    let mut results = Vec::new();
    let mut new = check
        .positions()
        .filter(|&(constraint, position)| !check.is_known(constraint, position));
    for (constraint, position) in new.by_ref().take(max) {
        let rows = &check.found[constraint][position];
        let located = |at: usize| {
            location(
                &places.of(rows, at),
                &check.workspace.relations[rows[at].table()].name,
            )
        };
        // The row that was read last is most likely the one that a change has brought.
        let last = (0..rows.len()).max_by_key(|&at| rows[at]).unwrap_or(0);
        let others = if rows.len() > 1 {
            format!(", with {}", counted(rows.len() - 1, "other row"))
        } else {
            String::new()
        };
        let related = (0..rows.len())
            .filter(|&at| at != last)
            .take(MAX_RELATED)
            .map(|at| {
                let mut own = located(at);
                own["id"] = at.into();
                own
            });
        let mut result = json!({
            "ruleId": ids[constraint],
            "ruleIndex": constraint,
            "level": level(check.constraints[constraint].severity),
            "message": message(&format!("{} breaks {}{others}", in_brief(check, constraint, rows[last]), titles[constraint])),
            "locations": [located(last)],
            "relatedLocations": Vec::from_iter(related),
        });
        if check.baseline_counts().is_some() {
            result["baselineState"] = "new".into();
        }
        results.push(result);
    }
    let left_out = unchecked.iter().map(|name| format!("not checked: {name}"));
    let left_out = left_out.chain(
        new.next()
            .map(|_| format!("only the first {} are listed", counted(max, "violation"))),
    );
    let notifications =
        Vec::from_iter(left_out.map(|text| json!({"level": "warning", "message": message(&text)})));
    let log = json!({
        "$schema": "https://json.schemastore.org/sarif-2.1.0.json",
        "version": "2.1.0",
        "runs": [{
            "tool": {"driver": {"name": "repairc", "version": env!("CARGO_PKG_VERSION"), "rules": Vec::from_iter(rules)}},
            "invocations": [{"executionSuccessful": true, "toolExecutionNotifications": notifications}],
            "results": results,
        }],
    });
    format!("{log}\n")
}
