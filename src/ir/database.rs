//! The relations and their rows.

use std::cmp::Ordering;

use super::tuning::Budget;
use super::{Cell, ColumnType, Dictionary, Origins, Row, SqlDialect, Table, Tuning};

/// A relation's position in the database; a query's own predicates come after them.
pub(crate) type TableId = usize;

/// A relation and one of its columns.
pub(crate) type Attribute = (TableId, usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct RowRef {
    table: u32,
    pub row: u32,
}

impl RowRef {
    pub fn new(table: TableId, row: u32) -> Self {
        Self { table: table as u32, row }
    }

    pub fn table(self) -> TableId {
        self.table as TableId
    }
}

/// Relation and column names match without regard to case.
pub(crate) fn same_name(left: &str, right: &str) -> bool {
    left.chars().flat_map(char::to_lowercase).eq(right.chars().flat_map(char::to_lowercase))
}

/// A name in a database. One that is not quoted is left to the database to fold.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct SqlName {
    pub text: String,
    pub is_quoted: bool,
}

/// What a script that changes a table has to know of it.
#[derive(Clone, Debug)]
pub(crate) struct SqlTable {
    /// The schema, if one was named, and the table.
    pub path: Vec<SqlName>,
    pub columns: Vec<SqlName>,
    pub has_triggers: bool,
    /// The tables that inherit from this one, whose rows a SQL query on it sees too.
    pub heirs: Vec<TableId>,
}

#[derive(Default)]
pub(crate) struct Relation {
    pub name: String,
    /// Absent where only facts and rules speak of the relation.
    pub columns: Option<Vec<String>>,
    pub types: Vec<ColumnType>,
    pub sql: Option<SqlTable>,
    pub origins: Origins,
    /// The first input with rows or room for rows in all the columns: inserted rows go there.
    pub insertion_input: Option<usize>,
    /// The rows before this number are the user's; later ones are candidates for insertion.
    pub given: u32,
    /// The rows that one input holds more than once.
    pub repeated: Vec<u32>,
}

#[derive(Default)]
pub(crate) struct Database {
    pub dictionary: Dictionary,
    pub relations: Vec<Relation>,
    pub tables: Vec<Table>,
    /// That of the first input that has one of its own.
    pub dialect: SqlDialect,
    pub tuning: Tuning,
    pub budget: Budget,
    /// Whether only the columns that the query needs were read.
    pub is_projected: bool,
}

impl Database {
    pub fn cells(&self, row: RowRef) -> &[Cell] {
        self.tables[row.table()].row(row.row)
    }

    /// Whether the row is one of the user's.
    pub fn is_given(&self, row: RowRef) -> bool {
        row.row < self.relations[row.table()].given
    }

    pub fn given_rows(&self) -> impl Iterator<Item = RowRef> {
        let rows_of =
            |(table, relation): (TableId, &Relation)| (0..relation.given).map(move |row| RowRef::new(table, row));
        self.relations.iter().enumerate().flat_map(rows_of)
    }

    /// Forgets candidates and derived tables, so that each command starts from the user's rows.
    pub fn reset(&mut self) {
        self.budget = Budget::new(self.tuning.most_size);
        self.tables.truncate(self.relations.len());
        for (table, relation) in self.tables.iter_mut().zip(&self.relations) {
            table.truncate(relation.given);
        }
    }

    pub fn row(&self, row: RowRef) -> Row {
        Row { relation: self.relations[row.table()].name.clone(), values: self.dictionary.values(self.cells(row)) }
    }

    /// The order of `Row`.
    pub fn compare(&self, left: RowRef, right: RowRef) -> Ordering {
        if left.table == right.table {
            self.dictionary.compare_rows(self.cells(left), self.cells(right))
        } else {
            self.relations[left.table()].name.cmp(&self.relations[right.table()].name)
        }
    }

    pub fn sorted_rows(&self, rows: impl IntoIterator<Item = RowRef>) -> Vec<Row> {
        let mut rows: Vec<RowRef> = rows.into_iter().collect();
        rows.sort_unstable_by(|&left, &right| self.compare(left, right));
        rows.into_iter().map(|row| self.row(row)).collect()
    }

    pub fn column_names(&self, table: TableId) -> Vec<String> {
        (0..self.relations[table].types.len()).map(|column| self.column_name(table, column)).collect()
    }

    /// The column's name, or its position from 1.
    pub fn column_name(&self, table: TableId, column: usize) -> String {
        self.relations[table].columns.as_ref().map_or_else(|| (column + 1).to_string(), |names| names[column].clone())
    }
}
