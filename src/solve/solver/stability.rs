//! Finds the stable models of a disjunctive program with a solver for normal ones.
//!
//! One program guesses among the head atoms. A second one looks for an *unfounded set* in the
//! guess: true atoms that could all be made false without breaking a rule. For `a | b.`, the guess
//! {a, b} has the unfounded set {a}. A guess without one is stable.

use std::ops::ControlFlow;

use crate::base::{Lists, Result, RunContext};
use crate::ir::{GroundAtom, GroundLiteral};
use crate::repair::{Clauses, GroundProgram};
use crate::solve::loops::loops;

pub struct Stability<'a> {
    program: &'a GroundProgram,
    context: &'a RunContext,
    loops: Vec<u32>,
    /// Whether the atom shares a loop with one in a disjunction. Only these can be unfounded.
    may_be_unfounded: Vec<bool>,
    /// The rules with a head atom that may be unfounded.
    rules: Vec<(&'a [GroundAtom], &'a [GroundLiteral])>,
}

fn positive(body: &[GroundLiteral]) -> impl Iterator<Item = GroundAtom> {
    body.iter()
        .filter(|literal| literal.is_positive())
        .map(|literal| literal.atom())
}

impl<'a> Stability<'a> {
    pub fn new(program: &'a GroundProgram, context: &'a RunContext) -> Self {
        let loops = loops(
            program.atom_count(),
            program.rules().map(|(head, body)| (head, positive(body))),
        );
        let disjuncts = program
            .rules()
            .filter(|(head, _)| head.len() > 1)
            .flat_map(|(head, _)| head);
        let disjunctive_loops: hashbrown::HashSet<u32> =
            disjuncts.map(|&atom| loops[atom as usize]).collect();
        let may_be_unfounded: Vec<bool> = loops
            .iter()
            .map(|number| disjunctive_loops.contains(number))
            .collect();
        let rules = program
            .rules()
            .filter(|(head, _)| head.iter().any(|&atom| may_be_unfounded[atom as usize]))
            .collect();
        Self {
            program,
            context,
            loops,
            may_be_unfounded,
            rules,
        }
    }

    /// A program without disjunction whose models include the stable ones, once each.
    pub fn guesses(&self) -> GroundProgram {
        let mut guesses = self.program.without_rules();
        for (head, body) in self.program.rules() {
            if head.len() > 1 {
                guesses.add_choice(head.iter().copied(), body.iter().copied());
                let unmet = head.iter().copied().map(GroundLiteral::negative);
                guesses.add_rule([], body.iter().copied().chain(unmet));
            } else {
                guesses.add_rule(head.iter().copied(), body.iter().copied());
            }
        }
        // Each true atom must be the only true head atom of some rule whose body holds. That rules
        // out most unstable guesses before they are checked.
        let mut supported = vec![None; self.may_be_unfounded.len()];
        for &(head, body) in &self.rules {
            for &atom in head {
                let support = *supported[atom as usize].get_or_insert_with(|| {
                    let support = guesses.add_atom();
                    guesses.add_rule(
                        [],
                        [
                            GroundLiteral::positive(atom),
                            GroundLiteral::negative(support),
                        ],
                    );
                    support
                });
                let others = head
                    .iter()
                    .filter(|&&other| other != atom)
                    .map(|&other| GroundLiteral::negative(other));
                guesses.add_rule([support], body.iter().copied().chain(others));
            }
        }
        guesses
    }

    /// If the guess is not stable, a clause that it breaks and that all stable models satisfy.
    pub fn refutation(&self, values: &[bool]) -> Result<Option<Vec<GroundLiteral>>> {
        let mut unfounded = self.unfounded_set(values)?;
        // The part of the set on its lowest loop is unfounded too, and gives a shorter clause.
        let Some(&lowest) = unfounded
            .iter()
            .min_by_key(|&&atom| self.loops[atom as usize])
        else {
            return Ok(None);
        };
        unfounded.retain(|&atom| self.loops[atom as usize] == self.loops[lowest as usize]);
        let is_inside = |atom: &GroundAtom| unfounded.binary_search(atom).is_ok();

        let mut clause = vec![GroundLiteral::negative(lowest)];
        for (head, body) in &self.rules {
            if head.iter().any(is_inside) && !positive(body).any(|atom| is_inside(&atom)) {
                let outside = head
                    .iter()
                    .filter(|atom| !is_inside(atom))
                    .map(|&atom| GroundLiteral::negative(atom));
                let mut literals = body.iter().copied().chain(outside);
                clause.extend(literals.find(|literal| !literal.holds(values)));
            }
        }
        clause.sort_unstable();
        clause.dedup();
        Ok(Some(clause))
    }

    /// True atoms, sorted, that could all be false together; none if the guess is stable.
    fn unfounded_set(&self, values: &[bool]) -> Result<Vec<GroundAtom>> {
        let is_true = |atom: &GroundAtom| values[*atom as usize];
        let mut reduct = Clauses::default();
        for (head, body) in self
            .rules
            .iter()
            .filter(|(_, body)| body.iter().all(|literal| literal.holds(values)))
        {
            reduct.push(
                head.iter().copied().filter(is_true),
                positive(body).filter(|&atom| self.may_be_unfounded[atom as usize]),
            );
        }
        let is_founded = founded(&reduct, self.may_be_unfounded.len());
        let is_open = |atom: &GroundAtom| {
            self.may_be_unfounded[*atom as usize] && is_true(atom) && !is_founded[*atom as usize]
        };
        let open: Vec<GroundAtom> = (0..self.may_be_unfounded.len() as GroundAtom)
            .filter(is_open)
            .collect();
        if open.is_empty() {
            return Ok(open);
        }

        let mut search = GroundProgram::default();
        let count = open.len() as u32;
        search.add_atoms(count);
        search.add_choice(0..count, []);
        search.add_rule([], (0..count).map(GroundLiteral::negative));
        let number = |atom: &GroundAtom| {
            open.binary_search(atom)
                .ok()
                .map(|position| position as GroundAtom)
        };
        for (head, body) in reduct.iter().filter(|(head, _)| head.iter().all(is_open)) {
            let dropped = head.iter().filter_map(number).map(GroundLiteral::positive);
            search.add_rule(
                [],
                dropped.chain(body.iter().filter_map(number).map(GroundLiteral::negative)),
            );
        }
        let mut unfounded = Vec::new();
        crate::solve::solver::models(&search, count, self.context, |dropped| {
            unfounded.extend(dropped.iter().map(|&position| open[position as usize]));
            ControlFlow::Break(())
        })?;
        Ok(unfounded)
    }
}

/// The atoms that follow from the clauses with one head atom.
fn founded(clauses: &Clauses, atoms: usize) -> Vec<bool> {
    let numbered = || clauses.iter().zip(0..);
    let definite = || numbered().filter(|((head, _), _)| head.len() == 1);
    let waiting =
        definite().flat_map(|((_, body), clause)| body.iter().map(move |&atom| (atom, clause)));
    let waiting = Lists::grouped(atoms, waiting);
    let mut missing: Vec<usize> = clauses.iter().map(|(_, body)| body.len()).collect();
    let mut pending: Vec<GroundAtom> = definite()
        .filter(|((_, body), _)| body.is_empty())
        .map(|((head, _), _)| head[0])
        .collect();
    let mut is_founded = vec![false; atoms];
    while let Some(atom) = pending.pop() {
        if !std::mem::replace(&mut is_founded[atom as usize], true) {
            for &clause in &waiting[atom as usize] {
                missing[clause as usize] -= 1;
                pending.extend(
                    (missing[clause as usize] == 0).then(|| clauses.get(clause as usize).0[0]),
                );
            }
        }
    }
    is_founded
}
