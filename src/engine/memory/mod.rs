//! The engine for rows in memory: nested index lookups, on all cores.

mod batch;
mod candidates;
mod cascade;
mod fixpoint;
mod impact;
mod listed;
mod plan;
mod query;
mod run;
mod sweep;
mod violations;
mod zones;

use indexmap::IndexSet;

use self::impact::ImpactPlans;
use self::plan::{Plan, Start};
use self::run::CHUNK;
use super::{
    Engine, Impact, Match, PreparedRule, Presence, Provenance, RowFilter, RuleViolations, Workspace,
};
use crate::base::{Result, threshold};
use crate::ir::{Body, Query, RowRef, Var};
use crate::table::Cell;

pub(crate) struct MemoryEngine;

impl Engine for MemoryEngine {
    fn violations(
        &self,
        rules: &[PreparedRule],
        workspace: &mut Workspace,
    ) -> Result<Vec<RuleViolations>> {
        violations::violations(rules, workspace)
    }

    fn cascade(
        &self,
        rules: &[PreparedRule],
        deleted: Vec<RowRef>,
        workspace: &mut Workspace,
    ) -> Result<Vec<RowRef>> {
        cascade::cascade(rules, deleted, workspace)
    }

    fn impact(&self, rules: &[PreparedRule], workspace: &mut Workspace) -> Box<dyn Impact> {
        Box::new(ImpactPlans::new(rules, workspace))
    }

    fn prepare(&self, query: &Query, workspace: &mut Workspace) {
        workspace.reset_query_tables(query);
        for rule in query.strata.first().into_iter().flatten() {
            let plan = Plan::new(&rule.body, Start::Anywhere, workspace);
            if plan.driving_rows(workspace).len() > threshold(CHUNK) as usize {
                plan.prepare_indexes(workspace);
            }
        }
    }

    fn evaluate(
        &self,
        query: &Query,
        presence: &dyn Presence,
        workspace: &mut Workspace,
    ) -> Result<Provenance> {
        query::evaluate(query, presence, workspace)
    }

    fn add_candidates(&self, rules: &[PreparedRule], workspace: &mut Workspace) -> Result<()> {
        candidates::add_candidates(rules, workspace)
    }

    fn for_each_match(
        &self,
        body: &Body,
        known: &[(Var, Cell)],
        filter: RowFilter,
        workspace: &mut Workspace,
        visit: &mut dyn FnMut(&Workspace, &Match) -> Result<()>,
    ) -> Result<()> {
        let known_vars: Vec<Var> = known.iter().map(|&(var, _)| var).collect();
        let plan = Plan::new(
            body,
            if known.is_empty() {
                Start::Anywhere
            } else {
                Start::Bound(&known_vars)
            },
            workspace,
        );
        let mut start = plan.empty_match();
        for &(var, cell) in known {
            start.values[var] = cell;
        }
        let is_visible = |_, row| filter(workspace, row);
        plan.run(
            workspace,
            start,
            plan.driving_rows(workspace),
            is_visible,
            |matched| visit(workspace, matched),
        )
    }

    fn distinct_values(
        &self,
        body: &Body,
        vars: &[Var],
        workspace: &mut Workspace,
    ) -> Result<Vec<Vec<Cell>>> {
        let plan = Plan::new(body, Start::Anywhere, workspace);
        let context = &workspace.context;
        let collect = |found: &mut IndexSet<Vec<Cell>>, matched: &Match| {
            if found.insert(vars.iter().map(|&var| matched.values[var]).collect()) {
                context.spend_on_item(found.len(), 16, "ground rules")?;
            }
            Ok(())
        };
        let batches = plan.run_in_parallel(
            workspace,
            plan.driving_rows(workspace),
            |_, _| true,
            collect,
        )?;
        let mut tuples = Vec::from_iter(batches.into_iter().flatten().collect::<IndexSet<_>>());
        tuples.sort_unstable_by(|left, right| workspace.dictionary.compare_rows(left, right));
        Ok(tuples)
    }
}
