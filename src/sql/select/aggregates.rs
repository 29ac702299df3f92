//! Calls of aggregate functions.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use sqlparser::ast;

use super::{Binder, BoundValue, ValueType, position_in};
use crate::base::{Diagnostic, Place};
use crate::ir::{AggregateKind, Direction, Slot, SqlAggregate, SqlExpr, SqlFunction};
use crate::sql::parse::{function_name, refusal};
use crate::value::{BaseType, ColumnType, Feature, TypeKind};

const AGGREGATES: &str = "count sum total avg min max bool_and every bool_or count_if group_concat string_agg listagg variance var_samp var_pop stddev stddev_samp stddev_pop median";

/// An aggregate, and what is still to be done with its result.
pub(super) struct AggregateCall {
    pub aggregate: SqlAggregate,
    name: String,
    of: ValueType,
}

impl Binder<'_> {
    pub(super) fn direction(&self, options: &ast::OrderByOptions) -> Direction {
        let is_descending = options.sort == Some(ast::OrderBySort::Desc);
        let usual = is_descending == self.has(Feature::NullsSortHigh);
        Direction {
            is_descending,
            has_nulls_first: options.nulls_first.unwrap_or(usual),
        }
    }

    pub(super) fn sort_keys(
        &mut self,
        keys: &[ast::OrderByExpr],
    ) -> Result<Vec<(SqlExpr, Direction)>, Diagnostic> {
        let mut order = Vec::new();
        for key in keys {
            let value = self.value(&key.expr)?;
            order.push((
                self.key(&value, true, &self.place(key))?,
                self.direction(&key.options),
            ));
        }
        Ok(order)
    }

    /// None if the function is no aggregate.
    pub(super) fn aggregate(
        &mut self,
        call: &ast::Function,
    ) -> Result<Option<BoundValue>, Diagnostic> {
        if !is_aggregate(call) {
            return Ok(None);
        }
        // No aggregate and no window may stand within one.
        let Some((slot, mut list)) = self.scope().aggregates.take() else {
            return Err(Diagnostic::error("an aggregate cannot stand here")
                .at(&self.place(call))
                .with_hint("a condition on an aggregate goes in HAVING"));
        };
        let windows = self.scope().windows.take();
        let mut bound = self.aggregate_call(call)?;
        let read: BTreeSet<Slot> = bound
            .aggregate
            .expressions()
            .flat_map(|expression| self.query.slots_in(expression))
            .collect();
        if !read.is_empty() && !self.scope().slots.iter().any(|slot| read.contains(slot)) {
            return Err(self.refuse("an aggregate of the outer query within a subquery", call));
        }
        if ["min", "max"].contains(&bound.name.as_str()) {
            let first = bound.aggregate.order.first();
            let key = first.map_or(&bound.aggregate.arguments[0], |(key, _)| key);
            let extreme = (
                key.clone(),
                if bound.name == "max" {
                    Ordering::Greater
                } else {
                    Ordering::Less
                },
            );
            if !self.scope().extremes.contains(&extreme) {
                self.scope().extremes.push(extreme);
            }
        }
        let position = position_in(&mut list, &bound.aggregate);
        self.scope().aggregates = Some((slot, list));
        self.scope().windows = windows;
        self.finish_aggregate(bound, SqlExpr::Column(slot, position), &self.place(call))
            .map(Some)
    }

    pub(super) fn aggregate_call(
        &mut self,
        call: &ast::Function,
    ) -> Result<AggregateCall, Diagnostic> {
        let name = function_name(call);
        let place = self.place(call);
        let wrong_form = || refusal(&format!("this form of {}", name.to_uppercase()), &place);
        let ast::FunctionArguments::List(list) = &call.args else {
            return Err(wrong_form());
        };
        let mut values = Vec::new();
        for argument in &list.args {
            match argument {
                ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Expr(argument)) => {
                    values.push(self.value(argument)?)
                }
                ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Wildcard) if name == "count" => {}
                _ => return Err(wrong_form()),
            }
        }
        let mut order = self.sort_keys(&call.within_group)?;
        for clause in &list.clauses {
            match clause {
                ast::FunctionArgumentClause::OrderBy(keys) => order = self.sort_keys(keys)?,
                ast::FunctionArgumentClause::Separator(separator) => {
                    values.push(self.literal(separator)?)
                }
                _ => return Err(wrong_form()),
            }
        }
        let joins_texts = ["group_concat", "string_agg", "listagg"].contains(&name.as_str());
        match values.len() {
            0 if name == "count" => values.push(self.number(1.into(), true)),
            1 if joins_texts => values.push(self.text_literal(",")),
            1 => {}
            2 if joins_texts && (!self.has(Feature::ConcatKeepsNull) || list.args.len() == 1) => {}
            _ => return Err(wrong_form()),
        }
        let subject = values[0].clone();
        let mut aggregate = SqlAggregate {
            arguments: values.into_iter().map(|value| value.expr).collect(),
            ..SqlAggregate::new(AggregateKind::Count, subject.expr.clone())
        };
        if let Some(filter) = &call.filter {
            aggregate.filter = Some(self.condition(filter)?);
        }
        if list.duplicate_treatment == Some(ast::DuplicateTreatment::Distinct) {
            aggregate.distinct = Some(vec![self.key(&subject, false, &place)?]);
        }
        aggregate.order = if joins_texts { order } else { Vec::new() };
        let of = self.set_kind(&name, &subject, &mut aggregate, &place)?;
        Ok(AggregateCall {
            aggregate,
            name,
            of,
        })
    }

    /// Gives the type of the result.
    fn set_kind(
        &mut self,
        name: &str,
        subject: &BoundValue,
        aggregate: &mut SqlAggregate,
        place: &Place,
    ) -> Result<ValueType, Diagnostic> {
        let mut kind = TypeKind::Decimal;
        let mut conditions = Vec::from_iter(aggregate.filter.take());
        let mut of = None;
        aggregate.kind = match name {
            "count" | "count_if" => {
                kind = TypeKind::Integer;
                conditions.extend((name == "count_if").then(|| subject.expr.clone()));
                AggregateKind::Count
            }
            "min" | "max" | "bool_and" | "every" | "bool_or" => {
                let side = if ["max", "bool_or"].contains(&name) {
                    Ordering::Greater
                } else {
                    Ordering::Less
                };
                of = Some(ValueType {
                    affinity: None,
                    ..self.without_collation(subject.of.clone())
                });
                let key = self.key(subject, true, place)?;
                if key == subject.expr {
                    AggregateKind::Extreme(side)
                } else {
                    aggregate.order = vec![(
                        key,
                        Direction {
                            is_descending: side.is_gt(),
                            has_nulls_first: false,
                        },
                    )];
                    AggregateKind::First
                }
            }
            "group_concat" | "string_agg" | "listagg" => {
                kind = TypeKind::Text;
                AggregateKind::Listed(SqlFunction::JoinTexts)
            }
            _ => {
                self.note_number(subject);
                let is_small = subject.kind() == TypeKind::Integer
                    && !subject.of.column_type.is(BaseType::BigInt);
                if name == "sum" && is_small && self.has(Feature::IntegerSums) {
                    kind = TypeKind::Integer;
                }
                match name {
                    "sum" | "total" => AggregateKind::Sum,
                    "avg" => AggregateKind::Average,
                    "median" => AggregateKind::Listed(SqlFunction::Median),
                    _ => AggregateKind::Listed(SqlFunction::Variance {
                        is_sample: name.ends_with("samp")
                            || !name.ends_with("pop") && !self.has(Feature::PopulationVariance),
                    }),
                }
            }
        };
        aggregate.filter = (!conditions.is_empty()).then_some(SqlExpr::And(conditions));
        Ok(of.unwrap_or(ValueType {
            column_type: ColumnType::of_kind(kind),
            ..ValueType::default()
        }))
    }

    /// `result` is where the aggregate's value will be.
    pub(super) fn finish_aggregate(
        &mut self,
        call: AggregateCall,
        result: SqlExpr,
        place: &Place,
    ) -> Result<BoundValue, Diagnostic> {
        let value = BoundValue::typed(result, call.of);
        match call.name.as_str() {
            "total" => {
                let float = self.call(SqlFunction::ToFloat, [value.expr]);
                Ok(BoundValue::computed(
                    SqlExpr::Case(vec![
                        self.is_not_null(float.clone()),
                        float,
                        self.constant(0.into(), TypeKind::Float),
                    ]),
                    TypeKind::Float,
                ))
            }
            name if name.starts_with("stddev") => self.named_on("sqrt", vec![value], place),
            "count" | "count_if" | "sum" => Ok(self.as_count_or_sum(value)),
            _ => Ok(value),
        }
    }

    /// On files, a quotient of counts or sums keeps its fraction.
    pub(super) fn as_count_or_sum(&mut self, value: BoundValue) -> BoundValue {
        let stays_whole = self.has(Feature::Affinities)
            || value.kind() == TypeKind::Integer && !self.has(Feature::ExactNumbers);
        if stays_whole {
            value
        } else {
            BoundValue::computed(
                SqlExpr::Call(SqlFunction::ToExact, vec![value.expr]),
                TypeKind::Decimal,
            )
        }
    }
}

/// `min` and `max` of several values are functions of one row.
pub(super) fn is_aggregate(call: &ast::Function) -> bool {
    let name = function_name(call);
    let has_several =
        matches!(&call.args, ast::FunctionArguments::List(list) if list.args.len() > 1);
    AGGREGATES.split(' ').any(|known| known == name)
        && !(has_several && ["min", "max"].contains(&name.as_str()))
}
