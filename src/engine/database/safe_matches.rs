//! Has the database join and sum the safe rows for the `SELECT`s of a general SQL query.
//!
//! It groups their matches by the columns that the query still has to see here, and counts each group.
//! Sums, counts and extremes that it computes just as we do are left to it, and need no column here.

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use hashbrown::HashSet;

use super::operands::SqlOperand;
use super::query_lookups::THE_QUERY;
use super::statement::{RowHome, StatementBuilder, all, any, numbered};
use super::{Changes, Fetcher};
use crate::engine::table::IndexedTable;
use crate::formats::{Digits, RemoteTable, SqlStatement, ValueClass};
use crate::ir::{
    AggregateKind, Atom, Attribute, Body, Cell, ColumnType, Comparison, Condition, Expr, Like,
    OrderAndLimit, Place, PlanId, Predicate, Query, QueryRule, Result, RowCells, SelectBlock, Slot,
    SqlAggregate, SqlDialect, SqlExpr, SqlFunction, SqlPlan, SqlQuery, Table, TableId, Term,
    TypeKind, Value,
};
use crate::syntax::{Calculator, Scalar, iso_text};

/// How a database gives its part of an aggregate: as a count, and then as this.
#[derive(Clone, Copy)]
pub(crate) enum PartialValue {
    /// Only the count matters.
    Nothing,
    /// With the digits after its point, unless it is one of integers.
    Sum(Option<u8>),
    /// The least or the greatest cell of this column.
    Extreme(Attribute),
}

/// The matches of one `SELECT` that have only safe rows.
pub(crate) struct SafeMatches {
    /// For each group: its cells in `columns`, its number of matches, and two cells for each partial aggregate.
    pub groups: Table,
    pub columns: Vec<(Slot, Attribute)>,
    /// For each aggregate that is no key. None where the database has not computed it.
    pub partials: Vec<Option<PartialValue>>,
    /// The positions of the conditions that the database has not tested.
    pub untested: Vec<usize>,
    /// For each relation, the given rows that are not safe.
    pub in_doubt: Arc<[HashSet<RowCells>]>,
}

struct BlockWriter<'a> {
    builder: StatementBuilder<'a>,
    query: &'a SqlQuery,
    calculator: Calculator<'a>,
    /// The relation, the table and the alias of each source.
    sources: BTreeMap<Slot, (TableId, &'a RemoteTable, String)>,
}

impl<'a> BlockWriter<'a> {
    fn constant(&self, value: &'a SqlExpr) -> Option<Scalar<'a>> {
        match value {
            SqlExpr::Literal(value, kind) => Some(Scalar::of_value(value, *kind)),
            &SqlExpr::Constant(number) => self.constant(&self.query.constants[number]),
            SqlExpr::Call(SqlFunction::Key(_) | SqlFunction::Compare(_) | SqlFunction::Not, _) => {
                None
            }
            SqlExpr::Call(function, parts) => Some(
                self.calculator.apply(
                    function,
                    &parts
                        .iter()
                        .map(|part| self.constant(part))
                        .collect::<Option<Vec<_>>>()?,
                ),
            ),
            _ => None,
        }
    }

    fn column_type(&self, slot: Slot, column: usize) -> &'a ColumnType {
        &self.builder.database.relations[self.sources[&slot].0].types[column]
    }

    /// The value, and whether it is an integer. `beside` is the class of what it is compared with.
    fn value(&self, value: &'a SqlExpr, beside: Option<ValueClass>) -> Option<(SqlOperand, bool)> {
        if let Some(constant) = self.constant(value) {
            let is_integer = matches!(constant, Scalar::Integer(_));
            let constant = match (&constant, beside) {
                (&Scalar::Moment(moment, own), Some(ValueClass::Of(kind)))
                    if own == kind || own != TypeKind::Instant && kind != TypeKind::Instant =>
                {
                    let is_exact = kind == TypeKind::Timestamp
                        || own == kind
                        || kind == TypeKind::Date && moment == moment.date().into();
                    Value::Text(iso_text(moment, kind).filter(|_| is_exact)?)
                }
                (Scalar::Text(_) | Scalar::NewText(_), Some(ValueClass::Of(kind)))
                    if kind.is_temporal() =>
                {
                    return None;
                }
                (
                    Scalar::Null
                    | Scalar::Integer(_)
                    | Scalar::Decimal(..)
                    | Scalar::Text(_)
                    | Scalar::NewText(_),
                    _,
                )
                | (Scalar::Float(_), Some(ValueClass::Of(TypeKind::Float))) => {
                    constant.to_value(self.query.dialect).ok()?
                }
                _ => return None,
            };
            return Some((SqlOperand::Constant(constant), is_integer));
        }
        match value {
            &SqlExpr::Column(slot, column) => {
                let (_, table, alias) = self.sources.get(&slot)?;
                Some((
                    SqlOperand::of_column(&table.columns[column], alias),
                    self.column_type(slot, column).kind == TypeKind::Integer,
                ))
            }
            SqlExpr::Call(SqlFunction::ToExact, parts) => {
                Some((self.value(&parts[0], beside)?.0, false))
            }
            SqlExpr::Call(SqlFunction::Arithmetic(operator), parts) => {
                let [(left, is_integer), (right, is_too)] =
                    [self.value(&parts[0], None)?, self.value(&parts[1], None)?];
                Some((
                    self.builder.arithmetic(*operator, [left, right])?,
                    is_integer && is_too,
                ))
            }
            SqlExpr::Case(parts) => {
                let results = parts
                    .iter()
                    .skip(1)
                    .step_by(2)
                    .chain(parts.last())
                    .map(|part| self.value(part, None));
                let (results, are_integers): (Vec<_>, Vec<_>) = results.collect::<Option<_>>()?;
                let mut kinds = results
                    .iter()
                    .zip(are_integers)
                    .filter(|(own, _)| !matches!(own, SqlOperand::Constant(Value::Null)))
                    .map(|(_, is_integer)| is_integer);
                let is_integer = kinds
                    .next()
                    .filter(|&first| kinds.all(|other| other == first))?;
                let (results, class) = self.builder.unified(&results)?;
                let branch = |(pair, result): (&'a [SqlExpr], &String)| {
                    Some(format!("when {} then {result}", self.condition(&pair[0])?))
                };
                let branches = parts
                    .chunks_exact(2)
                    .zip(&results)
                    .map(branch)
                    .collect::<Option<Vec<_>>>()?;
                Some((
                    SqlOperand::Typed(
                        format!("(case {} else {} end)", branches.join(" "), results.last()?),
                        class,
                    ),
                    is_integer,
                ))
            }
            _ => None,
        }
    }

    fn condition(&self, condition: &'a SqlExpr) -> Option<String> {
        let each = |parts: &'a [SqlExpr]| {
            parts
                .iter()
                .map(|part| self.condition(part))
                .collect::<Option<Vec<_>>>()
        };
        match condition {
            SqlExpr::And(parts) => each(parts).map(all),
            SqlExpr::Or(parts) => each(parts).map(any),
            SqlExpr::Call(SqlFunction::Not, parts) => {
                Some(format!("not ({})", self.condition(&parts[0])?))
            }
            SqlExpr::Call(SqlFunction::IsNull, parts) => {
                Some(self.value(&parts[0], None)?.0.is_null(true))
            }
            SqlExpr::Call(SqlFunction::Compare(comparison), sides) => {
                let class = sides
                    .iter()
                    .find_map(|side| match self.value(side, None)?.0 {
                        SqlOperand::Typed(_, class) => Some(class),
                        SqlOperand::Constant(_) => None,
                    });
                self.builder.comparison(
                    *comparison,
                    [
                        self.value(&sides[0], class)?.0,
                        self.value(&sides[1], class)?.0,
                    ],
                )
            }
            SqlExpr::Call(SqlFunction::Like(case), parts) if parts.len() == 2 => {
                let pattern = Like::new(
                    self.constant(&parts[1])?.as_text()?,
                    self.calculator.like_escape(None),
                    *case,
                )?;
                self.builder
                    .like(self.value(&parts[0], None)?.0, &pattern, true)
            }
            _ => match self.value(condition, None)?.0 {
                SqlOperand::Typed(sql, ValueClass::Of(TypeKind::Boolean)) => Some(sql),
                _ => None,
            },
        }
    }

    /// The count and the value that the database gives for the aggregate, and the type of that value.
    fn partial(
        &self,
        aggregate: &'a SqlAggregate,
    ) -> Option<(PartialValue, [String; 2], ColumnType)> {
        let SqlAggregate {
            kind,
            arguments,
            distinct: None,
            filter: None,
            ..
        } = aggregate
        else {
            return None;
        };
        let (operand, is_integer) = self.value(&arguments[0], None)?;
        let (sql, class) = self.builder.unified(std::slice::from_ref(&operand))?;
        let number = ColumnType::of_kind(TypeKind::Decimal);
        let (partial, value, own_type) = match (kind, &arguments[0]) {
            (AggregateKind::Count, _) => (PartialValue::Nothing, "0".into(), number),
            (AggregateKind::Sum | AggregateKind::Average, _) => {
                // Spark allows a sum ten more digits than its terms.
                let (term, digits) = self.builder.widened(&operand, |digits| Digits {
                    whole: digits.whole + 10,
                    ..digits
                })?;
                (
                    PartialValue::Sum((!is_integer).then_some(digits.scale.try_into().ok()?)),
                    format!("sum({term})"),
                    number,
                )
            }
            (AggregateKind::Extreme(side), &SqlExpr::Column(slot, column))
                if !matches!(
                    class,
                    ValueClass::Of(TypeKind::Boolean | TypeKind::Uuid | TypeKind::Blob)
                ) =>
            {
                let order = if class == ValueClass::TEXT {
                    self.builder.remote.dialect.bytewise()
                } else {
                    ""
                };
                let value = format!(
                    "{}({}{order})",
                    if *side == Ordering::Less {
                        "min"
                    } else {
                        "max"
                    },
                    sql[0]
                );
                (
                    PartialValue::Extreme((self.sources[&slot].0, column)),
                    value,
                    self.column_type(slot, column).clone(),
                )
            }
            _ => return None,
        };
        Some((partial, [format!("count({})", sql[0]), value], own_type))
    }

    /// The join as a rule that has at least its matches.
    fn as_rule(&self, tested: &[&SqlExpr], head: TableId) -> QueryRule {
        let mut body = Body::new(&Place::named("query", ""));
        let mut vars = BTreeMap::new();
        for (&slot, (table, remote, _)) in &self.sources {
            let terms = (0..remote.columns.len())
                .map(|column| Term::Var(*vars.entry((slot, column)).or_insert(body.new_var("_"))));
            let atom = Atom {
                table: *table,
                terms: terms.collect(),
            };
            body.atoms.push(atom);
        }
        for condition in tested {
            if let SqlExpr::Call(SqlFunction::Compare(Comparison::Equal), sides) = condition
                && let [
                    SqlExpr::Column(slot, column),
                    SqlExpr::Column(other_slot, other),
                ] = sides[..]
            {
                body.conditions.push(Condition::Compare(
                    Comparison::Equal,
                    Expr::var(vars[&(slot, column)]),
                    Expr::var(vars[&(other_slot, other)]),
                ));
            }
        }
        body.merge_equal_variables();
        QueryRule {
            head: Atom {
                table: head,
                terms: Vec::new(),
            },
            body,
            negated: Vec::new(),
        }
    }
}

/// Whether the result could hang on the order in which rows come, which a database does not keep.
fn follows_row_order(plan: &SqlPlan) -> bool {
    match plan {
        SqlPlan::Top(top) => top.order.is_empty(),
        SqlPlan::Select(block) => {
            let mut aggregates = block.group.iter().flat_map(|group| &group.aggregates);
            block.windows.is_some()
                || aggregates.any(|own| {
                    matches!(
                        own.kind,
                        AggregateKind::First | AggregateKind::Listed(SqlFunction::JoinTexts)
                    )
                })
        }
        _ => false,
    }
}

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
            calculator: Calculator::new(query, &self.database.relations),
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
        seen_here.extend(
            block
                .group
                .as_ref()
                .map_or(&block.values, |group| &group.keys),
        );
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
        let may_split = matches!(query.dialect, SqlDialect::Standard | SqlDialect::Postgres)
            && !query.plans.iter().any(follows_row_order);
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
        let joins = Query {
            predicates: vec![Predicate {
                name: "matches".into(),
                arity: 0,
            }],
            strata: vec![
                written
                    .iter()
                    .map(|(.., (.., rule))| rule.clone())
                    .collect(),
            ],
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
