//! The cells that a fix changes, each with its evidence.

use std::io;

use serde::Serialize;

use super::Printer;
use super::json::Json;
use super::table::table_cell;
use crate::clean::CellChange;
use crate::formats::{csv_record, text_cell, value_cell};
use crate::ir::{Row, Value, escape_controls};

#[derive(Serialize)]
pub(super) struct ChangeJson<'a> {
    relation: &'a str,
    origin: &'a str,
    column: &'a str,
    old: Json<&'a Value>,
    new: Json<&'a Value>,
    constraint: &'a str,
    evidence: &'a str,
    guess: bool,
}

impl<'a> From<&'a CellChange> for ChangeJson<'a> {
    fn from(change: &'a CellChange) -> Self {
        Self {
            relation: &change.row.relation,
            origin: &change.origin,
            column: &change.column,
            old: Json(&change.old),
            new: Json(&change.new),
            constraint: &change.constraint,
            evidence: &change.evidence,
            guess: change.is_guess,
        }
    }
}

/// The changed cells, and after them the deleted and the inserted rows, each as a fact in one cell.
pub(crate) fn changes_as_csv(
    changes: &[CellChange],
    removals: &[(Row, String, String)],
    insertions: &[Row],
) -> String {
    let mut csv = csv_record(
        [
            "change",
            "relation",
            "origin",
            "column",
            "old",
            "new",
            "constraint",
            "evidence",
        ]
        .map(String::from),
    );
    for change in changes {
        let [relation, origin, column, constraint, evidence] = [
            &change.row.relation,
            &change.origin,
            &change.column,
            &change.constraint,
            &change.evidence,
        ]
        .map(|text| text_cell(text));
        csv += &csv_record([
            "update".into(),
            relation,
            origin,
            column,
            value_cell(&change.old),
            value_cell(&change.new),
            constraint,
            evidence,
        ]);
    }
    let record = |cells: [&str; 8]| {
        csv_record(cells.map(|cell| {
            if cell.is_empty() {
                String::new()
            } else {
                text_cell(cell)
            }
        }))
    };
    for (row, origin, reason) in removals {
        csv += &record([
            "delete",
            &row.relation,
            origin,
            "",
            &row.to_string(),
            "",
            reason,
            "",
        ]);
    }
    for row in insertions {
        csv += &record([
            "insert",
            &row.relation,
            "",
            "",
            "",
            &row.to_string(),
            "",
            "",
        ]);
    }
    csv
}

impl Printer<'_> {
    pub(super) fn changes_as_table(
        &mut self,
        changes: &[CellChange],
        removals: &[(Row, String, String)],
        insertions: &[Row],
    ) -> io::Result<()> {
        let line = |change: &CellChange| {
            vec![
                escape_controls(&change.origin),
                escape_controls(&change.column),
                table_cell(&change.old),
                table_cell(&change.new),
                escape_controls(&change.evidence),
                escape_controls(&change.constraint),
            ]
        };
        if !changes.is_empty() {
            self.table(
                &["at", "column", "old", "new", "evidence", "constraint"].map(String::from),
                &changes.iter().map(line).collect::<Vec<_>>(),
            )?;
            self.print("\n")?;
        }
        for (row, origin, reason) in removals {
            self.print(escape_controls(&format!("- {row}  [{origin}], {reason}")) + "\n")?;
        }
        for row in insertions {
            self.print(format!("+ {row}\n"))?;
        }
        self.print(if removals.is_empty() && insertions.is_empty() {
            ""
        } else {
            "\n"
        })
    }
}
