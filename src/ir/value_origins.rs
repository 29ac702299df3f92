//! Where the values of a query's answers come from, which tells their types.

use super::{
    AggregateKind, Attribute, PlanId, SelectBlock, SqlExpr, SqlFunction, SqlPlan, SqlQuery,
};

#[derive(Clone, PartialEq)]
pub(crate) enum ValueOrigin {
    /// It is a value of this column, or null.
    Column(Attribute),
    Truth,
    /// It is calculated from these columns, and perhaps from others.
    Calculated(Vec<Attribute>),
}

impl ValueOrigin {
    pub const UNKNOWN: Self = Self::Calculated(Vec::new());

    fn calculated(parts: impl IntoIterator<Item = Self>) -> Self {
        let columns = |part| match part {
            Self::Column(column) => vec![column],
            Self::Truth => Vec::new(),
            Self::Calculated(columns) => columns,
        };
        Self::Calculated(parts.into_iter().flat_map(columns).collect())
    }

    /// For a value that is any one of these.
    fn of_any(choices: impl IntoIterator<Item = Self>) -> Self {
        let choices = Vec::from_iter(choices);
        match choices.split_first() {
            Some((first, others)) if others.iter().all(|other| other == first) => first.clone(),
            _ => Self::calculated(choices),
        }
    }
}

impl SqlQuery {
    /// For each column of the listing, in which a range has two.
    pub fn value_origins(&self) -> Vec<ValueOrigin> {
        let of_value = |(column, &is_range): (usize, &bool)| {
            vec![self.origin_in_plan(self.result, column); 1 + usize::from(is_range)]
        };
        self.is_range
            .iter()
            .enumerate()
            .flat_map(of_value)
            .collect()
    }

    fn origin_in_plan(&self, plan: PlanId, column: usize) -> ValueOrigin {
        match &self.plans[plan] {
            SqlPlan::Table(table) => ValueOrigin::Column((*table, column)),
            SqlPlan::Select(block) => block
                .values
                .get(column)
                .map_or(ValueOrigin::UNKNOWN, |value| {
                    self.origin_in_block(value, block)
                }),
            other => ValueOrigin::of_any(
                other
                    .inputs()
                    .into_iter()
                    .map(|input| self.origin_in_plan(input, column)),
            ),
        }
    }

    fn origin_in_block(&self, value: &SqlExpr, block: &SelectBlock) -> ValueOrigin {
        use SqlFunction::*;
        let of = |value: &SqlExpr| self.origin_in_block(value, block);
        match value {
            &SqlExpr::Column(slot, column) => {
                if let Some(source) = block.join.sources.iter().find(|source| source.slot == slot) {
                    return self.origin_in_plan(source.plan, column);
                }
                let group = block.group.as_ref();
                let of_group = group
                    .filter(|own| own.slot == slot)
                    .and_then(|own| own.aggregates.get(column));
                let of_window = block
                    .windows
                    .as_ref()
                    .filter(|own| own.slot == slot)
                    .and_then(|own| own.calls.get(column));
                let Some(aggregate) = of_group.or(of_window.map(|call| &call.aggregate)) else {
                    return ValueOrigin::UNKNOWN;
                };
                match (&aggregate.kind, group) {
                    (&AggregateKind::Key(key), Some(group)) => of(&group.keys[key]),
                    (
                        AggregateKind::Extreme(_) | AggregateKind::First | AggregateKind::Only(_),
                        _,
                    ) => of(&aggregate.arguments[0]),
                    (AggregateKind::Count, _) => ValueOrigin::UNKNOWN,
                    _ => ValueOrigin::calculated(aggregate.arguments.iter().map(of)),
                }
            }
            &SqlExpr::Constant(number) => of(&self.constants[number]),
            SqlExpr::With(_) | SqlExpr::Local(_) => ValueOrigin::UNKNOWN,
            SqlExpr::Literal(_, crate::value::TypeKind::Boolean)
            | SqlExpr::Call(Not | IsNull | Compare(_) | Like(_), _)
            | SqlExpr::And(_)
            | SqlExpr::Or(_)
            | SqlExpr::Exists(_)
            | SqlExpr::Any(..) => ValueOrigin::Truth,
            SqlExpr::Call(Arithmetic(_) | Divide | Average | ToExact | Extreme(_), parts) => {
                ValueOrigin::calculated(parts.iter().map(of))
            }
            SqlExpr::Case(parts) => {
                ValueOrigin::of_any(parts.iter().skip(1).step_by(2).chain(parts.last()).map(of))
            }
            &SqlExpr::Subquery(plan) => self.origin_in_plan(plan, 0),
            SqlExpr::Literal(..) | SqlExpr::Call(..) => ValueOrigin::UNKNOWN,
        }
    }
}
