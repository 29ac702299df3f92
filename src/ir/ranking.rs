//! Priorities and `keep`, as they bear on the rows of one database.

use std::cmp::Ordering;
use std::path::Path;

use fixedbitset::FixedBitSet;
use hashbrown::HashSet;
use itertools::Itertools;

use super::{Criterion, Database, Knowledge, Priority, RowRef, Stated, TableId, matching_rows};
use crate::base::Diagnostic;

#[derive(Clone, Default)]
pub(crate) struct RowPreferences {
    pub rankings: Vec<Ranking>,
    /// The rows that every repair must have.
    pub kept: HashSet<RowRef>,
}

/// The order that a priority gives the rows of its relation.
#[derive(Clone)]
pub(crate) struct Ranking {
    pub priority: Priority,
    tests: Vec<Test>,
}

#[derive(Clone)]
enum Test {
    /// These rows are the better ones.
    Among(FixedBitSet),
    Extreme {
        column: usize,
        wants_greatest: bool,
    },
}

pub(crate) fn matches_nothing(stated: &Stated) -> Diagnostic {
    Diagnostic::notice(format!("`{}` matches no row", stated.text)).at(&stated.place)
}

impl RowPreferences {
    /// It adds a notice for each statement that matches nothing, unless some rows are not at hand.
    pub fn new(knowledge: &Knowledge, database: &Database, notices: &mut Vec<Diagnostic>) -> Self {
        let is_whole = |table: TableId| database.relations[table].unfetched.is_none();
        let mut preferences = Self::default();
        for (pattern, rows) in knowledge
            .kept
            .iter()
            .zip(matching_rows(&knowledge.kept, database))
        {
            if rows.is_empty() && is_whole(pattern.table) {
                notices.push(matches_nothing(&pattern.stated));
            }
            preferences.kept.extend(rows);
        }
        for priority in &knowledge.priorities {
            let tests = Vec::from_iter(
                priority
                    .criteria
                    .iter()
                    .map(|own| Test::new(own, priority.table, database)),
            );
            if is_whole(priority.table)
                && tests
                    .iter()
                    .any(|test| matches!(test, Test::Among(rows) if rows.is_clear()))
            {
                let Stated { text, place } = &priority.stated;
                notices.push(
                    Diagnostic::notice(format!("a criterion of `{text}` matches no row")).at(place),
                );
            }
            preferences.rankings.push(Ranking {
                priority: priority.clone(),
                tests,
            });
        }
        preferences
    }

    pub fn is_empty(&self) -> bool {
        self.rankings.is_empty() && self.kept.is_empty()
    }

    pub fn rankings_of(&self, table: TableId) -> impl Iterator<Item = &Ranking> {
        self.rankings
            .iter()
            .filter(move |own| own.priority.table == table)
    }

    /// The better of two rows of one relation is the lesser: a kept one, or else by each priority in turn.
    pub fn compare(&self, left: RowRef, right: RowRef, database: &Database) -> Ordering {
        let kept = self.kept.contains(&right).cmp(&self.kept.contains(&left));
        self.rankings_of(left.table()).fold(kept, |order, own| {
            order.then_with(|| own.compare(left.row, right.row, database))
        })
    }
}

fn is_input(name: &str, wanted: &str) -> bool {
    name == wanted || Path::new(name).ends_with(wanted.trim_start_matches("./"))
}

/// Fails if a criterion names no input, or several.
pub(crate) fn require_inputs(priority: &Priority, database: &Database) -> Result<(), Diagnostic> {
    let names = &database.input_names;
    for criterion in &priority.criteria {
        let Criterion::Input(wanted) = criterion else {
            continue;
        };
        let found = Vec::from_iter(names.iter().filter(|name| is_input(name, wanted)).unique());
        let error = match found[..] {
            [_] => continue,
            _ if names.contains(wanted) => continue,
            [] => Diagnostic::error(format!("no input is called `{wanted}`")).with_hint(format!(
                "the inputs are {}",
                names.iter().take(20).join(", ")
            )),
            _ => Diagnostic::error(format!("`{wanted}` could be {}", found.iter().join(" or ")))
                .with_hint("write more of its path"),
        };
        return Err(error.at(&priority.stated.place));
    }
    Ok(())
}

impl Test {
    fn new(criterion: &Criterion, table: TableId, database: &Database) -> Self {
        match criterion {
            &Criterion::Greatest(column) => Self::Extreme {
                column,
                wants_greatest: true,
            },
            &Criterion::Least(column) => Self::Extreme {
                column,
                wants_greatest: false,
            },
            Criterion::Equals(column, value) => Self::Among(
                database.tables[table]
                    .column(*column)
                    .positions(|cell| cell == *value)
                    .collect(),
            ),
            Criterion::Input(wanted) => {
                let names = &database.input_names;
                let is_exact = names.contains(wanted);
                let is_meant = |name: &String| {
                    if is_exact {
                        name == wanted
                    } else {
                        is_input(name, wanted)
                    }
                };
                let meant = Vec::from_iter(names.iter().map(is_meant));
                let rows = database.relations[table]
                    .origins
                    .read_rows(database.tables[table].len());
                Self::Among(
                    rows.filter(|&(input, _)| meant[input])
                        .map(|(_, row)| row as usize)
                        .collect(),
                )
            }
        }
    }
}

impl Ranking {
    /// The better row is the lesser. Rows of one level are equal.
    #[inline]
    pub fn compare(&self, left: u32, right: u32, database: &Database) -> Ordering {
        let table = &database.tables[self.priority.table];
        for test in &self.tests {
            let order = match *test {
                Test::Among(ref rows) => rows
                    .contains(right as usize)
                    .cmp(&rows.contains(left as usize)),
                Test::Extreme {
                    column,
                    wants_greatest,
                } => {
                    let [left, right] = [left, right].map(|row| table.cell(row, column));
                    if left.is_null() || right.is_null() {
                        left.is_null().cmp(&right.is_null())
                    } else if wants_greatest {
                        database.dictionary.compare(right, left)
                    } else {
                        database.dictionary.compare(left, right)
                    }
                }
            };
            if order.is_ne() {
                return order;
            }
        }
        Ordering::Equal
    }

    pub fn reads(&self, column: usize) -> bool {
        let is_on_it = |own: &Criterion| matches!(*own, Criterion::Equals(read, _) | Criterion::Greatest(read) | Criterion::Least(read) if read == column);
        self.priority.criteria.iter().any(is_on_it)
    }
}
