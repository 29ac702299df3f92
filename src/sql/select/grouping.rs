//! Rewrites the expressions of a `SELECT` with groups so that they read its keys and aggregates.

use std::collections::BTreeSet;

use super::{Binder, NamedColumn, position_in};
use crate::base::Diagnostic;
use crate::ir::{AggregateKind, Direction, GroupBy, Slot, SqlAggregate, SqlExpr};
use crate::sql::parse::refusal;

pub(super) struct Grouper {
    pub group: GroupBy,
    /// The values that are grouped under a collation. A group shows that of its first row.
    pub collated: Vec<SqlExpr>,
    /// The aggregates that show them.
    pub shown: Vec<usize>,
    pub has_sets: bool,
    /// The slots of the rows that are grouped.
    pub inputs: Vec<Slot>,
    /// The order in which SQLite picks the row for bare columns, after a lone `min` or `max`.
    pub bare_order: Option<(SqlExpr, Direction)>,
}

impl Grouper {
    fn column_for(&mut self, aggregate: SqlAggregate) -> SqlExpr {
        SqlExpr::Column(
            self.group.slot,
            position_in(&mut self.group.aggregates, &aggregate),
        )
    }
}

impl Binder<'_> {
    /// Whether the expression reads the grouped rows only through the keys.
    fn follows_from_keys(&self, expression: &SqlExpr, grouper: &Grouper) -> bool {
        let reads_rows =
            |slots: BTreeSet<Slot>| grouper.inputs.iter().any(|slot| slots.contains(slot));
        let follows = |part| self.follows_from_keys(part, grouper);
        grouper.group.keys.contains(expression)
            || grouper.collated.contains(expression)
            || !reads_rows(self.query.slots_in(expression))
            || !matches!(expression, SqlExpr::Column(..))
                && expression.plan().is_none()
                && expression.parts().iter().all(follows)
    }

    /// `later` are the slots that are filled only once the rows are grouped.
    pub(super) fn regroup(
        &self,
        expression: &mut SqlExpr,
        grouper: &mut Grouper,
        later: &[Slot],
    ) -> Result<(), Diagnostic> {
        let columns = self.query.columns_in(expression);
        let mut of_rows = columns
            .iter()
            .filter(|(slot, _)| grouper.inputs.contains(slot))
            .peekable();
        if of_rows.peek().is_none() {
            return Ok(());
        }
        if let Some(key) = grouper.group.keys.iter().position(|key| key == expression) {
            *expression = grouper.column_for(SqlAggregate::new(
                AggregateKind::Key(key),
                expression.clone(),
            ));
        } else if grouper.collated.contains(expression) {
            // The filter keeps it apart from a `first` that the query asks for.
            let first = SqlAggregate {
                filter: Some(SqlExpr::And(Vec::new())).filter(|_| grouper.has_sets),
                ..SqlAggregate::new(AggregateKind::First, expression.clone())
            };
            grouper
                .shown
                .push(position_in(&mut grouper.group.aggregates, &first));
            *expression = grouper.column_for(first);
        } else if self.follows_from_keys(expression, grouper)
            || expression.has_local()
            || columns.iter().any(|(slot, _)| later.contains(slot))
        {
            if expression.plan().is_some_and(|plan| {
                self.query.outer_columns[plan]
                    .iter()
                    .any(|(slot, _)| grouper.inputs.contains(slot))
            }) {
                return Err(refusal(
                    "a correlated subquery that also reads an outer aggregate, or is compared with one,",
                    &self.text,
                ));
            }
            for part in expression.parts_mut() {
                self.regroup(part, grouper, later)?;
            }
        } else {
            let bare = of_rows.find(|&&(slot, column)| {
                !grouper.group.keys.contains(&SqlExpr::Column(slot, column))
            });
            let name = bare
                .and_then(|(slot, column)| self.query.column_names.get(slot)?.get(*column))
                .cloned()
                .unwrap_or_default();
            let order = Vec::from_iter(grouper.bare_order.clone().filter(|_| bare.is_some()));
            let kind = if order.is_empty() {
                AggregateKind::Only(name)
            } else {
                AggregateKind::First
            };
            *expression = grouper.column_for(SqlAggregate {
                order,
                ..SqlAggregate::new(kind, expression.clone())
            });
        }
        Ok(())
    }

    /// A group for each different row of the columns. `aggregates` come first in its slot.
    pub(super) fn group_alike(
        &mut self,
        columns: &[NamedColumn],
        aggregates: Vec<SqlAggregate>,
    ) -> Result<(GroupBy, Vec<SqlExpr>), Diagnostic> {
        let mut group = GroupBy {
            slot: self.new_slot(),
            keys: Vec::new(),
            aggregates,
            having: None,
            empty_groups: Vec::new(),
            set_operation: None,
        };
        let mut values = Vec::new();
        for (position, column) in columns.iter().enumerate() {
            let key = self.key(&column.value, false, &self.text.clone())?;
            values.push(SqlExpr::Column(group.slot, group.aggregates.len()));
            group.aggregates.push(SqlAggregate::new(
                if key == column.value.expr {
                    AggregateKind::Key(position)
                } else {
                    AggregateKind::First
                },
                column.value.expr.clone(),
            ));
            group.keys.push(key);
        }
        Ok((group, values))
    }
}
