//! Conditions in three-valued logic, and `CASE`.

use sqlparser::ast::{self, BinaryOperator, InTarget, UnaryOperator};

use super::cast::{cast, unified};
use super::compare::comparison;
use super::ranges::overlap;
use super::{Compiled, Compiler, NoValue, Outcome, of_truth, unknown};
use crate::ir::{ColumnType, Comparison, Value};
use crate::syntax::sql::parse::comparison_of;

/// `OR` of the parts if `decisive` is true, and `AND` if it is false.
fn connective(boolean: ColumnType, decisive: bool, parts: Vec<Compiled>) -> Compiled {
    Compiled::new(boolean, move |row| {
        let mut result = Ok(of_truth(!decisive));
        for part in &parts {
            match part.truth(row) {
                Ok(Some(truth)) if truth == decisive => return Ok(of_truth(decisive)),
                Ok(Some(_)) => {}
                Ok(None) => result = result.and(Ok(Value::Null)),
                // After an unknown part, the database might never come to this error.
                Err(NoValue::Rejected) => return result.and(Err(NoValue::Rejected)),
                Err(cause) => result = Err(cause),
            }
        }
        result
    })
}

pub(super) fn negated_if(is_negated: bool, condition: Compiled) -> Compiled {
    Compiled::new(condition.column_type.clone(), move |row| {
        Ok(of_truth(
            condition.truth(row)?.map(|truth| truth != is_negated),
        ))
    })
}

impl Compiler<'_> {
    /// As `value`, but what is unknown about it counts only on the rows that reach it.
    fn operand(&mut self, expression: &ast::Expr) -> Compiled {
        self.value(expression).unwrap_or_else(|cause| {
            Compiled::new(self.named("boolean"), move |_| Err(cause.clone()))
        })
    }

    fn compare(
        &mut self,
        left: &ast::Expr,
        sign: Comparison,
        right: &ast::Expr,
    ) -> Outcome<Compiled> {
        comparison(self.value(left)?, sign, self.value(right)?)
    }

    pub(super) fn predicate(&mut self, expression: &ast::Expr) -> Outcome<Compiled> {
        use ast::Expr as E;
        let boolean = self.named("boolean");
        Ok(match expression {
            E::UnaryOp {
                op: UnaryOperator::Not,
                expr,
            } => negated_if(true, self.value(expr)?),
            E::BinaryOp {
                left,
                op: op @ (BinaryOperator::And | BinaryOperator::Or),
                right,
            } => connective(
                boolean,
                *op == BinaryOperator::Or,
                vec![self.operand(left), self.operand(right)],
            ),
            E::BinaryOp { left, op, right } if let Some(sign) = comparison_of(op) => {
                self.compare(left, sign, right)?
            }
            E::BinaryOp {
                left,
                op: BinaryOperator::PGOverlap,
                right,
            } if !self.is_mysql() => overlap(self.value(left)?, self.value(right)?)?,
            E::IsNull(operand) | E::IsNotNull(operand) => {
                let value = self.value(operand)?;
                let wanted = matches!(expression, E::IsNull(_));
                Compiled::new(boolean, move |row| match value.evaluate(row)? {
                    Value::Text(_) if value.column_type.is_composite => {
                        unknown("which fields of a composite value are null")
                    }
                    found => Ok(of_truth((found == Value::Null) == wanted)),
                })
            }
            E::IsTrue(operand)
            | E::IsNotTrue(operand)
            | E::IsFalse(operand)
            | E::IsNotFalse(operand) => {
                let value = self.value(operand)?;
                let wanted = Some(matches!(expression, E::IsTrue(_) | E::IsNotTrue(_)));
                let is_positive = matches!(expression, E::IsTrue(_) | E::IsFalse(_));
                Compiled::new(boolean, move |row| {
                    Ok(of_truth((value.truth(row)? == wanted) == is_positive))
                })
            }
            E::IsDistinctFrom(left, right) => negated_if(true, self.same(left, right)?),
            E::IsNotDistinctFrom(left, right)
            | E::BinaryOp {
                left,
                op: BinaryOperator::Spaceship,
                right,
            } => self.same(left, right)?,
            E::Between {
                expr,
                negated,
                low,
                high,
            } => {
                let ends = vec![
                    self.compare(expr, Comparison::GreaterOrEqual, low)?,
                    self.compare(expr, Comparison::LessOrEqual, high)?,
                ];
                negated_if(*negated, connective(boolean, false, ends))
            }
            E::In {
                expr,
                target: InTarget::List(items),
                negated,
                ..
            } => {
                let tests = items
                    .iter()
                    .map(|item| self.compare(expr, Comparison::Equal, item));
                negated_if(
                    *negated,
                    connective(boolean, true, tests.collect::<Outcome<_>>()?),
                )
            }
            E::AnyOp {
                left,
                compare_op,
                right,
                ..
            }
            | E::AllOp {
                left,
                compare_op,
                right,
            } if let Some(sign) = comparison_of(compare_op) => {
                let left = self.value(left)?;
                let tests = self
                    .array_items(right)?
                    .into_iter()
                    .map(|item| comparison(left.clone(), sign, item));
                connective(
                    boolean,
                    matches!(expression, E::AnyOp { .. }),
                    tests.collect::<Outcome<_>>()?,
                )
            }
            _ => self.pattern_match(expression)?,
        })
    }

    fn same(&mut self, left: &ast::Expr, right: &ast::Expr) -> Outcome<Compiled> {
        let sides = self.values([left, right])?;
        let equal = self.compare(left, Comparison::Equal, right)?;
        Ok(Compiled::new(
            self.named("boolean"),
            move |row| match equal.evaluate(row)? {
                Value::Null => Ok(of_truth(sides[0].evaluate(row)? == sides[1].evaluate(row)?)),
                truth => Ok(truth),
            },
        ))
    }

    /// The items of `ARRAY[..]`, which is how PostgreSQL writes out an `IN` list.
    fn array_items(&mut self, expression: &ast::Expr) -> Outcome<Vec<Compiled>> {
        match expression {
            ast::Expr::Nested(inner) => self.array_items(inner),
            ast::Expr::Array(array) => self.values(&array.elem),
            ast::Expr::Cast {
                expr, data_type, ..
            } => {
                let item_type = self
                    .schema
                    .type_named(data_type.to_string().trim_end_matches("[]"));
                self.array_items(expr)?
                    .into_iter()
                    .map(|item| cast(item, item_type.clone()))
                    .collect()
            }
            _ => unknown("the items of this array"),
        }
    }

    pub(super) fn case(
        &mut self,
        subject: Option<&ast::Expr>,
        arms: &[ast::CaseWhen],
        otherwise: Option<&ast::Expr>,
    ) -> Outcome<Compiled> {
        let mut conditions = Vec::new();
        for arm in arms {
            conditions.push(match subject {
                Some(subject) => self.compare(subject, Comparison::Equal, &arm.condition)?,
                None => self.operand(&arm.condition),
            });
        }
        let (common, results) =
            unified(self.values(arms.iter().map(|arm| &arm.result).chain(otherwise))?)?;
        Ok(Compiled::new(common, move |row| {
            for (condition, result) in conditions.iter().zip(&results) {
                if condition.truth(row)? == Some(true) {
                    return result.evaluate(row);
                }
            }
            results
                .get(conditions.len())
                .map_or(Ok(Value::Null), |otherwise| otherwise.evaluate(row))
        }))
    }
}
