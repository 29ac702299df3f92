//! The answers to a query.

use anyhow::Result;

use super::json::{self, JsonListing};
use super::{counted, csv, table};
use crate::cli::args::OutputFormat;
use crate::cli::console;
use crate::ir::{Answers, Certainty, Value};
use crate::solve::Share;

fn opening(columns: &[String]) -> String {
    format!("\"columns\": {}, \"rows\"", json::array(columns.iter().map(|column| json::string(column))))
}

pub fn expect(columns: &[String], format: OutputFormat) {
    if format == OutputFormat::Json {
        JsonListing::expect(&opening(columns));
    }
}

pub fn print(answers: &Answers, certainty: Certainty, is_complete: bool, format: OutputFormat) -> Result<()> {
    let Answers { columns, rows, .. } = answers;
    if format == OutputFormat::Json {
        let mut listing = JsonListing::open(&opening(columns))?;
        rows.iter().try_for_each(|row| listing.push(&json::values(row)))?;
        return listing.close(is_complete);
    }
    if columns.is_empty() {
        let verdict = if !rows.is_empty() {
            "yes"
        } else if is_complete {
            "no"
        } else {
            "unknown"
        };
        console::print(format!("{}{verdict}\n", if format == OutputFormat::Csv { "answer\n" } else { "" }))?;
    } else if format == OutputFormat::Csv {
        csv::print_record(columns.iter().map(|column| csv::text(column)))?;
        rows.iter().try_for_each(|row| csv::print_record(row.iter().map(csv::value)))?;
    } else {
        table::print(columns, &rows.iter().map(|row| row.iter().map(table::cell).collect()).collect::<Vec<_>>())?;
        console::finish()?;
        console::summary(counted(
            rows.len(),
            if certainty == Certainty::Certain { "certain answer" } else { "possible answer" },
        ));
    }
    if !is_complete {
        console::warning("the answers are incomplete");
    }
    Ok(())
}

/// In JSON the fractions are a list beside the rows; elsewhere they are a last column.
pub fn print_shares(answers: &Answers, shares: &[Share], format: OutputFormat) -> Result<()> {
    let fractions = shares.iter().map(|share| format!("{}/{}", share.numerator, share.denominator));
    if format == OutputFormat::Json {
        let fractions = json::array(fractions.map(|fraction| json::string(&fraction)));
        let mut listing = JsonListing::open(&format!("\"shares\": {fractions}, {}", opening(&answers.columns)))?;
        answers.rows.iter().try_for_each(|row| listing.push(&json::values(row)))?;
        return listing.close(true);
    }
    let mut widened = answers.clone();
    widened.columns.push("share".into());
    widened.rows.iter_mut().zip(fractions).for_each(|(row, fraction)| row.push(Value::Text(fraction)));
    print(&widened, Certainty::Possible, true, format)
}
