//! The suggested changes of cells, and the columns that they are in.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::table::{CellView, TableView};
use crate::clean::CellChange;
use crate::ir::{Attribute, Relation};

/// A bar of the chart.
pub(super) struct DirtyColumn {
    pub name: String,
    pub cells: usize,
    pub rows: usize,
}

impl DirtyColumn {
    pub fn percentage(&self) -> String {
        format!("{:.1}%", 100.0 * self.cells as f64 / self.rows as f64)
    }
}

/// The dirtiest come first.
pub(super) fn dirty_columns(changes: &[CellChange], relations: &[Relation]) -> Vec<DirtyColumn> {
    let mut counts = BTreeMap::<Attribute, usize>::new();
    for &CellChange {
        cell: (row, column),
        ..
    } in changes
    {
        *counts.entry((row.table(), column)).or_default() += 1;
    }
    let bar = |((table, column), cells): (Attribute, usize)| {
        let relation = &relations[table];
        DirtyColumn {
            name: format!("{}.{}", relation.name, relation.column_name(column)),
            cells,
            rows: relation.given as usize,
        }
    };
    let mut columns: Vec<DirtyColumn> = counts.into_iter().map(bar).collect();
    columns.sort_by_key(|column| Reverse(column.cells));
    columns
}

pub(super) fn changed_cells(changes: &[CellChange]) -> TableView {
    let line = |change: &CellChange| {
        vec![
            CellView::note("note", &change.origin),
            CellView::note("", &change.column),
            CellView {
                is_marked: true,
                ..CellView::of(&change.old)
            },
            CellView::of(&change.new),
            CellView::note("", &change.evidence),
            CellView::note("note", &change.constraint),
        ]
    };
    let header = ["at", "column", "old", "new", "evidence", "constraint"].map(String::from);
    TableView::list(header.into(), changes.iter().map(line), changes.len())
}
