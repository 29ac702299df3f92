//! What is left of a component once some of its atoms have values.

use petgraph::unionfind::UnionFind;

use crate::base::Lists;
use crate::engine::Member;
use crate::ir::GroundAtom;
use crate::repair::{Clauses, Shape};

/// Its models satisfy all of it, and each of their true atoms has *support*: a rule that no other atom
/// satisfies, or a group in which another class keeps a row.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Subproblem {
    pub atoms: u32,
    pub clauses: Clauses,
    /// For each clause, whether it is a rule. The others are constraints, and support nothing.
    pub is_rule: Vec<bool>,
    pub groups: Lists<Member>,
    /// For each group, whether it must keep some row.
    pub keeps_a_row: Vec<bool>,
    /// For each level, the cost of each atom.
    pub costs: Vec<Vec<i64>>,
}

/// A part of a subproblem, and the atom there of each of its own.
pub(super) type LinkedPart = (Subproblem, Vec<GroundAtom>);

impl Subproblem {
    pub fn of(shape: &Shape, costs: Vec<Vec<i64>>) -> Self {
        Self {
            atoms: shape.atoms,
            clauses: shape.clauses.clone(),
            is_rule: vec![true; shape.clauses.len()],
            groups: shape.groups.clone(),
            keeps_a_row: vec![false; shape.groups.len()],
            costs,
        }
    }

    pub fn add_constraint(
        &mut self,
        head: impl IntoIterator<Item = GroundAtom>,
        body: impl IntoIterator<Item = GroundAtom>,
    ) {
        self.clauses.push(head, body);
        self.is_rule.push(false);
    }

    /// The atoms of each clause, and then those of each group.
    pub fn links(&self) -> Lists<GroundAtom> {
        let count = self.clauses.len() + self.groups.len();
        let mut links =
            Lists::with_capacity(count, 2 * self.clauses.len() + self.groups.items().len());
        for (head, body) in self.clauses.iter() {
            links.push(head.iter().chain(body).copied());
        }
        for group in self.groups.iter() {
            links.push(group.iter().map(|member| member.id));
        }
        links
    }

    /// For each atom, the positions of the links that have it.
    pub fn occurrences(&self, links: &Lists<GroundAtom>) -> Lists<u32> {
        let pairs = links
            .iter()
            .zip(0..)
            .flat_map(|(atoms, link)| atoms.iter().map(move |&atom| (atom, link)));
        Lists::grouped(self.atoms as usize, pairs)
    }

    /// The parts that share no atom. An atom that nothing mentions is in none.
    pub fn parts(&self) -> Vec<LinkedPart> {
        let links = self.links();
        let mut linked = UnionFind::<GroundAtom>::new(self.atoms as usize);
        let mut is_mentioned = vec![false; self.atoms as usize];
        for atoms in links.iter() {
            for &atom in atoms {
                linked.union(atoms[0], atom);
                is_mentioned[atom as usize] = true;
            }
        }
        let mut parts: Vec<LinkedPart> = Vec::new();
        let mut part_of_root = vec![None; self.atoms as usize];
        let mut locations = vec![(0, 0); self.atoms as usize];
        for atom in (0..self.atoms).filter(|&atom| is_mentioned[atom as usize]) {
            let number = *part_of_root[linked.find_mut(atom) as usize].get_or_insert_with(|| {
                parts.push((
                    Self {
                        costs: vec![Vec::new(); self.costs.len()],
                        ..Self::default()
                    },
                    Vec::new(),
                ));
                parts.len() - 1
            });
            let (part, atoms) = &mut parts[number];
            locations[atom as usize] = (number, part.atoms);
            part.atoms += 1;
            atoms.push(atom);
            for (own, costs) in part.costs.iter_mut().zip(&self.costs) {
                own.push(costs[atom as usize]);
            }
        }
        let mut sizes = vec![(0, 0); parts.len()];
        for group in self.groups.iter() {
            let (groups, members) = &mut sizes[locations[group[0].id as usize].0];
            *groups += 1;
            *members += group.len();
        }
        for ((part, _), (groups, members)) in parts.iter_mut().zip(sizes) {
            part.groups = Lists::with_capacity(groups, members);
            part.keeps_a_row.reserve(groups);
        }
        let local = |atom: &GroundAtom| locations[*atom as usize].1;
        for (((head, body), &is_rule), atoms) in
            self.clauses.iter().zip(&self.is_rule).zip(links.iter())
        {
            let (part, _) = &mut parts[locations[atoms[0] as usize].0];
            part.clauses
                .push(head.iter().map(local), body.iter().map(local));
            part.is_rule.push(is_rule);
        }
        for (group, &keeps_a_row) in self.groups.iter().zip(&self.keeps_a_row) {
            let (part, _) = &mut parts[locations[group[0].id as usize].0];
            // The classes are numbered from 0, so that equal parts look alike.
            let (mut class, mut latest) = (0, group[0].class);
            part.groups.push(group.iter().map(|member| {
                class += u32::from(std::mem::replace(&mut latest, member.class) != member.class);
                Member {
                    id: local(&member.id),
                    class,
                }
            }));
            part.keeps_a_row.push(keeps_a_row);
        }
        parts
    }
}
