//! Numbers and moments as Python reads them, since frictionless leaves its cells to Python.

use std::borrow::Cow;
use std::sync::LazyLock;

use chrono::{Datelike, Days, NaiveDate, NaiveDateTime, TimeDelta, Weekday};
use itertools::Itertools;
use regex::Regex;

use crate::value::{Number, Value};

/// Python takes the digits of any script.
pub(super) fn with_ascii_digits(text: &str) -> Cow<'_, str> {
    static DIGIT: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"[\d--0-9]").expect("it is valid"));
    if text.is_ascii() {
        return text.into();
    }
    DIGIT.replace_all(text, |digit: &regex::Captures| {
        deunicode::deunicode(&digit[0])
    })
}

/// `int`: an underscore may stand between two digits.
pub(super) fn python_integer(text: &str) -> Option<Number> {
    let text = text.trim();
    let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
    let is_sound = digits
        .split('_')
        .all(|part| !part.is_empty() && part.bytes().all(|byte| byte.is_ascii_digit()));
    is_sound.then(|| text.trim_start_matches('+').replace('_', "").parse().ok())?
}

/// `Decimal`, which passes over any underscore.
pub(super) fn python_decimal(text: &str) -> Option<Value> {
    static SHAPE: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(
            r"^([-+]?)(?:([0-9]*)(?:\.([0-9]*))?(e[-+]?[0-9]+)?|(inf|infinity)|(s?nan[0-9]*))$",
        )
        .expect("it is valid")
    });
    let text = text.trim().replace('_', "").to_lowercase();
    let parts = SHAPE.captures(&text)?;
    let part = |number: usize| parts.get(number).map_or("", |part| part.as_str());
    let sign = part(1).trim_start_matches('+');
    if !part(6).is_empty() {
        return Some("NaN".into());
    }
    if !part(5).is_empty() {
        return Some(Value::of_float(format!("{sign}inf")));
    }
    if part(2).is_empty() && part(3).is_empty() {
        return None;
    }
    format!("{sign}0{}.{}0{}", part(2), part(3), part(4))
        .parse()
        .ok()
        .map(Value::Number)
}

/// `Z`, `+02`, `+0200` or `+02:00`, and in a pattern also with seconds.
fn offset(text: &str) -> Option<TimeDelta> {
    if text.is_empty() || text.eq_ignore_ascii_case("z") {
        return Some(TimeDelta::zero());
    }
    let digits = format!("{:0<6}", text[1..].replace(':', ""));
    let part = |at: usize| digits[at..at + 2].parse::<i64>().ok();
    let seconds =
        (part(0).filter(|&hours| hours < 24)? * 60 + part(2).filter(|&minutes| minutes < 60)?) * 60
            + part(4)?;
    Some(TimeDelta::seconds(if text.starts_with('-') {
        -seconds
    } else {
        seconds
    }))
}

fn microseconds(fraction: &str) -> Option<u32> {
    format!("{fraction:0<6}")[..6].parse().ok()
}

/// dateutil's `isoparse`, of a timestamp that has its seconds. It is given in UTC.
pub(super) fn iso_timestamp(text: &str) -> Option<NaiveDateTime> {
    static SHAPE: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"^([0-9]{4})-(?:([0-9]{2})-([0-9]{2})|W([0-9]{2})-([1-7]))[\x00-\x7f]([0-9]{2}):([0-9]{2}):([0-9]{2})(?:[.,]([0-9]+))?([Zz]|[-+][0-9]{2}(?::?[0-9]{2})?)?$").expect("it is valid")
    });
    let parts = SHAPE.captures(text)?;
    let part = |at: usize| parts.get(at).map_or("", |part| part.as_str());
    let number = |at: usize| part(at).parse::<u32>().ok();
    let year = number(1).filter(|&year| year > 0)? as i32;
    let day = match number(4) {
        None => NaiveDate::from_ymd_opt(year, number(2)?, number(3)?)?,
        Some(week @ 1..=53) => {
            NaiveDate::from_isoywd_opt(year, 1, Weekday::Mon)?
                + Days::new(((week - 1) * 7 + number(5)? - 1).into())
        }
        Some(_) => return None,
    };
    let moment = match (number(6)?, number(7)?, number(8)?, microseconds(part(9))?) {
        (24, 0, 0, 0) => day.succ_opt()?.into(),
        (hour, minute, second, fraction) => {
            day.and_hms_micro_opt(hour, minute, second, fraction)?
        }
    };
    Some(moment - offset(part(10))?)
}

const MONTHS: &str =
    "january|february|march|april|may|june|july|august|september|october|november|december";
const WEEKDAYS: &str = "monday|tuesday|wednesday|thursday|friday|saturday|sunday";

/// A pattern of `strptime`, in the C locale.
#[derive(Debug)]
pub(super) struct Strptime(Regex);

/// What a directive matches, the longest spelling first.
fn spellings(directive: char) -> Option<String> {
    let short = |names: &str| names.split('|').map(|name| &name[..3]).join("|");
    Some(match directive {
        'Y' | 'G' => "[0-9]{4}".into(),
        'y' => "[0-9]{2}".into(),
        'm' | 'I' => "1[0-2]|0?[1-9]".into(),
        'd' => "3[01]|[12][0-9]|[0 ]?[1-9]".into(),
        'j' => "36[0-6]|3[0-5][0-9]|[12][0-9]{2}|0?[1-9][0-9]|0{0,2}[1-9]".into(),
        'H' => "2[0-3]|[01]?[0-9]".into(),
        'M' => "[0-5]?[0-9]".into(),
        'S' => "6[01]|[0-5]?[0-9]".into(),
        'f' => "[0-9]{1,6}".into(),
        'V' => "5[0-3]|[0-4]?[0-9]".into(),
        'u' => "[1-7]".into(),
        'w' => "[0-6]".into(),
        'z' => "[-+][0-9]{2}(?:(?::[0-5][0-9]){1,2}|(?:[0-5][0-9]){1,2})|(?-i:Z)".into(),
        'Z' => "utc|gmt".into(),
        'p' => "am|pm".into(),
        'B' => MONTHS.into(),
        'b' => short(MONTHS),
        'A' => WEEKDAYS.into(),
        'a' => short(WEEKDAYS),
        _ => return None,
    })
}

impl Strptime {
    /// None if it has a directive that is not known here.
    pub fn new(pattern: &str) -> Option<Self> {
        let mut regex = String::from("(?i)^");
        let mut characters = pattern.chars().peekable();
        while let Some(character) = characters.next() {
            if character.is_whitespace() {
                while characters.next_if(|next| next.is_whitespace()).is_some() {}
                regex.push_str(r"\s+");
            } else if character != '%' || characters.next_if_eq(&'%').is_some() {
                regex.push_str(&regex::escape(&character.to_string()));
            } else {
                let directive = characters.next()?;
                regex.push_str(&format!("(?P<{directive}>{})", spellings(directive)?));
            }
        }
        Regex::new(&regex).ok().map(Self)
    }

    /// The moment as it is written, and its offset. What the pattern leaves out is as at the start of 1900.
    pub fn read(&self, text: &str) -> Option<(NaiveDateTime, TimeDelta)> {
        let parts = self
            .0
            .captures(text)
            .filter(|parts| parts[0].len() == text.len())?;
        let part = |name: &str| {
            parts
                .name(name)
                .map(|part| part.as_str().trim().to_lowercase())
        };
        let number = |name: &str| part(name)?.parse::<u32>().ok();
        let position = |names: &str, [long, short]: [&str; 2]| {
            let written = part(long).or(part(short))?;
            names
                .split('|')
                .position(|name| name.starts_with(&written))
                .map(|at| at as u32)
        };
        let short_year = number("y").map(|year| year + if year <= 68 { 2000 } else { 1900 });
        let year = number("Y").or(short_year).unwrap_or(1900) as i32;
        let weekday = number("u")
            .map(|day| day - 1)
            .or(number("w").map(|day| (day + 6) % 7))
            .or(position(WEEKDAYS, ["A", "a"]));
        let day = match (number("G"), number("V"), number("j")) {
            (Some(year), Some(week), None) => {
                NaiveDate::from_isoywd_opt(year as i32, 1, Weekday::Mon)?
                    + TimeDelta::days((i64::from(week) - 1) * 7 + i64::from(weekday?))
            }
            (None, None, Some(ordinal)) => {
                NaiveDate::from_yo_opt(year, 1)? + Days::new((ordinal - 1).into())
            }
            (None, None, None) => NaiveDate::from_ymd_opt(
                year,
                number("m")
                    .or(position(MONTHS, ["B", "b"]).map(|at| at + 1))
                    .unwrap_or(1),
                number("d").unwrap_or(1),
            )?,
            _ => return None,
        };
        let afternoon = if part("p").as_deref() == Some("pm") {
            12
        } else {
            0
        };
        let hour = number("I")
            .map(|hour| hour % 12 + afternoon)
            .or(number("H"))
            .unwrap_or(0);
        let moment = day.and_hms_micro_opt(
            hour,
            number("M").unwrap_or(0),
            number("S").unwrap_or(0),
            microseconds(&part("f").unwrap_or_default())?,
        )?;
        (day.year() > 0).then_some((moment, offset(&part("z").unwrap_or_default())?))
    }
}
