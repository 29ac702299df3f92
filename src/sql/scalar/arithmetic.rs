//! Sums, products and quotients, as each dialect computes them.

use super::intervals::Interval;
use super::moments::{is_ordinary, moment_text, moved};
use super::numbers::division_by_zero;
use super::{Calculator, Scalar};
use crate::base::Diagnostic;
use crate::value::{Feature, Operator, TypeKind};

fn has_float(left: &Scalar, right: &Scalar) -> bool {
    matches!(left, Scalar::Float(_)) || matches!(right, Scalar::Float(_))
}

impl<'a> Calculator<'a> {
    #[inline]
    pub(super) fn arithmetic(
        &self,
        left: &Scalar<'a>,
        operator: Operator,
        right: &Scalar<'a>,
    ) -> Scalar<'a> {
        if !left.is_number() || !right.is_number() {
            let call = format!("?1 {operator} ?2");
            let operands = [left.clone(), right.clone()];
            let are_read_as_floats = self.has(Feature::TextsAsFloats)
                && !self.is_judging()
                && operands
                    .iter()
                    .all(|operand| operand.is_number() || operand.as_text().is_some());
            if self.has(Feature::LinkedFunctions) || are_read_as_floats {
                return self.sqlite.call(&call, &operands);
            }
            if let Some(result) = untyped_date_arithmetic(left, operator, right) {
                return result;
            }
            return self.ask_server(&call, &operands);
        }
        let as_floats = || {
            let operands = [left.to_float(), right.to_float()];
            self.float(
                operator.apply(operands[0], operands[1]),
                operands,
                operator == Operator::Multiply,
            )
        };
        if has_float(left, right) {
            return as_floats();
        }
        let result = left.exactly(operator, right);
        match (left, right, &result) {
            (Scalar::Integer(_), Scalar::Integer(_), Scalar::Decimal(..))
                if self.has(Feature::OverflowToFloat) =>
            {
                as_floats()
            }
            (Scalar::Integer(_), Scalar::Integer(_), Scalar::Decimal(..)) => {
                Scalar::rejection(Diagnostic::error(format!(
                    "{} {operator} {} overflows a 64-bit integer",
                    left.shown(),
                    right.shown()
                )))
            }
            _ if result.is_too_long() => Scalar::failure("a computed number overflows 2000 digits"),
            _ => result,
        }
    }

    /// `scales` says whether the result is a product or a quotient.
    fn float(&self, result: f64, operands: [f64; 2], scales: bool) -> Scalar<'a> {
        if self.has(Feature::IeeeFloats) {
            return Scalar::Float(result);
        }
        if self.has(Feature::OverflowToFloat) {
            return if result.is_nan() {
                Scalar::Null
            } else {
                Scalar::Float(result)
            };
        }
        let underflows =
            self.has(Feature::SingleFloats) && scales && result == 0.0 && !operands.contains(&0.0);
        if operands.iter().all(|operand| operand.is_finite())
            && (result.is_infinite() || underflows)
        {
            return Scalar::rejection(Diagnostic::error("a computed float is out of range"));
        }
        Scalar::Float(result)
    }

    pub(super) fn divide(&self, left: &Scalar<'a>, right: &Scalar<'a>) -> Scalar<'a> {
        match (left, right) {
            _ if !left.is_number() || !right.is_number() => {
                self.ask_database("?1 / ?2", &[left.clone(), right.clone()])
            }
            (Scalar::Float(float), _) if float.is_nan() && !self.has(Feature::OverflowToFloat) => {
                left.clone()
            }

            _ if right.sign().is_eq() => division_by_zero(self.dialect(), self.is_judging()),
            (Scalar::Integer(left), Scalar::Integer(right))
                if !self.has(Feature::FractionalDivision)
                    && let Some(quotient) = left.checked_div(*right) =>
            {
                Scalar::Integer(quotient)
            }
            _ if has_float(left, right) || self.has(Feature::Affinities) => {
                let operands = [left.to_float(), right.to_float()];
                self.float(operands[0] / operands[1], operands, true)
            }
            _ => match left.divided_exactly(right) {
                quotient if !self.is_judging() || !self.has(Feature::OwnRules) => quotient,
                // Every server keeps four digits after the point, and fifteen in all.
                quotient @ Scalar::Decimal(digits, ..=4) if digits.abs() < 10_i128.pow(15) => {
                    quotient
                }
                _ => Scalar::failure("only the server knows how a quotient is rounded"),
            },
        }
    }
}

/// The cells of a file may turn out to be dates. The result is held as such a cell would be.
fn untyped_date_arithmetic<'a>(
    left: &Scalar,
    operator: Operator,
    right: &Scalar,
) -> Option<Scalar<'a>> {
    let (moment, kind) = left
        .to_moment()
        .filter(|(moment, _)| is_ordinary(*moment))?;
    if let (Some((start, other)), Operator::Subtract) = (right.to_moment(), operator) {
        return Some(match (kind, other) {
            (TypeKind::Date, TypeKind::Date) => Scalar::Integer((moment - start).num_days()),
            _ => Scalar::Interval(Interval::of_microseconds(
                (moment - start).num_microseconds()?,
            )),
        });
    }
    let days = Some(right)
        .filter(|days| {
            days.is_number() && kind == TypeKind::Date && operator != Operator::Multiply
        })?
        .to_integer()?;
    let by = Interval::new(0, 1, 0).times(operator.apply(0, i128::from(days)).try_into().ok()?)?;
    Some(Scalar::new_text(moment_text(moved(moment, by)?, kind)))
}
