//! What a variable or an expression can hold, as far as it matters to a solver's built-ins.

use super::Dialect;
use super::values::Spelling;
use crate::engine::Workspace;
use crate::ir::{Body, Expr, Term};
use crate::table::Cell;
use crate::value::Operator;

/// Nulls are left out, since every built-in is guarded against them.
#[derive(Clone, Copy, Default)]
pub(super) struct ValueProfile {
    /// The least and the greatest integer.
    integers: Option<(i64, i64)>,
    has_constants: bool,
    has_strings: bool,
    has_wrapped: bool,
}

impl ValueProfile {
    const ANYTHING: Self = Self {
        integers: None,
        has_constants: true,
        has_strings: true,
        has_wrapped: true,
    };

    fn of_value(cell: Cell, workspace: &Workspace, dialect: Dialect) -> Self {
        let none = Self::default();
        match Spelling::of(cell, &workspace.dictionary, dialect) {
            Spelling::Null => none,
            Spelling::Integer(integer) => Self {
                integers: Some((integer, integer)),
                ..none
            },
            Spelling::Constant(_) => Self {
                has_constants: true,
                ..none
            },
            Spelling::String(_) => Self {
                has_strings: true,
                ..none
            },
            Spelling::WrappedNumber | Spelling::WrappedText(_) | Spelling::WrappedBlob(_) => Self {
                has_wrapped: true,
                ..none
            },
        }
    }

    /// The tables must hold every row that the body can match.
    pub fn of_variables(body: &Body, workspace: &Workspace, dialect: Dialect) -> Vec<Self> {
        let mut profiles = vec![Self::ANYTHING; body.names.len()];
        for var in body
            .conditions
            .iter()
            .flat_map(|condition| condition.vars())
            .collect::<hashbrown::HashSet<_>>()
        {
            let column_of = |terms: &[Term]| terms.iter().position(|&term| term == Term::Var(var));
            if let Some((table, column)) = body
                .atoms
                .iter()
                .find_map(|atom| Some((atom.table, column_of(&atom.terms)?)))
            {
                let values = workspace.tables[table]
                    .column(column)
                    .map(|cell| Self::of_value(cell, workspace, dialect));
                profiles[var] = values.fold(Self::default(), Self::union);
            }
        }
        let mut bound = body.matched();
        while let Some((var, value)) = body
            .conditions
            .iter()
            .find_map(|condition| condition.binding(&bound))
        {
            profiles[var] =
                Self::of_expression(value, &profiles, workspace, dialect).unwrap_or(Self::ANYTHING);
            bound[var] = true;
        }
        profiles
    }

    /// None where the solver's arithmetic could differ from ours.
    pub fn of_expression(
        expression: &Expr,
        variables: &[Self],
        workspace: &Workspace,
        dialect: Dialect,
    ) -> Option<Self> {
        let (operator, left, right): (&Operator, _, _) = match expression {
            Expr::Term(Term::Var(var)) => return Some(variables[*var]),
            Expr::Term(Term::Const(cell)) => {
                return Some(Self::of_value(*cell, workspace, dialect));
            }
            Expr::Binary(operator, left, right) => (operator, left, right),
            Expr::Call(..) => return None,
        };
        let operand = |side| {
            Self::of_expression(side, variables, workspace, dialect).filter(Self::is_numeric)
        };
        let (Some(left), Some(right)) = (operand(left)?.integers, operand(right)?.integers) else {
            return Some(Self::default());
        };
        let corners = [
            (left.0, right.0),
            (left.0, right.1),
            (left.1, right.0),
            (left.1, right.1),
        ];
        let corners = corners.map(|(left, right)| operator.apply(left, right));
        let fits = corners
            .iter()
            .all(|corner| dialect.integers().contains(corner));
        fits.then(|| Self {
            integers: corners.into_iter().min().zip(corners.into_iter().max()),
            ..Self::default()
        })
    }

    pub fn union(self, other: Self) -> Self {
        let spanning = self
            .integers
            .zip(other.integers)
            .map(|(a, b)| (a.0.min(b.0), a.1.max(b.1)));
        Self {
            integers: spanning.or(self.integers).or(other.integers),
            has_constants: self.has_constants || other.has_constants,
            has_strings: self.has_strings || other.has_strings,
            has_wrapped: self.has_wrapped || other.has_wrapped,
        }
    }

    pub fn magnitude(&self) -> u64 {
        self.integers.map_or(0, |(least, greatest)| {
            least.unsigned_abs().max(greatest.unsigned_abs())
        })
    }

    fn is_numeric(&self) -> bool {
        !self.has_constants && !self.has_strings && !self.has_wrapped
    }

    /// clingo puts every constant before every string; both DLVs misorder strings.
    pub fn is_ordered_rightly(&self, dialect: Dialect) -> bool {
        match dialect {
            Dialect::Clingo => !(self.has_wrapped || self.has_constants && self.has_strings),
            Dialect::Dlv | Dialect::Dlv2 => self.is_numeric(),
        }
    }
}
