//! The `FROM` clause: tables, views, subqueries and joins.

use indexmap::IndexSet;
use sqlparser::ast;
use sqlparser::ast::{JoinConstraint, JoinOperator, TableFactor};

use super::expressions::conjuncts;
use super::{Binder, BoundQuery, BoundValue, Digits, NamedColumn, SelectScope, ValueType};
use crate::base::{Diagnostic, Place};
use crate::ir::{Comparison, Join, SqlExpr, SqlPlan, TableId, same_name};
use crate::sql::TableDefinition;
use crate::sql::names::relation_name;
use crate::sql::parse::{parse, parts_of, refusal};
use crate::value::{ColumnType, Feature, TypeKind};

/// A join, and the columns that it gives.
#[derive(Clone, Default)]
pub(super) struct Joined {
    pub join: Join,
    pub columns: Vec<NamedColumn>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum JoinKind {
    Inner,
    Left,
    Right,
    Full,
    Semi,
    Anti,
}

impl<'a> Binder<'a> {
    pub(super) fn bind_from(&mut self, from: &[ast::TableWithJoins]) -> Result<Joined, Diagnostic> {
        let mut all = Joined::default();
        for tables in from {
            // In SQLite a comma is a join like any other; elsewhere it binds more loosely.
            let left = if self.has(Feature::FlatJoins) {
                std::mem::take(&mut all)
            } else {
                Joined::default()
            };
            let own = self.with_columns(&all.columns, |binder| binder.tables(tables, left))?;
            all = inner_join(all, own);
        }
        Ok(all)
    }

    /// Binds something that can name these columns too.
    pub(super) fn with_columns<T>(
        &mut self,
        columns: &[NamedColumn],
        bind: impl FnOnce(&mut Self) -> T,
    ) -> T {
        self.scopes.push(SelectScope {
            columns: columns.into(),
            ..SelectScope::default()
        });
        let bound = bind(self);
        self.scopes.pop();
        bound
    }

    fn tables(&mut self, tables: &ast::TableWithJoins, left: Joined) -> Result<Joined, Diagnostic> {
        let first = self.with_columns(&left.columns, |binder| binder.factor(&tables.relation))?;
        let mut left = inner_join(left, first);
        for join in &tables.joins {
            let (constraint, kind) = match &join.join_operator {
                JoinOperator::Join(on)
                | JoinOperator::Inner(on)
                | JoinOperator::CrossJoin(on)
                | JoinOperator::StraightJoin(on) => (on, JoinKind::Inner),
                JoinOperator::Left(on) | JoinOperator::LeftOuter(on) => (on, JoinKind::Left),
                JoinOperator::Right(on) | JoinOperator::RightOuter(on) => (on, JoinKind::Right),
                JoinOperator::FullOuter(on) => (on, JoinKind::Full),
                JoinOperator::Semi(on) | JoinOperator::LeftSemi(on) => (on, JoinKind::Semi),
                JoinOperator::Anti(on) | JoinOperator::LeftAnti(on) => (on, JoinKind::Anti),
                _ => return Err(self.refuse("this kind of join", join)),
            };
            let mut right =
                self.with_columns(&left.columns, |binder| binder.factor(&join.relation))?;
            // The side that may become nulls must be one source.
            if matches!(kind, JoinKind::Left | JoinKind::Full) {
                right = self.as_one_source(right);
            }
            if matches!(kind, JoinKind::Right | JoinKind::Full) {
                left = self.as_one_source(left);
            }
            let shared =
                self.shared_columns(constraint, &left.columns, &right.columns, &self.place(join))?;
            let mut conditions = Vec::new();
            for &(own, other) in &shared {
                conditions.push(self.compare(
                    &left.columns[own].value,
                    Comparison::Equal,
                    &right.columns[other].value,
                    &self.place(join),
                )?);
            }
            if let JoinConstraint::On(condition) = constraint {
                conditions = conjuncts(
                    self.with_columns(&[&left.columns[..], &right.columns].concat(), |binder| {
                        binder.condition(condition)
                    })?,
                );
            }
            let width = left.columns.len();
            left = self.combine(left, kind, right, conditions);
            if !matches!(kind, JoinKind::Semi | JoinKind::Anti) {
                let pairs = shared.iter().map(|&(own, other)| (own, width + other));
                self.merge(&mut left.columns, pairs.collect(), kind)?;
                if let JoinConstraint::UsingAlias(_, alias) = constraint {
                    for position in 0..shared.len() {
                        left.columns.push(NamedColumn {
                            table: Some(alias.value.clone()),
                            is_merged: true,
                            ..left.columns[position].clone()
                        });
                    }
                }
            }
        }
        Ok(left)
    }

    /// The positions on each side of the columns that `USING` or `NATURAL` joins.
    fn shared_columns(
        &self,
        constraint: &JoinConstraint,
        left: &[NamedColumn],
        right: &[NamedColumn],
        place: &Place,
    ) -> Result<Vec<(usize, usize)>, Diagnostic> {
        let positions = |columns: &[NamedColumn], name: &str| {
            (0..columns.len())
                .filter(|&at| !columns[at].is_merged && same_name(&columns[at].name, name))
                .collect::<Vec<_>>()
        };
        let names: Vec<&str> = match constraint {
            JoinConstraint::Using(names) | JoinConstraint::UsingAlias(names, _) => names
                .iter()
                .filter_map(|name| Some(name.0.last()?.as_ident()?.value.as_str()))
                .collect(),
            JoinConstraint::Natural => left
                .iter()
                .filter(|column| !column.is_merged && !positions(right, &column.name).is_empty())
                .map(|column| column.name.as_str())
                .collect(),
            _ => Vec::new(),
        };
        let takes_first = self.has(Feature::FirstOfSeveral);
        let pair = |name: &str| match (&positions(left, name)[..], &positions(right, name)[..]) {
            (&[own, ref more @ ..], &[other]) if more.is_empty() || takes_first => Ok((own, other)),
            _ => {
                let cause = format!("this join needs one column `{name}` on each side");
                let error = Diagnostic::error(cause).at(place);
                Err(error.with_hint("join with ON instead"))
            }
        };
        let pairs: Result<IndexSet<_>, _> = names.into_iter().map(pair).collect();
        pairs.map(Vec::from_iter)
    }

    /// Puts one column in the place of each pair that was joined by its name.
    fn merge(
        &mut self,
        columns: &mut Vec<NamedColumn>,
        pairs: Vec<(usize, usize)>,
        kind: JoinKind,
    ) -> Result<(), Diagnostic> {
        let mut merged = Vec::new();
        for (own, other) in pairs {
            let value = match kind {
                JoinKind::Inner | JoinKind::Left | JoinKind::Semi | JoinKind::Anti => {
                    columns[own].value.clone()
                }
                JoinKind::Right => columns[other].value.clone(),
                JoinKind::Full => {
                    let is_there = self.is_not_null(columns[own].value.expr.clone());
                    self.choice(
                        vec![is_there],
                        vec![columns[own].value.clone(), columns[other].value.clone()],
                        &self.text.clone(),
                    )?
                }
            };
            merged.push((
                own,
                NamedColumn::new(None, columns[own].name.clone(), value),
            ));
            columns[own].is_merged = true;
            columns[other].is_merged = true;
        }
        // In the standard, `*` gives the shared columns first. SQLite leaves them where they are.
        if self.has(Feature::FlatJoins) {
            merged.sort_by_key(|(own, _)| *own);
        }
        for (own, column) in merged.into_iter().rev() {
            columns.insert(if self.has(Feature::FlatJoins) { own } else { 0 }, column);
        }
        Ok(())
    }

    fn combine(
        &mut self,
        mut left: Joined,
        kind: JoinKind,
        mut right: Joined,
        conditions: Vec<SqlExpr>,
    ) -> Joined {
        match kind {
            JoinKind::Inner => left.join.conditions.extend(conditions),
            JoinKind::Semi | JoinKind::Anti => {
                right.join.conditions.extend(conditions);
                let exists = SqlExpr::Exists(self.project(right.join, Vec::new()).plan);
                left.join.conditions.push(if kind == JoinKind::Semi {
                    exists
                } else {
                    self.not(exists)
                });
                return left;
            }
            JoinKind::Left => right.join.sources[0].outer = Some(conditions),
            JoinKind::Right => left.join.sources[0].outer = Some(conditions),
            JoinKind::Full => {
                // The left join, and the rows on the right that have no partner.
                let partners = self.project(
                    Join {
                        conditions: conditions.clone(),
                        ..left.join.clone()
                    },
                    Vec::new(),
                );
                let mut alone = right.join.clone();
                alone
                    .conditions
                    .push(self.not(SqlExpr::Exists(partners.plan)));
                let width = left.columns.len();
                let Joined { join, columns } =
                    self.combine(left, JoinKind::Left, right, conditions);
                let values: Vec<BoundValue> =
                    columns.iter().map(|column| column.value.clone()).collect();
                let mut padded = values.clone();
                for value in &mut padded[..width] {
                    value.expr = self.null();
                }
                let parts = [self.project(join, values), self.project(alone, padded)];
                let plan = self.query.add_plan(SqlPlan::Concatenation(
                    parts.iter().map(|part| part.plan).collect(),
                ));
                return self.in_place_of(
                    &BoundQuery {
                        plan,
                        ..parts[0].clone()
                    },
                    columns,
                );
            }
        }
        inner_join(left, right)
    }

    fn as_one_source(&mut self, joined: Joined) -> Joined {
        let are_plain = joined
            .columns
            .iter()
            .all(|column| matches!(column.value.expr, SqlExpr::Column(..)));
        if joined.join.sources.len() == 1 && joined.join.conditions.is_empty() && are_plain {
            return joined;
        }
        let values = joined.columns.iter().map(|column| column.value.clone());
        let query = self.project(joined.join, values.collect());
        self.in_place_of(&query, joined.columns)
    }

    /// The query's rows, under the names of these columns.
    fn in_place_of(&mut self, query: &BoundQuery, columns: Vec<NamedColumn>) -> Joined {
        let typed = |column: &NamedColumn| (column.name.clone(), column.value.of.clone());
        let named = BoundQuery {
            plan: query.plan,
            columns: columns.iter().map(typed).collect(),
            order: Vec::new(),
        };
        let mut join = Join::default();
        let new = self.join(&named, &mut join);
        let mut columns = columns;
        for (column, new) in columns.iter_mut().zip(new) {
            column.value = new.value;
        }
        Joined { join, columns }
    }

    fn factor(&mut self, factor: &TableFactor) -> Result<Joined, Diagnostic> {
        let mut joined = Joined::default();
        let alias = match factor {
            TableFactor::Table {
                name,
                alias,
                args: None,
                version: None,
                sample: None,
                inheritance,
                partitions,
                ..
            } if partitions.is_empty() => {
                joined = self.table(
                    name,
                    matches!(inheritance, Some(ast::TableInheritance::Only { .. })),
                )?;
                alias
            }
            TableFactor::Table {
                name,
                alias,
                args: Some(ast::TableFunctionArgs { args, .. }),
                with_ordinality: false,
                ..
            }
            | TableFactor::Function {
                name,
                alias,
                args,
                with_ordinality: false,
                ..
            } => {
                let rows = self.table_function(name, args, alias.as_ref())?;
                joined.columns = self.join(&rows, &mut joined.join);
                alias
            }
            TableFactor::UNNEST {
                alias,
                array_exprs,
                with_offset: false,
                with_ordinality,
                ..
            } if let [list] = &array_exprs[..] => {
                let column = match alias {
                    Some(alias) if self.has(Feature::RichTypes) => &alias.name.value,
                    _ => "unnest",
                };
                joined = self.unnested_table(list, column, *with_ordinality)?;
                alias
            }
            TableFactor::Pivot { .. } | TableFactor::Unpivot { .. } => {
                let error = self.refuse("PIVOT or UNPIVOT", factor);
                return Err(error.with_hint("write aggregates with FILTER, or a UNION ALL"));
            }
            TableFactor::Derived {
                lateral,
                subquery,
                alias,
                sample: None,
            } => {
                // Each `with_columns` of this clause has added a scope, which only LATERAL may see.
                let select = self.scopes.iter().rposition(|scope| scope.is_select);
                let own = select.map_or(0, |select| select + 1);
                let hidden = self
                    .scopes
                    .split_off(if *lateral { self.scopes.len() } else { own });
                let query = self.subquery(subquery, false);
                self.scopes.extend(hidden);
                joined.columns = self.join(&query?, &mut joined.join);
                alias
            }
            TableFactor::NestedJoin {
                table_with_joins,
                alias,
            } => {
                joined = self.tables(table_with_joins, joined)?;
                alias
            }
            _ => {
                return Err(self.refuse(
                    "a table function or a table with clauses of its own",
                    factor,
                ));
            }
        };
        if let Some(alias) = alias {
            joined.columns.retain(|column| !column.is_merged);
            self.rename(
                joined.columns.iter_mut().map(|column| &mut column.name),
                alias,
            )?;
            for column in &mut joined.columns {
                column.table = Some(alias.name.value.clone());
            }
        }
        Ok(joined)
    }

    pub(super) fn rename<'n>(
        &self,
        names: impl ExactSizeIterator<Item = &'n mut String>,
        alias: &ast::TableAlias,
    ) -> Result<(), Diagnostic> {
        if alias.columns.len() > names.len() {
            return Err(
                Diagnostic::error("the alias names more columns than there are")
                    .at(&self.place(alias))
                    .with_hint("drop the extra names"),
            );
        }
        for (name, new) in names.zip(&alias.columns) {
            name.clone_from(&new.name.value);
        }
        Ok(())
    }

    fn table(&mut self, name: &ast::ObjectName, is_only: bool) -> Result<Joined, Diagnostic> {
        let mut path = parts_of(name);
        // DuckDB's users name the file.
        if let [ast::ObjectNamePart::Identifier(file)] = &name.0[..]
            && file.quote_style == Some('\'')
            && self.has(Feature::FriendlySyntax)
        {
            path = Vec::from_iter(
                std::path::Path::new(&file.value)
                    .file_stem()
                    .and_then(|stem| stem.to_str()),
            );
            if path.is_empty() {
                path.push("");
            }
        }
        let is_there = |relation: &String| {
            let mut views = self.schemas.iter().flat_map(|schema| &schema.views);
            self.catalog.find(relation).is_some()
                || views.any(|view| same_name(&view.relation, relation))
        };
        let searched = self.catalog.search_path.iter().filter(|_| path.len() == 1);
        let relation = searched
            .map(|schema| relation_name(&[schema, path[0]]))
            .find(is_there)
            .unwrap_or_else(|| relation_name(&path));
        // MySQL's tables go by their bare names, unless two databases share one.
        let is_used = |database: &str| {
            self.schemas
                .iter()
                .any(|schema| schema.used_databases.iter().eq([&database.to_lowercase()]))
        };
        let relation = match path[..] {
            [database, own] if !is_there(&relation) && is_used(database) => own.into(),
            _ => relation,
        };
        let named = self
            .named_queries
            .iter()
            .rfind(|(own, _)| matches!(path[..], [only] if same_name(own, only)))
            .map(|(_, query)| query.clone());
        let mut joined = Joined::default();
        let table = self.catalog.existing(&relation, &self.place(name));
        let query = match (named, table.clone()) {
            (Some(named), _) => named,
            (None, Ok(table)) => self.table_with_heirs(table, is_only),
            (None, Err(unknown)) => self.view(&relation, &self.place(name))?.ok_or(unknown)?,
        };
        joined.columns = self.join(&query, &mut joined.join);
        if let (Ok(table), SqlPlan::Table(_)) = (table, &self.query.plans[query.plan]) {
            let defined = self
                .definition(table)
                .map(|own| Vec::from_iter(&own.columns));
            self.add_generated_columns(&defined.unwrap_or_default(), &mut joined.columns);
        }
        for column in &mut joined.columns {
            column.table = path.last().map(|&name| name.into());
        }
        Ok(joined)
    }

    /// The rows of a table, as a subquery would select them.
    pub(super) fn whole_table(&mut self, name: &ast::ObjectName) -> Result<BoundQuery, Diagnostic> {
        let Joined { join, columns } = self.table(name, false)?;
        Ok(self.project(
            join,
            columns.into_iter().map(|column| column.value).collect(),
        ))
    }

    fn definition(&self, table: TableId) -> Option<&'a TableDefinition> {
        let name = &self.catalog.database.relations[table].name;
        let mut tables = self.schemas.iter().flat_map(|schema| &schema.tables);
        tables.find(|own| same_name(&own.name.relation, name))
    }

    fn own_rows(&mut self, table: TableId) -> BoundQuery {
        let relation = &self.catalog.database.relations[table];
        let column = |(position, name): (usize, String)| {
            let own = &relation.types[position];
            let defined = self
                .definition(table)
                .and_then(|defined| defined.column(&name));
            let of = ValueType {
                origin: Some((table, position)),
                // To DuckDB, such a column has integers, and any other with numbers has floats.
                digits: if own.kind == TypeKind::Any
                    && self.has(Feature::IeeeFloats)
                    && self.catalog.database.tables[table]
                        .span(position)
                        .has_only_integers()
                {
                    Digits::Fixed(0)
                } else {
                    Digits::Own
                },
                type_spelling: defined.map(|column| column.type_spelling.clone()),
                collation_spelling: defined.and_then(|column| column.collation_spelling.clone()),
                ..ValueType::of_column(own)
            };
            (name, of)
        };
        let names = relation.column_names();
        let columns = names.into_iter().enumerate().map(column).collect();
        if relation.types.iter().any(ColumnType::needs_spelling) {
            self.spelled_tables.insert(table);
        }
        BoundQuery {
            plan: self.query.add_plan(SqlPlan::Table(table)),
            columns,
            order: Vec::new(),
        }
    }

    fn table_with_heirs(&mut self, table: TableId, is_only: bool) -> BoundQuery {
        let mut family = IndexSet::from([table]);
        let mut next = 0;
        while !is_only && let Some(&member) = family.get_index(next) {
            if let Some(sql) = &self.catalog.database.relations[member].sql {
                family.extend(&sql.children);
            }
            next += 1;
        }
        let own = self.own_rows(table);
        if family.len() == 1 {
            return own;
        }
        let mut parts = Vec::new();
        for member in family {
            let mut join = Join::default();
            let rows = self.own_rows(member);
            let columns = self.join(&rows, &mut join);
            let mut values = Vec::new();
            for (name, _) in &own.columns {
                let column = columns.iter().find(|column| same_name(&column.name, name));
                values.extend(column.map(|column| column.value.clone()));
            }
            parts.push(self.project(join, values).plan);
        }
        BoundQuery {
            plan: self.query.add_plan(SqlPlan::Concatenation(parts)),
            ..own
        }
    }

    /// None if there is no such view.
    fn view(&mut self, name: &str, place: &Place) -> Result<Option<BoundQuery>, Diagnostic> {
        let schemas = self.schemas;
        let views = || schemas.iter().flat_map(|schema| &schema.view_definitions);
        let own_name = |name: &str| name.rsplit('.').next().unwrap_or_default().to_lowercase();
        let Some(view) = views()
            .rfind(|view| same_name(&view.relation, name))
            .or_else(|| views().rfind(|view| own_name(&view.relation) == own_name(name)))
        else {
            let has_no_rows = schemas
                .iter()
                .flat_map(|schema| &schema.views)
                .any(|view| same_name(&view.relation, name));
            return if has_no_rows {
                Err(refusal(
                    "a materialized view, a virtual table or a foreign table",
                    place,
                ))
            } else {
                Ok(None)
            };
        };
        if self.open_views.contains(&view.relation) || self.open_views.len() > 20 {
            return Err(refusal(
                "a view that is defined by itself, or by 20 others in turn,",
                place,
            ));
        }
        let parsed = parse(&view.query, self.dialect(), |parser| parser.parse_query())?;
        self.open_views.push(view.relation.clone());
        let text = std::mem::replace(&mut self.text, view.query.clone());
        let scopes = std::mem::take(&mut self.scopes);
        let named_queries = std::mem::take(&mut self.named_queries);
        let mut query = self.subquery(&parsed, false)?;
        (self.text, self.scopes, self.named_queries) = (text, scopes, named_queries);
        self.open_views.pop();
        self.query.plan_names.insert(query.plan, own_name(name));
        for ((name, _), new) in query.columns.iter_mut().zip(&view.columns) {
            name.clone_from(new);
        }
        Ok(Some(query))
    }
}

fn inner_join(mut left: Joined, right: Joined) -> Joined {
    left.join.sources.extend(right.join.sources);
    left.join.conditions.extend(right.join.conditions);
    left.columns.extend(right.columns);
    left
}
