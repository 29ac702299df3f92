//! The outermost query: its order and its limit.

use sqlparser::ast::{
    self, GroupByExpr, LimitClause, OrderByKind, OrderBySort, SelectItem, SetExpr, Spanned,
};

use super::datalog::Branch;
use super::select::{Selection, item_name};
use super::{ScopedColumn, SelectLowering, refusal};
use crate::ir::{Diagnostic, Expr, OrderAndLimit, Query, SortKey, SqlDialect, same_name};
use crate::syntax::sql::parse::whole_number;

fn item_expression(item: &SelectItem) -> Option<&ast::Expr> {
    if let SelectItem::UnnamedExpr(expr) | SelectItem::ExprWithAlias { expr, .. } = item {
        Some(expr)
    } else {
        None
    }
}

impl SelectLowering<'_> {
    pub(super) fn result(&mut self, query: &ast::Query) -> Result<Query, Diagnostic> {
        let nothing = Branch::default();
        self.with(query, &nothing)?;
        let selections = match &*query.body {
            SetExpr::Select(select) => vec![self.outermost_select(select)?],
            body => self.body(body, &nothing)?,
        };
        let columns = self.united_columns(&selections, &*query.body)?;
        let arms = selections.into_iter().map(Selection::into_arm).collect();
        let listing = self.listing(query, &columns)?;
        self.refuse_clauses(&[(
            !listing.order.is_empty() && (listing.limit.is_some() || listing.offset > 0),
            "ORDER BY with LIMIT or OFFSET",
        )])?;
        let names = columns.into_iter().map(|column| column.name).collect();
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
            text: self.text.text().into(),
        })
    }

    /// A `GROUP BY` of just the selected values changes no answer.
    fn outermost_select(&mut self, select: &ast::Select) -> Result<Selection, Diagnostic> {
        let mut selection = self.matches(select)?;
        for item in &select.projection {
            selection.columns.extend(self.item(item)?);
        }
        let GroupByExpr::Expressions(keys, modifiers) = &select.group_by else {
            return Err(refusal("GROUP BY ALL", &self.keyword("GROUP")));
        };
        let mut grouped = Vec::new();
        for key in keys {
            let by_position =
                whole_number(key).and_then(|at| selection.columns.get(at.checked_sub(1)?));
            let by_name = selection.columns.iter().find(|column| matches!(key, ast::Expr::Identifier(name) if same_name(&column.name, &name.value)));
            let value = match by_position {
                Some(column) => column.value.clone(),
                None => self
                    .value(key)
                    .or_else(|error| by_name.map(|column| column.value.clone()).ok_or(error))?,
            };
            self.require_comparable(&value, false, &self.place(key))?;
            grouped.push(value.expr);
        }
        let selected: Vec<&Expr> = selection
            .columns
            .iter()
            .map(|column| &column.value.expr)
            .collect();
        let is_idle = keys.is_empty()
            || selected.iter().all(|value| grouped.contains(value))
                && grouped.iter().all(|key| selected.contains(&key));
        self.refuse_clauses(&[(
            !is_idle || !modifiers.is_empty(),
            "GROUP BY other values than the selected ones",
        )])?;
        Ok(selection)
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
            let column = match whole_number(&key.expr)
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
            whole_number(count).ok_or_else(|| {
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
