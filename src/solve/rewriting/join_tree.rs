//! Splits a rule along a tree of its atoms, so that each variable is dropped once it is joined (Yannakakis).
//!
//! `ans(X) :- r(X, Y), s(Y, Z), t(Z, _)` becomes `p(Z) :- t(Z, _)`, `q(Y) :- s(Y, Z), p(Z)` and `ans(X) :- r(X, Y), q(Y)`.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use itertools::Itertools;

use crate::ir::{Atom, Body, Condition, QueryRule, TableId, Term, Var};
use crate::repair::{AttackGraph, is_about};

/// The atoms that have one variable are connected in it.
pub(super) struct JoinTree<'a> {
    rule: &'a QueryRule,
    root: usize,
    children: Vec<Vec<usize>>,
}

impl<'a> JoinTree<'a> {
    /// None if the join has a cycle. Otherwise a tree is one whose edges share the most variables.
    pub fn new(rule: &'a QueryRule, root: usize) -> Option<Self> {
        let vars = Vec::from_iter(
            rule.body
                .atoms
                .iter()
                .map(|atom| BTreeSet::from_iter(atom.vars())),
        );
        let mut children = vec![Vec::new(); vars.len()];
        let mut inside = vec![root];
        let mut seen = vars[root].clone();
        while inside.len() < vars.len() {
            let outside = (0..vars.len()).filter(|atom| !inside.contains(atom));
            let shared =
                |&(parent, child): &(usize, usize)| vars[parent].intersection(&vars[child]).count();
            let edges = inside.iter().copied().cartesian_product(outside);
            let (parent, child) = edges.min_by_key(|edge| Reverse(shared(edge)))?;
            if !(&vars[child] & &seen).is_subset(&vars[parent]) {
                return None;
            }
            children[parent].push(child);
            inside.push(child);
            seen.extend(&vars[child]);
        }
        Some(Self {
            rule,
            root,
            children,
        })
    }

    /// The atom and all that lie below it.
    fn subtree(&self, atom: usize) -> Vec<usize> {
        let mut atoms = vec![atom];
        for &child in &self.children[atom] {
            atoms.extend(self.subtree(child));
        }
        atoms
    }

    /// Whether no atom is attacked from below. Fan, Koutris, Ouyang and Wijsen call that a pair-pruning join tree.
    pub fn is_pair_pruning(&self, graph: &AttackGraph) -> bool {
        (0..self.children.len()).all(|atom| {
            let subtree = self.subtree(atom);
            subtree[1..]
                .iter()
                .all(|&below| !graph.attacked_by(below, &subtree).contains(&atom))
        })
    }

    /// The conditions that no atom can test alone.
    fn joint_conditions(&self) -> impl Iterator<Item = &Condition> {
        let Body {
            atoms, conditions, ..
        } = &self.rule.body;
        conditions
            .iter()
            .filter(|own| !atoms.iter().any(|atom| is_about(own, atom)))
    }

    /// The variables of a subtree that the rest of the rule needs.
    fn passed_up(&self, atom: usize) -> BTreeSet<Var> {
        let subtree = self.subtree(atom);
        let mut inside = BTreeSet::new();
        let mut outside = BTreeSet::from_iter(self.rule.head.vars());
        outside.extend(self.rule.negated.iter().flat_map(Atom::vars));
        outside.extend(self.joint_conditions().flat_map(Condition::vars));
        for (position, own) in self.rule.body.atoms.iter().enumerate() {
            if subtree.contains(&position) {
                inside.extend(own.vars());
            } else {
                outside.extend(own.vars());
            }
        }
        &inside & &outside
    }

    /// The rules, with the original head last. The others define the tables from `first_table` on.
    pub fn stages(&self, first_table: TableId) -> Vec<QueryRule> {
        let mut stages = Vec::new();
        let mut body = self.body_of(self.root, first_table, &mut stages);
        body.conditions.extend(self.joint_conditions().cloned());
        stages.push(QueryRule {
            body,
            ..self.rule.clone()
        });
        for stage in &mut stages {
            stage.drop_unused_names();
        }
        stages
    }

    fn body_of(&self, atom: usize, first_table: TableId, stages: &mut Vec<QueryRule>) -> Body {
        let whole = &self.rule.body;
        let tested = whole
            .conditions
            .iter()
            .filter(|own| is_about(own, &whole.atoms[atom]));
        let mut body = Body {
            atoms: vec![whole.atoms[atom].clone()],
            conditions: tested.cloned().collect(),
            ..whole.clone()
        };
        for &child in &self.children[atom] {
            let below = self.body_of(child, first_table, stages);
            let passed = self.passed_up(child);
            // A stage that passed up more than its own atom's values could be far larger than the whole result.
            if passed
                .iter()
                .all(|var| whole.atoms[child].vars().contains(var))
            {
                let head = Atom {
                    table: first_table + stages.len(),
                    terms: passed.into_iter().map(Term::Var).collect(),
                };
                body.atoms.push(head.clone());
                stages.push(QueryRule {
                    head,
                    body: below,
                    negated: Vec::new(),
                });
            } else {
                body.atoms.extend(below.atoms);
                body.conditions.extend(below.conditions);
            }
        }
        body
    }
}
