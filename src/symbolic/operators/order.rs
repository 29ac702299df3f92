//! The order of rows within each repair, and the top rows.

use hashbrown::HashSet;
use smallvec::SmallVec;

use super::aggregates::order_of;
use super::join_plan::ResultRow;
use super::lines::identity;
use super::{Evaluator, ResultUse};
use crate::base::{Result, Shortcut};
use crate::ir::{Certainty, Comparison, Direction, TopRows};
use crate::sql::Scalar;
use crate::symbolic::formulas::{Datum, Formulas};

/// Ties are broken by the values of a row, from the least up.
const ASCENDING: Direction = Direction {
    is_descending: false,
    has_nulls_first: true,
};

/// A row by its condition and its sort keys.
pub(super) struct SortedRow<'a> {
    pub condition: Datum<'a>,
    pub keys: SmallVec<[Datum<'a>; 1]>,
}

/// Whether a row with the left keys comes before one with the right. `on_tie` decides if all agree.
pub(super) fn comes_before<'a>(
    formulas: &Formulas<'a>,
    [left, right]: [&[Datum<'a>]; 2],
    directions: &[Direction],
    on_tie: bool,
) -> Datum<'a> {
    // Keys after the first known difference have no say.
    let differs = |position: &usize| {
        left[*position]
            .known()
            .zip(right[*position].known())
            .is_some_and(|(left, right)| left != right)
    };
    let count = (0..directions.len())
        .find(differs)
        .map_or(directions.len(), |position| position + 1);
    (0..count)
        .rev()
        .fold(Datum::truth(on_tie), |by_later_keys, position| {
            let [left, right] = [&left[position], &right[position]];
            let Direction {
                is_descending,
                has_nulls_first,
            } = directions[position];
            if let (Datum::Known(left), Datum::Known(right)) = (left, right) {
                let order = order_of(
                    std::slice::from_ref(left),
                    std::slice::from_ref(right),
                    [directions[position]].into_iter(),
                );
                return if order.is_eq() {
                    by_later_keys
                } else {
                    Datum::truth(order.is_lt())
                };
            }
            let by_null = formulas.and(
                &formulas.is_null(left, has_nulls_first),
                &formulas.is_null(right, !has_nulls_first),
            );
            let are_both_null = formulas.and(
                &formulas.is_null(left, true),
                &formulas.is_null(right, true),
            );
            let compare = |comparison: Comparison| {
                formulas.compare(
                    left,
                    if is_descending {
                        comparison.mirrored()
                    } else {
                        comparison
                    },
                    right,
                )
            };
            let unless_later = if by_later_keys.is_false() {
                Datum::FALSE
            } else {
                formulas.and(
                    &formulas.or(&compare(Comparison::LessOrEqual), &are_both_null),
                    &by_later_keys,
                )
            };
            formulas.any([
                by_null,
                unless_later,
                if by_later_keys.is_true() {
                    Datum::FALSE
                } else {
                    compare(Comparison::Less)
                },
            ])
        })
}

/// How many of the rows come before one of them. Among equals, an earlier one counts unless ties share their place.
pub(super) fn count_before<'a>(
    formulas: &Formulas<'a>,
    rows: &[SortedRow<'a>],
    own: usize,
    directions: &[Direction],
    shares_ties: bool,
) -> Result<Datum<'a>> {
    formulas.pay(rows.len())?;
    let others = rows.iter().enumerate().filter(|&(other, _)| other != own);
    Ok(formulas.total(others.map(|(other, row)| {
        formulas.and(
            &row.condition,
            &comes_before(
                formulas,
                [&row.keys, &rows[own].keys],
                directions,
                other < own && !shares_ties,
            ),
        )
    })))
}

/// The keys that put a row first or last, as far as their bounds tell. None if they tell nothing.
fn outermost_keys<'a>(
    keys: &[Datum<'a>],
    directions: &[Direction],
    is_first: bool,
) -> Option<Vec<Scalar<'a>>> {
    let outermost = |(key, direction): (&Datum<'a>, &Direction)| match (key, key.bounds()) {
        (Datum::Known(value), _) => Some(value.clone()),
        (_, bounds) if bounds.may_be_null && direction.has_nulls_first == is_first => {
            Some(Scalar::Null)
        }
        (_, bounds) => {
            Some(bounds.range.as_ref()?[usize::from(direction.is_descending == is_first)].clone())
        }
    };
    // The keys after one without bounds are not needed if an earlier one decides.
    let known: Vec<Scalar> = keys.iter().zip(directions).map_while(outermost).collect();
    (!known.is_empty() || keys.is_empty()).then_some(known)
}

/// A row that may be among the top ones, with the keys that put it first.
type TopCandidate<'r, 'a> = (Option<Vec<Scalar<'a>>>, &'r ResultRow<'a>);

pub(super) fn sort_keys<'a>(row: &ResultRow<'a>, order: &[(usize, Direction)]) -> Vec<Datum<'a>> {
    let keys = order.iter().map(|(column, _)| row.values[*column].clone());
    keys.collect()
}

/// Leaves out each row that comes after `end` safe rows in every repair, and gives the others the keys that put them first.
/// `place` tells whether a row is safe, and its keys.
pub(super) fn candidates_of<'a, Row>(
    rows: Vec<Row>,
    place: impl Fn(&Row) -> (bool, Vec<Datum<'a>>),
    directions: &[Direction],
    end: usize,
) -> Vec<(Option<Vec<Scalar<'a>>>, Row)> {
    let by_keys = |left: &[Scalar<'a>], right: &[Scalar<'a>]| {
        order_of(left, right, directions.iter().copied())
    };
    let mut safe: Vec<Vec<Scalar>> = rows
        .iter()
        .map(&place)
        .filter(|(is_safe, _)| *is_safe)
        .filter_map(|(_, keys)| outermost_keys(&keys, directions, false))
        .filter(|keys| keys.len() == directions.len())
        .collect();
    let last_needed = (1..=safe.len()).contains(&end).then(|| {
        safe.select_nth_unstable_by(end - 1, |left, right| by_keys(left, right))
            .1
            .clone()
    });
    let may_be_needed = |(first, _): &(Option<Vec<Scalar<'a>>>, Row)| {
        first
            .as_ref()
            .zip(last_needed.as_ref())
            .is_none_or(|(first, last)| by_keys(first, last).is_le())
    };
    rows.into_iter()
        .map(|row| (outermost_keys(&place(&row).1, directions, true), row))
        .filter(may_be_needed)
        .collect()
}

impl<'a> Evaluator<'_, 'a> {
    /// The lines of the first `end` rows of one repair. No other line can be certain. The candidates are in order.
    fn lines_of_first_repair(
        &self,
        candidates: &[TopCandidate<'_, 'a>],
        end: usize,
        keeps_ties: bool,
    ) -> Result<HashSet<Vec<Scalar<'a>>>> {
        let formulas = self.formulas;
        let mut lines = HashSet::new();
        let (mut count, mut last_keys) = (0, None);
        for (keys, row) in candidates {
            if count >= end && !(keeps_ties && last_keys == Some(keys)) {
                break;
            }
            if formulas.holds_in(&row.condition, &[])? {
                count += 1;
                last_keys = Some(keys);
                let line = identity(self.query, row);
                let line = line.iter().map(|value| formulas.value_in(value, &[]));
                lines.insert(line.collect::<Result<_>>()?);
            }
        }
        Ok(lines)
    }

    /// Whether the row may give one of the lines, or an error.
    fn bears_on(&self, row: &ResultRow<'a>, lines: &HashSet<Vec<Scalar<'a>>>) -> bool {
        let line: Option<Vec<Scalar>> = identity(self.query, row)
            .iter()
            .map(|value| value.known().cloned())
            .collect();
        line.is_none_or(|line| lines.contains(&line)) || row.values.iter().any(Datum::may_fail)
    }

    /// `is_result` says that these are the rows of the whole query.
    pub(super) fn top(
        &mut self,
        input: &[ResultRow<'a>],
        top: &TopRows,
        is_result: bool,
    ) -> Result<Vec<ResultRow<'a>>> {
        let formulas = self.formulas;
        let mut order = top.order.clone();
        if !order.is_empty() && !top.keeps_ties {
            order.extend(
                (0..top.width)
                    .filter(|column| top.order.iter().all(|(key, _)| key != column))
                    .map(|column| (column, ASCENDING)),
            );
        }
        let directions: Vec<Direction> = order.iter().map(|(_, direction)| *direction).collect();
        let by_keys = |left: &[Scalar<'a>], right: &[Scalar<'a>]| {
            order_of(left, right, directions.iter().copied())
        };
        let keys_of = |row: &ResultRow<'a>| sort_keys(row, &order);
        let end = top
            .limit
            .map_or(usize::MAX >> 1, |limit| top.offset + limit);
        for row in input {
            for (column, _) in &top.order {
                self.with_assumed(&row.condition, |evaluator| {
                    evaluator.check(&row.values[*column])
                })?;
            }
        }

        let mut near = Vec::from_iter(input);
        if order.len() > top.order.len() {
            let place =
                |row: &&ResultRow<'a>| (row.condition.is_true(), sort_keys(row, &top.order));
            let within = candidates_of(near, place, &directions[..top.order.len()], end);
            near = within.into_iter().map(|(_, row)| row).collect();
            self.note_ties(&near, top, end)?;
        }
        let place = |row: &&ResultRow<'a>| (row.condition.is_true(), keys_of(row));
        let mut candidates = candidates_of(near, place, &directions, end);
        let are_known = candidates
            .iter()
            .all(|(_, row)| keys_of(row).iter().all(|key| key.known().is_some()));
        if are_known {
            candidates.sort_by(|(left, _), (right, _)| {
                by_keys(
                    left.as_deref().unwrap_or_default(),
                    right.as_deref().unwrap_or_default(),
                )
            });
        }

        let mut sorted = Vec::new();
        for (_, row) in &candidates {
            let (condition, keys) = (row.condition.clone(), keys_of(row).into());
            sorted.push(SortedRow { condition, keys });
        }
        // Where few rows are safe, nearly all are among the top rows of some repair.
        let wanted = (is_result
            && self.result_use == ResultUse::Lines(Certainty::Certain)
            && are_known
            && top.limit.is_some()
            && self.workspace.context.takes(Shortcut::Top))
        .then(|| self.lines_of_first_repair(&candidates, end, top.keeps_ties))
        .transpose()?;
        let mut rows = Vec::new();
        let mut so_far = RunningCount::EMPTY;
        let mut counted = 0;
        for (position, (keys, row)) in candidates.iter().enumerate() {
            if are_known && (!top.keeps_ties || *keys != candidates[counted].0) {
                for earlier in &sorted[counted..position] {
                    so_far.add(&earlier.condition);
                }
                counted = position;
            }
            if wanted
                .as_ref()
                .is_some_and(|lines| !self.bears_on(row, lines))
            {
                self.findings.has_skipped_lines = true;
                continue;
            }
            let before = if are_known {
                so_far.value(formulas)?
            } else {
                count_before(formulas, &sorted, position, &directions, top.keeps_ties)?
            };
            let is_within =
                formulas.compare(&before, Comparison::Less, &Datum::integer(end as i64));
            if are_known && is_within.is_false() {
                break;
            }
            let condition = formulas.all([
                row.condition.clone(),
                is_within,
                formulas.compare(
                    &before,
                    Comparison::GreaterOrEqual,
                    &Datum::integer(top.offset as i64),
                ),
            ]);
            if condition.is_false() {
                continue;
            }
            // A value that broke a tie must be one that can be computed.
            for (column, _) in &order {
                self.with_assumed(&condition, |evaluator| {
                    evaluator.check(&row.values[*column])
                })?;
            }
            rows.push(ResultRow {
                condition,
                ..ResultRow::clone(row)
            });
        }
        Ok(rows)
    }
}

/// How many of the rows so far a repair has.
pub(super) struct RunningCount<'a> {
    count: Datum<'a>,
    /// The conditions of the rows that are not yet in the count.
    waiting: Vec<Datum<'a>>,
}

impl<'a> RunningCount<'a> {
    pub const EMPTY: Self = Self {
        count: Datum::ZERO,
        waiting: Vec::new(),
    };

    pub fn add(&mut self, condition: &Datum<'a>) {
        self.waiting.push(condition.clone());
    }

    /// Whether it is known to be so in every repair.
    pub fn is_at_least(&mut self, least: usize, formulas: &Formulas<'a>) -> Result<bool> {
        let count = self.value(formulas)?;
        let range = &count.bounds().range;
        Ok(range
            .as_ref()
            .is_some_and(|[own, _]| own.order(&Scalar::Integer(least as i64)).is_ge()))
    }

    pub fn value(&mut self, formulas: &Formulas<'a>) -> Result<Datum<'a>> {
        formulas.pay(1)?;
        if !self.waiting.is_empty() {
            let count = std::iter::once(self.count.clone());
            self.count = formulas.total(count.chain(self.waiting.drain(..)));
        }
        Ok(self.count.clone())
    }
}
