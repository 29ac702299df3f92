//! Brackets the joins that nest without brackets, which sqlparser does not read.
//!
//! In `a left join b join c on p on q`, each condition belongs to the nearest join that has none yet.

use sqlparser::keywords::Keyword;
use sqlparser::tokenizer::{Token, TokenWithSpan};

/// The joins within one pair of brackets.
#[derive(Default)]
struct Joins {
    /// The positions of those that still wait for their condition.
    open: Vec<usize>,
    latest: usize,
    needs_no_condition: bool,
}

pub(super) fn bracket_nested_joins(tokens: Vec<TokenWithSpan>) -> Vec<TokenWithSpan> {
    let mut done: Vec<TokenWithSpan> = Vec::new();
    let mut outer = Vec::new();
    let mut joins = Joins::default();
    for next in tokens {
        match &next.token {
            Token::LParen => outer.push(std::mem::take(&mut joins)),
            Token::RParen => joins = outer.pop().unwrap_or_default(),
            Token::Word(word) => match word.keyword {
                Keyword::CROSS | Keyword::NATURAL => joins.needs_no_condition = true,
                Keyword::JOIN => {
                    joins.latest = done.len();
                    if !std::mem::take(&mut joins.needs_no_condition) {
                        joins.open.push(done.len());
                    }
                }
                Keyword::ON | Keyword::USING => {
                    if let Some(own) = joins.open.pop()
                        && own != joins.latest
                    {
                        done.insert(own + 1, TokenWithSpan::wrap(Token::LParen));
                        done.push(TokenWithSpan::wrap(Token::RParen));
                    }
                }
                Keyword::SELECT | Keyword::WHERE | Keyword::ORDER => joins = Joins::default(),
                _ => {}
            },
            _ => {}
        }
        done.push(next);
    }
    done
}
