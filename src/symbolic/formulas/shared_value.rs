//! Goals in which many comparisons share one open value, such as an average.
//!
//! To count as many balances above the average as possible, the average should be as low as
//! possible. Once it is put there, the comparisons fall apart.

use std::cmp::Ordering;
use std::rc::Rc;

use hashbrown::{HashMap, HashSet};
use indexmap::IndexMap;

use super::datum::{Formation, OpenValue};
use super::maximise::{FEW, Goal, Optimum};
use super::{Datum, Formulas};
use crate::base::Result;

/// Whether a higher value can make a formula greater, and whether a lower one can.
type Polarity = [bool; 2];

fn joined(polarities: impl Iterator<Item = Polarity>) -> Polarity {
    polarities.fold([false; 2], |all, polarity| {
        [all[0] | polarity[0], all[1] | polarity[1]]
    })
}

fn polarity<'a>(
    datum: &Datum<'a>,
    shared: &Datum<'a>,
    known: &mut HashMap<*const OpenValue<'a>, Polarity>,
) -> Polarity {
    let Some(open) = datum
        .open()
        .filter(|open| open.components.len() >= shared.components().len())
    else {
        return [false; 2];
    };
    if let Some(&polarity) = known.get(&Rc::as_ptr(open)) {
        return polarity;
    }
    let of_parts: Vec<Polarity> = open
        .parts
        .iter()
        .map(|part| polarity(part, shared, known))
        .collect();
    let any = joined(of_parts.iter().copied());
    let found = match (open.formation, &open.parts[..]) {
        (Formation::Compare(comparison), sides)
            if let Some(side) = sides.iter().position(|side| side.is_same(shared))
                && any == [false; 2] =>
        {
            let own = if side == 0 {
                comparison
            } else {
                comparison.mirrored()
            };
            [
                !own.accepts(Ordering::Less),
                !own.accepts(Ordering::Greater),
            ]
        }
        (Formation::All | Formation::Any | Formation::Total, _) => any,
        (Formation::Case, [_, value, Datum::Known(zero)])
            if zero.sign().is_eq()
                && of_parts[1] == [false; 2]
                && let Some([least, greatest]) = &value.bounds().range =>
        {
            let upward = greatest.sign().is_gt().then_some(any);
            let downward = least.sign().is_lt().then_some([any[1], any[0]]);
            joined(upward.into_iter().chain(downward))
        }
        _ => {
            [any != [false; 2]
                || matches!(open.formation, Formation::Compare(_))
                    && open.parts.iter().any(|side| side.is_same(shared)); 2]
        }
    };
    known.insert(Rc::as_ptr(open), found);
    found
}

/// The open value that is compared most often, and how often.
pub(super) fn most_compared<'a>(goal: &Goal<'a>) -> Option<(Datum<'a>, usize)> {
    let mut counts = IndexMap::<*const OpenValue, (Datum, usize)>::new();
    let mut seen = HashSet::new();
    let mut open: Vec<&Datum> = goal.iter().collect();
    while let Some(datum) = open.pop() {
        let Some(value) = datum
            .open()
            .filter(|value| value.components.len() > FEW && seen.insert(Rc::as_ptr(value)))
        else {
            continue;
        };
        if !matches!(value.formation, Formation::Compare(_)) {
            open.extend(&value.parts);
            continue;
        }
        let is_plain = |side: &&Datum| {
            side.components().len() > FEW
                && !side.bounds().may_be_null
                && value.parts.iter().all(|side| side.bounds().is_numeric)
        };
        for side in value.parts.iter().filter(is_plain) {
            if let Datum::Open(own) = side {
                counts.entry(Rc::as_ptr(own)).or_insert((side.clone(), 0)).1 += 1;
            }
        }
    }
    counts
        .into_values()
        .max_by_key(|(value, count)| (*count, value.components().len()))
}

impl<'a> Formulas<'a> {
    /// The outer none means that the goal has no such value, or that it bears on the goal both ways.
    pub(super) fn by_shared_value(&self, goal: &Goal<'a>) -> Result<Option<Option<Optimum<'a>>>> {
        // A lone comparison in a condition has a way of its own.
        let is_lone = |count: usize| {
            count == 1
                && goal[0].known().is_some()
                && goal[1].parts_as(Formation::All).iter().any(|part| {
                    part.open()
                        .is_some_and(|open| matches!(open.formation, Formation::Compare(_)))
                })
        };
        let Some((shared, _)) = most_compared(goal).filter(|(_, count)| !is_lone(*count)) else {
            return Ok(None);
        };
        let mut known = HashMap::new();
        let side = match joined(
            goal.iter()
                .map(|datum| polarity(datum, &shared, &mut known)),
        ) {
            [true, false] => Ordering::Greater,
            [false, true] => Ordering::Less,
            _ => return Ok(None),
        };
        let Some(furthest) = self.extreme(&shared, &Datum::TRUE, side)? else {
            return Ok(None);
        };
        let relaxed = self.rewritten(goal, &|open| {
            let replaced = |side: &Datum<'a>| {
                if side.is_same(&shared) {
                    Datum::Known(furthest.value.clone())
                } else {
                    side.clone()
                }
            };
            let is_compared = matches!(open.formation, Formation::Compare(_))
                && open.parts.iter().any(|side| side.is_same(&shared));
            if open.components.len() <= FEW {
                Some(Datum::Open(Rc::clone(open)))
            } else {
                is_compared.then(|| {
                    self.rebuilt(open.formation, open.parts.iter().map(replaced).collect())
                })
            }
        });
        let Some(bound) = self.maximise(&relaxed)? else {
            return Ok(Some(None));
        };
        // No repair does better. One does as well, unless the same conflicts are needed twice.
        let mut witness =
            self.completed(&relaxed[1], &self.completed(&relaxed[0], &bound.witness)?)?;
        let [rest] = self.restricted(std::array::from_ref(&shared), &witness);
        witness.extend(
            self.extreme(&rest, &Datum::TRUE, side)?
                .into_iter()
                .flat_map(|found| found.witness),
        );
        if self.holds_in(&goal[1], &witness)?
            && self
                .value_in(&goal[0], &witness)?
                .order(&bound.value)
                .is_ge()
        {
            return Ok(Some(Some(Optimum { witness, ..bound })));
        }
        let needed_twice = relaxed
            .iter()
            .flat_map(Datum::components)
            .find(|component| shared.components().binary_search(component).is_ok());
        needed_twice
            .map(|&component| {
                self.enumerate(goal, component, Ordering::Greater, |goal| {
                    self.maximise(goal)
                })
            })
            .transpose()
    }
}
