//! Equality and order within one type.

use std::cmp::Ordering;

use super::cast::unified;
use super::{Compiled, Locale, Outcome, of_truth, unknown};
use crate::ir::{BaseType, ColumnType, Comparison, SqlDialect, TypeKind, Value};
use crate::syntax::duration::{clock_length, interval_length};
use crate::syntax::equality::{ComparisonKey, folds_ascii_plainly};
use crate::syntax::sql::types::column_type;

pub(super) fn comparison(
    left: Compiled,
    comparison: Comparison,
    right: Compiled,
) -> Outcome<Compiled> {
    let [left, right] = [
        member_or_number(left.clone(), &right),
        member_or_number(right, &left),
    ];
    let boolean = column_type("boolean", left.column_type.dialect);
    let (common, sides) = unified(vec![left, right])?;
    Ok(Compiled::strict(boolean, sides, move |values, locale| {
        Ok(of_truth(if comparison.is_order() {
            comparison.accepts(order(&values[0], &values[1], &common, locale)?)
        } else {
            are_equal(&values[0], &values[1], &common)? == (comparison == Comparison::Equal)
        }))
    }))
}

/// MySQL compares an enum with a number by the member's position, and with anything else as a text.
fn member_or_number(mut value: Compiled, other: &Compiled) -> Compiled {
    let own = &value.column_type;
    let Some(labels) = own
        .labels
        .clone()
        .filter(|_| own.dialect == SqlDialect::MySql)
    else {
        return value;
    };
    if !other.column_type.kind.is_numeric() {
        value.column_type = ColumnType {
            collation: own.collation.clone(),
            ..column_type("text", SqlDialect::MySql)
        };
        return value;
    }
    Compiled::strict(
        column_type("integer", SqlDialect::MySql),
        vec![value],
        move |values, _| {
            Ok(labels
                .iter()
                .position(|label| *label == values[0].to_plain())
                .map_or(0, |position| position as i64 + 1)
                .into())
        },
    )
}

pub(super) fn are_equal(left: &Value, right: &Value, column: &ColumnType) -> Outcome<bool> {
    if column.dialect == SqlDialect::MySql
        && column.kind == TypeKind::Text
        && column.collation.is_none()
        && left != right
    {
        return unknown("the collation of two literals");
    }
    let equal = ComparisonKey::of(left, column).equals(&ComparisonKey::of(right, column));
    equal.map_or_else(|| unknown(&format!("whether {left} equals {right}")), Ok)
}

pub(super) fn order(
    left: &Value,
    right: &Value,
    column: &ColumnType,
    locale: Locale,
) -> Outcome<Ordering> {
    let (Value::Text(first), Value::Text(second)) = (left, right) else {
        // NaN is held as a text, so it is greater than every number, as PostgreSQL has it.
        return Ok(left.cmp(right));
    };
    let by = |measure: &dyn Fn(&str) -> Option<i128>| Some(measure(first)?.cmp(&measure(second)?));
    let is_iso = |text: &str| {
        text.ends_with("infinity") || text.get(4..5) == Some("-") && !text.ends_with("BC")
    };
    let order = match column.kind {
        _ if are_equal(left, right, column) == Ok(true) => Some(Ordering::Equal),
        _ if let Some(labels) = &column.labels => {
            by(&|text| Some(labels.iter().position(|label| label == text)? as i128))
        }
        TypeKind::Any | TypeKind::Uuid => Some(first.cmp(second)),
        TypeKind::Time => by(&clock_length),
        TypeKind::Date | TypeKind::Timestamp | TypeKind::Instant => {
            (is_iso(first) && is_iso(second)).then(|| first.cmp(second))
        }
        TypeKind::Opaque if column.is(BaseType::Interval) => by(&interval_length),
        TypeKind::Text | TypeKind::PaddedText => text_order(first, second, column, locale),
        _ => None,
    };
    order.map_or_else(|| unknown(&format!("the order of {left} and {right}")), Ok)
}

/// The locale of a text: the one that its collation names, or else that of the database.
pub(super) fn locale_of(column: &ColumnType, of_database: Locale) -> Locale {
    match column
        .collation
        .as_ref()
        .map(|collation| collation.name.as_str())
    {
        _ if column.dialect != SqlDialect::Postgres => Locale::Language,
        Some("c" | "posix" | "ucs_basic") => Locale::C,
        Some(name) if name.ends_with("-x-icu") || name.contains('_') && name.contains(".utf") => {
            Locale::Language
        }
        _ => of_database,
    }
}

/// The order of two texts that are not known to be equal.
fn text_order(first: &str, second: &str, column: &ColumnType, locale: Locale) -> Option<Ordering> {
    let collation = column
        .collation
        .as_ref()
        .map_or("", |collation| collation.name.as_str());
    match column.dialect {
        // A padded collation puts a control character before the end of a text.
        SqlDialect::MySql
            if first.contains(char::is_control) || second.contains(char::is_control) =>
        {
            None
        }
        SqlDialect::MySql if collation.ends_with("_bin") || collation == "binary" => {
            Some(first.cmp(second))
        }
        SqlDialect::MySql if !folds_ascii_plainly(collation) => None,
        SqlDialect::MySql => alphabetical(first, second),
        _ if column.loose_collation().is_some() => None,
        SqlDialect::Postgres if locale_of(column, locale) == Locale::Language => {
            alphabetical(first, second)
        }
        _ => Some(first.cmp(second)),
    }
}

/// The order on which the languages agree: that of the first letters or digits that differ.
fn alphabetical(first: &str, second: &str) -> Option<Ordering> {
    let common = first
        .bytes()
        .zip(second.bytes())
        .take_while(|(left, right)| left.eq_ignore_ascii_case(right))
        .count();
    let [left, right] =
        [first, second].map(|text| text.as_bytes().get(common).map(u8::to_ascii_lowercase));
    let is_plain = |byte: Option<u8>| byte.is_none_or(|byte| byte.is_ascii_alphanumeric());
    (left != right && is_plain(left) && is_plain(right)).then(|| left.cmp(&right))
}
