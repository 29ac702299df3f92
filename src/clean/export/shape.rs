//! Tells in a constraint the few forms that databases have words for.

use itertools::Itertools;

use crate::ir::{Atom, Condition, Constraint, ConstraintKind, Rule, TableId, Term};

pub(super) type Columns = (TableId, Vec<usize>);

pub(super) enum Shape<'a> {
    NotNull(TableId, usize),
    Unique(Columns),
    /// The child and the parent.
    Reference(Columns, Columns),
    /// A denial with one atom.
    Check(TableId, &'a Rule),
}

/// Shapes that together say just what the constraint says, or else why there are none.
pub(super) fn shapes_of(constraint: &Constraint) -> Result<Vec<Shape<'_>>, &'static str> {
    let mut shapes = Vec::new();
    let mut rules = Vec::from_iter(&constraint.rules);
    match &constraint.kind {
        ConstraintKind::Values => return Err("it is about the type or the format of a column"),
        ConstraintKind::Unique {
            table,
            columns,
            applies,
        } => {
            if applies.len() != columns.len() || !are_not_null_tests(applies, columns) {
                return Err("it holds only for some rows, or takes nulls for equal");
            }
            shapes.push(Shape::Unique((*table, columns.clone())));
            rules.retain(|rule| rule.body.atoms.len() == 1);
        }
        _ if rules.is_empty() => return Err("the target may not have its functions"),
        _ => {}
    }
    for rule in rules {
        shapes.push(match (&rule.body.atoms[..], &rule.head[..]) {
            ([atom], []) => match rule.not_null_column() {
                Some((table, column)) => Shape::NotNull(table, column),
                None => Shape::Check(atom.table, rule),
            },
            ([child], [parent]) => {
                reference(rule, child, parent).ok_or("it is more than a plain foreign key")?
            }
            _ => return Err("it ties rows together, and is neither a key nor a foreign key"),
        });
    }
    Ok(shapes)
}

fn are_not_null_tests(conditions: &[Condition], vars: &[usize]) -> bool {
    let is_test = |own: &Condition| matches!(own, Condition::NotNull(var) if vars.contains(var));
    conditions.iter().all(is_test)
}

fn reference<'a>(rule: &Rule, child: &Atom, parent: &Atom) -> Option<Shape<'a>> {
    let is_open = |atom: &Atom| {
        atom.terms.iter().all_unique() && atom.terms.iter().all(|own| matches!(own, Term::Var(_)))
    };
    let shared = Vec::from_iter(child.vars().filter(|&var| parent.vars().contains(&var)));
    let is_plain = is_open(child) && is_open(parent) && !shared.is_empty();
    if !is_plain || !are_not_null_tests(&rule.body.conditions, &shared) {
        return None;
    }
    let pairs = rule.references().into_iter();
    let (from, to) = pairs.map(|(from, to)| (from.1, to.1)).unzip();
    Some(Shape::Reference((child.table, from), (parent.table, to)))
}
