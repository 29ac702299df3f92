//! From text to `ir`: the `.ic` language, SQL queries and schemas, and HoloClean's denials.
//!
//! Each front end resolves its names against the `Catalog`, and keeps the place of every statement
//! for messages.

mod catalog;
mod caveats;
mod denials;
mod ic;
mod lineage;
mod order_warnings;
mod projection;
mod reading;
mod rule_builder;
mod sql;
mod temporal;
mod value_parser;

pub(crate) use self::catalog::{Catalog, Header};
pub(crate) use self::denials::{is_denial_notation, lower_denials};
pub(crate) use self::ic::{IcFile, fact_ranges, lower_rules, unescape};
pub(crate) use self::order_warnings::order_mismatches;
pub(crate) use self::projection::project;
pub use self::reading::{DateOrder, Reading};
pub(crate) use self::sql::{
    ColumnDefault, ColumnDefinition, Identifier, Lexer, SqlSchema, TableDefinition, TableName, Token, TokenCursor,
    TokenKind, is_sql, lower_select, unescaped,
};
pub(crate) use self::temporal::{iso_text, normalise_temporal};
pub(crate) use self::value_parser::{ParsedValue, ValueParser, uuid_text};
