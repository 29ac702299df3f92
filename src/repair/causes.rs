//! Which constraints and rows put a row in doubt.

use std::collections::VecDeque;

use hashbrown::HashSet;
use indexmap::IndexSet;

use super::ground::GroundRules;
use super::localise::localise;
use crate::base::{Lists, Result};
use crate::engine::Workspace;
use crate::ir::{Constraint, GroundAtom, RowRef};

/// The ground program before anything in it is settled. Groups are numbered after the clauses.
pub(crate) struct Causes {
    ground: GroundRules,
    in_head: Lists<u32>,
    in_body: Lists<u32>,
}

impl Causes {
    /// New rows keep the numbers that an earlier search for conflicts gave them.
    pub fn find(constraints: &[Constraint], workspace: &mut Workspace) -> Result<Self> {
        let ground = localise(constraints, false, workspace)?;
        let numbered = || ground.clauses.iter().zip(0..);
        let heads = numbered().flat_map(|((head, _), at)| head.iter().map(move |&atom| (atom, at)));
        let members = ground
            .groups
            .iter()
            .zip(ground.clauses.len() as u32..)
            .flat_map(|(group, at)| group.iter().map(move |member| (member.id, at)));
        let in_head = Lists::grouped(ground.rows.len(), heads.chain(members));
        let in_body = Lists::grouped(
            ground.rows.len(),
            numbered().flat_map(|((_, body), at)| body.iter().map(move |&atom| (atom, at))),
        );
        Ok(Self {
            ground,
            in_head,
            in_body,
        })
    }

    /// The head and the body of a clause. A group has its members as its head.
    fn sides(&self, rule: u32) -> (Vec<GroundAtom>, Vec<GroundAtom>) {
        match (rule as usize).checked_sub(self.ground.clauses.len()) {
            Some(group) => (
                self.ground.groups[group]
                    .iter()
                    .map(|member| member.id)
                    .collect(),
                Vec::new(),
            ),
            None => (
                self.ground.clauses.get(rule as usize).0.to_vec(),
                self.ground.clauses.get(rule as usize).1.to_vec(),
            ),
        }
    }

    fn constraint(&self, rule: u32) -> Option<usize> {
        let GroundRules {
            clause_causes,
            group_causes,
            ..
        } = &self.ground;
        let cause = match clause_causes.get(rule as usize) {
            Some(cause) => (*cause)?,
            None => group_causes[rule as usize - clause_causes.len()],
        };
        Some(cause as usize)
    }

    /// The atom's row, or the witnesses that it stands for.
    fn rows(&self, atom: GroundAtom) -> Vec<RowRef> {
        let witnesses = || {
            self.in_head[atom as usize]
                .iter()
                .flat_map(|&rule| self.sides(rule).1)
                .filter_map(|atom| self.ground.rows[atom as usize])
                .collect()
        };
        self.ground.rows[atom as usize].map_or_else(witnesses, |row| vec![row])
    }

    /// The conflicts that the rows are in, then those that lead to these; each as its constraint and rows.
    pub fn behind(&self, rows: &[RowRef], most: usize) -> Vec<(usize, Vec<RowRef>)> {
        let mut pending: VecDeque<GroundAtom> = rows
            .iter()
            .filter_map(|&row| self.ground.atom(row))
            .collect();
        let mut seen = HashSet::<u32>::new();
        let mut found = IndexSet::new();
        let has_empty_head = |rule: &&u32| self.sides(**rule).0.is_empty();
        while let Some(atom) = pending.pop_front().filter(|_| found.len() < most) {
            for &rule in self.in_head[atom as usize]
                .iter()
                .chain(self.in_body[atom as usize].iter().filter(has_empty_head))
                .filter(|&&rule| seen.insert(rule))
            {
                let (head, body) = self.sides(rule);
                let rows: Vec<RowRef> = head
                    .iter()
                    .chain(&body)
                    .flat_map(|&atom| self.rows(atom))
                    .collect();
                found.extend(self.constraint(rule).map(|constraint| (constraint, rows)));
                pending.extend(body);
            }
        }
        found.into_iter().take(most).collect()
    }

    /// The constraints that a repair with these changes would break if it kept the row.
    pub fn reasons(&self, row: RowRef, changes: &HashSet<RowRef>) -> IndexSet<usize> {
        let Some(own) = self.ground.atom(row) else {
            return IndexSet::new();
        };
        let order = &self.ground.information_order;
        let is_covered = |row| order.covers_of(row).iter().any(|own| changes.contains(own));
        let is_changed = |row: &RowRef| changes.contains(row) || is_covered(*row);
        let is_true = |atom: &GroundAtom| self.rows(*atom).iter().all(is_changed);
        let is_needed = |&&rule: &&u32| match (rule as usize).checked_sub(self.ground.clauses.len())
        {
            Some(group) => {
                let members = &self.ground.groups[group];
                let member = members.iter().find(|member| member.id == own);
                let class = member.map(|member| member.class);
                let mut rivals = members.iter().filter(|other| Some(other.class) != class);
                rivals.any(|rival| !is_true(&rival.id))
            }
            None => {
                let (head, body) = self.ground.clauses.get(rule as usize);
                body.iter().all(is_true) && head.iter().all(|atom| *atom == own || !is_true(atom))
            }
        };
        let rules = &self.in_head[own as usize];
        let needed: IndexSet<usize> = rules
            .iter()
            .filter(is_needed)
            .filter_map(|&rule| self.constraint(rule))
            .collect();
        if needed.is_empty() {
            rules
                .iter()
                .filter_map(|&rule| self.constraint(rule))
                .collect()
        } else {
            needed
        }
    }
}
