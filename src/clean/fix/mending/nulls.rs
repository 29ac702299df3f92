//! Empties the cells that a broken check or reference reads.

use std::sync::Arc;

use hashbrown::HashSet;
use smallvec::SmallVec;

use super::mender::{Mender, Stage, cause_of};
use crate::base::Result;
use crate::ir::{Action, Constraint, RowRef};
use crate::repair::Check;
use crate::table::Cell;

/// The violations by one row, each as its constraint and the original row.
fn of_single_rows(check: &Check, stage: &Stage) -> Vec<(usize, RowRef, SmallVec<[RowRef; 2]>)> {
    let mut all = Vec::new();
    for (constraint, found) in check.found.iter().enumerate() {
        for rows in found.iter().filter(|rows| rows.len() == 1) {
            all.push((constraint, rows[0], stage.revised.sources(rows[0])));
        }
    }
    all
}

impl Mender<'_> {
    pub fn empty_checked_cells(&mut self) -> Result<()> {
        for position in 0..self.question.constraints.len() {
            let constraint = &self.question.constraints[position];
            if constraint.action == Some(Action::Null) && constraint.as_reference().is_none() {
                self.empty_cells(position)?;
            }
        }
        Ok(())
    }

    /// Mends each violation of the constraint at this position. False if there is none.
    pub fn empty_cells(&mut self, position: usize) -> Result<bool> {
        let stage = self.stage()?;
        let is_in_force = |own: &Constraint| own.action != Some(Action::Leave);
        let before = stage.check(is_in_force)?;
        let constraint = &before.constraints[position];
        let Some(&first) = before.found[position].items().first() else {
            return Ok(false);
        };
        let columns = match constraint.as_reference() {
            Some(key) => key.child.1.clone(),
            None => constraint.own_columns(first.table()),
        };
        let cause = (cause_of(constraint), Arc::from("it broke the constraint"));
        for &row in before.found[position].items() {
            for &column in &columns {
                if let Some(obstacle) = self.obstacle(&stage, row, Some(column)) {
                    return Err(stage.cannot_serve(position, row, obstacle));
                }
                self.set(&stage, row, column, Cell::NULL, &cause);
            }
        }

        let mut known = HashSet::new();
        for (broken, _, sources) in of_single_rows(&before, &stage)
            .into_iter()
            .filter(|own| own.0 != position)
        {
            known.extend(sources.into_iter().map(|source| (broken, source)));
        }
        let now = self.stage()?;
        for (broken, row, sources) in of_single_rows(&now.check(is_in_force)?, &now) {
            // The next round mends a row that has lost its parent in this way, if it says how.
            let other = &now.question.constraints[broken];
            let is_mended_later =
                broken != position && other.action.is_some() && other.as_reference().is_some();
            if !is_mended_later
                && !sources
                    .iter()
                    .any(|&source| known.contains(&(broken, source)))
            {
                let is_its_own = |own: &&RowRef| {
                    stage
                        .revised
                        .sources(**own)
                        .iter()
                        .any(|own| sources.contains(own))
                };
                let blamed = before.found[position]
                    .items()
                    .iter()
                    .find(is_its_own)
                    .unwrap_or(&first);
                let cause = format!(
                    "after that, {} breaks `{}`",
                    now.question.workspace.row(row),
                    other.name()
                );
                return Err(stage.cannot_serve(position, *blamed, &cause));
            }
        }
        Ok(true)
    }
}
