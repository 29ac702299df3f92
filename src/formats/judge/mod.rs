//! Lets each database judge its own constraints on the rows that were read.
//!
//! Collations, affinities, floats and functions cannot all be imitated. So SQLite, which is linked
//! in, and a live PostgreSQL are asked themselves. Only for the dumps of PostgreSQL and MySQL does
//! an evaluator stand in, and what it does not know stays unchecked.

mod finding;
mod imitation;
mod sample;

use hashbrown::HashMap;

use crate::base::Diagnostic;
use crate::sql::KeyPart;

pub(crate) use self::finding::{NoValue, Outcome};
pub(crate) use self::imitation::Imitation;
pub(crate) use self::sample::{JudgedRows, Sample, SampleRow};

/// A row's key, as numbers that stand for the forms of a `ComparisonKey`.
#[derive(Clone, Copy)]
pub(crate) struct KeyClass {
    pub exact: u32,
    pub rough: u32,
    pub is_sure: bool,
}

impl KeyClass {
    pub fn sure(number: u32) -> Self {
        Self {
            exact: number,
            rough: number,
            is_sure: true,
        }
    }
}

/// What a judge says of each row of a sample.
pub(crate) type Findings<T> = Vec<Outcome<T>>;

/// Some values of each row of a sample.
pub(crate) struct KeySample<'a> {
    pub sample: Sample<'a>,
    pub parts: &'a [KeyPart],
}

/// Knows one database's rules. An error means that it can no longer be asked.
pub(crate) trait Judge {
    /// Whether the rows that were read from it are known to meet the constraints that it has validated.
    fn enforces_constraints(&self) -> bool {
        false
    }

    /// The condition's truth value on each row, which is none for null.
    fn truths(
        &mut self,
        sample: &Sample,
        condition: &str,
    ) -> Result<Findings<Option<bool>>, Diagnostic>;

    /// The key of each row of each side, under the types and collations of the first side. A key
    /// with a null is none, unless `keeps_nulls`.
    fn keys(
        &mut self,
        sides: &[KeySample],
        keeps_nulls: bool,
    ) -> Result<Vec<Findings<Option<KeyClass>>>, Diagnostic>;

    /// For each `wanted` row, the rows to which all the operators relate it. It may be among them.
    fn partners(
        &mut self,
        rows: &KeySample,
        _operators: &[String],
        _wanted: &[bool],
    ) -> Result<Findings<Vec<usize>>, Diagnostic> {
        Ok(vec![
            Err(NoValue::Unknown(
                "the database has no exclusion constraints".into()
            ));
            rows.sample.rows.len()
        ])
    }
}

/// The judge of each input, where its reader has provided one.
pub(crate) type Judges = HashMap<usize, Box<dyn Judge>>;
