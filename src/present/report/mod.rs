//! One web page for a person to read. It needs no network, and says what it leaves out.
//!
//! This module gathers what the page shows. All markup is in `templates`, which escape every value.

mod answers;
mod cells;
mod conflicts;
mod escape;
mod graph;
mod table;

use std::borrow::Borrow;
use std::cmp::Reverse;

use askama::Template;

use self::answers::AnswersView;
use self::cells::DirtyColumn;
use self::conflicts::ViolationsView;
use self::graph::GraphView;
use self::table::{CellView, TableView};
use crate::base::{Result, counted};
use crate::clean::{CellChange, Fix, Tally};
use crate::ir::{Answers, Relation};
use crate::repair::{Check, ConstraintCount};
use crate::value::Row;

pub(crate) use self::escape::PageEscaper;

#[derive(Template)]
#[template(path = "page.html")]
struct Page<'a> {
    inputs: String,
    unchecked: &'a [String],
    rows: usize,
    rows_in_violation: usize,
    violation_count: usize,
    /// Both have each constraint's position. The broken ones come worst first.
    broken: Vec<(usize, ConstraintCount)>,
    kept: Vec<(usize, ConstraintCount)>,
    graph: GraphView,
    answers: Option<AnswersView>,
    is_proven_smallest: bool,
    changes: Vec<ChangesView>,
    has_cell_repair: bool,
    dirty_columns: Vec<DirtyColumn>,
    changed_cells: TableView,
    violations: Vec<ViolationsView>,
}

impl Page<'_> {
    const STYLE: &'static str = include_str!("page.css");
    const SCRIPT: &'static str = include_str!("search.js");

    fn change_count(&self) -> usize {
        self.changes
            .iter()
            .map(|changes| changes.tally.change_count())
            .sum()
    }

    /// The number of rows that fills a constraint's bar.
    fn full_bar(&self) -> usize {
        self.broken.first().map_or(1, |(_, worst)| worst.rows)
    }
}

/// What the suggested repair does to one relation.
struct ChangesView {
    tally: Tally,
    table: TableView,
}

fn changes(fix: &mut Fix, relations: &[Relation]) -> Result<Vec<ChangesView>> {
    let removals = fix.removals()?;
    let insertions = fix.repair().insert;
    let cells = |(row, change, reason, origin): (&Row, &'static str, &str, &str)| {
        let mut cells = vec![CellView::note(change, change)];
        cells.extend(row.values.iter().map(CellView::of));
        cells.extend([CellView::note("", reason), CellView::note("", origin)]);
        cells
    };
    let mut views = Vec::new();
    for (tally, relation) in fix
        .tallies()
        .into_iter()
        .zip(relations)
        .filter(|(tally, _)| tally.change_count() > 0)
    {
        let deleted = removals
            .iter()
            .map(|(row, origin, reason)| (row, "delete", reason.as_str(), origin.as_str()));
        let inserted = insertions.iter().map(|row| (row, "insert", "", ""));
        let rows = deleted
            .chain(inserted)
            .filter(|(row, ..)| row.relation == relation.name)
            .map(cells);
        let header = [
            vec!["change".into()],
            relation.column_names(),
            vec!["reason".into(), "from".into()],
        ]
        .concat();
        views.push(ChangesView {
            table: TableView::list(header, rows, tally.change_count()),
            tally,
        });
    }
    Ok(views)
}

pub(crate) fn report_page(
    check: &Check,
    fix: &mut Fix,
    cell_changes: Option<&[CellChange]>,
    answers: Option<(&str, Answers)>,
    unchecked: &[String],
) -> Result<String> {
    let has_cell_repair = cell_changes.is_some();
    let cell_changes = cell_changes.unwrap_or_default();
    let relations = &check.workspace.relations;
    let (mut broken, kept): (Vec<_>, Vec<_>) = check
        .counts()
        .into_iter()
        .enumerate()
        .partition(|(_, count)| count.violations > 0);
    broken.sort_by_key(|(_, count)| Reverse(count.rows));
    let page = Page {
        inputs: check.workspace.loaded.input_names.join(", "),
        unchecked,
        rows: relations.iter().map(|relation| relation.row_count()).sum(),
        rows_in_violation: check.rows_in_violation(),
        violation_count: check.violation_count(),
        broken,
        kept,
        graph: GraphView::of(check),
        answers: answers.map(|(query, compared)| AnswersView::of(query, &compared)),
        is_proven_smallest: fix.is_proven_smallest(),
        changes: changes(fix, relations)?,
        has_cell_repair,
        dirty_columns: cells::dirty_columns(cell_changes, relations),
        changed_cells: cells::changed_cells(cell_changes),
        violations: conflicts::violations(check, fix, cell_changes),
    };
    Ok(page.to_string())
}

/// `counted`, for templates, which pass numbers by value or by reference.
fn plural(count: impl Borrow<usize>, noun: &str) -> String {
    counted(*count.borrow(), noun)
}
