//! Rules out the minimal models that are no repairs.
//!
//! Usually one instance is closer than another just if its set of true atoms is smaller. That fails
//! when a head atom repeats an existential variable. The blank row `q(1, null, null)` satisfies
//! `q(X, Z, Z)`, while the more informative `q(1, 2, 3)` does not. Inserting the first is closer
//! than inserting the second, though neither set of atoms contains the other.
//!
//! These rules guess a second instance, and derive `fails` unless it is consistent and strictly
//! closer. `fails` makes all atoms of the guess true, and is required. So a model is stable only if
//! every guess fails. This is the saturation technique of disjunctive programs.

use hashbrown::HashMap;

use super::shape::NewRow;
use super::{GroundProgram, Shape};
use crate::engine::Member;
use crate::ir::{GroundAtom, GroundLiteral};

/// The component's atom `i` is `base + i` in the program.
pub(crate) fn require_closest(shape: &Shape, base: GroundAtom, program: &mut GroundProgram) {
    let Some((deletions, new_rows)) = &shape.changes else {
        return;
    };
    let true_in_guess = program.add_atoms(shape.atoms);
    let false_in_guess = program.add_atoms(shape.atoms);
    let fails = program.add_atom();
    let here = |atom: GroundAtom| GroundLiteral::positive(base + atom);
    let yes = |atom: GroundAtom| GroundLiteral::positive(true_in_guess + atom);
    let no = |atom: GroundAtom| GroundLiteral::positive(false_in_guess + atom);

    let mut agreements = Vec::new();
    for atom in 0..shape.atoms {
        program.add_rule([true_in_guess + atom, false_in_guess + atom], []);
        program.add_rule([true_in_guess + atom], [GroundLiteral::positive(fails)]);
        program.add_rule([false_in_guess + atom], [GroundLiteral::positive(fails)]);
    }
    for &atom in deletions.iter().chain(new_rows.iter().map(|row| &row.atom)) {
        agreements.push(any_of(
            [vec![here(atom), yes(atom)], vec![!here(atom), no(atom)]],
            program,
        ));
    }
    // The guess fails if it is the model itself.
    program.add_rule([fails], agreements);
    program.add_rule([], [GroundLiteral::negative(fails)]);

    // It fails if it is inconsistent.
    for (head, body) in shape.clauses.iter() {
        let unmet = head.iter().copied().map(no);
        program.add_rule([fails], unmet.chain(body.iter().copied().map(yes)));
    }
    for group in shape.groups.iter() {
        let mut kept_before = None;
        for class in Member::classes(group) {
            let kept = class.iter().map(|member| no(member.id));
            if let Some(before) = kept_before {
                for kept in kept.clone() {
                    program.add_rule([fails], [before, kept]);
                }
            }
            kept_before = Some(any_of(
                kept.chain(kept_before).map(|kept| vec![kept]),
                program,
            ));
        }
    }

    // It fails if it deletes a row that the model keeps.
    for &atom in deletions {
        program.add_rule([fails], [yes(atom), !here(atom)]);
    }
    // It fails if it inserts a row that the model does not, unless the model alone inserts a more
    // informative one.
    let mut inserted = HashMap::new();
    for NewRow { atom, covers, .. } in new_rows {
        let in_model = covers
            .iter()
            .map(|&cover| !here(cover))
            .chain([here(*atom)])
            .collect();
        let in_guess = covers
            .iter()
            .map(|&cover| no(cover))
            .chain([yes(*atom)])
            .collect();
        let in_model = any_of([in_model], program);
        let in_guess = any_of([in_guess], program);
        let not_in_model_alone = any_of([vec![!in_model], vec![in_guess]], program);
        inserted.insert(*atom, (in_model, in_guess, not_in_model_alone));
    }
    for NewRow {
        atom,
        covers,
        non_covers,
    } in new_rows
    {
        let (in_model, in_guess, _) = inserted[atom];
        let none_in_model_alone = covers
            .iter()
            .chain(non_covers)
            .map(|other| inserted[other].2);
        program.add_rule([fails], none_in_model_alone.chain([in_guess, !in_model]));
    }
}

/// A new atom that is true where one of the bodies holds.
fn any_of(
    bodies: impl IntoIterator<Item = Vec<GroundLiteral>>,
    program: &mut GroundProgram,
) -> GroundLiteral {
    let atom = program.add_atom();
    for body in bodies {
        program.add_rule([atom], body);
    }
    GroundLiteral::positive(atom)
}
