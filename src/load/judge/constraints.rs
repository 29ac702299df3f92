//! Gives each pending constraint its final rules.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::storable::forbid_unstorable;
use crate::base::{Diagnostic, Result, Tuning};
use crate::engine::with_candidates;
use crate::formats::{Imitation, Judge, JudgedRows, Judges, NoValue, Outcome, SqliteJudge};
use crate::ir::{
    Catalog, Condition, Constraint, ConstraintKind, Database, RowRef, Rule, RuleBuilder, TableId,
};
use crate::sql::{DefinedTable, Pending, PendingForm, Routing, SqlSchema, Unjudged};
use crate::table::{Cell, Listing, Table};
use crate::value::SqlDialect;

/// Runs once all rows are read. A repair's insertions must satisfy the database too, so the
/// candidates are judged along with the rows of `tables`, which start with the given ones.
///
/// Gives the rows after the given ones that could not be judged, each with the constraint.
pub(crate) fn judge_constraints(
    constraints: &mut [Constraint],
    unjudged: &Unjudged,
    catalog: &mut Catalog,
    tables: Vec<Table>,
    judges: Judges,
    tuning: &Tuning,
) -> Result<Vec<(usize, RowRef)>> {
    if catalog
        .database
        .relations
        .iter()
        .flat_map(|relation| &relation.types)
        .any(|column| column.has_unknowns())
    {
        for (position, constraint) in constraints.iter_mut().enumerate() {
            if unjudged
                .constraints
                .iter()
                .all(|pending| pending.constraint != position)
            {
                catalog.exempt_unknown_values(constraint);
            }
        }
    }
    let mut judgements = Judgements {
        tables,
        catalog,
        judges,
        doubts: BTreeMap::new(),
    };
    let (references, others): (Vec<&Pending>, Vec<&Pending>) = unjudged
        .constraints
        .iter()
        .partition(|pending| matches!(pending.form, PendingForm::Reference { .. }));
    // Foreign keys decide which rows are candidates, and a candidate may be a child or a parent in turn.
    let written = constraints.to_vec();
    loop {
        for pending in &references {
            judgements.judge(pending, &written, constraints)?;
        }
        if !judgements.add_candidates(constraints, unjudged.tables(), tuning)?
            || references.is_empty()
        {
            break;
        }
    }
    for pending in others {
        judgements.judge(pending, &written, constraints)?;
    }
    for &position in &unjudged.nullable_keys {
        allow_given_nulls(
            &mut constraints[position].rules,
            &judgements.catalog.database,
        );
    }
    for routing in &unjudged.routings {
        judgements.forbid_unroutable(routing, constraints)?;
    }
    forbid_unstorable(constraints, &judgements.catalog.database);
    let mut further_rows = Vec::new();
    for (position, (rows, cause)) in judgements.doubts {
        let (given, others): (Vec<RowRef>, Vec<RowRef>) = rows
            .into_iter()
            .partition(|row| row.row < judgements.catalog.database.relations[row.table()].given);
        judgements
            .catalog
            .leave_rows_unchecked(constraints[position].name(), &given, cause);
        further_rows.extend(others.into_iter().map(|row| (position, row)));
    }
    Ok(further_rows)
}

/// Drops a primary key's `NOT NULL` on each column in which SQLite has accepted a null.
fn allow_given_nulls(rules: &mut Vec<Rule>, database: &Database) {
    rules.retain(|rule| {
        if let ([atom], &[Condition::IsNull(var)]) =
            (&rule.body.atoms[..], &rule.body.conditions[..])
            && let Some(column) = atom.vars().position(|own| own == var)
        {
            let mut cells = database.tables[atom.table].column(column);
            return !cells.any(Cell::is_null);
        }
        true
    });
}

/// The rules that take the place of a constraint's plain ones, and its kind with them.
pub(super) type JudgedRules = (Vec<Rule>, ConstraintKind);

/// The rows on which a constraint is not checked, and the reason for the first.
#[derive(Default)]
pub(super) struct UncheckedRows {
    rows: Vec<RowRef>,
    cause: Option<String>,
}

impl UncheckedRows {
    pub fn add(&mut self, row: RowRef, cause: impl FnOnce() -> String) {
        self.rows.push(row);
        self.cause.get_or_insert_with(cause);
    }

    /// Notes each row whose finding is unknown.
    pub fn add_unknown<T>(&mut self, table: TableId, findings: &[Outcome<T>]) {
        for (finding, row) in findings.iter().zip(0..) {
            if let Err(NoValue::Unknown(cause)) = finding {
                self.add(RowRef::new(table, row), || cause.to_string());
            }
        }
    }
}

/// What the judging of one constraint works with.
pub(super) struct Judging<'a> {
    pub pending: &'a Pending,
    pub database: &'a mut Database,
    /// Each relation's given rows, and after them its candidates.
    pub tables: &'a [Table],
    pub judge: &'a mut dyn Judge,
    pub dialect: SqlDialect,
    pub doubts: UncheckedRows,
}

impl Judging<'_> {
    pub fn rule_builder(&self) -> RuleBuilder<'_> {
        RuleBuilder {
            database: self.database,
            place: &self.pending.place,
        }
    }

    /// Whether the plain rule applies to the row. None if there is no such rule, or it fails there.
    pub fn plainly_applies(&self, row: &[Cell]) -> Option<bool> {
        for condition in self.pending.plain.as_ref()? {
            if !condition.holds(row, &self.database.dictionary).ok()? {
                return Some(false);
            }
        }
        Some(true)
    }

    /// The rule that forbids these rows, if there are any.
    pub fn forbid(&self, table: TableId, is_forbidden: impl Fn(usize) -> bool) -> Option<Rule> {
        let forbidden = (0..self.tables[table].len()).filter(|&row| is_forbidden(row as usize));
        let rows = Listing::from_iter(forbidden.map(|row| self.tables[table].row(row)));
        (!rows.is_empty()).then(|| self.rule_builder().forbid(table, rows))
    }

    /// None where the plain rule says the same of each row.
    fn check(
        &mut self,
        table: &DefinedTable,
        condition: &str,
        is_validated: bool,
    ) -> Result<Option<JudgedRules>, Diagnostic> {
        let rows = JudgedRows {
            database: self.database,
            table,
            rows: &self.tables[table.id],
            dialect: self.dialect,
        };
        let is_trusted = is_validated && self.judge.enforces_constraints();
        let truths = rows.truths(self.judge, condition, |row| {
            !(is_trusted && rows.is_from(row, self.pending.input))
        })?;
        self.doubts.add_unknown(table.id, &truths);
        let is_broken =
            |row: usize| matches!(truths[row], Ok(Some(false)) | Err(NoValue::Rejected));
        let all = || self.tables[table.id].rows().enumerate();
        if self.pending.plain.is_some()
            && all().all(|(row, cells)| self.plainly_applies(&cells) == Some(is_broken(row)))
        {
            return Ok(None);
        }
        let broken = all()
            .filter(|&(row, _)| is_broken(row))
            .map(|(_, cells)| cells)
            .collect();
        Ok(Some((
            vec![self.rule_builder().forbid(table.id, broken)],
            ConstraintKind::Other,
        )))
    }
}

struct Judgements<'a> {
    catalog: &'a mut Catalog,
    judges: Judges,
    /// As in `Judging`.
    tables: Vec<Table>,
    /// By the position of a constraint, the rows on which it is not checked.
    doubts: BTreeMap<usize, (Vec<RowRef>, Diagnostic)>,
}

fn judge_of<'a>(
    judges: &'a mut Judges,
    input: usize,
    schema: &Arc<SqlSchema>,
) -> &'a mut dyn Judge {
    &mut **judges.entry(input).or_insert_with(|| match schema.dialect {
        SqlDialect::Sqlite => Box::new(SqliteJudge),
        _ => Box::new(Imitation::new(Arc::clone(schema))),
    })
}

impl Judgements<'_> {
    /// `written` are the constraints with their plain rules.
    fn judge(
        &mut self,
        pending: &Pending,
        written: &[Constraint],
        constraints: &mut [Constraint],
    ) -> Result<()> {
        if written[pending.constraint].is_set_aside {
            return Ok(());
        }
        let mut judging = Judging {
            pending,
            database: &mut self.catalog.database,
            tables: &self.tables,
            judge: judge_of(&mut self.judges, pending.input, &pending.schema),
            dialect: pending.schema.dialect,
            doubts: UncheckedRows::default(),
        };
        let judged = match &pending.form {
            PendingForm::Check {
                table,
                condition,
                is_validated,
            } => judging.check(table, condition, *is_validated),
            PendingForm::Unique {
                key,
                nulls_conflict,
            } => judging.unique(key, *nulls_conflict),
            PendingForm::Exclusion { key, operators } => {
                judging.exclusion(key, operators).map(Some)
            }
            PendingForm::Reference {
                child,
                parent,
                on_delete,
            } => judging.reference(child, parent, on_delete.as_deref()),
        }?;
        let UncheckedRows { mut rows, cause } = judging.doubts;

        rows.sort_unstable();
        rows.dedup();
        self.doubts.remove(&pending.constraint);
        self.doubts.extend(cause.map(|cause| {
            (
                pending.constraint,
                (rows, Diagnostic::error(cause).at(&pending.place)),
            )
        }));
        let constraint = &mut constraints[pending.constraint];
        constraint.clone_from(&written[pending.constraint]);
        if let Some((rules, kind)) = judged {
            constraint.rules = [rules, pending.other_rules.clone()].concat();
            constraint.kind = kind;
        }
        Ok(())
    }

    /// Adds the candidates of these relations, and says whether any was new.
    fn add_candidates(
        &mut self,
        constraints: &[Constraint],
        mut relations: BTreeSet<TableId>,
        tuning: &Tuning,
    ) -> Result<bool> {
        let mut asking = Vec::new();
        let mut others: Vec<&Constraint> = constraints.iter().collect();
        let inserts_into = |constraint: &Constraint, relations: &BTreeSet<TableId>| {
            let mut heads = constraint.rules.iter().flat_map(|rule| &rule.head);
            heads.any(|atom| relations.contains(&atom.table))
        };
        while let Some(position) = others
            .iter()
            .position(|constraint| inserts_into(constraint, &relations))
        {
            let constraint = others.remove(position);
            for rule in &constraint.rules {
                relations.extend(rule.body.atoms.iter().map(|atom| atom.table));
            }
            asking.push(constraint.clone());
        }
        if asking.is_empty() {
            return Ok(false);
        }
        let tables = with_candidates(
            &Database {
                tables: self.tables.clone(),
                ..self.catalog.database.clone()
            },
            &asking,
            tuning,
        )?;
        let has_grown = tables
            .iter()
            .zip(&self.tables)
            .any(|(new, old)| new.len() > old.len());
        self.tables = tables;
        Ok(has_grown)
    }

    /// Forbids the new rows for which a partitioned table has no partition.
    fn forbid_unroutable(
        &mut self,
        routing: &Routing,
        constraints: &mut [Constraint],
    ) -> Result<()> {
        let id = routing.table.id;
        let database = &self.catalog.database;
        let rows = JudgedRows {
            database,
            table: &routing.table,
            rows: &self.tables[id],
            dialect: routing.schema.dialect,
        };
        let truths = rows.truths(
            judge_of(&mut self.judges, routing.input, &routing.schema),
            &routing.condition,
            |row| !rows.is_given(row),
        )?;
        let unroutable: Listing = self.tables[id]
            .rows()
            .zip(truths)
            .filter(|(_, truth)| matches!(truth, Ok(Some(false)) | Err(NoValue::Rejected)))
            .map(|(cells, _)| cells)
            .collect();
        let asking = constraints.iter_mut().find(|constraint| {
            let mut heads = constraint.rules.iter().flat_map(|rule| &rule.head);
            heads.any(|atom| atom.table == id)
        });
        if !unroutable.is_empty()
            && let Some(constraint) = asking
        {
            let place = constraint.rules[0].body.place.clone();
            constraint.rules.push(
                RuleBuilder {
                    database,
                    place: &place,
                }
                .forbid(id, unroutable),
            );
        }
        Ok(())
    }
}
