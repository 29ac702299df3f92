//! Values: columns, `CASE`, collations, and the types that values share.

use std::sync::Arc;

use sqlparser::ast;
use sqlparser::ast::UnaryOperator;

use super::{Binder, BoundValue, NamedColumn, ValueType};
use crate::base::{Diagnostic, Topic};
use crate::ir::{SqlExpr, same_name};
use crate::sql::SqlSchema;
use crate::sql::parse::{function_name, parts_of, place_of, plain_values, unnested};
use crate::value::{BaseType, Collation, Feature, TypeKind, built_in_collation};

const MAX_SIZE: usize = 500_000;

/// The items of `ARRAY[..]`, which is how PostgreSQL writes out an `IN` list.
pub(super) fn listed_items(expression: &ast::Expr) -> Option<Vec<ast::Expr>> {
    match unnested(expression) {
        ast::Expr::Array(array) => Some(array.elem.clone()),
        ast::Expr::Cast {
            expr,
            data_type: ast::DataType::Array(ast::ArrayElemTypeDef::SquareBracket(item_type, _)),
            ..
        } => {
            let cast = |item| ast::Expr::Cast {
                kind: ast::CastKind::Cast,
                expr: Box::new(item),
                data_type: (**item_type).clone(),
                format: None,
            };
            Some(listed_items(expr)?.into_iter().map(cast).collect())
        }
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
            let mut rest = Vec::new();
            for mut side in sides {
                side.retain(|part| !shared.contains(part));
                rest.push(match side.len() {
                    1 => side.remove(0),
                    _ => SqlExpr::And(side),
                });
            }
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
            ast::Expr::Function(call)
                if function_name(call) == "row"
                    && let Some(items) = plain_values(call)
                    && items.len() > 1 =>
            {
                items.into_iter().map(|item| self.value(item)).collect()
            }
            _ => Ok(vec![self.value(expression)?]),
        }
    }

    pub(super) fn condition(&mut self, expression: &ast::Expr) -> Result<SqlExpr, Diagnostic> {
        let value = match self.value(expression) {
            Err(cause) if self.is_constraint => self.unknown(&cause),
            value => value?,
        };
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
        // Aliases that use each other could multiply without end.
        self.size += 1;
        if self.size > MAX_SIZE + self.query.text.len() {
            return Err(self.refuse(
                &format!("a query of more than {MAX_SIZE} values, with its aliases and views,"),
                expression,
            ));
        }
        match expression {
            E::Identifier(name) => self.column(std::slice::from_ref(name)),
            E::CompoundIdentifier(path) => self.column(path),
            E::Value(value) => self.literal(value),
            E::Prefixed { prefix, value }
                if prefix.value.starts_with("_utf8") || prefix.value == "_latin1" =>
            {
                self.value(value)
            }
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
                    let number = self.value(expr)?;
                    self.negated(number, &self.place(expression))
                }
            },
            E::Collate { expr, collation } => self.collate(expr, collation),
            E::Case {
                operand,
                conditions,
                else_result,
                ..
            } => self.case(
                operand.as_deref(),
                conditions,
                else_result.as_deref(),
                &self.place(expression),
            ),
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
        of.is_selected = false;
        if self.has(Feature::ColumnCollations) && !of.is_collated {
            of.column_type.collation = None;
        }
        of
    }

    fn collate(
        &mut self,
        expression: &ast::Expr,
        name: &ast::ObjectName,
    ) -> Result<BoundValue, Diagnostic> {
        let mut value = self.value(expression)?;
        // It stays a `citext`, whose order only the server knows then.
        if value.of.column_type.is(BaseType::Citext) {
            if self.query.server.is_none() {
                return Err(self.refuse("COLLATE on a citext", expression));
            }
            value.of.collation_spelling = Some(name.to_string());
            value.of.is_collated = true;
            return Ok(value);
        }
        let path = parts_of(name);
        let own_name = path.last().copied().unwrap_or_default();
        let is_it = |own: &Collation| same_name(&own.name, own_name);
        let defines_it = |schema: &&Arc<SqlSchema>| schema.collations.iter().any(is_it);
        value.of.column_type.collation = Some(match self.schemas.iter().find(defines_it) {
            Some(schema) => schema.collation_named(&path),
            None => built_in_collation(path.iter().rev().nth(1).copied(), own_name, self.dialect()),
        });
        value.of.column_type.dialect = self.dialect();
        value.of.collation_spelling = Some(name.to_string());
        value.of.is_collated = true;
        Ok(value)
    }

    fn column(&mut self, path: &[ast::Ident]) -> Result<BoundValue, Diagnostic> {
        let name = &path[path.len() - 1];
        let table = path.len().checked_sub(2).map(|at| &path[at].value);
        let place = place_of(&self.text, path[0].span.union(&name.span));
        let is_in_reach = |column: &&NamedColumn| match (table, &column.table) {
            (None, _) => !column.is_merged,
            (Some(table), own) => own.as_ref().is_some_and(|own| same_name(own, table)),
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
                        self.has(Feature::FirstOfSeveral)
                            && self.query.slots_in(&other.value.expr)
                                == self.query.slots_in(&column.value.expr)
                    }) =>
                {
                    return self.as_seen_from_here(depth, column.value.clone(), &place);
                }
                _ => {
                    let cause = format!("the column `{}` is ambiguous", name.value);
                    let error = Diagnostic::error(cause).at(&place);
                    return Err(error.with_hint("put its table's name or alias before it"));
                }
            }
            let is_named = |(alias, _): &(String, _)| same_name(alias, &name.value);
            if table.is_none()
                && depth + 1 == self.scopes.len()
                && let Some(position) = scope.aliases.iter().position(is_named)
            {
                // An alias cannot stand in its own value.
                let alias = self.scope().aliases.remove(position);
                let value = self.value(&alias.1);
                self.scope().aliases.insert(position, alias);
                return value;
            }
        }
        if table.is_none() && name.quote_style == Some('"') && self.has(Feature::LenientSyntax) {
            return Ok(self.text_literal(&name.value));
        }
        let columns = self.scopes.iter().flat_map(|scope| &scope.columns);
        let known = columns.filter(is_in_reach).map(|own| own.name.as_str());
        let error = Diagnostic::error(format!("unknown column `{}`", place.text()))
            .about(Topic::UnknownName)
            .at(&place)
            .with_hint("check the table's name or alias");
        Err(if name.quote_style == Some('"') {
            error.with_hint("double quotes make a name; a text goes in single quotes")
        } else {
            error.suggest(&name.value, known)
        })
    }
}
