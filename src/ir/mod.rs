//! The checked form that every input lowers to: values, tables, constraints and queries.

mod asked;
mod catalog;
mod columns_read;
mod condition;
mod database;
mod expr;
mod ground;
mod lineage;
mod plan;
mod print_plan;
mod print_rules;
mod query;
mod relation;
mod results;
mod rule;
mod rule_builder;
mod unchecked;
mod value_origins;

pub(crate) use self::asked::{AskedQuery, Evaluation, QueryDraft};
pub(crate) use self::catalog::{Catalog, Header};
pub(crate) use self::condition::{Comparison, Condition};
pub(crate) use self::database::{Attribute, Database, RowLookup, RowRef, TableId};
pub(crate) use self::expr::{Expr, Function, Operator};
pub(crate) use self::ground::{GroundAtom, GroundLiteral};
pub(crate) use self::lineage::{Lineage, ValueSources};
pub(crate) use self::plan::{
    AggregateKind, CollationKey, Direction, FrameEdge, GroupBy, Join, JoinSource, PlanId,
    SelectBlock, SetOperation, Slot, SqlAggregate, SqlExpr, SqlFunction, SqlPlan, SqlQuery,
    SqlServer, TopRows, WindowCall, Windows,
};
pub(crate) use self::query::{OrderAndLimit, Predicate, Query, QueryRule, SortKey};
pub(crate) use self::relation::{
    Relation, RowEvent, SqlName, SqlTable, Trigger, TriggerKind, UnfetchedRows, same_name,
};
pub use self::results::{Answers, Certainty, Repair, Schema};
pub(crate) use self::rule::{
    Atom, Body, Constraint, ConstraintKind, ForeignKey, Rule, Term, Var, key_columns,
};
pub(crate) use self::rule_builder::RuleBuilder;
pub(crate) use self::value_origins::ValueOrigin;
