//! `UPDATE` and `DELETE`, taken apart so that a query can find their rows.

use super::framing::ScriptReader;
use super::statement::{Assigned, ChangeKind, Selection};
use crate::base::{Diagnostic, Place};
use crate::ir::{RowEvent, Trigger, TriggerKind, same_name};
use crate::sql::{
    CounterPosition, CounterSetting, Identifier, TableName, TokenCursor, knowledge_of_result,
    names_in, quoted_name, unread_change,
};
use crate::value::{Knowledge, SqlDialect};

/// Functions whose result differs from one run to the next.
pub(super) const VOLATILE: [&str; 17] = [
    "now",
    "current_timestamp",
    "current_date",
    "current_time",
    "localtimestamp",
    "clock_timestamp",
    "sysdate",
    "curdate",
    "utc_timestamp",
    "random",
    "rand",
    "randomblob",
    "uuid",
    "gen_random_uuid",
    "uuid_generate_v4",
    "uuidv7",
    "nextval",
];

fn text_of(cursor: &TokenCursor) -> String {
    cursor.place().text().into()
}

fn assigned(value: TokenCursor) -> Assigned {
    let is_volatile = value
        .tokens
        .iter()
        .any(|token| token.is_any(&VOLATILE) || token.text.eq_ignore_ascii_case("'now'"));
    let text = text_of(&value);
    if value.sees("default") && value.lexer.dialect != SqlDialect::Sqlite {
        Assigned::Default
    } else if is_volatile && knowledge_of_result(&text, value.lexer.dialect) > Knowledge::Nothing {
        Assigned::Unknown(text)
    } else {
        Assigned::Computed(text)
    }
}

impl ScriptReader<'_> {
    /// Reads the table and its alias.
    fn changed_table(
        &mut self,
        cursor: &mut TokenCursor,
        place: &Place,
    ) -> Result<(TableName, String), Diagnostic> {
        const CLAUSES: [&str; 14] = [
            "set",
            "where",
            "using",
            "from",
            "join",
            "inner",
            "left",
            "right",
            "cross",
            "natural",
            "order",
            "limit",
            "returning",
            ",",
        ];
        let is_only = cursor.eat("only");
        let table = cursor.table_name()?;
        let schema = &self.session.schema;
        if schema.is_view(&table)
            || !schema.root(&table).is(&table)
            || !is_only && schema.family(&table).len() > 1
        {
            return Err(unread_change(
                "a change to a view, a partition or a table with heirs",
                place,
            ));
        }
        let has_alias = cursor.eat("as") || !cursor.is_done() && !cursor.sees_any(&CLAUSES);
        let alias = if has_alias {
            cursor.name()?
        } else {
            table.own_identifier()
        };
        Ok((table, quoted_name(&alias.sql.text, self.dialect())))
    }

    /// What is left of the statement: further tables and the condition.
    fn rest_of_selection(
        &self,
        mut cursor: TokenCursor,
        place: &Place,
    ) -> Result<String, Diagnostic> {
        let comma = cursor.eat_any(&["from", "using"]).map_or("", |_| ", ");
        let rest = cursor.until(&["returning", "order by", "limit"]);
        if cursor.sees_any(&["order by", "limit"]) {
            return Err(unread_change("a change with ORDER BY or LIMIT", place));
        }
        Ok(format!("{comma}{}", text_of(&rest)))
    }

    /// A trigger that fires could do anything.
    pub(super) fn note_triggers(
        &mut self,
        table: &TableName,
        event: RowEvent,
        is_copy: bool,
        place: &Place,
    ) {
        let fires = |trigger: &Trigger| {
            trigger.events.contains(&event)
                && (trigger.kind == TriggerKind::Trigger
                    || trigger.kind == TriggerKind::Rule && !is_copy)
        };
        let schema = &self.session.schema;
        if self.is_from_a_tool
            || !self.session.settings.fires_triggers
            || !schema.triggers_of(schema.root(table)).iter().any(fires)
        {
            return;
        }
        let name = format!("the {} trigger of {}", event.verb(), table.relation);
        if schema.unchecked.iter().all(|(known, _)| *known != name) {
            let cause =
                Diagnostic::error(format!("this statement sets off {name}, which is not run"));
            self.schema_mut().unchecked.push((name, cause.at(place)));
        }
    }

    /// The cursor stands after `UPDATE`.
    pub(super) fn update(
        &mut self,
        mut cursor: TokenCursor,
        with: String,
        place: &Place,
    ) -> Result<(), Diagnostic> {
        if cursor.sees_any(&["or ignore", "or replace", "ignore"]) {
            return Err(unread_change("an UPDATE with a conflict clause", place));
        }
        cursor.eat_any(&["or abort", "or fail", "or rollback", "low_priority"]);
        let (table, alias) = self.changed_table(&mut cursor, place)?;
        if self.session.schema.is_internal(&table) {
            self.forget_counters();
            return Ok(());
        }
        let joins = text_of(&cursor.until(&["set"]));
        if !cursor.eat("set") {
            return Err(cursor.expected("SET"));
        }
        let mut list = cursor.clone();
        // `IS DISTINCT FROM` does not end the list.
        while cursor
            .until(&["from", "where", "returning", "order by", "limit"])
            .tokens
            .last()
            .is_some_and(|last| last.is("distinct"))
        {
            cursor.skip();
        }
        list.tokens = &list.tokens[..list.tokens.len() - cursor.tokens.len()];
        let mut assignments = Vec::new();
        for mut item in list.items() {
            let mut left = item.until(&["="]);
            item.eat("=");
            if !left.sees("(") {
                let column = left.qualified_name()?;
                if let [owner, _] = &column.path[..]
                    && !same_name(&quoted_name(&owner.text, self.dialect()), &alias)
                {
                    return Err(unread_change(
                        "an UPDATE of another table than the first",
                        place,
                    ));
                }
                assignments.push((column.own_identifier(), item));
                continue;
            }
            let (columns, values) = (left.names()?, Vec::from_iter(item.group()?.items()));
            if values.len() != columns.len()
                || values.first().is_some_and(|first| first.sees("select"))
            {
                return Err(unread_change(
                    "an UPDATE of several columns from one subquery",
                    place,
                ));
            }
            assignments.extend(columns.into_iter().zip(values));
        }
        self.require_one_moment(&table, &assignments, place)?;
        let rest = format!("{joins} {}", self.rest_of_selection(cursor, place)?);
        self.note_triggers(&table, RowEvent::Update, false, place);
        let assignments = assignments
            .into_iter()
            .map(|(column, value)| (column, assigned(value)));
        self.add_change(
            table,
            place,
            ChangeKind::Update(Selection { with, alias, rest }, assignments.collect()),
        );
        Ok(())
    }

    /// The values are all computed from the rows as they were. MySQL and SQLite may see some that they have changed.
    fn require_one_moment(
        &self,
        table: &TableName,
        assignments: &[(Identifier, TokenCursor)],
        place: &Place,
    ) -> Result<(), Diagnostic> {
        let dialect = self.dialect();
        for (position, (_, value)) in assignments.iter().enumerate() {
            let names = names_in(value.place().text(), dialect);
            let reads = |(column, _): &(Identifier, TokenCursor)| {
                names.contains(&column.sql.text.to_lowercase())
            };
            let reads_table = value
                .names_after(&["from", "join"])
                .contains(&table.own_identifier().sql.text.to_lowercase());
            let sees_earlier =
                dialect == SqlDialect::MySql && assignments[..position].iter().any(reads);
            let sees_other_rows =
                dialect == SqlDialect::Sqlite && reads_table && assignments.iter().any(reads);
            if sees_earlier || sees_other_rows {
                return Err(unread_change(
                    "an UPDATE that reads what it has set itself",
                    place,
                ));
            }
        }
        Ok(())
    }

    /// The cursor stands after `DELETE`.
    pub(super) fn delete(
        &mut self,
        mut cursor: TokenCursor,
        with: String,
        place: &Place,
    ) -> Result<(), Diagnostic> {
        // MySQL names the table of a join that loses rows.
        let mut named = cursor.until(&["from"]);
        if !cursor.eat("from") {
            return Err(cursor.expected("FROM"));
        }
        let (table, alias) = self.changed_table(&mut cursor, place)?;
        let names_first = named.is_done()
            || same_name(
                &quoted_name(&named.name()?.sql.text, self.dialect()),
                &alias,
            );
        if !names_first || !named.is_done() {
            return Err(unread_change(
                "a DELETE from another table than the first",
                place,
            ));
        }
        if self.session.schema.is_internal(&table) {
            let position = if cursor.is_done() {
                CounterPosition::Start
            } else {
                CounterPosition::Unknown
            };
            self.schema_mut().counter_settings.push(CounterSetting {
                name: None,
                position,
                step: None,
            });
            return Ok(());
        }
        let rest = self.rest_of_selection(cursor, place)?;
        self.note_triggers(&table, RowEvent::Delete, false, place);
        self.add_change(
            table,
            place,
            ChangeKind::Delete(Selection { with, alias, rest }),
        );
        Ok(())
    }
}
