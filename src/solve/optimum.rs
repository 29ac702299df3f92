//! The cheapest model of each component. Costs add up, so together they make a cheapest repair.

use std::time::Instant;

use super::backbone::in_no_cheapest_model;
use super::encode::{encode, priced_literals};
use super::solver::{self, Effort};
use super::structure::cheapest_model;
use crate::engine::Workspace;
use crate::ir::Shortcut;
use crate::ir::{GroundAtom, Result, RowRef, RunContext};
use crate::repair::{Conflicts, GroundProgram, Shape};

/// The solver proves the optimum of a component of this size at once.
const MAX_ATOMS_FOR_SEARCH: u32 = 50;

struct CheapModel {
    atoms: Vec<GroundAtom>,
    /// Whether no model is cheaper.
    is_proven: bool,
    /// Whether the component is large and does not fall apart.
    is_hard: bool,
}

fn cheapest(shape: &Shape, effort: Effort, context: &RunContext) -> Result<CheapModel> {
    let at_once = |atoms| CheapModel {
        atoms,
        is_proven: true,
        is_hard: false,
    };
    if let Some(group) = shape.single_group() {
        let (class, _) = shape
            .keepable_classes(group)
            .min_by(|left, right| left.1.cmp(&right.1))
            .ok_or_else(solver::no_model)?;
        return Ok(at_once(shape.all_but(class)));
    }
    let merged = shape.clone().without_twins(context.takes(Shortcut::Twins));
    let shape = &merged.shape;
    let is_large = shape.atoms > MAX_ATOMS_FOR_SEARCH;
    if is_large && let Some(model) = cheapest_model(shape, context) {
        return Ok(at_once(merged.whole_model(&model)));
    }
    let mut program = GroundProgram::default();
    let base = encode(shape, &mut program);
    program.objectives = priced_literals(shape, base, &mut program);
    let (model, is_proven) =
        solver::optimum(&program, shape.atoms, effort, context)?.ok_or_else(solver::no_model)?;
    Ok(CheapModel {
        atoms: merged.whole_model(&model),
        is_proven,
        is_hard: is_large,
    })
}

/// Holds each component to its least cost at each level.
pub(super) fn keep_cheapest(conflicts: &mut Conflicts, workspace: &Workspace) -> Result<()> {
    let (shapes, shape_of) = conflicts.shapes(workspace);
    let context = &workspace.context;
    let found = context.map_with_progress(&shapes, |shape| {
        let model = cheapest(shape, Effort::Unbounded, context)?;
        let least = shape.cost(&model.atoms);
        let ruled_out = if model.is_hard && context.takes(Shortcut::Backbone) {
            in_no_cheapest_model(shape, model.atoms, context)?
        } else {
            None
        };
        Ok((least, ruled_out.unwrap_or_default()))
    })?;
    for (component, &shape) in shape_of.iter().enumerate() {
        conflicts.forbid_atoms(component, &found[shape].1);
    }
    conflicts.set_cost_bounds(
        shape_of
            .iter()
            .map(|&shape| found[shape].0.clone())
            .collect(),
    );
    Ok(())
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
    let changes = conflicts.changes(shape_of.into_iter().map(|shape| &best[shape].atoms[..]));
    Ok((changes, best.iter().all(|model| model.is_proven)))
}
