//! What stands after `OVER`: the partition, the order and the frame.

use sqlparser::ast;
use sqlparser::ast::{WindowFrameBound, WindowFrameUnits};

use super::{Binder, BoundValue};
use crate::base::{Diagnostic, Place, Topic};
use crate::ir::{
    AggregateKind, FrameEdge, SqlAggregate, SqlExpr, SqlFunction, WindowCall, same_name,
};
use crate::sql::parse::{place_of, refusal};
use crate::sql::short_forms::marked_exclusion;
use crate::value::{Feature, Operator, TypeKind};

/// The offset of a frame's edge, and whether it goes backward.
fn offset_of(bound: &WindowFrameBound) -> Option<(&ast::Expr, bool)> {
    match bound {
        WindowFrameBound::Preceding(offset) => Some((offset.as_deref()?, true)),
        WindowFrameBound::Following(offset) => Some((offset.as_deref()?, false)),
        WindowFrameBound::CurrentRow => None,
    }
}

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
            .find(|named| same_name(&named.0.value, &name.value));
        if depth
            > self
                .scopes
                .last()
                .map_or(0, |scope| scope.named_windows.len())
        {
            let error = Diagnostic::error(format!("the window `{name}` is defined through itself"));
            return Err(error.at(&place_of(&self.text, name.span)));
        }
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
            whole.partition_by.extend(own.partition_by.iter().cloned());
            whole.order_by.extend(own.order_by.iter().cloned());
            whole.window_frame = own.window_frame.clone().or(whole.window_frame);
        }
        Ok(whole)
    }

    /// A count over the window as it is written.
    pub(super) fn count_over(&mut self, call: &ast::Function) -> Result<WindowCall, Diagnostic> {
        let window =
            self.window_specification(call.over.as_ref().expect("the caller has seen OVER"), 0)?;
        let mut count = WindowCall {
            aggregate: SqlAggregate::new(AggregateKind::Count, self.integer(1)),
            is_reversed: false,
            partition: Vec::new(),
            order: Vec::new(),
            counts_rows: false,
            counts_groups: false,
            frame: [FrameEdge::Unbounded, FrameEdge::Current],
            exclusion: None,
        };
        for key in &window.partition_by {
            if let Some(exclusion) = marked_exclusion(key) {
                count.exclusion = Some(exclusion);
                continue;
            }
            let value = self.value(key)?;
            count
                .partition
                .push(self.key(&value, false, &self.place(key))?);
        }
        count.order = self.sort_keys(&window.order_by)?;
        let Some(frame) = &window.window_frame else {
            return Ok(count);
        };
        count.counts_rows = frame.units == WindowFrameUnits::Rows;
        count.counts_groups = frame.units == WindowFrameUnits::Groups;
        let end = frame
            .end_bound
            .as_ref()
            .unwrap_or(&WindowFrameBound::CurrentRow);
        for (edge, bound) in [&frame.start_bound, end].into_iter().enumerate() {
            let Some((written, is_backward)) = offset_of(bound) else {
                let is_current = *bound == WindowFrameBound::CurrentRow;
                count.frame[edge] = if is_current {
                    FrameEdge::Current
                } else {
                    FrameEdge::Unbounded
                };
                continue;
            };
            let (distance, place) = (self.value(written)?, self.place(written));
            if !matches!(distance.expr, SqlExpr::Constant(_)) {
                return Err(refusal("an offset that is no constant", &place));
            }
            count.frame[edge] = match &window.order_by[..] {
                _ if frame.units != WindowFrameUnits::Range => {
                    self.offset(distance, is_backward, &place)?
                }
                [key] => {
                    self.offset_in_range(&mut count, &key.expr, distance, is_backward, &place)?
                }
                _ => return Err(refusal("an offset in a RANGE without one sort key", &place)),
            };
        }
        Ok(count)
    }

    pub(super) fn offset(
        &mut self,
        distance: BoundValue,
        is_backward: bool,
        place: &Place,
    ) -> Result<FrameEdge, Diagnostic> {
        if !distance.kind().is_numeric() && distance.kind() != TypeKind::Any {
            return Err(refusal("an offset that is no number", place));
        }
        // As a decimal, it cannot overflow.
        let operands = [
            self.call(SqlFunction::ToExact, [distance.expr]),
            self.integer(if is_backward { -1 } else { 1 }),
        ];
        Ok(FrameEdge::Offset(self.call(
            SqlFunction::Arithmetic(Operator::Multiply),
            operands,
        )))
    }

    /// An offset among moments or intervals is one among their microseconds.
    fn offset_in_range(
        &mut self,
        count: &mut WindowCall,
        key: &ast::Expr,
        mut distance: BoundValue,
        is_backward: bool,
        place: &Place,
    ) -> Result<FrameEdge, Diagnostic> {
        let key = self.value(key)?;
        if self.has(Feature::Affinities)
            || !(distance.is_interval() || key.is_interval() || key.kind().is_temporal())
        {
            return self.offset(distance, is_backward, place);
        } else if key.of.column_type.has_local_zone {
            return Err(refusal("an offset among instants, outside UTC,", place));
        }
        if !distance.is_interval() {
            distance = self.cast(distance, "interval", place)?;
        }
        let own = self.named_on("<length>", vec![key.clone()], place)?.expr;
        let (sort_key, direction) = &mut count.order[0];
        sort_key.clone_from(&own);
        if key.is_interval() || key.kind() == TypeKind::Time {
            let length = self.named_on("<length>", vec![distance], place)?;
            return self.offset(length, is_backward, place);
        }
        // How long a month is hangs on the row.
        let operator = if is_backward == direction.is_descending {
            Operator::Add
        } else {
            Operator::Subtract
        };
        let edge = self.arithmetic(SqlFunction::Arithmetic(operator), [key, distance], place)?;
        let edge = self.named_on("<length>", vec![edge], place)?.expr;
        let is_there = self.is_not_null(own.clone());
        let difference = self.call(SqlFunction::Arithmetic(Operator::Subtract), [edge, own]);
        let length = SqlExpr::Case(vec![is_there, difference, self.integer(0)]);
        self.offset(
            BoundValue::computed(length, TypeKind::Integer),
            direction.is_descending,
            place,
        )
    }
}
