//! The rows of one table as a question sees them, with indexes that are built when first read.

mod added_rows;
mod lookups;
mod order;

use std::sync::OnceLock;

use hashbrown::HashMap;

use self::added_rows::AddedRows;
use super::index::{Index, KeyedRows};
use crate::base::{BATCH, threshold};
use crate::table::{Cell, Column, RowCells, Span, Table};

/// An index of one table.
#[derive(Clone, Copy, Debug)]
pub(crate) struct IndexId(usize);

impl KeyedRows for Table {
    fn len(&self) -> u32 {
        Self::len(self)
    }

    #[inline]
    fn cell(&self, row: u32, column: usize) -> Cell {
        Self::cell(self, row, column)
    }

    fn gather(&self, column: usize, rows: &[u32]) -> Vec<Cell> {
        Self::gather(self, column, rows)
    }

    fn span(&self, column: usize) -> Span {
        Self::span(self, column)
    }
}

/// The given rows, which all questions share, and after them those that one question has added.
pub(crate) struct IndexedTable {
    given: Table,
    added: AddedRows,
    pub(crate) may_index_densely: bool,
    indexes: Vec<TableIndex>,
    /// On the columns where a given row has a value. If the others were left unread, it is often that of a key.
    filled_columns: IndexId,
}

impl IndexedTable {
    pub(crate) const WHOLE_ROW: IndexId = IndexId(0);

    pub(crate) fn new(given: Table, may_index_densely: bool) -> Self {
        let added = AddedRows {
            arity: given.arity(),
            len: 0,
            cells: Vec::new(),
        };
        let mut table = Self {
            given,
            added,
            may_index_densely,
            indexes: Vec::new(),
            filled_columns: Self::WHOLE_ROW,
        };
        table.index_on(&Vec::from_iter(0..table.arity()));
        let filled = (0..table.arity()).filter(|&column| table.given.span(column).has_values());
        table.filled_columns = table.index_on(&Vec::from_iter(filled));
        table
    }

    pub fn arity(&self) -> usize {
        self.added.arity
    }

    pub fn len(&self) -> u32 {
        self.given.len() + self.added.len
    }

    pub(crate) fn given(&self) -> &Table {
        &self.given
    }

    #[inline(always)]
    pub fn cell(&self, row: u32, column: usize) -> Cell {
        match row.checked_sub(self.given.len()) {
            None => self.given.cell(row, column),
            Some(added) => self.added.cell(added, column),
        }
    }

    #[inline]
    pub fn row(&self, row: u32) -> RowCells {
        match row.checked_sub(self.given.len()) {
            None => self.given.row(row),
            Some(added) => RowCells::from_slice(self.added.row(added)),
        }
    }

    pub fn rows(&self) -> impl Iterator<Item = RowCells> {
        (0..self.len()).map(|row| self.row(row))
    }

    pub fn column(&self, column: usize) -> impl Iterator<Item = Cell> {
        self.given.column(column).chain(self.added.column(column))
    }

    pub fn span(&self, column: usize) -> Span {
        self.added
            .column(column)
            .fold(self.given.span(column), Span::with)
    }

    /// The cells of these rows in one column.
    pub fn gather(&self, column: usize, rows: &[u32]) -> Vec<Cell> {
        if self.added.len == 0 || rows.iter().all(|&row| row < self.given.len()) {
            self.given.gather(column, rows)
        } else {
            rows.iter().map(|&row| self.cell(row, column)).collect()
        }
    }

    /// A table of these columns of these rows.
    pub fn select(&self, columns: &[usize], rows: &[u32]) -> Table {
        let selected = |&column: &usize| {
            let mut cells = Column::default();
            for batch in rows.chunks(threshold(BATCH)) {
                cells.extend(&self.gather(column, batch));
            }
            cells
        };
        Table::of_columns(rows.len() as u32, columns.iter().map(selected).collect())
    }

    /// False only if no row has a null in the column. It reads no row.
    pub(crate) fn may_have_null(&self, column: usize) -> bool {
        self.added.len > 0 || self.given.span(column).has_null()
    }

    /// As `may_have_null`, for anything else. A column that was left unread has nothing else.
    pub(crate) fn may_have_value(&self, column: usize) -> bool {
        self.added.len > 0 || self.given.span(column).has_values()
    }
}

pub(super) struct TableIndex {
    columns: Vec<usize>,
    of_given: OnceLock<Index>,
    of_added: OnceLock<Index>,
    /// The given rows of some keys, in their order.
    expected: HashMap<RowCells, Vec<u32>>,
}
