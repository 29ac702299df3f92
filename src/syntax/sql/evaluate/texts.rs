//! Functions of texts, and matches against patterns.

use regex::RegexBuilder;
use sqlparser::ast;

use super::arithmetic::as_integer;
use super::cast::{cast, is_text, unified};
use super::compare::locale_of;
use super::conditions::negated_if;
use super::{Compiled, Compiler, Locale, Outcome, RowValues, of_truth, unknown};
use crate::ir::{BaseType, ColumnType, Like, LikeCase, SqlDialect, TypeKind, Value};
use crate::syntax::equality::folds_ascii_plainly;
use crate::syntax::sql::types::column_type;
use crate::syntax::storage::text_length;

/// The characters from position `from`, counted from 0, up to before `to`.
fn slice(text: &str, from: i64, to: i64) -> Value {
    let skipped = from.max(0);
    Value::Text(
        text.chars()
            .skip(skipped as usize)
            .take(to.saturating_sub(skipped).max(0) as usize)
            .collect(),
    )
}

fn with_case(text: &str, is_upper: bool, locale: Locale) -> Outcome {
    let mut changed = String::new();
    for character in text.chars() {
        match character {
            // Libraries and languages differ on the case of these.
            'ß' | 'İ' | 'ı' | 'Σ' | 'ς' | 'µ' | 'ŉ' | 'ſ' | '\u{180}'..='\u{390}' | '\u{460}'..
                if locale == Locale::Language
                    && (character.is_lowercase() || character.is_uppercase()) =>
            {
                return unknown(&format!("the case of {character}"));
            }
            _ if locale == Locale::C && !character.is_ascii() => changed.push(character),
            _ if is_upper => changed.extend(character.to_uppercase()),
            _ => changed.extend(character.to_lowercase()),
        }
    }
    Ok(Value::Text(changed))
}

/// The type of a text that is made from this one.
fn derived_text(source: &ColumnType) -> ColumnType {
    ColumnType {
        collation: source
            .collation
            .clone()
            .filter(|_| !source.is(BaseType::Citext)),
        ..column_type("text", source.dialect)
    }
}

pub(super) fn concatenation(parts: Vec<Compiled>) -> Outcome<Compiled> {
    let as_text = |part: Compiled| {
        let text = derived_text(&part.column_type);
        if part.literal.is_some() {
            Ok(part)
        } else {
            cast(part, text)
        }
    };
    let (text, parts) = unified(parts.into_iter().map(as_text).collect::<Outcome<_>>()?)?;
    Ok(Compiled::strict(text, parts, |values, _| {
        Ok(Value::Text(values.iter().map(Value::to_plain).collect()))
    }))
}

pub(super) fn text_function(
    name: &str,
    arguments: Vec<Compiled>,
    dialect: SqlDialect,
) -> Outcome<Compiled> {
    let is_mysql = dialect == SqlDialect::MySql;
    let unknown_function = || unknown(&format!("the function {name}"));
    if name == "concat" && is_mysql {
        return concatenation(arguments);
    }
    let Some(subject) = arguments.first().map(|first| first.column_type.clone()) else {
        return unknown_function();
    };
    let text = derived_text(&subject);
    let integer = column_type("integer", dialect);
    let count = |count: usize| Ok(Value::from(count as i64));
    if subject.kind == TypeKind::Blob && matches!(name, "length" | "octet_length") {
        return Ok(Compiled::strict(
            integer,
            arguments,
            move |values, _| match &values[0] {
                Value::Blob(bytes) => count(bytes.len()),
                _ => unknown("the length of this value"),
            },
        ));
    }
    if !is_text(&subject) && subject.kind != TypeKind::Any {
        return unknown_function();
    }
    let counts_bytes = name == "octet_length" || name == "length" && is_mysql;
    Ok(match (name, arguments.len()) {
        // The bytes of other characters depend on the column's encoding.
        (_, 1) if counts_bytes && subject.kind != TypeKind::PaddedText => {
            Compiled::strict(integer, arguments, move |values, _| {
                let text = values[0].to_plain();
                if text.is_ascii()
                    || subject
                        .collation
                        .as_ref()
                        .is_some_and(|collation| collation.name.starts_with("utf8"))
                {
                    count(text.len())
                } else {
                    unknown("the encoding of the column")
                }
            })
        }
        ("length" | "char_length" | "character_length", 1) => {
            Compiled::strict(integer, arguments, move |values, _| {
                count(values[0].to_plain().chars().count())
            })
        }
        ("lower" | "lcase" | "upper" | "ucase", 1) => {
            let is_upper = name.starts_with('u');
            Compiled::strict(text, arguments, move |values, locale| {
                with_case(&values[0].to_plain(), is_upper, locale_of(&subject, locale))
            })
        }
        ("btrim" | "ltrim" | "rtrim" | "trim", 1 | 2) => {
            let trims_start = name != "rtrim";
            let trims_end = name != "ltrim";
            Compiled::strict(text, arguments, move |values, _| {
                let removed: Vec<char> = values
                    .get(1)
                    .map_or(vec![' '], |set| set.to_plain().chars().collect());
                if is_mysql && removed.len() > 1 {
                    return unknown("how several characters are trimmed");
                }
                let whole = values[0].to_plain();
                let rest = if trims_start {
                    whole.trim_start_matches(&removed[..])
                } else {
                    &whole
                };
                Ok(if trims_end {
                    rest.trim_end_matches(&removed[..])
                } else {
                    rest
                }
                .into())
            })
        }
        ("left" | "right" | "substr" | "substring", 2) | ("substr" | "substring", 3) => {
            let name = name.to_owned();
            Compiled::strict(text, arguments, move |values, _| {
                part_of_text(&name, values)
            })
        }
        ("replace", 3) if !subject.is(BaseType::Citext) => {
            Compiled::strict(text, arguments, |values, _| {
                let [text, old, new] = [0, 1, 2].map(|position| values[position].to_plain());
                Ok(Value::Text(if old.is_empty() {
                    text.into()
                } else {
                    text.replace(&*old, &new)
                }))
            })
        }
        ("strpos", 2) if !is_mysql && subject.loose_collation().is_none() => {
            Compiled::strict(integer, arguments, move |values, _| {
                let text = values[0].to_plain();
                count(
                    text.find(&*values[1].to_plain())
                        .map_or(0, |offset| text[..offset].chars().count() + 1),
                )
            })
        }
        ("json_valid", 1) => Compiled::strict(integer, arguments, |values, _| {
            let text = values[0].to_plain();
            let is_valid = serde_json::from_str::<serde::de::IgnoredAny>(&text).is_ok();
            // MariaDB also takes some escapes and numbers that the standard does not, and limits the depth.
            let is_doubtful = if is_valid {
                text.matches(['[', '{']).count() > 30 && nesting(&text) > 30
            } else {
                text.contains(['\\', '.'])
            };
            if is_doubtful {
                unknown("whether this is JSON")
            } else {
                Ok(of_truth(is_valid))
            }
        }),
        _ => return unknown_function(),
    })
}

fn nesting(json: &str) -> i64 {
    let depths = json.chars().scan(0, |depth, character| {
        *depth += i64::from("[{".contains(character)) - i64::from("]}".contains(character));
        Some(*depth)
    });
    depths.max().unwrap_or(0)
}

/// `left`, `right` or `substr`. The databases differ where a number is below 1.
fn part_of_text(name: &str, values: &[Value]) -> Outcome {
    let text = values[0].to_plain();
    let number = as_integer(&values[1]).ok().filter(|&number| number >= 1);
    let length = values.get(2).map_or(Some(i64::MAX), |length| {
        as_integer(length).ok().filter(|&length| length >= 0)
    });
    let (Some(number), Some(length)) = (number, length) else {
        return unknown(&format!("{name} with these arguments"));
    };
    Ok(match name {
        "left" => slice(&text, 0, number),
        "right" => slice(&text, text.chars().count() as i64 - number, i64::MAX),
        _ => slice(&text, number - 1, length.saturating_add(number - 1)),
    })
}

/// Whether the crate reads the expression as PostgreSQL and MySQL do.
pub(crate) fn is_portable_regex(pattern: &str) -> bool {
    let mut escaped = pattern
        .split("\\\\")
        .flat_map(|piece| piece.split('\\').skip(1));
    escaped.all(|rest| {
        rest.starts_with(|next: char| {
            "dswDSW".contains(next) || next.is_ascii_punctuation() && !"<>".contains(next)
        })
    }) && !["[[.", "[[=", "[[:<", "[[:>", "***", "&&", "--", "~~"]
        .iter()
        .any(|special| pattern.contains(special))
        && !pattern.replace("(?:", "").contains("(?")
}

impl Compiler<'_> {
    pub(super) fn pattern_match(&mut self, expression: &ast::Expr) -> Outcome<Compiled> {
        use ast::BinaryOperator as B;
        use ast::Expr as E;
        let (subject, pattern, is_regex, ignores_case, is_negated) = match expression {
            E::Like {
                negated,
                any: false,
                expr,
                pattern,
                escape_char: None,
            } => (expr, pattern, false, false, *negated),
            E::ILike {
                negated,
                any: false,
                expr,
                pattern,
                escape_char: None,
            } => (expr, pattern, false, true, *negated),
            E::RLike {
                negated,
                expr,
                pattern,
                ..
            } => (expr, pattern, true, false, *negated),
            E::BinaryOp {
                left,
                op:
                    op @ (B::PGLikeMatch
                    | B::PGILikeMatch
                    | B::PGNotLikeMatch
                    | B::PGNotILikeMatch
                    | B::PGRegexMatch
                    | B::PGRegexIMatch
                    | B::PGRegexNotMatch
                    | B::PGRegexNotIMatch),
                right,
            } => {
                let sign = op.to_string();
                (
                    left,
                    right,
                    !sign.contains("~~"),
                    sign.ends_with('*'),
                    sign.starts_with('!'),
                )
            }
            E::BinaryOp { op, .. } => return unknown(&format!("the operator {op}")),
            _ => return unknown(&format!("what `{expression}` means")),
        };
        let subject = self.value(subject)?;
        let own = subject.column_type.clone();
        let pattern = match self.value(pattern)? {
            constant if is_constant(pattern) => constant.evaluate(RowValues {
                values: &[],
                locale: Locale::C,
            })?,
            _ => return unknown("a pattern that is no literal"),
        };
        let pattern = pattern.to_plain().into_owned();
        let ignores_case = match own.loose_collation() {
            _ if !is_text(&own) && own.kind != TypeKind::Any => {
                return unknown(&format!("a pattern for a {}", own.declared));
            }
            None => ignores_case,
            Some(name) if name == "citext" || folds_ascii_plainly(name) => true,
            Some(name) => return unknown(&format!("a pattern under the collation {name}")),
        };
        let needs_ascii =
            ignores_case || is_regex && (pattern.contains("[:") || pattern.contains('\\'));
        let is_plain_pattern = pattern.is_ascii();
        let has_open_end = is_regex && self.is_mysql();
        let matches = self.matcher(&pattern, is_regex, ignores_case)?;
        let width = text_length(&own)
            .filter(|_| own.kind == TypeKind::PaddedText)
            .unwrap_or(0);
        let test = Compiled::strict(self.named("boolean"), vec![subject], move |values, _| {
            let text = values[0].to_plain();
            if needs_ascii && !(text.is_ascii() && is_plain_pattern)
                || has_open_end && text.contains(['\n', '\r'])
            {
                return unknown(&format!("whether {} matches the pattern", values[0]));
            }
            let padding = " ".repeat(width.saturating_sub(text.chars().count()));
            Ok(of_truth(matches(&format!("{text}{padding}"))))
        });
        Ok(negated_if(is_negated, test))
    }

    fn matcher(&self, pattern: &str, is_regex: bool, ignores_case: bool) -> Outcome<Matcher> {
        let matcher: Option<Matcher> = if is_regex {
            let regex = RegexBuilder::new(pattern)
                .case_insensitive(ignores_case)
                .dot_matches_new_line(true)
                .build();
            regex
                .ok()
                .filter(|_| is_portable_regex(pattern))
                .map(|regex| Box::new(move |text: &str| regex.is_match(text)) as Matcher)
        } else {
            let escape = (self.schema.dialect != SqlDialect::Standard).then_some('\\');
            let like = Like::new(
                pattern,
                escape,
                if ignores_case {
                    LikeCase::Ignored
                } else {
                    LikeCase::Matters
                },
            );
            like.map(|like| Box::new(move |text: &str| like.matches(text)) as Matcher)
        };
        matcher.map_or_else(
            || unknown(&format!("what the pattern {pattern:?} means")),
            Ok,
        )
    }
}

type Matcher = Box<dyn Fn(&str) -> bool>;

/// Whether it is a text literal, perhaps with a type.
fn is_constant(expression: &ast::Expr) -> bool {
    match expression {
        ast::Expr::Nested(inner)
        | ast::Expr::Cast { expr: inner, .. }
        | ast::Expr::Prefixed { value: inner, .. } => is_constant(inner),
        ast::Expr::Value(literal) => literal.value != ast::Value::Null,
        _ => false,
    }
}
