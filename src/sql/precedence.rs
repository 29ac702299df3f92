//! Groups the operators of an expression as its database does.
//!
//! sqlparser has one order for all dialects, which is that of none: it reads `2 * a || 1` as `(2 * a) || 1`, where
//! SQLite joins the texts first. Brackets are nodes of its tree, so each run without them can be grouped anew.

use std::iter::Peekable;
use std::ops::ControlFlow;

use sqlparser::ast::{self, BinaryOperator, Expr, UnaryOperator, VisitMut, VisitorMut};

use crate::value::{OperatorClass, SqlDialect};

pub(super) fn regroup(tree: &mut impl VisitMut, dialect: SqlDialect) {
    let _ = tree.visit(&mut Regrouper(dialect));
}

struct Regrouper(SqlDialect);

impl VisitorMut for Regrouper {
    type Break = ();

    fn pre_visit_expr(&mut self, expression: &mut Expr) -> ControlFlow<()> {
        if operands(expression).is_some() {
            let mut run = Vec::new();
            flatten(take(expression), &mut run);
            *expression = self.group(&mut run.into_iter().peekable(), 0);
        }
        ControlFlow::Continue(())
    }
}

impl Regrouper {
    /// Takes one operand, and the operators after it that bind more tightly than `least`.
    fn group(&self, run: &mut Peekable<impl Iterator<Item = Expr>>, least: usize) -> Expr {
        let mut grouped = run.next().expect("each operator has its operands");
        if let Some((class, None, Some(operand))) = operands(&mut grouped) {
            *operand = self.group(run, self.0.precedence(class));
        }
        while let Some((class, ..)) = run.peek_mut().and_then(operands)
            && self.0.precedence(class) > least
            && let Some(mut operator) = run.next()
        {
            if let Some((_, Some(left), right)) = operands(&mut operator) {
                *left = grouped;
                if let Some(right) = right {
                    *right = self.group(run, self.0.precedence(class));
                }
            }
            grouped = operator;
        }
        grouped
    }
}

fn take(expression: &mut Expr) -> Expr {
    std::mem::replace(expression, Expr::value(ast::Value::Null))
}

/// Lists the operands and the operators in the order of the text.
fn flatten(mut expression: Expr, run: &mut Vec<Expr>) {
    let (left, right) = match operands(&mut expression) {
        Some((_, left, right)) => (left.map(take), right.map(take)),
        None => (None, None),
    };
    if let Some(left) = left {
        flatten(left, run);
    }
    run.push(expression);
    if let Some(right) = right {
        flatten(right, run);
    }
}

/// If the expression is an operator, its class and the operands at its two ends.
fn operands(
    expression: &mut Expr,
) -> Option<(OperatorClass, Option<&mut Expr>, Option<&mut Expr>)> {
    use OperatorClass as C;
    Some(match expression {
        Expr::BinaryOp { left, op, right } => (class_of(op), Some(left), Some(right)),
        Expr::AnyOp {
            left, compare_op, ..
        }
        | Expr::AllOp {
            left, compare_op, ..
        } => (class_of(compare_op), Some(left), None),
        Expr::UnaryOp { op, expr } => match op {
            UnaryOperator::Not => (C::Not, None, Some(expr)),
            UnaryOperator::Plus | UnaryOperator::Minus => (C::Sign, None, Some(expr)),
            UnaryOperator::BitwiseNot => (C::BitwiseNot, None, Some(expr)),
            _ => return None,
        },
        Expr::IsNull(expr)
        | Expr::IsNotNull(expr)
        | Expr::IsTrue(expr)
        | Expr::IsNotTrue(expr)
        | Expr::IsFalse(expr)
        | Expr::IsNotFalse(expr)
        | Expr::IsUnknown(expr)
        | Expr::IsNotUnknown(expr) => (C::Is, Some(expr), None),
        Expr::IsDistinctFrom(left, right) | Expr::IsNotDistinctFrom(left, right) => {
            (C::Is, Some(left), Some(right))
        }
        Expr::In { expr, .. } => (C::Predicate, Some(expr), None),
        Expr::Between { expr, high, .. } => (C::Predicate, Some(expr), Some(high)),
        Expr::RLike { expr, pattern, .. } => (C::Predicate, Some(expr), Some(pattern)),
        Expr::Like {
            expr,
            pattern,
            escape_char,
            ..
        }
        | Expr::ILike {
            expr,
            pattern,
            escape_char,
            ..
        }
        | Expr::SimilarTo {
            expr,
            pattern,
            escape_char,
            ..
        } => (
            C::Predicate,
            Some(expr),
            escape_char.is_none().then_some(pattern),
        ),
        Expr::Collate { expr, .. } => (C::Collate, Some(expr), None),
        Expr::AtTimeZone {
            timestamp,
            time_zone,
        } => (C::Collate, Some(timestamp), Some(time_zone)),
        Expr::Cast {
            kind: ast::CastKind::DoubleColon,
            expr,
            ..
        } => (C::Cast, Some(expr), None),
        _ => return None,
    })
}

fn class_of(operator: &BinaryOperator) -> OperatorClass {
    use BinaryOperator as B;
    use OperatorClass as C;
    match operator {
        B::Or => C::Or,
        B::Xor => C::Xor,
        B::And => C::And,
        B::Eq | B::NotEq | B::Spaceship => C::Equality,
        B::Lt | B::LtEq | B::Gt | B::GtEq => C::Order,
        B::Is | B::IsNot => C::Is,
        B::Match | B::Regexp | B::Glob => C::Predicate,
        B::BitwiseOr => C::BitwiseOr,
        B::BitwiseAnd => C::BitwiseAnd,
        B::PGBitwiseShiftLeft | B::PGBitwiseShiftRight => C::Shift,
        B::Plus | B::Minus => C::Sum,
        B::Multiply | B::Divide | B::Modulo | B::DuckIntegerDivide | B::MyIntegerDivide => {
            C::Product
        }
        B::BitwiseXor | B::PGExp => C::Caret,
        _ => C::Other,
    }
}
