//! Undoes each change that the instance can do without.

use super::forced::Remedy;
use super::search::{CellSearch, Grounds};
use crate::base::{ErrorKind, Result};
use crate::clean::edited::{EditedRow, WitnessRows};
use crate::ir::RowRef;

impl CellSearch<'_> {
    /// The instance must be consistent, and stays so.
    pub(super) fn take_back(&mut self) -> Result<()> {
        loop {
            let start = self.steps.len();
            for row in self.histories.keys().copied().collect::<Vec<_>>() {
                self.take_back_in(row)?;
            }
            if self.steps.len() == start {
                return Ok(());
            }
        }
    }

    pub(super) fn take_back_in(&mut self, row: EditedRow) -> Result<()> {
        match (self.origin(row), self.instance.place(row)) {
            (Some(origin), None) => self.restore(row, origin),
            (None, Some(place)) => self.withdraw(row, place),
            (Some(origin), Some(_)) => self.take_back_cells(row, origin),
            (None, None) => Ok(()),
        }
    }

    fn take_back_cells(&mut self, row: EditedRow, origin: RowRef) -> Result<()> {
        for column in self.changed_columns(row) {
            let is_filled = self.histories[&row]
                .reasons
                .get(&column)
                .is_some_and(|reason| matches!(reason.evidence, Grounds::Fill | Grounds::Legacy));
            let place = self.place_with(row, column, self.instance.workspace.cell(origin, column));
            if !is_filled && self.is_clean_at(row, Some(place))? {
                self.apply(row, Some(place));
            }
        }
        Ok(())
    }

    /// Brings a deleted row back, if changes of its own cells can make it fit.
    fn restore(&mut self, row: EditedRow, origin: RowRef) -> Result<()> {
        let start = self.steps.len();
        self.apply(row, Some(origin));
        if !self.mend_all(row)? || self.instance.is_new_duplicate(row) {
            self.undo_to(start);
        }
        Ok(())
    }

    /// Drops an inserted row, if the rows that it is a witness for can change their cells instead.
    fn withdraw(&mut self, row: EditedRow, place: RowRef) -> Result<()> {
        let start = self.steps.len();
        self.apply(row, None);
        for orphan in self
            .instance
            .orphans(place, WitnessRows::All)?
            .into_iter()
            .flat_map(|violation| violation.rows)
        {
            if !self.mend_all(orphan)? {
                self.undo_to(start);
                break;
            }
        }
        Ok(())
    }

    /// False if one of the row's violations is left.
    fn mend_all(&mut self, row: EditedRow) -> Result<bool> {
        loop {
            let violations = match self.instance.violations(row) {
                // A rule cannot compute with the row beside the changed ones.
                Err(error) if error.kind() == ErrorKind::BadInput => return Ok(false),
                other => other?,
            };
            let Some(violation) = violations.first() else {
                return Ok(true);
            };
            if !self.mend(&[row], violation.rule, &Remedy::HARMLESS)? {
                return Ok(false);
            }
        }
    }
}
