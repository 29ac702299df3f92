//! Repairs that change cells and keep the rows.
//!
//! Which cell is wrong is a matter of evidence, so this is a greedy search and no logic program. It
//! still ends in a consistent instance, from which no single change can be taken back:
//!
//! 1. `agreement` gives outvoted cells the values that the other rows of their groups have;
//! 2. `forced` ends each violation that is left, by the mildest change that does;
//! 3. `take_back` undoes each change that the later ones have made needless.

mod agreement;
mod alignment;
mod changes;
mod forced;
mod judged;
mod options;
mod search;
mod spelling;
mod take_back;
mod values;
mod verify;

pub use self::changes::CellChange;
pub(crate) use self::changes::CellRepair;
pub(crate) use self::judged::{Judgement, Judging};
pub use self::options::CellOptions;
use self::options::ResolvedCellOptions;
use self::search::CellSearch;
pub(crate) use self::verify::verify_cells;
use crate::ir::{ConstraintKind, Result};
use crate::repair::{Check, Question};

/// The repair, and the question with the rows that it makes.
pub(crate) fn repair_cells(
    question: &Question,
    options: &CellOptions,
    judging: &Judging,
) -> Result<(CellRepair, Question)> {
    let options = ResolvedCellOptions::new(options, question)?;
    question.workspace.context.monitor().begin("mending cells");
    judging.attempt(question, &options, |search| {
        search.make_consistent()?;
        search.take_back()?;
        if options.fills {
            search.fill()?;
            search.take_back()?;
        }
        assert!(
            search.instance.suspects()?.is_empty(),
            "taking back and filling cause no violation"
        );
        Ok(search.outcome())
    })
}

/// Under a denial of several rows, each change that is tried may have to look at a whole table.
pub(crate) fn is_quick_to_mend(check: &Check) -> bool {
    const MAX_ROWS_LOOKED_AT: usize = 100_000_000;
    let rows = check.workspace.given_rows().count();
    let needs_scans = |position: &usize| {
        let constraint = &check.constraints[*position];
        check.dependents[*position].is_empty()
            && constraint.kind == ConstraintKind::Other
            && constraint
                .rules
                .iter()
                .any(|rule| rule.body.atoms.len() > 1)
    };
    (0..check.found.len())
        .filter(needs_scans)
        .map(|position| check.found[position].len() * rows)
        .sum::<usize>()
        <= MAX_ROWS_LOOKED_AT
}

impl CellSearch<'_> {
    fn make_consistent(&mut self) -> Result<()> {
        loop {
            let suspects = self.instance.suspects()?;
            if suspects.is_empty() {
                return Ok(());
            }
            if !self.follow_agreement(&suspects)? {
                self.force(&suspects)?;
            }
        }
    }
}
