//! The tokens of a dump, with their byte offsets.
//!
//! sqlparser reads expressions and queries. It cannot frame a dump, which holds `COPY` data, client
//! commands and the bodies of routines, and whose quoting rules change as it goes.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use super::Databases;
use super::search_path::SearchPath;
use crate::base::{Diagnostic, Place, Setting, Source, message};
use crate::value::{Feature, SqlDialect};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TokenKind {
    Word,
    QuotedName,
    Text {
        has_escapes: bool,
    },
    /// `X'..'` or `0x..`.
    Hex,
    /// `$tag$..$tag$` and `B'..'`, which are left to sqlparser.
    Other,
    Number,
    Sign,
}

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub class: TokenKind,
    pub text: &'a str,
    pub start: usize,
}

impl<'a> Token<'a> {
    /// Whether it is this keyword or sign.
    pub fn is(&self, word: &str) -> bool {
        matches!(self.class, TokenKind::Word | TokenKind::Sign)
            && self.text.eq_ignore_ascii_case(word)
    }

    pub fn is_any(&self, words: &[&str]) -> bool {
        words.iter().any(|word| self.is(word))
    }

    pub fn range(&self) -> Range<usize> {
        self.start..self.start + self.text.len()
    }

    /// The name or text without its quotes and escapes.
    pub fn unquoted(&self, dialect: SqlDialect) -> Cow<'a, str> {
        let Some(open) = self
            .text
            .find(['\'', '"', '`', '['])
            .filter(|_| !matches!(self.class, TokenKind::Word | TokenKind::Sign))
        else {
            return self.text.into();
        };
        let inner = &self.text[open + 1..self.text.len() - 1];
        let quote = &self.text[self.text.len() - 1..];
        match self.class {
            TokenKind::Text { has_escapes: true } if inner.contains('\\') => {
                let bytes = unescaped(inner.as_bytes(), Some(quote.as_bytes()[0]), dialect);
                String::from_utf8_lossy(&bytes).into_owned().into()
            }
            _ if inner.contains(quote) => inner.replace(&quote.repeat(2), quote).into(),
            _ => inner.into(),
        }
    }
}

/// Resolves backslash escapes, as MySQL or else as PostgreSQL does, and doubled quotes.
pub fn unescaped(mut rest: &[u8], quote: Option<u8>, dialect: SqlDialect) -> Vec<u8> {
    let mut bytes = Vec::new();
    let has_no_codes = dialect.has(Feature::BackslashEscapes);
    let digits = |rest: &[u8], radix: u32, most: usize| {
        let is_digit = |byte: &&u8| char::from(**byte).is_digit(radix);
        let length = rest.iter().take(most).take_while(is_digit).count();
        let digits = std::str::from_utf8(&rest[..length]).ok()?;
        Some((u32::from_str_radix(digits, radix).ok()?, length))
    };
    while let Some((&first, later)) = rest.split_first() {
        let (byte, length) = match (first, later.first()) {
            (b'\\', Some(&escaped)) => match escaped {
                b'n' => (b'\n', 2),
                b'r' => (b'\r', 2),
                b't' => (b'\t', 2),
                b'b' => (8, 2),
                b'0' if has_no_codes => (0, 2),
                b'Z' if has_no_codes => (26, 2),
                b'%' | b'_' if has_no_codes => (b'\\', 1),
                _ if has_no_codes => (escaped, 2),
                b'f' => (12, 2),
                b'v' => (11, 2),
                _ if let Some((code, length)) = digits(later, 8, 3) => (code as u8, 1 + length),
                b'x' if let Some((code, length)) = digits(&later[1..], 16, 2) => {
                    (code as u8, 2 + length)
                }
                b'u' | b'U'
                    if let Some((code, length)) =
                        digits(&later[1..], 16, if escaped == b'u' { 4 } else { 8 }) =>
                {
                    let character = char::from_u32(code).unwrap_or(char::REPLACEMENT_CHARACTER);
                    bytes.extend(character.to_string().bytes());
                    rest = &rest[2 + length..];
                    continue;
                }
                _ => (escaped, 2),
            },
            (_, Some(&next)) if Some(first) == quote && next == first => (first, 2),
            _ => (first, 1),
        };
        bytes.push(byte);
        rest = &rest[length..];
    }
    bytes
}

#[derive(Clone)]
pub struct Lexer<'a> {
    pub source: &'a Arc<Source>,
    pub at: usize,
    pub dialect: SqlDialect,
    /// Whether a backslash in a plain string starts an escape.
    pub has_escapes: bool,
    /// Set from the first `USE` on.
    pub databases: Option<Arc<Databases>>,
    pub search_path: Option<Arc<SearchPath>>,
}

impl<'a> Lexer<'a> {
    pub fn new(source: &'a Arc<Source>, dialect: SqlDialect) -> Self {
        Self {
            source,
            at: 0,
            dialect,
            has_escapes: dialect.has(Feature::BackslashEscapes),
            databases: None,
            search_path: None,
        }
    }

    pub fn rest(&self) -> &'a str {
        &self.source.text[self.at..]
    }

    pub fn place(&self, range: Range<usize>) -> Place {
        Place::new(self.source, range)
    }

    /// Moves to the start of the next line, and gives what was left of this one.
    pub fn rest_of_line(&mut self) -> &'a str {
        let rest = self.rest();
        let length = rest.find(['\n', '\r']).unwrap_or(rest.len());
        self.at += length
            + if rest[length..].starts_with("\r\n") {
                2
            } else {
                usize::from(length < rest.len())
            };
        &rest[..length]
    }

    /// The error for something that the file leaves open. A stray quote does that in a whole file too.
    pub fn cut_short(&self, start: usize, what: &str) -> Diagnostic {
        let text = self.source.text.trim_end();
        let has_line = |word: &str| {
            text.lines()
                .any(|line| line.trim().eq_ignore_ascii_case(word))
        };
        let mut words = self.source.text[start..].split_whitespace();
        let first_word = words.next().unwrap_or_default().to_lowercase();
        let error = if has_line("go") {
            Diagnostic::error("this is a script for SQL Server, which is not read")
                .with_hint("export its tables as CSV, and state the constraints in a .ic file")
        } else if self.unclosed_dump().is_some()
            || has_line("begin transaction;") && !has_line("commit;")
        {
            Diagnostic::error(format!("the file is truncated: {what}"))
                .with_hint("nothing is answered from part of a dump; make it again")
        } else if ["select", "with"].contains(&first_word.as_str()) || first_word.starts_with("{{")
        {
            Diagnostic::error("this is a query, and no schema or dump")
                .with_hint(message!["a query goes after ", Setting::Query])
        } else {
            Diagnostic::error(what)
                .with_hint("mend it or, if the file was cut short, make it again")
        };
        error.at(&self.place(start..start + 1))
    }

    /// Where a tool's opening line stands whose closing line is missing, and both lines.
    pub fn unclosed_dump(&self) -> Option<(usize, [&'static str; 2])> {
        BRACKETS.into_iter().find_map(|(opening, closing)| {
            let start = self.last_line_with(opening)?;
            self.last_line_with(closing)
                .is_none_or(|end| end < start)
                .then_some((start, [opening, closing]))
        })
    }

    pub fn last_line_with(&self, start: &str) -> Option<usize> {
        let text = &self.source.text;
        text.rmatch_indices(start)
            .map(|(at, _)| at)
            .find(|&at| at == 0 || text[..at].ends_with(['\n', '\r']))
    }

    pub fn skip_blanks(&mut self) -> Result<(), Diagnostic> {
        loop {
            let rest = self.rest().trim_start();
            self.at = self.source.text.len() - rest.len();
            match rest.as_bytes() {
                [b'-', b'-', ..] => _ = self.rest_of_line(),
                [b'#', ..] if self.dialect.has(Feature::BackslashEscapes) => {
                    _ = self.rest_of_line()
                }
                [b'/', b'*', ..] => {
                    self.at += 4 + rest[2..]
                        .find("*/")
                        .ok_or_else(|| self.cut_short(self.at, "this comment never ends"))?
                }
                _ => return Ok(()),
            }
        }
    }

    pub fn next(&mut self) -> Result<Option<Token<'a>>, Diagnostic> {
        self.skip_blanks()?;
        let rest = self.rest();
        let run = |from: usize, is_part: fn(char) -> bool| {
            rest[from..]
                .find(|c| !is_part(c))
                .map_or(rest.len(), |length| from + length)
        };
        let in_word = |c: char| {
            c.is_alphanumeric() || c == '_' || c == '$' || !c.is_ascii() && !c.is_whitespace()
        };
        let text = TokenKind::Text {
            has_escapes: self.has_escapes,
        };
        let has_backticks = self.dialect.has(Feature::BacktickNames);
        let (class, length) = match rest.as_bytes() {
            [] => return Ok(None),
            [b'\'', ..] => (text, self.quoted(0, self.has_escapes)?),
            [b'"', ..] if has_backticks => (text, self.quoted(0, self.has_escapes)?),
            [b'"' | b'`', ..] => (TokenKind::QuotedName, self.quoted(0, false)?),
            [b'[', next, ..] if self.dialect.has(Feature::BracketNames) && *next != b']' => {
                (TokenKind::QuotedName, self.quoted(0, false)?)
            }
            [b'n' | b'N', b'\'', ..] => (text, self.quoted(1, self.has_escapes)?),
            [b'e' | b'E', b'\'', ..] => {
                (TokenKind::Text { has_escapes: true }, self.quoted(1, true)?)
            }
            [b'x' | b'X', b'\'', ..] => (TokenKind::Hex, self.quoted(1, false)?),
            [b'b' | b'B', b'\'', ..] => (TokenKind::Other, self.quoted(1, false)?),
            [b'0', b'x', ..] if has_backticks => {
                (TokenKind::Hex, run(2, |c| c.is_ascii_hexdigit()))
            }
            [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => {
                let digits = run(0, |c| c.is_ascii_digit() || c == '.');
                let exponent = match &rest.as_bytes()[digits..] {
                    [b'e' | b'E', b'0'..=b'9', ..]
                    | [b'e' | b'E', b'+' | b'-', b'0'..=b'9', ..] => digits + 2,
                    _ => digits,
                };
                (TokenKind::Number, run(exponent, |c| c.is_ascii_digit()))
            }
            [b'$', ..]
                if !has_backticks
                    && let Some(tag) = rest
                        .get(..=run(1, |c| c.is_alphanumeric() || c == '_'))
                        .filter(|tag| tag.ends_with('$')) =>
            {
                let length = rest[tag.len()..]
                    .find(tag)
                    .ok_or_else(|| self.cut_short(self.at, "this quote is never closed"))?;
                (TokenKind::Other, length + 2 * tag.len())
            }
            _ if rest.starts_with(in_word) => (TokenKind::Word, run(0, in_word)),
            _ => (TokenKind::Sign, 1),
        };
        self.at += length;
        Ok(Some(Token {
            class,
            text: &rest[..length],
            start: self.at - length,
        }))
    }

    /// The length of a token whose opening quote is at this offset in it.
    fn quoted(&self, open: usize, has_escapes: bool) -> Result<usize, Diagnostic> {
        let bytes = self.rest().as_bytes();
        let quote = if bytes[open] == b'[' {
            b']'
        } else {
            bytes[open]
        };
        let mut at = open + 1;
        while let Some(found) = bytes
            .get(at..)
            .and_then(|rest| memchr::memchr2(quote, if has_escapes { b'\\' } else { quote }, rest))
        {
            at += found + 1;
            if bytes[at - 1] == quote && bytes.get(at) != Some(&quote) {
                return Ok(at);
            }
            at += 1;
        }
        Err(self.cut_short(self.at + open, "this quote is never closed"))
    }
}

/// All the tokens of a short text.
pub fn tokens_of(
    source: &Arc<Source>,
    dialect: SqlDialect,
) -> Result<(Lexer<'_>, Vec<Token<'_>>), Diagnostic> {
    let mut lexer = Lexer::new(source, dialect);
    let tokens =
        std::iter::from_fn(|| lexer.next().transpose()).collect::<Result<_, Diagnostic>>()?;
    Ok((lexer, tokens))
}

/// Each of these openings is followed by its closing in a whole dump.
const BRACKETS: [(&str, &str); 4] = [
    (
        "-- PostgreSQL database dump",
        "-- PostgreSQL database dump complete",
    ),
    ("-- MySQL dump", "-- Dump completed"),
    ("-- MariaDB dump", "-- Dump completed"),
    ("LOCK TABLES", "UNLOCK TABLES"),
];

/// The tokens, with one space wherever there is a gap. `replace` may put a text in the place of one.
pub(super) fn respelled(
    text: &str,
    dialect: SqlDialect,
    replace: impl Fn(&Token) -> Option<String>,
) -> String {
    let source = Source::new("", text);
    let Ok((_, tokens)) = tokens_of(&source, dialect) else {
        return text.into();
    };
    let mut line = String::new();
    let mut end = tokens.first().map_or(0, |first| first.start);
    for token in &tokens {
        line.extend((token.start > end).then_some(' '));
        line.push_str(replace(token).as_deref().unwrap_or(token.text));
        end = token.range().end;
    }
    line
}

/// The names in an expression, but for those of functions, types and tables.
pub(super) fn names_in(text: &str, dialect: SqlDialect) -> Vec<String> {
    let source = Source::new("", text);
    let Ok((_, tokens)) = tokens_of(&source, dialect) else {
        return Vec::new();
    };
    let mut names = Vec::new();
    for (at, token) in tokens.iter().enumerate() {
        let is_other = tokens
            .get(at + 1)
            .is_some_and(|next| next.is_any(&["(", "."]))
            || tokens[..at]
                .last()
                .is_some_and(|before| before.is_any(&["::", ":", "as", "collate"]));
        if !is_other && !matches!(token.class, TokenKind::Text { .. }) {
            names.push(token.unquoted(dialect).into_owned());
        }
    }
    names
}

pub(super) fn one_line(text: &str, dialect: SqlDialect) -> String {
    respelled(text, dialect, |_| None)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn texts(sql: &str, dialect: SqlDialect) -> Vec<String> {
        let source = Source::new("case.sql", sql);
        let mut lexer = Lexer::new(&source, dialect);
        std::iter::from_fn(|| lexer.next().unwrap())
            .map(|token| token.unquoted(dialect).into_owned())
            .collect()
    }

    #[test]
    fn each_dialect_has_its_own_quotes_and_comments() {
        assert_eq!(
            texts(r"[a b] 'c\''d' /* e */ 1.5e-3", SqlDialect::Sqlite),
            ["a b", r"c\'d", "1.5e-3"]
        );
        assert_eq!(
            texts("`a``b` 'c\\'\\0' # d\n;", SqlDialect::MySql),
            ["a`b", "c'\0", ";"]
        );
        assert_eq!(
            texts(r"E'\101\x42\u00e9' $f$ ; $f$", SqlDialect::Postgres),
            ["ABé", "$f$ ; $f$"]
        );
    }
}
