//! `ORDER BY`, `OFFSET` and `LIMIT`.

use sqlparser::ast;
use sqlparser::ast::SetExpr;

use super::SelectUse;
use super::queries::Selected;
use super::{Binder, BoundQuery, BoundValue, NamedColumn, SelectScope, position_in};
use crate::base::Diagnostic;
use crate::ir::{
    CollationKey, Direction, Join, PlanId, SelectBlock, SqlExpr, SqlFunction, SqlPlan, TopRows,
    same_name,
};
use crate::sql::parse::{unnested, whole_number};
use crate::value::Feature;

impl Binder<'_> {
    pub(super) fn top(
        &mut self,
        selected: &Selected,
        query: &ast::Query,
        offset: usize,
        limit: Option<usize>,
    ) -> PlanId {
        let keeps_ties = query.fetch.as_ref().is_some_and(|fetch| fetch.with_ties);
        self.query.add_plan(SqlPlan::Top(TopRows {
            input: selected.query.plan,
            order: selected.order.clone(),
            width: selected.query.columns.len(),
            offset,
            limit,
            keeps_ties,
        }))
    }

    pub(super) fn offset_and_limit(
        &self,
        query: &ast::Query,
    ) -> Result<(usize, Option<usize>), Diagnostic> {
        let (limit, offset) = match &query.limit_clause {
            None => (None, None),
            Some(ast::LimitClause::LimitOffset {
                limit,
                offset,
                limit_by,
            }) if limit_by.is_empty() => {
                (limit.as_ref(), offset.as_ref().map(|offset| &offset.value))
            }
            Some(ast::LimitClause::OffsetCommaLimit { offset, limit }) => {
                (Some(limit), Some(offset))
            }
            Some(_) => return Err(self.refuse("LIMIT BY", query)),
        };
        let count = |count: &ast::Expr| {
            whole_number(count)
                .map(|count| count.min(1 << 60))
                .ok_or_else(|| self.refuse("a LIMIT or OFFSET that is no plain count", count))
        };
        // SQLite says "no limit" with a negative one.
        let limit = limit.filter(|limit| {
            !(self.has(Feature::LenientSyntax)
                && matches!(
                    limit,
                    ast::Expr::UnaryOp {
                        op: ast::UnaryOperator::Minus,
                        ..
                    }
                ))
        });
        let fetched = query
            .fetch
            .as_ref()
            .map(|fetch| fetch.quantity.as_ref().map_or(Ok(1), count));
        Ok((
            offset.map_or(Ok(0), count)?,
            fetched.or(limit.map(count)).transpose()?,
        ))
    }

    pub(super) fn ordered(
        &mut self,
        query: &ast::Query,
        used_as: SelectUse,
    ) -> Result<Selected, Diagnostic> {
        let keys = match query.order_by.as_ref().map(|order| &order.kind) {
            None => &[][..],
            Some(ast::OrderByKind::Expressions(keys)) => keys,
            Some(ast::OrderByKind::All(options)) => &[ast::OrderByExpr {
                expr: ast::Expr::Identifier("all".into()),
                options: options.clone(),
                with_fill: None,
            }],
        };
        self.refuse_clauses(
            &[
                (!query.locks.is_empty() || query.for_clause.is_some(), "FOR"),
                (
                    query.settings.is_some()
                        || query.format_clause.is_some()
                        || !query.pipe_operators.is_empty(),
                    "SETTINGS, FORMAT or the pipe operator",
                ),
                (
                    query.fetch.as_ref().is_some_and(|fetch| fetch.percent),
                    "FETCH with PERCENT",
                ),
                (
                    keys.iter().any(|key| {
                        key.with_fill.is_some()
                            || matches!(key.options.sort, Some(ast::OrderBySort::Using(_)))
                    }),
                    "ORDER BY with USING or FILL",
                ),
            ],
            query,
        )?;
        let known = self.named_queries.len();
        if let Some(with) = &query.with {
            self.with(with)?;
        }
        let selected = match &*query.body {
            SetExpr::Select(select) => self.select(select, keys, used_as),
            body => self
                .body(body)
                .and_then(|rows| self.sorted(rows, keys, used_as)),
        };
        self.named_queries.truncate(known);
        selected
    }

    /// Adds the sort keys to the rows of a set operation.
    fn sorted(
        &mut self,
        rows: BoundQuery,
        keys: &[ast::OrderByExpr],
        used_as: SelectUse,
    ) -> Result<Selected, Diagnostic> {
        let mut join = Join::default();
        let columns = self.join(&rows, &mut join);
        let mut values: Vec<SqlExpr> = columns
            .iter()
            .map(|column| column.value.expr.clone())
            .collect();
        self.scopes.push(SelectScope {
            is_select: true,
            columns: columns.clone(),
            ..SelectScope::default()
        });
        // A table's name is not known out here.
        let unqualified = |key: &ast::OrderByExpr| match &key.expr {
            ast::Expr::CompoundIdentifier(path) => ast::OrderByExpr {
                expr: ast::Expr::Identifier(path[path.len() - 1].clone()),
                ..key.clone()
            },
            _ => key.clone(),
        };
        let mut order = self.order_by(
            &keys.iter().map(unqualified).collect::<Vec<_>>(),
            &columns,
            &mut values,
            used_as,
        )?;
        if order.is_empty() && used_as != SelectUse::Listed {
            for &(column, direction) in &rows.order {
                order.push((
                    position_in(&mut values, &SqlExpr::Column(join.sources[0].slot, column)),
                    direction,
                ));
            }
        }
        self.scopes.pop();
        let plan = self.select_plan(SelectBlock {
            join,
            values,
            ..SelectBlock::default()
        });
        Ok(Selected {
            is_range: vec![false; columns.len()],
            query: BoundQuery {
                plan,
                columns: rows.columns,
                order: Vec::new(),
            },
            order,
            group_keys: Vec::new(),
        })
    }

    /// A key of `ORDER BY` or `DISTINCT ON`, where a selected value goes before a column of its name.
    pub(super) fn selected_or_other(
        &mut self,
        key: &ast::Expr,
        selected: &[NamedColumn],
    ) -> Result<BoundValue, Diagnostic> {
        if let Some(position) = whole_number(key) {
            let column = position
                .checked_sub(1)
                .and_then(|position| selected.get(position));
            return column.map(|column| column.value.clone()).ok_or_else(|| {
                Diagnostic::error(format!("there is no selected value number {position}"))
                    .at(&self.place(key))
            });
        }
        let name = match unnested(key) {
            ast::Expr::Identifier(name) => name.value.clone(),
            other => other.to_string(),
        };
        match selected
            .iter()
            .find(|column| same_name(&column.name, &name) && !matches!(key, ast::Expr::Value(_)))
        {
            Some(column)
                if matches!(unnested(key), ast::Expr::Identifier(_))
                    || column.name == name
                    || self.scope().aggregates.is_none() =>
            {
                Ok(column.value.clone())
            }
            _ => self.value(key),
        }
    }

    /// Adds each key to the values, unless it is among them.
    pub(super) fn order_by(
        &mut self,
        keys: &[ast::OrderByExpr],
        selected: &[NamedColumn],
        values: &mut Vec<SqlExpr>,
        used_as: SelectUse,
    ) -> Result<Vec<(usize, Direction)>, Diagnostic> {
        let mut order = Vec::new();
        let mut sorted_by = Vec::new();
        for key in keys {
            match &key.expr {
                ast::Expr::Identifier(name)
                    if name.quote_style.is_none()
                        && name.value.eq_ignore_ascii_case("all")
                        && self.has(Feature::FriendlySyntax) =>
                {
                    sorted_by.extend(selected.iter().map(|column| (column.value.clone(), key)))
                }
                other => sorted_by.push((self.selected_or_other(other, selected)?, key)),
            }
        }
        for (value, key) in sorted_by {
            let locale_count = self.query.locale_count;
            let sorted = self.key(&value, true, &self.place(key))?;
            if used_as == SelectUse::Listed {
                self.query.locale_count = locale_count;
            }
            let collation = value
                .of
                .column_type
                .collation
                .as_ref()
                .map_or("", |collation| &collation.name);
            let has_locale = self.has(Feature::Locales)
                && value.of.column_type.loose_collation().is_none()
                && self.query.locale(collation).is_some();
            // The order of a listing changes no answer, so it need not be one that is known only in part.
            let is_in_part = matches!(
                &sorted,
                SqlExpr::Call(SqlFunction::Key(CollationKey::Imitated { .. }), _)
            ) && !self.has(Feature::ColumnCollations)
                && !has_locale;
            let sorted = if is_in_part && used_as == SelectUse::Listed {
                self.key(&value, false, &self.place(key))?
            } else {
                sorted
            };
            order.push((position_in(values, &sorted), self.direction(&key.options)));
        }
        Ok(order)
    }
}
