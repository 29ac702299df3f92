//! The binding to the `clingo` crate.
//!
//! Ground programs go in through the backend, so searches can run on all cores. The grounder cannot.

use std::cell::OnceCell;
use std::ops::ControlFlow;

use clingo::defaults::Non;
use clingo::{
    Assignment, ClauseType, ClingoError, ControlCtx, GenericControl, Id, Model, PropagateControl,
    PropagateInit, Propagator, SolveMode, SolveResult, SolverLiteral, Symbol, WeightedLiteral,
};

use super::stability::Stability;
use crate::base::{Diagnostic, Error, Result, RunContext, Setting, message};
use crate::ir::{GroundAtom, GroundLiteral};
use crate::repair::GroundProgram;

impl From<ClingoError> for Error {
    fn from(error: ClingoError) -> Self {
        Self::limit(Diagnostic::error(format!("the solver gave up: {error}")))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SearchEnd {
    Exhausted,
    /// By the caller.
    Stopped,
    OutOfEffort,
}

pub struct Search<'a> {
    pub program: &'a GroundProgram,
    /// The atom at position `i` is shown as `shown(i)`.
    pub shown: &'a [GroundAtom],
    pub options: &'a [&'a str],
    pub context: &'a RunContext,
}

impl Search<'_> {
    /// Visits the models, each with the literal of every atom. Returns whether the search ran to
    /// its end, which it must unless `visit` stops it.
    pub fn run(
        &self,
        visit: impl FnMut(&Model, &[SolverLiteral]) -> Result<ControlFlow<()>>,
    ) -> Result<bool> {
        match self.run_within_limit(visit)? {
            SearchEnd::OutOfEffort => Err(Error::limit(Diagnostic::error(
                "the solver stopped before its search was complete",
            ))),
            ending => Ok(ending == SearchEnd::Exhausted),
        }
    }

    pub fn run_within_limit(
        &self,
        visit: impl FnMut(&Model, &[SolverLiteral]) -> Result<ControlFlow<()>>,
    ) -> Result<SearchEnd> {
        // With its equivalence preprocessing, clasp repeats models even of normal programs.
        let options = ["--models=0", "--eq=0"]
            .iter()
            .chain(self.options)
            .map(ToString::to_string)
            .collect();
        self.context.check_cancelled()?;
        self.context.monitor().count_solver_call();
        let literals = OnceCell::new();
        let stability = self
            .program
            .is_disjunctive()
            .then(|| Stability::new(self.program, self.context));
        if stability.is_none() && !self.context.can_be_cancelled() {
            return self.drive(clingo::control(options)?, self.program, &literals, visit);
        }
        let guesses = stability.as_ref().map(Stability::guesses);
        let checker = stability.as_ref().map(|stability| StabilityChecker {
            stability,
            program_literals: &literals,
            literals: Vec::new(),
        });
        let control = clingo::control_with_context(
            options,
            Callbacks {
                checker,
                context: self.context,
                unused: Non,
            },
        )?;
        let end = self.drive(
            control,
            guesses.as_ref().unwrap_or(self.program),
            &literals,
            visit,
        );
        // To clingo, a search that a callback has stopped is just a search that failed.
        self.context.check_cancelled().and(end)
    }

    fn drive<C: ControlCtx>(
        &self,
        mut control: GenericControl<C>,
        program: &GroundProgram,
        literals: &OnceCell<Vec<SolverLiteral>>,
        mut visit: impl FnMut(&Model, &[SolverLiteral]) -> Result<ControlFlow<()>>,
    ) -> Result<SearchEnd> {
        let loaded = load(program, self.shown, &mut control)?;
        let literals = literals.get_or_init(|| loaded);
        let mut handle = control.solve(SolveMode::YIELD, &[])?;
        let mut visit_all = || loop {
            self.context.check_cancelled()?;
            handle.resume()?;
            let Some(model) = handle.model()? else {
                return Ok(if handle.get()?.contains(SolveResult::EXHAUSTED) {
                    SearchEnd::Exhausted
                } else {
                    SearchEnd::OutOfEffort
                });
            };
            if visit(model, literals)?.is_break() {
                return Ok(SearchEnd::Stopped);
            }
        };
        let outcome = visit_all();
        // The crate never frees a control that has a propagator, unless it is given new callbacks.
        drop(handle.close()?.register_control_context(Callbacks {
            checker: None,
            context: self.context,
            unused: Non,
        }));
        outcome
    }
}

fn signed(literal: GroundLiteral, literals: &[SolverLiteral]) -> SolverLiteral {
    let positive = literals[literal.atom() as usize];
    if literal.is_positive() {
        positive
    } else {
        positive.negate()
    }
}

fn load<C: ControlCtx>(
    program: &GroundProgram,
    shown: &[GroundAtom],
    control: &mut GenericControl<C>,
) -> Result<Vec<SolverLiteral>> {
    let mut backend = control.backend()?;
    let mut symbols = vec![None; program.atom_count() as usize];
    for (&atom, position) in shown.iter().zip(0..) {
        symbols[atom as usize] = Some(Symbol::create_function(
            "shown",
            &[Symbol::create_number(position)],
            true,
        )?);
    }
    let atoms = symbols
        .into_iter()
        .map(|symbol| backend.add_atom(symbol))
        .collect::<Result<Vec<_>, _>>()?;
    let literals: Vec<SolverLiteral> = atoms.iter().map(|&atom| atom.into()).collect();
    let mut head_atoms = Vec::new();
    let mut body_literals = Vec::new();
    let rules = program
        .rules()
        .map(|rule| (false, rule))
        .chain(program.choices().map(|choice| (true, choice)));
    for (is_choice, (head, body)) in rules {
        head_atoms.clear();
        head_atoms.extend(head.iter().map(|&atom| atoms[atom as usize]));
        body_literals.clear();
        body_literals.extend(body.iter().map(|&literal| signed(literal, &literals)));
        backend.rule(is_choice, &head_atoms, &body_literals)?;
    }
    for (holds, sum, bound) in &program.aggregates {
        let (weights, unit) = weighted(sum, &literals)?;
        let bound = num_integer::div_ceil(i64::from(*bound), unit) as i32;
        backend.weight_rule(false, &[atoms[*holds as usize]], bound, &weights)?;
    }
    for (sum, bound) in &program.limits {
        let (weights, unit) = weighted(sum, &literals)?;
        // clasp adds up the weights of a rule in 32 bits too.
        let scaled = sum.iter().map(|&(_, weight)| i128::from(weight / unit));
        i32::try_from(scaled.sum::<i128>() + 1).map_err(|_| too_heavy())?;
        backend.weight_rule(false, &[], (bound / i128::from(unit)) as i32 + 1, &weights)?;
    }
    for (sum, priority) in program.objectives.iter().rev().zip(0..) {
        backend.minimize(priority, &weighted(sum, &literals)?.0)?;
    }
    Ok(literals)
}

pub fn too_heavy() -> Error {
    let error = Diagnostic::error(
        "the weights or summed values of one set of linked conflicts do not fit the solver's 32 bits",
    );
    Error::limit(error.with_hint(message![
        "round them or, for ",
        Setting::Weights,
        ", use RELATION.COLUMN:rank"
    ]))
}

/// The sum with its weights divided by their greatest common divisor, and that divisor.
fn weighted(
    sum: &[(GroundLiteral, i64)],
    literals: &[SolverLiteral],
) -> Result<(Vec<WeightedLiteral>, i64)> {
    let unit = sum
        .iter()
        .fold(0, |unit, &(_, weight)| num_integer::gcd(unit, weight))
        .max(1);
    let weighted = |&(literal, weight): &(GroundLiteral, i64)| {
        let weight = i32::try_from(weight / unit)
            .ok()
            .filter(|&weight| weight != i32::MIN)
            .ok_or_else(too_heavy)?;
        // SAFETY: the type wraps C's pair of 32-bit integers, as which the crate itself passes it
        // on. It has no constructor.
        Ok(unsafe {
            std::mem::transmute::<[i32; 2], WeightedLiteral>([
                signed(literal, literals).get_integer(),
                weight,
            ])
        })
    };
    Ok((sum.iter().map(weighted).collect::<Result<_>>()?, unit))
}

/// Rejects each total assignment that is not a stable model.
struct StabilityChecker<'a> {
    stability: &'a Stability<'a>,
    program_literals: &'a OnceCell<Vec<SolverLiteral>>,
    literals: Vec<SolverLiteral>,
}

impl StabilityChecker<'_> {
    fn check(&self, control: &mut PropagateControl) -> Result<()> {
        let assignment = control.assignment()?;
        let values = self
            .literals
            .iter()
            .map(|&literal| assignment.is_true(literal))
            .collect::<Result<Vec<_>, _>>()?;
        if let Some(clause) = self.stability.refutation(&values)? {
            let clause: Vec<SolverLiteral> = clause
                .into_iter()
                .map(|literal| signed(literal, &self.literals))
                .collect();
            control.add_clause(&clause, ClauseType::Learnt)?;
        }
        Ok(())
    }
}

/// What clingo calls during a search.
struct Callbacks<'a> {
    checker: Option<StabilityChecker<'a>>,
    context: &'a RunContext,
    unused: Non,
}

/// Returning false makes the search fail with an error.
impl Propagator for Callbacks<'_> {
    fn init(&mut self, init: &mut PropagateInit) -> bool {
        self.checker.as_mut().is_none_or(|checker| {
            let literals = checker
                .program_literals
                .get()
                .into_iter()
                .flatten()
                .map(|&literal| init.solver_literal(literal));
            literals
                .collect::<Result<_, _>>()
                .map(|literals| checker.literals = literals)
                .is_ok()
        })
    }

    fn check(&mut self, control: &mut PropagateControl) -> bool {
        self.checker
            .as_ref()
            .is_none_or(|checker| checker.check(control).is_ok())
    }

    /// This leaves every decision to clingo. It is the one callback that a search makes all the time,
    /// so it is where a cancellation is noticed.
    fn decide(&mut self, _: Id, _: &Assignment, _: SolverLiteral, _: &mut SolverLiteral) -> bool {
        !self.context.is_cancelled()
    }
}

impl ControlCtx for Callbacks<'_> {
    type L = Non;
    type P = Self;
    type O = Non;
    type F = Non;

    fn logger(&mut self) -> (&mut Non, u32) {
        (&mut self.unused, 0)
    }

    fn propagator(&mut self) -> (&mut Self, bool) {
        (self, false)
    }

    fn observer(&mut self) -> (&mut Non, bool) {
        (&mut self.unused, false)
    }

    fn function_handler(&mut self) -> &mut Non {
        &mut self.unused
    }
}
