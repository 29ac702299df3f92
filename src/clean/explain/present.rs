//! An explanation as text and as JSON.

use std::fmt::{Display, Formatter, Result};

use serde_json::{Value, json};

use super::{CitedRow, Conflict, Explanation, Subject, Support};
use crate::ir::{Row, Value as IrValue, counted};
use crate::solve::Standing;

const MAX_SHOWN: usize = 12;

impl Standing {
    fn name(self) -> &'static str {
        ["certain", "possible", "neither"][self as usize]
    }

    fn repairs(self) -> &'static str {
        ["in every repair", "in some repairs", "in no repair"][self as usize]
    }
}

impl Display for CitedRow {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        let origin = self.origin.as_deref().unwrap_or("a row to insert").replace(char::is_control, " ");
        write!(f, "{}  [{origin}]", self.row)?;
        self.standing.map_or(Ok(()), |standing| write!(f, ", {}", standing.repairs()))
    }
}

impl Display for Explanation {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        match &self.subject {
            Subject::Row(row) => writeln!(f, "{row} is {}.", self.standing.repairs())?,
            Subject::Answer(values) => {
                let values: Vec<String> = values.iter().map(ToString::to_string).collect();
                let subject = if values.is_empty() { "Yes".into() } else { format!("({})", values.join(", ")) };
                let verdict = ["certain", "only possible", "neither certain nor possible"][self.standing as usize];
                writeln!(f, "{subject} is {verdict}: it holds {}.", self.standing.repairs())?;
                if self.supports.is_empty() {
                    writeln!(f, "\nNo rows give it.")?;
                }
            }
        }
        for (Support { rows, against }, number) in self.supports.iter().zip(1..) {
            writeln!(f, "\nSupport {number}:")?;
            rows.iter().try_for_each(|row| writeln!(f, "  {row}"))?;
            against.iter().try_for_each(|row| writeln!(f, "  unless {row}"))?;
        }
        for Conflict { constraint, rows, left_out } in &self.conflicts {
            writeln!(f, "\nConflict under {constraint}:")?;
            rows.iter().take(MAX_SHOWN).try_for_each(|row| writeln!(f, "  {row}"))?;
            write_rest(rows.len().saturating_sub(MAX_SHOWN) + left_out, "more row", f)?;
        }
        if let Some((repair, decisive)) = &self.loss {
            writeln!(f, "\nA repair loses it with these changes:")?;
            let mut changes: Vec<(char, &Row)> =
                repair.delete.iter().map(|row| ('-', row)).chain(repair.insert.iter().map(|row| ('+', row))).collect();
            changes.sort_by_key(|(_, row)| decisive.binary_search(row).is_err());
            let shown = MAX_SHOWN.max(decisive.len());
            changes.iter().take(shown).try_for_each(|(sign, row)| writeln!(f, "  {sign} {row}"))?;
            write_rest(changes.len().saturating_sub(shown), "more change", f)?;
        }
        if self.is_complete { Ok(()) } else { writeln!(f, "\nThere may be more supports or conflicts than are shown.") }
    }
}

fn write_rest(count: usize, noun: &str, f: &mut Formatter<'_>) -> Result {
    if count == 0 { Ok(()) } else { writeln!(f, "  and {}", counted(count, noun)) }
}

fn row_json(row: &Row) -> Value {
    json!({"relation": row.relation, "values": values_json(&row.values)})
}

fn values_json(values: &[IrValue]) -> Value {
    let value = |value: &IrValue| match value {
        IrValue::Null | IrValue::Number(_) => serde_json::from_str(&value.to_string()).unwrap_or_default(),
        _ => Value::from(value.to_plain()),
    };
    values.iter().map(value).collect()
}

impl CitedRow {
    fn to_json(&self) -> Value {
        let mut row = row_json(&self.row);
        row["origin"] = json!(self.origin);
        self.standing.iter().for_each(|standing| row["status"] = standing.name().into());
        row
    }
}

impl Explanation {
    /// Everything, as one JSON object.
    pub fn to_json(&self) -> String {
        let cited = |rows: &[CitedRow]| Value::from_iter(rows.iter().map(CitedRow::to_json));
        let rows = |rows: &[Row]| Value::from_iter(rows.iter().map(row_json));
        let (key, subject) = match &self.subject {
            Subject::Answer(values) => ("answer", values_json(values)),
            Subject::Row(row) => ("row", row.to_json()),
        };
        let explanation = json!({
            key: subject,
            "status": self.standing.name(),
            "supports": Value::from_iter(self.supports.iter().map(|support| json!({"rows": cited(&support.rows), "unless": cited(&support.against)}))),
            "conflicts": Value::from_iter(self.conflicts.iter().map(|conflict| json!({"constraint": conflict.constraint, "rows": cited(&conflict.rows)}))),
            "lost_by": self.loss.as_ref().map(|(repair, _)| json!({"delete": rows(&repair.delete), "insert": rows(&repair.insert)})),
            "complete": self.is_complete,
        });
        format!("{explanation:#}")
    }
}
