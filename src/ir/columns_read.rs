//! Which columns of the relations a SQL query reads.

use std::collections::{BTreeMap, BTreeSet};

use super::{PlanId, Slot, SqlExpr, SqlPlan, SqlQuery, TableId};

/// What is asked of a plan.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Demand {
    Rows,
    Column(usize),
    AllColumns,
}

impl SqlQuery {
    /// The sources that fill each slot.
    pub fn plans_by_slot(&self) -> BTreeMap<Slot, BTreeSet<PlanId>> {
        let mut plans = BTreeMap::<Slot, BTreeSet<PlanId>>::new();
        for plan in &self.plans {
            if let SqlPlan::Select(block) = plan {
                for source in &block.join.sources {
                    plans.entry(source.slot).or_default().insert(source.plan);
                }
            }
        }
        plans
    }

    /// Each relation whose rows are read, with its columns. One that a subquery only passes on, as
    /// in `exists (select * ...)`, counts only if something else asks for it.
    pub fn columns_read(&self) -> BTreeMap<TableId, BTreeSet<usize>> {
        let sources = self.plans_by_slot();
        let mut read = BTreeMap::<TableId, BTreeSet<usize>>::new();
        let mut seen = BTreeSet::new();
        let mut open = vec![(self.result, Demand::AllColumns)];
        while let Some((plan, demand)) = open.pop() {
            if !seen.insert((plan, demand)) {
                continue;
            }
            open.push((plan, Demand::Rows));
            let mut expressions: Vec<SqlExpr> = Vec::new();
            match (&self.plans[plan], demand) {
                (SqlPlan::Table(table), Demand::Column(column)) => {
                    read.entry(*table).or_default().extend([column])
                }
                (SqlPlan::Table(table), _) => {
                    read.entry(*table).or_default();
                }
                (SqlPlan::Select(block), Demand::Column(column)) => {
                    expressions.push(block.values[column].clone())
                }
                (SqlPlan::Select(block), Demand::AllColumns) => {
                    expressions.clone_from(&block.values)
                }
                (SqlPlan::Select(block), Demand::Rows) => {
                    for source in &block.join.sources {
                        open.push((source.plan, Demand::Rows));
                    }
                    let mut block = block.clone();
                    let is_computed = |value: &SqlExpr| !matches!(value, SqlExpr::Column(..));
                    block.values.retain(is_computed);
                    for expression in block.expressions() {
                        expressions.push(expression.clone());
                    }
                }
                (SqlPlan::Values(rows), _) => expressions = rows.concat(),
                (SqlPlan::Series { bounds, .. }, _) => expressions = bounds.to_vec(),
                (other, _) => open.extend(
                    other
                        .inputs()
                        .into_iter()
                        .map(|input| (input, Demand::AllColumns)),
                ),
            }
            while let Some(expression) = expressions.pop() {
                match expression {
                    SqlExpr::Column(slot, column) => {
                        for &source in sources.get(&slot).into_iter().flatten() {
                            open.push((source, Demand::Column(column)));
                        }
                    }
                    SqlExpr::Exists(plan) => open.push((plan, Demand::Rows)),
                    _ => open.extend(expression.plan().map(|plan| (plan, Demand::AllColumns))),
                }
                expressions.extend_from_slice(expression.parts());
            }
        }
        read
    }
}
