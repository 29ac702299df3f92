//! Keys and unique columns. Many columns are unique by chance, so a name or a place must speak for one too.

use std::collections::BTreeMap;

use hashbrown::HashSet;

use super::declared::Declared;
use super::profile::{ColumnProfile, TableProfile};
use super::{Finding, Strength, Suggestion, spelled};
use crate::ir::{Attribute, counted};

/// With fewer rows, only a column that is called as a key counts as one.
const MIN_ROWS: usize = 20;
/// Pairs are sought among this many columns.
const MAX_PAIRED: usize = 5;

/// Why a column may identify the rows of its table, from the least on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum KeySign {
    Handle,
    Identifier,
    First,
    OwnName,
    Declared,
}

/// The columns that are nearly unique, and not by chance.
pub(super) fn single_keys(
    tables: &[TableProfile],
    known: &Declared,
) -> BTreeMap<Attribute, KeySign> {
    let mut keys = BTreeMap::new();
    for table in tables {
        for (position, column) in table.columns.iter().enumerate() {
            let lacking = table.rows - column.counts.len();
            let is_large = table.rows >= MIN_ROWS;
            let is_unique = 20 * column.repeats() <= column.filled
                && 2 * column.filled > table.rows
                && !column.is_measure;
            let sign = match position {
                _ if known.is_key((table.id, position)) => KeySign::Declared,
                _ if column.name.identifies(&table.name)
                    && column.filled > 0
                    && lacking <= (table.rows / 5).max(table.rows.min(MIN_ROWS) / 3) =>
                {
                    KeySign::OwnName
                }
                0 if is_unique
                    && 20 * lacking <= table.rows
                    && (is_large || column.name.is_identifier()) =>
                {
                    KeySign::First
                }
                _ if is_unique && is_large && column.name.is_identifier() => KeySign::Identifier,
                _ if is_unique && is_large && column.name.is_handle() => KeySign::Handle,
                _ => continue,
            };
            keys.insert((table.id, position), sign);
        }
    }
    keys
}

/// The rows that repeat the values of an earlier one, and those with a null.
fn exceptions(table: &TableProfile, columns: &[usize]) -> (usize, usize) {
    let copies = table.relation.origins.repeated.len();
    let [first, second] = match columns {
        &[first, second] => [first, second].map(|column| &table.columns[column].codes),
        _ => {
            let own = &table.columns[columns[0]];
            return (own.repeats() + copies, table.rows - own.filled);
        }
    };
    let pairs = || {
        first.iter().zip(second).filter(|&(&first, &second)| {
            first != ColumnProfile::NULL && second != ColumnProfile::NULL
        })
    };
    let filled = pairs().count();
    (
        filled - pairs().collect::<HashSet<_>>().len() + copies,
        table.rows - filled,
    )
}

/// A key of two columns that identify or refer to something, as in a table that links two others.
fn pair_key(table: &TableProfile, known: &Declared) -> Option<[usize; 2]> {
    let is_reference = |column: usize| known.references.contains(&(table.id, column));
    let is_telling =
        |column: usize| is_reference(column) || table.columns[column].name.is_identifier();
    let columns: Vec<usize> = (0..table.columns.len())
        .filter(|&column| is_telling(column) || column < 2)
        .take(MAX_PAIRED)
        .collect();
    let mut pairs = columns
        .iter()
        .enumerate()
        .flat_map(|(at, &second)| columns[..at].iter().map(move |&first| [first, second]));
    pairs.find(|pair| {
        let is_link = pair.iter().all(|&column| is_reference(column));
        let is_by_chance = table.rows < MIN_ROWS
            || pair
                .iter()
                .any(|&column| 2 * table.columns[column].counts.len() > table.rows);
        pair.iter().any(|&column| is_telling(column)) && (is_link || !is_by_chance) && {
            let (repeats, nulls) = exceptions(table, pair);
            50 * (repeats + nulls) <= table.rows
        }
    })
}

/// Chooses the table's key, once the references are known, and suggests its other unique columns.
pub(super) fn settle(
    table: &TableProfile,
    keys: &BTreeMap<Attribute, KeySign>,
    known: &mut Declared,
) -> Vec<Finding> {
    let own: Vec<(usize, KeySign)> = keys
        .range((table.id, 0)..(table.id + 1, 0))
        .map(|(&(_, column), &sign)| (column, sign))
        .collect();
    let is_reference = |column: usize| known.references.contains(&(table.id, column));
    let is_full = |column: usize| {
        20 * (table.rows - table.columns[column].filled) <= table.rows.max(MIN_ROWS)
    };
    let best = own
        .iter()
        .rev()
        .filter(|&&(column, sign)| {
            sign > KeySign::Handle
                && is_full(column)
                && (!is_reference(column) || sign >= KeySign::First)
        })
        .max_by_key(|(_, sign)| *sign);
    let has_key = known.keys.iter().any(|(own, columns)| {
        *own == table.id
            && columns
                .iter()
                .all(|&column| known.not_nulls.contains(&(table.id, column)))
    });
    let key: Option<Vec<usize>> = match best {
        _ if has_key => None,
        Some(&(column, _)) if !is_reference(column) => Some(vec![column]),
        _ => pair_key(table, known)
            .map(Vec::from)
            .or(best.map(|&(column, _)| vec![column])),
    };
    let others = own.iter().filter(|&&(column, _)| {
        !is_reference(column) && key.as_ref().is_none_or(|key| !key.contains(&column))
    });
    let mut chosen: Vec<(Vec<usize>, bool)> = others
        .map(|&(column, _)| (vec![column], false))
        .chain(key.clone().map(|key| (key, true)))
        .collect();
    chosen.retain(|(columns, _)| {
        !known.keys.iter().any(|(own, declared)| {
            *own == table.id
                && !declared.is_empty()
                && declared.iter().all(|column| columns.contains(column))
        })
    });
    let mut findings = Vec::new();
    for (columns, is_key) in chosen.into_iter().rev() {
        let (repeats, nulls) = exceptions(table, &columns);
        let is_named = columns.iter().all(|&column| {
            table.columns[column].name.is_identifier() || table.columns[column].name.is_handle()
        });
        let different =
            (table.rows + table.relation.origins.repeated.len()).saturating_sub(nulls + repeats);
        findings.push(Finding {
            strength: if is_named && is_key {
                Strength::ValuesAndNames
            } else {
                Strength::Values
            },
            support: different,
            suggestion: Suggestion {
                statement: format!(
                    "{} {}.",
                    if is_key { "key" } else { "unique" },
                    spelled(table.relation, &columns)
                ),
                evidence: format!(
                    "{} in {}{}",
                    counted(different, "different value"),
                    counted(different + repeats + nulls, "row"),
                    if is_named {
                        ", and a name that fits"
                    } else {
                        ""
                    }
                ),
                exceptions: repeats + if is_key { nulls } else { 0 },
            },
        });
        known.not_nulls.extend(
            columns
                .iter()
                .filter(|_| is_key)
                .map(|&column| (table.id, column)),
        );
        known.keys.push((table.id, columns));
    }
    findings
}
