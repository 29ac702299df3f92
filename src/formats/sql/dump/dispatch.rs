//! Tells what kind of statement it is. Each is understood, known to change nothing, left unchecked or refused.

use itertools::Itertools;

use super::ending::uncommitted;
use super::framing::{ScriptReader, VIEWS, created_kind, not_read};
use crate::base::{Diagnostic, Place};
use crate::ir::same_name;
use crate::sql::{
    CounterPosition, SqlSchema, TokenCursor, TokenKind, ViewDefinition, functions_named, names_in,
    sequence_in, signed_number, unread_change, would_fail,
};
use crate::value::Feature;

/// Statements that change neither rows nor constraints.
const HARMLESS: [&str; 20] = [
    "flush",
    "lock",
    "unlock",
    "analyze",
    "analyse",
    "vacuum",
    "reindex",
    "grant",
    "revoke",
    "comment",
    "security",
    "refresh",
    "savepoint",
    "release",
    "cluster",
    "show",
    "describe",
    "optimize",
    "checkpoint",
    "notify",
];

/// What can be created, altered and dropped without any bearing on them.
const IDLE_OBJECTS: [&str; 22] = [
    "schema",
    "extension",
    "role",
    "user",
    "group",
    "cast",
    "operator",
    "text search",
    "statistics",
    "publication",
    "subscription",
    "server",
    "foreign data wrapper",
    "language",
    "procedural language",
    "trusted",
    "tablespace",
    "access method",
    "conversion",
    "default",
    "large object",
    "system",
];

/// Functions that change nothing, besides those that are computed here, and words that a bracket may follow.
const IDLE_CALLS: &str = "count min max sum avg coalesce nullif cast now version \
        pg_get_serial_sequence currval lo_create lo_open lowrite lo_close \
        select from where and or not in exists as join on using values \
        over with any all";

impl ScriptReader<'_> {
    pub(super) fn statement(&mut self, mut cursor: TokenCursor) -> Result<(), Diagnostic> {
        let (first, place) = (cursor.tokens[0], cursor.place());
        let mut main = cursor.clone();
        let with = if first.is("with") {
            main.until(&["insert", "update", "delete", "select"])
                .place()
                .text()
                .to_owned()
        } else {
            String::new()
        };
        if main.sees_any(&["insert", "replace"]) {
            return self.insert_from_query(main, &with, &place);
        }
        if main.eat("update") {
            return self.update(main, with, &place);
        }
        if main.eat("delete") {
            return self.delete(main, with, &place);
        }
        if main.sees_any(&["select", "do setval"]) {
            return self.select(cursor);
        }
        let is_refused = |what: &str| Err(not_read(what, &place.part(0..first.text.len())));
        if first.is("create") {
            return self.create(cursor);
        }
        match cursor.eat_any(&[
            "alter",
            "drop",
            "rename table",
            "truncate",
            "set",
            "pragma",
            "reset",
            "use",
            "begin",
            "start transaction",
            "commit",
            "end",
            "rollback",
        ]) {
            Some("alter") => return self.alter(cursor, &place),
            Some("drop") => return self.drop(cursor, &place),
            Some("rename table") => return self.rename_tables(cursor, &place),
            Some("truncate") => return self.truncate(cursor, &place),
            Some("set" | "pragma") => self.set(cursor),
            Some("reset") if cursor.sees_any(&["all", "search_path"]) => self
                .session
                .settings
                .search_path
                .clone_from(&self.session.schema.search_path),
            Some("use") => self.use_database(cursor.name()?),
            Some("begin" | "start transaction") => {
                // An earlier script that left its own open was cut short.
                let open = self.session.open_transaction.replace(place.clone());
                if let Some(open) = open.filter(|open| open.source().name != place.source().name) {
                    return Err(uncommitted(&open, self.dialect()));
                }
            }
            Some("commit" | "end") => self.session.open_transaction = None,
            Some("rollback") => return is_refused("ROLLBACK, which a dump that failed ends with,"),
            Some(_) => {}
            None if first.is_any(&HARMLESS) => {}
            None => {
                return is_refused(&format!(
                    "a statement that starts with `{}`",
                    first.text.escape_debug()
                ));
            }
        }
        Ok(())
    }

    /// The results then say that they leave the statement out.
    pub(super) fn leave_unchecked(&mut self, place: &Place, cause: &str) {
        let words = place
            .text()
            .split('(')
            .next()
            .unwrap_or_default()
            .split_whitespace()
            .take(4)
            .join(" ");
        self.schema_mut().unchecked.push((
            format!("{place}: {words}"),
            Diagnostic::error(cause).at(place),
        ));
    }

    /// A query changes nothing, unless a function does.
    fn select(&mut self, cursor: TokenCursor) -> Result<(), Diagnostic> {
        if self.dialect().has(Feature::LinkedFunctions) {
            return Ok(());
        }
        for (at, token) in cursor.tokens.iter().enumerate() {
            let mut rest = TokenCursor::new(cursor.lexer, &cursor.tokens[at + 1..]);
            if token.is_any(&["into", "update", "delete"]) && !rest.sees("@") && !rest.is_done() {
                return Err(not_read(
                    "a query that writes",
                    &cursor.lexer.place(token.range()),
                ));
            }
            if token.class != TokenKind::Word || !rest.sees("(") {
                continue;
            }
            let arguments = Vec::from_iter(rest.group()?.items());
            match (token.text.to_lowercase().as_str(), &arguments[..]) {
                ("set_config", [name, value, _]) => {
                    if name.place().text() == "'search_path'" {
                        self.session.settings.set_search_path(value.place().text());
                    }
                }
                ("setval" | "nextval", [sequence, others @ ..]) => {
                    self.set_sequence(sequence, others)
                }
                (name, _)
                    if functions_named(name, self.dialect()).next().is_some()
                        || IDLE_CALLS.split(' ').any(|idle| idle == name) => {}
                (name, _) => {
                    self.leave_unchecked(
                        &cursor.place(),
                        &format!("`{name}` is not run, and could change rows"),
                    );
                    break;
                }
            }
        }
        Ok(())
    }

    /// The arguments are those of `setval` after the first.
    fn set_sequence(&mut self, sequence: &TokenCursor, arguments: &[TokenCursor]) {
        let number = arguments
            .first()
            .cloned()
            .and_then(|mut number| signed_number(&mut number).filter(|_| number.is_done()));
        let position = match (number, arguments.get(1)) {
            (Some(number), None) => CounterPosition::After(number),
            (Some(number), Some(is_called)) if is_called.sees("true") => {
                CounterPosition::After(number)
            }
            (Some(number), Some(is_called)) if is_called.sees("false") => {
                CounterPosition::At(number)
            }
            _ => CounterPosition::Unknown,
        };
        match sequence_in(sequence.clone()) {
            Some(name) => self.schema_mut().set_counter(&name, position, None),
            None => self.forget_counters(),
        }
    }

    fn create(&mut self, mut cursor: TokenCursor) -> Result<(), Diagnostic> {
        let place = cursor.place();
        let (is_materialized, replaces) = (
            cursor.sees("create materialized"),
            cursor.sees("create or replace"),
        );
        let kind = created_kind(&mut cursor);
        let (known_rules, is_from_a_tool) = (self.session.schema.rules.len(), self.is_from_a_tool);
        let schema = self.schema_mut();
        let what = match kind {
            Some("view") if !is_materialized => return create_view(schema, cursor),
            Some("table") => return self.create_table(cursor, replaces, &place),
            Some(kind) if kind.ends_with("index") => {
                let table = schema.create_index(cursor, kind == "unique index", is_from_a_tool)?;
                self.require_present(&table)?;
                self.note_new_rules(Vec::from(&self.session.schema.rules[known_rules..]), &place);
                return Ok(());
            }
            Some("domain") => return schema.create_domain(cursor),
            Some("type") => return schema.create_type(cursor),
            Some("collation") => return schema.create_collation(cursor),
            Some("database") => return schema.create_database(cursor),
            Some("sequence") => return schema.create_sequence(cursor),
            Some("policy") => "row filter",
            Some(what) => what,
            None if cursor.sees("assertion") => {
                self.leave_unchecked(
                    &place,
                    "an assertion is not checked; state it as a rule in a .ic file",
                );
                return Ok(());
            }
            // A schema's definition may hold those of its tables.
            None if cursor.sees_any(&IDLE_OBJECTS)
                && !(cursor.sees("schema")
                    && cursor.tokens.iter().any(|token| token.is("table"))) =>
            {
                return Ok(());
            }
            None => return Err(not_read("this kind of CREATE", &place)),
        };
        *schema.passed_over.entry(what).or_default() += 1;
        if let "trigger" | "rule" = what {
            schema.create_trigger(cursor, what == "rule")?;
        } else if VIEWS.contains(&what) {
            cursor.eat("if not exists");
            let name = cursor.new_table_name()?;
            if what == "virtual table" {
                schema.virtual_tables.push(name.relation.clone());
            }
            schema.views.push(name);
        }
        Ok(())
    }

    fn alter(&mut self, mut cursor: TokenCursor, place: &Place) -> Result<(), Diagnostic> {
        let kind = cursor.eat_any(&["table", "domain", "type", "sequence", "index", "schema"]);
        let renames = cursor.tokens.iter().any(|token| token.is("rename"));
        let schema = self.schema_mut();
        match kind {
            Some("table") => return self.alter_table(cursor, place),
            Some("domain") => return schema.alter_domain(cursor),
            Some("type") => return schema.alter_type(cursor),
            Some("sequence") => {
                cursor.eat("if exists");
                let name = cursor.new_table_name()?.relation.to_lowercase();
                schema.alter_counter(&name, cursor);
            }
            Some("index") if renames => {
                cursor.eat("if exists");
                let old = cursor.qualified_name()?.own_identifier();
                if cursor.eat("rename to") {
                    schema.rename_constraint(&old.sql.text, &cursor.name()?.sql.text, None);
                }
            }
            Some("schema") if renames => {
                return Err(unread_change("a new name for a schema", place));
            }
            None if !is_idle_object(&cursor)
                && !cursor.sees_any(&["database", "trigger", "rule"]) =>
            {
                return Err(not_read("this kind of ALTER", place));
            }
            _ => {}
        }
        Ok(())
    }

    fn drop(&mut self, mut cursor: TokenCursor, place: &Place) -> Result<(), Diagnostic> {
        let cascades = cursor.tokens.last().is_some_and(|last| last.is("cascade"));
        let kind = cursor.eat_any(&[
            "table",
            "temporary table",
            "index",
            "view",
            "trigger",
            "rule",
            "sequence",
            "database",
            "schema",
            "type",
            "domain",
        ]);
        if let Some("trigger" | "rule") = kind {
            return self.schema_mut().drop_trigger(cursor);
        }
        cursor.eat("concurrently");
        let may_lack = cursor.eat("if exists");
        let has_tables = !self.session.schema.tables.is_empty();
        for mut item in cursor.clone().items() {
            match kind {
                Some("table" | "temporary table") => {
                    self.drop_table(item.table_name()?, may_lack, cascades, place)?
                }
                Some("index") => {
                    let name = item.qualified_name()?;
                    let table = item.eat("on").then(|| item.table_name()).transpose()?;
                    // Without tables, the script is for a database that is not among the inputs.
                    if !self.schema_mut().drop_index(&name, table)
                        && !may_lack
                        && has_tables
                        && !self.is_from_a_tool
                    {
                        return Err(would_fail("there is no such index", &name.place));
                    }
                }
                Some("view") => {
                    let (name, schema) = (item.table_name()?, self.schema_mut());
                    schema.views.retain(|view| !view.is(&name));
                    schema
                        .view_definitions
                        .retain(|view| !same_name(&view.relation, &name.relation));
                }
                Some("sequence") => {
                    let name = item.new_table_name()?.relation.to_lowercase();
                    self.schema_mut().sequences.remove(&name);
                }
                Some("database" | "schema") => {
                    self.drop_namespace(&item.name()?, kind == Some("database"), place)?
                }
                // With CASCADE, columns and constraints may go too.
                Some(_) | None
                    if cascades && has_tables && !self.is_from_a_tool && self.is_in_use(&item) =>
                {
                    return Err(unread_change(
                        "DROP with CASCADE of what a table needs",
                        place,
                    ));
                }
                None if !is_idle_object(&cursor) => {
                    return Err(not_read("this kind of DROP", place));
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Whether the type of a column or a constraint has one of the names in this item of a `DROP`.
    fn is_in_use(&self, item: &TokenCursor) -> bool {
        let named = item.clone().until(&["(", "cascade"]);
        let Some(name) = named
            .tokens
            .last()
            .map(|last| last.unquoted(self.dialect()).to_lowercase())
        else {
            return false;
        };
        let schema = &self.session.schema;
        let mut columns = schema.tables.iter().flat_map(|table| &table.columns);
        let has_it = |text: &str| names_in(text, self.dialect()).contains(&name);
        columns.any(|column| {
            has_it(&column.type_spelling) || column.domains.iter().any(|domain| has_it(domain))
        }) || schema.rules.iter().any(|rule| has_it(rule.place.text()))
    }
}

fn is_idle_object(cursor: &TokenCursor) -> bool {
    cursor.sees_any(&IDLE_OBJECTS)
        || cursor.sees_any(&VIEWS)
        || cursor.sees_any(&[
            "function",
            "procedure",
            "routine",
            "aggregate",
            "event",
            "materialized view",
            "policy",
            "collation",
        ])
}

fn create_view(schema: &mut SqlSchema, mut cursor: TokenCursor) -> Result<(), Diagnostic> {
    cursor.eat("if not exists");
    let name = cursor.new_table_name()?;
    let columns = if cursor.sees("(") {
        cursor.names()?
    } else {
        Vec::new()
    };
    cursor.until(&["as"]);
    if cursor.eat("as") {
        let query = cursor
            .until(&[
                "with check option",
                "with local check",
                "with cascaded check",
            ])
            .place();
        schema.view_definitions.push(ViewDefinition {
            relation: name.relation.clone(),
            columns: columns.into_iter().map(|column| column.sql.text).collect(),
            query,
        });
    }
    schema.views.push(name);
    Ok(())
}
