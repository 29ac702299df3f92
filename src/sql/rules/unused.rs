//! Drops the columns of subqueries that nothing reads. Answers are sets, so they stay the same.

use super::datalog::Datalog;
use crate::ir::{Atom, Condition, QueryRule, TableId};

impl Datalog {
    pub fn drop_unused_columns(&mut self, relations: usize, answer: TableId) {
        let mut is_read = Vec::new();
        for (predicate, table) in self.predicates.iter().zip(relations..) {
            is_read.push(vec![table == answer; predicate.arity]);
        }
        let mut before = Vec::new();
        while before != is_read {
            before = is_read.clone();
            for rule in &self.rules {
                mark_read_columns(rule, relations, &mut is_read);
            }
        }
        let narrow = |atom: &mut Atom| {
            if let Some(predicate) = atom.table.checked_sub(relations) {
                let mut kept = is_read[predicate].iter();
                atom.terms.retain(|_| kept.next() == Some(&true));
            }
        };
        for rule in &mut self.rules {
            for atom in rule.body.atoms.iter_mut().chain([&mut rule.head]) {
                narrow(atom);
            }
            rule.drop_unused_names();
        }
        for (predicate, kept) in self.predicates.iter_mut().zip(&is_read) {
            predicate.arity = kept.iter().filter(|&&is_kept| is_kept).count();
        }
    }
}

fn mark_read_columns(rule: &QueryRule, relations: usize, is_read: &mut [Vec<bool>]) {
    let mut uses = rule.body.occurrences();
    let head = rule.head.terms.iter();
    let read = head.zip(&is_read[rule.head.table - relations]);
    let passed_on = read.filter_map(|(term, &is_read)| if is_read { term.as_var() } else { None });
    let compared = rule.body.conditions.iter().flat_map(Condition::vars);
    let tested = compared.chain(rule.negated.iter().flat_map(Atom::vars));
    for var in passed_on.chain(tested) {
        uses[var] += 1;
    }
    for atom in rule
        .body
        .atoms
        .iter()
        .filter(|atom| atom.table >= relations)
    {
        let columns = is_read[atom.table - relations].iter_mut().zip(&atom.terms);
        for (is_read, term) in columns {
            *is_read |= term.as_var().is_none_or(|var| uses[var] > 1);
        }
    }
    for atom in &rule.negated {
        is_read[atom.table - relations].fill(true);
    }
}
