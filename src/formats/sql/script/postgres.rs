//! The script for PostgreSQL. All checks and changes are one block, which no client can run in part.

use std::collections::BTreeMap;

use super::stages::{ScriptStep, Stage, Stages, StepKind};
use super::{CHANGED, RowAction, RowChange, SIDE_EFFECT, ScriptPlan};
use crate::base::Result;
use crate::formats::sql::SqlWriter;
use crate::formats::sql::literal::text_literal;
use crate::ir::Attribute;
use crate::value::{TypeKind, Value};

/// A row that is changed after it was found is then an error. Without nested loops, each join is linear.
const START: &str = "\
BEGIN ISOLATION LEVEL REPEATABLE READ;
SET LOCAL client_encoding = 'UTF8';
SET LOCAL intervalstyle = postgres;
SET LOCAL extra_float_digits = 3;
SET LOCAL enable_nestloop = off;
SET LOCAL jit = off;
";

const VARIABLES: &str = "\
#variable_conflict use_column
DECLARE
  repairc_item record; repairc_indexes text[] := '{}';
  repairc_made bigint[]; repairc_before numeric[]; repairc_after numeric[];
BEGIN
";

/// The row versions that the transaction has ended and begun, in all tables. Moving a row to another partition counts as an update does.
const ROW_VERSIONS: &str = "ARRAY[sum(n_tup_upd + n_tup_del), sum(n_tup_upd + n_tup_ins)]
    FROM pg_stat_xact_user_tables WHERE schemaname !~ '^pg_temp'";

/// The check of a foreign key looks for the children of each deleted row. This gives it an index where the role may make one.
const INDEX_CHILDREN: &str = "
      AND contype = 'f' AND conparentid = 0 AND pg_has_role(relowner, 'USAGE') AND has_schema_privilege(relnamespace, 'CREATE')
      AND NOT EXISTS (SELECT FROM pg_index WHERE indrelid = conrelid AND indkey[0] = ANY (conkey) AND indpred IS NULL AND indisvalid)
  LOOP
    EXECUTE format('CREATE INDEX repairc_index_%s ON %s (%s)', repairc_item.oid, repairc_item.conrelid::regclass,
      (SELECT string_agg(quote_ident(attname), ', ') FROM pg_attribute
       WHERE attrelid = repairc_item.conrelid AND attnum = ANY (repairc_item.conkey)));
    repairc_indexes := repairc_indexes || format('%s.repairc_index_%s', repairc_item.relnamespace::regnamespace, repairc_item.oid);
  END LOOP;
";

const DROP_INDEXES: &str = "  IF repairc_indexes <> '{}' THEN EXECUTE 'DROP INDEX ' || array_to_string(repairc_indexes, ', '); END IF;\n";

/// Moves each sequence behind a column past the greatest value that was inserted there.
const ADVANCE_SEQUENCES: &str = "\
    JOIN pg_attribute ON attrelid = relation::regclass AND attname = (parse_ident(name))[1]
    JOIN pg_sequence ON seqincrement > 0 AND top BETWEEN seqmin AND seqmax
      AND (seqrelid = pg_get_serial_sequence(relation, attname)::regclass OR seqrelid IN (
        SELECT refobjid FROM pg_depend JOIN pg_attrdef ON classid = 'pg_attrdef'::regclass AND objid = pg_attrdef.oid
        WHERE adrelid = attrelid AND adnum = attnum))
  LOOP
    EXECUTE format('SELECT setval(%L, %s) FROM %1$s WHERE last_value <= %2$s', repairc_item.seqrelid::regclass, repairc_item.top);
  END LOOP;
";

/// A block of PL/pgSQL, in quotes that none of its names can end.
fn block(body: &str) -> String {
    let mut quote = "$repairc$".to_owned();
    while body.contains(&quote) {
        quote.insert(1, '_');
    }
    format!("DO {quote}\n{body}END {quote};\n")
}

fn require(conditions: &[String], fault: &str) -> String {
    if conditions.is_empty() {
        return String::new();
    }
    format!(
        "  IF ({}) IS NOT TRUE\n  THEN RAISE '{fault}'; END IF;\n",
        conditions.join("\n    AND ")
    )
}

/// The value in the type beneath its domain, whose constraints a dirty row may break.
fn without_domain(value: &str) -> String {
    format!("coalesce({value}, NULL)")
}

/// Which of the found rows a step changes.
fn is_in_step(step: &ScriptStep) -> String {
    let copies = match step.kind {
        StepKind::Deduplicate => " AND f.copy > 1",
        StepKind::Update {
            is_deduplicated: true,
            ..
        } => " AND f.copy = 1",
        _ => "",
    };
    format!("f.repairc_step = {}{copies}", step.number)
}

impl SqlWriter<'_> {
    pub(super) fn for_postgres(self, plan: &ScriptPlan, stages: &Stages) -> Result<String> {
        if stages.steps().next().is_none() {
            return Ok("BEGIN;\nCOMMIT;\n".into());
        }
        let mut script = START.to_owned();
        for stage in &stages.stages {
            let names = self.columns(stage.table)?;
            let values = Vec::from_iter(
                names
                    .iter()
                    .map(|name| format!("{} AS {name}", without_domain(name))),
            );
            for role in stage.roles() {
                script += &format!(
                    "CREATE TEMP TABLE {} ON COMMIT DROP AS SELECT {},\n  {} FROM {} WITH NO DATA;\n",
                    stage.named(role, self),
                    Stage::own_columns(role, "0"),
                    values.join(", "),
                    self.table(stage.table)
                );
            }
        }
        script += &stages.fillings(self, |_| "INSERT")?;
        let mut body = VARIABLES.to_owned() + "  -- Finds the rows\n";
        let mut before = self.totals(plan, |total| Some(total.before));
        let mut after = Vec::new();
        for stage in &stages.stages {
            let [old, found, new] = ["old", "found", "new"].map(|role| stage.named(role, self));
            let (table, same) = (self.own_rows(stage.table), self.same_values(stage)?);
            for role in stage.roles() {
                body += &format!("  ANALYZE {};\n", stage.named(role, self));
            }
            if stage.has_old_rows {
                body += &format!(
                    "  CREATE TEMP TABLE {found} ON COMMIT DROP AS
    SELECT s.repairc_row, s.repairc_step, t.tableoid AS relation, t.ctid AS place,
      row_number() OVER (PARTITION BY s.repairc_row ORDER BY t.tableoid, t.ctid) AS copy
    FROM {table} t JOIN {old} s ON {same};
  ANALYZE {found};\n"
                );
                before.push(format!(
                    "(SELECT count(*) FROM {old} LEFT JOIN (SELECT repairc_row, count(*) AS repairc_copies FROM {found} GROUP BY 1) f USING (repairc_row)
      WHERE coalesce(repairc_copies, 0) BETWEEN repairc_least AND coalesce(repairc_most, repairc_copies)) = {}",
                    stages.old_row_count(stage)
                ));
            }
            if stage.has_new_rows {
                // A trigger may have changed a row on its way in.
                let mut written = new;
                if stage.has_old_rows {
                    written = format!(
                        "(SELECT * FROM {written} WHERE repairc_row IN (SELECT repairc_row FROM {written}
      EXCEPT (SELECT repairc_row FROM {old} EXCEPT SELECT repairc_row FROM {found})))"
                    );
                }
                after.push(format!(
                    "NOT EXISTS (SELECT FROM {written} s WHERE NOT EXISTS (SELECT FROM {table} t WHERE {same}))"
                ));
            }
        }
        body += &require(&before, CHANGED);
        body += &self.changes_in_postgres(plan, stages, after)?;
        body += &require(&self.totals(plan, |total| total.after), CHANGED);
        // No rollback moves a sequence back, so these come last.
        body += &self.advance_sequences(plan)?;
        Ok(script + &block(&body) + "COMMIT;\n")
    }

    /// The condition that the row `t` holds just the values of `s`, and no others that the database takes for equal.
    ///
    /// Arrays are equal where their nulls are, and unlike `IS NOT DISTINCT FROM` allow a hash join.
    fn same_values(self, stage: &Stage) -> Result<String> {
        let types = &self.lookup.relations()[stage.table].types;
        let names = self.columns(stage.table)?;
        let mut conditions = Vec::new();
        for &column in &stage.known {
            let own = &types[column];
            let compared = |alias: &str| {
                let value = format!("{alias}.{}", names[column]);
                // Some types have no equality, so their texts are compared.
                if own.kind == TypeKind::Opaque {
                    return format!("(num_nulls({value}) || concat(':', {value})) COLLATE \"C\"");
                }
                let value = if own.loose_collation().is_some() {
                    format!("{value}::text COLLATE \"C\"")
                } else {
                    value
                };
                if stage.nullable[column] {
                    format!("ARRAY[{}]", without_domain(&value))
                } else {
                    value
                }
            };
            conditions.push(format!("{} = {}", compared("t"), compared("s")));
        }
        Ok(if conditions.is_empty() {
            "TRUE".into()
        } else {
            conditions.join(" AND ")
        })
    }

    /// `as_listed` are further conditions that hold unless a trigger has changed something.
    fn changes_in_postgres(
        self,
        plan: &ScriptPlan,
        stages: &Stages,
        mut as_listed: Vec<String>,
    ) -> Result<String> {
        let mut body = "  -- Makes the changes\n".to_owned();
        let mut parents = Vec::new();
        for table in plan.much_changed_tables() {
            parents.push(text_literal(&self.table(table), self.dialect)?);
        }
        if !parents.is_empty() {
            body += &format!(
                "  FOR repairc_item IN SELECT k.oid, conrelid, conkey, relnamespace FROM pg_constraint k JOIN pg_class c ON c.oid = conrelid
    WHERE confrelid = ANY (ARRAY[{}]::regclass[]){INDEX_CHILDREN}",
                parents.join(", ")
            );
        }
        let (mut parts, mut made, mut listed) = (Vec::new(), Vec::new(), Vec::new());
        let (mut ended, mut begun) = (vec!["0".to_owned()], vec!["0".to_owned()]);
        for (step, stage) in stages.steps() {
            let number = step.number;
            parts.push(format!(
                "repairc_{number} AS (\n    {}\n    RETURNING 1\n  )",
                self.change_in_postgres(step, stage)?
            ));
            made.push(format!("(SELECT count(*) FROM repairc_{number})"));
            listed.push(match step.kind {
                StepKind::Insert => step.changes.len().to_string(),
                _ => format!(
                    "(SELECT count(*) FROM {} f WHERE {})",
                    stage.named("found", self),
                    is_in_step(step)
                ),
            });
            if step.kind != StepKind::Insert {
                ended.push(format!("repairc_made[{number}]"));
            }
            if matches!(step.kind, StepKind::Insert | StepKind::Update { .. }) {
                begun.push(format!("repairc_made[{number}]"));
            }
        }
        if !plan.allows_triggers {
            body += &format!("  SELECT INTO repairc_before {ROW_VERSIONS};\n");
        }
        // Foreign keys are checked at the end of a statement, so in one statement cycles need no
        // deferral and no privilege. Reading the parts in turn makes them run in turn.
        body += &format!(
            "  WITH {}\n  SELECT ARRAY[{}] INTO repairc_made;\n  SET CONSTRAINTS ALL IMMEDIATE;\n",
            parts.join(", "),
            made.join(", ")
        );
        body += &require(
            &[format!(
                "repairc_made = ARRAY[{}]::bigint[]",
                listed.join(", ")
            )],
            CHANGED,
        );
        if !plan.allows_triggers {
            body += &format!("  SELECT INTO repairc_after {ROW_VERSIONS};\n");
            for (position, counts) in [(1, ended), (2, begun)] {
                as_listed.push(format!(
                    "repairc_after[{position}] - repairc_before[{position}] = {}",
                    counts.join(" + ")
                ));
            }
            body += &require(&as_listed, SIDE_EFFECT);
        }
        if !parents.is_empty() {
            body += DROP_INDEXES;
        }
        Ok(body)
    }

    fn change_in_postgres(self, step: &ScriptStep, stage: &Stage) -> Result<String> {
        let table = self.own_rows(stage.table);
        let names = self.columns(stage.table)?;
        let [found, new] = ["found", "new"].map(|role| stage.named(role, self));
        let is_listed = format!(
            "{} AND t.tableoid = f.relation AND t.ctid = f.place",
            is_in_step(step)
        );
        Ok(match &step.kind {
            StepKind::Insert => format!(
                "INSERT INTO {} ({1}) OVERRIDING SYSTEM VALUE SELECT {1} FROM {new} WHERE repairc_step = {2}",
                self.table(stage.table),
                names.join(", "),
                step.number
            ),
            StepKind::Update { columns, .. } => {
                let assignments = columns
                    .iter()
                    .map(|&column| format!("{0} = n.{0}", names[column]));
                format!(
                    "UPDATE {table} t SET {} FROM {found} f JOIN {new} n USING (repairc_row) WHERE {is_listed}",
                    Vec::from_iter(assignments).join(", ")
                )
            }
            _ => format!("DELETE FROM {table} t USING {found} f WHERE {is_listed}"),
        })
    }

    fn advance_sequences(self, plan: &ScriptPlan) -> Result<String> {
        let mut greatest = BTreeMap::<Attribute, i64>::new();
        let insertions = plan
            .changes
            .iter()
            .filter(|change| change.action == RowAction::Insert);
        for &RowChange { row, .. } in insertions {
            for (column, value) in self.lookup.row(row).values.iter().enumerate() {
                if let Value::Number(number) = value
                    && let Some(integer) = number.as_i64()
                {
                    greatest
                        .entry((row.table(), column))
                        .and_modify(|top| *top = integer.max(*top))
                        .or_insert(integer);
                }
            }
        }
        let mut tuples = Vec::new();
        for ((table, column), top) in greatest {
            tuples.push(format!(
                "({}, {}, {top})",
                text_literal(&self.table(table), self.dialect)?,
                text_literal(&self.columns(table)?[column], self.dialect)?
            ));
        }
        Ok(if tuples.is_empty() {
            String::new()
        } else {
            format!(
                "  FOR repairc_item IN SELECT seqrelid, top FROM (VALUES {}) inserted (relation, name, top)\n    {ADVANCE_SEQUENCES}",
                tuples.join(", ")
            )
        })
    }
}
