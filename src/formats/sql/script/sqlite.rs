//! The script for SQLite.

use super::{CHANGED, Copies, ScriptLine, ScriptSteps, written};
use crate::formats::sql::write::SqlWriter;
use crate::ir::{Result, RowRef};

impl SqlWriter<'_> {
    /// The shell goes on after an error, and would then commit each statement by itself. So the
    /// expectations are only noted on the way, and the rollback comes last.
    pub(super) fn for_sqlite(self, steps: &ScriptSteps) -> Result<String> {
        let deduplicate = |row: RowRef, copies: Copies| {
            let table = self.table(row.table());
            Ok(vec![
                ScriptLine::Statement(format!(
                    "DELETE FROM {table} WHERE (_rowid_) IN (SELECT _rowid_ FROM {table} WHERE {} LIMIT -1 OFFSET 1)",
                    self.condition(row)?
                )),
                ScriptLine::Expectation(copies.but_one().includes("changes()")),
            ])
        };
        let lines = self.one_by_one(steps, "changes()", deduplicate)?;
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
