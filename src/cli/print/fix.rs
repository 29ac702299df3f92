//! What a fix changes.

use anyhow::Result;

use super::{csv, json, table};
use crate::clean::{Fix, Tally};
use crate::cli::args::OutputFormat;
use crate::cli::console;
use crate::ir::{Row, Schema};

const COLUMNS: [&str; 5] = ["relation", "rows", "deleted", "inserted", "deduplicated"];

pub fn summary(fix: &Fix, format: OutputFormat) -> Result<()> {
    let tallies = fix.tallies();
    let cells = |name: fn(&str) -> String| {
        tallies.iter().map(move |tally: &Tally| {
            [name(&tally.relation)]
                .into_iter()
                .chain([tally.rows, tally.deleted, tally.inserted, tally.deduplicated].map(|count| count.to_string()))
        })
    };
    match format {
        OutputFormat::Table => {
            table::print(
                &COLUMNS.map(String::from),
                &cells(table::escape_controls).map(Vec::from_iter).collect::<Vec<_>>(),
            )?;
            console::print(if fix.is_proven_smallest() { "" } else { "\nA true repair, not proven smallest.\n" })
        }
        OutputFormat::Csv => {
            csv::print_record(COLUMNS.map(String::from)).and_then(|()| cells(csv::text).try_for_each(csv::print_record))
        }
        OutputFormat::Json => {
            let objects = cells(json::string).map(|cells| {
                format!(
                    "{{{}}}",
                    COLUMNS
                        .iter()
                        .zip(cells)
                        .map(|(key, cell)| format!("\"{key}\": {cell}"))
                        .collect::<Vec<_>>()
                        .join(", ")
                )
            });
            let (repair, relations, is_proven) = (fix.repair(), json::array(objects), fix.is_proven_smallest());
            let (delete, insert, end) =
                (json::rows(&repair.delete), json::rows(&repair.insert), json::completeness(true));
            console::print(format!(
                "{{\"relations\": {relations}, \"proven_smallest\": {is_proven}, \"repairs\": [{{\"delete\": {delete}, \"insert\": {insert}}}], {end}}}\n"
            ))
        }
    }
}

/// The removed rows as CSV, each with its reason and where it was read.
pub fn removals(removals: &[(Row, String, String)], relations: &[Schema]) -> String {
    let touched: Vec<Schema> = relations
        .iter()
        .filter(|schema| removals.iter().any(|(row, ..)| row.relation == schema.name))
        .cloned()
        .collect();
    let (records, header) = csv::RowRecords::new(["reason", "origin"], &touched);
    header
        + &removals
            .iter()
            .map(|(row, origin, reason)| records.line(&csv::text(reason), origin, Some(row)))
            .collect::<String>()
}
