//! Has the database join and sum the safe rows for the `SELECT`s of a general SQL query.
//!
//! It groups their matches by the columns that the query still has to see here, and counts each group.
//! Sums, counts and extremes that it computes just as we do are left to it, and need no column here.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use hashbrown::HashSet;

use super::block_writer::BlockWriter;
use super::query_lookups::THE_QUERY;
use super::statement::{RowHome, all, numbered};
use super::{Changes, Fetcher};
use crate::base::Result;
use crate::engine::{IndexedTable, SafeMatches};
use crate::formats::SqlStatement;
use crate::ir::{
    AggregateKind, OrderAndLimit, PlanId, Predicate, Query, QueryRule, SelectBlock, SqlExpr,
    SqlPlan, SqlQuery,
};
use crate::sql::Calculator;
use crate::table::{Cell, RowCells, Table};
use crate::value::{ColumnType, SqlDialect, TypeKind};

/// A statement with the types of its values, the matches that it will give, and the join as a rule.
type WrittenBlock = (
    SqlStatement,
    Vec<Option<ColumnType>>,
    SafeMatches,
    QueryRule,
);

impl Fetcher<'_> {
    /// None unless the block is an inner join of tables, without a subquery on its rows.
    fn write_block(
        &self,
        query: &SqlQuery,
        block: &SelectBlock,
        changes: &Changes,
    ) -> Option<WrittenBlock> {
        let mut writer = BlockWriter {
            builder: self.builder(),
            query,
            calculator: Calculator::new(query, self.database.has_local_zone()),
            sources: BTreeMap::new(),
        };
        let mut conditions = Vec::new();
        for source in &block.join.sources {
            let (&SqlPlan::Table(id), None) = (&query.plans[source.plan], &source.outer) else {
                return None;
            };
            let RowHome::Remote(table) = writer.builder.home(id) else {
                return None;
            };
            let alias = writer.builder.alias();
            conditions.extend(writer.builder.is_safe(
                (table, &alias),
                &self.needed_columns(id),
                &changes.given[id],
            ));
            writer.sources.insert(source.slot, (id, table, alias));
        }
        let (mut tested, mut untested, mut seen_here) = (Vec::new(), Vec::new(), Vec::new());
        for (position, condition) in block.join.conditions.iter().enumerate() {
            match writer.condition(condition) {
                Some(sql) => {
                    conditions.push(sql);
                    tested.push(condition);
                }
                // Without this condition, the database would make a product of the tables.
                None if query.slots_in(condition).len() > 1 => return None,
                None => {
                    untested.push(position);
                    seen_here.push(condition);
                }
            }
        }
        let (mut partials, mut totals, mut total_types) = (Vec::new(), Vec::new(), Vec::new());
        let integer = Some(ColumnType::of_kind(TypeKind::Integer));
        let aggregates = block.group.iter().flat_map(|group| &group.aggregates);
        for aggregate in aggregates.filter(|own| !matches!(own.kind, AggregateKind::Key(_))) {
            let partial = writer.partial(aggregate).filter(|_| {
                !aggregate
                    .arguments
                    .iter()
                    .any(|value| self.reads_spelled_number(value, &writer))
            });
            partials.push(partial.as_ref().map(|(partial, ..)| *partial));
            match partial {
                Some((_, values, own_type)) => {
                    totals.extend(values);
                    total_types.extend([integer.clone(), Some(own_type)]);
                }
                None => seen_here.extend(
                    aggregate
                        .arguments
                        .iter()
                        .chain(aggregate.distinct.iter().flatten())
                        .chain(aggregate.order.iter().map(|(key, _)| key))
                        .chain(&aggregate.filter),
                ),
            }
        }
        let keys = block.group.as_ref().map(|group| &group.keys);
        seen_here.extend(keys.unwrap_or(&block.values));
        if seen_here
            .iter()
            .any(|value| value.has_subquery() || self.reads_spelled_number(value, &writer))
        {
            return None;
        }
        let columns =
            BTreeSet::from_iter(seen_here.iter().flat_map(|value| query.columns_in(value)));
        let keys = Vec::from_iter(columns.iter().map(|(slot, column)| {
            writer.sources[slot].1.columns[*column].of(&writer.sources[slot].2)
        }));
        let sources = Vec::from_iter(
            writer
                .sources
                .values()
                .map(|(_, table, alias)| format!("{} {alias}", table.source)),
        );
        let grouping = if keys.is_empty() {
            String::new()
        } else {
            format!(" group by {}", keys.join(", "))
        };
        let values = keys.into_iter().chain(["count(*)".into()]).chain(totals);
        let text = format!(
            "select {} from {} where {}{grouping}",
            numbered(values),
            sources.join(" cross join "),
            all(conditions)
        );
        let types: Vec<_> = columns
            .iter()
            .map(|&(slot, column)| Some(writer.column_type(slot, column).clone()))
            .chain([integer])
            .chain(total_types)
            .collect();
        let columns = columns
            .into_iter()
            .map(|(slot, column)| (slot, (writer.sources[&slot].0, column)))
            .collect();
        let matches = SafeMatches {
            groups: Table::new(types.len()),
            columns,
            partials,
            untested,
            in_doubt: Arc::default(),
        };
        let rule = writer.as_rule(&tested, changes.given.len());
        Some((writer.builder.finish(text), types, matches, rule))
    }

    /// PostgreSQL's `numeric` without a scale tells `1.5` from `1.50`, which a cell does not.
    fn reads_spelled_number(&self, value: &SqlExpr, writer: &BlockWriter) -> bool {
        let mut columns = writer
            .query
            .columns_in(value)
            .into_iter()
            .filter(|(slot, _)| writer.sources.contains_key(slot));
        columns.any(|(slot, column)| writer.column_type(slot, column).has_free_scale())
    }

    /// Fetches what the query needs in memory, and the safe matches of the plans that the database can join.
    pub fn fetch_for_operators(
        &mut self,
        query: &SqlQuery,
        changes: &Changes,
    ) -> Result<BTreeMap<PlanId, SafeMatches>> {
        // A database keeps no order of rows, and its groups of matches cannot be the rows of a window.
        let needs_each_row = |plan: &SqlPlan| {
            plan.follows_row_order()
                || matches!(plan, SqlPlan::Select(block) if block.windows.is_some())
        };
        let may_split = matches!(query.dialect, SqlDialect::Standard | SqlDialect::Postgres)
            && !query.plans.iter().any(needs_each_row);
        let reason = format!(
            "{} cannot do its part of the query exactly",
            self.remote.dialect.product()
        );
        let mut written = Vec::new();
        for (plan, own) in query.plans.iter().enumerate() {
            let SqlPlan::Select(block) = own else {
                continue;
            };
            let tables = Vec::from_iter(own.inputs().into_iter().filter_map(|input| {
                if let SqlPlan::Table(table) = query.plans[input] {
                    Some(table)
                } else {
                    None
                }
            }));
            let is_wanted = may_split
                && query.outer_columns[plan].is_empty()
                && !tables.iter().all(|&table| self.is_whole(table));
            match is_wanted
                .then(|| self.write_block(query, block, changes))
                .flatten()
            {
                Some(block) => written.push((plan, tables, block)),
                None => self.fetch_whole(tables, &reason)?,
            }
        }
        let rules = written.iter().map(|(.., (.., rule))| rule.clone());
        let joins = Query {
            predicates: vec![Predicate {
                name: "matches".into(),
                arity: 0,
            }],
            strata: vec![rules.collect()],
            answer: changes.given.len(),
            columns: Vec::new(),
            listing: OrderAndLimit::default(),
            text: String::new(),
        };
        self.fetch_touching(&joins, changes)?;
        let in_doubt: Arc<[HashSet<RowCells>]> = changes
            .given
            .iter()
            .map(|rows| rows.iter().cloned().collect())
            .collect();
        let mut all = BTreeMap::new();
        for (plan, tables, (statement, types, mut matches, _)) in written {
            if tables.iter().all(|&table| self.is_whole(table)) {
                continue;
            }
            self.fetch(statement, &types, Some(THE_QUERY), &mut |batch| {
                matches.groups.append(batch.rows as u32, &batch.columns)
            })?;
            let groups = IndexedTable::new(matches.groups, true);
            let mut order = Vec::from_iter(
                (0..groups.len())
                    .filter(|&group| groups.cell(group, matches.columns.len()) != Cell::ZERO),
            );
            groups.sort(&mut order, &self.database.dictionary);
            let groups = groups.select(&Vec::from_iter(0..types.len()), &order);
            all.insert(
                plan,
                SafeMatches {
                    groups,
                    in_doubt: Arc::clone(&in_doubt),
                    ..matches
                },
            );
        }
        Ok(all)
    }
}
