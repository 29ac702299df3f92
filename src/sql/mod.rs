//! SQL: its tokens and schemas, the binder and the evaluator of its queries, and their rules.

mod cursor;
mod databases;
mod lexer;
mod names;
mod nested_joins;
mod parse;
mod precedence;
mod rules;
mod scalar;
mod schema;
mod search_path;
mod select;
mod short_forms;
mod text;
mod volatile;

pub(crate) use self::cursor::TokenCursor;
pub(crate) use self::databases::Databases;
pub(crate) use self::lexer::{Lexer, Token, TokenKind, tokens_of, unescaped};
pub(crate) use self::names::{Identifier, TableName, quoted_name};
pub(crate) use self::rules::derive_rules;
pub(crate) use self::scalar::{
    Calculator, CellForm, ExactSum, NumberForm, RangeEnd, Scalar, ScalarClass, ScalarForm,
    functions_named, range_ends, with_math_functions,
};
pub(crate) use self::schema::{
    ColumnDefault, ColumnDefinition, ConstraintClause, ConstraintDefinition, Counter,
    CounterPosition, CounterSetting, DefinedTable, KeyPart, OnConflict, Pending, PendingForm,
    Reference, Reshape, Routing, RowKey, SqlSchema, TableDefinition, UniqueIndex, Unjudged,
    ViewDefinition, lower_schemas, names_in, sequence_in, signed_number, trigger_targets,
    unread_change, would_fail,
};
pub(crate) use self::search_path::SearchPath;
pub(crate) use self::select::{RowColumns, RowExpression, bind_rows, bind_select, uses_as_rules};
pub(crate) use self::text::is_sql;
pub(crate) use self::volatile::{is_plain_condition, knowledge_of_result};
