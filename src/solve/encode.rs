//! Writes a component as a ground program for the solver.
//!
//! A disjunction `a | b` is shifted to `a :- not b` and `b :- not a`, unless `a` and `b` lie on one
//! positive loop. A group of k rows takes a number of rules that is linear in k, where a rule for
//! each pair would take k².

use super::loops::loops;
use crate::engine::Member;
use crate::ir::{GroundAtom, GroundLiteral};
use crate::repair::{GroundProgram, Shape, Sum, require_closest};

/// Adds the component to the program. Its atom `i` becomes the returned atom plus `i`.
pub(crate) fn encode(shape: &Shape, program: &mut GroundProgram) -> GroundAtom {
    let base = program.add_atoms(shape.atoms);
    let clauses = shape.clauses.iter();
    let loops = loops(
        shape.atoms,
        clauses.map(|(head, body)| (head, body.iter().copied())),
    );
    let loop_of = |atom: GroundAtom| loops[atom as usize];

    for (head, body) in shape.clauses.iter() {
        let body = body
            .iter()
            .map(|&atom| GroundLiteral::positive(base + atom));
        if head.is_empty() {
            program.add_rule([], body.clone());
        }
        // Only atoms that lie on one loop have to stay in one head.
        let mut head = head.to_vec();
        head.sort_by_key(|&atom| loop_of(atom));
        let parts: Vec<&[GroundAtom]> = head
            .chunk_by(|&left, &right| loop_of(left) == loop_of(right))
            .collect();
        if parts.len() > MAX_PARTS_SHIFTED_DIRECTLY {
            shift_by_chains(&parts, base, &body.collect::<Vec<_>>(), program);
            continue;
        }
        for part in parts {
            let others = head
                .iter()
                .filter(|&&atom| loop_of(atom) != loop_of(part[0]));
            program.add_rule(
                part.iter().map(|atom| base + atom),
                body.clone()
                    .chain(others.map(|atom| GroundLiteral::negative(base + atom))),
            );
        }
    }

    for group in shape.groups.iter() {
        let mut by_loop: Vec<(GroundAtom, u32)> = group
            .iter()
            .map(|member| (loop_of(member.id), member.class))
            .collect();
        by_loop.sort_unstable();
        if by_loop
            .windows(2)
            .any(|pair| pair[0].0 == pair[1].0 && pair[0].1 != pair[1].1)
        {
            disjunctive_group(group, base, program);
        } else {
            delete_after_kept(Member::classes(group), base, program);
            delete_after_kept(Member::classes(group).rev(), base, program);
        }
    }
    require_closest(shape, base, program);
    require_preferred(shape, base, program);
    base
}

fn require_preferred(shape: &Shape, base: GroundAtom, program: &mut GroundProgram) {
    for &atom in &shape.forbidden {
        program.add_rule([], [GroundLiteral::positive(base + atom)]);
    }
    match shape.single_group() {
        _ if shape.bounds.is_empty() => {}
        // For one group, the classes that are cheap enough are known here, so one of them is
        // required to stay. This needs no sum in the solver, whose integers have only 32 bits.
        Some(group) => program.add_rule(
            [],
            shape
                .keepable_classes(group)
                .map(|(class, _)| GroundLiteral::positive(base + class[0].id)),
        ),
        None => {
            let sums = priced_literals(shape, base, program);
            program
                .limits
                .extend(sums.into_iter().zip(shape.bounds.iter().copied()));
        }
    }
}

/// The cost of a model at each level.
pub(super) fn priced_literals(
    shape: &Shape,
    base: GroundAtom,
    program: &mut GroundProgram,
) -> Vec<Sum> {
    let mut paid: Vec<GroundLiteral> = (0..shape.atoms)
        .map(|atom| GroundLiteral::positive(base + atom))
        .collect();
    for covers in shape.covers.chunk_by(|left, right| left.0 == right.0) {
        let atom = covers[0].0 as usize;
        let uncovered = program.add_atom();
        let lacking = covers
            .iter()
            .map(|&(_, cover)| GroundLiteral::negative(base + cover));
        program.add_rule([uncovered], lacking.chain([paid[atom]]));
        paid[atom] = GroundLiteral::positive(uncovered);
    }
    let level = |costs: &Vec<i64>| {
        let priced = paid.iter().copied().zip(costs.iter().copied());
        priced.filter(|&(_, cost)| cost != 0).collect()
    };
    shape.costs.iter().map(level).collect()
}

const MAX_PARTS_SHIFTED_DIRECTLY: usize = 8;

/// Shifts a head of many parts. Negating all other parts in each rule would take quadratic space.
/// So each part gets two helper atoms, "an earlier part is true" and "a later part is true", and is
/// derived where both are false.
fn shift_by_chains(
    parts: &[&[GroundAtom]],
    base: GroundAtom,
    body: &[GroundLiteral],
    program: &mut GroundProgram,
) {
    let count = parts.len() as u32;
    let earlier = program.add_atoms(count);
    let later = program.add_atoms(count);
    let applies = program.add_atom();
    program.add_rule([applies], body.iter().copied());
    for (part, at) in parts.iter().zip(0..) {
        let unless = [
            GroundLiteral::positive(applies),
            GroundLiteral::negative(earlier + at),
            GroundLiteral::negative(later + at),
        ];
        program.add_rule(part.iter().map(|atom| base + atom), unless);
        let neighbours = [
            (at + 1 < count).then_some((earlier, at + 1)),
            at.checked_sub(1).map(|before| (later, before)),
        ];
        for (chain, next) in neighbours.into_iter().flatten() {
            for reason in part.iter().map(|atom| base + atom).chain([chain + at]) {
                program.add_rule([chain + next], [GroundLiteral::positive(reason)]);
            }
        }
    }
}

/// Deletes each class if an earlier class keeps a row. Together with the same rules in reverse
/// order, this leaves just one class.
fn delete_after_kept<'a>(
    classes: impl Iterator<Item = &'a [Member]>,
    base: GroundAtom,
    program: &mut GroundProgram,
) {
    let mut classes = classes.peekable();
    let mut some_kept: Option<GroundLiteral> = None;
    while let Some(class) = classes.next() {
        if let Some(kept) = some_kept {
            for member in class {
                program.add_rule([base + member.id], [kept]);
            }
        }
        let mut reasons = class
            .iter()
            .map(|member| GroundLiteral::negative(base + member.id))
            .chain(some_kept);
        if class.len() == 1 && some_kept.is_none() {
            some_kept = reasons.next();
        } else if classes.peek().is_some() {
            let kept = program.add_atom();
            for reason in reasons {
                program.add_rule([kept], [reason]);
            }
            some_kept = Some(GroundLiteral::positive(kept));
        }
    }
}

/// The rules for a group that cannot be shifted: for each class, "it is deleted, or all earlier
/// classes are".
///
/// Each helper atom is derived from its members and derives them in turn. So it is equivalent to
/// their conjunction, and the minimal models stay the same.
fn disjunctive_group(group: &[Member], base: GroundAtom, program: &mut GroundProgram) {
    let conjunction = |atoms: &[GroundAtom], program: &mut GroundProgram| match atoms {
        &[only] => only,
        _ => {
            let all = program.add_atom();
            program.add_rule(
                [all],
                atoms.iter().map(|&atom| GroundLiteral::positive(atom)),
            );
            for &atom in atoms {
                program.add_rule([atom], [GroundLiteral::positive(all)]);
            }
            all
        }
    };
    let mut all_before: Vec<GroundAtom> = Vec::new();
    for class in Member::classes(group) {
        let members = Vec::from_iter(class.iter().map(|member| base + member.id));
        let gone = conjunction(&members, program);
        if !all_before.is_empty() {
            all_before = vec![conjunction(&all_before, program)];
            program.add_rule([all_before[0], gone], []);
        }
        all_before.push(gone);
    }
}
