//! Draws the plain consequences of some values in a subproblem.

use smallvec::SmallVec;

use super::subproblem::Subproblem;
use crate::base::Lists;
use crate::engine::Member;
use crate::ir::GroundAtom;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum AtomState {
    Open,
    False,
    /// True, and its support is known or is not asked for.
    True,
    /// True, and still in need of support.
    Required,
}

/// The classes of a group that can still keep a row.
#[derive(Clone, Copy, PartialEq)]
enum Keepable {
    /// The group has no further say.
    Nothing,
    One(u32),
    Several,
}

/// Numbers that wait for a look, each at most once.
struct Agenda {
    waiting: Vec<u32>,
    is_waiting: Vec<bool>,
}

impl Agenda {
    fn of_all(count: usize) -> Self {
        Self {
            waiting: (0..count as u32).collect(),
            is_waiting: vec![true; count],
        }
    }

    fn add(&mut self, number: u32) {
        if !std::mem::replace(&mut self.is_waiting[number as usize], true) {
            self.waiting.push(number);
        }
    }

    fn take(&mut self) -> Vec<u32> {
        for &number in &self.waiting {
            self.is_waiting[number as usize] = false;
        }
        std::mem::take(&mut self.waiting)
    }
}

struct Propagation<'a> {
    problem: &'a Subproblem,
    occurrences: &'a Lists<u32>,
    states: Vec<AtomState>,
    is_clause_left: Vec<bool>,
    keepable: Vec<Keepable>,
    /// The clauses and groups to look at, numbered as the subproblem's links are.
    links: Agenda,
    /// The atoms that may have lost their last support.
    atoms: Agenda,
}

/// The atoms that are true for good, and what is left to decide. None if there is no model.
pub(super) fn propagate(
    problem: &Subproblem,
    occurrences: &Lists<u32>,
    given: &[(GroundAtom, AtomState)],
) -> Option<(Vec<GroundAtom>, Subproblem)> {
    let mut propagation = Propagation {
        problem,
        occurrences,
        states: vec![AtomState::Open; problem.atoms as usize],
        is_clause_left: vec![true; problem.clauses.len()],
        keepable: vec![Keepable::Several; problem.groups.len()],
        links: Agenda::of_all(problem.clauses.len() + problem.groups.len()),
        atoms: Agenda::of_all(problem.atoms as usize),
    };
    for &(atom, state) in given {
        propagation.set(atom, state)?;
    }
    while !propagation.links.waiting.is_empty() || !propagation.atoms.waiting.is_empty() {
        for link in propagation.links.take() {
            match (link as usize).checked_sub(problem.clauses.len()) {
                None => propagation.look_at_clause(link as usize),
                Some(group) => propagation.look_at_group(group),
            }?;
        }
        for atom in propagation.atoms.take() {
            if propagation.is_undecided(atom) && !propagation.may_have_support(atom) {
                propagation.set(atom, AtomState::False)?;
            }
        }
    }
    let true_atoms = (0..problem.atoms)
        .filter(|&atom| propagation.state(atom) == AtomState::True)
        .collect();
    Some((true_atoms, propagation.rest()))
}

/// The methods that give an `Option` give none where they meet a contradiction.
impl Propagation<'_> {
    fn state(&self, atom: GroundAtom) -> AtomState {
        self.states[atom as usize]
    }

    fn is_undecided(&self, atom: GroundAtom) -> bool {
        matches!(self.state(atom), AtomState::Open | AtomState::Required)
    }

    fn set(&mut self, atom: GroundAtom, state: AtomState) -> Option<()> {
        match (self.state(atom), state) {
            (old, new) if old == new => return Some(()),
            (AtomState::True, AtomState::Required) => return Some(()),
            (AtomState::False, _) | (AtomState::True | AtomState::Required, AtomState::False) => {
                return None;
            }
            _ => self.states[atom as usize] = state,
        }
        self.atoms.add(atom);
        for &link in &self.occurrences[atom as usize] {
            self.links.add(link);
        }
        Some(())
    }

    fn look_at_clause(&mut self, clause: usize) -> Option<()> {
        if !self.is_clause_left[clause] {
            return Some(());
        }
        let (head, body) = self.problem.clauses.get(clause);
        let is_rule = self.problem.is_rule[clause];
        let count = |atoms: &[GroundAtom], state: AtomState| {
            atoms
                .iter()
                .filter(|&&atom| self.state(atom) == state)
                .count()
        };
        // A rule whose only true head atom is a required one stays, since it may support that.
        if count(head, AtomState::True) + count(body, AtomState::False) > 0
            || count(head, AtomState::Required) > usize::from(is_rule)
        {
            self.is_clause_left[clause] = false;
            for &atom in head {
                self.atoms.add(atom);
            }
            return Some(());
        }
        let in_head = head.iter().filter(|&&atom| self.is_undecided(atom));
        let as_head = in_head.map(|&atom| {
            (
                atom,
                if is_rule {
                    AtomState::True
                } else {
                    AtomState::Required
                },
            )
        });
        let as_body = body
            .iter()
            .filter(|&&atom| self.state(atom) == AtomState::Open)
            .map(|&atom| (atom, AtomState::False));
        let mut ways = as_head.chain(as_body);
        match (ways.next()?, ways.next()) {
            ((atom, state), None) => self.set(atom, state),
            _ => Some(()),
        }
    }

    fn look_at_group(&mut self, group: usize) -> Option<()> {
        if self.keepable[group] == Keepable::Nothing {
            return Some(());
        }
        let members = &self.problem.groups[group];
        let keeps_a_row = self.problem.keeps_a_row[group];
        let [mut kept, mut open, mut required] = [(); 3].map(|()| SmallVec::<[Member; 16]>::new());
        for &member in members {
            match self.state(member.id) {
                AtomState::False => kept.push(member),
                AtomState::Open => open.push(member),
                AtomState::Required => required.push(member),
                AtomState::True => {}
            }
        }
        // In a group that keeps a row, each class that cannot be the one to keep it is deleted with support.
        let mut supported = SmallVec::<[Member; 16]>::new();
        self.keepable[group] = match (&kept[..], &open[..]) {
            ([only, ..], _) | ([], [only]) if !kept.is_empty() || keeps_a_row => {
                self.set(only.id, AtomState::False)?;
                let rivals = members.iter().filter(|member| member.class != only.class);
                supported.extend(rivals.copied());
                Keepable::Nothing
            }
            (_, []) if keeps_a_row => return None,
            (_, []) => Keepable::Nothing,
            (_, [first, ..]) => {
                let has_open_member = |class: u32| {
                    open.binary_search_by_key(&class, |member| member.class)
                        .is_ok()
                };
                supported.extend(
                    required
                        .iter()
                        .copied()
                        .filter(|member| keeps_a_row && !has_open_member(member.class)),
                );
                if Member::is_conflict(&open) {
                    Keepable::Several
                } else if keeps_a_row || required.iter().any(|member| member.class != first.class) {
                    Keepable::One(first.class)
                } else {
                    Keepable::Nothing
                }
            }
        };
        if self.keepable[group] != Keepable::Several {
            for member in members {
                self.atoms.add(member.id);
            }
        }
        for member in supported {
            self.set(member.id, AtomState::True)?;
        }
        Some(())
    }

    fn may_have_support(&self, atom: GroundAtom) -> bool {
        let problem = self.problem;
        self.occurrences[atom as usize].iter().any(|&link| {
            match (link as usize).checked_sub(problem.clauses.len()) {
                None => {
                    let clause = link as usize;
                    self.is_clause_left[clause]
                        && problem.is_rule[clause]
                        && !problem.clauses.get(clause).1.contains(&atom)
                }
                Some(group) => match self.keepable[group] {
                    Keepable::Nothing => false,
                    Keepable::One(class) => {
                        let members = &problem.groups[group];
                        let own = members.partition_point(|member| member.class < class)
                            ..members.partition_point(|member| member.class <= class);
                        members[..own.start]
                            .iter()
                            .chain(&members[own.end..])
                            .any(|member| member.id == atom)
                    }
                    Keepable::Several => true,
                },
            }
        })
    }

    /// The subproblem over the undecided atoms, which keep their numbers.
    fn rest(&self) -> Subproblem {
        let problem = self.problem;
        let mut rest = Subproblem {
            atoms: problem.atoms,
            costs: problem.costs.clone(),
            groups: Lists::with_capacity(problem.groups.len(), problem.groups.items().len()),
            keeps_a_row: Vec::with_capacity(problem.groups.len()),
            ..Subproblem::default()
        };
        for (clause, (head, body)) in problem
            .clauses
            .iter()
            .enumerate()
            .filter(|&(clause, _)| self.is_clause_left[clause])
        {
            let body = body
                .iter()
                .copied()
                .filter(|&atom| self.state(atom) == AtomState::Open);
            rest.clauses.push(
                head.iter().copied().filter(|&atom| self.is_undecided(atom)),
                body,
            );
            rest.is_rule.push(problem.is_rule[clause]);
        }
        for atom in (0..problem.atoms).filter(|&atom| self.state(atom) == AtomState::Required) {
            rest.add_constraint([atom], []);
        }
        for (group, members) in problem
            .groups
            .iter()
            .enumerate()
            .filter(|&(group, _)| self.keepable[group] != Keepable::Nothing)
        {
            let undecided = members.iter().filter(|member| self.is_undecided(member.id));
            rest.groups.push(undecided.copied());
            rest.keeps_a_row.push(problem.keeps_a_row[group]);
        }
        rest
    }
}
