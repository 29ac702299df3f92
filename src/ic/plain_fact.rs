//! Recognises the facts of which a large file consists, far faster than the grammar does.
//!
//! A plain fact stands on one line, and has ASCII names, no column names and no escapes.

use std::ops::Range;

use smallvec::SmallVec;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum PlainTerm<'a> {
    Null,
    Number(&'a str),
    Text(&'a str),
}

pub(super) struct PlainFact<'a> {
    pub name: &'a str,
    pub terms: SmallVec<[PlainTerm<'a>; 8]>,
    /// Where it stands, with its full stop.
    pub range: Range<usize>,
}

/// Splits the text after the bytes at its start that pass the test.
#[inline]
fn split_run(text: &str, passes: impl Fn(u8) -> bool) -> (&str, &str) {
    text.split_at(text.bytes().take_while(|&byte| passes(byte)).count())
}

fn word(text: &str) -> (&str, &str) {
    split_run(text, |byte| byte.is_ascii_alphanumeric() || byte == b'_')
}

fn after_spaces(text: &str) -> &str {
    split_run(text, |byte| byte == b' ').1
}

fn after_digits(text: &str) -> Option<&str> {
    let (digits, rest) = split_run(text, |byte| byte.is_ascii_digit());
    (!digits.is_empty()).then_some(rest)
}

/// The term at the start of the text, and the rest.
fn term(text: &str) -> Option<(PlainTerm<'_>, &str)> {
    match *text.as_bytes().first()? {
        quote @ (b'"' | b'\'') => {
            let (inner, rest) = split_run(&text[1..], |byte| {
                ![quote, b'\\', b'\n', b'\r'].contains(&byte)
            });
            Some((
                PlainTerm::Text(inner),
                rest.strip_prefix(char::from(quote))?,
            ))
        }
        b'a'..=b'z' => {
            let (word, rest) = word(text);
            Some((
                if word == "null" {
                    PlainTerm::Null
                } else {
                    PlainTerm::Text(word)
                },
                rest,
            ))
        }
        _ => {
            let rest = after_digits(text.strip_prefix('-').unwrap_or(text))?;
            let rest = rest.strip_prefix('.').map_or(Some(rest), after_digits)?;
            Some((PlainTerm::Number(&text[..text.len() - rest.len()]), rest))
        }
    }
}

impl<'a> PlainFact<'a> {
    /// The next statement from this offset on, if it is a plain fact.
    pub fn at(text: &'a str, offset: usize) -> Option<Self> {
        let whole = text[offset..].trim_ascii_start();
        let (name, rest) = word(whole);
        if !name.starts_with(|first: char| first.is_ascii_alphabetic()) {
            return None;
        }
        let mut rest = rest.strip_prefix('(')?;
        let mut terms = SmallVec::new();
        loop {
            let (term, after) = term(after_spaces(rest))?;
            terms.push(term);
            let after = after_spaces(after);
            let Some(later) = after.strip_prefix(',') else {
                let end = text.len() - after.strip_prefix(").")?.len();
                return Some(Self {
                    name,
                    terms,
                    range: text.len() - whole.len()..end,
                });
            };
            rest = later;
        }
    }
}
