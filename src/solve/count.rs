//! The number of repairs: the product over the components, each shape solved once.

use bigdecimal::num_bigint::BigInt;
use rayon::prelude::*;

use super::method::count_models;
use crate::base::Result;
use crate::engine::Workspace;
use crate::repair::Conflicts;
use crate::value::Number;

pub(crate) fn count(conflicts: &Conflicts, workspace: &Workspace) -> Result<Number> {
    let (shapes, shape_of) = conflicts.shapes(workspace);
    let mut occurrences = vec![0_u32; shapes.len()];
    for shape in shape_of {
        occurrences[shape] += 1;
    }
    let context = &workspace.context;
    let counts = context.map_with_progress(&shapes, |shape| count_models(shape, context))?;
    let powers = counts
        .into_par_iter()
        .zip(occurrences)
        .map(|(count, occurrences)| count.pow(occurrences));
    Ok(Number::new(
        powers
            .reduce(|| BigInt::from(1), |left, right| left * right)
            .into(),
    ))
}
