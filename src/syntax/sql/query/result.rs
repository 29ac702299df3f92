//! The outermost query: its aggregates, its order and its limit.

use sqlparser::ast::{
    self, FunctionArgExpr, GroupByExpr, LimitClause, OrderByKind, OrderBySort, SelectItem, SetExpr,
    Spanned,
};

use super::datalog::{Arm, Branch};
use super::select::{Selection, item_name};
use super::value::{TypedExpr, unnested};
use super::{ScopedColumn, SelectLowering, refusal};
use crate::ir::{
    Aggregate, Cell, Diagnostic, Expr, GroupOutput, Grouping, OrderAndLimit, Query, SortKey,
    SqlDialect, TypeKind, same_name,
};
use crate::syntax::sql::parse::plain_call;

fn aggregate(expression: &ast::Expr) -> Option<(Aggregate, Option<&ast::Expr>)> {
    let ast::Expr::Function(call) = unnested(expression) else {
        return None;
    };
    let (name, arguments) = plain_call(call)?;
    let names = [
        ("count", Aggregate::Count),
        ("sum", Aggregate::Sum),
        ("min", Aggregate::Min),
        ("max", Aggregate::Max),
    ];
    match (
        names.into_iter().find(|(known, _)| *known == name)?.1,
        &arguments[..],
    ) {
        (Aggregate::Count, [FunctionArgExpr::Wildcard]) => Some((Aggregate::Count, None)),
        (function, [FunctionArgExpr::Expr(argument)]) => Some((function, Some(argument))),
        _ => None,
    }
}

fn item_expression(item: &SelectItem) -> Option<&ast::Expr> {
    if let SelectItem::UnnamedExpr(expr) | SelectItem::ExprWithAlias { expr, .. } = item {
        Some(expr)
    } else {
        None
    }
}

fn position(expression: &ast::Expr) -> Option<usize> {
    let ast::Expr::Value(ast::ValueWithSpan {
        value: ast::Value::Number(digits, _),
        ..
    }) = unnested(expression)
    else {
        return None;
    };
    digits.parse().ok()
}

/// The arms of the outermost query, its columns, and its aggregates if it has any.
type Outermost = (Vec<Arm>, Vec<ScopedColumn>, Option<Grouping>);

impl SelectLowering<'_> {
    pub(super) fn result(&mut self, query: &ast::Query) -> Result<Query, Diagnostic> {
        let nothing = Branch::default();
        self.with(query, &nothing)?;
        let (arms, columns, grouping) = match &*query.body {
            SetExpr::Select(select) => self.outermost_select(select)?,
            body => {
                let selections = self.body(body, &nothing)?;
                let columns = self.united_columns(&selections, body)?;
                (
                    selections.into_iter().map(Selection::into_arm).collect(),
                    columns,
                    None,
                )
            }
        };
        let mut listing = self.listing(query, &columns)?;
        let mut names: Vec<String> = columns.into_iter().map(|column| column.name).collect();
        if let Some(Grouping { outputs, .. }) = &grouping {
            // A range takes two columns, and sorts by the first.
            let width = |output: &GroupOutput| {
                if matches!(output, GroupOutput::Key(_)) {
                    1
                } else {
                    2
                }
            };
            for key in &mut listing.order {
                key.column = outputs[..key.column].iter().map(width).sum();
            }
            let spread = |(name, output): (String, &GroupOutput)| {
                if width(output) == 1 {
                    vec![name]
                } else {
                    vec![format!("{name} min"), format!("{name} max")]
                }
            };
            names = names.into_iter().zip(outputs).flat_map(spread).collect();
        }
        let answer = self.datalog.define("ans", arms, 0, &nothing).table;
        let relations = self.catalog.database.relations.len();
        self.datalog.drop_unused_columns(relations, answer);
        let predicates = std::mem::take(&mut self.datalog.predicates);
        let rules = std::mem::take(&mut self.datalog.rules);
        let strata = Query::stratify(relations, &predicates, rules, answer)?;
        Ok(Query {
            predicates,
            strata,
            answer,
            columns: names,
            listing,
            grouping,
            text: self.text.text().into(),
        })
    }

    fn outermost_select(&mut self, select: &ast::Select) -> Result<Outermost, Diagnostic> {
        let keys = match &select.group_by {
            GroupByExpr::Expressions(keys, modifiers) if modifiers.is_empty() => keys,
            _ => return Err(refusal("this form of GROUP BY", &self.keyword("GROUP"))),
        };
        let mut selection = self.matches(&ast::Select {
            distinct: select
                .distinct
                .clone()
                .filter(|distinct| matches!(distinct, ast::Distinct::On(_))),
            ..select.clone()
        })?;
        let mut values = Vec::new();
        for key in keys {
            let by_position =
                position(key).and_then(|at| select.projection.get(at.checked_sub(1)?));
            let by_alias = select
                .projection
                .iter()
                .find(|item| matches!(key, ast::Expr::Identifier(name) if same_name(&item_name(item), &name.value)));
            let value = self.value(by_position.and_then(item_expression).unwrap_or(key));
            let value = value.or_else(|error| {
                by_alias
                    .and_then(item_expression)
                    .map_or(Err(error), |expression| self.value(expression))
            })?;
            self.require_comparable(&value, false, &self.place(key))?;
            values.push(value.expr);
        }
        let has_aggregate = select
            .projection
            .iter()
            .filter_map(item_expression)
            .any(|expression| aggregate(expression).is_some());
        let mut outputs = Vec::new();
        for item in &select.projection {
            if let Some((function, argument)) = item_expression(item).and_then(aggregate) {
                let value = argument.map_or(
                    Ok(TypedExpr::computed(
                        Expr::constant(Cell::ZERO),
                        TypeKind::Integer,
                    )),
                    |argument| self.value(argument),
                )?;
                if matches!(function, Aggregate::Min | Aggregate::Max) {
                    self.require_comparable(&value, true, &self.place(item))?;
                }
                outputs.push(GroupOutput::Range(function, values.len()));
                values.push(value.expr);
                selection.columns.push(ScopedColumn {
                    table: None,
                    name: item_name(item),
                    value: TypedExpr::computed(Expr::NULL, TypeKind::Any),
                    is_merged: false,
                });
                continue;
            }
            for column in self.item(item)? {
                match values[..keys.len()]
                    .iter()
                    .position(|key| *key == column.value.expr)
                {
                    Some(key) => outputs.push(GroupOutput::Key(key)),
                    None if !has_aggregate && keys.is_empty() => {}
                    None => {
                        let error = Diagnostic::error(format!(
                            "`{}` is neither aggregated nor in GROUP BY",
                            column.name
                        ));
                        return Err(error.at(&self.place(item)).with_hint("add it to GROUP BY"));
                    }
                }
                selection.columns.push(column);
            }
        }
        let columns = selection.columns.clone();
        if !has_aggregate {
            return Ok((vec![selection.into_arm()], columns, None));
        }
        if let Some(place) = &self.uncounted {
            return Err(refusal(
                "an aggregate over UNION ALL, or over tables that inherit,",
                place,
            ));
        }
        values.extend(selection.identity.into_iter().flatten().map(Expr::var));
        Ok((
            vec![(selection.branch, values)],
            columns,
            Some(Grouping {
                keys: keys.len(),
                outputs,
            }),
        ))
    }

    fn listing(
        &mut self,
        query: &ast::Query,
        columns: &[ScopedColumn],
    ) -> Result<OrderAndLimit, Diagnostic> {
        let mut listing = OrderAndLimit::default();
        let keys = match query.order_by.as_ref().map(|order| &order.kind) {
            None => &[][..],
            Some(OrderByKind::Expressions(keys)) => keys,
            Some(OrderByKind::All(_)) => {
                return Err(refusal("ORDER BY ALL", &self.keyword("ORDER")));
            }
        };
        for key in keys {
            let name = item_name(&SelectItem::UnnamedExpr(key.expr.clone()));
            let is_qualified =
                matches!(key.expr, ast::Expr::CompoundIdentifier(_)) && !self.scopes.is_empty();
            let by_name = columns
                .iter()
                .position(|column| same_name(&column.name, &name))
                .filter(|_| !is_qualified);
            let by_text = || match &*query.body {
                SetExpr::Select(select) if select.projection.len() == columns.len() => {
                    select.projection.iter().position(|item| {
                        item_expression(item)
                            .is_some_and(|own| same_name(&own.to_string(), &key.expr.to_string()))
                    })
                }
                _ => None,
            };
            let column = match position(&key.expr)
                .map(|at| at.wrapping_sub(1))
                .or(by_name)
                .or_else(by_text)
            {
                None => self.value(&key.expr).map(|value| {
                    columns
                        .iter()
                        .position(|column| column.value.expr == value.expr)
                })?,
                found => found,
            };
            let column = column.filter(|&column| {
                column < columns.len() && !matches!(key.options.sort, Some(OrderBySort::Using(_)))
            });
            let column = column.ok_or_else(|| {
                self.refuse("ORDER BY something that is not selected", key.span())
                    .with_hint("answers are a set of the selected values")
            })?;
            self.require_comparable(&columns[column].value, true, &self.place(key))?;
            let is_descending = key.options.sort == Some(OrderBySort::Desc);
            let has_nulls_first = key
                .options
                .nulls_first
                .unwrap_or(is_descending == (self.dialect == SqlDialect::Postgres));
            listing.order.push(SortKey {
                column,
                is_descending,
                has_nulls_first,
            });
        }
        let (limit, offset) = match &query.limit_clause {
            None => (None, None),
            Some(LimitClause::LimitOffset {
                limit,
                offset,
                limit_by,
            }) if limit_by.is_empty() => {
                (limit.as_ref(), offset.as_ref().map(|offset| &offset.value))
            }
            Some(LimitClause::OffsetCommaLimit { offset, limit }) => (Some(limit), Some(offset)),
            Some(_) => return Err(refusal("LIMIT BY", &self.keyword("LIMIT"))),
        };
        self.refuse_clauses(&[(
            query
                .fetch
                .as_ref()
                .is_some_and(|fetch| fetch.with_ties || fetch.percent),
            "FETCH with TIES or PERCENT",
        )])?;
        let count = |count: &ast::Expr| {
            position(count).ok_or_else(|| {
                self.refuse("a LIMIT or OFFSET that is no plain count", count.span())
            })
        };
        listing.offset = offset.map_or(Ok(0), count)?;
        listing.limit = query
            .fetch
            .as_ref()
            .map(|fetch| fetch.quantity.as_ref().map_or(Ok(1), count))
            .or(limit.map(count))
            .transpose()?;
        Ok(listing)
    }
}
