//! Keeps the full-text indexes of a copy in step with its tables, though its triggers are off.

use std::collections::{BTreeMap, BTreeSet};

use rusqlite::Connection;

use crate::base::Source;
use crate::formats::sql::quoted;
use crate::sql::{TokenCursor, tokens_of, trigger_targets};
use crate::value::SqlDialect;

/// The statements that go around the changes.
pub(super) struct IndexUpkeep {
    /// Temporary copies of the triggers that write to virtual tables only.
    pub before: Vec<String>,
    /// These rebuild the indexes that read their content from a table.
    pub after: Vec<String>,
}

/// The names that `find` picks from a statement.
fn names_in(sql: &str, find: fn(&TokenCursor) -> Vec<String>) -> Vec<String> {
    let source = Source::new("", sql);
    let Ok((lexer, tokens)) = tokens_of(&source, SqlDialect::Sqlite) else {
        return Vec::new();
    };
    find(&TokenCursor::new(&lexer, &tokens))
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
                .partition(|(_, sql)| {
                    names_in(sql, |table| table.names_after(&["content ="]))
                        .iter()
                        .any(is_changed)
                });
        let feeds_an_index = |sql: &String| {
            let targets = names_in(sql, trigger_targets);
            !targets.is_empty() && targets.iter().all(|target| others.contains_key(target))
        };
        let triggers = definitions("create trigger")?.into_values();
        let temporary = |sql: String| format!("create temp {}", &sql["create ".len()..]);
        let rebuild = |name: String| format!("insert into {name} ({name}) values ('rebuild')");
        Ok(Self {
            before: triggers.filter(feeds_an_index).map(temporary).collect(),
            after: rebuilt.keys().map(|name| rebuild(quoted(name))).collect(),
        })
    }
}
