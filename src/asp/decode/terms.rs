//! Ground atoms and terms, as the solvers print them.

use crate::asp::compile::{BLOB_WRAPPER, NUMBER_WRAPPER, TEXT_WRAPPER};
use crate::table::{Cell, Dictionary, blob_text};

const MAX_NESTING: usize = 32;

/// An atom is a term too.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum PrintedTerm<'a> {
    Integer(&'a str),
    String(String),
    Function(&'a str, Vec<PrintedTerm<'a>>),
}

pub(super) struct TermParser<'a> {
    pub rest: &'a str,
    /// In clingo a backslash starts an escape; in DLV it is a character like any other.
    pub has_escapes: bool,
}

impl<'a> TermParser<'a> {
    /// All the terms of the text, which spaces or commas separate.
    pub fn all(mut self) -> Option<Vec<PrintedTerm<'a>>> {
        let mut terms = Vec::new();
        while !self.rest.trim_start().is_empty() {
            if !terms.is_empty() && !self.take(" ") && !self.take(",") {
                return None;
            }
            terms.push(self.term(0)?);
        }
        Some(terms)
    }

    fn take(&mut self, prefix: &str) -> bool {
        self.rest
            .strip_prefix(prefix)
            .map(|rest| self.rest = rest)
            .is_some()
    }

    fn term(&mut self, depth: usize) -> Option<PrintedTerm<'a>> {
        self.rest = self.rest.trim_start();
        if self.take("\"") {
            return self.string().map(PrintedTerm::String);
        }
        let sign = usize::from(self.rest.starts_with('-'));
        let length = self.rest[sign..]
            .bytes()
            .take_while(|byte| byte.is_ascii_alphanumeric() || *byte == b'_')
            .count();
        let word;
        (word, self.rest) = self.rest.split_at(sign + length);
        if length > 0 && word[sign..].bytes().all(|byte| byte.is_ascii_digit()) {
            return Some(PrintedTerm::Integer(word));
        }
        if !word.starts_with(|first: char| first.is_ascii_lowercase()) || depth > MAX_NESTING {
            return None;
        }
        let mut arguments = Vec::new();
        if self.take("(") {
            while !self.take(")") {
                if !arguments.is_empty() && !self.take(",") {
                    return None;
                }
                arguments.push(self.term(depth + 1)?);
            }
        }
        Some(PrintedTerm::Function(word, arguments))
    }

    fn string(&mut self) -> Option<String> {
        let mut text = String::new();
        let mut characters = self.rest.chars();
        loop {
            text.push(match characters.next()? {
                '"' => break,
                '\\' if self.has_escapes => characters
                    .next()
                    .map(|escaped| if escaped == 'n' { '\n' } else { escaped })?,
                character => character,
            });
        }
        self.rest = characters.as_str();
        Some(text)
    }
}

impl PrintedTerm<'_> {
    /// The value that `compile` spells this way.
    pub fn value(&self, dictionary: &mut Dictionary) -> Option<Cell> {
        match self {
            Self::Integer(digits) => dictionary.plain_number(digits),
            Self::String(text) => Some(dictionary.texts.intern(text)),
            Self::Function(name, arguments) => match (*name, &arguments[..]) {
                ("null", []) => Some(Cell::NULL),
                (word, []) => Some(dictionary.texts.intern(word)),
                (NUMBER_WRAPPER, [Self::String(digits)]) => dictionary.sql_number(digits),
                (BLOB_WRAPPER, [Self::String(digits)]) => Some(
                    dictionary
                        .texts
                        .intern(&blob_text(&hex::decode(digits).ok()?)),
                ),
                (TEXT_WRAPPER, [Self::String(escaped)]) => Some(
                    dictionary.texts.intern(
                        &percent_encoding::percent_decode_str(escaped)
                            .decode_utf8()
                            .ok()?,
                    ),
                ),
                _ => None,
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(rest: &str, has_escapes: bool) -> Option<Vec<String>> {
        let mut dictionary = Dictionary::default();
        let terms = TermParser { rest, has_escapes }.all()?;
        terms
            .iter()
            .map(|term| {
                term.value(&mut dictionary)
                    .map(|cell| dictionary.value(cell).to_string())
            })
            .collect()
    }

    #[test]
    fn each_spelling_gives_its_value() {
        let found = values(
            r#"-3 null, "null" num("1.50") text("%22a%22") blob("00ff")"#,
            true,
        )
        .unwrap();
        assert_eq!(
            found,
            ["-3", "null", r#""null""#, "1.5", r#""\"a\"""#, "x'00ff'"]
        );
    }

    #[test]
    fn only_clingo_has_escapes_and_a_cut_term_is_none() {
        assert_eq!(values(r#""a\""#, false).unwrap(), [r#""a\\""#]);
        assert_eq!(values(r#""a\""#, true), None);
        assert_eq!(values(r#"num("1""#, true), None);
    }
}
