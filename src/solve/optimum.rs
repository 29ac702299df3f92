//! The cheapest model of each component. Costs add up, so together they make a cheapest repair.

use std::collections::BTreeSet;
use std::time::Instant;

use super::backbone::in_no_cheapest_model;
use super::encode::priced_literals;
use super::structure::{Decomposition, Patience, cheapest_model};
use super::{Effort, elimination, encode, solver};
use crate::base::{Result, RunContext, Shortcut, threshold};
use crate::engine::Workspace;
use crate::ir::{GroundAtom, RowRef};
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
    let (model, is_proven) = match (shape.atoms > threshold(MAX_ATOMS_FOR_SEARCH))
        .then(|| {
            elimination::cheapest_model(shape, context).or_else(|| cheapest_model(shape, context))
        })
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

/// Holds each component to its least cost at each level.
pub(super) fn keep_cheapest(conflicts: &mut Conflicts, workspace: &Workspace) -> Result<()> {
    let (shapes, shape_of) = conflicts.shapes(workspace);
    let context = &workspace.context;
    let found = context.map_with_progress(&shapes, |shape| {
        let (model, _) = cheapest(shape, Effort::Unbounded, context)?;
        Ok((
            shape.cost(&model),
            worth_ruling_out(shape, &model, context)?,
        ))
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

/// The atoms that are in no cheapest model, if those models would be hard to find otherwise. `model` is one of them.
fn worth_ruling_out(
    shape: &Shape,
    model: &[GroundAtom],
    context: &RunContext,
) -> Result<Vec<GroundAtom>> {
    if shape.atoms <= threshold(MAX_ATOMS_FOR_SEARCH)
        || shape.single_group().is_some()
        || !context.takes(Shortcut::Backbone)
    {
        return Ok(Vec::new());
    }
    let merged = shape.clone().without_twins(context.takes(Shortcut::Twins));
    if merged.shape.atoms <= threshold(MAX_ATOMS_FOR_SEARCH) {
        return Ok(Vec::new());
    }
    if let Some(atoms) = elimination::in_no_cheapest_model(&merged.shape, context) {
        return Ok(merged.whole_model(&atoms));
    }
    let bounded = Shape {
        bounds: shape.cost(model),
        ..merged.shape.clone()
    };
    if Decomposition::of_models(&bounded, Patience::Brief, context).is_some() {
        return Ok(Vec::new());
    }
    let first = BTreeSet::from_iter(model.iter().map(|&atom| merged.atom_of[atom as usize]));
    let atoms = in_no_cheapest_model(&merged.shape, Vec::from_iter(first), context)?;
    Ok(merged.whole_model(&atoms.unwrap_or_default()))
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
