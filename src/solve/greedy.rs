//! Draws a minimal model without a search, where that is possible.
//!
//! Each atom that it makes true satisfies a clause or a group whose other ways out it then rules out.
//! So no true atom can be taken back. It never retracts a choice, and gives up at the first conflict.

use fastrand::Rng;

use crate::base::Lists;
use crate::ir::GroundAtom;
use crate::repair::Shape;

/// So many repairs rule out most lines that are not certain, and prove most that are possible.
pub(crate) const DRAWS: usize = 12;

/// Chooses among ways to satisfy something. Draw 0 takes the first, draw 1 the last, and any other one by chance.
pub(crate) struct Draw {
    number: usize,
    random: Rng,
}

impl Draw {
    /// The same numbers give the same choices on every run.
    pub fn new(number: usize, component: usize) -> Self {
        let random = Rng::with_seed((component * DRAWS + number) as u64);
        Self { number, random }
    }

    pub fn pick<T>(&mut self, mut ways: impl DoubleEndedIterator<Item = T> + Clone) -> Option<T> {
        match self.number {
            0 => ways.next(),
            1 => ways.next_back(),
            _ => ways.nth(self.random.usize(..ways.clone().count().max(1))),
        }
    }

    fn shuffle<T>(&mut self, items: &mut [T]) {
        if self.number > 1 {
            self.random.shuffle(items);
        }
    }
}

struct GreedyModel<'a> {
    shape: &'a Shape,
    draw: Draw,
    is_favoured: &'a dyn Fn(GroundAtom) -> bool,
    values: Vec<Option<bool>>,
    in_body: Lists<u32>,
    /// For each atom, its positions among the members of all groups. `group_at` has the group at each.
    seats: Lists<u32>,
    group_at: Vec<usize>,
    is_group_decided: Vec<bool>,
    /// For each clause, the atoms of its body that are not yet true.
    missing: Vec<u32>,
    /// The clauses whose bodies are true, and that have not been looked at.
    due: Vec<u32>,
}

/// For each atom, whether the model has it. A clause is satisfied by a favoured atom where it can be.
pub(crate) fn greedy_model(
    shape: &Shape,
    draw: Draw,
    is_favoured: &dyn Fn(GroundAtom) -> bool,
) -> Option<Vec<bool>> {
    if shape.changes.is_some() || !shape.bounds.is_empty() {
        return None;
    }
    let numbered = || shape.clauses.iter().zip(0..);
    let in_body = numbered().flat_map(|((_, body), at)| body.iter().map(move |&atom| (atom, at)));
    let lengths = shape.clauses.iter().map(|(_, body)| body.len() as u32);
    let facts = numbered().filter(|((_, body), _)| body.is_empty());
    let members = shape.groups.items().iter().map(|member| member.id);
    let mut group_at = Vec::new();
    for (number, group) in shape.groups.iter().enumerate() {
        group_at.extend(std::iter::repeat_n(number, group.len()));
    }
    let mut model = GreedyModel {
        shape,
        draw,
        is_favoured,
        values: vec![None; shape.atoms as usize],
        in_body: Lists::grouped(shape.atoms as usize, in_body),
        seats: Lists::grouped(shape.atoms as usize, members.zip(0..)),
        group_at,
        is_group_decided: vec![false; shape.groups.len()],
        missing: lengths.collect(),
        due: facts.map(|(_, at)| at).collect(),
    };
    let mut groups = Vec::from_iter(shape.groups.iter());
    model.draw.shuffle(&mut groups);
    model.draw.shuffle(&mut model.due);
    for &atom in &shape.forbidden {
        model.make_false(atom)?;
    }
    model.satisfy_clauses()?;
    for group in groups {
        if let Some(kept) = model.pick_open(group.iter().map(|member| member.id)) {
            model.make_false(kept)?;
            model.satisfy_clauses()?;
        }
    }
    let values = model.values.into_iter();
    Some(values.map(|value| value == Some(true)).collect())
}

impl GreedyModel<'_> {
    fn pick_open(
        &mut self,
        atoms: impl DoubleEndedIterator<Item = GroundAtom> + Clone,
    ) -> Option<GroundAtom> {
        self.draw
            .pick(atoms.filter(|&atom| self.values[atom as usize].is_none()))
    }

    /// None if the atom has been ruled out.
    fn make_true(&mut self, atom: GroundAtom) -> Option<()> {
        if let Some(value) = self.values[atom as usize].replace(true) {
            return value.then_some(());
        }
        for &clause in &self.in_body[atom as usize] {
            self.missing[clause as usize] -= 1;
            if self.missing[clause as usize] == 0 {
                self.due.push(clause);
            }
        }
        Some(())
    }

    /// The atom's row stays, so its rivals in each group go. None if one of them cannot, or if it has gone itself.
    fn make_false(&mut self, atom: GroundAtom) -> Option<()> {
        if let Some(value) = self.values[atom as usize].replace(false) {
            return (!value).then_some(());
        }
        let groups = &self.shape.groups;
        for position in 0..self.seats[atom as usize].len() {
            let seat = self.seats[atom as usize][position] as usize;
            let (group, class) = (self.group_at[seat], groups.items()[seat].class);
            if !std::mem::replace(&mut self.is_group_decided[group], true) {
                for rival in groups[group].iter().filter(|member| member.class != class) {
                    self.make_true(rival.id)?;
                }
            }
        }
        Some(())
    }

    fn satisfy_clauses(&mut self) -> Option<()> {
        while let Some(clause) = self.due.pop() {
            let (head, _) = self.shape.clauses.get(clause as usize);
            if head
                .iter()
                .any(|&atom| self.values[atom as usize] == Some(true))
            {
                continue;
            }
            let is_favoured = self.is_favoured;
            let favoured = self.pick_open(head.iter().copied().filter(|&atom| is_favoured(atom)));
            let chosen = favoured.or_else(|| self.pick_open(head.iter().copied()))?;
            self.make_true(chosen)?;
            for &atom in head.iter().filter(|&&atom| atom != chosen) {
                self.make_false(atom)?;
            }
        }
        Some(())
    }
}
