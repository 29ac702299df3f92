//! The rows that one question works on.

use std::cmp::Ordering;
use std::collections::BTreeMap;
use std::sync::Arc;

use super::{Engine, IndexedTable, SafeMatches};
use crate::base::{RunContext, Shortcut};
use crate::ir::{Database, PlanId, Query, Relation, Repair, RowLookup, RowRef, TableId};
use crate::table::{Cell, Dictionary, RowCells, Table};
use crate::value::Row;

/// A question's own view of a database: the given rows, the candidates for insertion that it has
/// found so far, and the tuples of its query. What it adds stays out of the database.
pub(crate) struct Workspace {
    pub loaded: Database,
    pub relations: Vec<Relation>,
    pub dictionary: Dictionary,
    /// A table for each relation, and then one for each predicate of the query.
    pub tables: Vec<IndexedTable>,
    pub context: RunContext,
    /// For some plans of a SQL query, what a database has found among the rows that it keeps.
    pub safe_matches: BTreeMap<PlanId, SafeMatches>,
    engine: Arc<dyn Engine>,
}

impl Workspace {
    pub fn new(database: &Database, engine: Arc<dyn Engine>, context: RunContext) -> Self {
        let is_dense = context.takes(Shortcut::DenseIndex);
        let indexed = |table: &Table| IndexedTable::new(table.clone(), is_dense);
        Self {
            loaded: database.clone(),
            relations: database.relations.clone(),
            dictionary: database.dictionary.clone(),
            tables: database.tables.iter().map(indexed).collect(),
            context,
            safe_matches: BTreeMap::new(),
            engine,
        }
    }

    /// A workspace on other rows, with the same engine, tuning and cancellation.
    pub fn on(&self, database: &Database) -> Self {
        Self::new(database, self.engine(), self.context.renewed())
    }

    pub fn forget_large_indexes(&mut self) {
        for table in &mut self.tables {
            table.forget_large_indexes();
        }
    }

    /// Takes over the indexes of another workspace on the same database.
    pub fn adopt_indexes(&mut self, other: Self) {
        for (table, other) in self.tables[..self.relations.len()]
            .iter_mut()
            .zip(other.tables)
        {
            table.adopt_indexes(other);
        }
    }

    pub fn engine(&self) -> Arc<dyn Engine> {
        Arc::clone(&self.engine)
    }

    /// Gives each predicate of the query an empty table, in place of any earlier ones.
    pub(super) fn reset_query_tables(&mut self, query: &Query) {
        let is_dense = self.context.takes(Shortcut::DenseIndex);
        self.tables.truncate(self.relations.len());
        for predicate in &query.predicates {
            self.tables
                .push(IndexedTable::new(Table::new(predicate.arity), is_dense));
        }
    }

    #[inline]
    pub fn cell(&self, row: RowRef, column: usize) -> Cell {
        self.tables[row.table()].cell(row.row, column)
    }

    #[inline]
    pub fn cells(&self, row: RowRef) -> RowCells {
        self.tables[row.table()].row(row.row)
    }

    /// Whether the row is a given one, and no candidate for insertion.
    #[inline]
    pub fn is_given(&self, row: RowRef) -> bool {
        row.row < self.relations[row.table()].given
    }

    pub fn given_rows(&self) -> impl Iterator<Item = RowRef> {
        let rows_of = |(table, relation): (TableId, &Relation)| {
            (0..relation.given).map(move |row| RowRef::new(table, row))
        };
        self.relations.iter().enumerate().flat_map(rows_of)
    }

    pub fn row(&self, row: RowRef) -> Row {
        Row {
            relation: self.relations[row.table()].name.clone(),
            values: self.dictionary.values(&self.cells(row)),
        }
    }

    /// The order of `Row`.
    pub fn compare(&self, left: RowRef, right: RowRef) -> Ordering {
        if left.table() == right.table() {
            self.tables[left.table()].compare(left.row, right.row, &self.dictionary)
        } else {
            self.relations[left.table()]
                .name
                .cmp(&self.relations[right.table()].name)
        }
    }

    pub fn sorted_rows(&self, rows: impl IntoIterator<Item = RowRef>) -> Vec<Row> {
        let mut rows: Vec<RowRef> = rows.into_iter().collect();
        rows.sort_unstable_by(|&left, &right| self.compare(left, right));
        rows.into_iter().map(|row| self.row(row)).collect()
    }

    /// The repair that deletes the given rows among these, and inserts the others.
    pub fn repair(&self, changes: impl IntoIterator<Item = RowRef>) -> Repair {
        let (delete, insert): (Vec<RowRef>, Vec<RowRef>) =
            changes.into_iter().partition(|&row| self.is_given(row));
        Repair {
            delete: self.sorted_rows(delete),
            insert: self.sorted_rows(insert),
        }
    }
}

impl RowLookup for Workspace {
    fn relations(&self) -> &[Relation] {
        &self.relations
    }

    fn row(&self, row: RowRef) -> Row {
        Self::row(self, row)
    }
}
