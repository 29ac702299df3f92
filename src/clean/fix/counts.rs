//! How many rows a script expects to find.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::HashMap;

use super::Fix;
use crate::formats::{Copies, InputFormat, TableTotal};
use crate::ir::{RowRef, TableId};
use crate::table::Origins;

/// Where the rows of a relation were read.
pub(super) struct RowCounts<'a> {
    origins: &'a Origins,
    inputs: BTreeSet<usize>,
    /// The one input, if that is a database or a dump. Files only suggest what a database holds.
    database: Option<usize>,
    /// For each row with duplicates, the input of each.
    duplicates: HashMap<u32, Vec<usize>>,
}

impl RowCounts<'_> {
    pub fn copies(&self, row: u32) -> Copies {
        let first = self.origins.of(row).0;
        let others = self.duplicates.get(&row).map_or(&[][..], Vec::as_slice);
        let most = 1 + others.len();
        let is_in_each_input = self
            .inputs
            .iter()
            .all(|input| *input == first || others.contains(input));
        Copies {
            least: if self.database.is_some() {
                most
            } else {
                usize::from(is_in_each_input)
            },
            most,
        }
    }
}

impl Fix {
    pub(super) fn row_counts(&self) -> Vec<RowCounts<'_>> {
        let is_database = |input: &usize| {
            self.files.inputs.get(*input).is_some_and(|file| {
                matches!(
                    file.format,
                    InputFormat::Sqlite | InputFormat::Postgres | InputFormat::Sql
                )
            })
        };
        let mut all = Vec::new();
        for relation in &self.question.workspace.relations {
            let origins = &*relation.origins;
            let mut inputs = origins.inputs();
            if inputs.is_empty() {
                inputs.extend(relation.insertion_input);
            }
            let mut duplicates = HashMap::<u32, Vec<usize>>::new();
            for &(read, _) in &origins.dropped {
                duplicates
                    .entry(origins.final_row(read))
                    .or_default()
                    .push(origins.of_read_row(read).0);
            }
            let database = inputs
                .first()
                .copied()
                .filter(|input| inputs.len() == 1 && is_database(input));
            all.push(RowCounts {
                origins,
                inputs,
                database,
                duplicates,
            });
        }
        all
    }

    /// The totals of the tables that change, and of those that a constraint ties to them. A row
    /// that came into one of these since could make the repair a wrong one.
    pub(super) fn totals(&self, counts: &[RowCounts]) -> Vec<TableTotal> {
        let workspace = &self.question.workspace;
        let mut growth = BTreeMap::<TableId, isize>::new();
        let copies = |row: &RowRef| counts[row.table()].copies(row.row).most.cast_signed();
        for row in &self.changes {
            *growth.entry(row.table()).or_default() += if workspace.is_given(*row) {
                -copies(row)
            } else {
                1
            };
        }
        for (row, _) in &self.deduplicated {
            *growth.entry(row.table()).or_default() += 1 - copies(row);
        }
        for (row, _) in self.updates() {
            growth.entry(row.table()).or_default();
        }
        let mut tied: BTreeSet<TableId> = growth.keys().copied().collect();
        for rule in self
            .question
            .constraints
            .iter()
            .flat_map(|constraint| &constraint.rules)
        {
            let tables = || rule.atoms().map(|atom| atom.table);
            if tables().any(|table| growth.contains_key(&table)) {
                tied.extend(tables());
            }
        }
        let total = |table: TableId| {
            let relation = &workspace.relations[table];
            let before = relation.row_count()
                + relation.origins.dropped.len()
                + relation.unfetched.map_or(0, |rows| rows.duplicates);
            let after = before.saturating_add_signed(growth.get(&table).copied().unwrap_or(0));
            Some(TableTotal {
                table,
                input: counts[table].database?,
                before,
                after: Some(after),
            })
        };
        tied.into_iter().filter_map(total).collect()
    }
}
