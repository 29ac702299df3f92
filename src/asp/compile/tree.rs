//! The program as a tree, the same for every dialect.

use crate::ir::{Comparison, TableId};
use crate::table::Cell;
use crate::value::Operator;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Annotation {
    /// Advised to be made true.
    Ta,
    /// Advised to be made false.
    Fa,
    /// True, or becomes true.
    Ts,
    /// True in the repair.
    Tss,
    /// A more informative row is inserted in the place of this one.
    Covered,
}

impl Annotation {
    pub const ALL: [Self; 5] = [Self::Ta, Self::Fa, Self::Ts, Self::Tss, Self::Covered];

    pub fn name(self) -> &'static str {
        ["ta", "fa", "ts", "tss", "covered"][self as usize]
    }

    pub fn of(self, table: TableId, terms: &[AspTerm]) -> AspAtom {
        AspPredicate::Annotated(table, self).of(terms)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum AspPredicate {
    Fact(TableId),
    Annotated(TableId, Annotation),
    /// Any other predicate, by its number in `Names`.
    Helper(usize),
}

impl AspPredicate {
    pub fn of(self, terms: &[AspTerm]) -> AspAtom {
        AspAtom {
            predicate: self,
            terms: terms.to_vec(),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum AspTerm {
    Var(String),
    Value(Cell),
    Binary(Operator, Box<AspTerm>, Box<AspTerm>),
}

impl AspTerm {
    pub const NULL: Self = Self::Value(Cell::NULL);

    pub fn values(cells: &[Cell]) -> Vec<Self> {
        cells.iter().copied().map(Self::Value).collect()
    }

    pub fn is_var(&self) -> bool {
        matches!(self, Self::Var(_))
    }

    fn replace(&mut self, old: &Self, new: &Self) {
        match self {
            Self::Binary(_, left, right) => {
                for side in [left, right] {
                    side.replace(old, new);
                }
            }
            _ if self == old => *self = new.clone(),
            _ => {}
        }
    }
}

/// The variables among the terms, each once.
pub(crate) fn variables<'a>(terms: impl IntoIterator<Item = &'a AspTerm>) -> Vec<AspTerm> {
    let distinct: indexmap::IndexSet<&AspTerm> =
        terms.into_iter().filter(|term| term.is_var()).collect();
    distinct.into_iter().cloned().collect()
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct AspAtom {
    pub predicate: AspPredicate,
    pub terms: Vec<AspTerm>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum AspLiteral {
    Holds(AspAtom),
    Not(AspAtom),
    /// Here null is a constant like any other.
    Compare(Comparison, AspTerm, AspTerm),
    /// The two lists differ somewhere. Only clingo can say it in one literal.
    Differ(Vec<AspTerm>, Vec<AspTerm>),
    /// The first atom holds for every match of the second. Only clingo has it.
    ForAll(AspAtom, AspAtom),
}

impl AspLiteral {
    pub fn not_null(term: &AspTerm) -> Self {
        Self::Compare(Comparison::NotEqual, term.clone(), AspTerm::NULL)
    }

    /// The atom that a rule with this literal depends on positively.
    pub fn positive_atom(&self) -> Option<&AspAtom> {
        match self {
            Self::Holds(atom) | Self::ForAll(atom, _) => Some(atom),
            _ => None,
        }
    }

    fn terms_mut(&mut self) -> Vec<&mut AspTerm> {
        match self {
            Self::Holds(atom) | Self::Not(atom) => atom.terms.iter_mut().collect(),
            Self::Compare(_, left, right) => vec![left, right],
            Self::Differ(left, right) => left.iter_mut().chain(right).collect(),
            Self::ForAll(atom, condition) => {
                atom.terms.iter_mut().chain(&mut condition.terms).collect()
            }
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct AspRule {
    pub head: Vec<AspAtom>,
    pub body: Vec<AspLiteral>,
}

impl AspRule {
    pub fn new(
        head: impl IntoIterator<Item = AspAtom>,
        body: impl IntoIterator<Item = AspLiteral>,
    ) -> Self {
        Self {
            head: distinct(head),
            body: distinct(body),
        }
    }

    pub fn replace(&mut self, old: &AspTerm, new: &AspTerm) {
        let in_head = self.head.iter_mut().flat_map(|atom| &mut atom.terms);
        for term in in_head.chain(self.body.iter_mut().flat_map(AspLiteral::terms_mut)) {
            term.replace(old, new);
        }
    }
}

fn distinct<T: std::hash::Hash + Eq>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    items
        .into_iter()
        .collect::<indexmap::IndexSet<T>>()
        .into_iter()
        .collect()
}

#[derive(Clone, Debug)]
pub(crate) enum AspStatement {
    Section(String),
    /// Starts a paragraph.
    Comment(String),
    /// Continues a paragraph.
    Remark(String),
    /// The given rows, which are printed straight from the tables.
    Facts,
    Rule(AspRule),
    /// A ground rule that comes from the data.
    Instance(AspRule),
    /// A weak constraint. Its matches count apart where their `identity` differs.
    Weak {
        rule: AspRule,
        cost: AspTerm,
        priority: usize,
        identity: Vec<AspTerm>,
    },
}

impl AspStatement {
    pub fn rule(&self) -> Option<&AspRule> {
        match self {
            Self::Rule(rule) | Self::Instance(rule) | Self::Weak { rule, .. } => Some(rule),
            _ => None,
        }
    }

    /// Puts `rewrite`'s rules in the place of each rule.
    pub fn rewrite_rules(
        statements: Vec<Self>,
        mut rewrite: impl FnMut(AspRule) -> Vec<AspRule>,
    ) -> Vec<Self> {
        let mut rewritten = Vec::with_capacity(statements.len());
        for statement in statements {
            match statement {
                Self::Rule(rule) => rewritten.extend(rewrite(rule).into_iter().map(Self::Rule)),
                Self::Instance(rule) => {
                    rewritten.extend(rewrite(rule).into_iter().map(Self::Instance))
                }
                other => rewritten.push(other),
            }
        }
        rewritten
    }
}

#[cfg(test)]
impl AspAtom {
    /// `p(X, 1)` is written `"pX1"`: a letter for the predicate, then capitals and digits.
    pub fn of_letters(text: &str) -> Self {
        let term = |letter: char| match letter.to_digit(10) {
            Some(digit) => AspTerm::Value(digit.into()),
            None => AspTerm::Var(letter.into()),
        };
        Self {
            predicate: AspPredicate::Helper(text.as_bytes()[0].into()),
            terms: text.chars().skip(1).map(term).collect(),
        }
    }
}

#[cfg(test)]
impl AspRule {
    pub fn of_letters(head: &[&str], body: &[&str]) -> Self {
        let atom = |text: &&str| AspAtom::of_letters(text);
        Self::new(
            head.iter().map(atom),
            body.iter().map(atom).map(AspLiteral::Holds),
        )
    }
}
