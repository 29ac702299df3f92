//! `rank(x) WITHIN GROUP (ORDER BY key)` and its kin: the rank that a row with these values would have.

use std::cmp::Ordering;

use sqlparser::ast;

use super::aggregates::{AggregateCall, require};
use super::{Binder, BoundValue, ValueType};
use crate::base::{Diagnostic, Place};
use crate::ir::{AggregateKind, Comparison, Direction, SqlAggregate, SqlExpr, SqlFunction};
use crate::sql::parse::{function_name, plain_values, refusal};
use crate::value::{Operator, TypeKind};

impl Binder<'_> {
    /// A count of all rows. Its subject is the condition under which one adds to the rank.
    pub(super) fn hypothetical_rank(
        &mut self,
        call: &ast::Function,
    ) -> Result<AggregateCall, Diagnostic> {
        let (name, place) = (function_name(call), self.place(call));
        let bare = ast::Function {
            within_group: Vec::new(),
            filter: None,
            ..call.clone()
        };
        let given = plain_values(&bare).filter(|given| given.len() == call.within_group.len());
        let given = given
            .ok_or_else(|| refusal(&format!("this form of {}", name.to_uppercase()), &place))?;
        let mut count = SqlAggregate::new(AggregateKind::Count, self.integer(1));
        if let Some(filter) = &call.filter {
            count.filter = Some(self.condition(filter)?);
        }
        // From the last key to the first. Only `cume_dist` counts the rows that tie.
        let mut adds = self.integer(i64::from(name == "cume_dist"));
        let mut keys = Vec::new();
        for (written, given) in call.within_group.iter().zip(given).rev() {
            let (key, given) = (self.value(&written.expr)?, self.value(given)?);
            self.refuse_key_of_sets(&given, &place)?;
            let precedes = self.precedes(&key, &given, self.direction(&written.options), &place)?;
            adds = SqlExpr::Case(vec![self.same(&key, &given, &place)?, adds, precedes]);
            keys.push(self.key(&key, false, &place)?);
        }
        if name == "dense_rank" {
            count.distinct = Some(keys);
        }
        Ok(AggregateCall {
            aggregate: count,
            name,
            of: ValueType::default(),
            subject: BoundValue::computed(adds, TypeKind::Boolean),
        })
    }

    /// For two values that are not the same.
    fn precedes(
        &mut self,
        own: &BoundValue,
        other: &BoundValue,
        direction: Direction,
        place: &Place,
    ) -> Result<SqlExpr, Diagnostic> {
        let comparison = if direction.is_descending {
            Comparison::Greater
        } else {
            Comparison::Less
        };
        Ok(SqlExpr::Case(vec![
            self.call(SqlFunction::IsNull, [own.expr.clone()]),
            self.integer(i64::from(direction.has_nulls_first)),
            self.call(SqlFunction::IsNull, [other.expr.clone()]),
            self.integer(i64::from(!direction.has_nulls_first)),
            self.compare(own, comparison, other, place)?,
        ]))
    }

    pub(super) fn finish_rank(
        &mut self,
        name: &str,
        all_rows: SqlAggregate,
        adds: SqlExpr,
        add: &mut dyn FnMut(SqlAggregate) -> SqlExpr,
    ) -> BoundValue {
        let mut before = all_rows.clone();
        require(&mut before, adds);
        let (before, one) = (add(before), self.integer(1));
        let plus_one = |count| {
            SqlExpr::Call(
                SqlFunction::Arithmetic(Operator::Add),
                vec![count, one.clone()],
            )
        };
        match name {
            "cume_dist" => self.fraction(plus_one(before), plus_one(add(all_rows))),
            "percent_rank" => {
                let divisor = self.call(
                    SqlFunction::Extreme(Ordering::Greater),
                    [add(all_rows), one],
                );
                self.fraction(before, divisor)
            }
            _ => BoundValue::computed(plus_one(before), TypeKind::Integer),
        }
    }
}
