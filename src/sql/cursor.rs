//! Steps through the tokens of one statement.

use super::{Identifier, Lexer, TableName, Token, TokenKind};
use crate::base::{Diagnostic, Place, Setting, message};
use crate::ir::SqlName;
use crate::value::Feature;

#[derive(Clone)]
pub struct TokenCursor<'a> {
    pub lexer: &'a Lexer<'a>,
    pub tokens: &'a [Token<'a>],
    /// Where the last token that was taken ends.
    end: usize,
}

impl<'a> TokenCursor<'a> {
    pub fn new(lexer: &'a Lexer<'a>, tokens: &'a [Token<'a>]) -> Self {
        Self {
            lexer,
            tokens,
            end: tokens.first().map_or(lexer.at, |first| first.start),
        }
    }

    pub fn is_done(&self) -> bool {
        self.tokens.is_empty()
    }

    /// All the tokens that are left.
    pub fn place(&self) -> Place {
        let ends = self.tokens.first().zip(self.tokens.last());
        let range = ends.map(|(first, last)| first.start..last.range().end);
        self.lexer.place(range.unwrap_or(self.end..self.end))
    }

    pub fn expected(&self, what: &str) -> Diagnostic {
        let place = self
            .tokens
            .first()
            .map_or_else(|| self.place(), |token| self.lexer.place(token.range()));
        let hint = message![
            "if the file's dialect was told wrongly, give it with ",
            Setting::SqlDialect
        ];
        Diagnostic::error(format!("syntax error: expected {what}"))
            .at(&place)
            .with_hint(hint)
    }

    fn take(&mut self, count: usize) -> Self {
        let (taken, rest) = self.tokens.split_at(count);
        let taken = Self {
            tokens: taken,
            ..self.clone()
        };
        self.end = taken
            .tokens
            .last()
            .map_or(self.end, |last| last.range().end);
        self.tokens = rest;
        taken
    }

    /// Whether the words of this phrase come next.
    pub fn sees(&self, words: &str) -> bool {
        words
            .split(' ')
            .enumerate()
            .all(|(at, word)| self.tokens.get(at).is_some_and(|token| token.is(word)))
    }

    pub fn sees_any(&self, phrases: &[&str]) -> bool {
        phrases.iter().any(|words| self.sees(words))
    }

    pub fn eat(&mut self, words: &str) -> bool {
        let sees = self.sees(words);
        self.take(if sees { words.split(' ').count() } else { 0 });
        sees
    }

    pub fn eat_any<'w>(&mut self, phrases: &[&'w str]) -> Option<&'w str> {
        phrases.iter().copied().find(|words| self.eat(words))
    }

    /// Takes one token, or a whole group in brackets.
    pub fn skip(&mut self) -> Self {
        let mut depth = 0;
        let closes = |token: &Token| {
            depth += i64::from(token.is("(") || token.is("["))
                - i64::from(token.is(")") || token.is("]"));
            depth <= 0
        };
        let last = self.tokens.iter().position(closes);
        let length = last.map_or(self.tokens.len(), |last| last + 1);
        self.take(length)
    }

    /// Takes everything up to one of the phrases, outside brackets.
    pub fn until(&mut self, phrases: &[&str]) -> Self {
        let start = self.clone();
        while !self.is_done() && !self.sees_any(phrases) {
            self.skip();
        }
        Self {
            tokens: &start.tokens[..start.tokens.len() - self.tokens.len()],
            ..start
        }
    }

    /// What stands in the brackets that come next.
    pub fn group(&mut self) -> Result<Self, Diagnostic> {
        if !self.sees("(") {
            return Err(self.expected("`(`"));
        }
        let mut group = self.skip();
        if !group.tokens.last().is_some_and(|last| last.is(")")) {
            return Err(self.expected("`)`"));
        }
        group.take(1);
        Ok(group.take(group.tokens.len() - 1))
    }

    /// The parts between commas.
    pub fn items(mut self) -> impl Iterator<Item = Self> {
        std::iter::from_fn(move || {
            let item = (!self.is_done()).then(|| self.until(&[","]));
            self.eat(",");
            item
        })
    }

    pub fn name(&mut self) -> Result<Identifier, Diagnostic> {
        let is_name = |token: &&Token| {
            matches!(
                token.class,
                TokenKind::Word | TokenKind::QuotedName | TokenKind::Text { .. }
            )
        };
        let first = self.tokens.first().filter(is_name);
        let token = *first.ok_or_else(|| self.expected("a name"))?;
        self.take(1);
        let text = token.unquoted(self.lexer.dialect);
        let dialect = self.lexer.dialect;
        let text = if token.class == TokenKind::Word && dialect.has(Feature::LowerCaseNames) {
            text.to_ascii_lowercase()
        } else {
            text.into()
        };
        let is_quoted = token.class != TokenKind::Word || dialect.has(Feature::OwnRules);
        Ok(Identifier {
            sql: SqlName { text, is_quoted },
            place: self.lexer.place(token.range()),
        })
    }

    pub fn names(&mut self) -> Result<Vec<Identifier>, Diagnostic> {
        self.group()?.items().map(|mut item| item.name()).collect()
    }

    /// The name that follows each occurrence of one of the phrases, in lower case.
    pub fn names_after(&self, phrases: &[&str]) -> Vec<String> {
        let name_at = |start: usize| {
            let mut cursor = Self::new(self.lexer, &self.tokens[start..]);
            cursor.eat_any(phrases)?;
            Some(cursor.name().ok()?.sql.text.to_lowercase())
        };
        (0..self.tokens.len()).filter_map(name_at).collect()
    }

    pub fn qualified_name(&mut self) -> Result<TableName, Diagnostic> {
        let mut path = vec![self.name()?];
        while self.eat(".") {
            path.push(self.name()?);
        }
        Ok(TableName::new(path))
    }

    /// As `qualified_name`, in the database or the schema that the session has chosen.
    pub fn table_name(&mut self) -> Result<TableName, Diagnostic> {
        self.resolved_name(false)
    }

    /// The same for something that is created.
    pub fn new_table_name(&mut self) -> Result<TableName, Diagnostic> {
        self.resolved_name(true)
    }

    fn resolved_name(&mut self, is_new: bool) -> Result<TableName, Diagnostic> {
        let mut name = self.qualified_name()?;
        if let Some(databases) = &self.lexer.databases {
            databases.resolve(&mut name);
        }
        if let Some(search_path) = &self.lexer.search_path {
            search_path.resolve(&mut name, is_new);
        }
        Ok(name)
    }
}
