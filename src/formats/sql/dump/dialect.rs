//! Tells a script's dialect from its statements. Rows and texts can hold any word, and do not count.

use std::sync::Arc;

use crate::base::{Diagnostic, Place, Setting, Source, message};
use crate::sql::{Lexer, Token, TokenCursor};
use crate::value::SqlDialect;

/// What only one dialect has.
struct Marks {
    /// The starts of comments, in lower case.
    comments: &'static [&'static str],
    /// The first words of statements.
    starts: &'static [&'static str],
    /// Words within the definition of a table or a type.
    parts: &'static [&'static str],
}

const KNOWN: [(SqlDialect, Marks); 3] = [
    (
        SqlDialect::Sqlite,
        Marks {
            comments: &[],
            starts: &[
                "pragma",
                "create table [",
                "drop table if exists [",
                "insert or",
            ],
            parts: &["autoincrement", "without rowid", ") strict"],
        },
    ),
    (
        SqlDialect::Postgres,
        Marks {
            comments: &["-- postgresql database dump"],
            starts: &[
                "\\ c",
                "\\ connect",
                "copy",
                "set search_path",
                "set client_encoding",
                "select pg_catalog",
                "create domain",
                "create extension",
                "alter table only",
            ],
            parts: &["as enum ("],
        },
    ),
    (
        SqlDialect::MySql,
        Marks {
            comments: &[
                "-- mysql dump",
                "-- mariadb dump",
                "-- phpmyadmin",
                "/*!4",
                "/*m!",
                "# ",
            ],
            starts: &[
                "use",
                "set foreign_key_checks",
                "set sql_mode",
                "set names utf8mb4",
                "delimiter",
                "insert ignore",
            ],
            parts: &["auto_increment", ") engine", "default charset", "enum ("],
        },
    ),
];

/// Those that are not read, by their names.
const FOREIGN: [(&str, Marks); 7] = [
    (
        "SQL Server",
        Marks {
            comments: &["/****** object:"],
            starts: &[
                "go",
                "use [",
                "set ansi_nulls",
                "set identity_insert",
                "set nocount",
                "if object_id",
                "if exists",
                "if not exists",
                "exec",
            ],
            parts: &[
                "[ dbo ]",
                "varchar ( max",
                "nvarchar ( max",
                "nonclustered",
                "key clustered",
            ],
        },
    ),
    (
        "Oracle",
        Marks {
            comments: &[],
            starts: &["rem", "prompt", "set define", "whenever sqlerror"],
            parts: &["varchar2", "nvarchar2", "null enable"],
        },
    ),
    (
        "Snowflake",
        Marks {
            comments: &[],
            starts: &[
                "use warehouse",
                "create or replace transient",
                "create transient",
            ],
            parts: &["timestamp_ntz", "timestamp_ltz"],
        },
    ),
    (
        "BigQuery",
        Marks {
            comments: &[],
            starts: &[],
            parts: &["int64", "float64", "bignumeric"],
        },
    ),
    (
        "Redshift",
        Marks {
            comments: &[],
            starts: &[],
            parts: &["distkey", "sortkey", "diststyle"],
        },
    ),
    (
        "ClickHouse",
        Marks {
            comments: &[],
            starts: &[],
            parts: &["mergetree", "replacingmergetree", "lowcardinality ("],
        },
    ),
    (
        "Firebird",
        Marks {
            comments: &[],
            starts: &["set term", "set sql dialect", "create generator"],
            parts: &[],
        },
    ),
];

impl Marks {
    fn are_in(&self, comments: &[String], statement: &TokenCursor) -> bool {
        let is_mark = |comment: &String| self.comments.iter().any(|mark| comment.starts_with(mark));
        let from = |start: usize| TokenCursor::new(statement.lexer, &statement.tokens[start..]);
        let defines = statement.sees_any(&[
            "create table",
            "create or replace table",
            "alter table",
            "create type",
        ]);
        comments.iter().any(is_mark)
            || statement.sees_any(self.starts)
            || defines && (0..statement.tokens.len()).any(|start| from(start).sees_any(self.parts))
    }
}

/// Takes a statement. Of an `INSERT` it gives only the first tokens.
fn next_statement<'a>(lexer: &mut Lexer<'a>) -> Vec<Token<'a>> {
    let mut tokens = Vec::<Token>::new();
    while let Ok(Some(token)) = lexer.next() {
        tokens.push(token);
        if token.is(";") {
            break;
        }
        if tokens[0].is("insert") && token.is("values") {
            let mut is_quoted = false;
            let rest = lexer.rest().as_bytes();
            let end = memchr::memchr2_iter(b'\'', b';', rest).find(|&at| {
                is_quoted ^= rest[at] == b'\'';
                rest[at] == b';' && !is_quoted
            });
            lexer.at += end.map_or(rest.len(), |end| end + 1);
            break;
        }
    }
    tokens
}

fn foreign_script(name: &str, place: &Place) -> Diagnostic {
    Diagnostic::error(format!("this is a script for {name}, which is not read"))
        .at(place)
        .with_hint(message![
            "export its tables as CSV, and state the constraints in a .ic file; \
            if it is for another database, name that with ",
            Setting::SqlDialect
        ])
}

/// None if the script shows none. The error names one that is not read.
pub(super) fn dialect_of(source: &Arc<Source>) -> Result<Option<SqlDialect>, Diagnostic> {
    let mut lexer = Lexer::new(source, SqlDialect::Standard);
    let mut foreign = None;
    loop {
        let start = lexer.at;
        let _ = lexer.skip_blanks();
        // A comment that starts with `#` is still to come.
        let end = source.text.floor_char_boundary(lexer.at + 2);
        let lines = source.text[start..end].split(['\n', '\r']);
        let comments = Vec::from_iter(lines.map(|line| line.trim_start().to_lowercase()));
        let tokens = next_statement(&mut lexer);
        let statement = TokenCursor::new(&lexer, &tokens);
        if let Some((name, _)) = FOREIGN
            .iter()
            .find(|(_, marks)| marks.are_in(&comments, &statement))
        {
            // SQLite takes any word for a type, so a later statement may yet show that it is meant.
            let first = tokens.first().map_or(start..end, Token::range);
            foreign.get_or_insert_with(|| foreign_script(name, &lexer.place(first)));
        } else if let Some(&(dialect, _)) = KNOWN
            .iter()
            .find(|(_, marks)| marks.are_in(&comments, &statement))
            && (foreign.is_none() || statement.sees("pragma"))
        {
            return Ok(Some(dialect));
        }
        if tokens.is_empty() {
            return foreign.map_or(Ok(None), Err);
        }
    }
}

/// Whether a database's own tool wrote it, so that it holds rows that the database has accepted.
pub(super) fn is_from_a_tool(text: &str) -> bool {
    const HEADERS: [&str; 4] = [
        "-- PostgreSQL database dump",
        "-- MySQL dump",
        "-- MariaDB dump",
        "-- phpMyAdmin",
    ];
    let lines = || text.split(['\n', '\r']).filter(|line| !line.is_empty());
    if lines()
        .take(10)
        .any(|line| HEADERS.iter().any(|header| line.starts_with(header)))
    {
        return true;
    }
    // SQLite's dumps have no header, and a migration may start as they do.
    let changes = |line: &str| {
        let word = line.split(' ').next().unwrap_or_default();
        ["alter", "drop", "update", "delete"]
            .iter()
            .any(|verb| word.eq_ignore_ascii_case(verb))
            && !line.contains("sqlite_sequence")
    };
    let mut first = lines().skip_while(|line| line.starts_with("PRAGMA "));
    first.next() == Some("BEGIN TRANSACTION;")
        && first
            .next()
            .is_some_and(|line| line.starts_with("CREATE TABLE"))
        && !lines().any(changes)
}
