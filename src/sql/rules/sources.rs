//! Traces a value of a plan back to the columns and constants that it comes from.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::HashSet;
use indexmap::IndexSet;

use crate::ir::{Attribute, GroupBy, PlanId, Slot, SqlExpr, SqlFunction, SqlPlan, SqlQuery};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Origin<'a> {
    Column(Attribute),
    /// By its position in the query's `constants`.
    Constant(usize),
    Computed(&'a SqlExpr),
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Source<'a> {
    pub origin: Origin<'a>,
    /// What the plan does to the value on its way, the last step first. Rules pass on the cell.
    pub conversions: Vec<&'a SqlFunction>,
}

/// What a conversion is applied to, if the expression is one.
pub fn conversion_in<'a>(
    query: &'a SqlQuery,
    expression: &'a SqlExpr,
) -> Option<(&'a SqlFunction, &'a SqlExpr)> {
    use SqlFunction::{Affinity, Cast, Key, ToExact, ToFloat, Widen};
    match expression {
        SqlExpr::Call(
            function @ (Key(_) | Affinity { .. } | Cast(..) | ToExact | ToFloat | Widen),
            parts,
        ) => Some((function, &parts[0])),
        // A constant keeps its spelling under a collation, as the cells do that it is compared with.
        &SqlExpr::Constant(number) => match &query.constants[number] {
            SqlExpr::Call(function @ Key(_), parts) => Some((function, &parts[0])),
            _ => None,
        },
        _ => None,
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Step<'a> {
    Value(&'a SqlExpr),
    Column(PlanId, usize),
}

pub struct Tracer<'a> {
    query: &'a SqlQuery,
    plans_by_slot: BTreeMap<Slot, BTreeSet<PlanId>>,
    groups: BTreeMap<Slot, &'a GroupBy>,
    recursions: BTreeMap<Slot, PlanId>,
}

impl<'a> Tracer<'a> {
    pub fn new(query: &'a SqlQuery) -> Self {
        let mut groups = BTreeMap::new();
        let mut recursions = BTreeMap::new();
        for (number, plan) in query.plans.iter().enumerate() {
            match plan {
                SqlPlan::Select(block) => {
                    groups.extend(block.group.as_ref().map(|group| (group.slot, group)))
                }
                SqlPlan::Recursion { slot, .. } => _ = recursions.insert(*slot, number),
                _ => {}
            }
        }
        Self {
            query,
            plans_by_slot: query.plans_by_slot(),
            groups,
            recursions,
        }
    }

    pub fn group(&self, slot: Slot) -> Option<&'a GroupBy> {
        self.groups.get(&slot).copied()
    }

    pub fn of_value(&self, value: &'a SqlExpr) -> Vec<Source<'a>> {
        self.trace(Step::Value(value))
    }

    pub fn of_column(&self, plan: PlanId, column: usize) -> Vec<Source<'a>> {
        self.trace(Step::Column(plan, column))
    }

    fn trace(&self, start: Step<'a>) -> Vec<Source<'a>> {
        let mut sources = IndexSet::new();
        let mut seen = HashSet::new();
        let mut open = vec![(start, Vec::new())];
        while let Some((step, mut conversions)) = open.pop() {
            if !seen.insert((step, conversions.clone())) {
                continue;
            }
            // A recursion may convert its own result, which would never end here.
            if let Step::Value(value) = step
                && let Some((function, operand)) = conversion_in(self.query, value)
                && !conversions.contains(&function)
            {
                conversions.push(function);
                open.push((Step::Value(operand), conversions));
                continue;
            }
            match self.step_back(step) {
                Ok(steps) => open.extend(steps.into_iter().map(|step| (step, conversions.clone()))),
                Err(origin) => {
                    _ = sources.insert(Source {
                        origin,
                        conversions,
                    })
                }
            }
        }
        sources.into_iter().collect()
    }

    /// The places whose values it passes on, or else where it starts.
    fn step_back(&self, step: Step<'a>) -> Result<Vec<Step<'a>>, Origin<'a>> {
        match step {
            Step::Value(&SqlExpr::Constant(number)) => Err(Origin::Constant(number)),
            Step::Value(value @ &SqlExpr::Column(slot, column)) => {
                if let Some(group) = self.group(slot) {
                    return Ok(vec![Step::Value(&group.aggregates[column].arguments[0])]);
                }
                let plans = self
                    .plans_by_slot
                    .get(&slot)
                    .ok_or(Origin::Computed(value))?;
                Ok(plans
                    .iter()
                    .map(|&plan| Step::Column(plan, column))
                    .collect())
            }
            Step::Value(value) => match value.as_coalesce() {
                Some(values) => Ok(values.into_iter().map(Step::Value).collect()),
                None => Err(Origin::Computed(value)),
            },
            Step::Column(plan, column) => Ok(match &self.query.plans[plan] {
                &SqlPlan::Table(table) => return Err(Origin::Column((table, column))),
                SqlPlan::Values(rows) => rows.iter().map(|row| Step::Value(&row[column])).collect(),
                SqlPlan::Series { bounds, .. } => return Err(Origin::Computed(&bounds[0])),
                SqlPlan::Select(block) => vec![Step::Value(&block.values[column])],
                SqlPlan::LatestRound(slot) => vec![Step::Column(self.recursions[slot], column)],
                other => {
                    let inputs = other.inputs().into_iter();
                    inputs.map(|input| Step::Column(input, column)).collect()
                }
            }),
        }
    }
}
