//! What the users of each plan need of its rows, apart from their values.

use crate::ir::{SqlExpr, SqlPlan, SqlQuery};

#[derive(Clone, Copy, Default)]
pub(super) struct RowNeeds {
    /// Whether it matters how often a row is there.
    pub copies: bool,
    /// Whether it matters in which order the rows come.
    pub order: bool,
}

#[derive(Clone, Copy, Default)]
pub(super) struct PlanUse {
    pub users: usize,
    /// What its users need of its rows.
    needs: RowNeeds,
    /// What it needs in turn of its inputs, and of the matches of its join.
    pub of_inputs: RowNeeds,
}

impl PlanUse {
    fn add_user(&mut self, needs: RowNeeds) {
        self.users += 1;
        self.needs.copies |= needs.copies;
        self.needs.order |= needs.order;
    }
}

/// The use of each plan.
pub(super) fn plan_uses(query: &SqlQuery) -> Vec<PlanUse> {
    let mut uses = vec![PlanUse::default(); query.plans.len()];
    uses[query.result].add_user(RowNeeds {
        copies: true,
        order: false,
    });
    // A plan comes after those that it reads.
    for (id, plan) in query.plans.iter().enumerate().rev() {
        if uses[id].users == 0 {
            continue;
        }
        let of_inputs = needs_of_inputs(plan, uses[id].needs);
        uses[id].of_inputs = of_inputs;
        for input in plan.inputs() {
            uses[input].add_user(of_inputs);
        }
        for expression in plan.clone().expressions() {
            add_subqueries(expression, &mut uses);
        }
    }
    uses
}

fn add_subqueries(expression: &SqlExpr, uses: &mut [PlanUse]) {
    if let Some(plan) = expression.plan() {
        let is_value = matches!(expression, SqlExpr::Subquery(_));
        uses[plan].add_user(RowNeeds {
            copies: is_value,
            order: is_value,
        });
    }
    for part in expression.parts() {
        add_subqueries(part, uses);
    }
}

fn needs_of_inputs(plan: &SqlPlan, own: RowNeeds) -> RowNeeds {
    let copies = match plan {
        SqlPlan::Select(block) => match &block.group {
            Some(group) => {
                group.set_operation.is_none()
                    && group.aggregates.iter().any(|own| own.counts_copies())
            }
            None => own.copies || block.windows.is_some(),
        },
        SqlPlan::Concatenation(_) => own.copies,
        _ => true,
    };
    RowNeeds {
        copies,
        order: own.order || plan.follows_row_order(),
    }
}
