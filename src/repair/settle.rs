//! Finds atoms that have the same value in every minimal model, by unit propagation.
//!
//! Two steps are repeated. A clause with one literal left forces that literal. An atom that is in
//! no group, and in the head of no clause that is still unsatisfied, is false, since no minimal
//! model needs it. Deletions that cascade through foreign keys then never reach the solver.

use super::Clauses;
use crate::base::Lists;
use crate::engine::Member;
use crate::ir::GroundAtom;

/// For each atom, its value in all minimal models, if propagation shows it.
pub(super) fn settle(atoms: usize, clauses: &Clauses, groups: &Lists<Member>) -> Vec<Option<bool>> {
    let numbered = || clauses.iter().zip(0..);
    let in_head = Lists::grouped(
        atoms,
        numbered().flat_map(|((head, _), at)| head.iter().map(move |&atom| (atom, at))),
    );
    let in_body = Lists::grouped(
        atoms,
        numbered().flat_map(|((_, body), at)| body.iter().map(move |&atom| (atom, at))),
    );
    let lengths = clauses.iter().map(|(head, body)| head.len() + body.len());
    let mut settler = Settler {
        clauses,
        values: vec![None; atoms],
        supports: in_head.iter().map(<[u32]>::len).collect(),
        open_literals: lengths.map(Some).collect(),
        pending: Vec::new(),
    };
    for member in groups.iter().flatten() {
        settler.supports[member.id as usize] += 1;
    }
    for clause in 0..clauses.len() {
        settler.force_last_literal(clause);
    }
    for atom in 0..atoms as GroundAtom {
        settler.drop_if_unsupported(atom);
    }
    while let Some((atom, value)) = settler.pending.pop() {
        let (satisfied, shortened) = if value {
            (&in_head, &in_body)
        } else {
            (&in_body, &in_head)
        };
        for &clause in &satisfied[atom as usize] {
            settler.mark_satisfied(clause as usize);
        }
        for &clause in &shortened[atom as usize] {
            if let Some(open) = &mut settler.open_literals[clause as usize] {
                *open -= 1;
                settler.force_last_literal(clause as usize);
            }
        }
    }
    settler.values
}

struct Settler<'a> {
    clauses: &'a Clauses,
    values: Vec<Option<bool>>,
    /// For each atom, the groups and unsatisfied clauses that could make it true.
    supports: Vec<usize>,
    /// For each unsatisfied clause, the atoms that could still satisfy it.
    open_literals: Vec<Option<usize>>,
    pending: Vec<(GroundAtom, bool)>,
}

impl Settler<'_> {
    fn set(&mut self, atom: GroundAtom, value: bool) {
        if self.values[atom as usize].is_none() {
            self.values[atom as usize] = Some(value);
            self.pending.push((atom, value));
        }
    }

    fn force_last_literal(&mut self, clause: usize) {
        if self.open_literals[clause] == Some(1) {
            let (head, body) = self.clauses.get(clause);
            for &atom in head {
                self.set(atom, true);
            }
            for &atom in body {
                self.set(atom, false);
            }
        }
    }

    fn mark_satisfied(&mut self, clause: usize) {
        if self.open_literals[clause].take().is_some() {
            for &atom in self.clauses.get(clause).0 {
                self.supports[atom as usize] -= 1;
                self.drop_if_unsupported(atom);
            }
        }
    }

    fn drop_if_unsupported(&mut self, atom: GroundAtom) {
        if self.supports[atom as usize] == 0 {
            self.set(atom, false);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn clauses(rules: &[(&[GroundAtom], &[GroundAtom])]) -> Clauses {
        let mut clauses = Clauses::default();
        for (head, body) in rules {
            clauses.push(head.iter().copied(), body.iter().copied());
        }
        clauses
    }

    #[test]
    fn a_forced_deletion_cascades() {
        // 0 is a fact, 0 asks for 1 or 2, and 2 is forbidden.
        let clauses = clauses(&[(&[0], &[]), (&[1, 2], &[0]), (&[], &[2])]);
        assert_eq!(
            settle(3, &clauses, &Lists::default()),
            [Some(true), Some(true), Some(false)]
        );
    }

    #[test]
    fn an_atom_that_nothing_needs_is_false_unless_a_group_has_it() {
        let clauses = clauses(&[(&[0], &[]), (&[0, 1, 2], &[])]);
        let mut groups = Lists::default();
        groups.push([2, 3].map(|id| Member { id, class: id }));
        assert_eq!(
            settle(4, &clauses, &groups),
            [Some(true), Some(false), None, None]
        );
    }
}
