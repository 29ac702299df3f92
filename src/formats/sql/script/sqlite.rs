//! The script for SQLite.
//!
//! The shell goes on after an error, and commits each statement by itself once a trigger has rolled
//! the transaction back. So each change reads a temporary table, which is gone after a rollback.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::plan::prefixed;
use super::stages::{ScriptStep, Stage, Stages, StepKind};
use super::{CHANGED, NotingScript, SIDE_EFFECT, ScriptPlan};
use crate::base::Result;
use crate::formats::sql::SqlWriter;
use crate::ir::TableId;

/// SQLite takes no expression deeper than 1000, so many conditions go in groups.
fn all_of(conditions: &[String]) -> String {
    const GROUP: usize = 100;
    match conditions.len() {
        0 => "1".into(),
        1..=GROUP => conditions.join(" AND "),
        _ => Vec::from_iter(
            conditions
                .chunks(GROUP)
                .map(|group| format!("({})", group.join(" AND "))),
        )
        .join(" AND "),
    }
}

impl SqlWriter<'_> {
    pub(super) fn for_sqlite(self, plan: &ScriptPlan, stages: &Stages) -> Result<String> {
        let mut script =
            NotingScript::new(|condition| format!("INSERT INTO repairc_checks SELECT {condition}"));
        let mut dropped = Vec::new();
        for stage in &stages.stages {
            for role in stage.roles() {
                // The columns get the affinities of the table's, and so convert values as it does.
                script.run(format!(
                    "CREATE TEMP TABLE {} AS SELECT {}, {} FROM {} t, repairc_checks LIMIT 0",
                    stage.named(role, self),
                    Stage::own_columns(role, "CAST(0 AS INTEGER)"),
                    prefixed("t", &self.columns(stage.table)?),
                    self.table(stage.table)
                ));
                dropped.push(format!("TABLE {}", stage.named(role, self)));
            }
        }
        script.text += &stages.fillings(self, |_| "INSERT")?;
        script.text += "-- Finds the rows\n";
        for condition in self.totals(plan, |total| Some(total.before)) {
            script.expect(condition);
        }
        for stage in &stages.stages {
            if stage.has_old_rows {
                self.find_in_sqlite(stage, stages.old_row_count(stage), &mut script)?;
                dropped.push(format!("TABLE {}", stage.named("found", self)));
            }
            if stage.has_new_rows {
                let new = stage.named("new", self);
                script.run(format!(
                    "CREATE INDEX {new}_steps ON {new} (repairc_step, repairc_row)"
                ));
            }
        }
        // Where foreign keys are enforced, each deletion looks for the rows that refer to it.
        let much_changed = plan.much_changed_tables();
        for (number, (parent, (child, columns))) in plan.references.iter().enumerate() {
            if much_changed.contains(parent) && self.lookup.relations()[*child].sql.is_some() {
                let names = self.columns(*child)?;
                let names = Vec::from_iter(columns.iter().map(|&column| names[column].as_str()));
                script.run(format!(
                    "CREATE INDEX repairc_index_{number} ON {} ({})",
                    self.table(*child),
                    names.join(", ")
                ));
                dropped.push(format!("INDEX repairc_index_{number}"));
            }
        }
        script.text += "-- Makes the changes\n";
        script.run("INSERT INTO repairc_start SELECT total_changes()");
        let conditions_before = script.conditions;
        for (step, stage) in stages.steps() {
            let mut by_columns = BTreeMap::<_, Vec<_>>::new();
            for (number, change) in &step.changes {
                if let Some(columns) = plan.early_moves.get(&change.row) {
                    by_columns.entry(columns).or_default().push(number);
                }
            }
            for (columns, numbers) in by_columns {
                let (all, numbers) = (self.changed_rows(step, stage), numbers.iter().join(", "));
                let rows = format!("{all} AND f.repairc_row IN ({numbers})");
                let columns = Vec::from_iter(columns.iter().copied());
                script.run(self.update_in_sqlite(step, stage, &columns, &rows)?);
            }
        }
        for (step, stage) in stages.steps() {
            self.change_in_sqlite(step, stage, &mut script)?;
        }
        let mut outcomes = Vec::new();
        if !plan.allows_triggers {
            let own = 1 + script.conditions - conditions_before
                + plan.harmless_actions
                + plan.early_moves.len();
            outcomes.push(format!(
                "WHEN total_changes() > (SELECT changes FROM repairc_start) + {own} + {} THEN 'more'",
                self.listed_change_count(stages)
            ));
        }
        let totals = self.totals(plan, |total| total.after);
        let are_right = [
            vec![format!(
                "(SELECT total(is_right) FROM repairc_checks) = {}",
                script.conditions
            )],
            totals,
        ]
        .concat();
        outcomes.push(format!("WHEN NOT ({}) THEN 'rows'", all_of(&are_right)));
        script.run(format!(
            "INSERT INTO repairc_outcome SELECT CASE\n  {} END",
            outcomes.join("\n  ")
        ));
        for object in dropped {
            script.run(format!("DROP {object}"));
        }
        Ok(format!(
            "\
BEGIN;
PRAGMA defer_foreign_keys = ON;
CREATE TEMP TABLE repairc_checks (is_right);
CREATE TEMP TABLE repairc_start (changes);
CREATE TEMP TABLE repairc_outcome (fault);
CREATE TEMP TRIGGER repairc_stop AFTER INSERT ON repairc_outcome BEGIN SELECT CASE new.fault
  WHEN 'more' THEN RAISE(ROLLBACK, '{SIDE_EFFECT}')
  WHEN 'rows' THEN RAISE(ROLLBACK, '{CHANGED}') END; END;
{}\
DROP TABLE repairc_checks;
DROP TABLE repairc_start;
DROP TABLE repairc_outcome;
COMMIT;
",
            script.text
        ))
    }

    /// The columns that say where a row lies, and their names in the table of found rows.
    pub fn row_address(self, table: TableId) -> Result<[Vec<String>; 2]> {
        let relation = &self.lookup.relations()[table];
        let names = self.columns(table)?;
        let key = relation.sql.iter().flat_map(|sql| &sql.key_for_rowid);
        let mut own = Vec::from_iter(key.map(|&column| names[column].clone()));
        if own.is_empty() {
            let columns = relation.column_names();
            let is_free = |name: &&str| {
                !columns
                    .iter()
                    .any(|column| column.eq_ignore_ascii_case(name))
            };
            let free = ["_rowid_", "rowid", "oid"].into_iter().find(is_free);
            own.extend(free.map(String::from));
        }
        let found = (1..=own.len())
            .map(|part| format!("place_{part}"))
            .collect();
        Ok([own, found])
    }

    fn find_in_sqlite(self, stage: &Stage, count: usize, script: &mut NotingScript) -> Result<()> {
        let [old, found] = ["old", "found"].map(|role| stage.named(role, self));
        let names = self.columns(stage.table)?;
        let known = Vec::from_iter(stage.known.iter().map(|&column| names[column].clone()));
        let [address, place] = self.row_address(stage.table)?;
        if !known.is_empty() {
            script.run(format!(
                "CREATE INDEX {old}_values ON {old} ({})",
                known.join(", ")
            ));
        }
        // The left side of a comparison gives its collation, which here is that of bytes.
        let same = Vec::from_iter(known.iter().map(|name| format!("s.{name} IS t.{name}")));
        let places = address
            .iter()
            .zip(&place)
            .map(|(own, name)| format!("t.{own} AS {name}"));
        script.run(format!(
            "CREATE TEMP TABLE {found} AS SELECT DISTINCT s.repairc_row, s.repairc_step, {}\n  FROM {} t CROSS JOIN {old} s ON {}",
            Vec::from_iter(places).join(", "),
            self.table(stage.table),
            all_of(&same)
        ));
        script.run(format!(
            "CREATE INDEX {found}_rows ON {found} (repairc_step, repairc_row, {})",
            place.join(", ")
        ));
        if stage.has_new_rows {
            script.run(format!(
                "CREATE INDEX {found}_places ON {found} (repairc_step, {})",
                place.join(", ")
            ));
        }
        script.expect(format!(
            "count(DISTINCT repairc_row) = {count} FROM {old} s\n  WHERE (SELECT count(*) FROM {found} f WHERE f.repairc_step = s.repairc_step AND f.repairc_row = s.repairc_row)\n  BETWEEN repairc_least AND coalesce(repairc_most, 1e18)"
        ));
        Ok(())
    }

    /// What follows `FROM` to give the found rows that the step changes.
    fn changed_rows(self, step: &ScriptStep, stage: &Stage) -> String {
        let found = stage.named("found", self);
        let own = format!("{found} f WHERE f.repairc_step = {}", step.number);
        let first = format!(
            "(SELECT min(place_1) FROM {found} WHERE repairc_step = f.repairc_step AND repairc_row = f.repairc_row)"
        );
        match step.kind {
            StepKind::Deduplicate => format!("{own} AND f.place_1 > {first}"),
            StepKind::Update {
                is_deduplicated: true,
                ..
            } => format!("{own} AND f.place_1 = {first}"),
            _ => own,
        }
    }

    /// Gives these columns their new values. `rows` is as from `changed_rows`.
    fn update_in_sqlite(
        self,
        step: &ScriptStep,
        stage: &Stage,
        columns: &[usize],
        rows: &str,
    ) -> Result<String> {
        let (table, names) = (self.table(stage.table), self.columns(stage.table)?);
        let [found, new] = ["found", "new"].map(|role| stage.named(role, self));
        let [address, place] = self.row_address(stage.table)?;
        let assigned = Vec::from_iter(columns.iter().map(|&column| names[column].clone()));
        Ok(format!(
            "UPDATE {table} SET ({}) = (SELECT {} FROM {found} f JOIN {new} n USING (repairc_step, repairc_row)\n  WHERE f.repairc_step = {} AND ({}) = ({}))\n  WHERE ({}) IN (SELECT {} FROM {rows})",
            assigned.join(", "),
            prefixed("n", &assigned),
            step.number,
            prefixed("f", &place),
            prefixed(&table, &address),
            address.join(", "),
            place.join(", ")
        ))
    }

    fn change_in_sqlite(
        self,
        step: &ScriptStep,
        stage: &Stage,
        script: &mut NotingScript,
    ) -> Result<()> {
        let table = self.table(stage.table);
        let names = self.columns(stage.table)?;
        let new = stage.named("new", self);
        let [address, place] = self.row_address(stage.table)?;
        let rows = self.changed_rows(step, stage);
        let is_listed = format!(
            "({}) IN (SELECT {} FROM {rows})",
            address.join(", "),
            place.join(", ")
        );
        match &step.kind {
            StepKind::Insert => {
                let names = names.join(", ");
                script.run(format!("INSERT INTO {table} ({names}) SELECT {names} FROM {new} WHERE repairc_step = {}", step.number));
                script.expect(format!("changes() = {}", step.changes.len()));
            }
            StepKind::Update { columns, .. } => {
                script.run(self.update_in_sqlite(step, stage, columns, &rows)?);
                script.expect(format!("changes() = (SELECT count(*) FROM {rows})"));
            }
            _ => {
                script.run(format!("DELETE FROM {table} WHERE {is_listed}"));
                // Within a cycle of references, a cascade may have taken some of the rows already.
                script.expect(format!(
                    "NOT EXISTS (SELECT 1 FROM {table} WHERE {is_listed})"
                ));
            }
        }
        Ok(())
    }

    /// An expression for the number of rows that the steps change.
    fn listed_change_count(self, stages: &Stages) -> String {
        let mut counts = Vec::new();
        let mut fixed = 0;
        for (step, stage) in stages.steps() {
            let mut copies = step.changes.iter().map(|(_, change)| change.copies);
            if step.kind == StepKind::Insert
                || step.kind == StepKind::Delete
                    && copies.all(|own| own.least == 1 && own.most == 1)
            {
                fixed += step.changes.len();
            } else {
                counts.push(format!(
                    "(SELECT count(*) FROM {})",
                    self.changed_rows(step, stage)
                ));
            }
        }
        counts.push(fixed.to_string());
        format!(
            "(SELECT sum(column1) FROM (VALUES ({})))",
            counts.join("), (")
        )
    }
}
