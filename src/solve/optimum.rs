//! The cheapest model of each component. Costs add up, so together they make a cheapest repair.

use std::time::Instant;

use rayon::prelude::*;

use super::encode::{encode, priced_literals};
use super::solver::{self, Effort};
use crate::engine::Workspace;
use crate::ir::{GroundAtom, Result, RowRef, RunContext};
use crate::repair::{Conflicts, GroundProgram, Shape};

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
    let mut program = GroundProgram::default();
    let base = encode(shape, &mut program);
    program.objectives = priced_literals(shape, base, &mut program);
    solver::optimum(&program, shape.atoms, effort, context)?.ok_or_else(solver::no_model)
}

/// For each component, its least cost at each level.
pub(crate) fn least_costs(conflicts: &Conflicts, workspace: &Workspace) -> Result<Vec<Vec<i128>>> {
    let (shapes, shape_of) = conflicts.shapes(workspace);
    let least: Vec<Vec<i128>> = shapes
        .par_iter()
        .map(|shape| Ok(shape.cost(&cheapest(shape, Effort::Unbounded, &workspace.context)?.0)))
        .collect::<Result<_>>()?;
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
    let best: Vec<(Vec<GroundAtom>, bool)> = shapes
        .par_iter()
        .map(|shape| cheapest(shape, Effort::Bounded(deadline), &workspace.context))
        .collect::<Result<_>>()?;
    let changes = conflicts.changes(shape_of.into_iter().map(|shape| &best[shape].0[..]));
    Ok((changes, best.iter().all(|(_, is_proven)| *is_proven)))
}
