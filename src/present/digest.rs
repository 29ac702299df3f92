//! Violations as people need to see them: the constraint's own columns, with equal rows counted.
//!
//! Of 33 rows with one zip code, 32 may have the city `paris` and one `parxs`. That is two lines,
//! and the second names the row to look at.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use indexmap::IndexMap;
use itertools::Itertools;

use crate::ir::{ConstraintKind, RowRef, TableId};
use crate::repair::Check;
use crate::table::Cell;

/// A violation shows at most this many lines of one relation.
const MAX_LINES: usize = 12;
/// Rows under one key show at most this many of the columns in which they differ.
const MAX_DIFFERING: usize = 3;
/// A line names where its rows are if it has no more than this many.
const MAX_ORIGINS: usize = 2;

/// The rows that one violation has in one relation.
pub(super) struct Digest {
    /// The position of the violation among those of its constraint.
    pub violation: usize,
    pub table: TableId,
    pub columns: Vec<usize>,
    /// Whether the last column depends on the others.
    pub is_dependency: bool,
    /// The rows that agree on the columns, the most frequent first.
    pub lines: Vec<Vec<RowRef>>,
    pub rows_left_out: usize,
}

/// The columns to show of each relation. Rows that share a key also need some that tell them apart.
fn shown_columns(check: &Check, constraint: usize, table: TableId) -> Vec<usize> {
    let own = &check.constraints[constraint];
    let mut columns = own.own_columns(table);
    let arity = check.workspace.tables[table].arity();
    if let ConstraintKind::Unique { .. } = own.kind {
        let differs = |rows: &[RowRef], column: usize| {
            rows.iter().any(|&row| {
                check.workspace.cell(row, column) != check.workspace.cell(rows[0], column)
            })
        };
        let count = |column: usize| {
            let sample = check.found[constraint].iter().take(1000);
            let count = sample.filter(|rows| differs(rows, column)).count();
            (Reverse(count), column)
        };
        let mut others: Vec<_> = (0..arity)
            .filter(|column| !columns.contains(column))
            .map(count)
            .filter(|(count, _)| count.0 > 0)
            .collect();
        others.sort_unstable();
        for (_, column) in others.into_iter().take(MAX_DIFFERING) {
            columns.push(column);
        }
    }
    if columns.is_empty() {
        (0..arity).collect()
    } else {
        columns
    }
}

impl Digest {
    /// For these violations of a constraint, which are in order.
    pub fn all(
        check: &Check,
        constraint: usize,
        violations: impl Iterator<Item = usize>,
    ) -> Vec<Self> {
        let mut columns_of = BTreeMap::new();
        let mut dependents = check.dependents[constraint].iter().peekable();
        let mut digests = Vec::new();
        for violation in violations {
            let rows = &check.found[constraint][violation];
            while dependents.next_if(|(own, _)| *own < violation).is_some() {}
            let start = digests.len();
            while let Some((_, columns)) = dependents.next_if(|(own, _)| *own == violation) {
                digests.push(Self {
                    is_dependency: true,
                    ..Self::of(check, violation, rows, columns)
                });
            }
            if digests.len() == start {
                for rows in rows.chunk_by(|left, right| left.table() == right.table()) {
                    let columns = columns_of
                        .entry(rows[0].table())
                        .or_insert_with(|| shown_columns(check, constraint, rows[0].table()));
                    digests.push(Self::of(check, violation, rows, columns));
                }
            }
        }
        digests
    }

    fn of(check: &Check, violation: usize, rows: &[RowRef], columns: &[usize]) -> Self {
        let mut alike = IndexMap::<Vec<Cell>, Vec<RowRef>, foldhash::fast::FixedState>::default();
        for &row in rows {
            let cell = |&column: &usize| check.workspace.cell(row, column);
            let cells = columns.iter().map(cell).collect();
            alike.entry(cells).or_default().push(row);
        }
        let mut lines: Vec<Vec<RowRef>> = alike.into_values().collect();
        lines.sort_by_key(|rows| Reverse(rows.len()));
        let rows_left_out = lines
            .drain(lines.len().min(MAX_LINES)..)
            .map(|rows| rows.len())
            .sum();
        Self {
            violation,
            table: rows[0].table(),
            columns: columns.into(),
            is_dependency: false,
            lines,
            rows_left_out,
        }
    }
}

/// Where the rows of a line were read. It is empty for a crowd.
pub(super) fn origins(rows: &[RowRef], check: &Check) -> String {
    let mut few = if rows.len() <= MAX_ORIGINS {
        rows.to_vec()
    } else {
        Vec::new()
    };
    few.sort_unstable();
    few.dedup();
    few.into_iter()
        .filter_map(|row| check.workspace.loaded.origin(row, &check.constraints))
        .join("; ")
}
