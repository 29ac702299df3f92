//! SQL as text: its tokens and type names, its schemas, and its queries.

mod cursor;
mod lexer;
mod query;
mod schema;
mod types;

pub(crate) use self::cursor::TokenCursor;
pub(crate) use self::lexer::{Lexer, Token, TokenKind, unescaped};
pub(crate) use self::query::{is_sql, lower_select};
pub(crate) use self::schema::{
    ColumnDefault, ColumnDefinition, Identifier, SqlSchema, TableDefinition, TableName,
};
