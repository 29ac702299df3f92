//! Ends a visit early.

use std::ops::ControlFlow;

#[inline]
pub(crate) fn break_if(is_done: bool) -> ControlFlow<()> {
    if is_done {
        ControlFlow::Break(())
    } else {
        ControlFlow::Continue(())
    }
}
