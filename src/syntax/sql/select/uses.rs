//! Notes what a query does with the columns of files, as rules that are never run.

use super::{Binder, BoundValue};
use crate::ir::{
    Atom, Body, Cell, Comparison, Condition, Expr, Like, LikeCase, Operator, QueryRule,
};
use crate::syntax::rule_builder::RuleBuilder;

impl Binder<'_> {
    /// Adds a rule with an atom for each value that comes from a column. `condition` gets their terms.
    fn note(&mut self, values: &[&BoundValue], condition: impl FnOnce(&[Expr]) -> Condition) {
        let mut body = Body::new(&self.text);
        let mut terms = Vec::new();
        for value in values {
            terms.push(match (value.of.origin, &value.literal) {
                (Some((table, column)), _) => Expr::var(
                    RuleBuilder {
                        database: &self.catalog.database,
                        place: &self.text,
                    }
                    .add_row(&mut body, table)[column],
                ),
                (_, Some(literal)) => {
                    Expr::constant(self.catalog.database.dictionary.intern(literal))
                }
                _ if value.kind().is_numeric() => Expr::constant(Cell::ZERO),
                _ => Expr::NULL,
            });
        }
        if !body.atoms.is_empty() {
            body.conditions.push(condition(&terms));
            self.uses.push(QueryRule {
                head: Atom {
                    table: self.catalog.database.relations.len(),
                    terms: Vec::new(),
                },
                body,
                negated: Vec::new(),
            });
        }
    }

    pub(super) fn note_comparison(
        &mut self,
        left: &BoundValue,
        is_order: bool,
        right: &BoundValue,
    ) {
        let comparison = if is_order {
            Comparison::Less
        } else {
            Comparison::Equal
        };
        self.note(&[left, right], |terms| {
            Condition::Compare(comparison, terms[0].clone(), terms[1].clone())
        });
    }

    pub(super) fn note_number(&mut self, value: &BoundValue) {
        let sum = |term: &Expr| {
            Expr::Binary(
                Operator::Add,
                Box::new(term.clone()),
                Box::new(term.clone()),
            )
        };
        self.note(&[value], |terms| {
            Condition::Compare(Comparison::Equal, sum(&terms[0]), Expr::NULL)
        });
    }

    pub(super) fn note_pattern(&mut self, value: &BoundValue) {
        if let Some(any) = Like::new("%", None, LikeCase::Matters) {
            self.note(&[value], |terms| {
                Condition::Like(terms[0].clone(), any, true)
            });
        }
    }
}
