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
    // A variant is shown with the values that it takes, at the place of its row.
    let variant = conflicts
        .value_choices()
        .and_then(|choices| choices.variant(row));
    Ok(CitedRow {
        origin: question.origin(variant.map_or(row, |variant| variant.source)),
        row: question.workspace.row(row),
        standing: Some(standing_of_row(row, conflicts, &question.workspace)?),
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

    /// The rows with each variant's given row in its place, and the components of the variants' options.
    fn behind_variants(&self, rows: &[RowRef]) -> (Vec<RowRef>, Vec<u32>) {
        let (mut given, mut components) = (Vec::new(), Vec::new());
        for &row in rows {
            let variant = self
                .conflicts
                .value_choices()
                .and_then(|own| own.variant(row));
            given.push(variant.as_ref().map_or(row, |variant| variant.source));
            for &option in variant.iter().flat_map(|variant| variant.kept_options()) {
                components.push(self.conflicts.locate(option).0);
            }
        }
        (given, components.into_iter().unique().collect())
    }

    /// Each dependency that has options in the component, with a row for each option.
    fn options(&self, component: u32) -> Vec<(usize, Vec<RowRef>)> {
        let Some(choices) = self.conflicts.value_choices() else {
            return Vec::new();
        };
        let atoms = self.conflicts.atoms_of(component as usize).iter();
        let options = atoms
            .filter_map(|&atom| choices.option(atom))
            .into_group_map();
        options.into_iter().sorted().collect()
    }

    /// The conflicts behind the rows, and whether they are all.
    pub fn of_rows(&self, rows: &[RowRef]) -> (Vec<CitedConflict>, bool) {
        let (rows, components) = self.behind_variants(rows);
        let chosen = components
            .into_iter()
            .take(MAX_CONFLICTS + 1)
            .flat_map(|own| self.options(own));
        let mut found = Vec::from_iter(chosen);
        found.extend(self.causes.behind(&rows, MAX_CONFLICTS + 1));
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
        let mut rows = Vec::from_iter(atoms.iter().filter_map(|&atom| self.conflicts.row(atom)));
        let mut found = self.causes.behind(&rows, MAX_CONFLICTS);
        for (constraint, options) in self.options(component) {
            rows.extend(&options);
            found.push((constraint, options));
        }
        let constraints = found.iter().map(|(constraint, _)| *constraint).unique();
        self.conflict(&Vec::from_iter(constraints), &rows)
    }
}
