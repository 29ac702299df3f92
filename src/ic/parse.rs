//! Builds the syntax tree from what pest matched.

use std::ops::Range;
use std::sync::Arc;

use pest::Parser;
use pest::iterators::Pair;

use super::grammar::{IcParser, Rule};
use super::plain_fact::PlainFact;
use super::syntax::{
    AtomSyntax, ColumnList, ConstraintForm, ConstraintSyntax, CriterionSyntax, ExprSyntax,
    KnowledgeForm, KnowledgeSyntax, LiteralKind, LiteralSyntax, NameSyntax, StatementSyntax,
    TermKind, TermSyntax, TypeSyntax,
};
use super::syntax_error::StatementExtent;
use super::{QueryRuleSyntax, syntax_error};
use crate::base::{Diagnostic, Diagnostics, Place, Source};
use crate::ir::{Action, Comparison, Severity};
use crate::value::Operator;

type ParseNode<'a> = Pair<'a, Rule>;

/// Hands over each well-formed statement, and reports the others.
pub(super) fn statements(
    source: &Arc<Source>,
    diagnostics: &mut Diagnostics,
    mut take: impl FnMut(StatementSyntax, &Place),
) {
    let mut offset = 0;
    while offset < source.text.len() && !diagnostics.is_full() {
        if let Some(PlainFact { range, .. }) = PlainFact::at(&source.text, offset) {
            offset = range.end;
            let place = Place::new(source, range);
            take(StatementSyntax::PlainFact, &place);
            continue;
        }
        let extent = StatementExtent::of_statement(&source.text[offset..]);
        let text = &source.text[offset..offset + extent.length];
        let builder = Builder { source, offset };
        offset += extent.length;
        if let Some(error) = extent.excess() {
            diagnostics.add(error.at(&Place::new(source, builder.offset + extent.start..offset)));
            continue;
        }
        match IcParser::parse(Rule::next_statement, text) {
            Err(error) => diagnostics.add(syntax_error::explain(&error, source, builder.offset)),
            Ok(mut nodes) => {
                if let Some(node) = nodes.find(|node| node.as_rule() == Rule::statement) {
                    offset = builder.offset + node.as_span().end();
                    let place = builder.place(&node);
                    if let Some(statement) = diagnostics.keep(builder.statement(only(node))) {
                        take(statement, &place);
                    }
                }
            }
        }
    }
}

/// The plain fact at this place, as the grammar reads it.
pub(super) fn fact(source: &Arc<Source>, range: Range<usize>) -> Result<AtomSyntax, Diagnostic> {
    let builder = Builder {
        source,
        offset: range.start,
    };
    let mut nodes = IcParser::parse(Rule::atom, &source.text[range])
        .map_err(|error| syntax_error::explain(&error, source, builder.offset))?;
    builder.atom(next(&mut nodes))
}

/// The children that carry meaning, without keywords and punctuation.
fn children(node: ParseNode) -> impl Iterator<Item = ParseNode> {
    use Rule::*;
    const SIGNS: &[Rule] = &[open, close, comma, colon, equals, bar, arrow, if_sign, stop];
    const KEYWORDS: &[Rule] = &[
        falsum,
        relation_word,
        type_word,
        key_word,
        unique_word,
        fd_word,
        foreign_word,
        not_word,
        references_word,
        exists_word,
        isnull_word,
        prefer_word,
        max_word,
        min_word,
        input_word,
        keep_word,
        drop_word,
        replace_word,
        else_word,
        check_word,
    ];
    node.into_inner()
        .filter(|child| !SIGNS.contains(&child.as_rule()) && !KEYWORDS.contains(&child.as_rule()))
}

fn next<'a>(nodes: &mut impl Iterator<Item = ParseNode<'a>>) -> ParseNode<'a> {
    nodes.next().expect("the grammar puts a node here")
}

fn only(node: ParseNode) -> ParseNode {
    children(node).last().expect("the grammar puts a node here")
}

/// The tokens on one line, with one space wherever the user left a gap.
fn one_line(node: &ParseNode) -> String {
    let mut line = String::new();
    let mut end = node.as_span().start();
    for token in node
        .clone()
        .into_inner()
        .flatten()
        .filter(|token| token.clone().into_inner().next().is_none())
    {
        if token.as_span().start() > end {
            line.push(' ');
        }
        line.extend(token.as_str().chars().map(|character| {
            if character.is_control() {
                ' '
            } else {
                character
            }
        }));
        end = token.as_span().end();
    }
    line
}

struct Builder<'a> {
    source: &'a Arc<Source>,
    offset: usize,
}

impl Builder<'_> {
    fn place(&self, node: &ParseNode) -> Place {
        let start = self.offset + node.as_span().start();
        Place::new(self.source, start..start + node.as_str().trim_end().len())
    }

    fn statement(&self, node: ParseNode) -> Result<StatementSyntax, Diagnostic> {
        Ok(match node.as_rule() {
            Rule::declaration => {
                let ColumnList { relation, columns } = self.columns(&mut children(node));
                StatementSyntax::Declaration(relation, columns)
            }
            Rule::types => {
                let mut parts = children(node);
                let relation = self.name(parts.next().expect("the grammar puts a node here"));
                StatementSyntax::Types(relation, parts.map(|part| self.column_type(part)).collect())
            }
            Rule::fact => StatementSyntax::Fact(self.atom(only(node))?),
            Rule::priority | Rule::keep | Rule::drop | Rule::replace => {
                StatementSyntax::Knowledge(KnowledgeSyntax {
                    text: one_line(&node),
                    place: self.place(&node),
                    form: self.knowledge(node)?,
                })
            }
            Rule::constraint => {
                let (warnings, parts): (Vec<_>, Vec<_>) =
                    children(node).partition(|part| part.as_rule() == Rule::warn_word);
                let mut parts = parts.into_iter().peekable();
                let label = parts.next_if(|part| part.as_rule() == Rule::label);
                let form = next(&mut parts);
                StatementSyntax::Constraint(ConstraintSyntax {
                    label: label.map(|label| self.name(only(label))),
                    action: parts.next().and_then(|word| Action::named(word.as_str())),
                    severity: if warnings.is_empty() {
                        Severity::Error
                    } else {
                        Severity::Warning
                    },
                    text: one_line(&form),
                    place: self.place(&form),
                    form: self.form(form)?,
                })
            }
            _ => {
                let text = one_line(&node);
                let place = self.place(&node);
                let mut parts = children(node);
                let head = self.atom(next(&mut parts))?;
                StatementSyntax::QueryRule(QueryRuleSyntax {
                    head,
                    body: self.literals(next(&mut parts))?,
                    text,
                    place,
                })
            }
        })
    }

    fn form(&self, node: ParseNode) -> Result<ConstraintForm, Diagnostic> {
        let rule = node.as_rule();
        let mut parts = children(node)
            .filter(|part| part.as_rule() != Rule::null)
            .peekable();
        Ok(match rule {
            Rule::key => ConstraintForm::Key(self.columns(&mut parts)),
            Rule::unique => ConstraintForm::Unique(self.columns(&mut parts)),
            Rule::not_null => ConstraintForm::NotNull(self.columns(&mut parts)),
            Rule::dependency => {
                ConstraintForm::Dependency(self.columns(&mut parts), self.names(next(&mut parts)))
            }
            Rule::check => {
                let (relation, written) = (self.name(next(&mut parts)), next(&mut parts));
                let condition = quoted_text(&self.place(&written))?;
                ConstraintForm::Check(relation, self.place(&written).with_text(condition))
            }
            Rule::foreign_key => {
                ConstraintForm::ForeignKey(self.columns(&mut parts), self.columns(&mut parts))
            }
            _ => {
                let body = self.literals(next(&mut parts))?;
                let existentials = parts.next_if(|part| part.as_rule() == Rule::existentials);
                let existentials = existentials
                    .into_iter()
                    .flat_map(children)
                    .map(|variable| self.term(variable));
                let existentials = existentials.collect::<Result<_, Diagnostic>>()?;
                ConstraintForm::Implication {
                    body,
                    existentials,
                    head: self.literals(next(&mut parts))?,
                }
            }
        })
    }

    fn knowledge(&self, node: ParseNode) -> Result<KnowledgeForm, Diagnostic> {
        let (rule, place) = (node.as_rule(), self.place(&node));
        let mut parts = children(node);
        Ok(match rule {
            Rule::keep => KnowledgeForm::Keep(self.atom(next(&mut parts))?),
            Rule::drop => KnowledgeForm::Drop(self.atom(next(&mut parts))?),
            Rule::replace => {
                let [name, column] = [(); 2].map(|()| self.name(next(&mut parts)));
                let (mut arguments, mut pairs) = (Vec::new(), Vec::new());
                for part in parts {
                    let is_condition = part.as_rule() == Rule::condition;
                    let mut sides = children(part);
                    let (left, right) = (next(&mut sides), self.term(next(&mut sides))?);
                    if is_condition {
                        arguments.push((Some(self.name(left)), right));
                    } else {
                        pairs.push([self.term(left)?, right]);
                    }
                }
                let rows = AtomSyntax {
                    name,
                    arguments,
                    place,
                };
                KnowledgeForm::Replace {
                    rows,
                    column,
                    pairs,
                }
            }
            _ => {
                let relation = self.name(next(&mut parts));
                let criteria = parts.map(|part| self.criterion(part));
                KnowledgeForm::Prefer(relation, criteria.collect::<Result<_, _>>()?)
            }
        })
    }

    fn criterion(&self, node: ParseNode) -> Result<CriterionSyntax, Diagnostic> {
        let rule = node.as_rule();
        let mut parts = children(node);
        let first = next(&mut parts);
        Ok(match rule {
            Rule::equality => {
                CriterionSyntax::Equals(self.name(first), self.term(next(&mut parts))?)
            }
            Rule::greatest => CriterionSyntax::Greatest(self.name(first)),
            Rule::least => CriterionSyntax::Least(self.name(first)),
            _ => CriterionSyntax::Input(self.term(first)?),
        })
    }

    fn columns<'a>(&self, parts: &mut impl Iterator<Item = ParseNode<'a>>) -> ColumnList {
        ColumnList {
            relation: self.name(next(parts)),
            columns: self.names(next(parts)),
        }
    }

    fn names(&self, list: ParseNode) -> Vec<NameSyntax> {
        children(list).map(|name| self.name(name)).collect()
    }

    fn column_type(&self, node: ParseNode) -> TypeSyntax {
        let mut parts = children(node).map(|part| self.name(part));
        let mut next = || parts.next().expect("the grammar puts a node here");
        let (column, name) = (next(), next());
        let pattern = parts.next().map(|quoted| NameSyntax {
            text: quoted.text[1..quoted.text.len() - 1].into(),
            ..quoted
        });
        TypeSyntax {
            column,
            name,
            pattern,
        }
    }

    fn name(&self, node: ParseNode) -> NameSyntax {
        let written = node.as_str();
        let unquoted = written
            .strip_prefix('`')
            .map(|rest| rest[..rest.len() - 1].replace("``", "`"));
        NameSyntax {
            text: unquoted.unwrap_or_else(|| written.into()),
            place: self.place(&node),
        }
    }

    fn literals(&self, list: ParseNode) -> Result<Vec<LiteralSyntax>, Diagnostic> {
        children(list)
            .map(|literal| self.literal(literal))
            .collect()
    }

    fn literal(&self, node: ParseNode) -> Result<LiteralSyntax, Diagnostic> {
        let place = self.place(&node);
        let negated = node.as_rule() == Rule::negation;
        let node = if negated { only(node) } else { node };
        let kind = match node.as_rule() {
            Rule::null_test => LiteralKind::IsNull(self.term(only(node))?),
            Rule::atom => LiteralKind::Atom(self.atom(node)?),
            _ => {
                let mut parts = children(node);
                let left = self.expression(next(&mut parts))?;
                let comparison = match next(&mut parts).as_str() {
                    "=" => Comparison::Equal,
                    "<" => Comparison::Less,
                    "<=" => Comparison::LessOrEqual,
                    ">" => Comparison::Greater,
                    ">=" => Comparison::GreaterOrEqual,
                    _ => Comparison::NotEqual,
                };
                LiteralKind::Compare(comparison, left, self.expression(next(&mut parts))?)
            }
        };
        Ok(LiteralSyntax {
            negated,
            kind,
            place,
        })
    }

    fn atom(&self, node: ParseNode) -> Result<AtomSyntax, Diagnostic> {
        let place = self.place(&node);
        let mut parts = children(node);
        let name = self.name(next(&mut parts));
        let argument = |node: ParseNode| {
            let mut parts = children(node).peekable();
            let column = parts
                .next_if(|part| part.as_rule() == Rule::name)
                .map(|name| self.name(name));
            Ok((column, self.term(next(&mut parts))?))
        };
        Ok(AtomSyntax {
            name,
            arguments: parts.map(argument).collect::<Result<_, Diagnostic>>()?,
            place,
        })
    }

    fn expression(&self, node: ParseNode) -> Result<ExprSyntax, Diagnostic> {
        match node.as_rule() {
            Rule::negative => Ok(ExprSyntax::Negative(Box::new(self.expression(only(node))?))),
            Rule::sum | Rule::product => {
                let mut parts = children(node);
                let mut left = self.expression(next(&mut parts))?;
                while let Some(sign) = parts.next() {
                    let operator = match sign.as_rule() {
                        Rule::plus => Operator::Add,
                        Rule::minus => Operator::Subtract,
                        _ => Operator::Multiply,
                    };
                    left = ExprSyntax::Binary(
                        operator,
                        Box::new(left),
                        Box::new(self.expression(next(&mut parts))?),
                    );
                }
                Ok(left)
            }
            _ => Ok(ExprSyntax::Term(self.term(node)?)),
        }
    }

    fn term(&self, node: ParseNode) -> Result<TermSyntax, Diagnostic> {
        let place = self.place(&node);
        let kind = match node.as_rule() {
            Rule::variable => TermKind::Variable,
            Rule::null => TermKind::Null,
            Rule::number => TermKind::Number,
            Rule::word => TermKind::Text(node.as_str().into()),
            _ => TermKind::Text(quoted_text(&place)?),
        };
        Ok(TermSyntax { kind, place })
    }
}

fn quoted_text(place: &Place) -> Result<String, Diagnostic> {
    unescape(place.text()).ok_or_else(|| {
        let hint = r#"the escapes are \\ \" \' \n \r \t and \u{e9}; write a backslash twice"#;
        Diagnostic::error("unknown escape in a text")
            .at(place)
            .with_hint(hint)
    })
}

/// The text of a quoted literal; none if it has an unknown escape.
pub(crate) fn unescape(quoted: &str) -> Option<String> {
    let quote = quoted.chars().next()?;
    let mut characters = quoted[1..quoted.len() - 1].chars();
    let mut text = String::new();
    while let Some(character) = characters.next() {
        text.push(match character {
            '\\' => match characters.next()? {
                'n' => '\n',
                'r' => '\r',
                't' => '\t',
                literal @ ('\\' | '"' | '\'') => literal,
                'u' => {
                    let (digits, rest) = characters.as_str().strip_prefix('{')?.split_once('}')?;
                    characters = rest.chars();
                    char::from_u32(u32::from_str_radix(digits, 16).ok()?)?
                }
                _ => return None,
            },
            doubled if doubled == quote => characters.next()?,
            _ => character,
        });
    }
    Some(text)
}
