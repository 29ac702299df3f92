//! Keeps the full-text indexes of a copy in step with its tables, though its triggers are off.

use std::collections::{BTreeMap, BTreeSet};

use rusqlite::Connection;

use crate::formats::sql::quoted;
use crate::ir::{Source, SqlDialect};
use crate::syntax::{TokenCursor, tokens_of};

/// The statements that go around the changes.
pub(super) struct IndexUpkeep {
    /// Temporary copies of the triggers that write to virtual tables only.
    pub before: Vec<String>,
    /// These rebuild the indexes that read their content from a table.
    pub after: Vec<String>,
}

/// The name that follows each occurrence of one of the phrases, in lower case.
fn names_after(sql: &str, phrases: &[&str]) -> Vec<String> {
    let source = Source::new("", sql);
    let Ok((lexer, tokens)) = tokens_of(&source, SqlDialect::Sqlite) else {
        return Vec::new();
    };
    let name_at = |start: usize| {
        let mut cursor = TokenCursor::new(&lexer, &tokens[start..]);
        cursor.eat_any(phrases)?;
        Some(cursor.name().ok()?.sql.text.to_lowercase())
    };
    (0..tokens.len()).filter_map(name_at).collect()
}

impl IndexUpkeep {
    /// `changed` has the names of the tables that change, in lower case.
    pub fn of(connection: &Connection, changed: &BTreeSet<String>) -> rusqlite::Result<Self> {
        let definitions = |start: &str| -> rusqlite::Result<BTreeMap<String, String>> {
            let mut statement =
                connection.prepare("select name, sql from sqlite_schema where sql like ?")?;
            statement
                .query_map([format!("{start} %")], |row| {
                    Ok((row.get::<_, String>(0)?.to_ascii_lowercase(), row.get(1)?))
                })?
                .collect()
        };
        let views = definitions("create view")?;
        let is_changed = |content: &String| {
            changed.contains(content) || !changed.is_empty() && views.contains_key(content)
        };
        let (rebuilt, others): (BTreeMap<_, _>, BTreeMap<_, _>) =
            definitions("create virtual table")?
                .into_iter()
                .partition(|(_, sql)| names_after(sql, &["content ="]).iter().any(is_changed));
        let feeds_an_index = |sql: &String| {
            let targets = names_after(sql, &["into", "delete from", "begin update", "; update"]);
            !targets.is_empty() && targets.iter().all(|target| others.contains_key(target))
        };
        Ok(Self {
            before: definitions("create trigger")?
                .into_values()
                .filter(feeds_an_index)
                .map(|sql| format!("create temp {}", &sql["create ".len()..]))
                .collect(),
            after: rebuilt
                .keys()
                .map(|name| format!("insert into {0} ({0}) values ('rebuild')", quoted(name)))
                .collect(),
        })
    }
}
