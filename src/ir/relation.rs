//! A relation's name, columns and types, apart from its rows.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::{Schema, TableId};
use crate::table::{Listing, Origins};
use crate::value::ColumnType;

/// The characters by which a name matches. A line break in it is a space, as `.ic` has to spell it.
pub(crate) fn folded_name(name: &str) -> impl Iterator<Item = char> {
    let spaced = |own: char| if own.is_control() { ' ' } else { own };
    name.chars().map(spaced).flat_map(char::to_lowercase)
}

/// Relation and column names match without regard to case.
pub(crate) fn same_name(left: &str, right: &str) -> bool {
    // Most names differ at a plain letter or digit, and need no folding up to there.
    let mut pairs = left.bytes().zip(right.bytes());
    match pairs.find(|(left, right)| !left.is_ascii() || !left.eq_ignore_ascii_case(right)) {
        Some((left, right)) if left.is_ascii_graphic() && right.is_ascii_graphic() => false,
        _ => folded_name(left).eq(folded_name(right)),
    }
}

/// A name in a database. One that is not quoted is left to the database to fold.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct SqlName {
    pub text: String,
    pub is_quoted: bool,
}

/// What a statement does to rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum RowEvent {
    Delete,
    Update,
    Insert,
}

impl RowEvent {
    pub const ALL: [Self; 3] = [Self::Delete, Self::Update, Self::Insert];

    pub fn verb(self) -> &'static str {
        match self {
            Self::Delete => "delete",
            Self::Update => "update",
            Self::Insert => "insert",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TriggerKind {
    Trigger,
    /// One of PostgreSQL's rewrite rules.
    Rule,
    /// A trigger of SQLite that writes only to virtual tables, such as a full-text index.
    IndexUpkeep,
}

#[derive(Clone, Debug)]
pub(crate) struct Trigger {
    pub kind: TriggerKind,
    pub events: Vec<RowEvent>,
}

/// What a script that changes a table has to know of it.
#[derive(Clone, Debug)]
pub(crate) struct SqlTable {
    /// The schema, if one was named, and the table.
    pub path: Vec<SqlName>,
    pub columns: Vec<SqlName>,
    pub triggers: Vec<Trigger>,
    /// The primary key of a SQLite table `WITHOUT ROWID`. It is empty for any other.
    pub key_for_rowid: Vec<usize>,
    /// The identity columns that no update may set.
    pub fixed_columns: Vec<usize>,
    /// Its MySQL engine, if that has no transactions.
    pub engine_without_rollback: Option<String>,
    /// The foreign keys with an action that refer to it from tables that were not read.
    pub outside_actions: Vec<String>,
    /// The tables that inherit from this one, whose rows a SQL query on it sees too.
    pub children: Vec<TableId>,
    /// Whether a statement on it could reach the rows of tables that inherit from it, read or not.
    pub may_have_children: bool,
}

#[derive(Clone, Default)]
pub(crate) struct Relation {
    pub name: String,
    /// Absent where only facts and rules speak of the relation.
    pub columns: Option<Vec<String>>,
    pub types: Vec<ColumnType>,
    pub sql: Option<SqlTable>,
    pub origins: Arc<Origins>,
    /// The first input with rows or room for rows in all the columns: inserted rows go there.
    pub insertion_input: Option<usize>,
    /// The columns that a script has given new values or a new type, by their names in lower case.
    pub assigned: BTreeSet<String>,
    /// Whether an `UPDATE` or a `DELETE` has been about it.
    pub is_selected: bool,
    /// By column, the texts in it that its SQL type does not take for one of its values.
    pub misfits: BTreeMap<usize, Listing>,
    /// Whether some constraint is about it.
    pub is_constrained: bool,
    /// The rows before this number are given; later ones are candidates for insertion.
    pub given: u32,
    /// What is known of the rows that are left in a database, if any are.
    pub unfetched: Option<UnfetchedRows>,
}

/// Both are 0 unless a question has counted them.
#[derive(Clone, Copy, Default)]
pub(crate) struct UnfetchedRows {
    pub different: usize,
    pub duplicates: usize,
}

impl Relation {
    pub fn column_names(&self) -> Vec<String> {
        (0..self.types.len())
            .map(|column| self.column_name(column))
            .collect()
    }

    /// The column's name, or its position from 1.
    pub fn column_name(&self, column: usize) -> String {
        self.columns
            .as_ref()
            .map_or_else(|| (column + 1).to_string(), |names| names[column].clone())
    }

    /// The number of different given rows, wherever they are.
    pub fn row_count(&self) -> usize {
        self.given as usize + self.unfetched.map_or(0, |rows| rows.different)
    }

    /// The number of given rows with their duplicates.
    pub fn rows_read(&self) -> usize {
        self.row_count()
            + self.origins.dropped.len()
            + self.unfetched.map_or(0, |rows| rows.duplicates)
    }

    pub fn schema(&self) -> Schema {
        Schema {
            name: self.name.clone(),
            columns: self.column_names(),
            rows: self.row_count(),
        }
    }
}
