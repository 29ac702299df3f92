//! Tells which row of a repaired table stands for which given one, where no list of changes does.

use hashbrown::{HashMap, HashSet};

use crate::table::{Cell, RowCells};

/// How many rows with one of a row's values are compared with it.
const MAX_COMPARED: usize = 200;

fn differences(left: &[Cell], right: &[Cell]) -> usize {
    left.iter()
        .zip(right)
        .filter(|(left, right)| left != right)
        .count()
}

/// The ways to pair the rows, from the one that changes the fewest cells on. Each has, for each given
/// row, the position of the repaired one.
pub(super) fn alignments(given: &[RowCells], repaired: &[RowCells]) -> Vec<Vec<Option<usize>>> {
    let cost = |pairs: &Vec<Option<usize>>| {
        let mut sum = 0;
        for (row, partner) in given.iter().zip(pairs) {
            sum += partner.map_or(row.len() + 1, |other| differences(row, &repaired[other]));
        }
        sum
    };
    let alike = by_values(given, repaired);
    if given.len() == repaired.len() {
        let in_order: Vec<Option<usize>> = (0..given.len()).map(Some).collect();
        return if cost(&alike) < cost(&in_order) {
            vec![alike, in_order]
        } else if alike.contains(&None) {
            vec![in_order, alike]
        } else {
            vec![in_order]
        };
    }
    // A row that shares no value with any given one may still be one of them, with all its cells changed.
    let taken: HashSet<usize> = alike.iter().flatten().copied().collect();
    let mut unpaired = (0..repaired.len()).filter(|position| !taken.contains(position));
    let completed = alike
        .iter()
        .map(|partner| partner.or_else(|| unpaired.next()))
        .collect();
    let mut all = vec![alike, completed];
    all.dedup();
    all
}

/// For each given row, the position of an identical one while any is left.
pub(super) fn identical_pairs(given: &[RowCells], repaired: &[RowCells]) -> Vec<Option<usize>> {
    let mut identical = HashMap::<&[Cell], Vec<usize>>::new();
    for (position, row) in repaired.iter().enumerate().rev() {
        identical.entry(row).or_default().push(position);
    }
    given
        .iter()
        .map(|row| identical.get_mut(&row[..])?.pop())
        .collect()
}

/// Identical rows pair first, and then the others that share a value, the most alike first.
fn by_values(given: &[RowCells], repaired: &[RowCells]) -> Vec<Option<usize>> {
    let mut partners = identical_pairs(given, repaired);
    let mut is_free = vec![true; repaired.len()];
    for &partner in partners.iter().flatten() {
        is_free[partner] = false;
    }
    let mut with_value = HashMap::<(usize, Cell), Vec<usize>>::new();
    for (position, row) in repaired
        .iter()
        .enumerate()
        .filter(|&(position, _)| is_free[position])
    {
        for (column, &cell) in row.iter().enumerate() {
            with_value.entry((column, cell)).or_default().push(position);
        }
    }
    let mut pairs = Vec::new();
    for (own, row) in given
        .iter()
        .enumerate()
        .filter(|&(own, _)| partners[own].is_none())
    {
        let sharing = row
            .iter()
            .enumerate()
            .filter_map(|(column, &cell)| with_value.get(&(column, cell)))
            .flat_map(|rows| rows.iter().take(MAX_COMPARED));
        let mut near = Vec::new();
        for &other in sharing {
            let distance = differences(row, &repaired[other]);
            near.push((distance, own.abs_diff(other), own, other));
        }
        near.sort_unstable();
        near.dedup();
        pairs.extend(near.into_iter().take(MAX_COMPARED / 10));
    }
    pairs.sort_unstable();
    for (.., own, other) in pairs {
        if partners[own].is_none() && std::mem::take(&mut is_free[other]) {
            partners[own] = Some(other);
        }
    }
    partners
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_changed_row_is_found_after_a_deleted_one() {
        let given = [[1, 10], [1, 11], [2, 20], [3, 30]].map(|row| row.map(Cell::from));
        let repaired = [[1, 10], [2, 21], [3, 30]].map(|row| row.map(Cell::from));
        assert_eq!(
            alignments(
                &given.each_ref().map(|row| RowCells::from_slice(row)),
                &repaired.each_ref().map(|row| RowCells::from_slice(row))
            ),
            [[Some(0), None, Some(1), Some(2)]]
        );
    }
}
