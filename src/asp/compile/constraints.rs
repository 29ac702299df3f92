//! What both encodings make of a constraint: the parts of its rules.

use super::builtins::{Alternatives, both};
use super::names::Variables;
use super::translation::Translation;
use super::tree::{AspAtom, AspLiteral, AspTerm, variables};
use super::{Annotation, Annotation::Fa, Annotation::Ta, Annotation::Ts, AspPredicate};
use crate::base::Result;
use crate::ir::{Atom, Rule, TableId};

/// A head atom, in the program's terms.
pub struct Witness {
    pub table: TableId,
    pub terms: Vec<AspTerm>,
    /// The row that is inserted for it: null at the existential positions.
    blank: Vec<AspTerm>,
}

impl Witness {
    fn new(rule: &Rule, atom: &Atom, names: &Variables) -> Self {
        let terms = names.terms(atom);
        let blank = terms
            .iter()
            .zip(rule.open_columns(atom))
            .map(|(term, open)| if open { AspTerm::NULL } else { term.clone() });
        Self {
            table: atom.table,
            blank: blank.collect(),
            terms,
        }
    }

    pub fn is_existential(&self) -> bool {
        self.terms != self.blank
    }

    pub fn key(&self) -> Vec<AspTerm> {
        variables(&self.blank)
    }

    pub fn fact(&self) -> AspAtom {
        AspPredicate::Fact(self.table).of(&self.terms)
    }

    pub fn deleted(&self) -> AspAtom {
        Fa.of(self.table, &self.terms)
    }

    /// The two ways in which a row is not in the repair, unless it is inserted.
    pub fn is_missing(&self) -> Alternatives {
        vec![
            vec![AspLiteral::Holds(self.deleted())],
            vec![AspLiteral::Not(self.fact())],
        ]
    }
}

/// A constraint of the paper's form (1), in the program's terms.
pub struct ConstraintParts {
    /// Its body's rows are true or become true.
    pub matches: Alternatives,
    /// No comparison of its head holds, and no relevant variable is null.
    pub conditions: Alternatives,
    pub witnesses: Vec<Witness>,
    /// Delete a row of the body, or insert one of the head.
    advice: Vec<AspAtom>,
}

impl Translation<'_> {
    pub fn parts_of(&mut self, rule: &Rule) -> Result<ConstraintParts> {
        let names = Variables::of(&rule.body, &rule.head, self.workspace);
        let rows = |annotation: Annotation| {
            let annotated = |atom: &Atom| annotation.of(atom.table, &names.terms(atom));
            Vec::from_iter(rule.body.atoms.iter().map(annotated))
        };
        let witnesses = Vec::from_iter(
            rule.head
                .iter()
                .map(|atom| Witness::new(rule, atom, &names)),
        );
        let mut advice = rows(Fa);
        advice.extend(
            witnesses
                .iter()
                .map(|witness| Ta.of(witness.table, &witness.blank)),
        );
        Ok(ConstraintParts {
            matches: vec![rows(Ts).into_iter().map(AspLiteral::Holds).collect()],
            conditions: self.conditions(&rule.body, &names)?,
            witnesses,
            advice,
        })
    }

    /// The disjunctive rules. `lacking` has, for each witness, the ways in which it is not there.
    pub fn advise(&mut self, parts: &ConstraintParts, lacking: &[Alternatives]) {
        let mut violated = parts.matches.clone();
        for ways in lacking {
            violated = both(&violated, ways);
        }
        for body in both(&violated, &parts.conditions) {
            self.rule(parts.advice.clone(), body);
        }
    }
}
