//! A fix that follows the user's decisions, and each constraint's action.
//!
//! Each step looks at the rows as the earlier ones have left them, and notes its changes on the rows
//! that were read:
//!
//! 1. `merge` makes one row of each group of a key;
//! 2. `nulls` empties the cells that break a check;
//! 3. `repair` mends the constraints that have no action, by rows or by cells;
//! 4. `orphans` empties references or inserts parents, after which step 3 runs again.

mod mender;
mod merge;
mod nulls;
mod orphans;
mod outcome;
mod repair;

use std::sync::Arc;
use std::time::Instant;

use self::mender::Mender;
use super::Fix;
use crate::base::{Diagnostic, Result};
use crate::clean::{CellOptions, repair_cells};
use crate::ir::{Action, Constraint, goes_beyond_a_repair};
use crate::load::Loaded;
use crate::repair::Question;

/// The actions of the constraints that state none. Start from `default()`.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Actions {
    /// For each reference.
    pub orphans: Option<Action>,
    /// For each key and `unique`.
    pub duplicates: Option<Action>,
}

impl Actions {
    pub(crate) fn go_beyond_a_repair(self) -> bool {
        [self.orphans, self.duplicates]
            .iter()
            .flatten()
            .any(|&action| action != Action::Delete)
    }

    fn given_to(self, constraints: &[Constraint]) -> Result<Vec<Constraint>, Diagnostic> {
        let mut constraints = constraints.to_vec();
        for constraint in constraints.iter_mut().filter(|own| !own.is_set_aside) {
            let general = if constraint.is_key() {
                self.duplicates
            } else {
                constraint.as_reference().and(self.orphans)
            };
            constraint.action = constraint.action.or(general);
            if let Some(action) = general.filter(|&own| Some(own) == constraint.action) {
                action.require_fit(constraint)?;
            }
            constraint.only_deletes = constraint.action == Some(Action::Delete);
        }
        Ok(constraints)
    }
}

/// With `cells`, what has no action is mended by changing cells.
pub(crate) fn fix(
    mut question: Question,
    loaded: &Loaded,
    actions: Actions,
    cells: Option<&CellOptions>,
    deadline: Option<Instant>,
) -> Result<Fix> {
    let constraints = actions.given_to(&question.constraints)?;
    let takes_steps = loaded.decided.is_some()
        || goes_beyond_a_repair(&constraints)
        || cells.is_some()
            && (!loaded.row_preferences.is_empty()
                || constraints.iter().any(|own| own.only_deletes));
    question.constraints = constraints.into();
    let files = Arc::clone(&loaded.files);
    if !takes_steps {
        return match cells {
            Some(options) => Ok(Fix::of_cells(
                repair_cells(&question, options, Some(loaded))?,
                files,
            )),
            None => Fix::new(question, files, deadline),
        };
    }
    let mut mender = Mender::new(question, loaded, cells, deadline)?;
    mender.merge()?;
    mender.empty_checked_cells()?;
    loop {
        mender.repair()?;
        if !mender.mend_orphans()? {
            return mender.into_fix();
        }
    }
}
