//! What a value can be at most, judged from its parts alone.

use std::borrow::Cow;

use super::datum::{Formation, ValueBounds};
use super::{Datum, Formulas};
use crate::ir::SqlFunction;
use crate::sql::Scalar;
use crate::value::Feature;

impl<'a> Datum<'a> {
    pub fn bounds(&self) -> Cow<'_, ValueBounds<'a>> {
        match self {
            Self::Open(value) => Cow::Borrowed(&value.bounds),
            Self::Known(value) => Cow::Owned(ValueBounds {
                range: has_value(self).then(|| [value.clone(), value.clone()]),
                may_be_null: value.is_null(),
                may_fail: self.may_fail(),
                is_numeric: value.is_number() || !has_value(self),
                may_be_integer: matches!(value, Scalar::Integer(_)),
                may_be_float: matches!(value, Scalar::Float(_)),
            }),
        }
    }

    pub fn may_be_float(&self) -> bool {
        self.bounds().may_be_float
    }

    #[inline]
    pub fn may_fail(&self) -> bool {
        match self {
            Self::Known(value) => matches!(value, Scalar::Failure(_)),
            Self::Open(value) => value.bounds.may_fail,
        }
    }
}

fn has_value(datum: &Datum) -> bool {
    !matches!(datum, Datum::Known(Scalar::Null | Scalar::Failure(_)))
}

pub(super) fn span<'a>(values: impl IntoIterator<Item = Scalar<'a>>) -> Option<[Scalar<'a>; 2]> {
    let mut values = values.into_iter();
    let first = values.next()?;
    Some(
        values.fold([first.clone(), first], |[least, greatest], value| {
            if value.order(&least).is_lt() {
                [value, greatest]
            } else if value.order(&greatest).is_gt() {
                [least, value]
            } else {
                [least, greatest]
            }
        }),
    )
}

impl<'a> ValueBounds<'a> {
    pub const CONDITION: Self = Self {
        range: Some([Scalar::Integer(0), Scalar::Integer(1)]),
        may_be_null: false,
        may_fail: false,
        is_numeric: true,
        may_be_integer: true,
        may_be_float: false,
    };

    /// The bounds of a value that is always one of these.
    pub fn of_any<'d>(data: impl Iterator<Item = &'d Datum<'a>>) -> Self
    where
        'a: 'd,
    {
        let mut all = Self {
            range: None,
            may_be_integer: false,
            ..Self::CONDITION
        };
        let mut is_bounded = true;
        let mut ends: Option<[&Scalar; 2]> = None;
        for datum in data {
            let own = match datum {
                Datum::Open(value) => {
                    let own = &value.bounds;
                    is_bounded &= own.range.is_some();
                    all.may_be_null |= own.may_be_null;
                    all.is_numeric &= own.is_numeric;
                    all.may_be_integer |= own.may_be_integer;
                    all.may_be_float |= own.may_be_float;
                    own.range.as_ref().map(<[Scalar; 2]>::each_ref)
                }
                Datum::Known(value) => {
                    all.may_be_null |= value.is_null();
                    all.is_numeric &= value.is_number() || !has_value(datum);
                    all.may_be_integer |= matches!(value, Scalar::Integer(_));
                    all.may_be_float |= matches!(value, Scalar::Float(_));
                    has_value(datum).then_some([value; 2])
                }
            };
            all.may_fail |= datum.may_fail();
            if let Some([low, high]) = own {
                let [least, greatest] = ends.get_or_insert([low, high]);
                *least = if low.order(least).is_lt() {
                    low
                } else {
                    *least
                };
                *greatest = if high.order(greatest).is_gt() {
                    high
                } else {
                    *greatest
                };
            }
        }
        all.range = ends
            .filter(|_| is_bounded)
            .map(|ends| ends.map(Scalar::clone));
        all
    }

    pub(super) fn may_be_zero(&self) -> bool {
        !self.is_numeric
            || self
                .range
                .as_ref()
                .is_none_or(|[least, greatest]| least.sign().is_le() && greatest.sign().is_ge())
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
                _ if let Some(name @ ("abs" | "sqrt" | "ln" | "log10")) = function.name() => {
                    let bounds = parts[0].bounds();
                    bounds.range.as_ref().is_some_and(|[least, greatest]| {
                        least.sign().is_gt()
                            || name == "abs" && (least.sign().is_eq() || greatest.sign().is_le())
                    })
                }
                _ => {
                    only_first_is_open
                        && matches!(
                            function.name(),
                            Some("round" | "floor" | "ceil" | "ceiling" | "trunc" | "sign")
                        )
                }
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
            || matches!(
                function.name(),
                Some("%" | "mod" | "div" | "<div>" | "<mod>")
            );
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
        let (gives_numbers, makes_floats) = self.calculator.gives(function);
        let zero_gives_null = *function == SqlFunction::Average
            || self.calculator.dialect().has(Feature::NullForZeroDivisor);
        ValueBounds {
            range,
            may_be_null: bounds.may_be_null || !is_plain || may_divide_by_zero && zero_gives_null,
            may_fail: bounds.may_fail
                || has_failing_corner
                || may_divide_by_zero && !zero_gives_null
                || !is_plain && self.calculator.may_fail(function),
            is_numeric: is_plain || gives_numbers,
            may_be_integer,
            may_be_float: bounds.may_be_float
                || !bounds.is_numeric
                || match function {
                    SqlFunction::Arithmetic(_) | SqlFunction::Divide | SqlFunction::ToExact => {
                        false
                    }
                    SqlFunction::Average => self.calculator.dialect().has(Feature::Affinities),
                    _ => makes_floats,
                },
        }
    }
}
