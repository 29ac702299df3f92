//! How many rows the loops over columns take at a time.

use std::ops::Range;

use super::threshold;

/// The cells of this many rows stay in the processor's cache.
pub(crate) const BATCH: usize = 1 << 11;

/// The row numbers of a range, a batch at a time.
pub(crate) fn batches(rows: Range<u32>) -> impl Iterator<Item = Vec<u32>> {
    rows.clone().step_by(threshold(BATCH)).map(move |start| {
        Vec::from_iter(start..rows.end.min(start.saturating_add(threshold(BATCH) as u32)))
    })
}
