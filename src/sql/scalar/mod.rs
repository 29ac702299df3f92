//! The values that a SQL query computes with, and the functions on them.
//!
//! SQLite's functions are left to the linked SQLite, and a live PostgreSQL is asked for whatever is
//! not known here. The rest is written out once, for queries and for the constraints of dumps.

mod arithmetic;
mod calculator;
mod cast;
mod cells;
mod function;
mod intervals;
mod keys;
mod library;
mod moments;
mod numbers;
mod pairwise;
mod patterns;
mod ranges;
mod row;
mod series;
mod server;
mod spelling;
mod sqlite;
mod sqlite_math;

use std::cell::RefCell;
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

use chrono::NaiveDateTime;
use hashbrown::HashMap;
use num_rational::BigRational;
use regex::Regex;

use crate::base::{Diagnostic, Message};
use crate::value::{Feature, Like, LikeCase, Number, SqlDialect, TypeKind, Value};

pub(crate) use self::calculator::Calculator;
pub(crate) use self::cells::{CellForm, NumberForm};
pub(crate) use self::function::{Function, Gives, Takes};
pub(crate) use self::intervals::Interval;
pub(crate) use self::library::{function_at, functions_named};
pub(crate) use self::numbers::ExactSum;
pub(crate) use self::patterns::case_under;
pub(crate) use self::ranges::{RangeEnd, range_ends};
pub(crate) use self::sqlite::check_sqlite_call;
pub(crate) use self::sqlite_math::with_math_functions;

/// What tells equal values apart to a function, as `1.5` from `1.50`, or a day from 24 hours.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum ScalarForm {
    Integer,
    Decimal(u8),
    Float(u64),
    Moment(TypeKind),
    Interval(i32, i32),
    Other,
}

#[derive(Clone, Debug)]
pub(crate) enum Scalar<'a> {
    Null,
    /// Also a truth value, as 1 or 0.
    Integer(i64),
    /// `digits / 10^scale`.
    Decimal(i128, u8),
    /// An exact number that is no short decimal.
    Ratio(Rc<BigRational>),
    Float(f64),
    /// A text of the data or of the query.
    Text(&'a str),
    NewText(Rc<str>),
    Blob(Rc<[u8]>),
    /// A date, a timestamp or an instant.
    Moment(NaiveDateTime, TypeKind),
    Interval(Interval),
    /// What could not be computed. It is an error only if some repair needs the value.
    Failure(Rc<Failure>),
}

#[derive(Debug)]
pub(crate) struct Failure {
    pub cause: Diagnostic,
    /// Whether the database is known to stop with an error. Otherwise it is not known what it does.
    pub is_rejection: bool,
}

/// Values of different classes are ordered as their classes are.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum ScalarClass {
    Null,
    Number,
    Moment,
    Interval,
    Text,
    Blob,
    Failure,
}

impl<'a> Scalar<'a> {
    pub const ZERO: Self = Self::Integer(0);

    pub fn truth(holds: bool) -> Self {
        Self::Integer(holds.into())
    }

    pub fn new_text(text: impl AsRef<str>) -> Self {
        Self::NewText(text.as_ref().into())
    }

    pub fn failure(cause: impl Into<Message>) -> Self {
        Self::unknown(Diagnostic::error(cause))
    }

    pub fn unknown(cause: Diagnostic) -> Self {
        Self::Failure(Rc::new(Failure {
            cause,
            is_rejection: false,
        }))
    }

    pub fn rejection(cause: Diagnostic) -> Self {
        Self::Failure(Rc::new(Failure {
            cause,
            is_rejection: true,
        }))
    }

    #[inline]
    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    #[inline]
    pub fn class(&self) -> ScalarClass {
        match self {
            Self::Null => ScalarClass::Null,
            Self::Integer(_) | Self::Decimal(..) | Self::Ratio(_) | Self::Float(_) => {
                ScalarClass::Number
            }
            Self::Moment(..) => ScalarClass::Moment,
            Self::Interval(..) => ScalarClass::Interval,
            Self::Text(_) | Self::NewText(_) => ScalarClass::Text,
            Self::Blob(_) => ScalarClass::Blob,
            Self::Failure(_) => ScalarClass::Failure,
        }
    }

    pub fn is_number(&self) -> bool {
        self.class() == ScalarClass::Number
    }

    #[inline]
    pub fn as_text(&self) -> Option<&str> {
        match self {
            Self::Text(text) => Some(text),
            Self::NewText(text) => Some(text),
            _ => None,
        }
    }

    /// The order of sorting and grouping, in which null is least.
    #[inline]
    pub fn order(&self, other: &Self) -> Ordering {
        match (self, other) {
            (Self::Integer(left), Self::Integer(right)) => left.cmp(right),
            (Self::Moment(left, _), Self::Moment(right, _)) => left.cmp(right),
            _ if self.class() != other.class() => self.class().cmp(&other.class()),
            _ if self.is_number() => self.order_numbers(other),
            (Self::Blob(left), Self::Blob(right)) => left.cmp(right),
            (Self::Interval(left), Self::Interval(right)) => left.length().cmp(&right.length()),
            _ => self.as_text().cmp(&other.as_text()),
        }
    }

    /// Whether nothing could tell the two apart, as a division tells `1` from `1.0`.
    pub fn is_identical(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Interval(left), Self::Interval(right)) => left == right,
            _ => {
                self.order(other).is_eq()
                    && (!self.is_number()
                        || std::mem::discriminant(self) == std::mem::discriminant(other))
            }
        }
    }

    pub fn form(&self) -> ScalarForm {
        match self {
            Self::Integer(_) => ScalarForm::Integer,
            Self::Decimal(_, scale) => ScalarForm::Decimal(*scale),
            Self::Float(float) => ScalarForm::Float(float.to_bits()),
            Self::Moment(_, kind) => ScalarForm::Moment(*kind),
            Self::Interval(own) => ScalarForm::Interval(own.months, own.days),
            _ => ScalarForm::Other,
        }
    }

    /// A value as a column of this type holds it.
    pub fn of_value(value: &Value, kind: TypeKind) -> Self {
        match value {
            Value::Null => Self::Null,
            Value::Number(_) if kind == TypeKind::Float => {
                Self::Float(value.to_float().unwrap_or(f64::NAN))
            }
            Value::Number(number)
                if let (Some(integer), TypeKind::Integer | TypeKind::Boolean) =
                    (number.as_i64(), kind) =>
            {
                Self::Integer(integer)
            }
            Value::Number(number) => Self::of_decimal(&number.decimal()),
            Value::Text(text) => {
                Self::of_typed_text(text, kind).unwrap_or_else(|| Self::new_text(text))
            }
            Value::Blob(bytes) => Self::Blob(bytes[..].into()),
        }
    }

    /// What a text stands for in a column of dates or floats.
    #[inline]
    pub fn of_typed_text(text: &str, kind: TypeKind) -> Option<Self> {
        match kind {
            TypeKind::Date | TypeKind::Timestamp | TypeKind::Instant => {
                Some(Self::Moment(moments::parse_iso(text)?, kind))
            }
            TypeKind::Float | TypeKind::Decimal if text == "NaN" => Some(Self::Float(f64::NAN)),
            _ => None,
        }
    }

    pub fn to_value(&self, dialect: SqlDialect) -> Result<Value, Diagnostic> {
        Ok(match self {
            Self::Null => Value::Null,
            Self::Integer(integer) => (*integer).into(),
            // SQLite compares a float with an integer exactly, so a whole one keeps all its digits.
            Self::Float(float)
                if dialect.has(Feature::Affinities)
                    && float.fract() == 0.0
                    && float.abs() < i64::MAX as f64 =>
            {
                (*float as i64).into()
            }
            Self::Float(float) => Value::of_float(float),
            Self::Decimal(..) | Self::Ratio(_) => Value::Number(Number::new(self.to_decimal())),
            Self::Text(_) | Self::NewText(_) => self.as_text().unwrap_or_default().into(),
            Self::Blob(bytes) => Value::Blob(bytes.to_vec()),
            Self::Moment(moment, kind) => Value::Text(moments::moment_text(*moment, *kind)),
            Self::Interval(interval) => Value::Text(interval.text(dialect)),
            Self::Failure(failure) => return Err(failure.cause.clone()),
        })
    }

    /// The value as a message shows it.
    pub fn shown(&self) -> String {
        self.to_value(SqlDialect::Standard)
            .map_or_else(|cause| cause.message().into(), |value| value.to_string())
    }
}

/// Equal as in `GROUP BY`.
impl PartialEq for Scalar<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.order(other).is_eq()
    }
}

impl Eq for Scalar<'_> {}

impl Hash for Scalar<'_> {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Self::Null | Self::Failure(_) => state.write_u8(0),
            Self::Moment(moment, _) => moment.hash(state),
            Self::Interval(interval) => interval.length().hash(state),
            Self::Text(_) | Self::NewText(_) => self.as_text().hash(state),
            Self::Blob(bytes) => bytes.hash(state),
            // Adding zero makes one float of 0 and -0.
            _ => (self.to_float() + 0.0).to_bits().hash(state),
        }
    }
}

/// Each pattern is compiled once.
#[derive(Default)]
pub(super) struct Patterns<'a> {
    likes: RefCell<HashMap<WrittenLike<'a>, Option<Like>>>,
    /// Those that mind case, and those that ignore it.
    regexes: RefCell<[HashMap<String, Option<Rc<Regex>>>; 2]>,
}

/// A pattern with its escape character.
type WrittenLike<'a> = (Scalar<'a>, Option<char>, LikeCase);
