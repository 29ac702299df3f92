//! Remembers what was made of a long formula, since many rows may ask the same of it.
//!
//! The orders of one missing customer have one condition, and are compared with one maximum.

use std::cell::RefCell;
use std::rc::Rc;

use hashbrown::HashMap;

use super::datum::{Datum, OpenValue};
use crate::base::{Result, threshold};
use crate::ir::Comparison;
use crate::sql::{Scalar, ScalarForm};

/// A formula of fewer parts is as soon made again.
const MIN_PARTS: usize = 16;

/// All is forgotten when there are this many results.
const MAX_RESULTS: usize = 1 << 16;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Operation {
    And,
    Compare(Comparison),
    CanHold,
    MustHold,
}

#[derive(PartialEq, Eq, Hash)]
enum Operand<'a> {
    Known(Scalar<'a>, ScalarForm),
    Open(*const OpenValue<'a>),
}

type Task<'a> = (Operation, [Operand<'a>; 2]);

/// Each entry holds the operands after its result, which keeps their addresses taken.
#[derive(Default)]
pub(super) struct SharedResults<'a>(RefCell<HashMap<Task<'a>, [Datum<'a>; 3]>>);

impl<'a> SharedResults<'a> {
    #[inline]
    pub fn of(
        &self,
        operation: Operation,
        operands: [&Datum<'a>; 2],
        compute: impl FnOnce() -> Datum<'a>,
    ) -> Datum<'a> {
        let result = self.try_of(operation, operands, || Ok(compute()));
        result.unwrap_or_else(|_| unreachable!("this work cannot fail"))
    }

    #[inline]
    pub fn try_of(
        &self,
        operation: Operation,
        operands: [&Datum<'a>; 2],
        compute: impl FnOnce() -> Result<Datum<'a>>,
    ) -> Result<Datum<'a>> {
        let is_long = |own: &&Datum| {
            own.open()
                .is_some_and(|open| open.parts.len().max(open.atoms) >= threshold(MIN_PARTS))
        };
        if !operands.iter().any(is_long) || operands.iter().any(|own| own.may_fail()) {
            return compute();
        }
        let operand = |own: &Datum<'a>| match own {
            Datum::Known(value) => Operand::Known(value.clone(), value.form()),
            Datum::Open(open) => Operand::Open(Rc::as_ptr(open)),
        };
        let key = (operation, operands.map(operand));
        if let Some([result, ..]) = self.0.borrow().get(&key) {
            return Ok(result.clone());
        }
        let result = compute()?;
        let mut known = self.0.borrow_mut();
        if known.len() >= MAX_RESULTS {
            known.clear();
        }
        known.insert(
            key,
            [result.clone(), operands[0].clone(), operands[1].clone()],
        );
        Ok(result)
    }
}
