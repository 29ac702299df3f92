//! Finds the constraints that dirty data nearly satisfies. It only suggests them.

mod declared;
mod dependencies;
mod finding;
mod keys;
mod names;
mod profile;
mod references;
mod trial;

use std::cmp::Reverse;

use self::declared::Declared;
use self::finding::{Finding, Strength, spelled};
use self::profile::TableProfile;
use self::trial::Trial;
use crate::base::{Announcement, Diagnostic, Result, Setting, counted, message};
use crate::ir::{Catalog, Database};
use crate::repair::Question;

pub use self::finding::Suggestion;
pub(crate) use self::trial::lower_suggestions;

/// A column with fewer rows says nothing about its nulls.
const MIN_ROWS_FOR_NULLS: usize = 20;

/// The best come first.
pub(crate) fn suggest(mut question: Question, catalog: &Catalog) -> Result<Vec<Suggestion>> {
    let mut known = Declared::of(&question.constraints, &mut question.workspace);
    let database = &question.workspace.loaded;
    let context = &question.workspace.context;
    context.monitor().begin("profiling columns");
    let tables: Vec<TableProfile> = (0..database.tables.len())
        .map(|table| TableProfile::of(table, database))
        .collect();
    let mut findings = Vec::new();
    let keys = keys::single_keys(&tables, &known);
    findings.extend(references::find(&tables, &keys, &mut known, context)?);
    for table in &tables {
        if let Some(warning) = warning_of_markers(table, database) {
            context.monitor().announce(Announcement::Notice(&warning));
        }
        findings.extend(keys::settle(table, &keys, &mut known));
        findings.extend(dependencies::find(table, &known, context)?);
        findings.extend(not_nulls(table, &known));
    }
    findings.extend(references::find_wide(&tables, &known, context)?);
    let error_rate =
        |finding: &Finding| 100 * finding.suggestion.exceptions / finding.support.max(1);
    findings.sort_by_key(|finding| {
        (
            Reverse(finding.strength),
            error_rate(finding),
            Reverse(finding.support),
        )
    });
    let mut suggestions = Vec::from_iter(findings.into_iter().map(|finding| finding.suggestion));
    let trial = Trial {
        question: &question,
        catalog,
    };
    trial.run(&mut suggestions)?;
    suggestions.sort_by_key(|suggestion| suggestion.doubt.is_some());
    Ok(suggestions)
}

/// Only a deletion or a null could end the exceptions of a key or of `not null`.
fn doubt_about(exceptions: usize) -> Option<String> {
    (exceptions > 0).then(|| "no evidence could mend its exceptions".into())
}

fn warning_of_markers(table: &TableProfile, database: &Database) -> Option<Diagnostic> {
    let mut found = Vec::new();
    for (position, column) in table.columns.iter().enumerate() {
        if let Some((marker, rows)) = column.marker {
            found.push(format!(
                "`{}` in {} of column `{}`",
                database.dictionary.value(marker).to_plain(),
                counted(rows, "row"),
                table.relation.column_name(position)
            ));
        }
    }
    if found.is_empty() {
        return None;
    }
    let warning = Diagnostic::warning(format!(
        "`{}` has what looks like a missing value, and is counted as one here: {}",
        table.relation.name,
        found.join(", ")
    ));
    Some(warning.with_hint(message![
        "if it is one, name it with ",
        Setting::NullMarkers,
        " in each command"
    ]))
}

/// At most one row in a hundred may be null.
fn not_nulls(table: &TableProfile, known: &Declared) -> Vec<Finding> {
    let mut findings = Vec::new();
    for (position, column) in table.columns.iter().enumerate() {
        let exceptions = table.rows - column.filled;
        if table.rows >= MIN_ROWS_FOR_NULLS
            && 100 * exceptions <= table.rows
            && !known.not_nulls.contains(&(table.id, position))
            && !known.with_orphans.contains(&(table.id, position))
        {
            findings.push(Finding {
                strength: Strength::Nulls,
                support: column.filled,
                suggestion: Suggestion {
                    statement: format!("not null {}.", spelled(table.relation, &[position])),
                    evidence: format!(
                        "{} of {} have a value",
                        column.filled,
                        counted(table.rows, "row")
                    ),
                    exceptions,
                    doubt: doubt_about(exceptions),
                },
            });
        }
    }
    findings
}
