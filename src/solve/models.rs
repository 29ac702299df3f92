//! The models of one component.

use std::ops::ControlFlow;

use super::encode::encode;
use super::solver;
use crate::ir::{GroundAtom, Result, RunContext};
use crate::repair::{GroundProgram, Shape};

/// Visits each model once, as its sorted atoms. Returns whether there are no more.
pub(super) fn each_model(
    shape: &Shape,
    context: &RunContext,
    mut visit: impl FnMut(&[GroundAtom]) -> ControlFlow<()>,
) -> Result<bool> {
    if let Some(group) = shape.single_group() {
        for (class, _) in shape.keepable_classes(group) {
            if visit(&shape.all_but(class)).is_break() {
                return Ok(false);
            }
        }
        return Ok(true);
    }
    let mut program = GroundProgram::default();
    encode(shape, &mut program);
    solver::models(&program, shape.atoms, context, visit)
}

pub(crate) fn has_model(shape: &Shape, context: &RunContext) -> Result<bool> {
    each_model(shape, context, |_| ControlFlow::Break(())).map(|has_none| !has_none)
}

pub(super) fn count_models(shape: &Shape, context: &RunContext) -> Result<u64> {
    if let Some(group) = shape.single_group() {
        return Ok(shape.keepable_classes(group).count() as u64);
    }
    let mut program = GroundProgram::default();
    let mut count = 0;
    encode(shape, &mut program);
    solver::models(&program, 0, context, |_| {
        count += 1;
        ControlFlow::Continue(())
    })?;
    Ok(count)
}
