//! The values that the given rows offer for the right side of a dependency.

use hashbrown::HashMap;

use crate::base::Lists;
use crate::engine::{IndexedTable, key_numbers};

/// One value of the right side, for one value of the left.
#[derive(Clone, Copy)]
pub(super) struct ValueOption {
    /// The first row that has it.
    pub row: u32,
    /// How many rows have it.
    pub votes: usize,
}

/// For each value of the left side, its options. Nulls on either side give none.
pub(super) fn options_by_key(
    table: &IndexedTable,
    key: &[usize],
    column: usize,
    copies: &HashMap<u32, usize>,
) -> Lists<ValueOption> {
    let columns = [key, &[column]].concat();
    let rows = Vec::from_iter(0..table.given().len());
    let (numbers, count) = key_numbers(table, &columns, &rows);
    let mut options = Vec::with_capacity(count);
    for (&row, &number) in rows.iter().zip(&numbers) {
        if number as usize == options.len() {
            options.push(ValueOption { row, votes: 0 });
        }
        options[number as usize].votes += 1;
    }
    for (&row, &count) in copies {
        options[numbers[row as usize] as usize].votes += count - 1;
    }
    options.retain(|option| {
        columns
            .iter()
            .all(|&own| !table.cell(option.row, own).is_null())
    });

    let firsts = Vec::from_iter(options.iter().map(|option| option.row));
    let (keys, count) = key_numbers(table, key, &firsts);
    let mut by_key = Lists::with_capacity(count, options.len());
    for positions in Lists::grouped(count, keys.into_iter().zip(0..)).iter() {
        by_key.push(positions.iter().map(|&position| options[position as usize]));
    }
    by_key
}
