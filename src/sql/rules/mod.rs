//! Derives Datalog rules from a plan, with its three-valued logic spelled out.
//!
//! That is possible where the answers are a set of matches. Rules are what `compile` and shares need,
//! and the fastest way to the answers. They are given only where they have just the plan's answers.

mod conditions;
mod datalog;
mod exactness;
mod formula;
mod lowering;
mod operators;
mod sources;
#[cfg(test)]
mod tests;
mod unused;

use std::collections::BTreeSet;

use self::conditions::Wanted;
use self::datalog::{Branch, Datalog, Defined};
use self::exactness::{Exactness, Inexact};
use self::lowering::Lowering;
use self::sources::conversion_in;
use super::{Calculator, RowExpression, Scalar};
use crate::base::{Diagnostic, Place};
use crate::ir::{
    Condition, Database, Obstacle, OrderAndLimit, Query, SortKey, SqlExpr, SqlFunction, SqlPlan,
    SqlQuery, TableId,
};
use crate::table::{Cell, Table};

pub(crate) struct DerivedRules {
    pub rules: Query,
    /// The rules are exact only as long as these relations have no values but those that were seen.
    pub scanned: BTreeSet<TableId>,
}

/// `rows` are all that a repair may have. Without them, the rules only show which columns would be read.
pub(crate) fn derive_rules(
    plan: &SqlQuery,
    place: &Place,
    database: &mut Database,
    rows: Option<&[Table]>,
) -> Result<DerivedRules, Obstacle> {
    // The rules are the same in all locales if the cells are in order in each.
    let has_local_zone = database.has_local_zone();
    let mut derived = plan
        .in_each_locale()
        .map(|plan| with_lowering(&plan, place, (database, has_local_zone), rows, query_rules));
    let first = derived.next().expect("there is always one");
    derived
        .fold(first, |first, other| other.and(first))
        .map_err(|what| {
            Obstacle(Diagnostic::error(format!("{what} cannot be made into rules")).at(place))
        })
}

/// Conditions that are true where a condition on a row of the table has this truth value, if there
/// are such. Variable `i` is column `i`.
pub(crate) fn row_conditions(
    condition: RowExpression,
    truth: bool,
    table: TableId,
    place: &Place,
    (database, has_local_zone): (&mut Database, bool),
) -> Option<Vec<Condition>> {
    let names = database.relations[table].column_names();
    let plan = condition.on_table(table);
    let conditions = with_lowering(
        &plan,
        place,
        (database, has_local_zone),
        None,
        |mut lowering| {
            let SqlPlan::Select(block) = &lowering.query.plans[lowering.query.result] else {
                unreachable!("the condition is the one value of a block");
            };
            let mut row = Branch::default();
            let relation = Defined {
                table,
                parameters: Vec::new(),
            };
            let values = lowering.datalog.join(&relation, &names, &mut row);
            lowering.slots.insert(block.join.sources[0].slot, values);
            let formula = lowering.condition(&block.values[0], Wanted::exactly(truth), &row)?;
            lowering.datalog.attach(formula, &mut row);
            Ok(row.conditions)
        },
    );
    conditions.ok()
}

fn with_lowering<T>(
    plan: &SqlQuery,
    place: &Place,
    (database, has_local_zone): (&mut Database, bool),
    rows: Option<&[Table]>,
    lower: impl FnOnce(Lowering) -> Result<T, Inexact>,
) -> Result<T, Inexact> {
    let calculator = Calculator::new(plan, has_local_zone).without_server();
    let mut constants: Vec<(Cell, Scalar)> = Vec::new();
    for constant in calculator.constants() {
        let value = constant.to_value(plan.dialect);
        constants.push((
            value.map_or(Cell::NULL, |value| database.dictionary.intern(&value)),
            constant,
        ));
    }
    let exactness = Exactness {
        query: plan,
        database,
        rows,
        calculator,
        constants,
        computed: Default::default(),
        scanned: BTreeSet::new(),
        has_reordered: false,
    };
    lower(Lowering::new(
        exactness,
        Datalog::new(database.relations.len(), place),
    ))
}

fn query_rules(mut lowering: Lowering) -> Result<DerivedRules, Inexact> {
    let plan = lowering.query;
    let width = plan.is_range.len();
    let arms = lowering.arms(plan.result, width, &Branch::default())?;
    for column in 0..width {
        let sources = lowering.tracer.of_column(plan.result, column);
        lowering.exactness.require_unconverted(&sources)?;
        lowering.require_plain_cells(&sources, false)?;
    }
    for &column in &plan.identity {
        selected_column(plan, column).ok_or("GROUP BY other values than the selected ones")?;
    }
    let mut order = Vec::new();
    for &(column, direction) in &plan.order {
        order.push(SortKey {
            column: selected_column(plan, column)
                .ok_or("ORDER BY something that is not selected")?,
            is_descending: direction.is_descending,
            has_nulls_first: direction.has_nulls_first,
        });
        lowering.require_plain_cells(&lowering.tracer.of_column(plan.result, column), true)?;
    }

    let Lowering {
        mut datalog,
        exactness,
        ..
    } = lowering;
    if exactness.has_reordered && plan.locale_count > 1 {
        return Err("an order of texts that hangs on the locale".into());
    }
    let relations = exactness.database.relations.len();
    let answer = datalog.define("ans", arms, 0, &Branch::default()).table;
    datalog.drop_unused_columns(relations, answer);
    let strata = Query::stratify(relations, &datalog.predicates, datalog.rules, answer)
        .map_err(|_| "a recursion through a negation")?;
    let rules = Query {
        predicates: datalog.predicates,
        strata,
        answer,
        columns: plan.columns.clone(),
        listing: OrderAndLimit {
            order,
            ..plan.listing.clone()
        },
        text: plan.text.clone(),
    };
    Ok(DerivedRules {
        rules,
        scanned: exactness.scanned,
    })
}

/// The selected column that a column of the result is, or is the collation key of.
fn selected_column(plan: &SqlQuery, column: usize) -> Option<usize> {
    let width = plan.is_range.len();
    if column < width {
        return Some(column);
    }
    let SqlPlan::Select(block) = &plan.plans[plan.result] else {
        return None;
    };
    let underlying = |column: usize| {
        let mut value = &block.values[column];
        if let (&SqlExpr::Column(slot, column), Some(group)) = (value, &block.group)
            && slot == group.slot
        {
            value = &group.aggregates[column].arguments[0];
        }
        match conversion_in(plan, value) {
            Some((SqlFunction::Key(_), operand)) => operand,
            _ => value,
        }
    };
    (0..width).find(|&selected| underlying(selected) == underlying(column))
}
