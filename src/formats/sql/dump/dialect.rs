//! Tells a script's dialect from the lines before its first rows, since data can hold any text.

use crate::value::SqlDialect;

const MYSQL_STARTS: [&str; 13] = [
    "-- mysql dump",
    "-- mariadb dump",
    "-- phpmyadmin",
    "/*!4",
    "/*m!",
    ") engine=",
    "use ",
    "set foreign_key_checks",
    "set sql_mode",
    "set names utf8mb4",
    "delimiter ",
    "insert ignore",
    "# ",
];
const MYSQL_PARTS: [&str; 4] = [" auto_increment", " engine=", " engine =", " charset="];
const SQLITE_STARTS: [&str; 4] = [
    "pragma ",
    "create table [",
    "drop table if exists [",
    "insert or ",
];
const SQLITE_PARTS: [&str; 3] = [" autoincrement", "without rowid", ") strict;"];
const POSTGRES_STARTS: [&str; 8] = [
    "-- postgresql database dump",
    "\\c ",
    "\\connect ",
    "copy ",
    "set search_path",
    "set client_encoding",
    "select pg_catalog.",
    "create domain ",
];

/// The lines up to the first `INSERT`, in lower case.
fn first_lines(text: &str) -> impl Iterator<Item = String> {
    let mut has_ended = false;
    let lines = text
        .split(['\n', '\r'])
        .map(|line| line[..line.floor_char_boundary(400)].trim().to_lowercase());
    lines.take_while(move |line| !std::mem::replace(&mut has_ended, line.starts_with("insert ")))
}

pub(super) fn dialect_of(text: &str) -> SqlDialect {
    for line in first_lines(text) {
        let starts = |marks: &[&str]| marks.iter().any(|mark| line.starts_with(mark));
        let has = |marks: &[&str]| {
            !starts(&["--", "insert "]) && marks.iter().any(|mark| line.contains(mark))
        };
        let has_enum_column = has(&[" enum(", " enum ("])
            && !starts(&["create type", "as enum", "enum"])
            && !has(&[" as enum"]);
        if starts(&SQLITE_STARTS) || has(&SQLITE_PARTS) {
            return SqlDialect::Sqlite;
        }
        if starts(&MYSQL_STARTS) || has(&MYSQL_PARTS) || has_enum_column {
            return SqlDialect::MySql;
        }
        if starts(&POSTGRES_STARTS) {
            return SqlDialect::Postgres;
        }
    }
    // Python's `iterdump` starts so.
    if text.starts_with("BEGIN TRANSACTION;") {
        SqlDialect::Sqlite
    } else {
        SqlDialect::Standard
    }
}

pub(super) fn defines_tables(text: &str) -> bool {
    first_lines(text).any(|line| line.contains("create table"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_say_nothing_of_the_dialect() {
        assert_eq!(
            dialect_of("create table t (a enum('x'));"),
            SqlDialect::MySql
        );
        assert_eq!(
            dialect_of("create type t as enum ('x');"),
            SqlDialect::Standard
        );
        assert_eq!(
            dialect_of("insert into t values (' engine=');\nuse x;"),
            SqlDialect::Standard
        );
    }
}
