//! Something for some of the rows of one table.

use fixedbitset::FixedBitSet;
use hashbrown::HashMap;

/// Most rows have nothing, which a bitmap tells without a miss of the cache. The items are hashed
/// while they are few, and otherwise in an array, which is faster.
#[derive(Clone)]
pub(super) struct RowMap<T> {
    rows: FixedBitSet,
    /// The length of the table, or more.
    table_len: usize,
    expected: usize,
    sparse: HashMap<u32, T>,
    dense: Vec<T>,
}

/// Whether the row was not yet in the set, which it now is.
pub(super) fn is_new_in(set: &mut FixedBitSet, row: u32) -> bool {
    if set.len() <= row as usize {
        set.grow((row as usize + 1).next_power_of_two());
    }
    !set.put(row as usize)
}

impl<T: Copy> RowMap<T> {
    pub fn new(table_len: u32) -> Self {
        Self {
            rows: FixedBitSet::new(),
            table_len: table_len as usize,
            expected: 0,
            sparse: HashMap::new(),
            dense: Vec::new(),
        }
    }

    #[inline(always)]
    pub fn get(&self, row: u32) -> Option<T> {
        self.rows.contains(row as usize).then(|| self.item(row))
    }

    /// It stands apart so that the test in `get` is small enough to be inlined.
    #[inline(never)]
    fn item(&self, row: u32) -> T {
        self.dense
            .get(row as usize)
            .copied()
            .unwrap_or_else(|| self.sparse[&row])
    }

    fn is_sparse(&self, items: usize) -> bool {
        12 * items < self.table_len
    }

    pub fn reserve(&mut self, further: usize) {
        self.expected = self.sparse.len() + further;
        if self.dense.is_empty() && self.is_sparse(self.expected) {
            self.sparse.reserve(further);
        }
    }

    pub fn insert(&mut self, row: u32, item: T) {
        is_new_in(&mut self.rows, row);
        self.table_len = self.table_len.max(row as usize + 1);
        if self.dense.is_empty() && self.is_sparse(self.expected.max(self.sparse.len())) {
            self.sparse.insert(row, item);
            return;
        }
        // The rows that have nothing get this item as a filler.
        self.dense.resize(self.table_len, item);
        if !self.sparse.is_empty() {
            for (row, item) in std::mem::take(&mut self.sparse) {
                self.dense[row as usize] = item;
            }
        }
        self.dense[row as usize] = item;
    }
}
