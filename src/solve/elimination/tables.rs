//! The least cost of each state of each table.

use super::border::{JoinTerm, KeptRow};
use super::plan::{EliminationPlan, TableJoin};
use crate::base::{RunContext, Shortcut};
use crate::repair::Shape;
use crate::solve::structure::Patience;

/// The least cost of a state that no model has.
pub(super) const IMPOSSIBLE: i128 = i128::MAX;

#[derive(Clone)]
pub(super) struct CostTable {
    pub least: Vec<i128>,
    /// For each state of a join, states of its two tables that give the least cost.
    pub sources: Vec<[u32; 2]>,
}

#[inline]
fn cost_of(term: JoinTerm, left: &CostTable, right: &CostTable) -> Option<i128> {
    let (left, right) = (left.least[term.left], right.least[term.right]);
    (left != IMPOSSIBLE && right != IMPOSSIBLE).then(|| left + right)
}

impl CostTable {
    pub fn joined(join: &TableJoin, left: &Self, right: &Self) -> Self {
        let mut least = vec![IMPOSSIBLE; join.states];
        let mut sources = vec![[0; 2]; join.states];
        join.each_term(|term| {
            if let Some(cost) = cost_of(term, left, right)
                && cost < least[term.joined]
            {
                least[term.joined] = cost;
                sources[term.joined] = [term.left as u32, term.right as u32];
            }
        });
        Self { least, sources }
    }
}

/// One cost for each atom, by which models compare as they do level by level. Each is a multiple of `unit`.
/// None if their sum could overflow.
fn single_costs(levels: &[Vec<i64>], atoms: u32, mut unit: i128) -> Option<Vec<i128>> {
    let mut costs = vec![0; atoms as usize];
    for level in levels.iter().rev() {
        let span: i128 = level.iter().map(|&cost| i128::from(cost).abs()).sum();
        let next_unit = unit.checked_mul(span + 1)?;
        for (single, &cost) in costs.iter_mut().zip(level) {
            *single += unit * i128::from(cost);
        }
        unit = next_unit;
    }
    Some(costs)
}

/// What the tables of a shape are to hold.
pub(super) struct TableContents<'a> {
    pub kept_row: KeptRow,
    /// For each level, the cost of each atom.
    pub levels: &'a [Vec<i64>],
    /// The costs are multiples of this, which leaves room for a further level below them.
    pub unit: i128,
}

pub(super) struct Tables {
    pub plan: EliminationPlan,
    /// In the order of the plan's tables.
    pub costs: Vec<CostTable>,
    /// The number of atoms and members, against which work is measured.
    pub size: u64,
}

impl Tables {
    /// None if the shape is not suited, has no model, or is too tangled.
    pub fn of(
        shape: &Shape,
        contents: TableContents,
        patience: Patience,
        context: &RunContext,
    ) -> Option<Self> {
        if !context.takes(Shortcut::Elimination)
            || !shape.clauses.is_empty()
            || shape.changes.is_some()
            || !shape.covers.is_empty()
        {
            return None;
        }
        let size = u64::from(shape.atoms) + shape.groups.items().len() as u64;
        let most_terms = match patience {
            // The other ways are quick on a small component, however tangled it is.
            Patience::Brief => size * size.clamp(100, 10_000),
            Patience::Long => u64::MAX,
        };
        let plan =
            EliminationPlan::of(shape, contents.kept_row, most_terms.min(context.max_size()))?;
        let mut if_true = single_costs(contents.levels, shape.atoms, contents.unit)?;
        for &atom in &shape.forbidden {
            if_true[atom as usize] = IMPOSSIBLE;
        }
        let mut costs = Vec::new();
        for (values, if_true) in plan.atom_values.iter().zip(if_true) {
            let cost = |value: &Option<bool>| match value {
                Some(false) => 0,
                Some(true) => if_true,
                None => IMPOSSIBLE,
            };
            costs.push(CostTable {
                least: values.iter().map(cost).collect(),
                sources: Vec::new(),
            });
        }
        for join in &plan.joins {
            context.check_cancelled().ok()?;
            costs.push(CostTable::joined(
                join,
                &costs[join.left],
                &costs[join.right],
            ));
        }
        (costs.last()?.least[0] != IMPOSSIBLE).then_some(Self { plan, costs, size })
    }

    /// Visits the terms of a join that reach the least cost of their state.
    pub fn each_cheapest_term(&self, join: &TableJoin, mut visit: impl FnMut(JoinTerm)) {
        let [left, right, joined] =
            [join.left, join.right, join.joined].map(|table| &self.costs[table]);
        join.each_term(|term| {
            if cost_of(term, left, right) == Some(joined.least[term.joined]) {
                visit(term);
            }
        });
    }
}
