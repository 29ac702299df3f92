//! Foreign keys of one column, and of two.
//!
//! Small integers nest by chance: each quantity from 1 to 9 is also the id of a customer. So they
//! need a name that fits, while texts and scattered numbers speak for themselves.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::HashSet;

use super::Suggestion;
use super::declared::Declared;
use super::finding::{Finding, Strength, spelled};
use super::keys::KeySign;
use super::names::NameMatch;
use super::profile::{ColumnProfile, TableProfile};
use crate::base::{Result, RunContext, counted};
use crate::ir::Attribute;
use crate::table::Cell;

/// Without a name that fits, this many different values must be found.
const MIN_VALUES: usize = 5;

/// The rows of the child whose value the parent lacks, if they are no more than `most`.
fn orphans(child: &ColumnProfile, parent: &ColumnProfile, most: usize) -> Option<usize> {
    let mut lacking = child
        .counts
        .iter()
        .filter(|(value, _)| !parent.counts.contains_key(*value));
    lacking.try_fold(0, |orphans, (_, &rows)| {
        Some(orphans + rows as usize).filter(|&orphans| orphans <= most)
    })
}

/// Whether the child's values could hardly be among the parent's by chance.
fn are_telling(child: &ColumnProfile, parent: &ColumnProfile) -> bool {
    !parent.is_dense && child.counts.len() >= MIN_VALUES && child.repeats() > 0
}

pub(super) fn find(
    tables: &[TableProfile],
    keys: &BTreeMap<Attribute, KeySign>,
    known: &mut Declared,
    context: &RunContext,
) -> Result<Vec<Finding>> {
    let mut findings = Vec::new();
    for table in tables {
        for (position, child) in table
            .columns
            .iter()
            .enumerate()
            .filter(|(_, child)| child.filled > 0)
        {
            context.check_cancelled()?;
            let own = (table.id, position);
            let own_sign = keys.get(&own).copied();
            let rate = |(&key, &sign): (&Attribute, &KeySign)| {
                let parent = &tables[key.0].columns[key.1];
                let names =
                    child
                        .name
                        .refers_to(&tables[key.0].name, &parent.name, key.0 == table.id);
                // Two tables may have keys of one name. Only the name of a table says which is the parent.
                let is_backward = own_sign.is_some_and(|own| {
                    own >= KeySign::First && (own >= sign || names < NameMatch::Table)
                }) && (names < NameMatch::Table
                    || child.name.identifies(&table.name));
                let most = child.filled
                    / match names {
                        NameMatch::Nothing => 20,
                        NameMatch::Column => 5,
                        _ => 2,
                    };
                let is_plausible = key != own
                    && !is_backward
                    && (names > NameMatch::Nothing && sign > KeySign::Handle
                        || are_telling(child, parent));
                let orphans = is_plausible.then(|| orphans(child, parent, most))??;
                Some(((names, sign, child.filled - orphans), key, orphans))
            };
            let best = keys
                .iter()
                .rev()
                .filter_map(rate)
                .max_by_key(|&(rank, ..)| rank);
            let Some(((names, _, support), key, exceptions)) =
                best.filter(|_| !known.references.contains(&own))
            else {
                continue;
            };
            known.references.insert(own);
            known.with_orphans.extend((exceptions > 0).then_some(own));
            let is_named = names > NameMatch::Nothing;
            findings.push(found(
                (table, &[position]),
                (&tables[key.0], &[key.1]),
                [support, exceptions],
                is_named,
            ));
        }
    }
    Ok(findings)
}

/// The values of each row in two columns, unless one is null.
fn value_pairs<'t>(
    table: &'t TableProfile,
    columns: [usize; 2],
) -> impl Iterator<Item = [Cell; 2]> + 't {
    let values = columns.map(|column| Vec::from_iter(table.columns[column].counts.keys().copied()));
    let pairs = table.pairs(columns).flatten();
    pairs.map(move |codes| [0, 1].map(|part| values[part][codes[part] as usize]))
}

/// The column that is called as a column of the parent's key is.
fn namesake(child: &TableProfile, parent: &TableProfile, key: usize) -> Option<usize> {
    let name = &parent.columns[key].name;
    let columns = || child.columns.iter().map(|column| &column.name);
    let by_table =
        || columns().position(|own| own.refers_to(&parent.name, name, false) > NameMatch::Nothing);
    columns().position(|own| own == name).or_else(by_table)
}

/// The references to keys of two columns. Both names must fit, and four rows in five must have a parent.
pub(super) fn find_wide(
    tables: &[TableProfile],
    known: &Declared,
    context: &RunContext,
) -> Result<Vec<Finding>> {
    let mut findings = Vec::new();
    for child in tables {
        // For each two columns, the parent that most rows have; among equals the smallest.
        let mut best = BTreeMap::<BTreeSet<usize>, ((usize, usize), Finding)>::new();
        for (parent, key) in &known.keys {
            context.check_cancelled()?;
            let (parent, &[first, second]) = (&tables[*parent], &key[..]) else {
                continue;
            };
            let [Some(own_first), Some(own_second)] =
                [first, second].map(|key| namesake(child, parent, key))
            else {
                continue;
            };
            let own = [own_first, own_second];
            let columns = BTreeSet::from(own);
            let is_own = |(table, others): &(usize, Vec<usize>)| {
                *table == child.id && BTreeSet::from_iter(others.iter().copied()) == columns
            };
            // Of two tables with one key, only the smaller can be the child.
            let is_backward = known.keys.iter().any(is_own) && child.rows >= parent.rows;
            if columns.len() < 2
                || is_backward
                || known.wide_references.contains(&(child.id, columns.clone()))
            {
                continue;
            }
            let keys: HashSet<[Cell; 2]> = value_pairs(parent, [first, second]).collect();
            let (mut support, mut exceptions) = (0, 0);
            for pair in value_pairs(child, own) {
                *(if keys.contains(&pair) {
                    &mut support
                } else {
                    &mut exceptions
                }) += 1;
            }
            let rank = (exceptions, parent.rows);
            if support > 0
                && 4 * exceptions <= support
                && best.get(&columns).is_none_or(|(other, _)| rank < *other)
            {
                let finding = found((child, &own), (parent, key), [support, exceptions], true);
                best.insert(columns, (rank, finding));
            }
        }
        findings.extend(best.into_values().map(|(_, finding)| finding));
    }
    Ok(findings)
}

fn found(
    child: (&TableProfile, &[usize]),
    parent: (&TableProfile, &[usize]),
    [support, exceptions]: [usize; 2],
    is_named: bool,
) -> Finding {
    Finding {
        strength: if is_named {
            Strength::ValuesAndNames
        } else {
            Strength::Values
        },
        support,
        suggestion: Suggestion {
            statement: format!(
                "foreign key {} references {}.",
                spelled(child.0.relation, child.1),
                spelled(parent.0.relation, parent.1)
            ),
            evidence: format!(
                "{support} of {} have a parent{}",
                counted(support + exceptions, "row"),
                if is_named { ", and the names fit" } else { "" }
            ),
            exceptions,
            doubt: None,
        },
    }
}
