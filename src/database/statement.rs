//! The parts that all statements are built from.

use itertools::Itertools;

use crate::formats::{
    RemoteColumn, RemoteDatabase, RemoteTable, SqlStatement, TypedTable, ValueClass,
};
use crate::ir::{Database, TableId};
use crate::table::RowCells;
use crate::value::Value;

/// Where the given rows of a relation are.
#[derive(Clone, Copy)]
pub(super) enum RowHome<'a> {
    Remote(&'a RemoteTable),
    Nowhere,
    /// No statement can read them.
    Memory,
}

pub(super) struct StatementBuilder<'a> {
    pub remote: &'a RemoteDatabase,
    pub database: &'a Database,
    lists: Vec<(String, TypedTable)>,
    aliases: usize,
}

pub(super) fn all(conditions: Vec<String>) -> String {
    joined(conditions, " and ", "true")
}

pub(super) fn any(conditions: Vec<String>) -> String {
    joined(conditions, " or ", "false")
}

fn joined(mut conditions: Vec<String>, operator: &str, neutral: &str) -> String {
    match conditions.len() {
        0 => neutral.into(),
        1 => conditions.remove(0),
        _ => format!("({})", conditions.join(operator)),
    }
}

pub(super) fn exists(sources: &[String], conditions: Vec<String>) -> String {
    format!(
        "exists (select 1 from {} where {})",
        sources.join(" cross join "),
        all(conditions)
    )
}

/// A list of selected values. They get names, since Arrow wants each once.
pub(super) fn numbered(values: impl IntoIterator<Item = String>) -> String {
    let named = |(number, value)| format!("{value} as c{number}");
    values.into_iter().enumerate().map(named).join(", ")
}

impl<'a> StatementBuilder<'a> {
    pub fn new(remote: &'a RemoteDatabase, database: &'a Database) -> Self {
        Self {
            remote,
            database,
            lists: Vec::new(),
            aliases: 0,
        }
    }

    pub fn finish(self, text: String) -> SqlStatement {
        SqlStatement {
            text,
            lists: self.lists,
        }
    }

    pub fn alias(&mut self) -> String {
        self.aliases += 1;
        format!("t{}", self.aliases)
    }

    /// Null equals null only where that matters, since no engine hashes on such a test as well as on `=`.
    pub fn equal(&self, [left, right]: [&str; 2], class: ValueClass, counts_null: bool) -> String {
        if counts_null {
            self.remote.dialect.are_same([left, right], class)
        } else {
            format!("{left} = {right}")
        }
    }

    pub fn home(&self, table: TableId) -> RowHome<'a> {
        match self.remote.tables.get(&table) {
            Some(remote) => RowHome::Remote(remote),
            None if self.database.tables[table].len() == 0 => RowHome::Nowhere,
            None => RowHome::Memory,
        }
    }

    /// A table of these values as it stands after `FROM`, and its alias.
    pub fn list(&mut self, columns: &[(&RemoteColumn, Vec<Value>)]) -> (String, String) {
        let alias = self.alias();
        (
            self.remote.dialect.list(columns, &alias, &mut self.lists),
            alias,
        )
    }

    /// Whether the row with this alias has one of the tuples in these columns. The column's types must hold the tuples.
    pub fn is_among(
        &mut self,
        (table, alias): (&RemoteTable, &str),
        columns: &[usize],
        tuples: &[&RowCells],
    ) -> String {
        if tuples.is_empty() || columns.is_empty() {
            return (!tuples.is_empty()).to_string();
        }
        let mut tests = Vec::new();
        let mut listed = Vec::new();
        for (position, &column) in columns.iter().enumerate() {
            let column = &table.columns[column];
            let cells = tuples.iter().map(|tuple| tuple[position]);
            let values = Vec::from_iter(cells.map(|cell| self.database.dictionary.value(cell)));
            if values.iter().all(|value| *value == Value::Null) {
                tests.push(format!("{} is null", column.of(alias)));
            } else {
                listed.push((column, values));
            }
        }
        if listed.is_empty() {
            return all(tests);
        }
        let (source, list) = self.list(&listed);
        for (number, (column, values)) in listed.iter().enumerate() {
            tests.push(self.equal(
                [&column.of(alias), &format!("{list}.k{number}")],
                column.class,
                values.contains(&Value::Null),
            ));
        }
        exists(&[source], tests)
    }
}
