//! `INSERT` and `COPY`: where their rows are, and how they are to be read.

use std::ops::Range;
use std::sync::Arc;

use super::changes::VOLATILE;
use super::framing::{ScriptReader, not_read};
use super::statement::{
    ChangeKind, ConflictClause, DataStatement, RowStep, ScriptStep, TargetTable,
};
use crate::base::{Diagnostic, Place, Source};
use crate::formats::sql::CopyFormat;
use crate::ir::RowEvent;
use crate::sql::{
    CounterPosition, OnConflict, Token, TokenCursor, TokenKind, signed_number, tokens_of,
    unread_change,
};
use crate::value::SqlDialect;

/// Reads `ON CONFLICT` or `ON DUPLICATE KEY`, if that is among the tokens.
fn conflict_clause(mut tail: TokenCursor) -> Result<Option<ConflictClause>, Diagnostic> {
    tail.until(&["on conflict", "on duplicate"]);
    if tail.eat_any(&["on conflict", "on duplicate"]).is_none() {
        return Ok(None);
    }
    if tail.sees("on constraint") {
        return Err(unread_change(
            "ON CONFLICT with the name of a constraint",
            &tail.place(),
        ));
    }
    let target = if tail.sees("(") {
        tail.names()?
    } else {
        Vec::new()
    };
    tail.until(&["do nothing"]);
    let action = if tail.is_done() {
        OnConflict::Update
    } else {
        OnConflict::Ignore
    };
    Ok(Some(ConflictClause { action, target }))
}

impl ScriptReader<'_> {
    /// Reads the statement up to where its rows come from.
    fn data_statement(&mut self, cursor: &mut TokenCursor) -> Result<DataStatement, Diagnostic> {
        let place = cursor.place();
        let verb = cursor
            .eat_any(&[
                "copy",
                "replace",
                "insert or replace",
                "insert or ignore",
                "insert or abort",
                "insert or fail",
                "insert or rollback",
                "insert",
            ])
            .unwrap_or_default();
        let mut action = if verb.ends_with("replace") {
            Some(OnConflict::Replace)
        } else {
            verb.ends_with("ignore").then_some(OnConflict::Ignore)
        };
        if self.dialect() == SqlDialect::MySql {
            cursor.eat_any(&["low_priority", "delayed", "high_priority"]);
            action = action.or(cursor.eat("ignore").then_some(OnConflict::Ignore));
        }
        cursor.eat("into");
        let table = cursor.table_name()?;
        self.require_present(&table)?;
        if cursor.eat("as") && !cursor.sees("select") {
            cursor.name()?;
        }
        let has_columns = cursor.sees("(") && !cursor.sees_any(&["( select", "( with"]);
        let columns = has_columns.then(|| cursor.names()).transpose()?;
        cursor.eat("overriding system value");
        if !self.targets.contains_key(&table.relation) {
            self.note_triggers(&table, RowEvent::Insert, verb == "copy", &place);
            self.targets.insert(
                table.relation.clone(),
                Arc::new(TargetTable::of(&self.session.schema, &table)),
            );
        }
        Ok(DataStatement {
            target: Arc::clone(&self.targets[&table.relation]),
            table,
            columns,
            copy: None,
            conflict: action.map(|action| ConflictClause {
                action,
                target: Vec::new(),
            }),
            settings: self.session.settings.values,
            extent: 0..0,
            range: 0..0,
        })
    }

    /// The cursor has the statement up to its rows, and the lexer stands before them.
    pub(super) fn rows(&mut self, mut cursor: TokenCursor) -> Result<(), Diagnostic> {
        let first = cursor.tokens[0];
        let mut data = self.data_statement(&mut cursor)?;
        let mut needs_query = false;
        if first.is("copy") {
            let format = cursor
                .eat("from stdin")
                .then(|| CopyFormat::parse(cursor))
                .flatten();
            data.copy =
                Some(format.ok_or_else(|| {
                    self.not_run(first, "a COPY from a file, or with this option,")
                })?);
            data.range = self.copy_data(first)?;
        } else if cursor.eat_any(&["values", "value"]).is_some() {
            needs_query = self.tuples(first, &mut data)?;
        } else {
            return Err(self.not_run(first, "this form of INSERT"));
        }
        data.extent = first.start..self.lexer.at;
        if self.session.schema.is_internal(&data.table) {
            self.internal_rows(&data);
        } else if needs_query {
            let query = format!("values {}", &self.lexer.source.text[data.range.clone()]);
            let place = self.lexer.place(data.extent.clone());
            self.add_change(data.table.clone(), &place, ChangeKind::Insert(data, query));
        } else {
            self.steps.push(ScriptStep::Plain(RowStep::Rows(data)));
        }
        Ok(())
    }

    /// SQLite's dumps make a virtual table, and set a counter, by a row in one of its own tables.
    fn internal_rows(&mut self, data: &DataStatement) {
        if ["sqlite_schema", "sqlite_master"].contains(&data.table.relation.as_str()) {
            *self
                .schema_mut()
                .passed_over
                .entry("virtual table")
                .or_default() += 1;
        } else if data.table.relation == "sqlite_sequence" {
            let source = Source::new("", &self.lexer.source.text[data.range.clone()]);
            let Ok((lexer, tokens)) = tokens_of(&source, self.dialect()) else {
                return;
            };
            for mut row in TokenCursor::new(&lexer, &tokens)
                .items()
                .filter_map(|mut row| row.group().ok())
            {
                if let Ok(table) = row.table_name()
                    && row.eat(",")
                    && let Some(latest) = signed_number(&mut row)
                    && let Some(counter) = self.session.schema.counter_of(&table).cloned()
                {
                    self.schema_mut().set_counter(
                        &counter.name,
                        CounterPosition::After(latest),
                        None,
                    );
                }
            }
        }
    }

    /// An `INSERT` whose rows are not listed. `with` is its `WITH` clause, or nothing.
    pub(super) fn insert_from_query(
        &mut self,
        mut cursor: TokenCursor,
        with: &str,
        place: &Place,
    ) -> Result<(), Diagnostic> {
        let mut data = self.data_statement(&mut cursor)?;
        if self.session.schema.is_internal(&data.table) {
            self.forget_counters();
            return Ok(());
        }
        let query = if cursor.eat("default values") {
            data.columns = Some(Vec::new());
            String::new()
        } else if cursor.sees_any(&["select", "with", "values", "("]) {
            format!(
                "{with} {}",
                cursor
                    .until(&["on conflict", "on duplicate", "returning"])
                    .place()
                    .text()
            )
        } else {
            return Err(not_read("this form of INSERT", place));
        };
        data.conflict = conflict_clause(cursor)?.or(data.conflict);
        self.add_change(data.table.clone(), place, ChangeKind::Insert(data, query));
        Ok(())
    }

    /// Finds the end of the rows, and says whether it takes a query to compute them.
    fn tuples(&mut self, first: Token, data: &mut DataStatement) -> Result<bool, Diagnostic> {
        let start = self.lexer.at;
        let mut depth = 0;
        let (mut has_subquery, mut computes, mut is_left_to_database) = (false, false, false);
        let mut follows_value = false;
        let mut tail = Vec::new();
        loop {
            let token = self.lexer.next()?.ok_or_else(|| {
                self.lexer
                    .cut_short(first.start, "this statement does not end with a semicolon")
            })?;
            if token.is(";") {
                data.range = start..tail.first().unwrap_or(&token).start;
                break;
            }
            if !tail.is_empty() || depth == 0 && token.is_any(&["on", "returning", "as"]) {
                tail.push(token);
            }
            if tail.is_empty() {
                has_subquery |= token.is("select");
                if !self.is_from_a_tool {
                    computes |= token.is("case")
                        || follows_value && token.is_any(&["+", "-", "*", "/", "%", "<", "=", ">"]);
                    is_left_to_database |= token.class == TokenKind::Word
                        && (token.is("default") || token.is_any(&VOLATILE));
                    follows_value = token.is(")")
                        || matches!(token.class, TokenKind::Number | TokenKind::Text { .. });
                }
            }
            depth += i64::from(token.is("(")) - i64::from(token.is(")"));
        }
        data.conflict =
            conflict_clause(TokenCursor::new(&self.lexer, &tail))?.or(data.conflict.take());
        Ok(has_subquery || computes && !is_left_to_database)
    }

    fn copy_data(&mut self, first: Token) -> Result<Range<usize>, Diagnostic> {
        self.lexer.rest_of_line();
        let start = self.lexer.at;
        while !self.lexer.rest().is_empty() {
            let end = self.lexer.at;
            if self.lexer.rest_of_line() == "\\." {
                return Ok(start..end);
            }
        }
        Err(self
            .lexer
            .cut_short(first.start, "the data of this COPY does not end with `\\.`"))
    }
}
