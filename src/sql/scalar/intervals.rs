//! Lengths of time, whose months and days have no fixed length.

use crate::value::{Feature, SqlDialect, clock_length, clock_text};

pub(super) const SECOND: i64 = 1_000_000;
pub(super) const DAY: i64 = 86_400 * SECOND;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Interval {
    pub months: i32,
    pub days: i32,
    pub microseconds: i64,
}

impl Interval {
    pub const fn new(months: i32, days: i32, microseconds: i64) -> Self {
        Self {
            months,
            days,
            microseconds,
        }
    }

    /// The time between two moments, in days and less.
    pub fn of_microseconds(total: i64) -> Self {
        Self::new(0, (total / DAY) as i32, total % DAY)
    }

    /// One of a unit.
    pub fn of_unit(unit: &str) -> Option<Self> {
        let unit = unit.to_lowercase();
        Some(
            match unit
                .strip_suffix('s')
                .filter(|rest| rest.len() > 1)
                .unwrap_or(&unit)
            {
                "millennium" | "millennia" => Self::new(12_000, 0, 0),
                "century" | "centurie" => Self::new(1200, 0, 0),
                "decade" => Self::new(120, 0, 0),
                "year" | "yr" | "y" => Self::new(12, 0, 0),
                "quarter" => Self::new(3, 0, 0),
                "month" | "mon" => Self::new(1, 0, 0),
                "week" | "w" => Self::new(0, 7, 0),
                "day" | "d" => Self::new(0, 1, 0),
                "hour" | "hr" | "h" => Self::new(0, 0, 3600 * SECOND),
                "minute" | "min" | "m" => Self::new(0, 0, 60 * SECOND),
                "second" | "sec" | "s" => Self::new(0, 0, SECOND),
                "millisecond" | "ms" => Self::new(0, 0, 1000),
                "microsecond" | "us" => Self::new(0, 0, 1),
                _ => return None,
            },
        )
    }

    /// `1 year 2 days`, or `3 days 04:00:00`. Databases differ on fractions of months.
    pub fn parse(text: &str) -> Option<Self> {
        let mut total = Self::default();
        let mut words = text.split_whitespace().peekable();
        words.peek()?;
        while let Some(word) = words.next() {
            let part = if word.contains(':') {
                Self::new(0, 0, clock_length(word)?.try_into().ok()?)
            } else {
                let (count, unit) =
                    word.split_at(word.find(char::is_alphabetic).unwrap_or(word.len()));
                let unit = Self::of_unit(if unit.is_empty() { words.next()? } else { unit })?;
                match count.parse() {
                    Ok(count) => unit.times(count)?,
                    Err(_) if unit.months == 0 => {
                        unit.scaled(|part| part * count.parse().unwrap_or(f64::NAN))?
                    }
                    Err(_) => return None,
                }
            };
            total = total.plus(part)?;
        }
        Some(total)
    }

    /// Intervals compare as if each month had 30 days.
    pub fn length(self) -> i128 {
        (i128::from(self.months) * 30 + i128::from(self.days)) * i128::from(DAY)
            + i128::from(self.microseconds)
    }

    pub fn plus(self, other: Self) -> Option<Self> {
        Some(Self::new(
            self.months.checked_add(other.months)?,
            self.days.checked_add(other.days)?,
            self.microseconds.checked_add(other.microseconds)?,
        ))
    }

    pub fn times(self, factor: i64) -> Option<Self> {
        let small = |part: i32| i32::try_from(i64::from(part).checked_mul(factor)?).ok();
        Some(Self::new(
            small(self.months)?,
            small(self.days)?,
            self.microseconds.checked_mul(factor)?,
        ))
    }

    /// The fraction of a month goes to the days, and that of a day to the time. Each is rounded to six digits.
    pub fn scaled(self, scale: impl Fn(f64) -> f64) -> Option<Self> {
        let rounded = |number: f64| (number * 1e6).round_ties_even() / 1e6;
        let [months, days, microseconds] = [
            self.months.into(),
            self.days.into(),
            self.microseconds as f64,
        ]
        .map(scale);
        if !(months.abs() < 1e9 && days.abs() < 1e9 && microseconds.abs() < 9e18) {
            return None;
        }
        let days_of_months = rounded(months.fract() * 30.0);
        let seconds = rounded((days.fract() + days_of_months.fract()) * 86_400.0);
        let whole_days = days.trunc() + days_of_months.trunc() + (seconds / 86_400.0).trunc();
        Some(Self::new(
            months as i32,
            whole_days as i32,
            (microseconds + seconds % 86_400.0 * 1e6).round_ties_even() as i64,
        ))
    }

    pub fn text(self, dialect: SqlDialect) -> String {
        let is_postgres = dialect.has(Feature::RichTypes);
        let month = if is_postgres { "mon" } else { "month" };
        let mut parts = Vec::new();
        // PostgreSQL marks a positive part that follows a negative one.
        let mut plus = "";
        for (count, unit) in [
            (self.months / 12, "year"),
            (self.months % 12, month),
            (self.days, "day"),
        ] {
            if count != 0 {
                let is_singular = count == 1 || count == -1 && !is_postgres;
                parts.push(format!(
                    "{}{count} {unit}{}",
                    if count > 0 { plus } else { "" },
                    if is_singular { "" } else { "s" }
                ));
                plus = if count < 0 && is_postgres { "+" } else { "" };
            }
        }
        if self.microseconds != 0 || parts.is_empty() {
            parts.push(format!(
                "{}{}",
                if self.microseconds > 0 { plus } else { "" },
                clock_text(self.microseconds.into())
            ));
        }
        parts.join(" ")
    }
}
