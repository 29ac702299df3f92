//! Merges the atoms of a component that are in just the same conflicts.
//!
//! Under `fd address: zip -> city`, all rows with one zip code and one city are *twins*: whatever
//! makes a repair delete one of them makes it delete the others. So one atom can stand for all.

use super::Shape;
use crate::engine::Member;
use crate::ir::GroundAtom;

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
    /// For each atom the number of its set of twins, and how many sets there are.
    fn twin_sets(&self) -> (Vec<GroundAtom>, u32) {
        // All atoms start in one set. Each class of a group then splits its members off the sets that they are in.
        let mut set_of = vec![0_usize; self.atoms as usize];
        let mut last_split = vec![(usize::MAX, 0)];
        for (splitter, class) in self.groups.iter().flat_map(Member::classes).enumerate() {
            for member in class {
                let old = set_of[member.id as usize];
                if last_split[old].0 != splitter {
                    last_split[old] = (splitter, last_split.len());
                    last_split.push((usize::MAX, 0));
                }
                set_of[member.id as usize] = last_split[old].1;
            }
        }
        let mut is_alone = vec![false; self.atoms as usize];
        let in_clauses = self
            .clauses
            .iter()
            .flat_map(|(head, body)| head.iter().chain(body));
        for &atom in in_clauses.chain(self.covers.iter().flat_map(|(blank, cover)| [blank, cover]))
        {
            is_alone[atom as usize] = true;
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
        let merged = (is_wanted && self.changes.is_none() && has_large_class())
            .then(|| self.merged())
            .flatten();
        merged.unwrap_or_else(|| MergedShape {
            atom_of: (0..self.atoms).collect(),
            shape: self,
        })
    }

    /// None if the summed costs would no longer fit the solver's 32 bits.
    fn merged(&self) -> Option<MergedShape> {
        let (atom_of, atoms) = self.twin_sets();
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
        for (head, body) in self.clauses.iter() {
            shape
                .clauses
                .push(head.iter().map(new), body.iter().map(new));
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
