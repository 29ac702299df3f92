//! Evaluates an expression on one row as PostgreSQL or MySQL would, where the server is not at hand.
//!
//! It has the common operators and functions. For any other, and for a value on which servers
//! differ, the result is unknown. An unknown part need not make the whole unknown: `a is null or
//! f(a)` is true of a row whose `a` is null.

mod arithmetic;
mod cast;
mod compare;
mod conditions;
mod functions;
mod ranges;
mod texts;

use std::rc::Rc;

use sqlparser::ast;
use sqlparser::ast::{BinaryOperator, UnaryOperator};

use self::arithmetic::{Arithmetic, arithmetic, negated};
use self::cast::{cast, exact_type};
use self::texts::concatenation;
use super::parse::parse;
use super::schema::{ColumnDefinition, KeyPart, SqlSchema, TableDefinition};
use super::types::column_type;
use crate::ir::{ColumnType, Place, SqlDialect, Value, same_name};

pub(crate) use self::cast::convert;
pub(crate) use self::ranges::{RangeEnd, range_ends};
pub(crate) use self::texts::is_portable_regex;

/// Why an expression has no value on a row.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum NoValue {
    /// The database would stop with an error, and so reject the row.
    Rejected,
    /// What the database would do is not known, for this reason.
    Unknown(Rc<str>),
}

pub(crate) type Outcome<T = Value> = Result<T, NoValue>;

fn unknown<T>(what: &str) -> Outcome<T> {
    Err(NoValue::Unknown(
        format!("only the server knows {what}").into(),
    ))
}

/// A dump does not say in which locale its database runs, so both kinds are tried.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Locale {
    /// Texts order bytewise, and only ASCII letters have a case.
    C,
    Language,
}

/// The values of the columns that an expression was compiled for.
#[derive(Clone, Copy)]
pub(crate) struct RowValues<'a> {
    pub values: &'a [Value],
    pub locale: Locale,
}

/// An expression whose names and types are resolved.
#[derive(Clone)]
pub(crate) struct Compiled {
    pub column_type: ColumnType,
    /// The text of a literal that takes the type of what it meets.
    literal: Option<String>,
    /// Whether `COLLATE` gave it its collation, which then wins over a column's.
    has_own_collation: bool,
    function: Rc<dyn Fn(RowValues) -> Outcome>,
}

impl Compiled {
    fn new(column_type: ColumnType, function: impl Fn(RowValues) -> Outcome + 'static) -> Self {
        Self {
            column_type,
            literal: None,
            has_own_collation: false,
            function: Rc::new(function),
        }
    }

    fn constant(column_type: ColumnType, value: Value) -> Self {
        Self::new(column_type, move |_| Ok(value.clone()))
    }

    /// A function that is null where an argument is.
    fn strict(
        column_type: ColumnType,
        arguments: Vec<Self>,
        function: impl Fn(&[Value], Locale) -> Outcome + 'static,
    ) -> Self {
        let has_own_collation = arguments.iter().any(|argument| argument.has_own_collation);
        let apply = move |row: RowValues| {
            let values: Vec<Value> = arguments
                .iter()
                .map(|argument| argument.evaluate(row))
                .collect::<Outcome<_>>()?;
            if values.contains(&Value::Null) {
                Ok(Value::Null)
            } else {
                function(&values, row.locale)
            }
        };
        Self {
            has_own_collation,
            ..Self::new(column_type, apply)
        }
    }

    pub fn evaluate(&self, row: RowValues) -> Outcome {
        (self.function)(row)
    }

    /// The truth value, which is none for null.
    pub fn truth(&self, row: RowValues) -> Outcome<Option<bool>> {
        match self.evaluate(row)? {
            Value::Null => Ok(None),
            value @ Value::Number(_) => Ok(Some(value != Value::from(0))),
            _ => unknown("whether a text is true"),
        }
    }
}

fn of_truth(truth: impl Into<Option<bool>>) -> Value {
    truth
        .into()
        .map_or(Value::Null, |truth| i64::from(truth).into())
}

pub(crate) struct Compiler<'a> {
    pub schema: &'a SqlSchema,
    pub table: &'a TableDefinition,
    /// The stored columns whose values a row gives, in their order.
    pub columns: &'a [&'a ColumnDefinition],
    /// The generated columns that are being compiled, since a script may define one by itself.
    pub open_columns: Vec<String>,
}

impl Compiler<'_> {
    pub fn compile(&mut self, text: &str) -> Outcome<Compiled> {
        let parsed = parse(&Place::named("", text), self.schema.dialect, |parser| {
            parser.parse_expr()
        });
        self.value(&parsed.or_else(|_| unknown("what this expression means"))?)
    }

    /// One value of a key, under the key's collation.
    pub fn key_part(&mut self, part: &KeyPart) -> Outcome<Compiled> {
        let mut value = self.compile(&part.expression)?;
        if let Some((collation, _)) = &part.collation {
            value.column_type.collation = Some(collation.clone());
        }
        Ok(value)
    }

    fn is_mysql(&self) -> bool {
        self.schema.dialect == SqlDialect::MySql
    }

    fn named(&self, name: &str) -> ColumnType {
        column_type(name, self.schema.dialect)
    }

    fn values<'e>(
        &mut self,
        expressions: impl IntoIterator<Item = &'e ast::Expr>,
    ) -> Outcome<Vec<Compiled>> {
        expressions
            .into_iter()
            .map(|expression| self.value(expression))
            .collect()
    }

    fn value(&mut self, expression: &ast::Expr) -> Outcome<Compiled> {
        use ast::Expr as E;
        match expression {
            E::Nested(inner)
            | E::UnaryOp {
                op: UnaryOperator::Plus,
                expr: inner,
            } => self.value(inner),
            E::Prefixed { prefix, value }
                if prefix.value.starts_with("_utf8") || prefix.value == "_latin1" =>
            {
                self.value(value)
            }
            E::Identifier(name) => self.column(&name.value),
            E::CompoundIdentifier(path)
                if let [table, name] = &path[..]
                    && self.table.column(&table.value).is_none() =>
            {
                self.column(&name.value)
            }
            E::Value(value) => self.literal(&value.value),
            E::TypedString(typed) => cast(
                self.literal(&typed.value.value)?,
                self.schema.type_named(&typed.data_type.to_string()),
            ),
            E::Interval(interval) if interval.leading_field.is_none() => {
                cast(self.value(&interval.value)?, self.named("interval"))
            }
            E::Cast {
                expr,
                data_type,
                format: None,
                ..
            } if !self.is_mysql() => cast(
                self.value(expr)?,
                self.schema.type_named(&data_type.to_string()),
            ),
            E::Collate { expr, collation } => {
                let path: Vec<&str> = collation
                    .0
                    .iter()
                    .filter_map(|part| Some(part.as_ident()?.value.as_str()))
                    .collect();
                let mut value = Compiled {
                    literal: None,
                    has_own_collation: true,
                    ..self.value(expr)?
                };
                value.column_type.collation = Some(self.schema.collation_named(&path));
                Ok(value)
            }
            E::UnaryOp {
                op: UnaryOperator::Minus,
                expr,
            } => negated(self.value(expr)?),
            E::BinaryOp {
                left,
                op: BinaryOperator::StringConcat,
                right,
            } if !self.is_mysql() => concatenation(self.values([&**left, right])?),
            E::BinaryOp { left, op, right } if let Some(operation) = Arithmetic::of(op) => {
                arithmetic(self.value(left)?, operation, self.value(right)?)
            }
            E::Case {
                operand,
                conditions,
                else_result,
                ..
            } => self.case(operand.as_deref(), conditions, else_result.as_deref()),
            _ if let Some(call) = self.call(expression) => call,
            _ => self.predicate(expression),
        }
    }

    fn column(&mut self, name: &str) -> Outcome<Compiled> {
        if let Some(position) = self.columns.iter().position(|column| column.is_named(name)) {
            return Ok(Compiled::new(
                self.columns[position].column_type.clone(),
                move |row| Ok(row.values[position].clone()),
            ));
        }
        let column = self
            .table
            .column(name)
            .filter(|_| !self.open_columns.iter().any(|open| same_name(open, name)));
        let Some(ColumnDefinition {
            generated: Some(expression),
            column_type,
            ..
        }) = column
        else {
            return unknown(&format!("what `{name}` is"));
        };
        self.open_columns.push(name.into());
        let value = self.compile(expression.text());
        self.open_columns.pop();
        let mut stored = cast(value?, column_type.clone())?;
        stored.column_type.clone_from(column_type);
        Ok(stored)
    }

    fn literal(&self, value: &ast::Value) -> Outcome<Compiled> {
        use ast::Value as V;
        match value {
            V::Null => Ok(Compiled::constant(self.named(""), Value::Null)),
            V::Boolean(truth) => Ok(Compiled::constant(self.named("boolean"), of_truth(*truth))),
            V::Number(digits, _) if let Ok(number) = digits.parse() => {
                let name = match digits {
                    _ if digits.parse::<i32>().is_ok() => "integer",
                    _ if digits.parse::<i64>().is_ok() => "bigint",
                    _ if self.is_mysql() && digits.contains(['e', 'E']) => "double",
                    _ => {
                        return Ok(Compiled::constant(
                            exact_type(self.schema.dialect),
                            Value::Number(number),
                        ));
                    }
                };
                Ok(Compiled::constant(self.named(name), Value::Number(number)))
            }
            V::SingleQuotedByteStringLiteral(bits)
                if let (true, Ok(number)) = (self.is_mysql(), i64::from_str_radix(bits, 2)) =>
            {
                Ok(Compiled::constant(self.named("bigint"), number.into()))
            }
            V::SingleQuotedString(text)
            | V::NationalStringLiteral(text)
            | V::EscapedStringLiteral(text)
            | V::DoubleQuotedString(text) => Ok(Compiled {
                literal: Some(text.clone()),
                ..Compiled::constant(self.named("text"), text.as_str().into())
            }),
            _ => unknown(&format!("the value {value}")),
        }
    }
}
