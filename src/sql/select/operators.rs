//! Operators and casts.

use sqlparser::ast;
use sqlparser::ast::{BinaryOperator, UnaryOperator};

use super::lists::List;
use super::{Binder, BoundValue};
use crate::base::{Diagnostic, Place};
use crate::ir::SqlFunction;
use crate::sql::parse::refusal;
use crate::value::{BaseType, Feature, Operator, SqlType, TypeKind};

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
                self.arithmetic(function, operands, &place)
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
                op: B::MyIntegerDivide,
                right,
            } => self.named("div", &[left, right], &place),
            E::CompoundFieldAccess { root, access_chain }
                if let [ast::AccessExpr::Subscript(subscript)] = &access_chain[..]
                    && self.has(Feature::FriendlySyntax) =>
            {
                self.subscript(root, subscript, &place)
            }
            E::Overlay {
                expr,
                overlay_what,
                overlay_from,
                overlay_for,
            } => {
                let arguments = Vec::from_iter(
                    [&**expr, overlay_what, overlay_from]
                        .into_iter()
                        .chain(overlay_for.as_deref()),
                );
                self.named("overlay", &arguments, &place)
            }
            E::Convert {
                is_try: false,
                expr,
                data_type: Some(data_type),
                charset: None,
                ..
            } => {
                let value = self.value(expr)?;
                self.cast(value, &data_type.to_string(), &place)
            }
            E::BinaryOp {
                left,
                op: B::BitwiseXor,
                right,
            } if self.has(Feature::BitIntegers) => self.named("xor", &[left, right], &place),
            E::Cast {
                expr,
                data_type,
                format: None,
                kind: ast::CastKind::TryCast,
            } => {
                let value = self.value(expr)?;
                self.try_cast(value, &data_type.to_string(), &place)
            }
            E::Array(array) if self.query.server.is_some() => {
                let items = array
                    .elem
                    .iter()
                    .map(|item| self.value(item))
                    .collect::<Result<Vec<_>, _>>()?;
                let list =
                    Vec::from_iter((1..=items.len()).map(|number| format!("?{number}"))).join(", ");
                self.native("array", format!("array[{list}]"), items, &place)
            }
            E::CompoundFieldAccess { root, access_chain }
                if let [ast::AccessExpr::Subscript(ast::Subscript::Index { index })] =
                    &access_chain[..]
                    && self.query.server.is_some() =>
            {
                let operands = vec![self.value(root)?, self.value(index)?];
                self.native("[]", "?1[?2]".into(), operands, &place)
            }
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
                self.cast(value, &data_type.to_string(), &place)
            }
            E::TypedString(typed) => {
                let text = self.literal(&typed.value)?;
                // SQLite has no such literal, and holds a date as its text.
                if self.has(Feature::Affinities) {
                    Ok(text)
                } else {
                    self.cast(text, &typed.data_type.to_string(), &place)
                }
            }
            E::Interval(ast::Interval {
                value,
                leading_field,
                last_field: None,
                ..
            }) => {
                let count = self.value(value)?;
                match leading_field {
                    _ if self.has(Feature::LinkedFunctions) => {
                        Err(refusal("INTERVAL in SQLite", &place))
                    }
                    Some(unit) => self.interval(count, &unit.to_string(), &place),
                    None => self.cast(count, "interval", &place),
                }
            }
            E::Extract {
                field: ast::DateTimeField::Epoch,
                expr,
                ..
            } if self.has(Feature::IeeeFloats) => self.named("epoch", &[expr], &place),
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
            E::Position { expr, r#in } if self.has(Feature::LinkedFunctions) => {
                self.named("instr", &[r#in, expr], &place)
            }
            E::Position { expr, r#in } => {
                let operands = vec![self.value(r#in)?, self.value(expr)?];
                self.native("strpos", "position(?2 in ?1)".into(), operands, &place)
            }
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
            return self.named_on("<overlap>", operands, &self.place(left));
        }
        self.native(sign, format!("?1 {sign} ?2"), operands, &self.place(left))
    }

    /// `text[2:4]`, and an item of a text that is split.
    fn subscript(
        &mut self,
        subject: &ast::Expr,
        subscript: &ast::Subscript,
        place: &Place,
    ) -> Result<BoundValue, Diagnostic> {
        let number = |digits: &str| ast::Expr::value(ast::Value::Number(digits.into(), false));
        match (subscript, List::of(subject)) {
            (ast::Subscript::Index { index }, Some(List::Split([text, separator]))) => {
                self.named("<part>", &[text, separator, index], place)
            }
            (
                ast::Subscript::Slice {
                    lower_bound,
                    upper_bound,
                    stride: None,
                },
                None,
            ) => {
                let value = self.value(subject)?;
                if value.kind() == TypeKind::Opaque {
                    return Err(refusal("a part of a list", place));
                }
                let bounds = [
                    self.value(lower_bound.as_ref().unwrap_or(&number("1")))?,
                    self.value(upper_bound.as_ref().unwrap_or(&number("-1")))?,
                ];
                self.named_on(
                    "<slice>",
                    [value].into_iter().chain(bounds).collect(),
                    place,
                )
            }
            (ast::Subscript::Index { index }, None) => self.subscript(
                subject,
                &ast::Subscript::Slice {
                    lower_bound: Some(index.clone()),
                    upper_bound: Some(index.clone()),
                    stride: None,
                },
                place,
            ),
            _ => Err(refusal("this part of a list", place)),
        }
    }
}
