//! Proves a program head-cycle-free without grounding it.
//!
//! A pattern stands for the ground atoms that have its constants. If no chain of rules leads from
//! the pattern of one head atom to that of another and back, no cycle of the ground program does.

use hashbrown::{HashMap, HashSet};
use indexmap::IndexSet;

use super::AspPredicate;
use super::tree::{AspAtom, AspLiteral, AspRule, AspStatement, AspTerm};
use crate::ir::Comparison;
use crate::table::Cell;

/// Rules that permute their arguments can give very many patterns. Past this many, the proof is
/// given up, and the program keeps its disjunctions.
const MAX_PATTERNS: usize = 100_000;

#[derive(Clone, PartialEq, Eq, Hash)]
struct Pattern {
    predicate: AspPredicate,
    cells: Vec<Option<Cell>>,
}

type Bindings<'a> = HashMap<&'a str, Cell>;

fn cell(term: &AspTerm, bindings: &Bindings) -> Option<Cell> {
    match term {
        AspTerm::Value(cell) => Some(*cell),
        AspTerm::Var(name) => bindings.get(name.as_str()).copied(),
        AspTerm::Binary(..) => None,
    }
}

impl Pattern {
    fn of(atom: &AspAtom, bindings: &Bindings) -> Self {
        Self {
            predicate: atom.predicate,
            cells: atom.terms.iter().map(|term| cell(term, bindings)).collect(),
        }
    }

    /// The values that the rule's variables have where `atom`, one of its own, fits this pattern.
    fn bindings<'a>(&self, atom: &'a AspAtom, rule: &AspRule) -> Option<Bindings<'a>> {
        if atom.predicate != self.predicate {
            return None;
        }
        let mut bindings = Bindings::new();
        for (term, known) in atom.terms.iter().zip(&self.cells) {
            match (term, *known) {
                (AspTerm::Value(own), Some(known)) if *own != known => return None,
                (AspTerm::Var(name), Some(known))
                    if *bindings.entry(name).or_insert(known) != known =>
                {
                    return None;
                }
                _ => {}
            }
        }
        let fails = |literal: &AspLiteral| match literal {
            AspLiteral::Compare(comparison, left, right) if !comparison.is_order() => {
                let wants_equal = *comparison == Comparison::Equal;
                let sides = cell(left, &bindings).zip(cell(right, &bindings));
                sides.is_some_and(|(left, right)| (left == right) != wants_equal)
            }
            _ => false,
        };
        (!rule.body.iter().any(fails)).then_some(bindings)
    }
}

/// A rule with the same predicates and no constants, which stands for many ground ones.
fn generalised(rule: &AspRule) -> AspRule {
    let open = |atom: &AspAtom, copy: usize| AspAtom {
        predicate: atom.predicate,
        terms: (0..atom.terms.len())
            .map(|column| AspTerm::Var(format!("{:?}{copy}.{column}", atom.predicate)))
            .collect(),
    };
    let mut seen = HashSet::new();
    let head = rule
        .head
        .iter()
        .map(|atom| open(atom, usize::from(seen.insert(atom.predicate))));
    let positive = rule.body.iter().filter_map(AspLiteral::positive_atom);
    AspRule::new(head, positive.map(|atom| AspLiteral::Holds(open(atom, 2))))
}

/// Two atoms of one head that may lie on a positive cycle; none if the program is head-cycle-free.
pub(super) fn possible_head_cycle(statements: &[AspStatement]) -> Option<[AspPredicate; 2]> {
    let mut rules = IndexSet::new();
    let mut outlines = HashSet::new();
    for statement in statements {
        match statement {
            AspStatement::Rule(rule) => _ = rules.insert(rule.clone()),
            AspStatement::Instance(rule) => {
                let atoms = rule
                    .head
                    .iter()
                    .chain(rule.body.iter().filter_map(AspLiteral::positive_atom));
                if outlines.insert((
                    rule.head.len(),
                    atoms.map(|atom| atom.predicate).collect::<Vec<_>>(),
                )) {
                    rules.insert(generalised(rule));
                }
            }
            _ => {}
        }
    }
    let mut graph = PatternGraph::default();
    for rule in &rules {
        for atom in rule.body.iter().filter_map(AspLiteral::positive_atom) {
            graph
                .uses
                .entry(atom.predicate)
                .or_default()
                .push((atom, rule));
        }
    }
    for rule in rules.iter().filter(|rule| rule.head.len() > 1) {
        let reached = Vec::from_iter(rule.head.iter().map(|atom| graph.reaches(atom, rule)));
        let pairs =
            (0..reached.len()).flat_map(|second| (0..second).map(move |first| [first, second]));
        for pair @ [first, second] in pairs {
            if reached[first][second] && reached[second][first] {
                return Some(pair.map(|position| rule.head[position].predicate));
            }
        }
    }
    None
}

#[derive(Default)]
struct PatternGraph<'a> {
    uses: HashMap<AspPredicate, Vec<(&'a AspAtom, &'a AspRule)>>,
    patterns: IndexSet<Pattern>,
    successors: HashMap<usize, Vec<usize>>,
}

impl PatternGraph<'_> {
    /// For each head atom of the rule, whether it may depend on `start`.
    fn reaches(&mut self, start: &AspAtom, rule: &AspRule) -> Vec<bool> {
        let mut pending = vec![
            self.patterns
                .insert_full(Pattern::of(start, &Bindings::new()))
                .0,
        ];
        let mut reached = HashSet::new();
        while let Some(pattern) = pending.pop() {
            if self.patterns.len() > MAX_PATTERNS {
                return vec![true; rule.head.len()];
            }
            pending.extend(
                self.successors(pattern)
                    .iter()
                    .filter(|&&next| reached.insert(next)),
            );
        }
        let is_reached = |atom| {
            reached
                .iter()
                .any(|&pattern| self.patterns[pattern].bindings(atom, rule).is_some())
        };
        rule.head.iter().map(is_reached).collect()
    }

    fn successors(&mut self, pattern: usize) -> &[usize] {
        self.successors.entry(pattern).or_insert_with(|| {
            let from = self.patterns[pattern].clone();
            let mut successors = Vec::new();
            for (atom, rule) in self.uses.get(&from.predicate).into_iter().flatten() {
                if let Some(bindings) = from.bindings(atom, rule) {
                    successors.extend(
                        rule.head
                            .iter()
                            .map(|head| self.patterns.insert_full(Pattern::of(head, &bindings)).0),
                    );
                }
            }
            successors
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn has_head_cycle(rules: &[(&[&str], &[&str])]) -> bool {
        let statement =
            |(head, body): &(&[&str], &[&str])| AspStatement::Rule(AspRule::of_letters(head, body));
        possible_head_cycle(&Vec::from_iter(rules.iter().map(statement))).is_some()
    }

    #[test]
    fn a_cycle_must_lead_there_and_back() {
        let disjunction = (&["pX", "qX"][..], &["rX"][..]);
        assert!(has_head_cycle(&[
            disjunction,
            (&["pX"], &["qX"]),
            (&["qX"], &["pX"])
        ]));
        assert!(!has_head_cycle(&[disjunction, (&["pX"], &["qX"])]));
    }

    #[test]
    fn constants_break_a_cycle_of_predicates() {
        let disjunction = (&["p1", "p2"][..], &[][..]);
        assert!(!has_head_cycle(&[
            disjunction,
            (&["p2"], &["p1"]),
            (&["p1"], &["p3"])
        ]));
        assert!(has_head_cycle(&[
            disjunction,
            (&["p2"], &["p1"]),
            (&["p1"], &["pX"])
        ]));
    }
}
