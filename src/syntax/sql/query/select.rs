//! `SELECT`, the set operations and `WITH`.

use sqlparser::ast::{self, GroupByExpr, SelectItem, SetExpr, SetOperator, SetQuantifier, Spanned};

use super::condition::Formula;
use super::datalog::{Arm, Branch, Defined};
use super::value::unnested;
use super::{ScopedColumn, SelectLowering};
use crate::ir::{ColumnType, Diagnostic, Expr, SqlDialect, same_name};

/// One of the arms whose union a query is.
pub struct Selection {
    pub branch: Branch,
    pub columns: Vec<ScopedColumn>,
}

impl Selection {
    pub fn into_arm(self) -> Arm {
        (
            self.branch,
            self.columns
                .into_iter()
                .map(|column| column.value.expr)
                .collect(),
        )
    }
}

/// The terms and signs of an unbracketed chain of set operations, from left to right.
fn chain<'a>(
    body: &'a SetExpr,
    terms: &mut Vec<&'a SetExpr>,
    signs: &mut Vec<(SetOperator, SetQuantifier)>,
) {
    let SetExpr::SetOperation {
        left,
        op,
        set_quantifier,
        right,
    } = body
    else {
        return terms.push(body);
    };
    chain(left, terms, signs);
    signs.push((*op, *set_quantifier));
    chain(right, terms, signs);
}

impl SelectLowering<'_> {
    pub(super) fn subquery(
        &mut self,
        query: &ast::Query,
        outer: &Branch,
    ) -> Result<Vec<Selection>, Diagnostic> {
        if query.limit_clause.is_some() || query.fetch.is_some() {
            return Err(self.refuse("LIMIT in a subquery", query.span()));
        }
        let known = self.named_queries.len();
        self.with(query, outer)?;
        let selections = self.body(&query.body, outer);
        self.named_queries.truncate(known);
        selections
    }

    /// A predicate for the query.
    pub(super) fn define(
        &mut self,
        name: &str,
        query: &ast::Query,
        outer: &Branch,
    ) -> Result<Defined, Diagnostic> {
        let mark = self.datalog.mark();
        let selections = self.subquery(query, outer)?;
        let columns = self.united_columns(&selections, query)?;
        let arms: Vec<Arm> = selections.into_iter().map(Selection::into_arm).collect();

        Ok(Defined {
            columns,
            ..self.datalog.define(name, arms, mark, outer)
        })
    }

    /// The columns of a union: the first arm's names, and a type that fits every arm.
    pub(super) fn united_columns(
        &mut self,
        selections: &[Selection],
        node: &impl Spanned,
    ) -> Result<Vec<ScopedColumn>, Diagnostic> {
        let mut columns = selections[0].columns.clone();
        for selection in &selections[1..] {
            if selection.columns.len() != columns.len() {
                return Err(Diagnostic::error(
                    "the sides of a set operation differ in their number of columns",
                )
                .at(&self.place(node))
                .with_hint("select as many on each"));
            }
            for (column, other) in columns
                .iter_mut()
                .map(|column| &mut column.value)
                .zip(&selection.columns)
            {
                self.require_comparable(&other.value, false, &self.place(node))?;
                if column.column_type.kind != other.value.column_type.kind
                    && other.value.expr != Expr::NULL
                {
                    column.column_type = if column.expr == Expr::NULL {
                        other.value.column_type.clone()
                    } else {
                        ColumnType::default()
                    };
                }
                column.sources.extend(&other.value.sources);
            }
        }
        Ok(columns)
    }

    pub(super) fn with(&mut self, query: &ast::Query, outer: &Branch) -> Result<(), Diagnostic> {
        self.refuse_clauses(&[
            (!query.locks.is_empty() || query.for_clause.is_some(), "FOR"),
            (query.settings.is_some(), "SETTINGS"),
            (query.format_clause.is_some(), "FORMAT"),
            (!query.pipe_operators.is_empty(), "the pipe operator"),
        ])?;
        for (with, named) in query
            .with
            .iter()
            .flat_map(|with| with.cte_tables.iter().map(move |named| (with, named)))
        {
            let name = &named.alias.name.value;
            let mentions_itself = |part: &SetExpr| {
                part.to_string()
                    .split(|c: char| !c.is_alphanumeric() && c != '_')
                    .any(|word| same_name(word, name))
            };
            match &*named.query.body {
                SetExpr::SetOperation {
                    left,
                    op: SetOperator::Union,
                    right,
                    ..
                } if (with.recursive || self.dialect == SqlDialect::Sqlite)
                    && mentions_itself(right) =>
                {
                    self.refuse_clauses(&[
                        (named.query.limit_clause.is_some(), "LIMIT in a subquery"),
                        (named.query.with.is_some(), "WITH inside a recursive query"),
                    ])?;
                    self.recursive(named, [left, right], outer)?;
                }
                _ => {
                    let defined = self.define(name, &named.query, outer)?;
                    let columns = self.renamed(defined.columns.clone(), &named.alias)?;
                    self.named_queries
                        .push((name.clone(), Defined { columns, ..defined }));
                }
            }
        }
        Ok(())
    }

    fn recursive(
        &mut self,
        named: &ast::Cte,
        [start, step]: [&SetExpr; 2],

        outer: &Branch,
    ) -> Result<(), Diagnostic> {
        let name = &named.alias.name.value;
        let mark = self.datalog.mark();
        let mut selections = self.body(start, outer)?;
        let columns = self.united_columns(&selections, start)?;
        let columns = self.renamed(columns, &named.alias)?;
        let declared = self.datalog.declare(name, Vec::new(), columns.len());
        self.named_queries.push((
            name.clone(),
            Defined {
                columns,
                ..declared.clone()
            },
        ));
        selections.extend(self.body(step, outer)?);
        self.united_columns(&selections, step)?;
        for arm in selections.into_iter().map(Selection::into_arm) {
            if arm
                .0
                .vars()
                .chain(arm.1.iter().flat_map(Expr::vars))
                .any(|var| var < mark)
            {
                return Err(self.refuse("a recursive query that uses an outer column", step.span()));
            }
            self.datalog.add_rule(&declared, arm, outer);
        }

        Ok(())
    }

    pub(super) fn body(
        &mut self,
        body: &SetExpr,
        outer: &Branch,
    ) -> Result<Vec<Selection>, Diagnostic> {
        let mut terms = Vec::new();
        let mut signs = Vec::new();
        match body {
            SetExpr::Select(select) => return Ok(vec![self.select(select)?]),
            SetExpr::Query(query) => return self.subquery(query, outer),
            // SQLite gives INTERSECT no precedence.
            SetExpr::SetOperation { .. } if self.dialect == SqlDialect::Sqlite => {
                chain(body, &mut terms, &mut signs)
            }
            SetExpr::SetOperation {
                left,
                op,
                set_quantifier,
                right,
            } => {
                terms = vec![&**left, &**right];
                signs = vec![(*op, *set_quantifier)];
            }
            _ => {
                return Err(self.refuse(
                    &format!(
                        "{} as a query",
                        body.to_string().split(' ').next().unwrap_or_default()
                    ),
                    body.span(),
                ));
            }
        }
        let mut selections = self.body(terms[0], outer)?;
        for (term, (sign, quantifier)) in terms[1..].iter().zip(signs) {
            let is_set = matches!(quantifier, SetQuantifier::None | SetQuantifier::Distinct);
            self.refuse_clauses(&[(
                !is_set && (sign, quantifier) != (SetOperator::Union, SetQuantifier::All),
                &format!("{sign} {quantifier}"),
            )])?;
            let mark = self.datalog.mark();
            let own = selections.len();
            selections.extend(self.body(term, outer)?);
            for column in self.united_columns(&selections, *term)? {
                self.require_comparable(&column.value, false, &self.place(*term))?;
            }

            if sign != SetOperator::Union {
                let others = self.datalog.define(
                    "other",
                    selections.drain(own..).map(Selection::into_arm).collect(),
                    mark,
                    outer,
                );
                for Selection {
                    branch, columns, ..
                } in &mut selections
                {
                    let values: Vec<_> = columns
                        .iter()
                        .map(|column| self.datalog.term(column.value.expr.clone(), branch))
                        .collect();
                    self.attach(
                        Formula::of_atom(others.atom(values), sign == SetOperator::Intersect),
                        branch,
                    );
                }
            }
        }
        Ok(selections)
    }

    fn select(&mut self, select: &ast::Select) -> Result<Selection, Diagnostic> {
        self.refuse_clauses(&[(
            select.group_by != GroupByExpr::Expressions(Vec::new(), Vec::new()),
            "GROUP BY in a subquery or a set operation",
        )])?;
        let mut selection = self.matches(select)?;
        for item in &select.projection {
            selection.columns.extend(self.item(item)?);
        }
        self.scopes.pop();
        Ok(selection)
    }

    /// The matches of `FROM` and `WHERE`, whose columns stay in scope.
    pub(super) fn matches(&mut self, select: &ast::Select) -> Result<Selection, Diagnostic> {
        self.refuse_clauses(&[
            (select.having.is_some(), "HAVING"),
            (
                matches!(select.distinct, Some(ast::Distinct::On(_))),
                "DISTINCT ON",
            ),
            (select.top.is_some(), "TOP"),
            (select.into.is_some(), "INTO"),
            (select.exclude.is_some(), "EXCLUDE"),
            (select.qualify.is_some(), "QUALIFY"),
            (select.prewhere.is_some(), "PREWHERE"),
            (!select.named_window.is_empty(), "WINDOW"),
            (!select.lateral_views.is_empty(), "LATERAL VIEW"),
            (!select.connect_by.is_empty(), "CONNECT BY"),
            (
                !select.cluster_by.is_empty()
                    || !select.distribute_by.is_empty()
                    || !select.sort_by.is_empty(),
                "BY",
            ),
            (select.projection.is_empty(), "SELECT without columns"),
        ])?;
        let mut branch = Branch::default();
        let mut columns = Vec::new();
        for from in &select.from {
            // In SQLite a comma is a join like any other; elsewhere it binds more loosely.
            let mut own = if self.dialect == SqlDialect::Sqlite {
                std::mem::take(&mut columns)
            } else {
                Vec::new()
            };
            self.tables(from, &mut own, &mut branch)?;
            columns.extend(own);
        }
        self.scopes.push(columns);
        if let Some(condition) = &select.selection {
            self.require(&mut branch, condition, true)?;
        }

        Ok(Selection {
            branch,
            columns: Vec::new(),
        })
    }

    pub(super) fn item(&mut self, item: &SelectItem) -> Result<Vec<ScopedColumn>, Diagnostic> {
        let all = |wanted: &dyn Fn(&ScopedColumn) -> bool| {
            self.scopes
                .last()
                .into_iter()
                .flatten()
                .filter(|column| wanted(column))
                .cloned()
                .collect::<Vec<_>>()
        };
        let is_plain = |options: &ast::WildcardAdditionalOptions| options.to_string().is_empty();
        let mut columns = match item {
            SelectItem::UnnamedExpr(expr) | SelectItem::ExprWithAlias { expr, .. } => {
                vec![ScopedColumn {
                    table: None,
                    name: item_name(item),
                    value: self.value(expr)?,
                    is_merged: false,
                }]
            }
            SelectItem::Wildcard(options) if is_plain(options) => all(&|column| !column.is_merged),
            SelectItem::QualifiedWildcard(
                ast::SelectItemQualifiedWildcardKind::ObjectName(name),
                options,
            ) if is_plain(options) => {
                let name = name
                    .0
                    .last()
                    .and_then(|part| part.as_ident())
                    .map_or("", |name| &name.value);
                all(&|column| {
                    column
                        .table
                        .as_ref()
                        .is_some_and(|table| same_name(table, name))
                })
            }
            _ => return Err(self.refuse(&format!("`{item}`"), item.span())),
        };
        if columns.is_empty() {
            return Err(Diagnostic::error(format!("`{item}` stands for no column"))
                .at(&self.place(item))
                .with_hint("check the tables after FROM"));
        }
        for column in &mut columns {
            column.is_merged = false;
        }
        Ok(columns)
    }
}

pub fn item_name(item: &SelectItem) -> String {
    match item {
        SelectItem::ExprWithAlias { alias, .. } => alias.value.clone(),
        SelectItem::UnnamedExpr(expr) if let ast::Expr::Identifier(name) = unnested(expr) => {
            name.value.clone()
        }
        SelectItem::UnnamedExpr(expr)
            if let ast::Expr::CompoundIdentifier(path) = unnested(expr) =>
        {
            path[path.len() - 1].value.clone()
        }
        _ => item.to_string(),
    }
}
