//! The cheapest model of each component. Costs add up, so together they make a cheapest repair.

use std::time::Instant;

use super::encode::{encode, priced_literals};
use super::solver::{self, Effort};
use super::structure::cheapest_model;
use crate::engine::Workspace;
use crate::ir::Shortcut;
use crate::ir::{GroundAtom, Result, RowRef, RunContext};
use crate::repair::{Conflicts, GroundProgram, Shape};

/// The solver proves the optimum of a component of this size at once.
const MAX_ATOMS_FOR_SEARCH: u32 = 50;

/// The model, and whether it is proven cheapest.
fn cheapest(
    shape: &Shape,
    effort: Effort,
    context: &RunContext,
) -> Result<(Vec<GroundAtom>, bool)> {
    if let Some(group) = shape.single_group() {
        let (class, _) = shape
            .keepable_classes(group)
            .min_by(|left, right| left.1.cmp(&right.1))
            .ok_or_else(solver::no_model)?;
        return Ok((shape.all_but(class), true));
    }
    let merged = shape.clone().without_twins(context.takes(Shortcut::Twins));
    let shape = &merged.shape;
    let (model, is_proven) = match (shape.atoms > MAX_ATOMS_FOR_SEARCH)
        .then(|| cheapest_model(shape, context))
        .flatten()
    {
        Some(model) => (model, true),
        None => {
            let mut program = GroundProgram::default();
            let base = encode(shape, &mut program);
            program.objectives = priced_literals(shape, base, &mut program);
            solver::optimum(&program, shape.atoms, effort, context)?.ok_or_else(solver::no_model)?
        }
    };
    Ok((merged.whole_model(&model), is_proven))
}

/// For each component, its least cost at each level.
pub(crate) fn least_costs(conflicts: &Conflicts, workspace: &Workspace) -> Result<Vec<Vec<i128>>> {
    let (shapes, shape_of) = conflicts.shapes(workspace);
    let context = &workspace.context;
    let least = context.map_with_progress(&shapes, |shape| {
        Ok(shape.cost(&cheapest(shape, Effort::Unbounded, context)?.0))
    })?;
    Ok(shape_of
        .into_iter()
        .map(|shape| least[shape].clone())
        .collect())
}

/// The changes of a repair, and whether it is proven cheapest. The effort is bounded.
pub(crate) fn cheap_repair(
    conflicts: &Conflicts,
    workspace: &Workspace,
    deadline: Option<Instant>,
) -> Result<(Vec<RowRef>, bool)> {
    let (shapes, shape_of) = conflicts.shapes(workspace);
    let context = &workspace.context;
    let best = context.map_with_progress(&shapes, |shape| {
        cheapest(shape, Effort::Bounded(deadline), context)
    })?;
    let changes = conflicts.changes(shape_of.into_iter().map(|shape| &best[shape].0[..]));
    Ok((changes, best.iter().all(|(_, is_proven)| *is_proven)))
}
