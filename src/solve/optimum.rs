//! The cheapest model of each component. Costs add up, so together they make a cheapest repair.

use std::time::Instant;

use super::Effort;
use super::method::{cheapest, worth_ruling_out};
use crate::base::Result;
use crate::engine::Workspace;
use crate::ir::RowRef;
use crate::repair::Conflicts;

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
    let bounds = shape_of.iter().map(|&shape| found[shape].0.clone());
    conflicts.set_cost_bounds(bounds.collect());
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
    let changes = conflicts.changes(shape_of.into_iter().map(|shape| &best[shape].0[..]));
    Ok((changes, best.iter().all(|(_, is_proven)| *is_proven)))
}
