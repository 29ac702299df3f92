//! The values that the given rows offer for the right side of a dependency.

use hashbrown::HashMap;

use crate::base::Lists;
use crate::engine::{Workspace, key_numbers};
use crate::ir::{Attribute, RowPreferences};

/// One value of the right side, for one value of the left.
#[derive(Clone, Copy)]
pub(super) struct ValueOption {
    /// The first row that has it.
    pub row: u32,
    /// How many rows have it.
    pub votes: usize,
    /// Its number among the pairs of values.
    number: u32,
    pub has_kept_row: bool,
    /// Whether `keep` and the priorities leave it.
    pub is_preferred: bool,
}

/// For each value of the left side, its options. Nulls on either side give none.
pub(super) fn options_by_key(
    (relation, column): Attribute,
    key: &[usize],
    copies: &HashMap<u32, usize>,
    preferences: &RowPreferences,
    workspace: &Workspace,
) -> Lists<ValueOption> {
    let table = &workspace.tables[relation];
    let columns = [key, &[column]].concat();
    let rows = Vec::from_iter(0..table.given().len());
    let (numbers, count) = key_numbers(table, &columns, &rows);
    let mut options = Vec::with_capacity(count);
    for (&row, &number) in rows.iter().zip(&numbers) {
        if number as usize == options.len() {
            options.push(ValueOption {
                row,
                votes: 0,
                number,
                has_kept_row: false,
                is_preferred: true,
            });
        }
        options[number as usize].votes += 1;
    }
    for (&row, &count) in copies {
        options[numbers[row as usize] as usize].votes += count - 1;
    }
    for kept in preferences
        .kept
        .iter()
        .filter(|row| row.table() == relation)
    {
        options[numbers[kept.row as usize] as usize].has_kept_row = true;
    }
    let mut best_rows = Vec::new();
    for ranking in preferences.rankings_of(relation) {
        let mut best = Vec::from_iter(options.iter().map(|option| option.row));
        for (&row, &number) in rows.iter().zip(&numbers) {
            if ranking
                .compare(row, best[number as usize], &workspace.loaded)
                .is_lt()
            {
                best[number as usize] = row;
            }
        }
        best_rows.push((ranking, best));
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
        let mut own = Vec::from_iter(positions.iter().map(|&position| options[position as usize]));
        let is_any_kept = own.iter().any(|option| option.has_kept_row);
        for option in &mut own {
            option.is_preferred = option.has_kept_row || !is_any_kept;
        }
        for (ranking, best) in &best_rows {
            let compare = |left: &ValueOption, right: &ValueOption| {
                ranking.compare(
                    best[left.number as usize],
                    best[right.number as usize],
                    &workspace.loaded,
                )
            };
            let leader = own
                .iter()
                .copied()
                .filter(|option| option.is_preferred)
                .min_by(compare);
            for option in &mut own {
                option.is_preferred &=
                    leader.is_some_and(|leader| compare(option, &leader).is_eq());
            }
        }
        by_key.push(own);
    }
    by_key
}
