//! The rows of one relation, as they were loaded.

use std::sync::Arc;

use smallvec::SmallVec;

use super::{Cell, Column, Span};
use crate::base::threshold;

/// A larger table packs its cells into bits, which saves about a third of their memory.
const MAX_UNPACKED_BYTES: usize = 128 << 20;

/// The cells of one row.
pub(crate) type RowCells = SmallVec<[Cell; 8]>;

/// Rows of one arity, column by column. A clone shares them.
#[derive(Clone)]
pub(crate) struct Table {
    len: u32,
    columns: Arc<Vec<Column>>,
}

impl Table {
    pub fn new(arity: usize) -> Self {
        Self::of_columns(0, vec![Column::default(); arity])
    }

    pub fn of_columns(len: u32, columns: Vec<Column>) -> Self {
        Self {
            len,
            columns: Arc::new(columns),
        }
    }

    #[inline]
    pub fn arity(&self) -> usize {
        self.columns.len()
    }

    #[inline]
    pub fn len(&self) -> u32 {
        self.len
    }

    #[inline]
    pub fn cell(&self, row: u32, column: usize) -> Cell {
        self.columns[column].get(row)
    }

    pub fn row(&self, row: u32) -> RowCells {
        self.columns.iter().map(|column| column.get(row)).collect()
    }

    pub fn rows(&self) -> impl Iterator<Item = RowCells> {
        (0..self.len).map(|row| self.row(row))
    }

    pub fn column(&self, column: usize) -> impl Iterator<Item = Cell> + Clone {
        self.columns[column].iter()
    }

    pub fn span(&self, column: usize) -> Span {
        self.columns[column].span()
    }

    pub fn gather(&self, column: usize, rows: &[u32]) -> Vec<Cell> {
        self.columns[column].gather(rows)
    }

    pub fn set_column(&mut self, column: usize, cells: Column) {
        assert_eq!(cells.len(), self.len, "a column has a cell for each row");
        Arc::make_mut(&mut self.columns)[column] = cells;
    }

    /// Its cells are null.
    pub fn add_column(&mut self) {
        let mut column = Column::default();
        column.extend_with_nulls(self.len);
        Arc::make_mut(&mut self.columns).push(column);
    }

    pub fn remove_column(&mut self, column: usize) {
        Arc::make_mut(&mut self.columns).remove(column);
    }

    /// Adds a row without looking for duplicates.
    pub fn push(&mut self, cells: &[Cell]) {
        for (column, &cell) in Arc::make_mut(&mut self.columns).iter_mut().zip(cells) {
            column.extend(&[cell]);
        }
        self.len += 1;
    }

    /// Adds rows, given column by column. The cells that a column lacks are null.
    pub fn append(&mut self, rows: u32, columns: &[Vec<Cell>]) {
        self.len += rows;
        for (position, column) in Arc::make_mut(&mut self.columns).iter_mut().enumerate() {
            column.extend(columns.get(position).map_or(&[], Vec::as_slice));
            column.extend_with_nulls(self.len - column.len());
        }
        if self
            .columns
            .iter()
            .map(Column::unpacked_bytes)
            .sum::<usize>()
            > threshold(MAX_UNPACKED_BYTES)
        {
            for column in Arc::make_mut(&mut self.columns) {
                column.make_compact();
            }
        }
    }

    /// For when no more rows are expected soon.
    pub fn shrink_to_fit(&mut self) {
        for column in Arc::get_mut(&mut self.columns).into_iter().flatten() {
            column.shrink_packed();
        }
    }

    /// Keeps the rows for which `keep` holds, in their order.
    pub fn retain(&mut self, keep: impl Fn(u32) -> bool) {
        let kept: Vec<u32> = (0..self.len).filter(|&row| keep(row)).collect();
        for column in Arc::make_mut(&mut self.columns) {
            *column = column.select(&kept);
        }
        self.len = kept.len() as u32;
    }
}
