//! What the rows of one group of a dependency say of its true value.
//!
//! A group is of one of three kinds. A *sound* one has one true value, and its other values are
//! errors. A *split* one truly has a few, as a city has zip codes. A *scattered* one has any, as a
//! placeholder on the left side does. How common each kind and each error is, is estimated from the
//! dependency's own groups, by expectation maximisation.
//!
//! Errors, and the values of the two mixed kinds, are drawn as from a Pólya urn: one that has
//! occurred is likelier to occur again. So a typo that two rows share is not much of a vote.

use std::cell::RefCell;
use std::rc::Rc;

use hashbrown::HashMap;

use super::spelling::{MAX_CLOSENESS, closeness, edit_between};
use super::values::ColumnValues;
use crate::clean::votes::{GroupVotes, Votes};
use crate::table::Cell;

/// Further values of a group are left out.
const MAX_BALLOTS: usize = 8;
/// A value that no other row has counts as this many rows.
const NOVELTY: f64 = 0.1;
/// How readily an urn gives a new value: that of errors, and those of a split and a scattered group.
const ERROR_SPREAD: f64 = 4.0;
const MIXED_SPREADS: [f64; 2] = [1.0, 20.0];
/// A group's own rate of errors strays from the dependency's as that of so many rows would.
const STEADINESS: f64 = 30.0;
const MAX_ERROR_RATE: f64 = 0.2;
/// With so many rows, a value's own rate of errors counts as much as the dependency's.
const ROWS_FOR_OWN_RATE: f64 = 200.0;
/// Before any group is seen: so many of each kind, and one error in so many rows.
const PRIOR_KINDS: [f64; 3] = [9.0, 0.5, 0.5];
pub(super) const PRIOR_ROWS: f64 = 20.0;
/// Where two readings fit the rows alike, estimation would drift between them. So the one that the
/// constraints do not suggest, a mixed group or a wrong left side, starts each round at this share of its weight.
pub(super) const HANDICAP: f64 = 0.25;

/// The logarithm of `start · (start + 1) · …`, with `count` factors.
fn ln_rising(start: f64, count: f64) -> f64 {
    /// From here on, Stirling's series is close enough.
    const LARGE: f64 = 8.0;
    let ln_gamma = |x: f64| (x - 0.5) * x.ln() - x + 1.0 / (12.0 * x);
    let (mut product, mut next) = (1.0, start);
    let end = start + count;
    while next < LARGE && next < end - 0.5 {
        product *= next;
        next += 1.0;
    }
    product.ln() + ln_gamma(end) - ln_gamma(next)
}

pub(super) fn ln_sum(logarithms: impl Iterator<Item = f64> + Clone) -> f64 {
    let top = logarithms.clone().fold(f64::MIN, f64::max);
    top + logarithms.map(|own| (own - top).exp()).sum::<f64>().ln()
}

#[derive(Clone, Copy)]
pub(super) struct Ballot {
    pub value: Cell,
    pub votes: Votes,
    /// The given rows outside the group that have the value.
    elsewhere: u32,
}

/// The leading values of a group, without the votes of one row.
pub(super) fn ballots(
    group: &GroupVotes,
    without: Option<(Cell, Votes)>,
    values: &ColumnValues,
) -> Vec<Ballot> {
    let mut ballots = Vec::new();
    for (value, mut votes) in group.leaders().take(MAX_BALLOTS) {
        if let Some((own, own_votes)) = without
            && own == value
        {
            votes -= own_votes;
        }
        if votes.rows > 0 {
            let elsewhere = values
                .count(value)
                .saturating_sub(group.given_votes(value).rows);
            ballots.push(Ballot {
                value,
                votes,
                elsewhere,
            });
        }
    }
    ballots.sort_by_key(|ballot| std::cmp::Reverse(ballot.votes));
    ballots
}

/// What is known of a dependency as a whole.
pub(super) struct DependencyModel {
    pub values: Rc<ColumnValues>,
    /// In the rows of sound groups.
    pub error_rate: f64,
    /// The same by true value: swaps strike a rare value of a flag far more often than the usual one.
    error_rates: HashMap<Cell, f64>,
    /// The shares of sound, split and scattered groups.
    kinds: [f64; 3],
    /// How often each edit turns an outvoted value into the clear leader of its group.
    habits: HashMap<[String; 2], f64>,
    /// Each value's share among the outvoted ones. A default that stands in for many values has a large one.
    strays: HashMap<Cell, f64>,
    closeness: RefCell<HashMap<[Cell; 2], f64>>,
}

impl DependencyModel {
    /// `groups` are a sample of those with several rows.
    pub fn fit(values: Rc<ColumnValues>, groups: &[Vec<Ballot>]) -> Self {
        const ROUNDS: usize = 15;
        let prior_groups: f64 = PRIOR_KINDS.iter().sum();
        let mut model = Self {
            habits: habits(groups, &values),
            error_rates: HashMap::new(),
            strays: strays(groups),
            values,
            error_rate: 1.0 / PRIOR_ROWS,
            kinds: PRIOR_KINDS.map(|count| count / prior_groups),
            closeness: RefCell::default(),
        };
        for _ in 0..ROUNDS {
            let (mut kinds, mut errors, mut rows) = (PRIOR_KINDS, 1.0, PRIOR_ROWS);
            let mut by_value = HashMap::<Cell, [f64; 2]>::new();
            for group in groups {
                let belief = model.belief(group.clone());
                for ballot in group {
                    let share = belief.is_truth(ballot, &model);
                    // A large group tells no more of the others than one of this size does.
                    let weight = share * (STEADINESS / belief.size).min(1.0);
                    kinds[0] += share;
                    let wrong = weight * (belief.size - f64::from(ballot.votes.rows));
                    errors += wrong;
                    rows += weight * belief.size;
                    let own = by_value.entry(ballot.value).or_default();
                    *own = [own[0] + wrong, own[1] + weight * belief.size];
                }
                kinds[1] += belief.mixed[0];
                kinds[2] += belief.mixed[1];
            }
            let all: f64 = kinds.iter().sum();
            model.kinds =
                [kinds[0], HANDICAP * kinds[1], HANDICAP * kinds[2]].map(|count| count / all);
            model.error_rate = (errors / rows).min(MAX_ERROR_RATE);
            for (value, [errors, rows]) in by_value {
                let rate =
                    (errors + ROWS_FOR_OWN_RATE * model.error_rate) / (rows + ROWS_FOR_OWN_RATE);
                model.error_rates.insert(value, rate.min(MAX_ERROR_RATE));
            }
        }
        model
    }

    fn error_rate_of(&self, truth: Cell) -> f64 {
        self.error_rates
            .get(&truth)
            .copied()
            .unwrap_or(self.error_rate)
    }

    /// Whether most groups have one true value.
    pub fn mostly_holds(&self) -> bool {
        self.kinds[0] > 0.5
    }

    /// As `spelling::closeness`, and more where other cells of the column show the same edit.
    pub fn closeness(&self, wrong: Cell, right: Cell) -> f64 {
        const MAX_HABIT: f64 = 100.0;
        if right.is_null() {
            return 1.0;
        }
        let mut known = self.closeness.borrow_mut();
        *known.entry([wrong, right]).or_insert_with(|| {
            let [wrong, right] = [wrong, right].map(|cell| self.values.text(cell));
            let near = closeness(&wrong, &right);
            if near == 1.0 {
                return near;
            }
            let seen = |from, to| 1.0 + self.habits.get(&edit_between(from, to)).unwrap_or(&0.0);
            near * (seen(&wrong, &right) / seen(&right, &wrong)).clamp(1.0, MAX_HABIT)
        })
    }

    /// The chance that an error gives a value which so many other rows have.
    fn as_error(&self, (wrong, elsewhere): (Cell, u32), right: &Ballot) -> f64 {
        let others = 1.0 - frequency(right.elsewhere, 1.0, &self.values);
        let anywhere =
            frequency(elsewhere, self.closeness(wrong, right.value), &self.values) / others;
        anywhere
            .max(self.strays.get(&wrong).copied().unwrap_or(0.0))
            .min(1.0)
    }

    /// The logarithm of the chance that the group is sound, has this truth, and shows these ballots.
    fn ln_sound(&self, truth: &Ballot, ballots: &[Ballot]) -> f64 {
        let mut sum = self.kinds[0].ln();
        if !truth.value.is_null() {
            sum += frequency(truth.elsewhere, 1.0, &self.values).ln();
        }
        let (right, mut wrong) = (f64::from(truth.votes.rows), 0.0);
        for ballot in ballots.iter().filter(|ballot| ballot.value != truth.value) {
            let chance = self.as_error((ballot.value, ballot.elsewhere), truth);
            sum += ln_rising(ERROR_SPREAD * chance, ballot.votes.rows.into());
            wrong += f64::from(ballot.votes.rows);
        }
        let rate = self.error_rate_of(truth.value);
        sum - ln_rising(ERROR_SPREAD, wrong)
            + ln_rising(STEADINESS * rate, wrong)
            + ln_rising(STEADINESS * (1.0 - rate), right)
            - ln_rising(STEADINESS, right + wrong)
    }

    /// The same for a mixed kind, whose leading value may be misspelt too.
    fn ln_mixed(&self, kind: usize, ballots: &[Ballot]) -> f64 {
        let spread = MIXED_SPREADS[kind];
        let (mut sum, mut size) = (self.kinds[kind + 1].ln(), 0.0);
        for ballot in ballots {
            let mut novelty = 1.0;
            if ballot.value != ballots[0].value {
                novelty += self.error_rate * (self.closeness(ballot.value, ballots[0].value) - 1.0);
            }
            sum += ln_rising(
                spread * frequency(ballot.elsewhere, novelty, &self.values),
                ballot.votes.rows.into(),
            );
            size += f64::from(ballot.votes.rows);
        }
        sum - ln_rising(spread, size)
    }

    pub fn belief(&self, ballots: Vec<Ballot>) -> Belief {
        let sound = ballots
            .iter()
            .chain([&UNSEEN])
            .map(|truth| self.ln_sound(truth, &ballots));
        let mixed = [0, 1].map(|kind| self.ln_mixed(kind, &ballots));
        let ln_total = ln_sum(Vec::from_iter(sound.chain(mixed)).into_iter());
        let sizes = ballots.iter().map(|ballot| f64::from(ballot.votes.rows));
        Belief {
            size: sizes.sum(),
            mixed: mixed.map(|own| (own - ln_total).exp()),
            ln_total,
            ballots,
        }
    }
}

/// Stands for any value that the group does not have.
const UNSEEN: Ballot = Ballot {
    value: Cell::NULL,
    votes: Votes {
        trusted: 0,
        rows: 0,
    },
    elsewhere: 0,
};

/// The chance of a value that so many other rows have. `closeness` raises it for a misspelling.
pub(super) fn frequency(rows: u32, closeness: f64, values: &ColumnValues) -> f64 {
    let all = f64::from(values.rows) + PRIOR_ROWS;
    // A word can be misspelt in many ways, however small its table is. Only a habit makes one of them likely.
    let most = 0.05 * (closeness / MAX_CLOSENESS).max(1.0);
    (f64::from(rows) / all + (NOVELTY * closeness / all).min(most)).min(1.0)
}

fn strays(groups: &[Vec<Ballot>]) -> HashMap<Cell, f64> {
    /// Any value may stray into so many groups.
    const BY_CHANCE: f64 = 4.0;
    let mut counts = HashMap::<Cell, f64>::new();
    for ballot in groups.iter().flat_map(|group| group.iter().skip(1)) {
        *counts.entry(ballot.value).or_default() += 1.0;
    }
    let all = counts.values().sum::<f64>() + ERROR_SPREAD;
    counts
        .into_iter()
        .map(|(value, count)| (value, (count - BY_CHANCE) / all))
        .collect()
}

fn habits(groups: &[Vec<Ballot>], values: &ColumnValues) -> HashMap<[String; 2], f64> {
    let mut habits = HashMap::new();
    for group in groups {
        let Some((leader, others)) = group.split_first() else {
            continue;
        };
        for other in others
            .iter()
            .filter(|other| 2 * other.votes.rows <= leader.votes.rows)
        {
            let [wrong, right] = [other, leader].map(|ballot| values.text(ballot.value));
            *habits.entry(edit_between(&wrong, &right)).or_default() += 1.0;
        }
    }
    habits
}

/// What some rows of a group say.
pub(super) struct Belief {
    /// From the most votes down.
    pub ballots: Vec<Ballot>,
    size: f64,
    ln_total: f64,
    /// The chances that the group is split, and that it is scattered.
    mixed: [f64; 2],
}

impl Belief {
    fn is_truth(&self, ballot: &Ballot, model: &DependencyModel) -> f64 {
        (model.ln_sound(ballot, &self.ballots) - self.ln_total).exp()
    }

    pub fn is_scattered(&self) -> bool {
        self.mixed[1] > 0.5
    }

    /// Whether the user's word decides.
    pub fn is_trusted(&self) -> bool {
        self.ballots
            .first()
            .is_some_and(|ballot| ballot.votes.trusted > 0)
    }

    fn ballot(&self, (value, elsewhere): (Cell, u32)) -> Ballot {
        let own = self.ballots.iter().find(|ballot| ballot.value == value);
        own.copied().unwrap_or(Ballot {
            value,
            elsewhere,
            ..UNSEEN
        })
    }

    /// The chance that a further row of the group truly has this value, which so many rows have outside it.
    /// Null stands for any that the group does not have.
    pub fn chance(&self, value: (Cell, u32), model: &DependencyModel) -> f64 {
        const AGAINST_TRUST: f64 = 1e-30;
        let ballot = self.ballot(value);
        if self.is_trusted() {
            let is_leading = ballot.votes.trusted == self.ballots[0].votes.trusted;
            return if is_leading { 1.0 } else { AGAINST_TRUST };
        }
        let anywhere = if ballot.value.is_null() {
            1.0
        } else {
            frequency(ballot.elsewhere, 1.0, &model.values)
        };
        let mut chance = self.is_truth(&ballot, model);
        for (share, spread) in self.mixed.iter().zip(MIXED_SPREADS) {
            chance +=
                share * (f64::from(ballot.votes.rows) + spread * anywhere) / (self.size + spread);
        }
        chance.max(f64::MIN_POSITIVE)
    }

    /// The chance that an error in a further row turns `right` into `wrong`, raised if `right` is prone to errors.
    pub fn chance_of_error(
        &self,
        wrong: (Cell, u32),
        right: (Cell, u32),
        model: &DependencyModel,
    ) -> f64 {
        let (wrong, right) = (self.ballot(wrong), self.ballot(right));
        let errors = self.size - f64::from(right.votes.rows);
        let anew = model.as_error((wrong.value, wrong.elsewhere), &right);
        let proneness = model.error_rate_of(right.value) / model.error_rate;
        proneness * (f64::from(wrong.votes.rows) + ERROR_SPREAD * anew) / (errors + ERROR_SPREAD)
    }

    /// Whether the value leads the vote, with half of the group's `rows` or more. Its misspellings count for it.
    pub fn has_lead(&self, value: Cell, rows: u32, model: &DependencyModel) -> bool {
        let (mut own, mut rival) = (Votes::default(), Votes::default());
        for ballot in &self.ballots {
            let is_variant =
                || ballot.votes.trusted == 0 && model.closeness(ballot.value, value) > 1.0;
            if ballot.value == value || !self.is_trusted() && is_variant() {
                own += ballot.votes;
            } else {
                rival = rival.max(ballot.votes);
            }
        }
        let is_present = self.ballots.iter().any(|ballot| ballot.value == value);
        is_present && own > rival && (own.trusted > 0 || 2 * own.rows >= rows)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_rising_factorial_is_that_of_its_factors() {
        for (start, count) in [(0.001, 1), (0.3, 5), (4.0, 0), (4.0, 40), (28.5, 1000)] {
            let exact: f64 = (0..count).map(|step| (start + f64::from(step)).ln()).sum();
            assert!(
                (ln_rising(start, count.into()) - exact).abs() < 1e-4,
                "{start}, {count}"
            );
        }
    }
}
