//! The constant values that dumps write.

use std::borrow::Cow;

use crate::base::Diagnostic;
use crate::sql::{Token, TokenCursor, TokenKind};
use crate::value::SqlDialect;

const MAX_NESTING: usize = 32;

#[derive(Clone, PartialEq)]
pub(crate) enum DumpValue<'a> {
    Null,
    Number(Cow<'a, str>),
    Text(Cow<'a, str>),
    Blob(Vec<u8>),
    /// MySQL's `_binary '..'`, whose bytes are those of the text in the file.
    Binary(Cow<'a, str>),
    /// An expression that only the database can evaluate.
    Unknown(Cow<'a, str>),
}

impl<'a> DumpValue<'a> {
    /// All that is left of the cursor, as one value.
    pub fn of(cursor: TokenCursor<'a>) -> Result<Self, Diagnostic> {
        const COMPUTED: &str =
            "current_timestamp current_date current_time localtime localtimestamp current_user";
        let is_computed = |(position, token): (usize, &Token)| {
            let next = cursor.tokens.get(position + 1);
            token.class == TokenKind::Word && next.is_some_and(|next| next.is("("))
                || COMPUTED.split(' ').any(|word| token.is(word))
        };
        let unknown = || {
            cursor
                .tokens
                .iter()
                .enumerate()
                .any(is_computed)
                .then(|| Self::Unknown(cursor.place().text().to_owned().into()))
        };
        evaluate(cursor.clone(), 0).or_else(unknown).ok_or_else(|| {
            let error = Diagnostic::error("this value is not a constant that can be read")
                .at(&cursor.place());
            error.with_hint(
                "run the script in its database, and give repairc the database or a dump of it",
            )
        })
    }

    fn text(self) -> Option<Cow<'a, str>> {
        match self {
            Self::Text(text) | Self::Number(text) => Some(text),
            _ => None,
        }
    }

    pub fn into_owned(self) -> DumpValue<'static> {
        match self {
            Self::Null => DumpValue::Null,
            Self::Blob(bytes) => DumpValue::Blob(bytes),
            Self::Number(text) => DumpValue::Number(text.into_owned().into()),
            Self::Text(text) => DumpValue::Text(text.into_owned().into()),
            Self::Binary(text) => DumpValue::Binary(text.into_owned().into()),
            Self::Unknown(text) => DumpValue::Unknown(text.into_owned().into()),
        }
    }
}

fn evaluate(mut cursor: TokenCursor<'_>, depth: usize) -> Option<DumpValue<'_>> {
    let mut value = primary(&mut cursor, depth)?;
    while cursor.eat("| |") {
        value = DumpValue::Text(value.text()? + primary(&mut cursor, depth)?.text()?);
    }
    // A cast in a dump only names the column's own type.
    let is_operator = |token: &Token| token.is_any(&["+", "-", "*", "/", "|"]);
    let is_cast = cursor.sees(": :") && !cursor.tokens.iter().any(is_operator);
    (cursor.is_done() || is_cast).then_some(value)
}

fn primary<'a>(cursor: &mut TokenCursor<'a>, depth: usize) -> Option<DumpValue<'a>> {
    let token = *cursor.tokens.first().filter(|_| depth < MAX_NESTING)?;
    let dialect = cursor.lexer.dialect;
    if token.is("(") {
        return evaluate(cursor.group().ok()?, depth + 1);
    }
    cursor.skip();
    Some(match token.class {
        TokenKind::Number => DumpValue::Number(token.text.into()),
        TokenKind::Text { .. } => DumpValue::Text(token.unquoted(dialect)),
        // SQLite takes a name in double quotes for a text where no column has it.
        TokenKind::QuotedName if dialect == SqlDialect::Sqlite && token.text.starts_with('"') => {
            DumpValue::Text(token.unquoted(dialect))
        }
        TokenKind::Hex => {
            DumpValue::Blob(hex::decode(token.text[2..].trim_end_matches('\'')).ok()?)
        }
        TokenKind::Other if token.text.starts_with('$') => {
            let tag = token.text[1..].find('$')? + 2;
            DumpValue::Text(token.text[tag..token.text.len() - tag].into())
        }
        TokenKind::Other if dialect == SqlDialect::MySql => DumpValue::Number(
            u64::from_str_radix(&token.unquoted(dialect), 2)
                .ok()?
                .to_string()
                .into(),
        ),
        TokenKind::Other => DumpValue::Text(token.unquoted(dialect)),
        TokenKind::Sign if token.is_any(&["-", "+"]) => match primary(cursor, depth + 1)? {
            DumpValue::Number(digits) if !digits.starts_with(['-', '+']) => DumpValue::Number(
                format!("{}{digits}", token.text)
                    .trim_start_matches('+')
                    .to_owned()
                    .into(),
            ),
            _ => return None,
        },
        _ if token.is("null") => DumpValue::Null,
        _ if token.is_any(&["true", "false"]) => {
            DumpValue::Number(if token.is("true") { "1" } else { "0" }.into())
        }
        _ if token.is("inf") => DumpValue::Number("1e999".into()),
        _ if token.is("_binary") => match primary(cursor, depth + 1)? {
            DumpValue::Text(text) => DumpValue::Binary(text),
            blob => blob,
        },
        _ if token.is_any(&["date", "time", "timestamp", "_utf8mb4", "_utf8mb3", "_utf8"]) => {
            primary(cursor, depth + 1)?
        }
        // `sqlite3 .dump` writes control characters with these.
        _ if token.is_any(&["replace", "char", "unistr"]) => {
            let arguments = cursor
                .group()
                .ok()?
                .items()
                .map(|item| evaluate(item, depth + 1)?.text());
            let arguments = arguments.collect::<Option<Vec<_>>>()?;
            let character = |code: &Cow<str>| char::from_u32(code.parse().ok()?);
            let text = match (token.text.to_lowercase().as_str(), &arguments[..]) {
                ("replace", [text, from, to]) if !from.is_empty() && to.len() <= from.len() => {
                    text.replace(&**from, to)
                }
                ("char", codes) => codes.iter().map(character).collect::<Option<_>>()?,
                ("unistr", [text]) => unistr(text)?,
                _ => return None,
            };
            DumpValue::Text(text.into())
        }
        _ => return None,
    })
}

fn unistr(mut rest: &str) -> Option<String> {
    let mut text = String::new();
    while let Some((plain, escaped)) = rest.split_once('\\') {
        let (skip, length) = [("\\", 0), ("u", 4), ("U", 8), ("+", 6)]
            .iter()
            .find(|(mark, _)| escaped.starts_with(mark))
            .map_or((0, 4), |&(_, length)| (1, length));
        let digits = escaped.get(skip..skip + length)?;
        text.push_str(plain);
        text.push(if length == 0 {
            '\\'
        } else {
            char::from_u32(u32::from_str_radix(digits, 16).ok()?)?
        });
        rest = &escaped[skip + length..];
    }
    Some(text + rest)
}
