//! Evaluates any SQL query on the rows that some repair has, with a condition on each row of a result.

mod aggregates;
mod batches;
mod blocks;
mod bundles;
mod comparison;
mod demands;
mod explanation;
mod expressions;
mod filters;
mod first_ranks;
mod join_order;
mod join_plan;
mod joins;
mod lines;
mod lookups;
mod order;
mod plain;
mod plan_uses;
mod ranges;
mod safe_matches;
mod semi_joins;
mod sources;
mod stored;
mod summands;
mod sums;
mod ties;
mod totals;
mod value_tests;
mod windows;

use std::collections::{BTreeMap, BTreeSet};
use std::ops::ControlFlow;
use std::rc::Rc;

use hashbrown::{HashMap, HashSet};
use indexmap::IndexMap;

use self::join_plan::{JoinPlan, ResultRow, ResultRows, RowIndex};
use self::plan_uses::{PlanUse, RowNeeds, plan_uses};
use self::stored::StoredRows;
use self::value_tests::Demand;
use super::formulas::{Datum, Formulas};
use crate::base::{Diagnostic, Error, Result, Setting, message, threshold};
use crate::engine::{SafeMatches, Workspace};
use crate::ir::{
    AggregateKind, Certainty, Comparison, Constraint, Join, PlanId, RowRef, SelectBlock, Slot,
    SqlAggregate, SqlExpr, SqlPlan, SqlQuery, TableId,
};
use crate::sql::{Scalar, ScalarForm};
use crate::value::SqlDialect;

pub(crate) use self::comparison::sql_comparison;
pub(crate) use self::explanation::{LineStanding, sql_doubt, standing_of_line};
pub(crate) use self::lines::sql_answers;
pub(crate) use self::plain::each_row;

/// An explanation names at most this many rows for one row of a result.
const MAX_SOURCES: usize = 50;

/// The results of correlated subqueries are forgotten when there are this many.
const MAX_REMEMBERED: usize = 200_000;

/// What a slot holds.
#[derive(Clone)]
enum CurrentRow<'a> {
    Nulls,
    Stored(RowRef),
    /// One of the rows of a result.
    Computed(ResultRows<'a>, u32),
}

/// What the rows of the result are needed for.
#[derive(Clone, Copy, PartialEq)]
enum ResultUse {
    /// The lines, and of a value that has a range nothing else.
    Lines(Certainty),
    /// Each value in each repair.
    Values,
    /// Those, and the rows that they come from.
    Explanation,
}

/// A visitor may stop what calls it.
type Visited = Result<ControlFlow<()>>;

struct Evaluator<'f, 'a> {
    query: &'a SqlQuery,
    workspace: &'a Workspace,
    formulas: &'f Formulas<'a>,
    stored: StoredRows<'a>,
    slots: Vec<CurrentRow<'a>>,
    /// The relation of each slot that holds stored rows.
    tables: Vec<Option<TableId>>,
    columns_read: BTreeMap<TableId, BTreeSet<usize>>,
    /// The open conditions of the current rows. A value that cannot be computed is an error only
    /// if they can all hold.
    assumed: Vec<Datum<'a>>,
    constants: Vec<Option<Scalar<'a>>>,
    /// The values of the innermost `With`.
    locals: Vec<Datum<'a>>,
    /// By plan and the values of its outer columns.
    results: HashMap<(PlanId, Vec<(Scalar<'a>, ScalarForm)>), ResultRows<'a>>,
    join_plans: HashMap<*const Join, Rc<JoinPlan<'a>>>,
    /// For the subqueries without outer columns, by plan: their one value, and an index on their rows.
    scalars: HashMap<PlanId, Datum<'a>>,
    indexes: HashMap<PlanId, Rc<RowIndex>>,
    /// For each disjunction, by its first part, whether it compares one value with constants.
    are_lists: HashMap<*const SqlExpr, bool>,
    /// By plan.
    uses: Vec<PlanUse>,
    /// The plan of each join.
    plans_of_joins: HashMap<*const Join, PlanId>,
    /// Whether a plan that has several users is being computed for one of them.
    is_running_again: bool,
    /// The joins whose matches go to aggregates that can count one many times.
    weighed_joins: HashSet<*const Join>,
    /// What a database has joined, and the group of it that is being visited.
    safe_matches: HashMap<*const Join, &'a SafeMatches>,
    safe_group: Option<SafeGroup<'a>>,
    tracks_sources: bool,
    result_use: ResultUse,
    patience_for_ties: u64,
    findings: Findings,
}

/// What an evaluation has noticed on its way.
#[derive(Clone, Copy, Default)]
struct Findings {
    tie_decided: bool,
    /// Whether rows were left out of the result, since their lines cannot be certain.
    has_skipped_lines: bool,
}

impl<'f, 'a> Evaluator<'f, 'a> {
    /// The rows of the query's result.
    fn result(
        query: &'a SqlQuery,
        formulas: &'f Formulas<'a>,
        (constraints, workspace): (&'a [Constraint], &'a Workspace),
        result_use: ResultUse,
    ) -> Result<(ResultRows<'a>, Findings)> {
        let blocks = || {
            query
                .plans
                .iter()
                .enumerate()
                .filter_map(|(id, plan)| match plan {
                    SqlPlan::Select(block) => Some((id, block)),
                    _ => None,
                })
        };
        let is_listed = |own: &SqlAggregate| matches!(own.kind, AggregateKind::Listed(_));
        let can_weigh = |block: &SelectBlock| {
            block
                .group
                .as_ref()
                .is_some_and(|group| !group.aggregates.iter().any(is_listed))
        };
        loop {
            let mut evaluator = Self {
                query,
                workspace,
                formulas,
                stored: StoredRows::new(
                    query.dialect,
                    constraints,
                    workspace,
                    formulas.value_choices(),
                ),
                slots: vec![CurrentRow::Nulls; query.slots],
                tables: tables_of_slots(query),
                columns_read: query.columns_read(),
                assumed: Vec::new(),
                locals: Vec::new(),
                constants: vec![None; query.constants.len()],
                results: HashMap::new(),
                join_plans: HashMap::new(),
                scalars: HashMap::new(),
                indexes: HashMap::new(),
                are_lists: HashMap::new(),
                uses: plan_uses(query),
                plans_of_joins: blocks()
                    .map(|(plan, block)| (std::ptr::from_ref(&block.join), plan))
                    .collect(),
                is_running_again: false,
                weighed_joins: blocks()
                    .filter(|(_, block)| can_weigh(block))
                    .map(|(_, block)| std::ptr::from_ref(&block.join))
                    .collect(),
                safe_matches: blocks()
                    .filter_map(|(plan, block)| {
                        Some((
                            std::ptr::from_ref(&block.join),
                            workspace.safe_matches.get(&plan)?,
                        ))
                    })
                    .collect(),
                safe_group: None,
                tracks_sources: result_use == ResultUse::Explanation,
                result_use,
                patience_for_ties: ties::PATIENCE,
                findings: Findings::default(),
            };
            let rows = evaluator.rows(query.result);
            if !formulas.calculator.fetch_ranks()? {
                return Ok((rows?, evaluator.findings));
            }
        }
    }

    /// The plan's rows, for the current rows outside it.
    fn rows(&mut self, plan: PlanId) -> Result<ResultRows<'a>> {
        let outer = &self.query.outer_columns[plan];
        let known = |&(slot, column): &(Slot, usize)| {
            let value = (column != SqlQuery::WHOLE_ROUND)
                .then(|| self.column(slot, column))?
                .known()?
                .clone();
            let form = value.form();
            Some((value, form))
        };
        let key = outer
            .iter()
            .map(known)
            .collect::<Option<Vec<_>>>()
            .map(|values| (plan, values));
        if let Some(rows) = key.as_ref().and_then(|key| self.results.get(key)) {
            return Ok(Rc::clone(rows));
        }
        let rows = self.compute(plan, &[])?;
        if self.results.len() > threshold(MAX_REMEMBERED) {
            self.results.retain(|(_, values), _| values.is_empty());
        }
        self.results.extend(key.map(|key| (key, Rc::clone(&rows))));
        Ok(rows)
    }

    /// What is needed of the matches of a join.
    fn needs_of(&self, join: &Join) -> RowNeeds {
        self.uses[self.plans_of_joins[&std::ptr::from_ref(join)]].of_inputs
    }

    /// Rows that fail a demand may be left out.
    fn compute(&mut self, plan: PlanId, demands: &[Demand<'a>]) -> Result<ResultRows<'a>> {
        let mut rows = Vec::new();
        match &self.query.plans[plan] {
            // Any other table is read by its join.
            SqlPlan::Table(table) => {
                for (row, values) in self.stored.spelled_copies(*table) {
                    let condition = self.formulas.presence(row)?;
                    if !condition.is_false() {
                        rows.push(ResultRow {
                            condition,
                            values: values.into_iter().map(Datum::Known).collect(),
                            sources: vec![row],
                        });
                    }
                }
            }
            SqlPlan::LatestRound(slot) => {
                if let CurrentRow::Computed(latest, _) = &self.slots[*slot] {
                    return Ok(Rc::clone(latest));
                }
            }
            SqlPlan::Values(listed) => {
                for row in listed {
                    rows.push(ResultRow {
                        condition: Datum::TRUE,
                        values: self.values(row)?.into(),
                        sources: Vec::new(),
                    });
                }
            }
            SqlPlan::Series {
                bounds,
                includes_stop,
            } => rows = self.series(bounds, *includes_stop)?,
            SqlPlan::Select(block) => return self.block(block, demands),
            SqlPlan::Concatenation(parts) => {
                for &part in parts {
                    rows.extend(self.demanded_rows(part, demands.into())?.iter().cloned());
                }
            }
            SqlPlan::Repeat(input, column) => {
                for row in self.rows(*input)?.iter() {
                    let is_there = (1..).map(|copy| {
                        self.formulas.compare(
                            &row.values[*column],
                            Comparison::GreaterOrEqual,
                            &Datum::integer(copy),
                        )
                    });
                    rows.extend(is_there.take_while(|is_there| !is_there.is_false()).map(
                        |is_there| ResultRow {
                            condition: self.formulas.and(&row.condition, &is_there),
                            ..row.clone()
                        },
                    ));
                }
            }
            SqlPlan::Top(top) => {
                let input = self.rows(top.input)?;
                rows = self.top(&input, top, plan == self.query.result)?;
            }
            SqlPlan::Recursion {
                slot,
                start,
                step,
                distinct_width,
            } => rows = self.recursion(*slot, [*start, *step], *distinct_width)?,
        }
        Ok(Rc::new(rows))
    }

    fn series(
        &mut self,
        bounds: &'a [SqlExpr; 3],
        includes_stop: bool,
    ) -> Result<Vec<ResultRow<'a>>> {
        let mut rows = Vec::new();
        let bounds = self.values(bounds)?;
        for (bounds, condition) in self.split(&bounds, &Datum::TRUE)? {
            for value in Scalar::series([&bounds[0], &bounds[1], &bounds[2]], includes_stop)? {
                self.formulas.pay(10)?;
                rows.push(ResultRow {
                    condition: condition.clone(),
                    values: vec![Datum::Known(value)].into(),
                    sources: Vec::new(),
                });
            }
        }
        Ok(rows)
    }

    /// It ends when no repair gets a further row.
    fn recursion(
        &mut self,
        slot: Slot,
        [start, step]: [PlanId; 2],
        distinct_width: Option<usize>,
    ) -> Result<Vec<ResultRow<'a>>> {
        let most = self.workspace.context.max_size() as usize / 100
            + 10 * self.workspace.given_rows().count();
        let mut all = Vec::new();
        let mut seen = HashMap::<Vec<Scalar>, Datum>::new();
        let mut found = self.rows(start)?;
        loop {
            let mut latest = Vec::new();
            let mut new = IndexMap::<Vec<Scalar>, Vec<ResultRow>>::new();
            for row in found.iter() {
                let Some(width) = distinct_width else {
                    latest.push(row.clone());
                    continue;
                };
                for (values, condition) in self.split(&row.values[..width], &row.condition)? {
                    new.entry(values).or_default().push(ResultRow {
                        condition,
                        ..row.clone()
                    });
                }
            }
            for (values, rows) in new {
                let condition = self
                    .formulas
                    .any(rows.iter().map(|row| row.condition.clone()));
                let earlier = seen.entry(values.clone()).or_insert(Datum::FALSE);
                let is_new = self.formulas.and(&condition, &self.formulas.not(earlier));
                *earlier = self.formulas.or(earlier, &condition);
                latest.push(ResultRow {
                    condition: is_new,
                    values: values.into_iter().map(Datum::Known).collect(),
                    sources: rows[0].sources.clone(),
                });
            }
            let mut possible = Vec::new();
            for row in latest {
                possible.extend(self.formulas.can_hold(&row.condition)?.then_some(row));
            }
            if possible.is_empty() {
                return Ok(all);
            }
            all.extend(possible.iter().cloned());
            if all.len() > most {
                let error = Diagnostic::error(format!(
                    "a recursive query has more than {most} rows, and may never end"
                ));
                return Err(Error::limit(error.with_hint(message![
                    "bound its values, or raise the limit with ",
                    Setting::MaxSize
                ])));
            }
            self.slots[slot] = CurrentRow::Computed(Rc::new(possible), 0);
            found = self.rows(step)?;
        }
    }

    /// Fails if the value cannot be computed in some repair that has the current rows.
    #[inline]
    fn check(&self, value: &Datum<'a>) -> Result<()> {
        if value.may_fail() {
            check_value(self.formulas, value, &self.assumed)
        } else {
            Ok(())
        }
    }

    fn split(
        &self,
        values: &[Datum<'a>],
        condition: &Datum<'a>,
    ) -> Result<Vec<(Vec<Scalar<'a>>, Datum<'a>)>> {
        split_by_values(self.formulas, values, condition, &self.assumed)
    }
}

fn tables_of_slots(query: &SqlQuery) -> Vec<Option<TableId>> {
    let mut tables = vec![None; query.slots];
    for (slot, plans) in query.plans_by_slot() {
        if let [only] = Vec::from_iter(plans)[..]
            && let SqlPlan::Table(table) = query.plans[only]
        {
            tables[slot] = Some(table);
        }
    }
    tables
}

#[cold]
fn check_value<'a>(
    formulas: &Formulas<'a>,
    value: &Datum<'a>,
    assumed: &[Datum<'a>],
) -> Result<()> {
    if let Some(witness) =
        formulas.satisfy(&formulas.all(assumed.iter().cloned().chain([formulas.fails(value)])))?
    {
        formulas
            .value_in(value, &witness)?
            .to_value(SqlDialect::Standard)?;
    }
    Ok(())
}

/// Each list of known values that a row may have, with the condition under which it has them.
fn split_by_values<'a>(
    formulas: &Formulas<'a>,
    values: &[Datum<'a>],
    condition: &Datum<'a>,
    assumed: &[Datum<'a>],
) -> Result<Vec<(Vec<Scalar<'a>>, Datum<'a>)>> {
    let mut rows = vec![(Vec::with_capacity(values.len()), condition.clone())];
    for value in values {
        if value.may_fail() {
            check_value(
                formulas,
                value,
                &[assumed, std::slice::from_ref(condition)].concat(),
            )?;
        }
        if let Datum::Known(value) = value {
            for (known, _) in &mut rows {
                known.push(value.clone());
            }
            continue;
        }
        let outcomes = formulas.outcomes(value)?;
        formulas.pay(10 * outcomes.len() * rows.len())?;
        let extended = rows.iter().flat_map(|(known, condition)| {
            outcomes.iter().map(move |(value, own)| {
                (
                    [&known[..], std::slice::from_ref(value)].concat(),
                    formulas.and(condition, own),
                )
            })
        });
        rows = extended
            .filter(|(_, condition)| !condition.is_false())
            .collect();
    }
    Ok(rows)
}

/// One group of safe matches.
#[derive(Clone, Copy)]
pub(super) struct SafeGroup<'a> {
    all: &'a SafeMatches,
    number: u32,
}
