//! Violations, and their number for each constraint.

use std::collections::BTreeMap;

use anyhow::Result;

use super::csv::RowRecords;
use super::json::{self, JsonListing};
use super::{counted, table};
use crate::cli::args::OutputFormat;
use crate::cli::console::{self, STRONG};
use crate::ir::Schema;
use crate::repair::{Check, ConstraintCount, Violation};

pub fn expect(format: OutputFormat) {
    if format == OutputFormat::Json {
        JsonListing::expect("\"consistent\": null, \"rows_in_violation\": null, \"violations\"");
    }
}

pub fn print(check: &Check, relations: &[Schema], most: usize, format: OutputFormat) -> Result<()> {
    let counts = check.counts();
    let total: usize = counts.iter().map(|count| count.violations).sum();
    let mut violations = (1..).zip(check.violations().take(most));
    match format {
        OutputFormat::Json => {
            let count = |ConstraintCount { constraint, violations, rows, .. }: &ConstraintCount| {
                format!(
                    "{{\"constraint\": {}, \"violations\": {violations}, \"rows\": {rows}}}",
                    json::string(constraint)
                )
            };
            let verdict = if !check.is_consistent() {
                "false"
            } else if super::unchecked().is_empty() {
                "true"
            } else {
                "null"
            };
            let (is_consistent, rows, counts) =
                (verdict, check.rows_in_violation(), json::array(counts.iter().map(count)));
            let mut listing = JsonListing::open(&format!(
                "\"consistent\": {is_consistent}, \"rows_in_violation\": {rows}, \"constraints\": {counts}, \"violations\""
            ))?;
            for (_, Violation { constraint, rows, .. }) in violations {
                listing.push(&format!(
                    "{{\"constraint\": {}, \"rows\": {}}}",
                    json::string(&constraint),
                    json::rows(&rows)
                ))?;
            }
            return listing.close(total <= most);
        }
        OutputFormat::Csv => {
            let records = RowRecords::open(["violation", "constraint"], relations)?;
            for (number, Violation { constraint, rows, .. }) in violations {
                rows.iter().try_for_each(|row| records.print(number, &constraint, Some(row)))?;
            }
        }
        OutputFormat::Table => {
            for count in &counts {
                print_constraint(count, violations.by_ref().take(count.violations), relations)?;
            }
            print_counts(&counts, total, check.rows_in_violation())?;
        }
    }
    if total > most {
        console::finish()?;
        console::warning(format!("incomplete: {most} of {} are listed", counted(total, "violation")));
    }
    Ok(())
}

/// A table for each relation, in which the rows of one violation share its number.
fn print_constraint(
    count: &ConstraintCount,
    violations: impl Iterator<Item = (usize, Violation)>,
    relations: &[Schema],
) -> Result<()> {
    let mut tables = BTreeMap::<String, Vec<Vec<String>>>::new();
    for (number, violation) in violations {
        for row in violation.rows {
            let cells = [number.to_string()].into_iter().chain(row.values.iter().map(table::cell));
            tables.entry(row.relation).or_default().push(cells.collect());
        }
    }
    if !tables.is_empty() {
        let name = console::styled(STRONG, table::escape_controls(&count.constraint));
        console::print(format!("{name}: {}\n", counted(count.violations, "violation")))?;
    }
    for relation in relations {
        if let Some(rows) = tables.get(&relation.name) {
            console::print("\n")?;
            table::print(&[&[format!("# {}", relation.name)], &relation.columns[..]].concat(), rows)?;
        }
    }
    console::print(if tables.is_empty() { "" } else { "\n" })
}

fn print_counts(counts: &[ConstraintCount], total: usize, rows: usize) -> Result<()> {
    let unchecked = super::unchecked().iter().map(|name| format!("Not checked: {}\n", table::escape_controls(name)));
    console::print(unchecked.collect::<String>())?;
    if total == 0 {
        let verdict = if super::unchecked().is_empty() { "Consistent: no" } else { "No" };
        return console::print(format!("{verdict} violation of {}.\n", counted(counts.len(), "constraint")));
    }
    let line = |count: &ConstraintCount| {
        vec![table::escape_controls(&count.constraint), count.violations.to_string(), count.rows.to_string()]
    };
    table::print(
        &["constraint", "violations", "rows"].map(String::from),
        &counts.iter().map(line).collect::<Vec<_>>(),
    )?;
    console::print(format!("\nInconsistent: {} in {}.\n", counted(rows, "row"), counted(total, "violation")))
}
