//! The rows of a query on the data as it is, with no repair in view.

use super::lines::sql_answers;
use super::{Evaluator, ResultUse, split_by_values};
use crate::base::{Diagnostic, Result};
use crate::engine::Workspace;
use crate::ir::{Certainty, SqlQuery};
use crate::repair::Conflicts;
use crate::sql::Scalar;
use crate::symbolic::formulas::Formulas;

/// Visits each row of the result as often as it has it.
pub(crate) fn each_row(
    query: &SqlQuery,
    workspace: Workspace,
    visit: &mut dyn FnMut(&[Scalar]) -> Result<(), Diagnostic>,
) -> Result<()> {
    let conflicts = Conflicts::none(&workspace);
    // It fails if the rows hang on the locale.
    if query.locale_count > 1 {
        sql_answers(query, Certainty::Possible, &conflicts, &[], &workspace)?;
    }
    let formulas = Formulas::new(query, &conflicts, &workspace);
    let (rows, _) = Evaluator::result(query, &formulas, (&[], &workspace), ResultUse::Values)?;
    for row in rows.iter() {
        for (values, _) in split_by_values(&formulas, &row.values, &row.condition, &[])?
            .iter()
            .filter(|(_, condition)| condition.is_true())
        {
            visit(values)?;
        }
    }
    Ok(())
}
