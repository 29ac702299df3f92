//! Compares two values of one type where no server is at hand.
//!
//! A collation key puts all values in order. A constraint needs less, and can often be told more:
//! `'a-1' < 'b'` holds in every language, though no one knows where the `-` sorts.

use std::cmp::Ordering;

use super::{Calculator, Scalar, ScalarClass};
use crate::ir::Comparison;
use crate::value::{
    BaseType, ColumnType, ComparisonKey, Feature, Locale, Number, TypeKind, Value, clock_length,
    folds_ascii_plainly, interval_length, named_locale,
};

impl<'a> Calculator<'a> {
    /// Neither value is null.
    pub(super) fn compare_as(
        &self,
        comparison: Comparison,
        left: &Scalar<'a>,
        right: &Scalar<'a>,
        own: &ColumnType,
    ) -> Scalar<'a> {
        let is_instant = |value: &Scalar| matches!(value, Scalar::Moment(_, TypeKind::Instant));
        let is_no_number = |value: &Scalar| {
            value
                .as_text()
                .is_some_and(|text| text.trim().parse::<Number>().is_err())
        };
        let classes = [left.class(), right.class()];
        let truth = if classes == [ScalarClass::Moment; 2] {
            // An instant meets a date in the server's time zone.
            let needs_zone = is_instant(left) != is_instant(right) && self.has_local_zone;
            (!needs_zone).then(|| comparison.accepts(left.order(right)))
        } else if own.kind == TypeKind::Any || classes.contains(&ScalarClass::Number) {
            let may_fail = classes.contains(&ScalarClass::Number)
                && self.converts(classes[0], classes[1])
                && (is_no_number(left) || is_no_number(right));
            let order = if may_fail {
                None
            } else {
                self.compare(left, right).ok()
            };
            order.map(|order| comparison.accepts(order))
        } else {
            let [Ok(left), Ok(right)] = [left, right].map(|side| side.to_value(self.dialect()))
            else {
                unreachable!("failures are passed on before");
            };
            if comparison.is_order() {
                order(&left, &right, own, self.locale).map(|order| comparison.accepts(order))
            } else {
                are_equal(&left, &right, own)
                    .map(|equal| equal == (comparison == Comparison::Equal))
            }
        };
        truth.map_or_else(
            || {
                Scalar::failure(format!(
                    "only the server knows whether {} {comparison} {}",
                    left.shown(),
                    right.shown()
                ))
            },
            Scalar::truth,
        )
    }
}

fn are_equal(left: &Value, right: &Value, column: &ColumnType) -> Option<bool> {
    // Such a text has the collation of the connection.
    if column.dialect.has(Feature::CollatedTexts)
        && column.kind == TypeKind::Text
        && column.collation.is_none()
    {
        return (left == right).then_some(true);
    }
    ComparisonKey::of(left, column).equals(&ComparisonKey::of(right, column))
}

fn order(
    left: &Value,
    right: &Value,
    column: &ColumnType,
    locale: Option<Locale>,
) -> Option<Ordering> {
    let (Value::Text(first), Value::Text(second)) = (left, right) else {
        return Some(left.cmp(right));
    };
    if are_equal(left, right, column) == Some(true) {
        return Some(Ordering::Equal);
    }
    let by = |measure: &dyn Fn(&str) -> Option<i128>| Some(measure(first)?.cmp(&measure(second)?));
    if let Some(labels) = &column.labels {
        return by(&|text| Some(labels.iter().position(|label| label == text)? as i128));
    }
    let is_iso = |text: &str| {
        text.ends_with("infinity") || text.get(4..5) == Some("-") && !text.ends_with("BC")
    };
    match column.kind {
        TypeKind::Uuid => Some(first.cmp(second)),
        TypeKind::Time => by(&clock_length),
        TypeKind::Date | TypeKind::Timestamp | TypeKind::Instant => {
            (is_iso(first) && is_iso(second)).then(|| first.cmp(second))
        }
        TypeKind::Opaque if column.is(BaseType::Interval) => by(&interval_length),
        TypeKind::Text | TypeKind::PaddedText => text_order(first, second, column, locale?),
        _ => None,
    }
}

/// The order of two texts that are not known to be equal.
fn text_order(first: &str, second: &str, column: &ColumnType, locale: Locale) -> Option<Ordering> {
    let collation = column
        .collation
        .as_ref()
        .map_or("", |collation| collation.name.as_str());
    if column.dialect.has(Feature::CollatedTexts) {
        // A padded collation puts a control character before the end of a text.
        if first.contains(char::is_control) || second.contains(char::is_control) {
            return None;
        } else if collation.ends_with("_bin") || collation == "binary" {
            return Some(first.cmp(second));
        }
        return if folds_ascii_plainly(collation) {
            alphabetical(first, second)
        } else {
            None
        };
    }
    let is_by_language = column.dialect.has(Feature::Locales)
        && named_locale(collation).unwrap_or(locale) == Locale::Language;
    if column.loose_collation().is_some() {
        None
    } else if is_by_language {
        alphabetical(first, second)
    } else {
        Some(first.cmp(second))
    }
}

/// The order on which the languages agree: that of the first letters or digits that differ.
fn alphabetical(first: &str, second: &str) -> Option<Ordering> {
    let pairs = first.bytes().zip(second.bytes());
    let common = pairs.take_while(|(a, b)| a.eq_ignore_ascii_case(b)).count();
    let [left, right] =
        [first, second].map(|text| text.as_bytes().get(common).map(u8::to_ascii_lowercase));
    let is_plain = |byte: Option<u8>| byte.is_none_or(|byte| byte.is_ascii_alphanumeric());
    (left != right && is_plain(left) && is_plain(right)).then(|| left.cmp(&right))
}
