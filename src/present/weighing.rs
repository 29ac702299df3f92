//! How much doubt each conflict accounts for, in words and as JSON.

use std::fmt::{Formatter, Result};

use serde::Serialize;

use super::json::Json;
use crate::base::counted;
use crate::clean::{ConflictWeight, WeighedRange, Weighing};
use crate::value::Value;

pub(super) fn write_doubt(
    weighing: &Weighing,
    is_of_result: bool,
    f: &mut Formatter<'_>,
) -> Result {
    if is_of_result && weighing.lines > 0 {
        writeln!(
            f,
            "In doubt: {} that only some repairs give.",
            counted(weighing.lines, "line")
        )?;
    }
    for WeighedRange {
        name, lines, width, ..
    } in &weighing.ranges
    {
        let place = if is_of_result {
            format!(" in {}", counted(*lines, "line"))
        } else {
            String::new()
        };
        if *width == Value::from(0) {
            writeln!(f, "In doubt: `{name}`, which has several values{place}.")?;
        } else if *lines > 1 {
            writeln!(
                f,
                "In doubt: `{name}`, whose ranges{place} are {width} wide in all."
            )?;
        } else {
            writeln!(f, "In doubt: `{name}`, whose range{place} is {width} wide.")?;
        }
    }
    if !is_of_result && weighing.ranges.is_empty() {
        writeln!(
            f,
            "Its aggregates are the same in every repair that has it."
        )?;
    }
    Ok(())
}

pub(super) fn weight_in_words(weight: &ConflictWeight) -> String {
    let mut parts = Vec::new();
    for (name, moved) in &weight.moves {
        parts.push(if *moved == Value::from(0) {
            format!("bears on `{name}`")
        } else {
            format!("moves `{name}` by {moved}")
        });
    }
    if weight.lines > 0 {
        parts.push(format!("puts {} in doubt", counted(weight.lines, "line")));
    }
    format!(" it {}", parts.join(", and "))
}

/// What the figures mean, and what is left if the listed conflicts are settled.
pub(super) fn write_balance(weighing: &Weighing, listed: usize, f: &mut Formatter<'_>) -> Result {
    if weighing.conflicts == 0 {
        return Ok(());
    }
    writeln!(f)?;
    for WeighedRange {
        name,
        width,
        is_additive,
        listed: sum,
        ..
    } in &weighing.ranges
    {
        if *is_additive {
            writeln!(
                f,
                "The parts of `{name}` add up: those listed are {sum} of its {width}."
            )?;
        } else {
            writeln!(
                f,
                "The parts of `{name}` need not add up: each is how far one conflict moves it, while the others stay as in a repair with its least or its greatest value."
            )?;
        }
    }
    match weighing.conflicts {
        all if all > listed => writeln!(
            f,
            "These are the weightiest {listed} of {all} conflicts. Settle all, and no doubt is left."
        ),
        1 => writeln!(f, "Settle this conflict, and no doubt is left."),
        all => writeln!(f, "Settle these {all} conflicts, and no doubt is left."),
    }
}

#[derive(Serialize)]
pub(super) struct WeighingJson<'a> {
    lines: usize,
    conflicts: usize,
    ranges: Vec<RangeJson<'a>>,
}

#[derive(Serialize)]
struct RangeJson<'a> {
    column: &'a str,
    lines: usize,
    width: Json<&'a Value>,
    conflicts: usize,
    additive: bool,
}

impl<'a> From<&'a Weighing> for WeighingJson<'a> {
    fn from(weighing: &'a Weighing) -> Self {
        let range = |range: &'a WeighedRange| RangeJson {
            column: &range.name,
            lines: range.lines,
            width: Json(&range.width),
            conflicts: range.conflicts,
            additive: range.is_additive,
        };
        Self {
            lines: weighing.lines,
            conflicts: weighing.conflicts,
            ranges: weighing.ranges.iter().map(range).collect(),
        }
    }
}

#[derive(Serialize)]
pub(super) struct WeightJson<'a> {
    lines: usize,
    moves: Vec<MoveJson<'a>>,
}

#[derive(Serialize)]
struct MoveJson<'a> {
    column: &'a str,
    by: Json<&'a Value>,
}

impl<'a> From<&'a ConflictWeight> for WeightJson<'a> {
    fn from(weight: &'a ConflictWeight) -> Self {
        let moves = weight.moves.iter().map(|(column, by)| MoveJson {
            column,
            by: Json(by),
        });
        Self {
            lines: weight.lines,
            moves: moves.collect(),
        }
    }
}
