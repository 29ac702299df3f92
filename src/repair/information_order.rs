//! Which candidates for insertion are more informative than which.
//!
//! `dept(1, lyon)` is more informative than the blank row `dept(1, null)`, since it fills in a
//! null. It *covers* the blank row if it also satisfies every head atom that the blank row does. A
//! repair that inserts a cover has no need of the blank row.

use hashbrown::{HashMap, HashSet};

use super::Insertions;
use crate::engine::{PreparedRule, Workspace};
use crate::ir::{RowRef, TableId};
use crate::table::Cell;

/// The pairs of candidates of which one is new and more informative than the other.
#[derive(Default)]
pub(crate) struct InformationOrder {
    /// Each blank new row, paired with each new row that covers it.
    pub covers: Vec<(RowRef, RowRef)>,
    /// Each blank new row, paired with each more informative new row that does not cover it.
    pub non_covers: Vec<(RowRef, RowRef)>,
    /// The relations in which a new row is more informative than another row, given or new.
    pub tables: HashSet<TableId>,
    covers_by_row: HashMap<RowRef, Vec<RowRef>>,
    covered_by_row: HashMap<RowRef, Vec<RowRef>>,
}

impl InformationOrder {
    /// The workspace must hold all candidates.
    pub fn find(rules: &[PreparedRule], insertions: &[Insertions], workspace: &Workspace) -> Self {
        let mut information_order = Self::default();
        let mut repeating = vec![Vec::new(); insertions.len()];
        for head_atom in rules.iter().flat_map(|rule| &rule.head_atoms) {
            if !head_atom.repeats.is_empty() {
                repeating[head_atom.atom.table].push(head_atom);
            }
        }
        for (table, (insertions, repeating)) in insertions.iter().zip(repeating).enumerate() {
            for pattern in insertions.less_informative_patterns() {
                for full in (workspace.relations[table].given..workspace.tables[table].len())
                    .map(|row| RowRef::new(table, row))
                {
                    let cells = workspace.cells(full);
                    let blanked: Vec<Cell> = cells
                        .iter()
                        .zip(pattern)
                        .map(|(&cell, &open)| if open { Cell::NULL } else { cell })
                        .collect();
                    let is_of_pattern = blanked
                        .iter()
                        .zip(pattern)
                        .all(|(cell, &open)| cell.is_null() == open);
                    let blank = workspace.tables[table]
                        .find(&blanked)
                        .map(|row| RowRef::new(table, row));
                    let Some(blank) = blank.filter(|&blank| is_of_pattern && blank != full) else {
                        continue;
                    };
                    information_order.tables.insert(table);
                    if workspace.is_given(blank) {
                        continue;
                    }
                    if repeating
                        .iter()
                        .all(|head_atom| !head_atom.fits(&blanked) || head_atom.fits(&cells))
                    {
                        information_order.covers.push((blank, full));
                        information_order
                            .covers_by_row
                            .entry(blank)
                            .or_default()
                            .push(full);
                        information_order
                            .covered_by_row
                            .entry(full)
                            .or_default()
                            .push(blank);
                    } else {
                        information_order.non_covers.push((blank, full));
                    }
                }
            }
        }
        information_order
    }

    pub fn covers_of(&self, blank: RowRef) -> &[RowRef] {
        self.covers_by_row.get(&blank).map_or(&[], Vec::as_slice)
    }

    pub fn covered_by(&self, full: RowRef) -> &[RowRef] {
        self.covered_by_row.get(&full).map_or(&[], Vec::as_slice)
    }
}
