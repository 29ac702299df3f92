//! Values and conditions on the current rows.

use std::rc::Rc;

use smallvec::SmallVec;

use super::join_plan::{ResultRow, RowIndex};
use super::{CurrentRow, Evaluator};
use crate::base::{Result, break_if};
use crate::ir::{Comparison, PlanId, RowRef, Slot, SqlExpr, SqlFunction, SqlPlan};
use crate::sql::Scalar;
use crate::symbolic::formulas::Datum;
use crate::value::{Feature, TypeKind, Value};

impl<'a> Evaluator<'_, 'a> {
    #[inline]
    pub(super) fn column(&self, slot: Slot, column: usize) -> Datum<'a> {
        match &self.slots[slot] {
            CurrentRow::Nulls => Datum::NULL,
            CurrentRow::Stored(row) => Datum::Known(self.stored.value(*row, column)),
            CurrentRow::Computed(rows, row) => rows[*row as usize].values[column].clone(),
        }
    }

    pub(super) fn values(
        &mut self,
        expressions: impl IntoIterator<Item = &'a SqlExpr>,
    ) -> Result<Vec<Datum<'a>>> {
        let expressions = expressions.into_iter();
        let mut values = Vec::with_capacity(expressions.size_hint().0);
        for expression in expressions {
            values.push(self.value(expression)?);
        }
        Ok(values)
    }

    #[inline]
    pub(super) fn value(&mut self, expression: &'a SqlExpr) -> Result<Datum<'a>> {
        match expression {
            SqlExpr::Column(slot, column) => Ok(self.column(*slot, *column)),
            SqlExpr::Constant(number) if let Some(known) = &self.constants[*number] => {
                Ok(Datum::Known(known.clone()))
            }
            _ => self.computed(expression),
        }
    }

    /// Calls `visit` with each list of values that the keys may have, and the condition under which they have it.
    #[inline]
    pub(super) fn for_each_key(
        &mut self,
        keys: &'a [SqlExpr],
        condition: &Datum<'a>,
        mut visit: impl FnMut(&mut Self, &[Scalar<'a>], &Datum<'a>) -> Result<()>,
    ) -> Result<()> {
        let mut known = SmallVec::<[Scalar; 12]>::new();
        for (position, key) in keys.iter().enumerate() {
            let open = match self.value(key)? {
                Datum::Known(value) if !matches!(value, Scalar::Failure(_)) => {
                    known.push(value);
                    continue;
                }
                open => open,
            };
            let mut values = Vec::from_iter(known.into_iter().map(Datum::Known).chain([open]));
            values.extend(self.values(&keys[position + 1..])?);
            for (known, condition) in self.split(&values, condition)? {
                visit(self, &known, &condition)?;
            }
            return Ok(());
        }
        visit(self, &known, condition)
    }

    /// Makes these values the current row of a slot. The row before is reused, unless something still holds it.
    pub(super) fn put_values(&mut self, slot: Slot, values: &[Datum<'a>], sources: Vec<RowRef>) {
        if let CurrentRow::Computed(rows, 0) = &mut self.slots[slot]
            && let Some([only]) = Rc::get_mut(rows).map(Vec::as_mut_slice)
            && let Some(own) = Rc::get_mut(&mut only.values)
        {
            own.clone_from_slice(values);
            only.sources = sources;
            return;
        }
        let row = ResultRow {
            condition: Datum::TRUE,
            values: values.into(),
            sources,
        };
        self.slots[slot] = CurrentRow::Computed(Rc::new(vec![row]), 0);
    }

    /// None if it is no constant, or cannot be computed.
    pub(super) fn known_constant(&mut self, expression: &'a SqlExpr) -> Option<Scalar<'a>> {
        if !matches!(expression, SqlExpr::Constant(_)) {
            return None;
        }
        let value = self
            .attempt(|evaluator| evaluator.value(expression))
            .ok()??;
        value
            .known()
            .filter(|value| !matches!(value, Scalar::Failure(_)))
            .cloned()
    }

    fn computed(&mut self, expression: &'a SqlExpr) -> Result<Datum<'a>> {
        Ok(match expression {
            SqlExpr::Column(slot, column) => self.column(*slot, *column),
            SqlExpr::Literal(Value::Text(text), TypeKind::Text) => Datum::Known(Scalar::Text(text)),
            SqlExpr::Literal(value, kind) => Datum::Known(Scalar::of_value(value, *kind)),
            SqlExpr::Constant(number) => {
                let value = self.value(&self.query.constants[*number])?;
                self.constants[*number] = value.known().cloned();
                value
            }
            SqlExpr::Call(SqlFunction::IsNull, _) | SqlExpr::Exists(_) => {
                self.holds(expression, true)?
            }
            SqlExpr::Call(SqlFunction::Not | SqlFunction::Compare(_), _)
            | SqlExpr::And(_)
            | SqlExpr::Or(_)
            | SqlExpr::Any(..) => {
                let is_true = self.holds(expression, true)?;
                if is_true.is_true() {
                    return Ok(is_true);
                }
                self.formulas.case(
                    [
                        (is_true, Datum::TRUE),
                        (self.holds(expression, false)?, Datum::FALSE),
                    ],
                    Datum::NULL,
                )
            }
            SqlExpr::Call(function, arguments) => match &arguments[..] {
                [left, right] => match [self.value(left)?, self.value(right)?] {
                    [Datum::Known(left), Datum::Known(right)] => {
                        Datum::Known(self.formulas.calculator.apply(function, &[left, right]))
                    }
                    open => self.formulas.call(function, open.into()),
                },
                _ => self.formulas.call(function, self.values(arguments)?),
            },
            SqlExpr::Case(parts) => self.case(parts)?,
            SqlExpr::Local(position) => self.locals[*position].clone(),
            SqlExpr::With(parts) => {
                let (body, shared) = parts.split_last().expect("it has a body");
                let values = self.values(shared)?;
                let outer = std::mem::replace(&mut self.locals, values);
                let value = self.value(body);
                self.locals = outer;
                value?
            }
            SqlExpr::Subquery(plan) => self.scalar(*plan)?,
        })
    }

    fn case(&mut self, parts: &'a [SqlExpr]) -> Result<Datum<'a>> {
        let start = self.assumed.len();
        let mut branches = Vec::new();
        let mut last = &parts[parts.len() - 1];
        for pair in parts.chunks_exact(2) {
            let condition = self.holds(&pair[0], true)?;
            if condition.is_true() {
                last = &pair[1];
                break;
            } else if condition.is_false() {
                continue;
            }
            self.assumed.push(condition.clone());
            let value = self.value(&pair[1])?;
            self.assumed.pop();
            self.assumed.push(self.formulas.not(&condition));
            branches.push((condition, value));
        }
        let otherwise = self.value(last)?;
        self.assumed.truncate(start);
        Ok(if branches.is_empty() {
            otherwise
        } else {
            self.formulas.case(branches, otherwise)
        })
    }

    /// The value of a subquery's one row. Where it has several, SQLite takes the first and others fail.
    fn scalar(&mut self, plan: PlanId) -> Result<Datum<'a>> {
        if let Some(value) = self.scalars.get(&plan) {
            return Ok(value.clone());
        }
        let rows = self.rows(plan)?;
        let formulas = self.formulas;
        let mut value = formulas.case(
            rows.iter()
                .map(|row| (row.condition.clone(), row.values[0].clone())),
            Datum::NULL,
        );
        if rows.len() > 1 && !self.query.dialect.has(Feature::FirstOfSeveral) {
            let has_several = formulas.compare(
                &formulas.total(rows.iter().map(|row| row.condition.clone())),
                Comparison::Greater,
                &Datum::integer(1),
            );
            if formulas.can_hold(&has_several)? {
                value = formulas.either(
                    has_several,
                    Datum::Known(Scalar::failure(
                        "a subquery that stands for a value has more than one row",
                    )),
                    value,
                );
            }
        }
        if self.query.outer_columns[plan].is_empty() {
            value = formulas.tightened(value);
            self.scalars.insert(plan, value.clone());
        }
        Ok(value)
    }

    /// The condition under which the expression has this truth value, and is not null.
    pub(super) fn holds(&mut self, expression: &'a SqlExpr, truth: bool) -> Result<Datum<'a>> {
        let formulas = self.formulas;
        match expression {
            SqlExpr::Call(SqlFunction::Compare(comparison), sides) => {
                let [left, right] = [self.value(&sides[0])?, self.value(&sides[1])?];
                self.compare(
                    &left,
                    if truth {
                        *comparison
                    } else {
                        comparison.negated()
                    },
                    &right,
                )
            }
            SqlExpr::Call(SqlFunction::Not, parts) => self.holds(&parts[0], !truth),
            SqlExpr::Call(SqlFunction::IsNull, parts) => {
                let value = self.value(&parts[0])?;
                self.check(&value)?;
                Ok(formulas.is_null(&value, truth))
            }
            SqlExpr::Or(parts) if let Some(holds) = self.is_among_constants(parts)? => {
                Ok(Datum::truth(holds == truth))
            }
            SqlExpr::And(parts) | SqlExpr::Or(parts) => {
                let needs_all = matches!(expression, SqlExpr::And(_)) == truth;
                let start = self.assumed.len();
                let mut open = Vec::new();
                let mut decided = None;
                for part in parts {
                    let own = self.holds(part, truth)?;
                    if own.known().is_none() {
                        self.assumed.push(if needs_all {
                            own.clone()
                        } else {
                            formulas.not(&own)
                        });
                        open.push(own);
                    } else if own.is_true() != needs_all {
                        decided = Some(own);
                        break;
                    }
                }
                self.assumed.truncate(start);
                Ok(decided.unwrap_or_else(|| {
                    if open.is_empty() {
                        Datum::truth(needs_all)
                    } else if needs_all {
                        formulas.all(open)
                    } else {
                        formulas.any(open)
                    }
                }))
            }
            SqlExpr::Exists(plan) => self
                .exists(*plan)
                .map(|exists| if truth { exists } else { formulas.not(&exists) }),
            SqlExpr::Any(comparison, values, plan) => {
                let values = self.values(values)?;
                self.compare_with_any(&values, *comparison, *plan, truth)
            }
            _ => {
                let value = self.value(expression)?;
                if let Datum::Known(Scalar::Integer(integer)) = value {
                    return Ok(Datum::truth((integer != 0) == truth));
                }
                self.check(&value)?;
                if value.bounds().is_numeric {
                    return Ok(formulas.compare(
                        &value,
                        if truth {
                            Comparison::NotEqual
                        } else {
                            Comparison::Equal
                        },
                        &Datum::ZERO,
                    ));
                }
                let mut conditions = Vec::new();
                for (own, condition) in formulas
                    .outcomes(&value)?
                    .into_iter()
                    .filter(|(own, _)| !own.is_null())
                {
                    match formulas.calculator.is_true(&own) {
                        Ok(own_truth) => {
                            conditions.extend((own_truth == truth).then_some(condition))
                        }
                        Err(failure) => self.check(&formulas.either(
                            condition,
                            Datum::Known(failure),
                            Datum::NULL,
                        ))?,
                    }
                }
                Ok(formulas.any(conditions))
            }
        }
    }

    /// Whether a computed text equals one of a list of constant texts, for which it is computed once. None for any other disjunction.
    fn is_among_constants(&mut self, parts: &'a [SqlExpr]) -> Result<Option<bool>> {
        let sides = |part: &'a SqlExpr| match part {
            SqlExpr::Call(SqlFunction::Compare(Comparison::Equal), sides)
                if let [value @ SqlExpr::Call(..), constant @ SqlExpr::Constant(_)] =
                    &sides[..] =>
            {
                Some((value, constant))
            }
            _ => None,
        };
        let Some((value, _)) = parts.first().and_then(sides) else {
            return Ok(None);
        };
        let has_one_subject = self.are_lists.entry(parts.as_ptr()).or_insert_with(|| {
            parts[1..]
                .iter()
                .all(|part| sides(part).is_some_and(|(other, _)| other == value))
        });
        if !*has_one_subject {
            return Ok(None);
        }
        let value = self.value(value)?;
        let Some(text) = value.known().and_then(Scalar::as_text) else {
            return Ok(None);
        };
        for (_, constant) in parts.iter().filter_map(sides) {
            match self.value(constant)?.known().and_then(Scalar::as_text) {
                Some(other) if other == text => return Ok(Some(true)),
                Some(_) => {}
                None => return Ok(None),
            }
        }
        Ok(Some(false))
    }

    #[inline]
    fn compare(
        &self,
        left: &Datum<'a>,
        comparison: Comparison,
        right: &Datum<'a>,
    ) -> Result<Datum<'a>> {
        self.check(left)?;
        self.check(right)?;
        match (left, right) {
            (Datum::Known(Scalar::Null | Scalar::Failure(_)), _)
            | (_, Datum::Known(Scalar::Null | Scalar::Failure(_))) => Ok(Datum::FALSE),
            (Datum::Known(left), Datum::Known(right)) => {
                match self.formulas.calculator.compare(left, right) {
                    Ok(order) => Ok(Datum::truth(comparison.accepts(order))),
                    Err(failure) => self.check(&Datum::Known(failure)).map(|()| Datum::FALSE),
                }
            }
            _ => Ok(self.formulas.compare_in_row(left, comparison, right)),
        }
    }

    fn exists(&mut self, plan: PlanId) -> Result<Datum<'a>> {
        let mut conditions = Vec::new();
        match &self.query.plans[plan] {
            // One safe match is enough.
            SqlPlan::Select(block)
                if block.group.is_none()
                    && block.windows.is_none()
                    && !self.query.outer_columns[plan].is_empty() =>
            {
                self.join(&block.join, &mut |_, condition| {
                    conditions.push(condition.clone());
                    Ok(break_if(condition.is_true()))
                })?;
            }
            _ if let Some(exists) = self.scalars.get(&plan) => return Ok(exists.clone()),
            _ => conditions.extend(self.rows(plan)?.iter().map(|row| row.condition.clone())),
        }
        let exists = self.formulas.any(conditions);
        self.scalars.extend(
            self.query.outer_columns[plan]
                .is_empty()
                .then(|| (plan, exists.clone())),
        );
        Ok(exists)
    }

    /// It is true if some row compares so, and false if every row is known not to.
    fn compare_with_any(
        &mut self,
        values: &[Datum<'a>],
        comparison: Comparison,
        plan: PlanId,
        truth: bool,
    ) -> Result<Datum<'a>> {
        let formulas = self.formulas;
        let rows = self.rows(plan)?;
        let index = (comparison == Comparison::Equal && self.query.outer_columns[plan].is_empty())
            .then(|| {
                Rc::clone(self.indexes.entry(plan).or_insert_with(|| {
                    let mut index = RowIndex::default();
                    for row in rows.iter() {
                        index.add(&row.values[..values.len()], true);
                    }
                    Rc::new(index)
                }))
            });
        let mut conditions = Vec::new();
        for position in RowIndex::candidates(
            index.as_deref(),
            values,
            !truth,
            rows.len(),
            &formulas.calculator,
        ) {
            let row = &rows[position as usize];
            self.assumed.push(row.condition.clone());
            let mut condition = row.condition.clone();
            for (value, other) in values.iter().zip(row.values.iter()) {
                let passes = if truth {
                    self.compare(value, comparison, other)?
                } else {
                    formulas.not(&self.compare(value, comparison.negated(), other)?)
                };
                condition = formulas.and(&condition, &passes);
            }
            self.assumed.pop();
            if condition.is_true() {
                return Ok(Datum::truth(truth));
            }
            conditions.extend((!condition.is_false()).then_some(condition));
        }
        formulas.pay(conditions.len())?;
        let any = formulas.any(conditions);
        Ok(if truth { any } else { formulas.not(&any) })
    }
}
