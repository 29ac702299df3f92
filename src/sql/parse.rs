//! From text to sqlparser's tree, within limits, and from its spans back to places.

use sqlparser::ast::helpers::attached_token::AttachedToken;
use sqlparser::ast::{self, BinaryOperator, FunctionArg, FunctionArgExpr, FunctionArguments};
use sqlparser::dialect::{Dialect, GenericDialect, MySqlDialect, SQLiteDialect};
use sqlparser::parser::{Parser, ParserError};
use sqlparser::tokenizer::{Location, Span, Token, TokenWithSpan, Tokenizer, TokenizerError};

use super::nested_joins::bracket_nested_joins;
use super::precedence::regroup;
use super::short_forms::in_plain_sql;
use crate::base::{Diagnostic, Place, with_line_feeds};
use crate::ir::Comparison;
use crate::value::SqlDialect;

/// Both bound the depth of recursion over a query.
const MAX_NESTING: usize = 50;
const MAX_OPERATORS: usize = 1000;

/// Turns sqlparser's lines and columns into offsets in a text.
struct Offsets {
    of_characters: Vec<usize>,
    /// The number of the first character of each line.
    line_starts: Vec<usize>,
}

impl Offsets {
    fn new(text: &str) -> Self {
        let (mut of_characters, mut line_starts) = (Vec::new(), vec![0]);
        for (offset, character) in text.char_indices() {
            of_characters.push(offset);
            if character == '\n' {
                line_starts.push(of_characters.len());
            }
        }
        of_characters.push(text.len());
        Self {
            of_characters,
            line_starts,
        }
    }

    fn of(&self, location: Location) -> usize {
        let line = (location.line as usize).clamp(1, self.line_starts.len());
        let character = self.line_starts[line - 1] + (location.column as usize).saturating_sub(1);
        self.of_characters[character.min(self.of_characters.len() - 1)]
    }
}

/// In the spans of these tokens, all is on line 1 and a column is an offset. So a place is found without a search.
///
/// For sqlparser a bare CR ends no line, so a comment would swallow the rest of the query. It gets
/// LF instead, and quoted tokens get their CR back. An error comes with its offset.
fn tokenize(text: &str, grammar: &dyn Dialect) -> Result<Vec<TokenWithSpan>, (String, usize)> {
    let with_feeds = with_line_feeds(text);
    let offsets = Offsets::new(&with_feeds);
    let located = |error: TokenizerError| (error.message, offsets.of(error.location));
    let mut tokenizer = Tokenizer::new(grammar, &with_feeds);
    let mut tokens = tokenizer.tokenize_with_location().map_err(located)?;
    let has_bare_returns = with_feeds != text;
    for TokenWithSpan { token, span } in &mut tokens {
        let [start, end] = [span.start, span.end].map(|location| offsets.of(location));
        if has_bare_returns
            && span.start.line != span.end.line
            && !matches!(token, Token::Whitespace(_))
        {
            let written = Tokenizer::new(grammar, &text[start..end]).tokenize();
            *token = written
                .map_err(located)?
                .into_iter()
                .next()
                .unwrap_or(Token::EOF);
        }
        *span = Span::new(Location::new(1, start as u64), Location::new(1, end as u64));
    }
    Ok(tokens)
}

pub(super) fn place_of(text: &Place, span: Span) -> Place {
    if span == Span::empty() {
        text.clone()
    } else {
        text.part(span.start.column as usize..span.end.column as usize)
    }
}

pub(super) fn parse<T: ast::VisitMut>(
    text: &Place,
    dialect: SqlDialect,
    read: impl FnOnce(&mut Parser) -> Result<T, ParserError>,
) -> Result<T, Diagnostic> {
    let grammar: &dyn Dialect = match dialect {
        SqlDialect::Sqlite => &SQLiteDialect {},
        SqlDialect::MySql => &MySqlDialect {},
        _ => &GenericDialect {},
    };
    let hint = "docs/sql.md lists the SQL that is understood";
    let failure = |cause: &str, at: usize| {
        Diagnostic::error(format!("syntax error: {cause}"))
            .at(&text.part(at..at + 1))
            .with_hint(hint)
    };
    let tokens =
        tokenize(text.text(), grammar).map_err(|(cause, offset)| failure(&cause, offset))?;
    let mut tokens = in_plain_sql(tokens, dialect);
    // In SQLite and MySQL any join may lack its condition, or have one.
    if !matches!(dialect, SqlDialect::Sqlite | SqlDialect::MySql) {
        tokens = bracket_nested_joins(tokens);
    }
    let is_operand = |token: &Token| match token {
        Token::Word(word) => ![
            "and",
            "or",
            "is",
            "in",
            "like",
            "between",
            "union",
            "except",
            "intersect",
            "join",
            "collate",
            "notnull",
        ]
        .contains(&word.value.to_lowercase().as_str()),
        _ => matches!(
            token,
            Token::Whitespace(_)
                | Token::Comma
                | Token::Period
                | Token::Number(..)
                | Token::SingleQuotedString(_)
                | Token::LParen
                | Token::RParen
        ),
    };
    if tokens
        .iter()
        .filter(|token| !is_operand(&token.token))
        .count()
        > MAX_OPERATORS
    {
        return Err(
            Diagnostic::error(format!("the SQL has more than {MAX_OPERATORS} operators"))
                .at(&text.part(0..1))
                .with_hint("a list after IN may be of any length"),
        );
    }
    let too_deep = || {
        Diagnostic::error(format!("the SQL is nested more than {MAX_NESTING} deep"))
            .at(&text.part(0..1))
            .with_hint("simplify it")
    };
    let mut depth = 0_usize;
    for TokenWithSpan { token, .. } in &tokens {
        depth = (depth + usize::from(*token == Token::LParen))
            .saturating_sub(usize::from(*token == Token::RParen));
        if depth > MAX_NESTING {
            return Err(too_deep());
        }
    }
    // The parser counts up to three levels for one pair of brackets.
    let mut parser = Parser::new(grammar)
        .with_recursion_limit(3 * MAX_NESTING + 5)
        .with_tokens_with_locations(tokens);
    let parsed = read(&mut parser).and_then(|mut parsed| {
        regroup(&mut parsed, dialect);
        while parser.consume_token(&Token::SemiColon) {}
        parser.expect_token(&Token::EOF).map(|_| parsed)
    });
    parsed.map_err(|error| {
        let (ParserError::ParserError(message) | ParserError::TokenizerError(message)) = error
        else {
            return too_deep();
        };
        let (cause, offset) = message
            .rsplit_once(" at Line: 1, Column: ")
            .unwrap_or((&message, ""));
        failure(
            cause,
            offset.parse().unwrap_or(text.text().trim_end().len()),
        )
    })
}

/// A query. Views that are created before it and dropped after it, as in TPC-H, become part of its `WITH`.
pub(super) fn parse_query(text: &Place, dialect: SqlDialect) -> Result<ast::Query, Diagnostic> {
    let mut statements = parse(text, dialect, |parser| parser.parse_statements())?;
    while statements
        .pop_if(|last| {
            matches!(
                last,
                ast::Statement::Drop {
                    object_type: ast::ObjectType::View,
                    ..
                }
            )
        })
        .is_some()
    {}
    let Some(ast::Statement::Query(mut query)) = statements.pop() else {
        return Err(refusal("a statement other than SELECT", text));
    };
    for statement in statements.into_iter().rev() {
        let ast::Statement::CreateView(view) = statement else {
            return Err(refusal(
                "a statement before the SELECT, other than CREATE VIEW,",
                text,
            ));
        };
        let name = view.name.0.last().and_then(|part| part.as_ident());
        let name = name.ok_or_else(|| refusal("this name of a view", text))?;
        let columns = view
            .columns
            .into_iter()
            .map(|column| ast::TableAliasColumnDef {
                name: column.name,
                data_type: None,
            });
        let with = query.with.get_or_insert(ast::With {
            with_token: AttachedToken::empty(),
            recursive: false,
            cte_tables: Vec::new(),
        });
        with.cte_tables.insert(
            0,
            ast::Cte {
                alias: ast::TableAlias {
                    explicit: false,
                    name: name.clone(),
                    columns: columns.collect(),
                    at: None,
                },
                query: view.query,
                from: None,
                materialized: None,
                closing_paren_token: AttachedToken::empty(),
            },
        );
    }
    Ok(*query)
}

pub(super) fn comparison_of(sign: &BinaryOperator) -> Option<Comparison> {
    Some(match sign {
        BinaryOperator::Eq => Comparison::Equal,
        BinaryOperator::NotEq => Comparison::NotEqual,
        BinaryOperator::Lt => Comparison::Less,
        BinaryOperator::LtEq => Comparison::LessOrEqual,
        BinaryOperator::Gt => Comparison::Greater,
        BinaryOperator::GtEq => Comparison::GreaterOrEqual,
        _ => return None,
    })
}

/// The function's name in lower case, without the schema of built-in ones.
pub(super) fn function_name(call: &ast::Function) -> String {
    let name = call.name.to_string().to_lowercase();
    name.replace(['"', '`'], "").replace("pg_catalog.", "")
}

/// As `plain_call`, if none of them is `*`.
pub(super) fn plain_values(call: &ast::Function) -> Option<Vec<&ast::Expr>> {
    let mut values = Vec::new();
    for argument in plain_call(call)? {
        let FunctionArgExpr::Expr(value) = argument else {
            return None;
        };
        values.push(value);
    }
    Some(values)
}

/// The arguments, if the call has no clause beside them.
pub(super) fn plain_call(call: &ast::Function) -> Option<Vec<&FunctionArgExpr>> {
    let FunctionArguments::List(list) = &call.args else {
        return None;
    };
    if call.over.is_some()
        || call.filter.is_some()
        || call.null_treatment.is_some()
        || !call.within_group.is_empty()
        || !list.clauses.is_empty()
        || list.duplicate_treatment == Some(ast::DuplicateTreatment::Distinct)
    {
        return None;
    }
    let arguments = list.args.iter().map(|argument| match argument {
        FunctionArg::Unnamed(value) => Some(value),
        _ => None,
    });
    arguments.collect()
}

/// A plain whole number, such as the position in `ORDER BY 2` or the count in `LIMIT 5`.
pub(super) fn whole_number(expression: &ast::Expr) -> Option<usize> {
    let ast::Expr::Value(ast::ValueWithSpan {
        value: ast::Value::Number(digits, _),
        ..
    }) = unnested(expression)
    else {
        return None;
    };
    digits.parse().ok()
}

pub(super) fn refusal(what: &str, place: &Place) -> Diagnostic {
    Diagnostic::error(format!("{what} is not supported"))
        .at(place)
        .with_hint("docs/sql.md lists the SQL that is understood")
}

pub(super) fn unnested(mut expression: &ast::Expr) -> &ast::Expr {
    while let ast::Expr::Nested(inner) = expression {
        expression = inner;
    }
    expression
}

/// The name of a selected value in the result.
pub(super) fn item_name(item: &ast::SelectItem) -> String {
    match item {
        ast::SelectItem::ExprWithAlias { alias, .. } => alias.value.clone(),
        ast::SelectItem::UnnamedExpr(expr) => match unnested(expr) {
            ast::Expr::Identifier(name) => name.value.clone(),
            ast::Expr::CompoundIdentifier(path) => path[path.len() - 1].value.clone(),
            _ => item.to_string(),
        },
        _ => item.to_string(),
    }
}

/// The parts of a name such as `sales.orders`.
pub(super) fn parts_of(name: &ast::ObjectName) -> Vec<&str> {
    let parts = name.0.iter().filter_map(|part| part.as_ident());
    parts.map(|part| part.value.as_str()).collect()
}

/// The name that PostgreSQL gives to a selected value without an alias.
pub(super) fn default_name(value: &ast::Expr) -> Option<String> {
    Some(match unnested(value) {
        ast::Expr::Identifier(name) => name.value.clone(),
        ast::Expr::CompoundIdentifier(path) => path.last()?.value.clone(),
        ast::Expr::Function(call) => function_name(call),
        ast::Expr::Cast { expr, .. } => default_name(expr)?,
        ast::Expr::Extract { .. } => "extract".into(),
        ast::Expr::Substring { .. } => "substring".into(),
        _ => return None,
    })
}
