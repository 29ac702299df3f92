//! The cells of a field in a table schema, as frictionless reads them.

use std::sync::LazyLock;

use regex::Regex;
use serde_json::Value as Json;

use super::python_values::{
    Strptime, iso_timestamp, python_decimal, python_integer, with_ascii_digits,
};
use crate::value::{
    CellFormat, ColumnType, DateOrder, Reading, TypeKind, Value, iso_text, normalise_temporal,
    time_of_day,
};

/// Reads the cells of one field.
pub(super) struct FieldReader<'a> {
    column: &'a ColumnType,
    format: &'a CellFormat,
    pattern: Option<Strptime>,
}

impl<'a> FieldReader<'a> {
    pub fn new(column: &'a ColumnType, format: &'a CellFormat) -> Self {
        let is_plain_date = format.is_iso && column.kind == TypeKind::Date;
        let pattern = format
            .pattern
            .as_deref()
            .or(is_plain_date.then_some("%Y-%m-%d"));
        Self {
            column,
            format,
            pattern: pattern.and_then(Strptime::new),
        }
    }

    /// Without what stands around its digits, if the field allows that.
    fn bare<'t>(&self, text: &'t str) -> &'t str {
        if self.format.is_bare_number {
            return text.trim();
        }
        text.trim_start_matches(|own: char| own != '-' && !own.is_ascii_digit())
            .trim_end_matches(|own: char| !own.is_ascii_digit())
    }

    fn without_groups(&self, text: &str) -> String {
        let bare = self.bare(text);
        self.format
            .group_mark
            .as_ref()
            .map_or_else(|| bare.into(), |mark| bare.replace(mark, ""))
    }

    fn moment(&self, text: &str, reading: &Reading) -> Option<String> {
        let kind = self.column.kind;
        let moment = match &self.pattern {
            Some(pattern) => {
                let (moment, offset) = pattern.read(text)?;
                if kind == TypeKind::Date {
                    moment
                } else {
                    moment - offset
                }
            }
            None if self.format.is_iso && kind == TypeKind::Time => {
                iso_timestamp(&format!("2000-01-01T{text}"))?
            }
            None if self.format.is_iso => iso_timestamp(text)?,
            None => {
                return any_moment(text.trim(), kind, reading.date_order)
                    .filter(|moment| kind != TypeKind::Time || moment.as_str() < "24");
            }
        };
        iso_text(moment, kind)
    }

    /// None if the text is no value of the field's type.
    pub fn read(&self, text: &str, reading: &Reading) -> Option<Value> {
        let format = self.format;
        if format.missing_values.iter().any(|missing| missing == text) {
            return Some(Value::Null);
        }
        let digits = || with_ascii_digits(text);
        match (self.column.kind, self.column.declared.spelling()) {
            (_, "year") => python_integer(&digits())
                .filter(|year| text.chars().count() == 4 && year.as_i64() >= Some(0))
                .map(Value::Number),
            (_, "yearmonth") => {
                let numbers: Option<Vec<i64>> = digits()
                    .split('-')
                    .map(|part| python_integer(part)?.as_i64())
                    .collect();
                let Some(&[year, month @ 1..=12]) = numbers.as_deref() else {
                    return Some(text.into());
                };
                Some(Value::Text(format!("{year:04}-{month:02}")))
            }
            (TypeKind::Boolean, _) => format
                .truths
                .iter()
                .position(|spellings| spellings.iter().any(|own| own == text))
                .map(|truth| Value::from(truth as i64)),
            (TypeKind::Integer, _) => {
                python_integer(&self.without_groups(&digits())).map(Value::Number)
            }
            (TypeKind::Decimal, _) => {
                let number = self.without_groups(&digits());
                if format.decimal_mark != "." && number.contains('.') {
                    return None;
                }
                python_decimal(&number.replace(&format.decimal_mark, "."))
            }
            (kind, _) if kind.is_temporal() => self.moment(text, reading).map(Value::Text),
            _ => Some(text.into()),
        }
    }
}

fn is_email(text: &str) -> bool {
    static SHAPE: LazyLock<Regex> = LazyLock::new(|| {
        let atom = r"[\u{a0}-\u{24f}0-9a-z!#$%&'*+/=?^_`{}|~-]+";
        let quoted = r#""(?:[\u{a0}-\u{24f}\x01-\x08\x0b\x0c\x0e-\x1f!#-\[\]-\x7f]|\\[\t.])*""#;
        let label = r"[\pL0-9](?:[\pL0-9-]*[\pL0-9])?";
        Regex::new(&format!(
            r"(?i)^(?:{atom}(?:\.{atom})*|{quoted})@(?:{label}\.)+[\pL0-9][\pL0-9-]*\pL$"
        ))
        .expect("it is valid")
    });
    let is_short = |(user, domain): (&str, &str)| {
        user.chars().count() <= 64
            && !domain.contains('@')
            && domain.len() <= 253
            && domain.split('.').all(|label| label.len() <= 63)
    };
    text.split_once('@').is_some_and(is_short) && SHAPE.is_match(text)
}

fn has_scheme(text: &str) -> bool {
    text.split_once(':').is_some_and(|(scheme, _)| {
        scheme.starts_with(|first: char| first.is_ascii_alphabetic())
            && scheme
                .bytes()
                .all(|byte| byte.is_ascii_alphanumeric() || b"+.-".contains(&byte))
    })
}

fn is_uuid(text: &str) -> bool {
    let digits = text
        .replace("urn:", "")
        .replace("uuid:", "")
        .trim_matches(['{', '}'])
        .replace('-', "");
    digits.len() == 32 && digits.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// Python passes over other signs, and wants only the padding to be right.
fn is_base64(text: &str) -> bool {
    let (mut position, mut pads) = (0, 0);
    for byte in text.bytes() {
        if byte == b'=' && position >= 2 {
            pads += 1;
            if position + pads >= 4 {
                return text.is_ascii();
            }
        } else if byte.is_ascii_alphanumeric() || b"+/".contains(&byte) {
            (position, pads) = ((position + 1) % 4, 0);
        }
    }
    position == 0 && text.is_ascii()
}

/// The test for a type that is held as a text. None if it is not known.
pub(super) fn text_type_test(name: &str, format: &str) -> Option<fn(&str) -> bool> {
    Some(match (name, format) {
        ("string", "email") => is_email,
        ("string", "uri") => has_scheme,
        ("string", "uuid") => is_uuid,
        ("string", "binary") => is_base64,
        ("yearmonth", _) => |text| {
            text.split_once('-').is_some_and(|(year, month)| {
                year.parse::<u64>().is_ok() && matches!(month.parse(), Ok(1..=12))
            })
        },
        ("object", _) => {
            |text| serde_json::from_str::<Json>(text).is_ok_and(|json| json.is_object())
        }
        ("array", _) => |text| serde_json::from_str::<Json>(text).is_ok_and(|json| json.is_array()),
        _ => return None,
    })
}

/// A timestamp with an offset is held as the same moment in UTC.
pub(super) fn any_moment(text: &str, kind: TypeKind, order: Option<DateOrder>) -> Option<String> {
    match kind {
        TypeKind::Timestamp => normalise_temporal(text, TypeKind::Instant, order)
            .ok()
            .map(|instant| instant.trim_end_matches("+00").into()),
        TypeKind::Time => time_of_day(text),
        _ => normalise_temporal(text, kind, order).ok(),
    }
}
