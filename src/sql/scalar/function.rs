//! What an entry in the table of functions says, and what it gets to compute with.

use std::borrow::Cow;

use chrono::NaiveDateTime;

use super::intervals::Interval;
use super::moments::is_ordinary;
use super::{Patterns, Scalar};
use crate::value::{Feature, Locale, SqlDialect, TypeKind, clock_length};

/// The types that an argument may have. Null and an untyped cell suit all.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Takes {
    /// Anything that a cast can make a text of.
    Text,
    /// The same, but as a client would be shown it: PostgreSQL pads a `char(n)`, and writes `t` for true.
    Shown,
    Whole,
    /// A number that is no float.
    Exact,
    Number,
    /// A number, which becomes a double.
    Double,
    Date,
    /// A date, a timestamp or an instant.
    Moment,
    Time,
    Interval,
    /// An interval that MySQL has been given in days or a longer unit.
    Days,
    Blob,
    Json,
    Anything,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Gives {
    /// With the collation of its arguments.
    Text,
    Integer,
    Double,
    Truth,
    /// A decimal whose last digits are as the database happens to round them.
    Quotient,
    /// The common type of its arguments.
    SameNumber,
    /// The first argument, with as many digits after its point as the second says.
    Rounded,
    /// The type of this argument.
    Same(usize),
    /// That of this moment, but a date becomes a timestamp.
    Widened(usize),
    Type(&'static str),
    /// The type that it is named for.
    Namesake,
}

/// None where the arguments do not suit, or the database's own result is not known.
type Compute = for<'c, 'a> fn(&Call<'c, 'a>) -> Option<Scalar<'a>>;

pub(crate) struct Function {
    /// With spaces between them. A name in angle brackets is for the binder alone.
    pub names: &'static str,
    /// SQLite has none of these, since it computes its own.
    pub dialects: &'static [SqlDialect],
    pub takes: &'static [Takes],
    /// How many of the last arguments may be left out.
    pub optional: usize,
    /// Whether the last argument may come any number of times.
    pub is_variadic: bool,
    /// Otherwise a null argument makes the result null.
    pub sees_nulls: bool,
    /// Whether a collation that ignores case, or the locale, bears on the result.
    pub is_collated: bool,
    /// It gets two values for each row of the group.
    pub is_aggregate: bool,
    pub gives: Gives,
    pub(super) compute: Compute,
}

pub(super) const DUCKDB: &[SqlDialect] = &[SqlDialect::Standard];
pub(super) const POSTGRES: &[SqlDialect] = &[SqlDialect::Postgres];
pub(super) const MYSQL: &[SqlDialect] = &[SqlDialect::MySql];
pub(super) const NOT_MYSQL: &[SqlDialect] = &[SqlDialect::Standard, SqlDialect::Postgres];
pub(super) const NOT_POSTGRES: &[SqlDialect] = &[SqlDialect::Standard, SqlDialect::MySql];
pub(super) const ALL: &[SqlDialect] = &[
    SqlDialect::Standard,
    SqlDialect::Postgres,
    SqlDialect::MySql,
];

pub(super) const fn function(
    names: &'static str,
    dialects: &'static [SqlDialect],
    takes: &'static [Takes],
    gives: Gives,
    compute: Compute,
) -> Function {
    Function {
        names,
        dialects,
        takes,
        optional: 0,
        is_variadic: false,
        sees_nulls: false,
        is_collated: false,
        is_aggregate: false,
        gives,
        compute,
    }
}

impl Function {
    pub(super) const fn optional(self, optional: usize) -> Self {
        Self { optional, ..self }
    }

    pub(super) const fn variadic(self) -> Self {
        Self {
            is_variadic: true,
            ..self
        }
    }

    pub(super) const fn seeing_nulls(self) -> Self {
        Self {
            sees_nulls: true,
            ..self
        }
    }

    pub(super) const fn collated(self) -> Self {
        Self {
            is_collated: true,
            ..self
        }
    }

    pub(super) const fn aggregate(self) -> Self {
        Self {
            is_aggregate: true,
            sees_nulls: true,
            ..self
        }
    }

    /// What it takes, if it is called with so many arguments.
    pub fn parameters(&self, count: usize) -> Option<impl Iterator<Item = Takes>> {
        let fits = count + self.optional >= self.takes.len()
            && (count <= self.takes.len() || self.is_variadic);
        fits.then(|| (0..count).map(|position| self.takes[position.min(self.takes.len() - 1)]))
    }
}

pub(super) struct Call<'c, 'a> {
    pub name: &'c str,
    pub arguments: &'c [Scalar<'a>],
    pub dialect: SqlDialect,
    pub collation: &'c str,
    pub locale: Option<Locale>,
    /// Whether a constraint's verdict hangs on the result, so that it must hold to the last digit.
    pub is_judging: bool,
    pub patterns: &'c Patterns<'a>,
}

impl<'c, 'a> Call<'c, 'a> {
    pub fn has(&self, feature: Feature) -> bool {
        self.dialect.has(feature)
    }

    pub fn is_mysql(&self) -> bool {
        self.dialect == SqlDialect::MySql
    }

    pub fn is_postgres(&self) -> bool {
        self.dialect == SqlDialect::Postgres
    }

    pub fn text(&self, position: usize) -> Option<Cow<'c, str>> {
        self.arguments.get(position)?.to_text(self.dialect)
    }

    pub fn text_or(&self, position: usize, usual: &'static str) -> Option<Cow<'c, str>> {
        if position < self.arguments.len() {
            self.text(position)
        } else {
            Some(usual.into())
        }
    }

    pub fn number(&self, position: usize) -> Option<&'c Scalar<'a>> {
        self.arguments
            .get(position)
            .filter(|number| number.is_number())
    }

    pub fn whole(&self, position: usize) -> Option<i64> {
        self.number(position)?.to_integer()
    }

    pub fn whole_or(&self, position: usize, usual: i64) -> Option<i64> {
        if position < self.arguments.len() {
            self.whole(position)
        } else {
            Some(usual)
        }
    }

    pub fn float(&self, position: usize) -> Option<f64> {
        self.number(position).map(Scalar::to_float)
    }

    pub fn moment(&self, position: usize) -> Option<NaiveDateTime> {
        Some(self.arguments.get(position)?.to_moment_in(self.dialect)?.0)
            .filter(|&moment| is_ordinary(moment))
    }

    /// A timestamp, or an instant if this argument is one.
    pub fn moment_like(&self, position: usize, moment: NaiveDateTime) -> Option<Scalar<'a>> {
        let is_instant = self.arguments.get(position)?.to_moment()?.1 == TypeKind::Instant;
        Some(Scalar::Moment(
            moment,
            if is_instant {
                TypeKind::Instant
            } else {
                TypeKind::Timestamp
            },
        ))
    }

    /// In microseconds.
    pub fn time(&self, position: usize) -> Option<i64> {
        clock_length(self.arguments.get(position)?.as_text()?)?
            .try_into()
            .ok()
    }

    pub fn interval(&self, position: usize) -> Option<Interval> {
        match self.arguments.get(position)? {
            Scalar::Interval(interval) => Some(*interval),
            other => Interval::parse(other.as_text()?),
        }
    }

    /// The two values of each row of an aggregate whose first is not null.
    pub fn pairs(&self) -> impl Iterator<Item = &'c [Scalar<'a>; 2]> {
        self.arguments
            .as_chunks::<2>()
            .0
            .iter()
            .filter(|[first, _]| !first.is_null())
    }
}
