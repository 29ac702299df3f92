//! The checked form that every input lowers to: values, tables, constraints and queries.

mod cell;
mod condition;
mod database;
mod dictionary;
mod expr;
mod index;
mod like;
mod number;
mod origins;
mod query;
mod rule;
mod table;
mod types;
mod value;

pub(crate) use cell::Cell;
pub(crate) use condition::{Comparison, Condition};
pub(crate) use database::{Attribute, Database, Relation, RowRef, SqlName, SqlTable, TableId, same_name};
pub(crate) use dictionary::{Dictionary, Texts, blob_text};
pub(crate) use expr::{Expr, Function, Operator};
pub(crate) use index::IndexId;
pub(crate) use like::{Like, LikeCase};
pub use number::Number;
pub(crate) use origins::Origins;
pub(crate) use query::{Aggregate, GroupOutput, Grouping, OrderAndLimit, Predicate, Query, QueryRule, SortKey};
pub(crate) use rule::{Atom, Body, Constraint, ConstraintKind, ForeignKey, Rule, Term, Var};
pub(crate) use table::{LOOKAHEAD, Table};
pub use types::SqlDialect;
pub(crate) use types::{ColumnType, TypeKind};
pub use value::{Row, Value};
pub(crate) use value::{is_plain_word, quote_name};
