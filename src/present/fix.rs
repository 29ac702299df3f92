//! What a fix changes.

use std::io;

use serde::Serialize;

use super::cells::{ChangeJson, OpenJson, OverruledJson};
use super::csv::RowRecords;
use super::json::{JsonListing, JsonObject, RepairJson};
use super::{OutputFormat, Printer, changes_as_csv};
use crate::base::escape_controls;
use crate::clean::{Fix, Tally};
use crate::formats::{csv_record, text_cell};
use crate::ir::Schema;
use crate::value::Row;

const COLUMNS: [&str; 5] = ["relation", "rows", "deleted", "inserted", "deduplicated"];

#[derive(Serialize)]
struct TallyJson {
    relation: String,
    rows: usize,
    deleted: usize,
    inserted: usize,
    deduplicated: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    changed_cells: Option<usize>,
}

fn tally_cells(name: String, tally: &Tally) -> Vec<String> {
    let counts = [
        tally.rows,
        tally.deleted,
        tally.inserted,
        tally.deduplicated,
    ];
    [name]
        .into_iter()
        .chain(counts.map(|count| count.to_string()))
        .collect()
}

impl Printer<'_> {
    /// A repair of cells also lists its changes, for which it needs `removals`.
    pub fn fix_summary(&mut self, fix: &Fix, removals: &[(Row, String, String)]) -> io::Result<()> {
        let tallies = fix.tallies();
        let header = COLUMNS.map(String::from);
        let changes = fix.cell_changes();
        match self.format {
            OutputFormat::Table => {
                let mut header = header.to_vec();
                let cells = |tally: &Tally| tally_cells(escape_controls(&tally.relation), tally);
                let mut rows = Vec::from_iter(tallies.iter().map(cells));
                if changes.is_some() {
                    self.changes_as_table(fix, removals)?;
                    header.push("changed cells".into());
                    for (row, tally) in rows.iter_mut().zip(&tallies) {
                        row.push(tally.changed_cells.to_string());
                    }
                }
                self.table(&header, &rows)?;
                if fix.is_given_up {
                    self.print("\nA true repair, not proven smallest.\n")?;
                }
                Ok(())
            }
            OutputFormat::Csv if changes.is_some() => self.print(changes_as_csv(fix, removals)),
            OutputFormat::Csv => {
                self.print(csv_record(header))?;
                for tally in &tallies {
                    self.print(csv_record(tally_cells(text_cell(&tally.relation), tally)))?;
                }
                Ok(())
            }
            OutputFormat::Json => {
                let as_json = |Tally {
                                   relation,
                                   rows,
                                   deleted,
                                   inserted,
                                   deduplicated,
                                   changed_cells,
                               }| TallyJson {
                    relation,
                    rows,
                    deleted,
                    inserted,
                    deduplicated,
                    changed_cells: changes.map(|_| changed_cells),
                };
                let object = JsonObject::new()
                    .with(
                        "relations",
                        tallies.into_iter().map(as_json).collect::<Vec<_>>(),
                    )
                    .with("proven_smallest", fix.is_proven_smallest())
                    .with("arbitrary_choices", fix.undecided().arbitrary_choices)
                    .with("lost_with_parent", fix.undecided().lost_with_parent)
                    .with("repairs", [RepairJson::new(&fix.repair(), None)]);
                let Some(changes) = changes else {
                    return self.print(object.close(true, self.unchecked));
                };
                let object = object.with(
                    "open",
                    Vec::from_iter(fix.open_rows().iter().map(OpenJson::from)),
                );
                let object = object.with(
                    "overruled",
                    Vec::from_iter(fix.overruled().iter().map(OverruledJson::from)),
                );
                let mut listing = JsonListing::open(object, "changes", self)?;
                for change in changes {
                    listing.push(&ChangeJson::from(change), self)?;
                }
                listing.close(true, self)
            }
        }
    }
}

/// The removed rows as CSV, each with its reason and where it was read.
pub(crate) fn removals_as_csv(removals: &[(Row, String, String)], relations: &[Schema]) -> String {
    let is_touched =
        |schema: &&Schema| removals.iter().any(|(row, ..)| row.relation == schema.name);
    let touched: Vec<Schema> = relations.iter().filter(is_touched).cloned().collect();
    let records = RowRecords::new(["reason", "origin"], &touched);
    let mut csv = records.header.clone();
    for (row, origin, reason) in removals {
        csv.push_str(&records.records([reason, origin], [row]));
    }
    csv
}
