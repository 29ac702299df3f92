//! Conditions: comparisons, connectives, quantifiers and patterns.

use sqlparser::ast;
use sqlparser::ast::{BinaryOperator, UnaryOperator};

use super::expressions::listed_items;
use super::types::has_known_text;
use super::{Binder, BoundValue};
use crate::base::Diagnostic;
use crate::ir::{Comparison, SqlExpr, SqlFunction};
use crate::sql::parse::{comparison_of, refusal, unnested};
use crate::sql::scalar::case_under;
use crate::value::{BaseType, Feature, LikeCase, TypeKind, folds_ascii_plainly};

impl Binder<'_> {
    /// None if the expression is no condition by its form.
    pub(super) fn predicate(
        &mut self,
        expression: &ast::Expr,
    ) -> Result<Option<SqlExpr>, Diagnostic> {
        use BinaryOperator as B;
        use ast::Expr as E;
        let place = |binder: &Self| binder.place(expression);
        let (condition, is_negated) = match expression {
            E::UnaryOp {
                op: UnaryOperator::Not,
                expr,
            } => (self.condition(expr)?, true),
            E::BinaryOp {
                op: op @ (B::And | B::Or),
                ..
            } => (self.connective(expression, op)?, false),
            E::BinaryOp { left, op, right } if let Some(comparison) = comparison_of(op) => {
                let ([left, right], place) = ([self.row(left)?, self.row(right)?], place(self));
                if left.len() == 1 {
                    return self
                        .compare_rows(&left, comparison, &right, &place)
                        .map(Some);
                }
                let width = left.len();
                (
                    self.sharing_in_condition([left, right].concat(), |binder, both| {
                        binder.compare_rows(&both[..width], comparison, &both[width..], &place)
                    })?,
                    false,
                )
            }
            E::IsNull(value)
            | E::IsNotNull(value)
            | E::IsUnknown(value)
            | E::IsNotUnknown(value) => {
                let value = self.value(value)?;
                if value.of.column_type.is_composite {
                    return Err(self.refuse("IS NULL on a composite value", expression));
                }
                (
                    self.call(SqlFunction::IsNull, [value.expr]),
                    matches!(expression, E::IsNotNull(_) | E::IsNotUnknown(_)),
                )
            }
            E::IsTrue(value) | E::IsNotTrue(value) | E::IsFalse(value) | E::IsNotFalse(value) => {
                let condition = self.condition(value)?;
                let wanted = if matches!(expression, E::IsTrue(_) | E::IsNotTrue(_)) {
                    condition
                } else {
                    self.not(condition)
                };
                (
                    SqlExpr::Case(vec![wanted, self.integer(1), self.integer(0)]),
                    matches!(expression, E::IsNotTrue(_) | E::IsNotFalse(_)),
                )
            }
            E::IsNotDistinctFrom(left, right)
            | E::IsDistinctFrom(left, right)
            | E::BinaryOp {
                left,
                op: B::Is | B::IsNot | B::Spaceship,
                right,
            } => {
                let (sides, place) = (vec![self.value(left)?, self.value(right)?], place(self));
                (
                    self.sharing_in_condition(sides, |binder, sides| {
                        binder.same(&sides[0], &sides[1], &place)
                    })?,
                    matches!(
                        expression,
                        E::IsDistinctFrom(..) | E::BinaryOp { op: B::IsNot, .. }
                    ),
                )
            }
            E::Between {
                expr,
                negated,
                low,
                high,
            } => {
                let values = vec![self.value(expr)?, self.value(low)?, self.value(high)?];
                let place = place(self);
                (
                    self.sharing_in_condition(values, |binder, values| {
                        Ok(SqlExpr::And(vec![
                            binder.compare(
                                &values[0],
                                Comparison::GreaterOrEqual,
                                &values[1],
                                &place,
                            )?,
                            binder.compare(
                                &values[0],
                                Comparison::LessOrEqual,
                                &values[2],
                                &place,
                            )?,
                        ]))
                    })?,
                    *negated,
                )
            }
            E::In {
                expr,
                target: ast::InTarget::List(items),
                negated,
                ..
            } => {
                let values = self.row(expr)?;
                let place = self.place(&**expr);
                (
                    self.sharing_in_condition(values, |binder, values| {
                        binder.compare_with_list(&values, Comparison::Equal, items, &place)
                    })?,
                    *negated,
                )
            }
            E::In {
                expr,
                target: ast::InTarget::Table { name, args: None },
                negated,
                ..
            } => {
                let values = self.row(expr)?;
                let rows = self.whole_table(name)?;
                (
                    self.compare_with_any(&values, Comparison::Equal, &rows, &place(self))?,
                    *negated,
                )
            }
            E::BinaryOp {
                left,
                op: B::Xor,
                right,
            } => {
                let sides =
                    [self.condition(left)?, self.condition(right)?].map(|side| self.not(side));
                (
                    self.call(SqlFunction::Compare(Comparison::NotEqual), sides),
                    false,
                )
            }
            E::SimilarTo {
                negated,
                expr,
                pattern,
                escape_char: None,
            } => {
                let operands = vec![self.matched_text(expr)?.0, self.value(pattern)?];
                (
                    self.native("similar", "?1 similar to ?2".into(), operands, &place(self))?
                        .expr,
                    *negated,
                )
            }
            E::In {
                expr,
                target: ast::InTarget::Subquery(query),
                negated,
                ..
            } => (
                self.quantified(expr, Comparison::Equal, &E::Subquery(query.clone()))?,
                *negated,
            ),
            E::AnyOp {
                left,
                compare_op,
                right,
                ..
            } if let Some(comparison) = comparison_of(compare_op) => {
                (self.quantified(left, comparison, right)?, false)
            }
            E::AllOp {
                left,
                compare_op,
                right,
            } if let Some(comparison) = comparison_of(compare_op) => {
                (self.quantified(left, comparison.negated(), right)?, true)
            }
            E::Exists { subquery, negated } => (
                SqlExpr::Exists(self.subquery(subquery, false)?.plan),
                *negated,
            ),
            E::Like {
                negated,
                any: false,
                expr,
                pattern,
                escape_char,
            }
            | E::ILike {
                negated,
                any: false,
                expr,
                pattern,
                escape_char,
            } => (
                self.like(
                    expr,
                    pattern,
                    escape_char.as_deref(),
                    matches!(expression, E::ILike { .. }),
                )?,
                *negated,
            ),
            E::BinaryOp {
                left,
                op: op @ (B::PGLikeMatch | B::PGILikeMatch | B::PGNotLikeMatch | B::PGNotILikeMatch),
                right,
            } => (
                self.like(
                    left,
                    right,
                    None,
                    matches!(op, B::PGILikeMatch | B::PGNotILikeMatch),
                )?,
                matches!(op, B::PGNotLikeMatch | B::PGNotILikeMatch),
            ),
            E::BinaryOp {
                left,
                op:
                    op @ (B::PGRegexMatch | B::PGRegexIMatch | B::PGRegexNotMatch | B::PGRegexNotIMatch),
                right,
            } => (
                self.regex(
                    left,
                    right,
                    matches!(op, B::PGRegexIMatch | B::PGRegexNotIMatch),
                )?,
                matches!(op, B::PGRegexNotMatch | B::PGRegexNotIMatch),
            ),
            E::RLike {
                negated,
                expr,
                pattern,
                ..
            } if !self.has(Feature::LinkedFunctions) => {
                (self.regex(expr, pattern, false)?, *negated)
            }
            _ => return Ok(None),
        };
        Ok(Some(if is_negated {
            self.not(condition)
        } else {
            condition
        }))
    }

    /// A long chain of `AND` or `OR` leans to the left, and is walked without recursion.
    fn connective(
        &mut self,
        mut expression: &ast::Expr,
        connective: &BinaryOperator,
    ) -> Result<SqlExpr, Diagnostic> {
        let mut sides = Vec::new();
        while let ast::Expr::BinaryOp { left, op, right } = expression
            && op == connective
        {
            sides.push(&**right);
            expression = left;
        }
        let parts = [expression]
            .into_iter()
            .chain(sides.into_iter().rev())
            .map(|side| self.condition(side))
            .collect::<Result<_, _>>()?;
        Ok(if *connective == BinaryOperator::And {
            SqlExpr::And(parts)
        } else {
            SqlExpr::Or(parts)
        })
    }

    fn quantified(
        &mut self,
        left: &ast::Expr,
        comparison: Comparison,
        right: &ast::Expr,
    ) -> Result<SqlExpr, Diagnostic> {
        let values = self.row(left)?;
        let place = self.place(left);
        match unnested(right) {
            ast::Expr::Subquery(query) => {
                let subquery = if self.has(Feature::ColumnCollations) {
                    self.subquery_with_collations(query, false)?
                } else {
                    self.subquery(query, false)?
                };
                self.compare_with_any(&values, comparison, &subquery, &place)
            }
            _ if let Some(items) = listed_items(right) => self
                .sharing_in_condition(values, |binder, values| {
                    binder.compare_with_list(&values, comparison, &items, &place)
                }),
            _ => Err(refusal("ANY or ALL over a computed array", &place)),
        }
    }

    /// The text that a pattern is matched against, and whether its collation ignores case.
    fn matched_text(&mut self, subject: &ast::Expr) -> Result<(BoundValue, bool), Diagnostic> {
        let mut value = self.value(subject)?;
        let own = value.of.column_type.clone();
        if self.is_constraint && !self.has(Feature::Affinities) && !has_known_text(&own) {
            return Err(self.refuse(&format!("a pattern for the type {}", own.declared), subject));
        }
        let ignores_case = match own.loose_collation() {
            Some(_) if own.is(BaseType::Citext) => true,
            Some(name) if own.dialect.has(Feature::CollatedTexts) && folds_ascii_plainly(name) => {
                true
            }
            Some(name) if own.dialect.has(Feature::CollatedPatterns) => {
                return Err(self.refuse(&format!("a pattern under the collation {name}"), subject));
            }
            _ => false,
        };
        let place = self.place(subject);
        if own.kind == TypeKind::Opaque && own.labels.is_none() && self.has(Feature::RichTypes) {
            return Err(refusal(
                &format!("a pattern for the type {}", own.declared),
                &place,
            ));
        }
        value = if own.kind == TypeKind::PaddedText {
            self.with_padding(&value, &place)?
        } else {
            self.as_text(&value, &place)?
        };
        Ok((value, ignores_case))
    }

    fn regex(
        &mut self,
        subject: &ast::Expr,
        pattern: &ast::Expr,
        ignores_case: bool,
    ) -> Result<SqlExpr, Diagnostic> {
        let (text, collation_ignores_case) = self.matched_text(subject)?;
        let sign = if ignores_case || collation_ignores_case {
            "~*"
        } else {
            "~"
        };
        let operands = vec![text, self.value(pattern)?];
        let (call, place) = (format!("?1 {sign} ?2"), self.place(subject));
        Ok(self.native(sign, call, operands, &place)?.expr)
    }

    fn like(
        &mut self,
        subject: &ast::Expr,
        pattern: &ast::Expr,
        escape: Option<&ast::Expr>,
        ignores_case: bool,
    ) -> Result<SqlExpr, Diagnostic> {
        let (text, collation_ignores_case) = self.matched_text(subject)?;
        self.note_pattern(&text);
        let collation = text
            .of
            .column_type
            .collation
            .as_ref()
            .map_or("", |collation| &collation.name);
        let place = self.place(subject);
        let pattern = self.value(pattern)?;
        let mut texts = [text.clone(), self.as_text(&pattern, &place)?];
        let has_own_cases =
            self.has(Feature::Locales) && !collation.is_empty() && !collation_ignores_case;
        let case = if ignores_case && has_own_cases && escape.is_none() {
            for own in &mut texts {
                let collated = BoundValue::typed(
                    own.expr.clone(),
                    self.derived_text(std::slice::from_ref(&text)),
                );
                *own = self.named_on("lower", vec![collated], &place)?;
            }
            LikeCase::Matters
        } else if collation_ignores_case && self.has(Feature::CollatedTexts) {
            case_under(collation)
        } else if ignores_case || collation_ignores_case {
            self.note_locale(collation);
            LikeCase::Ignored
        } else if self.has(Feature::LikeIgnoresCase) {
            LikeCase::IgnoredInAscii
        } else {
            LikeCase::Matters
        };
        let mut arguments = Vec::from(texts.map(|own| own.expr));
        if let Some(escape) = escape {
            arguments.push(self.value(escape)?.expr);
        }
        Ok(self.call(SqlFunction::Like(case), arguments))
    }
}
