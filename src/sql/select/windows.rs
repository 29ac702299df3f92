//! Window functions, each as aggregates over a frame.

use std::cmp::Ordering;

use sqlparser::ast;

use super::aggregates::is_aggregate;
use super::{Binder, BoundValue, position_in};
use crate::base::{Diagnostic, Topic};
use crate::ir::{
    AggregateKind, Comparison, FrameEdge, SqlAggregate, SqlExpr, SqlFunction, WindowCall, same_name,
};
use crate::sql::parse::{function_name, place_of, plain_call};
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

    fn offset(&mut self, distance: &ast::Expr, is_backward: bool) -> Result<FrameEdge, Diagnostic> {
        let value = self.value(distance)?.expr;
        if !matches!(value, SqlExpr::Constant(_)) {
            return Err(self.refuse("an offset that is no constant", distance));
        }
        let zero = self.integer(0);
        Ok(FrameEdge::Offset(if is_backward {
            self.call(SqlFunction::Arithmetic(Operator::Subtract), [zero, value])
        } else {
            value
        }))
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
                        self.offset(distance, true)?
                    }
                    Some(ast::WindowFrameBound::Following(Some(distance))) => {
                        self.offset(distance, false)?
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
        let count = self.count_over(call)?;
        if is_aggregate(call) {
            let bound = self.aggregate_call(call)?;
            let result = add(WindowCall {
                aggregate: bound.aggregate.clone(),
                ..count
            });
            return self.finish_aggregate(bound, result, &self.place(call));
        }
        let unwindowed = ast::Function {
            over: None,
            ..call.clone()
        };

        let arguments: Option<Vec<_>> = match plain_call(&unwindowed) {
            Some(all) if call.null_treatment.is_none() => all.into_iter().map(as_value).collect(),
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
            ("first_value" | "last_value", Some([value])) => {
                let value = self.value(value)?;
                let first = add(WindowCall {
                    aggregate: SqlAggregate::new(AggregateKind::First, value.expr),
                    is_reversed: name == "last_value",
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
                return Ok(self.choice(vec![is_there], vec![neighbour, default]));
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
        let part = self.call(
            if self.has(Feature::ExactNumbers) {
                SqlFunction::ToExact
            } else {
                SqlFunction::ToFloat
            },
            [part],
        );
        BoundValue::computed(
            self.call(SqlFunction::Average, [part, whole]),
            TypeKind::Decimal,
        )
    }

    /// The bucket of a row, from 0. The first `rows % buckets` of them have one row more than the others.
    fn bucket(&mut self, before: SqlExpr, rows: SqlExpr, buckets: SqlExpr) -> SqlExpr {
        let one = self.integer(1);
        let quotient = SqlFunction::Named("div".into(), "?1 / ?2".into());
        let size = self.call(quotient.clone(), [rows.clone(), buckets.clone()]);
        let larger = self.call(
            SqlFunction::Named("%".into(), "?1 % ?2".into()),
            [rows, buckets],
        );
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
