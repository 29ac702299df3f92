//! Keys and unique columns. Many columns are unique by chance, so a name or a place must speak for one too.

use std::collections::BTreeMap;

use hashbrown::HashSet;

use super::declared::Declared;
use super::finding::{Finding, Strength, spelled};
use super::profile::{TableProfile, pairs_of};
use super::{Suggestion, doubt_about};
use crate::base::counted;
use crate::ir::Attribute;

/// With fewer rows, only a column that is called as a key counts as one.
const MIN_ROWS: usize = 20;
/// Pairs are sought among this many columns.
const MAX_PAIRED: usize = 8;
/// Two columns are not unique by chance if so many pairs of rows would then agree on them.
const TELLING_COLLISIONS: f64 = 20.0;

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

/// The rows that repeat the values of an earlier one, and those with a null. It stops counting past `most`.
fn exceptions(table: &TableProfile, columns: &[usize], most: usize) -> (usize, usize) {
    let copies = table.relation.origins.repeated.len();
    let &[first, second] = columns else {
        let own = &table.columns[columns[0]];
        return (own.repeats() + copies, table.rows - own.filled);
    };
    let (mut seen, mut repeats, mut nulls) = (HashSet::new(), copies, 0);
    for pair in table.pairs([first, second]) {
        match pair {
            Some(pair) => repeats += usize::from(!seen.insert(pair)),
            None => nulls += 1,
        }
        if repeats + nulls > most {
            break;
        }
    }
    (repeats, nulls)
}

/// Two columns that are unique together, the pair with the fewest exceptions.
///
/// Either chance would have made many rows agree on them or, with `may_go_by_names`, they identify
/// or refer to something, as in a table that links two others.
fn pair_key(table: &TableProfile, known: &Declared, may_go_by_names: bool) -> Option<[usize; 2]> {
    let is_reference = |column: usize| known.references.contains(&(table.id, column));
    let is_telling =
        |column: usize| is_reference(column) || table.columns[column].name.is_identifier();
    let is_repeated = |column: usize| 2 * table.columns[column].counts.len() <= table.rows;
    let columns = (0..table.columns.len()).filter(|&column| is_telling(column) || column < 4);
    let mut best = None;
    let mut most = table.rows / 50;
    for pair in pairs_of(&Vec::from_iter(columns.take(MAX_PAIRED))) {
        let are_repeated = table.rows >= MIN_ROWS && pair.into_iter().all(is_repeated);
        let is_named = pair.into_iter().all(is_reference)
            || are_repeated
                && pair.into_iter().any(is_telling)
                && pair
                    .into_iter()
                    .all(|column| is_telling(column) || column < 2);
        let [first, second] = pair.map(|column| table.columns[column].collision_chance());
        let by_chance = first * second * (table.rows as f64).powi(2) / 2.0;
        let allowed = if may_go_by_names && is_named {
            most
        } else if are_repeated && by_chance >= TELLING_COLLISIONS {
            most.min((by_chance / TELLING_COLLISIONS) as usize)
        } else {
            continue;
        };
        let (repeats, nulls) = exceptions(table, &pair, allowed);
        if repeats + nulls <= allowed {
            best = Some(pair);
            let Some(fewer) = (repeats + nulls).checked_sub(1) else {
                break;
            };
            most = fewer;
        }
    }
    best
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
        _ => pair_key(table, known, true)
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
    // Beside a key of one column, the rows may have a natural one.
    if key.as_ref().is_none_or(|key| key.len() == 1) {
        let pair = pair_key(table, known, false);
        chosen.splice(..0, pair.map(|pair| (pair.to_vec(), false)));
    }
    chosen.retain(|(columns, _)| {
        !known.keys.iter().any(|(own, declared)| {
            *own == table.id
                && !declared.is_empty()
                && declared.iter().all(|column| columns.contains(column))
        })
    });
    let mut findings = Vec::new();
    for (columns, is_key) in chosen.into_iter().rev() {
        let (repeats, nulls) = exceptions(table, &columns, usize::MAX);
        let is_named = columns.iter().all(|&column| {
            table.columns[column].name.is_identifier() || table.columns[column].name.is_handle()
        });
        let different =
            (table.rows + table.relation.origins.repeated.len()).saturating_sub(nulls + repeats);
        let exceptions = repeats + if is_key { nulls } else { 0 };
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
                exceptions,
                doubt: doubt_about(exceptions),
            },
        });
        if is_key {
            let attributes = columns.iter().map(|&column| (table.id, column));
            known.not_nulls.extend(attributes);
        }
        known.keys.push((table.id, columns));
    }
    findings
}
