//! Finds atoms that have the same value in every minimal model, by unit propagation.
//!
//! Two steps are repeated. A clause with one literal left forces that literal. An atom that is in
//! no group, and in the head of no clause that is still unsatisfied, is false, since no minimal
//! model needs it. Deletions that cascade through foreign keys then never reach the solver.
//!
//! An atom is true only for the sake of some clause, whose other head atoms are then false. That can
//! show that a choice is none. A boss who earns less than an employee is deleted only if that employee
//! stays, so a blank boss is inserted, and no colleague goes for the lack of one.

use itertools::Itertools;

use super::Clauses;
use crate::base::Lists;
use crate::engine::Member;
use crate::ir::GroundAtom;

/// An atom in the heads of more clauses is not looked at for what it implies.
const FEW_CLAUSES: usize = 32;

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
        in_head: &in_head,
        in_body: &in_body,
        implied: vec![None; clauses.len()],
        weakened: Vec::from_iter(0..atoms as GroundAtom),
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
    settler.propagate();
    while let Some(atom) = settler.weakened.pop() {
        settler.follow_implication(atom);
        settler.propagate();
    }
    settler.values
}

struct Settler<'a> {
    clauses: &'a Clauses,
    in_head: &'a Lists<u32>,
    in_body: &'a Lists<u32>,
    /// For each clause, a head atom that is true wherever its body is. The clause can then make no other true.
    implied: Vec<Option<GroundAtom>>,
    /// The atoms that may imply more than when they were last looked at.
    weakened: Vec<GroundAtom>,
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

    fn propagate(&mut self) {
        while let Some((atom, value)) = self.pending.pop() {
            let (satisfied, shortened) = if value {
                (self.in_head, self.in_body)
            } else {
                (self.in_body, self.in_head)
            };
            for &clause in &satisfied[atom as usize] {
                self.mark_satisfied(clause as usize);
            }
            for &clause in &shortened[atom as usize] {
                if let Some(open) = &mut self.open_literals[clause as usize] {
                    *open -= 1;
                    self.force_last_literal(clause as usize);
                }
            }
        }
    }

    fn can_support(&self, clause: usize, atom: GroundAtom) -> bool {
        self.open_literals[clause].is_some() && self.implied[clause].is_none_or(|own| own == atom)
    }

    fn withdraw_support(&mut self, atom: GroundAtom) {
        self.supports[atom as usize] -= 1;
        self.drop_if_unsupported(atom);
        self.weakened.push(atom);
    }

    fn mark_satisfied(&mut self, clause: usize) {
        for &atom in self.clauses.get(clause).0 {
            if self.can_support(clause, atom) {
                self.withdraw_support(atom);
            }
        }
        self.open_literals[clause] = None;
    }

    /// An atom that must be true where `atom` is, and is so for the sake of this clause.
    fn implied_by(&self, atom: GroundAtom, clause: usize) -> Option<GroundAtom> {
        let head = self.clauses.get(clause).0;
        let others = head
            .iter()
            .filter(|&&other| other != atom && head.len() <= FEW_CLAUSES);
        for &stays in others {
            for &own in self.in_head[stays as usize].iter().take(FEW_CLAUSES) {
                match self.clauses.get(own as usize) {
                    (&[first, second], body) if body == [atom] && first != second => {
                        return Some(if first == stays { second } else { first });
                    }
                    _ => {}
                }
            }
        }
        None
    }

    /// If each support of the atom implies the same other atom, the clauses that this satisfies support nothing else.
    fn follow_implication(&mut self, atom: GroundAtom) {
        let (in_head, in_body) = (&self.in_head[atom as usize], &self.in_body[atom as usize]);
        if self.values[atom as usize].is_some() || in_body.is_empty() || in_head.len() > FEW_CLAUSES
        {
            return;
        }
        let supports = in_head
            .iter()
            .map(|&clause| clause as usize)
            .filter(|&clause| self.can_support(clause, atom));
        // Any further support is that of a group.
        if supports.clone().count() != self.supports[atom as usize] {
            return;
        }
        let Ok(Some(implied)) = supports
            .map(|clause| self.implied_by(atom, clause))
            .all_equal_value()
        else {
            return;
        };
        for clause in in_body.iter().map(|&clause| clause as usize) {
            let head = self.clauses.get(clause).0;
            if self.open_literals[clause].is_some()
                && self.implied[clause].is_none()
                && head.contains(&implied)
            {
                self.implied[clause] = Some(implied);
                for &other in head.iter().filter(|&&other| other != implied) {
                    self.withdraw_support(other);
                }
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
    fn an_atom_is_false_if_what_could_ask_for_it_implies_the_other_way_out() {
        // Employee 0 or boss 1 goes. Without the boss, each of the employees 0 and 2 goes, or 3 is inserted.
        let clauses = clauses(&[(&[0, 1], &[]), (&[0, 3], &[1]), (&[2, 3], &[1])]);
        assert_eq!(
            settle(4, &clauses, &Lists::default()),
            [None, None, Some(false), None]
        );
    }

    #[test]
    fn each_value_is_that_of_all_minimal_models() {
        const ATOMS: u32 = 6;
        for seed in 0..20_000 {
            let mut random = fastrand::Rng::with_seed(seed);
            let mut clauses = Clauses::default();
            for _ in 0..random.usize(2..7) {
                let mut atoms = Vec::from_iter(0..ATOMS);
                random.shuffle(&mut atoms);
                let (head, body) = atoms.split_at(random.choice([1, 2, 2, 2, 2, 3]).unwrap());
                let length = random.choice([0, 1, 1, 2]).unwrap();
                clauses.push(head.iter().copied(), body[..length].iter().copied());
            }
            let has = |model: u32, atom: &GroundAtom| model >> atom & 1 == 1;
            let is_model = |&model: &u32| {
                let mut all = clauses.iter();
                all.all(|(head, body)| {
                    head.iter().any(|own| has(model, own))
                        || !body.iter().all(|own| has(model, own))
                })
            };
            let models = Vec::from_iter((0..1 << ATOMS).filter(is_model));
            let is_minimal = |&&model: &&u32| {
                models
                    .iter()
                    .all(|&other| other == model || other & !model != 0)
            };
            let values = settle(ATOMS as usize, &clauses, &Lists::default());
            for &model in models.iter().filter(is_minimal) {
                for (value, atom) in values.iter().zip(0..) {
                    assert_ne!(*value, Some(!has(model, &atom)), "seed {seed}");
                }
            }
        }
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
