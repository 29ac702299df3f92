//! All search, which is clingo's.
//!
//! The bundled clasp 3.3.9 loses, repeats and invents models of programs with head cycles, and can
//! crash on them. So it is never given a disjunction: it guesses among the heads, and a second
//! search rejects each guess that is not stable.

mod backend;
mod optimise;
mod stability;
#[cfg(test)]
pub(super) mod tests;

pub(crate) use self::optimise::{Effort, optimum};

use std::ops::ControlFlow;

use clingo::{Model, ShowType, SolverLiteral, Symbol};

use self::backend::{Search, SearchEnd};
use crate::ir::{Certainty, Diagnostic, Error, GroundAtom, Result, RunContext};
use crate::repair::GroundProgram;

/// Visits each stable model once, as its true atoms among the first `observed`. Returns whether
/// there are no further models.
pub(super) fn models(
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
pub(super) fn consequences(
    program: &GroundProgram,
    asked: &[GroundAtom],
    certainty: Certainty,
    context: &RunContext,
) -> Result<Vec<usize>> {
    let [mode, preference] = match certainty {
        Certainty::Certain => ["--enum-mode=cautious", "--dom-mod=false,show"],
        Certainty::Possible => ["--enum-mode=brave", "--dom-mod=true,show"],
    };
    // Only the last model of an exhausted search is the answer.
    let mut last = None;
    let mut keep = |model: &Model, _: &[SolverLiteral]| {
        last = Some(model.symbols(ShowType::SHOWN)?);
        Ok(ControlFlow::Continue(()))
    };
    // A model with few of the atoms refutes many at once, and one with many proves many. Insisting
    // on such models can be as hard as the pigeonhole principle, so it is only tried.
    let greedy = Search {
        program,
        shown: asked,
        options: &[mode, "--heuristic=domain", preference, "--solve-limit=500"],
        context,
    };
    if greedy.run_within_limit(&mut keep)? != SearchEnd::Exhausted {
        Search {
            program,
            shown: asked,
            options: &[mode],
            context,
        }
        .run(keep)?;
    }
    let position = |symbol: Symbol| Ok(symbol.arguments()?[0].number()? as usize);
    last.ok_or_else(no_model)?
        .into_iter()
        .map(position)
        .collect()
}

pub(super) fn no_model() -> Error {
    Diagnostic::error("internal error: the solver found no repair, though there always is one")
        .into()
}
