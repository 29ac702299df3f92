//! Questions about rows that stay in their database.
//!
//! Each question fetches the rows that it needs, and is then answered as if those were all.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Run;
use super::run::Purpose;
use crate::base::{Diagnostics, Result, RunContext, Shortcut};
use crate::database::{Changes, DatabaseEngine, Fetcher, SafeAnswers, Suspects};
use crate::engine::{PreparedRule, Workspace, drop_duplicates};
use crate::formats::{Judges, RemoteDatabase, server_judges};
use crate::ir::{
    Catalog, ColumnNeed, Condition, Constraint, ConstraintKind, Evaluation, Projection,
    RowPreferences, RowRef, TableId, all_rules, set_warnings_aside,
};
use crate::load::{checked_table, judge_constraints, project};
use crate::repair::{Conflicts, Insertions, Question, ResolvedPreferences, forbidden_duplicates};
use crate::sql::{Pending, PendingForm};

/// One question, while its rows are fetched.
struct RemoteQuestion<'a> {
    run: &'a Run,
    context: &'a RunContext,
    catalog: Catalog,
    projection: Projection,
    /// As they were written, before any row was judged.
    constraints: Vec<Constraint>,
    counts_rows: bool,
    fetcher: Fetcher<'a>,
    suspects: Arc<Suspects>,
}

impl Run {
    /// The question on the rows that it needs, and the statement for the answers that the others give.
    pub(super) fn remote_question(
        &self,
        remote: &RemoteDatabase,
        purpose: Purpose,
    ) -> Result<(Question, Option<SafeAnswers>)> {
        let mut tuning = self.tuning.clone();
        tuning.disabled.push("cascade".into());
        let context = RunContext::new(tuning, self.cancellation.clone());
        let mut asked = RemoteQuestion::new(self, remote, purpose, &context);
        context.monitor().begin("finding violations");
        asked.fetch_violations(remote, purpose)?;
        let changes = asked.follow_conflicts(purpose)?;
        let (mut safe_answers, mut safe_matches) = (None, BTreeMap::new());
        let fetcher = &mut asked.fetcher;
        match purpose {
            Purpose::Violations | Purpose::Repairs | Purpose::Fix => {}
            Purpose::Answers(query, _) => {
                context.monitor().begin("matching the query");
                match query {
                    Evaluation::Plan(plan) => {
                        safe_matches = fetcher.fetch_for_operators(plan, &changes)?
                    }
                    Evaluation::Rules(rules) => {
                        safe_answers = fetcher.fetch_for_rules(rules, &changes)?
                    }
                }
            }
            Purpose::Doubt(Evaluation::Plan(plan)) => {
                safe_matches = fetcher.fetch_for_operators(plan, &changes)?
            }
            Purpose::Doubt(rules) => fetcher.fetch_whole(
                rules
                    .columns_read(self.database.relations.len())
                    .into_keys(),
                "the doubt in a query of rules is weighed on all its rows",
            )?,
            Purpose::Derivations(Evaluation::Plan(plan), _) => fetcher.fetch_whole(
                plan.columns_read().into_keys(),
                "a line of such a query is explained from all its rows",
            )?,
            Purpose::Derivations(Evaluation::Rules(rules), values) => {
                fetcher.fetch_derivations(rules, values, &changes)?
            }
            Purpose::Rows(table, values) => {
                fetcher.look_up_written(
                    table,
                    &values[..values.len().min(self.database.tables[table].arity())],
                );
                fetcher.fetch_lookups()?;
            }
        }
        let (mut question, _) = asked.on_fetched_rows()?;
        question.workspace.safe_matches = safe_matches;
        if let Purpose::Fix | Purpose::Violations = purpose {
            asked.count_unfetched(&mut question, matches!(purpose, Purpose::Fix))?;
        }
        Ok((question, safe_answers))
    }
}

impl<'a> RemoteQuestion<'a> {
    fn new(
        run: &'a Run,
        remote: &'a RemoteDatabase,
        purpose: Purpose,
        context: &'a RunContext,
    ) -> Self {
        let loaded = &run.loaded;
        let written = &loaded.written;
        let mut projection = loaded.projection.clone();
        let mut catalog = loaded.catalog.clone();
        catalog.database = run.database.clone();
        let mut constraints = [&written[..], &loaded.constraints[written.len()..]].concat();
        if !matches!(purpose, Purpose::Violations) {
            set_warnings_aside(&mut constraints);
        }
        let mut spelled = projection.whole_tables.clone();
        let mut counts_rows = false;
        if let Purpose::Answers(Evaluation::Plan(_), _)
        | Purpose::Derivations(..)
        | Purpose::Doubt(_) = purpose
        {
            counts_rows = true;
            spelled.extend(remote.tables.keys().filter(|&&table| {
                run.database.relations[table]
                    .types
                    .iter()
                    .any(|own| own.has_free_scale())
            }));
        }
        if let Purpose::Answers(query, true) = purpose
            && run.preferences.keeps_all()
            && context.takes(Shortcut::Columns)
            && (!counts_rows || context.takes(Shortcut::Groups))
        {
            project(
                &mut constraints,
                query,
                &mut catalog.database,
                &mut projection,
            );
        }
        let is_needed = |table: TableId, column: usize| {
            projection
                .needs
                .get(table)
                .is_none_or(|needs| needs[column] != ColumnNeed::Nothing)
        };
        let fetcher = Fetcher::new(
            remote,
            catalog.database.clone(),
            is_needed,
            spelled,
            context,
        );
        Self {
            run,
            context,
            catalog,
            projection,
            constraints,
            counts_rows,
            fetcher,
            suspects: Arc::default(),
        }
    }

    fn fetch_violations(&mut self, remote: &RemoteDatabase, purpose: Purpose) -> Result<()> {
        if !matches!(purpose, Purpose::Violations) {
            self.fetcher.fetch_whole(
                self.run.preferences.weighed_tables(),
                "its values give the weights",
            )?;
            let mut blank = self.run.question().workspace;
            let insertions = Insertions::of_each_relation(
                &PreparedRule::all(&self.constraints, &mut blank),
                &blank,
            );
            if let Some(table) = insertions.iter().position(Insertions::is_nested) {
                let rules = all_rules(&self.constraints).filter(|rule| !rule.head.is_empty());
                let reason = format!(
                    "rules insert more and less complete rows into `{}`, which must all be compared",
                    blank.relations[table].name
                );
                self.fetcher.fetch_whole(
                    rules.flat_map(|rule| rule.atoms()).map(|atom| atom.table),
                    &reason,
                )?;
            }
        }
        let check = |pending: &Pending| {
            let PendingForm::Check {
                table,
                condition,
                is_validated,
            } = &pending.form
            else {
                return None;
            };
            Some((
                pending.constraint,
                (
                    checked_table(pending, remote)?,
                    (!is_validated).then(|| {
                        Fetcher::on_fetched_row(
                            condition,
                            &table.definition.name.own_identifier().sql.text,
                        )
                    }),
                ),
            ))
        };
        let pending = &self.run.loaded.unjudged.constraints;
        let in_force = pending
            .iter()
            .filter(|own| !self.constraints[own.constraint].is_set_aside);
        let checks = in_force.filter_map(check).collect();
        self.suspects = Arc::new(self.fetcher.fetch_violations(&self.constraints, &checks)?);
        Ok(())
    }

    /// Fetches until the search for conflicts asks for no further row.
    fn follow_conflicts(&mut self, purpose: Purpose) -> Result<Changes> {
        loop {
            let (
                Question {
                    mut workspace,
                    constraints,
                    ..
                },
                engine,
            ) = self.on_fetched_rows()?;
            let mut changes = Changes::default();
            if let Purpose::Violations = purpose {
                workspace.engine().violations(
                    &PreparedRule::all(&constraints, &mut workspace),
                    &mut workspace,
                )?;
            } else {
                self.context.monitor().begin("finding conflicts");
                changes = changes_in(
                    &Conflicts::find(&constraints, &mut workspace)?,
                    &constraints,
                    &workspace,
                );
                self.context.monitor().begin("finding conflicts");
            }
            self.fetcher
                .note_lookups(&engine, &constraints, &mut workspace)?;
            if !self.fetcher.fetch_lookups()? {
                return Ok(changes);
            }
        }
    }

    /// What a load would make of the rows that are fetched so far.
    fn on_fetched_rows(&self) -> Result<(Question, Arc<DatabaseEngine>)> {
        let Self { run, context, .. } = self;
        let mut catalog = self.catalog.clone();
        catalog.database = self.fetcher.rows();
        // Rows that are read in part can look identical, and must then all be counted.
        let is_set = |table: TableId| {
            let is_in_part = self
                .projection
                .needs
                .get(table)
                .is_some_and(|needs| needs.contains(&ColumnNeed::Nothing));
            run.database.relations[table].unfetched.is_some() && !(self.counts_rows && is_in_part)
        };
        drop_duplicates(
            &mut catalog.database,
            is_set,
            &run.tuning,
            &mut Diagnostics::default(),
        );
        let unjudged = &run.loaded.unjudged;
        let mut judges = Judges::new();
        if !unjudged.tables().is_empty() {
            judges = server_judges(&run.loaded.files.inputs, run.loaded.remote.as_ref())?;
        }
        let (mut constraints, tables) = (self.constraints.clone(), catalog.database.tables.clone());
        judge_constraints(
            &mut constraints,
            unjudged,
            &mut catalog,
            tables,
            judges,
            &run.tuning,
        )?;
        if let Some((_, cause)) = catalog
            .unchecked
            .iter()
            .find(|(name, _)| !run.loaded.unchecked.contains(name))
        {
            return Err(cause.clone().into());
        }
        let engine = Arc::new(DatabaseEngine::new(&self.suspects));
        let question = Question {
            workspace: Workspace::new(&catalog.database, engine.clone(), context.renewed()),
            constraints: constraints.into(),
            preferences: Arc::new(ResolvedPreferences::new(
                &run.asked_preferences,
                Arc::new(RowPreferences::new(
                    &run.loaded.knowledge,
                    &catalog.database,
                    &mut Vec::new(),
                )),
                &catalog.database,
            )?),
            ..run.question()
        };
        Ok((question, engine))
    }

    /// Unless duplicates are wanted apart, all rows count as different.
    fn count_unfetched(&mut self, question: &mut Question, wants_duplicates: bool) -> Result<()> {
        let workspace = &mut question.workspace;
        for table in 0..workspace.relations.len() {
            let has_key = question
                .constraints
                .iter()
                .any(|constraint| is_key_of(table, constraint));
            let unfetched = self.fetcher.count_unfetched(
                table,
                has_key || !wants_duplicates,
                &workspace.loaded,
            )?;
            workspace.relations[table].unfetched = unfetched;
            workspace.loaded.relations[table].unfetched = unfetched;
        }
        Ok(())
    }
}

/// Whether each duplicate row of the relation breaks the constraint.
fn is_key_of(table: TableId, constraint: &Constraint) -> bool {
    let ConstraintKind::Unique {
        table: own,
        applies,
        ..
    } = &constraint.kind
    else {
        return false;
    };
    let is_demanded = |condition: &Condition| {
        let &Condition::NotNull(column) = condition else {
            return false;
        };
        constraint.rules.iter().any(|rule| {
            rule.body.atoms.len() == 1 && rule.body.conditions == [Condition::IsNull(column)]
        })
    };
    *own == table && applies.iter().all(is_demanded)
}

/// A row whose duplicates a key forbids is among them, since a database would count those.
fn changes_in(conflicts: &Conflicts, constraints: &[Constraint], workspace: &Workspace) -> Changes {
    let nothing = vec![Vec::new(); workspace.relations.len()];
    let mut changes = Changes {
        given: nothing.clone(),
        candidates: nothing,
    };
    let in_doubt = (0..conflicts.atom_count() as u32)
        .filter_map(|atom| conflicts.row(atom))
        .filter(|&row| conflicts.may_change(row));
    let repeated = constraints
        .iter()
        .flat_map(|constraint| forbidden_duplicates(constraint, workspace));
    for row in in_doubt.chain(repeated.filter(|&row: &RowRef| !conflicts.may_change(row))) {
        let rows = if workspace.is_given(row) {
            &mut changes.given
        } else {
            &mut changes.candidates
        };
        rows[row.table()].push(workspace.cells(row));
    }
    changes
}
