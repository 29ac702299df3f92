//! The named functions of standard SQL, with those that most databases add.

use num_rational::BigRational;

use super::moments::{extract, parse_interval, truncate};
use super::ranges::{overlap, range};
use super::signatures::is_date_field;
use super::texts::text_function;
use super::{Gives, Locale, Scalar, Takes, signature};
use crate::base::Diagnostic;
use crate::value::{Feature, SqlDialect, TypeKind};

fn is_not_finite(number: &Scalar) -> bool {
    matches!(number, Scalar::Float(float) if !float.is_finite())
}

/// None where MariaDB may differ from the standard: it takes some other escapes and numbers, and limits the depth.
fn is_json(text: &str) -> Option<bool> {
    let mut depth = 0;
    let mut deepest = 0;
    for character in text.chars() {
        depth += i64::from("[{".contains(character)) - i64::from("]}".contains(character));
        deepest = deepest.max(depth);
    }
    if serde_json::from_str::<serde::de::IgnoredAny>(text).is_ok() {
        (deepest <= 30).then_some(true)
    } else {
        (!text.contains(['\\', '.'])).then_some(false)
    }
}

fn json_type(json: &str) -> &'static str {
    match json.trim_start().chars().next() {
        Some('{') => "object",
        Some('[') => "array",
        Some('"') => "string",
        Some('t' | 'f') => "boolean",
        Some('n') => "null",
        _ => "number",
    }
}

fn number_function<'a>(
    name: &str,
    arguments: &[Scalar<'a>],
    dialect: SqlDialect,
) -> Option<Scalar<'a>> {
    let float = |result: f64| result.is_finite().then_some(Scalar::Float(result));
    Some(match (name, arguments) {
        ("abs", [Scalar::Float(float)]) => Scalar::Float(float.abs()),
        ("round", [Scalar::Float(float)]) => Scalar::Float(float.round_ties_even()),
        ("sign" | "mod" | "%" | "div", _) if arguments.iter().any(is_not_finite) => return None,
        ("abs", [number]) => {
            if number.sign().is_lt() {
                number.negated()
            } else {
                number.clone()
            }
        }
        ("sign", [number]) => Scalar::Decimal(number.sign() as i128, 0),
        ("round", [number]) => number.rounded(0, BigRational::round),
        ("round", [number, scale]) => number.rounded(scale.to_integer()?, BigRational::round),
        ("trunc", [number]) => number.rounded(0, BigRational::trunc),
        ("trunc" | "truncate", [number, scale]) => {
            number.rounded(scale.to_integer()?, BigRational::trunc)
        }
        ("floor", [number]) => number.rounded(0, BigRational::floor),
        ("ceil" | "ceiling", [number]) => number.rounded(0, BigRational::ceil),
        ("mod" | "%", [Scalar::Integer(number), Scalar::Integer(divisor)]) => {
            Scalar::Integer(number.wrapping_rem(*divisor))
        }
        ("mod" | "%", [number, divisor]) => {
            Scalar::of_ratio(number.to_ratio() % divisor.to_ratio())
        }
        ("div", [number, divisor]) => {
            Scalar::of_ratio((number.to_ratio() / divisor.to_ratio()).trunc())
        }
        ("power" | "pow", [base, exponent])
            if dialect.has(Feature::ExactNumbers)
                && let Some(whole @ 0..=64) = exponent.to_integer() =>
        {
            Scalar::of_ratio(base.to_ratio().pow(whole as i32))
        }
        ("power" | "pow", [base, exponent]) => float(base.to_float().powf(exponent.to_float()))?,
        ("sqrt", [number]) => float(number.to_float().sqrt())?,
        ("exp", [number]) => float(number.to_float().exp())?,
        ("ln", [number]) => float(number.to_float().ln())?,
        ("log10", [number]) => float(number.to_float().log10())?,
        _ => return None,
    })
}

pub(super) fn division_by_zero<'a>(dialect: SqlDialect) -> Scalar<'a> {
    if dialect.has(Feature::NullForZeroDivisor) {
        return Scalar::Null;
    }
    let hint = "`nullif(divisor, 0)` gives null instead";
    Scalar::rejection(Diagnostic::error("division by zero").with_hint(hint))
}

/// None where the arguments do not suit, or the dialect's own result is not known.
pub(super) fn standard_function<'a>(
    name: &str,
    arguments: &[Scalar<'a>],
    dialect: SqlDialect,
    locale: Option<Locale>,
) -> Option<Scalar<'a>> {
    let (takes, gives) = signature(name)?;
    let texts = |values: &[Scalar<'a>]| -> Option<Vec<_>> {
        let present = values.iter().filter(|value| !value.is_null());
        let text = |value: &Scalar| value.to_text(dialect).map(String::from);
        present.map(text).collect()
    };
    match (name, arguments) {
        ("concat", _)
            if !dialect.has(Feature::ConcatKeepsNull) || !arguments.iter().any(Scalar::is_null) =>
        {
            Some(Scalar::new_text(texts(arguments)?.concat()))
        }
        ("concat_ws", [separator, rest @ ..]) if !separator.is_null() => Some(Scalar::new_text(
            texts(rest)?.join(&separator.to_text(dialect)?),
        )),
        ("num_nulls" | "num_nonnulls", _) => {
            let is_counted = |value: &&Scalar| value.is_null() == (name == "num_nulls");
            Some(Scalar::Integer(
                arguments.iter().filter(is_counted).count() as i64
            ))
        }
        _ if gives == Gives::Range => range(name, arguments),
        _ if arguments.iter().any(Scalar::is_null) => Some(Scalar::Null),
        ("&&", [left, right, range_type]) => {
            overlap(left.as_text()?, right.as_text()?, range_type.as_text()?)
        }
        ("json_valid", [text]) => is_json(text.as_text()?).map(Scalar::truth),
        ("json_typeof" | "jsonb_typeof", [json]) => Some(Scalar::Text(json_type(json.as_text()?))),
        ("length" | "octet_length" | "utf8_length", [Scalar::Blob(bytes)]) => {
            Some(Scalar::Integer(bytes.len() as i64))
        }
        ("extract" | "date_part", [field, source]) => extract(field.as_text()?, source, dialect),
        ("date_trunc", [unit, source]) => truncate(unit.as_text()?, source, dialect),
        ("date", [source]) => Some(Scalar::Moment(
            source.to_moment()?.0.date().into(),
            TypeKind::Date,
        )),
        ("datediff", [end, start]) => Some(Scalar::Integer(
            (end.to_moment()?.0.date() - start.to_moment()?.0.date()).num_days(),
        )),
        ("interval", _) => parse_interval(&texts(arguments)?.join(" ")),
        // SQLite has the pattern first, and DuckDB second.
        ("strftime", [pattern, source] | [source, pattern])
            if pattern
                .as_text()
                .is_some_and(|pattern| pattern.contains('%')) =>
        {
            let items = chrono::format::StrftimeItems::new(pattern.as_text()?)
                .parse()
                .ok()?;
            let mut text = String::new();
            let moment = source.to_moment()?.0.and_utc();
            let formatted = moment.format_with_items(items.iter());
            formatted.write_to(&mut text).ok()?;
            Some(Scalar::new_text(text))
        }
        (_, [source]) if is_date_field(name) => extract(name, source, dialect),
        _ if matches!(
            takes,
            Takes::Texts | Takes::SoughtTexts | Takes::StoredTexts
        ) =>
        {
            text_function(name, arguments, dialect, locale)
        }
        _ if arguments.iter().all(Scalar::is_number) => number_function(name, arguments, dialect),
        _ => None,
    }
}

/// None of too few values.
pub(super) fn variance<'a>(numbers: &[&Scalar<'a>], is_sample: bool) -> Option<Scalar<'a>> {
    let count = Scalar::Integer(numbers.len() as i64);
    let divisor =
        Some(numbers.len().checked_sub(usize::from(is_sample))?).filter(|&divisor| divisor > 0)?;
    let sum = numbers
        .iter()
        .fold(Scalar::ZERO, |sum, number| sum.plus(number));
    let squares = numbers
        .iter()
        .fold(Scalar::ZERO, |sum, number| sum.plus(&number.times(number)));
    let spread = squares.times(&count).plus(&sum.times(&sum).negated());
    Some(spread.divided_exactly(&count.times(&Scalar::Integer(divisor as i64))))
}

pub(super) fn median<'a>(mut numbers: Vec<&Scalar<'a>>) -> Option<Scalar<'a>> {
    numbers.sort_by(|left, right| left.order(right));
    let upper = numbers.get(numbers.len() / 2)?;
    let lower = numbers[(numbers.len() - 1) / 2];
    Some(upper.plus(lower).divided_exactly(&Scalar::Integer(2)))
}
