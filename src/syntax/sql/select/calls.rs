//! Operators, casts and the functions of one row.

use std::cmp::Ordering;

use sqlparser::ast;
use sqlparser::ast::{BinaryOperator, UnaryOperator};

use super::{Binder, BoundValue, ValueType};
use crate::ir::{
    Comparison, Diagnostic, Operator, Place, SqlDialect, SqlExpr, SqlFunction, TypeKind, Value,
    same_name,
};
use crate::syntax::sql::parse::plain_call;
use crate::syntax::sql::query::refusal;
use crate::syntax::sql::scalar::{check_sqlite_call, is_standard_function};
use crate::syntax::sql::types::column_type;
use crate::syntax::temporal::iso_text;
use crate::syntax::value_parser::Affinity;

/// Their results do not follow from the data.
const VOLATILE: [&str; 14] = [
    "random",
    "rand",
    "randomblob",
    "uuid",
    "gen_random_uuid",
    "nextval",
    "setval",
    "currval",
    "clock_timestamp",
    "changes",
    "total_changes",
    "last_insert_rowid",
    "load_extension",
    "set_config",
];

const GIVING_NUMBERS: &str = "length char_length character_length octet_length strpos instr ascii abs sign round trunc truncate floor ceil ceiling mod % div power pow sqrt exp ln log10 extract date_part datediff year quarter month day hour minute second";
const GIVING_TEXTS: &str = "upper ucase lower lcase substring substr left right trim btrim ltrim rtrim replace reverse repeat lpad rpad split_part || concat concat_ws strftime";
const TAKING_NUMBERS: &str =
    "abs sign round trunc truncate floor ceil ceiling mod % div power pow sqrt exp ln log10";

fn is_listed(name: &str, names: &str) -> bool {
    names.split(' ').any(|known| known == name)
}

/// The function's name in lower case, without the schema of built-in ones.
pub(super) fn function_name(call: &ast::Function) -> String {
    call.name
        .to_string()
        .to_lowercase()
        .replace(['"', '`'], "")
        .replace("pg_catalog.", "")
}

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
            } if self.dialect() == SqlDialect::MySql => Err(refusal(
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
                Ok(if self.is_sqlite() {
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
                arguments.extend(
                    leading_field
                        .as_ref()
                        .map(|unit| self.text_literal(&unit.to_string())),
                );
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
                if self.is_sqlite() { "instr" } else { "strpos" },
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
                let arguments: Vec<&E> = [&**expr]
                    .into_iter()
                    .chain(trim_what.as_deref())
                    .chain(trim_characters.iter().flatten())
                    .collect();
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

    pub(super) fn arithmetic(
        &mut self,
        function: SqlFunction,
        operands: [BoundValue; 2],
    ) -> BoundValue {
        let kinds = operands.each_ref().map(BoundValue::kind);
        // A column of a file may hold dates.
        let may_be_dates = kinds
            .iter()
            .any(|kind| !kind.is_numeric() && *kind != TypeKind::Any)
            || operands
                .iter()
                .any(|operand| operand.of.origin.is_none() && operand.kind() == TypeKind::Any);
        for operand in operands.iter().filter(|_| !may_be_dates) {
            self.note_number(operand);
        }
        let kind = match kinds {
            _ if self.is_sqlite()
                || kinds.iter().any(|kind| !kind.is_numeric())
                    && matches!(
                        function,
                        SqlFunction::Arithmetic(Operator::Add | Operator::Subtract)
                    ) =>
            {
                TypeKind::Any
            }
            [TypeKind::Integer, TypeKind::Integer] => TypeKind::Integer,
            _ if may_be_dates => TypeKind::Any,
            _ => TypeKind::Decimal,
        };
        BoundValue::computed(
            self.call(function, operands.map(|operand| operand.expr)),
            kind,
        )
    }

    pub(super) fn operator(
        &mut self,
        left: &ast::Expr,
        sign: &str,
        right: &ast::Expr,
    ) -> Result<BoundValue, Diagnostic> {
        let operands = vec![self.value(left)?, self.value(right)?];
        self.native(sign, format!("?1 {sign} ?2"), operands, &self.place(left))
    }

    pub(super) fn cast(&mut self, value: BoundValue, type_name: &str) -> BoundValue {
        let defined = self
            .catalog
            .schemas
            .iter()
            .flat_map(|schema| &schema.types)
            .find(|(name, _)| {
                same_name(
                    name,
                    type_name.replace('"', "").trim_start_matches("public."),
                )
            });
        let mut target = defined.map_or_else(
            || column_type(type_name, self.dialect()),
            |(_, own)| own.clone(),
        );
        if target.kind.is_numeric() && value.kind() == TypeKind::Any {
            self.note_number(&value);
        }
        let argument = if target.kind == TypeKind::Text {
            self.as_text(&value)
        } else {
            value.expr.clone()
        };
        let is_real = self.is_sqlite()
            && !target.declared.contains("int")
            && ["real", "floa", "doub"]
                .iter()
                .any(|part| target.declared.contains(part));
        let function = if is_real {
            SqlFunction::ToFloat
        } else {
            SqlFunction::Cast(
                self.add_type(&target),
                self.with_types(
                    format!("cast(?1 as {type_name})"),
                    std::slice::from_ref(&value),
                ),
            )
        };
        let is_text = matches!(target.kind, TypeKind::Text | TypeKind::PaddedText);
        if self.is_sqlite() || is_text && value.of.column_type.name() != "citext" {
            target.collation = target.collation.or(value.of.column_type.collation.clone());
        }
        let of = ValueType {
            affinity: Some(Affinity::of(&target.declared)),
            origin: None,
            is_collated: value.of.is_collated,
            type_spelling: Some(type_name.into()),
            collation_spelling: value.of.collation_spelling.filter(|_| is_text),
            column_type: target,
        };
        BoundValue::typed(self.call(function, [argument]), of)
    }

    /// A truth value is held as 1 or 0, and is a word in a text.
    fn as_text(&mut self, value: &BoundValue) -> SqlExpr {
        if value.kind() != TypeKind::Boolean
            || matches!(self.dialect(), SqlDialect::Sqlite | SqlDialect::MySql)
        {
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

    /// The call with a cast on each argument whose type the server could not tell from its value.
    fn with_types(&self, mut call: String, arguments: &[BoundValue]) -> String {
        for (position, argument) in arguments
            .iter()
            .enumerate()
            .filter(|_| self.query.server.is_some() && arguments.len() < 10)
        {
            let own = match argument.kind() {
                TypeKind::Boolean => Some("boolean"),
                TypeKind::Text if argument.literal.is_none() => Some("text"),
                _ => None,
            };
            if let Some(own) = argument.of.type_spelling.as_deref().or(own) {
                let collate = argument
                    .of
                    .collation_spelling
                    .as_ref()
                    .map_or(String::new(), |name| format!(" collate {name}"));
                call = call.replace(
                    &format!("?{}", position + 1),
                    &format!("(?{}::{own}{collate})", position + 1),
                );
            }
        }
        call
    }

    fn named(
        &mut self,
        name: &str,
        arguments: &[&ast::Expr],
        place: &Place,
    ) -> Result<BoundValue, Diagnostic> {
        let values: Vec<BoundValue> = arguments
            .iter()
            .map(|argument| self.value(argument))
            .collect::<Result<_, _>>()?;
        self.named_on(name, values, place)
    }

    pub(super) fn named_on(
        &mut self,
        name: &str,
        values: Vec<BoundValue>,
        place: &Place,
    ) -> Result<BoundValue, Diagnostic> {
        let parameters: Vec<String> = (1..=values.len())
            .map(|number| format!("?{number}"))
            .collect();
        self.native(
            name,
            format!("{name}({})", parameters.join(", ")),
            values,
            place,
        )
    }

    /// A function or operator whose meaning is the dialect's.
    fn native(
        &mut self,
        name: &str,
        call: String,
        arguments: Vec<BoundValue>,
        place: &Place,
    ) -> Result<BoundValue, Diagnostic> {
        let what = if name.contains(char::is_alphabetic) {
            format!("the function {}", name.to_uppercase())
        } else {
            format!("the operator `{name}`")
        };
        let is_plain_name = !name.contains(char::is_alphabetic)
            || name
                .chars()
                .all(|character| character.is_alphanumeric() || "_. ".contains(character));
        if VOLATILE.contains(&name)
            || name.starts_with("pg_")
            || !is_plain_name
            || !self.is_sqlite() && self.query.server.is_none() && !is_standard_function(name)
        {
            return Err(refusal(&what, place));
        }
        if self.is_sqlite() {
            check_sqlite_call(&call).map_err(|cause| {
                Diagnostic::error(format!("SQLite refuses {what}: {cause}")).at(place)
            })?;
        }
        let gives_text = is_listed(name, GIVING_TEXTS);
        let kind = if gives_text {
            TypeKind::Text
        } else if is_listed(name, GIVING_NUMBERS) {
            TypeKind::Decimal
        } else {
            TypeKind::Any
        };
        let mut of = BoundValue::computed(self.null(), kind).of;
        let has_collation = |argument: &&BoundValue| {
            argument.of.column_type.collation.is_some()
                && argument.of.column_type.name() != "citext"
        };
        if let Some(source) = arguments
            .iter()
            .filter(has_collation)
            .min_by_key(|argument| (!argument.of.is_collated, argument.literal.is_some()))
            .filter(|_| gives_text)
        {
            of.column_type
                .collation
                .clone_from(&source.of.column_type.collation);
            of.column_type.dialect = self.dialect();
            of = self.without_collation(ValueType {
                is_collated: source.of.is_collated,
                collation_spelling: source.of.collation_spelling.clone(),
                ..of
            });
        }
        if let Some(first) = arguments
            .first()
            .filter(|_| is_listed(name, TAKING_NUMBERS))
        {
            self.note_number(first);
        }
        let call = self.with_types(call, &arguments);
        let arguments: Vec<SqlExpr> = arguments
            .iter()
            .map(|argument| {
                if name == "||" {
                    self.as_text(argument)
                } else {
                    argument.expr.clone()
                }
            })
            .collect();
        Ok(BoundValue::typed(
            self.call(SqlFunction::Named(name.into(), call), arguments),
            of,
        ))
    }

    fn function(&mut self, call: &ast::Function) -> Result<BoundValue, Diagnostic> {
        let name = function_name(call);
        let place = self.place(call);
        if call.over.is_some() {
            return self.window(call);
        }
        if let Some(aggregate) = self.aggregate(call)? {
            return Ok(aggregate);
        }
        if ["current_date", "current_timestamp", "now"].contains(&name.as_str()) {
            return self.now(&name, &place);
        }
        let arguments = plain_call(call)
            .map(|(_, arguments)| arguments)
            .ok_or_else(|| refusal(&format!("this form of {}", name.to_uppercase()), &place))?;
        let mut values = Vec::new();
        for argument in arguments {
            let ast::FunctionArgExpr::Expr(argument) = argument else {
                return Err(refusal(&format!("`*` in {}", name.to_uppercase()), &place));
            };
            values.push(self.value(argument)?);
        }
        match (name.as_str(), &values[..]) {
            ("coalesce" | "ifnull" | "nvl", [others @ .., _]) => {
                let conditions = others
                    .iter()
                    .map(|value| self.is_not_null(value.expr.clone()))
                    .collect();
                Ok(self.choice(conditions, values))
            }
            ("nullif", [value, other]) => {
                let plain = |value: &BoundValue| BoundValue {
                    of: ValueType {
                        affinity: value.of.affinity.map(|_| Affinity::None),
                        ..value.of.clone()
                    },
                    ..value.clone()
                };
                let equal =
                    self.compare(&plain(value), Comparison::Equal, &plain(other), &place)?;
                let null = BoundValue::computed(self.null(), TypeKind::Any);
                Ok(self.choice(vec![equal], vec![null, value.clone()]))
            }
            ("if" | "iif", [condition, rest @ ..]) if rest.len() == 2 => {
                Ok(self.choice(vec![condition.expr.clone()], rest.into()))
            }
            ("greatest" | "least" | "min" | "max", [_, _, ..]) => self.extreme_of(
                if ["max", "greatest"].contains(&name.as_str()) {
                    Ordering::Greater
                } else {
                    Ordering::Less
                },
                values,
                &place,
            ),
            ("date_add" | "date_sub", [moment, interval]) if !self.is_sqlite() => Ok(self
                .arithmetic(
                    SqlFunction::Arithmetic(if name == "date_add" {
                        Operator::Add
                    } else {
                        Operator::Subtract
                    }),
                    [moment.clone(), interval.clone()],
                )),
            _ => self.named_on(&name, values, &place),
        }
    }

    fn extreme_of(
        &mut self,
        side: Ordering,
        mut values: Vec<BoundValue>,
        place: &Place,
    ) -> Result<BoundValue, Diagnostic> {
        for value in &values {
            if self.key(value, true, place)? != value.expr && value.literal.is_none() {
                return Err(refusal(
                    "the greatest or least of several values under a collation",
                    place,
                ));
            }
        }
        let of = ValueType {
            affinity: None,
            ..self.unify(&mut values)
        };
        let arguments: Vec<SqlExpr> = values.into_iter().map(|value| value.expr).collect();
        let nulls = arguments
            .iter()
            .map(|argument| self.call(SqlFunction::IsNull, [argument.clone()]))
            .collect();
        let extreme = self.call(SqlFunction::Extreme(side), arguments);
        let skips_nulls = matches!(self.dialect(), SqlDialect::Standard | SqlDialect::Postgres);
        Ok(BoundValue::typed(
            if skips_nulls {
                extreme
            } else {
                SqlExpr::Case(vec![SqlExpr::Or(nulls), self.null(), extreme])
            },
            of,
        ))
    }

    /// Without a server to ask, it is the time in UTC.
    fn now(&mut self, name: &str, place: &Place) -> Result<BoundValue, Diagnostic> {
        let is_date = name == "current_date";
        if self.is_sqlite() || self.query.server.is_some() {
            return self.native(
                "now",
                if is_date {
                    "current_date"
                } else {
                    "current_timestamp"
                }
                .into(),
                Vec::new(),
                place,
            );
        }
        let seconds = std::time::UNIX_EPOCH
            .elapsed()
            .unwrap_or_default()
            .as_secs();
        let kind = if is_date {
            TypeKind::Date
        } else {
            TypeKind::Timestamp
        };
        let text = iso_text(
            chrono::DateTime::from_timestamp(seconds as i64, 0)
                .unwrap_or_default()
                .naive_utc(),
            kind,
        )
        .unwrap_or_default();
        Ok(BoundValue::computed(
            self.constant(Value::Text(text), kind),
            kind,
        ))
    }
}
