//! The attack graph of a join under keys, which tells how hard its certain answers are (Koutris and Wijsen).
//!
//! One relation *attacks* another if a chain of joins leads there that its key does not determine. Which of its rows
//! a repair keeps then bears on what is needed of the other. Without a cycle, no search is needed.

use std::collections::BTreeSet;

use itertools::Itertools;

use crate::engine::Dependency;
use crate::ir::{Atom, Comparison, Condition, Constraint, Query, QueryRule, TableId, Var};

/// How hard the certain answers to a query are, in the size of the data.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum QueryClass {
    /// The graph has no cycle.
    FirstOrder,
    /// These two relations attack each other, and each cycle is weak.
    Polynomial([TableId; 2]),
    /// These two are on a strong cycle.
    CoNpComplete([TableId; 2]),
    /// The theory does not cover it, for this reason.
    Other(&'static str),
}

/// The variables of an atom. Those that an answer or a constant fixes are left out.
struct KeyedAtom {
    key: BTreeSet<Var>,
    vars: BTreeSet<Var>,
}

pub(crate) struct AttackGraph {
    atoms: Vec<KeyedAtom>,
}

/// The columns of the relation's first key, if it has one.
pub(crate) fn key_of(table: TableId, constraints: &[Constraint]) -> Option<Vec<usize>> {
    let rules = constraints.iter().flat_map(|own| &own.rules);
    let is_key = |own: &Dependency| {
        own.table == table && own.dependent.is_none() && own.listed_keys.is_none()
    };
    Some(rules.filter_map(Dependency::stated_by).find(is_key)?.key)
}

pub(crate) fn is_about(condition: &Condition, atom: &Atom) -> bool {
    condition.vars().iter().all(|var| atom.vars().contains(var))
}

/// The query's one rule, or why the theory does not cover it.
pub(crate) fn plain_join(query: &Query) -> Result<&QueryRule, &'static str> {
    let rule = query
        .rules()
        .exactly_one()
        .map_err(|_| QueryClass::NO_JOIN)?;
    let (atoms, conditions) = (&rule.body.atoms, &rule.body.conditions);
    if !rule.negated.is_empty() || atoms.iter().any(|atom| atom.table == query.answer) {
        Err(QueryClass::NO_JOIN)
    } else if !atoms.iter().map(|atom| atom.table).all_unique() {
        Err("it reads a relation twice")
    } else if !conditions
        .iter()
        .all(|own| atoms.iter().any(|atom| is_about(own, atom)))
    {
        Err("it computes with the values of a row, or compares those of two otherwise than by `=`")
    } else {
        Ok(rule)
    }
}

impl QueryClass {
    pub const NO_JOIN: &str = "it is more than one join";

    pub fn of(query: &Query, constraints: &[Constraint]) -> Self {
        let rule = match plain_join(query) {
            Ok(rule) => rule,
            Err(reason) => return Self::Other(reason),
        };
        let tables = Vec::from_iter(rule.body.atoms.iter().map(|atom| atom.table));
        for own in constraints.iter().flat_map(|own| &own.rules) {
            let is_check = own.body.atoms.len() == 1 && own.head.is_empty();
            let is_key = Dependency::stated_by(own).is_some_and(|own| {
                own.dependent.is_none() && key_of(own.table, constraints) == Some(own.key)
            });
            if !is_check && !is_key && own.atoms().any(|atom| tables.contains(&atom.table)) {
                return Self::Other("one of its relations has more than one key and checks");
            }
        }
        let graph = AttackGraph::new(rule, constraints);
        let all = Vec::from_iter(0..tables.len());
        let attacked = Vec::from_iter(all.iter().map(|&atom| graph.attacked_by(atom, &all)));
        let mut class = Self::FirstOrder;
        // A graph with a cycle, or with a strong one, has such a cycle of two atoms.
        for (left, right) in all.iter().copied().tuple_combinations() {
            if attacked[left].contains(&right) && attacked[right].contains(&left) {
                let pair = [tables[left], tables[right]];
                if !graph.is_weak(left, right, &all) || !graph.is_weak(right, left, &all) {
                    return Self::CoNpComplete(pair);
                }
                class = Self::Polynomial(pair);
            }
        }
        class
    }
}

impl AttackGraph {
    pub fn new(rule: &QueryRule, constraints: &[Constraint]) -> Self {
        let mut fixed = BTreeSet::from_iter(rule.head.vars());
        for condition in &rule.body.conditions {
            if let Condition::Compare(Comparison::Equal, left, right) = condition
                && condition.vars().len() == 1
            {
                fixed.extend(left.as_var().or(right.as_var()));
            }
        }
        let keyed = |atom: &Atom| {
            let vars_in = |columns: Vec<usize>| {
                let vars = columns
                    .into_iter()
                    .filter_map(|column| atom.terms[column].as_var());
                vars.filter(|var| !fixed.contains(var)).collect()
            };
            let all = || Vec::from_iter(0..atom.terms.len());
            KeyedAtom {
                key: vars_in(key_of(atom.table, constraints).unwrap_or_else(all)),
                vars: vars_in(all()),
            }
        };
        Self {
            atoms: rule.body.atoms.iter().map(keyed).collect(),
        }
    }

    /// The variables that follow from the key of one atom, by the keys of some.
    fn determined(&self, atom: usize, by: &[usize]) -> BTreeSet<Var> {
        let mut known = self.atoms[atom].key.clone();
        for _ in by {
            for own in by.iter().map(|&own| &self.atoms[own]) {
                if own.key.is_subset(&known) {
                    known.extend(&own.vars);
                }
            }
        }
        known
    }

    fn is_weak(&self, attacker: usize, attacked: usize, among: &[usize]) -> bool {
        self.atoms[attacked]
            .key
            .is_subset(&self.determined(attacker, among))
    }

    /// The atoms that one attacks, in the join of just some.
    pub fn attacked_by(&self, attacker: usize, among: &[usize]) -> Vec<usize> {
        let mut others = Vec::from_iter(among.iter().copied().filter(|&own| own != attacker));
        let determined = self.determined(attacker, &others);
        let mut reached = vec![attacker];
        let mut next = 0;
        while let Some(&atom) = reached.get(next) {
            let open = &self.atoms[atom].vars - &determined;
            reached.extend(others.extract_if(.., |own| !self.atoms[*own].vars.is_disjoint(&open)));
            next += 1;
        }
        reached.split_off(1)
    }
}
