//! The answers to a query.

use std::io;

use rayon::prelude::*;

use super::json::{Json, JsonListing, JsonObject};
use super::table::table_cell;
use super::{OutputFormat, Printer};
use crate::formats::{csv_record, csv_records, text_cell};
use crate::ir::Answers;
use crate::solve::Share;
use crate::value::Value;

impl Printer<'_> {
    pub fn answers(&mut self, answers: &Answers, is_complete: bool) -> io::Result<()> {
        let Answers {
            columns,
            rows,
            ranges,
            ..
        } = answers;
        match self.format {
            OutputFormat::Json => self.answers_as_json(JsonObject::new(), answers, is_complete),
            _ if columns.is_empty() => {
                let header = if self.format == OutputFormat::Csv {
                    "answer\n"
                } else {
                    ""
                };
                let verdict = match (rows.is_empty(), is_complete) {
                    (false, _) => "yes",
                    (true, true) => "no",
                    (true, false) => "unknown",
                };
                self.print(format!("{header}{verdict}\n"))
            }
            OutputFormat::Csv => {
                self.print(csv_record(columns.iter().map(|column| text_cell(column))))?;
                for wave in rows.chunks(1 << 16) {
                    let pieces: Vec<String> = wave.par_chunks(1 << 10).map(csv_records).collect();
                    for piece in pieces {
                        self.print(piece)?;
                    }
                }
                Ok(())
            }
            OutputFormat::Table => {
                let shown: Vec<usize> = (0..columns.len())
                    .filter(|column| !ranges.iter().any(|start| start + 1 == *column))
                    .collect();
                let name = |&column: &usize| match columns[column].strip_suffix(" min") {
                    Some(name) if ranges.contains(&column) => name.to_owned(),
                    _ => columns[column].clone(),
                };
                let cell = |row: &[Value], column: usize| {
                    if ranges.contains(&column) && row[column] != row[column + 1] {
                        format!(
                            "{} to {}",
                            table_cell(&row[column]),
                            table_cell(&row[column + 1])
                        )
                    } else {
                        table_cell(&row[column])
                    }
                };
                let cells: Vec<Vec<String>> = rows
                    .iter()
                    .map(|row| shown.iter().map(|&column| cell(row, column)).collect())
                    .collect();
                self.table(&shown.iter().map(name).collect::<Vec<_>>(), &cells)
            }
        }
    }

    /// In JSON the fractions are a list beside the rows. Elsewhere they are a last column.
    pub fn shares(&mut self, mut answers: Answers, shares: &[Share]) -> io::Result<()> {
        let fractions: Vec<String> = shares
            .iter()
            .map(|share| format!("{}/{}", share.numerator, share.denominator))
            .collect();
        answers.more_possible = Some(false);
        if self.format == OutputFormat::Json {
            return self.answers_as_json(
                JsonObject::new().with("shares", fractions),
                &answers,
                true,
            );
        }
        answers.columns.push("share".into());
        for (row, fraction) in answers.rows.iter_mut().zip(fractions) {
            row.push(Value::Text(fraction));
        }
        self.answers(&answers, true)
    }

    fn answers_as_json(
        &mut self,
        start: JsonObject,
        answers: &Answers,
        is_complete: bool,
    ) -> io::Result<()> {
        let start = start
            .with("more_possible", answers.more_possible)
            .with("tie_decided", answers.tie_decided);
        let mut listing = JsonListing::open(start.with("columns", &answers.columns), "rows", self)?;
        for row in &answers.rows {
            listing.push(&Json(&row[..]), self)?;
        }
        listing.close(is_complete, self)
    }
}
