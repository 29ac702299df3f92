//! A check as JUnit's XML, with a test for each constraint.

use std::fmt::Write;

use itertools::Itertools;

use super::places::{Places, in_brief};
use crate::base::{counted, escape_controls};
use crate::ir::Severity;
use crate::repair::Check;

/// Servers cut longer texts, or refuse the file.
const MAX_LISTED: usize = 100;
const MAX_ROWS: usize = 10;

/// XML has no way to write a control character, or these two.
fn escaped(text: &str) -> String {
    let signs = [
        ("&", "&amp;"),
        ("<", "&lt;"),
        (">", "&gt;"),
        ("\"", "&quot;"),
        ("\u{fffe}", "\\u{fffe}"),
        ("\u{ffff}", "\\u{ffff}"),
    ];
    signs
        .into_iter()
        .fold(escape_controls(text), |text, (sign, escape)| {
            text.replace(sign, escape)
        })
}

/// A line for each of the first violations that no baseline knows.
fn listing(check: &Check, constraint: usize, max: usize, places: &Places) -> String {
    let mut text = String::new();
    let max = max.min(MAX_LISTED);
    for position in check.new_positions(constraint).take(max) {
        let rows = &check.found[constraint][position];
        let row = |at: usize| {
            format!(
                "{} [{}]",
                in_brief(check, constraint, rows[at]),
                places.of(rows, at).origin
            )
        };
        text += &escaped(&(0..rows.len().min(MAX_ROWS)).map(row).join(", "));
        text += if rows.len() > MAX_ROWS {
            ", …\n"
        } else {
            "\n"
        };
    }
    text.extend(check.new_positions(constraint).nth(max).map(|_| "…\n"));
    text
}

/// A constraint fails for the violations that no baseline knows. Each of the `unchecked` ones is skipped.
pub(crate) fn check_as_junit(check: &Check, unchecked: &[String], max: usize) -> String {
    let places = Places::new(check);
    let noun = if check.baseline_counts().is_some() {
        "new violation"
    } else {
        "violation"
    };
    let (mut cases, mut failures) = (String::new(), 0);
    for (position, constraint) in check.constraints.iter().enumerate() {
        let relations = constraint
            .tables()
            .into_iter()
            .map(|table| &check.workspace.relations[table].name)
            .join(", ");
        let _ = write!(
            cases,
            "    <testcase classname=\"{}\" name=\"{}\"",
            escaped(&relations),
            escaped(&check.title(position))
        );
        let count = check.new_positions(position).count();
        let (message, rows) = (counted(count, noun), listing(check, position, max, &places));
        let inner = match constraint.severity {
            _ if count == 0 => {
                cases += "/>\n";
                continue;
            }
            Severity::Error => {
                failures += 1;
                format!("<failure type=\"violation\" message=\"{message}\">{rows}</failure>")
            }
            other => format!(
                "<system-out>{}: {message}\n{rows}</system-out>",
                other.name()
            ),
        };
        let _ = writeln!(cases, ">\n      {inner}\n    </testcase>");
    }
    for name in unchecked {
        let _ = writeln!(
            cases,
            "    <testcase classname=\"unchecked\" name=\"{}\">\n      <skipped message=\"it cannot be checked exactly\"/>\n    </testcase>",
            escaped(name)
        );
    }
    let counts = format!(
        "tests=\"{}\" failures=\"{failures}\" errors=\"0\"",
        check.constraints.len() + unchecked.len()
    );
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites {counts}>\n  <testsuite name=\"repairc check\" {counts} skipped=\"{}\">\n{cases}  </testsuite>\n</testsuites>\n",
        unchecked.len()
    )
}
