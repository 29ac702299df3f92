//! The rows that a question has asked its database for.

use hashbrown::HashSet;
use indexmap::IndexMap;

use crate::ir::TableId;
use crate::table::RowCells;

/// All rows of a table that have one of these keys.
pub(super) struct WantedRows {
    pub table: TableId,
    pub columns: Vec<usize>,
    pub keys: Vec<RowCells>,
    /// What messages call the first constraint or query that has asked.
    pub cause: String,
}

#[derive(Default)]
struct AskedKeys {
    all: HashSet<RowCells>,
    open: Vec<RowCells>,
    cause: String,
}

/// The keys that have been looked up, by table and columns.
#[derive(Default)]
pub(super) struct Lookups(IndexMap<(TableId, Vec<usize>), AskedKeys>);

impl Lookups {
    /// The number by which keys are added for these columns.
    pub fn on(&mut self, table: TableId, columns: &[usize], cause: &str) -> usize {
        let entry = self.0.entry((table, columns.into()));
        let number = entry.index();
        entry.or_insert_with(|| AskedKeys {
            cause: cause.into(),
            ..AskedKeys::default()
        });
        number
    }

    #[inline]
    pub fn add(&mut self, number: usize, key: RowCells) {
        let keys = &mut self.0[number];
        if keys.all.insert(key.clone()) {
            keys.open.push(key);
        }
    }

    /// The keys that are new since the last call.
    pub fn take_open(&mut self) -> Vec<WantedRows> {
        self.take_open_from(0)
    }

    /// As `take_open`, for this table and later ones.
    pub fn take_open_from(&mut self, first: TableId) -> Vec<WantedRows> {
        let open = self
            .0
            .iter_mut()
            .filter(|((table, _), keys)| *table >= first && !keys.open.is_empty());
        open.map(|((table, columns), keys)| WantedRows {
            table: *table,
            columns: columns.clone(),
            keys: std::mem::take(&mut keys.open),
            cause: keys.cause.clone(),
        })
        .collect()
    }

    /// Forgets the keys of this table and later ones, so that they are open when they are added again.
    pub fn forget_from(&mut self, first: TableId) {
        for (_, keys) in self.0.iter_mut().filter(|((table, _), _)| *table >= first) {
            keys.all.clear();
        }
    }
}
