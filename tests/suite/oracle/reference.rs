//! The definitions of docs/semantics.md, taken literally.

use std::collections::{BTreeMap, BTreeSet};

use super::case::{
    Atom, Case, Constraint, Fact, Instance, Literal, QueryRule, Term, Tuples, Val, arity,
};

type Assignment = BTreeMap<&'static str, Val>;

fn value(term: &Term, assignment: &Assignment) -> Val {
    match term {
        Term::Var(name) => assignment.get(name).cloned().unwrap_or(Val::Null),
        Term::Any => Val::Null,
        Term::Const(value) => value.clone(),
        Term::Op(sign, left, right) => {
            match (value(left, assignment), sign, value(right, assignment)) {
                (Val::Thousandths(left), '+', Val::Thousandths(right)) => {
                    Val::Thousandths(left + right)
                }
                (Val::Thousandths(left), '-', Val::Thousandths(right)) => {
                    Val::Thousandths(left - right)
                }
                (Val::Thousandths(left), _, Val::Thousandths(right)) => {
                    Val::Thousandths(left * right / 1000)
                }
                _ => Val::Null,
            }
        }
    }
}

fn is_true(literal: &Literal, assignment: &Assignment) -> bool {
    match literal {
        Literal::IsNull(name) => assignment[name] == Val::Null,
        Literal::Compare(left, sign, right) => {
            let left = value(left, assignment);
            let right = value(right, assignment);
            let signs = [["<", "<=", "!="], ["=", "<=", ">="], [">", ">=", "!="]]
                [(left.cmp(&right) as i8 + 1) as usize];
            left != Val::Null && right != Val::Null && signs.contains(sign)
        }
        Literal::Atom(_) | Literal::Not(_) => unreachable!(),
    }
}

/// In a constraint null equals null; in a query it joins with nothing.
fn extended(
    atom: &Atom,
    fact: &Fact,
    assignment: &Assignment,
    null_joins: bool,
) -> Option<Assignment> {
    if atom.0 != fact.0 {
        return None;
    }
    let mut assignment = assignment.clone();
    for (term, actual) in atom.1.iter().zip(&fact.1) {
        match term {
            Term::Any => {}
            Term::Var(name) if !assignment.contains_key(name) => {
                _ = assignment.insert(name, actual.clone())
            }
            _ if value(term, &assignment) == *actual && (null_joins || *actual != Val::Null) => {}
            _ => return None,
        }
    }
    Some(assignment)
}

fn atoms(literals: &[Literal]) -> impl Iterator<Item = &Atom> {
    literals.iter().filter_map(|literal| {
        if let Literal::Atom(atom) = literal {
            Some(atom)
        } else {
            None
        }
    })
}

fn built_ins(literals: &[Literal]) -> impl Iterator<Item = &Literal> {
    literals
        .iter()
        .filter(|literal| matches!(literal, Literal::Compare(..) | Literal::IsNull(_)))
}

fn matches<'a>(
    body: &[Literal],
    rows: &'a Instance,
    null_joins: bool,
) -> Vec<(Assignment, Vec<&'a Fact>)> {
    atoms(body).fold(
        vec![Default::default()],
        |partial: Vec<(Assignment, Vec<&Fact>)>, atom| {
            let pairs = partial
                .iter()
                .flat_map(|start| rows.iter().map(move |fact| (start, fact)));
            pairs
                .filter_map(|((start, used), fact)| {
                    Some((
                        extended(atom, fact, start, null_joins)?,
                        [&used[..], &[fact]].concat(),
                    ))
                })
                .collect()
        },
    )
}

fn occurrences(name: &str, term: &Term) -> usize {
    match term {
        Term::Op(_, left, right) => occurrences(name, left) + occurrences(name, right),
        _ => usize::from(matches!(term, Term::Var(own) if *own == name)),
    }
}

/// A match that has no relevant null and no true comparison.
struct Demand {
    rows: Instance,
    assignment: Assignment,
    heads: Vec<Atom>,
}

fn rule_demands(body: &[Literal], head: &[Literal], rows: &Instance) -> Vec<Demand> {
    let count = |name: &str, literal: &Literal| match literal {
        Literal::Atom(atom) => atom.1.iter().map(|term| occurrences(name, term)).sum(),
        Literal::Compare(left, _, right) => occurrences(name, left) + occurrences(name, right),
        _ => 0,
    };
    let is_relevant = |name: &str| {
        body.iter()
            .chain(head)
            .map(|literal| count(name, literal))
            .sum::<usize>()
            >= 2
    };
    let demands = |(assignment, _): &(Assignment, Vec<&Fact>)| {
        assignment
            .iter()
            .all(|(name, value)| *value != Val::Null || !is_relevant(name))
            && built_ins(body).all(|literal| is_true(literal, assignment))
            && !built_ins(head).any(|literal| is_true(literal, assignment))
    };
    let demand = |(assignment, used): (Assignment, Vec<&Fact>)| Demand {
        rows: used.into_iter().cloned().collect(),
        assignment,
        heads: atoms(head).cloned().collect(),
    };
    matches(body, rows, true)
        .into_iter()
        .filter(demands)
        .map(demand)
        .collect()
}

fn demands(constraint: &Constraint, rows: &Instance) -> Vec<Demand> {
    let of = |name: &'static str| rows.iter().filter(move |fact| fact.0 == name);
    let pairs = |name| of(name).flat_map(move |first| of(name).map(move |second| [first, second]));
    let agree = |[a, b]: [&Fact; 2], columns: &[usize]| {
        columns
            .iter()
            .all(|&c| a.1[c] != Val::Null && a.1[c] == b.1[c])
    };
    let denied = |rows: &[&Fact]| Demand {
        rows: rows.iter().copied().cloned().collect(),
        assignment: Assignment::new(),
        heads: Vec::new(),
    };
    match constraint {
        Constraint::Rule { body, head, .. } => rule_demands(body, head, rows),
        Constraint::NotNull(name, column) => of(name)
            .filter(|fact| fact.1[*column] == Val::Null)
            .map(|fact| denied(&[fact]))
            .collect(),
        Constraint::Unique(name, columns) => pairs(name)
            .filter(|pair| pair[0] != pair[1] && agree(*pair, columns))
            .map(|pair| denied(&pair))
            .collect(),
        Constraint::Key(name, columns) => {
            let parts = columns
                .iter()
                .map(|&column| Constraint::NotNull(name, column));
            parts
                .chain([Constraint::Unique(name, columns.clone())])
                .flat_map(|part| demands(&part, rows))
                .collect()
        }
        Constraint::Dependency(name, left, right) => {
            let differ = |[a, b]: [&Fact; 2]| {
                right
                    .iter()
                    .any(|&c| a.1[c] != Val::Null && b.1[c] != Val::Null && a.1[c] != b.1[c])
            };
            pairs(name)
                .filter(|pair| agree(*pair, left) && differ(*pair))
                .map(|pair| denied(&pair))
                .collect()
        }
        Constraint::ForeignKey(child, from, parent, to) => {
            let reference = |fact: &Fact| {
                let mut terms = vec![Term::Any; arity(parent)];
                for (&from, &to) in from.iter().zip(to) {
                    terms[to] = Term::Const(fact.1[from].clone());
                }
                Demand {
                    heads: vec![Atom(parent, terms)],
                    ..denied(&[fact])
                }
            };
            of(child)
                .filter(|fact| agree([fact, fact], from))
                .map(reference)
                .collect()
        }
    }
}

impl Demand {
    fn is_met_by(&self, fact: &Fact) -> bool {
        self.heads
            .iter()
            .any(|atom| extended(atom, fact, &self.assignment, true).is_some())
    }
}

/// The rows of each violation.
pub fn violations(constraint: &Constraint, rows: &Instance) -> BTreeSet<Instance> {
    let unmet = demands(constraint, rows)
        .into_iter()
        .filter(|demand| !rows.iter().any(|fact| demand.is_met_by(fact)));
    unmet.map(|demand| demand.rows).collect()
}

/// None if there are more than `most`.
pub fn candidates(case: &Case, most: usize) -> Option<Instance> {
    let mut rows = case.data.clone();
    loop {
        let before = rows.len();
        for demand in case
            .constraints
            .iter()
            .flat_map(|constraint| demands(constraint, &rows))
            .collect::<Vec<_>>()
        {
            let blank = |atom: &Atom| {
                Fact(
                    atom.0.into(),
                    atom.1
                        .iter()
                        .map(|term| value(term, &demand.assignment))
                        .collect(),
                )
            };
            rows.extend(demand.heads.iter().map(blank));
        }
        if rows.len() == before || rows.len() > most {
            return Some(rows).filter(|rows| rows.len() <= most);
        }
    }
}

/// Tries every set of candidates, each being a mask of bits. The result is sorted.
pub fn repairs(case: &Case) -> Vec<Instance> {
    let all = candidates(case, 24).unwrap();
    let rows = Vec::from_iter(&all);
    let mask = |has: &dyn Fn(&Fact) -> bool| {
        (0..rows.len())
            .filter(|&at| has(rows[at]))
            .map(|at| 1_u32 << at)
            .sum::<u32>()
    };
    // A set's matches are those among all candidates that lie within it.
    let demands = case
        .constraints
        .iter()
        .flat_map(|constraint| demands(constraint, &all));
    let demands: Vec<(u32, u32)> = demands
        .map(|demand| {
            (
                mask(&|row| demand.rows.contains(row)),
                mask(&|row| demand.is_met_by(row)),
            )
        })
        .collect();
    let is_consistent = |set: &u32| {
        demands
            .iter()
            .all(|&(body, witnesses)| set & body != body || set & witnesses != 0)
    };
    let consistent: Vec<u32> = (0..1 << rows.len()).filter(is_consistent).collect();

    let given = mask(&|row| case.data.contains(row));
    let fills = |full: &Fact, blank: &Fact| {
        full != blank
            && full.0 == blank.0
            && blank
                .1
                .iter()
                .zip(&full.1)
                .all(|(blank, full)| *blank == Val::Null || blank == full)
    };
    let fuller: Vec<u32> = rows
        .iter()
        .map(|blank| mask(&|full| fills(full, blank)))
        .collect();
    let is_as_close = |a: u32, b: u32| {
        let only_a = a & !b & !given;
        let only_b = b & !a & !given;
        given & !a & b == 0
            && (0..rows.len()).all(|at| only_a >> at & 1 == 0 || fuller[at] & only_b != 0)
    };
    let is_repair = |&&b: &&u32| {
        !consistent
            .iter()
            .any(|&a| is_as_close(a, b) && !is_as_close(b, a))
    };
    let instance = |set: &u32| {
        (0..rows.len())
            .filter(|at| set >> at & 1 == 1)
            .map(|at| rows[at].clone())
            .collect()
    };
    let mut repairs: Vec<Instance> = consistent.iter().filter(is_repair).map(instance).collect();
    repairs.sort();
    repairs
}

fn derive(QueryRule(head, body): &QueryRule, rows: &Instance) -> Vec<Fact> {
    let mut derived = Vec::new();
    for (mut assignment, _) in matches(body, rows, false) {
        for literal in body {
            if let Literal::Compare(Term::Var(name), "=", term) = literal {
                let computed = value(term, &assignment);
                assignment.entry(name).or_insert(computed);
            }
        }
        let exists = |atom: &Atom| {
            rows.iter()
                .any(|fact| extended(atom, fact, &assignment, false).is_some())
        };
        if built_ins(body).all(|literal| is_true(literal, &assignment))
            && !body
                .iter()
                .any(|literal| matches!(literal, Literal::Not(atom) if exists(atom)))
        {
            derived.push(Fact(
                head.0.into(),
                head.1.iter().map(|term| value(term, &assignment)).collect(),
            ));
        }
    }
    derived
}

pub fn answers(case: &Case, instance: &Instance) -> Tuples {
    let mut rows = instance.clone();
    for stratum in &case.query {
        let mut before = usize::MAX;
        while rows.len() != before {
            before = rows.len();
            rows.extend(
                stratum
                    .iter()
                    .flat_map(|rule| derive(rule, &rows))
                    .collect::<Vec<_>>(),
            );
        }
    }
    rows.into_iter()
        .filter(|fact| fact.0 == "ans")
        .map(|fact| fact.1)
        .collect()
}

/// The answers of all the repairs, and of some.
pub fn certain_and_possible(
    each: impl Iterator<Item = Tuples>,
) -> [(repairc::Certainty, Tuples); 2] {
    let each: Vec<Tuples> = each.collect();
    let possible: Tuples = each.iter().flatten().cloned().collect();
    let certain = possible
        .iter()
        .filter(|tuple| each.iter().all(|tuples| tuples.contains(*tuple)))
        .cloned()
        .collect();
    [
        (repairc::Certainty::Certain, certain),
        (repairc::Certainty::Possible, possible),
    ]
}

pub fn consequences(case: &Case, repairs: &[Instance]) -> [(repairc::Certainty, Tuples); 2] {
    certain_and_possible(repairs.iter().map(|repair| answers(case, repair)))
}
