//! Values that are computed from those of a match.

use super::{Term, Var};
use crate::table::{Cell, Dictionary};
use crate::value::{Operator, Value};

/// What SQL has beyond the operators of the `.ic` language.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Function {
    /// Of integers, towards zero. SQLite gives null for a division by zero; others fail.
    Quotient {
        zero_gives_null: bool,
    },
    Remainder {
        zero_gives_null: bool,
    },
    Length,
    Abs,
    Coalesce,
}

impl Function {
    pub fn name(self) -> &'static str {
        match self {
            Self::Quotient { .. } => "quotient",
            Self::Remainder { .. } => "remainder",
            Self::Length => "length",
            Self::Abs => "abs",
            Self::Coalesce => "coalesce",
        }
    }

    fn apply(self, arguments: &[Cell], dictionary: &Dictionary) -> Result<Cell, String> {
        let shown = |position: usize| dictionary.value(arguments[position]);
        match self {
            Self::Coalesce => Ok(arguments
                .iter()
                .copied()
                .find(|cell| !cell.is_null())
                .unwrap_or(Cell::NULL)),
            _ if arguments.contains(&Cell::NULL) => Ok(Cell::NULL),
            Self::Length => Ok(dictionary.integer(match shown(0) {
                Value::Blob(bytes) => bytes.len(),
                value => value.to_plain().chars().count(),
            } as i64)),
            Self::Abs => {
                let is_negative = dictionary.compare(arguments[0], Cell::ZERO).is_lt();
                dictionary.calculate(
                    if is_negative {
                        Operator::Subtract
                    } else {
                        Operator::Add
                    },
                    Cell::ZERO,
                    arguments[0],
                )
            }
            Self::Quotient {
                zero_gives_null: true,
            }
            | Self::Remainder {
                zero_gives_null: true,
            } if arguments[1] == Cell::ZERO => Ok(Cell::NULL),
            Self::Quotient { .. } | Self::Remainder { .. } => {
                let divide = if matches!(self, Self::Quotient { .. }) {
                    i64::checked_div
                } else {
                    i64::checked_rem
                };
                let integers = dictionary
                    .as_integer(arguments[0])
                    .zip(dictionary.as_integer(arguments[1]));
                let result = integers.and_then(|(left, right)| divide(left, right));
                result
                    .map(|result| dictionary.integer(result))
                    .ok_or_else(|| {
                        format!("{} cannot be divided by {} as integers", shown(0), shown(1))
                    })
            }
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Expr {
    Term(Term),
    Binary(Operator, Box<Expr>, Box<Expr>),
    Call(Function, Vec<Expr>),
}

impl Expr {
    pub const NULL: Self = Self::constant(Cell::NULL);

    pub fn var(var: Var) -> Self {
        Self::Term(Term::Var(var))
    }

    pub const fn constant(cell: Cell) -> Self {
        Self::Term(Term::Const(cell))
    }

    pub fn as_term(&self) -> Option<Term> {
        match self {
            Self::Term(term) => Some(*term),
            _ => None,
        }
    }

    pub fn as_var(&self) -> Option<Var> {
        self.as_term()?.as_var()
    }

    pub fn terms(&self) -> Vec<Term> {
        match self {
            Self::Term(term) => vec![*term],
            Self::Binary(_, left, right) => [left.terms(), right.terms()].concat(),
            Self::Call(_, arguments) => arguments.iter().flat_map(Self::terms).collect(),
        }
    }

    pub fn vars(&self) -> impl Iterator<Item = Var> + use<> {
        self.terms().into_iter().filter_map(Term::as_var)
    }

    pub fn rename(&mut self, new: &impl Fn(Var) -> Var) {
        match self {
            Self::Term(term) => term.rename(new),
            Self::Binary(_, left, right) => {
                for side in [left, right] {
                    side.rename(new);
                }
            }
            Self::Call(_, arguments) => {
                for argument in arguments.iter_mut() {
                    argument.rename(new);
                }
            }
        }
    }

    pub fn has_arithmetic(&self) -> bool {
        self.as_term().is_none()
    }

    /// Whether the value is null if and only if one of its terms is.
    pub fn is_strict(&self) -> bool {
        match self {
            Self::Term(_) => true,
            Self::Binary(_, left, right) => left.is_strict() && right.is_strict(),
            Self::Call(..) => false,
        }
    }

    #[inline]
    pub fn evaluate(&self, values: &[Cell], dictionary: &Dictionary) -> Result<Cell, String> {
        match self {
            Self::Term(term) => Ok(term.cell(values)),
            _ => self.compute(values, dictionary),
        }
    }

    fn compute(&self, values: &[Cell], dictionary: &Dictionary) -> Result<Cell, String> {
        let of = |expression: &Self| expression.compute(values, dictionary);
        match self {
            Self::Term(term) => Ok(term.cell(values)),
            Self::Binary(operator, left, right) => {
                dictionary.calculate(*operator, of(left)?, of(right)?)
            }
            Self::Call(function, arguments) => function.apply(
                &arguments.iter().map(of).collect::<Result<Vec<_>, _>>()?,
                dictionary,
            ),
        }
    }
}
