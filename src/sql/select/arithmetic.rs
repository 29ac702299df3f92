//! Sums, products and quotients, in the type that the database computes them in.

use super::{Binder, BoundValue, Digits, ValueType};
use crate::base::{Diagnostic, Place};
use crate::ir::{SqlExpr, SqlFunction};
use crate::sql::parse::refusal;
use crate::value::{ColumnType, Feature, Operator, TypeKind};

impl Binder<'_> {
    pub(super) fn negated(
        &mut self,
        mut number: BoundValue,
        place: &Place,
    ) -> Result<BoundValue, Diagnostic> {
        if number.of.column_type.is_single_precision() && !self.has(Feature::SingleFloats) {
            number = self.as_double(&number);
        }
        // A float keeps the sign of its zero.
        if number.is_interval() || number.kind() == TypeKind::Float && self.has_binary_floats() {
            let minus_one = self.number((-1).into(), true);
            let of = ValueType {
                origin: None,
                ..number.of.clone()
            };
            let product = if number.is_interval() {
                self.native("*", "?1 * ?2".into(), vec![number, minus_one], place)?
                    .expr
            } else {
                self.call(
                    SqlFunction::Arithmetic(Operator::Multiply),
                    [number.expr, minus_one.expr],
                )
            };
            return Ok(BoundValue::typed(product, of));
        }
        // The result has the operand's type, but always a sign.
        number.of.column_type.declared.is_unsigned = false;
        let mut zero = self.number(0.into(), true);
        if self.is_constraint && number.kind().is_numeric() {
            zero = BoundValue::typed(
                zero.expr,
                ValueType::computed(number.of.column_type.clone()),
            );
        }
        let digits = number.digits();
        Ok(self
            .arithmetic(
                SqlFunction::Arithmetic(Operator::Subtract),
                [zero, number],
                place,
            )?
            .with_digits(digits))
    }

    /// A value as it goes into arithmetic beside a number.
    pub(super) fn operand(
        &mut self,
        value: &BoundValue,
        place: &Place,
    ) -> Result<BoundValue, Diagnostic> {
        if value.of.column_type.labels.is_some() && self.has(Feature::NumberedLabels) {
            let position = self.as_number(value);
            return Ok(self.as_double(&position).with_digits(Digits::Disputed));
        }
        let value = value.clone();
        if value.kind() != TypeKind::Text || self.is_constraint {
            return Ok(value);
        }
        if value.digits() == Digits::Disputed {
            return Err(
                refusal("arithmetic on a value that was cast to CHAR", place)
                    .with_hint("MariaDB drops its fraction; leave the cast out"),
            );
        }
        if self.has(Feature::TextsAsFloats) {
            let number = self.named_on("<leading_number>", vec![value], place)?;
            return Ok(self.as_double(&number));
        }
        Ok(
            match value
                .text_literal()
                .map(|text| (text.trim().parse(), text.contains('.')))
            {
                Some((Ok(number), has_point)) => self.number(number, !has_point),
                _ => value,
            },
        )
    }

    pub(super) fn arithmetic(
        &mut self,
        function: SqlFunction,
        mut operands: [BoundValue; 2],
        place: &Place,
    ) -> Result<BoundValue, Diagnostic> {
        if self.has(Feature::Affinities) {
            for operand in &operands {
                self.note_number(operand);
            }
            return Ok(BoundValue::computed(
                self.call(function, operands.map(|operand| operand.expr)),
                TypeKind::Any,
            ));
        }
        if !operands
            .iter()
            .any(|operand| operand.is_interval() || self.apparent_kind(operand).is_temporal())
        {
            operands = [
                self.operand(&operands[0], place)?,
                self.operand(&operands[1], place)?,
            ];
        }
        let kinds = operands
            .each_ref()
            .map(|operand| self.apparent_kind(operand));
        if kinds
            .iter()
            .any(|&kind| !kind.is_numeric() && kind != TypeKind::Any)
        {
            return self.other_arithmetic(function, operands, place);
        }
        // Until its rows are read, the column of a file may hold dates.
        let is_sum = matches!(
            function,
            SqlFunction::Arithmetic(Operator::Add | Operator::Subtract)
        );
        if operands
            .iter()
            .all(|operand| operand.kind() != TypeKind::Any || operand.of.origin.is_some())
        {
            for operand in &operands {
                self.note_number(operand);
            }
        }
        if self.meet_as_doubles(&operands.each_ref()) {
            let has_fraction = |own: &BoundValue| matches!(own.digits(), Digits::Fixed(1..));
            // MySQL keeps only as many digits of it as one factor has.
            if self.has(Feature::TextsAsFloats)
                && function == SqlFunction::Arithmetic(Operator::Multiply)
                && operands.iter().all(has_fraction)
            {
                return Err(
                    refusal("the product of a rounded float and a fraction", place)
                        .with_hint("cast the float to DECIMAL"),
                );
            }
            return Ok(self.float_arithmetic(function, &operands));
        }
        if self.is_constraint {
            return Ok(self.checked_arithmetic(function, operands));
        }
        let digits = self.digits_of_result(&function, &operands);
        let keeps_fraction =
            function == SqlFunction::Divide && self.has(Feature::FractionalDivision);
        let are_integers = kinds
            .iter()
            .all(|kind| matches!(kind, TypeKind::Integer | TypeKind::Boolean));
        let [mut left, right] = operands.map(|operand| operand.expr);
        if keeps_fraction && are_integers {
            left = self.call(SqlFunction::ToExact, [left]);
        }
        let kind = if is_sum && kinds.contains(&TypeKind::Any) {
            TypeKind::Any
        } else if are_integers && !keeps_fraction {
            TypeKind::Integer
        } else {
            TypeKind::Decimal
        };
        let result = BoundValue::computed(self.call(function, [left, right]), kind);
        Ok(if kind == TypeKind::Integer {
            result
        } else {
            result.with_digits(digits)
        })
    }

    pub(super) fn digits_of_quotient(&self, dividend: Digits) -> Digits {
        match dividend {
            _ if self.has(Feature::IeeeFloats) => Digits::OfFloat,
            Digits::Disputed => Digits::Disputed,
            Digits::Fixed(digits) if self.has(Feature::FixedScales) => Digits::Fixed(digits + 4),
            _ => Digits::Unknown,
        }
    }

    fn digits_of_result(&self, function: &SqlFunction, operands: &[BoundValue; 2]) -> Digits {
        match (function, operands.each_ref().map(BoundValue::digits)) {
            (SqlFunction::Divide, [dividend, _]) => self.digits_of_quotient(dividend),
            (
                SqlFunction::Arithmetic(Operator::Multiply),
                [Digits::Fixed(left), Digits::Fixed(right)],
            ) if self.has(Feature::FixedScales) => Digits::Fixed(left + right),
            _ => self.widest_digits(&operands.each_ref()),
        }
    }

    /// On dates, times, intervals, and the types that only a server knows.
    fn other_arithmetic(
        &mut self,
        function: SqlFunction,
        mut operands: [BoundValue; 2],
        place: &Place,
    ) -> Result<BoundValue, Diagnostic> {
        let sign = match function {
            SqlFunction::Arithmetic(operator) => operator.to_string(),
            _ => "/".into(),
        };
        // The table has a moment before a time, that before an interval, and a number last.
        let rank = |value: &BoundValue| match self.apparent_kind(value) {
            _ if value.is_interval() => 2,
            TypeKind::Time => 1,
            kind if kind.is_numeric() => 3,
            TypeKind::Any if sign == "*" => 3,
            TypeKind::Text | TypeKind::Any if value.literal.is_some() => 2,
            _ => 0,
        };
        if (sign == "+" || sign == "*")
            && rank(&operands[0]) > rank(&operands[1])
            && operands
                .iter()
                .all(|operand| operand.kind() != TypeKind::Opaque || operand.is_interval())
        {
            operands.swap(0, 1);
        }
        if self.has(Feature::DatesAsDigits)
            && operands[0].kind() == TypeKind::Text
            && operands[0].literal.is_none()
        {
            return Err(refusal("arithmetic on a text that holds a date", place)
                .with_hint("cast it to DATE or DATETIME"));
        }
        self.native(&sign, format!("?1 {sign} ?2"), operands.into(), place)
    }

    fn float_arithmetic(
        &mut self,
        function: SqlFunction,
        operands: &[BoundValue; 2],
    ) -> BoundValue {
        let are_single = self.meet_as_singles(&operands.each_ref());
        let doubles = operands
            .each_ref()
            .map(|operand| self.as_float(operand, are_single).expr);
        let result = self.call(function, doubles);
        if are_single {
            self.within(result, self.cast_target("real"))
        } else {
            self.of_type(result, "double precision")
                .with_digits(self.digits_of_floats(&operands.each_ref()))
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
        let result = self.call(function, [left, right]);
        self.of_type(
            result,
            if kinds.contains(&K::Any) {
                ""
            } else {
                "numeric"
            },
        )
    }
}
