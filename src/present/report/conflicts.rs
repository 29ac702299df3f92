//! Conflicting rows side by side, with what the repairs do to them.

use std::collections::BTreeMap;

use hashbrown::HashMap;
use itertools::Itertools;

use super::table::{CellView, TableView};
use crate::clean::{CellChange, Fix};
use crate::ir::RowRef;
use crate::present::digest::{Digest, origins};
use crate::repair::Check;
use crate::value::Value;

const MAX_LINES: usize = 3000;

/// The violations of one constraint.
pub(super) struct ViolationsView {
    pub position: usize,
    pub constraint: String,
    pub count: usize,
    /// The rows that are violations by themselves.
    pub lone_rows: Vec<TableView>,
    /// For each violation of several rows, its tables.
    pub conflicts: Vec<Vec<TableView>>,
    pub left_out: usize,
}

struct ConflictViewer<'a> {
    check: &'a Check,
    fix: &'a Fix,
    new_values: HashMap<(RowRef, usize), &'a Value>,
}

impl ConflictViewer<'_> {
    fn mark(&self, rows: &[RowRef]) -> CellView {
        match rows.iter().filter(|&&row| self.fix.deletes(row)).count() {
            0 => CellView::note("note", "keep"),
            deleted if deleted == rows.len() => CellView::note("delete", "delete"),
            deleted => CellView::note("delete", &format!("delete {deleted} of {}", rows.len())),
        }
    }

    /// What the repair of cells makes of the shown cells of a line, if it is the same in all its rows.
    fn mended(&self, rows: &[RowRef], columns: &[usize]) -> CellView {
        let relation = &self.check.workspace.relations[rows[0].table()];
        let change = |&column: &usize| {
            let new = self.new_values.get(&(rows[0], column)).filter(|&new| {
                rows.iter()
                    .all(|&row| self.new_values.get(&(row, column)) == Some(new))
            })?;
            Some(format!(
                "{} → {}",
                relation.column_name(column),
                CellView::of(new).text
            ))
        };
        CellView::note("insert", &columns.iter().filter_map(change).join("; "))
    }

    /// The cells that differ from those of the greatest line are marked. Where no line is greatest,
    /// that goes for all lines; and in a row that is a violation alone, for all its cells.
    fn table(&self, digest: &Digest, is_lone: bool) -> TableView {
        let workspace = &self.check.workspace;
        let relation = &workspace.relations[digest.table];
        let cell = |rows: &[RowRef], column: usize| workspace.cell(rows[0], column);
        let first = &digest.lines[0];
        let has_leader = digest
            .lines
            .get(1)
            .is_some_and(|second| second.len() < first.len());
        let line = |rows: &Vec<RowRef>| {
            let others = if has_leader {
                &digest.lines[..1]
            } else {
                &digest.lines[..]
            };
            let view = |&column: &usize| CellView {
                is_marked: is_lone
                    || others
                        .iter()
                        .any(|other| cell(other, column) != cell(rows, column)),
                ..CellView::of(&workspace.dictionary.value(cell(rows, column)))
            };
            let notes = [
                self.mark(rows),
                self.mended(rows, &digest.columns),
                CellView::note("note", &origins(rows, self.check)),
            ];
            [CellView::note("number", &format!("{} ×", rows.len()))]
                .into_iter()
                .chain(digest.columns.iter().map(view))
                .chain(notes)
                .collect()
        };
        let names = digest
            .columns
            .iter()
            .map(|&column| relation.column_name(column));
        let mut header = vec!["rows".into()];
        header.extend(names.chain(["fix", "fix cells", "at"].map(String::from)));
        TableView {
            caption: relation.name.clone(),
            header,
            rows: digest.lines.iter().map(line).collect(),
            has_searchable_rows: is_lone,
            left_out: digest.rows_left_out,
        }
    }

    fn view(&self, position: usize, mut room: usize) -> ViolationsView {
        let found = &self.check.found[position];
        let mut lone_rows = BTreeMap::<usize, TableView>::new();
        let mut conflicts = Vec::new();
        let mut left_out = found.len();
        for digests in Digest::all(self.check, position, 0..room.min(found.len()))
            .chunk_by(|left, right| left.violation == right.violation)
        {
            if room == 0 {
                break;
            }
            let lines: usize = digests.iter().map(|digest| digest.lines.len()).sum();
            room = room.saturating_sub(1 + lines);
            left_out -= 1;
            if found[digests[0].violation].len() > 1 {
                let tables = digests.iter().map(|digest| self.table(digest, false));
                conflicts.push(tables.collect());
                continue;
            }
            let mut table = self.table(&digests[0], true);
            let rows = std::mem::take(&mut table.rows);
            lone_rows
                .entry(digests[0].table)
                .or_insert(table)
                .rows
                .extend(rows);
        }
        ViolationsView {
            position,
            constraint: self.check.constraints[position].name().into(),
            count: found.len(),
            lone_rows: lone_rows.into_values().collect(),
            conflicts,
            left_out,
        }
    }
}

/// The broken constraints share the lines that the page has room for.
pub(super) fn violations(check: &Check, fix: &Fix, changes: &[CellChange]) -> Vec<ViolationsView> {
    let new_values = changes.iter().map(|change| (change.cell, &change.new));
    let viewer = ConflictViewer {
        check,
        fix,
        new_values: new_values.collect(),
    };
    let broken: Vec<usize> = (0..check.found.len())
        .filter(|&position| !check.found[position].is_empty())
        .collect();
    broken
        .iter()
        .map(|&position| viewer.view(position, (MAX_LINES / broken.len()).max(1)))
        .collect()
}
