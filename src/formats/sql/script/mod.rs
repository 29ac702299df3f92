//! Changes to rows as one SQL transaction, which is rolled back unless its row counts are as expected.

mod mysql;
mod postgres;
mod sqlite;

use hashbrown::HashSet;
use std::collections::BTreeSet;

use super::write::SqlWriter;
use crate::ir::{Result, RowRef, SqlDialect, TableId};

/// MySQL shows this only up to a comma.
const CHANGED: &str = "the rows are not as repairc read them: nothing was changed";

/// The changes of a script, in the order in which it makes them.
pub(crate) struct ScriptSteps {
    /// Rows that stay and lose their duplicates.
    pub deduplicated: Vec<(RowRef, Copies)>,
    pub removals: Vec<Removal>,
    pub insertions: Vec<RowRef>,
    pub totals: Vec<TableTotal>,
    /// In SQLite, the tables whose rows are found through an indexed copy, since they have no key to find them by.
    pub searched: BTreeSet<TableId>,
}

#[derive(Clone, Copy)]
pub(crate) struct Removal {
    pub row: RowRef,
    pub copies: Copies,
    /// The row with its changed cells, or the new one that takes over its key. It is then updated, and not deleted.
    pub successor: Option<RowRef>,
}

/// How often the database may hold a row. Only where it was read itself are the bounds the same.
#[derive(Clone, Copy)]
pub(crate) struct Copies {
    pub least: usize,
    pub most: usize,
}

/// The number of rows in a table that was read from one database.
pub(crate) struct TableTotal {
    pub table: TableId,
    pub input: usize,
    pub before: usize,
    /// None where a trigger may change it.
    pub after: Option<usize>,
}

impl Copies {
    fn exactly(count: usize) -> Self {
        Self {
            least: count,
            most: count,
        }
    }

    fn but_one(self) -> Self {
        Self {
            least: self.least.saturating_sub(1),
            most: self.most.saturating_sub(1),
        }
    }

    /// The condition that a count is within the bounds.
    fn includes(self, count: &str) -> String {
        if self.least == self.most {
            format!("{count} = {}", self.most)
        } else {
            format!("{count} BETWEEN {} AND {}", self.least, self.most)
        }
    }
}

/// A line of a script that makes one change at a time.
enum ScriptLine {
    Statement(String),
    /// A condition that must hold at this point.
    Expectation(String),
}

impl SqlWriter<'_> {
    pub fn transaction(self, comments: &[String], steps: &ScriptSteps) -> Result<String> {
        let comments: String = comments
            .iter()
            .map(|line| format!("-- {}\n", line.replace(char::is_control, " ")))
            .collect();
        let script = match self.dialect {
            SqlDialect::Postgres => self.for_postgres(steps),
            SqlDialect::MySql => self.for_mysql(steps),
            _ => self.for_sqlite(steps),
        };
        Ok(comments + &script?)
    }

    /// The conditions that each table has the number of rows that `count` picks.
    fn totals(
        self,
        steps: &ScriptSteps,
        count: impl Fn(&TableTotal) -> Option<usize>,
    ) -> Vec<String> {
        steps
            .totals
            .iter()
            .filter_map(|total| {
                Some(format!(
                    "(SELECT count(*) FROM {}) = {}",
                    self.own_rows(total.table),
                    count(total)?
                ))
            })
            .collect()
    }

    /// A statement for each change. `changed` is the function that counts the rows of the latest.
    fn one_by_one(
        self,
        steps: &ScriptSteps,
        changed: &str,
        deduplicate: impl Fn(RowRef, Copies) -> Result<Vec<ScriptLine>>,
    ) -> Result<Vec<ScriptLine>> {
        use ScriptLine::{Expectation, Statement};
        // A table's totals already show a deletion or an insertion that went wrong.
        let with_totals: HashSet<TableId> = steps
            .totals
            .iter()
            .filter(|total| total.after.is_some())
            .map(|total| total.table)
            .collect();
        let mut lines: Vec<ScriptLine> = self
            .totals(steps, |total| Some(total.before))
            .into_iter()
            .map(Expectation)
            .collect();
        for &(row, copies) in &steps.deduplicated {
            lines.extend(deduplicate(row, copies)?);
        }
        for removal in &steps.removals {
            lines.push(Statement(
                self.removal_where(*removal, &self.address(removal.row, steps)?)?,
            ));
            if removal.successor.is_some() || !with_totals.contains(&removal.row.table()) {
                lines.push(Expectation(removal.copies.includes(changed)));
            }
        }

        for &row in &steps.insertions {
            lines.push(Statement(self.insert(&[row])?));
            if !with_totals.contains(&row.table()) {
                lines.push(Expectation(Copies::exactly(1).includes(changed)));
            }
        }
        lines.extend(
            self.totals(steps, |total| total.after)
                .into_iter()
                .map(Expectation),
        );
        Ok(lines)
    }
}

/// The lines as text, and how many expectations they have. `note` makes a statement of one.
fn written(lines: Vec<ScriptLine>, note: impl Fn(&str) -> String) -> (String, usize) {
    let count = lines
        .iter()
        .filter(|line| matches!(line, ScriptLine::Expectation(_)))
        .count();
    let statement = |line| match line {
        ScriptLine::Statement(statement) => statement,
        ScriptLine::Expectation(condition) => note(&condition),
    };
    (
        lines
            .into_iter()
            .map(|line| statement(line) + ";\n")
            .collect(),
        count,
    )
}
