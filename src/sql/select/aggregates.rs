//! Calls of aggregate functions.

use std::cmp::Ordering;
use std::collections::BTreeSet;

use sqlparser::ast;

use super::functions::{type_for_server, type_name};
use super::{Binder, BoundValue, Digits, NamedColumn, SelectScope, ValueType, position_in};
use crate::base::{Diagnostic, Place};
use crate::ir::{AggregateKind, Direction, Slot, SqlAggregate, SqlExpr, SqlFunction};
use crate::sql::parse::{function_name, refusal};
use crate::sql::scalar::functions_named;
use crate::value::{BaseType, ColumnType, Feature, SqlDialect, TypeKind};

const AGGREGATES: &str = "count sum total avg min max bool_and every bool_or count_if \
        group_concat string_agg listagg variance var_samp var_pop stddev \
        stddev_samp stddev_pop std median percentile_cont percentile_disc \
        first last any_value arbitrary arg_min arg_max argmin argmax \
        min_by max_by array_agg list countif mean";

/// These are aggregates too, with `WITHIN GROUP`.
const RANKS: [&str; 4] = ["rank", "dense_rank", "percent_rank", "cume_dist"];

/// An aggregate, and what is still to be done with its result.
pub(super) struct AggregateCall {
    pub aggregate: SqlAggregate,
    pub name: String,
    pub of: ValueType,
    /// What is aggregated.
    pub subject: BoundValue,
}

impl Binder<'_> {
    pub(super) fn direction(&self, options: &ast::OrderByOptions) -> Direction {
        let is_descending = options.sort == Some(ast::OrderBySort::Desc);
        let usual =
            is_descending == self.has(Feature::NullsSortHigh) && !self.has(Feature::NullsSortLast);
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
        let is_rank =
            !call.within_group.is_empty() && RANKS.contains(&function_name(call).as_str());
        if !is_rank && !is_aggregate(call, self.dialect()) {
            return Ok(None);
        }
        // No aggregate and no window may stand within one.
        let aggregates = self.scope().aggregates.take();
        let windows = self.scope().windows.take();
        let mut bound = if is_rank {
            self.hypothetical_rank(call)?
        } else {
            self.aggregate_call(call)?
        };
        self.scope().aggregates = aggregates;
        self.scope().windows = windows;
        let mut read = self.query.slots_in(&bound.subject.expr);
        for expression in bound.aggregate.expressions() {
            read.extend(self.query.slots_in(expression));
        }
        // One that reads only the rows of an outer query is an aggregate of that query.
        let inner_scopes = self.scopes.split_off(self.owner_of(&read) + 1);
        if !inner_scopes.is_empty() {
            let value = self.aggregate(call);
            self.scopes.extend(inner_scopes);
            return value;
        }
        let Some((slot, mut list)) = self.scope().aggregates.take() else {
            return Err(Diagnostic::error("an aggregate cannot stand here")
                .at(&self.place(call))
                .with_hint("a condition on an aggregate goes in HAVING"));
        };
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
        let value = self.finish_aggregate(
            bound,
            &mut |aggregate| SqlExpr::Column(slot, position_in(&mut list, &aggregate)),
            &self.place(call),
        );
        self.scope().aggregates = Some((slot, list));
        value.map(Some)
    }

    /// The depth of the innermost query that has one of these slots, or else of the current one.
    pub(super) fn owner_of(&self, slots: &BTreeSet<Slot>) -> usize {
        let has_one = |scope: &SelectScope| {
            let of_groups = scope.aggregates.iter().map(|(slot, _)| slot);
            // The tables so far of a `FROM` clause are known only by their columns.
            let reads_one =
                |column: &NamedColumn| !self.query.slots_in(&column.value.expr).is_disjoint(slots);
            scope
                .slots
                .iter()
                .chain(of_groups)
                .any(|slot| slots.contains(slot))
                || !scope.is_select && scope.columns.iter().any(reads_one)
        };
        self.scopes
            .iter()
            .rposition(has_one)
            .unwrap_or(self.scopes.len() - 1)
    }

    pub(super) fn aggregate_call(
        &mut self,
        call: &ast::Function,
    ) -> Result<AggregateCall, Diagnostic> {
        let name = function_name(call);
        let place = self.place(call);
        let wrong_form = || {
            refusal(
                &format!("this form of {}", function_name(call).to_uppercase()),
                &place,
            )
        };
        let (ast::FunctionArguments::List(list), None) = (&call.args, call.null_treatment) else {
            return Err(wrong_form());
        };
        let (mut values, mut row) = (Vec::new(), Vec::new());
        for argument in &list.args {
            match argument {
                // A row is not null, whatever its values are.
                ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Expr(ast::Expr::Tuple(items)))
                    if name == "count" && list.args.len() == 1 =>
                {
                    values.push(self.number(1.into(), true));
                    for item in items {
                        row.push(self.value(item)?);
                    }
                }
                ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Expr(argument)) => {
                    values.push(self.value(argument)?)
                }
                ast::FunctionArg::Unnamed(ast::FunctionArgExpr::Wildcard) if name == "count" => {}
                _ => return Err(wrong_form()),
            }
        }
        let mut order = Vec::new();
        let mut name = name;
        match (name.as_str(), &call.within_group[..]) {
            ("percentile_cont" | "percentile_disc" | "mode", [key])
                if key.options.sort != Some(ast::OrderBySort::Desc) =>
            {
                for fraction in &values {
                    self.refuse_key_of_sets(fraction, &place)?;
                }
                values.insert(0, self.value(&key.expr)?);
                name = name.replace("percentile", "quantile");
            }
            (_, []) | ("listagg" | "string_agg", _) => {
                order = self.sort_keys(&call.within_group)?
            }
            _ => return Err(wrong_form()),
        }
        let mut separator = None;
        for clause in &list.clauses {
            match clause {
                ast::FunctionArgumentClause::OrderBy(keys) => order = self.sort_keys(keys)?,
                ast::FunctionArgumentClause::Separator(written) => {
                    separator = Some(self.literal(written)?)
                }
                _ => return Err(wrong_form()),
            }
        }
        let joins_texts = ["group_concat", "string_agg", "listagg"].contains(&name.as_str());
        if joins_texts && self.has(Feature::ConcatKeepsNull) && values.len() > 1 {
            values = vec![self.named_on("concat", values, &place)?];
        }
        if values.is_empty() && name == "count" {
            values.push(self.number(1.into(), true));
        }
        if values.len() == 1 && joins_texts {
            values.push(separator.unwrap_or_else(|| self.text_literal(",")));
        }
        let subject = values.first().ok_or_else(wrong_form)?.clone();
        let mut aggregate = SqlAggregate::new(AggregateKind::Count, subject.expr.clone());
        aggregate.filter = call
            .filter
            .as_ref()
            .map(|filter| self.condition(filter))
            .transpose()?;
        if list.duplicate_treatment == Some(ast::DuplicateTreatment::Distinct) {
            let counted = if name == "count" {
                std::mem::replace(&mut values, vec![subject.clone()])
            } else {
                vec![subject.clone()]
            };
            aggregate.distinct = Some(
                counted
                    .iter()
                    .chain(&row)
                    .map(|value| self.key(value, false, &place))
                    .collect::<Result<_, _>>()?,
            );
            for value in &counted[1..] {
                let is_there = self.is_not_null(value.expr.clone());
                require(&mut aggregate, is_there);
            }
            // These engines find the different values by sorting them.
            if order.is_empty()
                && (joins_texts || name == "array_agg")
                && self.has(Feature::StrictColumns)
            {
                order.push((
                    self.key(&subject, true, &place)?,
                    self.direction(&ast::OrderByOptions::default()),
                ));
            }
        }
        if order.is_empty() && call.over.is_none() && name != "last" {
            order.clone_from(&self.scope().given_order);
        }
        let of = self
            .set_kind(&name, values, order, &mut aggregate, &place)?
            .ok_or_else(wrong_form)?;
        Ok(AggregateCall {
            aggregate,
            name,
            of,
            subject,
        })
    }

    /// Gives the type of the result. None if the aggregate takes other arguments.
    fn set_kind(
        &mut self,
        name: &str,
        mut values: Vec<BoundValue>,
        mut order: Vec<(SqlExpr, Direction)>,
        aggregate: &mut SqlAggregate,
        place: &Place,
    ) -> Result<Option<ValueType>, Diagnostic> {
        let subject = values[0].clone();
        let same = ValueType {
            affinity: None,
            ..self.without_collation(subject.of.clone())
        };
        let of_kind = |kind| ValueType::computed(ColumnType::of_kind(kind));
        let by = |key, is_descending| {
            vec![(
                key,
                Direction {
                    is_descending,
                    has_nulls_first: false,
                },
            )]
        };
        let of = match (name, values.len()) {
            ("count", 1) => of_kind(TypeKind::Integer),
            ("count_if" | "countif", 1) => {
                aggregate.kind = AggregateKind::Sum;
                of_kind(TypeKind::Integer)
            }
            ("min" | "max" | "bool_and" | "every" | "bool_or", 1) => {
                let side = if ["max", "bool_or"].contains(&name) {
                    Ordering::Greater
                } else {
                    Ordering::Less
                };
                let subject = self.without_labels(subject);
                let key = self.key(&subject, true, place)?;
                aggregate.kind = AggregateKind::Extreme(side);
                if key != subject.expr {
                    aggregate.kind = AggregateKind::First;
                    aggregate.order = by(key, side.is_gt());
                }
                ValueType {
                    column_type: ColumnType {
                        collation: same.column_type.collation.clone(),
                        ..subject.of.column_type
                    },
                    ..same
                }
            }
            ("first" | "last" | "any_value" | "arbitrary", 1)
                if name != "last" || !order.is_empty() =>
            {
                if name == "any_value" {
                    let is_there = self.is_not_null(subject.expr);
                    require(aggregate, is_there);
                }
                for (_, direction) in order.iter_mut().filter(|_| name == "last") {
                    *direction = Direction {
                        is_descending: !direction.is_descending,
                        has_nulls_first: !direction.has_nulls_first,
                    };
                }
                (aggregate.kind, aggregate.order) = (AggregateKind::First, order);
                same
            }
            ("arg_min" | "arg_max" | "argmin" | "argmax" | "min_by" | "max_by", 2) => {
                for value in &values {
                    let is_there = self.is_not_null(value.expr.clone());
                    require(aggregate, is_there);
                }
                (aggregate.kind, aggregate.order) = (
                    AggregateKind::First,
                    by(self.key(&values[1], true, place)?, name.contains("max")),
                );
                same
            }
            ("group_concat" | "string_agg" | "listagg", 2)
                if subject.kind() != TypeKind::Blob || self.has(Feature::Affinities) =>
            {
                aggregate.arguments = vec![
                    self.as_text(&subject, place)?.expr,
                    self.as_text(&values[1], place)?.expr,
                ];
                (aggregate.kind, aggregate.order) =
                    (AggregateKind::Listed(SqlFunction::JoinTexts), order);
                self.derived_text(&values[..1])
            }
            ("sum" | "avg" | "mean", 1) if subject.is_interval() => {
                aggregate.kind = AggregateKind::Sum;
                same
            }
            (
                "sum" | "total" | "avg" | "mean" | "variance" | "var_samp" | "var_pop" | "std"
                | "stddev" | "stddev_samp" | "stddev_pop",
                1,
            ) => return self.set_sum(name, &subject, aggregate, place).map(Some),
            _ => {
                let mut name = name;
                if name == "median" && values.len() == 1 {
                    values.push(self.number("0.5".parse().expect("it is a number"), false));
                    name = "quantile_cont";
                }
                if name == "array_agg" || name == "list" {
                    values.insert(0, self.number(1.into(), true));
                    name = "<list>";
                    aggregate.order = order;
                } else if self.key(&subject, true, place)? != subject.expr && !subject.is_interval()
                {
                    return Err(refusal(
                        &format!("{} under a collation", name.to_uppercase()),
                        place,
                    ));
                }
                let Some((function, arguments, of)) = self.built_in(name, "", &values, true, place)
                else {
                    return Ok(None);
                };
                aggregate.arguments = arguments
                    .into_iter()
                    .map(|argument| argument.expr)
                    .collect();
                aggregate.arguments.resize(2, self.null());
                aggregate.kind = AggregateKind::Listed(function);
                if name == "<list>" && self.has(Feature::RichTypes) {
                    let spelling = format!("{}[]", type_for_server(&subject).unwrap_or("text"));
                    ValueType {
                        type_spelling: Some(spelling.clone()),
                        ..ValueType::computed(self.type_named(&spelling))
                    }
                } else if name == "<list>" {
                    of_kind(TypeKind::Opaque)
                } else {
                    of
                }
            }
        };
        Ok(Some(of))
    }

    fn set_sum(
        &mut self,
        name: &str,
        subject: &BoundValue,
        aggregate: &mut SqlAggregate,
        place: &Place,
    ) -> Result<ValueType, Diagnostic> {
        self.note_number(subject);
        let mut number = if self.has(Feature::Affinities) {
            subject.clone()
        } else {
            self.operand(subject, place)?
        };
        if !self.has(Feature::Affinities)
            && !number.kind().is_numeric()
            && number.kind() != TypeKind::Any
        {
            return Err(refusal(
                &format!(
                    "{} of a value of the type {}",
                    name.to_uppercase(),
                    type_name(subject)
                ),
                place,
            ));
        }
        if number.of.column_type.is_single_precision() {
            number = self.as_double(&number);
        }
        aggregate.arguments = vec![number.expr.clone()];
        let digits;
        (aggregate.kind, digits) = match name {
            "sum" | "total" => (AggregateKind::Sum, number.digits()),
            "avg" | "mean" => (
                AggregateKind::Average,
                self.digits_of_quotient(number.digits()),
            ),
            _ => (
                AggregateKind::Listed(SqlFunction::Variance {
                    is_sample: name.ends_with("samp")
                        || !name.ends_with("pop") && !self.has(Feature::PopulationVariance),
                }),
                Digits::Unknown,
            ),
        };
        let is_whole =
            matches!(number.kind(), TypeKind::Integer | TypeKind::Boolean) && name == "sum";
        let kind = if number.kind() == TypeKind::Float && self.has_binary_floats() {
            TypeKind::Float
        } else if is_whole
            && (self.has(Feature::IeeeFloats)
                || self.has(Feature::IntegerSums) && !number.of.column_type.is(BaseType::BigInt))
        {
            TypeKind::Integer
        } else {
            TypeKind::Decimal
        };
        Ok(ValueType {
            digits,
            ..ValueType::computed(ColumnType::of_kind(kind))
        })
    }

    /// `add` gives the column in which an aggregate's value will be.
    pub(super) fn finish_aggregate(
        &mut self,
        call: AggregateCall,
        add: &mut dyn FnMut(SqlAggregate) -> SqlExpr,
        place: &Place,
    ) -> Result<BoundValue, Diagnostic> {
        let AggregateCall {
            aggregate,
            name,
            of,
            subject,
        } = call;
        if RANKS.contains(&name.as_str()) {
            return Ok(self.finish_rank(&name, aggregate, subject.expr, add));
        }
        if subject.is_interval() && aggregate.kind == AggregateKind::Sum {
            let mut sums = Vec::new();
            for field in ["<months>", "<days>", "<microseconds>"] {
                let arguments = vec![self.named_on(field, vec![subject.clone()], place)?.expr];
                sums.push(BoundValue::computed(
                    add(SqlAggregate {
                        arguments,
                        ..aggregate.clone()
                    }),
                    TypeKind::Integer,
                ));
            }
            let sum = self.named_on("<interval_of>", sums, place)?;
            if name == "sum" {
                return Ok(sum);
            }
            let count = BoundValue::computed(
                add(SqlAggregate {
                    kind: AggregateKind::Count,
                    ..aggregate
                }),
                TypeKind::Integer,
            );
            return self.named_on("<mean>", vec![sum, count], place);
        }
        let value = BoundValue::typed(add(aggregate), of);
        match name.as_str() {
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
            name if name.starts_with("std") => self.named_on("sqrt", vec![value], place),
            "sum"
                if subject.of.column_type.is_single_precision() && self.has(Feature::FreeScale) =>
            {
                Ok(self.within(value.expr, self.cast_target("real")))
            }
            "sum" if value.kind() == TypeKind::Decimal && !self.has(Feature::Affinities) => Ok(
                BoundValue::typed(self.call(SqlFunction::ToExact, [value.expr]), value.of),
            ),
            "median" | "quantile_cont" if value.kind().is_temporal() => Ok(value),
            // DuckDB cuts a quantile of decimals off at their scale.
            "median" | "quantile_cont" => match subject.digits() {
                Digits::Fixed(scale)
                    if subject.kind() == TypeKind::Decimal
                        && (scale > 0 || subject.of.column_type.scale().is_some())
                        && self.has(Feature::IeeeFloats) =>
                {
                    let arguments = vec![value, self.number(scale.into(), true)];
                    Ok(self
                        .named_on("trunc", arguments, place)?
                        .with_digits(Digits::Fixed(scale)))
                }
                _ if subject.of.column_type.is_single_precision()
                    && self.has(Feature::IeeeFloats) =>
                {
                    Ok(self.within(value.expr, self.cast_target("real")))
                }
                _ if subject.kind() == TypeKind::Float || self.has(Feature::FreeScale) => {
                    Ok(self.as_double(&value))
                }
                _ => Ok(value.with_digits(Digits::OfFloat)),
            },
            _ => Ok(value),
        }
    }
}

/// Only the rows that meet the condition count.
pub(super) fn require(aggregate: &mut SqlAggregate, condition: SqlExpr) {
    aggregate.filter = Some(SqlExpr::And(
        aggregate
            .filter
            .take()
            .into_iter()
            .chain([condition])
            .collect(),
    ));
}

/// `min` and `max` of several values are functions of one row.
pub(super) fn is_aggregate(call: &ast::Function, dialect: SqlDialect) -> bool {
    let name = function_name(call);
    let has_several =
        matches!(&call.args, ast::FunctionArguments::List(list) if list.args.len() > 1);
    let is_known = AGGREGATES.split(' ').any(|known| known == name)
        || functions_named(&name, dialect).any(|(_, function)| function.is_aggregate);
    is_known && !(has_several && ["min", "max"].contains(&name.as_str()))
}
