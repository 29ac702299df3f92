//! The functions on texts in standard SQL.

use std::borrow::Cow;

use super::{Locale, Scalar};
use crate::value::{Feature, SqlDialect};

/// Keeps one call from filling the memory.
const MAX_LENGTH: usize = 1 << 26;

fn characters(text: &str, skipped: i64, taken: i64) -> String {
    text.chars()
        .skip(skipped.max(0) as usize)
        .take(taken.max(0) as usize)
        .collect()
}

fn padded(text: &str, length: i64, filler: &str, is_left: bool) -> Option<String> {
    let missing = usize::try_from(length)
        .ok()
        .filter(|&length| length < MAX_LENGTH && !filler.is_empty())?
        .saturating_sub(text.chars().count());
    let padding: String = filler.chars().cycle().take(missing).collect();
    let text = characters(text, 0, length);
    Some(if is_left {
        padding + &text
    } else {
        text + &padding
    })
}

/// None where it hangs on a locale that is not known, or where libraries and languages differ.
fn with_case(
    text: &str,
    is_upper: bool,
    dialect: SqlDialect,
    locale: Option<Locale>,
) -> Option<String> {
    let is_doubtful = |character: char| {
        matches!(character, 'ß' | 'İ' | 'ı' | 'Σ' | 'ς' | 'µ' | 'ŉ' | 'ſ' | '\u{180}'..='\u{390}' | '\u{460}'..)
            && (character.is_lowercase() || character.is_uppercase())
    };
    if dialect.has(Feature::Locales) && !text.is_ascii() && locale? == Locale::C {
        return Some(if is_upper {
            text.to_ascii_uppercase()
        } else {
            text.to_ascii_lowercase()
        });
    }
    if dialect.has(Feature::OwnRules) && text.contains(is_doubtful) {
        return None;
    }
    Some(if is_upper {
        text.to_uppercase()
    } else {
        text.to_lowercase()
    })
}

/// None where the arguments do not suit, or the dialect's own result is not known.
pub(super) fn text_function<'a>(
    name: &str,
    arguments: &[Scalar],
    dialect: SqlDialect,
    locale: Option<Locale>,
) -> Option<Scalar<'a>> {
    let is_lenient = dialect.has(Feature::LenientPositions);
    let text = |position: usize| arguments.get(position)?.to_text(dialect);
    let integer = |position: usize| arguments.get(position)?.to_integer();
    let subject = text(0)?;
    let length = || subject.chars().count() as i64;
    let number = |count: usize| Some(Scalar::Integer(count as i64));
    let result = match (name, arguments.len()) {
        ("upper" | "ucase", 1) => with_case(&subject, true, dialect, locale)?,
        ("lower" | "lcase", 1) => with_case(&subject, false, dialect, locale)?,
        ("upper_in_c", 1) => subject.to_ascii_uppercase(),
        ("lower_in_c", 1) => subject.to_ascii_lowercase(),
        ("upper_in_language", 1) => with_case(&subject, true, dialect, Some(Locale::Language))?,
        ("lower_in_language", 1) => with_case(&subject, false, dialect, Some(Locale::Language))?,
        ("octet_length" | "utf8_length", 1) => return number(subject.len()),
        ("length", 1) if dialect.has(Feature::ByteLengths) => return number(subject.len()),
        ("length" | "char_length" | "character_length", 1) => return number(length() as usize),
        ("substring" | "substr", 2 | 3) => {
            let start = integer(1)?;
            let count = if arguments.len() == 3 {
                integer(2)?
            } else {
                i64::MAX / 2
            };
            match (is_lenient, start) {
                (true, ..=0) if start == 0 || start < -length() => String::new(),
                (true, ..0) => characters(&subject, length() + start, count),
                _ if count < 0 && !is_lenient => return None,
                _ => characters(
                    &subject,
                    start.saturating_sub(1),
                    count.saturating_add(start.saturating_sub(1).min(0)),
                ),
            }
        }
        ("left" | "right", 2) => {
            let count = integer(1)?;
            let count = if count < 0 && !is_lenient {
                length() + count
            } else {
                count
            }
            .clamp(0, length());
            characters(
                &subject,
                if name == "left" { 0 } else { length() - count },
                count,
            )
        }
        ("trim" | "btrim" | "ltrim" | "rtrim", 1 | 2) => {
            let signs = if arguments.len() == 2 {
                text(1).filter(|signs| !is_lenient || signs.len() == 1)?
            } else {
                " ".into()
            };
            let rest = if name == "rtrim" {
                &subject
            } else {
                subject.trim_start_matches(|character| signs.contains(character))
            };
            if name == "ltrim" {
                rest
            } else {
                rest.trim_end_matches(|character| signs.contains(character))
            }
            .into()
        }
        ("replace", 3) if text(1)?.is_empty() => subject.into_owned(),
        ("replace", 3) => subject.replace(&*text(1)?, &text(2)?),
        ("strpos" | "instr", 2) if !is_lenient => {
            let start = subject.find(&*text(1)?);
            return number(start.map_or(0, |start| subject[..start].chars().count() + 1));
        }
        ("reverse", 1) => subject.chars().rev().collect(),
        ("repeat", 2) => subject.repeat(
            Some(integer(1)?.max(0) as usize)
                .filter(|count| count.saturating_mul(subject.len()) < MAX_LENGTH)?,
        ),
        ("lpad" | "rpad", 2 | 3) => padded(
            &subject,
            integer(1)?,
            &text(2).unwrap_or(" ".into()),
            name == "lpad",
        )?,
        ("starts_with", 2) => return Some(Scalar::truth(subject.starts_with(&*text(1)?))),
        ("ends_with", 2) => return Some(Scalar::truth(subject.ends_with(&*text(1)?))),
        ("contains", 2) => return Some(Scalar::truth(subject.contains(&*text(1)?))),
        ("split_part", 3) => subject
            .split(&*text(1).filter(|separator| !separator.is_empty())?)
            .nth(usize::try_from(integer(2)?).ok()?.checked_sub(1)?)
            .unwrap_or_default()
            .into(),
        ("ascii", 1) if subject.is_ascii() || !dialect.has(Feature::OwnRules) => {
            return number(subject.chars().next().map_or(0, |first| first as usize));
        }
        ("||", 2) => format!("{subject}{}", text(1)?),
        _ => return None,
    };
    (result.len() < MAX_LENGTH).then(|| Scalar::new_text(result))
}

impl Scalar<'_> {
    /// The value as a cast spells it. None where that is not known.
    pub(super) fn to_text(&self, dialect: SqlDialect) -> Option<Cow<'_, str>> {
        match self {
            Self::Text(_) | Self::NewText(_) => self.as_text().map(Cow::from),
            Self::Decimal(..) if !dialect.has(Feature::ExactNumbers) => {
                Some(self.to_decimal().to_plain_string().into())
            }
            Self::Ratio(_) if !dialect.has(Feature::ExactNumbers) => None,
            Self::Float(float) if !(1e-4..1e15).contains(&float.abs()) && *float != 0.0 => None,
            Self::Null | Self::Blob(_) => None,
            _ => Some(self.to_value(dialect).ok()?.to_plain().into_owned().into()),
        }
    }
}
