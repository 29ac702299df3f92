//! The paper's classes of constraints, and their relevant attributes (Definition 2).

use std::collections::BTreeSet;

use itertools::Itertools;

use crate::ir::{Attribute, Condition, Rule, Term};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum ConstraintClass {
    General,
    Referential,
    Universal,
    Denial,
    Check,
    NotNull,
}

impl ConstraintClass {
    pub fn of(rule: &Rule) -> Self {
        let has_condition = rule
            .body
            .conditions
            .iter()
            .any(|condition| !matches!(condition, Condition::NotNull(_)));
        let is_single = rule.body.atoms.len() == 1;
        match rule.head.len() {
            0 if not_null_attribute(rule).is_some() => Self::NotNull,
            0 if is_single && has_condition => Self::Check,
            0 => Self::Denial,
            _ if existential_attributes(rule).next().is_none() => Self::Universal,
            1 if is_single && !has_condition => Self::Referential,
            _ => Self::General,
        }
    }

    pub fn name(self) -> &'static str {
        [
            "general",
            "referential",
            "universal",
            "denial",
            "check",
            "NOT NULL",
        ][self as usize]
    }

    pub fn is_existential(self) -> bool {
        matches!(self, Self::General | Self::Referential)
    }
}

/// The attribute that the rule keeps from being null, if it is of the form of Definition 5.
pub(crate) fn not_null_attribute(rule: &Rule) -> Option<Attribute> {
    let ([atom], [Condition::IsNull(var)], []) = (
        &rule.body.atoms[..],
        &rule.body.conditions[..],
        &rule.head[..],
    ) else {
        return None;
    };
    let column = atom
        .terms
        .iter()
        .position(|&term| term == Term::Var(*var))?;
    atom.terms
        .iter()
        .all(|term| term.as_var().is_some())
        .then_some((atom.table, column))
}

pub(super) fn existential_attributes(rule: &Rule) -> impl Iterator<Item = Attribute> {
    rule.head.iter().flat_map(|atom| {
        let open = rule.open_columns(atom).into_iter().positions(|open| open);
        open.map(|column| (atom.table, column))
    })
}

pub(super) fn relevant_attributes(rule: &Rule) -> BTreeSet<Attribute> {
    let mut occurrences = rule.body.occurrences();
    let is_comparison = |condition: &&Condition| !condition.is_about_null();
    let comparisons = rule.body.conditions.iter().filter(is_comparison);
    let compared = comparisons.flat_map(Condition::vars);
    for var in compared.chain(rule.head.iter().flat_map(|atom| atom.vars())) {
        occurrences[var] += 1;
    }
    let mut relevant = BTreeSet::new();
    for atom in rule.atoms() {
        let is_relevant = |&column: &usize| {
            atom.terms[column]
                .as_var()
                .is_none_or(|var| occurrences[var] > 1)
        };
        relevant.extend(
            (0..atom.terms.len())
                .filter(is_relevant)
                .map(|column| (atom.table, column)),
        );
    }
    relevant
}
