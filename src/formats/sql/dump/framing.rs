//! Goes through a `.sql` file statement by statement: definitions are read, data is located.

use std::collections::BTreeSet;
use std::sync::Arc;

use hashbrown::HashSet;

use super::ending::require_whole;
use super::statement::DataStatement;
use crate::base::{Diagnostic, Diagnostics, Place, Setting, Source, message};
use crate::sql::{ColumnDefault, Databases, Lexer, SqlSchema, Token, TokenCursor, ViewDefinition};
use crate::value::SqlDialect;

pub(super) struct DumpReader<'a> {
    pub lexer: Lexer<'a>,
    pub schema: SqlSchema,
    pub data: Vec<DataStatement>,
    /// Whether a statement has set a sequence, whose next values are then not known.
    pub has_set_sequence: bool,
    open_transaction: Option<usize>,
    /// The databases that `USE` has chosen so far.
    used: BTreeSet<String>,
    naming: Databases,
}

/// Fills an empty schema, and locates the rows.
pub fn read(
    source: &Arc<Source>,
    schema: SqlSchema,
    diagnostics: &mut Diagnostics,
) -> (SqlSchema, Vec<DataStatement>) {
    let dialect = schema.dialect;
    let naming = if dialect == SqlDialect::MySql {
        naming_of_databases(source)
    } else {
        Databases::default()
    };
    let mut reader = DumpReader::new(source, schema, naming);
    match (reader.statements(diagnostics), reader.open_transaction) {
        (Err(error), _) => diagnostics.add(error),
        (_, Some(start)) => diagnostics.add(
            reader
                .lexer
                .cut_short(start, "this transaction is never committed"),
        ),
        _ => require_whole(&reader.lexer, diagnostics),
    }
    // mysqldump puts these in comments that only MySQL runs.
    if dialect == SqlDialect::MySql {
        for (start, mark) in source.text.match_indices("/*!50003 ") {
            reader.trigger_at(start + mark.len());
        }
        reader.schema.view_definitions.extend(
            source
                .text
                .match_indices("/*!50001 VIEW `")
                .filter_map(|(start, mark)| {
                    let rest = &source.text[start + mark.len()..];
                    let (name, query) = rest[..rest.find("*/;")?].split_once("` AS ")?;
                    let query_start = start + mark.len() + name.len() + "` AS ".len();
                    Some(ViewDefinition {
                        relation: name.replace("``", "`"),
                        columns: Vec::new(),
                        query: Place::new(source, query_start..query_start + query.len()),
                    })
                }),
        );
    }
    (reader.schema, reader.data)
}

/// Finds out, in a reading of its own, which names of tables several databases have.
fn naming_of_databases(source: &Arc<Source>) -> Databases {
    let is_use = |line: &&str| {
        line.trim_start()
            .get(..4)
            .is_some_and(|start| start.eq_ignore_ascii_case("use "))
    };
    if source.text.split(['\n', '\r', ';']).filter(is_use).count() < 2 {
        return Databases::default();
    }
    let schema = SqlSchema {
        dialect: SqlDialect::MySql,
        ..SqlSchema::default()
    };
    let mut reader = DumpReader::new(
        source,
        schema,
        Databases {
            are_several: true,
            ..Databases::default()
        },
    );
    // The real reading reports any error.
    let _ = reader.statements(&mut Diagnostics::default());
    let defined = reader.schema.tables.iter().map(|table| &table.name);
    let tables = defined.chain(reader.data.iter().map(|data| &data.table));
    let mut paths = BTreeSet::<Vec<String>>::new();
    for name in tables {
        let parts = name.path.iter().map(|part| part.text.to_lowercase());
        paths.insert(parts.collect());
    }
    let mut seen = HashSet::new();
    let shared = paths
        .into_iter()
        .filter_map(|mut path| path.pop())
        .filter(|name| !seen.insert(name.clone()))
        .collect();
    Databases {
        are_several: reader.used.len() > 1,
        shared_names: Some(shared),
        ..Databases::default()
    }
}

const ROUTINES: [&str; 6] = [
    "trigger",
    "function",
    "procedure",
    "rule",
    "aggregate",
    "event",
];

/// Statements that change neither rows nor constraints.
const HARMLESS: [&str; 21] = [
    "set",
    "reset",
    "pragma",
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
    "select",
    "create",
    "alter",
    "cluster",
];

impl<'a> DumpReader<'a> {
    fn new(source: &'a Arc<Source>, schema: SqlSchema, naming: Databases) -> Self {
        Self {
            lexer: Lexer::new(source, schema.dialect),
            schema,
            data: Vec::new(),
            has_set_sequence: false,
            open_transaction: None,
            used: BTreeSet::new(),
            naming,
        }
    }

    /// The error is one in framing, after which the next statement cannot be found.
    fn statements(&mut self, diagnostics: &mut Diagnostics) -> Result<(), Diagnostic> {
        while !diagnostics.is_full() {
            let Some(first) = self.lexer.next()? else {
                break;
            };
            if first.is("\\") {
                if self
                    .lexer
                    .rest_of_line()
                    .split_whitespace()
                    .next()
                    .is_some_and(|name| ["i", "ir", "include", "copy"].contains(&name))
                {
                    return Err(self.not_run(first, "a psql command that reads another file"));
                }
            } else if first.is("delimiter") {
                self.skip_routines(first)?;
            } else if !first.is(";") {
                let tokens = self.frame(first)?;
                let lexer = self.lexer.clone();
                let cursor = TokenCursor::new(&lexer, &tokens);
                if cursor.sees_any(&["insert", "replace", "copy"]) {
                    self.rows(cursor)?;
                } else {
                    diagnostics.keep(self.statement(cursor));
                }
            }
        }
        Ok(())
    }

    pub fn not_run(&self, token: Token, what: &str) -> Diagnostic {
        let error = Diagnostic::error(format!("{what} is not read from a .sql file"))
            .at(&self.lexer.place(token.range()));
        error.with_hint(message![
            "run the script in its database, and give repairc the database or a dump of it; a query goes after ",
            Setting::Query
        ])
    }

    /// MySQL changes the delimiter only around routines.
    fn skip_routines(&mut self, start: Token) -> Result<(), Diagnostic> {
        let mut line = self.lexer.rest_of_line();
        while !matches!(line.trim().to_lowercase().as_str(), ";" | "delimiter ;") {
            if self.lexer.rest().is_empty() {
                return Err(self
                    .lexer
                    .cut_short(start.start, "the delimiter is never set back"));
            }
            let line_start = self.lexer.at;
            line = self.lexer.rest_of_line();
            let words: Vec<String> = line
                .split_whitespace()
                .take(4)
                .map(str::to_lowercase)
                .collect();
            if let Some(what) = ROUTINES
                .iter()
                .find(|what| words.iter().any(|word| word == *what))
                .filter(|_| words[0] == "create")
            {
                match (*what, line.to_ascii_lowercase().find("trigger ")) {
                    ("trigger", Some(word)) => self.trigger_at(line_start + word),
                    _ => *self.schema.passed_over.entry(what).or_default() += 1,
                }
            }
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
        if cursor.eat("trigger") && self.schema.create_trigger(cursor, false).is_ok() {
            *self.schema.passed_over.entry("trigger").or_default() += 1;
        }
    }

    /// The tokens up to the semicolon, which is taken too; of an `INSERT`, only those up to `VALUES`.
    fn frame(&mut self, first: Token<'a>) -> Result<Vec<Token<'a>>, Diagnostic> {
        let mut tokens = vec![first];
        let mut brackets = 0;
        loop {
            match self.lexer.next()? {
                None if brackets == 0
                    && (tokens[tokens.len() - 1].is(")") || tokens.len() == 1)
                    && !first.is_any(&["insert", "copy"]) =>
                {
                    return Ok(tokens);
                }
                None => {
                    return Err(self
                        .lexer
                        .cut_short(first.start, "this statement does not end with a semicolon"));
                }
                Some(token) if token.is(";") && !self.is_within_routine(&tokens, brackets) => {
                    return Ok(tokens);
                }
                Some(token) => {
                    brackets += i64::from(token.is("(")) - i64::from(token.is(")"));
                    tokens.push(token);
                    let starts_rows = token.is("values")
                        || token.is("value")
                            && self.schema.dialect == SqlDialect::MySql
                            && tokens.len() > 3;
                    if starts_rows && brackets == 0 && first.is_any(&["insert", "replace"]) {
                        return Ok(tokens);
                    }
                }
            }
        }
    }

    /// Whether a semicolon after these tokens only ends a statement in the body of a routine.
    ///
    /// `BEGIN` and `END` may also be names, but a body ends only at an `END` that follows a semicolon.
    fn is_within_routine(&self, tokens: &[Token], brackets: i64) -> bool {
        let cursor = TokenCursor::new(&self.lexer, tokens);
        if !created_kind(&mut cursor.clone()).is_some_and(|kind| ROUTINES.contains(&kind)) {
            return false;
        }
        if let [.., before, last] = tokens
            && last.is("end")
            && before.is_any(&[";", "atomic"])
        {
            return false;
        }
        let opening = if self.schema.dialect == SqlDialect::Postgres {
            "begin atomic"
        } else {
            "begin"
        };
        let mut rest = cursor;
        rest.until(&[opening]);
        brackets > 0 || !rest.is_done()
    }

    fn statement(&mut self, mut cursor: TokenCursor) -> Result<(), Diagnostic> {
        let first = cursor.tokens[0];
        if first.is("create") {
            return self.create(cursor);
        }
        self.has_set_sequence |= cursor
            .tokens
            .iter()
            .any(|token| token.is_any(&["setval", "restart"]));
        match cursor.eat_any(&[
            "alter table",
            "alter domain",
            "alter type",
            "use",
            "drop table",
            "delete from",
            "truncate table",
            "truncate",
            "update",
        ]) {
            Some("alter table") => return self.schema.alter_table(cursor),
            Some("alter domain") => return self.schema.alter_domain(cursor),
            Some("alter type") => return self.schema.alter_type(cursor),
            Some("use") => {
                let current = cursor.name()?.sql.text;
                self.used.insert(current.to_lowercase());
                self.lexer.databases = Some(Arc::new(Databases {
                    current,
                    ..self.naming.clone()
                }));
                return Ok(());
            }
            Some(verb) => return self.change_of_rows(verb, first, cursor),
            None => {}
        }
        if first.is_any(&["begin", "start"]) {
            self.open_transaction = Some(first.start);
        } else if first.is_any(&["commit", "end"]) {
            self.open_transaction = None;
        } else if cursor.eat("set standard_conforming_strings") {
            self.lexer.has_escapes = cursor.place().text().contains("off");
        } else if first.is("rollback") {
            return Err(self.not_run(first, "ROLLBACK, which a dump that failed ends with,"));
        } else if cursor.sees_any(&["drop index", "drop domain"]) && !self.schema.rules.is_empty() {
            return Err(self.not_run(first, "DROP"));
        } else if !first.is_any(&HARMLESS) && !cursor.sees_any(&["drop", "do setval"]) {
            return Err(self.not_run(
                first,
                &format!(
                    "a statement that starts with `{}`",
                    first.text.escape_debug()
                ),
            ));
        }
        Ok(())
    }

    /// Of the statements that change rows, only those that empty whole tables are followed.
    fn change_of_rows(
        &mut self,
        verb: &str,
        first: Token,
        mut cursor: TokenCursor,
    ) -> Result<(), Diagnostic> {
        cursor.eat_any(&["if exists", "or ignore", "or replace", "ignore"]);
        let refusal = self.not_run(first, &verb.to_uppercase());
        if cursor.tokens.last().is_some_and(|last| last.is("cascade"))
            && verb.starts_with("truncate")
            && !self.data.is_empty()
        {
            return Err(refusal);
        }
        let is_list = verb != "update" && verb != "delete from";
        for mut item in cursor.items().take(if is_list { usize::MAX } else { 1 }) {
            let is_only = item.eat("only");
            let table = item.table_name()?;
            let family = if is_only {
                vec![table.clone()]
            } else {
                self.schema.family(&table)
            };
            let schema = &self.schema;
            let counts_up = schema.table(&table).is_some_and(|table| {
                table.columns.iter().any(|column| {
                    matches!(column.default_at(usize::MAX), ColumnDefault::Counter(_))
                })
            });
            // Rows that went to a partitioned table may lie in this partition.
            let is_concerned = |data: &&mut DataStatement| {
                !data.is_void
                    && (schema.root(&data.table).is(schema.root(&table))
                        || family.iter().any(|member| member.is(&data.table)))
            };
            for data in self.data.iter_mut().filter(is_concerned) {
                // A deletion may also set off a foreign key's action, or leave a counter where it was.
                if !is_list || !schema.root(&table).is(&table) || counts_up && verb != "drop table"
                {
                    return Err(refusal);
                }
                data.is_void = true;
            }
            if verb == "drop table" {
                self.schema.drop_table(&table)?;
            }
        }
        Ok(())
    }

    fn create_view(&mut self, mut cursor: TokenCursor) -> Result<(), Diagnostic> {
        cursor.eat("if not exists");
        let name = cursor.table_name()?;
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
            self.schema.view_definitions.push(ViewDefinition {
                relation: name.relation.clone(),
                columns: columns.into_iter().map(|column| column.sql.text).collect(),
                query,
            });
        }
        self.schema.views.push(name);
        Ok(())
    }

    fn create(&mut self, mut cursor: TokenCursor) -> Result<(), Diagnostic> {
        let is_materialized = cursor.sees("create materialized");
        let what = match created_kind(&mut cursor) {
            Some("view") if !is_materialized => return self.create_view(cursor),
            None => return Ok(()),
            Some("table") => return self.schema.create_table(cursor),
            Some("unique index") => return self.schema.create_unique_index(cursor),
            Some("domain") => return self.schema.create_domain(cursor),
            Some("type") => return self.schema.create_type(cursor),
            Some("collation") => return self.schema.create_collation(cursor),
            Some("database") => return self.schema.create_database(cursor),
            Some("policy") => "row filter",
            Some(what) => what,
        };
        *self.schema.passed_over.entry(what).or_default() += 1;
        if let "trigger" | "rule" = what {
            self.schema.create_trigger(cursor, what == "rule")?;
        } else if VIEWS.contains(&what) {
            cursor.eat("if not exists");
            let name = cursor.table_name()?;
            if what == "virtual table" {
                self.schema.virtual_tables.push(name.relation.clone());
            }
            self.schema.views.push(name);
        }
        Ok(())
    }
}

const VIEWS: [&str; 3] = ["view", "virtual table", "foreign table"];

/// Takes `CREATE` and the words up to what it creates, and gives that if it is of a known kind.
fn created_kind(cursor: &mut TokenCursor) -> Option<&'static str> {
    cursor.eat("create").then_some(())?;
    while cursor
        .eat_any(&[
            "or replace",
            "temp",
            "temporary",
            "unlogged",
            "materialized",
            "constraint",
            "recursive",
        ])
        .is_some()
    {}
    if cursor.sees_any(&["algorithm", "definer", "sql security"]) {
        cursor.until(&[&["view"][..], &ROUTINES].concat());
    }
    cursor.eat_any(
        &[
            &[
                "table",
                "unique index",
                "domain",
                "type",
                "collation",
                "database",
                "policy",
            ][..],
            &VIEWS,
            &ROUTINES,
        ]
        .concat(),
    )
}
