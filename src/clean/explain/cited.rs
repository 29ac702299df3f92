//! Rows and conflicts, as an explanation names them.

use itertools::Itertools;

use crate::base::Result;
use crate::ir::RowRef;
use crate::repair::{Causes, Conflicts, Question};
use crate::solve::{Standing, standing_of_row};
use crate::value::{Row, Value};

pub(crate) const MAX_CONFLICTS: usize = 20;
const MAX_ROWS_OF_A_CONFLICT: usize = 50;

pub(crate) struct CitedRow {
    pub row: Row,
    /// None for a row that is not in the data.
    pub origin: Option<String>,
    pub standing: Option<Standing>,
}

pub(crate) struct CitedConflict {
    pub constraint: String,
    pub rows: Vec<CitedRow>,
    pub left_out: usize,
    pub weight: Option<ConflictWeight>,
}

/// What one conflict accounts for.
pub(crate) struct ConflictWeight {
    pub lines: usize,
    /// Each range that it bears on, and how far it alone can move that.
    pub moves: Vec<(String, Value)>,
}

pub(super) fn cite(row: RowRef, question: &Question) -> CitedRow {
    CitedRow {
        row: question.workspace.row(row),
        origin: question.origin(row),
        standing: None,
    }
}

pub(super) fn judge(row: RowRef, conflicts: &Conflicts, question: &Question) -> Result<CitedRow> {
    Ok(CitedRow {
        standing: Some(standing_of_row(row, conflicts, &question.workspace)?),
        ..cite(row, question)
    })
}

pub(super) struct ConflictCiter<'a> {
    conflicts: &'a Conflicts,
    causes: Causes,
    /// The question without the rows that its query has added. Its candidates have the same numbers.
    question: Question,
}

impl<'a> ConflictCiter<'a> {
    pub fn new(conflicts: &'a Conflicts, question: &Question) -> Result<Self> {
        let mut question = question.afresh();
        let causes = Causes::find(&question.constraints, &mut question.workspace)?;
        Ok(Self {
            conflicts,
            causes,
            question,
        })
    }

    fn conflict(&self, constraints: &[usize], rows: &[RowRef]) -> CitedConflict {
        let mut names = constraints
            .iter()
            .map(|&constraint| self.question.constraints[constraint].name());
        let shown = rows.iter().take(MAX_ROWS_OF_A_CONFLICT);
        CitedConflict {
            constraint: names.join("; "),
            rows: shown.map(|&row| cite(row, &self.question)).collect(),
            left_out: rows.len().saturating_sub(MAX_ROWS_OF_A_CONFLICT),
            weight: None,
        }
    }

    /// The conflicts behind the rows, and whether they are all.
    pub fn of_rows(&self, rows: &[RowRef]) -> (Vec<CitedConflict>, bool) {
        let mut found = self.causes.behind(rows, MAX_CONFLICTS + 1);
        let is_whole = self.question.unchecked.is_empty()
            && found.len() <= MAX_CONFLICTS
            && found
                .iter()
                .all(|(_, rows)| rows.len() <= MAX_ROWS_OF_A_CONFLICT);
        found.truncate(MAX_CONFLICTS);
        let mut cited = Vec::new();
        for (constraint, mut members) in found {
            members.sort_by_key(|row| (!rows.contains(row), *row));
            cited.push(self.conflict(&[constraint], &members));
        }
        (cited, is_whole)
    }

    /// All conflicts of a component as one. The rows that break a constraint themselves come first.
    pub fn of_component(&self, component: u32) -> CitedConflict {
        let atoms = self.conflicts.atoms_of(component as usize);
        let rows = Vec::from_iter(atoms.iter().filter_map(|&atom| self.conflicts.row(atom)));
        let found = self.causes.behind(&rows, MAX_CONFLICTS);
        let constraints = found.iter().map(|(constraint, _)| *constraint).unique();
        self.conflict(&Vec::from_iter(constraints), &rows)
    }
}
