//! Spells out what a database takes and sqlparser does not, or takes for something else.

use sqlparser::ast;
use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::{Token, TokenWithSpan};

use crate::ir::Exclusion;
use crate::value::{Feature, SqlDialect};

/// sqlparser has no `EXCLUDE` in a frame, so it travels as a placeholder among the keys of the partition.
const EXCLUSIONS: [(&str, Exclusion); 3] = [
    ("exclude current", Exclusion::CurrentRow),
    ("exclude group", Exclusion::Group),
    ("exclude ties", Exclusion::Ties),
];

pub(super) fn marked_exclusion(key: &ast::Expr) -> Option<Exclusion> {
    let ast::Expr::Value(ast::ValueWithSpan {
        value: ast::Value::Placeholder(mark),
        ..
    }) = key
    else {
        return None;
    };
    Some(EXCLUSIONS.iter().find(|(own, _)| own == mark)?.1)
}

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
        _ if is_word(&own, "exclude")
            && is_one_of(&before, &["row", "preceding", "following"])
            && let Some(end) = end_of_exclusion(&after, &second_after) =>
        {
            done.pop();
            while rest.pop().is_some_and(|token| token.token != *end) {}
            if !is_word(&after, "no") {
                mark_window(done, format!("exclude {after}").to_lowercase());
            }
        }
        // sqlparser reads no cast after a text that starts the edge of a frame.
        _ if is_one_of(&own, &["preceding", "following"])
            && second_before == Token::DoubleColon
            && let Some(text) = done.iter().rposition(|own| {
                !is_space(own) && !matches!(own.token, Token::Word(_) | Token::DoubleColon)
            })
            && matches!(done[text].token, Token::SingleQuotedString(_)) =>
        {
            done.insert(last, TokenWithSpan::wrap(Token::RParen));
            done.insert(text, TokenWithSpan::wrap(Token::LParen));
        }
        (Token::Lt | Token::Gt, _)
            if is_word(&before, "using") && dialect == SqlDialect::Postgres =>
        {
            while done.pop().is_some_and(|token| token.token != before) {}
            let direction = if own == Token::Lt { "asc" } else { "desc" };
            done.push(TokenWithSpan::wrap(Token::make_keyword(direction)));
        }
        // Within the brackets, sqlparser would give it to a call that ends the argument.
        (_, Token::RParen)
            if is_word(&own, "nulls") && is_one_of(&before, &["ignore", "respect"]) =>
        {
            let start = done
                .iter()
                .rposition(|token| token.token == before)
                .unwrap_or(last);
            let treatment = done.split_off(start);
            while rest.last().is_some_and(is_space) {
                rest.pop();
            }
            done.extend(rest.pop());
            done.extend(treatment);
        }
        // sqlparser takes no clause after a `FROM` that stands alone.
        _ if is_friendly
            && is_word(&own, "from")
            && (before == Token::EOF
                || before == Token::LParen && !is_word(&second_before, "trim"))
            && !has_select(rest) =>
        {
            let start = [Token::make_keyword("select"), Token::Mul];
            done.splice(last..last, start.map(TokenWithSpan::wrap));
        }
        // The hint changes no result.
        (_, Token::LParen)
            if is_word(&own, "materialized")
                && (is_word(&before, "as")
                    || is_word(&before, "not") && is_word(&second_before, "as")) =>
        {
            while done.pop_if(|last| !is_word(&last.token, "as")).is_some() {}
        }
        // Sets within sets are as good as listed there.
        (Token::LParen, _)
            if is_word(&before, "sets")
                && is_word(&second_before, "grouping")
                && is_word(&nearest(&done[..open_bracket(&done[..last])])[1], "sets") =>
        {
            rest.push(done.remove(last));
            rest.remove(end_of_operand(rest));
            rest.pop();
            while done.pop().is_some_and(|token| token.token != second_before) {}
        }
        // It binds more tightly than `NOT`.
        (Token::ExclamationMark, Token::Word(_) | Token::LParen) if is_mysql => {
            rest.insert(end_of_operand(rest), TokenWithSpan::wrap(Token::RParen));
            done[last].token = Token::LParen;
            done.push(TokenWithSpan::wrap(Token::make_keyword("not")));
        }
        _ => {}
    }
}

/// The last word of what follows `EXCLUDE`, if that is one of its four forms.
fn end_of_exclusion<'t>(first: &'t Token, second: &'t Token) -> Option<&'t Token> {
    if is_one_of(first, &["group", "ties"]) {
        Some(first)
    } else if is_word(first, "current") && is_word(second, "row")
        || is_word(first, "no") && is_word(second, "others")
    {
        Some(second)
    } else {
        None
    }
}

/// The position after the last bracket that is still open.
fn open_bracket(done: &[TokenWithSpan]) -> usize {
    let mut depth = 0;
    let opens_it = |own: &TokenWithSpan| {
        depth += i32::from(own.token == Token::RParen) - i32::from(own.token == Token::LParen);
        depth < 0
    };
    done.iter().rposition(opens_it).map_or(0, |open| open + 1)
}

/// Makes a placeholder the first key of the window that is still open.
fn mark_window(done: &mut Vec<TokenWithSpan>, mark: String) {
    let start = open_bracket(done);
    let starts_clause = |&at: &usize| {
        is_one_of(
            &done[at].token,
            &["partition", "order", "rows", "range", "groups"],
        )
    };
    let clause = (start..done.len()).find(starts_clause).unwrap_or(start);
    let mut new = vec![
        Token::make_keyword("partition"),
        Token::make_keyword("by"),
        Token::Placeholder(mark),
    ];
    let mut replaced = clause..clause;
    if done
        .get(clause)
        .is_some_and(|own| is_word(&own.token, "partition"))
    {
        new.push(Token::Comma);
        replaced.end = (clause..done.len())
            .find(|&at| is_word(&done[at].token, "by"))
            .map_or(clause, |by| by + 1);
    }
    done.splice(replaced, new.into_iter().map(TokenWithSpan::wrap));
}

/// Whether the query that is still open has a `SELECT` to come.
fn has_select(rest: &[TokenWithSpan]) -> bool {
    let mut depth = 0;
    for TokenWithSpan { token, .. } in rest.iter().rev() {
        depth += i32::from(*token == Token::LParen) - i32::from(*token == Token::RParen);
        if depth < 0 || depth == 0 && is_one_of(token, &["select", "union", "intersect", "except"])
        {
            return is_word(token, "select");
        }
    }
    false
}

/// Where the name, the call or the bracket ends that comes next.
fn end_of_operand(rest: &[TokenWithSpan]) -> usize {
    let mut depth = 0;
    for (position, own) in rest
        .iter()
        .enumerate()
        .rev()
        .filter(|(_, own)| !is_space(own))
    {
        depth += i32::from(own.token == Token::LParen) - i32::from(own.token == Token::RParen);
        let [next, ..] = nearest(&rest[..position]);
        let goes_on = own.token == Token::Period
            || matches!(own.token, Token::Word(_)) && matches!(next, Token::Period | Token::LParen);
        if depth <= 0 && !goes_on {
            return position;
        }
    }
    0
}

fn is_one_of(token: &Token, words: &[&str]) -> bool {
    words.iter().any(|word| is_word(token, word))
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
