//! The number of repairs: the product over the components, each shape solved once.

use bigdecimal::num_bigint::BigInt;
use rayon::prelude::*;

use super::models::count_models;
use crate::engine::Workspace;
use crate::ir::{Number, Result};
use crate::repair::Conflicts;

pub(crate) fn count(conflicts: &Conflicts, workspace: &Workspace) -> Result<Number> {
    let (shapes, shape_of) = conflicts.shapes(workspace);
    let mut occurrences = vec![0_u32; shapes.len()];
    for shape in shape_of {
        occurrences[shape] += 1;
    }
    let powers = shapes
        .par_iter()
        .zip(occurrences)
        .map(|(shape, occurrences)| {
            Ok(BigInt::from(count_models(shape, &workspace.context)?).pow(occurrences))
        });
    let product: Result<BigInt> =
        powers.try_reduce(|| BigInt::from(1), |left, right| Ok(left * right));
    Ok(Number::new(product?.into()))
}
