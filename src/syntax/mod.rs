//! From text to `ir`: the `.ic` language, SQL queries and schemas, and HoloClean's denials.
//!
//! Each front end resolves its names against the `Catalog`, and keeps the place of every statement
//! for messages.

mod asked;
mod catalog;
mod declared;
mod denials;
mod duration;
mod equality;
mod ic;
mod lineage;
mod near_misses;
mod order_warnings;
mod projection;
mod reading;
mod rule_builder;
mod spelled_number;
mod sql;
mod storage;
mod temporal;
mod typing;
mod unchecked;
mod unknown_values;
mod value_parser;

pub(crate) use self::asked::{AskedQuery, Evaluation, QueryDraft};
pub(crate) use self::catalog::{Catalog, Header};
pub(crate) use self::declared::{
    Declarations, exempt_misfits, is_dbt_properties, spelled_as, table_schema_header,
};
pub(crate) use self::denials::{is_denial_notation, lower_denials};
pub(crate) use self::equality::ComparisonKey;
pub(crate) use self::ic::{IcFile, QueryRuleSyntax, fact_ranges, unescape};
pub(crate) use self::order_warnings::order_mismatches;
pub(crate) use self::projection::{ColumnNeed, project, relevant_constraints};
pub use self::reading::{DateOrder, Reading};
pub(crate) use self::rule_builder::RuleBuilder;
pub(crate) use self::spelled_number::{SpelledNumber, plain_digits};
pub(crate) use self::sql::{
    Calculator, CellForm, ColumnDefault, ColumnDefinition, ConstraintClause, Databases,
    DefinedTable, ExactSum, Identifier, KeyPart, Lexer, Locale, NumberForm, OnConflict, Pending,
    PendingForm, RangeEnd, Routing, RowColumns, RowExpression, RowKey, Scalar, ScalarClass,
    SqlSchema, TableDefinition, TableName, Token, TokenCursor, TokenKind, UniqueIndex, Unsettled,
    ViewDefinition, knowledge_of_result, lower_schemas, range_ends, tokens_of, trigger_targets,
    unescaped, with_math_functions,
};
pub(crate) use self::storage::{Rounding, can_store, converted, integer_range, parse_as};
pub(crate) use self::temporal::{iso_text, normalise_temporal, only_date_order};
pub(crate) use self::typing::TypingStage;
pub(crate) use self::unknown_values::unknown_value_cause;
pub(crate) use self::value_parser::{ParsedValue, ValueParser, uuid_text};
