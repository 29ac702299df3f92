//! The checked form that every input lowers to: relations, constraints, queries and plans.

mod asked;
mod catalog;
mod columns_read;
mod condition;
mod database;
mod expr;
mod ground;
mod knowledge;
mod lineage;
mod plan;
mod positions;
mod print_plan;
mod print_rules;
mod projection;
mod query;
mod ranking;
mod relation;
mod reshape;
mod results;
mod rule;
mod rule_builder;
mod severity;
mod term;
mod unchecked;
mod value_origins;

pub(crate) use self::asked::{AskedQuery, Evaluation, Obstacle};
pub(crate) use self::catalog::{Catalog, Header, MAX_COLUMNS};
pub(crate) use self::condition::{Comparison, Condition};
pub(crate) use self::database::{Database, RowLookup, unknown_value_cause};
pub(crate) use self::expr::{Expr, Function};
pub(crate) use self::ground::{GroundAtom, GroundLiteral};
pub(crate) use self::knowledge::{
    Criterion, Knowledge, Priority, Replacement, RowPattern, Stated, matching_rows,
};
pub(crate) use self::lineage::{Lineage, ValueSources};
pub(crate) use self::plan::{
    AggregateKind, BuiltInCall, CollationKey, Direction, Exclusion, FrameEdge, GroupBy, Join,
    JoinSource, PlanId, SelectBlock, SetOperation, Slot, SqlAggregate, SqlExpr, SqlFunction,
    SqlPlan, SqlQuery, SqlServer, TopRows, WindowCall, Windows,
};
pub(crate) use self::positions::{Attribute, RowRef, TableId};
pub(crate) use self::projection::{ColumnNeed, Projection};
pub(crate) use self::query::{OrderAndLimit, Predicate, Query, QueryRule, SortKey};
pub(crate) use self::ranking::{Ranking, RowPreferences, matches_nothing, require_inputs};
pub(crate) use self::relation::{
    Relation, RowEvent, SqlName, SqlTable, Trigger, TriggerKind, UnfetchedRows, folded_name,
    same_name,
};
pub use self::results::{Answers, Certainty, Repair, Schema};
pub use self::rule::Action;
pub(crate) use self::rule::{
    Atom, Body, Constraint, ConstraintKind, ForeignKey, Rule, all_rules, goes_beyond_a_repair,
    key_columns, set_warnings_aside,
};
pub(crate) use self::rule_builder::RuleBuilder;
pub use self::severity::Severity;
pub(crate) use self::severity::Thresholds;
pub(crate) use self::term::{Term, Var};
pub(crate) use self::value_origins::ValueOrigin;
