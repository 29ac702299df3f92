//! Goes through a `.sql` file statement by statement: definitions are read, data is located.

use std::ops::Range;
use std::sync::Arc;

use crate::ir::{Diagnostic, Diagnostics, Setting, Source, SqlDialect, message};
use crate::syntax::{Identifier, Lexer, SqlSchema, TableName, Token, TokenCursor};

/// The rows of one `INSERT` or `COPY`.
pub struct DataStatement {
    pub table: TableName,
    pub columns: Option<Vec<Identifier>>,
    pub is_copy: bool,
    pub has_escapes: bool,
    /// Where the statement starts, and where its rows are.
    pub start: usize,
    pub range: Range<usize>,
}

/// Told from the lines before the first rows, since data can hold any text.
pub fn dialect_of(text: &str) -> SqlDialect {
    let mysql = [
        "-- mysql dump",
        "-- mariadb dump",
        "/*!4",
        "/*m!",
        ") engine=",
    ];
    let sqlite = ["pragma ", "create table [", "drop table if exists ["];
    let postgres = [
        "-- postgresql database dump",
        "\\c ",
        "\\connect ",
        "copy ",
        "set search_path",
        "create domain ",
    ];
    for line in text
        .split(['\n', '\r'])
        .map(|line| line[..line.floor_char_boundary(400)].trim().to_lowercase())
    {
        let starts = |marks: &[&str]| marks.iter().any(|mark| line.starts_with(mark));
        let has = |marks: &[&str]| {
            !line.starts_with("--") && marks.iter().any(|mark| line.contains(mark))
        };
        if starts(&["insert "]) {
            break;
        } else if starts(&sqlite) || has(&[" autoincrement", "without rowid"]) {
            return SqlDialect::Sqlite;
        } else if starts(&mysql) || has(&[" auto_increment", " engine="]) {
            return SqlDialect::MySql;
        } else if starts(&postgres) {
            return SqlDialect::Postgres;
        }
    }
    SqlDialect::Standard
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

fn require_whole(lexer: &Lexer, diagnostics: &mut Diagnostics) {
    let text = &lexer.source.text;
    let last_line = |start: &str| {
        text.rmatch_indices(start)
            .map(|(at, _)| at)
            .find(|&at| at == 0 || text[..at].ends_with(['\n', '\r']))
    };
    for (opening, closing) in BRACKETS {
        if let Some(start) =
            last_line(opening).filter(|&start| last_line(closing).is_none_or(|end| end < start))
        {
            let error = lexer.cut_short(start, &format!("no `{closing}` follows this line"));
            // A header alone may have been typed by a person; the tools also give their version.
            let is_from_a_tool = !opening.starts_with("--")
                || ["-- Dumped from", "-- Dumped by", "-- Server version"]
                    .iter()
                    .any(|mark| last_line(mark).is_some());
            return diagnostics.add(if is_from_a_tool {
                error
            } else {
                error
                    .reworded(|cause| cause.replace("is truncated", "may be truncated"))
                    .into_warning()
            });
        }
    }
}

struct DumpReader<'a> {
    lexer: Lexer<'a>,
    schema: SqlSchema,
    data: Vec<DataStatement>,
    open_transaction: Option<usize>,
}

pub fn read(
    source: &Arc<Source>,
    dialect: SqlDialect,
    diagnostics: &mut Diagnostics,
) -> (SqlSchema, Vec<DataStatement>) {
    let schema = SqlSchema {
        dialect,
        ..SqlSchema::default()
    };
    let mut reader = DumpReader {
        lexer: Lexer::new(source, dialect),
        schema,
        data: Vec::new(),
        open_transaction: None,
    };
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
    for (mark, what) in [("/*!50001 VIEW", "view"), ("/*!50003 TRIGGER", "trigger")] {
        let count = if dialect == SqlDialect::MySql {
            source.text.matches(mark).count()
        } else {
            0
        };
        *reader.schema.passed_over.entry(what).or_default() += count;
        reader
            .schema
            .triggered
            .extend((count > 0 && what == "trigger").then(String::new));
    }
    (reader.schema, reader.data)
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
    "use",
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

    fn not_run(&self, token: Token, what: &str) -> Diagnostic {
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
                *self.schema.passed_over.entry(what).or_default() += 1;
                self.schema
                    .triggered
                    .extend((*what == "trigger").then(String::new));
            }
        }
        Ok(())
    }

    /// The tokens up to the semicolon, which is taken too; of an `INSERT`, only those up to `VALUES`.
    fn frame(&mut self, first: Token<'a>) -> Result<Vec<Token<'a>>, Diagnostic> {
        let mut tokens = vec![first];
        let mut brackets = 0;
        let mut blocks = 0;
        loop {
            let is_routine =
                first.is("create") && tokens.iter().take(4).any(|token| token.is_any(&ROUTINES));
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
                Some(token) if token.is(";") && (!is_routine || brackets == 0 && blocks == 0) => {
                    return Ok(tokens);
                }
                Some(token) => {
                    brackets += i64::from(token.is("(")) - i64::from(token.is(")"));
                    if is_routine && !tokens[tokens.len() - 1].is(".") {
                        blocks += i64::from(token.is_any(&["begin", "case"]))
                            - i64::from(token.is("end") && blocks > 0);
                    }
                    tokens.push(token);
                    if token.is("values") && brackets == 0 && first.is_any(&["insert", "replace"]) {
                        return Ok(tokens);
                    }
                }
            }
        }
    }

    fn rows(&mut self, mut cursor: TokenCursor) -> Result<(), Diagnostic> {
        let first = cursor.tokens[0];
        let is_copy = cursor.eat("copy");
        if !is_copy && !cursor.eat("insert into") {
            return Err(self.not_run(first, "an insertion that replaces or ignores rows"));
        }
        let table = cursor.table_name()?;
        let columns = cursor.sees("(").then(|| cursor.names()).transpose()?;
        cursor.eat("overriding system value");
        if !cursor.eat(if is_copy { "from stdin" } else { "values" }) || !cursor.is_done() {
            return Err(self.not_run(
                first,
                if is_copy {
                    "a COPY other than plain FROM stdin"
                } else {
                    "an INSERT without VALUES"
                },
            ));
        }
        let range = if is_copy {
            self.copy_data(first)
        } else {
            self.tuples(first)
        }?;
        if table.relation == "sqlite_schema" || table.relation == "sqlite_master" {
            *self.schema.passed_over.entry("virtual table").or_default() += 1;
        } else if !table.relation.starts_with("sqlite_") {
            self.data.push(DataStatement {
                table,
                columns,
                is_copy,
                has_escapes: self.lexer.has_escapes,
                start: first.start,
                range,
            });
        }
        Ok(())
    }

    fn tuples(&mut self, first: Token) -> Result<Range<usize>, Diagnostic> {
        let start = self.lexer.at;
        while !self
            .lexer
            .next()?
            .ok_or_else(|| {
                self.lexer
                    .cut_short(first.start, "this statement does not end with a semicolon")
            })?
            .is(";")
        {}
        Ok(start..self.lexer.at - 1)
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

    fn statement(&mut self, mut cursor: TokenCursor) -> Result<(), Diagnostic> {
        let first = cursor.tokens[0];
        if cursor.eat("create") {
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
            return self.create(cursor);
        }
        match cursor.eat_any(&[
            "alter table",
            "alter domain",
            "drop table",
            "delete from",
            "truncate table",
            "truncate",
            "update",
        ]) {
            Some("alter table") => return self.schema.alter_table(cursor),
            Some("alter domain") => return self.schema.alter_domain(cursor),
            Some(verb) => {
                cursor.eat_any(&["if exists", "only"]);
                let table = cursor.table_name()?;
                let is_there = self.data.iter().any(|data| data.table.is(&table))
                    || verb == "drop table" && self.schema.table(&table).is_some();
                return if is_there {
                    Err(self.not_run(first, &verb.to_uppercase()))
                } else {
                    Ok(())
                };
            }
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
        } else if !first.is_any(&HARMLESS) && !first.is("drop") {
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

    fn create(&mut self, mut cursor: TokenCursor) -> Result<(), Diagnostic> {
        let others = ["view", "virtual table", "foreign table", "policy"];
        match cursor
            .eat_any(&[&["table", "unique index", "domain"][..], &others, &ROUTINES].concat())
        {
            Some("table") => return self.schema.create_table(cursor),
            Some("unique index") => return self.schema.create_unique_index(cursor),
            Some("domain") => return self.schema.create_domain(cursor),
            Some(what) => {
                *self
                    .schema
                    .passed_over
                    .entry(if what == "policy" { "row filter" } else { what })
                    .or_default() += 1;
                if let "trigger" | "rule" = what {
                    cursor.until(&[if what == "rule" { "to" } else { "on" }]);
                    cursor.skip();
                    self.schema.triggered.push(cursor.table_name()?.relation);
                }
            }
            None => {}
        }
        Ok(())
    }
}
