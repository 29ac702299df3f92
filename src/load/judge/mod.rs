//! Gives each constraint that hangs on its database's own rules its final rules, once the rows are read.

mod constraints;
mod keys;
mod reference;
mod storable;

pub(crate) use self::constraints::judge_constraints;
pub(super) use self::storable::forbid_unstorable;
