//! What MySQL's scripts hide from other readers: comments that it runs, and routines between delimiters.

use std::ops::Range;

use super::framing::{ROUTINES, ScriptReader, not_read};
use crate::base::{Diagnostic, Place, Source};
use crate::sql::{Token, TokenCursor, ViewDefinition, tokens_of};
use crate::value::SqlDialect;

impl ScriptReader<'_> {
    /// Follows the comments between two statements that are statements to MySQL.
    pub(super) fn conditional_comments(&mut self, gap: Range<usize>) -> Result<(), Diagnostic> {
        let source = self.lexer.source;
        let text = &source.text[gap.clone()];
        let Some((start, mark)) = text
            .match_indices("/*!")
            .chain(text.match_indices("/*M!"))
            .min()
        else {
            return Ok(());
        };
        let line = text[..start]
            .rsplit(['\n', '\r'])
            .next()
            .unwrap_or_default();
        if line.trim_start().starts_with(['-', '#']) {
            return Ok(());
        }
        let rest =
            text[start + mark.len()..].trim_start_matches(|next: char| next.is_ascii_digit());
        let body = Source::new(&source.name, rest.split("*/").next().unwrap_or_default());
        let (lexer, tokens) =
            tokens_of(&body, SqlDialect::MySql).unwrap_or((self.lexer.clone(), Vec::new()));
        let mut cursor = TokenCursor::new(&lexer, &tokens);
        let switches_keys = tokens.last().is_some_and(|last| last.is("keys"));
        if cursor.eat("set") {
            self.set(cursor);
            self.lexer.has_escapes = self.session.settings.values.has_escapes;
        } else if cursor.sees_any(&[
            "insert",
            "replace",
            "update",
            "delete",
            "truncate",
            "load",
            "call",
            "alter table",
        ]) && !switches_keys
        {
            return Err(not_read(
                "a statement within a comment",
                &self
                    .lexer
                    .place(gap.start + start..gap.start + start + mark.len()),
            ));
        }
        Ok(())
    }

    /// mysqldump puts triggers and views in such comments.
    pub(super) fn hidden_definitions(&mut self) {
        let source = self.lexer.source;
        for (start, mark) in source.text.match_indices("/*!50003 ") {
            self.trigger_at(start + mark.len());
        }
        for (start, mark) in source.text.match_indices("/*!50001 VIEW `") {
            let rest = &source.text[start + mark.len()..];
            if let Some((definition, _)) = rest.split_once("*/;")
                && let Some((name, query)) = definition.split_once("` AS ")
            {
                let query_start = start + mark.len() + name.len() + "` AS ".len();
                self.schema_mut().view_definitions.push(ViewDefinition {
                    relation: name.replace("``", "`"),
                    columns: Vec::new(),
                    query: Place::new(source, query_start..query_start + query.len()),
                });
            }
        }
    }

    /// The delimiter is changed for the sake of routines. Any other statement under it is refused.
    pub(super) fn skip_routines(&mut self, start: Token) -> Result<(), Diagnostic> {
        let mut delimiter = self.lexer.rest_of_line().trim();
        let mut is_between_statements = true;
        while delimiter != ";" {
            if self.lexer.rest().is_empty() {
                return Err(self
                    .lexer
                    .cut_short(start.start, "the delimiter is never set back"));
            }
            let line_start = self.lexer.at;
            let line = self.lexer.rest_of_line();
            let words: Vec<String> = line
                .split_whitespace()
                .take(5)
                .map(str::to_lowercase)
                .collect();
            let Some(first) = words.first().filter(|first| !first.starts_with(['-', '#'])) else {
                continue;
            };
            let has = |wanted: &str| words.iter().any(|word| word == wanted);
            let routine = ROUTINES.into_iter().find(|what| has(what));
            if first == "delimiter" {
                delimiter = line.split_whitespace().nth(1).unwrap_or(";");
                continue;
            } else if first == "create"
                && let Some(what) = routine
            {
                match (what, line.to_ascii_lowercase().find("trigger ")) {
                    ("trigger", Some(word)) => self.trigger_at(line_start + word),
                    _ => *self.schema_mut().passed_over.entry(what).or_default() += 1,
                }
            } else if is_between_statements
                && ([
                    "insert", "replace", "update", "delete", "truncate", "call", "load",
                ]
                .contains(&first.as_str())
                    || has("table")
                    || has("unique"))
            {
                return Err(not_read(
                    "such a statement under another delimiter",
                    &self.lexer.place(line_start..line_start + line.len()),
                ));
            }
            is_between_statements = line.trim_end().ends_with(delimiter);
        }
        Ok(())
    }

    /// Reads the head of a trigger of MySQL, if the word `TRIGGER` stands at this offset.
    fn trigger_at(&mut self, start: usize) {
        const MAX_TOKENS: usize = 20;
        let mut lexer = self.lexer.clone();
        lexer.at = start;
        let head = std::iter::from_fn(|| lexer.next().ok()?).take_while(|token| !token.is("for"));
        let tokens = Vec::from_iter(head.take(MAX_TOKENS));
        let mut cursor = TokenCursor::new(&lexer, &tokens);
        if cursor.eat("trigger") && self.schema_mut().create_trigger(cursor, false).is_ok() {
            *self.schema_mut().passed_over.entry("trigger").or_default() += 1;
        }
    }
}
