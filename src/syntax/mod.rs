//! From text to `ir`: the `.ic` language, SQL queries and schemas, and HoloClean's denials.
//!
//! Each front end resolves its names against the `Catalog`, and keeps the place of every statement
//! for messages.

mod catalog;
mod caveats;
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

pub(crate) use self::catalog::{Catalog, Header, WrittenScale};
pub(crate) use self::declared::{
    Declarations, exempt_misfits, is_dbt_properties, spelled_as, table_schema_header,
};
pub(crate) use self::denials::{is_denial_notation, lower_denials};
pub(crate) use self::equality::ComparisonKey;
pub(crate) use self::ic::{IcFile, QueryRuleSyntax, fact_ranges, lower_rules, unescape};
pub(crate) use self::order_warnings::order_mismatches;
pub(crate) use self::projection::project;
pub use self::reading::{DateOrder, Reading};
pub(crate) use self::rule_builder::RuleBuilder;
pub(crate) use self::spelled_number::{SpelledNumber, plain_digits};
pub(crate) use self::sql::{
    ColumnDefault, ColumnDefinition, Compiled, Compiler, ConstraintClause, Databases, DefinedTable,
    Identifier, KeyPart, Lexer, Locale, NoValue, OnConflict, Outcome, Pending, PendingForm,
    RangeEnd, Routing, RowKey, RowValues, SqlSchema, TableDefinition, TableName, Token,
    TokenCursor, TokenKind, UniqueIndex, column_type, convert, is_sql, lower_schemas, lower_select,
    range_ends, tokens_of, unescaped,
};
pub(crate) use self::storage::{Rounding, can_store, converted, integer_range};
pub(crate) use self::temporal::{iso_text, normalise_temporal, only_date_order};
pub(crate) use self::typing::TypingStage;
pub(crate) use self::unknown_values::unknown_value_cause;
pub(crate) use self::value_parser::{Affinity, ParsedValue, ValueParser, uuid_text};

use std::sync::Arc;

use crate::ir::{Diagnostics, Query, Source};

/// Lowers the query that was asked, in SQL or as rules, or else the rules that the inputs hold.
///
/// Where the command has no use for a query, it is only checked.
pub(crate) fn lower_query(
    asked: Option<&Arc<Source>>,
    stored: &[QueryRuleSyntax],
    is_used: bool,
    catalog: &mut Catalog,
    diagnostics: &mut Diagnostics,
) -> Option<Query> {
    if let Some(source) = asked.filter(|source| is_sql(&source.text)) {
        // After an error, each table of an input that was not read would be reported as unknown.
        if diagnostics.has_errors() {
            return None;
        }
        return diagnostics.keep(lower_select(source, &catalog.reading.clone(), catalog));
    }
    let rules = asked.map_or_else(Vec::new, |source| {
        IcFile::parse_query(&source.name, &source.text, diagnostics)
    });
    lower_rules(stored, &rules, is_used, catalog, diagnostics).filter(|_| is_used)
}
