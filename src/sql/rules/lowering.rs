//! The state of a derivation, and the values of its rules.

use hashbrown::HashMap;

use super::datalog::{Datalog, Defined};
use super::exactness::{Exactness, Inexact, Numbers};
use super::sources::{Tracer, conversion_in};
use crate::ir::{AggregateKind, Expr, Function, PlanId, Slot, SqlExpr, SqlFunction, SqlQuery};
use crate::sql::Scalar;
use crate::value::{Feature, Operator};

pub struct Lowering<'a> {
    pub query: &'a SqlQuery,
    pub tracer: Tracer<'a>,
    pub exactness: Exactness<'a>,
    pub datalog: Datalog,
    /// The values of the current row of each source.
    pub slots: HashMap<Slot, Vec<Expr>>,
    /// The predicate for so many columns of a plan that reads no outer row.
    pub predicates: HashMap<(PlanId, usize), Defined>,
    /// The predicate of each recursion.
    pub rounds: HashMap<Slot, Defined>,
    /// How many conditions have been lowered.
    pub steps: usize,
}

impl<'a> Lowering<'a> {
    pub fn new(exactness: Exactness<'a>, datalog: Datalog) -> Self {
        Self {
            query: exactness.query,
            tracer: Tracer::new(exactness.query),
            exactness,
            datalog,
            slots: HashMap::new(),
            predicates: HashMap::new(),
            rounds: HashMap::new(),
            steps: 0,
        }
    }

    /// The value without its conversions. Whoever uses it must see to those.
    pub fn value(&mut self, expression: &'a SqlExpr) -> Result<Expr, Inexact> {
        if let Some((_, operand)) = conversion_in(self.query, expression) {
            return self.value(operand);
        }
        match expression {
            &SqlExpr::Column(slot, column) => self.column(slot, column),
            &SqlExpr::Constant(number) => match &self.exactness.constants[number] {
                (_, failure @ Scalar::Failure(_)) => {
                    Err(format!("a constant that fails ({})", failure.shown()))
                }
                &(cell, _) => Ok(Expr::constant(cell)),
            },
            SqlExpr::Call(SqlFunction::Arithmetic(operator), operands) => {
                self.arithmetic(expression, *operator, operands)
            }
            SqlExpr::Call(SqlFunction::Divide, operands) => {
                let zero_gives_null = self.exactness.calculator.division_by_zero_is_null();
                self.division(expression, Function::Quotient { zero_gives_null }, operands)
            }
            SqlExpr::Call(function, arguments) if let Some(name) = function.name() => {
                self.function(expression, name, arguments)
            }
            SqlExpr::Case(_) => match expression.as_coalesce() {
                Some(values) => self.call(Function::Coalesce, "COALESCE", values),
                None => Err("CASE".into()),
            },
            SqlExpr::With(_) => Err("an expression that is nested so deep".into()),
            SqlExpr::Call(SqlFunction::TryCast(_), _) => Err("TRY_CAST".into()),
            SqlExpr::Subquery(_) => Err("a scalar subquery".into()),
            SqlExpr::Call(SqlFunction::Extreme(_), _) => Err("GREATEST or LEAST".into()),
            _ => Err("a condition as a value".into()),
        }
    }

    fn column(&mut self, slot: Slot, column: usize) -> Result<Expr, Inexact> {
        let Some(group) = self.tracer.group(slot) else {
            let value = self.slots.get(&slot).and_then(|values| values.get(column));
            return value.cloned().ok_or_else(|| "a window function".into());
        };
        let aggregate = &group.aggregates[column];
        let argument = &aggregate.arguments[0];
        let is_key =
            |key: &SqlExpr| conversion_in(self.query, key).is_some_and(|(_, own)| own == argument);
        match aggregate.kind {
            AggregateKind::Key(_) => self.value(argument),
            // The value of a key under its collation.
            AggregateKind::First if aggregate.filter.is_none() && group.keys.iter().any(is_key) => {
                self.value(argument)
            }
            AggregateKind::Only(_) => Err("a column that is not grouped".into()),
            _ => Err("an aggregate".into()),
        }
    }

    fn operand(&mut self, operand: &'a SqlExpr) -> Result<(Expr, Numbers), Inexact> {
        let value = self.value(operand)?;
        match self.exactness.numbers(&self.tracer.of_value(operand)) {
            Some(numbers) => Ok((value, numbers)),
            None => Err("arithmetic on other values than exact numbers".into()),
        }
    }

    fn arithmetic(
        &mut self,
        expression: &'a SqlExpr,
        operator: Operator,
        operands: &'a [SqlExpr],
    ) -> Result<Expr, Inexact> {
        let (left, of_left) = self.operand(&operands[0])?;
        let (right, of_right) = self.operand(&operands[1])?;
        let magnitude = match operator {
            Operator::Multiply => of_left.magnitude * of_right.magnitude,
            Operator::Add | Operator::Subtract => of_left.magnitude + of_right.magnitude,
        };
        if magnitude > (i64::MAX / 2) as f64 {
            return Err("arithmetic that may overflow into floats".into());
        }
        let numbers = Numbers {
            are_integers: of_left.are_integers && of_right.are_integers,
            magnitude,
        };
        self.exactness.computed.insert(expression, numbers);
        Ok(Expr::Binary(operator, Box::new(left), Box::new(right)))
    }

    fn division(
        &mut self,
        expression: &'a SqlExpr,
        function: Function,
        operands: &'a [SqlExpr],
    ) -> Result<Expr, Inexact> {
        let (left, of_left) = self.operand(&operands[0])?;
        let (right, of_right) = self.operand(&operands[1])?;
        let keeps_fraction = matches!(function, Function::Quotient { .. })
            && self.query.dialect.has(Feature::FractionalDivision);
        if keeps_fraction || !of_left.are_integers || !of_right.are_integers {
            return Err("a division that keeps its fraction".into());
        }
        self.exactness.computed.insert(expression, of_left);
        Ok(Expr::Call(function, vec![left, right]))
    }

    fn function(
        &mut self,
        expression: &'a SqlExpr,
        name: &str,
        arguments: &'a [SqlExpr],
    ) -> Result<Expr, Inexact> {
        let shown = name.trim_matches(['<', '>']).to_uppercase();
        let counts_characters = name != "length" || !self.query.dialect.has(Feature::ByteLengths);
        match (name, arguments) {
            ("%", [_, _]) => {
                let zero_gives_null = self.exactness.calculator.division_by_zero_is_null();
                self.division(
                    expression,
                    Function::Remainder { zero_gives_null },
                    arguments,
                )
            }
            ("abs", [number]) => {
                let (_, numbers) = self.operand(number)?;
                self.exactness.computed.insert(expression, numbers);
                self.call(Function::Abs, &shown, vec![number])
            }
            ("length" | "char_length" | "character_length", [text]) if counts_characters => {
                let numbers = Numbers {
                    are_integers: true,
                    magnitude: 0.0,
                };
                self.exactness.computed.insert(expression, numbers);
                self.call(Function::Length, &shown, vec![text])
            }
            _ => Err(format!("the function {shown}")),
        }
    }

    /// These few functions are common in a `CHECK`, whose judge vouches for them. No one does in a query.
    fn call(
        &mut self,
        function: Function,
        name: &str,
        arguments: Vec<&'a SqlExpr>,
    ) -> Result<Expr, Inexact> {
        let has_rows = self.exactness.rows.is_some();
        let is_unconverted = |argument: &&'a SqlExpr| {
            self.exactness
                .are_plain_texts(&self.tracer.of_value(argument))
        };
        if has_rows || !arguments.iter().all(is_unconverted) {
            return Err(format!("the function {name}"));
        }
        let values = arguments.into_iter().map(|argument| self.value(argument));
        Ok(Expr::Call(function, values.collect::<Result<_, _>>()?))
    }
}
