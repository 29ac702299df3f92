//! The rows that one question has added to a table, end to end.

use crate::engine::index::KeyedRows;
use crate::table::{Cell, Span};

pub(super) struct AddedRows {
    pub arity: usize,
    pub len: u32,
    pub cells: Vec<Cell>,
}

impl AddedRows {
    #[inline]
    pub fn row(&self, row: u32) -> &[Cell] {
        &self.cells[row as usize * self.arity..][..self.arity]
    }

    pub fn column(&self, column: usize) -> impl Iterator<Item = Cell> {
        self.cells.iter().skip(column).step_by(self.arity).copied()
    }
}

impl KeyedRows for AddedRows {
    fn len(&self) -> u32 {
        self.len
    }

    #[inline]
    fn cell(&self, row: u32, column: usize) -> Cell {
        self.cells[row as usize * self.arity + column]
    }

    fn gather(&self, column: usize, rows: &[u32]) -> Vec<Cell> {
        rows.iter().map(|&row| self.cell(row, column)).collect()
    }

    fn span(&self, column: usize) -> Span {
        self.column(column).fold(Span::EMPTY, Span::with)
    }
}
