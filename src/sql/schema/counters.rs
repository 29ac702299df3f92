//! The definitions of sequences, and of the other counters that number rows.

use super::{ColumnDefault, ColumnDefinition, Counter, CounterPosition, CounterSetting, SqlSchema};
use crate::base::{Diagnostic, Source};
use crate::sql::cursor::TokenCursor;
use crate::sql::lexer::{TokenKind, tokens_of};
use crate::sql::names::{Identifier, TableName};

/// A whole number, perhaps after a sign.
pub(crate) fn signed_number(cursor: &mut TokenCursor) -> Option<i64> {
    let is_negative = cursor.eat("-");
    let number: i64 = cursor.skip().place().text().parse().ok()?;
    Some(if is_negative { -number } else { number })
}

/// The name of the sequence that a text such as `'public.emp_id_seq'::regclass` stands for.
pub(crate) fn sequence_in(mut argument: TokenCursor) -> Option<String> {
    while argument.sees("(") {
        argument = argument.group().ok()?;
    }
    let owned = argument
        .eat_any(&[
            "pg_get_serial_sequence",
            "pg_catalog . pg_get_serial_sequence",
        ])
        .is_some();
    if owned {
        argument = argument.group().ok()?;
    }
    let text = argument
        .tokens
        .first()
        .filter(|token| matches!(token.class, TokenKind::Text { .. }))?;
    let source = Source::new("", text.unquoted(argument.lexer.dialect));
    let (mut lexer, tokens) = tokens_of(&source, argument.lexer.dialect).ok()?;
    lexer.search_path.clone_from(&argument.lexer.search_path);
    let name = TokenCursor::new(&lexer, &tokens).new_table_name().ok()?;
    if owned {
        let column = argument.items().nth(1)?.name().ok()?;
        return Some(Counter::of_column(&name, &column).name);
    }
    Some(name.relation.to_lowercase())
}

impl Counter {
    /// It has the name that PostgreSQL gives the sequence of such a column.
    pub fn of_column(table: &TableName, column: &Identifier) -> Self {
        Self {
            name: format!("{}_{}_seq", table.relation, column.sql.text).to_lowercase(),
            start: Some(1),
            step: 1,
            reuses_numbers: false,
        }
    }

    /// None unless the expression is a call of `nextval`.
    pub fn of_call(mut expression: TokenCursor) -> Option<Self> {
        expression.eat_any(&["nextval", "pg_catalog . nextval"])?;
        let name = sequence_in(expression.group().ok()?)?;
        expression.is_done().then_some(Self {
            name,
            start: None,
            step: 1,
            reuses_numbers: false,
        })
    }

    /// With the options of a sequence. Its start is not known if it may wrap around.
    pub(super) fn with_options(mut self, mut options: TokenCursor) -> Self {
        let (mut start, mut least, mut most) = (None, None, None);
        let mut wraps = false;
        while !options.is_done() {
            let words = [
                "no minvalue",
                "no maxvalue",
                "no cycle",
                "cycle",
                "sequence name",
                "start with",
                "start",
                "increment by",
                "increment",
                "minvalue",
                "maxvalue",
            ];
            match options.eat_any(&words) {
                Some("cycle") => wraps = true,
                Some("sequence name") if let Ok(name) = options.new_table_name() => {
                    self.name = name.relation.to_lowercase()
                }
                Some("start with" | "start") => start = signed_number(&mut options),
                Some("increment by" | "increment") => {
                    self.step = signed_number(&mut options).unwrap_or(1)
                }
                Some("minvalue") => least = signed_number(&mut options),
                Some("maxvalue") => most = signed_number(&mut options),
                Some(_) => {}
                None => _ = options.skip(),
            }
        }
        let usual = if self.step < 0 {
            most.unwrap_or(-1)
        } else {
            least.unwrap_or(1)
        };
        self.start = (!wraps).then_some(start.unwrap_or(usual));
        self
    }
}

impl SqlSchema {
    pub fn set_counter(&mut self, name: &str, position: CounterPosition, step: Option<i64>) {
        self.counter_settings.push(CounterSetting {
            name: Some(name.into()),
            position,
            step,
        });
    }

    pub fn counter_of(&self, table: &TableName) -> Option<&Counter> {
        self.table(table)?
            .columns
            .iter()
            .find_map(ColumnDefinition::counter)
    }

    /// Starts the new column's own counter, under a name that no other has.
    pub(super) fn start_counter(&mut self, column: &mut ColumnDefinition) {
        let ColumnDefault::Counter(counter) = &mut column.default else {
            return;
        };
        if counter.start.is_none() {
            return;
        }
        let columns = self.tables.iter().flat_map(|table| &table.columns);
        let others = columns.filter_map(ColumnDefinition::counter);
        while others.clone().any(|other| other.name == counter.name) {
            counter.name.push('1');
        }
        self.set_counter(&counter.name, CounterPosition::Start, Some(counter.step));
    }

    /// The cursor stands before the name.
    pub fn create_sequence(&mut self, mut cursor: TokenCursor) -> Result<(), Diagnostic> {
        let may_exist = cursor.eat("if not exists");
        let name = cursor.new_table_name()?.relation.to_lowercase();
        if !self.sequences.insert(name.clone()) && may_exist {
            return Ok(());
        }
        let counter = Counter {
            name,
            start: None,
            step: 1,
            reuses_numbers: false,
        }
        .with_options(cursor);
        let position = counter
            .start
            .map_or(CounterPosition::Unknown, CounterPosition::At);
        self.set_counter(&counter.name, position, Some(counter.step));
        Ok(())
    }

    /// Reads the options of `ALTER SEQUENCE`, or those for an identity.
    pub fn alter_counter(&mut self, name: &str, mut options: TokenCursor) {
        let has_new_step = options.tokens.iter().any(|token| token.is("increment"));
        options.until(&["restart", "rename"]);
        if options.eat_any(&["restart with", "restart"]).is_some() && !has_new_step {
            let position =
                signed_number(&mut options).map_or(CounterPosition::Start, CounterPosition::At);
            self.set_counter(name, position, None);
        } else if has_new_step || !options.is_done() {
            self.set_counter(name, CounterPosition::Unknown, None);
        }
    }
}

impl ColumnDefinition {
    pub fn counter(&self) -> Option<&Counter> {
        match &self.default {
            ColumnDefault::Counter(counter) => Some(counter),
            _ => None,
        }
    }
}
