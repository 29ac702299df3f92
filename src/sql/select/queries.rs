//! `SELECT`: its values, its groups and `DISTINCT`.

use sqlparser::ast;
use sqlparser::ast::{SelectItem, SetExpr};

use super::BoundValue;
use super::expressions::conjuncts;
use super::from::Joined;
use super::grouping::Grouper;
use super::grouping_sets::GroupingSets;
use super::{
    Binder, BoundQuery, MAX_PLANS, NamedColumn, SelectScope, SelectUse, ValueType, position_in,
};
use crate::base::Diagnostic;
use crate::ir::{
    AggregateKind, Comparison, Direction, FrameEdge, GroupBy, Join, OrderAndLimit, PlanId,
    SelectBlock, Slot, SqlAggregate, SqlExpr, SqlFunction, WindowCall, Windows,
};
use crate::sql::parse::{default_name, refusal, whole_number};
use crate::value::{Feature, TypeKind};

pub(super) struct Selected {
    pub query: BoundQuery,
    /// By the columns of the plan, which has the sort keys after the selected values.
    pub order: Vec<(usize, Direction)>,
    pub is_range: Vec<bool>,
    /// The further columns by which a line is known.
    pub group_keys: Vec<usize>,
}

impl Binder<'_> {
    pub(super) fn outermost(&mut self, mut query: &ast::Query) -> Result<(), Diagnostic> {
        while let SetExpr::Query(inner) = &*query.body
            && query.order_by.is_none()
            && query.limit_clause.is_none()
            && query.fetch.is_none()
            && query.with.is_none()
        {
            query = inner;
        }
        let (offset, limit) = self.offset_and_limit(query)?;
        let is_cut = offset > 0 || limit.is_some();
        let used_as = match (is_cut, &query.order_by) {
            (false, _) => SelectUse::Listed,
            (true, None) => SelectUse::Limited,
            (true, Some(_)) => SelectUse::Top,
        };
        let selected = self.ordered(query, used_as)?;
        let has_top = is_cut && !selected.order.is_empty();
        self.query.result = if has_top {
            self.top(&selected, query, offset, limit)
        } else {
            selected.query.plan
        };
        if !has_top {
            self.query.listing = OrderAndLimit {
                order: Vec::new(),
                offset,
                limit,
            };
        }
        let Selected {
            query,
            order,
            is_range,
            group_keys,
        } = selected;
        let names = |((name, _), &is_range): ((String, ValueType), &bool)| {
            if is_range {
                vec![format!("{name} min"), format!("{name} max")]
            } else {
                vec![name]
            }
        };
        let columns = query.columns.into_iter().zip(&is_range);
        self.query.columns = columns.flat_map(names).collect();
        self.query.identity = (0..is_range.len())
            .filter(|&column| !is_range[column])
            .chain(group_keys)
            .collect();
        self.query.is_range = is_range;
        self.query.order = order;
        Ok(())
    }

    /// `is_value` says that the subquery stands for one value. SQLite then takes its first row.
    pub(super) fn subquery(
        &mut self,
        query: &ast::Query,
        is_value: bool,
    ) -> Result<BoundQuery, Diagnostic> {
        let mut bound = self.subquery_with_collations(query, is_value)?;
        // Outside its query, a collation is that of a column.
        for (_, of) in &mut bound.columns {
            (of.is_collated, of.is_selected) = (false, true);
        }
        Ok(bound)
    }

    /// As `subquery`, but a `COLLATE` on a selected value keeps its strength.
    pub(super) fn subquery_with_collations(
        &mut self,
        query: &ast::Query,
        is_value: bool,
    ) -> Result<BoundQuery, Diagnostic> {
        if self.is_constraint {
            return Err(self.refuse("a subquery in a constraint", query));
        }
        if self.query.plans.len() > MAX_PLANS {
            return Err(self.refuse(&format!("a query of more than {MAX_PLANS} parts"), query));
        }
        let (offset, mut limit) = self.offset_and_limit(query)?;
        let selected = self.ordered(query, SelectUse::Inner)?;
        if is_value && self.has(Feature::FirstOfSeveral) && !selected.order.is_empty() {
            limit = Some(limit.unwrap_or(1).min(1));
        }
        let plan = if offset > 0 || limit.is_some() {
            self.top(&selected, query, offset, limit)
        } else {
            selected.query.plan
        };
        Ok(BoundQuery {
            plan,
            columns: selected.query.columns,
            order: selected.order,
        })
    }

    pub(super) fn select(
        &mut self,
        select: &ast::Select,
        keys: &[ast::OrderByExpr],
        used_as: SelectUse,
    ) -> Result<Selected, Diagnostic> {
        let selects_all = select.flavor == ast::SelectFlavor::FromFirstNoSelect;
        self.refuse_clauses(
            &[
                (select.top.is_some(), "TOP"),
                (select.into.is_some(), "INTO"),
                (select.exclude.is_some(), "EXCLUDE"),
                (select.prewhere.is_some(), "PREWHERE"),
                (!select.lateral_views.is_empty(), "LATERAL VIEW"),
                (!select.connect_by.is_empty(), "CONNECT BY"),
                (
                    !select.cluster_by.is_empty()
                        || !select.distribute_by.is_empty()
                        || !select.sort_by.is_empty(),
                    "CLUSTER, DISTRIBUTE or SORT BY",
                ),
                (
                    select.projection.is_empty() && !selects_all && !self.has(Feature::RichTypes),
                    "SELECT without columns",
                ),
            ],
            select,
        )?;
        self.scopes.push(SelectScope {
            is_select: true,
            named_windows: select.named_window.clone(),
            ..SelectScope::default()
        });
        let Joined { mut join, columns } = self.bind_from(&select.from)?;
        let [group_slot, window_slot] = [self.new_slot(), self.new_slot()];
        let alias = |item: &SelectItem| {
            if let SelectItem::ExprWithAlias { expr, alias } = item {
                Some((alias.value.clone(), expr.clone()))
            } else {
                None
            }
        };
        let given_order = join.sources.first().and_then(|first| {
            let order = self.source_orders.get(&first.slot)?.iter();
            Some(
                order
                    .map(|&(column, direction)| (SqlExpr::Column(first.slot, column), direction))
                    .collect(),
            )
        });
        let scope = self.scope();
        scope.given_order = given_order.unwrap_or_default();
        scope.has_group_by =
            !matches!(&select.group_by, ast::GroupByExpr::Expressions(keys, _) if keys.is_empty());
        scope.columns = columns;
        scope.slots = join.sources.iter().map(|source| source.slot).collect();
        scope.aliases = select.projection.iter().filter_map(alias).collect();
        if let Some(condition) = &select.selection {
            join.conditions
                .extend(conjuncts(self.condition(condition)?));
        }

        let sets = self.grouping_sets(select, &mut join)?;
        self.scope().aggregates = Some((group_slot, Vec::new()));
        self.scope().windows = Some((window_slot, Vec::new()));
        // An outer column goes before an alias of this list, and a text in double quotes is no alias here.
        let aliases = if !self.has(Feature::OwnRules) && self.scopes.len() == 1 {
            Vec::new()
        } else {
            std::mem::take(&mut self.scope().aliases)
        };
        let mut selected = Vec::new();
        let everything = [SelectItem::Wildcard(
            ast::WildcardAdditionalOptions::default(),
        )];
        // The names that PostgreSQL gives to computed values, where they have no alias.
        let mut own_names = Vec::new();
        for item in if selects_all {
            &everything[..]
        } else {
            &select.projection
        } {
            if let (SelectItem::UnnamedExpr(expr), true) = (item, self.has(Feature::LowerCaseNames))
            {
                own_names.extend(default_name(expr).map(|name| (selected.len(), name)));
            }
            selected.extend(self.item(item)?);
        }
        let mut named = selected.clone();
        for (position, name) in own_names {
            named[position].name = name;
        }
        if used_as == SelectUse::Inner {
            selected.clone_from(&named);
        }
        self.scope().aliases.extend(aliases);
        let mut values: Vec<SqlExpr> = selected
            .iter()
            .map(|column| column.value.expr.clone())
            .collect();
        // A subquery reads the keys of grouping sets from the same slot.
        let listed = self.scope().aggregates.clone().unwrap_or_default().1;
        let is_aggregate = |&(slot, column): &(Slot, usize)| {
            slot == group_slot && !matches!(listed[column].kind, AggregateKind::Key(_))
        };
        let has_aggregate = |value| self.query.columns_in(value).iter().any(is_aggregate);
        let is_ranged = |value| used_as != SelectUse::Inner && has_aggregate(value);
        let is_range = Vec::from_iter(values.iter().map(is_ranged));
        let mut order = self.order_by(keys, &named, &mut values, used_as)?;
        let having = select.having.as_ref().map(|own| self.condition(own));
        let mut having = having.transpose()?;
        let filters_rows = self.has(Feature::HavingFiltersRows);
        let scope = self.scope();
        let has_aggregates = scope
            .aggregates
            .as_ref()
            .is_some_and(|(_, list)| !list.is_empty());
        if filters_rows && !scope.has_group_by && !has_aggregates {
            join.conditions.extend(having.take());
        }
        let groups = scope.has_group_by || having.is_some() || has_aggregates;
        let given_order = if groups {
            Vec::new()
        } else {
            scope.given_order.clone()
        };
        let series = scope.series.take();
        let has_windows = scope
            .windows
            .as_ref()
            .is_some_and(|(_, calls)| !calls.is_empty());
        self.refuse_clauses(
            &[(
                series.is_some() && (groups || has_windows),
                "GENERATE_SERIES or UNNEST beside an aggregate or a window",
            )],
            select,
        )?;
        join.sources
            .extend(series.into_iter().flat_map(|series| series.sources));
        if order.is_empty() && used_as != SelectUse::Listed {
            order.extend(
                given_order
                    .iter()
                    .map(|(key, direction)| (position_in(&mut values, key), *direction)),
            );
        }
        let sort_key = |&(column, direction): &(usize, _)| (values[column].clone(), direction);
        let qualify = self.qualify(
            select,
            &selected,
            order.iter().map(sort_key).chain(given_order).collect(),
        )?;
        let (_, calls) = self.scope().windows.take().unwrap_or_default();
        let windows = (!calls.is_empty() || qualify.is_some()).then_some(Windows {
            slot: window_slot,
            calls,
            qualify,
        });
        let mut block = SelectBlock {
            join,
            group: None,
            windows,
            values,
        };
        let mut group_keys = self.group(select, &named, (having, sets), &mut block)?;
        self.scopes.pop();

        let is_grouped = block.group.is_some();
        let columns = selected
            .into_iter()
            .map(|column| (column.name, column.value.of))
            .collect();
        let mut query = BoundQuery {
            plan: self.select_plan(block),
            columns,
            order: Vec::new(),
        };
        // The listing shows each answer once anyway.
        if select.distinct == Some(ast::Distinct::Distinct)
            && !(is_grouped && matches!(used_as, SelectUse::Listed | SelectUse::Limited))
        {
            query.plan = self.distinct(&query, &order)?;
            group_keys.clear();
        }
        Ok(Selected {
            query,
            order,
            is_range,
            group_keys,
        })
    }

    /// `DISTINCT ON` keeps the rows that have none before them in their partition.
    fn qualify(
        &mut self,
        select: &ast::Select,
        selected: &[NamedColumn],
        mut order: Vec<(SqlExpr, Direction)>,
    ) -> Result<Option<SqlExpr>, Diagnostic> {
        let qualify = select.qualify.as_ref().map(|own| self.condition(own));
        let qualify = qualify.transpose()?;
        let Some(ast::Distinct::On(keys)) = &select.distinct else {
            return Ok(qualify);
        };
        self.refuse_clauses(&[(qualify.is_some(), "DISTINCT ON with QUALIFY")], select)?;
        let mut partition = Vec::new();
        for key in keys {
            let value = self.selected_or_other(key, selected)?;
            partition.push(self.key(&value, false, &self.place(key))?);
        }
        order.extend(selected.iter().map(|column| {
            (
                column.value.expr.clone(),
                Direction {
                    is_descending: false,
                    has_nulls_first: true,
                },
            )
        }));
        let [zero, one] = [0, 1].map(|integer| self.integer(integer));
        let before = WindowCall {
            aggregate: SqlAggregate::new(AggregateKind::Count, one),
            is_reversed: false,
            partition,
            order,
            counts_rows: true,
            counts_groups: false,
            exclusion: None,
            frame: [FrameEdge::Unbounded, FrameEdge::BeforeCurrent],
        };
        let text = self.place(select);
        let (slot, calls) = self
            .scope()
            .windows
            .as_mut()
            .filter(|(_, calls)| calls.is_empty())
            .ok_or_else(|| refusal("DISTINCT ON with a window function", &text))?;
        calls.push(before);
        Ok(Some(SqlExpr::Call(
            SqlFunction::Compare(Comparison::Equal),
            vec![SqlExpr::Column(*slot, 0), zero],
        )))
    }

    /// Groups the block, if the query does. Gives the columns that hold the keys.
    fn group(
        &mut self,
        select: &ast::Select,
        selected: &[NamedColumn],
        (mut having, sets): (Option<SqlExpr>, Option<GroupingSets>),
        block: &mut SelectBlock,
    ) -> Result<Vec<usize>, Diagnostic> {
        let (slot, aggregates) = self.scope().aggregates.take().unwrap_or_default();
        let keys = match &select.group_by {
            _ if let Some(sets) = &sets => {
                let columns = sets
                    .columns
                    .iter()
                    .map(|column| BoundValue::computed(column.clone(), TypeKind::Integer));
                sets.keys.iter().cloned().chain(columns).collect()
            }
            ast::GroupByExpr::Expressions(keys, modifiers) if modifiers.is_empty() => keys
                .iter()
                .map(|key| {
                    if whole_number(key).is_some() {
                        self.selected_or_other(key, selected)
                    } else {
                        self.value(key)
                    }
                })
                .collect::<Result<Vec<_>, _>>()?,
            ast::GroupByExpr::All(modifiers) if modifiers.is_empty() => selected
                .iter()
                .map(|column| column.value.clone())
                .filter(|value| {
                    !self.query.slots_in(&value.expr).iter().any(|&own| {
                        own == slot
                            || block
                                .windows
                                .as_ref()
                                .is_some_and(|windows| windows.slot == own)
                    })
                })
                .collect(),
            _ => return Err(self.refuse("this form of GROUP BY", select)),
        };
        if keys.is_empty() && aggregates.is_empty() && having.is_none() {
            return Ok(Vec::new());
        }
        let later: Vec<Slot> = [slot]
            .into_iter()
            .chain(block.windows.as_ref().map(|windows| windows.slot))
            .collect();
        let takes_extreme_row = self.has(Feature::BareColumns);
        let bare_order = match &self.scope().extremes[..] {
            [(key, side)] if takes_extreme_row => Some((
                key.clone(),
                Direction {
                    is_descending: side.is_gt(),
                    has_nulls_first: false,
                },
            )),
            _ => None,
        };
        let mut grouper = Grouper {
            group: GroupBy {
                slot,
                keys: Vec::new(),
                aggregates,
                having: None,
                set_operation: None,
                empty_groups: Vec::new(),
            },
            collated: Vec::new(),
            shown: Vec::new(),
            has_sets: sets.is_some(),
            inputs: self.scope().slots.clone(),
            bare_order,
        };
        for value in keys {
            let slots = self.query.slots_in(&value.expr);
            let has_aggregate = slots.iter().any(|slot| later.contains(slot));
            self.refuse_clauses(&[(has_aggregate, "GROUP BY an aggregate")], select)?;
            let key = self.key(&value, false, &self.place(select))?;
            grouper
                .collated
                .extend((key != value.expr).then_some(value.expr));
            grouper.group.keys.push(key);
        }
        let position = |key| position_in(&mut block.values, key);
        let positions = grouper.group.keys.iter().map(position).collect();
        let of_windows = block.windows.iter_mut().flat_map(|windows| {
            let of_calls = windows.calls.iter_mut().flat_map(WindowCall::expressions);
            of_calls.chain(&mut windows.qualify)
        });
        for expression in block.values.iter_mut().chain(&mut having).chain(of_windows) {
            self.regroup(expression, &mut grouper, &later)?;
        }
        if let Some(sets) = &sets {
            self.leave_keys_out(sets, &mut grouper.group, &grouper.shown);
        }
        block.group = Some(GroupBy {
            having,
            ..grouper.group
        });
        Ok(positions)
    }

    /// A row that stands for several sorts as the first of them.
    fn distinct(
        &mut self,
        rows: &BoundQuery,
        order: &[(usize, Direction)],
    ) -> Result<PlanId, Diagnostic> {
        let mut join = Join::default();
        let columns = self.join(rows, &mut join);
        let column = |position: usize| SqlExpr::Column(join.sources[0].slot, position);
        let keys: Vec<_> = order
            .iter()
            .map(|&(position, direction)| (column(position), direction))
            .collect();
        let end = order.iter().map(|(position, _)| position + 1).max();
        let hidden = columns.len()..end.unwrap_or(0);
        let first = |position| SqlAggregate {
            order: keys.clone(),
            ..SqlAggregate::new(AggregateKind::First, column(position))
        };
        let aggregates = hidden.clone().map(first).collect();
        let (group, mut values) = self.group_alike(&columns, aggregates)?;
        values.extend((0..hidden.len()).map(|position| SqlExpr::Column(group.slot, position)));
        Ok(self.select_plan(SelectBlock {
            join,
            group: Some(group),
            windows: None,
            values,
        }))
    }
}
