//! Evaluates an expression on one row.
//!
//! An unknown part need not make the whole unknown: `a is null or f(a)` is true of a row whose `a` is null.

use super::{Calculator, Scalar};
use crate::ir::SqlExpr;

impl<'a> Calculator<'a> {
    /// The values of the query's constants.
    pub fn constants(&self) -> Vec<Scalar<'a>> {
        let mut values = Vec::new();
        for constant in &self.query.constants {
            values.push(self.evaluate(constant, &[], &values));
        }
        values
    }

    /// The expression has no subquery, and its columns are those of `row`.
    pub fn evaluate(
        &self,
        expression: &SqlExpr,
        row: &[Scalar<'a>],
        constants: &[Scalar<'a>],
    ) -> Scalar<'a> {
        self.evaluate_within(expression, [row, constants, &[]])
    }

    fn evaluate_within(
        &self,
        expression: &SqlExpr,
        known @ [row, constants, locals]: [&[Scalar<'a>]; 3],
    ) -> Scalar<'a> {
        let value = |part: &SqlExpr| self.evaluate_within(part, known);
        match expression {
            SqlExpr::Local(position) => locals[*position].clone(),
            SqlExpr::With(parts) => {
                let (body, shared) = parts.split_last().expect("it has a body");
                self.evaluate_within(
                    body,
                    [row, constants, &Vec::from_iter(shared.iter().map(value))],
                )
            }
            SqlExpr::Column(_, column) => row[*column].clone(),
            SqlExpr::Literal(literal, kind) => Scalar::of_value(literal, *kind),
            SqlExpr::Constant(number) => constants[*number].clone(),
            SqlExpr::Call(function, parts) => {
                self.apply(function, &Vec::from_iter(parts.iter().map(value)))
            }
            SqlExpr::And(parts) => self.connective(false, parts.iter().map(value)),
            SqlExpr::Or(parts) => self.connective(true, parts.iter().map(value)),
            SqlExpr::Case(parts) => {
                let (arms, otherwise) = parts.as_chunks::<2>();
                for [condition, result] in arms {
                    match self.truth(&value(condition)) {
                        Ok(Some(true)) => return value(result),
                        Ok(_) => {}
                        Err(failure) => return failure,
                    }
                }
                otherwise.first().map_or(Scalar::Null, value)
            }
            SqlExpr::Exists(_) | SqlExpr::Subquery(_) | SqlExpr::Any(..) => {
                Scalar::failure("a subquery has no value on one row")
            }
        }
    }

    /// None for null. The error is a `Failure`.
    pub fn truth(&self, value: &Scalar<'a>) -> Result<Option<bool>, Scalar<'a>> {
        match value {
            Scalar::Null => Ok(None),
            Scalar::Failure(_) => Err(value.clone()),
            _ => self.is_true(value).map(Some),
        }
    }

    /// `OR` of the parts if `decisive` is true, and `AND` if it is false.
    fn connective(&self, decisive: bool, parts: impl Iterator<Item = Scalar<'a>>) -> Scalar<'a> {
        let mut has_null = false;
        let mut unknown = None;
        for part in parts {
            match self.truth(&part) {
                Ok(Some(truth)) if truth == decisive => return Scalar::truth(decisive),
                Ok(Some(_)) => {}
                Ok(None) => has_null = true,
                // After an unknown part, the database might never come to this error.
                Err(Scalar::Failure(failure)) if failure.is_rejection => {
                    return unknown.unwrap_or(Scalar::Failure(failure));
                }
                Err(failure) => unknown = Some(failure),
            }
        }
        unknown.unwrap_or(if has_null {
            Scalar::Null
        } else {
            Scalar::truth(!decisive)
        })
    }
}
