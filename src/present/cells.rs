//! The cells that a fix changes, each with its evidence.

use std::io;

use serde::Serialize;

use super::Printer;
use super::json::Json;
use super::table::table_cell;
use crate::base::escape_controls;
use crate::clean::{CellChange, Fix, OpenRow, Overruled};
use crate::formats::{CHANGE_COLUMNS, csv_record, value_cell};
use crate::value::{Row, Value};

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

#[derive(Serialize)]
pub(super) struct OverruledJson<'a> {
    relation: &'a str,
    origin: &'a str,
    column: &'a str,
    lost: Json<&'a Value>,
    kept: Json<&'a Value>,
    constraint: &'a str,
}

impl<'a> From<&'a Overruled> for OverruledJson<'a> {
    fn from(own: &'a Overruled) -> Self {
        Self {
            relation: &own.row.relation,
            origin: &own.origin,
            column: &own.column,
            lost: Json(&own.lost),
            kept: Json(&own.kept),
            constraint: &own.constraint,
        }
    }
}

#[derive(Serialize)]
pub(super) struct OpenJson<'a> {
    relation: &'a str,
    origin: &'a str,
    values: Json<&'a [Value]>,
    constraint: &'a str,
}

impl<'a> From<&'a OpenRow> for OpenJson<'a> {
    fn from(open: &'a OpenRow) -> Self {
        Self {
            relation: &open.row.relation,
            origin: &open.origin,
            values: Json(&open.row.values),
            constraint: &open.constraint,
        }
    }
}

/// The changed cells, and after them the deleted and the inserted rows, the overruled values and the open rows. A row is a fact in one cell.
pub(crate) fn change_lines(
    fix: &Fix,
    removals: &[(Row, String, String)],
) -> Vec<[Value; CHANGE_COLUMNS.len()]> {
    let line = |cells: [&str; CHANGE_COLUMNS.len()]| {
        cells.map(|cell| {
            if cell.is_empty() {
                Value::Null
            } else {
                cell.into()
            }
        })
    };
    let mut lines = Vec::new();
    for change in fix.cell_changes().unwrap_or_default() {
        lines.push([
            "update".into(),
            change.row.relation.as_str().into(),
            change.origin.as_str().into(),
            change.column.as_str().into(),
            change.old.clone(),
            change.new.clone(),
            change.constraint.as_str().into(),
            change.evidence.as_str().into(),
        ]);
    }
    for (row, origin, reason) in removals {
        lines.push(line([
            "delete",
            &row.relation,
            origin,
            "",
            &row.to_string(),
            "",
            reason,
            "",
        ]));
    }
    for row in fix.repair().insert {
        lines.push(line([
            "insert",
            &row.relation,
            "",
            "",
            "",
            &row.to_string(),
            "",
            "",
        ]));
    }
    for own in fix.overruled() {
        let mut cells = line([
            "overruled",
            &own.row.relation,
            &own.origin,
            &own.column,
            "",
            "",
            &own.constraint,
            "",
        ]);
        (cells[4], cells[5]) = (own.lost.clone(), own.kept.clone());
        lines.push(cells);
    }
    for OpenRow {
        row,
        origin,
        constraint,
    } in fix.open_rows()
    {
        lines.push(line([
            "open",
            &row.relation,
            origin,
            "",
            &row.to_string(),
            "",
            constraint,
            "",
        ]));
    }
    lines
}

pub(crate) fn changes_as_csv(fix: &Fix, removals: &[(Row, String, String)]) -> String {
    let mut csv = csv_record(CHANGE_COLUMNS.map(String::from));
    for line in change_lines(fix, removals) {
        csv += &csv_record(line.iter().map(value_cell));
    }
    csv
}

impl Printer<'_> {
    pub(super) fn changes_as_table(
        &mut self,
        fix: &Fix,
        removals: &[(Row, String, String)],
    ) -> io::Result<()> {
        let changes = fix.cell_changes().unwrap_or_default();
        let insertions = &fix.repair().insert;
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
        let overruled = |own: &Overruled| {
            vec![
                escape_controls(&own.origin),
                escape_controls(&own.column),
                table_cell(&own.lost),
                table_cell(&own.kept),
            ]
        };
        if !fix.overruled().is_empty() {
            let header = ["at", "column", "overruled", "by"].map(String::from);
            self.table(
                &header,
                &Vec::from_iter(fix.overruled().iter().map(overruled)),
            )?;
            self.print("\n")?;
        }
        for (row, origin, reason) in removals {
            self.print(escape_controls(&format!("- {row}  [{origin}], {reason}")) + "\n")?;
        }
        for row in insertions {
            self.print(format!("+ {row}\n"))?;
        }
        for OpenRow {
            row,
            origin,
            constraint,
        } in fix.open_rows()
        {
            self.print(escape_controls(&format!("open: {row}  [{origin}], {constraint}")) + "\n")?;
        }
        self.print(
            if removals.is_empty() && insertions.is_empty() && fix.open_rows().is_empty() {
                ""
            } else {
                "\n"
            },
        )
    }
}
