//! Resolves the names of a SQL query, and turns it into relational operators.

mod aggregates;
mod arguments;
mod arithmetic;
mod calls;
mod casts;
mod choices;
mod comparisons;
mod expressions;
mod frames;
mod from;
mod functions;
mod grouping;
mod grouping_sets;
mod hypothetical_ranks;
mod items;
mod lists;
mod literals;
mod operators;
mod order;
mod predicates;
mod queries;
mod row;
mod series;
mod set_operations;
mod types;
mod uses;
mod windows;

use std::cmp::Ordering;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use sqlparser::ast;
use sqlparser::ast::Spanned;

use super::SqlSchema;
use super::parse::{parse_query, place_of, refusal};
use crate::base::{Diagnostic, Place};
use crate::ir::{
    Attribute, Catalog, Comparison, Direction, Join, JoinSource, PlanId, SelectBlock, Slot,
    SqlAggregate, SqlExpr, SqlFunction, SqlPlan, SqlQuery, TableId, WindowCall,
};
use crate::value::{Affinity, BaseType, ColumnType, Feature, Locale, SqlDialect, TypeKind, Value};

pub(crate) use self::row::{RowColumns, RowExpression};
pub(crate) use self::uses::uses_as_rules;

/// Nested views could otherwise multiply without end.
const MAX_PLANS: usize = 20_000;

/// How many digits a decimal has after its point, which shows when it is made a text.
#[derive(Clone, Copy, Default, PartialEq)]
enum Digits {
    /// As its type or its value says.
    #[default]
    Own,
    Fixed(i64),
    /// It is exact here, and a float in its database.
    OfFloat,
    Unknown,
    /// MySQL and MariaDB give it different types, so they round it or cut it off differently.
    Disputed,
}

/// What is known of a value before any row is read.
#[derive(Clone, Default)]
struct ValueType {
    column_type: ColumnType,
    digits: Digits,
    /// SQLite converts only for a column or a cast.
    affinity: Option<Affinity>,
    /// The column whose values it passes on.
    origin: Option<Attribute>,
    /// Whether `COLLATE` has named its collation.
    is_collated: bool,
    /// Whether it is a column of a subquery, which always has a collation in SQLite.
    is_selected: bool,
    /// Its type and its collation as PostgreSQL reads them.
    type_spelling: Option<String>,
    collation_spelling: Option<String>,
}

#[derive(Clone)]
struct BoundValue {
    expr: SqlExpr,
    of: ValueType,
    /// A literal takes the type of what it is compared with.
    literal: Option<Value>,
}

/// A column that an expression can name.
#[derive(Clone)]
struct NamedColumn {
    table: Option<String>,
    name: String,
    value: BoundValue,
    /// One side of a `USING`, which only its table's name reaches.
    is_merged: bool,
    /// `*` leaves out a generated column, as the relation does.
    is_generated: bool,
}

/// What the expressions of one `SELECT` can name, and what they have asked of it.
#[derive(Default)]
struct SelectScope {
    /// False for one that only holds the tables so far of a `FROM` clause.
    is_select: bool,
    columns: Vec<NamedColumn>,
    /// The selected values by their aliases, which other clauses may use too.
    aliases: Vec<(String, ast::Expr)>,
    named_windows: Vec<ast::NamedWindowDefinition>,
    /// The slot and the list, in the clauses that may have such calls.
    aggregates: Option<(Slot, Vec<SqlAggregate>)>,
    windows: Option<(Slot, Vec<WindowCall>)>,
    /// The arguments and sides of `min` and `max`, for SQLite's rule on bare columns.
    extremes: Vec<(SqlExpr, Ordering)>,
    /// The slots of its `FROM` clause.
    slots: Vec<Slot>,
    /// The order in which its first source gives its rows, and whether they are grouped.
    given_order: Vec<(SqlExpr, Direction)>,
    has_group_by: bool,
    /// With `ROLLUP` and the like: each key, and what tells whether the current set leaves it out.
    grouping_flags: Vec<(SqlExpr, SqlExpr)>,
    /// The series among its selected values.
    series: Option<Join>,
}

/// A plan, with the names and types of its first columns.
#[derive(Clone)]
struct BoundQuery {
    plan: PlanId,
    columns: Vec<(String, ValueType)>,
    /// That of its `ORDER BY`, by columns of the plan.
    order: Vec<(usize, Direction)>,
}

struct Binder<'a> {
    catalog: &'a Catalog,
    /// They define the views and the collations.
    schemas: &'a [Arc<SqlSchema>],
    text: Place,
    query: SqlQuery,
    /// Whether the text is that of a constraint, and not of a query.
    is_constraint: bool,
    /// Innermost last.
    scopes: Vec<SelectScope>,
    named_queries: Vec<(String, BoundQuery)>,
    /// The views that are being read, to catch one that is defined by itself.
    open_views: Vec<String>,
    uses: Vec<ColumnUse>,
    spelled_tables: BTreeSet<TableId>,
    /// For each source with an `ORDER BY`, that order.
    source_orders: BTreeMap<Slot, Vec<(usize, Direction)>>,
    /// How many expressions have been bound.
    size: usize,
}

/// A plan, and what it asks of the way that the rows are read.
pub(crate) struct BoundSelect {
    pub plan: SqlQuery,
    pub uses: Vec<ColumnUse>,
    /// The relations whose cells alone do not tell `1` from `1.0`, or `1.5` from `1.50`.
    pub spelled_tables: BTreeSet<TableId>,
}

pub(crate) fn bind_select(
    text: &Place,
    catalog: &Catalog,
    schemas: &[Arc<SqlSchema>],
) -> Result<BoundSelect, Diagnostic> {
    let dialect = catalog
        .reading
        .sql_dialect
        .unwrap_or(catalog.database.dialect);
    let parsed = parse_query(text, dialect)?;
    let mut binder = Binder::new(text, dialect, catalog, schemas);
    if dialect.has(Feature::ServerFunctions) {
        binder.query.server = catalog.server.clone();
    }
    binder.outermost(&parsed)?;
    Ok(BoundSelect {
        plan: binder.query,
        uses: binder.uses,
        spelled_tables: binder.spelled_tables,
    })
}

/// What becomes of the rows of a `SELECT`.
#[derive(Clone, Copy, PartialEq, Eq)]
enum SelectUse {
    Inner,
    /// They are the lines of the result, after a limit.
    Top,
    /// They are the lines of the result, after a limit without an `ORDER BY` of its own.
    Limited,
    /// They are the lines of the result. Their order is only that of the listing.
    Listed,
}

/// As `bind_select`, for a query whose rows go into a table: all of them, in its order. Gives its columns too.
pub(crate) fn bind_rows(
    text: &Place,
    dialect: SqlDialect,
    catalog: &Catalog,
    schemas: &[Arc<SqlSchema>],
) -> Result<(BoundSelect, Vec<(String, ColumnType)>), Diagnostic> {
    let parsed = parse_query(text, dialect)?;
    let mut binder = Binder::new(text, dialect, catalog, schemas);
    if dialect.has(Feature::ServerFunctions) {
        binder.query.server = catalog.server.clone();
    }
    let (offset, limit) = binder.offset_and_limit(&parsed)?;
    let selected = binder.ordered(&parsed, SelectUse::Inner)?;
    binder.query.is_range = vec![false; selected.query.columns.len()];
    binder.query.identity = (0..selected.query.columns.len()).collect();
    binder.query.result = if !selected.order.is_empty() || offset > 0 || limit.is_some() {
        binder.top(&selected, &parsed, offset, limit)
    } else {
        selected.query.plan
    };
    let columns = selected
        .query
        .columns
        .into_iter()
        .map(|(name, of)| (name, of.column_type));
    Ok((
        BoundSelect {
            plan: binder.query,
            uses: binder.uses,
            spelled_tables: binder.spelled_tables,
        },
        columns.collect(),
    ))
}

impl<'a> Binder<'a> {
    fn new(
        text: &Place,
        dialect: SqlDialect,
        catalog: &'a Catalog,
        schemas: &'a [Arc<SqlSchema>],
    ) -> Self {
        Self {
            catalog,
            schemas,
            text: text.clone(),
            query: SqlQuery {
                dialect,
                locales: schemas
                    .iter()
                    .find_map(|schema| schema.locales)
                    .unwrap_or(Locale::ANY),
                text: text.text().into(),
                ..SqlQuery::default()
            },
            is_constraint: false,
            scopes: Vec::new(),
            named_queries: Vec::new(),
            open_views: Vec::new(),
            source_orders: BTreeMap::new(),
            size: 0,
            uses: Vec::new(),
            spelled_tables: BTreeSet::new(),
        }
    }
}

impl ValueType {
    fn computed(column_type: ColumnType) -> Self {
        Self {
            column_type,
            ..Self::default()
        }
    }

    fn of_column(own: &ColumnType) -> Self {
        Self {
            column_type: own.clone(),
            affinity: own.is_declared().then_some(own.declared.affinity),
            ..Self::default()
        }
    }
}

impl BoundValue {
    fn computed(expr: SqlExpr, kind: TypeKind) -> Self {
        Self::typed(expr, ValueType::computed(ColumnType::of_kind(kind)))
    }

    fn typed(expr: SqlExpr, of: ValueType) -> Self {
        Self {
            expr,
            of,
            literal: None,
        }
    }

    fn kind(&self) -> TypeKind {
        self.of.column_type.kind
    }

    fn text_literal(&self) -> Option<&str> {
        match &self.literal {
            Some(Value::Text(text)) => Some(text),
            _ => None,
        }
    }

    fn is_interval(&self) -> bool {
        self.of.column_type.is(BaseType::Interval)
    }

    fn digits(&self) -> Digits {
        match self.of.digits {
            Digits::Own => self
                .of
                .column_type
                .scale()
                .map_or(Digits::Own, Digits::Fixed),
            other => other,
        }
    }

    fn with_digits(mut self, digits: Digits) -> Self {
        self.of.digits = digits;
        self
    }
}

impl NamedColumn {
    fn new(table: Option<String>, name: String, value: BoundValue) -> Self {
        Self {
            table,
            name,
            value,
            is_merged: false,
            is_generated: false,
        }
    }
}

impl Binder<'_> {
    fn dialect(&self) -> SqlDialect {
        self.query.dialect
    }

    fn has(&self, feature: Feature) -> bool {
        self.query.dialect.has(feature)
    }

    fn place(&self, node: &impl Spanned) -> Place {
        place_of(&self.text, node.span())
    }

    fn refuse(&self, what: &str, node: &impl Spanned) -> Diagnostic {
        refusal(what, &self.place(node))
    }

    /// Fails on the first of these clauses that is there.
    fn refuse_clauses(
        &self,
        clauses: &[(bool, &str)],
        node: &impl Spanned,
    ) -> Result<(), Diagnostic> {
        clauses
            .iter()
            .find(|(is_there, _)| *is_there)
            .map_or(Ok(()), |(_, name)| Err(self.refuse(name, node)))
    }

    fn scope(&mut self) -> &mut SelectScope {
        self.scopes
            .last_mut()
            .expect("each expression is bound within a scope")
    }

    fn new_slot(&mut self) -> Slot {
        self.query.slots += 1;
        self.query.slots - 1
    }

    fn add_type(&mut self, column_type: &ColumnType) -> usize {
        position_in(&mut self.query.types, column_type)
    }

    fn constant(&mut self, value: Value, kind: TypeKind) -> SqlExpr {
        let literal = SqlExpr::Literal(value, kind);
        SqlExpr::Constant(self.query.constants.insert_full(literal).0)
    }

    fn integer(&mut self, integer: i64) -> SqlExpr {
        self.constant(integer.into(), TypeKind::Integer)
    }

    fn null(&mut self) -> SqlExpr {
        self.constant(Value::Null, TypeKind::Any)
    }

    /// A call on constants is computed once.
    fn call(&mut self, function: SqlFunction, arguments: impl Into<Vec<SqlExpr>>) -> SqlExpr {
        let call = SqlExpr::Call(function, arguments.into());
        if call
            .parts()
            .iter()
            .all(|part| matches!(part, SqlExpr::Constant(_)))
        {
            SqlExpr::Constant(self.query.constants.insert_full(call).0)
        } else {
            call
        }
    }

    fn not(&mut self, condition: SqlExpr) -> SqlExpr {
        self.call(SqlFunction::Not, [condition])
    }

    fn is_not_null(&mut self, value: SqlExpr) -> SqlExpr {
        let is_null = self.call(SqlFunction::IsNull, [value]);
        self.not(is_null)
    }

    fn select_plan(&mut self, block: SelectBlock) -> PlanId {
        self.query.add_plan(SqlPlan::Select(Box::new(block)))
    }

    /// Adds the query's rows to a join, and gives their columns.
    fn join(&mut self, query: &BoundQuery, join: &mut Join) -> Vec<NamedColumn> {
        let slot = self.new_slot();
        join.sources.push(JoinSource {
            slot,
            plan: query.plan,
            outer: None,
        });
        self.source_orders.insert(slot, query.order.clone());
        let names = query.columns.iter().map(|(name, _)| name.clone());
        self.query.column_names.insert(slot, names.collect());
        let mut columns = Vec::new();
        for (column, (name, of)) in query.columns.iter().enumerate() {
            columns.push(NamedColumn::new(
                None,
                name.clone(),
                BoundValue::typed(SqlExpr::Column(slot, column), of.clone()),
            ));
        }
        columns
    }

    /// These values of each match of the join.
    fn project(&mut self, join: Join, values: Vec<BoundValue>) -> BoundQuery {
        let (values, columns) = values
            .into_iter()
            .map(|value| (value.expr, (String::new(), value.of)))
            .unzip();
        BoundQuery {
            plan: self.select_plan(SelectBlock {
                join,
                values,
                ..SelectBlock::default()
            }),
            columns,
            order: Vec::new(),
        }
    }
}

pub(crate) enum Operand {
    Column(Attribute),
    Literal(Value),
    /// Some computed number.
    Number,
    Other,
}

pub(crate) enum ColumnUse {
    Compared(Comparison, [Operand; 2]),
    Computed(Attribute),
    /// Against a pattern.
    Matched(Attribute),
}

/// Adds the item unless it is there.
pub(super) fn position_in<T: PartialEq + Clone>(list: &mut Vec<T>, item: &T) -> usize {
    let known = list.iter().position(|known| known == item);
    known.unwrap_or_else(|| {
        list.push(item.clone());
        list.len() - 1
    })
}
