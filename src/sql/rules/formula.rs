//! Conditions as a tree of `and` and `or`, and their way into the bodies of rules.

use super::datalog::{Branch, Datalog};
use crate::ir::{Atom, Comparison, Condition, Expr};

#[derive(Clone)]
pub enum Formula {
    All(Vec<Formula>),
    Any(Vec<Formula>),
    Condition(Condition),
    Holds(Atom),
    Lacks(Atom),
}

impl Formula {
    pub fn constant(holds: bool) -> Self {
        Self::joining(holds, Vec::new())
    }

    /// All of the parts or, for the opposite, any. Constant parts are folded away.
    pub fn joining(is_all: bool, parts: Vec<Self>) -> Self {
        let mut open = Vec::new();
        for part in parts {
            match part.as_constant() {
                Some(holds) if holds == is_all => {}
                Some(_) => return part,
                None => open.push(part),
            }
        }
        if open.len() == 1 {
            open.remove(0)
        } else if is_all {
            Self::All(open)
        } else {
            Self::Any(open)
        }
    }

    fn as_constant(&self) -> Option<bool> {
        match self {
            Self::All(parts) if parts.is_empty() => Some(true),
            Self::Any(parts) if parts.is_empty() => Some(false),
            _ => None,
        }
    }

    pub fn of_atom(atom: Atom, holds: bool) -> Self {
        if holds {
            Self::Holds(atom)
        } else {
            Self::Lacks(atom)
        }
    }

    pub fn compare(comparison: Comparison, [left, right]: [Expr; 2]) -> Self {
        Self::Condition(Condition::Compare(comparison, left, right))
    }

    pub fn null(value: &Expr, is_null: bool) -> Self {
        if let Some(var) = value.as_var() {
            return Self::Condition(if is_null {
                Condition::IsNull(var)
            } else {
                Condition::NotNull(var)
            });
        }
        if value.as_term().is_some() {
            Self::constant((*value == Expr::NULL) == is_null)
        } else if is_null {
            Self::Condition(Condition::Same(value.clone(), Expr::NULL))
        } else {
            Self::compare(Comparison::Equal, [value.clone(), value.clone()])
        }
    }

    /// SQL's `IS NOT DISTINCT FROM`, or its opposite.
    pub fn same([left, right]: [Expr; 2], are_same: bool) -> Self {
        if are_same {
            return Self::Condition(Condition::Same(left, right));
        }
        let only = |null: &Expr, known: &Expr| {
            Self::joining(true, vec![Self::null(null, true), Self::null(known, false)])
        };
        let cases = vec![
            only(&left, &right),
            only(&right, &left),
            Self::compare(Comparison::NotEqual, [left, right]),
        ];
        Self::joining(false, cases)
    }
}

impl Datalog {
    /// Narrows the branch to where the formula holds.
    pub fn attach(&mut self, formula: Formula, branch: &mut Branch) {
        match formula {
            Formula::Condition(condition) => branch.conditions.push(condition),
            Formula::Holds(atom) => branch.atoms.push(atom),
            Formula::Lacks(atom) => branch.negated.push(atom),
            Formula::All(parts) => {
                for part in parts {
                    self.attach(part, branch);
                }
            }
            Formula::Any(parts) => self.attach_any(parts, branch),
        }
    }

    /// Alternatives that only test values are one condition. Any others need a predicate.
    fn attach_any(&mut self, mut parts: Vec<Formula>, branch: &mut Branch) {
        let mut arms = Vec::new();
        while let Some(part) = parts.pop() {
            if let Formula::Any(more) = part {
                parts.extend(more);
                continue;
            }
            let mut arm = Branch::default();
            self.attach(part, &mut arm);
            arms.push(arm);
        }
        arms.reverse();
        if arms.iter().all(Branch::only_tests) {
            let alternatives = arms.into_iter().map(|arm| arm.conditions).collect();
            branch.conditions.push(Condition::Any(alternatives));
            return;
        }
        let arms = arms.into_iter().map(|arm| (arm, Vec::new())).collect();
        let either = self.define("either", arms, self.mark(), branch);
        branch.atoms.push(either.atom([]));
    }
}
