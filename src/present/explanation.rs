//! An explanation as text and as JSON.

use std::fmt::{Display, Formatter, Result};

use serde::Serialize;

use super::json::{Json, RepairJson, indented};
use super::weighing::{WeighingJson, WeightJson, weight_in_words, write_balance, write_doubt};
use crate::base::counted;
use crate::clean::{CitedConflict, CitedRow, Explanation, Subject, Support};
use crate::solve::Standing;
use crate::value::{Row, Value};

const MAX_SHOWN: usize = 12;

impl Standing {
    fn repairs(self) -> &'static str {
        ["in every repair", "in some repairs", "in no repair"][self as usize]
    }
}

impl Display for CitedRow {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let origin = self
            .origin
            .as_deref()
            .unwrap_or("a row to insert")
            .replace(char::is_control, " ");
        write!(f, "{}  [{origin}]", self.row)?;
        self.standing
            .map_or(Ok(()), |standing| write!(f, ", {}", standing.repairs()))
    }
}

impl Display for Explanation {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match &self.subject {
            Subject::Result if self.standing == Standing::Certain => {
                writeln!(f, "Every repair gives the same result.")?
            }
            Subject::Result => {}
            Subject::Row(row) => writeln!(f, "{row} is {}.", self.standing.repairs())?,
            Subject::Answer(values) => {
                let values: Vec<String> = values.iter().map(ToString::to_string).collect();
                let subject = if values.is_empty() && self.weighing.is_some() {
                    "The line".into()
                } else if values.is_empty() {
                    "Yes".into()
                } else {
                    format!("({})", values.join(", "))
                };
                let verdict = ["certain", "only possible", "neither certain nor possible"]
                    [self.standing as usize];
                writeln!(
                    f,
                    "{subject} is {verdict}: it holds {}.",
                    self.standing.repairs()
                )?;
                if self.supports.is_empty() {
                    writeln!(f, "\nNo rows give it.")?;
                }
            }
        }
        // The many rows of a group would hide the few that are in doubt.
        let supports = match &self.weighing {
            Some(weighing) => {
                write_doubt(weighing, matches!(self.subject, Subject::Result), f)?;
                &[]
            }
            None => &self.supports[..],
        };
        for (Support { rows, against }, number) in supports.iter().zip(1..) {
            writeln!(f, "\nSupport {number}:")?;
            for row in rows {
                writeln!(f, "  {row}")?;
            }
            for row in against {
                writeln!(f, "  unless {row}")?;
            }
        }
        for CitedConflict {
            constraint,
            rows,
            left_out,
            weight,
        } in &self.conflicts
        {
            write!(f, "\nConflict under {constraint}:")?;
            writeln!(
                f,
                "{}",
                weight.as_ref().map(weight_in_words).unwrap_or_default()
            )?;
            for row in rows.iter().take(MAX_SHOWN) {
                writeln!(f, "  {row}")?;
            }
            write_rest(
                rows.len().saturating_sub(MAX_SHOWN) + left_out,
                "more row",
                f,
            )?;
        }
        if let Some((repair, decisive)) = &self.loss {
            writeln!(f, "\nA repair loses it with these changes:")?;
            let mut changes: Vec<(char, &Row)> = repair
                .delete
                .iter()
                .map(|row| ('-', row))
                .chain(repair.insert.iter().map(|row| ('+', row)))
                .collect();
            changes.sort_by_key(|(_, row)| decisive.binary_search(row).is_err());
            let shown = MAX_SHOWN.max(decisive.len());
            for (sign, row) in changes.iter().take(shown) {
                writeln!(f, "  {sign} {row}")?;
            }
            write_rest(changes.len().saturating_sub(shown), "more change", f)?;
        }
        if let Some(weighing) = &self.weighing {
            write_balance(weighing, self.conflicts.len(), f)
        } else if self.is_complete {
            Ok(())
        } else {
            writeln!(
                f,
                "\nThere may be more supports or conflicts than are shown."
            )
        }
    }
}

fn write_rest(count: usize, noun: &str, f: &mut Formatter<'_>) -> Result {
    if count == 0 {
        Ok(())
    } else {
        writeln!(f, "  and {}", counted(count, noun))
    }
}

#[derive(Serialize)]
struct ExplanationJson<'a> {
    #[serde(flatten)]
    subject: Option<SubjectJson<'a>>,
    status: &'static str,
    supports: Vec<SupportJson<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    doubt: Option<WeighingJson<'a>>,
    conflicts: Vec<ConflictJson<'a>>,
    lost_by: Option<RepairJson<'a>>,
    complete: bool,
}

#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
enum SubjectJson<'a> {
    Answer(Json<&'a [Value]>),
    Row(CitedRowJson<'a>),
}

#[derive(Serialize)]
struct CitedRowJson<'a> {
    relation: &'a str,
    values: Json<&'a [Value]>,
    origin: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    status: Option<&'static str>,
}

#[derive(Serialize)]
struct SupportJson<'a> {
    rows: Vec<CitedRowJson<'a>>,
    unless: Vec<CitedRowJson<'a>>,
}

#[derive(Serialize)]
struct ConflictJson<'a> {
    constraint: &'a str,
    #[serde(flatten)]
    weight: Option<WeightJson<'a>>,
    rows: Vec<CitedRowJson<'a>>,
}

fn cited(
    CitedRow {
        row,
        origin,
        standing,
    }: &CitedRow,
) -> CitedRowJson<'_> {
    CitedRowJson {
        relation: &row.relation,
        values: Json(&row.values),
        origin: origin.as_deref(),
        status: standing.map(Standing::name),
    }
}

fn all_cited(rows: &[CitedRow]) -> Vec<CitedRowJson<'_>> {
    rows.iter().map(cited).collect()
}

impl Explanation {
    /// Everything, as one JSON object.
    pub fn to_json(&self) -> String {
        let supports = self.supports.iter().map(|support| SupportJson {
            rows: all_cited(&support.rows),
            unless: all_cited(&support.against),
        });
        let conflicts = self.conflicts.iter().map(|conflict| ConflictJson {
            constraint: &conflict.constraint,
            weight: conflict.weight.as_ref().map(WeightJson::from),
            rows: all_cited(&conflict.rows),
        });
        let loss = self.loss.as_ref();
        indented(&ExplanationJson {
            subject: match &self.subject {
                Subject::Result => None,
                Subject::Answer(values) => Some(SubjectJson::Answer(Json(values))),
                Subject::Row(row) => Some(SubjectJson::Row(cited(row))),
            },
            doubt: self.weighing.as_ref().map(WeighingJson::from),
            status: self.standing.name(),
            supports: supports.collect(),
            conflicts: conflicts.collect(),
            lost_by: loss.map(|(repair, _)| RepairJson::new(repair, None)),
            complete: self.is_complete,
        })
    }
}
