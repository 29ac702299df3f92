//! Mends the constraints whose action is to delete, and those that have none.

use std::sync::Arc;

use hashbrown::HashSet;
use itertools::Itertools;

use super::mender::{Mender, Stage, cause_of, rows_among};
use crate::base::Result;
use crate::clean::{CellOptions, Fix, repair_cells};
use crate::ir::{Action, Constraint, RowPreferences, RowRef};
use crate::repair::{Question, ResolvedPreferences};

/// Whether it is left as it is, or mended after the repair.
fn is_mended_apart(constraint: &Constraint) -> bool {
    match constraint.action {
        Some(Action::Leave | Action::Insert) => true,
        Some(Action::Null) => constraint.as_reference().is_some(),
        _ => false,
    }
}

impl Mender<'_> {
    pub fn repair(&mut self) -> Result<()> {
        let Some(options) = self.cells else {
            return self.repair_rows(|own| !is_mended_apart(own));
        };
        if self.question.constraints.iter().any(|own| own.only_deletes) {
            self.repair_rows(|own| own.only_deletes)?;
        }
        if !self.loaded.row_preferences.is_empty() {
            self.follow_priorities()?;
        }
        self.repair_cells(options)
    }

    /// A row that a merge or an insertion has made must stay, unless it alone breaks what says to delete it.
    fn question_to_repair(
        &self,
        stage: &Stage,
        is_wanted: impl Fn(&Constraint) -> bool,
    ) -> Result<Question> {
        let mut question = stage.question_on(is_wanted);
        let mut made = rows_among(&self.made, &stage.revised);
        if !made.is_empty() {
            for row in stage
                .check(|own| own.only_deletes)?
                .found
                .iter()
                .flat_map(|found| found.items())
            {
                made.remove(row);
            }
        }
        let mut rows = RowPreferences::clone(&question.preferences.rows);
        rows.kept.extend(made);
        let mut preferences = ResolvedPreferences::clone(&question.preferences);
        preferences.rows = Arc::new(rows);
        preferences.protected = (0..question.workspace.relations.len())
            .filter(|&own| self.protection.covers_table(own))
            .collect();
        question.preferences = Arc::new(preferences);
        Ok(question)
    }

    fn repair_rows(&mut self, is_wanted: impl Fn(&Constraint) -> bool) -> Result<()> {
        let stage = self.stage()?;
        let question = self.question_to_repair(&stage, is_wanted)?;
        let mut fix = Fix::new(question, Arc::clone(&self.loaded.files), self.deadline)?;
        self.is_given_up |= fix.is_given_up;
        self.undecided.get_or_insert_with(|| fix.undecided.clone());
        self.take_whole_rows(&stage, &mut fix)
    }

    fn take_whole_rows(&mut self, stage: &Stage, fix: &mut Fix) -> Result<()> {
        if fix.changes.is_empty() {
            return Ok(());
        }
        for (row, cause) in fix.deletions()? {
            self.delete(stage, row, &cause);
        }
        for row in fix.sorted_changes(false) {
            let values = fix.workspace().row(row).values;
            let dictionary = &mut self.revision.original.dictionary;
            let cells = values
                .iter()
                .map(|value| dictionary.intern(value))
                .collect();
            self.insert(row.table(), cells, &Arc::default());
        }
        Ok(())
    }

    fn repair_cells(&mut self, options: &CellOptions) -> Result<()> {
        let stage = self.stage()?;
        let question = stage.question_on(|own| {
            let deletes_orphans = own.only_deletes && own.as_reference().is_some();
            !is_mended_apart(own) && !deletes_orphans
        });
        let repair = repair_cells(&question, options, Some(self.loaded))?;
        let mut fix = Fix::of_cells(repair, Arc::clone(&self.loaded.files));
        for change in fix.cell_changes().unwrap_or_default() {
            let cell = self.revision.original.dictionary.intern(&change.new);
            let cause = (
                change.constraint.as_str().into(),
                change.evidence.as_str().into(),
            );
            self.set(&stage, change.cell.0, change.cell.1, cell, &cause);
        }
        self.open = fix.open_rows().to_vec();
        self.take_whole_rows(&stage, &mut fix)
    }

    /// Where the best rows of a dependency's group agree, the others take their value.
    fn follow_priorities(&mut self) -> Result<()> {
        // Two dependencies could pass a cell back and forth.
        let mut changed = HashSet::new();
        loop {
            let stage = self.stage()?;
            let check = stage.check(|own| own.action.is_none())?;
            let count = changed.len();
            for (position, groups) in check.dependents.iter().enumerate() {
                let cause = (
                    cause_of(&check.constraints[position]),
                    Arc::from("the preferred rows have it"),
                );
                for (violation, columns) in groups {
                    let (rows, column) = (
                        &check.found[position][*violation],
                        columns[columns.len() - 1],
                    );
                    let cell = |row: &RowRef| check.workspace.cell(*row, column);
                    let preferences = &stage.question.preferences.rows;
                    let best = rows.iter().min_set_by(|&&left, &&right| {
                        preferences.compare(left, right, &check.workspace.loaded)
                    });
                    let Ok(value) = best.into_iter().map(cell).all_equal_value() else {
                        continue;
                    };
                    for &row in rows.iter().filter(|row| cell(row) != value) {
                        if self.obstacle(&stage, row, Some(column)).is_none()
                            && changed.insert((stage.revised.sources(row)[0], column))
                        {
                            self.set(&stage, row, column, value, &cause);
                        }
                    }
                }
            }
            if changed.len() == count {
                return Ok(());
            }
        }
    }
}
