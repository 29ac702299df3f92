//! The relations and their rows.

use std::cmp::Ordering;

use super::{Cell, Dictionary, Relation, Repair, Row, RunContext, SqlDialect, Table, Tuning};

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

#[derive(Default)]
pub(crate) struct Database {
    pub dictionary: Dictionary,
    pub relations: Vec<Relation>,
    pub tables: Vec<Table>,
    /// That of the first input that has one of its own.
    pub dialect: SqlDialect,
    pub tuning: Tuning,
    pub context: RunContext,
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
        self.context = RunContext::new(self.tuning.clone(), None);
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

    /// The repair that deletes the given rows among these, and inserts the others.
    pub fn repair(&self, changes: impl IntoIterator<Item = RowRef>) -> Repair {
        let (delete, insert): (Vec<RowRef>, Vec<RowRef>) = changes.into_iter().partition(|&row| self.is_given(row));
        Repair { delete: self.sorted_rows(delete), insert: self.sorted_rows(insert) }
    }
}
