//! Window functions, each as aggregates over a frame.

use std::cmp::Ordering;

use sqlparser::ast;

use super::aggregates::is_aggregate;
use super::{Binder, BoundValue, position_in};
use crate::base::{Diagnostic, Topic};
use crate::ir::{
    AggregateKind, BuiltInCall, Comparison, FrameEdge, SqlAggregate, SqlExpr, SqlFunction,
    WindowCall, same_name,
};
use crate::sql::parse::refusal;
use crate::sql::parse::{function_name, place_of, plain_call};
use crate::sql::scalar::functions_named;
use crate::value::{Feature, Operator, TypeKind};

const WHOLE: [FrameEdge; 2] = [FrameEdge::Unbounded, FrameEdge::Unbounded];
const BEFORE: [FrameEdge; 2] = [FrameEdge::Unbounded, FrameEdge::BeforeCurrent];
const SO_FAR: [FrameEdge; 2] = [FrameEdge::Unbounded, FrameEdge::Current];

impl Binder<'_> {
    /// The window with what it takes over from a named one.
    fn window_specification(
        &self,
        window: &ast::WindowType,
        depth: usize,
    ) -> Result<ast::WindowSpec, Diagnostic> {
        let (name, own) = match window {
            ast::WindowType::NamedWindow(name) => (Some(name), None),
            ast::WindowType::WindowSpec(own) => (own.window_name.as_ref(), Some(own)),
        };
        let Some(name) = name else {
            return Ok(own
                .cloned()
                .expect("a window without a name is spelled out"));
        };
        let named = self
            .scopes
            .last()
            .into_iter()
            .flat_map(|scope| &scope.named_windows)
            .find(|named| same_name(&named.0.value, &name.value))
            .filter(|_| depth < 50);
        let base = match named.map(|named| named.1.clone()) {
            Some(ast::NamedWindowExpr::NamedWindow(other)) => ast::WindowType::NamedWindow(other),
            Some(ast::NamedWindowExpr::WindowSpec(spelled)) => ast::WindowType::WindowSpec(spelled),
            None => {
                return Err(Diagnostic::error(format!("unknown window `{name}`"))
                    .about(Topic::UnknownName)
                    .at(&place_of(&self.text, name.span)));
            }
        };
        let mut whole = self.window_specification(&base, depth + 1)?;
        if let Some(own) = own {
            whole.order_by.extend(own.order_by.iter().cloned());
            whole.window_frame = own.window_frame.clone().or(whole.window_frame);
        }
        Ok(whole)
    }

    fn offset(
        &mut self,
        distance: &ast::Expr,
        is_backward: bool,
        is_of_moments: bool,
    ) -> Result<FrameEdge, Diagnostic> {
        let mut value = self.value(distance)?;
        let place = self.place(distance);
        if is_of_moments {
            if !value.is_interval() {
                value = self.cast(value, "interval", &place)?;
            }
            value = self.named_on("<length>", vec![value], &place)?;
        }
        if !matches!(value.expr, SqlExpr::Constant(_)) || value.is_interval() {
            return Err(refusal(
                "an offset that is no constant of the sort key's type",
                &place,
            ));
        }
        // As a decimal, it cannot overflow.
        let operands = [
            self.call(SqlFunction::ToExact, [value.expr]),
            self.integer(if is_backward { -1 } else { 1 }),
        ];
        Ok(FrameEdge::Offset(self.call(
            SqlFunction::Arithmetic(Operator::Multiply),
            operands,
        )))
    }

    /// A count over the window as it is written.
    fn count_over(&mut self, call: &ast::Function) -> Result<WindowCall, Diagnostic> {
        let window =
            self.window_specification(call.over.as_ref().expect("the caller has seen OVER"), 0)?;
        let mut partition = Vec::new();
        for key in &window.partition_by {
            let value = self.value(key)?;
            partition.push(self.key(&value, false, &self.place(key))?);
        }
        let aggregate = SqlAggregate::new(AggregateKind::Count, self.integer(1));
        let mut count = WindowCall {
            aggregate,
            is_reversed: false,
            partition,
            order: self.sort_keys(&window.order_by)?,
            counts_rows: false,
            frame: SO_FAR,
        };
        if let Some(frame) = &window.window_frame {
            count.counts_rows = frame.units == ast::WindowFrameUnits::Rows;
            // An offset among moments or intervals is one among their microseconds.
            let mut is_of_moments = false;
            let offset = [Some(&frame.start_bound), frame.end_bound.as_ref()]
                .into_iter()
                .find_map(|bound| match bound? {
                    ast::WindowFrameBound::Preceding(offset)
                    | ast::WindowFrameBound::Following(offset) => offset.as_deref(),
                    ast::WindowFrameBound::CurrentRow => None,
                });
            if let (Some(offset), [key], false) = (offset, &window.order_by[..], count.counts_rows)
            {
                let (key, offset) = (self.value(&key.expr)?, self.value(offset)?);
                is_of_moments = !self.has(Feature::Affinities)
                    && (offset.is_interval() || key.is_interval() || key.kind().is_temporal());
                if is_of_moments && key.of.column_type.has_local_zone {
                    return Err(self.refuse("an offset among instants, outside UTC,", call));
                }
                if is_of_moments {
                    count.order[0].0 = self
                        .named_on("<length>", vec![key], &self.place(call))?
                        .expr;
                }
            }
            for (edge, bound) in count
                .frame
                .iter_mut()
                .zip([Some(&frame.start_bound), frame.end_bound.as_ref()])
            {
                *edge = match bound {
                    None | Some(ast::WindowFrameBound::CurrentRow) => FrameEdge::Current,
                    Some(
                        ast::WindowFrameBound::Preceding(None)
                        | ast::WindowFrameBound::Following(None),
                    ) => FrameEdge::Unbounded,
                    _ if frame.units == ast::WindowFrameUnits::Groups
                        || !count.counts_rows && count.order.len() != 1 =>
                    {
                        return Err(self.refuse(
                            "an offset in GROUPS, or in a RANGE without one sort key,",
                            call,
                        ));
                    }
                    Some(ast::WindowFrameBound::Preceding(Some(distance))) => {
                        self.offset(distance, true, is_of_moments)?
                    }
                    Some(ast::WindowFrameBound::Following(Some(distance))) => {
                        self.offset(distance, false, is_of_moments)?
                    }
                };
            }
        }
        Ok(count)
    }

    pub(super) fn window(&mut self, call: &ast::Function) -> Result<BoundValue, Diagnostic> {
        let Some((slot, mut calls)) = self.scope().windows.take() else {
            return Err(Diagnostic::error("a window function cannot stand here")
                .at(&self.place(call))
                .with_hint("select it in a subquery, and test it outside"));
        };
        let value = self.window_value(call, &mut |window| {
            SqlExpr::Column(slot, position_in(&mut calls, &window))
        });
        self.scope().windows = Some((slot, calls));
        value
    }

    /// `add` gives the column in which a call's value will be.
    fn window_value(
        &mut self,
        call: &ast::Function,
        add: &mut dyn FnMut(WindowCall) -> SqlExpr,
    ) -> Result<BoundValue, Diagnostic> {
        let name = function_name(call);
        let mut count = self.count_over(call)?;
        let place = self.place(call);
        if is_aggregate(call, self.dialect()) && !["first", "last"].contains(&name.as_str()) {
            let bound = self.aggregate_call(call)?;
            return self.finish_aggregate(
                bound,
                &mut |aggregate| {
                    add(WindowCall {
                        aggregate,
                        ..count.clone()
                    })
                },
                &place,
            );
        }
        if count.order.is_empty()
            && ["row_number", "ntile", "lag", "lead"].contains(&name.as_str())
            && !self.scope().has_group_by
        {
            count.order.clone_from(&self.scope().given_order);
        }
        let mut unwindowed = ast::Function {
            over: None,
            ..call.clone()
        };
        let mut treatment = call.null_treatment;
        if let ast::FunctionArguments::List(list) = &mut unwindowed.args
            && let [ast::FunctionArgumentClause::IgnoreOrRespectNulls(own)] = list.clauses[..]
        {
            treatment = Some(own);
            list.clauses.clear();
        }
        let skips_nulls = treatment == Some(ast::NullTreatment::IgnoreNulls);
        let arguments: Option<Vec<_>> = match plain_call(&unwindowed) {
            Some(all) if !skips_nulls || name.starts_with("first") || name.starts_with("last") => {
                all.into_iter().map(as_value).collect()
            }
            _ => None,
        };
        let mut counted = |counts_rows: bool, frame: [FrameEdge; 2]| {
            add(WindowCall {
                counts_rows,
                frame,
                ..count.clone()
            })
        };
        let one = self.integer(1);
        let plus_one = |value: SqlExpr| {
            SqlExpr::Call(
                SqlFunction::Arithmetic(Operator::Add),
                vec![value, one.clone()],
            )
        };
        let rank = match (name.as_str(), arguments.as_deref()) {
            ("row_number", Some([])) => plus_one(counted(true, BEFORE)),
            ("rank", Some([])) => plus_one(counted(false, BEFORE)),
            ("dense_rank", Some([])) => {
                let aggregate = SqlAggregate {
                    distinct: Some(count.order.iter().map(|(key, _)| key.clone()).collect()),
                    ..count.aggregate.clone()
                };
                plus_one(add(WindowCall {
                    aggregate,
                    counts_rows: false,
                    frame: BEFORE,
                    ..count
                }))
            }
            ("cume_dist", Some([])) => {
                return Ok(self.fraction(counted(false, SO_FAR), counted(false, WHOLE)));
            }
            ("percent_rank", Some([])) => {
                let others = self.call(
                    SqlFunction::Arithmetic(Operator::Subtract),
                    [counted(false, WHOLE), one.clone()],
                );
                let divisor = self.call(SqlFunction::Extreme(Ordering::Greater), [others, one]);
                return Ok(self.fraction(counted(false, BEFORE), divisor));
            }
            ("ntile", Some([buckets])) => {
                let buckets = self.value(buckets)?.expr;
                plus_one(self.bucket(counted(true, BEFORE), counted(false, WHOLE), buckets))
            }
            ("nth_value", Some([value, number])) => {
                let arguments = [self.value(number)?, self.value(value)?];
                let (function, _, mut of) = self
                    .built_in("<nth>", "", &arguments, true, &place)
                    .filter(|_| matches!(arguments[0].expr, SqlExpr::Constant(_)))
                    .ok_or_else(|| {
                        refusal("NTH_VALUE of a position that is no constant", &place)
                    })?;
                of = self.without_collation(of);
                let aggregate = SqlAggregate {
                    arguments: arguments.map(|argument| argument.expr).into(),
                    ..SqlAggregate::new(AggregateKind::Listed(function), one)
                };
                return Ok(BoundValue::typed(
                    add(WindowCall { aggregate, ..count }),
                    of,
                ));
            }
            ("first_value" | "last_value" | "first" | "last", Some([value])) => {
                let value = self.value(value)?;
                let filter = skips_nulls.then(|| self.is_not_null(value.expr.clone()));
                let first = add(WindowCall {
                    aggregate: SqlAggregate {
                        filter,
                        ..SqlAggregate::new(AggregateKind::First, value.expr)
                    },
                    is_reversed: name.starts_with("last"),
                    ..count
                });
                let mut of = self.without_collation(value.of);
                of.affinity = None;
                return Ok(BoundValue::typed(first, of));
            }
            ("lag" | "lead", Some([value, rest @ ..])) if rest.len() < 3 => {
                let value = self.value(value)?;
                let edge = self.offset(
                    rest.first()
                        .unwrap_or(&&ast::Expr::value(ast::Value::Number("1".into(), false))),
                    name == "lag",
                    false,
                )?;
                let frame = [edge.clone(), edge];
                let is_there = self.call(
                    SqlFunction::Compare(Comparison::Equal),
                    [counted(true, frame.clone()), one],
                );
                let neighbour = BoundValue::typed(
                    add(WindowCall {
                        aggregate: SqlAggregate::new(AggregateKind::First, value.expr),
                        counts_rows: true,
                        frame,
                        ..count
                    }),
                    value.of,
                );
                let default = match rest.get(1) {
                    Some(default) => self.value(default)?,
                    None => BoundValue::computed(self.null(), TypeKind::Any),
                };
                return self.choice(vec![is_there], vec![neighbour, default], &place);
            }
            _ => {
                return Err(self.refuse(
                    &format!("this use of the window function {}", name.to_uppercase()),
                    call,
                ));
            }
        };
        Ok(BoundValue::computed(rank, TypeKind::Integer))
    }

    fn fraction(&mut self, part: SqlExpr, whole: SqlExpr) -> BoundValue {
        let part = self.call(SqlFunction::ToFloat, [part]);
        BoundValue::computed(
            self.call(SqlFunction::Average, [part, whole]),
            TypeKind::Float,
        )
    }

    /// The bucket of a row, from 0. The first `rows % buckets` of them have one row more than the others.
    fn bucket(&mut self, before: SqlExpr, rows: SqlExpr, buckets: SqlExpr) -> SqlExpr {
        let one = self.integer(1);
        let [quotient, remainder] =
            [("<div>", "?1 / ?2"), ("<mod>", "?1 % ?2")].map(|(name, call)| {
                let (entry, _) = functions_named(name, self.dialect())
                    .next()
                    .expect("the table has it");
                SqlFunction::BuiltIn(Box::new(BuiltInCall {
                    entry,
                    name: name.into(),
                    call: call.into(),
                    collation: String::new(),
                }))
            });
        let size = self.call(quotient.clone(), [rows.clone(), buckets.clone()]);
        let larger = self.call(remainder, [rows, buckets]);
        let larger_size = self.call(
            SqlFunction::Arithmetic(Operator::Add),
            [size.clone(), one.clone()],
        );
        let if_all_were_larger = self.call(quotient.clone(), [before.clone(), larger_size]);
        let without_extra_rows = self.call(
            SqlFunction::Arithmetic(Operator::Subtract),
            [before, larger],
        );
        let divisor = self.call(SqlFunction::Extreme(Ordering::Greater), [size, one]);
        let among_smaller = self.call(quotient, [without_extra_rows, divisor]);
        self.call(
            SqlFunction::Extreme(Ordering::Greater),
            [if_all_were_larger, among_smaller],
        )
    }
}

fn as_value(argument: &ast::FunctionArgExpr) -> Option<&ast::Expr> {
    match argument {
        ast::FunctionArgExpr::Expr(value) => Some(value),
        _ => None,
    }
}
