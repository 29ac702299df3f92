//! Functions and operators on dates, times and intervals.

use chrono::{DateTime, Datelike, FixedOffset, NaiveDate, NaiveDateTime, TimeDelta};

use super::calendar::{
    age, clock_field, epoch, interval_field, moment_field, starts_between, time_of, truncated,
    units_between,
};
use super::texts::text;
use crate::sql::scalar::Scalar;
use crate::sql::scalar::function::Takes::*;
use crate::sql::scalar::function::{
    ALL, Call, DUCKDB, Function, Gives, MYSQL, NOT_MYSQL, NOT_POSTGRES, POSTGRES, function,
};
use crate::sql::scalar::intervals::{self, DAY, SECOND};
use crate::sql::scalar::moments::{is_ordinary, moved};
use crate::value::{SqlDialect, TypeKind, clock_text};

const DATE: Gives = Gives::Type("date");
const TIMESTAMP: Gives = Gives::Type("timestamp");
const TIME: Gives = Gives::Type("time");
const INTERVAL: Gives = Gives::Type("interval");

pub(super) const FUNCTIONS: &[Function] = &[
    function("+ -", NOT_MYSQL, &[Date, Whole], DATE, |call| {
        date(
            moved(
                call.moment(0)?,
                intervals::Interval::new(0, 1, 0).times(signed(call, call.whole(1)?)?)?,
            )?
            .date(),
        )
    }),
    function("+ -", MYSQL, &[Date, Days], DATE, |call| {
        date(shifted(call)?.date())
    }),
    function("-", NOT_MYSQL, &[Date, Date], Gives::Integer, days_between),
    function("-", NOT_MYSQL, &[Moment, Moment], INTERVAL, |call| {
        interval(intervals::Interval::of_microseconds(
            epoch(call.moment(0)?) - epoch(call.moment(1)?),
        ))
    }),
    function("+ -", ALL, &[Moment, Interval], Gives::Widened(0), |call| {
        call.moment_like(0, shifted(call)?)
    }),
    function("+", NOT_MYSQL, &[Date, Time], TIMESTAMP, |call| {
        timestamp(call.moment(0)? + TimeDelta::microseconds(call.time(1)?))
    }),
    function("+ -", NOT_MYSQL, &[Time, Interval], TIME, |call| {
        time(
            call.time(0)?
                .checked_add(signed(call, call.interval(1)?.microseconds)?)?
                .rem_euclid(DAY),
        )
    }),
    function("-", POSTGRES, &[Time, Time], INTERVAL, |call| {
        interval(intervals::Interval::new(
            0,
            0,
            call.time(0)? - call.time(1)?,
        ))
    }),
    function("+ -", NOT_MYSQL, &[Interval, Interval], INTERVAL, |call| {
        interval(
            call.interval(0)?
                .plus(call.interval(1)?.times(signed(call, 1)?)?)?,
        )
    }),
    function("* /", NOT_MYSQL, &[Interval, Number], INTERVAL, |call| {
        let (length, factor) = (call.interval(0)?, call.float(1)?);
        interval(match (call.name, call.whole(1)) {
            ("*", Some(whole)) => length.times(whole)?,
            ("*", None) => length.scaled(|part| part * factor)?,
            _ => length.scaled(|part| part / factor)?,
        })
    }),
    function("<interval>", ALL, &[Anything, Anything], INTERVAL, |call| {
        let unit = intervals::Interval::of_unit(&call.text(1)?)?;
        let count = call.text(0)?;
        interval(match count.trim().parse() {
            Ok(count) => unit.times(count)?,
            Err(_) if unit.microseconds == SECOND && call.is_postgres() => {
                intervals::Interval::parse(&format!("{count} seconds"))?
            }
            Err(_) => return None,
        })
    }),
    function(
        "to_years to_months to_weeks to_days to_hours to_minutes to_seconds",
        DUCKDB,
        &[Whole],
        INTERVAL,
        |call| interval(intervals::Interval::of_unit(&call.name[3..])?.times(call.whole(0)?)?),
    ),
    function(
        "<interval_of>",
        ALL,
        &[Anything, Anything, Anything],
        INTERVAL,
        |call| {
            interval(intervals::Interval::new(
                call.whole(0)?.try_into().ok()?,
                call.whole(1)?.try_into().ok()?,
                call.whole(2)?,
            ))
        },
    ),
    function(
        "<months> <days> <microseconds> <length>",
        ALL,
        &[Anything],
        Gives::Integer,
        |call| {
            if let (Some(moment), "<length>") = (call.moment(0), call.name) {
                return Some(Scalar::Integer(epoch(moment)));
            }
            let own = call.interval(0)?;
            Some(Scalar::Integer(match call.name {
                "<months>" => own.months.into(),
                "<days>" => own.days.into(),
                "<microseconds>" => own.microseconds,
                _ => own.length().try_into().ok().filter(|_| own.months == 0)?,
            }))
        },
    ),
    function("<mean>", ALL, &[Anything, Anything], INTERVAL, |call| {
        let (sum, count) = (call.interval(0)?, call.whole(1).filter(|&count| count > 0)?);
        if call.is_postgres() {
            return interval(sum.scaled(|part| part / count as f64)?);
        }
        let days = i64::from(sum.days) + i64::from(sum.months) % count * 30;
        interval(intervals::Interval::new(
            (i64::from(sum.months) / count) as i32,
            (days / count) as i32,
            sum.microseconds / count + days % count * DAY / count + sum.microseconds % count,
        ))
        .filter(|_| sum.months == 0)
    }),
    function(
        "justify_hours justify_days justify_interval",
        POSTGRES,
        &[Interval],
        INTERVAL,
        |call| {
            let mut own = call
                .interval(0)
                .filter(|own| own.months >= 0 && own.days >= 0 && own.microseconds >= 0)?;
            if call.name != "justify_days" {
                own = intervals::Interval::new(own.months, own.days, 0)
                    .plus(intervals::Interval::of_microseconds(own.microseconds))?;
            }
            if call.name != "justify_hours" {
                own = intervals::Interval::new(
                    own.months.checked_add(own.days / 30)?,
                    own.days % 30,
                    own.microseconds,
                );
            }
            interval(own)
        },
    ),
    function(
        "extract",
        POSTGRES,
        &[Text, Anything],
        Gives::Type("numeric"),
        |call| {
            Some(
                match (field(call, &call.text(0)?, 1)?, &call.arguments[1]) {
                    (seconds @ Scalar::Decimal(..), Scalar::Moment(_, TypeKind::Date)) => {
                        Scalar::Decimal(seconds.to_integer()?.into(), 0)
                    }
                    (number, _) => number.to_exact(),
                },
            )
        },
    ),
    function(
        "date_part",
        POSTGRES,
        &[Text, Anything],
        Gives::Double,
        |call| Some(Scalar::Float(field(call, &call.text(0)?, 1)?.to_float())),
    ),
    function(
        "extract date_part datepart",
        NOT_POSTGRES,
        &[Text, Anything],
        Gives::Integer,
        |call| field(call, &call.text(0)?, 1).map(float_unless_integer),
    ),
    function("epoch", DUCKDB, &[Anything], Gives::Double, |call| {
        field(call, "epoch", 0).map(float_unless_integer)
    }),
    function(
        "year quarter month day dayofmonth dayofyear hour minute second \
                microsecond week weekofyear yearweek dayofweek weekday",
        ALL,
        &[Anything],
        Gives::Integer,
        |call| field(call, call.name, 0).filter(|own| matches!(own, Scalar::Integer(_))),
    ),
    function(
        "millennium century decade isoyear isodow millisecond",
        DUCKDB,
        &[Anything],
        Gives::Integer,
        |call| field(call, call.name, 0),
    ),
    function("week", MYSQL, &[Moment, Whole], Gives::Integer, |call| {
        let moment = call.moment(0)?;
        match call.whole(1)? {
            0 => moment_field("week", moment, call.dialect),
            1 => Some(Scalar::Integer(super::formats::week_from_monday(
                moment.date(),
            ))),
            2 => Some(Scalar::Integer(
                moment_field("yearweek", moment, call.dialect)?.to_integer()? % 100,
            )),
            3 => moment_field("weekofyear", moment, call.dialect),
            _ => None,
        }
    }),
    function(
        "yearweek",
        MYSQL,
        &[Moment, Whole],
        Gives::Integer,
        |call| {
            let dialect = match call.whole(1)? {
                0 | 2 => SqlDialect::MySql,
                1 | 3 => SqlDialect::Standard,
                _ => return None,
            };
            moment_field("yearweek", call.moment(0)?, dialect)
        },
    ),
    // A dump holds its timestamps in UTC. Servers differ beyond the range of 32 bits.
    function("unix_timestamp", MYSQL, &[Moment], Gives::Integer, |call| {
        let microseconds = epoch(call.moment(0)?);
        let seconds = i32::try_from(microseconds / SECOND).ok()?;
        (seconds > 0 && microseconds % SECOND == 0).then_some(Scalar::Integer(seconds.into()))
    }),
    function("from_unixtime", MYSQL, &[Whole], TIMESTAMP, |call| {
        let seconds = i32::try_from(call.whole(0)?).ok().filter(|&own| own >= 0)?;
        timestamp(DateTime::from_timestamp(seconds.into(), 0)?.naive_utc())
    }),
    function(
        "convert_tz",
        MYSQL,
        &[Moment, Text, Text],
        Gives::Widened(0),
        |call| {
            let offset = |position| {
                let written = call
                    .text(position)
                    .filter(|own| own.len() == "+00:00".len())?;
                let seconds = written.parse::<FixedOffset>().ok()?.local_minus_utc();
                (seconds.abs() < 13 * 3600).then(|| TimeDelta::seconds(seconds.into()))
            };
            let moment = call
                .moment(0)
                .filter(|own| (1971..2038).contains(&own.year()))?;
            timestamp(moment - offset(1)? + offset(2)?)
        },
    ),
    function("epoch_ms", DUCKDB, &[Moment], Gives::Integer, |call| {
        Some(Scalar::Integer(epoch(call.moment(0)?) / 1000))
    }),
    function("epoch_ms", DUCKDB, &[Whole], TIMESTAMP, |call| {
        timestamp(DateTime::from_timestamp_millis(call.whole(0)?)?.naive_utc())
    }),
    function("epoch_us", DUCKDB, &[Moment], Gives::Integer, |call| {
        Some(Scalar::Integer(epoch(call.moment(0)?)))
    }),
    function(
        "make_time",
        NOT_MYSQL,
        &[Whole, Whole, Number],
        TIME,
        |call| {
            let part = |position, end| call.whole(position).filter(|part| (0..end).contains(part));
            time((part(0, 24)? * 3600 + part(1, 60)? * 60 + part(2, 60)?) * SECOND)
        },
    ),
    function(
        "date_trunc",
        POSTGRES,
        &[Text, Date],
        Gives::Type("timestamptz"),
        |call| Some(Scalar::Moment(start_of_unit(call)?, TypeKind::Instant)),
    ),
    function(
        "date_trunc datetrunc",
        NOT_MYSQL,
        &[Text, Moment],
        Gives::Widened(1),
        |call| call.moment_like(1, start_of_unit(call)?),
    ),
    function("time_bucket", DUCKDB, &[Interval, Date], DATE, |call| {
        date(bucket(call)?.date())
    }),
    function(
        "time_bucket",
        DUCKDB,
        &[Interval, Moment],
        Gives::Widened(1),
        |call| call.moment_like(1, bucket(call)?),
    ),
    function("date", ALL, &[Moment], DATE, |call| {
        date(call.moment(0)?.date())
    }),
    function("time", MYSQL, &[Moment], TIME, |call| {
        time(time_of(call.moment(0)?))
    }),
    function("last_day", NOT_POSTGRES, &[Moment], DATE, |call| {
        let day = call.moment(0)?.date();
        date(day.with_day(day.num_days_in_month().into())?)
    }),
    function(
        "datediff",
        ALL,
        &[Moment, Moment],
        Gives::Integer,
        days_between,
    ),
    function(
        "date_diff datediff",
        DUCKDB,
        &[Text, Moment, Moment],
        Gives::Integer,
        |call| starts_between([call.moment(1)?, call.moment(2)?], unit(call)?).map(Scalar::Integer),
    ),
    function(
        "date_sub datesub",
        DUCKDB,
        &[Text, Moment, Moment],
        Gives::Integer,
        |call| {
            Some(Scalar::Integer(units_between(
                [call.moment(1)?, call.moment(2)?],
                unit(call)?,
                true,
            )))
        },
    ),
    function(
        "timestampdiff",
        MYSQL,
        &[Text, Moment, Moment],
        Gives::Integer,
        |call| {
            Some(Scalar::Integer(units_between(
                [call.moment(1)?, call.moment(2)?],
                unit(call)?,
                false,
            )))
        },
    ),
    function("age", NOT_MYSQL, &[Moment, Moment], INTERVAL, |call| {
        interval(age([call.moment(0)?, call.moment(1)?])?)
    }),
    function("to_days", MYSQL, &[Moment], Gives::Integer, |call| {
        Some(Scalar::Integer(
            i64::from(call.moment(0)?.num_days_from_ce()) + 365,
        ))
    }),
    function("timediff", MYSQL, &[Time, Time], TIME, |call| {
        duration(call.time(0)? - call.time(1)?)
    }),
    function("timediff", MYSQL, &[Moment, Moment], TIME, |call| {
        let have_times = call
            .arguments
            .iter()
            .all(|own| matches!(own.to_moment(), Some((_, TypeKind::Timestamp))));
        duration(epoch(call.moment(0)?) - epoch(call.moment(1)?)).filter(|_| have_times)
    }),
    function("addtime subtime", MYSQL, &[Time, Time], TIME, |call| {
        duration(call.time(0)? + call.time(1)? * if call.name == "addtime" { 1 } else { -1 })
    }),
    function(
        "addtime subtime",
        MYSQL,
        &[Moment, Time],
        Gives::Widened(0),
        |call| {
            let by = call.time(1)? * if call.name == "addtime" { 1 } else { -1 };
            timestamp(moved(
                call.moment(0).filter(|_| by % SECOND == 0)?,
                intervals::Interval::new(0, 0, by),
            )?)
        },
    ),
    function(
        "period_diff",
        MYSQL,
        &[Whole, Whole],
        Gives::Integer,
        |call| {
            let months = |position| {
                call.whole(position)
                    .filter(|period| (100_001..=999_912).contains(period))
                    .map(|period| period / 100 * 12 + period % 100)
            };
            Some(Scalar::Integer(months(0)? - months(1)?))
        },
    ),
    function(
        "period_add",
        MYSQL,
        &[Whole, Whole],
        Gives::Integer,
        |call| {
            let period = call
                .whole(0)
                .filter(|period| (100_001..=999_912).contains(period))?;
            let months = (period / 100 * 12 + period % 100 - 1).checked_add(call.whole(1)?)?;
            (12_000..120_000)
                .contains(&months)
                .then(|| Scalar::Integer(months / 12 * 100 + months % 12 + 1))
        },
    ),
    function("year_month", MYSQL, &[Moment], Gives::Integer, |call| {
        let moment = call.moment(0)?;
        Some(Scalar::Integer(
            i64::from(moment.year()) * 100 + i64::from(moment.month()),
        ))
    }),
    function("to_seconds", MYSQL, &[Moment], Gives::Integer, |call| {
        const FROM_YEAR_0_TO_1970: i64 = 62_167_219_200;
        Some(Scalar::Integer(
            call.moment(0)?.and_utc().timestamp() + FROM_YEAR_0_TO_1970,
        ))
    }),
    function("maketime", MYSQL, &[Whole, Whole, Whole], TIME, |call| {
        let part = |position, end| call.whole(position).filter(|part| (0..end).contains(part));
        duration((part(0, 838)? * 3600 + part(1, 60)? * 60 + part(2, 60)?) * SECOND)
    }),
    function("from_days", MYSQL, &[Whole], DATE, |call| {
        date(NaiveDate::from_num_days_from_ce_opt(
            call.whole(0)?.checked_sub(365)?.try_into().ok()?,
        )?)
    }),
    function("time_to_sec", MYSQL, &[Time], Gives::Integer, |call| {
        call.time(0)
            .filter(|time| time % SECOND == 0)
            .map(|time| Scalar::Integer(time / SECOND))
    }),
    function("sec_to_time", MYSQL, &[Whole], TIME, |call| {
        duration(call.whole(0)?.checked_mul(SECOND)?)
    }),
    function(
        "make_date",
        NOT_MYSQL,
        &[Whole, Whole, Whole],
        DATE,
        |call| date(made_date(call)?),
    ),
    function("makedate", MYSQL, &[Whole, Whole], DATE, |call| {
        date(NaiveDate::from_yo_opt(
            call.whole(0).filter(|&year| year >= 100)?.try_into().ok()?,
            call.whole(1)?.try_into().ok()?,
        )?)
    }),
    function(
        "make_timestamp",
        NOT_MYSQL,
        &[Whole, Whole, Whole, Whole, Whole, Number],
        TIMESTAMP,
        |call| {
            let [hour, minute, second] = [call.whole(3)?, call.whole(4)?, call.whole(5)?]
                .map(|part| u32::try_from(part).unwrap_or(99));
            timestamp(made_date(call)?.and_hms_opt(hour, minute, second)?)
        },
    ),
    function(
        "to_timestamp",
        NOT_MYSQL,
        &[Number],
        Gives::Type("timestamptz"),
        |call| {
            let moment = DateTime::from_timestamp_micros(
                Scalar::Float((call.float(0)? * 1e6).round_ties_even()).to_integer()?,
            )?
            .naive_utc();
            is_ordinary(moment).then_some(Scalar::Moment(moment, TypeKind::Instant))
        },
    ),
    function("isfinite", POSTGRES, &[Moment], Gives::Truth, |call| {
        Some(Scalar::truth(
            ![NaiveDateTime::MIN, NaiveDateTime::MAX].contains(&call.arguments[0].to_moment()?.0),
        ))
    }),
];

pub(super) fn date<'a>(date: NaiveDate) -> Option<Scalar<'a>> {
    is_ordinary(date.into()).then_some(Scalar::Moment(date.into(), TypeKind::Date))
}

pub(super) fn timestamp<'a>(moment: NaiveDateTime) -> Option<Scalar<'a>> {
    is_ordinary(moment).then_some(Scalar::Moment(moment, TypeKind::Timestamp))
}

fn time<'a>(microseconds: i64) -> Option<Scalar<'a>> {
    text(clock_text(microseconds.into()))
}

/// MySQL cuts a time off at 839 hours.
fn duration<'a>(microseconds: i64) -> Option<Scalar<'a>> {
    time(microseconds).filter(|_| microseconds.unsigned_abs() < 838 * 3_600_000_000)
}

fn interval<'a>(interval: intervals::Interval) -> Option<Scalar<'a>> {
    Some(Scalar::Interval(interval))
}

fn signed(call: &Call, number: i64) -> Option<i64> {
    if call.name == "-" {
        number.checked_neg()
    } else {
        Some(number)
    }
}

fn shifted(call: &Call) -> Option<NaiveDateTime> {
    moved(call.moment(0)?, call.interval(1)?.times(signed(call, 1)?)?)
}

fn days_between<'a>(call: &Call) -> Option<Scalar<'a>> {
    Some(Scalar::Integer(
        (call.moment(0)?.date() - call.moment(1)?.date()).num_days(),
    ))
}

fn unit(call: &Call) -> Option<intervals::Interval> {
    intervals::Interval::of_unit(&call.text(0)?)
}

fn start_of_unit(call: &Call) -> Option<NaiveDateTime> {
    truncated(call.moment(1)?, unit(call)?).filter(|&start| is_ordinary(start))
}

fn made_date(call: &Call) -> Option<NaiveDate> {
    NaiveDate::from_ymd_opt(
        call.whole(0)?.try_into().ok()?,
        call.whole(1)?.try_into().ok()?,
        call.whole(2)?.try_into().ok()?,
    )
}

fn float_unless_integer(number: Scalar) -> Scalar {
    match number {
        Scalar::Integer(_) => number,
        _ => Scalar::Float(number.to_float()),
    }
}

fn field<'a>(call: &Call, name: &str, position: usize) -> Option<Scalar<'a>> {
    let name = name.to_lowercase();
    let name = name.trim_end_matches('s');
    match &call.arguments[position] {
        Scalar::Interval(interval) => interval_field(name, *interval, call.dialect),
        _ if let Some(time) = call.time(position) => {
            clock_field(name, time, call.dialect).filter(|_| time >= 0)
        }
        _ => moment_field(name, call.moment(position)?, call.dialect),
    }
}

/// DuckDB counts months from the start of 2000, and other lengths from its first Monday.
fn bucket(call: &Call) -> Option<NaiveDateTime> {
    let (width, moment) = (
        call.interval(0).filter(|width| width.length() > 0)?,
        call.moment(1)?,
    );
    if width.months == 0 {
        let origin = NaiveDate::from_ymd_opt(2000, 1, 3)?.into();
        return Some(
            moment
                - TimeDelta::microseconds(
                    (epoch(moment) - epoch(origin)).rem_euclid(width.length().try_into().ok()?),
                ),
        );
    }
    let months = ((moment.year() - 2000) * 12 + moment.month0() as i32).div_euclid(width.months)
        * width.months;
    moved(
        NaiveDate::from_ymd_opt(2000, 1, 1)?.into(),
        intervals::Interval::new(months, 0, 0),
    )
    .filter(|_| width.days == 0 && width.microseconds == 0)
}
