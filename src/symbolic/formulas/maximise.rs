//! The greatest value of a sum over the repairs that meet a condition. Whether a condition can hold
//! is the same question about the sum 0.

use std::cmp::Ordering;
use std::collections::BTreeSet;
use std::rc::Rc;

use indexmap::IndexMap;
use smallvec::SmallVec;

use super::datum::{Formation, MAX_DEPTH, OpenValue};
use super::known_models::ModelChoice;
use super::shared_results::Operation;
use super::{Datum, Formulas, independent_sets};
use crate::base::{Result, threshold};
use crate::ir::Certainty;
use crate::sql::Scalar;

/// A formula over no more components than this is just enumerated.
pub(super) const FEW: usize = 3;
/// So is one that looks at no more atoms of a large component than this.
const FEW_ATOMS: usize = 16;
/// A sum that looks at more goes to the solver at once.
const MANY_ATOMS: usize = 100;

/// The steps after which an enumeration gives way to the solver, if that can take the problem.
const PATIENCE: u64 = 2_000_000;

pub(crate) struct Optimum<'a> {
    pub value: Scalar<'a>,
    pub witness: ModelChoice,
}

/// None if no repair meets the condition.
pub(super) type Found<'a> = Result<Option<Optimum<'a>>>;

/// A sum, and the condition on the repairs that count.
pub(super) type Goal<'a> = [Datum<'a>; 2];

/// Keeps the one that lies further to the side.
pub(super) fn keep_better<'a>(
    best: &mut Option<Optimum<'a>>,
    other: Option<Optimum<'a>>,
    side: Ordering,
) {
    if other.as_ref().is_some_and(|other| {
        best.as_ref()
            .is_none_or(|best| other.value.order(&best.value) == side)
    }) {
        *best = other;
    }
}

/// Whether the bounds leave room for a value beyond the best so far.
pub(super) fn may_improve(value: &Datum, best: &Option<Optimum>, side: Ordering) -> bool {
    best.as_ref()
        .zip(value.bounds().range.as_ref())
        .is_none_or(|(best, range)| range[usize::from(side.is_gt())].order(&best.value) == side)
}

fn without<'a>(parts: &[Datum<'a>], position: usize) -> impl Iterator<Item = Datum<'a>> {
    parts[..position]
        .iter()
        .chain(&parts[position + 1..])
        .cloned()
}

impl OpenValue<'_> {
    /// Whether it has too many components or atoms to be just enumerated.
    pub(super) fn looks_at_many(&self) -> bool {
        self.components.len() > FEW || self.atoms > threshold(FEW_ATOMS)
    }
}

impl<'a> Formulas<'a> {
    /// A repair in which the condition holds.
    pub fn satisfy(&self, condition: &Datum<'a>) -> Result<Option<ModelChoice>> {
        Ok(self
            .maximise(&[Datum::ZERO, condition.clone()])?
            .map(|found| found.witness))
    }

    pub fn can_hold(&self, condition: &Datum<'a>) -> Result<bool> {
        let Datum::Open(open) = condition else {
            return Ok(condition.is_true());
        };
        let is_known_to = |part: &Datum<'a>| {
            self.has_truth_at_a_bound(part, true)
                || part
                    .open()
                    .is_some_and(|part| self.satisfiable.borrow().contains_key(&Rc::as_ptr(part)))
        };
        Ok(open.formation == Formation::ByModel
            || condition.parts_as(Formation::Any).iter().any(is_known_to)
            || self.holds_in_a_draw(condition)?
            || self.satisfy(condition)?.is_some())
    }

    pub fn must_hold(&self, condition: &Datum<'a>) -> Result<bool> {
        let mut conjuncts = condition.parts_as(Formation::All).iter();
        if conjuncts.any(|part| self.has_truth_at_a_bound(part, false)) {
            return Ok(false);
        }
        Ok(condition.is_true()
            || self.holds_in(condition, &[])? && !self.can_hold(&self.not(condition))?)
    }

    /// Whether a line of this condition is certain, or possible. Many lines may share one.
    pub fn gives_line(&self, condition: &Datum<'a>, certainty: Certainty) -> Result<bool> {
        let operands = [condition, &Datum::NULL];
        let verdict = match certainty {
            Certainty::Certain => self
                .shared_results
                .try_of(Operation::MustHold, operands, || {
                    self.must_hold(condition).map(Datum::truth)
                }),
            Certainty::Possible => self
                .shared_results
                .try_of(Operation::CanHold, operands, || {
                    self.can_hold(condition).map(Datum::truth)
                }),
        };
        Ok(verdict?.is_true())
    }

    pub(super) fn maximise(&self, goal @ [sum, condition]: &Goal<'a>) -> Found<'a> {
        self.pay(1)?;
        if condition.is_false() {
            return Ok(None);
        }
        let listed = |model: usize| {
            goal.each_ref().map(|datum| {
                let values = datum.parts_if(Formation::ByModel);
                let value = values.map_or(datum, |values| &values[model]);
                value.known().cloned()
            })
        };
        let components: SmallVec<[&[u32]; 2]> = goal
            .iter()
            .map(Datum::components)
            .filter(|components| !components.is_empty())
            .collect();
        if let [Some(value), Some(_)] = listed(0)
            && components.iter().all(|own| *own == components[0])
        {
            let Some(&&[component]) = components.first() else {
                return Ok(Some(Optimum {
                    value,
                    witness: Vec::new(),
                }));
            };
            let mut best = None;
            for model in &self.first_models(component)?.models {
                let [value, holds] = listed(model.number);
                let found = value
                    .filter(|_| holds.is_some_and(|holds| holds.sign().is_ne()))
                    .map(|value| Optimum {
                        value: if value.is_null() { Scalar::ZERO } else { value },
                        witness: vec![(component, model.clone())],
                    });
                keep_better(&mut best, found, Ordering::Greater);
            }
            return Ok(best);
        }
        let terms = sum.parts_as(Formation::Total);
        let items: Vec<&Datum> = terms
            .iter()
            .chain(condition.parts_as(Formation::All))
            .collect();
        let sets = independent_sets(&items);
        if sets.len() == 1 {
            return self.maximise_linked(goal);
        }
        let mut whole = Optimum {
            value: terms[0].known().cloned().unwrap_or(Scalar::ZERO),
            witness: Vec::new(),
        };
        for set in sets {
            let Some(part) = self.maximise(&self.goal_of(&set, &items, terms.len()))? else {
                return Ok(None);
            };
            whole.value = whole.value.plus(&part.value);
            whole.witness.extend(part.witness);
        }
        Ok(Some(whole))
    }

    /// The goal of the items at these positions. The first `terms` items are terms, and the others conditions.
    fn goal_of(&self, set: &[usize], items: &[&Datum<'a>], terms: usize) -> Goal<'a> {
        let (of_sum, of_condition) =
            set.split_at(set.partition_point(|&position| position < terms));
        let sum = if let [only] = of_sum {
            items[*only].clone()
        } else {
            self.total(of_sum.iter().map(|&position| items[position].clone()))
        };
        [
            sum,
            if of_condition.is_empty() {
                Datum::TRUE
            } else {
                self.all(of_condition.iter().map(|&position| items[position].clone()))
            },
        ]
    }

    /// Whether the condition is better taken apart than enumerated or solved as it is.
    fn is_wide(&self, condition: &Datum<'a>) -> Result<bool> {
        let Some(open) = condition.open() else {
            return Ok(false);
        };
        if open.looks_at_many() {
            return Ok(true);
        }
        // Elimination takes its parts, whereas the solver would load the whole component for each such condition.
        Ok(match *open.components {
            [component] if open.atoms > 1 => {
                !self.can_list(component)? && self.optimiser(component).is_some()
            }
            _ => false,
        })
    }

    /// Tries each way to take the goal apart, before it enumerates.
    fn maximise_linked(&self, goal @ [sum, condition]: &Goal<'a>) -> Found<'a> {
        if self.is_better_enumerated(goal)? {
            return self.enumerate(goal, self.most_linked(goal), Ordering::Greater, |goal| {
                self.maximise(goal)
            });
        }
        let conjuncts = condition.parts_as(Formation::All);
        let terms = sum.parts_as(Formation::Total);
        let mut wide = Vec::new();
        for (position, conjunct) in conjuncts.iter().enumerate() {
            wide.extend(self.is_wide(conjunct)?.then_some(position));
        }
        let widest = wide
            .iter()
            .copied()
            .max_by_key(|&position| conjuncts[position].components().len());
        if wide.len() <= FEW
            && let Some(widest) = widest
        {
            // The best repair may well meet the condition that ties most together.
            let others = self.all(without(conjuncts, widest));
            let Some(relaxed) = self.maximise(&[sum.clone(), others.clone()])? else {
                return Ok(None);
            };
            if self.holds_in(&conjuncts[widest], &relaxed.witness)? {
                return Ok(Some(relaxed));
            }
            if let Some(found) = self.by_alternatives(sum, &others, &conjuncts[widest])? {
                return Ok(found);
            }
        }
        if let [Datum::Known(constant), term] | [term, Datum::Known(constant)] = &[
            terms[0].clone(),
            terms.get(1).cloned().unwrap_or(Datum::ZERO),
        ] && terms.len() <= 2
            && term.known().is_none()
            && term.parts_if(Formation::ByModel).is_none()
        {
            return Ok(self
                .extreme(term, condition, Ordering::Greater)?
                .map(|found| Optimum {
                    value: found.value.plus(constant),
                    ..found
                }));
        }
        if let Some(found) = self.by_shared_value(goal)? {
            return Ok(found);
        }
        if let Some(value) = sum.known() {
            let mut by_width = wide.iter().filter(|&&position| {
                conjuncts[position]
                    .open()
                    .is_some_and(|open| matches!(open.formation, Formation::Compare(_)))
            });
            if let Some(&position) = by_width.next_back()
                && let Some(witness) = self.satisfy_comparison(
                    &conjuncts[position],
                    &self.all(without(conjuncts, position)),
                )?
            {
                return Ok(witness.map(|witness| Optimum {
                    value: value.clone(),
                    witness,
                }));
            }
        }
        let is_wide_choice = |term: &Datum| {
            term.components().len() > FEW
                && term
                    .parts_if(Formation::Case)
                    .is_some_and(|parts| parts.len() > 3)
        };
        if terms.iter().filter(|term| is_wide_choice(term)).count() <= 2
            && let Some(position) = terms.iter().position(is_wide_choice)
        {
            let with =
                |value: &Datum<'a>| self.total(without(terms, position).chain([value.clone()]));
            return self.by_branches(
                terms[position].parts_as(Formation::Case),
                condition,
                Ordering::Greater,
                with,
                |goal| self.maximise(goal),
            );
        }
        self.enumerate_or_solve(goal)
    }

    /// Where any of several alternatives must hold, it should be the one that costs least. None if they are all linked.
    fn by_alternatives(
        &self,
        sum: &Datum<'a>,
        others: &Datum<'a>,
        any: &Datum<'a>,
    ) -> Result<Option<Option<Optimum<'a>>>> {
        let terms = sum.parts_as(Formation::Total);
        let mut items: Vec<&Datum> = terms
            .iter()
            .chain(others.parts_as(Formation::All))
            .collect();
        let fixed = items.len();
        items.extend(any.parts_as(Formation::Any));
        let mut sets = independent_sets(&items);
        if sets.len() == 1 {
            if sum.known().is_none() || !others.is_true() || items.len() == fixed + 1 {
                return Ok(None);
            }
            sets = (fixed..items.len())
                .map(|position| vec![position])
                .collect();
        }
        let mut best: Option<(Scalar, Datum)> = None;
        for set in sets.iter().filter(|set| set[set.len() - 1] >= fixed) {
            let (own, alternatives) =
                set.split_at(set.partition_point(|&position| position < fixed));
            let alternative =
                self.any(alternatives.iter().map(|&position| items[position].clone()));
            let free = self.goal_of(own, &items, terms.len());
            let Some(bound) =
                self.maximise(&[free[0].clone(), self.and(&free[1], &alternative)])?
            else {
                continue;
            };
            if sum.known().is_some() && others.is_true() {
                return Ok(Some(Some(Optimum {
                    value: self.value_in(sum, &[])?,
                    ..bound
                })));
            }
            let loss = self
                .maximise(&free)?
                .map_or(Scalar::ZERO, |free| free.value.plus(&bound.value.negated()));
            if best
                .as_ref()
                .is_none_or(|(least, _)| loss.order(least).is_lt())
            {
                best = Some((loss, alternative));
            }
            if best.as_ref().is_some_and(|(least, _)| least.sign().is_eq()) {
                break;
            }
        }
        // An alternative that is the whole condition would lead back here.
        let Some((_, alternative)) = best else {
            return Ok(Some(None));
        };
        if alternative.parts_as(Formation::Any).len() == items.len() - fixed {
            return Ok(None);
        }
        self.maximise(&[sum.clone(), self.and(others, &alternative)])
            .map(Some)
    }

    /// Taking a formula apart can cost more than trying all its few repairs. That shows by the work so far.
    pub(super) fn is_better_enumerated(&self, goal: &Goal<'a>) -> Result<bool> {
        const FEW_REPAIRS: usize = 256;
        if self.steps.get() < PATIENCE
            || goal
                .iter()
                .any(|datum| datum.components().len() > FEW_REPAIRS.ilog2() as usize)
        {
            return Ok(false);
        }
        let mut repairs = 1_usize;
        for component in goal
            .iter()
            .flat_map(Datum::components)
            .collect::<BTreeSet<_>>()
        {
            let list = self.first_models(*component)?;
            repairs = repairs.saturating_mul(if list.is_complete {
                list.models.len()
            } else {
                usize::MAX
            });
        }
        Ok((2..=FEW_REPAIRS).contains(&repairs))
    }

    fn enumerate_or_solve(&self, goal: &Goal<'a>) -> Found<'a> {
        if let Some(found) = self.by_elimination(goal)? {
            return Ok(found);
        }
        let enumerate = || {
            self.enumerate(goal, self.most_linked(goal), Ordering::Greater, |goal| {
                self.maximise(goal)
            })
        };
        // A long sum over one component would be added up anew for each of its models.
        let is_long = |sum: &Datum| {
            sum.open().is_some_and(|open| {
                open.components.len() == 1 && open.atoms > threshold(MANY_ATOMS)
            })
        };
        let mut can_list = self.depth.get() > 0 || !(is_long(&goal[0]) && goal[1].is_true());
        for &component in goal.iter().flat_map(Datum::components) {
            can_list = can_list && self.can_list(component)?;
        }
        if can_list && self.depth.get() > 0 {
            return enumerate();
        }
        if can_list && let Some(found) = self.tried(PATIENCE, enumerate)? {
            return Ok(found);
        }
        self.solve(goal)?.map_or_else(enumerate, Ok)
    }

    /// The component whose choice is most likely to take the data apart.
    pub(super) fn most_linked(&self, data: &[Datum<'a>]) -> u32 {
        let mut counts = IndexMap::<u32, usize, foldhash::fast::FixedState>::default();
        for part in data
            .iter()
            .filter_map(Datum::open)
            .flat_map(|open| open.parts.iter().filter_map(Datum::open).chain([open]))
        {
            for &component in part.components.iter() {
                *counts.entry(component).or_default() += 1;
            }
        }
        self.steps.set(self.steps.get() + counts.len() as u64);
        let most = counts.values().copied().max().unwrap_or(0);
        // The middle one of a chain cuts it in two halves.
        let tied: Vec<u32> = counts
            .into_iter()
            .filter(|&(_, count)| count == most)
            .map(|(component, _)| component)
            .collect();
        tied[tied.len() / 2]
    }

    /// Solves the goal for each model of the component, and keeps the best.
    pub(super) fn enumerate(
        &self,
        goal: &Goal<'a>,
        component: u32,
        side: Ordering,
        solve: impl Fn(&Goal<'a>) -> Found<'a>,
    ) -> Found<'a> {
        if self.depth.get() > MAX_DEPTH {
            return Err(self.too_costly(&format!(
                "it hangs on more than {MAX_DEPTH} conflicts at once"
            )));
        }
        let mut best = None;
        for model in self.choices(component, goal)? {
            let chosen = (component, model);
            let rest = self.restricted(goal, std::slice::from_ref(&chosen));
            if !may_improve(&rest[0], &best, side) {
                continue;
            }
            self.depth.set(self.depth.get() + 1);
            let found = solve(&rest);
            self.depth.set(self.depth.get() - 1);
            let mut found = found?;
            if let Some(found) = &mut found {
                found.witness.push(chosen);
            }
            keep_better(&mut best, found, side);
            if !may_improve(&goal[0], &best, side) {
                break;
            }
        }
        Ok(best)
    }
}
