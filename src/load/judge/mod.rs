//! Gives each constraint that hangs on its database's own rules its final rules, once the rows are read.

mod keys;
mod reference;
mod settle;
mod storable;

pub(crate) use self::settle::settle_constraints;
