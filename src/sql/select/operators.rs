//! Operators and casts.

use sqlparser::ast;
use sqlparser::ast::{BinaryOperator, UnaryOperator};

use super::types::is_known_cast;
use super::{Binder, BoundValue, ValueType};
use crate::base::Diagnostic;
use crate::ir::{SqlExpr, SqlFunction};
use crate::sql::parse::refusal;
use crate::value::{BaseType, Feature, Operator, SqlType, TypeKind, Value};

impl Binder<'_> {
    /// Any expression that computes a value from others.
    pub(super) fn operation(&mut self, expression: &ast::Expr) -> Result<BoundValue, Diagnostic> {
        use BinaryOperator as B;
        use ast::Expr as E;
        let place = self.place(expression);
        match expression {
            E::Function(call) => self.function(call),
            E::BinaryOp {
                left,
                op: op @ (B::Plus | B::Minus | B::Multiply | B::Divide),
                right,
            } => {
                let function = match op {
                    B::Plus => SqlFunction::Arithmetic(Operator::Add),
                    B::Minus => SqlFunction::Arithmetic(Operator::Subtract),
                    B::Multiply => SqlFunction::Arithmetic(Operator::Multiply),
                    _ => SqlFunction::Divide,
                };
                let operands = [self.value(left)?, self.value(right)?];
                Ok(self.arithmetic(function, operands))
            }
            E::BinaryOp {
                op: B::StringConcat,
                ..
            } if self.has(Feature::AmbiguousBars) => Err(refusal(
                "`||` in MySQL, where a setting decides what it means,",
                &place,
            )
            .with_hint("write CONCAT or OR")),
            E::BinaryOp {
                left,
                op: B::MyIntegerDivide | B::DuckIntegerDivide,
                right,
            } => self.named("div", &[left, right], &place),
            E::BinaryOp { left, op, right } => self.operator(left, &op.to_string(), right),
            E::UnaryOp {
                op: UnaryOperator::BitwiseNot,
                expr,
            } => {
                let value = self.value(expr)?;
                self.native("~", "~ ?1".into(), vec![value], &place)
            }
            E::Cast {
                expr,
                data_type,
                format: None,
                kind: ast::CastKind::Cast | ast::CastKind::DoubleColon,
            } => {
                let value = self.value(expr)?;
                Ok(self.cast(value, &data_type.to_string()))
            }
            E::TypedString(typed) => {
                let text = self.literal(&typed.value)?;
                // SQLite has no such literal, and holds a date as its text.
                Ok(if self.has(Feature::Affinities) {
                    text
                } else {
                    self.cast(text, &typed.data_type.to_string())
                })
            }
            E::Interval(ast::Interval {
                value,
                leading_field,
                last_field: None,
                ..
            }) => {
                let mut arguments = vec![self.value(value)?];
                if let Some(unit) = leading_field {
                    arguments.push(self.text_literal(&unit.to_string()));
                }
                self.native(
                    "interval",
                    format!(
                        "({})::interval",
                        if arguments.len() == 1 {
                            "?1"
                        } else {
                            "?1 || ' ' || ?2"
                        }
                    ),
                    arguments,
                    &place,
                )
            }
            E::Extract { field, expr, .. } => {
                let arguments = vec![
                    self.text_literal(field.to_string().trim_matches('\'')),
                    self.value(expr)?,
                ];
                self.native(
                    "extract",
                    "pg_catalog.extract(?1, ?2)".into(),
                    arguments,
                    &place,
                )
            }
            E::AtTimeZone {
                timestamp,
                time_zone,
            } => self.named("timezone", &[time_zone, timestamp], &place),
            E::Ceil {
                expr,
                field: ast::CeilFloorKind::DateTimeField(ast::DateTimeField::NoDateTime),
            } => self.named("ceil", &[expr], &place),
            E::Floor {
                expr,
                field: ast::CeilFloorKind::DateTimeField(ast::DateTimeField::NoDateTime),
            } => self.named("floor", &[expr], &place),
            E::Position { expr, r#in } => self.named(
                if self.has(Feature::LinkedFunctions) {
                    "instr"
                } else {
                    "strpos"
                },
                &[r#in, expr],
                &place,
            ),
            E::Substring {
                expr,
                substring_from,
                substring_for,
                ..
            } => {
                let first = E::value(ast::Value::Number("1".into(), false));
                let arguments: Vec<&E> = [expr, substring_from.as_deref().unwrap_or(&first)]
                    .into_iter()
                    .chain(substring_for.as_deref())
                    .collect();
                self.named("substring", &arguments, &place)
            }
            E::Trim {
                trim_where,
                trim_what,
                expr,
                trim_characters,
            } => {
                let name = match trim_where {
                    Some(ast::TrimWhereField::Leading) => "ltrim",
                    Some(ast::TrimWhereField::Trailing) => "rtrim",
                    _ => "trim",
                };
                let mut arguments = vec![&**expr];
                arguments.extend(trim_what.as_deref());
                arguments.extend(trim_characters.iter().flatten());
                self.named(name, &arguments, &place)
            }
            _ => {
                let text = expression.to_string();
                Err(refusal(
                    &format!("the expression `{}`", &text[..text.floor_char_boundary(80)]),
                    &place,
                ))
            }
        }
    }

    pub(super) fn operator(
        &mut self,
        left: &ast::Expr,
        sign: &str,
        right: &ast::Expr,
    ) -> Result<BoundValue, Diagnostic> {
        let mut operands = vec![self.value(left)?, self.value(right)?];
        if sign == "&&" && self.query.server.is_none() {
            let is_range = |own: &&SqlType| matches!(own.base, BaseType::Range(_));
            let mut types = operands
                .iter()
                .map(|operand| &operand.of.column_type.declared);
            let range_type = types
                .find(is_range)
                .ok_or_else(|| self.refuse("the operator `&&`", left))?;
            let range_type = range_type.to_string();
            operands.push(self.text_literal(&range_type));
        }
        self.native(sign, format!("?1 {sign} ?2"), operands, &self.place(left))
    }

    pub(super) fn cast(&mut self, mut value: BoundValue, type_name: &str) -> BoundValue {
        let mut target = self.type_named(type_name);
        if self.is_constraint && !self.has(Feature::Affinities) && !is_known_cast(&value, &target) {
            let what = format!(
                "CAST from {} to {}",
                value.of.column_type.declared, target.declared
            );
            return self.unknown(&refusal(&what, &self.text));
        }
        if target.kind.is_numeric() && value.kind() == TypeKind::Any {
            self.note_number(&value);
        }
        let source = value.of.column_type.clone();
        if source.is_single_precision() && target.is(BaseType::Double) {
            value = self.as_double(&value);
        }
        let argument = if target.kind == TypeKind::Text {
            self.as_text(&value)
        } else {
            value.expr.clone()
        };
        // A value of a type that is held as its text needs no server to be read.
        let is_read_as_it_is = target.kind == TypeKind::Opaque
            && self.query.server.is_none()
            && (source.declared == target.declared
                || matches!(value.literal, Some(Value::Text(_))) && !target.is(BaseType::Interval));
        let keeps_its_type = target.kind.is_temporal()
            && !self.has(Feature::Affinities)
            && source.dialect == target.dialect
            && source.declared == target.declared;
        let result = if is_read_as_it_is || keeps_its_type {
            argument
        } else if self.has(Feature::Affinities) && target.declared.has_real_affinity {
            self.call(SqlFunction::ToFloat, [argument])
        } else {
            let call = self.with_types(
                format!("cast(?1 as {type_name})"),
                std::slice::from_ref(&value),
            );
            let function = SqlFunction::Cast(self.add_type(&target), call);
            self.call(function, [argument])
        };
        // MySQL gives the result the collation of the connection.
        let is_text = matches!(target.kind, TypeKind::Text | TypeKind::PaddedText);
        let loses_collation =
            source.is(BaseType::Citext) || self.is_constraint && self.has(Feature::CollatedTexts);
        if self.has(Feature::ColumnCollations) || is_text && !loses_collation {
            target.collation = target.collation.or(source.collation);
        }
        let of = ValueType {
            affinity: Some(target.declared.affinity),
            origin: None,
            is_collated: value.of.is_collated,
            type_spelling: Some(type_name.into()),
            collation_spelling: if is_text {
                value.of.collation_spelling
            } else {
                None
            },
            column_type: target,
        };
        BoundValue::typed(result, of)
    }

    /// A truth value is held as 1 or 0, and is a word in a text.
    pub(super) fn as_text(&mut self, value: &BoundValue) -> SqlExpr {
        if value.kind() != TypeKind::Boolean || self.has(Feature::IntegerTruths) {
            return value.expr.clone();
        }
        SqlExpr::Case(vec![
            value.expr.clone(),
            self.text_literal("true").expr,
            self.not(value.expr.clone()),
            self.text_literal("false").expr,
            self.null(),
        ])
    }
}
