//! The exact bounds of a value that many rows are compared with, and the comparisons that those decide.

use std::cmp::Ordering;
use std::rc::Rc;

use super::bounds::span;
use super::datum::{Formation, OpenValue, ValueBounds};
use super::{Datum, Formulas};
use crate::ir::SqlFunction;
use crate::sql::Scalar;
use crate::value::Feature;

impl<'a> Formulas<'a> {
    /// The same value with its exact bounds, which settle more comparisons. Finding them is only tried.
    pub fn tightened(&self, value: Datum<'a>) -> Datum<'a> {
        let Some(open) = value.open().filter(|open| {
            open.looks_at_many()
                && !open.bounds.may_fail
                && matches!(open.formation, Formation::Call(_) | Formation::Total)
        }) else {
            return value;
        };
        let ends = self
            .independent_range(&value)
            .or_else(|| self.tried_ends(&value));
        if ends.is_none() {
            return value;
        }
        let bounds = ValueBounds {
            range: ends,
            ..open.bounds.clone()
        };
        Datum::Open(Rc::new(OpenValue {
            formation: open.formation,
            parts: open.parts.clone(),
            components: Rc::clone(&open.components),
            bounds,
            has_exact_bounds: true,
            depth: open.depth,
            atoms: open.atoms,
            negation: std::cell::OnceCell::new(),
        }))
    }

    /// Whether the condition compares a tightened value with a known one, and has this truth at one of its bounds.
    ///
    /// That spares each row near an average a search through all the average's components.
    pub(super) fn has_truth_at_a_bound(&self, condition: &Datum<'a>, truth: bool) -> bool {
        let Some((Formation::Compare(comparison), [Datum::Open(value), other @ Datum::Known(_)])) =
            condition
                .open()
                .map(|open| (open.formation, &open.parts[..]))
        else {
            return false;
        };
        let holds_at = |end: &Scalar<'a>| {
            self.compare(&Datum::Known(end.clone()), comparison, other)
                .is_true()
        };
        let mut ends = value.bounds.range.iter().flatten();
        value.has_exact_bounds && ends.any(|end| holds_at(end) == truth)
    }

    /// The least and the greatest value that is not null, if they are found soon.
    fn tried_ends(&self, value: &Datum<'a>) -> Option<[Scalar<'a>; 2]> {
        const MAX_STEPS_FOR_ATOMS: usize = 20_000_000;
        let atoms = value.open().map_or(0, |open| open.atoms);
        let steps =
            1000 * value.components().len() + atoms.saturating_mul(1000).min(MAX_STEPS_FOR_ATOMS);
        self.deadline.set(Some(self.steps.get() + steps as u64));
        self.depth.set(1);
        let end = |side| Some(self.extreme(value, &Datum::TRUE, side).ok()??.value);
        let ends = end(Ordering::Less).and_then(|least| Some([least, end(Ordering::Greater)?]));
        self.depth.set(0);
        self.deadline.set(None);
        ends
    }
}

impl<'a> Formulas<'a> {
    pub(super) fn bounds_of(
        &self,
        formation: Formation<'a>,
        parts: &[Datum<'a>],
    ) -> ValueBounds<'a> {
        match formation {
            Formation::ByModel => ValueBounds::of_any(parts.iter()),
            Formation::Case => {
                ValueBounds::of_any(parts.iter().skip(1).step_by(2).chain(parts.last()))
            }
            Formation::Total => {
                let mut bounds = ValueBounds::CONDITION;
                bounds.range = Some([Scalar::ZERO, Scalar::ZERO]);
                for part in parts {
                    let own = part.bounds();
                    let mut range = own.range.clone();
                    if own.may_be_null {
                        range = range.and_then(|[low, high]| span([low, high, Scalar::ZERO]));
                    }
                    let both = bounds.range.zip(range);
                    bounds.range =
                        both.map(|(sum, own)| [0, 1].map(|end| sum[end].plus(&own[end])));
                    bounds.may_be_integer &= own.may_be_integer || own.may_be_null;
                }
                bounds
            }
            Formation::Call(function) => self.bounds_of_call(function, parts),
            _ => ValueBounds::CONDITION,
        }
    }

    /// Whether the call moves in one direction with each argument, when the others stay as they are.
    pub(super) fn is_monotone(&self, function: &SqlFunction, parts: &[Datum<'a>]) -> bool {
        let only_first_is_open = parts[1..].iter().all(|part| part.known().is_some());
        parts.iter().all(|part| part.bounds().is_numeric)
            && match function {
                SqlFunction::Arithmetic(_) | SqlFunction::ToExact | SqlFunction::ToFloat => true,
                SqlFunction::Average => !parts[1].bounds().may_be_zero(),
                // Which of two divisions is made must not change with the repair.
                SqlFunction::Divide => {
                    let is_mixed = parts.iter().all(|part| part.bounds().may_be_integer)
                        && parts.iter().any(Datum::may_be_float);
                    !is_mixed && !parts[1].bounds().may_be_zero()
                }
                SqlFunction::Cast(target, _) => self.calculator.casts_to_number(*target),
                SqlFunction::Named(name, _)
                    if ["abs", "sqrt", "ln", "log10"].contains(&name.as_str()) =>
                {
                    let bounds = parts[0].bounds();
                    bounds.range.as_ref().is_some_and(|[least, greatest]| {
                        least.sign().is_gt()
                            || name == "abs" && (least.sign().is_eq() || greatest.sign().is_le())
                    })
                }
                SqlFunction::Named(name, _) => {
                    only_first_is_open
                        && ["round", "floor", "ceil", "ceiling", "trunc", "sign"]
                            .contains(&name.as_str())
                }
                _ => false,
            }
    }

    fn bounds_of_call(&self, function: &SqlFunction, parts: &[Datum<'a>]) -> ValueBounds<'a> {
        let mut bounds = ValueBounds::of_any(parts.iter());
        if let SqlFunction::Extreme(side) = function {
            // A part that is never null bounds the result from one side.
            let near = usize::from(side.is_lt());
            let of_parts = parts.iter().map(Datum::bounds);
            let present = of_parts.filter(|own| !own.may_be_null);
            let sure = span(present.filter_map(|own| Some(own.range.as_ref()?[near].clone())));
            if let Some((range, sure)) = bounds.range.as_mut().zip(sure) {
                range[near] = sure[1 - near].clone();
            }
            bounds.may_be_null = parts.iter().all(|part| part.bounds().may_be_null);
            return bounds;
        }
        let is_quotient = matches!(function, SqlFunction::Divide | SqlFunction::Average)
            || matches!(function, SqlFunction::Named(name, _) if ["%", "mod", "div"].contains(&name.as_str()));
        let may_divide_by_zero = is_quotient
            && parts
                .get(1)
                .is_some_and(|divisor| divisor.bounds().may_be_zero());
        let is_monotone = self.is_monotone(function, parts);
        let is_plain = is_monotone || is_quotient && bounds.is_numeric;
        let ranges: Option<Vec<[Scalar; 2]>> = parts
            .iter()
            .map(|part| part.bounds().range.clone())
            .collect();
        let mut corners = None;
        if is_monotone && let Some(ranges) = ranges {
            let corner = |ends: usize| {
                let parts = ranges.iter().enumerate();
                let values = parts.map(|(part, range)| range[ends >> part & 1].clone());
                self.calculator.apply(function, &Vec::from_iter(values))
            };
            corners = Some(Vec::from_iter((0..1 << ranges.len()).map(corner)));
        }
        let may_be_integer = match function {
            SqlFunction::ToExact | SqlFunction::ToFloat | SqlFunction::Average => false,
            SqlFunction::Arithmetic(_) | SqlFunction::Divide => {
                parts.iter().all(|part| part.bounds().may_be_integer) || !bounds.is_numeric
            }
            _ => true,
        };
        // The ends of a range are exact numbers, even where its values are integers.
        let is_mixed_division = *function == SqlFunction::Divide && may_be_integer;
        let has_failing_corner = corners
            .iter()
            .flatten()
            .any(|corner| matches!(corner, Scalar::Failure(_)));
        let mut range = corners
            .filter(|corners| corners.iter().all(Scalar::is_number))
            .and_then(span);
        if is_mixed_division {
            range = range.map(|[least, greatest]| {
                [
                    least.plus(&Scalar::Integer(-1)),
                    greatest.plus(&Scalar::Integer(1)),
                ]
            });
        }
        let zero_gives_null = *function == SqlFunction::Average
            || self.calculator.dialect().has(Feature::NullForZeroDivisor);
        ValueBounds {
            range,
            may_be_null: bounds.may_be_null || !is_plain || may_divide_by_zero && zero_gives_null,
            may_fail: bounds.may_fail
                || has_failing_corner
                || may_divide_by_zero && !zero_gives_null
                || !is_plain && self.calculator.may_fail(function),
            is_numeric: is_plain
                || matches!(function, SqlFunction::Variance { .. } | SqlFunction::Median),
            may_be_integer,
            may_be_float: bounds.may_be_float
                || !bounds.is_numeric
                || match function {
                    SqlFunction::Arithmetic(_) | SqlFunction::Divide | SqlFunction::ToExact => {
                        false
                    }
                    SqlFunction::Average => self.calculator.dialect().has(Feature::Affinities),
                    _ => {
                        *function == SqlFunction::ToFloat
                            || !self.calculator.dialect().has(Feature::ExactNumbers)
                    }
                },
        }
    }
}
