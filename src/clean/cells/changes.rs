//! What a search has changed, and why, in words.

use super::CellSearch;
use super::search::{Grounds, Reason};
use crate::engine::EditedRow;
use crate::ir::{Cell, Row, RowRef, Value, counted};

/// One cell that a repair changes.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct CellChange {
    /// The row as it was read.
    pub row: Row,
    /// The row's file and line or, where it has no line, its input and key.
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

#[derive(Default)]
pub(crate) struct CellRepair {
    /// By relation, row and column.
    pub changes: Vec<CellChange>,
    /// Each given row that changes, and what it becomes, in the order in which they last did.
    pub updates: Vec<(RowRef, RowRef)>,
    /// The deleted rows and the inserted ones, each with its constraint.
    pub whole_rows: Vec<(RowRef, usize)>,
    /// The rows that stay, though a key forbids their duplicates; each with that key.
    pub deduplicated: Vec<(RowRef, usize)>,
}

impl CellSearch<'_> {
    pub(super) fn outcome(&mut self) -> CellRepair {
        let mut repair = CellRepair::default();
        for (row, history) in self.histories.clone() {
            match (history.origin, self.instance.place(row)) {
                (Some(old), Some(new)) => {
                    repair.updates.extend((old != new).then_some((old, new)));
                    for column in self.changed_columns(row) {
                        repair
                            .changes
                            .push(self.described(row, column, history.reasons[&column]));
                    }
                }
                (Some(whole), None) | (None, Some(whole)) => repair.whole_rows.extend(
                    history
                        .rule
                        .map(|rule| (whole, self.instance.rules[rule].constraint)),
                ),
                (None, None) => {}
            }
        }
        repair
            .updates
            .sort_by_key(|&(old, _)| self.histories[&EditedRow(old)].step);
        for (table, relation) in self.instance.workspace.relations.iter().enumerate() {
            for row in relation
                .origins
                .repeated
                .iter()
                .map(|&row| RowRef::new(table, row))
            {
                let key = self.instance.place(EditedRow(row)).and_then(|place| {
                    self.instance
                        .constraints
                        .iter()
                        .position(|constraint| self.instance.forbids_duplicates(constraint, place))
                });
                repair.deduplicated.extend(key.map(|key| (row, key)));
            }
        }
        repair
    }

    fn described(&mut self, row: EditedRow, column: usize, reason: Reason) -> CellChange {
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
                    "other cells of the column have the same misspelling".into()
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
            origin: workspace
                .loaded
                .origin(row.0, self.instance.constraints)
                .unwrap_or_default(),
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
        let (votes, rows) = self
            .instance
            .group(rule, cells)
            .map(|group| {
                (
                    group.given_votes(cells[dependency.dependent]),
                    group.given_rows,
                )
            })
            .unwrap_or_default();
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
