//! Foreign keys of one column.
//!
//! Small integers nest by chance: each quantity from 1 to 9 is also the id of a customer. So they
//! need a name that fits, while texts and scattered numbers speak for themselves.

use std::collections::BTreeMap;

use super::declared::Declared;
use super::keys::KeySign;
use super::names::NameMatch;
use super::profile::{ColumnProfile, TableProfile};
use super::{Finding, Strength, Suggestion, spelled};
use crate::ir::{Attribute, Result, RunContext, counted};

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
            findings.push(Finding {
                strength: if is_named {
                    Strength::ValuesAndNames
                } else {
                    Strength::Values
                },
                support,
                suggestion: Suggestion {
                    statement: format!(
                        "foreign key {} references {}.",
                        spelled(table.relation, &[position]),
                        spelled(tables[key.0].relation, &[key.1])
                    ),
                    evidence: format!(
                        "{support} of {} have a parent{}",
                        counted(child.filled, "row"),
                        if is_named { ", and the names fit" } else { "" }
                    ),
                    exceptions,
                },
            });
        }
    }
    Ok(findings)
}
