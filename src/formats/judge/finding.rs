//! What a judge may say of a row in place of a value.

use std::rc::Rc;

use crate::value::Value;

/// Why an expression has no value on a row.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum NoValue {
    /// The database would stop with an error, and so reject the row.
    Rejected,
    /// What the database would do is not known, for this reason.
    Unknown(Rc<str>),
}

pub(crate) type Outcome<T = Value> = Result<T, NoValue>;
