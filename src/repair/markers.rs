//! Points out the texts such as `NULL` and `\N` that put their rows in a violation.

use std::collections::BTreeSet;

use super::{Question, check};
use crate::base::{Diagnostic, Result, Setting, message};
use crate::ir::{Attribute, Condition, Constraint, Database};
use crate::value::looks_like_null;

/// The columns that the constraint reads the values of, and that have such a text.
fn marked_columns(constraint: &Constraint, database: &Database) -> BTreeSet<Attribute> {
    let mut columns = BTreeSet::new();
    for rule in &constraint.rules {
        let is_not_null = rule.head.is_empty()
            && rule.body.atoms.len() == 1
            && rule.body.conditions.iter().all(Condition::is_about_null);
        if is_not_null {
            continue;
        }
        for atom in &rule.body.atoms {
            for column in constraint.own_columns(atom.table) {
                columns.insert((atom.table, column));
            }
        }
    }
    columns.retain(|&(table, column)| {
        // In a column of floats, `NaN` is a value.
        let may_have_markers = database.relations[table]
            .types
            .get(column)
            .is_some_and(|own| own.has_bare_cells || !own.kind.is_numeric());
        may_have_markers
            && !database.span((table, column)).has_only_dates()
            && database.texts((table, column)).any(looks_like_null)
    });
    columns
}

/// One warning for each such column.
pub(crate) fn warnings_of_markers(question: &Question) -> Result<Vec<Diagnostic>> {
    let database = &question.workspace.loaded;
    let mut warned = BTreeSet::new();
    let mut warnings = Vec::new();
    for constraint in &*question.constraints {
        let columns = &marked_columns(constraint, database) - &warned;
        if columns.is_empty() {
            continue;
        }
        let checked = check(Question {
            constraints: [constraint.clone()].into(),
            ..question.afresh()
        })?;
        for (table, column) in columns {
            let text_in = |row| {
                database
                    .dictionary
                    .text(checked.workspace.cell(row, column))
            };
            let rows = checked.found[0].iter().flatten().copied();
            let first = rows
                .filter(|&row| row.table() == table && text_in(row).is_some_and(looks_like_null))
                .min();
            let Some(row) = first else { continue };
            warned.insert((table, column));
            let warning = Diagnostic::warning(format!(
                "{}: {} in column `{}` breaks `{}`, and looks like a missing value",
                question.origin(row).unwrap_or_default(),
                database
                    .dictionary
                    .value(checked.workspace.cell(row, column)),
                database.relations[table].column_name(column),
                constraint.name()
            ));
            let hint = if database.relations[table].types[column].has_bare_cells {
                "if it is one, name it with "
            } else {
                "if it is one, make it null at its source or, in a text file, name it with "
            };
            warnings.push(warning.with_hint(message![hint, Setting::NullMarkers]));
        }
    }
    Ok(warnings)
}
