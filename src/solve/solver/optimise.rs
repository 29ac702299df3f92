//! The search for a model of least cost.

use std::time::Instant;

use super::backend::{Search, SearchEnd};
use super::true_atoms;
use crate::base::{Error, Result, RunContext, break_if};
use crate::ir::GroundAtom;
use crate::repair::GroundProgram;

#[derive(Clone, Copy)]
pub(crate) enum Effort {
    Unbounded,
    /// Counted in the solver's conflicts, so that the result is the same on every run. No round
    /// starts after the deadline.
    Bounded(Option<Instant>),
}

/// Core-guided search proves an optimum soonest, but has no good model until it ends. Branch and
/// bound improves a greedy model step by step. So the two take turns.
const CORES: [&str; 2] = [
    "--opt-strategy=usc,oll,disjoint,stratify",
    "--opt-heuristic=sign",
];
const DESCENT: [&str; 2] = ["--opt-strategy=bb,lin", "--opt-heuristic=sign,model"];
const ROUNDS: [([&str; 2], &str); 4] = [
    (CORES, "--solve-limit=2000"),
    (DESCENT, "--solve-limit=2000"),
    (CORES, "--solve-limit=30000"),
    (DESCENT, "--solve-limit=15000"),
];

/// The true atoms among the first `observed` of the best model found, and whether it is proven
/// optimal; none if there is no model.
pub(crate) fn optimum(
    program: &GroundProgram,
    observed: u32,
    effort: Effort,
    context: &RunContext,
) -> Result<Option<(Vec<GroundAtom>, bool)>> {
    let mut best: Option<(Vec<i64>, Vec<GroundAtom>)> = None;
    let mut search = |options: &[&str], stops_at_first: bool| {
        let ending = Search {
            program,
            shown: &[],
            options,
            context,
        }
        .run_within_limit(|model, literals| {
            let cost = model.cost()?;
            // Without anything to minimise, the first model is as good as any.
            let is_last = stops_at_first || cost.is_empty();
            if best.as_ref().is_none_or(|(least, _)| cost < *least) {
                best = Some((cost, true_atoms(model, &literals[..observed as usize])?));
            }
            Ok(break_if(is_last))
        })?;
        Ok::<_, Error>((
            ending != SearchEnd::OutOfEffort && !stops_at_first,
            best.is_some(),
        ))
    };
    let mut is_proven = false;
    let mut has_model = false;
    match effort {
        Effort::Unbounded => (is_proven, has_model) = search(&CORES, false)?,
        Effort::Bounded(deadline) => {
            for ([strategy, heuristic], limit) in ROUNDS {
                if !is_proven && deadline.is_none_or(|deadline| Instant::now() < deadline) {
                    (is_proven, has_model) = search(&[strategy, heuristic, limit], false)?;
                }
            }
        }
    }
    if !is_proven && !has_model {
        search(&DESCENT, true)?;
    }
    Ok(best.map(|(_, atoms)| (atoms, is_proven)))
}
