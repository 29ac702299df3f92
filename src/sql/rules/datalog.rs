//! The rules under construction. Variables are numbered across the whole query, and each comes
//! from one atom; a subquery becomes a predicate whose first columns are the outer variables it uses.

use std::collections::BTreeSet;

use crate::base::Place;
use crate::ir::{Atom, Body, Condition, Expr, Predicate, QueryRule, TableId, Term, Var};

/// A conjunction.
#[derive(Clone, Default)]
pub struct Branch {
    pub atoms: Vec<Atom>,
    pub conditions: Vec<Condition>,
    pub negated: Vec<Atom>,
}

impl Branch {
    pub fn extend(&mut self, other: Self) {
        self.atoms.extend(other.atoms);
        self.conditions.extend(other.conditions);
        self.negated.extend(other.negated);
    }

    /// Whether it binds no variable.
    pub fn only_tests(&self) -> bool {
        let is_lookup = |condition: &Condition| matches!(condition, Condition::Listed(..));
        self.atoms.is_empty() && self.negated.is_empty() && !self.conditions.iter().any(is_lookup)
    }

    pub fn vars(&self) -> impl Iterator<Item = Var> {
        self.atoms
            .iter()
            .chain(&self.negated)
            .flat_map(Atom::vars)
            .chain(self.conditions.iter().flat_map(Condition::vars))
    }
}

/// A conjunction and the values that it gives.
pub type Arm = (Branch, Vec<Expr>);

/// A predicate that stands for a subquery.
#[derive(Clone)]
pub struct Defined {
    pub table: TableId,
    pub parameters: Vec<Var>,
}

pub struct Datalog {
    relations: usize,
    place: Place,
    names: Vec<String>,
    /// For each variable, the atom that it comes from.
    sources: Vec<Option<usize>>,
    atoms: Vec<Atom>,
    pub predicates: Vec<Predicate>,
    pub rules: Vec<QueryRule>,
}

impl Defined {
    pub fn atom(&self, values: impl IntoIterator<Item = Term>) -> Atom {
        let parameters = self.parameters.iter().copied().map(Term::Var);
        Atom {
            table: self.table,
            terms: parameters.chain(values).collect(),
        }
    }
}

impl Datalog {
    pub fn new(relations: usize, place: &Place) -> Self {
        let names = Vec::new();
        let sources = Vec::new();
        let atoms = Vec::new();
        Self {
            relations,
            place: place.clone(),
            names,
            sources,
            atoms,
            predicates: Vec::new(),
            rules: Vec::new(),
        }
    }

    /// Variables from this number on are those of whatever is lowered next.
    pub fn mark(&self) -> Var {
        self.names.len()
    }

    fn var(&mut self, name: &str, source: Option<usize>) -> Var {
        self.names.push(name.into());
        self.sources.push(source);
        self.names.len() - 1
    }

    /// Adds an atom with a new variable for each name after the parameters, and gives those.
    pub fn join(&mut self, defined: &Defined, names: &[String], branch: &mut Branch) -> Vec<Expr> {
        let source = Some(self.atoms.len());
        let vars: Vec<Var> = names.iter().map(|name| self.var(name, source)).collect();
        let atom = defined.atom(vars.iter().copied().map(Term::Var));
        self.atoms.push(atom.clone());
        branch.atoms.push(atom);
        vars.into_iter().map(Expr::var).collect()
    }

    /// A variable that a condition binds, and no atom.
    pub fn local(&mut self, name: &str) -> Var {
        self.var(name, None)
    }

    pub fn term(&mut self, value: Expr, branch: &mut Branch) -> Term {
        value.as_term().unwrap_or_else(|| {
            let var = self.local("value");
            let binding = Condition::Same(Expr::var(var), value);
            branch.conditions.push(binding);
            Term::Var(var)
        })
    }

    pub fn declare(&mut self, name: &str, parameters: Vec<Var>, width: usize) -> Defined {
        self.predicates.push(Predicate {
            name: name.into(),
            arity: parameters.len() + width,
        });
        Defined {
            table: self.relations + self.predicates.len() - 1,
            parameters,
        }
    }

    /// A predicate for the union of the arms, whose variables before `mark` are those of `outer`.
    pub fn define(&mut self, name: &str, arms: Vec<Arm>, mark: Var, outer: &Branch) -> Defined {
        let used = arms
            .iter()
            .flat_map(|(branch, values)| branch.vars().chain(values.iter().flat_map(Expr::vars)));
        let is_outer = |&var: &Var| var < mark && self.sources[var].is_some();
        let parameters = Vec::from_iter(used.filter(is_outer).collect::<BTreeSet<_>>());
        let defined = self.declare(
            name,
            parameters,
            arms.first().map_or(0, |(_, values)| values.len()),
        );
        for arm in arms {
            self.add_rule(&defined, arm, outer);
        }
        defined
    }

    /// Adds the rule for one arm of a subquery.
    ///
    /// A correlated subquery may use an outer variable that none of its own atoms binds, as `where
    /// b.x > a.x` does. The outer atom that the variable comes from is then added to the body, so
    /// that the variable ranges over at least the values that it has outside.
    pub fn add_rule(&mut self, defined: &Defined, (mut branch, values): Arm, outer: &Branch) {
        let terms: Vec<Term> = values
            .into_iter()
            .map(|value| self.term(value, &mut branch))
            .collect();
        let head = defined.atom(terms);
        let mut has_outer = false;
        loop {
            let mut bound = vec![false; self.names.len()];
            for var in branch.atoms.iter().flat_map(Atom::vars) {
                bound[var] = true;
            }
            while let Some((var, _)) = branch
                .conditions
                .iter()
                .find_map(|condition| condition.binding(&bound))
            {
                bound[var] = true;
            }
            let unbound = head.vars().chain(branch.vars()).filter(|&var| !bound[var]);
            let lacking = BTreeSet::from_iter(unbound.filter_map(|var| self.sources[var]));
            match lacking.first() {
                None => break,
                // With several outer atoms, their conditions are added too, which avoids a cross
                // product.
                Some(_) if lacking.len() > 1 && !std::mem::replace(&mut has_outer, true) => {
                    branch.extend(outer.clone())
                }
                Some(&source) => branch.atoms.push(self.atoms[source].clone()),
            }
        }
        let body = Body {
            names: self.names.clone(),
            atoms: branch.atoms,
            conditions: branch.conditions,
            place: self.place.clone(),
        };
        let mut rule = QueryRule {
            head,
            body,
            negated: branch.negated,
        };
        rule.merge_equal_variables();
        rule.drop_unused_names();
        self.rules.push(rule);
    }
}
