//! `EXISTS` and `IN` over a subquery.

use super::SelectLowering;
use super::condition::{Formula, row_items};
use super::datalog::Branch;
use super::value::TypedExpr;
use crate::ir::{Atom, Comparison, Condition, Diagnostic, Expr};
use sqlparser::ast::{self, Spanned};

const MAX_RULES: usize = 2000;

impl SelectLowering<'_> {
    /// An atom that holds where the subquery has a row that `narrow` lets through.
    pub(super) fn exists(
        &mut self,
        query: &ast::Query,
        outer: &Branch,
        narrow: impl Fn(&mut Self, Vec<TypedExpr>, &mut Branch) -> Result<(), Diagnostic>,
    ) -> Result<Atom, Diagnostic> {
        if self.is_constraint {
            return Err(self.refuse("a subquery in a constraint", query.span()));
        }
        // `NOT IN` reads its subquery three times, so nesting it multiplies the rules.
        if self.datalog.rules.len() > MAX_RULES {
            return Err(self.refuse(
                &format!("a query of more than {MAX_RULES} rules"),
                query.span(),
            ));
        }
        let mark = self.datalog.mark();
        let mut arms = Vec::new();

        for mut selection in self.subquery(query, outer)? {
            narrow(
                self,
                selection
                    .columns
                    .into_iter()
                    .map(|column| column.value)
                    .collect(),
                &mut selection.branch,
            )?;
            arms.push((selection.branch, Vec::new()));
        }

        Ok(self.datalog.define("some", arms, mark, outer).atom([]))
    }

    /// `IN` is false only where every row of the subquery is known to differ.
    pub(super) fn membership(
        &mut self,
        row: &ast::Expr,
        query: &ast::Query,
        truth: bool,
        outer: &Branch,
    ) -> Result<Formula, Diagnostic> {
        let place = self.place(row);
        let values: Vec<TypedExpr> = row_items(row)
            .iter()
            .map(|item| self.value(item))
            .collect::<Result<_, Diagnostic>>()?;
        let mut some_row = |condition: &dyn Fn([Expr; 2]) -> Formula| {
            self.exists(query, outer, |this, columns, branch| {
                if columns.len() != values.len() {
                    return Err(this.refuse(
                        "IN with a subquery of another number of columns",
                        query.span(),
                    ));
                }
                for sides in values.iter().cloned().zip(columns) {
                    let sides = this.operands(sides.into(), false, &place)?;
                    this.attach(condition(sides), branch);
                }
                Ok(())
            })
        };
        let equal = |[left, right]: [Expr; 2]| {
            Formula::Condition(Condition::Compare(Comparison::Equal, left, right))
        };
        if truth {
            return Ok(Formula::Holds(some_row(&equal)?));
        }
        let unknown =
            |side: usize| move |sides: [Expr; 2]| Formula::null(sides[side].clone(), true);
        let may_equal = |sides: [Expr; 2]| {
            Formula::Any(vec![
                unknown(0)(sides.clone()),
                unknown(1)(sides.clone()),
                equal(sides),
            ])
        };
        // A row may be equal if it is, or if either side is null. With one column these are three
        // separate subqueries, since an index can then answer each.
        let doubts = if values.len() == 1 {
            vec![
                some_row(&equal)?,
                some_row(&unknown(0))?,
                some_row(&unknown(1))?,
            ]
        } else {
            vec![some_row(&may_equal)?]
        };
        Ok(Formula::All(
            doubts.into_iter().map(Formula::Lacks).collect(),
        ))
    }
}
