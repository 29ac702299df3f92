//! The rows of one table as a question sees them, with indexes that are built when first read.

use std::sync::OnceLock;

use super::index::{Index, IndexId, prefetch};
use crate::ir::{Cell, Table};

/// How many rows ahead a scan fetches what it will look up.
pub(super) const LOOKAHEAD: u32 = 24;

/// The given rows, which all questions share, and after them those that one question has added.
struct ExtendedRows {
    given: Table,
    added: Vec<Cell>,
    len: u32,
}

impl ExtendedRows {
    #[inline]
    fn get(&self, row: u32) -> &[Cell] {
        match row.checked_sub(self.given.len()) {
            None => self.given.row(row),
            Some(added) => &self.added[added as usize * self.given.arity()..][..self.given.arity()],
        }
    }
}

pub(crate) struct IndexedTable {
    rows: ExtendedRows,
    may_index_densely: bool,
    indexes: Vec<(Vec<usize>, OnceLock<Index>)>,
}

impl IndexedTable {
    pub(super) const WHOLE_ROW: IndexId = IndexId(0);

    pub(super) fn new(given: Table, may_index_densely: bool) -> Self {
        let whole_row = (0..given.arity()).collect();
        Self {
            rows: ExtendedRows {
                len: given.len(),
                given,
                added: Vec::new(),
            },
            may_index_densely,
            indexes: vec![(whole_row, OnceLock::new())],
        }
    }

    pub fn arity(&self) -> usize {
        self.rows.given.arity()
    }

    pub fn len(&self) -> u32 {
        self.rows.len
    }

    #[inline]
    pub fn row(&self, row: u32) -> &[Cell] {
        self.rows.get(row)
    }

    pub fn rows(&self) -> impl Iterator<Item = &[Cell]> {
        (0..self.rows.len).map(|row| self.row(row))
    }

    pub fn column(&self, column: usize) -> impl Iterator<Item = Cell> {
        let added = self.rows.added.iter().skip(column).step_by(self.arity());
        self.rows.given.column(column).chain(added.copied())
    }

    pub fn find(&self, cells: &[Cell]) -> Option<u32> {
        self.lookup(Self::WHOLE_ROW, cells.iter().copied()).next()
    }

    /// The number of the row with these cells, which is added if it is not there.
    pub fn insert(&mut self, cells: &[Cell]) -> u32 {
        if let Some(row) = self.find(cells) {
            return row;
        }
        self.rows.added.extend_from_slice(cells);
        self.rows.len += 1;
        for (columns, index) in &mut self.indexes {
            if index.get().is_some_and(Index::is_outgrown) {
                index.take();
            }
            if let Some(index) = index.get_mut() {
                index.extend(columns, |row| self.rows.get(row));
            }
        }
        self.rows.len - 1
    }

    pub(super) fn is_indexed_on(&self, columns: &[usize]) -> bool {
        self.indexes
            .iter()
            .any(|(indexed, index)| indexed == columns && index.get().is_some())
    }

    /// An index on these columns. It costs nothing until it is read.
    pub(super) fn index_on(&mut self, columns: &[usize]) -> IndexId {
        IndexId(
            self.indexes
                .iter()
                .position(|(indexed, _)| indexed == columns)
                .unwrap_or_else(|| {
                    self.indexes.push((columns.to_vec(), OnceLock::new()));
                    self.indexes.len() - 1
                }),
        )
    }

    /// The rows with this key, latest first.
    pub(super) fn lookup<Key>(
        &self,
        id: IndexId,
        key: Key,
    ) -> impl Iterator<Item = u32> + use<'_, Key>
    where
        Key: Iterator<Item = Cell> + Clone,
    {
        let latest = self.latest(id, key);
        std::iter::successors(latest, move |&row| self.earlier(id, row))
    }

    #[inline]
    pub(super) fn latest(
        &self,
        id: IndexId,
        key: impl Iterator<Item = Cell> + Clone,
    ) -> Option<u32> {
        self.index(id)
            .latest(&self.indexes[id.0].0, key, |row| self.row(row))
    }

    /// Prefetches for two coming lookups, given the first cells of their keys. A lookup reads a
    /// slot of the index and then a row. So each key should be passed twice: first as `later`,
    /// which fetches its slot, and then as `soon`, which fetches its row.
    #[inline]
    pub(super) fn prefetch_lookups(&self, id: IndexId, soon: Cell, later: Cell) {
        let index = self.index(id);
        index.prefetch_slot(later);
        prefetch(
            index
                .prefetch_chain(soon)
                .and_then(|row| self.row(row).first()),
        );
    }

    /// The row before this one with the same key.
    #[inline]
    pub(super) fn earlier(&self, id: IndexId, row: u32) -> Option<u32> {
        self.index(id).earlier(row)
    }

    /// The rows that agree with this one on the index's columns, itself included.
    pub(super) fn peers(&self, id: IndexId, row: u32) -> impl Iterator<Item = u32> {
        let cells = self.row(row);
        self.lookup(
            id,
            self.indexes[id.0]
                .0
                .iter()
                .map(move |&column| cells[column]),
        )
    }

    /// One row of each key that several rows share.
    pub(super) fn shared_keys(&self, id: IndexId) -> impl Iterator<Item = u32> {
        let index = self.index(id);
        (0..self.rows.len).filter(|&row| {
            index
                .earlier(row)
                .is_some_and(|first| index.earlier(first).is_none())
        })
    }

    #[inline]
    fn index(&self, id: IndexId) -> &Index {
        let (columns, index) = &self.indexes[id.0];
        index.get_or_init(|| {
            let first = columns.first().filter(|_| self.may_index_densely);
            let mut index = Index::for_rows(
                self.rows.len as usize,
                first.into_iter().flat_map(|&first| self.column(first)),
            );
            for row in 0..self.rows.len {
                if let Some(&first) = first.filter(|_| row + LOOKAHEAD < self.rows.len) {
                    index.prefetch_slot(self.row(row + LOOKAHEAD)[first]);
                }
                index.extend(columns, |row| self.row(row));
            }
            index
        })
    }
}
