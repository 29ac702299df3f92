//! Cheapest models, read from the tables from the last one back to the atoms.

use super::border::KeptRow;
use super::plan::EliminationPlan;
use super::tables::{CostTable, TableContents, Tables};
use crate::ir::{GroundAtom, RunContext};
use crate::repair::Shape;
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
pub(in crate::solve) fn cheapest_model(
    shape: &Shape,
    context: &RunContext,
) -> Option<Vec<GroundAtom>> {
    let tables = tables(shape, &shape.costs, 1, context)?;
    Some(traced_model(&tables.plan, |table| &tables.costs[table]))
}

/// The sorted atoms that are in no cheapest minimal model. None if elimination cannot take the shape.
pub(in crate::solve) fn in_no_cheapest_model(
    shape: &Shape,
    context: &RunContext,
) -> Option<Vec<GroundAtom>> {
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
