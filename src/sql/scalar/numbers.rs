//! Exact arithmetic, in machine words where they suffice.

use std::cmp::Ordering;
use std::rc::Rc;

use bigdecimal::num_bigint::BigInt;
use bigdecimal::{BigDecimal, Signed, ToPrimitive, Zero};
use num_rational::BigRational;

use super::Scalar;
use crate::base::Diagnostic;
use crate::value::{Feature, Number, Operator, SqlDialect};

/// The significant digits with which a quotient that does not end is printed.
const PRINTED_DIGITS: u64 = 20;
const MAX_SCALE: u8 = 36;

#[inline]
fn power_of_ten(exponent: u8) -> Option<i128> {
    const POWERS: [i128; 39] = {
        let mut powers = [1; 39];
        let mut exponent = 1;
        while exponent < powers.len() {
            powers[exponent] = 10 * powers[exponent - 1];
            exponent += 1;
        }
        powers
    };
    POWERS.get(usize::from(exponent)).copied()
}

/// None if it overflows. Most factors have 64 bits, and their product needs no test.
#[inline]
fn product(left: i128, right: i128) -> Option<i128> {
    match (i64::try_from(left), i64::try_from(right)) {
        (Ok(left), Ok(right)) => Some(i128::from(left) * i128::from(right)),
        _ => left.checked_mul(right),
    }
}

/// Two decimals as digits of one scale.
#[inline]
fn aligned(
    (left, left_scale): (i128, u8),
    (right, right_scale): (i128, u8),
) -> Option<(i128, i128, u8)> {
    match left_scale.cmp(&right_scale) {
        Ordering::Equal => Some((left, right, left_scale)),
        Ordering::Less => Some((
            product(left, power_of_ten(right_scale - left_scale)?)?,
            right,
            right_scale,
        )),
        Ordering::Greater => Some((
            left,
            product(right, power_of_ten(left_scale - right_scale)?)?,
            left_scale,
        )),
    }
}

impl Scalar<'_> {
    pub fn of_decimal(number: &BigDecimal) -> Self {
        // PostgreSQL's `numeric` has infinities, and they compute as those of floats do.
        if number.fractional_digit_count() < 0 && Number::new(number.clone()).is_infinite() {
            return Self::Float(if number.is_negative() {
                f64::NEG_INFINITY
            } else {
                f64::INFINITY
            });
        }
        let (digits, scale) = number
            .with_scale(number.fractional_digit_count().max(0))
            .into_bigint_and_scale();
        match (digits.to_i128(), u8::try_from(scale)) {
            (Some(digits), Ok(scale @ ..=MAX_SCALE)) => Self::Decimal(digits, scale),
            _ => Self::Ratio(Rc::new(BigRational::new(
                digits,
                BigInt::from(10).pow(scale as u32),
            ))),
        }
    }

    pub fn of_ratio(ratio: BigRational) -> Self {
        let short = || {
            let (numerator, denominator) = (ratio.numer().to_i128()?, ratio.denom().to_i128()?);
            let divides = |scale| power_of_ten(scale).is_some_and(|power| power % denominator == 0);
            let scale = (0..=18).find(|&scale| divides(scale))?;
            let digits = numerator.checked_mul(power_of_ten(scale)? / denominator)?;
            Some(Self::Decimal(digits, scale))
        };
        short().unwrap_or_else(|| Self::Ratio(Rc::new(ratio)))
    }

    #[inline]
    fn digits(&self) -> Option<(i128, u8)> {
        match *self {
            Self::Integer(integer) => Some((integer.into(), 0)),
            Self::Decimal(digits, scale) => Some((digits, scale)),
            _ => None,
        }
    }

    /// An infinite float stands for a number beyond all finite ones.
    pub fn to_ratio(&self) -> BigRational {
        match self {
            Self::Ratio(ratio) => BigRational::clone(ratio),
            Self::Float(float) => BigRational::from_float(*float).unwrap_or_else(|| {
                BigRational::from(BigInt::from(if *float < 0.0 { -1 } else { 1 }) << 1100)
            }),
            _ => self
                .digits()
                .map(|(digits, scale)| {
                    BigRational::new(digits.into(), BigInt::from(10).pow(scale.into()))
                })
                .unwrap_or_default(),
        }
    }

    /// A numerator and a positive denominator, which need not be in lowest terms.
    fn to_fraction(&self) -> (BigInt, BigInt) {
        match self
            .digits()
            .and_then(|(digits, scale)| Some((digits, power_of_ten(scale)?)))
        {
            Some((digits, power)) => (digits.into(), power.into()),
            None => self.to_ratio().into_raw(),
        }
    }

    pub fn to_decimal(&self) -> BigDecimal {
        if let Some((digits, scale)) = self.digits() {
            return BigDecimal::new(digits.into(), scale.into());
        }
        let (numerator, denominator) = self.to_ratio().into_raw();
        // If the quotient ends at all, it does so within this many digits.
        let scale = denominator.bits() + PRINTED_DIGITS;
        let scaled = numerator * BigInt::from(10).pow(scale as u32);
        let number = BigDecimal::new(&scaled / &denominator, scale as i64);
        if (scaled % denominator).is_zero() {
            number.normalized()
        } else {
            number.with_prec(PRINTED_DIGITS.max(number.digits().saturating_sub(scale) + 6))
        }
    }

    /// The nearest float.
    #[inline]
    pub fn to_float(&self) -> f64 {
        match *self {
            Self::Integer(integer) => integer as f64,
            Self::Float(float) => float,
            // Both operands are exact as floats, so the quotient is rounded once.
            Self::Decimal(digits, scale @ ..=22) if digits.unsigned_abs() < 1 << 53 => {
                digits as i64 as f64 / 10_f64.powi(scale.into())
            }
            _ => self.to_ratio().to_f64().unwrap_or(f64::NAN),
        }
    }

    /// The number, if it is a whole one.
    pub fn to_integer(&self) -> Option<i64> {
        match self {
            Self::Integer(integer) => Some(*integer),
            Self::Decimal(digits, 0) => digits.to_i64(),
            _ => Some(self.to_ratio())
                .filter(|ratio| self.is_number() && ratio.is_integer())?
                .to_integer()
                .to_i64(),
        }
    }

    pub fn to_exact(&self) -> Self {
        match self {
            Self::Integer(integer) => Self::Decimal((*integer).into(), 0),
            Self::Float(_) => Self::of_ratio(self.to_ratio()),
            _ => self.clone(),
        }
    }

    pub(super) fn order_numbers(&self, other: &Self) -> Ordering {
        if let Some((left, right, _)) = self
            .digits()
            .zip(other.digits())
            .and_then(|(left, right)| aligned(left, right))
        {
            return left.cmp(&right);
        }
        if !matches!((self, other), (Self::Float(_), _) | (_, Self::Float(_))) {
            let [left, right] = [self, other].map(Self::to_fraction);
            return (left.0 * right.1).cmp(&(right.0 * left.1));
        }
        let [left, right] = [self.to_float(), other.to_float()];
        match left.partial_cmp(&right) {
            Some(Ordering::Equal)
                if left.abs() > 9e15
                    && matches!((self, other), (Self::Integer(_), _) | (_, Self::Integer(_))) =>
            {
                self.to_ratio().cmp(&other.to_ratio())
            }
            Some(order) => order,
            // PostgreSQL puts NaN last.
            None => left.is_nan().cmp(&right.is_nan()),
        }
    }

    pub fn sign(&self) -> Ordering {
        self.order(&Self::ZERO)
    }

    /// Never rounds and never overflows. Two integers give one if it fits.
    #[inline(always)]
    pub fn exactly(&self, operator: Operator, other: &Self) -> Self {
        let short = || {
            let (left, right) = self.digits().zip(other.digits())?;
            let (digits, scale) = match operator {
                Operator::Multiply => (
                    product(left.0, right.0)?,
                    Some(left.1 + right.1).filter(|&scale| scale <= MAX_SCALE)?,
                ),
                Operator::Add => aligned(left, right)
                    .and_then(|(left, right, scale)| Some((left.checked_add(right)?, scale)))?,
                Operator::Subtract => aligned(left, right)
                    .and_then(|(left, right, scale)| Some((left.checked_sub(right)?, scale)))?,
            };
            Some(match (self, other, i64::try_from(digits)) {
                (Self::Integer(_), Self::Integer(_), Ok(integer)) => Self::Integer(integer),
                _ => Self::Decimal(digits, scale),
            })
        };
        short().unwrap_or_else(|| self.by_ratios(operator, other))
    }

    #[cold]
    fn by_ratios(&self, operator: Operator, other: &Self) -> Self {
        Self::of_ratio(operator.apply(self.to_ratio(), other.to_ratio()))
    }

    pub fn plus(&self, other: &Self) -> Self {
        self.exactly(Operator::Add, other)
    }

    pub fn times(&self, other: &Self) -> Self {
        self.exactly(Operator::Multiply, other)
    }

    pub fn negated(&self) -> Self {
        Self::ZERO.exactly(Operator::Subtract, self)
    }

    /// The divisor must not be zero.
    pub fn divided_exactly(&self, divisor: &Self) -> Self {
        // Long integers are slow to bring to their lowest terms.
        let both = self.digits().zip(divisor.digits());
        if let Some((numerator, denominator, _)) =
            both.and_then(|(left, right)| aligned(left, right))
            && let (Ok(numerator), Ok(denominator @ 1..)) =
                (i64::try_from(numerator), i64::try_from(denominator))
        {
            let common = num_integer::gcd(numerator, denominator);
            return Self::of_ratio(BigRational::new_raw(
                (numerator / common).into(),
                (denominator / common).into(),
            ));
        }
        Self::of_ratio(self.to_ratio() / divisor.to_ratio())
    }

    /// To this many digits after the point. `round` makes a whole number of a fraction.
    pub(super) fn rounded(&self, scale: i64, round: fn(&BigRational) -> BigRational) -> Self {
        let scale = scale.clamp(-1000, 1000);
        let power = BigRational::from(BigInt::from(10)).pow(scale as i32);
        let result = Self::of_decimal(&BigDecimal::new(
            round(&(self.to_ratio() * power)).to_integer(),
            scale,
        ));
        match self {
            Self::Float(float) if !float.is_finite() => self.clone(),
            Self::Float(_) => Self::Float(result.to_float()),
            _ => result,
        }
    }

    pub(super) fn is_too_long(&self) -> bool {
        matches!(self, Self::Ratio(ratio) if ratio.numer().abs().bits().max(ratio.denom().bits()) > 7000)
    }
}

/// A running sum. Floats are added with their rounding errors kept, as SQLite does.
#[derive(Clone)]
pub(crate) struct ExactSum<'a> {
    exact: Scalar<'a>,
    /// The rounded sum of the floats and its error, if there are any.
    floats: Option<[f64; 2]>,
}

impl<'a> ExactSum<'a> {
    pub const EMPTY: Self = Self {
        exact: Scalar::ZERO,
        floats: None,
    };

    #[inline]
    pub fn add(&mut self, number: &Scalar<'a>) {
        let Scalar::Float(float) = *number else {
            self.exact = self.exact.plus(number);
            return;
        };
        let [sum, error] = self.floats.get_or_insert([0.0; 2]);
        let new = *sum + float;
        if new.is_finite() {
            *error += if sum.abs() > float.abs() {
                (*sum - new) + float
            } else {
                (float - new) + *sum
            };
        }
        *sum = new;
    }

    pub fn has_floats(&self) -> bool {
        self.floats.is_some()
    }

    pub fn exact(&self) -> Scalar<'a> {
        let add = |sum: Scalar<'a>, &float| sum.plus(&Scalar::Float(float));
        self.floats.iter().flatten().fold(self.exact.clone(), add)
    }

    pub fn value(&self) -> Scalar<'a> {
        match self.floats {
            None => self.exact.clone(),
            Some([sum, error]) if self.exact.sign().is_eq() || !sum.is_finite() => {
                Scalar::Float(sum + error)
            }
            Some(_) => Scalar::Float(self.exact().to_float()),
        }
    }
}

/// With `is_judging`, the result must hold under any setting of the server.
pub(super) fn division_by_zero<'a>(dialect: SqlDialect, is_judging: bool) -> Scalar<'a> {
    if is_judging && dialect.has(Feature::LenientErrors) {
        return Scalar::failure("only the server knows whether a division by zero is an error");
    }
    if dialect.has(Feature::NullForZeroDivisor) {
        return Scalar::Null;
    }
    Scalar::rejection(
        Diagnostic::error("division by zero").with_hint("`nullif(divisor, 0)` gives null instead"),
    )
}

/// None of too few values.
pub(super) fn variance<'a>(numbers: &[&Scalar<'a>], is_sample: bool) -> Option<Scalar<'a>> {
    let count = Scalar::Integer(numbers.len() as i64);
    let divisor =
        Some(numbers.len().checked_sub(usize::from(is_sample))?).filter(|&divisor| divisor > 0)?;
    if numbers
        .iter()
        .any(|number| matches!(number, Scalar::Float(float) if !float.is_finite()))
    {
        return Some(Scalar::Float(f64::NAN));
    }
    let sum = numbers
        .iter()
        .fold(Scalar::ZERO, |sum, number| sum.plus(number));
    let squares = numbers
        .iter()
        .fold(Scalar::ZERO, |sum, number| sum.plus(&number.times(number)));
    let spread = squares.times(&count).plus(&sum.times(&sum).negated());
    Some(spread.divided_exactly(&count.times(&Scalar::Integer(divisor as i64))))
}

pub(super) fn half_to_even(number: &BigRational) -> BigRational {
    let two = BigRational::from_integer(2.into());
    if (number * &two).is_integer() && !number.is_integer() {
        (number / &two).round() * two
    } else {
        number.round()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quotient_is_exact_and_printed_to_twenty_digits() {
        let third = Scalar::Integer(1).divided_exactly(&Scalar::Integer(3));
        assert!(third.times(&Scalar::Integer(3)) == Scalar::Integer(1));
        assert_eq!(third.shown(), "0.33333333333333333333");
        assert_eq!(
            Scalar::Integer(1)
                .divided_exactly(&Scalar::Integer(1 << 30))
                .shown(),
            "0.000000000931322574615478515625"
        );
    }

    #[test]
    fn a_sum_passes_the_machine_words() {
        let big = Scalar::Decimal(i128::MAX, 0);
        assert_eq!(
            big.plus(&big).shown(),
            "340282366920938463463374607431768211454"
        );
    }
}
