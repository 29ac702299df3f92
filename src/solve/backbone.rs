//! Finds the changes that no cheapest repair makes.
//!
//! Core-guided search proves a least cost far sooner than a plain search finds a model within that
//! cost. Once those changes are ruled out, the plain search has only the ties left to decide.

use super::encode::priced_literals;
use super::{Effort, encode, solver};
use crate::base::{Result, RunContext};
use crate::ir::{GroundAtom, GroundLiteral};
use crate::repair::{GroundProgram, Shape};

/// A round takes all the new atoms that one model can have, so few rounds are the rule.
const MAX_ROUNDS: usize = 16;

/// The atoms that are in no cheapest model, sorted. `first` is such a model. None if a bounded search cannot tell.
pub(super) fn in_no_cheapest_model(
    shape: &Shape,
    first: Vec<GroundAtom>,
    context: &RunContext,
) -> Result<Option<Vec<GroundAtom>>> {
    let least = shape.cost(&first);
    let mut program = GroundProgram::default();
    let base = encode(shape, &mut program);
    let costs = priced_literals(shape, base, &mut program);
    let mut unseen = Vec::from_iter(0..shape.atoms);
    unseen.retain(|atom| first.binary_search(atom).is_err());
    for _ in 0..MAX_ROUNDS {
        // Among the cheapest models, it looks for one that lacks the fewest of those atoms.
        let lacking = unseen
            .iter()
            .map(|&atom| (GroundLiteral::negative(base + atom), 1));
        program.objectives = costs.iter().cloned().chain([lacking.collect()]).collect();
        let found = match solver::optimum(&program, shape.atoms, Effort::Bounded(None), context) {
            // Costs that are too large for the solver can still be added up without it.
            Err(error) if error.is_limit() => None,
            found => found?,
        };
        let Some((model, is_proven)) = found.filter(|(model, _)| shape.cost(model) == least) else {
            return Ok(None);
        };
        let count = unseen.len();
        unseen.retain(|atom| model.binary_search(atom).is_err());
        if unseen.len() == count {
            return Ok(is_proven.then_some(unseen));
        }
    }
    Ok(None)
}
