//! Violations, and their number for each constraint.

use std::collections::BTreeMap;
use std::io;

use serde::Serialize;

use super::csv::RowRecords;
use super::digest::{Digest, origins};
use super::json::{Json, JsonListing, JsonObject};
use super::table::table_cell;
use super::{OutputFormat, Printer, STRONG, counted_in_groups};
use crate::base::escape_controls;
use crate::ir::{Schema, TableId};
use crate::repair::{Check, ConstraintCount, Violation};
use crate::value::Row;

#[derive(Serialize)]
struct CountJson<'a> {
    constraint: &'a str,
    violations: usize,
    rows: usize,
}

#[derive(Serialize)]
struct ViolationJson<'a> {
    constraint: &'a str,
    rows: Json<&'a [Row]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    origin: Option<String>,
}

impl Printer<'_> {
    /// Lists at most `max` violations. The counts are of all. A table has whole rows only if `is_full`.
    pub fn check(
        &mut self,
        check: &Check,
        relations: &[Schema],
        max: usize,
        is_full: bool,
    ) -> io::Result<()> {
        let mut violations = (1..).zip(check.violations().take(max));
        match self.format {
            OutputFormat::Json => self.check_as_json(check, max),
            OutputFormat::Csv => {
                let records = RowRecords::new(["violation", "constraint"], relations);
                self.print(&records.header)?;
                for (
                    number,
                    Violation {
                        constraint, rows, ..
                    },
                ) in violations
                {
                    self.print(records.records([&number.to_string(), &constraint], &rows))?;
                }
                Ok(())
            }
            OutputFormat::Table => {
                let counts = check.counts();
                let mut listed = 0;
                for (constraint, count) in counts.iter().enumerate() {
                    let shown = count.violations.min(max - listed);
                    if shown > 0 {
                        let name = self.styled(STRONG, escape_controls(&count.constraint));
                        self.print(format!(
                            "{name}: {}\n",
                            counted_in_groups(count.violations, "violation")
                        ))?;
                        if is_full {
                            self.whole_rows(violations.by_ref().take(shown), relations)?;
                        } else {
                            self.digests(
                                check,
                                &Digest::all(check, constraint, shown),
                                listed + 1,
                            )?;
                        }
                        self.print("\n")?;
                    }
                    listed += shown;
                }
                self.verdict(check, &counts)
            }
        }
    }

    fn check_as_json(&mut self, check: &Check, max: usize) -> io::Result<()> {
        // Without a violation, the verdict is unknown as long as some constraint is unchecked.
        let is_consistent =
            Some(check.is_consistent()).filter(|&holds| !holds || self.unchecked.is_empty());
        let counts = check.counts();
        let counts: Vec<CountJson> = counts
            .iter()
            .map(|count| CountJson {
                constraint: &count.constraint,
                violations: count.violations,
                rows: count.rows,
            })
            .collect();
        let start = JsonObject::new()
            .with("consistent", is_consistent)
            .with("rows_in_violation", check.rows_in_violation())
            .with("rows_checked", check.rows_checked())
            .with(
                "rows_without_constraints",
                BTreeMap::from_iter(check.relations_without_constraints()),
            )
            .with("constraints", counts);
        let mut listing = JsonListing::open(start, "violations", self)?;
        for Violation {
            constraint,
            rows,
            origin,
        } in check.violations().take(max)
        {
            listing.push(
                &ViolationJson {
                    constraint: &constraint,
                    rows: Json(&rows),
                    origin,
                },
                self,
            )?;
        }
        listing.close(check.violation_count() <= max, self)
    }

    /// A table for each relation, in which the rows of one violation share its number.
    fn whole_rows(
        &mut self,
        violations: impl Iterator<Item = (usize, Violation)>,
        relations: &[Schema],
    ) -> io::Result<()> {
        let mut tables = BTreeMap::<String, Vec<Vec<String>>>::new();
        for (number, violation) in violations {
            for row in violation.rows {
                let cells = [number.to_string()]
                    .into_iter()
                    .chain(row.values.iter().map(table_cell))
                    .chain(violation.origin.as_deref().map(escape_controls));
                tables
                    .entry(row.relation)
                    .or_default()
                    .push(cells.collect());
            }
        }
        for relation in relations {
            if let Some(rows) = tables.get(&relation.name) {
                self.print("\n")?;
                let mut header =
                    [&[format!("# {}", relation.name)], &relation.columns[..]].concat();
                header.resize(rows[0].len(), "at".into());
                self.table(&header, rows)?;
            }
        }
        Ok(())
    }

    /// A table for each relation and choice of columns. The first violation has this number.
    fn digests(
        &mut self,
        check: &Check,
        digests: &[Digest],
        first_number: usize,
    ) -> io::Result<()> {
        let workspace = &check.workspace;
        let mut tables = BTreeMap::<(TableId, &[usize]), Vec<Vec<String>>>::new();
        for digest in digests {
            let lines = tables.entry((digest.table, &digest.columns)).or_default();
            let last = digest.columns.len();
            for (position, rows) in digest.lines.iter().enumerate() {
                let values = digest.columns.iter().map(|&column| {
                    table_cell(&workspace.dictionary.value(workspace.cell(rows[0], column)))
                });
                let mut cells: Vec<String> = [(first_number + digest.violation).to_string()]
                    .into_iter()
                    .chain(values)
                    .collect();
                if digest.is_dependency || rows.len() > 1 {
                    cells[last] = format!("{} × {}", rows.len(), cells[last]);
                }
                if digest.is_dependency && position > 0 {
                    cells[..last].fill(String::new());
                }
                cells.push(escape_controls(&origins(rows, check)));
                lines.push(cells);
            }
            if digest.rows_left_out > 0 {
                let mut cells = vec![String::new(); last + 2];
                cells[last] = format!(
                    "and {}",
                    counted_in_groups(digest.rows_left_out, "more row")
                );
                lines.push(cells);
            }
        }
        for ((table, columns), lines) in tables {
            let relation = &workspace.relations[table];
            let names = columns.iter().map(|&column| relation.column_name(column));
            self.print("\n")?;
            let mut header = vec![format!("# {}", relation.name)];
            header.extend(names.chain(["at".into()]));
            self.table(&header, &lines)?;
        }
        Ok(())
    }

    fn verdict(&mut self, check: &Check, counts: &[ConstraintCount]) -> io::Result<()> {
        for name in self.unchecked {
            self.print(format!("Not checked: {}\n", escape_controls(name)))?;
        }
        let others = check.relations_without_constraints();
        if !others.is_empty() {
            let names = others.iter().map(|(name, rows)| {
                format!(
                    "{} ({})",
                    escape_controls(name),
                    counted_in_groups(*rows, "row")
                )
            });
            self.print(format!(
                "No constraint is about: {}\n",
                Vec::from_iter(names).join(", ")
            ))?;
        }
        let coverage = format!(
            "Checked {} against {}.\n",
            counted_in_groups(check.rows_checked(), "row"),
            counted_in_groups(counts.len(), "constraint")
        );
        if check.is_consistent() {
            self.print(&coverage)?;
            let verdict = if self.unchecked.is_empty() {
                "Consistent: no"
            } else {
                "No"
            };
            return self.print(format!(
                "{verdict} violation of {}.\n",
                counted_in_groups(counts.len(), "constraint")
            ));
        }
        let line = |count: &ConstraintCount| {
            vec![
                escape_controls(&count.constraint),
                count.violations.to_string(),
                count.rows.to_string(),
            ]
        };
        self.table(
            &["constraint", "violations", "rows"].map(String::from),
            &counts.iter().map(line).collect::<Vec<_>>(),
        )?;
        let rows = counted_in_groups(check.rows_in_violation(), "row");
        let violations = counted_in_groups(check.violation_count(), "violation");
        self.print(format!(
            "\n{coverage}Inconsistent: {rows} in {violations}.\n"
        ))
    }
}
