//! Conflicting rows side by side.

use hashbrown::HashSet;

use super::html::{cell, escaped, left_out, table};
use crate::engine::Workspace;
use crate::ir::{Condition, Constraint, RowRef, TableId, counted};
use crate::repair::Check;

const MAX_ROWS: usize = 3000;
const MAX_ROWS_OF_A_VIOLATION: usize = 12;

/// The table's columns in the order of display, each with whether the constraint looks at it.
fn columns(constraint: &Constraint, table: TableId, workspace: &Workspace) -> Vec<(usize, bool)> {
    let mut is_used = vec![false; workspace.tables[table].arity()];
    for rule in &constraint.rules {
        let mut uses = rule.body.occurrences();
        rule.body
            .conditions
            .iter()
            .flat_map(Condition::vars)
            .chain(rule.head.iter().flat_map(|atom| atom.vars()))
            .for_each(|var| uses[var] += 1);
        for atom in rule.body.atoms.iter().filter(|atom| atom.table == table) {
            is_used
                .iter_mut()
                .zip(&atom.terms)
                .for_each(|(is_used, term)| *is_used |= term.as_var().is_none_or(|var| uses[var] > 1));
        }
    }
    let mut columns: Vec<(usize, bool)> = is_used.into_iter().enumerate().collect();
    columns.sort_by_key(|&(_, is_used)| !is_used);
    columns
}

/// Rows of one table. Of a conflict's rows, the cells that differ are marked; lone rows have all that matter marked.
fn side_by_side(rows: &[RowRef], are_lone: bool, constraint: &Constraint, workspace: &Workspace) -> String {
    let (relation, columns) = (rows[0].table(), columns(constraint, rows[0].table(), workspace));
    let used = |row: RowRef| {
        columns
            .iter()
            .filter(|(_, is_used)| *is_used)
            .map(|&(column, _)| workspace.cells(row)[column])
            .collect::<Vec<_>>()
    };
    // Where some are left out, those that show a difference stay.
    let (mut shown, mut seen) = (rows.to_vec(), HashSet::new());
    if !are_lone {
        let (telling, others): (Vec<RowRef>, Vec<RowRef>) = rows.iter().partition(|&&row| seen.insert(used(row)));
        shown = telling.into_iter().chain(others).take(MAX_ROWS_OF_A_VIOLATION).collect();
    }
    let differs = |column: usize| {
        are_lone || shown.iter().any(|&row| workspace.cells(row)[column] != workspace.cells(rows[0])[column])
    };
    let marks: Vec<(usize, bool)> =
        columns.iter().map(|&(column, is_used)| (column, is_used && differs(column))).collect();
    let line = |&row: &RowRef| {
        marks
            .iter()
            .map(|&(column, is_marked)| cell(&workspace.dictionary.value(workspace.cells(row)[column]), is_marked))
            .collect()
    };
    let header: Vec<String> =
        columns.iter().map(|&(column, _)| workspace.relations[relation].column_name(column)).collect();
    table(&workspace.relations[relation].name, &header, shown.iter().map(line), are_lone)
        + &left_out(rows.len() - shown.len(), "more row")
}

pub fn listing(check: &Check) -> String {
    let broken: Vec<_> =
        check.constraints.iter().zip(&check.found).enumerate().filter(|(_, (_, found))| !found.is_empty()).collect();
    let mut html = String::new();
    for &(position, (constraint, found)) in &broken {
        let mut budget = (MAX_ROWS / broken.len()).max(1);
        let fits = |rows: &&Vec<RowRef>| {
            let left = budget;
            budget = left.saturating_sub(rows.len().min(MAX_ROWS_OF_A_VIOLATION) + 1);
            left > 0
        };
        let (lone, several): (Vec<&Vec<RowRef>>, Vec<_>) =
            found.iter().take_while(fits).partition(|rows| rows.len() == 1);
        let tables = |rows: &[RowRef], are_lone: bool| -> String {
            rows.chunk_by(|left, right| left.table() == right.table())
                .map(|rows| side_by_side(rows, are_lone, constraint, &check.workspace))
                .collect()
        };
        let (open, title) = (if html.is_empty() { " open" } else { "" }, escaped(constraint.name()));
        html += &format!(
            "<details id=\"c{position}\"{open}><summary><code>{title}</code> {}</summary>\n",
            counted(found.len(), "violation")
        );
        html += &tables(&lone.iter().map(|rows| rows[0]).collect::<Vec<_>>(), true);
        html.extend(several.iter().map(|rows| format!("<div class=\"item conflict\">{}</div>\n", tables(rows, false))));
        html += &format!("{}</details>\n", left_out(found.len() - lone.len() - several.len(), "more violation"));
    }
    html
}
