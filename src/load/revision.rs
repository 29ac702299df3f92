//! Changes to the rows of a database, each with its cause, and the database that they give.

use std::collections::BTreeMap;
use std::sync::Arc;

use itertools::Itertools;
use smallvec::SmallVec;

use crate::base::{Diagnostics, Lists, Tuning};
use crate::engine::drop_duplicates;
use crate::ir::{Database, RowRef, TableId};
use crate::table::{Cell, RowCells, Table};

/// It names rows as the original does. Those that it inserts follow the given ones.
#[derive(Clone)]
pub(crate) struct Revision {
    pub original: Database,
    pub rows: BTreeMap<RowRef, RevisedRow>,
}

#[derive(Clone)]
pub(crate) struct RevisedRow {
    /// None if it is deleted.
    pub cells: Option<RowCells>,
    /// Why it is deleted or inserted.
    pub cause: Arc<str>,
    /// By column, the statement that has changed the cell and what speaks for its value.
    pub cell_causes: BTreeMap<usize, CellCause>,
}

pub(crate) type CellCause = (Arc<str>, Arc<str>);

/// The rows after the changes so far.
pub(crate) struct Revised {
    pub database: Database,
    /// For each relation that has changed, the original rows that each of its rows stands for.
    sources: BTreeMap<TableId, Lists<u32>>,
}

impl Revised {
    pub fn sources(&self, row: RowRef) -> SmallVec<[RowRef; 2]> {
        let own = [row.row];
        let rows = self
            .sources
            .get(&row.table())
            .map_or(&own[..], |sources| &sources[row.row as usize]);
        rows.iter()
            .map(|&source| RowRef::new(row.table(), source))
            .collect()
    }
}

impl Revision {
    pub fn new(original: Database) -> Self {
        Self {
            original,
            rows: BTreeMap::new(),
        }
    }

    pub fn is_given(&self, row: RowRef) -> bool {
        row.row < self.original.relations[row.table()].given
    }

    fn revised_row(&mut self, row: RowRef) -> &mut RevisedRow {
        self.rows.entry(row).or_insert_with(|| RevisedRow {
            cells: Some(self.original.tables[row.table()].row(row.row)),
            cause: Arc::default(),
            cell_causes: BTreeMap::new(),
        })
    }

    pub fn set(&mut self, row: RowRef, column: usize, cell: Cell, cause: &CellCause) {
        let own = self.revised_row(row);
        if let Some(cells) = &mut own.cells {
            cells[column] = cell;
            own.cell_causes.insert(column, cause.clone());
        }
    }

    pub fn delete(&mut self, row: RowRef, cause: &Arc<str>) {
        let own = self.revised_row(row);
        (own.cells, own.cause) = (None, Arc::clone(cause));
    }

    pub fn insert(&mut self, table: TableId, cells: RowCells, cause: &Arc<str>) -> RowRef {
        let given = self.original.relations[table].given;
        let last = self.rows_of(table).next_back().map(|(row, _)| row.row + 1);
        let row = RowRef::new(table, last.unwrap_or(0).max(given));
        self.rows.insert(
            row,
            RevisedRow {
                cells: Some(cells),
                cause: Arc::clone(cause),
                cell_causes: BTreeMap::new(),
            },
        );
        row
    }

    fn rows_of(&self, table: TableId) -> impl DoubleEndedIterator<Item = (&RowRef, &RevisedRow)> {
        self.rows
            .range(RowRef::new(table, 0)..RowRef::new(table + 1, 0))
    }

    /// Each row keeps the file and line that it was read from.
    pub fn revised(&self, tuning: &Tuning) -> Revised {
        let mut database = self.original.clone();
        database.input_names.push("a new row".into());
        let changed = Vec::from_iter(self.rows.keys().map(|row| row.table()).dedup());
        let read = Vec::from_iter(
            changed
                .iter()
                .map(|&table| self.rewrite(table, &mut database)),
        );
        drop_duplicates(
            &mut database,
            |table| changed.contains(&table),
            tuning,
            &mut Diagnostics::default(),
        );
        let mut sources = BTreeMap::new();
        for (table, read) in changed.into_iter().zip(read) {
            let relation = &database.relations[table];
            let mut pairs = Vec::from_iter(
                (0..)
                    .zip(read)
                    .map(|(at, source)| (relation.origins.final_row(at), source)),
            );
            pairs.sort_unstable();
            pairs.dedup();
            sources.insert(
                table,
                Lists::grouped(relation.given as usize, pairs.iter().copied()),
            );
        }
        Revised { database, sources }
    }

    /// Puts the relation's rows in the database, with their duplicates. Gives the original row of each.
    fn rewrite(&self, table: TableId, database: &mut Database) -> Vec<u32> {
        let (given, relation) = (
            &self.original.tables[table],
            &self.original.relations[table],
        );
        let mut changes = vec![None; given.len() as usize];
        let mut inserted = Vec::new();
        for (row, own) in self.rows_of(table) {
            match changes.get_mut(row.row as usize) {
                Some(change) => *change = Some(own),
                None => inserted.extend(own.cells.as_ref().map(|cells| (row.row, cells))),
            }
        }
        let mut rows = Table::new(given.arity());
        let (mut reads, mut sources) = (Vec::new(), Vec::new());
        for ((_, row), read) in relation.origins.read_rows(given.len()).zip(0..) {
            match changes[row as usize].map(|own| &own.cells) {
                None => rows.push(&given.row(row)),
                Some(Some(cells)) => rows.push(cells),
                Some(None) => continue,
            }
            reads.push(read);
            sources.push(row);
        }
        let mut origins = relation.origins.select(&reads);
        origins.spellings.retain(|&(read, column), _| {
            changes[sources[read as usize] as usize]
                .is_none_or(|own| !own.cell_causes.contains_key(&column))
        });
        let input = database.input_names.len() - 1;
        for (row, cells) in inserted {
            origins.note(rows.len(), input, input, None);
            rows.push(cells);
            sources.push(row);
        }
        database.relations[table].origins = Arc::new(origins);
        database.tables[table] = rows;
        sources
    }
}
