//! The script for SQLite.

use super::{CHANGED, Copies, ScriptLine, ScriptSteps, written};
use crate::formats::sql::write::SqlWriter;
use crate::ir::{Result, RowRef};

impl SqlWriter<'_> {
    /// A condition that just this row and its duplicates meet, and that takes no scan of a searched table.
    pub(super) fn address(self, row: RowRef, steps: &ScriptSteps) -> Result<String> {
        let (table, condition) = (row.table(), self.condition(row)?);
        Ok(if steps.searched.contains(&table) {
            format!("_rowid_ IN (SELECT repairc_row FROM repairc_rows_{table} WHERE {condition})")
        } else {
            condition
        })
    }

    /// The shell goes on after an error, and would then commit each statement by itself. So the
    /// expectations are only noted on the way, and the rollback comes last.
    pub(super) fn for_sqlite(self, steps: &ScriptSteps) -> Result<String> {
        let deduplicate = |row: RowRef, copies: Copies| {
            let table = self.table(row.table());
            Ok(vec![
                ScriptLine::Statement(format!(
                    "DELETE FROM {table} WHERE (_rowid_) IN (SELECT _rowid_ FROM {table} WHERE {} LIMIT -1 OFFSET 1)",
                    self.address(row, steps)?
                )),
                ScriptLine::Expectation(copies.but_one().includes("changes()")),
            ])
        };
        let mut lines = Vec::new();
        for &table in &steps.searched {
            let columns = self.columns(table)?.join(", ");
            let from = self.table(table);
            lines.extend([
                format!("CREATE TEMP TABLE repairc_rows_{table} AS SELECT _rowid_ AS repairc_row, {columns} FROM {from}"),
                format!("CREATE INDEX temp.repairc_index_{table} ON repairc_rows_{table} ({columns})"),
            ].map(ScriptLine::Statement));
        }
        lines.extend(self.one_by_one(steps, "changes()", deduplicate)?);
        let (statements, count) = written(lines, |condition| {
            format!("INSERT INTO repairc_counts SELECT {condition}")
        });
        Ok(format!("\
BEGIN;
PRAGMA defer_foreign_keys = ON;
CREATE TEMP TABLE repairc_counts (is_right);
CREATE TEMP TRIGGER repairc_stop AFTER INSERT ON repairc_counts WHEN new.is_right IS NULL
  BEGIN SELECT RAISE(ROLLBACK, '{CHANGED}'); END;
{statements}\
INSERT INTO repairc_counts SELECT NULL WHERE (SELECT total(is_right) FROM repairc_counts) <> {count};
DROP TABLE repairc_counts;
COMMIT;
"))
    }
}
