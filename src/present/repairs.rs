//! Repairs, and their number.

use std::io;

use anstyle::{AnsiColor, Style};

use super::csv::RowRecords;
use super::json::{JsonListing, JsonObject, RepairJson};
use super::{OutputFormat, Printer, STRONG, counted_in_groups};
use crate::ir::{Repair, Schema};
use crate::value::Row;

const DELETED: Style = AnsiColor::Red.on_default();
const INSERTED: Style = AnsiColor::Green.on_default();

/// A list of repairs that is being printed.
pub(crate) struct RepairListing<'a> {
    layout: RepairLayout,
    /// All rows of the data, if each repair is to be printed as a whole instance.
    rows: Option<&'a [Row]>,
    pub listed: usize,
}

enum RepairLayout {
    Text,
    Csv(RowRecords),
    Json(JsonListing),
}

impl<'a> RepairListing<'a> {
    pub fn open(
        relations: &[Schema],
        rows: Option<&'a [Row]>,
        printer: &mut Printer,
    ) -> io::Result<Self> {
        let layout = match printer.format {
            OutputFormat::Table => RepairLayout::Text,
            OutputFormat::Csv => {
                let records = RowRecords::new(["repair", "change"], relations);
                printer.print(&records.header)?;
                RepairLayout::Csv(records)
            }
            OutputFormat::Json => {
                RepairLayout::Json(JsonListing::open(JsonObject::new(), "repairs", printer)?)
            }
        };
        Ok(Self {
            layout,
            rows,
            listed: 0,
        })
    }

    pub fn push(&mut self, repair: &Repair, printer: &mut Printer) -> io::Result<()> {
        let instance = self.rows.map(|rows| repair.apply(rows));
        let instance = instance.as_deref();
        self.listed += 1;
        match &mut self.layout {
            RepairLayout::Text => printer.repair_as_text(self.listed, repair, instance),
            RepairLayout::Csv(records) => {
                printer.repair_as_csv(records, self.listed, repair, instance)
            }
            RepairLayout::Json(listing) => {
                listing.push(&RepairJson::new(repair, instance), printer)
            }
        }
    }

    pub fn close(self, is_whole: bool, printer: &mut Printer) -> io::Result<()> {
        match self.layout {
            RepairLayout::Json(listing) => listing.close(is_whole, printer),
            RepairLayout::Text | RepairLayout::Csv(_) => Ok(()),
        }
    }
}

impl Printer<'_> {
    /// In JSON the count is a text, since most readers would round a number of its size.
    pub fn count(&mut self, count: &str) -> io::Result<()> {
        self.print(match self.format {
            OutputFormat::Table => format!("{count}\n"),
            OutputFormat::Csv => format!("count\n{count}\n"),
            OutputFormat::Json => JsonObject::new()
                .with("count", count)
                .close(true, self.unchecked),
        })
    }

    fn repair_as_text(
        &mut self,
        number: usize,
        repair: &Repair,
        instance: Option<&[&Row]>,
    ) -> io::Result<()> {
        let deletions = counted_in_groups(repair.delete.len(), "row");
        let insertions = counted_in_groups(repair.insert.len(), "row");
        let sizes = match (repair.delete.len(), repair.insert.len()) {
            (0, 0) => "no change, the data is consistent".into(),
            (_, 0) => format!("delete {deletions}"),
            (0, _) => format!("insert {insertions}"),
            _ => format!("delete {deletions}, insert {insertions}"),
        };
        let mut lines = vec![self.styled(STRONG, format_args!("Repair {number}: {sizes}"))];
        if let Some(rows) = instance {
            lines.extend(rows.iter().map(|row| format!("  {row}.")));
        } else {
            for row in &repair.delete {
                lines.push(self.styled(DELETED, format_args!("  - {row}")));
            }
            for row in &repair.insert {
                lines.push(self.styled(INSERTED, format_args!("  + {row}")));
            }
        }
        let gap = if number > 1 { "\n" } else { "" };
        self.print(format!("{gap}{}\n", lines.join("\n")))
    }

    fn repair_as_csv(
        &mut self,
        records: &RowRecords,
        number: usize,
        repair: &Repair,
        instance: Option<&[&Row]>,
    ) -> io::Result<()> {
        let mut labelled: Vec<(&str, &Row)> = Vec::new();
        if let Some(rows) = instance {
            let label = |row| {
                if repair.insert.binary_search(row).is_ok() {
                    "insert"
                } else {
                    "keep"
                }
            };
            labelled.extend(rows.iter().map(|&row| (label(row), row)));
        } else {
            labelled.extend(repair.delete.iter().map(|row| ("delete", row)));
            labelled.extend(repair.insert.iter().map(|row| ("insert", row)));
        }
        let number = number.to_string();
        if labelled.is_empty() {
            self.print(records.record_without_row([&number, "none"]))?;
        }
        for (label, row) in labelled {
            self.print(records.records([&number, label], [row]))?;
        }
        Ok(())
    }
}
