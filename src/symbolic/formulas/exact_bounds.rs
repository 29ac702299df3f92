//! The exact bounds of a value that many rows are compared with, and the comparisons that those decide.

use std::cmp::Ordering;
use std::rc::Rc;

use super::datum::{Formation, OpenValue, ValueBounds};
use super::{Datum, Formulas};
use crate::sql::Scalar;

impl<'a> Formulas<'a> {
    /// The same value with its exact bounds, which settle more comparisons. Finding them is only tried.
    pub fn tightened(&self, value: Datum<'a>) -> Datum<'a> {
        let Some(open) = value.open().filter(|open| {
            open.looks_at_many()
                && !open.bounds.may_fail
                && matches!(open.formation, Formation::Call(_) | Formation::Total)
        }) else {
            return value;
        };
        let ends = self
            .independent_range(&value)
            .or_else(|| self.tried_ends(&value));
        if ends.is_none() {
            return value;
        }
        let bounds = ValueBounds {
            range: ends,
            ..open.bounds.clone()
        };
        Datum::Open(Rc::new(OpenValue {
            formation: open.formation,
            parts: open.parts.clone(),
            components: Rc::clone(&open.components),
            bounds,
            has_exact_bounds: true,
            depth: open.depth,
            atoms: open.atoms,
            negation: std::cell::OnceCell::new(),
            drawn: std::cell::OnceCell::new(),
        }))
    }

    /// Whether the condition compares a tightened value with a known one, and has this truth at one of its bounds.
    ///
    /// That spares each row near an average a search through all the average's components.
    pub(super) fn has_truth_at_a_bound(&self, condition: &Datum<'a>, truth: bool) -> bool {
        let Some((Formation::Compare(comparison), [Datum::Open(value), other @ Datum::Known(_)])) =
            condition
                .open()
                .map(|open| (open.formation, &open.parts[..]))
        else {
            return false;
        };
        let holds_at = |end: &Scalar<'a>| {
            self.compare(&Datum::Known(end.clone()), comparison, other)
                .is_true()
        };
        let mut ends = value.bounds.range.iter().flatten();
        value.has_exact_bounds && ends.any(|end| holds_at(end) == truth)
    }

    /// The least and the greatest value that is not null, if they are found soon.
    fn tried_ends(&self, value: &Datum<'a>) -> Option<[Scalar<'a>; 2]> {
        const MAX_STEPS_FOR_ATOMS: usize = 20_000_000;
        let atoms = value.open().map_or(0, |open| open.atoms);
        let steps =
            1000 * value.components().len() + atoms.saturating_mul(1000).min(MAX_STEPS_FOR_ATOMS);
        let depth = self.depth.replace(1);
        let end = |side| Some(self.extreme(value, &Datum::TRUE, side).ok()??.value);
        let ends = || end(Ordering::Less).and_then(|least| Some([least, end(Ordering::Greater)?]));
        let ends = self.tried(steps as u64, || Ok(ends()));
        self.depth.set(depth);
        ends.ok()??
    }
}
