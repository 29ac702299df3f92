//! Conflicting rows side by side.

use hashbrown::HashSet;

use super::table::{CellView, TableView};
use crate::engine::Workspace;
use crate::ir::{Condition, Constraint, RowRef, TableId};
use crate::repair::Check;

const MAX_ROWS: usize = 3000;
const MAX_ROWS_OF_A_VIOLATION: usize = 12;

/// The table's columns in the order of display, each with whether the constraint looks at it.
fn columns(constraint: &Constraint, table: TableId, workspace: &Workspace) -> Vec<(usize, bool)> {
    let mut is_used = vec![false; workspace.tables[table].arity()];
    for rule in &constraint.rules {
        let mut uses = rule.body.occurrences();
        for var in rule
            .body
            .conditions
            .iter()
            .flat_map(Condition::vars)
            .chain(rule.head.iter().flat_map(|atom| atom.vars()))
        {
            uses[var] += 1;
        }
        for atom in rule.body.atoms.iter().filter(|atom| atom.table == table) {
            for (is_used, term) in is_used.iter_mut().zip(&atom.terms) {
                *is_used |= term.as_var().is_none_or(|var| uses[var] > 1);
            }
        }
    }
    let mut columns: Vec<(usize, bool)> = is_used.into_iter().enumerate().collect();
    columns.sort_by_key(|&(_, is_used)| !is_used);
    columns
}

/// Rows of one table. Where they conflict with each other, the cells in which they differ are marked.
/// Where each is a violation alone, all the cells that the constraint looks at are.
fn side_by_side(
    rows: &[RowRef],
    are_lone: bool,
    constraint: &Constraint,
    workspace: &Workspace,
) -> TableView {
    let relation = rows[0].table();
    let columns = columns(constraint, rows[0].table(), workspace);
    let used = |row: RowRef| {
        columns
            .iter()
            .filter(|(_, is_used)| *is_used)
            .map(|&(column, _)| workspace.cells(row)[column])
            .collect::<Vec<_>>()
    };
    // Where some are left out, those that show a difference stay.
    let mut shown = rows.to_vec();
    let mut seen = HashSet::new();
    if !are_lone {
        let (telling, others): (Vec<RowRef>, Vec<RowRef>) =
            rows.iter().partition(|&&row| seen.insert(used(row)));
        shown = telling
            .into_iter()
            .chain(others)
            .take(MAX_ROWS_OF_A_VIOLATION)
            .collect();
    }
    let differs = |column: usize| {
        are_lone
            || shown
                .iter()
                .any(|&row| workspace.cells(row)[column] != workspace.cells(rows[0])[column])
    };
    let marks: Vec<(usize, bool)> = columns
        .iter()
        .map(|&(column, is_used)| (column, is_used && differs(column)))
        .collect();
    let line = |&row: &RowRef| {
        marks
            .iter()
            .map(|&(column, is_marked)| CellView {
                is_marked,
                ..CellView::of(&workspace.dictionary.value(workspace.cells(row)[column]))
            })
            .collect()
    };
    let header: Vec<String> = columns
        .iter()
        .map(|&(column, _)| workspace.relations[relation].column_name(column))
        .collect();
    TableView {
        caption: workspace.relations[relation].name.clone(),
        header,
        rows: shown.iter().map(line).collect(),
        has_searchable_rows: are_lone,
        left_out: rows.len() - shown.len(),
    }
}

/// The violations of one constraint.
pub(super) struct ViolationsView {
    pub position: usize,
    pub constraint: String,
    pub count: usize,
    /// The rows that are violations by themselves.
    pub lone_rows: Vec<TableView>,
    /// For each violation of several rows, a table for each of its relations.
    pub conflicts: Vec<Vec<TableView>>,
    pub left_out: usize,
}

/// The broken constraints share the rows that the page has room for.
pub(super) fn violations(check: &Check) -> Vec<ViolationsView> {
    let broken: Vec<usize> = (0..check.found.len())
        .filter(|&position| !check.found[position].is_empty())
        .collect();
    let view = |&position: &usize| {
        let constraint = &check.constraints[position];
        let found = &check.found[position];
        let mut room = (MAX_ROWS / broken.len()).max(1);
        let fits = |rows: &&Vec<RowRef>| {
            let left = room;
            room = left.saturating_sub(rows.len().min(MAX_ROWS_OF_A_VIOLATION) + 1);
            left > 0
        };
        let (lone, several): (Vec<&Vec<RowRef>>, Vec<_>) = found
            .iter()
            .take_while(fits)
            .partition(|rows| rows.len() == 1);
        let tables = |rows: &[RowRef], are_lone: bool| {
            rows.chunk_by(|left, right| left.table() == right.table())
                .map(|rows| side_by_side(rows, are_lone, constraint, &check.workspace))
                .collect()
        };
        ViolationsView {
            position,
            constraint: constraint.name().into(),
            count: found.len(),
            lone_rows: tables(&lone.iter().map(|rows| rows[0]).collect::<Vec<_>>(), true),
            conflicts: several.iter().map(|rows| tables(rows, false)).collect(),
            left_out: found.len() - lone.len() - several.len(),
        }
    };
    broken.iter().map(view).collect()
}
