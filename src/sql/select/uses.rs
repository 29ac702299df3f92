//! What a query does with the columns of files, which decides how they are typed.

use super::{Binder, BoundValue, ColumnUse, Operand};
use crate::base::Place;
use crate::ir::{
    Atom, Body, Comparison, Condition, Database, Expr, OrderAndLimit, Query, QueryRule, RuleBuilder,
};
use crate::table::Cell;
use crate::value::{Like, LikeCase, Operator};

impl Operand {
    fn of(value: &BoundValue) -> Self {
        match (value.of.origin, &value.literal) {
            (Some(column), _) => Self::Column(column),
            (None, Some(literal)) => Self::Literal(literal.clone()),
            (None, None) if value.kind().is_numeric() => Self::Number,
            (None, None) => Self::Other,
        }
    }
}

impl Binder<'_> {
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
        if left.of.origin.is_some() || right.of.origin.is_some() {
            let sides = [left, right].map(Operand::of);
            self.uses.push(ColumnUse::Compared(comparison, sides));
        }
    }

    pub(super) fn note_number(&mut self, value: &BoundValue) {
        self.uses.extend(value.of.origin.map(ColumnUse::Computed));
    }

    pub(super) fn note_pattern(&mut self, value: &BoundValue) {
        self.uses.extend(value.of.origin.map(ColumnUse::Matched));
    }
}

/// Rules that are never run. They let the uses be typed together with the constraints.
pub(crate) fn uses_as_rules(uses: &[ColumnUse], place: &Place, database: &mut Database) -> Query {
    let answer = database.relations.len();
    let mut rules = Vec::new();
    for column_use in uses {
        let mut body = Body::new(place);
        let mut term = |operand: &Operand| match operand {
            &Operand::Column((table, column)) => {
                Expr::var(RuleBuilder { database, place }.add_row(&mut body, table)[column])
            }
            Operand::Literal(value) => Expr::constant(database.dictionary.intern(value)),
            Operand::Number => Expr::constant(Cell::ZERO),
            Operand::Other => Expr::NULL,
        };
        let condition = match column_use {
            ColumnUse::Compared(comparison, [left, right]) => {
                Condition::Compare(*comparison, term(left), term(right))
            }
            &ColumnUse::Computed(column) => {
                let value = Box::new(term(&Operand::Column(column)));
                let sum = Expr::Binary(Operator::Add, value.clone(), value);
                Condition::Compare(Comparison::Equal, sum, Expr::NULL)
            }
            &ColumnUse::Matched(column) => {
                let any = Like::new("%", None, LikeCase::Matters).expect("it has no escape");
                Condition::Like(term(&Operand::Column(column)), any, true)
            }
        };
        body.conditions.push(condition);
        rules.push(QueryRule {
            head: Atom {
                table: answer,
                terms: Vec::new(),
            },
            body,
            negated: Vec::new(),
        });
    }
    Query {
        predicates: Vec::new(),
        strata: vec![rules],
        answer,
        columns: Vec::new(),
        listing: OrderAndLimit::default(),
        text: String::new(),
    }
}
