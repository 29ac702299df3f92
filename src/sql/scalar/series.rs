//! The values of `generate_series`.

use std::cmp::Ordering;

use super::Scalar;
use super::moments::moved;
use crate::base::Diagnostic;

impl<'a> Scalar<'a> {
    /// Each is one step after the one before, so a month's end stays cut short.
    pub fn series(
        [start, stop, step]: [&Self; 3],
        includes_stop: bool,
    ) -> Result<impl Iterator<Item = Self> + use<'a>, Diagnostic> {
        let has_null = [start, stop, step].iter().any(|bound| bound.is_null());
        let direction = match (start, stop, step) {
            (Self::Moment(..), Self::Moment(..), Self::Interval(interval)) => {
                interval.length().cmp(&0)
            }
            _ if start.is_number() && stop.is_number() && step.is_number() => step.sign(),
            _ => Ordering::Equal,
        };
        if direction.is_eq() && !has_null {
            return Err(Diagnostic::error(format!(
                "a series from {} cannot go in steps of {}",
                start.shown(),
                step.shown()
            )));
        }
        let (stop, step) = (stop.clone(), step.clone());
        let next = move |value: &Self| match (value, &step) {
            (Self::Moment(moment, kind), Self::Interval(interval)) => {
                Some(Self::Moment(moved(*moment, *interval)?, *kind))
            }
            _ => Some(value.plus(&step)),
        };
        let is_within =
            move |value: &Self| stop.order(value) == direction || includes_stop && *value == stop;
        Ok(std::iter::successors((!has_null).then(|| start.clone()), next).take_while(is_within))
    }
}
