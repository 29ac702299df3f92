//! How a value is spelled in a program. Each has one spelling, so `=` and `!=` keep their meaning.
//!
//! What a solver cannot hold is wrapped: `num("1200.5")`, `text("say %22hi%22")`. `decode` reads
//! these spellings back, so they are part of the format.

use std::fmt::Write;

use super::Dialect;
use crate::table::{Cell, Dictionary};
use crate::value::is_plain_word;

pub(crate) const NUMBER_WRAPPER: &str = "num";
pub(crate) const TEXT_WRAPPER: &str = "text";

pub(crate) const BLOB_WRAPPER: &str = "blob";

pub(super) enum Spelling<'a> {
    Null,
    Integer(i64),
    Constant(&'a str),
    String(&'a str),
    WrappedNumber,
    WrappedText(&'a str),
    WrappedBlob(Vec<u8>),
}

/// No DLV can hold a quote, and clingo's JSON output garbles backslashes.
fn needs_escape(character: char) -> bool {
    character.is_control() || matches!(character, '"' | '\\')
}

impl<'a> Spelling<'a> {
    pub fn of(cell: Cell, dictionary: &'a Dictionary, dialect: Dialect) -> Self {
        if let Some(integer) = cell
            .small_integer()
            .filter(|integer| dialect.integers().contains(integer))
        {
            return Self::Integer(integer);
        }
        match dictionary.text(cell) {
            Some(text) if is_plain_word(text) => Self::Constant(text),
            Some(text) if text.contains(needs_escape) => dictionary
                .blob(cell)
                .map_or(Self::WrappedText(text), Self::WrappedBlob),
            Some(text) => Self::String(text),
            None if cell.is_null() => Self::Null,
            None => Self::WrappedNumber,
        }
    }

    pub fn is_wrapped(&self) -> bool {
        matches!(self, Self::WrappedNumber | Self::WrappedText(_))
    }
}

pub(super) fn write_value(cell: Cell, dictionary: &Dictionary, dialect: Dialect, out: &mut String) {
    match Spelling::of(cell, dictionary, dialect) {
        Spelling::Null => out.push_str("null"),
        Spelling::Integer(integer) => out.push_str(itoa::Buffer::new().format(integer)),
        Spelling::Constant(word) => out.push_str(word),
        Spelling::String(text) => out.extend(["\"", text, "\""]),
        Spelling::WrappedNumber => {
            _ = write!(out, "{NUMBER_WRAPPER}(\"{}\")", dictionary.value(cell))
        }
        Spelling::WrappedBlob(bytes) => {
            _ = write!(out, "{BLOB_WRAPPER}(\"{}\")", hex::encode(bytes))
        }
        Spelling::WrappedText(text) => {
            out.extend([TEXT_WRAPPER, "(\""]);
            for character in text.chars() {
                if needs_escape(character) || character == '%' {
                    for byte in character.encode_utf8(&mut [0; 4]).bytes() {
                        let _ = write!(out, "%{byte:02X}");
                    }
                } else {
                    out.push(character);
                }
            }
            out.push_str("\")");
        }
    }
}
