//! Rewrites a rule into the narrow forms of built-in that both DLVs handle.

use std::collections::BTreeMap;

use super::names::STEP_PREFIX;
use super::tree::{AspLiteral, AspRule, AspStatement, AspTerm, variables};
use super::{AspPredicate, Dialect, Names};
use crate::ir::{Comparison, Comparison::GreaterOrEqual, Comparison::LessOrEqual};

/// The rule in a form that both DLVs take, or no rule if it can never apply.
pub(super) fn simplify(mut rule: AspRule, dialect: Dialect) -> Vec<AspRule> {
    if !rule
        .body
        .iter()
        .any(|literal| matches!(literal, AspLiteral::Compare(..)))
    {
        return vec![rule];
    }
    // DLV calls a rule unsafe if it equates a variable with another, or with a constant.
    while let Some((position, var, value)) = rule.body.iter().enumerate().find_map(substitution) {
        rule.body.remove(position);
        rule.replace(&var, &value);
    }
    let bindings = bindings(&rule);
    let mut body = Vec::new();
    for (position, literal) in rule.body.into_iter().enumerate() {
        let AspLiteral::Compare(comparison, left, right) = literal else {
            body.push(literal);
            continue;
        };
        match (&left, &right) {
            (AspTerm::Value(left), AspTerm::Value(right)) if !comparison.is_order() => {
                if (left == right) != (comparison == Comparison::Equal) {
                    return Vec::new();
                }
            }
            // Built-ins see only integers, so a variable that was equated with another value has no match.
            _ if [&left, &right]
                .iter()
                .any(|side| misuses(side, comparison.is_order(), dialect)) =>
            {
                return Vec::new();
            }
            _ if bindings.contains(&position) => {
                let (var, value) = if left.is_var() {
                    (left, right)
                } else {
                    (right, left)
                };
                let value = one_operation(value, &mut body);
                body.push(AspLiteral::Compare(comparison, var, value));
            }
            _ => {
                let left = operand(left, &mut body);
                let right = operand(right, &mut body);
                // DLV2 2.0 takes an equation for an assignment even where both sides are known.
                let parts = if comparison == Comparison::Equal {
                    vec![LessOrEqual, GreaterOrEqual]
                } else {
                    vec![comparison]
                };
                body.extend(
                    parts
                        .into_iter()
                        .map(|part| AspLiteral::Compare(part, left.clone(), right.clone())),
                );
            }
        }
    }
    vec![AspRule::new(rule.head, body)]
}

/// The positions of the equations that give a variable its value.
fn bindings(rule: &AspRule) -> Vec<usize> {
    fn is_known(term: &AspTerm, known: &[AspTerm]) -> bool {
        match term {
            AspTerm::Binary(_, left, right) => is_known(left, known) && is_known(right, known),
            _ => !term.is_var() || known.contains(term),
        }
    }
    let positive = rule.body.iter().filter_map(AspLiteral::positive_atom);
    let mut known = variables(positive.flat_map(|atom| &atom.terms));
    let mut positions = Vec::new();
    while let Some((position, var)) =
        rule.body
            .iter()
            .enumerate()
            .find_map(|(position, literal)| {
                let AspLiteral::Compare(Comparison::Equal, left, right) = literal else {
                    return None;
                };
                let (var, value) = if left.is_var() {
                    (left, right)
                } else {
                    (right, left)
                };
                (var.is_var() && !known.contains(var) && is_known(value, &known))
                    .then_some((position, var))
            })
    {
        positions.push(position);
        known.push(var.clone());
    }
    positions
}

fn misuses(term: &AspTerm, needs_integer: bool, dialect: Dialect) -> bool {
    match term {
        AspTerm::Var(_) => false,
        AspTerm::Value(cell) => {
            needs_integer
                && !cell
                    .small_integer()
                    .is_some_and(|integer| dialect.integers().contains(&integer))
        }
        AspTerm::Binary(_, left, right) => {
            misuses(left, true, dialect) || misuses(right, true, dialect)
        }
    }
}

fn substitution((position, literal): (usize, &AspLiteral)) -> Option<(usize, AspTerm, AspTerm)> {
    let AspLiteral::Compare(Comparison::Equal, left, right) = literal else {
        return None;
    };
    let mut directions = [(left, right), (right, left)].into_iter();
    let (var, value) =
        directions.find(|(var, value)| var.is_var() && !matches!(value, AspTerm::Binary(..)))?;
    Some((position, var.clone(), value.clone()))
}

fn one_operation(term: AspTerm, body: &mut Vec<AspLiteral>) -> AspTerm {
    match term {
        AspTerm::Binary(operator, left, right) => AspTerm::Binary(
            operator,
            Box::new(operand(*left, body)),
            Box::new(operand(*right, body)),
        ),
        plain => plain,
    }
}

/// A variable or a value, after adding to the body the steps that compute it.
fn operand(term: AspTerm, body: &mut Vec<AspLiteral>) -> AspTerm {
    if !matches!(term, AspTerm::Binary(..)) {
        return term;
    }
    let value = one_operation(term, body);
    let step = AspTerm::Var(format!("{}{}", STEP_PREFIX, body.len()));
    body.push(AspLiteral::Compare(Comparison::Equal, step.clone(), value));
    step
}

/// Rules that never fire, and put all the predicates of disjunctive heads in one component.
///
/// DLV2 2.0 grounds a rule whose head spans components at the wrong time: it then loses instances,
/// or fails an assertion.
pub(super) fn ring(statements: &[AspStatement], names: &mut Names) -> Vec<AspStatement> {
    let heads = statements
        .iter()
        .filter_map(AspStatement::rule)
        .map(|rule| &rule.head)
        .filter(|head| head.len() > 1);
    let arities: BTreeMap<AspPredicate, usize> = heads
        .flatten()
        .map(|atom| (atom.predicate, atom.terms.len()))
        .collect();
    if arities.len() < 2 {
        return Vec::new();
    }
    let [ring, never] = ["ring", "never"].map(|name| names.helper(name).of(&[]));
    let mut statements = vec![AspStatement::Section(
        "These rules never fire; they make DLV2 ground all disjunctions together".into(),
    )];
    for (predicate, arity) in arities {
        let any = predicate.of(&(1..=arity)
            .map(|column| AspTerm::Var(format!("X{column}")))
            .collect::<Vec<_>>());
        statements.push(AspStatement::Rule(AspRule::new(
            [ring.clone()],
            [any.clone(), never.clone()].map(AspLiteral::Holds),
        )));
        statements.push(AspStatement::Rule(AspRule::new(
            [any.clone()],
            [any, ring.clone()].map(AspLiteral::Holds),
        )));
    }
    statements
}
