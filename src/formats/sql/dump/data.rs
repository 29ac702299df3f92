//! `INSERT` and `COPY`: where their rows are, and how they are to be read.

use std::ops::Range;

use super::framing::DumpReader;
use super::statement::{ConflictClause, DataStatement};
use crate::base::Diagnostic;
use crate::formats::sql::CopyFormat;
use crate::sql::{OnConflict, Token, TokenCursor};
use crate::value::SqlDialect;

impl DumpReader<'_> {
    /// The cursor has the statement up to its rows, and the lexer stands before them.
    pub fn rows(&mut self, mut cursor: TokenCursor) -> Result<(), Diagnostic> {
        let first = cursor.tokens[0];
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
        if self.schema.dialect == SqlDialect::MySql {
            cursor.eat_any(&["low_priority", "delayed", "high_priority"]);
            action = action.or(cursor.eat("ignore").then_some(OnConflict::Ignore));
        }
        cursor.eat("into");
        let table = cursor.table_name()?;
        let columns = cursor.sees("(").then(|| cursor.names()).transpose()?;
        cursor.eat("overriding system value");
        let mut data = DataStatement {
            table,
            columns,
            copy: None,
            conflict: action.map(|action| ConflictClause {
                action,
                target: Vec::new(),
            }),
            has_escapes: self.lexer.has_escapes,
            follows_set_sequence: self.has_set_sequence,
            is_void: false,
            extent: 0..0,
            range: 0..0,
        };
        if verb == "copy" {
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
            self.tuples(first, &mut data)?;
        } else {
            return Err(self.not_run(first, "an INSERT without VALUES"));
        }
        data.extent = first.start..self.lexer.at;
        if !self.schema.is_internal(&data.table) {
            self.data.push(data);
        } else if ["sqlite_schema", "sqlite_master"].contains(&data.table.relation.as_str()) {
            *self.schema.passed_over.entry("virtual table").or_default() += 1;
        }
        Ok(())
    }

    fn tuples(&mut self, first: Token, data: &mut DataStatement) -> Result<(), Diagnostic> {
        let start = self.lexer.at;
        let mut depth = 0;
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
            depth += i64::from(token.is("(")) - i64::from(token.is(")"));
        }
        let mut tail = TokenCursor::new(&self.lexer, &tail);
        tail.until(&["on conflict", "on duplicate"]);
        if tail.eat_any(&["on conflict", "on duplicate"]).is_some() {
            let target = if tail.sees("(") {
                tail.names()?
            } else {
                Vec::new()
            };
            tail.until(&["do nothing"]);
            data.conflict = Some(ConflictClause {
                action: if tail.is_done() {
                    OnConflict::Update
                } else {
                    OnConflict::Ignore
                },
                target,
            });
        }
        Ok(())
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
