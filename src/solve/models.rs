//! The models of one component.

use std::ops::ControlFlow;

use bigdecimal::num_bigint::BigInt;

use super::structure::{Decomposition, Patience};
use super::{elimination, encode, solver};
use crate::base::{Result, RunContext, Shortcut, threshold};
use crate::ir::GroundAtom;
use crate::repair::{GroundProgram, MergedShape, Shape};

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

/// None if there are more than `most`.
fn count_by_search(shape: &Shape, most: u64, context: &RunContext) -> Result<Option<u64>> {
    let mut program = GroundProgram::default();
    let mut count = 0;
    encode(shape, &mut program);
    let is_whole = solver::models(&program, 0, context, |_| {
        count += 1;
        if count > most {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    })?;
    Ok(is_whole.then_some(count))
}

/// A component that does not fall apart at once may still have few models, so the ways take turns.
pub(super) fn count_models(shape: &Shape, context: &RunContext) -> Result<BigInt> {
    const FEW_MODELS: u64 = 10_000;
    if let Some(group) = shape.single_group() {
        return Ok(shape.keepable_classes(group).count().into());
    }
    let MergedShape { shape, .. } = shape.clone().without_twins(context.takes(Shortcut::Twins));
    for (patience, most) in [
        (Patience::Brief, threshold(FEW_MODELS)),
        (Patience::Long, u64::MAX),
    ] {
        if let Some(count) = elimination::count(&shape, patience, context) {
            return Ok(count);
        }
        if let Some(decomposition) = Decomposition::of_models(&shape, patience, context) {
            return Ok(decomposition.root.count);
        }
        if let Some(count) = count_by_search(&shape, most, context)? {
            return Ok(count.into());
        }
    }
    unreachable!("a count of 64 bits is never past the greatest")
}
