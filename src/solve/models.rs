//! The models of one component.

use std::ops::ControlFlow;

use super::{encode, solver};
use crate::base::{Result, RunContext};
use crate::ir::GroundAtom;
use crate::repair::{GroundProgram, Shape};

/// Visits each model once, as its sorted atoms. Returns whether there are no more.
pub(crate) fn each_model(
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
