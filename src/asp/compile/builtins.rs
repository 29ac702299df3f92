//! Comparisons and arithmetic: the solver's own where they mean the same as ours on the values
//! that can occur, and otherwise a table of the results.

use indexmap::IndexSet;

use super::names::Variables;
use super::profile::ValueProfile;
use super::translation::Translation;
use super::tree::{AspLiteral, AspTerm};
use super::{AspPredicate, Dialect, overflow};
use crate::base::Result;
use crate::ir::{Atom, Body, Comparison, Condition, Expr, Term, Var};
use crate::table::{Cell, Listing};
use crate::value::Operator;

/// Conjunctions of which one must hold.
pub(super) type Alternatives = Vec<Vec<AspLiteral>>;

/// Each way to extend one of `left` by one of `right`.
pub(super) fn both(left: &Alternatives, right: &Alternatives) -> Alternatives {
    left.iter()
        .flat_map(|left| right.iter().map(move |right| [&left[..], right].concat()))
        .collect()
}

pub(super) fn differ(left: Vec<AspTerm>, right: Vec<AspTerm>, dialect: Dialect) -> Alternatives {
    if dialect == Dialect::Clingo && left.len() > 1 {
        return vec![vec![AspLiteral::Differ(left, right)]];
    }
    left.into_iter()
        .zip(right)
        .map(|(left, right)| vec![AspLiteral::Compare(Comparison::NotEqual, left, right)])
        .collect()
}

/// Whether the condition means the same on any values.
fn is_plain(condition: &Condition) -> bool {
    match condition {
        Condition::Compare(comparison, ..) if comparison.is_order() => false,
        Condition::Like(..) => false,
        Condition::Any(alternatives) => alternatives.iter().flatten().all(is_plain),
        _ => !condition.has_arithmetic(),
    }
}

/// An `OR` becomes a rule for each alternative. Past this many, it is tabulated.
const MAX_ALTERNATIVES: usize = 64;

impl Translation<'_> {
    /// The conditions of a body, as literals.
    pub fn conditions(&mut self, body: &Body, variables: &Variables) -> Result<Alternatives> {
        let profiles = if body.conditions.iter().all(is_plain) {
            Vec::new()
        } else {
            self.profiles(body)?
        };
        let mut alternatives = vec![Vec::new()];
        let mut tabulated = IndexSet::new();
        let matched = body.matched();
        let mut needs_table = false;
        let may_overflow =
            self.options.dialect == Dialect::Clingo && !overflow::bounds_fit(&body.conditions);
        for condition in &body.conditions {
            if let Condition::Listed(listing, vars) | Condition::Unlisted(listing, vars) = condition
            {
                let terms: Vec<AspTerm> = vars.iter().map(|&var| variables.get(var)).collect();
                let atom = self.listing(listing, body)?.of(&terms);
                let literal = match condition {
                    Condition::Listed(..) => AspLiteral::Holds(atom),
                    _ => AspLiteral::Not(atom),
                };
                alternatives = both(&alternatives, &vec![vec![literal]]);
                continue;
            }
            let is_few = |native: &Alternatives| {
                matches!(condition, Condition::Differ(_))
                    || native.len() * alternatives.len() <= MAX_ALTERNATIVES
            };
            let is_safe = !(may_overflow && overflow::has_integer(condition));
            let native = is_safe
                .then(|| self.native(condition, &matched, &profiles, variables))
                .flatten();
            match native.filter(|native| native.len() <= 1 || is_few(native)) {
                Some(native) => alternatives = both(&alternatives, &native),
                None => {
                    needs_table = true;
                    tabulated.extend(condition.vars());
                }
            }
        }
        if needs_table {
            let lookup = self.tabulate(body, &Vec::from_iter(tabulated), variables)?;
            alternatives = both(&vec![vec![lookup]], &alternatives);
        }
        Ok(alternatives)
    }

    /// The predicate of a listing, whose facts are written where it is first used.
    fn listing(&mut self, listing: &Listing, body: &Body) -> Result<AspPredicate> {
        if let Some(&(_, predicate)) = self.listings.iter().find(|(known, _)| known == listing) {
            return Ok(predicate);
        }
        self.require_data(
            "the database's own rules decide this constraint",
            &body.place,
        )?;
        let predicate = self.names.helper("judged");
        self.remark(format!(
            "Ground, since the database's own rules decide: {} lists what they give.",
            self.names.of(predicate)
        ));
        for tuple in listing.tuples() {
            self.instance([predicate.of(&AspTerm::values(tuple))], []);
        }
        self.listings.push((listing.clone(), predicate));
        Ok(predicate)
    }

    fn load_rows_for(&mut self, body: &Body) -> Result<()> {
        let is_derived = |atom: &Atom| atom.table >= self.workspace.relations.len();
        if body.atoms.iter().any(is_derived) {
            self.load_tuples()
        } else {
            self.load_candidates()
        }
    }

    fn profiles(&mut self, body: &Body) -> Result<Vec<ValueProfile>> {
        self.load_rows_for(body)?;
        Ok(ValueProfile::of_variables(
            body,
            self.workspace,
            self.options.dialect,
        ))
    }

    fn native(
        &mut self,
        condition: &Condition,
        matched: &[bool],
        profiles: &[ValueProfile],
        variables: &Variables,
    ) -> Option<Alternatives> {
        let dialect = self.options.dialect;
        let (comparison, left, right) = match condition {
            Condition::IsNull(var) => {
                return Some(vec![vec![AspLiteral::Compare(
                    Comparison::Equal,
                    variables.get(*var),
                    AspTerm::NULL,
                )]]);
            }
            Condition::NotNull(var) => {
                return Some(vec![vec![AspLiteral::not_null(&variables.get(*var))]]);
            }
            Condition::Differ(pairs) => {
                let (left, right) = pairs
                    .iter()
                    .map(|&(left, right)| (variables.get(left), variables.get(right)))
                    .unzip();
                return Some(differ(left, right, dialect));
            }
            Condition::Same(left, right) => {
                let same = AspLiteral::Compare(
                    Comparison::Equal,
                    variables.term(left.as_term()?),
                    variables.term(right.as_term()?),
                );
                return Some(vec![vec![same]]);
            }
            Condition::Any(alternatives) => {
                let mut all_of = |conditions: &Vec<Condition>| {
                    let mut all = vec![Vec::new()];
                    for condition in conditions {
                        all = both(&all, &self.native(condition, matched, profiles, variables)?);
                        if all.len() > MAX_ALTERNATIVES {
                            return None;
                        }
                    }
                    Some(all)
                };
                let all: Option<Vec<_>> = alternatives.iter().map(&mut all_of).collect();
                return Some(all?.concat());
            }
            Condition::Compare(comparison, left, right)
                if left.is_strict() && right.is_strict() =>
            {
                (*comparison, left, right)
            }
            Condition::Compare(..)
            | Condition::Like(..)
            | Condition::Listed(..)
            | Condition::Unlisted(..) => return None,
        };
        if [left, right]
            .iter()
            .any(|side| side.terms().contains(&Term::Const(Cell::NULL)))
        {
            return Some(Vec::new());
        }
        let may_bind = [left, right]
            .iter()
            .any(|side| side.as_var().is_some_and(|var| !matched[var]));
        let (left, right) = if dialect == Dialect::Dlv
            && !is_plain(condition)
            && !(may_bind && comparison == Comparison::Equal)
        {
            without_subtraction(left, right)
        } else {
            (left.clone(), right.clone())
        };
        if !is_plain(condition) {
            let profile =
                |side: &Expr| ValueProfile::of_expression(side, profiles, self.workspace, dialect);
            let sides = profile(&left)?.union(profile(&right)?);
            let is_solved = dialect == Dialect::Clingo && comparison == Comparison::Equal;
            if !sides.is_ordered_rightly(dialect)
                || is_solved && !overflow::is_solvable(&left, &right, &sides)
            {
                return None;
            }
            self.trusts_builtins = true;
        }
        let guards = condition
            .vars()
            .into_iter()
            .map(|var| AspLiteral::not_null(&variables.get(var)));
        let compare = AspLiteral::Compare(
            comparison,
            term(&left, variables)?,
            term(&right, variables)?,
        );
        Some(vec![guards.chain([compare]).collect()])
    }

    /// Writes the values that `vars` have in the matches of the body, and gives the atom that asks for them.
    fn tabulate(&mut self, body: &Body, vars: &[Var], variables: &Variables) -> Result<AspLiteral> {
        let solver = self.options.dialect.solver();
        self.require_data(
            &format!("{solver} cannot compare or compute with these values itself"),
            &body.place,
        )?;
        self.load_rows_for(body)?;
        let tuples = self
            .workspace
            .engine()
            .distinct_values(body, vars, self.workspace)?;

        let table = self.names.helper("computed");
        self.remark(format!(
            "Ground, since {solver} cannot compare or compute with these values: {} lists those that pass.",
            self.names.of(table)
        ));
        for tuple in &tuples {
            self.instance([table.of(&AspTerm::values(tuple))], []);
        }
        let terms = Vec::from_iter(vars.iter().map(|&var| variables.get(var)));
        Ok(AspLiteral::Holds(table.of(&terms)))
    }
}

fn term(expression: &Expr, variables: &Variables) -> Option<AspTerm> {
    match expression {
        Expr::Term(term) => Some(variables.term(*term)),
        Expr::Binary(operator, left, right) => Some(AspTerm::Binary(
            *operator,
            Box::new(term(left, variables)?),
            Box::new(term(right, variables)?),
        )),
        Expr::Call(..) => None,
    }
}

/// Moves what is subtracted to the other side, since DLV drops an instance with a negative result.
fn without_subtraction(left: &Expr, right: &Expr) -> (Expr, Expr) {
    fn spread(expression: &Expr, side: usize, sides: &mut [Vec<Expr>; 2]) {
        match expression {
            Expr::Binary(operator @ (Operator::Add | Operator::Subtract), first, second) => {
                spread(first, side, sides);
                spread(
                    second,
                    if *operator == Operator::Add {
                        side
                    } else {
                        1 - side
                    },
                    sides,
                );
            }
            Expr::Term(Term::Const(cell)) if let Some(negative @ ..0) = cell.small_integer() => {
                sides[1 - side].push(Expr::constant(
                    Cell::small(-negative, 0).unwrap_or(Cell::NULL),
                ));
            }
            _ => sides[side].push(expression.clone()),
        }
    }
    let mut sides = [Vec::new(), Vec::new()];
    spread(left, 0, &mut sides);
    spread(right, 1, &mut sides);
    let add = |left, right| Expr::Binary(Operator::Add, Box::new(left), Box::new(right));
    let sum = |summands: Vec<Expr>| summands.into_iter().reduce(add);
    sides
        .map(|summands| sum(summands).unwrap_or(Expr::constant(Cell::ZERO)))
        .into()
}
