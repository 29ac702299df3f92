//! Values and conditions.

use sqlparser::ast;
use sqlparser::ast::{BinaryOperator, UnaryOperator};

use super::{Binder, BoundValue, NamedColumn, ValueType};
use crate::ir::{
    Collation, ColumnType, Comparison, Diagnostic, LikeCase, Number, Operator, SqlDialect, SqlExpr,
    SqlFunction, TypeKind, Value, same_name,
};
use crate::syntax::sql::parse::{comparison_of, place_of};
use crate::syntax::sql::query::{refusal, unnested};
use crate::syntax::sql::types::{SERVER_COLLATION, built_in_collation, column_type};
use crate::syntax::storage::text_length;
use crate::syntax::typing::has_idle_zero;

/// The items of `ARRAY[..]`, which is how PostgreSQL writes out an `IN` list.
fn listed_items(expression: &ast::Expr) -> Option<&[ast::Expr]> {
    match unnested(expression) {
        ast::Expr::Array(array) => Some(&array.elem),
        ast::Expr::Cast { expr, .. } => listed_items(expr),
        _ => None,
    }
}

/// The parts of a conjunction. What all sides of an `OR` share is one of them, so that it can drive a join.
pub(super) fn conjuncts(condition: SqlExpr) -> Vec<SqlExpr> {
    match condition {
        SqlExpr::And(parts) => parts.into_iter().flat_map(conjuncts).collect(),
        SqlExpr::Or(sides) if !sides.is_empty() => {
            let sides: Vec<Vec<SqlExpr>> = sides.into_iter().map(conjuncts).collect();
            let mut shared: Vec<SqlExpr> = sides[0]
                .iter()
                .filter(|part| sides.iter().all(|side| side.contains(part)))
                .cloned()
                .collect();
            let rest = sides
                .into_iter()
                .map(|side| {
                    let mut own: Vec<SqlExpr> = side
                        .into_iter()
                        .filter(|part| !shared.contains(part))
                        .collect();
                    if own.len() == 1 {
                        own.remove(0)
                    } else {
                        SqlExpr::And(own)
                    }
                })
                .collect();
            shared.push(SqlExpr::Or(rest));
            shared
        }
        other => vec![other],
    }
}

impl Binder<'_> {
    pub(super) fn row(&mut self, expression: &ast::Expr) -> Result<Vec<BoundValue>, Diagnostic> {
        match unnested(expression) {
            ast::Expr::Tuple(items) => items.iter().map(|item| self.value(item)).collect(),
            _ => Ok(vec![self.value(expression)?]),
        }
    }

    pub(super) fn condition(&mut self, expression: &ast::Expr) -> Result<SqlExpr, Diagnostic> {
        let value = self.value(expression)?;
        self.note_comparison(
            &value,
            false,
            &BoundValue::computed(value.expr.clone(), TypeKind::Boolean),
        );
        Ok(value.expr)
    }

    pub(super) fn value(&mut self, expression: &ast::Expr) -> Result<BoundValue, Diagnostic> {
        use ast::Expr as E;
        let expression = unnested(expression);
        match expression {
            E::Identifier(name) => self.column(std::slice::from_ref(name)),
            E::CompoundIdentifier(path) => self.column(path),
            E::Value(value) => self.literal(value),
            E::Prefixed { prefix, value } if prefix.value.starts_with("_utf8") => self.value(value),
            E::UnaryOp {
                op: UnaryOperator::Plus,
                expr,
            } => self.value(expr).map(|value| BoundValue {
                of: ValueType {
                    affinity: None,
                    ..value.of
                },
                ..value
            }),
            E::UnaryOp {
                op: UnaryOperator::Minus,
                expr,
            } => match unnested(expr) {
                E::Value(ast::ValueWithSpan {
                    value: ast::Value::Number(digits, _),
                    span,
                }) => {
                    self.literal(&ast::Value::Number(format!("-{digits}"), false).with_span(*span))
                }
                _ => {
                    let operands = [self.number(0.into(), true), self.value(expr)?];
                    Ok(self.arithmetic(SqlFunction::Arithmetic(Operator::Subtract), operands))
                }
            },
            E::Collate { expr, collation } => self.collate(expr, collation),
            E::Case {
                operand,
                conditions,
                else_result,
                ..
            } => self.case(operand.as_deref(), conditions, else_result.as_deref()),
            E::Subquery(query) => {
                let subquery = self.subquery(query, true)?;
                match &subquery.columns[..] {
                    [(_, of)] => Ok(BoundValue::typed(
                        SqlExpr::Subquery(subquery.plan),
                        self.without_collation(of.clone()),
                    )),
                    _ => Err(self.refuse("a subquery of several columns as a value", expression)),
                }
            }
            _ => match self.predicate(expression)? {
                Some(condition) => Ok(BoundValue::computed(condition, TypeKind::Boolean)),
                None => self.operation(expression),
            },
        }
    }

    /// In SQLite only a column and `COLLATE` carry a collation.
    pub(super) fn without_collation(&self, mut of: ValueType) -> ValueType {
        if self.is_sqlite() && !of.is_collated {
            of.column_type.collation = None;
        }
        of
    }

    /// None if the expression is no condition by its form.
    fn predicate(&mut self, expression: &ast::Expr) -> Result<Option<SqlExpr>, Diagnostic> {
        use BinaryOperator as B;
        use ast::Expr as E;
        let place = |binder: &Self| binder.place(expression);
        let (condition, is_negated) = match expression {
            E::UnaryOp {
                op: UnaryOperator::Not,
                expr,
            } => (self.condition(expr)?, true),
            E::BinaryOp {
                op: op @ (B::And | B::Or),
                ..
            } => (self.connective(expression, op)?, false),
            E::BinaryOp { left, op, right } if let Some(comparison) = comparison_of(op) => {
                let [left, right] = [self.row(left)?, self.row(right)?];
                (
                    self.compare_rows(&left, comparison, &right, &place(self))?,
                    false,
                )
            }
            E::IsNull(value)
            | E::IsNotNull(value)
            | E::IsUnknown(value)
            | E::IsNotUnknown(value) => {
                let value = self.value(value)?;
                if value.of.column_type.is_composite {
                    return Err(self.refuse("IS NULL on a composite value", expression));
                }
                (
                    self.call(SqlFunction::IsNull, [value.expr]),
                    matches!(expression, E::IsNotNull(_) | E::IsNotUnknown(_)),
                )
            }
            E::IsTrue(value) | E::IsNotTrue(value) | E::IsFalse(value) | E::IsNotFalse(value) => {
                let condition = self.condition(value)?;
                let wanted = if matches!(expression, E::IsTrue(_) | E::IsNotTrue(_)) {
                    condition
                } else {
                    self.not(condition)
                };
                (
                    SqlExpr::Case(vec![wanted, self.integer(1), self.integer(0)]),
                    matches!(expression, E::IsNotTrue(_) | E::IsNotFalse(_)),
                )
            }
            E::IsNotDistinctFrom(left, right)
            | E::IsDistinctFrom(left, right)
            | E::BinaryOp {
                left,
                op: B::Is | B::IsNot | B::Spaceship,
                right,
            } => {
                let [left, right] = [self.value(left)?, self.value(right)?];
                (
                    self.same(&left, &right, &place(self))?,
                    matches!(
                        expression,
                        E::IsDistinctFrom(..) | E::BinaryOp { op: B::IsNot, .. }
                    ),
                )
            }
            E::Between {
                expr,
                negated,
                low,
                high,
            } => {
                let [value, low, high] = [self.value(expr)?, self.value(low)?, self.value(high)?];
                let place = place(self);
                (
                    SqlExpr::And(vec![
                        self.compare(&value, Comparison::GreaterOrEqual, &low, &place)?,
                        self.compare(&value, Comparison::LessOrEqual, &high, &place)?,
                    ]),
                    *negated,
                )
            }
            E::In {
                expr,
                target: ast::InTarget::List(items),
                negated,
                ..
            } => {
                let values = self.row(expr)?;
                (
                    self.compare_with_list(
                        &values,
                        Comparison::Equal,
                        items,
                        &self.place(&**expr),
                    )?,
                    *negated,
                )
            }
            E::In {
                expr,
                target: ast::InTarget::Subquery(query),
                negated,
                ..
            } => (
                self.quantified(expr, Comparison::Equal, &E::Subquery(query.clone()))?,
                *negated,
            ),
            E::AnyOp {
                left,
                compare_op,
                right,
                ..
            } if let Some(comparison) = comparison_of(compare_op) => {
                (self.quantified(left, comparison, right)?, false)
            }
            E::AllOp {
                left,
                compare_op,
                right,
            } if let Some(comparison) = comparison_of(compare_op) => {
                (self.quantified(left, comparison.negated(), right)?, true)
            }
            E::Exists { subquery, negated } => (
                SqlExpr::Exists(self.subquery(subquery, false)?.plan),
                *negated,
            ),
            E::Like {
                negated,
                any: false,
                expr,
                pattern,
                escape_char,
            }
            | E::ILike {
                negated,
                any: false,
                expr,
                pattern,
                escape_char,
            } => (
                self.like(
                    expr,
                    pattern,
                    escape_char.as_deref(),
                    matches!(expression, E::ILike { .. }),
                )?,
                *negated,
            ),
            E::BinaryOp {
                left,
                op: op @ (B::PGLikeMatch | B::PGILikeMatch | B::PGNotLikeMatch | B::PGNotILikeMatch),
                right,
            } => (
                self.like(
                    left,
                    right,
                    None,
                    matches!(op, B::PGILikeMatch | B::PGNotILikeMatch),
                )?,
                matches!(op, B::PGNotLikeMatch | B::PGNotILikeMatch),
            ),
            E::BinaryOp {
                left,
                op: op @ (B::PGRegexNotMatch | B::PGRegexNotIMatch),
                right,
            } => (
                self.operator(
                    left,
                    if *op == B::PGRegexNotMatch { "~" } else { "~*" },
                    right,
                )?
                .expr,
                true,
            ),
            E::RLike {
                negated,
                expr,
                pattern,
                ..
            } if !self.is_sqlite() => {
                let ignores_case = self.value(expr)?.of.column_type.loose_collation().is_some();
                (
                    self.operator(expr, if ignores_case { "~*" } else { "~" }, pattern)?
                        .expr,
                    *negated,
                )
            }
            _ => return Ok(None),
        };
        Ok(Some(if is_negated {
            self.not(condition)
        } else {
            condition
        }))
    }

    /// A long chain of `AND` or `OR` leans to the left, and is walked without recursion.
    fn connective(
        &mut self,
        mut expression: &ast::Expr,
        connective: &BinaryOperator,
    ) -> Result<SqlExpr, Diagnostic> {
        let mut sides = Vec::new();
        while let ast::Expr::BinaryOp { left, op, right } = expression
            && op == connective
        {
            sides.push(&**right);
            expression = left;
        }
        let parts = [expression]
            .into_iter()
            .chain(sides.into_iter().rev())
            .map(|side| self.condition(side))
            .collect::<Result<_, _>>()?;
        Ok(if *connective == BinaryOperator::And {
            SqlExpr::And(parts)
        } else {
            SqlExpr::Or(parts)
        })
    }

    fn quantified(
        &mut self,
        left: &ast::Expr,
        comparison: Comparison,
        right: &ast::Expr,
    ) -> Result<SqlExpr, Diagnostic> {
        let values = self.row(left)?;
        let place = self.place(left);
        match unnested(right) {
            ast::Expr::Subquery(query) => {
                let subquery = self.subquery(query, false)?;
                self.compare_with_any(&values, comparison, &subquery, &place)
            }
            _ if let Some(items) = listed_items(right) => {
                self.compare_with_list(&values, comparison, items, &place)
            }
            _ => Err(refusal("ANY or ALL over a computed array", &place)),
        }
    }

    fn like(
        &mut self,
        subject: &ast::Expr,
        pattern: &ast::Expr,
        escape: Option<&ast::Expr>,
        ignores_case: bool,
    ) -> Result<SqlExpr, Diagnostic> {
        let value = self.value(subject)?;
        self.note_pattern(&value);
        let own = &value.of.column_type;
        let case = match own.loose_collation() {
            _ if ignores_case => LikeCase::Ignored,
            _ if self.is_sqlite() => LikeCase::IgnoredInAscii,
            Some(name) if name == "citext" || own.dialect == SqlDialect::MySql => LikeCase::Ignored,
            Some(name) if own.dialect == SqlDialect::Postgres => {
                return Err(self.refuse(&format!("LIKE under the collation {name}"), subject));
            }
            _ => LikeCase::Matters,
        };
        let mut arguments = vec![value.expr.clone(), self.value(pattern)?.expr];
        // PostgreSQL matches `char(n)` with its padding.
        if let Some(length) = text_length(own).filter(|_| own.kind == TypeKind::PaddedText) {
            let length = self.integer(length as i64);
            arguments[0] = self.call(
                SqlFunction::Named("rpad".into(), "rpad(?1, ?2)".into()),
                [value.expr, length],
            );
        }
        arguments.extend(
            escape
                .map(|escape| self.value(escape))
                .transpose()?
                .map(|escape| escape.expr),
        );
        Ok(self.call(SqlFunction::Like(case), arguments))
    }

    fn collate(
        &mut self,
        expression: &ast::Expr,
        name: &ast::ObjectName,
    ) -> Result<BoundValue, Diagnostic> {
        let mut value = self.value(expression)?;
        let own_name = name
            .0
            .last()
            .and_then(|part| part.as_ident())
            .map_or(String::new(), |name| name.value.to_lowercase());
        let defined = self
            .catalog
            .schemas
            .iter()
            .flat_map(|schema| &schema.collations)
            .find(|defined| defined.name == own_name)
            .cloned();
        value.of.column_type.collation =
            Some(defined.unwrap_or_else(|| built_in_collation(None, &own_name, self.dialect())));
        value.of.column_type.dialect = self.dialect();
        value.of.collation_spelling = Some(name.to_string());
        value.of.is_collated = true;
        Ok(value)
    }

    fn case(
        &mut self,
        operand: Option<&ast::Expr>,
        branches: &[ast::CaseWhen],
        otherwise: Option<&ast::Expr>,
    ) -> Result<BoundValue, Diagnostic> {
        let operand = operand.map(|operand| self.value(operand)).transpose()?;
        let mut conditions = Vec::new();
        let mut values = Vec::new();
        for ast::CaseWhen { condition, result } in branches {
            conditions.push(match &operand {
                None => self.condition(condition)?,
                Some(operand) => {
                    let other = self.value(condition)?;
                    self.compare(operand, Comparison::Equal, &other, &self.place(condition))?
                }
            });
            values.push(self.value(result)?);
        }
        values.push(match otherwise {
            Some(value) => self.value(value)?,
            None => BoundValue::computed(self.null(), TypeKind::Any),
        });
        Ok(self.choice(conditions, values))
    }

    /// The first value whose condition holds, or else the last.
    pub(super) fn choice(
        &mut self,
        conditions: Vec<SqlExpr>,
        mut values: Vec<BoundValue>,
    ) -> BoundValue {
        let of = self.unify(&mut values);
        let mut conditions = conditions.into_iter();
        let parts = values
            .into_iter()
            .flat_map(|value| conditions.next().into_iter().chain([value.expr]))
            .collect();
        BoundValue::typed(
            SqlExpr::Case(parts),
            ValueType {
                affinity: None,
                ..self.without_collation(of)
            },
        )
    }

    /// The type of several values that stand in one place. An integer among decimals becomes one.
    pub(super) fn unify(&mut self, values: &mut [BoundValue]) -> ValueType {
        let null = self.null();
        let is_typed = |value: &&BoundValue| {
            value.expr != null && (value.literal.is_none() || value.kind() != TypeKind::Text)
        };
        let first = values
            .iter()
            .find(|value| value.of.origin.is_some())
            .or(values.iter().find(is_typed))
            .unwrap_or(&values[0]);
        let mut of = first.of.clone();
        if self.is_sqlite() {
            return of;
        }
        let kinds: Vec<TypeKind> = values
            .iter()
            .filter(is_typed)
            .map(BoundValue::kind)
            .collect();
        let widest = [TypeKind::Float, TypeKind::Decimal]
            .into_iter()
            .find(|kind| kinds.contains(kind) && kinds.contains(&TypeKind::Integer));
        for value in values.iter_mut() {
            match widest {
                Some(_) if value.kind() == TypeKind::Integer => {
                    value.expr = self.call(SqlFunction::ToExact, [value.expr.clone()])
                }
                _ if of.column_type.kind.is_temporal()
                    && let Ok(adapted) = self.adapted(value, &of, &self.text.clone()) =>
                {
                    value.expr = adapted
                }
                _ => {}
            }
        }
        if let Some(kind) = widest {
            of.column_type = ColumnType::of_kind(kind);
        }
        of
    }

    pub(super) fn number(&mut self, number: Number, is_integer: bool) -> BoundValue {
        let kind = match self.dialect() {
            _ if is_integer => TypeKind::Integer,
            SqlDialect::Sqlite => TypeKind::Float,
            _ => TypeKind::Decimal,
        };
        let value = Value::Number(number);
        BoundValue {
            literal: Some(value.clone()),
            ..BoundValue::computed(self.constant(value, kind), kind)
        }
    }

    pub(super) fn text_literal(&mut self, text: &str) -> BoundValue {
        let mut value = BoundValue {
            literal: Some(text.into()),
            ..BoundValue::computed(self.constant(text.into(), TypeKind::Text), TypeKind::Text)
        };
        if self.dialect() == SqlDialect::MySql {
            value.of.column_type = ColumnType {
                collation: Some(Collation {
                    name: SERVER_COLLATION.into(),
                    is_loose: true,
                }),
                ..column_type("text", SqlDialect::MySql)
            };
        }
        value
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
                    && self.is_sqlite() =>
            {
                self.number((integer as i64).into(), true)
            }
            V::HexStringLiteral(digits) if let Ok(bytes) = hex::decode(digits) => {
                BoundValue::computed(
                    self.constant(Value::Blob(bytes), TypeKind::Blob),
                    TypeKind::Blob,
                )
            }
            V::SingleQuotedString(text)
            | V::NationalStringLiteral(text)
            | V::EscapedStringLiteral(text)
            | V::DoubleQuotedString(text) => self.text_literal(text),
            V::DollarQuotedString(quoted) => self.text_literal(&quoted.value),
            _ => return Err(self.refuse(&format!("the literal {literal}"), literal)),
        })
    }

    fn column(&mut self, path: &[ast::Ident]) -> Result<BoundValue, Diagnostic> {
        let name = &path[path.len() - 1];
        let table = path.len().checked_sub(2).map(|at| &path[at].value);
        let place = place_of(&self.text, path[0].span.union(&name.span));
        let is_in_reach = |column: &&NamedColumn| {
            table.map_or(!column.is_merged, |table| {
                column
                    .table
                    .as_ref()
                    .is_some_and(|own| same_name(own, table))
            })
        };
        for depth in (0..self.scopes.len()).rev() {
            let scope = &self.scopes[depth];
            match scope
                .columns
                .iter()
                .filter(is_in_reach)
                .filter(|column| same_name(&column.name, &name.value))
                .collect::<Vec<_>>()[..]
            {
                [] => {}
                // SQLite takes the first of a subquery's columns that share a name.
                [column, ref others @ ..]
                    if others.iter().all(|other| {
                        self.is_sqlite()
                            && self.query.slots_in(&other.value.expr)
                                == self.query.slots_in(&column.value.expr)
                    }) =>
                {
                    return Ok(column.value.clone());
                }
                _ => {
                    return Err(Diagnostic::error(format!(
                        "the column `{}` is ambiguous",
                        name.value
                    ))
                    .at(&place)
                    .with_hint("put its table's name or alias before it"));
                }
            }
            if let Some(position) = scope
                .aliases
                .iter()
                .position(|(alias, _)| table.is_none() && same_name(alias, &name.value))
                .filter(|_| depth + 1 == self.scopes.len())
            {
                // An alias cannot stand in its own value.
                let alias = self.scope().aliases.remove(position);
                let value = self.value(&alias.1);
                self.scope().aliases.insert(position, alias);
                return value;
            }
        }
        if table.is_none() && name.quote_style == Some('"') && self.is_sqlite() {
            return Ok(self.text_literal(&name.value));
        }
        let known = self
            .scopes
            .iter()
            .flat_map(|scope| &scope.columns)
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
}
