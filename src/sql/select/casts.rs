//! `CAST`, and the literals that name their type.

use super::types::is_known_cast;
use super::{Binder, BoundValue, Digits, ValueType};
use crate::base::{Diagnostic, Place};
use crate::ir::SqlFunction;
use crate::sql::parse::refusal;
use crate::sql::scalar::Interval;
use crate::value::{BaseType, Capacity, ColumnType, Feature, TypeKind, column_type};

impl Binder<'_> {
    /// A cast has some types of its own.
    pub(super) fn cast_target(&self, name: &str) -> ColumnType {
        let own = self.type_named(name);
        let integers = |bits| {
            Some(Capacity::Integers {
                bits,
                is_signed: true,
            })
        };
        let capacity = match own.declared.base {
            BaseType::Signed if self.has(Feature::WideIntegers) => {
                return column_type("bigint", self.dialect());
            }
            BaseType::Unsigned if self.has(Feature::WideIntegers) => {
                return column_type("bigint unsigned", self.dialect());
            }
            _ if !self.has(Feature::IeeeFloats) => return own,
            BaseType::Decimal if own.declared.modifiers.is_empty() => {
                return column_type("decimal(18, 3)", self.dialect());
            }
            BaseType::Real | BaseType::Float4 | BaseType::Float
                if own.declared.modifiers.is_empty() =>
            {
                Some(Capacity::SinglePrecision)
            }
            BaseType::TinyInt => integers(8),
            BaseType::SmallInt => integers(16),
            BaseType::Int => integers(32),
            _ => None,
        };
        ColumnType { capacity, ..own }
    }

    pub(super) fn cast(
        &mut self,
        value: BoundValue,
        type_name: &str,
        place: &Place,
    ) -> Result<BoundValue, Diagnostic> {
        self.cast_to(value, self.cast_target(type_name), type_name, place)
    }

    pub(super) fn try_cast(
        &mut self,
        value: BoundValue,
        type_name: &str,
        place: &Place,
    ) -> Result<BoundValue, Diagnostic> {
        if !self.has(Feature::IeeeFloats) {
            return Err(refusal("TRY_CAST in this dialect", place));
        }
        let mut target = self.cast_target(type_name);
        if target.kind == TypeKind::Text {
            return self.cast(value, type_name, place);
        }
        let source = self.cast_source(value, &mut target, place)?;
        let function = SqlFunction::TryCast(self.add_type(&target));
        Ok(BoundValue::typed(
            self.call(function, [source.expr]),
            ValueType::computed(ColumnType {
                has_bare_cells: false,
                ..target
            }),
        ))
    }

    /// The value as the cast gets it.
    fn cast_source(
        &mut self,
        mut value: BoundValue,
        target: &mut ColumnType,
        place: &Place,
    ) -> Result<BoundValue, Diagnostic> {
        if self.has(Feature::Affinities) {
            return Ok(value);
        }
        if matches!(target.kind, TypeKind::Text | TypeKind::PaddedText) {
            return self.as_text(&value, place);
        }
        if !target.kind.is_numeric() {
            return Ok(value);
        }
        value = self.as_number(&value);
        let is_single = value.of.column_type.is_single_precision();
        target.has_bare_cells = value.digits() == Digits::Own
            && matches!(value.kind(), TypeKind::Any | TypeKind::Decimal)
            && target.kind == TypeKind::Integer
            && self.has(Feature::IeeeFloats);
        if value.kind() == TypeKind::Text && self.has(Feature::TextsAsFloats) && !self.is_constraint
        {
            return self.named_on(
                if target.kind == TypeKind::Integer {
                    "<leading_integer>"
                } else {
                    "<leading_number>"
                },
                vec![value],
                place,
            );
        } else if is_single && target.kind == TypeKind::Decimal && self.has(Feature::FreeScale) {
            return self.named_on("<six_digits>", vec![value], place);
        } else if is_single && !target.is_single_precision()
            || value.digits() == Digits::OfFloat && target.kind == TypeKind::Integer
        {
            return Ok(self.as_double(&value));
        }
        Ok(value)
    }

    pub(super) fn cast_to(
        &mut self,
        given: BoundValue,
        mut target: ColumnType,
        type_name: &str,
        place: &Place,
    ) -> Result<BoundValue, Diagnostic> {
        let source = given.of.column_type.clone();
        if self.is_constraint && !self.has(Feature::Affinities) && !is_known_cast(&given, &target) {
            return Ok(self.unknown(&refusal(
                &format!("CAST from {} to {}", source.declared, target.declared),
                &self.text,
            )));
        }
        if target.kind.is_numeric() && given.kind() == TypeKind::Any {
            self.note_number(&given);
        }
        let value = self.cast_source(given.clone(), &mut target, place)?;
        // A value of a type that is held as its text needs no server to be read.
        let is_read_as_it_is = target.kind == TypeKind::Opaque
            && self.query.server.is_none()
            && (source.declared == target.declared
                || value.text_literal().is_some()
                    && !target.is(BaseType::Interval)
                    && (self.is_constraint
                        || target.labels.is_some()
                        || !self.has(Feature::RichTypes)
                        || target.is(BaseType::Json)));
        let keeps_its_type = target.kind.is_temporal()
            && !self.has(Feature::Affinities)
            && source.dialect == target.dialect
            && source.declared == target.declared;
        let call = self.with_types(
            format!("cast(?1 as {type_name})"),
            std::slice::from_ref(&value),
        );
        let result = if is_read_as_it_is || keeps_its_type {
            value.expr
        } else if self.has(Feature::Affinities) && target.declared.has_real_affinity {
            self.call(SqlFunction::ToFloat, [value.expr])
        } else if source.kind == TypeKind::Opaque
            && self.query.server.is_some()
            && !given.is_interval()
        {
            self.call(SqlFunction::Named("cast".into(), call), [value.expr])
        } else if source.kind == TypeKind::Opaque
            && self.has(Feature::RichTypes)
            && !self.is_constraint
            && !given.is_interval()
            && source.labels.is_none()
            && (target.kind != TypeKind::Text || source.declared.spelling() == "inet")
        {
            return Err(refusal(
                &format!("CAST from {} to {}", source.declared, target.declared),
                place,
            ));
        } else {
            let function = SqlFunction::Cast(self.add_type(&target), call);
            self.call(function, [value.expr])
        };
        target.has_bare_cells = false;
        let is_text = matches!(target.kind, TypeKind::Text | TypeKind::PaddedText);
        if self.has(Feature::CollatedTexts) && is_text {
            // MySQL gives the result the collation of the connection.
            target.collation = target
                .collation
                .or(self.plain_text().collation.filter(|_| !self.is_constraint));
        } else if self.has(Feature::ColumnCollations) || is_text && !source.is(BaseType::Citext) {
            target.collation = target.collation.or(source.collation);
        }
        let of = ValueType {
            affinity: Some(target.declared.affinity),
            origin: None,
            is_selected: given.of.is_selected,
            is_collated: given.of.is_collated,
            type_spelling: Some(type_name.into()),
            digits: if target.has_free_scale() && given.digits() == Digits::Unknown {
                Digits::Unknown
            } else if is_text && self.has(Feature::TextsAsFloats) {
                Digits::Disputed
            } else {
                Digits::Own
            },
            collation_spelling: given.of.collation_spelling.filter(|_| is_text),
            column_type: target,
        };
        Ok(BoundValue::typed(result, of))
    }

    /// `INTERVAL count unit`.
    pub(super) fn interval(
        &mut self,
        count: BoundValue,
        unit: &str,
        place: &Place,
    ) -> Result<BoundValue, Diagnostic> {
        let length = Interval::of_unit(unit)
            .ok_or_else(|| refusal(&format!("an interval in the unit {unit}"), place))?;
        // In a text, PostgreSQL takes the unit for the least field to keep.
        if self.has(Feature::RichTypes)
            && count
                .text_literal()
                .is_some_and(|text| text.trim().parse::<f64>().is_err())
        {
            return self.cast(count, &format!("interval {unit}"), place);
        }
        let arguments = vec![count, self.text_literal(unit)];
        let interval = self.named_on("<interval>", arguments, place)?;
        Ok(
            if length.microseconds == 0 && self.has(Feature::DatesAsDigits) {
                self.of_type(interval.expr, "interval day")
            } else {
                interval
            },
        )
    }
}
