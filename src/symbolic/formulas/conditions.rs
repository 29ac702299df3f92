//! Builds conditions, with negation pushed down to the comparisons.

use std::cmp::Ordering;
use std::rc::Rc;

use hashbrown::HashSet;
use smallvec::SmallVec;

use super::datum::{Formation, ValueBounds};
use super::shared_results::Operation;
use super::{Datum, Formulas};
use crate::ir::{Comparison, SqlFunction};
use crate::sql::Scalar;

impl<'a> Formulas<'a> {
    fn connective(&self, parts: impl IntoIterator<Item = Datum<'a>>, is_all: bool) -> Datum<'a> {
        let formation = if is_all {
            Formation::All
        } else {
            Formation::Any
        };
        let combine = |left: &Scalar<'a>, right: &Scalar<'a>| {
            if left.sign().is_ne() == is_all {
                right.clone()
            } else {
                left.clone()
            }
        };
        let (known, mut open) = self.merged(parts, formation, Scalar::truth(is_all), combine);
        match open.len() {
            _ if known.sign().is_ne() != is_all => Datum::Known(known),
            0 => Datum::Known(known),
            1 => open.swap_remove(0),
            _ => self.node(formation, open),
        }
    }

    pub fn all(&self, parts: impl IntoIterator<Item = Datum<'a>>) -> Datum<'a> {
        self.connective(parts, true)
    }

    pub fn any(&self, parts: impl IntoIterator<Item = Datum<'a>>) -> Datum<'a> {
        const FEW_PARTS: usize = 8;
        let mut parts = SmallVec::<[Datum; FEW_PARTS]>::from_iter(parts);
        // Many rows may have one condition, as twins do.
        if parts.len() > FEW_PARTS {
            let mut seen = HashSet::new();
            parts.retain(|part| part.open().is_none_or(|open| seen.insert(Rc::as_ptr(open))));
        }
        self.connective(parts, false)
    }

    #[inline]
    pub fn and(&self, left: &Datum<'a>, right: &Datum<'a>) -> Datum<'a> {
        if left.is_true() || right.is_false() {
            right.clone()
        } else if right.is_true() || left.is_false() {
            left.clone()
        } else {
            self.all([left.clone(), right.clone()])
        }
    }

    #[inline]
    pub fn or(&self, left: &Datum<'a>, right: &Datum<'a>) -> Datum<'a> {
        if left.is_false() || right.is_true() {
            right.clone()
        } else if right.is_false() || left.is_true() {
            left.clone()
        } else {
            self.any([left.clone(), right.clone()])
        }
    }

    pub fn not(&self, condition: &Datum<'a>) -> Datum<'a> {
        let Datum::Open(open) = condition else {
            return Datum::truth(condition.is_false());
        };
        let negations = || open.parts.iter().map(|part| self.not(part));
        let negation = || match open.formation {
            Formation::ByModel => self.node_on(
                Rc::clone(&open.components),
                open.formation,
                negations().collect(),
            ),
            Formation::Atom(atom, value) => self.node_on(
                Rc::clone(&open.components),
                Formation::Atom(atom, !value),
                Vec::new(),
            ),
            Formation::All => self.any(negations()),
            Formation::Any => self.all(negations()),
            Formation::IsNull(is_null) => {
                self.node(Formation::IsNull(!is_null), open.parts.clone())
            }
            Formation::Compare(comparison) => self.any(
                open.parts
                    .iter()
                    .map(|part| self.is_null(part, true))
                    .chain([self.compare(&open.parts[0], comparison.negated(), &open.parts[1])]),
            ),
            Formation::Fails(fails) => self.node(Formation::Fails(!fails), open.parts.clone()),
            _ => self.compare(condition, Comparison::Equal, &Datum::ZERO),
        };
        open.negation.get_or_init(negation).clone()
    }

    /// Whether the value that a `Case` chooses passes the test.
    fn test_case(&self, parts: &[Datum<'a>], test: impl Fn(&Datum<'a>) -> Datum<'a>) -> Datum<'a> {
        let branches: Vec<(&Datum, Datum)> = parts
            .chunks_exact(2)
            .map(|pair| (&pair[0], test(&pair[1])))
            .collect();
        let runs = branches.chunk_by(|left, right| left.1.is_same(&right.1));
        runs.rev()
            .fold(test(&parts[parts.len() - 1]), |later, run| {
                let passes = &run[0].1;
                if passes.is_same(&later) {
                    return later;
                }
                let is_chosen = self.any(run.iter().map(|(condition, _)| Datum::clone(condition)));
                if passes.is_true() {
                    self.or(&is_chosen, &later)
                } else {
                    self.or(
                        &self.and(&is_chosen, passes),
                        &self.and(&self.not(&is_chosen), &later),
                    )
                }
            })
    }

    pub fn is_null(&self, value: &Datum<'a>, is_null: bool) -> Datum<'a> {
        let open = match value {
            Datum::Known(value) => return Datum::truth(value.is_null() == is_null),
            Datum::Open(open) if !open.bounds.may_be_null => return Datum::truth(!is_null),
            Datum::Open(open) => open,
        };
        let of_parts = || open.parts.iter().map(|part| self.is_null(part, is_null));
        match open.formation {
            Formation::ByModel => self.by_model(
                Rc::clone(&open.components),
                of_parts().filter_map(|part| part.known().cloned()),
            ),
            Formation::Case => self.test_case(&open.parts, |value| self.is_null(value, is_null)),
            Formation::Call(SqlFunction::Extreme(_)) => self.connective(of_parts(), is_null),
            Formation::Call(SqlFunction::JoinTexts) => {
                self.connective(of_parts().step_by(2), is_null)
            }
            Formation::Call(function) if self.is_monotone(function, &open.parts) => {
                self.connective(of_parts(), !is_null)
            }
            Formation::Call(function @ (SqlFunction::Divide | SqlFunction::Average))
                if open.bounds.is_numeric =>
            {
                let by_zero = self
                    .calculator
                    .apply(function, &[Scalar::ZERO, Scalar::ZERO])
                    .is_null();
                let comparison = if is_null {
                    Comparison::Equal
                } else {
                    Comparison::NotEqual
                };
                self.connective(
                    of_parts().chain(
                        by_zero.then(|| self.compare(&open.parts[1], comparison, &Datum::ZERO)),
                    ),
                    !is_null,
                )
            }
            _ => self.node(Formation::IsNull(is_null), vec![value.clone()]),
        }
    }

    /// Whether a value that is not null is a float. Where its formula does not show that, it is taken to be one.
    pub fn is_float(&self, value: &Datum<'a>) -> Datum<'a> {
        if let Some(parts) = value.parts_if(Formation::Case) {
            return self.test_case(parts, |value| self.is_float(value));
        }
        self.pointwise(std::slice::from_ref(value), |values| {
            Scalar::truth(matches!(values[0], Scalar::Float(_)))
        })
        .unwrap_or(Datum::truth(value.may_be_float()))
    }

    /// Whether the value is one that cannot be computed.
    pub fn fails(&self, value: &Datum<'a>) -> Datum<'a> {
        let Some(open) = value.open().filter(|_| value.may_fail()) else {
            return Datum::truth(value.may_fail());
        };
        let of_parts = || open.parts.iter().map(|part| self.fails(part));
        match open.formation {
            Formation::ByModel => self.by_model(
                Rc::clone(&open.components),
                of_parts().filter_map(|part| part.known().cloned()),
            ),
            Formation::Case => self.test_case(&open.parts, |value| self.fails(value)),
            Formation::Call(SqlFunction::Divide) if open.bounds.is_numeric => {
                let by_zero = self.and(
                    &self.is_null(&open.parts[0], false),
                    &self.compare(&open.parts[1], Comparison::Equal, &Datum::ZERO),
                );
                self.any(of_parts().chain([by_zero]))
            }
            Formation::Call(function)
                if open.bounds.range.is_some()
                    || !self.calculator.may_fail(function)
                    || open.bounds.is_numeric
                        && matches!(
                            function,
                            SqlFunction::Arithmetic(_) | SqlFunction::Extreme(_)
                        ) =>
            {
                self.any(of_parts())
            }
            _ => self.node(Formation::Fails(true), vec![value.clone()]),
        }
    }

    /// As `and`, for the conditions of a row, which many rows may share.
    #[inline]
    pub fn and_of_row(&self, left: &Datum<'a>, right: &Datum<'a>) -> Datum<'a> {
        if left.known().is_some() || right.known().is_some() {
            return self.and(left, right);
        }
        self.shared_results
            .of(Operation::And, [left, right], || self.and(left, right))
    }

    /// As `compare`, for the values of a row, which many rows may share.
    pub fn compare_in_row(
        &self,
        left: &Datum<'a>,
        comparison: Comparison,
        right: &Datum<'a>,
    ) -> Datum<'a> {
        self.shared_results
            .of(Operation::Compare(comparison), [left, right], || {
                self.compare(left, comparison, right)
            })
    }

    /// False where a side is null or cannot be computed.
    pub fn compare(
        &self,
        left: &Datum<'a>,
        comparison: Comparison,
        right: &Datum<'a>,
    ) -> Datum<'a> {
        let of_values = |values: &[Scalar<'a>]| {
            let is_missing = |value: &Scalar| matches!(value, Scalar::Null | Scalar::Failure(_));
            if values.iter().any(is_missing) {
                return Scalar::truth(false);
            }
            let order = self.calculator.compare(&values[0], &values[1]);
            Scalar::truth(order.is_ok_and(|order| comparison.accepts(order)))
        };
        if let (Datum::Known(Scalar::Integer(left)), Datum::Known(Scalar::Integer(right))) =
            (left, right)
        {
            return Datum::truth(comparison.accepts(left.cmp(right)));
        }
        let sides = [left.clone(), right.clone()];
        if let Some(listed) = self.pointwise(&sides, of_values) {
            return listed;
        }
        if sides
            .iter()
            .any(|side| matches!(side, Datum::Known(Scalar::Null | Scalar::Failure(_))))
        {
            return Datum::FALSE;
        }
        let is_extreme = |side: &Datum| {
            matches!(
                side.open().map(|open| open.formation),
                Some(Formation::Call(SqlFunction::Extreme(_)))
            )
        };
        if left.known().is_some() || is_extreme(right) && !is_extreme(left) {
            return self.compare(right, comparison.mirrored(), left);
        }
        match verdict_by_bounds(left, comparison, right) {
            Some(false) => return Datum::FALSE,
            Some(true) => return self.and(&self.is_null(left, false), &self.is_null(right, false)),
            None => {}
        }
        let Some(open) = left.open() else {
            return Datum::FALSE;
        };
        // A sum's own bounds may have been tightened past those that its terms give.
        let at_bound = |end: usize| {
            let is_at_end = |bounds: &ValueBounds<'a>| {
                let both = right.known().zip(bounds.range.as_ref());
                both.is_some_and(|(value, range)| *value == range[end])
            };
            is_at_end(&open.bounds) && is_at_end(&self.bounds_of(Formation::Total, &open.parts))
        };
        match (open.formation, comparison) {
            (Formation::Case, _)
                if right.known().is_some()
                    || open.parts.len() == 3 && open.parts[2].is_same(&Datum::NULL) =>
            {
                self.test_case(&open.parts, |value| self.compare(value, comparison, right))
            }
            (Formation::Call(SqlFunction::ToExact), _) => {
                self.compare(&open.parts[0], comparison, right)
            }
            (Formation::Total, _)
                if let Some(end) = (0..2).find(|&end| at_bound(end))
                    && open.parts.iter().all(|part| !part.bounds().may_be_null) =>
            {
                // A sum is at its bound just where each term is.
                let at_own_bound = |part: &Datum<'a>| {
                    part.bounds().range.as_ref().map_or(Datum::FALSE, |range| {
                        self.compare(part, Comparison::Equal, &Datum::Known(range[end].clone()))
                    })
                };
                let is_at_bound = self.all(open.parts.iter().map(at_own_bound));
                if comparison.accepts(Ordering::Equal) {
                    is_at_bound
                } else {
                    self.not(&is_at_bound)
                }
            }
            (
                Formation::All
                | Formation::Any
                | Formation::Atom(..)
                | Formation::Compare(_)
                | Formation::IsNull(_)
                | Formation::Fails(_),
                _,
            ) if right.known().is_some() => self
                .test_case(&[left.clone(), Datum::TRUE, Datum::FALSE], |value| {
                    self.compare(value, comparison, right)
                }),
            (_, Comparison::NotEqual) => self.or(
                &self.compare(left, Comparison::Less, right),
                &self.compare(left, Comparison::Greater, right),
            ),
            (Formation::Call(SqlFunction::Extreme(side)), _)
                if open.bounds.is_numeric && right.bounds().is_numeric =>
            {
                self.compare_extreme(left, *side, comparison, right)
            }
            _ => self.node(Formation::Compare(comparison), sides.into()),
        }
    }

    /// A maximum is above a value if some part is, and below it if all parts are.
    fn compare_extreme(
        &self,
        extreme: &Datum<'a>,
        side: Ordering,
        comparison: Comparison,
        other: &Datum<'a>,
    ) -> Datum<'a> {
        let parts = extreme.open().into_iter().flat_map(|open| &open.parts);
        if comparison == Comparison::Equal {
            self.and(
                &self.compare(extreme, Comparison::LessOrEqual, other),
                &self.compare(extreme, Comparison::GreaterOrEqual, other),
            )
        } else if comparison.accepts(side) {
            self.any(parts.map(|part| self.compare(part, comparison, other)))
        } else {
            let passes = parts.map(|part| {
                let is_null = self.is_null(part, true);
                self.or(&is_null, &self.compare(part, comparison, other))
            });
            self.all(passes.chain([self.is_null(extreme, false)]))
        }
    }
}

/// The comparison's result wherever neither side is null, if the bounds show it.
fn verdict_by_bounds<'a>(
    left: &Datum<'a>,
    comparison: Comparison,
    right: &Datum<'a>,
) -> Option<bool> {
    if left.is_same(right) {
        return Some(comparison.accepts(Ordering::Equal));
    }
    let [left, right] = [left.bounds().range.clone()?, right.bounds().range.clone()?];
    left.iter()
        .chain(&right)
        .all(|end| end.class() == left[0].class())
        .then_some(())?;
    let orders = left[0].order(&right[1])..=left[1].order(&right[0]);
    let mut verdicts = [Ordering::Less, Ordering::Equal, Ordering::Greater]
        .into_iter()
        .filter(|order| orders.contains(order))
        .map(|order| comparison.accepts(order));
    let first = verdicts.next()?;
    verdicts.all(|verdict| verdict == first).then_some(first)
}
