//! Violations for people to read, and their number for each constraint.

use std::collections::BTreeMap;
use std::io;

use super::orphans::{MissingValue, missing_values};
use crate::base::escape_controls;
use crate::ir::{Schema, Severity, TableId};
use crate::present::digest::{Digest, origins};
use crate::present::table::table_cell;
use crate::present::{Printer, STRONG, counted_in_groups};
use crate::repair::{BaselineCounts, Check, ConstraintCount, Violation};

/// A missing value is shown with the places of so many of its rows.
const MAX_PLACES: usize = 2;

impl Printer<'_> {
    /// It does not list the violations that a baseline knows.
    pub(super) fn check_as_tables(
        &mut self,
        check: &Check,
        relations: &[Schema],
        max: usize,
        is_full: bool,
    ) -> io::Result<()> {
        let mut listed = 0;
        let noun = if check.baseline_counts().is_some() {
            "new violation"
        } else {
            "violation"
        };
        for (position, constraint) in check.constraints.iter().enumerate() {
            let count = check.new_positions(position).count();
            let shown = count.min(max - listed);
            if shown == 0 {
                continue;
            }
            let name = self.styled(STRONG, escape_controls(&check.title(position)));
            let remark = match constraint.severity {
                Severity::Error => "",
                Severity::Warning => ", only a warning",
                Severity::Tolerated => ", within its thresholds",
            };
            self.print(format!(
                "{name}: {}{remark}\n",
                counted_in_groups(count, noun)
            ))?;
            let violations = check.new_positions(position).take(shown);
            if is_full {
                self.whole_rows(
                    (listed + 1..).zip(violations.map(|own| check.violation((position, own)))),
                    relations,
                )?;
            } else if let Some(missing) = missing_values(check, position) {
                self.missing_values(check, position, &missing, shown)?;
            } else {
                self.digests(check, &Digest::all(check, position, violations), listed + 1)?;
            }
            self.print("\n")?;
            listed += shown;
        }
        self.verdict(check, &check.counts())
    }

    /// It ends with the value that brings the rows to `most`.
    fn missing_values(
        &mut self,
        check: &Check,
        constraint: usize,
        missing: &[MissingValue],
        most: usize,
    ) -> io::Result<()> {
        let table = missing[0].rows[0].table();
        let relation = &check.workspace.relations[table];
        let columns = check.constraints[constraint]
            .as_reference()
            .map_or(Vec::new(), |key| key.child.1.clone());
        let has_nearest = missing.iter().any(|own| own.nearest.is_some());
        let mut header = vec![format!("rows of {}", relation.name)];
        header.extend(columns.iter().map(|&column| relation.column_name(column)));
        header.extend(has_nearest.then(|| "nearest parent".into()));
        header.push("at".into());
        let (mut lines, mut rows) = (Vec::new(), 0);
        for own in missing {
            if rows >= most {
                break;
            }
            rows += own.rows.len();
            let mut cells = vec![own.count.to_string()];
            cells.extend(own.values.iter().map(table_cell));
            if has_nearest {
                cells.push(Vec::from_iter(own.nearest.iter().flatten().map(table_cell)).join(", "));
            }
            let first = &own.rows[..own.rows.len().min(MAX_PLACES)];
            cells.push(
                escape_controls(&origins(first, check))
                    + if own.count > first.len() { "; …" } else { "" },
            );
            lines.push(cells);
        }
        self.print("\n")?;
        self.table(&header, &lines)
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
        let mut number = first_number - 1;
        let mut latest = None;
        for digest in digests {
            number += usize::from(latest.replace(digest.violation) != Some(digest.violation));
            let lines = tables.entry((digest.table, &digest.columns)).or_default();
            let last = digest.columns.len();
            for (position, rows) in digest.lines.iter().enumerate() {
                let values = digest.columns.iter().map(|&column| {
                    table_cell(&workspace.dictionary.value(workspace.cell(rows[0], column)))
                });
                let mut cells: Vec<String> =
                    [number.to_string()].into_iter().chain(values).collect();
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
        if check.violation_count() == 0 {
            self.print(&coverage)?;
            let verdict = if self.unchecked.is_empty() {
                "Consistent: no"
            } else {
                "No"
            };
            self.print(format!(
                "{verdict} violation of {}.\n",
                counted_in_groups(counts.len(), "constraint")
            ))?;
            return self.against_baseline(check);
        }
        let mut header = ["constraint", "violations", "rows"]
            .map(String::from)
            .to_vec();
        let has_baseline = check.baseline_counts().is_some();
        let has_warnings = check
            .constraints
            .iter()
            .any(|own| own.severity != Severity::Error);
        header.extend(has_baseline.then(|| "new".into()));
        header.extend(has_warnings.then(|| "severity".into()));
        let line = |(position, count): (usize, &ConstraintCount)| {
            let mut cells = vec![
                escape_controls(&check.title(position)),
                count.violations.to_string(),
                count.rows.to_string(),
            ];
            cells.extend(has_baseline.then(|| check.new_positions(position).count().to_string()));
            cells.extend(has_warnings.then(|| check.constraints[position].severity.name().into()));
            cells
        };
        self.table(
            &header,
            &Vec::from_iter(counts.iter().enumerate().map(line)),
        )?;
        let rows = counted_in_groups(check.rows_in_violation(), "row");
        let violations = counted_in_groups(check.violation_count(), "violation");
        let verdict = if check.is_consistent() {
            "Only warnings"
        } else {
            "Inconsistent"
        };
        self.print(format!("\n{coverage}{verdict}: {rows} in {violations}.\n"))?;
        self.against_baseline(check)
    }

    fn against_baseline(&mut self, check: &Check) -> io::Result<()> {
        let Some(BaselineCounts { new, known, mended }) = check.baseline_counts() else {
            return Ok(());
        };
        self.print(format!(
            "Against the baseline: {new} new, {known} known, {mended} mended.\n"
        ))
    }
}
