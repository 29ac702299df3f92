//! Ranges of sums, and of their quotients, whose terms each hang on a small component of their own.
//!
//! That is what an aggregate over plain key conflicts gives. Each component can then be chosen by itself.

use std::cmp::Ordering;

use indexmap::IndexMap;

use super::datum::Formation;
use super::{Datum, Formulas};
use crate::base::Shortcut;
use crate::ir::SqlFunction;
use crate::sql::Scalar;

/// The terms of such a sum of exact numbers, of which the first is known and the others are listed by model.
fn independent_terms<'d, 'a>(sum: &'d Datum<'a>) -> Option<&'d [Datum<'a>]> {
    let is_exact = |value: &Datum| {
        value
            .known()
            .is_some_and(|value| value.is_number() && !matches!(value, Scalar::Float(_)))
    };
    let terms = sum.parts_as(Formation::Total);
    let is_listed = |term: &Datum| {
        term.parts_if(Formation::ByModel)
            .is_some_and(|values| values.iter().all(is_exact))
    };
    (is_exact(&terms[0])
        && terms[1..].iter().all(is_listed)
        && sum.components().len() + 1 == terms.len())
    .then_some(terms)
}

/// The numerator and the denominator of the quotient that lies furthest to the side, by Dinkelbach's method.
/// The denominator must be positive in every repair.
fn furthest_quotient<'a>(
    known: &[Scalar<'a>; 2],
    choices: &[Vec<[Scalar<'a>; 2]>],
    side: Ordering,
) -> [Scalar<'a>; 2] {
    let total = |chosen: &mut dyn Iterator<Item = &[Scalar<'a>; 2]>| {
        chosen.fold(known.clone(), |sums, terms| {
            [sums[0].plus(&terms[0]), sums[1].plus(&terms[1])]
        })
    };
    let mut best = total(&mut choices.iter().map(|models| &models[0]));
    loop {
        let subtracted = best[0].negated();
        let excess = |[numerator, denominator]: &[Scalar<'a>; 2]| {
            numerator
                .times(&best[1])
                .plus(&denominator.times(&subtracted))
        };
        let mut chosen = choices.iter().filter_map(|models| {
            let weighed = models.iter().map(|terms| (excess(terms), terms));
            weighed
                .reduce(|kept, other| {
                    if other.0.order(&kept.0) == side {
                        other
                    } else {
                        kept
                    }
                })
                .map(|(_, terms)| terms)
        });
        let next = total(&mut chosen);
        if excess(&next).sign() != side {
            return best;
        }
        best = next;
    }
}

impl Datum<'_> {
    /// If the condition is listed for a small component: that, the number of its models, and a bit for each in which it holds.
    pub fn as_models(&self) -> Option<(u32, usize, u64)> {
        let values = self.parts_if(Formation::ByModel)?;
        let bits = values
            .iter()
            .rev()
            .fold(0, |bits, holds| bits << 1 | u64::from(holds.is_true()));
        Some((self.components()[0], values.len(), bits))
    }
}

impl<'a> Formulas<'a> {
    /// Some value that has this range. It hangs on the component of `listed`, which `as_models` must take.
    pub fn with_range(&self, listed: &Datum<'a>, ends: [Scalar<'a>; 2]) -> Datum<'a> {
        let models = 0..listed.parts_as(Formation::ByModel).len();
        self.by_model(
            listed.components().into(),
            models.map(|model| ends[model.min(1)].clone()),
        )
    }

    /// The least and the greatest value in all repairs. None if the value is not of this kind.
    pub(super) fn independent_range(&self, value: &Datum<'a>) -> Option<[Scalar<'a>; 2]> {
        if !self.workspace.context.takes(Shortcut::Structure) {
            return None;
        }
        let open = value.open()?;
        let (function, sums) = match (open.formation, &open.parts[..]) {
            (Formation::Total, _) => {
                return independent_terms(value).and(open.bounds.range.clone());
            }
            (
                Formation::Call(function @ (SqlFunction::Average | SqlFunction::Divide)),
                [numerator, denominator],
            ) if !open.bounds.may_be_integer => (
                function,
                [
                    independent_terms(numerator)?,
                    independent_terms(denominator)?,
                ],
            ),
            _ => return None,
        };
        open.parts[1]
            .bounds()
            .range
            .as_ref()
            .filter(|[least, _]| least.sign().is_gt())?;
        let mut choices = IndexMap::<u32, Vec<[Scalar; 2]>, foldhash::fast::FixedState>::default();
        for (side, terms) in sums.into_iter().enumerate() {
            for term in &terms[1..] {
                let values = term.parts_as(Formation::ByModel);
                let models = choices
                    .entry(term.components()[0])
                    .or_insert_with(|| vec![[Scalar::ZERO, Scalar::ZERO]; values.len()]);
                for (model, value) in models.iter_mut().zip(values) {
                    model[side] = value.known()?.clone();
                }
            }
        }
        let known = [sums[0][0].known()?.clone(), sums[1][0].known()?.clone()];
        let choices = Vec::from_iter(choices.into_values());
        Some([Ordering::Less, Ordering::Greater].map(|side| {
            self.calculator
                .apply(function, &furthest_quotient(&known, &choices, side))
        }))
    }
}
