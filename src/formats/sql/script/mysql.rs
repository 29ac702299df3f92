//! The script for MySQL and MariaDB.
//!
//! A row has no address there, so it is found by a digest of its values. What a trigger changes
//! cannot be counted, so the script changes nothing where one would fire.

use std::collections::BTreeSet;

use super::plan::prefixed;
use super::stages::{ScriptStep, Stage, Stages, StepKind};
use super::{CHANGED, NotingScript, RowAction, ScriptPlan};
use crate::base::Result;
use crate::formats::sql::SqlWriter;
use crate::formats::sql::literal::text_literal;
use crate::ir::{RowEvent, TableId};
use crate::value::TypeKind;

/// The settings under which mysqldump writes values, and so those under which they are found again.
///
/// Foreign keys cannot be deferred there. With their checks off, cycles can go and no action runs.
/// Without autocommit, nothing is committed after a deadlock has ended the transaction.
const SETTINGS: [(&str, &str); 5] = [
    ("time_zone", "'+00:00'"),
    (
        "sql_mode",
        "'STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO,ALLOW_INVALID_DATES'",
    ),
    ("foreign_key_checks", "0"),
    ("sql_safe_updates", "0"),
    ("autocommit", "0"),
];

const UNSAFE: &str =
    "a table has a trigger or further columns or cannot roll back: nothing was changed";

impl SqlWriter<'_> {
    /// A script there has no `IF`. So it prepares its `COMMIT` only if all went well, and shows its
    /// message as an invalid value of a setting.
    pub(super) fn for_mysql(self, plan: &ScriptPlan, stages: &Stages) -> Result<String> {
        let mut script = NotingScript::new(|condition| {
            format!("SET @repairc_right = @repairc_right + ({condition})")
        });
        script.run("SET NAMES utf8mb4");
        for (name, value) in SETTINGS {
            script.run(format!("SET @repairc_{name} = @@{name}, {name} = {value}"));
        }
        script.run("SET @repairc_right = 0, @repairc_is_safe = 0, @repairc_is_ready = 0");
        let temporary = self.stage_in_mysql(plan, stages, &mut script)?;
        script.text += "-- Finds the rows\n";
        script.run("START TRANSACTION");
        script.run(format!(
            "SET @repairc_is_safe = {}",
            self.safety_conditions(plan)?.join("\n  AND ")
        ));
        script.expect("@repairc_is_safe");
        for condition in self.totals(plan, |total| Some(total.before)) {
            script.expect(condition);
        }
        for stage in stages.stages.iter().filter(|stage| stage.has_old_rows) {
            let [sought, found] = ["sought", "found"].map(|role| stage.named(role, self));
            script.run(format!(
                "INSERT INTO {found} SELECT s.repairc_row, s.repairc_step FROM {}",
                self.listed_rows(stage)?
            ));
            script.expect(format!(
                "(SELECT count(*) FROM {sought} s WHERE (SELECT count(*) FROM {found} f WHERE f.repairc_row = s.repairc_row)\n  BETWEEN repairc_least AND coalesce(repairc_most, 1e18)) = {}",
                stages.old_row_count(stage)
            ));
        }
        script.run(format!(
            "SET @repairc_is_ready = @repairc_right = {}",
            script.conditions
        ));
        script.text += "-- Makes the changes\n";
        for (step, stage) in stages.steps() {
            self.change_in_mysql(step, stage, &mut script)?;
        }
        for condition in self.totals(plan, |total| total.after) {
            script.expect(condition);
        }
        let is_right = format!("@repairc_right = {}", script.conditions);
        script.run(format!(
            "SET @repairc_end = IF({is_right}, 'COMMIT', 'DO 0')"
        ));
        script.run("PREPARE repairc_end FROM @repairc_end;\nEXECUTE repairc_end;\nDEALLOCATE PREPARE repairc_end;\nROLLBACK");
        if !temporary.is_empty() {
            script.run(format!("DROP TEMPORARY TABLE {}", temporary.join(", ")));
        }
        for (name, _) in SETTINGS {
            script.run(format!("SET {name} = @repairc_{name}"));
        }
        script.run(format!("SET sql_mode = IF({is_right}, @@sql_mode, IF(@repairc_is_safe, '{CHANGED}', '{UNSAFE}'))"));
        Ok(script.text)
    }

    /// Makes and fills the temporary tables, and gives their names.
    fn stage_in_mysql(
        self,
        plan: &ScriptPlan,
        stages: &Stages,
        script: &mut NotingScript,
    ) -> Result<Vec<String>> {
        let mut temporary = Vec::new();
        let mut create = |name: String, definition: String, script: &mut NotingScript| {
            script.run(format!("CREATE TEMPORARY TABLE {name} {definition}"));
            temporary.push(name);
        };
        // The columns get the types of the table's. The outer join lets them all be null.
        let like_table = |stage: &Stage, own_columns: &str| -> Result<String> {
            Ok(format!(
                "SELECT {own_columns}, {}\n  FROM (SELECT 0 AS n) z LEFT JOIN (SELECT 0 AS n) o ON FALSE LEFT JOIN {} t ON FALSE LIMIT 0",
                prefixed("t", &self.columns(stage.table)?),
                self.table(stage.table)
            ))
        };
        for stage in &stages.stages {
            for role in stage.roles() {
                let select = like_table(stage, &Stage::own_columns(role, "o.n + 0"))?;
                create(
                    stage.named(role, self),
                    format!("(KEY (repairc_row)) {select}"),
                    script,
                );
            }
        }
        // A dump may hold values that its strict server would not take, such as an enum's empty one.
        let is_from_dump = |table: TableId| plan.totals.iter().any(|total| total.table == table);
        script.text += &stages.fillings(self, |table| {
            if is_from_dump(table) {
                "INSERT IGNORE"
            } else {
                "INSERT"
            }
        })?;
        for stage in stages.stages.iter().filter(|stage| stage.has_old_rows) {
            let sought = format!(
                "(repairc_digest BINARY(32), KEY (repairc_digest)) SELECT {} AS repairc_digest,\n  repairc_row, repairc_step, repairc_least, repairc_most FROM {} t",
                self.digest(stage, "t")?,
                stage.named("old", self)
            );
            create(stage.named("sought", self), sought, script);
            create(
                stage.named("found", self),
                "(repairc_row INT, repairc_step INT, KEY (repairc_row))".into(),
                script,
            );
        }
        for (_, stage) in stages
            .steps()
            .filter(|(step, _)| step.kind == StepKind::Deduplicate)
        {
            let select = like_table(stage, "o.n + 0 AS repairc_row")?;
            create(
                stage.named("single", self),
                format!("(UNIQUE KEY (repairc_row)) {select}"),
                script,
            );
        }
        Ok(temporary)
    }

    /// Of the bytes of the values, as they are printed. A dump has a float only so.
    fn digest(self, stage: &Stage, row: &str) -> Result<String> {
        let names = self.columns(stage.table)?;
        let mut parts = vec!["''".to_owned()];
        for &column in &stage.known {
            let bytes = format!("CAST({row}.{} AS BINARY)", names[column]);
            parts.push(format!("IFNULL(LENGTH({bytes}), '-'), {bytes}"));
        }
        Ok(format!(
            "UNHEX(SHA2(CONCAT_WS(',', {}), 256))",
            parts.join(", ")
        ))
    }

    /// The rows of the table beside those that are sought, `s`.
    fn listed_rows(self, stage: &Stage) -> Result<String> {
        let table = self.table(stage.table);
        Ok(format!(
            "{table} STRAIGHT_JOIN {} s ON s.repairc_digest = {}",
            stage.named("sought", self),
            self.digest(stage, &table)?
        ))
    }

    /// The columns that may be `ON UPDATE CURRENT_TIMESTAMP`.
    fn may_stamp_itself(self, table: TableId, column: usize) -> bool {
        let relation = &self.lookup.relations()[table];
        let kind = relation.types[column].kind;
        kind.is_temporal()
            || relation.sql.is_none() && matches!(kind, TypeKind::Any | TypeKind::Text)
    }

    fn change_in_mysql(
        self,
        step: &ScriptStep,
        stage: &Stage,
        script: &mut NotingScript,
    ) -> Result<()> {
        let table = self.table(stage.table);
        let names = self.columns(stage.table)?;
        let all_names = names.join(", ");
        let [found, new, single] = ["found", "new", "single"].map(|role| stage.named(role, self));
        let rows = self.listed_rows(stage)?;
        let is_listed = format!("s.repairc_step = {} AND @repairc_is_ready", step.number);
        let has_changed = |counted: &str| {
            format!(
                "ROW_COUNT() = (SELECT count({counted}) FROM {found} WHERE repairc_step = {})",
                step.number
            )
        };
        match &step.kind {
            StepKind::Insert => {
                script.run(format!("INSERT INTO {table} ({all_names}) SELECT {all_names} FROM {new} s WHERE {is_listed}"));
                script.expect(format!("ROW_COUNT() = {}", step.changes.len()));
            }
            StepKind::Update {
                columns,
                is_deduplicated,
            } => {
                let mut assignments = Vec::new();
                for (column, name) in names.iter().enumerate() {
                    if columns.contains(&column) {
                        assignments.push(format!("{table}.{name} = n.{name}"));
                    } else if self.may_stamp_itself(stage.table, column) {
                        assignments.push(format!("{table}.{name} = {table}.{name}"));
                    }
                }
                script.run(format!(
                    "UPDATE {rows} STRAIGHT_JOIN {new} n ON n.repairc_row = s.repairc_row SET {} WHERE {is_listed}",
                    assignments.join(", ")
                ));
                script.expect(has_changed(if *is_deduplicated {
                    "DISTINCT repairc_row"
                } else {
                    "*"
                }));
            }
            StepKind::Deduplicate => {
                let values = prefixed(&table, &names);
                script.run(format!(
                    "INSERT INTO {single} SELECT s.repairc_row, {values} FROM {rows} WHERE {is_listed}\n  ON DUPLICATE KEY UPDATE repairc_row = s.repairc_row"
                ));
                script.run(format!("DELETE {table} FROM {rows} WHERE {is_listed}"));
                script.expect(has_changed("*"));
                script.run(format!(
                    "INSERT INTO {table} ({all_names}) SELECT {all_names} FROM {single}"
                ));
                script.expect(has_changed("DISTINCT repairc_row"));
            }
            _ => {
                script.run(format!("DELETE {table} FROM {rows} WHERE {is_listed}"));
                script.expect(has_changed("*"));
            }
        }
        Ok(())
    }

    /// What the server must say of the changed tables, of which a dump or a file may not tell.
    fn safety_conditions(self, plan: &ScriptPlan) -> Result<Vec<String>> {
        let deduplications = plan
            .changes
            .iter()
            .filter(|change| change.action == RowAction::Deduplicate);
        let deduplicated: BTreeSet<TableId> =
            deduplications.map(|change| change.row.table()).collect();
        let mut conditions = vec!["TRUE".to_owned()];
        for (table, events) in plan.events(self.dialect) {
            let relation = &self.lookup.relations()[table];
            let text = |text: &str| text_literal(text, self.dialect);
            let (database, name) = match relation.sql.as_ref().map(|sql| &sql.path[..]) {
                Some([.., database, name]) => (text(&database.text)?, text(&name.text)?),
                Some([name]) => ("DATABASE()".into(), text(&name.text)?),
                _ => ("DATABASE()".into(), text(&relation.name)?),
            };
            let is_own = format!("table_schema = {database} AND table_name = {name}");
            let mut none_in = |rows: String| {
                conditions.push(format!(
                    "NOT EXISTS (SELECT 1 FROM information_schema.{rows})"
                ))
            };
            none_in(format!(
                "tables JOIN information_schema.engines USING (engine) WHERE {is_own} AND transactions <> 'YES'"
            ));
            if !plan.allows_triggers {
                let verbs =
                    Vec::from_iter(events.iter().map(|event| format!("'{}'", event.verb())));
                none_in(format!(
                    "triggers WHERE event_object_schema = {database} AND event_object_table = {name} AND lower(event_manipulation) IN ({})",
                    verbs.join(", ")
                ));
            }
            // A column that was not read would lose its value, or stamp itself.
            let at_risk = if deduplicated.contains(&table) {
                "extra NOT IN ('VIRTUAL GENERATED', 'STORED GENERATED')"
            } else if events.contains(&RowEvent::Update) {
                "extra LIKE '%on update%'"
            } else {
                continue;
            };
            let known = relation
                .column_names()
                .iter()
                .map(|name| text(name))
                .collect::<Result<Vec<_>>>()?;
            none_in(format!(
                "columns WHERE {is_own} AND {at_risk} AND column_name NOT IN ({})",
                known.join(", ")
            ));
        }
        Ok(conditions)
    }
}
