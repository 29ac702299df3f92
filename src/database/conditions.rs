//! The body of a rule as the sources and the conditions of a `SELECT`.

use super::operands::SqlOperand;
use super::statement::{StatementBuilder, all, any};
use crate::ir::{Atom, Body, Condition, Expr, Function, Term, Var};

/// The values of a rule's variables, as far as they are bound.
#[derive(Clone)]
pub(super) struct SqlBindings<'b> {
    body: &'b Body,
    values: Vec<Option<SqlOperand>>,
}

impl<'b> SqlBindings<'b> {
    pub fn new(body: &'b Body) -> Self {
        Self {
            body,
            values: vec![None; body.names.len()],
        }
    }

    /// Variable `i` has the value at position `i`.
    pub fn of_values(body: &'b Body, values: Vec<SqlOperand>) -> Self {
        Self {
            body,
            values: values.into_iter().map(Some).collect(),
        }
    }

    /// Whether no match has a null for the variable.
    pub fn is_never_null(&self, var: Var) -> bool {
        let is_var = |side: &Expr| side.as_var() == Some(var);
        let conditions = &self.body.conditions;
        conditions.iter().any(|condition| match condition {
            Condition::NotNull(own) => *own == var,
            Condition::Compare(_, left, right) => is_var(left) || is_var(right),
            _ => false,
        })
    }
}

impl StatementBuilder<'_> {
    /// Binds the atom's new variables to the columns of a row, and gives the conditions for its other terms.
    ///
    /// In a head, no variable that the body binds is null, and a repeated one may be.
    pub fn atom(
        &self,
        atom: &Atom,
        columns: Vec<SqlOperand>,
        is_head: bool,
        bindings: &mut SqlBindings,
    ) -> Option<Vec<String>> {
        let matched = bindings.body.matched();
        let mut conditions = Vec::new();
        for (&term, column) in atom.terms.iter().zip(columns) {
            let (other, counts_null) = match term {
                Term::Const(cell) if cell.is_null() => {
                    conditions.push(column.is_null(true));
                    continue;
                }
                Term::Const(cell) => (
                    SqlOperand::Constant(self.database.dictionary.value(cell)),
                    false,
                ),
                Term::Var(var) if let Some(known) = &bindings.values[var] => (
                    known.clone(),
                    !(is_head && matched[var] || bindings.is_never_null(var)),
                ),
                Term::Var(var) => {
                    bindings.values[var] = Some(column);
                    continue;
                }
            };
            conditions.push(self.equality([column, other], counts_null)?);
        }
        Some(conditions)
    }

    /// The conditions of the body, once its atoms are bound. An equation may bind a further variable.
    pub fn body_conditions(&self, bindings: &mut SqlBindings) -> Option<Vec<String>> {
        let mut open = Vec::from_iter(&bindings.body.conditions);
        let mut conditions = Vec::new();
        loop {
            let bound = Vec::from_iter(bindings.values.iter().map(Option::is_some));
            let Some((position, (var, value))) = open
                .iter()
                .enumerate()
                .find_map(|(position, own)| Some((position, own.binding(&bound)?)))
            else {
                break;
            };
            let value = self.operand(value, bindings)?;
            if let Condition::Compare(..) = open.remove(position) {
                conditions.push(value.is_null(false));
            }
            bindings.values[var] = Some(value);
        }
        conditions.extend(self.conditions(open, bindings)?);
        Some(conditions)
    }

    pub fn conditions<'c>(
        &self,
        conditions: impl IntoIterator<Item = &'c Condition>,
        bindings: &SqlBindings,
    ) -> Option<Vec<String>> {
        conditions
            .into_iter()
            .map(|condition| self.condition(condition, bindings))
            .collect()
    }

    fn condition(&self, condition: &Condition, bindings: &SqlBindings) -> Option<String> {
        let of = |value: &Expr| self.operand(value, bindings);
        let of_var = |var: Var| bindings.values[var].clone();
        match condition {
            Condition::Compare(comparison, left, right) => {
                self.comparison(*comparison, [of(left)?, of(right)?])
            }
            Condition::Same(left, right) => self.equality([of(left)?, of(right)?], true),
            &Condition::IsNull(var) => Some(of_var(var)?.is_null(true)),
            &Condition::NotNull(var) => Some(of_var(var)?.is_null(false)),
            Condition::Differ(pairs) => {
                let same = pairs
                    .iter()
                    .map(|&(left, right)| self.equality([of_var(left)?, of_var(right)?], true));
                Some(format!("not ({})", all(same.collect::<Option<_>>()?)))
            }
            Condition::Like(value, pattern, is_wanted) => {
                self.like(of(value)?, pattern, *is_wanted)
            }
            Condition::Any(alternatives) => Some(any(alternatives
                .iter()
                .map(|own| self.conditions(own, bindings).map(all))
                .collect::<Option<_>>()?)),
            Condition::Listed(..) | Condition::Unlisted(..) => None,
        }
    }

    pub fn operand(&self, value: &Expr, bindings: &SqlBindings) -> Option<SqlOperand> {
        let of = |value: &Expr| self.operand(value, bindings);
        match value {
            &Expr::Term(Term::Var(var)) => bindings.values[var].clone(),
            &Expr::Term(Term::Const(cell)) => {
                Some(SqlOperand::Constant(self.database.dictionary.value(cell)))
            }
            Expr::Binary(operator, left, right) => {
                self.arithmetic(*operator, [of(left)?, of(right)?])
            }
            Expr::Call(Function::Coalesce, arguments) => {
                let (arguments, class) =
                    self.unified(&arguments.iter().map(of).collect::<Option<Vec<_>>>()?)?;
                Some(SqlOperand::Typed(
                    format!("coalesce({})", arguments.join(", ")),
                    class,
                ))
            }
            Expr::Call(..) => None,
        }
    }
}
