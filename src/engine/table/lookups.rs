//! Finds the rows of a table by their keys, and keeps the indexes for that.

use std::sync::OnceLock;

use hashbrown::HashMap;

use super::{IndexId, IndexedTable, TableIndex};
use crate::base::{batches, threshold};
use crate::engine::index::{Index, KeyedRows, NO_ROW};
use crate::engine::{CellFilter, keep_where};
use crate::table::{Cell, RowCells};

/// The rows with this key, latest first. The index is not asked for before the first of them is.
#[inline]
fn rows_with<'t>(
    rows: &'t impl KeyedRows,
    index: impl Fn() -> &'t Index,
    key: impl Iterator<Item = Cell> + Clone,
) -> impl Iterator<Item = u32> {
    let mut last = None;
    std::iter::from_fn(move || {
        let index = (rows.len() > 0).then(&index)?;
        let row = last.map_or_else(
            || index.latest(rows, key.clone()),
            |last| index.earlier(last),
        );
        last = Some(row);
        (row != NO_ROW).then_some(row)
    })
}

impl IndexedTable {
    #[inline]
    pub fn find(&self, cells: &[Cell]) -> Option<u32> {
        let (id, key) = (Self::WHOLE_ROW, cells.iter().copied());
        if self.added.len > 0
            && let row = self.added_index(id).latest(&self.added, key.clone())
            && row != NO_ROW
        {
            return Some(self.given.len() + row);
        }
        (self.given.len() > 0).then(|| self.find_given(cells))?
    }

    fn find_given(&self, cells: &[Cell]) -> Option<u32> {
        // A new row has nulls where few tables have any, which spares their index.
        let may_be_given = cells.iter().enumerate().all(|(column, cell)| {
            let span = self.given.span(column);
            if cell.is_null() {
                span.has_null()
            } else {
                span.has_values()
            }
        });
        let columns = &self.indexes[self.filled_columns.0].columns;
        let key = columns.iter().map(|&column| cells[column]);
        may_be_given
            .then(|| {
                self.given_index(self.filled_columns)
                    .latest(&self.given, key)
            })
            .filter(|&row| row != NO_ROW)
    }

    /// Builds the index of the given rows now, unless it may never be read.
    pub(crate) fn prepare_index(&self, id: IndexId) {
        if self.indexes[id.0].expected.is_empty() {
            self.given_index(id);
        }
    }

    /// The number of the row with these cells, which is added if it is not there.
    pub fn insert(&mut self, cells: &[Cell]) -> u32 {
        if let Some(row) = self.find(cells) {
            return row;
        }
        self.added.cells.extend_from_slice(cells);
        self.added.len += 1;
        for index in self
            .indexes
            .iter_mut()
            .filter_map(|index| index.of_added.get_mut())
        {
            index.extend(&self.added, self.may_index_densely);
        }
        self.len() - 1
    }

    /// Adds the rows with these cells, end to end, whether or not they are there.
    pub(crate) fn append(&mut self, mut cells: Vec<Cell>) {
        self.added.len += (cells.len() / self.arity()) as u32;
        if self.added.cells.is_empty() {
            self.added.cells = cells;
        } else {
            self.added.cells.append(&mut cells);
        }
        for index in &mut self.indexes {
            index.of_added.take();
        }
    }

    pub(crate) fn is_indexed_on(&self, columns: &[usize]) -> bool {
        self.indexes.iter().any(|index| {
            index.columns == columns && index.of_given.get().or(index.of_added.get()).is_some()
        })
    }

    /// As `insert` for each of the rows. Looking them all up first lets their reads overlap.
    pub(crate) fn insert_each(&mut self, rows: &[&[Cell]]) -> Vec<u32> {
        let mut numbers = vec![NO_ROW; rows.len()];
        if self.added.len > 0 && rows.len() > 8 {
            let keys: Vec<Vec<Cell>> = (0..self.arity())
                .map(|column| rows.iter().map(|row| row[column]).collect())
                .collect();
            numbers =
                self.added_index(Self::WHOLE_ROW)
                    .latest_of_each(&self.added, &keys, rows.len());
        }
        for (number, row) in numbers.iter_mut().zip(rows) {
            *number = if *number == NO_ROW {
                self.insert(row)
            } else {
                self.given.len() + *number
            };
        }
        numbers
    }

    /// Finds the given rows of these keys in one pass. If no other key is looked up, that spares the index of all rows.
    pub(crate) fn expect_keys(
        &mut self,
        id: IndexId,
        keys: impl ExactSizeIterator<Item = RowCells>,
    ) {
        const MIN_ROWS_PER_KEY: usize = 64;
        let TableIndex {
            columns,
            of_given,
            expected,
            ..
        } = &mut self.indexes[id.0];
        let (Some(&first), None) = (columns.first(), of_given.get()) else {
            return;
        };
        if keys.len() == 0 || threshold(MIN_ROWS_PER_KEY) * keys.len() > self.given.len() as usize {
            return;
        }
        *expected = keys.map(|key| (key, Vec::new())).collect();
        let mut filter = CellFilter::new(self.given.span(first), expected.len());
        filter.extend(expected.keys().map(|key| key[0]).collect());
        for mut rows in batches(0..self.given.len()) {
            let cells = self.given.gather(first, &rows);
            keep_where(&mut rows, filter.may_contain(cells));
            for row in rows {
                let key: RowCells = columns
                    .iter()
                    .map(|&column| self.given.cell(row, column))
                    .collect();
                if let Some(rows) = expected.get_mut(&key) {
                    rows.push(row);
                }
            }
        }
    }

    /// Takes over the indexes that another question has built on the same given rows.
    pub(crate) fn adopt_indexes(&mut self, other: Self) {
        for TableIndex {
            columns, of_given, ..
        } in other.indexes
        {
            if let Some(index) = of_given.into_inner() {
                let id = self.index_on(&columns);
                self.indexes[id.0].of_given = index.into();
            }
        }
    }

    /// Frees the indexes of many given rows. One that is read again is built again.
    pub(crate) fn forget_large_indexes(&mut self) {
        if self.given.len() <= threshold(1 << 19) {
            return;
        }
        for index in &mut self.indexes {
            index.of_given.take();
            index.expected = HashMap::new();
        }
    }

    /// An index on these columns. It costs nothing until it is read.
    pub(crate) fn index_on(&mut self, columns: &[usize]) -> IndexId {
        let known = self
            .indexes
            .iter()
            .position(|index| index.columns == columns);
        IndexId(known.unwrap_or_else(|| {
            self.indexes.push(TableIndex {
                columns: columns.into(),
                of_given: OnceLock::new(),
                of_added: OnceLock::new(),
                expected: HashMap::new(),
            });
            self.indexes.len() - 1
        }))
    }

    /// The rows with this key, latest first.
    pub(crate) fn lookup<Key>(
        &self,
        id: IndexId,
        key: Key,
    ) -> impl Iterator<Item = u32> + use<'_, Key>
    where
        Key: Iterator<Item = Cell> + Clone,
    {
        let expected = &self.indexes[id.0].expected;
        let known = (!expected.is_empty())
            .then(|| expected.get(&key.clone().collect::<RowCells>()))
            .flatten();
        let by_index =
            self.given_with(id, key.clone())
                .take(if known.is_some() { 0 } else { usize::MAX });
        self.added_with(id, key)
            .chain(known.into_iter().flatten().rev().copied())
            .chain(by_index)
    }

    /// As `lookup`, among the given rows. Nothing is looked up before it is asked for.
    #[inline]
    pub(crate) fn given_with<Key>(
        &self,
        id: IndexId,
        key: Key,
    ) -> impl Iterator<Item = u32> + use<'_, Key>
    where
        Key: Iterator<Item = Cell> + Clone,
    {
        rows_with(&self.given, move || self.given_index(id), key)
    }

    /// As `given_with`, among the added rows.
    #[inline]
    pub(crate) fn added_with<Key>(
        &self,
        id: IndexId,
        key: Key,
    ) -> impl Iterator<Item = u32> + use<'_, Key>
    where
        Key: Iterator<Item = Cell> + Clone,
    {
        rows_with(&self.added, move || self.added_index(id), key).map(|row| self.given.len() + row)
    }

    /// For each of `count` keys that are given column by column, the latest given row or `NO_ROW`.
    pub(crate) fn latest_given(&self, id: IndexId, keys: &[Vec<Cell>], count: usize) -> Vec<u32> {
        self.given_index(id)
            .latest_of_each(&self.given, keys, count)
    }

    /// Visits the position of each of such keys with each row that has it, in the order of `lookup`.
    #[inline]
    pub(crate) fn lookup_each<E>(
        &self,
        id: IndexId,
        keys: &[Vec<Cell>],
        count: usize,
        mut visit: impl FnMut(u32, u32) -> Result<(), E>,
    ) -> Result<(), E> {
        let index = self.given_index(id);
        let mut given = self.latest_given(id, keys, count);
        let mut positions = Vec::from_iter(0..count as u32);
        let added = (self.added.len > 0).then(|| {
            let index = self.added_index(id);
            (index, index.latest_of_each(&self.added, keys, count))
        });
        if added.is_none() {
            // Whether a key has a row is hard to predict, so those without one go before any branch.
            keep_where(&mut positions, given.iter().map(|&row| row != NO_ROW));
            given = positions
                .iter()
                .map(|&position| given[position as usize])
                .collect();
        }
        // This loop has no branch to mispredict, so its reads overlap.
        let seconds: Vec<u32> = given.iter().map(|&row| index.earlier(row)).collect();
        for (position, (&first, &second)) in positions.into_iter().zip(given.iter().zip(&seconds)) {
            if let Some((index, latest)) = &added {
                let mut row = latest[position as usize];
                while row != NO_ROW {
                    visit(position, self.given.len() + row)?;
                    row = index.earlier(row);
                }
            }
            let (mut row, mut next) = (first, second);
            while row != NO_ROW {
                visit(position, row)?;
                (row, next) = (next, index.earlier(next));
            }
        }
        Ok(())
    }

    #[inline]
    fn given_index(&self, id: IndexId) -> &Index {
        let TableIndex {
            columns, of_given, ..
        } = &self.indexes[id.0];
        of_given.get_or_init(|| {
            Index::new(
                &self.given,
                columns,
                self.given.len(),
                self.may_index_densely,
            )
        })
    }

    #[inline]
    fn added_index(&self, id: IndexId) -> &Index {
        let TableIndex {
            columns, of_added, ..
        } = &self.indexes[id.0];
        of_added.get_or_init(|| {
            Index::new(
                &self.added,
                columns,
                self.added.len + 16,
                self.may_index_densely,
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::table::Table;

    #[test]
    fn whole_rows_are_found_whichever_columns_have_nulls() {
        let cells = [Cell::NULL, Cell::from(1), Cell::from(2)];
        let rows = Vec::from_iter((0..9).map(|number| [cells[number / 3], cells[number % 3]]));
        for subset in 0..1 << rows.len() {
            let mut given = Table::new(2);
            for number in (0..rows.len()).filter(|number| subset >> number & 1 == 1) {
                given.push(&rows[number]);
            }
            let table = IndexedTable::new(given, true);
            for row in &rows {
                let scanned = (0..table.len()).find(|&own| table.row(own)[..] == row[..]);
                assert_eq!(table.find(row), scanned, "subset {subset}");
            }
        }
    }

    #[test]
    fn lookups_find_what_a_scan_does() {
        for seed in 0..400 {
            let mut random = fastrand::Rng::with_seed(seed);
            let spread = random.choice([2, 40, 1 << 20, 1 << 40]).unwrap();
            let row = |random: &mut fastrand::Rng| {
                [spread, 4, 1000].map(|spread| match random.u8(..20) {
                    0 => Cell::NULL,
                    _ => Cell::small(random.i64(-1..spread), 0).unwrap(),
                })
            };
            let mut given = Table::new(3);
            for _ in 0..random.usize(..100) {
                given.push(&row(&mut random));
            }
            let mut table = IndexedTable::new(given, seed % 4 != 0);
            let ids = [0, 1, 2].map(|width| table.index_on(&[0, 1][..width]));
            if table.len() > 0 {
                table.expect_keys(
                    ids[2],
                    [RowCells::from_slice(&table.row(0)[..2])].into_iter(),
                );
            }
            for _ in 0..100 {
                let new = row(&mut random);
                let old = table.insert(&row(&mut random)) / 2;
                for (key, (width, id)) in [&new[..], &table.row(old)]
                    .into_iter()
                    .flat_map(|key| [key; 3])
                    .zip(ids.into_iter().enumerate().cycle())
                {
                    let key = &key[..width];
                    let scanned: Vec<u32> = (0..table.len())
                        .rev()
                        .filter(|&row| table.row(row).starts_with(key))
                        .collect();
                    assert_eq!(
                        Vec::from_iter(table.lookup(id, key.iter().copied())),
                        scanned,
                        "seed {seed}"
                    );
                    let columns: Vec<Vec<Cell>> = key.iter().map(|&cell| vec![cell]).collect();
                    let latest_given = scanned
                        .into_iter()
                        .find(|&row| row < table.given.len())
                        .unwrap_or(NO_ROW);
                    assert_eq!(
                        table.latest_given(id, &columns, 1),
                        [latest_given],
                        "seed {seed}"
                    );
                }
            }
        }
    }
}
