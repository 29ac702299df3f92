//! Repairs that change cells and keep the rows.
//!
//! Which cell is wrong is a matter of evidence, so this is no logic program. It still ends in a
//! consistent instance, from which no single change can be taken back:
//!
//! 1. `agreement` and `single_row` write the values that the evidence singles out;
//! 2. `forced` ends each violation that is left, by a null, a blank parent or a deletion;
//! 3. `take_back` undoes each change that the later ones have made needless;
//! 4. `fill`, if it is asked for, gives nulls the values that are determined for them.

mod agreement;
mod alignment;
mod belief;
mod changes;
mod corroboration;
mod explanations;
mod fill;
mod forced;
mod judged;
mod ledger;
mod listed;
mod options;
mod places;
mod search;
mod single_row;
mod spelling;
mod take_back;
mod values;
mod verify;

use std::collections::BTreeSet;

use self::judged::judged_search;
use self::options::ResolvedCellOptions;
use self::search::CellSearch;
use super::edited::EditedRow;
use crate::base::Result;
use crate::ir::ConstraintKind;
use crate::load::Loaded;
use crate::repair::{Check, Question};

pub(crate) use self::changes::CellRepair;
pub use self::changes::{CellChange, OpenRow};
pub use self::options::CellOptions;
pub(crate) use self::options::Protection;
pub(crate) use self::places::RowPlaces;
pub(crate) use self::spelling::is_misspelling;
pub(crate) use self::verify::verify_cells;

/// The repair, and the question with the rows that it makes.
pub(crate) fn repair_cells(
    question: &Question,
    options: &CellOptions,
    source: Option<&Loaded>,
) -> Result<(CellRepair, Question)> {
    let options = ResolvedCellOptions::new(options, question)?;
    question.workspace.context.monitor().begin("mending cells");
    judged_search(source, question, &options, |search| {
        let suspects = search.follow_evidence()?;
        if !options.is_evident_only {
            search.make_consistent(suspects)?;
        }
        search.take_back()?;
        if options.fills {
            search.fill()?;
            search.take_back()?;
        }
        assert!(
            options.is_evident_only || search.instance.suspects()?.is_empty(),
            "taking back and filling cause no violation"
        );
        search.outcome()
    })
}

/// Under a denial of several rows, each change that is tried may have to look at a whole table.
pub(crate) fn is_quick_to_mend(check: &Check) -> bool {
    const MAX_ROWS_LOOKED_AT: usize = 100_000_000;
    let rows = check.workspace.given_rows().count();
    let needs_scans = |position: &usize| {
        let constraint = &check.constraints[*position];
        let mut rules = constraint.rules.iter();
        check.dependents[*position].is_empty()
            && constraint.kind == ConstraintKind::Other
            && rules.any(|rule| rule.body.atoms.len() > 1)
    };
    (0..check.found.len())
        .filter(needs_scans)
        .map(|position| check.found[position].len() * rows)
        .sum::<usize>()
        <= MAX_ROWS_LOOKED_AT
}

impl CellSearch<'_> {
    /// Writes the evident values, and gives the rows that are still in a violation.
    fn follow_evidence(&mut self) -> Result<SuspectRows> {
        loop {
            let suspects = self.instance.suspects()?;
            if !self.follow_agreement(&suspects)? && !self.follow_single_rows(&suspects)? {
                return Ok(suspects);
            }
        }
    }

    /// No evidence is weighed from here on, since a null could break a tie.
    fn make_consistent(&mut self, mut suspects: SuspectRows) -> Result<()> {
        while !suspects.is_empty() {
            self.force(&suspects)?;
            suspects = self.instance.suspects()?;
        }
        Ok(())
    }
}

/// Rows, each with a rule that it breaks.
type SuspectRows = BTreeSet<(EditedRow, usize)>;
