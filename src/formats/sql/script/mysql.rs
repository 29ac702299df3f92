//! The script for MySQL and MariaDB.

use super::{CHANGED, Copies, ScriptLine, ScriptSteps, written};
use crate::formats::sql::write::SqlWriter;
use crate::ir::{Result, RowRef};

/// The settings under which mysqldump writes values, and so those under which they are found again.
///
/// Foreign keys cannot be deferred there. With their checks off, cycles can go and no action runs.
const SETTINGS: [(&str, &str); 3] = [
    ("time_zone", "'+00:00'"),
    ("sql_mode", "'STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO'"),
    ("foreign_key_checks", "0"),
];

impl SqlWriter<'_> {
    /// A script there has no `IF`. So it prepares its `COMMIT` only if all went well, and shows its
    /// message as an invalid value of a setting.
    pub(super) fn for_mysql(self, steps: &ScriptSteps) -> Result<String> {
        let deduplicate = |row: RowRef, copies: Copies| {
            let rows = format!(
                "FROM {} WHERE {}",
                self.table(row.table()),
                self.condition(row)?
            );
            Ok(vec![
                ScriptLine::Expectation(format!("(SELECT count(*) {rows}) = {}", copies.most)),
                ScriptLine::Statement(format!("DELETE {rows} LIMIT {}", copies.but_one().most)),
            ])
        };
        let lines = self.one_by_one(steps, "ROW_COUNT()", deduplicate)?;
        let (statements, count) = written(lines, |condition| {
            format!("SET @repairc_right = @repairc_right + ({condition})")
        });
        let chosen: String = SETTINGS
            .iter()
            .map(|(name, value)| format!("SET @repairc_{name} = @@{name}, {name} = {value};\n"))
            .collect();
        let restored: String = SETTINGS
            .iter()
            .map(|(name, _)| format!("SET {name} = @repairc_{name};\n"))
            .collect();
        Ok(format!(
            "\
SET NAMES utf8mb4;
{chosen}\
START TRANSACTION;
SET @repairc_right = 0;
{statements}\
SET @repairc_end = IF(@repairc_right = {count}, 'COMMIT', 'DO 0');
PREPARE repairc_end FROM @repairc_end;
EXECUTE repairc_end;
DEALLOCATE PREPARE repairc_end;
ROLLBACK;
{restored}\
SET sql_mode = IF(@repairc_right = {count}, @@sql_mode, '{CHANGED}');
"
        ))
    }
}
