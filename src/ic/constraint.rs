//! Lowers constraints, and spells out which variables are relevant.

use super::scope::{Scope, relation_of};
use super::syntax::{
    ColumnList, ConstraintForm, ConstraintSyntax, LiteralKind, LiteralSyntax, NameSyntax,
    TermSyntax,
};
use crate::base::{Diagnostic, Place};
use crate::ir::{Body, Catalog, Condition, Constraint, ConstraintKind, Rule, RuleBuilder, TableId};

pub fn lower(
    constraint: &ConstraintSyntax,
    catalog: &mut Catalog,
) -> Result<Constraint, Diagnostic> {
    let place = &constraint.place;
    let rule_builder = RuleBuilder {
        database: &catalog.database,
        place,
    };
    let mut kind = ConstraintKind::Other;
    let rules = match &constraint.form {
        ConstraintForm::Key(key) | ConstraintForm::Unique(key) => {
            let (table, columns) = resolve(key, catalog)?;
            let mut rules = rule_builder.unique(table, &columns);
            if matches!(constraint.form, ConstraintForm::Key(_)) {
                rules.extend(rule_builder.not_null(table, &columns));
            }
            kind = ConstraintKind::unique(table, columns);
            rules
        }
        ConstraintForm::NotNull(columns) => {
            let (table, columns) = resolve(columns, catalog)?;
            rule_builder.not_null(table, &columns)
        }
        ConstraintForm::Dependency(left, right) => {
            let (table, left) = resolve(left, catalog)?;
            rule_builder.dependency(table, &left, &positions(table, right, catalog)?)
        }
        ConstraintForm::ForeignKey(child, parent) => {
            let child = resolve(child, catalog)?;
            let parent = resolve(parent, catalog)?;
            vec![rule_builder.foreign_key((child.0, &child.1), (parent.0, &parent.1))?]
        }
        ConstraintForm::Check(..) => {
            unreachable!("a condition in SQL is lowered with those of the schemas")
        }
        ConstraintForm::Implication {
            body,
            existentials,
            head,
        } => {
            vec![implication(body, existentials, head, place, catalog)?]
        }
    };
    let label = constraint.label.as_ref().map(|label| label.text.clone());
    let mut lowered = Constraint::new(label, constraint.text.clone(), kind, rules);
    lowered.severity = constraint.severity;
    if let Some(action) = constraint.action {
        action
            .require_fit(&lowered)
            .map_err(|error| error.at(place))?;
        lowered.action = Some(action);
    }
    Ok(lowered)
}

fn resolve(columns: &ColumnList, catalog: &Catalog) -> Result<(TableId, Vec<usize>), Diagnostic> {
    let table = catalog.existing(&columns.relation.text, &columns.relation.place)?;
    Ok((table, positions(table, &columns.columns, catalog)?))
}

fn positions(
    table: TableId,
    names: &[NameSyntax],
    catalog: &Catalog,
) -> Result<Vec<usize>, Diagnostic> {
    catalog.columns(
        table,
        names.iter().map(|name| (name.text.as_str(), &name.place)),
    )
}

fn implication(
    body: &[LiteralSyntax],
    existentials: &[TermSyntax],
    head: &[LiteralSyntax],
    place: &Place,
    catalog: &mut Catalog,
) -> Result<Rule, Diagnostic> {
    let mut scope = Scope::new(Body::new(place));
    let mut head_atoms = Vec::new();
    let sides = body
        .iter()
        .map(|literal| (literal, false))
        .chain(head.iter().map(|literal| (literal, true)));
    for (literal, in_head) in sides {
        match &literal.kind {
            LiteralKind::Atom(_) if literal.negated => {
                let error =
                    Diagnostic::error("a constraint cannot negate an atom").at(&literal.place);
                return Err(
                    error.with_hint("move the atom to the other side of the arrow, without `not`")
                );
            }
            LiteralKind::Atom(atom) => {
                let atom = scope.atom(atom, relation_of(atom, catalog)?, catalog)?;
                if in_head {
                    head_atoms.push(atom)
                } else {
                    scope.body.atoms.push(atom)
                }
            }
            LiteralKind::IsNull(variable) => {
                let var = scope.variable(variable.place.text(), &variable.place);
                scope.body.conditions.push(if literal.negated == in_head {
                    Condition::IsNull(var)
                } else {
                    Condition::NotNull(var)
                });
            }
            LiteralKind::Compare(comparison, left, right) => {
                let comparison = if in_head {
                    comparison.negated()
                } else {
                    *comparison
                };
                let condition = Condition::Compare(
                    comparison,
                    scope.expression(left, catalog)?,
                    scope.expression(right, catalog)?,
                );
                scope.body.conditions.push(condition);
            }
        }
    }
    if scope.body.atoms.is_empty() {
        let error = Diagnostic::error("the body of a constraint has no atom").at(place);
        return Err(error.with_hint(
            "a constraint speaks of rows: start it with one, as in `p(X), X < 0 -> false`",
        ));
    }
    if let Some(null) = scope.nulls.first() {
        let error = Diagnostic::error("a constraint cannot hold the constant null").at(null);
        return Err(error.with_hint("use `isnull(X)` to test for null, or `_` for any value"));
    }

    let matched = scope.body.matched();
    let hint = "a comparison can only use variables of the body's atoms";
    scope.require_bound(
        scope.body.conditions.iter().flat_map(Condition::vars),
        &matched,
        hint,
    )?;
    let names = scope.body.names.iter().zip(&matched);
    let mut allowed = Vec::from_iter(names.map(|(name, &is_matched)| is_matched || name == "_"));
    for existential in existentials {
        let name = existential.place.text();
        let var = scope.body.names.iter().position(|known| known == name);
        let Some(var) = var.filter(|&var| !matched[var]) else {
            let cause = if var.is_some() {
                "also occurs in the body"
            } else {
                "occurs in no head atom"
            };
            let error = Diagnostic::error(format!("the existential variable `{name}` {cause}"));
            return Err(error
                .at(&existential.place)
                .with_hint("after `exists`, list the variables that only head atoms hold"));
        };
        allowed[var] = true;
    }
    let head_vars = || head_atoms.iter().flat_map(|atom| atom.vars());
    scope.require_bound(
        head_vars(),
        &allowed,
        "if any value will do, write `exists {}:` after the arrow, or `_`",
    )?;

    let mut body = scope.body;
    let mut occurrences = body.occurrences();
    let compared = body
        .conditions
        .iter()
        .filter(|condition| matches!(condition, Condition::Compare(..)))
        .flat_map(Condition::vars);
    for var in compared.chain(head_vars()) {
        occurrences[var] += 1;
    }
    let relevant = (0..matched.len()).filter(|&var| matched[var] && occurrences[var] > 1);
    body.conditions.extend(relevant.map(Condition::NotNull));
    Ok(Rule {
        body,
        head: head_atoms,
    })
}
