//! Numbers, texts and other literals.

use sqlparser::ast;

use super::{Binder, BoundValue, Digits, ValueType};
use crate::base::Diagnostic;
use crate::ir::SqlFunction;
use crate::value::{Feature, Number, TypeKind, Value, column_type, has_idle_zero};

impl Binder<'_> {
    pub(super) fn number(&mut self, number: Number, is_integer: bool) -> BoundValue {
        let kind = if is_integer {
            TypeKind::Integer
        } else if self.has(Feature::Affinities) {
            TypeKind::Float
        } else {
            TypeKind::Decimal
        };
        let value = Value::Number(number);
        BoundValue {
            literal: Some(value.clone()),
            ..BoundValue::computed(self.constant(value, kind), kind)
        }
    }

    pub(super) fn text_literal(&mut self, text: &str) -> BoundValue {
        BoundValue {
            literal: Some(text.into()),
            ..BoundValue::typed(
                self.constant(text.into(), TypeKind::Text),
                ValueType::computed(self.plain_text()),
            )
        }
    }

    pub(super) fn literal(
        &mut self,
        literal: &ast::ValueWithSpan,
    ) -> Result<BoundValue, Diagnostic> {
        use ast::Value as V;
        Ok(match &literal.value {
            V::Null => BoundValue::computed(self.null(), TypeKind::Any),
            V::Boolean(truth) => {
                BoundValue::computed(self.integer((*truth).into()), TypeKind::Boolean)
            }
            V::Number(digits, false) if let Ok(number) = digits.parse::<Number>() => {
                let mut value = self.number(number, digits.parse::<i64>().is_ok());
                if self.has(Feature::FixedScales) && digits.contains(['e', 'E']) {
                    return Ok(self.as_double(&value));
                }
                if self.has(Feature::FixedScales) && value.kind() == TypeKind::Decimal {
                    value.of.digits = Digits::Fixed(
                        digits
                            .split_once('.')
                            .map_or(0, |(_, fraction)| fraction.len() as i64),
                    );
                }
                // The cast keeps the zeros of `1.50`, which show in a text that is made of it.
                if value.kind() == TypeKind::Decimal
                    && has_idle_zero(digits)
                    && !digits.contains(['e', 'E'])
                {
                    let target = self.add_type(&column_type(
                        &format!(
                            "numeric(65, {})",
                            digits.rsplit('.').next().map_or(0, str::len)
                        ),
                        self.dialect(),
                    ));
                    value.expr = self.call(SqlFunction::Cast(target, "?1".into()), [value.expr]);
                }
                value
            }
            V::HexStringLiteral(digits)
                if self.place(literal).text().starts_with('0')
                    && let Ok(integer) = u64::from_str_radix(digits, 16)
                    && self.has(Feature::HexIntegers) =>
            {
                self.number((integer as i64).into(), true)
            }
            V::HexStringLiteral(digits) if let Ok(bytes) = hex::decode(digits) => {
                BoundValue::computed(
                    self.constant(Value::Blob(bytes), TypeKind::Blob),
                    TypeKind::Blob,
                )
            }
            V::SingleQuotedByteStringLiteral(bits)
                if self.has(Feature::BitIntegers)
                    && let Ok(integer) = i64::from_str_radix(bits, 2) =>
            {
                self.number(integer.into(), true)
            }
            V::SingleQuotedString(text)
            | V::NationalStringLiteral(text)
            | V::EscapedStringLiteral(text)
            | V::DoubleQuotedString(text) => self.text_literal(text),
            V::DollarQuotedString(quoted) => self.text_literal(&quoted.value),
            _ => return Err(self.refuse(&format!("the literal {literal}"), literal)),
        })
    }
}
