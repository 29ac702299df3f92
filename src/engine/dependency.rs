//! Keys and functional dependencies, whose conflicts are found as groups and not as pairs.
//!
//! A *group* is all rows that share a key. Within it, a *class* is the rows that may stay together.
//! For `fd addr: zip -> city`, the rows `(1, 75001, paris)` and `(2, 75001, paris)` are one class,
//! and `(3, 75001, lyon)` is another. For a key, each row is a class of its own.

use super::{IndexId, IndexedTable, Workspace};
use crate::ir::{Comparison, Condition, Rule, TableId, Var};
use crate::table::Listing;

/// A member of a group. It conflicts with the members of every other class.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Member {
    /// A row number or an atom, as the group's owner says.
    pub id: u32,
    pub class: u32,
}

impl Member {
    /// The classes of a group, whose members are sorted by class.
    pub fn classes(group: &[Self]) -> impl DoubleEndedIterator<Item = &[Self]> + Clone {
        group.chunk_by(|left, right| left.class == right.class)
    }

    pub fn is_conflict(group: &[Self]) -> bool {
        group.first().map(|first| first.class) != group.last().map(|last| last.class)
    }
}

/// Rows that agree on `key`, without nulls, must agree on `dependent` where it is not null.
pub(crate) struct Dependency {
    pub table: TableId,
    pub key: Vec<usize>,
    /// None for `unique`, where any two rows conflict.
    pub dependent: Option<usize>,
    pub index: IndexId,
    /// Where a database computes the key, each row followed by its key. `key` is then empty.
    pub listed_keys: Option<Listing>,
}

impl Dependency {
    /// The dependency that a rule states, however it was written.
    pub fn of(rule: &Rule, workspace: &mut Workspace) -> Option<Self> {
        let mut stated = Self::stated_by(rule)?;
        if stated.listed_keys.is_none() {
            stated.index = workspace.tables[stated.table].index_on(&stated.key);
        }
        Some(stated)
    }

    /// As `of`, for a caller that needs no index.
    pub fn stated_by(rule: &Rule) -> Option<Self> {
        let ([first, second], []) = (&rule.body.atoms[..], &rule.head[..]) else {
            return None;
        };
        if first.table != second.table {
            return None;
        }
        let pairs = first
            .terms
            .iter()
            .zip(&second.terms)
            .map(|(left, right)| left.as_var().zip(right.as_var()));
        let pairs: Vec<(Var, Var)> = pairs.collect::<Option<_>>()?;
        let occurrences = rule.body.occurrences();
        let is_in_no_other_column = |&(left, right): &(Var, Var)| {
            occurrences[left] + occurrences[right] == if left == right { 4 } else { 2 }
        };
        if !pairs.iter().all(is_in_no_other_column) {
            return None;
        }
        if let Some(listing) = listed_keys(rule, &pairs) {
            return Some(Self {
                table: first.table,
                key: Vec::new(),
                dependent: None,
                index: IndexedTable::WHOLE_ROW,
                listed_keys: Some(listing.clone()),
            });
        }
        let column_of = |left: Var, right: Var| {
            pairs
                .iter()
                .position(|&pair| pair == (left, right) || pair == (right, left))
        };

        let is_not_null = |var: Var| rule.body.conditions.contains(&Condition::NotNull(var));
        let mut in_key: Vec<bool> = pairs
            .iter()
            .map(|&(left, right)| left == right && is_not_null(left))
            .collect();
        let mut differences = Vec::new();
        let mut not_null_columns = Vec::new();
        for condition in &rule.body.conditions {
            match condition {
                Condition::NotNull(var) => not_null_columns.push(
                    pairs
                        .iter()
                        .position(|pair| pair.0 == *var || pair.1 == *var)?,
                ),
                Condition::Compare(Comparison::Equal, left, right) => {
                    in_key[column_of(left.as_var()?, right.as_var()?)?] = true
                }
                Condition::Compare(Comparison::NotEqual, left, right) => {
                    differences.push((vec![column_of(left.as_var()?, right.as_var()?)?], false));
                }
                Condition::Differ(differing) => {
                    let columns = differing
                        .iter()
                        .map(|&(left, right)| column_of(left, right));
                    differences.push((columns.collect::<Option<_>>()?, true));
                }
                _ => return None,
            }
        }
        let [(differing, counts_null)] = &differences[..] else {
            return None;
        };
        let dependent = (!counts_null).then(|| differing[0]);
        let columns = || 0..pairs.len();
        let is_exact = columns().all(|column| in_key[column] || pairs[column].0 != pairs[column].1)
            && not_null_columns
                .iter()
                .all(|&column| in_key[column] || dependent == Some(column))
            && (dependent.is_some()
                || columns().all(|column| in_key[column] || differing.contains(&column)));
        let key: Vec<usize> = columns().filter(|&column| in_key[column]).collect();
        is_exact.then(|| Self {
            table: first.table,
            index: IndexedTable::WHOLE_ROW,
            key,
            dependent,
            listed_keys: None,
        })
    }
}

/// The listing, if the rule forbids just two different rows that it gives the same key.
fn listed_keys<'a>(rule: &'a Rule, pairs: &[(Var, Var)]) -> Option<&'a Listing> {
    let [
        Condition::Listed(listing, first),
        Condition::Listed(other, second),
        Condition::Differ(differing),
    ] = &rule.body.conditions[..]
    else {
        return None;
    };
    let (key, first) = first.split_last()?;
    let (other_key, second) = second.split_last()?;
    let lists_rows = first
        .iter()
        .copied()
        .zip(second.iter().copied())
        .eq(pairs.iter().copied());
    (listing == other && key == other_key && lists_rows && differing == pairs).then_some(listing)
}
