//! Values in SQL, and the comparisons and calculations on them that a database makes just as we do.
//!
//! Each function gives none where that is not sure. The rows are then joined in memory.

use super::statement::StatementBuilder;
use crate::formats::{Digits, RemoteColumn, RemoteTable, ValueClass};
use crate::ir::Comparison;
use crate::value::{Like, Operator, TypeKind, Value, normalise_temporal};

#[derive(Clone)]
pub(super) enum SqlOperand {
    Typed(String, ValueClass),
    /// It gets its class from what it meets.
    Constant(Value),
}

impl SqlOperand {
    pub fn of_row(table: &RemoteTable, alias: &str) -> Vec<Self> {
        let operand = |column| Self::of_column(column, alias);
        table.columns.iter().map(operand).collect()
    }

    pub fn of_column(column: &RemoteColumn, alias: &str) -> Self {
        Self::Typed(column.of(alias), column.class)
    }

    fn class(&self) -> Option<ValueClass> {
        match self {
            Self::Typed(_, class) => Some(*class),
            Self::Constant(Value::Number(number)) => Some(ValueClass::Exact(Digits::of(number))),
            Self::Constant(Value::Text(_)) => Some(ValueClass::TEXT),
            Self::Constant(_) => None,
        }
    }

    pub fn is_null(&self, is_wanted: bool) -> String {
        match self {
            Self::Typed(sql, _) => format!("{sql} is {}null", if is_wanted { "" } else { "not " }),
            Self::Constant(value) => ((*value == Value::Null) == is_wanted).to_string(),
        }
    }
}

impl StatementBuilder<'_> {
    fn literal(&self, value: &Value, class: ValueClass) -> Option<String> {
        let dialect = self.remote.dialect;
        let cast = |text: &str| {
            Some(format!(
                "cast({} as {})",
                dialect.text(text)?,
                dialect.type_name(class)
            ))
        };
        match (value, class) {
            (Value::Null, _) => Some(format!("cast(null as {})", dialect.type_name(class))),
            (Value::Number(number), ValueClass::Exact(_)) => {
                (Digits::of(number).precision() <= 38).then(|| format!("({number})"))
            }
            // Floats and their shortest decimals are in the same order.
            (Value::Number(number), ValueClass::Of(TypeKind::Float)) => value
                .to_float::<f64>()
                .filter(|float| float.is_finite() && Value::of_float(float) == *value)
                .and_then(|_| cast(&number.to_string())),
            (Value::Number(number), ValueClass::Of(TypeKind::Boolean)) => Some(
                ["false", "true"]
                    .get(usize::try_from(number.as_i64()?).ok()?)?
                    .to_string(),
            ),
            (Value::Text(text), ValueClass::TEXT) => dialect.text(text),
            (Value::Text(text), ValueClass::Of(TypeKind::Uuid)) => {
                let bytes = hex::decode(text.replace('-', "")).ok()?;
                (crate::table::uuid_text(&bytes)? == *text).then(|| cast(text))?
            }
            (Value::Text(text), ValueClass::Of(kind)) if kind.is_temporal() => {
                let has_nanoseconds = text
                    .split_once('.')
                    .is_some_and(|(_, fraction)| fraction.trim_end_matches("+00").len() > 6);
                (!has_nanoseconds && normalise_temporal(text, kind, None).ok()? == *text)
                    .then(|| cast(text))?
            }
            _ => None,
        }
    }

    /// The operands as values of one class.
    pub fn unified(&self, operands: &[SqlOperand]) -> Option<(Vec<String>, ValueClass)> {
        let is_typed = |operand: &&SqlOperand| matches!(operand, SqlOperand::Typed(..));
        let mut typed_first = operands.iter().filter(is_typed).chain(operands);
        let class = typed_first.find_map(SqlOperand::class);
        let mut class = class.unwrap_or(ValueClass::TEXT);
        for operand in operands {
            class = match (class, operand.class()) {
                (ValueClass::Exact(digits), Some(ValueClass::Exact(other))) => {
                    ValueClass::Exact(digits.with(other))
                }
                (_, Some(other)) if other != class && is_typed(&operand) => return None,
                _ => class,
            };
        }
        if let ValueClass::Exact(digits) = class {
            self.remote.dialect.exact_type(digits)?;
        }
        let sql = |operand: &SqlOperand| match operand {
            SqlOperand::Typed(sql, _) => Some(sql.clone()),
            SqlOperand::Constant(value) => self.literal(value, class),
        };
        Some((operands.iter().map(sql).collect::<Option<_>>()?, class))
    }

    pub fn comparison(&self, comparison: Comparison, sides: [SqlOperand; 2]) -> Option<String> {
        let (sides, class) = self.unified(&sides)?;
        let order = if comparison.is_order() && class == ValueClass::TEXT {
            self.remote.dialect.bytewise()
        } else {
            ""
        };
        let sign = if comparison == Comparison::NotEqual {
            "<>".into()
        } else {
            comparison.to_string()
        };
        Some(format!("{}{order} {sign} {}", sides[0], sides[1]))
    }

    pub fn equality(&self, sides: [SqlOperand; 2], counts_null: bool) -> Option<String> {
        let (sides, class) = self.unified(&sides)?;
        Some(self.equal([&sides[0], &sides[1]], class, counts_null))
    }

    /// The operand in a type that is wide enough for a result with these digits.
    pub fn widened(
        &self,
        operand: &SqlOperand,
        result: impl Fn(Digits) -> Digits,
    ) -> Option<(String, Digits)> {
        let (sql, ValueClass::Exact(digits)) = self.unified(std::slice::from_ref(operand))? else {
            return None;
        };
        self.remote.dialect.exact_type(result(digits))?;
        Some((
            format!(
                "cast({} as {})",
                sql[0],
                self.remote.dialect.exact_type(digits)?
            ),
            digits,
        ))
    }

    pub fn arithmetic(&self, operator: Operator, sides: [SqlOperand; 2]) -> Option<SqlOperand> {
        let [(left, own), (right, other)] = [
            self.widened(&sides[0], |same| same)?,
            self.widened(&sides[1], |same| same)?,
        ];
        let mut digits = match operator {
            Operator::Multiply => Digits {
                whole: own.whole + other.whole,
                scale: own.scale + other.scale,
            },
            Operator::Add | Operator::Subtract => own.with(other),
        };
        digits.whole += 1;
        self.remote.dialect.exact_type(digits)?;
        Some(SqlOperand::Typed(
            format!("({left} {operator} {right})"),
            ValueClass::Exact(digits),
        ))
    }

    pub fn like(&self, subject: SqlOperand, pattern: &Like, is_wanted: bool) -> Option<String> {
        let SqlOperand::Typed(subject, ValueClass::TEXT) = subject else {
            return None;
        };
        let pattern = self.remote.dialect.text(&pattern.escaped_pattern()?)?;
        Some(format!(
            "{subject} {}like {pattern} escape '!'",
            if is_wanted { "" } else { "not " }
        ))
    }
}
