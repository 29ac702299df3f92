//! Conditions in three-valued logic: each is lowered to when it has some of the truth values.

use indexmap::IndexMap;

use super::datalog::Branch;
use super::exactness::{Inexact, Meeting, Ranks};
use super::formula::Formula;
use super::lowering::Lowering;
use super::sources::Source;
use crate::ir::{Atom, Comparison, Condition, Expr, PlanId, SqlExpr, SqlFunction, SqlPlan, Term};
use crate::sql::Scalar;
use crate::table::Cell;
use crate::value::{ColumnType, Feature, Like, LikeCase, TypeKind};

/// `NOT IN` reads its subquery three times, so nesting it multiplies the rules.
const MAX_RULES: usize = 2000;
const MAX_STEPS: usize = 100_000;

/// The truth values that a condition is asked to have.
#[derive(Clone, Copy)]
pub struct Wanted {
    truth: bool,
    or_null: bool,
}

impl Wanted {
    pub fn exactly(truth: bool) -> Self {
        Self {
            truth,
            or_null: false,
        }
    }

    /// What the operand of `NOT` must then have.
    fn negated(self) -> Self {
        Self {
            truth: !self.truth,
            ..self
        }
    }

    /// All the other truth values.
    fn complement(self) -> Self {
        Self {
            truth: !self.truth,
            or_null: !self.or_null,
        }
    }

    /// From the formula for the truth value, of a condition that is null where an operand is.
    fn strictly(self, formula: Formula, operands: &[Expr]) -> Formula {
        if !self.or_null {
            return formula;
        }
        let mut cases: Vec<Formula> = operands
            .iter()
            .map(|operand| Formula::null(operand, true))
            .collect();
        cases.push(formula);
        Formula::joining(false, cases)
    }

    fn comparison(self, comparison: Comparison, sides: [Expr; 2]) -> Formula {
        let comparison = if self.truth {
            comparison
        } else {
            comparison.negated()
        };
        self.strictly(Formula::compare(comparison, sides.clone()), &sides)
    }
}

/// Whether plain rules would seldom agree with the database. In MySQL, where every text has a loose
/// collation, they often do, and the judge keeps them only then.
fn has_own_comparison(own: &ColumnType, comparison: Comparison) -> bool {
    let is_loose = own.loose_collation().is_some() && !own.dialect.has(Feature::CollatedTexts);
    is_loose || comparison.is_order() && own.kind == TypeKind::Opaque
}

impl<'a> Lowering<'a> {
    /// `outer` is the conjunction so far, which a subquery may need to bind its variables.
    pub fn condition(
        &mut self,
        condition: &'a SqlExpr,
        wanted: Wanted,
        outer: &Branch,
    ) -> Result<Formula, Inexact> {
        self.steps += 1;
        if self.steps > MAX_STEPS || self.datalog.rules.len() > MAX_RULES {
            return Err("a query of so many parts".into());
        }
        match condition {
            SqlExpr::And(parts) | SqlExpr::Or(parts) => {
                let parts = parts.iter().map(|part| self.condition(part, wanted, outer));
                let is_all = matches!(condition, SqlExpr::And(_)) == wanted.truth;
                Ok(Formula::joining(is_all, parts.collect::<Result<_, _>>()?))
            }
            SqlExpr::Call(SqlFunction::Not, parts) => {
                self.condition(&parts[0], wanted.negated(), outer)
            }
            SqlExpr::Call(SqlFunction::IsNull, parts) => {
                let value = self.value(&parts[0])?;
                self.exactness
                    .require_unconverted(&self.tracer.of_value(&parts[0]))?;
                Ok(Formula::null(&value, wanted.truth))
            }
            SqlExpr::Call(SqlFunction::CompareAs(comparison, own), _)
                if has_own_comparison(&self.query.types[*own], *comparison) =>
            {
                Err("a comparison by the type's own rules".into())
            }
            SqlExpr::Call(
                SqlFunction::Compare(comparison) | SqlFunction::CompareAs(comparison, _),
                sides,
            ) => self.compare(sides, comparison.is_order(), |sides| {
                wanted.comparison(*comparison, sides)
            }),
            SqlExpr::Call(SqlFunction::Like(case), arguments) => {
                self.like(arguments, *case, wanted)
            }
            SqlExpr::Case(parts) if parts.len() == 3 => self.choice(parts, wanted, outer),
            &SqlExpr::Exists(plan) => {
                let some = self.some_row(plan, 0, outer, |_, _| Formula::constant(true))?;
                Ok(Formula::of_atom(some, wanted.truth))
            }
            SqlExpr::Any(comparison, values, plan) => {
                self.any(*comparison, values, *plan, wanted, outer)
            }
            _ => self.truth_value(condition, wanted),
        }
    }

    fn truth_value(&mut self, condition: &'a SqlExpr, wanted: Wanted) -> Result<Formula, Inexact> {
        let value = self.value(condition)?;
        if !self.exactness.are_numbers(&self.tracer.of_value(condition)) {
            return Err("a condition that is neither a comparison nor a boolean".into());
        }
        Ok(match value.as_term() {
            Some(Term::Const(Cell::NULL)) => Formula::constant(wanted.or_null),
            Some(Term::Const(cell)) => Formula::constant((cell != Cell::ZERO) == wanted.truth),
            _ => wanted.comparison(Comparison::NotEqual, [value, Expr::constant(Cell::ZERO)]),
        })
    }

    /// The binder writes `IS TRUE` and `IS NOT DISTINCT FROM` as a `CASE`.
    fn choice(
        &mut self,
        parts: &'a [SqlExpr],
        wanted: Wanted,
        outer: &Branch,
    ) -> Result<Formula, Inexact> {
        if let Some(sides) = self.query.as_sameness(parts) {
            // It is lowered only to find what stands in its way.
            if let SqlExpr::Call(SqlFunction::CompareAs(..), _) = parts[0] {
                self.condition(&parts[0], wanted, outer)?;
            }
            return self.compare(sides, false, |sides| Formula::same(sides, wanted.truth));
        }
        let holds = Wanted::exactly(true);
        let mut cases = Vec::new();
        for (test, result) in [(holds, &parts[1]), (holds.complement(), &parts[2])] {
            let both = vec![
                self.condition(&parts[0], test, outer)?,
                self.condition(result, wanted, outer)?,
            ];
            cases.push(Formula::joining(true, both));
        }
        Ok(Formula::joining(false, cases))
    }

    fn compare(
        &mut self,
        sides: &'a [SqlExpr],
        is_order: bool,
        test: impl FnOnce([Expr; 2]) -> Formula,
    ) -> Result<Formula, Inexact> {
        let values = [self.value(&sides[0])?, self.value(&sides[1])?];
        let sources = [0, 1].map(|side| self.tracer.of_value(&sides[side]));
        let ranks = self.ranks(&sources, is_order)?;
        Ok(self.on_ranks(values, ranks.as_ref(), test))
    }

    fn ranks(
        &mut self,
        [left, right]: &[Vec<Source<'a>>; 2],
        is_order: bool,
    ) -> Result<Option<Ranks>, Inexact> {
        self.exactness
            .ranks([left, right], Meeting::Compared { is_order })
    }

    /// The test of two values or, if they have ranks, of those.
    fn on_ranks(
        &mut self,
        [left, right]: [Expr; 2],
        ranks: Option<&Ranks>,
        test: impl FnOnce([Expr; 2]) -> Formula,
    ) -> Formula {
        let Some(ranks) = ranks else {
            return test([left, right]);
        };
        let mut parts = Vec::new();
        let sides = [(left, &ranks[0]), (right, &ranks[1])]
            .map(|(value, ranks)| self.rank(value, ranks, &mut parts));
        parts.push(test(sides));
        Formula::joining(true, parts)
    }

    /// Adds the lookup that a variable's rank takes.
    fn rank(
        &mut self,
        value: Expr,
        ranks: &IndexMap<Cell, Cell>,
        lookups: &mut Vec<Formula>,
    ) -> Expr {
        let Some(var) = value.as_var() else {
            let Some(Term::Const(cell)) = value.as_term() else {
                unreachable!("a computed value has no ranks");
            };
            return Expr::constant(ranks.get(&cell).copied().unwrap_or(Cell::NULL));
        };
        let pairs = ranks.iter().map(|(&cell, &rank)| [cell, rank]);
        let rank = self.datalog.local("rank");
        let listing = pairs.chain([[Cell::NULL; 2]]).collect();
        lookups.push(Formula::Condition(Condition::Listed(
            listing,
            vec![var, rank],
        )));
        Expr::var(rank)
    }

    fn like(
        &mut self,
        arguments: &'a [SqlExpr],
        case: LikeCase,
        wanted: Wanted,
    ) -> Result<Formula, Inexact> {
        let subject = self.value(&arguments[0])?;
        if !self
            .exactness
            .are_plain_texts(&self.tracer.of_value(&arguments[0]))
        {
            return Err("LIKE on a value that is no text".into());
        }
        // A locale or a collation decides on the case of other letters.
        let is_local = self.query.dialect.has(Feature::OwnRules)
            && matches!(case, LikeCase::Ignored | LikeCase::IgnoredWithAccents);
        if is_local
            && !arguments
                .iter()
                .all(|argument| self.exactness.are_ascii(&self.tracer.of_value(argument)))
        {
            return Err("LIKE without regard to the case of letters beyond ASCII".into());
        }
        let mut constants = Vec::new();
        for argument in &arguments[1..] {
            match argument {
                &SqlExpr::Constant(number) => constants.push(&self.exactness.constants[number].1),
                _ => return Err("a LIKE pattern that is not a literal text".into()),
            }
        }
        if constants.iter().any(|constant| constant.is_null()) {
            return Ok(Formula::constant(wanted.or_null));
        }
        let escape = self
            .exactness
            .calculator
            .like_escape(constants.get(1).copied());
        let pattern = Scalar::as_text(constants[0]).and_then(|text| Like::new(text, escape, case));
        let pattern = pattern.ok_or("this LIKE pattern")?;
        let test = Formula::Condition(Condition::Like(subject.clone(), pattern, wanted.truth));
        Ok(wanted.strictly(test, &[subject]))
    }

    /// An atom that holds where the plan has a row whose first values pass the test.
    fn some_row(
        &mut self,
        plan: PlanId,
        width: usize,
        outer: &Branch,
        mut test: impl FnMut(&mut Self, Vec<Expr>) -> Formula,
    ) -> Result<Atom, Inexact> {
        let mark = self.datalog.mark();
        let mut arms = self.arms(plan, width, outer)?;
        for (branch, values) in &mut arms {
            let formula = test(self, std::mem::take(values));
            self.datalog.attach(formula, branch);
        }
        Ok(self.datalog.define("some", arms, mark, outer).atom([]))
    }

    /// `IN` is false only where every row of the plan is known to differ.
    fn any(
        &mut self,
        comparison: Comparison,
        own: &'a [SqlExpr],
        plan: PlanId,
        wanted: Wanted,
        outer: &Branch,
    ) -> Result<Formula, Inexact> {
        let mut values = Vec::new();
        let mut ranks = Vec::new();
        for (column, value) in own.iter().enumerate() {
            values.push(self.value(value)?);
            let sources = [
                self.tracer.of_value(value),
                self.tracer.of_column(plan, column),
            ];
            ranks.push(self.ranks(&sources, comparison.is_order())?);
        }
        if let (SqlPlan::Values(rows), [value]) = (&self.query.plans[plan], &values[..]) {
            return self.any_of_list(comparison, value.clone(), rows, ranks[0].as_ref(), wanted);
        }
        // The plan answers these from the least and the greatest row, and rules would try every pair.
        if comparison != Comparison::Equal {
            return Err("ANY or ALL over a subquery".into());
        }
        let mut some_row = |test: &dyn Fn([Expr; 2]) -> Formula| {
            self.some_row(plan, values.len(), outer, |lowering, others| {
                let pairs = values.iter().cloned().zip(others).zip(&ranks);
                let tests = pairs
                    .map(|(sides, ranks)| lowering.on_ranks(sides.into(), ranks.as_ref(), test));
                Formula::joining(true, tests.collect())
            })
        };
        let equal = |sides| Formula::compare(Comparison::Equal, sides);
        let atoms = if wanted.truth != wanted.or_null {
            vec![some_row(&equal)?]
        } else if own.len() == 1 {
            // A row may be equal if it is, or if either side is null. An index can answer each case.
            vec![
                some_row(&equal)?,
                some_row(&|sides| Formula::null(&sides[0], true))?,
                some_row(&|sides| Formula::null(&sides[1], true))?,
            ]
        } else {
            let not_false = Wanted::exactly(false).complement();
            vec![some_row(&|sides| {
                not_false.comparison(Comparison::Equal, sides)
            })?]
        };
        let parts = atoms
            .into_iter()
            .map(|atom| Formula::of_atom(atom, wanted.truth));
        Ok(Formula::joining(!wanted.truth, parts.collect()))
    }

    fn any_of_list(
        &mut self,
        comparison: Comparison,
        mut value: Expr,
        rows: &'a [Vec<SqlExpr>],
        ranks: Option<&Ranks>,
        wanted: Wanted,
    ) -> Result<Formula, Inexact> {
        let mut parts = Vec::new();
        if let Some(ranks) = ranks {
            value = self.rank(value, &ranks[0], &mut parts);
        }
        let mut tests = Vec::new();
        for row in rows {
            let mut item = self.value(&row[0])?;
            if let Some(ranks) = ranks {
                item = self.rank(item, &ranks[1], &mut parts);
            }
            tests.push(wanted.comparison(comparison, [value.clone(), item]));
        }
        parts.push(Formula::joining(!wanted.truth, tests));
        Ok(Formula::joining(true, parts))
    }
}
