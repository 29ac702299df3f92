//! What a search has changed, and why, in words.

use std::collections::BTreeSet;

use hashbrown::HashMap;

use super::places::RowPlaces;
use super::search::{CellSearch, Grounds, Reason};
use crate::base::{Result, counted};
use crate::clean::edited::EditedRow;
use crate::ir::RowRef;
use crate::table::Cell;
use crate::value::{Row, Value};

/// One cell that a repair changes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CellChange {
    /// The row as it was read.
    pub row: Row,
    /// The row's file and line or, where that does not tell it apart, also its key or position.
    pub origin: String,
    /// The column's name.
    pub column: String,
    /// The value as it was read.
    pub old: Value,
    /// The value after the repair.
    pub new: Value,
    /// The constraint that called for it.
    pub constraint: String,
    /// What speaks for the new value, for people to read.
    pub evidence: String,
    /// It is false, since only an evident value is written.
    pub is_guess: bool,
    /// The given row, and the column's position.
    pub(crate) cell: (RowRef, usize),
}

/// A row that still breaks a constraint, since no change is evident.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OpenRow {
    /// The row after the evident changes.
    pub row: Row,
    /// As in [`CellChange`].
    pub origin: String,
    /// The constraint's label or, without one, its text.
    pub constraint: String,
}

#[derive(Default)]
pub(crate) struct CellRepair {
    pub open: Vec<OpenRow>,
    /// The place of each copy of the deleted rows.
    pub deleted_places: HashMap<RowRef, Vec<String>>,
    /// By relation, row and column, and once for each copy of the row.
    pub changes: Vec<CellChange>,
    /// Each given row that changes, and what it becomes.
    pub updates: Vec<(RowRef, RowRef)>,
    /// The deleted rows and the inserted ones, each with its constraint.
    pub whole_rows: Vec<(RowRef, usize)>,
    /// The rows that stay, though a key forbids their duplicates; each with that key.
    pub deduplicated: Vec<(RowRef, usize)>,
}

impl CellSearch<'_> {
    pub(super) fn outcome(&mut self) -> Result<CellRepair> {
        let loaded = self.instance.workspace.loaded.clone();
        let constraints = self.instance.constraints;
        let tables = 0..loaded.relations.len();
        let mut places =
            Vec::from_iter(tables.map(|table| RowPlaces::new(&loaded, constraints, table)));
        let mut places_of = |row: RowRef| places[row.table()].of_copies(row.row);
        let mut repair = CellRepair::default();
        for (row, history) in self.histories.clone() {
            match (history.origin, self.instance.place(row)) {
                (Some(old), Some(new)) if old != new => {
                    repair.updates.push((old, new));
                    for origin in places_of(old) {
                        for column in self.changed_columns(row) {
                            let change = self.described(
                                (row, origin.clone()),
                                column,
                                history.reasons[&column],
                            );
                            repair.changes.push(change);
                        }
                    }
                }
                (Some(whole), None) | (None, Some(whole)) => {
                    let constraint = history
                        .rule
                        .map(|rule| self.instance.rules[rule].constraint);
                    repair
                        .whole_rows
                        .extend(constraint.map(|constraint| (whole, constraint)));
                    if history.origin.is_some() {
                        repair.deleted_places.insert(whole, places_of(whole));
                    }
                }
                _ => {}
            }
        }
        repair.deduplicated = self.forbidden_duplicates();
        if self.options.is_evident_only {
            let mut open: BTreeSet<(RowRef, usize)> = repair.deduplicated.drain(..).collect();
            for (row, rule) in self.instance.suspects()? {
                open.insert((row.0, self.instance.rules[rule].constraint));
            }
            for (row, constraint) in open {
                let now = self.instance.place(EditedRow(row)).unwrap_or(row);
                repair
                    .open
                    .extend(places_of(row).into_iter().map(|origin| OpenRow {
                        row: self.instance.workspace.row(now),
                        origin,
                        constraint: constraints[constraint].name().into(),
                    }));
            }
        }
        Ok(repair)
    }

    /// The rows that an input repeats against a key, each with that key.
    fn forbidden_duplicates(&self) -> Vec<(RowRef, usize)> {
        let mut found = Vec::new();
        for (table, relation) in self.instance.workspace.relations.iter().enumerate() {
            for &row in &relation.origins.repeated {
                let row = RowRef::new(table, row);
                let mut constraints = self.instance.constraints.iter();
                if let Some(place) = self.instance.place(EditedRow(row))
                    && let Some(key) =
                        constraints.position(|own| self.instance.forbids_duplicates(own, place))
                {
                    found.push((row, key));
                }
            }
        }
        found
    }

    fn described(
        &mut self,
        (row, origin): (EditedRow, String),
        column: usize,
        reason: Reason,
    ) -> CellChange {
        let cells = self.cells(row);
        let old = self.instance.workspace.cell(row.0, column);
        let agreement = self.agreement(row, &cells, reason.rule);
        let evidence = match reason.evidence {
            Grounds::Agreement | Grounds::Fill => agreement,
            Grounds::Misspelling => {
                let values = self.values((row.table(), column));
                let [old, new] = [old, cells[column]].map(|value| values.count(value));
                let cause = if new > 2 * old {
                    format!("{new} rows of the column have it, and {old} the old spelling")
                } else {
                    "the old value looks like a misspelling of it".into()
                };
                format!("{agreement}; {cause}")
            }
            Grounds::Legacy => "a deleted row with the same key had it".into(),
            Grounds::Spelling => "the one fitting value that is spelled nearly the same".into(),
            Grounds::Lacking => "no value is evident".into(),
        };
        let workspace = &self.instance.workspace;
        let relation = &workspace.relations[row.table()];
        CellChange {
            row: workspace.row(row.0),
            origin,
            column: relation.column_name(column),
            old: workspace.dictionary.value(old),
            new: workspace.dictionary.value(cells[column]),
            constraint: self.constraint_of(reason.rule).name().into(),
            evidence,
            is_guess: false,
            cell: (row.0, column),
        }
    }

    /// How many given rows agree with the row, as it is now, under a dependency.
    fn agreement(&mut self, row: EditedRow, cells: &[Cell], rule: usize) -> String {
        let dependencies = self.dependencies(row.table());
        let Some(dependency) = dependencies.iter().find(|own| own.rule == rule) else {
            return String::new();
        };
        let value = cells[dependency.dependent];
        let (votes, rows) = match self.instance.group(rule, cells) {
            Some(group) => (group.given_votes(value), group.given_rows),
            None => Default::default(),
        };
        if votes.rows == 0 {
            return "other rows agreed once they were mended".into();
        }
        let relation = &self.instance.workspace.relations[row.table()];
        let key: Vec<String> = dependency
            .key
            .iter()
            .map(|&column| relation.column_name(column))
            .collect();
        let trusted = if votes.trusted > 0 {
            format!(", {} trusted", votes.trusted)
        } else {
            String::new()
        };
        format!(
            "{} of {} with this {} had this {}{trusted}",
            votes.rows,
            counted(rows as usize, "row"),
            key.join(" and "),
            relation.column_name(dependency.dependent)
        )
    }
}
