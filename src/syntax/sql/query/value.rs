//! Expressions that have a value.

use sqlparser::ast::{self, BinaryOperator, FunctionArgExpr, Ident, Spanned, UnaryOperator};

use super::{ScopedColumn, SelectLowering, refusal};
use crate::ir::{
    Attribute, Cell, ColumnType, Diagnostic, Expr, Function, Operator, Place, SqlDialect, TypeKind,
    same_name,
};
use crate::syntax::sql::parse::plain_call;
use crate::syntax::sql::types::column_type;
use crate::syntax::temporal::has_offset;
use crate::syntax::typing::has_idle_zero;
use crate::syntax::{ParsedValue, ValueParser};

/// A literal takes the type of what it is compared with.
#[derive(Clone)]
pub enum SqlLiteral {
    Number(String),
    Text(String),
}

#[derive(Clone)]
pub struct TypedExpr {
    pub expr: Expr,
    pub column_type: ColumnType,
    pub literal: Option<SqlLiteral>,
    /// The columns whose values it passes on.
    pub sources: Vec<Attribute>,
}

impl TypedExpr {
    pub fn computed(expr: Expr, kind: TypeKind) -> Self {
        Self {
            expr,
            column_type: ColumnType::of_kind(kind),
            literal: None,
            sources: Vec::new(),
        }
    }
}

pub fn unnested(mut expression: &ast::Expr) -> &ast::Expr {
    while let ast::Expr::Nested(inner) = expression {
        expression = inner;
    }
    expression
}

impl SelectLowering<'_> {
    pub(super) fn value(&mut self, expression: &ast::Expr) -> Result<TypedExpr, Diagnostic> {
        use ast::Expr as E;
        match unnested(expression) {
            E::Identifier(name) => self.column(std::slice::from_ref(name)),
            E::CompoundIdentifier(path) => self.column(path),
            E::Value(value) => self.literal(&value.value, expression),
            E::TypedString(typed) => {
                let literal = self.literal(&typed.value.value, expression)?;
                self.cast(literal, &typed.data_type, expression)
            }
            E::Cast {
                expr,
                data_type,
                format: None,
                ..
            } => {
                let value = self.value(expr)?;
                self.cast(value, data_type, expression)
            }
            E::Prefixed { prefix, value } if prefix.value.starts_with("_utf8") => self.value(value),
            E::UnaryOp {
                op: UnaryOperator::Plus,
                expr,
            } if self.dialect != SqlDialect::Sqlite => self.value(expr),
            E::UnaryOp {
                op: UnaryOperator::Minus,
                expr,
            } => match self.value(expr)? {
                TypedExpr {
                    literal: Some(SqlLiteral::Number(digits)),
                    ..
                } if !digits.starts_with('-') => self.constant(
                    SqlLiteral::Number(format!("-{digits}")),
                    &ColumnType::default(),
                    &self.place(expression),
                ),
                operand => self.arithmetic(
                    TypedExpr::computed(Expr::constant(Cell::ZERO), TypeKind::Integer),
                    &BinaryOperator::Minus,
                    operand,
                    expression,
                ),
            },
            E::BinaryOp { left, op, right } => {
                let left = self.value(left)?;
                let right = self.value(right)?;
                self.arithmetic(left, op, right, expression)
            }
            E::Function(call) => self.call(call),
            other => Err(self.refuse_expression(other)),
        }
    }

    pub(super) fn refuse_expression(&self, expression: &ast::Expr) -> Diagnostic {
        let text = expression.to_string();
        let what = match expression {
            ast::Expr::Case { .. } => "CASE".into(),
            ast::Expr::Subquery(_) => "a scalar subquery".into(),
            ast::Expr::Collate { .. } => "COLLATE".into(),
            _ => format!("the expression `{}`", &text[..text.floor_char_boundary(80)]),
        };
        self.refuse(&what, expression.span())
    }

    pub(super) fn column(&self, path: &[Ident]) -> Result<TypedExpr, Diagnostic> {
        let name = &path[path.len() - 1];
        let table = path.len().checked_sub(2).map(|at| &path[at].value);
        let place = super::place_of(&self.text, path[0].span.union(&name.span));
        let is_in_reach = |column: &&ScopedColumn| {
            table.map_or(!column.is_merged, |table| {
                column
                    .table
                    .as_ref()
                    .is_some_and(|own| same_name(own, table))
            })
        };
        for scope in self.scopes.iter().rev() {
            match scope
                .iter()
                .filter(is_in_reach)
                .filter(|column| same_name(&column.name, &name.value))
                .collect::<Vec<_>>()[..]
            {
                [] => {}
                [column] => return Ok(column.value.clone()),
                _ => {
                    return Err(Diagnostic::error(format!(
                        "the column `{}` is ambiguous",
                        name.value
                    ))
                    .at(&place)
                    .with_hint("put its table's name or alias before it"));
                }
            }
        }
        let known = self
            .scopes
            .iter()
            .flatten()
            .filter(is_in_reach)
            .map(|column| column.name.as_str());
        let error = Diagnostic::error(format!("unknown column `{}`", place.text()))
            .at(&place)
            .with_hint("check the table's name or alias");
        Err(if name.quote_style == Some('"') {
            error.with_hint("double quotes make a name; a text goes in single quotes")
        } else {
            error.suggest(&name.value, known)
        })
    }

    fn literal(
        &mut self,
        value: &ast::Value,
        expression: &ast::Expr,
    ) -> Result<TypedExpr, Diagnostic> {
        use ast::Value as V;
        let literal = match value {
            V::Null => return Ok(TypedExpr::computed(Expr::NULL, TypeKind::Any)),
            V::Boolean(truth) => {
                return Ok(TypedExpr::computed(
                    Expr::constant(Cell::from(u32::from(*truth))),
                    TypeKind::Boolean,
                ));
            }
            V::HexStringLiteral(digits)
                if let (Ok(bytes), false) = (
                    hex::decode(digits),
                    self.place(expression).text().starts_with('0'),
                ) =>
            {
                return Ok(TypedExpr::computed(
                    Expr::constant(
                        ParsedValue::blob(&bytes)
                            .intern(&mut self.catalog.database.dictionary.texts),
                    ),
                    TypeKind::Blob,
                ));
            }
            V::Number(digits, false) => SqlLiteral::Number(digits.clone()),
            V::SingleQuotedString(text)
            | V::NationalStringLiteral(text)
            | V::EscapedStringLiteral(text)
            | V::DoubleQuotedString(text) => SqlLiteral::Text(text.clone()),
            _ => return Err(self.refuse_expression(expression)),
        };
        self.constant(literal, &ColumnType::default(), &self.place(expression))
    }

    /// The literal as a column of this type takes it.
    pub(super) fn constant(
        &mut self,
        literal: SqlLiteral,
        column_type: &ColumnType,
        place: &Place,
    ) -> Result<TypedExpr, Diagnostic> {
        let value_parser = ValueParser {
            dictionary: &self.catalog.database.dictionary,
            reading: self.reading,
        };
        let (value, kind) = match &literal {
            SqlLiteral::Number(digits) if digits.contains(['.', 'e', 'E']) => {
                (value_parser.number(digits, column_type), TypeKind::Decimal)
            }
            SqlLiteral::Number(digits) => {
                (value_parser.number(digits, column_type), TypeKind::Integer)
            }
            // Whether it is a number is known only once the column is read.
            SqlLiteral::Text(text)
                if column_type.has_bare_cells
                    && column_type.kind == TypeKind::Any
                    && has_idle_zero(text) =>
            {
                (Ok(ParsedValue::Text(text.into())), TypeKind::Text)
            }
            SqlLiteral::Text(text) => {
                // A date may be compared with a timestamp literal. Their texts sort as their values
                // do, since `2024-01-02` comes before `2024-01-02 10:00:00`.
                let moment =
                    || value_parser.string(text, &ColumnType::of_kind(TypeKind::Timestamp));
                (
                    value_parser.string(text, column_type).or_else(|error| {
                        if column_type.kind == TypeKind::Date {
                            moment().or(Err(error))
                        } else {
                            Err(error)
                        }
                    }),
                    TypeKind::Text,
                )
            }
        };
        let cell = value
            .map_err(|error| error.at(place))?
            .into_owned()
            .intern(&mut self.catalog.database.dictionary.texts);
        Ok(TypedExpr {
            literal: Some(literal),
            ..TypedExpr::computed(Expr::constant(cell), kind)
        })
    }

    /// Only a cast that gives a literal its type, or that changes no value.
    pub(super) fn cast(
        &mut self,
        value: TypedExpr,
        target: &ast::DataType,
        expression: &ast::Expr,
    ) -> Result<TypedExpr, Diagnostic> {
        let target = column_type(target.to_string().trim_end_matches("[]"), self.dialect);
        let is_unbounded = target.declared.modifiers.is_empty();
        match (value.literal.clone(), value.column_type.kind, target.kind) {
            _ if self.dialect == SqlDialect::Sqlite && !target.kind.is_temporal() => {}
            _ if value.expr == Expr::NULL => return Ok(value),
            (Some(SqlLiteral::Number(_)), TypeKind::Decimal, TypeKind::Integer) => {}
            (
                Some(SqlLiteral::Text(_)),
                _,
                TypeKind::Text | TypeKind::PaddedText | TypeKind::Opaque,
            ) if is_unbounded => {
                return Ok(value);
            }
            (Some(SqlLiteral::Text(text)), _, TypeKind::Instant)
                if !has_offset(&text)
                    && self
                        .catalog
                        .database
                        .relations
                        .iter()
                        .flat_map(|relation| &relation.types)
                        .any(|own| own.has_local_zone) => {}
            (Some(literal), ..) if is_unbounded => {
                let constant = self.constant(literal, &target, &self.place(expression))?;
                return Ok(TypedExpr {
                    literal: constant
                        .literal
                        .clone()
                        .filter(|_| target.kind.is_temporal()),
                    column_type: target,
                    ..constant
                });
            }
            (None, from, to)
                if is_unbounded
                    && (from == to || from == TypeKind::PaddedText && to == TypeKind::Text) =>
            {
                return Ok(value);
            }
            (None, TypeKind::Integer, TypeKind::Decimal) if is_unbounded => {
                return Ok(TypedExpr {
                    column_type: target,
                    ..value
                });
            }
            _ => {}
        }
        Err(refusal(
            &format!("CAST to {}", target.declared),
            &self.place(expression),
        ))
    }

    fn arithmetic(
        &mut self,
        left: TypedExpr,
        sign: &BinaryOperator,
        right: TypedExpr,
        expression: &ast::Expr,
    ) -> Result<TypedExpr, Diagnostic> {
        let kinds = [left.column_type.kind, right.column_type.kind];
        let are_integers = kinds == [TypeKind::Integer; 2];
        self.may_differ |= self.dialect == SqlDialect::Sqlite
            || self.dialect != SqlDialect::Standard && kinds.contains(&TypeKind::Float);
        let zero_gives_null = matches!(self.dialect, SqlDialect::Sqlite | SqlDialect::MySql);
        let divided = |function| Expr::Call(function, vec![left.expr.clone(), right.expr.clone()]);
        let combined = |operator| {
            Expr::Binary(
                operator,
                Box::new(left.expr.clone()),
                Box::new(right.expr.clone()),
            )
        };
        let expr = match sign {
            BinaryOperator::Plus => combined(Operator::Add),
            BinaryOperator::Minus => combined(Operator::Subtract),
            BinaryOperator::Multiply => combined(Operator::Multiply),
            BinaryOperator::Divide if are_integers && self.dialect != SqlDialect::MySql => {
                divided(Function::Quotient { zero_gives_null })
            }
            BinaryOperator::Modulo if are_integers => {
                divided(Function::Remainder { zero_gives_null })
            }
            BinaryOperator::Divide | BinaryOperator::Modulo => {
                return Err(self
                    .refuse(
                        &format!("division (`{sign}`), other than of integer columns,"),
                        expression.span(),
                    )
                    .with_hint("its result would not be exact; multiply the other side"));
            }
            _ => {
                return Err(self.refuse(
                    &format!("the operator `{sign}` in a value"),
                    expression.span(),
                ));
            }
        };
        match kinds
            .into_iter()
            .find(|&kind| !kind.is_numeric() && kind != TypeKind::Any)
        {
            Some(kind) => Err(self.refuse(
                &format!("arithmetic on a {kind:?}").to_lowercase(),
                expression.span(),
            )),
            None => Ok(TypedExpr::computed(
                expr,
                if are_integers {
                    TypeKind::Integer
                } else {
                    TypeKind::Decimal
                },
            )),
        }
    }

    /// A function call, which only a `CHECK` may hold. These few functions are common there, and
    /// refusing them would leave the constraint unchecked.
    fn call(&mut self, call: &ast::Function) -> Result<TypedExpr, Diagnostic> {
        let name = call.name.to_string().to_uppercase();
        let refused = if call.over.is_some() {
            self.refuse(&format!("the window function {name} (OVER)"), call.span())
        } else if plain_call(call).is_none() {
            self.refuse(
                &format!("{name} with DISTINCT, FILTER or another clause"),
                call.span(),
            )
        } else {
            self.refuse(&format!("the function {name}, in this place,"), call.span())
        };
        let Some((name, arguments)) = plain_call(call).filter(|_| self.is_constraint) else {
            return Err(refused);
        };
        let mut values = Vec::new();
        for argument in arguments {
            let FunctionArgExpr::Expr(argument) = argument else {
                return Err(refused);
            };
            values.push(self.value(argument)?);
        }
        let kinds: Vec<TypeKind> = values.iter().map(|value| value.column_type.kind).collect();
        let (function, kind) = match (name.as_str(), &kinds[..]) {
            ("char_length" | "character_length", [TypeKind::Text | TypeKind::PaddedText]) => {
                (Function::Length, TypeKind::Integer)
            }
            ("length", [TypeKind::Text | TypeKind::PaddedText | TypeKind::Blob])
                if self.dialect != SqlDialect::MySql =>
            {
                (Function::Length, TypeKind::Integer)
            }
            ("abs", &[kind]) if kind.is_numeric() => (Function::Abs, kind),
            ("coalesce" | "ifnull", &[first, ..]) if kinds.iter().all(|&kind| kind == first) => {
                (Function::Coalesce, first)
            }
            ("coalesce" | "ifnull", _) if kinds.iter().all(|kind| kind.is_numeric()) => {
                (Function::Coalesce, TypeKind::Decimal)
            }
            _ => return Err(refused),
        };
        Ok(TypedExpr::computed(
            Expr::Call(
                function,
                values.into_iter().map(|value| value.expr).collect(),
            ),
            kind,
        ))
    }
}
