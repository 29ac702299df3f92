//! All search, which is clingo's.
//!
//! The bundled clasp 3.3.9 loses, repeats and invents models of programs with head cycles, and can
//! crash on them. So it is never given a disjunction: it guesses among the heads, and a second
//! search rejects each guess that is not stable.

mod backend;
mod grounder;
mod optimise;
mod stability;
#[cfg(test)]
pub(super) mod tests;

use std::ops::ControlFlow;

use clingo::{Model, ShowType, SolverLiteral, Symbol};

use self::backend::{Search, SearchEnd};
use crate::base::{Diagnostic, Error, Result, RunContext, break_if};
use crate::ir::{Certainty, GroundAtom};
use crate::repair::GroundProgram;

pub(crate) use self::grounder::{Grounding, Literal, RawBody, ground};
pub(crate) use self::optimise::{Effort, optimum};

/// Visits each stable model once, as its true atoms among the first `observed`. Returns whether
/// there are no further models.
pub(crate) fn models(
    program: &GroundProgram,
    observed: u32,
    context: &RunContext,
    mut visit: impl FnMut(&[GroundAtom]) -> ControlFlow<()>,
) -> Result<bool> {
    Search {
        program,
        shown: &[],
        options: &[],
        context,
    }
    .run(|model, literals| Ok(visit(&true_atoms(model, &literals[..observed as usize])?)))
}

/// As `models`, but visits just one of the models that agree on the `observed` atoms, which are the first.
pub(super) fn projected_models(
    program: &GroundProgram,
    observed: &[GroundAtom],
    context: &RunContext,
    mut visit: impl FnMut(&[GroundAtom]) -> Result<ControlFlow<()>>,
) -> Result<bool> {
    let search = Search {
        program,
        shown: observed,
        options: &["--project"],
        context,
    };
    search.run(|model, literals| visit(&true_atoms(model, &literals[..observed.len()])?))
}

pub(super) fn is_satisfiable(program: &GroundProgram, context: &RunContext) -> Result<bool> {
    models(program, 0, context, |_| ControlFlow::Break(())).map(|has_none| !has_none)
}

fn true_atoms(model: &Model, literals: &[SolverLiteral]) -> Result<Vec<GroundAtom>> {
    let mut atoms = Vec::new();
    for (&literal, atom) in literals.iter().zip(0..) {
        atoms.extend(model.is_true(literal)?.then_some(atom));
    }
    Ok(atoms)
}

/// The positions in `asked` of the atoms that are true in all stable models, or in some.
///
/// If they are not found soon, `instead` may give them before the long search starts.
pub(super) fn consequences(
    program: &GroundProgram,
    asked: &[GroundAtom],
    certainty: Certainty,
    context: &RunContext,
    instead: impl FnOnce() -> Option<Vec<usize>>,
) -> Result<Vec<usize>> {
    /// Each further model may decide just one more atom, which takes quadratic time.
    const FEW_MODELS: usize = 100;
    let [mode, preference] = match certainty {
        Certainty::Certain => ["--enum-mode=cautious", "--dom-mod=false,show"],
        Certainty::Possible => ["--enum-mode=brave", "--dom-mod=true,show"],
    };
    let mut instead = Some(instead);
    let mut try_instead = || instead.take().and_then(|instead| instead());
    let mut given = None;
    // Only the last model of an exhausted search is the answer.
    let mut last = None;
    let mut models = 0;
    // A model with few of the atoms refutes many at once, and one with many proves many. Insisting
    // on such models can be as hard as the pigeonhole principle, so it is only tried.
    let greedy = Search {
        program,
        shown: asked,
        options: &[mode, "--heuristic=domain", preference, "--solve-limit=500"],
        context,
    };
    let end = greedy.run_within_limit(|model, _| {
        last = Some(model.symbols(ShowType::SHOWN)?);
        models += 1;
        given = (models == FEW_MODELS).then(&mut try_instead).flatten();
        Ok(break_if(given.is_some()))
    })?;
    if end != SearchEnd::Exhausted {
        if let Some(positions) = given.or_else(try_instead) {
            return Ok(positions);
        }
        let plain = Search {
            options: &[mode],
            ..greedy
        };
        plain.run(|model, _| {
            last = Some(model.symbols(ShowType::SHOWN)?);
            Ok(ControlFlow::Continue(()))
        })?;
    }
    let position = |symbol: Symbol| Ok(symbol.arguments()?[0].number()? as usize);
    last.ok_or_else(no_model)?
        .into_iter()
        .map(position)
        .collect()
}

pub(crate) fn no_model() -> Error {
    Diagnostic::error("internal error: the solver found no repair, though there always is one")
        .into()
}
