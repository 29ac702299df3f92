//! Conditions in three-valued logic: each is lowered to when it is true, or to when it is false.

use sqlparser::ast::{self, BinaryOperator, InTarget, Spanned, UnaryOperator};

use super::datalog::Branch;
use super::value::{SqlLiteral, TypedExpr, unnested};
use super::{SelectLowering, refusal};
use crate::ir::{
    Atom, Cell, Comparison, Condition, Diagnostic, Expr, Like, LikeCase, Place, SqlDialect,
    TypeKind,
};
use crate::syntax::caveats::Hazard;
use crate::syntax::sql::parse::comparison_of;

pub enum Formula {
    All(Vec<Formula>),
    Any(Vec<Formula>),
    Condition(Condition),
    Holds(Atom),
    Lacks(Atom),
}

impl Formula {
    /// All of the parts or, for the opposite, any.
    fn joining(is_all: bool, parts: Vec<Self>) -> Self {
        if is_all {
            Self::All(parts)
        } else {
            Self::Any(parts)
        }
    }

    pub fn of_atom(atom: Atom, holds: bool) -> Self {
        if holds {
            Self::Holds(atom)
        } else {
            Self::Lacks(atom)
        }
    }

    pub fn null(value: Expr, is_null: bool) -> Self {
        Self::Condition(match (value.as_var(), is_null) {
            (Some(var), true) => Condition::IsNull(var),
            (Some(var), false) => Condition::NotNull(var),
            (None, true) => Condition::Same(value, Expr::NULL),
            (None, false) => Condition::Compare(Comparison::Equal, value.clone(), value),
        })
    }

    fn same([left, right]: [Expr; 2], are_same: bool) -> Self {
        if are_same {
            return Self::Condition(Condition::Same(left, right));
        }
        let only = |null: &Expr, known: &Expr| {
            Self::All(vec![
                Self::null(null.clone(), true),
                Self::null(known.clone(), false),
            ])
        };
        Self::Any(vec![
            only(&left, &right),
            only(&right, &left),
            Self::Condition(Condition::Compare(Comparison::NotEqual, left, right)),
        ])
    }
}

/// The items of `ARRAY[..]`, which is how PostgreSQL writes out an `IN` list.
fn array_items(expression: &ast::Expr) -> Option<&[ast::Expr]> {
    match unnested(expression) {
        ast::Expr::Array(array) => Some(&array.elem),
        ast::Expr::Cast { expr, .. } => array_items(expr),
        _ => None,
    }
}

pub(super) fn row_items(expression: &ast::Expr) -> &[ast::Expr] {
    if let ast::Expr::Tuple(items) = unnested(expression) {
        items
    } else {
        std::slice::from_ref(expression)
    }
}

impl SelectLowering<'_> {
    /// Narrows the branch to where the expression has this truth value.
    pub(super) fn require(
        &mut self,
        branch: &mut Branch,
        expression: &ast::Expr,
        truth: bool,
    ) -> Result<(), Diagnostic> {
        let mut conjuncts = vec![expression];
        // The conjuncts are added one at a time, so that a subquery can use the joins before it.
        while let Some(conjunct) = conjuncts.pop() {
            match unnested(conjunct) {
                ast::Expr::BinaryOp {
                    left,
                    op: BinaryOperator::And,
                    right,
                } if truth => conjuncts.extend([&**right, &**left]),
                _ => {
                    let condition = self.condition(conjunct, truth, branch)?;
                    self.attach(condition, branch);
                }
            }
        }
        Ok(())
    }

    pub(super) fn attach(&mut self, condition: Formula, branch: &mut Branch) {
        match condition {
            Formula::Condition(condition) => branch.conditions.push(condition),
            Formula::Holds(atom) => branch.atoms.push(atom),
            Formula::Lacks(atom) => branch.negated.push(atom),
            Formula::All(parts) => {
                for part in parts {
                    self.attach(part, branch);
                }
            }
            Formula::Any(mut parts) => {
                let mark = self.datalog.mark();
                let mut arms = Vec::new();
                while let Some(part) = parts.pop() {
                    let mut arm = Branch::default();
                    match part {
                        Formula::Any(more) => parts.extend(more),
                        part => {
                            self.attach(part, &mut arm);
                            arms.push(arm);
                        }
                    }
                }
                arms.reverse();
                if arms
                    .iter()
                    .all(|arm| arm.atoms.is_empty() && arm.negated.is_empty())
                {
                    return branch.conditions.push(Condition::Any(
                        arms.into_iter().map(|arm| arm.conditions).collect(),
                    ));
                }
                let either = self.datalog.define(
                    "either",
                    arms.into_iter().map(|arm| (arm, Vec::new())).collect(),
                    mark,
                    branch,
                );
                branch.atoms.push(either.atom([]));
            }
        }
    }

    fn condition(
        &mut self,
        expression: &ast::Expr,
        truth: bool,
        outer: &Branch,
    ) -> Result<Formula, Diagnostic> {
        use ast::Expr as E;
        let expression = unnested(expression);
        Ok(match expression {
            E::UnaryOp {
                op: UnaryOperator::Not,
                expr,
            } => self.condition(expr, !truth, outer)?,
            E::BinaryOp {
                left,
                op: op @ (BinaryOperator::And | BinaryOperator::Or),
                right,
            } => {
                let parts = vec![
                    self.condition(left, truth, outer)?,
                    self.condition(right, truth, outer)?,
                ];
                Formula::joining((*op == BinaryOperator::And) == truth, parts)
            }
            E::Exists { subquery, negated } => Formula::of_atom(
                self.exists(subquery, outer, |_, _, _| Ok(()))?,
                truth != *negated,
            ),
            E::In {
                expr,
                target: InTarget::Subquery(query),
                negated,
                ..
            } => self.membership(expr, query, truth != *negated, outer)?,
            _ => self.simple_condition(expression, truth)?,
        })
    }

    /// A condition without connectives and subqueries.
    fn simple_condition(
        &mut self,
        expression: &ast::Expr,
        truth: bool,
    ) -> Result<Formula, Diagnostic> {
        use BinaryOperator as B;
        use ast::Expr as E;
        let place = self.place(expression);
        match expression {
            E::BinaryOp { left, op, right } if let Some(comparison) = comparison_of(op) => {
                self.compare(left, comparison, right, truth, &place)
            }
            E::IsNull(value) | E::IsNotNull(value) => {
                let value = self.value(value)?;
                if value.column_type.is_composite {
                    return Err(refusal("IS NULL on a composite value", &place));
                }
                Ok(Formula::null(
                    value.expr,
                    truth == matches!(expression, E::IsNull(_)),
                ))
            }
            E::IsNotDistinctFrom(left, right) | E::IsDistinctFrom(left, right) => {
                let sides = [self.value(left)?, self.value(right)?];
                Ok(Formula::same(
                    self.operands(sides, false, &place)?,
                    truth == matches!(expression, E::IsNotDistinctFrom(..)),
                ))
            }
            E::IsTrue(value) | E::IsNotTrue(value) | E::IsFalse(value) | E::IsNotFalse(value) => {
                let value = self.truth_value(value)?;
                let wanted = matches!(expression, E::IsTrue(_) | E::IsNotTrue(_));
                Ok(
                    if truth == matches!(expression, E::IsTrue(_) | E::IsFalse(_)) {
                        is_nonzero(value, wanted)
                    } else {
                        Formula::Any(vec![
                            Formula::null(value.clone(), true),
                            is_nonzero(value, !wanted),
                        ])
                    },
                )
            }
            E::Between {
                expr,
                negated,
                low,
                high,
            } => {
                let truth = truth != *negated;
                let bounds = [
                    (Comparison::GreaterOrEqual, low),
                    (Comparison::LessOrEqual, high),
                ];
                let parts = bounds.into_iter().map(|(comparison, bound)| {
                    self.compare(expr, comparison, bound, truth, &place)
                });
                Ok(Formula::joining(
                    truth,
                    parts.collect::<Result<_, Diagnostic>>()?,
                ))
            }
            E::In {
                expr,
                target: InTarget::List(items),
                negated,
                ..
            } => self.compare_with_any(expr, Comparison::Equal, items, truth != *negated, &place),
            E::AnyOp {
                left,
                compare_op,
                right,
                ..
            } if let Some((comparison, items)) =
                comparison_of(compare_op).zip(array_items(right)) =>
            {
                self.compare_with_any(left, comparison, items, truth, &place)
            }
            E::AllOp {
                left,
                compare_op,
                right,
            } if let Some((comparison, items)) =
                comparison_of(compare_op).zip(array_items(right)) =>
            {
                self.compare_with_any(left, comparison.negated(), items, !truth, &place)
            }
            E::AnyOp { .. } | E::AllOp { .. } => Err(refusal("ANY or ALL over a subquery", &place)),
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
            } => self.like(
                expr,
                pattern,
                escape_char.as_deref(),
                matches!(expression, E::ILike { .. }),
                truth != *negated,
            ),
            E::BinaryOp {
                left,
                op: op @ (B::PGLikeMatch | B::PGILikeMatch | B::PGNotLikeMatch | B::PGNotILikeMatch),
                right,
            } => {
                let ignores_case = matches!(op, B::PGILikeMatch | B::PGNotILikeMatch);
                self.like(
                    left,
                    right,
                    None,
                    ignores_case,
                    truth == matches!(op, B::PGLikeMatch | B::PGILikeMatch),
                )
            }
            _ => Ok(is_nonzero(self.truth_value(expression)?, truth)),
        }
    }

    fn truth_value(&mut self, expression: &ast::Expr) -> Result<Expr, Diagnostic> {
        let value = self.value(expression)?;
        let is_truth = value.column_type.kind.is_numeric()
            || value.column_type.has_bare_cells && value.column_type.kind == TypeKind::Any
            || value.expr == Expr::NULL;
        if self.dialect == SqlDialect::Sqlite || value.column_type.has_bare_cells {
            let place = self.place(expression);
            self.hazards.extend(
                value
                    .sources
                    .iter()
                    .map(|&source| (Hazard::TextAsTruth(source), place.clone())),
            );
        }
        if is_truth {
            Ok(value.expr)
        } else {
            Err(self.refuse(
                "a condition that is neither a comparison nor a boolean",
                expression.span(),
            ))
        }
    }

    fn compare(
        &mut self,
        left: &ast::Expr,
        comparison: Comparison,
        right: &ast::Expr,
        truth: bool,
        place: &Place,
    ) -> Result<Formula, Diagnostic> {
        let left = row_items(left);
        let right = row_items(right);
        if left.len() != right.len() || left.len() > 1 && comparison.is_order() {
            return Err(refusal("this comparison of rows", place));
        }
        let mut parts = Vec::new();
        for (left, right) in left.iter().zip(right) {
            let sides = [self.value(left)?, self.value(right)?];
            let [left, right] = self.operands(sides, comparison.is_order(), place)?;
            parts.push(Formula::Condition(Condition::Compare(
                if truth {
                    comparison
                } else {
                    comparison.negated()
                },
                left,
                right,
            )));
        }
        Ok(Formula::joining(
            parts.len() == 1 || (comparison == Comparison::Equal) == truth,
            parts,
        ))
    }

    fn compare_with_any(
        &mut self,
        value: &ast::Expr,
        comparison: Comparison,
        items: &[ast::Expr],
        truth: bool,
        place: &Place,
    ) -> Result<Formula, Diagnostic> {
        let parts = items
            .iter()
            .map(|item| self.compare(value, comparison, item, truth, place));
        Ok(Formula::joining(
            !truth,
            parts.collect::<Result<_, Diagnostic>>()?,
        ))
    }

    fn like(
        &mut self,
        value: &ast::Expr,
        pattern: &ast::Expr,
        escape: Option<&ast::Expr>,
        ignores_case: bool,
        truth: bool,
    ) -> Result<Formula, Diagnostic> {
        let place = self.place(value);
        let value = self.value(value)?;
        let mut text_of = |expression: &ast::Expr| match self.value(expression)? {
            TypedExpr {
                literal: Some(SqlLiteral::Text(text)),
                ..
            } => Ok(Some(text)),
            TypedExpr {
                expr: Expr::NULL, ..
            } => Ok(None),
            _ => Err(self.refuse(
                "a LIKE pattern that is not a literal text",
                expression.span(),
            )),
        };
        let text = text_of(pattern)?;
        let escape = escape.map(&mut text_of).transpose()?;
        let (Some(text), None | Some(Some(_))) = (text, &escape) else {
            return Ok(Formula::Any(Vec::new()));
        };
        self.may_differ |=
            self.dialect == SqlDialect::Sqlite && value.column_type.kind != TypeKind::Text;
        let (case, usual_escape) = match self.dialect {
            SqlDialect::Sqlite => (LikeCase::IgnoredInAscii, None),
            SqlDialect::MySql => (
                if value.column_type.loose_collation().is_some() {
                    LikeCase::Ignored
                } else {
                    LikeCase::Matters
                },
                Some('\\'),
            ),
            SqlDialect::Postgres => (LikeCase::Matters, Some('\\')),
            SqlDialect::Standard => (LikeCase::Matters, None),
        };
        if !matches!(
            value.column_type.kind,
            TypeKind::Text
                | TypeKind::Any
                | TypeKind::Integer
                | TypeKind::Date
                | TypeKind::Timestamp
        ) {
            return Err(refusal(
                &format!("LIKE on the type {}", value.column_type.declared),
                &place,
            ));
        }
        if self.dialect != SqlDialect::Sqlite {
            self.require_comparable(&value, false, &place)?;
        }
        let escape = escape
            .flatten()
            .map_or(usual_escape, |escape| escape.chars().next());
        let like = Like::new(
            &text,
            escape,
            if ignores_case {
                LikeCase::Ignored
            } else {
                case
            },
        );
        Ok(Formula::Condition(Condition::Like(
            value.expr,
            like.ok_or_else(|| self.refuse("a pattern that ends in its escape", pattern.span()))?,
            truth,
        )))
    }
}

fn is_nonzero(value: Expr, truth: bool) -> Formula {
    Formula::Condition(Condition::Compare(
        if truth {
            Comparison::NotEqual
        } else {
            Comparison::Equal
        },
        value,
        Expr::constant(Cell::ZERO),
    ))
}
