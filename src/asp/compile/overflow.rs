//! Whether clingo can rearrange a rule's comparisons without an overflow.
//!
//! It solves equations for a variable, and from 5.6 on derives bounds from the constants, all in
//! 32 bits. So 5.6 finds no `X` between -2000000000 and 2000000000, though no value is too large.

use super::profile::ValueProfile;
use crate::ir::{Comparison, Condition, Expr, Term};
use crate::value::Operator;

const MAX_INTEGER: u64 = i32::MAX as u64;

/// The linear part of a value is at most `gain` times the largest variable, plus `offset`.
#[derive(Clone, Copy)]
struct LinearBound {
    gain: u64,
    offset: u64,
}

impl LinearBound {
    fn of(value: &Expr) -> Self {
        match value {
            Expr::Term(Term::Var(_)) | Expr::Call(..) => Self { gain: 1, offset: 0 },
            Expr::Term(Term::Const(cell)) => Self {
                gain: 0,
                offset: cell.small_integer().unwrap_or(0).unsigned_abs(),
            },
            Expr::Binary(Operator::Multiply, left, right) => Self::of(left).times(Self::of(right)),
            Expr::Binary(_, left, right) => Self::of_both(left, right),
        }
    }

    fn of_both(left: &Expr, right: &Expr) -> Self {
        let left = Self::of(left);
        let right = Self::of(right);
        Self {
            gain: left.gain.saturating_add(right.gain),
            offset: left.offset.saturating_add(right.offset),
        }
    }

    fn times(self, other: Self) -> Self {
        let gain = self
            .gain
            .saturating_mul(other.offset)
            .saturating_add(other.gain.saturating_mul(self.offset));
        Self {
            gain,
            offset: self.offset.saturating_mul(other.offset),
        }
    }
}

/// The two sides of each comparison that clingo may rearrange.
fn sides(condition: &Condition) -> Vec<[&Expr; 2]> {
    match condition {
        Condition::Compare(Comparison::NotEqual, ..) if !condition.has_arithmetic() => Vec::new(),
        Condition::Compare(_, left, right) | Condition::Same(left, right) => vec![[left, right]],
        Condition::Any(alternatives) => alternatives.iter().flatten().flat_map(sides).collect(),
        _ => Vec::new(),
    }
}

/// The integers among the comparison's constants that clingo holds as such.
fn integers(sides: [&Expr; 2]) -> impl Iterator<Item = i32> {
    let terms = sides.into_iter().flat_map(Expr::terms);
    terms.filter_map(|term| {
        if let Term::Const(cell) = term {
            cell.small_integer()?.try_into().ok()
        } else {
            None
        }
    })
}

/// Whether the condition has an integer constant. clingo derives bounds only from such conditions.
pub(super) fn has_integer(condition: &Condition) -> bool {
    sides(condition)
        .into_iter()
        .any(|sides| integers(sides).next().is_some())
}

/// Whether every bound that follows from the conditions fits, and so does the difference of any two.
pub(super) fn bounds_fit(conditions: &[Condition]) -> bool {
    let mut least = 0;
    let mut greatest = 0;
    let mut gain = 1_u64;
    let mut offset = 0_u64;
    for [left, right] in conditions.iter().flat_map(sides) {
        // A strict comparison moves a bound by one.
        offset = offset.saturating_add(1);
        if left.has_arithmetic() || right.has_arithmetic() {
            let size = LinearBound::of_both(left, right);
            gain = gain.saturating_mul(size.gain.max(1));
            offset = offset.saturating_add(size.offset);
        } else {
            for integer in integers([left, right]) {
                (least, greatest) = (integer.min(least), integer.max(greatest));
            }
        }
    }
    offset
        .saturating_add(greatest.abs_diff(least).into())
        .saturating_mul(gain)
        <= MAX_INTEGER
}

/// Whether clingo can solve the equation for a variable without an overflow. For `-1 = 2147483647 -
/// X` it computes 2147483647 + 1, which does not fit.
pub(super) fn is_solvable(left: &Expr, right: &Expr, values: &ValueProfile) -> bool {
    LinearBound::of_both(left, right)
        .offset
        .saturating_add(values.magnitude())
        <= MAX_INTEGER
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::table::Cell;

    #[test]
    fn bounds_fit_unless_they_are_too_far_apart() {
        let between = |bound: i64| {
            let side = |comparison, integer| {
                Condition::Compare(
                    comparison,
                    Expr::var(0),
                    Expr::constant(Cell::small(integer, 0).unwrap()),
                )
            };
            [
                side(Comparison::Greater, -bound),
                side(Comparison::Less, bound),
            ]
        };
        assert!(bounds_fit(&between(1_000_000_000)));
        assert!(!bounds_fit(&between(2_000_000_000)));
    }
}
