//! Conditions on the values of a match.
//!
//! A condition is either true or not true. Front ends push SQL's `NOT` down to the comparisons, so
//! that "unknown" never has to be told from "false".

use std::cmp::Ordering;
use std::fmt;

use smallvec::SmallVec;

use super::{Expr, Var};
use crate::table::{Cell, Dictionary, Listing};
use crate::value::Like;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Comparison {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Comparison {
    /// The opposite, between values that are not null.
    pub fn negated(self) -> Self {
        match self {
            Self::Equal => Self::NotEqual,
            Self::NotEqual => Self::Equal,
            Self::Less => Self::GreaterOrEqual,
            Self::LessOrEqual => Self::Greater,
            Self::Greater => Self::LessOrEqual,
            Self::GreaterOrEqual => Self::Less,
        }
    }

    /// The same comparison with its sides swapped.
    pub fn mirrored(self) -> Self {
        match self {
            Self::Less => Self::Greater,
            Self::LessOrEqual => Self::GreaterOrEqual,
            Self::Greater => Self::Less,
            Self::GreaterOrEqual => Self::LessOrEqual,
            same => same,
        }
    }

    pub fn is_order(self) -> bool {
        !matches!(self, Self::Equal | Self::NotEqual)
    }

    pub fn accepts(self, ordering: Ordering) -> bool {
        match self {
            Self::Equal => ordering.is_eq(),
            Self::NotEqual => ordering.is_ne(),
            Self::Less => ordering.is_lt(),
            Self::LessOrEqual => ordering.is_le(),
            Self::Greater => ordering.is_gt(),
            Self::GreaterOrEqual => ordering.is_ge(),
        }
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Equal => "=",
            Self::NotEqual => "!=",
            Self::Less => "<",
            Self::LessOrEqual => "<=",
            Self::Greater => ">",
            Self::GreaterOrEqual => ">=",
        })
    }
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Condition {
    /// Not true where a side is null.
    Compare(Comparison, Expr, Expr),
    /// Equal, or both null.
    Same(Expr, Expr),
    IsNull(Var),
    NotNull(Var),
    /// Some pair differs, null being a value like any other: two rows are not the same row.
    Differ(Vec<(Var, Var)>),
    /// The value is not null, and whether it matches is as given.
    Like(Expr, Like, bool),
    /// All the conditions of some list are true.
    Any(Vec<Vec<Condition>>),
    /// The values are a tuple of the listing. As an atom does, it binds those that are still open.
    Listed(Listing, Vec<Var>),
    /// The values are no tuple of the listing.
    Unlisted(Listing, Vec<Var>),
}

impl Condition {
    pub fn vars(&self) -> Vec<Var> {
        match self {
            Self::Compare(_, left, right) | Self::Same(left, right) => {
                left.vars().chain(right.vars()).collect()
            }
            Self::IsNull(var) | Self::NotNull(var) => vec![*var],
            Self::Differ(pairs) => pairs
                .iter()
                .flat_map(|&(left, right)| [left, right])
                .collect(),
            Self::Like(value, ..) => value.vars().collect(),
            Self::Listed(_, vars) | Self::Unlisted(_, vars) => vars.clone(),
            Self::Any(alternatives) => alternatives.iter().flatten().flat_map(Self::vars).collect(),
        }
    }

    pub fn rename(&mut self, new: &impl Fn(Var) -> Var) {
        match self {
            Self::Compare(_, left, right) | Self::Same(left, right) => {
                for side in [left, right] {
                    side.rename(new);
                }
            }
            Self::IsNull(var) | Self::NotNull(var) => *var = new(*var),
            Self::Differ(pairs) => {
                for pair in pairs.iter_mut() {
                    *pair = (new(pair.0), new(pair.1));
                }
            }
            Self::Like(value, ..) => value.rename(new),
            Self::Listed(_, vars) | Self::Unlisted(_, vars) => {
                for var in vars {
                    *var = new(*var);
                }
            }
            Self::Any(alternatives) => {
                for condition in alternatives.iter_mut().flatten() {
                    condition.rename(new);
                }
            }
        }
    }

    pub fn is_about_null(&self) -> bool {
        matches!(self, Self::IsNull(_) | Self::NotNull(_) | Self::Differ(_))
    }

    /// The variables whose null can make this true where a value in its place would not.
    pub fn null_sensitive_vars(&self) -> Vec<Var> {
        match self {
            Self::Compare(_, left, right) if left.is_strict() && right.is_strict() => Vec::new(),
            Self::Like(value, ..) if value.is_strict() => Vec::new(),
            Self::NotNull(_) => Vec::new(),
            Self::Any(alternatives) => alternatives
                .iter()
                .flatten()
                .flat_map(Self::null_sensitive_vars)
                .collect(),
            _ => self.vars(),
        }
    }

    pub fn has_arithmetic(&self) -> bool {
        match self {
            Self::Compare(_, left, right) | Self::Same(left, right) => {
                left.has_arithmetic() || right.has_arithmetic()
            }
            Self::IsNull(_) | Self::NotNull(_) | Self::Differ(_) => false,
            Self::Listed(..) | Self::Unlisted(..) => false,
            Self::Like(value, ..) => value.has_arithmetic(),
            Self::Any(alternatives) => alternatives.iter().flatten().any(Self::has_arithmetic),
        }
    }

    /// The variable that this equation gives a value, and that value, when `bound` are known.
    pub fn binding(&self, bound: &[bool]) -> Option<(Var, &Expr)> {
        let (Self::Compare(Comparison::Equal, left, right) | Self::Same(left, right)) = self else {
            return None;
        };
        [(left, right), (right, left)]
            .into_iter()
            .find_map(|(target, value)| {
                let var = target.as_var().filter(|&var| !bound[var])?;
                value.vars().all(|var| bound[var]).then_some((var, value))
            })
    }

    #[inline]
    pub fn holds(&self, values: &[Cell], dictionary: &Dictionary) -> Result<bool, String> {
        Ok(match self {
            Self::Compare(comparison, left, right) => {
                let left = left.evaluate(values, dictionary)?;
                let right = right.evaluate(values, dictionary)?;
                !left.is_null()
                    && !right.is_null()
                    && match comparison {
                        Comparison::Equal => left == right,
                        Comparison::NotEqual => left != right,
                        _ => comparison.accepts(dictionary.compare(left, right)),
                    }
            }
            Self::Same(left, right) => {
                left.evaluate(values, dictionary)? == right.evaluate(values, dictionary)?
            }
            Self::IsNull(var) => values[*var].is_null(),
            Self::NotNull(var) => !values[*var].is_null(),
            Self::Differ(pairs) => pairs
                .iter()
                .any(|&(left, right)| values[left] != values[right]),
            Self::Like(value, pattern, wanted) => {
                let cell = value.evaluate(values, dictionary)?;
                let as_number = || pattern.matches(&dictionary.value(cell).to_plain());
                !cell.is_null()
                    && dictionary
                        .text(cell)
                        .map_or_else(as_number, |text| pattern.matches(text))
                        == *wanted
            }
            Self::Any(alternatives) => return Self::any_holds(alternatives, values, dictionary),
            Self::Listed(listing, vars) | Self::Unlisted(listing, vars) => {
                let tuple: SmallVec<[Cell; 16]> = vars.iter().map(|&var| values[var]).collect();
                listing.contains(&tuple) == matches!(self, Self::Listed(..))
            }
        })
    }

    fn any_holds(
        alternatives: &[Vec<Self>],
        values: &[Cell],
        dictionary: &Dictionary,
    ) -> Result<bool, String> {
        'alternatives: for conditions in alternatives {
            for condition in conditions {
                if !condition.holds(values, dictionary)? {
                    continue 'alternatives;
                }
            }
            return Ok(true);
        }
        Ok(false)
    }
}
