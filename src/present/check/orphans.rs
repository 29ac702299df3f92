//! The orphans of a reference, by the value that they miss.

use std::cmp::Reverse;

use foldhash::fast::FixedState;
use hashbrown::HashMap;
use indexmap::IndexMap;
use itertools::Itertools;

use crate::ir::{ForeignKey, RowRef};
use crate::repair::{Check, copies_of_rows};
use crate::table::RowCells;
use crate::value::Value;

/// The most pairs of a missing value and a parent whose spellings are compared.
const MAX_COMPARISONS: usize = 300_000;

pub(super) struct MissingValue {
    pub values: Vec<Value>,
    pub rows: Vec<RowRef>,
    /// The rows with their copies.
    pub count: usize,
    /// The one parent that is spelled most nearly like it, if one is near.
    pub nearest: Option<Vec<Value>>,
}

/// Those of the violations that no baseline knows, the most rows first. None unless the constraint is a broken reference.
pub(super) fn missing_values(check: &Check, constraint: usize) -> Option<Vec<MissingValue>> {
    let key = check.constraints[constraint].as_reference()?;
    let (workspace, (table, columns)) = (&check.workspace, &key.child);
    let mut by_cells = IndexMap::<RowCells, Vec<RowRef>, FixedState>::default();
    for position in check.new_positions(constraint) {
        let &[row] = &check.found[constraint][position] else {
            return None;
        };
        (row.table() == *table).then_some(())?;
        by_cells
            .entry(
                columns
                    .iter()
                    .map(|&own| workspace.cell(row, own))
                    .collect(),
            )
            .or_default()
            .push(row);
    }
    let copies = copies_of_rows(*table, &[], workspace);
    let mut missing = Vec::from_iter(by_cells.into_iter().map(|(cells, mut rows)| {
        rows.sort_unstable();
        MissingValue {
            values: workspace.dictionary.values(&cells),
            count: rows
                .iter()
                .map(|row| copies.get(&row.row).copied().unwrap_or(1))
                .sum(),
            rows,
            nearest: None,
        }
    }));
    missing.sort_by(|left, right| {
        (Reverse(left.count), &left.values).cmp(&(Reverse(right.count), &right.values))
    });
    add_nearest(&mut missing, &key, check);
    (!missing.is_empty()).then_some(missing)
}

/// The values without case, spaces and leading zeros.
fn folded(values: &[Value]) -> String {
    let one = |value: &Value| {
        let text = String::from_iter(value.to_plain().split_whitespace()).to_lowercase();
        if text.bytes().all(|byte| byte.is_ascii_digit()) {
            text.trim_start_matches('0').into()
        } else {
            text
        }
    };
    values.iter().map(one).join("\n")
}

/// One number is not taken for a misspelling of another, since each id has neighbours.
fn add_nearest(missing: &mut [MissingValue], key: &ForeignKey, check: &Check) {
    let (workspace, (table, columns)) = (&check.workspace, &key.parent);
    let has_texts = |(table, columns): &(usize, Vec<usize>)| {
        columns
            .iter()
            .any(|&own| workspace.loaded.span((*table, own)).has_texts())
    };
    // Among the rows that have been fetched, the nearest need not be.
    if missing.is_empty()
        || workspace.relations[*table].unfetched.is_some()
        || !has_texts(&key.child) && !has_texts(&key.parent)
    {
        return;
    }
    let spellings = Vec::from_iter(missing.iter().map(|own| folded(&own.values)));
    let alike = HashMap::<&str, Vec<usize>>::from_iter(
        spellings
            .iter()
            .map(String::as_str)
            .zip(0..)
            .into_group_map(),
    );
    let parents = workspace.relations[*table].given;
    let mut compared = Vec::from_iter(
        (0..missing.len()).filter(|&own| spellings[own].contains(char::is_alphabetic)),
    );
    compared.truncate(MAX_COMPARISONS / parents.max(1) as usize);
    // For each missing value the least distance so far, and the parent that has it, unless several do.
    let mut best = vec![(usize::MAX, None::<Vec<Value>>); missing.len()];
    for row in (0..parents).map(|row| RowRef::new(*table, row)) {
        let values = Vec::from_iter(
            columns
                .iter()
                .map(|&own| workspace.dictionary.value(workspace.cell(row, own))),
        );
        if values.contains(&Value::Null) {
            continue;
        }
        let spelling = folded(&values);
        let near = compared.iter().filter_map(|&own| {
            let most = (spellings[own].chars().count() / 4).min(2);
            let distance = (spelling.len().abs_diff(spellings[own].len()) <= 2 * most)
                .then(|| strsim::osa_distance(&spelling, &spellings[own]))?;
            (distance <= most).then_some((own, distance))
        });
        for (own, distance) in alike
            .get(spelling.as_str())
            .into_iter()
            .flatten()
            .map(|&own| (own, 0))
            .chain(near)
        {
            if distance < best[own].0 {
                best[own] = (distance, Some(values.clone()));
            } else if distance == best[own].0 && best[own].1.as_ref() != Some(&values) {
                best[own].1 = None;
            }
        }
    }
    for (own, (_, nearest)) in missing.iter_mut().zip(best) {
        own.nearest = nearest.filter(|nearest| *nearest != own.values);
    }
}
