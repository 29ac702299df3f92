//! All steps as one fix of the rows that were read.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::mender::Mender;
use crate::base::Result;
use crate::clean::cells::{CellRepair, RowPlaces};
use crate::clean::{CellChange, Fix, OpenRow};
use crate::ir::{Action, ConstraintKind, RowRef};
use crate::repair::{Question, forbids_duplicates};

impl Mender<'_> {
    /// Of the rows that have come to be identical against a key, one stays. Gives those that then lose their duplicates.
    fn remove_duplicates(&mut self) -> Result<Vec<(RowRef, usize)>> {
        let stage = self.stage()?;
        let Question {
            workspace,
            constraints,
            ..
        } = &stage.question;
        let leaves_all = self.cells.is_some_and(|options| options.evident_only);
        let mut deduplicated = Vec::new();
        for (table, relation) in workspace.relations.iter().enumerate() {
            let origins = &relation.origins;
            for row in BTreeSet::from_iter(
                origins
                    .dropped
                    .iter()
                    .map(|&(read, _)| origins.final_row(read)),
            ) {
                let row = RowRef::new(table, row);
                let Some(key) = constraints.iter().position(|own| {
                    own.action
                        .map_or(!leaves_all, |action| action != Action::Leave)
                        && forbids_duplicates(own, row, workspace)
                }) else {
                    continue;
                };
                let mut sources = stage.revised.sources(row);
                sources.sort_by_key(|source| self.revision.rows.contains_key(source));
                let cause = format!(
                    "a copy of a row that stays, against {}",
                    constraints[key].name()
                )
                .into();
                for &other in &sources[1..] {
                    self.revision.delete(other, &cause);
                }
                let repeated = &self.revision.original.relations[table].origins.repeated;
                deduplicated.extend(
                    repeated
                        .binary_search(&sources[0].row)
                        .is_ok()
                        .then_some((sources[0], key)),
                );
            }
        }
        deduplicated.sort_unstable();
        Ok(deduplicated)
    }

    fn rows_left_open(&mut self) -> Result<Vec<OpenRow>> {
        let stage = self.stage()?;
        let check = stage.check(|own| own.action == Some(Action::Leave))?;
        let mut open = std::mem::take(&mut self.open);
        for (constraint, found) in check.constraints.iter().zip(&check.found) {
            for row in BTreeSet::from_iter(found.items().iter().copied()) {
                open.push(OpenRow {
                    row: check.workspace.row(row),
                    origin: stage.question.origin(row).unwrap_or_default(),
                    constraint: constraint.name().into(),
                });
            }
        }
        Ok(open)
    }

    pub fn into_fix(mut self) -> Result<Fix> {
        let mut repair = CellRepair {
            open: self.rows_left_open()?,
            deduplicated: self.remove_duplicates()?,
            ..CellRepair::default()
        };
        let original = &self.revision.original;
        let constraints = Arc::clone(&self.question.constraints);
        let mut fix = Fix::without_changes(
            self.question.about(original),
            Arc::clone(&self.loaded.files),
        );
        let mut places = Vec::from_iter(
            (0..original.relations.len())
                .map(|table| RowPlaces::new(original, &constraints, table)),
        );
        for (&row, revised) in &self.revision.rows {
            let (table, workspace) = (row.table(), &mut fix.question.workspace);
            match (&revised.cells, self.revision.is_given(row)) {
                (None, false) => {}
                (None, true) => {
                    fix.changes.insert(row);
                    fix.causes.insert(row, Arc::clone(&revised.cause));
                    repair
                        .deleted_places
                        .insert(row, places[table].of_copies(row.row));
                }
                (Some(cells), false) => {
                    // It may look like a given row that has changed or gone.
                    workspace.tables[table].append(cells.to_vec());
                    fix.changes
                        .insert(RowRef::new(table, workspace.tables[table].len() - 1));
                }
                (Some(cells), true) if *cells == workspace.cells(row) => {}
                (Some(cells), true) => {
                    workspace.tables[table].append(cells.to_vec());
                    repair
                        .updates
                        .push((row, RowRef::new(table, workspace.tables[table].len() - 1)));
                    for origin in places[table].of_copies(row.row) {
                        for (&column, (constraint, evidence)) in &revised.cell_causes {
                            if workspace.cell(row, column) != cells[column] {
                                repair.changes.push(CellChange {
                                    row: workspace.row(row),
                                    origin: origin.clone(),
                                    column: workspace.relations[table].column_name(column),
                                    old: workspace.dictionary.value(workspace.cell(row, column)),
                                    new: workspace.dictionary.value(cells[column]),
                                    constraint: constraint.to_string(),
                                    evidence: evidence.to_string(),
                                    is_guess: false,
                                    cell: (row, column),
                                });
                            }
                        }
                    }
                }
            }
        }
        let merges = constraints
            .iter()
            .filter(|own| own.action == Some(Action::Merge));
        let merged = merges.filter_map(|own| match own.kind {
            ConstraintKind::Unique { table, .. } => Some(table),
            _ => None,
        });
        Ok(Fix {
            deduplicated: repair.deduplicated.clone(),
            cells: Some(repair),
            merged: BTreeSet::from_iter(merged).into_iter().collect(),
            overruled: self.overruled,
            undecided: self.undecided.unwrap_or_default(),
            is_given_up: self.is_given_up,
            ..fix
        })
    }
}
