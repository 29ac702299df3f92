//! The fields of a moment, and the distances between two.

use chrono::{Datelike, NaiveDate, NaiveDateTime, NaiveTime, TimeDelta, Timelike, Weekday};

use crate::sql::scalar::Scalar;
use crate::sql::scalar::intervals::{DAY, Interval, SECOND};
use crate::value::SqlDialect;

pub(super) fn time_of(moment: NaiveDateTime) -> i64 {
    i64::from(moment.num_seconds_from_midnight()) * SECOND + i64::from(moment.nanosecond() / 1000)
}

pub(super) fn epoch(moment: NaiveDateTime) -> i64 {
    moment.and_utc().timestamp_micros()
}

/// With six digits after the point.
fn seconds<'a>(microseconds: impl Into<i128>) -> Scalar<'a> {
    Scalar::Decimal(microseconds.into(), 6)
}

/// For a time of day or a length of time, in microseconds.
pub(super) fn clock_field<'a>(field: &str, time: i64, dialect: SqlDialect) -> Option<Scalar<'a>> {
    let of_minute = time % (60 * SECOND);
    Some(Scalar::Integer(match (field, dialect) {
        ("hour", _) => time / (3600 * SECOND),
        ("minute", _) => time / (60 * SECOND) % 60,
        ("second", SqlDialect::Postgres) => return Some(seconds(of_minute)),
        ("second", _) => of_minute / SECOND,
        ("millisecond", SqlDialect::Postgres) => return Some(Scalar::Decimal(of_minute.into(), 3)),
        ("millisecond", SqlDialect::Standard) => of_minute / 1000,
        ("microsecond", SqlDialect::MySql) => time % SECOND,
        ("microsecond", _) => of_minute,
        ("epoch", _) => return Some(seconds(time)),
        _ => return None,
    }))
}

pub(super) fn interval_field<'a>(
    field: &str,
    interval: Interval,
    dialect: SqlDialect,
) -> Option<Scalar<'a>> {
    let months = i64::from(interval.months);
    Some(Scalar::Integer(match field {
        "year" => months / 12,
        "month" => months % 12,
        "day" => interval.days.into(),
        // A year has 365.25 days here, and a month 30.
        "epoch" => {
            return Some(seconds(
                interval.length() + i128::from(months / 12) * i128::from(21 * DAY / 4),
            ));
        }
        _ => return clock_field(field, interval.microseconds, dialect),
    }))
}

/// MySQL's `WEEK` in mode 0, where the first Sunday starts week 1.
fn week_from_sunday(date: NaiveDate) -> i64 {
    i64::from((date.ordinal0() + 7 - date.weekday().num_days_from_sunday()) / 7)
}

pub(super) fn moment_field<'a>(
    field: &str,
    moment: NaiveDateTime,
    dialect: SqlDialect,
) -> Option<Scalar<'a>> {
    let is_mysql = dialect == SqlDialect::MySql;
    let (year, weekday) = (i64::from(moment.year()), moment.weekday());
    Some(Scalar::Integer(match field {
        "millennium" => (year + 999) / 1000,
        "century" => (year + 99) / 100,
        "decade" => year / 10,
        "year" => year,
        "quarter" => (moment.month0() / 3 + 1).into(),
        "month" => moment.month().into(),
        "year_month" => year * 100 + i64::from(moment.month()),
        "day" | "dayofmonth" => moment.day().into(),
        "doy" | "dayofyear" => moment.ordinal().into(),
        "week" if is_mysql => week_from_sunday(moment.date()),
        "week" | "weekofyear" => moment.iso_week().week().into(),
        "yearweek" if is_mysql => {
            let sunday = moment.date().week(Weekday::Sun).checked_first_day()?;
            i64::from(sunday.year()) * 100 + week_from_sunday(sunday)
        }
        "yearweek" => {
            i64::from(moment.iso_week().year()) * 100 + i64::from(moment.iso_week().week())
        }
        "isoyear" => moment.iso_week().year().into(),
        "dayofweek" if is_mysql => weekday.number_from_sunday().into(),
        "weekday" if is_mysql => weekday.num_days_from_monday().into(),
        "dow" | "dayofweek" | "weekday" => weekday.num_days_from_sunday().into(),
        "isodow" => weekday.number_from_monday().into(),
        "epoch" => return Some(seconds(epoch(moment))),
        _ => return clock_field(field, time_of(moment), dialect),
    }))
}

/// The start of the week, month or other unit that the moment lies in.
pub(super) fn truncated(moment: NaiveDateTime, unit: Interval) -> Option<NaiveDateTime> {
    let date = moment.date();
    Some(match (unit.months, unit.days) {
        (0, 0) => {
            date.and_time(NaiveTime::MIN)
                + TimeDelta::microseconds(time_of(moment) / unit.microseconds * unit.microseconds)
        }
        (0, 1) => date.into(),
        (0, _) => date.week(Weekday::Mon).checked_first_day()?.into(),
        // Engines differ on when a century starts.
        (..=120, _) => {
            let month = (date.year() * 12 + date.month0() as i32) / unit.months * unit.months;
            NaiveDate::from_ymd_opt(month / 12, month as u32 % 12 + 1, 1)?.into()
        }
        _ => return None,
    })
}

fn month_number(moment: NaiveDateTime) -> i64 {
    i64::from(moment.year()) * 12 + i64::from(moment.month0())
}

/// How many starts of the unit lie between the moments. Weeks are counted whole.
pub(super) fn starts_between([start, end]: [NaiveDateTime; 2], unit: Interval) -> Option<i64> {
    if unit.days == 7 {
        return Some((end.date() - start.date()).num_days() / 7);
    }
    let number = |moment| match unit.months {
        0 => Some(epoch(moment).div_euclid(unit.length() as i64)),
        months @ ..=120 => Some(month_number(moment) / i64::from(months)),
        _ => None,
    };
    Some(number(end)? - number(start)?)
}

/// How many whole units lie between the moments. With `clamps`, a month is full on its last day.
pub(super) fn units_between([start, end]: [NaiveDateTime; 2], unit: Interval, clamps: bool) -> i64 {
    if unit.months == 0 {
        return (epoch(end) - epoch(start)) / unit.length() as i64;
    }
    if end < start {
        return -units_between([end, start], unit, clamps);
    }
    let day = if clamps {
        start.day().min(end.num_days_in_month().into())
    } else {
        start.day()
    };
    let is_short = (end.day(), end.time()) < (day, start.time());
    (month_number(end) - month_number(start) - i64::from(is_short)) / i64::from(unit.months)
}

/// Field by field. Missing days are borrowed from the month of the earlier moment.
pub(super) fn age([end, start]: [NaiveDateTime; 2]) -> Option<Interval> {
    if end < start {
        return age([start, end])?.times(-1);
    }
    let mut age = Interval::new(
        (month_number(end) - month_number(start)) as i32,
        end.day() as i32 - start.day() as i32,
        time_of(end) - time_of(start),
    );
    if age.microseconds < 0 {
        age.microseconds += DAY;
        age.days -= 1;
    }
    if age.days < 0 {
        age.days += i32::from(start.num_days_in_month());
        age.months -= 1;
    }
    Some(age)
}
