//! Violations as JSON and CSV, each row with the names of its columns and its place.

use std::collections::BTreeMap;
use std::io;

use indexmap::IndexMap;
use serde::Serialize;

use super::orphans::missing_values;
use super::places::Places;
use crate::formats::text_cell;
use crate::ir::{Schema, same_name};
use crate::present::Printer;
use crate::present::csv::RowRecords;
use crate::present::json::{Json, JsonListing, JsonObject};
use crate::repair::Check;
use crate::value::{Value, quote_name};

#[derive(Serialize)]
struct CountJson<'a> {
    constraint: &'a str,
    violations: usize,
    rows: usize,
    relations: Vec<&'a str>,
    severity: &'a str,
}

#[derive(Serialize)]
struct ViolationJson<'a> {
    constraint: &'a str,
    rows: Vec<PlacedRowJson<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    origin: Option<String>,
    relation: &'a str,
    /// Those that the constraint is about.
    columns: &'a [String],
    severity: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    new: Option<bool>,
}

#[derive(Serialize)]
struct PlacedRowJson<'a> {
    relation: &'a str,
    values: Json<&'a [Value]>,
    columns: &'a [String],
    origin: String,
    file: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    line: Option<u32>,
    #[serde(skip_serializing_if = "Option::is_none")]
    key: Option<KeyJson<'a>>,
}

struct KeyJson<'a>(IndexMap<&'a str, &'a Value>);

impl Serialize for KeyJson<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(name, value)| (name, Json(*value))))
    }
}

#[derive(Serialize)]
struct MissingJson<'a> {
    constraint: &'a str,
    values: Json<&'a [Value]>,
    rows: usize,
    nearest: Option<Json<&'a [Value]>>,
}

impl Printer<'_> {
    fn summary_as_json(&self, check: &Check) -> JsonObject {
        // Without a violation, the verdict is unknown as long as some constraint is unchecked.
        let is_consistent =
            Some(check.is_consistent()).filter(|&holds| !holds || self.unchecked.is_empty());
        let counts = check.counts();
        let counts = counts
            .iter()
            .zip(&*check.constraints)
            .map(|(count, constraint)| CountJson {
                constraint: &count.constraint,
                violations: count.violations,
                rows: count.rows,
                relations: constraint
                    .tables()
                    .into_iter()
                    .map(|table| check.workspace.relations[table].name.as_str())
                    .collect(),
                severity: constraint.severity.name(),
            });
        let missing = Vec::from_iter(
            (0..check.found.len()).map(|own| missing_values(check, own).unwrap_or_default()),
        );
        let orphans = missing
            .iter()
            .zip(&*check.constraints)
            .flat_map(|(missing, constraint)| {
                missing.iter().map(|own| MissingJson {
                    constraint: constraint.name(),
                    values: Json(&own.values),
                    rows: own.count,
                    nearest: own.nearest.as_deref().map(Json),
                })
            });
        let mut object = JsonObject::new()
            .with("consistent", is_consistent)
            .with("rows_in_violation", check.rows_in_violation())
            .with("rows_checked", check.rows_checked())
            .with(
                "rows_without_constraints",
                BTreeMap::from_iter(check.relations_without_constraints()),
            );
        if let Some(own) = check.baseline_counts() {
            object = object.with(
                "baseline",
                serde_json::json!({"new": own.new, "known": own.known, "mended": own.mended}),
            );
        }
        object
            .with("constraints", Vec::from_iter(counts))
            .with("missing_parents", Vec::from_iter(orphans))
    }

    pub(super) fn check_as_json(&mut self, check: &Check, max: usize) -> io::Result<()> {
        let relations = &check.workspace.relations;
        let names = Vec::from_iter(relations.iter().map(|relation| relation.column_names()));
        let places = Places::new(check);
        let mut own_names = BTreeMap::new();
        let mut listing = JsonListing::open(self.summary_as_json(check), "violations", self)?;
        for (constraint, position) in check.positions().take(max) {
            let (rows, violation) = (
                &check.found[constraint][position],
                check.violation((constraint, position)),
            );
            let placed = violation.rows.iter().enumerate().map(|(at, row)| {
                let (place, columns) = (places.of(rows, at), &names[rows[at].table()]);
                let key = places
                    .key_columns(rows[at])
                    .iter()
                    .map(|&own| (columns[own].as_str(), &row.values[own]));
                PlacedRowJson {
                    relation: &row.relation,
                    values: Json(&row.values),
                    columns,
                    origin: place.origin,
                    file: place.input,
                    line: place.line,
                    key: place.line.is_none().then(|| KeyJson(key.collect())),
                }
            });
            let table = rows[0].table();
            let columns = own_names.entry((constraint, table)).or_insert_with(|| {
                let own = check.constraints[constraint].own_columns(table).into_iter();
                Vec::from_iter(own.map(|column| names[table][column].clone()))
            });
            let item = ViolationJson {
                constraint: &violation.constraint,
                rows: placed.collect(),
                origin: violation.origin.clone(),
                relation: &relations[table].name,
                columns,
                severity: violation.severity.name(),
                new: check.baseline_counts().map(|_| !violation.is_known),
            };
            listing.push(&item, self)?;
        }
        listing.close(check.violation_count() <= max, self)
    }

    /// What is said of a row follows its values.
    pub(super) fn check_as_csv(
        &mut self,
        check: &Check,
        relations: &[Schema],
        max: usize,
    ) -> io::Result<()> {
        let records = RowRecords::new(["violation", "constraint"], relations);
        let has_baseline = check.baseline_counts().is_some();
        let mut header = records.header.trim_end().to_owned();
        for name in ["columns", "origin", "severity"]
            .into_iter()
            .chain(has_baseline.then_some("new"))
        {
            let is_taken =
                matches!(relations, [only] if only.columns.iter().any(|own| same_name(own, name)));
            header += &format!(",{}{name}", if is_taken { "violation " } else { "" });
        }
        self.print(header + "\n")?;
        let names = relations.iter().map(|relation| {
            text_cell(&Vec::from_iter(relation.columns.iter().map(|own| quote_name(own))).join(" "))
        });
        let (names, places) = (Vec::from_iter(names), Places::new(check));
        for ((constraint, position), number) in check.positions().take(max).zip(1_usize..) {
            let (rows, violation) = (
                &check.found[constraint][position],
                check.violation((constraint, position)),
            );
            let mut text = String::new();
            let number = number.to_string();
            for (at, row) in violation.rows.iter().enumerate() {
                text += &records.records([&number, &violation.constraint], [row]);
                text.pop();
                let origin = text_cell(&places.of(rows, at).origin);
                text.extend([
                    ",",
                    &names[rows[at].table()],
                    ",",
                    &origin,
                    ",",
                    violation.severity.name(),
                ]);
                text.extend(has_baseline.then_some(if violation.is_known {
                    ",false"
                } else {
                    ",true"
                }));
                text.push('\n');
            }
            self.print(text)?;
        }
        Ok(())
    }
}
