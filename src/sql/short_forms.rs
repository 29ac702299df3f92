//! Spells out what a database takes and sqlparser does not, or takes for something else.

use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::{Token, TokenWithSpan};

use crate::value::{Feature, SqlDialect};

pub(super) fn in_plain_sql(
    mut tokens: Vec<TokenWithSpan>,
    dialect: SqlDialect,
) -> Vec<TokenWithSpan> {
    free_column_names(&mut tokens);
    let mut rest = Vec::from_iter(tokens.into_iter().rev());
    let mut plain: Vec<TokenWithSpan> = Vec::new();
    while let Some(next) = rest.pop() {
        plain.push(next);
        if !is_space(&plain[plain.len() - 1]) {
            spell_out(&mut plain, &mut rest, dialect);
        }
    }
    plain
}

/// Looks at the last token of `done`. The one after it is the last of `rest`.
fn spell_out(done: &mut Vec<TokenWithSpan>, rest: &mut Vec<TokenWithSpan>, dialect: SqlDialect) {
    let is_friendly = dialect.has(Feature::FriendlySyntax);
    let is_mysql = dialect == SqlDialect::MySql;
    let [own, before, second_before] = nearest(done);
    let [after, second_after, _] = nearest(rest);
    let last = done.len() - 1;
    let touches_next = rest.last().is_some_and(|next| !is_space(next));
    match (&own, &after) {
        // `1_000`
        (Token::Number(digits, _), Token::Word(word))
            if touches_next
                && word.quote_style.is_none()
                && word.value.starts_with('_')
                && word
                    .value
                    .bytes()
                    .all(|byte| byte == b'_' || byte.is_ascii_digit()) =>
        {
            done[last].token = Token::Number(digits.clone() + &word.value.replace('_', ""), false);
            rest.pop();
        }
        (Token::LParen, _)
            if is_word(&before, "filter")
                && second_before == Token::RParen
                && !is_word(&after, "where") =>
        {
            done.push(TokenWithSpan::wrap(Token::make_keyword("where")));
        }
        (Token::Mul, Token::Mul) if is_friendly && touches_next => {
            done[last].token = Token::Caret;
            rest.pop();
        }
        (Token::LBracket, _) if is_friendly && is_word(&before, "in") => {
            let is_bracket =
                |own: &&mut TokenWithSpan| matches!(own.token, Token::LBracket | Token::RBracket);
            if let Some(end) = rest.iter_mut().rev().find(is_bracket)
                && end.token == Token::RBracket
            {
                end.token = Token::RParen;
                done[last].token = Token::LParen;
            }
        }
        (_, Token::Number(..) | Token::Word(_))
            if is_mysql && is_word(&own, "mod") && before != Token::Period =>
        {
            done[last].token = Token::Mod;
        }
        // The field of `EXTRACT` is a function's name too.
        (Token::Word(_), _)
            if is_mysql
                && is_word(&second_before, "extract")
                && is_word(&own, "year_month")
                && is_word(&after, "from") =>
        {
            while done.pop().is_some_and(|token| token.token != second_before) {}
            while rest.pop().is_some_and(|token| token.token != after) {}
            done.extend(
                [Token::make_word("year_month", None), Token::LParen].map(TokenWithSpan::wrap),
            );
        }
        _ if is_mysql
            && is_word(&own, "from")
            && is_word(&after, "dual")
            && second_after != Token::Period =>
        {
            done.pop();
            while rest.pop().is_some_and(|token| token.token != after) {}
        }
        _ => {}
    }
}

/// The last three tokens that are no white space, from the end.
fn nearest(tokens: &[TokenWithSpan]) -> [Token; 3] {
    let mut words = tokens.iter().rev().filter(|token| !is_space(token));
    [(); 3].map(|()| words.next().map_or(Token::EOF, |own| own.token.clone()))
}

fn is_space(token: &TokenWithSpan) -> bool {
    matches!(token.token, Token::Whitespace(_))
}

fn is_word(token: &Token, wanted: &str) -> bool {
    matches!(token, Token::Word(word) if word.quote_style.is_none() && word.value.eq_ignore_ascii_case(wanted))
}

/// sqlparser takes the comma in `select start, end` for a trailing one, since `end` is a keyword.
fn free_column_names(tokens: &mut [TokenWithSpan]) {
    const NAMES: [&str; 10] = [
        "analyze",
        "cluster",
        "distribute",
        "end",
        "exclude",
        "explain",
        "minus",
        "sort",
        "top",
        "view",
    ];
    // It also takes the alias `member` for the start of MySQL's `MEMBER OF`.
    let has_of = tokens.iter().any(|token| is_word(&token.token, "of"));
    let mut follows_comma = false;
    for TokenWithSpan { token, .. } in tokens {
        match token {
            Token::Whitespace(_) => continue,
            Token::Word(word)
                if follows_comma && NAMES.contains(&word.value.to_lowercase().as_str())
                    || word.keyword == Keyword::MEMBER && !has_of =>
            {
                word.keyword = Keyword::NoKeyword
            }
            _ => {}
        }
        follows_comma = *token == Token::Comma;
    }
}
