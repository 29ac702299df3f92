//! The script for PostgreSQL.

use indexmap::IndexMap;
use std::collections::BTreeMap;

use super::{CHANGED, Copies, Removal, ScriptSteps};
use crate::formats::sql::literal::text_literal;
use crate::formats::sql::write::SqlWriter;
use crate::ir::TableId;
use crate::ir::{Attribute, Result, Value};

/// How many rows one part of the statement takes.
const BATCH: usize = 200;

/// Moves each sequence behind a column past the greatest value that was inserted there.
const ADVANCE_SEQUENCES: &str = "\
    JOIN pg_attribute ON attrelid = relation::regclass AND attname = (parse_ident(name))[1]
    JOIN pg_sequence ON seqincrement > 0 AND top BETWEEN seqmin AND seqmax
      AND (seqrelid = pg_get_serial_sequence(relation, attname)::regclass OR seqrelid IN (
        SELECT refobjid FROM pg_depend JOIN pg_attrdef ON classid = 'pg_attrdef'::regclass AND objid = pg_attrdef.oid
        WHERE adrelid = attrelid AND adnum = attnum))
  LOOP
    EXECUTE format('SELECT setval(%L, %s) FROM %1$s WHERE last_value <= %2$s', behind.seqrelid::regclass, behind.top);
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

fn require(conditions: &[String]) -> String {
    if conditions.is_empty() {
        return String::new();
    }
    format!(
        "  IF NOT ({})\n  THEN RAISE '{CHANGED}'; END IF;\n",
        conditions.join("\n    AND ")
    )
}

impl SqlWriter<'_> {
    pub(super) fn for_postgres(self, steps: &ScriptSteps) -> Result<String> {
        let mut script = "BEGIN;\nSET LOCAL client_encoding = 'UTF8';\n".to_owned();
        let parts = self.parts(steps)?;
        if !parts.is_empty() {
            script += "SET LOCAL intervalstyle = postgres;\nSET LOCAL extra_float_digits = 3;\n";
            let before = self.totals(steps, |total| Some(total.before));
            if !before.is_empty() {
                script += &block(&format!("BEGIN\n{}", require(&before)));
            }
            script += &one_statement(&parts);
            let mut after = vec!["current_setting('repairc.counts_are_right')::boolean".to_owned()];
            after.extend(self.totals(steps, |total| total.after));
            // No rollback moves a sequence back, so these come last.
            script += &block(&format!(
                "DECLARE behind record;\nBEGIN\n{}{}",
                require(&after),
                self.advance_sequences(steps)?
            ));
        }
        Ok(script + "COMMIT;\n")
    }

    /// The changes, each with the number of rows that it must reach.
    fn parts(self, steps: &ScriptSteps) -> Result<Vec<(String, Copies)>> {
        let (updates, mut deletions): (Vec<Removal>, Vec<Removal>) = steps
            .removals
            .iter()
            .partition(|removal| removal.successor.is_some());
        deletions.sort_unstable_by_key(|removal| removal.row);
        let mut parts = Vec::new();
        for rows in deletions
            .chunk_by(|left, right| left.row.table() == right.row.table())
            .flat_map(|rows| rows.chunks(BATCH))
        {
            parts.push(self.part(rows)?);
        }
        for &(row, copies) in &steps.deduplicated {
            let table = self.own_rows(row.table());
            parts.push((format!("DELETE FROM {table} WHERE (tableoid, ctid) IN (SELECT tableoid, ctid FROM {table} WHERE {} OFFSET 1)", self.condition(row)?), copies.but_one()));
        }
        let mut alike = IndexMap::<(TableId, String), Vec<Removal>>::new();
        for update in updates {
            let assignments =
                self.assignments(update.row, update.successor.unwrap_or(update.row))?;
            alike
                .entry((update.row.table(), assignments))
                .or_default()
                .push(update);
        }
        for rows in alike.values().flat_map(|rows| rows.chunks(BATCH)) {
            parts.push(self.part(rows)?);
        }
        for rows in steps
            .insertions
            .chunk_by(|left, right| left.table() == right.table())
            .flat_map(|rows| rows.chunks(BATCH))
        {
            parts.push((self.insert(rows)?, Copies::exactly(rows.len())));
        }
        Ok(parts)
    }

    fn part(self, rows: &[Removal]) -> Result<(String, Copies)> {
        let sum =
            |bound: fn(Copies) -> usize| rows.iter().map(|removal| bound(removal.copies)).sum();
        Ok((
            self.removal(rows)?,
            Copies {
                least: sum(|copies| copies.least),
                most: sum(|copies| copies.most),
            },
        ))
    }

    fn advance_sequences(self, steps: &ScriptSteps) -> Result<String> {
        let mut greatest = BTreeMap::<Attribute, i64>::new();
        for &row in &steps.insertions {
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
                "  FOR behind IN SELECT seqrelid, top FROM (VALUES {}) inserted (relation, name, top)\n    {ADVANCE_SEQUENCES}",
                tuples.join(", ")
            )
        })
    }
}

/// PostgreSQL checks foreign keys at the end of a statement, so cycles need no deferral and no privilege.
fn one_statement(parts: &[(String, Copies)]) -> String {
    let named: Vec<String> = parts
        .iter()
        .zip(1..)
        .map(|((part, _), number)| format!("repairc_{number} AS (\n  {part}\n  RETURNING 1\n)"))
        .collect();
    // Reading the parts in turn makes them run in turn.
    let counts: Vec<String> = (1..=parts.len())
        .map(|number| format!("(SELECT count(*) FROM repairc_{number})"))
        .collect();
    let bounds = |bound: fn(&Copies) -> usize| {
        parts
            .iter()
            .map(|(_, copies)| bound(copies).to_string())
            .collect::<Vec<_>>()
            .join(", ")
    };
    format!("\
WITH {}
SELECT sum(part) AS changed_rows,
  set_config('repairc.counts_are_right', bool_and(part BETWEEN fewest AND most)::text, true) AS counts_are_right
FROM unnest(ARRAY[{}], ARRAY[{}], ARRAY[{}]) AS parts (part, fewest, most);
", named.join(", "), counts.join(", "), bounds(|copies| copies.least), bounds(|copies| copies.most))
}
