//! Repairs, and their number.

use anyhow::Result;

use super::counted;
use super::csv::RowRecords;
use super::json::{self, JsonListing};
use crate::cli::args::{OutputFormat, QuestionArgs};
use crate::cli::console::{self, DELETED, INSERTED, STRONG};
use crate::ir::{Error, Repair, Row, Schema};

const OPENING: &str = "\"repairs\"";

pub fn expect(question: &QuestionArgs) {
    match question.format {
        OutputFormat::Json if question.count => console::expect("{\"count\": null, \"complete\": false}\n"),
        format => expect_listing(format),
    }
}

pub fn expect_listing(format: OutputFormat) {
    if format == OutputFormat::Json {
        JsonListing::expect(OPENING);
    }
}

pub fn print_count(count: &str, format: OutputFormat) -> Result<()> {
    console::print(match format {
        OutputFormat::Table => format!("{count}\n"),
        OutputFormat::Csv => format!("count\n{count}\n"),
        OutputFormat::Json => format!("{{\"count\": \"{count}\", {}}}\n", json::completeness(true)),
    })
}

enum RepairPrinter {
    Table,
    Csv(RowRecords),
    Json(JsonListing),
}

/// `rows` is the whole database if `--full` asks for instances. `are_all` is false if more repairs
/// exist than the iterator has.
pub fn print(
    mut repairs: impl Iterator<Item = Result<Repair, Error>>,
    are_all: bool,
    (relations, rows): (&[Schema], Option<&[Row]>),
    question: &QuestionArgs,
) -> Result<()> {
    let mut printer = match question.format {
        OutputFormat::Table => RepairPrinter::Table,
        OutputFormat::Csv => RepairPrinter::Csv(RowRecords::open(["repair", "change"], relations)?),
        OutputFormat::Json => RepairPrinter::Json(JsonListing::open(OPENING)?),
    };
    let mut listed = 0;
    for repair in repairs.by_ref().take(question.most_repairs()) {
        let repair = repair?;
        let instance = rows.map(|rows| repair.apply(rows));
        listed += 1;
        match &mut printer {
            RepairPrinter::Table => console::print(as_text(listed, &repair, instance.as_deref()))?,
            RepairPrinter::Csv(records) => print_records(records, listed, &repair, instance.as_deref())?,
            RepairPrinter::Json(listing) => {
                let instance = instance.map(|rows| format!(", \"instance\": {}", json::rows(rows))).unwrap_or_default();
                let (delete, insert) = (json::rows(&repair.delete), json::rows(&repair.insert));
                listing.push(&format!("{{\"delete\": {delete}, \"insert\": {insert}{instance}}}"))?;
            }
        }
    }
    let has_more = repairs.next().transpose()?.is_some();
    if let RepairPrinter::Json(listing) = printer {
        return listing.close(are_all && !has_more);
    }
    console::finish()?;
    if has_more {
        console::warning(format!(
            "incomplete: there are more than {}; -n 0 lists all, and --count counts them",
            counted(listed, "repair")
        ));
    } else if !are_all {
        console::warning("incomplete: the solver did not print all its models");
    } else if question.format == OutputFormat::Table {
        console::summary(counted(listed, "repair"));
    }
    Ok(())
}

/// A line for each deletion and insertion.
pub fn changes(repair: &Repair) -> String {
    let deleted = repair.delete.iter().map(|row| console::styled(DELETED, format_args!("  - {row}")));
    let inserted = repair.insert.iter().map(|row| console::styled(INSERTED, format_args!("  + {row}")));
    deleted.chain(inserted).map(|line| line + "\n").collect()
}

fn as_text(number: usize, repair: &Repair, instance: Option<&[&Row]>) -> String {
    let sizes = [("delete", repair.delete.len()), ("insert", repair.insert.len())];
    let sizes: Vec<String> = sizes
        .iter()
        .filter(|(_, size)| *size > 0)
        .map(|(verb, size)| format!("{verb} {}", counted(*size, "row")))
        .collect();
    let sizes = if sizes.is_empty() { "no change, the data is consistent".into() } else { sizes.join(", ") };
    let rows = instance.map_or_else(|| changes(repair), |rows| rows.iter().map(|row| format!("  {row}.\n")).collect());
    format!(
        "{}{}\n{rows}",
        if number > 1 { "\n" } else { "" },
        console::styled(STRONG, format_args!("Repair {number}: {sizes}"))
    )
}

fn print_records(records: &RowRecords, number: usize, repair: &Repair, instance: Option<&[&Row]>) -> Result<()> {
    let labelled: Vec<(&str, &Row)> = match instance {
        Some(rows) => rows
            .iter()
            .map(|&row| (if repair.insert.binary_search(row).is_ok() { "insert" } else { "keep" }, row))
            .collect(),
        None => repair
            .delete
            .iter()
            .map(|row| ("delete", row))
            .chain(repair.insert.iter().map(|row| ("insert", row)))
            .collect(),
    };
    if labelled.is_empty() {
        records.print(number, "none", None)?;
    }
    labelled.into_iter().try_for_each(|(label, row)| records.print(number, label, Some(row)))
}
