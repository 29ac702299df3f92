//! Values and rows as callers see them.

use std::borrow::Cow;
use std::fmt::{self, Write};

use super::Number;
use crate::base::acts_on_terminal;

/// What a cell holds. The order is that of the output: null, numbers, texts bytewise, blobs.
///
/// `Display` writes it as the `.ic` language does.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Value {
    /// SQL's null.
    Null,
    /// An integer or a decimal.
    Number(Number),
    /// Anything else that can be written, dates and times too.
    Text(String),
    /// The bytes of a SQL blob.
    Blob(Vec<u8>),
}

impl Value {
    /// The value without quotes or escapes; null is the empty text, and a blob is `\x` and hex digits.
    pub fn to_plain(&self) -> Cow<'_, str> {
        match self {
            Self::Null => "".into(),
            Self::Number(number) => number.to_string().into(),
            Self::Text(text) => text.into(),
            Self::Blob(bytes) => format!("\\x{}", hex::encode(bytes)).into(),
        }
    }
}

impl From<i64> for Value {
    fn from(integer: i64) -> Self {
        Self::Number(integer.into())
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => f.write_str("null"),
            Self::Number(number) => number.fmt(f),
            Self::Blob(bytes) => write!(f, "x'{}'", hex::encode(bytes)),
            Self::Text(text) if is_plain_word(text) => f.write_str(text),
            Self::Text(text) => {
                f.write_char('"')?;
                for character in text.chars() {
                    match character {
                        '"' | '\\' => write!(f, "\\{character}")?,
                        '\n' => f.write_str("\\n")?,
                        '\r' => f.write_str("\\r")?,
                        '\t' => f.write_str("\\t")?,
                        _ if acts_on_terminal(character) => {
                            write!(f, "{}", character.escape_unicode())?
                        }
                        _ => f.write_char(character)?,
                    }
                }
                f.write_char('"')
            }
        }
    }
}

/// Whether a text needs no quotes, in `.ic` and in every solver's language.
pub(crate) fn is_plain_word(text: &str) -> bool {
    text.starts_with(|first: char| first.is_ascii_lowercase())
        && text
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || byte == b'_')
        && !matches!(text, "null" | "not" | "non" | "false")
}

/// A relation's or column's name as `.ic` spells it, on one line.
pub(crate) fn quote_name(name: &str) -> String {
    let plain = name.starts_with(|first: char| first.is_alphabetic() || first == '_')
        && name
            .chars()
            .all(|character| character.is_alphanumeric() || character == '_');
    if plain {
        name.into()
    } else {
        format!(
            "`{}`",
            name.replace('`', "``").replace(char::is_control, " ")
        )
    }
}

/// A row of a named relation. `Display` writes it as an `.ic` fact, without the full stop.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Row {
    /// The relation's name, as it was first spelled.
    pub relation: String,
    /// One value per column.
    pub values: Vec<Value>,
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}(", quote_name(&self.relation))?;
        for (position, value) in self.values.iter().enumerate() {
            write!(f, "{}{value}", if position == 0 { "" } else { ", " })?;
        }
        f.write_char(')')
    }
}

impl Value {
    /// The shortest decimal that reads back as this float, or the text `NaN`.
    pub(crate) fn of_float(float: impl fmt::Display) -> Self {
        let text = float.to_string();
        text.replace("inf", "1e999")
            .parse()
            .map_or(Self::Text(text), Self::Number)
    }

    /// The nearest float to a number, and to the text `NaN`.
    pub(crate) fn to_float<Float: std::str::FromStr>(&self) -> Option<Float> {
        self.to_plain().parse().ok()
    }
}
