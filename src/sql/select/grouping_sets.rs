//! `ROLLUP`, `CUBE` and `GROUPING SETS`.
//!
//! Each row is joined with a list of the sets. In a set that leaves a key out, that key is null.

use itertools::Itertools;
use sqlparser::ast;

use super::{Binder, BoundValue, position_in};
use crate::base::{Diagnostic, Place};
use crate::ir::{
    AggregateKind, GroupBy, Join, JoinSource, SqlAggregate, SqlExpr, SqlFunction, SqlPlan,
    same_name,
};
use crate::sql::parse::{function_name, plain_values, refusal, whole_number};
use crate::value::{Operator, TypeKind};

const MAX_SETS: usize = 4096;

type Sets<'q> = Vec<Vec<&'q ast::Expr>>;

pub(super) struct GroupingSets {
    pub keys: Vec<BoundValue>,
    /// For each key whether the set leaves it out, and then the set's number.
    pub columns: Vec<SqlExpr>,
    /// Their values in each set that has no key.
    totals: Vec<Vec<SqlExpr>>,
}

fn rolled_up<'q>(parts: &[Vec<&'q ast::Expr>]) -> Sets<'q> {
    (0..=parts.len())
        .rev()
        .map(|count| parts[..count].concat())
        .collect()
}

fn cubed<'q>(parts: &[Vec<&'q ast::Expr>]) -> Sets<'q> {
    parts
        .iter()
        .cloned()
        .powerset()
        .take(MAX_SETS + 1)
        .map(|subset| subset.concat())
        .collect()
}

/// Brackets around keys change nothing.
fn keys_in(item: &ast::Expr) -> Vec<&ast::Expr> {
    match item {
        ast::Expr::Tuple(keys) => keys.iter().flat_map(keys_in).collect(),
        key => vec![key],
    }
}

/// An item of `GROUPING SETS`. There sqlparser takes `ROLLUP` and `CUBE` for functions.
fn sets_in_list(item: &[ast::Expr]) -> Sets<'_> {
    if let [ast::Expr::Function(call)] = item
        && let Some(parts) = plain_values(call)
    {
        let parts = Vec::from_iter(parts.into_iter().map(keys_in));
        match function_name(call).as_str() {
            "rollup" => return rolled_up(&parts),
            "cube" => return cubed(&parts),
            _ => {}
        }
    }
    vec![item.iter().flat_map(keys_in).collect()]
}

/// The position of the selected value that a key names by its number or its alias.
fn selected_by(key: &ast::Expr, select: &ast::Select) -> Option<usize> {
    if let ast::Expr::Identifier(name) = key {
        return select.projection.iter().position(|item| {
            matches!(item, ast::SelectItem::ExprWithAlias { alias, .. } if same_name(&alias.value, &name.value))
        });
    }
    whole_number(key)?.checked_sub(1)
}

fn sets_of(item: &ast::Expr) -> Sets<'_> {
    fn listed(parts: &[Vec<ast::Expr>]) -> Sets<'_> {
        parts
            .iter()
            .map(|part| part.iter().flat_map(keys_in).collect())
            .collect()
    }
    match item {
        ast::Expr::Rollup(parts) => rolled_up(&listed(parts)),
        ast::Expr::Cube(parts) => cubed(&listed(parts)),
        ast::Expr::GroupingSets(sets) => sets
            .iter()
            .flat_map(|set| sets_in_list(set))
            .take(MAX_SETS + 1)
            .collect(),
        key => vec![keys_in(key)],
    }
}

impl Binder<'_> {
    /// None for a plain `GROUP BY`.
    pub(super) fn grouping_sets(
        &mut self,
        select: &ast::Select,
        join: &mut Join,
    ) -> Result<Option<GroupingSets>, Diagnostic> {
        use ast::Expr as E;
        let ast::GroupByExpr::Expressions(items, modifiers) = &select.group_by else {
            return Ok(None);
        };
        let singly = Vec::from_iter(items.iter().map(|item| vec![item]));
        let sets: Sets = match modifiers[..] {
            [] if !items.iter().any(|item| {
                matches!(
                    item,
                    E::Rollup(_) | E::Cube(_) | E::GroupingSets(_) | E::Tuple(_)
                )
            }) =>
            {
                return Ok(None);
            }
            [] => items
                .iter()
                .map(sets_of)
                .multi_cartesian_product()
                .take(MAX_SETS + 1)
                .map(|parts| parts.concat())
                .collect(),
            [ast::GroupByWithModifier::Rollup] => rolled_up(&singly),
            _ => return Err(self.refuse("this form of GROUP BY", select)),
        };
        if sets.len() > MAX_SETS {
            return Err(self.refuse(&format!("a GROUP BY of more than {MAX_SETS} sets"), select));
        }
        let mut keys: Vec<BoundValue> = Vec::new();
        let mut members = Vec::new();
        let mut selected: Vec<(SqlExpr, usize)> = Vec::new();
        for set in &sets {
            let mut own = Vec::new();
            for &key in set {
                let value = match whole_number(key)
                    .and_then(|position| select.projection.get(position.checked_sub(1)?))
                {
                    Some(
                        ast::SelectItem::UnnamedExpr(expr)
                        | ast::SelectItem::ExprWithAlias { expr, .. },
                    ) => self.value(expr)?,
                    _ => self.value(key)?,
                };
                if matches!(value.expr, SqlExpr::Constant(_)) {
                    return Err(self.refuse("a constant in a grouping set", key));
                }
                // PostgreSQL takes them for two keys, though they are one value.
                if let Some(position) = selected_by(key, select) {
                    if selected
                        .iter()
                        .any(|(known, at)| *known == value.expr && *at != position)
                    {
                        return Err(self.refuse("one value under two names in grouping sets", key));
                    }
                    position_in(&mut selected, &(value.expr.clone(), position));
                }
                own.push(value.expr.clone());
                if keys.iter().all(|known| known.expr != value.expr) {
                    keys.push(value);
                }
            }
            members.push(own);
        }
        let (mut rows, mut totals) = (Vec::new(), Vec::new());
        for (set, number) in members.iter().zip(0..) {
            let flags = keys.iter().map(|key| i64::from(!set.contains(&key.expr)));
            rows.push(Vec::from_iter(
                flags.chain([number]).map(|value| self.integer(value)),
            ));
            // MySQL has no total of no rows.
            totals.extend(
                rows.last()
                    .filter(|_| set.is_empty() && modifiers.is_empty())
                    .cloned(),
            );
        }
        let slot = self.new_slot();
        self.query
            .column_names
            .insert(slot, vec![String::new(); keys.len() + 1]);
        join.sources.push(JoinSource {
            slot,
            plan: self.query.add_plan(SqlPlan::Values(rows)),
            outer: None,
        });
        let columns = Vec::from_iter((0..=keys.len()).map(|column| SqlExpr::Column(slot, column)));
        self.scope().slots.push(slot);
        self.scope().grouping_flags = keys
            .iter()
            .map(|key| key.expr.clone())
            .zip(columns.iter().cloned())
            .collect();
        Ok(Some(GroupingSets {
            keys,
            columns,
            totals,
        }))
    }

    /// `GROUPING`: a bit for each of the keys that the current set leaves out.
    pub(super) fn grouping(
        &mut self,
        keys: &[BoundValue],
        place: &Place,
    ) -> Result<BoundValue, Diagnostic> {
        let mut bits = self.integer(0);
        for key in keys {
            let flag = self.grouping_flag(&key.expr, place)?;
            let two = self.integer(2);
            let shifted = self.call(SqlFunction::Arithmetic(Operator::Multiply), [bits, two]);
            bits = self.call(SqlFunction::Arithmetic(Operator::Add), [shifted, flag]);
        }
        Ok(BoundValue::computed(bits, TypeKind::Integer))
    }

    fn grouping_flag(&mut self, key: &SqlExpr, place: &Place) -> Result<SqlExpr, Diagnostic> {
        // In a subquery, the key of an outer query is a column of its groups.
        for scope in &mut self.scopes {
            if let (&SqlExpr::Column(read, column), Some((slot, list))) =
                (key, &mut scope.aggregates)
                && read == *slot
                && let AggregateKind::Key(position) = list[column].kind
                && let Some((_, flag)) = scope.grouping_flags.get(position)
            {
                let kind = AggregateKind::Key(scope.grouping_flags.len() + position);
                return Ok(SqlExpr::Column(
                    *slot,
                    position_in(list, &SqlAggregate::new(kind, flag.clone())),
                ));
            }
        }
        let read = self.query.slots_in(key);
        let depth = self.owner_of(&read);
        let scope = &self.scopes[depth];
        if !scope.has_group_by {
            return Err(refusal("GROUPING without GROUP BY", place));
        }
        match scope.grouping_flags.iter().find(|(own, _)| own == key) {
            Some((_, flag)) => Ok(flag.clone()),
            None if scope.grouping_flags.is_empty() => Ok(self.integer(0)),
            None => Err(refusal("GROUPING of a value that is no key", place)),
        }
    }

    /// The argument before `WITHIN GROUP` is read from each row, and so would not be null in a total.
    pub(super) fn refuse_key_of_sets(
        &mut self,
        argument: &BoundValue,
        place: &Place,
    ) -> Result<(), Diagnostic> {
        if self.scope().grouping_flags.is_empty() || self.query.slots_in(&argument.expr).is_empty()
        {
            return Ok(());
        }
        Err(refusal("a key of grouping sets before WITHIN GROUP", place))
    }

    /// A column of the scope at this depth. A subquery reads a key of grouping sets from the group,
    /// where it is null if the current set leaves it out.
    pub(super) fn as_seen_from_here(
        &mut self,
        depth: usize,
        column: BoundValue,
        place: &Place,
    ) -> Result<BoundValue, Diagnostic> {
        let is_in_subquery = self.scopes[depth + 1..].iter().any(|scope| scope.is_select);
        let scope = &self.scopes[depth];
        let position = scope
            .grouping_flags
            .iter()
            .position(|(key, _)| *key == column.expr);
        let (true, Some(position), Some(_)) = (is_in_subquery, position, &scope.aggregates) else {
            return Ok(column);
        };
        if self.key(&column, false, place)? != column.expr {
            return Err(refusal(
                "a subquery that reads a key of grouping sets under a collation",
                place,
            ));
        }
        let (slot, list) = self.scopes[depth]
            .aggregates
            .as_mut()
            .expect("it was seen above");
        let key = SqlAggregate::new(AggregateKind::Key(position), column.expr);
        Ok(BoundValue::typed(
            SqlExpr::Column(*slot, position_in(list, &key)),
            column.of,
        ))
    }

    /// The group's first keys are those of the sets. `shown` are the aggregates that give the value of one under its collation.
    pub(super) fn leave_keys_out(
        &mut self,
        sets: &GroupingSets,
        group: &mut GroupBy,
        shown: &[usize],
    ) {
        let null = self.null();
        for (position, (key, flag)) in sets.keys.iter().zip(&sets.columns).enumerate() {
            let mask = |value: &mut SqlExpr| {
                *value = SqlExpr::Case(vec![flag.clone(), null.clone(), value.clone()])
            };
            mask(&mut group.keys[position]);
            for (own, aggregate) in group.aggregates.iter_mut().enumerate() {
                if aggregate.kind == AggregateKind::Key(position)
                    || shown.contains(&own) && aggregate.arguments[0] == key.expr
                {
                    mask(&mut aggregate.arguments[0]);
                }
            }
        }
        group.empty_groups = sets
            .totals
            .iter()
            .map(|columns| [vec![null.clone(); sets.keys.len()], columns.clone()].concat())
            .collect();
    }
}
