//! Window functions, each as aggregates over a frame.

use std::cmp::Ordering;

use sqlparser::ast;

use super::aggregates::is_aggregate;
use super::{Binder, BoundValue, position_in};
use crate::base::Diagnostic;
use crate::ir::{
    AggregateKind, BuiltInCall, Comparison, Direction, Exclusion, FrameEdge, SqlAggregate, SqlExpr,
    SqlFunction, WindowCall,
};
use crate::sql::parse::{function_name, plain_values, refusal};
use crate::sql::scalar::functions_named;
use crate::value::{Feature, Operator, TypeKind};

const WHOLE: [FrameEdge; 2] = [FrameEdge::Unbounded, FrameEdge::Unbounded];
const BEFORE: [FrameEdge; 2] = [FrameEdge::Unbounded, FrameEdge::BeforeCurrent];
const SO_FAR: [FrameEdge; 2] = [FrameEdge::Unbounded, FrameEdge::Current];

/// A window without ORDER BY meets the rows in the order of the subquery that they come from,
/// though they are all peers. Gives false where its frame needs both of these facts.
fn follow_order(window: &mut WindowCall, given: &[(SqlExpr, Direction)]) -> bool {
    let reads_in_order = matches!(
        window.aggregate.kind,
        AggregateKind::First | AggregateKind::Listed(_)
    );
    if given.is_empty() || !window.order.is_empty() || !(window.counts_rows || reads_in_order) {
        return true;
    }
    window.order = given.to_vec();
    if !window.counts_rows {
        window.frame = WHOLE;
    }
    !window.counts_groups && matches!(window.exclusion, None | Some(Exclusion::CurrentRow))
}

impl Binder<'_> {
    pub(super) fn window(&mut self, call: &ast::Function) -> Result<BoundValue, Diagnostic> {
        let Some((slot, mut calls)) = self.scope().windows.take() else {
            return Err(Diagnostic::error("a window function cannot stand here")
                .at(&self.place(call))
                .with_hint("select it in a subquery, and test it outside"));
        };
        let scope = self.scope();
        let given_order = if scope.has_group_by {
            Vec::new()
        } else {
            scope.given_order.clone()
        };
        let mut can_follow = true;
        let value = self.window_value(call, &mut |mut window| {
            can_follow &= follow_order(&mut window, &given_order);
            SqlExpr::Column(slot, position_in(&mut calls, &window))
        });
        self.scope().windows = Some((slot, calls));
        if !can_follow {
            return Err(self
                .refuse("this frame in the order of a subquery", call)
                .with_hint("give the window an ORDER BY"));
        }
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
        let unwindowed = ast::Function {
            over: None,
            null_treatment: None,
            ..call.clone()
        };
        let skips_nulls = call.null_treatment == Some(ast::NullTreatment::IgnoreNulls);
        let has_frame = ["first", "last", "nth"]
            .iter()
            .any(|start| name.starts_with(start));
        if !has_frame {
            (count.counts_groups, count.exclusion) = (false, None);
        }
        let may_skip_nulls = has_frame && name != "nth_value" || name == "lag" || name == "lead";
        let arguments = if skips_nulls && !may_skip_nulls {
            None
        } else {
            plain_values(&unwindowed)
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
            ("lag" | "lead", Some([value])) if skips_nulls => {
                let (value, step) = (self.value(value)?, self.number(1.into(), true));
                let mut frame = [
                    self.offset(step, name == "lag", &place)?,
                    FrameEdge::Unbounded,
                ];
                if name == "lag" {
                    frame.reverse();
                }
                let aggregate = SqlAggregate {
                    filter: Some(self.is_not_null(value.expr.clone())),
                    ..SqlAggregate::new(AggregateKind::First, value.expr)
                };
                let nearest = WindowCall {
                    aggregate,
                    is_reversed: name == "lag",
                    counts_rows: true,
                    frame,
                    ..count
                };
                return Ok(BoundValue::typed(add(nearest), value.of));
            }
            ("lag" | "lead", Some([value, rest @ ..])) if rest.len() < 3 && !skips_nulls => {
                let value = self.value(value)?;
                let step = match rest.first() {
                    Some(step) => self.value(step)?,
                    None => self.number(1.into(), true),
                };
                // The others give the default for a step that is null, or go no other way.
                let is_standard = self.has(Feature::RichTypes) || self.has(Feature::FriendlySyntax);
                if !is_standard && !matches!(step.expr, SqlExpr::Constant(_)) {
                    return Err(refusal("an offset that is no constant", &place));
                }
                let lacks_step = self.call(SqlFunction::IsNull, [step.expr.clone()]);
                let edge = self.offset(step, name == "lag", &place)?;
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
                let null = BoundValue::computed(self.null(), TypeKind::Any);
                let Some(default) = rest.get(1) else {
                    return self.choice(vec![is_there], vec![neighbour, null], &place);
                };
                let values = vec![neighbour, null, self.value(default)?];
                return self.choice(vec![is_there, lacks_step], values, &place);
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

    pub(super) fn fraction(&mut self, part: SqlExpr, whole: SqlExpr) -> BoundValue {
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
