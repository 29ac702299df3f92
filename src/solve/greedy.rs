//! Finds a minimal model without a search, where that is possible.
//!
//! Each atom that it makes true satisfies a clause or a group whose other ways out it then rules out.
//! So no true atom can be taken back. It never retracts a choice, and gives up at the first conflict.

use crate::base::Lists;
use crate::engine::Member;
use crate::ir::GroundAtom;
use crate::repair::Shape;

struct GreedyModel<'a> {
    shape: &'a Shape,
    takes_last: bool,
    values: Vec<Option<bool>>,
    in_body: Lists<u32>,
    /// For each clause, the atoms of its body that are not yet true.
    missing: Vec<u32>,
    /// The clauses whose bodies are true, and that have not been looked at.
    due: Vec<u32>,
}

/// For each atom, whether the model has it. Of the ways to satisfy something, it takes the first or the last.
pub(super) fn greedy_model(shape: &Shape, takes_last: bool) -> Option<Vec<bool>> {
    if shape.changes.is_some() || !shape.bounds.is_empty() {
        return None;
    }
    let numbered = || shape.clauses.iter().zip(0..);
    let in_body = numbered().flat_map(|((_, body), at)| body.iter().map(move |&atom| (atom, at)));
    let lengths = shape.clauses.iter().map(|(_, body)| body.len() as u32);
    let facts = numbered().filter(|((_, body), _)| body.is_empty());
    let mut model = GreedyModel {
        shape,
        takes_last,
        values: vec![None; shape.atoms as usize],
        in_body: Lists::grouped(shape.atoms as usize, in_body),
        missing: lengths.collect(),
        due: facts.map(|(_, at)| at).collect(),
    };
    for &atom in &shape.forbidden {
        model.values[atom as usize] = Some(false);
    }
    model.satisfy_clauses()?;
    for group in shape.groups.iter() {
        model.satisfy_group(group)?;
        model.satisfy_clauses()?;
    }
    let values = model.values.into_iter();
    Some(values.map(|value| value == Some(true)).collect())
}

impl GreedyModel<'_> {
    fn pick<T>(&self, mut ways: impl DoubleEndedIterator<Item = T>) -> Option<T> {
        if self.takes_last {
            ways.next_back()
        } else {
            ways.next()
        }
    }

    /// None if the atom has been ruled out.
    fn make_true(&mut self, atom: GroundAtom) -> Option<()> {
        if let Some(value) = self.values[atom as usize].replace(true) {
            return value.then_some(());
        }
        for &clause in &self.in_body[atom as usize] {
            self.missing[clause as usize] -= 1;
            self.due
                .extend((self.missing[clause as usize] == 0).then_some(clause));
        }
        Some(())
    }

    fn satisfy_clauses(&mut self) -> Option<()> {
        while let Some(clause) = self.due.pop() {
            let (head, _) = self.shape.clauses.get(clause as usize);
            if head
                .iter()
                .all(|&atom| self.values[atom as usize] != Some(true))
            {
                self.make_true(
                    *self.pick(
                        head.iter()
                            .filter(|&&atom| self.values[atom as usize].is_none()),
                    )?,
                )?;
                for &atom in head {
                    self.values[atom as usize].get_or_insert(false);
                }
            }
        }
        Some(())
    }

    fn satisfy_group(&mut self, group: &[Member]) -> Option<()> {
        let with = |value: Option<bool>| {
            let has_it = |member: &&Member| self.values[member.id as usize] == value;
            self.pick(group.iter().filter(has_it))
        };
        let Some(kept) = with(Some(false)).or_else(|| with(None)) else {
            return Some(());
        };
        self.values[kept.id as usize] = Some(false);
        for member in group.iter().filter(|member| member.class != kept.class) {
            self.make_true(member.id)?;
        }
        Some(())
    }
}
