//! Which columns the rules tie together, and what they do with their values.

use indexmap::IndexSet;
use petgraph::unionfind::UnionFind;

use crate::base::Place;
use crate::ir::{
    Atom, Attribute, Body, Condition, Constraint, Database, Expr, Knowledge, Query, Term, Var,
};
use crate::table::Cell;

/// Columns whose values meet, and so must be read alike.
#[derive(Clone, Default)]
pub(super) struct TiedColumns {
    pub columns: Vec<Attribute>,
    /// The constants that they are compared with, each with its rule.
    pub constants: Vec<(Cell, Place)>,
    pub is_compared: bool,
    pub is_ordered: bool,
    pub is_computed: bool,
    pub is_key: bool,
    /// Whether `LIKE` looks at the spelling.
    pub is_spelled: bool,
    pub is_in_constraint: bool,
}

/// A rule's body, and its atoms outside that.
pub(super) type RuleParts<'a> = (&'a mut Body, Vec<&'a mut Atom>);

pub(super) fn rule_parts<'a>(
    constraints: &'a mut [Constraint],
    query: Option<&'a mut Query>,
) -> Vec<RuleParts<'a>> {
    let of_constraints = constraints
        .iter_mut()
        .flat_map(|constraint| &mut constraint.rules)
        .map(|rule| (&mut rule.body, rule.head.iter_mut().collect()));
    let strata = query.into_iter().flat_map(|query| &mut query.strata);
    let of_query = strata.flatten().map(|rule| {
        let others = rule.negated.iter_mut().chain([&mut rule.head]);
        (&mut rule.body, others.collect())
    });
    of_constraints.chain(of_query).collect()
}

/// A column, or a variable with the number of its rule.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Holder {
    Column(Attribute),
    Variable(usize, Var),
}

/// Calls `visit` on each comparison with its two sides, and whether it is one of order.
fn comparisons(conditions: &mut [Condition], visit: &mut impl FnMut([&mut Expr; 2], bool)) {
    for condition in conditions {
        match condition {
            Condition::Compare(comparison, left, right) => {
                visit([left, right], comparison.is_order())
            }
            Condition::Same(left, right) => visit([left, right], false),
            Condition::Any(alternatives) => {
                for conditions in alternatives {
                    comparisons(conditions, visit);
                }
            }
            _ => {}
        }
    }
}

fn spelled_vars(conditions: &[Condition]) -> Vec<Var> {
    let of = |condition: &Condition| match condition {
        Condition::Like(..) => condition.vars(),
        Condition::Any(all) => all.iter().flat_map(|own| spelled_vars(own)).collect(),
        _ => Vec::new(),
    };
    conditions.iter().flat_map(of).collect()
}

/// Calls `visit` on each constant, with what it is compared with and its rule's place.
pub(super) fn constants(rules: &mut [RuleParts], mut visit: impl FnMut(Holder, &mut Cell, &Place)) {
    for (number, (body, others)) in rules.iter_mut().enumerate() {
        for atom in body
            .atoms
            .iter_mut()
            .chain(others.iter_mut().map(|atom| &mut **atom))
        {
            for (column, term) in atom.terms.iter_mut().enumerate() {
                if let Term::Const(cell) = term {
                    visit(Holder::Column((atom.table, column)), cell, &body.place);
                }
            }
        }
        comparisons(&mut body.conditions, &mut |sides, _| {
            if let [Expr::Term(Term::Const(cell)), other] | [other, Expr::Term(Term::Const(cell))] =
                sides
            {
                for var in other.vars() {
                    visit(Holder::Variable(number, var), cell, &body.place);
                }
            }
        });
    }
}

pub(super) struct Uses {
    holders: IndexSet<Holder>,
    group_of: Vec<usize>,
    /// Most are empty, since a group has the number of one of its holders.
    pub groups: Vec<TiedColumns>,
}

impl Uses {
    /// `keys` are the columns of keys, whose rules may have been dropped as idle.
    pub fn new(
        constraints: &mut [Constraint],
        query: Option<&mut Query>,
        keys: &[Attribute],
        database: &Database,
    ) -> Self {
        let constraint_rules: usize = constraints
            .iter()
            .map(|constraint| constraint.rules.len())
            .sum();
        let mut sorted: Vec<Attribute> = Vec::new();
        if let Some(query) = &query {
            for column in query.ordered_columns() {
                sorted.push((query.answer, column));
            }
        }
        let mut rules = rule_parts(constraints, query);
        let mut uses = Self::tied(&mut rules, database);
        for (number, (body, others)) in rules.iter_mut().enumerate() {
            let mut occurrences = body.occurrences();
            let is_constraint = number < constraint_rules;
            for var in others
                .iter()
                .take(others.len() - usize::from(!is_constraint))
                .flat_map(|atom| atom.vars())
            {
                occurrences[var] += 1;
            }
            let tested: Vec<Var> = body
                .conditions
                .iter()
                .filter(|condition| !condition.is_about_null())
                .flat_map(Condition::vars)
                .collect();
            for var in
                (0..occurrences.len()).filter(|var| occurrences[*var] > 1 || tested.contains(var))
            {
                let group = uses.group(Holder::Variable(number, var));
                group.is_compared = true;
                group.is_in_constraint |= is_constraint;
            }
            for var in spelled_vars(&body.conditions) {
                uses.group(Holder::Variable(number, var)).is_spelled = true;
            }
            comparisons(&mut body.conditions, &mut |sides, is_order| {
                let is_computed = sides.iter().any(|side| matches!(side, Expr::Binary(..)));
                for var in sides.iter().flat_map(|side| side.vars()) {
                    let group = uses.group(Holder::Variable(number, var));
                    group.is_ordered |= is_order;
                    group.is_computed |= is_computed;
                }
            });
        }
        constants(&mut rules, |holder, cell, place| {
            let group = uses.group(holder);
            group
                .constants
                .extend((!cell.is_null()).then(|| (*cell, place.clone())));
        });
        for &column in keys {
            uses.group(Holder::Column(column)).is_key = true;
        }
        for column in sorted {
            uses.group(Holder::Column(column)).is_ordered = true;
        }

        uses
    }

    pub fn add_knowledge(&mut self, knowledge: &mut Knowledge) {
        for column in knowledge.ordered_columns() {
            self.group(Holder::Column(column)).is_ordered = true;
        }
        for (column, cell, place) in knowledge.constants() {
            if !cell.is_null() {
                self.group(Holder::Column(column))
                    .constants
                    .push((*cell, place.clone()));
            }
        }
    }

    /// The groups, as yet without their uses.
    fn tied(rules: &mut [RuleParts], database: &Database) -> Self {
        let columns = database
            .tables
            .iter()
            .enumerate()
            .flat_map(|(table, rows)| (0..rows.arity()).map(move |column| (table, column)));
        let mut holders: IndexSet<Holder> = columns.clone().map(Holder::Column).collect();
        let mut ties = Vec::new();
        for (number, (body, others)) in rules.iter_mut().enumerate() {
            holders.extend((0..body.names.len()).map(|var| Holder::Variable(number, var)));
            let mut id = |holder| holders.insert_full(holder).0;
            for atom in body.atoms.iter().chain(others.iter().map(|atom| &**atom)) {
                for (column, term) in atom.terms.iter().enumerate() {
                    let own = id(Holder::Column((atom.table, column)));
                    ties.extend(
                        term.as_var()
                            .map(|var| [own, id(Holder::Variable(number, var))]),
                    );
                }
            }
            comparisons(&mut body.conditions, &mut |[left, right], _| {
                ties.extend(left.as_var().zip(right.as_var()).map(|(left, right)| {
                    [left, right].map(|var| id(Holder::Variable(number, var)))
                }));
            });
        }
        let mut sets = UnionFind::new(holders.len());
        for [left, right] in ties {
            sets.union(left, right);
        }
        let mut uses = Self {
            groups: vec![TiedColumns::default(); holders.len()],
            holders,
            group_of: sets.into_labeling(),
        };
        for column in columns {
            uses.group(Holder::Column(column)).columns.push(column);
        }
        uses
    }

    pub fn number_of(&self, holder: Holder) -> usize {
        self.group_of[self
            .holders
            .get_index_of(&holder)
            .expect("each column and variable has a group")]
    }

    fn group(&mut self, holder: Holder) -> &mut TiedColumns {
        let number = self.number_of(holder);
        &mut self.groups[number]
    }
}
