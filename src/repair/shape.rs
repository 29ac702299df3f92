//! One component, apart from the rows that it speaks of.

use std::cmp::Reverse;

use super::Clauses;
use crate::base::Lists;
use crate::engine::Member;
use crate::ir::GroundAtom;

/// A component with its atoms numbered from 0. Equal shapes have equal models.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Shape {
    pub atoms: u32,
    pub clauses: Clauses,
    pub groups: Lists<Member>,
    /// The atoms of the deletions, and those of the insertions. They are set only where a minimal
    /// model need not be a repair; see `closest`.
    pub changes: Option<(Vec<GroundAtom>, Vec<NewRow>)>,
    /// Only the models without these atoms count.
    pub forbidden: Vec<GroundAtom>,
    /// For each level of cost, that of each atom. An atom is free where one of its covers is true.
    pub costs: Vec<Vec<i64>>,
    /// Pairs of an atom and one of its covers. They are set only along with costs.
    pub covers: Vec<(GroundAtom, GroundAtom)>,
    /// Only the models that cost no more than this at each level count.
    pub bounds: Vec<i128>,
}

/// The atom of a new row, and those of the new rows that are more informative.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct NewRow {
    pub atom: GroundAtom,
    pub covers: Vec<GroundAtom>,
    pub non_covers: Vec<GroundAtom>,
}

impl Shape {
    /// The members, if the component is one group and nothing else. Each model then keeps one class.
    pub fn single_group(&self) -> Option<&[Member]> {
        (self.clauses.is_empty()
            && self.groups.len() == 1
            && self.groups[0].len() == self.atoms as usize
            && self.changes.is_none())
        .then(|| &self.groups[0])
    }

    /// The classes of a lone group that a model may keep, each with that model's cost.
    pub fn keepable_classes<'a>(
        &'a self,
        group: &'a [Member],
    ) -> impl Iterator<Item = (&'a [Member], Vec<i128>)> {
        let totals: Vec<i128> = self
            .costs
            .iter()
            .map(|costs| costs.iter().map(|&cost| i128::from(cost)).sum())
            .collect();
        let priced = Member::classes(group).map(move |class| {
            let mut prices = totals.clone();
            for (price, costs) in prices.iter_mut().zip(&self.costs) {
                for member in class {
                    *price -= i128::from(costs[member.id as usize]);
                }
            }
            (class, prices)
        });
        priced.filter(|(class, cost)| {
            let is_kept = |&atom: &GroundAtom| class.iter().any(|member| member.id == atom);
            let mut levels = cost.iter().zip(&self.bounds);
            self.forbidden.iter().all(is_kept) && levels.all(|(cost, bound)| cost <= bound)
        })
    }

    /// The atoms, sorted, of the model of a lone group that keeps this class.
    pub fn all_but(&self, class: &[Member]) -> Vec<GroundAtom> {
        let mut is_deleted = vec![true; self.atoms as usize];
        for member in class {
            is_deleted[member.id as usize] = false;
        }
        (0..self.atoms)
            .filter(|&atom| is_deleted[atom as usize])
            .collect()
    }

    /// The levels of cost at which only the cheapest models count. The bounds must be the least costs.
    pub fn preferred_costs(&self) -> &[Vec<i64>] {
        &self.costs[..self.bounds.len()]
    }

    /// The same models without clauses, if each clause just asks for one of two atoms.
    ///
    /// All such clauses with one atom make a group: that atom is one class, and the others are the second.
    pub fn with_pairs_as_groups(&self) -> Option<Self> {
        let mut degrees = vec![0_usize; self.atoms as usize];
        let mut pairs = Vec::new();
        for clause in self.clauses.iter() {
            let (&[first, second], []) = clause else {
                return None;
            };
            (first != second).then_some(())?;
            degrees[first as usize] += 1;
            degrees[second as usize] += 1;
            pairs.push([first, second]);
        }
        // The atom that is in more clauses leads the group, so that each atom is in few groups.
        for pair in &mut pairs {
            pair.sort_unstable_by_key(|&atom| (Reverse(degrees[atom as usize]), atom));
        }
        pairs.sort_unstable();
        pairs.dedup();
        let mut shape = Self {
            clauses: Clauses::default(),
            ..self.clone()
        };
        for own in pairs.chunk_by(|left, right| left[0] == right[0]) {
            let leader = Member {
                id: own[0][0],
                class: 0,
            };
            let others = own.iter().map(|&[_, id]| Member { id, class: 1 });
            shape.groups.push([leader].into_iter().chain(others));
        }
        Some(shape)
    }

    /// The cost at each level of the model with these atoms, which are sorted.
    pub fn cost(&self, model: &[GroundAtom]) -> Vec<i128> {
        let covered: hashbrown::HashSet<GroundAtom> = self
            .covers
            .iter()
            .filter(|(_, cover)| model.binary_search(cover).is_ok())
            .map(|&(atom, _)| atom)
            .collect();
        let paid = || model.iter().filter(|atom| !covered.contains(*atom));
        self.costs
            .iter()
            .map(|costs| paid().map(|&atom| i128::from(costs[atom as usize])).sum())
            .collect()
    }
}
