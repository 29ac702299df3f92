//! Section 6: turns the disjunctions of a head-cycle-free program into normal rules.

use super::builtins::differ;
use super::tree::{AspAtom, AspLiteral, AspRule, AspTerm, variables};
use super::{Dialect, Names};
use crate::ir::{Comparison::Greater, Comparison::Less, Comparison::NotEqual};

/// Derives each head atom where the other head atoms are false.
///
/// Two head atoms may become the same ground atom, as in `p(X) | p(Y) :- q(X, Y)` with `q(1, 1)`.
/// Plain shifting would give `p(1) :- not p(1)`, which has no stable model. So there the rule
/// negates a helper `another`, which holds where the other atom is true and is a different one.
pub(super) fn shift(rule: AspRule, names: &mut Names, dialect: Dialect) -> Vec<AspRule> {
    if rule.head.len() < 2 {
        return vec![rule];
    }
    let mut rules = Vec::new();
    for atom in &rule.head {
        let mut body = rule.body.clone();
        for other in rule.head.iter().filter(|other| *other != atom) {
            if !may_coincide(atom, other, &rule) {
                body.push(AspLiteral::Not(other.clone()));
                continue;
            }
            let another = names
                .helper("another")
                .of(&variables(atom.terms.iter().chain(&other.terms)));
            let pairs = atom.terms.iter().cloned().zip(other.terms.iter().cloned());
            let (left, right) = pairs.filter(|(left, right)| left != right).unzip();
            for differs in differ(left, right, dialect) {
                let holds = AspLiteral::Holds(other.clone());
                let body = rule.body.iter().cloned().chain([holds]).chain(differs);
                rules.push(AspRule::new([another.clone()], body));
            }
            body.push(AspLiteral::Not(another));
        }
        rules.push(AspRule::new([atom.clone()], body));
    }
    rules
}

fn may_coincide(first: &AspAtom, second: &AspAtom, rule: &AspRule) -> bool {
    if first.predicate != second.predicate {
        return false;
    }
    let mut unified = AspRule {
        head: vec![first.clone(), second.clone()],
        body: rule.body.clone(),
    };
    for column in 0..first.terms.len() {
        match (
            unified.head[0].terms[column].clone(),
            unified.head[1].terms[column].clone(),
        ) {
            (var @ AspTerm::Var(_), other) | (other, var @ AspTerm::Var(_)) => {
                unified.replace(&var, &other)
            }
            (left, right) if left != right => return false,
            _ => {}
        }
    }
    !unified.body.iter().any(|literal| match literal {
        AspLiteral::Compare(NotEqual | Less | Greater, left, right) => left == right,
        AspLiteral::Differ(left, right) => left == right,
        _ => false,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn head_atoms_coincide_unless_a_constant_or_the_body_tells_them_apart() {
        let coincide = |rule: &AspRule| may_coincide(&rule.head[0], &rule.head[1], rule);
        let mut rule = AspRule::of_letters(&["pX", "pY"], &["qXY"]);
        assert!(coincide(&rule));
        assert!(!coincide(&AspRule::of_letters(&["pX", "rX"], &["qX"])));
        assert!(!coincide(&AspRule::of_letters(&["pX1", "pY2"], &["qXY"])));
        assert!(!coincide(&AspRule::of_letters(&["pXX", "p12"], &["qX"])));
        rule.body.push(AspLiteral::Compare(
            Less,
            AspTerm::Var("X".into()),
            AspTerm::Var("Y".into()),
        ));
        assert!(!coincide(&rule));
    }
}
