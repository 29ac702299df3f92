//! Sums, products and quotients, in the type that the database computes them in.

use super::{Binder, BoundValue, ValueType};
use crate::ir::{SqlExpr, SqlFunction};
use crate::sql::parse::refusal;
use crate::value::{BaseType, ColumnType, Feature, Operator, TypeKind, column_type};

impl Binder<'_> {
    pub(super) fn negated(&mut self, mut number: BoundValue) -> BoundValue {
        // The result has the operand's type, but always a sign.
        number.of.column_type.declared.is_unsigned = false;
        let mut zero = self.number(0.into(), true);
        if self.is_constraint && number.kind().is_numeric() {
            zero = BoundValue::typed(
                zero.expr,
                ValueType::computed(number.of.column_type.clone()),
            );
        }
        self.arithmetic(SqlFunction::Arithmetic(Operator::Subtract), [zero, number])
    }

    pub(super) fn arithmetic(
        &mut self,
        function: SqlFunction,
        operands: [BoundValue; 2],
    ) -> BoundValue {
        let kinds = operands.each_ref().map(BoundValue::kind);
        // A column of a file may hold dates.
        let may_be_dates = operands.iter().any(|operand| {
            !operand.kind().is_numeric()
                && (operand.kind() != TypeKind::Any || operand.of.origin.is_none())
        });
        if !may_be_dates {
            for operand in &operands {
                self.note_number(operand);
            }
        }
        if self.meet_as_doubles(&operands.each_ref()) {
            return self.float_arithmetic(function, &operands);
        }
        if self.is_constraint && !self.has(Feature::Affinities) {
            return self.checked_arithmetic(function, operands);
        }
        let is_sum = matches!(
            function,
            SqlFunction::Arithmetic(Operator::Add | Operator::Subtract)
        );
        let kind = if self.has(Feature::Affinities)
            || may_be_dates
            || is_sum && kinds.contains(&TypeKind::Any)
        {
            TypeKind::Any
        } else if kinds == [TypeKind::Integer; 2] {
            TypeKind::Integer
        } else {
            TypeKind::Decimal
        };
        BoundValue::computed(
            self.call(function, operands.map(|operand| operand.expr)),
            kind,
        )
    }

    fn float_arithmetic(
        &mut self,
        function: SqlFunction,
        operands: &[BoundValue; 2],
    ) -> BoundValue {
        let doubles = operands
            .each_ref()
            .map(|operand| self.as_double(operand).expr);
        let result = self.call(function, doubles);
        let are_single = operands
            .iter()
            .all(|operand| operand.of.column_type.is_single_precision());
        if are_single && self.has(Feature::SingleFloats) {
            self.within(result, column_type("real", self.dialect()))
        } else {
            self.of_type(result, "double precision")
        }
    }

    /// The number, which is an error outside the range of this type.
    pub(super) fn within(&mut self, number: SqlExpr, own: ColumnType) -> BoundValue {
        let cast = SqlFunction::Cast(self.add_type(&own), format!("cast(?1 as {})", own.declared));
        BoundValue::typed(self.call(cast, [number]), ValueType::computed(own))
    }

    /// A row on which the database would overflow breaks its constraint.
    fn checked_arithmetic(
        &mut self,
        function: SqlFunction,
        operands: [BoundValue; 2],
    ) -> BoundValue {
        use TypeKind as K;
        let keeps_fraction = self.has(Feature::FractionalDivision);
        let kinds = operands.each_ref().map(BoundValue::kind);
        let [left, right] = operands.each_ref().map(|operand| operand.expr.clone());
        let are_integers = kinds
            .iter()
            .all(|kind| matches!(kind, K::Integer | K::Boolean));
        if are_integers && !(keeps_fraction && function == SqlFunction::Divide) {
            let own = self.integer_type(&operands.each_ref());
            // The greatest unsigned integers are beyond those that are computed with.
            let left = if own.declared.is_unsigned {
                self.call(SqlFunction::ToExact, [left])
            } else {
                left
            };
            let result = self.call(function, [left, right]);
            return self.within(result, own);
        }
        let is_known = |operand: &BoundValue| {
            let own = &operand.of.column_type;
            own.kind.is_numeric()
                || matches!(own.kind, K::Any | K::Date | K::Timestamp | K::Instant)
                || own.is(BaseType::Interval)
        };
        if !operands.iter().all(is_known) {
            return self.unknown(&refusal("arithmetic on values of these types", &self.text));
        }
        let name = match kinds {
            [K::Date, K::Date] => "integer",
            [K::Date, K::Integer] | [K::Integer, K::Date] => "date",
            [left, right] if left.is_numeric() && right.is_numeric() => "numeric",
            _ => "",
        };
        let result = self.call(function, [left, right]);
        self.of_type(result, name)
    }
}
