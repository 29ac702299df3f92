//! Exact numbers as callers see them.

use std::cmp::Ordering;
use std::fmt;
use std::str::FromStr;

use bigdecimal::{BigDecimal, One, ToPrimitive};

use crate::base::{Diagnostic, Error};

/// Keeps a product of products from growing without end.
pub(crate) const MAX_COMPUTED_DIGITS: u64 = 2000;

/// An exact number. `1` and `1.0` are the same one.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Number(Representation);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Representation {
    Integer(i64),
    /// Never a 64-bit integer.
    Other(Box<BigDecimal>),
}

impl Number {
    pub(crate) fn new(number: BigDecimal) -> Self {
        let integer = number.to_i64().filter(|_| number.is_integer());
        Self(integer.map_or_else(
            || Representation::Other(Box::new(number.normalized())),
            Representation::Integer,
        ))
    }

    pub(crate) fn decimal(&self) -> BigDecimal {
        match &self.0 {
            Representation::Integer(integer) => integer.into(),
            Representation::Other(number) => (**number).clone(),
        }
    }

    /// An infinity is held as `1e999` or `-1e999`.
    pub(crate) fn is_infinite(&self) -> bool {
        matches!(&self.0, Representation::Other(number) if number.fractional_digit_count() == -999 && number.abs().as_bigint_and_scale().0.is_one())
    }

    /// As PostgreSQL reads it.
    pub(crate) fn to_postgres(&self) -> String {
        if !self.is_infinite() {
            return self.to_string();
        }
        if *self > Self::from(0) {
            "Infinity"
        } else {
            "-Infinity"
        }
        .into()
    }

    /// The number, if it is a 64-bit integer.
    pub fn as_i64(&self) -> Option<i64> {
        match self.0 {
            Representation::Integer(integer) => Some(integer),
            Representation::Other(_) => None,
        }
    }
}

impl From<i64> for Number {
    fn from(integer: i64) -> Self {
        Self(Representation::Integer(integer))
    }
}

/// Reads a decimal such as `-1200.50` or `1e3`.
impl FromStr for Number {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        if let Ok(integer) = text.parse::<i64>() {
            return Ok(integer.into());
        }
        parse_decimal(text)
            .map(Self::new)
            .ok_or_else(|| Diagnostic::error(format!("{text:?} is not a number")).into())
    }
}

impl Ord for Number {
    fn cmp(&self, other: &Self) -> Ordering {
        match (&self.0, &other.0) {
            (Representation::Integer(left), Representation::Integer(right)) => left.cmp(right),
            _ => self.decimal().cmp(&other.decimal()),
        }
    }
}

impl PartialOrd for Number {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for Number {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Representation::Integer(integer) => f.write_str(itoa::Buffer::new().format(*integer)),
            // SQLite and JSON read this back as infinity.
            Representation::Other(number) if self.is_infinite() => {
                write!(f, "{}e999", number.as_bigint_and_scale().0)
            }
            Representation::Other(number) => number.write_plain_string(f),
        }
    }
}

/// Whether the number is so large that neighbouring integers round to one float.
pub(crate) fn is_past_exact_floats(number: &str) -> bool {
    number
        .parse::<f64>()
        .is_ok_and(|float| float > 2f64.powi(53))
}

/// A number as SQL may write it, with a sign, a point and an exponent.
pub(crate) fn parse_decimal(text: &str) -> Option<BigDecimal> {
    let is_numeric = |byte: u8| byte.is_ascii_digit() || b"+-.eE".contains(&byte);
    if !text.bytes().all(is_numeric) || text.parse::<f64>().is_err() {
        return None;
    }
    let number: BigDecimal = text.parse().ok()?;
    (number.fractional_digit_count().unsigned_abs() <= MAX_COMPUTED_DIGITS).then_some(number)
}
