//! `CASE`, and the one type of several values that stand in one place.

use itertools::Itertools;
use sqlparser::ast;

use super::functions::type_name;
use super::{Binder, BoundValue, Digits, ValueType};
use crate::base::{Diagnostic, Place};
use crate::ir::{Comparison, SqlExpr, SqlFunction};
use crate::sql::parse::refusal;
use crate::value::{BaseType, ColumnType, Feature, TypeKind, column_type};

/// An expression of more parts is computed once, however often it is used.
const MAX_COPIED: usize = 16;

fn is_small(expression: &SqlExpr) -> bool {
    let mut open = vec![expression];
    for _ in 0..MAX_COPIED {
        let Some(next) = open.pop() else { return true };
        open.extend(next.parts());
    }
    open.is_empty()
}

impl Binder<'_> {
    /// Binds something that uses the values several times. Nested copies would double with each level.
    pub(super) fn sharing(
        &mut self,
        mut values: Vec<BoundValue>,
        bind: impl FnOnce(&mut Self, Vec<BoundValue>) -> Result<BoundValue, Diagnostic>,
    ) -> Result<BoundValue, Diagnostic> {
        let mut shared = Vec::new();
        for value in values.iter_mut().filter(|value| !is_small(&value.expr)) {
            shared.push(std::mem::replace(
                &mut value.expr,
                SqlExpr::Local(shared.len()),
            ));
        }
        let mut result = bind(self, values)?;
        if !shared.is_empty() {
            shared.push(result.expr);
            result.expr = SqlExpr::With(shared);
        }
        Ok(result)
    }

    /// As `sharing`, for a condition.
    pub(super) fn sharing_in_condition(
        &mut self,
        values: Vec<BoundValue>,
        bind: impl FnOnce(&mut Self, Vec<BoundValue>) -> Result<SqlExpr, Diagnostic>,
    ) -> Result<SqlExpr, Diagnostic> {
        Ok(self
            .sharing(values, |binder, values| {
                Ok(BoundValue::computed(
                    bind(binder, values)?,
                    TypeKind::Boolean,
                ))
            })?
            .expr)
    }

    pub(super) fn case(
        &mut self,
        operand: Option<&ast::Expr>,
        branches: &[ast::CaseWhen],
        otherwise: Option<&ast::Expr>,
        place: &Place,
    ) -> Result<BoundValue, Diagnostic> {
        let operand = operand.map(|operand| self.value(operand)).transpose()?;
        self.sharing(Vec::from_iter(operand), |binder, operand| {
            let (mut conditions, mut values) = (Vec::new(), Vec::new());
            for ast::CaseWhen { condition, result } in branches {
                conditions.push(match operand.first() {
                    None => binder.condition(condition)?,
                    Some(operand) => {
                        let other = binder.value(condition)?;
                        binder.compare(
                            operand,
                            Comparison::Equal,
                            &other,
                            &binder.place(condition),
                        )?
                    }
                });
                values.push(binder.value(result)?);
            }
            values.push(match otherwise {
                Some(value) => binder.value(value)?,
                None => BoundValue::computed(binder.null(), TypeKind::Any),
            });
            // For the type, PostgreSQL looks at the value of `ELSE` first.
            if let Some(last) = values
                .last()
                .filter(|last| last.kind() == TypeKind::PaddedText)
                .cloned()
            {
                for value in &mut values {
                    *value = binder.as_padded(value, &last);
                }
            } else if let Some(last) = values
                .last()
                .filter(|last| last.kind() == TypeKind::Text && last.literal.is_none())
            {
                let own = last.of.column_type.declared.clone();
                for value in values
                    .iter_mut()
                    .filter(|value| value.kind() == TypeKind::PaddedText)
                {
                    value.of.column_type.kind = TypeKind::Text;
                    value.of.column_type.declared = own.clone();
                    value.of.type_spelling = None;
                }
            }
            binder.choice(conditions, values, place)
        })
    }

    /// The first value whose condition holds, or else the last.
    pub(super) fn choice(
        &mut self,
        conditions: Vec<SqlExpr>,
        mut values: Vec<BoundValue>,
        place: &Place,
    ) -> Result<BoundValue, Diagnostic> {
        if self.has(Feature::NumberedLabels) {
            values = values
                .into_iter()
                .map(|value| self.without_labels(value))
                .collect();
        }
        let of = self.unify(&mut values, place)?;
        let mut conditions = conditions.into_iter();
        let parts = values
            .into_iter()
            .flat_map(|value| conditions.next().into_iter().chain([value.expr]))
            .collect();
        Ok(BoundValue::typed(
            SqlExpr::Case(parts),
            ValueType {
                affinity: None,
                ..self.without_collation(of)
            },
        ))
    }

    /// A text as a `char` like the other, whose trailing spaces do not count.
    pub(super) fn as_padded(&mut self, value: &BoundValue, other: &BoundValue) -> BoundValue {
        if value.kind() != TypeKind::Text
            || value.literal.is_some()
            || value.of.column_type.is(BaseType::Citext)
        {
            return value.clone();
        }
        let collation = value.of.column_type.collation.clone().or(other
            .of
            .column_type
            .collation
            .clone());
        let padded = self.within(
            value.expr.clone(),
            ColumnType {
                collation,
                ..column_type("bpchar", self.dialect())
            },
        );
        BoundValue::typed(
            padded.expr,
            ValueType {
                collation_spelling: value.of.collation_spelling.clone(),
                is_collated: value.of.is_collated,
                ..padded.of
            },
        )
    }

    /// The digits of the type that holds each of these numbers.
    pub(super) fn widest_digits(&self, numbers: &[&BoundValue]) -> Digits {
        let wider = |left, right| match (left, right) {
            (Digits::Disputed, _) | (_, Digits::Disputed) => Digits::Disputed,
            (Digits::Unknown, _) | (_, Digits::Unknown) => Digits::Unknown,
            (Digits::OfFloat, _) | (_, Digits::OfFloat) => Digits::OfFloat,
            (Digits::Fixed(left), Digits::Fixed(right)) if self.has(Feature::FixedScales) => {
                Digits::Fixed(left.max(right))
            }
            _ => Digits::Own,
        };
        numbers
            .iter()
            .map(|number| number.digits())
            .reduce(wider)
            .unwrap_or_default()
    }

    /// MySQL writes what is made of a rounded float with some fixed digits.
    pub(super) fn digits_of_floats(&self, numbers: &[&BoundValue]) -> Digits {
        let is_rounded = |number: &&BoundValue| {
            number.kind() == TypeKind::Float && number.digits() != Digits::Own
        };
        if numbers
            .iter()
            .any(|number| number.digits() == Digits::Disputed)
        {
            Digits::Disputed
        } else if self.has(Feature::TextsAsFloats) && numbers.iter().any(is_rounded) {
            Digits::Unknown
        } else {
            Digits::Own
        }
    }

    /// Converts the values to their common type, and gives that.
    pub(super) fn unify(
        &mut self,
        values: &mut [BoundValue],
        place: &Place,
    ) -> Result<ValueType, Diagnostic> {
        let null = self.null();
        // Of `char` and other texts, the first decides.
        if let Some(first) = values
            .iter()
            .find(|value| value.expr != null && value.literal.is_none())
            .filter(|first| first.kind() == TypeKind::PaddedText)
            .cloned()
        {
            for value in values.iter_mut() {
                *value = self.as_padded(value, &first);
            }
        }
        let all = values.to_vec();
        let present = Vec::from_iter(all.iter().filter(|value| value.expr != null));
        let typed = Vec::from_iter(
            present
                .iter()
                .copied()
                .filter(|value| value.text_literal().is_none()),
        );
        let first = typed
            .iter()
            .find(|value| value.of.origin.is_some())
            .or(typed.first())
            .or(present.first())
            .map_or(&all[0], |first| first);
        if self.has(Feature::Affinities) || typed.is_empty() {
            let named = all.iter().find(|value| value.of.is_collated);
            return Ok(named.unwrap_or(first).of.clone());
        }
        let unknown = || {
            refusal(
                &format!(
                    "a choice among values of the types {}",
                    present
                        .iter()
                        .map(|value| type_name(value))
                        .unique()
                        .join(" and ")
                ),
                place,
            )
        };
        let (untyped, declared): (Vec<&BoundValue>, Vec<_>) = typed
            .iter()
            .partition(|value| value.kind() == TypeKind::Any);
        let mut common = self.common_type(&declared).filter(|_| !declared.is_empty());
        let has = |kind| {
            untyped
                .iter()
                .any(|value| self.apparent_kind(value) == kind)
        };
        if has(TypeKind::Timestamp)
            && common
                .as_ref()
                .map_or(has(TypeKind::Date), |own| own.kind == TypeKind::Date)
        {
            common = Some(column_type("timestamp", self.dialect()));
        }
        // MySQL makes texts of all values that stand beside a text.
        let has_text = present.iter().any(|value| value.kind() == TypeKind::Text);
        if self.has(Feature::TextsAsFloats)
            && has_text
            && common.as_ref().is_none_or(|own| {
                let keeps_its_type = self.is_constraint && own.kind.is_temporal();
                !keeps_its_type && !matches!(own.kind, TypeKind::Text | TypeKind::Blob)
            })
        {
            for value in values.iter_mut() {
                *value = self.as_text(value, place)?;
                if value.kind() != TypeKind::Text {
                    *value = self.cast(value.clone(), "char", place)?;
                }
            }
            return Ok(self.derived_text(&all));
        }
        // The cells of a file stay as they are, unless they meet moments.
        if !untyped.is_empty()
            && !common
                .as_ref()
                .is_some_and(|own| own.kind.is_temporal() && own.kind != TypeKind::Time)
        {
            for value in values
                .iter_mut()
                .filter(|value| value.of.column_type.is_single_precision())
            {
                *value = self.as_double(value);
            }
            let digits = self.widest_digits(&typed);
            return Ok(ValueType {
                digits,
                ..untyped
                    .iter()
                    .find(|value| value.of.origin.is_some())
                    .unwrap_or(&untyped[0])
                    .of
                    .clone()
            });
        }
        let common = common.ok_or_else(unknown)?;
        // MariaDB chooses these as decimals, and allows `yearweek` five digits in one.
        let is_too_narrow = |value: &&BoundValue| {
            value.kind() == TypeKind::Integer && value.digits() == Digits::Disputed
        };
        if (common.kind == TypeKind::Decimal || common.declared.is_unsigned)
            && typed.iter().any(is_too_narrow)
        {
            return Err(refusal(
                "a choice between YEARWEEK and a decimal or an unsigned number",
                place,
            )
            .with_hint("cast it to SIGNED"));
        }
        let are_alike = untyped.is_empty()
            && typed
                .iter()
                .all(|value| value.of.column_type == first.of.column_type);
        let mut of = if are_alike {
            first.of.clone()
        } else if matches!(common.kind, TypeKind::Text | TypeKind::PaddedText) {
            let mut of = self.derived_text(&all);
            let collation = std::mem::replace(&mut of.column_type, common).collation;
            if of.column_type.kind == TypeKind::PaddedText {
                of.column_type.collation = collation;
            }
            of
        } else {
            ValueType::computed(common)
        };
        for value in values.iter_mut().filter(|value| value.expr != null) {
            value.expr = self.converted(value, &of, place)?;
        }
        if of.column_type.kind == TypeKind::Integer && typed.iter().any(is_too_narrow) {
            of.digits = Digits::Disputed;
        }
        if of.column_type.kind == TypeKind::Float {
            of.digits = self.digits_of_floats(&typed);
        }
        if of.column_type.kind == TypeKind::Decimal {
            of.digits = if typed.len() < present.len() {
                Digits::Unknown
            } else {
                self.widest_digits(&typed)
            };
        }
        if of.column_type.kind == TypeKind::PaddedText
            && (!are_alike || typed.len() < present.len())
        {
            let column_type = ColumnType {
                collation: of.column_type.collation,
                ..column_type("bpchar", self.dialect())
            };
            of = ValueType {
                is_collated: of.is_collated,
                collation_spelling: of.collation_spelling,
                ..ValueType::computed(column_type)
            };
        }
        Ok(of)
    }

    fn converted(
        &mut self,
        value: &BoundValue,
        to: &ValueType,
        place: &Place,
    ) -> Result<SqlExpr, Diagnostic> {
        let target = &to.column_type;
        let mut value = value.clone();
        if value.text_literal().is_some() && target.is(BaseType::Interval) {
            return Ok(self.cast(value, "interval", place)?.expr);
        }
        if value.text_literal().is_some() {
            value = BoundValue::computed(
                self.adapted(&value, to, place)?,
                if target.kind.is_numeric() {
                    TypeKind::Integer
                } else {
                    TypeKind::Any
                },
            );
        }
        Ok(match target.kind {
            TypeKind::Float
                if target.is_single_precision() && !value.of.column_type.is_single_precision() =>
            {
                self.within(value.expr, target.clone()).expr
            }
            TypeKind::Float if !target.is_single_precision() => self.as_double(&value).expr,
            TypeKind::Decimal if value.kind() != TypeKind::Decimal => {
                self.call(SqlFunction::ToExact, [value.expr])
            }
            TypeKind::Date | TypeKind::Timestamp | TypeKind::Instant
                if value.kind() != target.kind =>
            {
                let name = match target.kind {
                    TypeKind::Date => "date",
                    TypeKind::Instant => "timestamptz",
                    _ => "timestamp",
                };
                self.within(value.expr, column_type(name, self.dialect()))
                    .expr
            }
            _ => value.expr,
        })
    }
}
