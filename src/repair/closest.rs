//! Rules out the minimal models that a closer instance beats.
//!
//! Where a new row is more informative than another without being able to stand in for it, "closer"
//! is not inclusion between sets of atoms. These rules then guess a second model, and by saturation
//! accept the first only if no guess is consistent and strictly closer.

use hashbrown::HashMap;

use super::{GroundProgram, NewRow, Shape};
use crate::engine::Member;
use crate::ir::{GroundAtom, GroundLiteral};

/// The component's atom `i` is `base + i` in the program.
pub(crate) fn require_closest(shape: &Shape, base: GroundAtom, program: &mut GroundProgram) {
    let Some((deletions, new_rows)) = &shape.changes else { return };
    let (true_there, false_there, fails) =
        (program.add_atoms(shape.atoms), program.add_atoms(shape.atoms), program.add_atom());
    let here = |atom: GroundAtom| GroundLiteral::positive(base + atom);
    let yes = |atom: GroundAtom| GroundLiteral::positive(true_there + atom);
    let no = |atom: GroundAtom| GroundLiteral::positive(false_there + atom);

    let mut agreements = Vec::new();
    for atom in 0..shape.atoms {
        program.add_rule([true_there + atom, false_there + atom], []);
        program.add_rule([true_there + atom], [GroundLiteral::positive(fails)]);
        program.add_rule([false_there + atom], [GroundLiteral::positive(fails)]);
    }
    for &atom in deletions.iter().chain(new_rows.iter().map(|row| &row.atom)) {
        agreements.push(any_of([vec![here(atom), yes(atom)], vec![!here(atom), no(atom)]], program));
    }
    program.add_rule([fails], agreements);
    program.add_rule([], [GroundLiteral::negative(fails)]);

    for (head, body) in shape.clauses.iter() {
        program.add_rule([fails], head.iter().copied().map(no).chain(body.iter().copied().map(yes)));
    }
    for group in shape.groups.iter() {
        let mut kept_before = None;
        for class in Member::classes(group) {
            let kept = class.iter().map(|member| no(member.id));
            if let Some(before) = kept_before {
                kept.clone().for_each(|kept| program.add_rule([fails], [before, kept]));
            }
            kept_before = Some(any_of(kept.chain(kept_before).map(|kept| vec![kept]), program));
        }
    }

    for &atom in deletions {
        program.add_rule([fails], [yes(atom), !here(atom)]);
    }
    let mut inserted = HashMap::new();
    for NewRow { atom, covers, .. } in new_rows {
        let in_this = covers.iter().map(|&cover| !here(cover)).chain([here(*atom)]).collect();
        let in_guess = covers.iter().map(|&cover| no(cover)).chain([yes(*atom)]).collect();
        let (in_this, in_guess) = (any_of([in_this], program), any_of([in_guess], program));
        let no_gain = any_of([vec![!in_this], vec![in_guess]], program);
        inserted.insert(*atom, (in_this, in_guess, no_gain));
    }
    for NewRow { atom, covers, non_covers } in new_rows {
        let (in_this, in_guess, _) = inserted[atom];
        let no_excuse = covers.iter().chain(non_covers).map(|fuller| inserted[fuller].2);
        program.add_rule([fails], no_excuse.chain([in_guess, !in_this]));
    }
}

fn any_of(bodies: impl IntoIterator<Item = Vec<GroundLiteral>>, program: &mut GroundProgram) -> GroundLiteral {
    let atom = program.add_atom();
    bodies.into_iter().for_each(|body| program.add_rule([atom], body));
    GroundLiteral::positive(atom)
}
