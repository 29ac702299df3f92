//! Mends the references that have an action, once the repair has said which parents stay.

use hashbrown::{HashMap, HashSet};

use super::mender::{Mender, cause_of};
use crate::base::Result;
use crate::engine::{PreparedRule, RuleViolations};
use crate::ir::{Action, Constraint};
use crate::repair::{Question, check};
use crate::table::RowCells;

impl Mender<'_> {
    /// False if there is nothing more to mend.
    pub fn mend_orphans(&mut self) -> Result<bool> {
        let mut has_changed = false;
        for position in 0..self.question.constraints.len() {
            let constraint = &self.question.constraints[position];
            has_changed |= match constraint.action {
                Some(Action::Null) if constraint.as_reference().is_some() => {
                    self.empty_cells(position)?
                }
                Some(Action::Insert) => self.insert_parents(position)?,
                _ => false,
            };
        }
        // A repair of cells may have taken the parent of a row that is then to be deleted.
        let is_to_delete = |own: &Constraint| own.only_deletes && !own.is_key();
        Ok(has_changed
            || self.cells.is_some() && !self.stage()?.check(is_to_delete)?.is_consistent())
    }

    /// False if no row lacks its parent.
    fn insert_parents(&mut self, position: usize) -> Result<bool> {
        let stage = self.stage()?;
        let constraint = &stage.question.constraints[position];
        let mut workspace = stage.question.afresh().workspace;
        let mut rules = PreparedRule::all(std::slice::from_ref(constraint), &mut workspace);
        rules.retain(|rule| !rule.head_atoms.is_empty());
        let cause = cause_of(constraint);
        let mut blanks = HashSet::new();
        let mut child_of = HashMap::new();
        for (rule, found) in rules
            .iter()
            .zip(workspace.engine().violations(&rules, &mut workspace)?)
        {
            let (RuleViolations::Matches(matches), parent) = (found, rule.head_atoms[0].atom)
            else {
                continue;
            };
            for matched in matches {
                let child = matched.rows[0];
                if self.protection.covers_table(parent.table)
                    || self.question.preferences.deletions_only
                {
                    return Err(stage.cannot_serve(
                        position,
                        child,
                        "the preferences forbid the insertion",
                    ));
                }
                let cells = RowCells::from_iter(parent.cells(&matched.values));
                if blanks.insert(cells.clone()) {
                    let row = self.insert(parent.table, cells, &cause);
                    self.made.insert(row);
                    child_of.insert(row, child);
                }
            }
        }
        if child_of.is_empty() {
            return Ok(false);
        }

        // These constraints know which new rows their tables could not store.
        let now = self.stage()?;
        let in_force = stage.question_on(|own| own.action != Some(Action::Leave));
        let after = check(Question {
            constraints: in_force.constraints,
            ..now.question.afresh()
        })?;
        for (broken, found) in after.constraints.iter().zip(&after.found) {
            for &row in found.items() {
                let asks_for_a_parent = broken
                    .as_reference()
                    .is_some_and(|key| key.child.0 == row.table());
                if let Some(&child) = now
                    .revised
                    .sources(row)
                    .iter()
                    .find_map(|own| child_of.get(own))
                    && !asks_for_a_parent
                {
                    let cause = format!(
                        "the new row {} breaks `{}`",
                        after.workspace.row(row),
                        broken.name()
                    );
                    return Err(stage.cannot_serve(position, child, &cause));
                }
            }
        }
        Ok(true)
    }
}
