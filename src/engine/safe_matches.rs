//! What a database has computed of the matches that no repair changes.

use std::sync::Arc;

use hashbrown::HashSet;

use crate::ir::{Attribute, Slot};
use crate::table::{RowCells, Table};

/// How a database gives its part of an aggregate: as a count, and then as this.
#[derive(Clone, Copy)]
pub(crate) enum PartialValue {
    /// Only the count matters.
    Nothing,
    /// With the digits after its point, unless it is one of integers.
    Sum(Option<u8>),
    /// The least or the greatest cell of this column.
    Extreme(Attribute),
}

/// The matches of one `SELECT` that have only safe rows.
pub(crate) struct SafeMatches {
    /// For each group: its cells in `columns`, its number of matches, and two cells for each partial aggregate.
    pub groups: Table,
    pub columns: Vec<(Slot, Attribute)>,
    /// For each aggregate that is no key. None where the database has not computed it.
    pub partials: Vec<Option<PartialValue>>,
    /// The positions of the conditions that the database has not tested.
    pub untested: Vec<usize>,
    /// For each relation, the given rows that are not safe.
    pub in_doubt: Arc<[HashSet<RowCells>]>,
}
