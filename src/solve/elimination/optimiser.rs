//! Cheapest models, read from the tables from the last one back to the atoms.

use hashbrown::HashMap;

use super::border::KeptRow;
use super::plan::EliminationPlan;
use super::tables::{CostTable, IMPOSSIBLE, TableContents, Tables};
use crate::base::RunContext;
use crate::ir::{GroundAtom, GroundLiteral};
use crate::repair::{Shape, Sum};
use crate::solve::structure::Patience;

fn tables(shape: &Shape, levels: &[Vec<i64>], unit: i128, context: &RunContext) -> Option<Tables> {
    let contents = TableContents {
        kept_row: KeptRow::Tracked,
        levels,
        unit,
    };
    Tables::of(shape, contents, Patience::Brief, context)
}

/// The sorted atoms of the model that the tables' sources lead to.
fn traced_model<'t>(
    plan: &EliminationPlan,
    table: impl Fn(usize) -> &'t CostTable,
) -> Vec<GroundAtom> {
    let mut states = vec![0; plan.table_count()];
    for join in plan.joins.iter().rev() {
        [states[join.left], states[join.right]] =
            table(join.joined).sources[states[join.joined] as usize];
    }
    let atoms = (0..).zip(&plan.atom_values).zip(states);
    atoms
        .filter(|((_, values), state)| values[*state as usize] == Some(true))
        .map(|((atom, _), _)| atom)
        .collect()
}

/// The sorted atoms of a cheapest minimal model. None if elimination cannot take the shape.
pub(crate) fn cheapest_model(shape: &Shape, context: &RunContext) -> Option<Vec<GroundAtom>> {
    let tables = tables(shape, &shape.costs, 1, context)?;
    Some(traced_model(&tables.plan, |table| &tables.costs[table]))
}

/// The sorted atoms that are in no cheapest minimal model. None if elimination cannot take the shape.
pub(crate) fn in_no_cheapest_model(shape: &Shape, context: &RunContext) -> Option<Vec<GroundAtom>> {
    let tables = tables(shape, &shape.costs, 1, context)?;
    let unreached = |table: &CostTable| vec![false; table.least.len()];
    let mut is_reached = Vec::from_iter(tables.costs.iter().map(unreached));
    is_reached.last_mut()?[0] = true;
    for join in tables.plan.joins.iter().rev() {
        context.check_cancelled().ok()?;
        tables.each_cheapest_term(join, |term| {
            if is_reached[join.joined][term.joined] {
                is_reached[join.left][term.left] = true;
                is_reached[join.right][term.right] = true;
            }
        });
    }
    let is_never_true = |&atom: &GroundAtom| {
        let values = &tables.plan.atom_values[atom as usize];
        let mut states = values.iter().zip(&is_reached[atom as usize]);
        states.all(|(&value, &is_reached)| !is_reached || value != Some(true))
    };
    Some((0..shape.atoms).filter(is_never_true).collect())
}

/// Optimises one sum after another over the models that a shape's preferences keep.
///
/// A sum over few atoms changes few tables, and only those are filled again.
pub(crate) struct Optimiser(Tables);

impl Optimiser {
    /// A step in the preferences' costs outweighs any sum below this.
    const UNIT: i128 = 1 << 80;

    /// None if elimination cannot take the shape.
    pub fn of(shape: &Shape, context: &RunContext) -> Option<Self> {
        tables(shape, shape.preferred_costs(), Self::UNIT, context).map(Self)
    }

    pub fn states(&self) -> usize {
        self.0.plan.states
    }

    /// The sorted atoms of a model in which the required literals hold and the sum is least. Its weights must be positive.
    ///
    /// The inner none means that there is no such model, and the outer that the solver is likely to be quicker.
    pub fn least(
        &self,
        sum: &Sum,
        required: &[GroundLiteral],
        context: &RunContext,
    ) -> Option<Option<Vec<GroundAtom>>> {
        let Tables { plan, costs, size } = &self.0;
        let total: i128 = sum.iter().map(|&(_, weight)| i128::from(weight)).sum();
        let mut changed = HashMap::<usize, CostTable>::new();
        let weighed = sum.iter().map(|&(literal, weight)| (literal, Some(weight)));
        for (literal, weight) in weighed.chain(required.iter().map(|&literal| (!literal, None))) {
            let atom = literal.atom() as usize;
            let table = changed.entry(atom).or_insert_with(|| costs[atom].clone());
            for (least, &value) in table.least.iter_mut().zip(&plan.atom_values[atom]) {
                if value == Some(literal.is_positive()) && *least != IMPOSSIBLE {
                    *least = weight.map_or(IMPOSSIBLE, |weight| *least + i128::from(weight));
                }
            }
        }
        // The solver needs little search for a sum over few atoms, but has to load the whole component.
        let most_terms = size * (200 + 10 * changed.len() as u64);
        let joins = plan.joins_above(changed.keys().copied());
        if total >= Self::UNIT || joins.iter().map(|join| join.terms).sum::<u64>() > most_terms {
            return None;
        }
        for join in joins {
            context.check_cancelled().ok()?;
            let [left, right] =
                [join.left, join.right].map(|table| changed.get(&table).unwrap_or(&costs[table]));
            changed.insert(join.joined, CostTable::joined(join, left, right));
        }
        let table = |table: usize| changed.get(&table).unwrap_or(&costs[table]);
        let last = costs.len() - 1;
        let is_preferred = table(last).least[0] <= costs[last].least[0] + total;
        Some(is_preferred.then(|| traced_model(plan, table)))
    }
}
