//! What the user knows: which rows win a conflict, and what is decided about single rows.

use std::collections::BTreeMap;

use hashbrown::HashMap;

use super::{Attribute, Database, RowRef, TableId};
use crate::base::Place;
use crate::table::{Cell, RowCells};

/// Each list is in the order in which it was written.
#[derive(Clone, Default)]
pub(crate) struct Knowledge {
    pub priorities: Vec<Priority>,
    pub kept: Vec<RowPattern>,
    pub dropped: Vec<RowPattern>,
    pub replacements: Vec<Replacement>,
}

#[derive(Clone)]
pub(crate) struct Replacement {
    pub rows: RowPattern,
    pub column: usize,
    /// Each old value, and the new one.
    pub pairs: Vec<[Cell; 2]>,
}

#[derive(Clone)]
pub(crate) struct Stated {
    /// The statement on one line, without its full stop.
    pub text: String,
    pub place: Place,
}

/// It sorts the rows of a relation into levels, by its criteria from left to right.
#[derive(Clone)]
pub(crate) struct Priority {
    pub table: TableId,
    pub criteria: Vec<Criterion>,
    pub stated: Stated,
}

#[derive(Clone)]
pub(crate) enum Criterion {
    Equals(usize, Cell),
    Greatest(usize),
    Least(usize),
    /// The name of an input, or the end of its path.
    Input(String),
}

/// The rows that have these cells in these columns. Here null matches null.
#[derive(Clone)]
pub(crate) struct RowPattern {
    pub table: TableId,
    pub cells: Vec<(usize, Cell)>,
    pub stated: Stated,
}

impl Knowledge {
    pub fn is_empty(&self) -> bool {
        self.priorities.is_empty() && self.kept.is_empty() && !self.changes_rows()
    }

    pub fn changes_rows(&self) -> bool {
        !self.dropped.is_empty() || !self.replacements.is_empty()
    }

    /// Each value that it names, with its column.
    pub fn constants(&mut self) -> Vec<(Attribute, &mut Cell, &Place)> {
        let mut constants = Vec::new();
        for Priority {
            table,
            criteria,
            stated,
        } in &mut self.priorities
        {
            for criterion in criteria {
                if let Criterion::Equals(column, cell) = criterion {
                    constants.push(((*table, *column), cell, &stated.place));
                }
            }
        }
        let mut patterns = Vec::from_iter(
            self.kept
                .iter_mut()
                .chain(&mut self.dropped)
                .map(|rows| (rows, None)),
        );
        for Replacement {
            rows,
            column,
            pairs,
        } in &mut self.replacements
        {
            patterns.push((rows, Some((*column, pairs))));
        }
        for (
            RowPattern {
                table,
                cells,
                stated,
            },
            replaced,
        ) in patterns
        {
            for (column, cell) in cells {
                constants.push(((*table, *column), cell, &stated.place));
            }
            if let Some((column, pairs)) = replaced {
                constants.extend(
                    pairs
                        .iter_mut()
                        .flatten()
                        .map(|cell| ((*table, column), cell, &stated.place)),
                );
            }
        }
        constants
    }

    pub fn ordered_columns(&self) -> Vec<Attribute> {
        let mut columns = Vec::new();
        for priority in &self.priorities {
            for criterion in &priority.criteria {
                if let Criterion::Greatest(column) | Criterion::Least(column) = criterion {
                    columns.push((priority.table, *column));
                }
            }
        }
        columns
    }
}

/// For each pattern, the rows that match it. Patterns on the same columns share one pass over the rows.
pub(crate) fn matching_rows(patterns: &[RowPattern], database: &Database) -> Vec<Vec<RowRef>> {
    let mut alike = BTreeMap::<(TableId, Vec<usize>), HashMap<RowCells, Vec<usize>>>::new();
    for (position, pattern) in patterns.iter().enumerate() {
        let (columns, cells) = pattern.cells.iter().copied().unzip();
        let by_cells = alike.entry((pattern.table, columns)).or_default();
        by_cells.entry(cells).or_default().push(position);
    }
    let mut found = vec![Vec::new(); patterns.len()];
    for ((table, columns), by_cells) in alike {
        let rows = &database.tables[table];
        for row in 0..rows.len() {
            let cells: RowCells = columns
                .iter()
                .map(|&column| rows.cell(row, column))
                .collect();
            for &position in by_cells.get(&cells).into_iter().flatten() {
                found[position].push(RowRef::new(table, row));
            }
        }
    }
    found
}
