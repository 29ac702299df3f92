//! The `FROM` clause: tables, subqueries and joins.

use sqlparser::ast::{self, JoinConstraint, JoinOperator, Spanned, TableFactor, TableWithJoins};

use super::condition::Formula;
use super::datalog::{Branch, Defined};
use super::value::TypedExpr;
use super::{ScopedColumn, SelectLowering};
use crate::ir::{Comparison, Condition, Diagnostic, Expr, SqlDialect, TableId, same_name};
use crate::syntax::sql::schema::relation_name;

impl SelectLowering<'_> {
    /// Adds the tables to the branch, and their columns to `left`, which has those of the tables before.
    pub(super) fn tables(
        &mut self,
        from: &TableWithJoins,
        left: &mut Vec<ScopedColumn>,
        branch: &mut Branch,
    ) -> Result<(), Diagnostic> {
        left.extend(self.factor(&from.relation, branch)?);
        for join in &from.joins {
            let (constraint, is_outer) = match &join.join_operator {
                JoinOperator::Join(on) | JoinOperator::Inner(on) | JoinOperator::CrossJoin(on) => {
                    (on, false)
                }
                JoinOperator::Left(on) | JoinOperator::LeftOuter(on) => (on, true),
                JoinOperator::Right(_) | JoinOperator::RightOuter(_) => {
                    return self.refuse_clauses(&[(true, "RIGHT JOIN")]);
                }
                JoinOperator::FullOuter(_) => {
                    return self.refuse_clauses(&[(true, "FULL OUTER JOIN")]);
                }
                _ => return Err(self.refuse("this kind of join", join.span())),
            };
            let mark = self.datalog.mark();
            let mut joined = Branch::default();
            let mut right = self.factor(&join.relation, &mut joined)?;
            match constraint {
                JoinConstraint::None => {}
                JoinConstraint::On(condition) => {
                    self.scopes.push([&left[..], &right].concat());
                    self.require(&mut joined, condition, true)?;
                    self.scopes.pop();
                }
                JoinConstraint::Using(names) => self.using(names, left, &mut right, &mut joined)?,
                JoinConstraint::Natural => return self.refuse_clauses(&[(true, "NATURAL JOIN")]),
                JoinConstraint::UsingAlias(..) => {
                    return Err(self.refuse("an alias after USING", join.span()));
                }
            }
            if is_outer {
                let values = right.iter().map(|column| column.value.expr.clone());
                let values = values.collect();
                right = self.left_join((joined, values), right, mark, branch);
            } else {
                branch.extend(joined);
            }
            left.extend(right);
        }
        Ok(())
    }

    /// The right side's matches, or else nulls.
    fn left_join(
        &mut self,
        arm: (Branch, Vec<Expr>),
        columns: Vec<ScopedColumn>,
        mark: usize,
        left: &mut Branch,
    ) -> Vec<ScopedColumn> {
        let width = arm.1.len();
        let joined = arm.0.clone();
        let padded = Defined {
            columns,
            ..self.datalog.define("left_join", vec![arm], mark, left)
        };
        let matched = self
            .datalog
            .define("matched", vec![(joined, Vec::new())], mark, left);
        let unmatched = Branch {
            negated: vec![matched.atom([])],
            ..Branch::default()
        };
        self.datalog
            .add_rule(&padded, (unmatched, vec![Expr::NULL; width]), left);
        self.datalog.join(&padded, left)
    }

    fn using(
        &mut self,
        names: &[ast::ObjectName],
        left: &mut [ScopedColumn],
        right: &mut [ScopedColumn],
        joined: &mut Branch,
    ) -> Result<(), Diagnostic> {
        for (position, name) in names.iter().enumerate() {
            let place = self.place(name);
            let name = name
                .0
                .last()
                .and_then(|part| part.as_ident())
                .map_or("", |name| &name.value);
            let find = |columns: &[ScopedColumn]| {
                let mut found = (0..columns.len())
                    .filter(|&at| !columns[at].is_merged && same_name(&columns[at].name, name));
                let only = found
                    .next()
                    .filter(|_| self.dialect == SqlDialect::Sqlite || found.next().is_none());
                only.ok_or_else(|| {
                    Diagnostic::error(format!("USING needs one column `{name}` on each side"))
                        .at(&place)
                        .with_hint("join with ON instead")
                })
            };
            let own = find(left)?;
            let other = find(right)?;
            let [first, second] = self.operands(
                [left[own].value.clone(), right[other].value.clone()],
                false,
                &place,
            )?;
            self.attach(
                Formula::Condition(Condition::Compare(Comparison::Equal, first, second)),
                joined,
            );
            right[other].is_merged = true;
            // In the standard, `*` gives the shared columns first.
            if self.dialect != SqlDialect::Sqlite && position < own {
                left[position..=own].rotate_right(1);
            }
        }
        Ok(())
    }

    fn factor(
        &mut self,
        factor: &TableFactor,
        branch: &mut Branch,
    ) -> Result<Vec<ScopedColumn>, Diagnostic> {
        let (columns, alias) = match factor {
            TableFactor::Table {
                name,
                alias,
                args: None,
                version: None,
                sample: None,
                inheritance,
                partitions,
                ..
            } if partitions.is_empty() => (
                self.table(
                    name,
                    matches!(inheritance, Some(ast::TableInheritance::Only { .. })),
                    branch,
                )?,
                alias,
            ),
            TableFactor::Derived {
                lateral: false,
                subquery,
                alias,
                sample: None,
            } => {
                let defined = self.define("subquery", subquery, branch)?;
                (self.datalog.join(&defined, branch), alias)
            }
            TableFactor::NestedJoin {
                table_with_joins,
                alias,
            } => {
                let mut columns = Vec::new();
                self.tables(table_with_joins, &mut columns, branch)?;
                (columns, alias)
            }
            TableFactor::Derived { lateral: true, .. } => {
                return Err(self.refuse("LATERAL", factor.span()));
            }
            _ => {
                return Err(self.refuse(
                    "a table function or a table with clauses of its own",
                    factor.span(),
                ));
            }
        };
        alias
            .iter()
            .try_fold(columns, |columns, alias| self.renamed(columns, alias))
    }

    pub(super) fn renamed(
        &self,
        mut columns: Vec<ScopedColumn>,
        alias: &ast::TableAlias,
    ) -> Result<Vec<ScopedColumn>, Diagnostic> {
        if alias.columns.len() > columns.len() {
            return Err(
                Diagnostic::error("the alias names more columns than there are")
                    .at(&self.place(alias))
                    .with_hint("drop the extra names"),
            );
        }
        for (column, new) in columns.iter_mut().zip(&alias.columns) {
            column.name.clone_from(&new.name.value);
        }
        for column in &mut columns {
            column.table = Some(alias.name.value.clone());
        }
        Ok(columns)
    }

    fn table(
        &mut self,
        name: &ast::ObjectName,
        is_only: bool,
        branch: &mut Branch,
    ) -> Result<Vec<ScopedColumn>, Diagnostic> {
        let path: Vec<&str> = name
            .0
            .iter()
            .filter_map(|part| Some(part.as_ident()?.value.as_str()))
            .collect();
        if let Some((_, defined)) = self
            .named_queries
            .iter()
            .rfind(|(own, _)| matches!(path[..], [only] if same_name(own, only)))
        {
            return Ok(self.datalog.join(defined, branch));
        }
        let table = self
            .catalog
            .existing(&relation_name(&path), &self.place(name))
            .map_err(|_| self.refuse("a view", name.span()))?;
        let mut family = vec![table];
        for at in (0..)
            .take_while(|_| !is_only)
            .take(self.catalog.database.relations.len())
        {
            let Some(&member) = family.get(at) else { break };
            family.extend(
                self.catalog.database.relations[member]
                    .sql
                    .iter()
                    .flat_map(|sql| &sql.children),
            );
        }
        if family.len() == 1 {
            return Ok(self.own_rows(table, branch));
        }
        let mark = self.datalog.mark();
        let mut arms = Vec::new();
        let columns = self.own_rows(table, &mut Branch::default());
        for member in family {
            let mut rows = Branch::default();
            let own = self.own_rows(member, &mut rows);
            let value = |wanted: &ScopedColumn| {
                own.iter()
                    .find(|column| same_name(&column.name, &wanted.name))
                    .map_or(Expr::NULL, |column| column.value.expr.clone())
            };
            let values = columns.iter().map(value);
            arms.push((rows, values.collect()));
        }
        let defined = Defined {
            columns,
            ..self.datalog.define("with_heirs", arms, mark, branch)
        };
        Ok(self.datalog.join(&defined, branch))
    }

    pub(super) fn own_rows(&mut self, table: TableId, branch: &mut Branch) -> Vec<ScopedColumn> {
        let database = &self.catalog.database;
        let relation = &self.catalog.database.relations[table];
        let own_name = relation
            .sql
            .as_ref()
            .and_then(|sql| sql.path.last())
            .map_or(&relation.name, |name| &name.text);
        let column = |(at, name): (usize, String)| ScopedColumn {
            table: Some(own_name.clone()),
            name,
            value: TypedExpr {
                expr: Expr::NULL,
                column_type: relation.types[at].clone(),
                literal: None,
                sources: vec![(table, at)],
            },
            is_merged: false,
        };
        let columns = database.relations[table]
            .column_names()
            .into_iter()
            .enumerate()
            .map(column)
            .collect();
        self.datalog.join(
            &Defined {
                table,
                parameters: Vec::new(),
                columns,
            },
            branch,
        )
    }
}
