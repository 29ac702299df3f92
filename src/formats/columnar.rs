//! The values of typed columns, as Parquet and Arrow both store them.

use bigdecimal::BigDecimal;
use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime};

use crate::base::Diagnostic;
use crate::table::{Cell, Dictionary, ParsedValue, ValueParser};
use crate::value::{ColumnType, SqlType, TypeKind, iso_text};

pub(super) const DATE_OUT_OF_RANGE: &str = "a date lies outside the years 0 to 9999";
const NANOSECONDS: i128 = 1_000_000_000;
const SECONDS_PER_DAY: i128 = 86_400;

/// The type of a column that holds values of this kind.
pub(super) fn type_of_kind(kind: TypeKind) -> ColumnType {
    ColumnType {
        declared: SqlType::parse(&format!("{kind:?}")),
        ..ColumnType::of_kind(kind)
    }
}

/// How many nanoseconds a stored 1 stands for. `scale` counts the digits of the seconds.
fn time_unit(kind: TypeKind, scale: u32) -> i128 {
    let seconds = if kind == TypeKind::Date {
        SECONDS_PER_DAY
    } else {
        1
    };
    seconds * 10_i128.pow(9 - scale)
}

/// A number with `scale` digits after its point, or a moment since 1970. None for a date that is out of range.
pub(super) fn value_of_integer(
    integer: i128,
    kind: TypeKind,
    scale: u32,
    dictionary: &Dictionary,
) -> Option<ParsedValue<'static>> {
    if !kind.is_temporal() {
        let small = i64::try_from(integer)
            .ok()
            .and_then(|digits| Cell::small(digits, scale));
        let long = || dictionary.number(&BigDecimal::new(integer.into(), scale.into()));
        return Some(ParsedValue::Cell(small.unwrap_or_else(long)));
    }
    let nanoseconds = integer * time_unit(kind, scale);
    let seconds = i64::try_from(nanoseconds.div_euclid(NANOSECONDS)).ok()?;
    let moment = DateTime::from_timestamp(seconds, nanoseconds.rem_euclid(NANOSECONDS) as u32)?;
    Some(ParsedValue::Text(
        iso_text(moment.naive_utc(), kind)?.into(),
    ))
}

/// The inverse of `value_of_integer` for moments. None unless that would give just this text.
pub(super) fn integer_of_moment(text: &str, kind: TypeKind, scale: u32) -> Option<i128> {
    let moment = match kind {
        TypeKind::Date => text.parse::<NaiveDate>().ok()?.into(),
        TypeKind::Time => NaiveDate::default().and_time(text.parse::<NaiveTime>().ok()?),
        _ => NaiveDateTime::parse_from_str(text.trim_end_matches("+00"), "%Y-%m-%d %H:%M:%S%.f")
            .ok()?,
    };
    let since_1970 = moment.and_utc();
    let nanoseconds = i128::from(since_1970.timestamp()) * NANOSECONDS
        + i128::from(since_1970.timestamp_subsec_nanos());
    let unit = time_unit(kind, scale);
    (nanoseconds % unit == 0 && iso_text(moment, kind)? == text).then_some(nanoseconds / unit)
}

/// The type that a schema gives the column, unless its cells are converted later.
pub(super) fn declared_kind(declared: &ColumnType) -> Option<TypeKind> {
    Some(declared.kind).filter(|&kind| kind != TypeKind::Any && !declared.is_stated)
}

/// A stored value, as a column of the declared type holds it. The error has no place yet.
pub(super) fn as_declared<'t>(
    value: ParsedValue<'t>,
    stored: TypeKind,
    declared: &ColumnType,
    parser: ValueParser,
) -> Result<ParsedValue<'t>, Diagnostic> {
    match (value, declared_kind(declared)) {
        (ParsedValue::Cell(number), Some(TypeKind::Text)) => Ok(ParsedValue::Text(
            parser.dictionary.value(number).to_string().into(),
        )),
        (ParsedValue::Text(text), Some(kind))
            if stored.is_temporal() && kind.is_temporal() && kind != stored =>
        {
            parser.read(&text, declared).map(ParsedValue::into_owned)
        }
        (value, _) => Ok(value),
    }
}
