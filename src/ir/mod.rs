//! The checked form that every input lowers to: values, tables, constraints and queries.

mod batches;
mod cell;
mod column;
mod columns_read;
mod condition;
mod context;
mod database;
mod dates;
mod diagnostic;
mod dictionary;
mod expr;
mod ground;
mod instructions;
mod like;
mod listing;
mod lists;
mod monitor;
mod null_markers;
mod number;
mod origins;
mod packed;
mod passwords;
mod plan;
mod print_plan;
mod print_rules;
mod query;
mod relation;
mod results;
mod rule;
mod span;
mod sql_type;
mod stray_bytes;
mod table;
mod texts;
mod threshold;
mod tuning;
mod types;
mod unknown;
mod value;
mod value_origins;

pub(crate) use self::batches::{BATCH, batches};
pub(crate) use self::cell::Cell;
pub(crate) use self::column::Column;
pub(crate) use self::condition::{Comparison, Condition};
pub use self::context::Cancellation;
pub(crate) use self::context::RunContext;
pub(crate) use self::database::{Attribute, Database, RowLookup, RowRef, TableId};
pub use self::diagnostic::{Diagnostic, Error, ErrorKind};
pub(crate) use self::diagnostic::{
    Diagnostics, Lines, Message, Place, Result, Setting, SettingNames, Source, Topic, counted,
    line_of, message, with_line_feeds,
};
pub(crate) use self::dictionary::{Dictionary, blob_text};
pub(crate) use self::expr::{Expr, Function, Operator};
pub(crate) use self::ground::{GroundAtom, GroundLiteral};
pub(crate) use self::instructions::{LOOKAHEAD, append_mapped, prefetch, with_wide_instructions};
pub(crate) use self::like::{Like, LikeCase};
pub(crate) use self::listing::Listing;
pub(crate) use self::lists::Lists;
pub(crate) use self::monitor::Announcement;
pub use self::monitor::Monitor;
pub(crate) use self::null_markers::looks_like_null;
pub use self::number::Number;
pub(crate) use self::number::is_past_exact_floats;
pub(crate) use self::origins::Origins;
pub(crate) use self::passwords::passwords_in;
pub(crate) use self::plan::{
    AggregateKind, CollationKey, Direction, FrameEdge, GroupBy, Join, JoinSource, PlanId,
    SelectBlock, SetOperation, Slot, SqlAggregate, SqlExpr, SqlFunction, SqlPlan, SqlQuery,
    SqlServer, TopRows, WindowCall, Windows,
};
pub(crate) use self::query::{OrderAndLimit, Predicate, Query, QueryRule, SortKey};
pub(crate) use self::relation::{
    Relation, RowEvent, SqlName, SqlTable, Trigger, TriggerKind, UnfetchedRows, folded_name,
    same_name,
};
pub use self::results::{Answers, Certainty, Repair, Schema};
pub(crate) use self::rule::{
    Atom, Body, Constraint, ConstraintKind, ForeignKey, Rule, Term, Var, key_columns,
};
pub(crate) use self::span::Span;
pub(crate) use self::sql_type::{Affinity, BaseType, SqlType};
pub(crate) use self::stray_bytes::{bytes_of_text, stray_byte, text_of_bytes};
pub(crate) use self::table::{RowCells, Table};
pub(crate) use self::texts::Texts;
pub(crate) use self::threshold::threshold;
pub(crate) use self::tuning::Shortcut;
pub use self::tuning::Tuning;
pub use self::types::SqlDialect;
pub(crate) use self::types::{Capacity, CellFormat, Collation, ColumnType, Knowledge, TypeKind};
pub(crate) use self::unknown::{knowledge_of, unknown_text};
pub use self::value::{Row, Value};
pub(crate) use self::value::{
    acts_on_terminal, escape_controls, escape_in_lines, is_plain_word, quote_name,
};
pub(crate) use self::value_origins::ValueOrigin;
