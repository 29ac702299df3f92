//! Merges the atoms of a component that are in just the same conflicts.
//!
//! Under `fd address: zip -> city`, all rows with one zip code and one city are *twins*: whatever
//! makes a repair delete one of them makes it delete the others. So one atom can stand for all.
//! The orders of one missing customer are twins too: each stays just if that customer is inserted.

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use super::Shape;
use crate::engine::Member;
use crate::ir::GroundAtom;

/// The atoms of a longer clause have no twins.
const MAX_LITERALS: usize = 4;

/// Each atom of a clause, with 0 if it is in the head and 1 if it is in the body.
fn literals(
    (head, body): (&[GroundAtom], &[GroundAtom]),
) -> impl Iterator<Item = (GroundAtom, usize)> {
    let of_head = head.iter().map(|&atom| (atom, 0));
    of_head.chain(body.iter().map(|&atom| (atom, 1)))
}

/// A shape with one atom for each set of twins. Its models and their costs are those of the whole shape.
pub(crate) struct MergedShape {
    pub shape: Shape,
    /// For each atom of the whole shape, the one that stands for it.
    pub atom_of: Vec<GroundAtom>,
}

impl MergedShape {
    /// The atoms of the whole shape in a model of the merged one. Both are sorted.
    pub fn whole_model(&self, model: &[GroundAtom]) -> Vec<GroundAtom> {
        let atoms = (0..).zip(&self.atom_of);
        atoms
            .filter(|(_, merged)| model.binary_search(merged).is_ok())
            .map(|(atom, _)| atom)
            .collect()
    }
}

impl Shape {
    /// For each atom, whether it is plain that it has no twin.
    fn lone_atoms(&self) -> Vec<bool> {
        let mut is_alone = vec![false; self.atoms as usize];
        // How often each atom is in a head, and in a body. Twins have their partners in common.
        let mut counts = vec![[0_u8; 2]; self.atoms as usize];
        for (atom, side) in self.clauses.iter().flat_map(literals) {
            let count = &mut counts[atom as usize][side];
            *count = count.saturating_add(1);
        }
        for clause in self.clauses.iter() {
            let is_single = |&(atom, side): &(GroundAtom, usize)| counts[atom as usize][side] == 1;
            let singles = literals(clause).filter(is_single).count();
            let is_long = clause.0.len() + clause.1.len() > MAX_LITERALS;
            for literal in literals(clause) {
                is_alone[literal.0 as usize] |=
                    is_long || singles > usize::from(is_single(&literal));
            }
        }
        for &(blank, cover) in &self.covers {
            is_alone[blank as usize] = true;
            is_alone[cover as usize] = true;
        }
        is_alone
    }

    /// The sets of atoms that each stand in one place of clauses which are otherwise the same.
    fn alike_in_clauses(&self, is_alone: &[bool]) -> Vec<Vec<GroundAtom>> {
        let mut by_rest = HashMap::<_, Vec<GroundAtom>>::new();
        for clause in self.clauses.iter() {
            for own @ (atom, side) in literals(clause).filter(|(atom, _)| !is_alone[*atom as usize])
            {
                let mut rest = SmallVec::<[_; MAX_LITERALS]>::from_iter(
                    literals(clause).filter(|other| *other != own),
                );
                rest.sort_unstable();
                by_rest.entry((side, rest)).or_default().push(atom);
            }
        }
        by_rest.into_values().collect()
    }

    /// For each atom the number of its set of twins, and how many sets there are.
    ///
    /// A minimal model has both of two twins or neither, since it would be a model without the one that it has.
    fn twin_sets(&self) -> (Vec<GroundAtom>, u32) {
        let is_alone = self.lone_atoms();
        // All atoms start in one set. Each class of a group, and each place in a clause, then splits its atoms off the sets that they are in.
        let mut set_of = vec![0_usize; self.atoms as usize];
        let mut last_split = vec![(usize::MAX, 0)];
        let mut splitter = 0;
        let mut split = |atoms: &mut dyn Iterator<Item = GroundAtom>| {
            splitter += 1;
            for atom in atoms {
                let old = set_of[atom as usize];
                if last_split[old].0 != splitter {
                    last_split[old] = (splitter, last_split.len());
                    last_split.push((usize::MAX, 0));
                }
                set_of[atom as usize] = last_split[old].1;
            }
        };
        for class in self.groups.iter().flat_map(Member::classes) {
            split(&mut class.iter().map(|member| member.id));
        }
        for mut atoms in self.alike_in_clauses(&is_alone) {
            atoms.sort_unstable();
            atoms.dedup();
            split(&mut atoms.into_iter());
        }
        let mut numbers = vec![None; last_split.len()];
        let mut count = 0;
        let mut next = || {
            count += 1;
            count - 1
        };
        let number = |(&set, is_alone): (&usize, bool)| {
            if is_alone {
                next()
            } else {
                *numbers[set].get_or_insert_with(&mut next)
            }
        };
        (set_of.iter().zip(is_alone).map(number).collect(), count)
    }

    pub fn without_twins(self, is_wanted: bool) -> MergedShape {
        let classes = || self.groups.iter().flat_map(Member::classes);
        let has_large_class = || classes().any(|class| class.len() > 1);
        let merged = (is_wanted
            && self.changes.is_none()
            && (has_large_class() || self.clauses.iter().nth(1).is_some()))
        .then(|| self.merged())
        .flatten();
        merged.unwrap_or_else(|| MergedShape {
            atom_of: (0..self.atoms).collect(),
            shape: self,
        })
    }

    /// None if there are no twins, or if the summed costs would no longer fit the solver's 32 bits.
    fn merged(&self) -> Option<MergedShape> {
        let (atom_of, atoms) = self.twin_sets();
        if atoms == self.atoms {
            return None;
        }
        let new = |atom: &GroundAtom| atom_of[*atom as usize];
        let renamed = |(blank, cover): &(_, _)| (new(blank), new(cover));
        let mut shape = Self {
            atoms,
            forbidden: self.forbidden.iter().map(new).collect(),
            covers: self.covers.iter().map(renamed).collect(),
            bounds: self.bounds.clone(),
            ..Self::default()
        };
        shape.forbidden.sort_unstable();
        shape.forbidden.dedup();
        let mut seen = HashSet::new();
        for (head, body) in self.clauses.iter() {
            let merged = literals((head, body)).map(|(atom, side)| (new(&atom), side));
            if seen.insert(SmallVec::<[_; MAX_LITERALS]>::from_iter(merged)) {
                shape
                    .clauses
                    .push(head.iter().map(new), body.iter().map(new));
            }
        }
        let mut last_group = vec![usize::MAX; atoms as usize];
        for (number, group) in self.groups.iter().enumerate() {
            let members = group.iter().map(|member| Member {
                id: new(&member.id),
                ..*member
            });
            shape.groups.push(members.filter(|member| {
                std::mem::replace(&mut last_group[member.id as usize], number) != number
            }));
        }
        for costs in &self.costs {
            let mut sums = vec![0_i64; atoms as usize];
            for (&atom, &cost) in atom_of.iter().zip(costs) {
                sums[atom as usize] = sums[atom as usize]
                    .checked_add(cost)
                    .filter(|&sum| sum <= i32::MAX.into())?;
            }
            shape.costs.push(sums);
        }
        Some(MergedShape { shape, atom_of })
    }
}
