//! Changes to rows as one SQL transaction, for SQLite or PostgreSQL.

use super::write::SqlWriter;
use crate::ir::{Result, RowRef, SqlDialect};

/// How many rows one part of PostgreSQL's statement takes.
const BATCH: usize = 200;

/// The changes of a script, in the order in which it makes them.
pub(crate) struct ScriptSteps {
    pub removals: Vec<Removal>,
    /// Rows that stay and lose their duplicates.
    pub deduplicated: Vec<RowRef>,
    pub insertions: Vec<RowRef>,
}

#[derive(Clone, Copy)]
pub(crate) struct Removal {
    pub row: RowRef,
    /// The new row that takes over this one's key. The row is then updated, and not deleted.
    pub successor: Option<RowRef>,
}

impl SqlWriter<'_> {
    pub fn transaction(self, comments: &[String], steps: &ScriptSteps) -> Result<String> {
        let comments: String = comments
            .iter()
            .map(|line| format!("-- {}\n", line.replace(char::is_control, " ")))
            .collect();
        let body = match self.dialect {
            SqlDialect::Postgres => format!(
                "SET LOCAL client_encoding = 'UTF8';\n{}",
                self.as_one_statement(steps)?
            ),
            _ => format!(
                "PRAGMA defer_foreign_keys = ON;\n{}",
                self.one_by_one(steps)?
            ),
        };
        Ok(format!("{comments}BEGIN;\n{body}COMMIT;\n"))
    }

    /// A statement for each change.
    pub fn one_by_one(self, steps: &ScriptSteps) -> Result<String> {
        let removals = steps
            .removals
            .iter()
            .map(|removal| self.removal(&[removal.row], removal.successor));
        let deduplications = steps
            .deduplicated
            .iter()
            .map(|&row| self.deduplication(row));
        let insertions = steps.insertions.iter().map(|&row| self.insert(&[row]));
        removals
            .chain(deduplications)
            .chain(insertions)
            .map(|statement| Ok(statement? + ";\n"))
            .collect()
    }

    /// PostgreSQL checks foreign keys at the end of a statement, so cycles need no deferral and no privilege.
    fn as_one_statement(self, steps: &ScriptSteps) -> Result<String> {
        let (updates, deletions): (Vec<Removal>, Vec<Removal>) = steps
            .removals
            .iter()
            .partition(|removal| removal.successor.is_some());
        let mut deleted: Vec<RowRef> = deletions.iter().map(|removal| removal.row).collect();
        deleted.sort_unstable();
        let parts: Vec<String> = batches(&deleted)
            .map(|rows| self.removal(rows, None))
            .chain(
                steps
                    .deduplicated
                    .iter()
                    .map(|&row| self.deduplication(row)),
            )
            .chain(
                updates
                    .iter()
                    .map(|update| self.removal(&[update.row], update.successor)),
            )
            .chain(batches(&steps.insertions).map(|rows| self.insert(rows)))
            .collect::<Result<_>>()?;
        if parts.is_empty() {
            return Ok(String::new());
        }
        let mut named = Vec::new();
        let mut counts = Vec::new();
        for (part, number) in parts.iter().zip(1..) {
            named.push(format!("repairc_{number} AS (\n  {part}\n  RETURNING 1\n)"));
            // Reading the parts in turn makes them run in turn.
            counts.push(format!("(SELECT count(*) FROM repairc_{number})"));
        }
        Ok(format!(
            "WITH {}\nSELECT sum(part) AS changed_rows FROM unnest(ARRAY[{}]) AS part;\n",
            named.join(", "),
            counts.join(", ")
        ))
    }

    /// Deletes rows of one table or, given a successor, turns one row into it.
    fn removal(self, rows: &[RowRef], successor: Option<RowRef>) -> Result<String> {
        let relation = &self.lookup.relations()[rows[0].table()];
        let has_children = relation
            .sql
            .as_ref()
            .is_some_and(|sql| !sql.children.is_empty());
        let only = if has_children && self.dialect == SqlDialect::Postgres {
            "ONLY "
        } else {
            ""
        };
        let table = self.table(rows[0].table());
        let conditions = rows
            .iter()
            .map(|&row| self.condition(row))
            .collect::<Result<Vec<_>>>()?
            .join("\n    OR ");
        Ok(match successor {
            Some(new) => format!(
                "UPDATE {only}{table} SET {} WHERE {conditions}",
                self.assignments(new, rows[0])?
            ),
            None => format!("DELETE FROM {only}{table} WHERE {conditions}"),
        })
    }

    /// Deletes all occurrences of the row but the first.
    fn deduplication(self, row: RowRef) -> Result<String> {
        let table = self.table(row.table());
        let condition = self.condition(row)?;
        let (id, rest) = match self.dialect {
            SqlDialect::Postgres => ("tableoid, ctid", "OFFSET 1"),
            _ => ("_rowid_", "LIMIT -1 OFFSET 1"),
        };
        Ok(format!(
            "DELETE FROM {table} WHERE ({id}) IN (SELECT {id} FROM {table} WHERE {condition} {rest})"
        ))
    }
}

fn batches(rows: &[RowRef]) -> impl Iterator<Item = &[RowRef]> {
    rows.chunk_by(|left, right| left.table() == right.table())
        .flat_map(|rows| rows.chunks(BATCH))
}
