//! The conflicts that leave a result in doubt, the weightiest first.

use bigdecimal::{ToPrimitive, Zero};
use itertools::Itertools;
use num_rational::BigRational;

use super::cited::{CitedConflict, ConflictCiter, ConflictWeight};
use crate::base::Result;
use crate::repair::{Conflicts, Question};
use crate::solve::{Doubt, Part};
use crate::sql::Scalar;
use crate::value::{SqlDialect, Value};

/// The doubt in a result, or in one of its lines. A conflict here is all that are linked by a row.
pub(crate) struct Weighing {
    /// How many lines only some repairs have.
    pub lines: usize,
    /// Those that have more than one value.
    pub ranges: Vec<WeighedRange>,
    /// How many conflicts bear on all this, listed or not.
    pub conflicts: usize,
}

pub(crate) struct WeighedRange {
    pub name: String,
    /// In how many lines it has more than one value.
    pub lines: usize,
    /// Summed over those lines.
    pub width: Value,
    /// Whether the parts of the conflicts add up to the width.
    pub is_additive: bool,
    /// How many conflicts bear on it, and the sum of the parts that are listed.
    pub conflicts: usize,
    pub listed: Value,
}

fn as_value(amount: &BigRational) -> Result<Value> {
    Ok(Scalar::of_ratio(amount.clone()).to_value(SqlDialect::Standard)?)
}

/// The sum of its shares in the lines in doubt and in each range.
fn weight(part: &Part, doubt: &Doubt) -> f64 {
    let mut weight = part.lines as f64 / doubt.lines.max(1) as f64;
    for (&range, moved) in &part.moves {
        let width = &doubt.ranges[range].width;
        if !width.is_zero() {
            weight += (moved / width).to_f64().unwrap_or(0.0);
        }
    }
    weight
}

/// The components, the weightiest first.
pub(crate) fn by_weight(doubt: &Doubt) -> Vec<u32> {
    let weighed = doubt
        .by_component
        .iter()
        .map(|(&component, part)| (weight(part, doubt), component));
    let sorted = weighed.sorted_by(|left, right| right.0.total_cmp(&left.0));
    sorted.map(|(_, component)| component).collect()
}

/// The weighing, and its `most` weightiest conflicts.
pub(super) fn weigh(
    doubt: &Doubt,
    most: usize,
    conflicts: &Conflicts,
    question: &Question,
) -> Result<(Weighing, Vec<CitedConflict>)> {
    let citer = ConflictCiter::new(conflicts, question)?;
    let mut cited = Vec::new();
    let listed = Vec::from_iter(by_weight(doubt).into_iter().take(most));
    for &component in &listed {
        let part = &doubt.by_component[&component];
        let mut moves = Vec::new();
        for (&range, moved) in &part.moves {
            moves.push((doubt.ranges[range].name.clone(), as_value(moved)?));
        }
        cited.push(CitedConflict {
            weight: Some(ConflictWeight {
                lines: part.lines,
                moves,
            }),
            ..citer.of_component(component)
        });
    }
    Ok((weighing_of(doubt, &listed)?, cited))
}

/// `listed` are the components whose parts are to be summed.
pub(crate) fn weighing_of(doubt: &Doubt, listed: &[u32]) -> Result<Weighing> {
    let mut ranges = Vec::new();
    for (position, range) in doubt
        .ranges
        .iter()
        .enumerate()
        .filter(|(_, range)| range.open > 0)
    {
        let parts = doubt.by_component.values();
        ranges.push(WeighedRange {
            name: range.name.clone(),
            lines: range.open,
            width: as_value(&range.width)?,
            is_additive: range.is_additive,
            conflicts: parts
                .filter(|part| part.moves.contains_key(&position))
                .count(),
            listed: as_value(
                &listed
                    .iter()
                    .filter_map(|own| doubt.by_component[own].moves.get(&position))
                    .sum(),
            )?,
        });
    }
    Ok(Weighing {
        lines: doubt.lines,
        ranges,
        conflicts: doubt.by_component.len(),
    })
}
