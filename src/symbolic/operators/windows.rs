//! Window functions: an aggregate over the frame of each row, within each repair.

use std::ops::ControlFlow;

use foldhash::fast::FixedState;
use indexmap::IndexMap;
use smallvec::SmallVec;

use super::aggregates::{Accumulator, Contribution, order_of};
use super::joins::MatchVisitor;
use super::order::{RunningCount, SortedRow, count_before};
use super::{CurrentRow, Evaluator};
use crate::base::{Diagnostic, Result};
use crate::ir::{
    AggregateKind, Comparison, Direction, Exclusion, FrameEdge, Slot, SqlFunction, WindowCall,
    Windows,
};
use crate::sql::Scalar;
use crate::symbolic::formulas::Datum;
use crate::value::Operator;

const ADD: &SqlFunction = &SqlFunction::Arithmetic(Operator::Add);

/// A row of a partition.
pub(super) struct WindowRow<'a> {
    /// Its position among all rows.
    number: usize,
    pub place: SortedRow<'a>,
    contributions: SmallVec<[Contribution<'a>; 1]>,
    /// Those of the two edges of its frame; null for an edge that has none.
    offsets: Option<Box<[Datum<'a>; 2]>>,
}

impl<'a> WindowRow<'a> {
    fn known_keys(&self) -> impl Iterator<Item = &Scalar<'a>> {
        self.place.keys.iter().filter_map(Datum::known)
    }

    /// The keys of both must be known.
    pub fn is_peer_of(&self, other: &Self) -> bool {
        self.known_keys().eq(other.known_keys())
    }
}

/// Puts the rows in order, unless a key is open. Rows that tie keep theirs.
pub(super) fn sort_if_known(rows: &mut [WindowRow], directions: &[Direction]) -> bool {
    let are_known = rows
        .iter()
        .flat_map(|row| &row.place.keys)
        .all(|key| key.known().is_some());
    if are_known {
        rows.sort_by(|left, right| {
            order_of(
                left.known_keys(),
                right.known_keys(),
                directions.iter().copied(),
            )
        });
    }
    are_known
}

/// Visits the rows that the windows are over.
type RowSupply<'s, 'f, 'a> =
    &'s dyn Fn(&mut Evaluator<'f, 'a>, MatchVisitor<'_, 'f, 'a>) -> Result<()>;

impl<'f, 'a> Evaluator<'f, 'a> {
    /// Visits each row once the values of all its windows are in their slot. `slots` hold the row.
    /// `limits` are those of `rank_limits`.
    pub(super) fn with_windows(
        &mut self,
        (windows, limits): (&'a Windows, &[Option<usize>]),
        slots: &[Slot],
        supply: RowSupply<'_, 'f, 'a>,
        visit: MatchVisitor<'_, 'f, 'a>,
    ) -> Result<()> {
        let mut rows: Vec<(Datum, SmallVec<[CurrentRow; 1]>)> = Vec::new();
        let mut partitions: Vec<IndexMap<Vec<Scalar>, Vec<WindowRow>, FixedState>> =
            windows.calls.iter().map(|_| IndexMap::default()).collect();
        supply(self, &mut |evaluator, condition| {
            for (call, partitions) in windows.calls.iter().zip(&mut partitions) {
                let mut keys = SmallVec::new();
                for (key, _) in &call.order {
                    keys.push(evaluator.value(key)?);
                }
                let mut offsets: Option<Box<[Datum; 2]>> = None;
                for (position, edge) in call.frame.iter().enumerate() {
                    if let FrameEdge::Offset(own) = edge {
                        offsets.get_or_insert_with(|| Box::new([Datum::NULL; 2]))[position] =
                            evaluator.value(own)?;
                    }
                }
                for value in keys.iter().chain(offsets.as_deref().into_iter().flatten()) {
                    evaluator.check(value)?;
                }
                evaluator.for_each_key(
                    &call.partition,
                    condition,
                    |evaluator, key, condition| {
                        let mut contributions = SmallVec::new();
                        evaluator.contribute(&call.aggregate, condition, |row| {
                            contributions.push(row)
                        })?;
                        let position = partitions
                            .get_index_of(key)
                            .unwrap_or_else(|| partitions.insert_full(key.into(), Vec::new()).0);
                        partitions[position].push(WindowRow {
                            number: rows.len(),
                            place: SortedRow {
                                condition: condition.clone(),
                                keys: keys.clone(),
                            },
                            contributions,
                            offsets: offsets.clone(),
                        });
                        Ok(())
                    },
                )?;
            }
            let current = slots.iter().map(|&slot| evaluator.slots[slot].clone());
            rows.push((condition.clone(), current.collect()));
            evaluator.workspace.context.spend_on_item(
                rows.len(),
                4 + 8 * windows.calls.len() as u64,
                "rows of a window",
            )?;
            Ok(ControlFlow::Continue(()))
        })?;
        let width = windows.calls.len();
        let mut values = vec![Datum::NULL; width * rows.len()];
        for (column, (call, partitions)) in windows.calls.iter().zip(partitions).enumerate() {
            for mut partition in partitions.into_values() {
                let mut later = Vec::new();
                if let Some(limit) = limits[column] {
                    later = self.take_later_rows(call, &mut partition, limit)?;
                }
                let mut found = self.over_partition(call, &mut partition)?;
                partition.append(&mut later);
                // Those are of no use, whatever their count is from the limit on.
                found.resize(
                    partition.len(),
                    Datum::integer(limits[column].unwrap_or(0) as i64),
                );
                for (row, value) in partition.into_iter().zip(found) {
                    // A row is in several partitions if its key is open.
                    let known = &mut values[row.number * width + column];
                    *known = if known.is_same(&Datum::NULL)
                        && row.place.condition.is_same(&rows[row.number].0)
                    {
                        value
                    } else {
                        self.formulas
                            .either(row.place.condition, value, known.clone())
                    };
                }
            }
        }
        for (number, (condition, current)) in rows.into_iter().enumerate() {
            let values = &values[number * width..][..width];
            let mut counts = values.iter().zip(limits);
            if counts.any(|(count, limit)| {
                limit.is_some_and(|limit| count.is_same(&Datum::integer(limit as i64)))
            }) {
                continue;
            }
            for (&slot, row) in slots.iter().zip(current) {
                self.slots[slot] = row;
            }
            self.put_values(windows.slot, values, Vec::new());
            let condition = self.all_hold(windows.qualify.as_ref().as_slice(), condition)?;
            if !condition.is_false()
                && self
                    .with_assumed(&condition, |evaluator| visit(evaluator, &condition))?
                    .is_break()
            {
                break;
            }
        }
        Ok(())
    }

    /// A number for each row that grows along the window's order. A frame is a range of these numbers.
    fn marks(
        &mut self,
        call: &'a WindowCall,
        rows: &mut [WindowRow<'a>],
    ) -> Result<Vec<Datum<'a>>> {
        let formulas = self.formulas;
        let directions: Vec<Direction> =
            call.order.iter().map(|(_, direction)| *direction).collect();
        let are_known = sort_if_known(rows, &directions);
        let has_offset = call
            .frame
            .iter()
            .any(|edge| matches!(edge, FrameEdge::Offset(_)));
        if !are_known && (call.exclusion.is_some() || has_offset && call.counts_groups) {
            let cause = "EXCLUDE or an offset in GROUPS, over sort keys that are in doubt, is not supported";
            return Err(Diagnostic::error(cause).into());
        }
        if has_offset && !call.counts_rows && !call.counts_groups {
            let beyond = Datum::Known(Scalar::Float(if directions[0].has_nulls_first {
                f64::NEG_INFINITY
            } else {
                f64::INFINITY
            }));
            let sign = Datum::integer(if directions[0].is_descending { -1 } else { 1 });
            let mark = |row: &WindowRow<'a>| {
                let key = &row.place.keys[0];
                // An infinite key would be taken for null.
                let is_finite = key
                    .bounds()
                    .range
                    .iter()
                    .flatten()
                    .all(|end| end.to_float().is_finite());
                if !key.bounds().is_numeric || !is_finite {
                    return Err(Diagnostic::error(
                        "an offset in a RANGE over values that are no finite numbers is not supported",
                    )
                    .into());
                }
                Ok(formulas.either(
                    formulas.is_null(key, true),
                    beyond.clone(),
                    formulas.call(
                        &SqlFunction::Arithmetic(Operator::Multiply),
                        vec![key.clone(), sign.clone()],
                    ),
                ))
            };
            return rows.iter().map(mark).collect();
        } else if !are_known {
            let mut places = Vec::new();
            for row in rows.iter() {
                let (condition, keys) = (row.place.condition.clone(), row.place.keys.clone());
                places.push(SortedRow { condition, keys });
            }
            return (0..rows.len())
                .map(|row| count_before(formulas, &places, row, &directions, !call.counts_rows))
                .collect();
        }
        let mut marks: Vec<Datum> = Vec::new();
        let mut so_far = RunningCount::EMPTY;
        for peers in rows.chunk_by(|left, right| !call.counts_rows && left.is_peer_of(right)) {
            let mut mark = Datum::integer(marks.len() as i64);
            // Only an offset needs to know how many of the rows or groups between are there.
            if has_offset {
                mark = so_far.value(formulas)?;
                so_far.add(&formulas.any(peers.iter().map(|row| row.place.condition.clone())));
            }
            marks.extend(std::iter::repeat_n(mark, peers.len()));
        }
        Ok(marks)
    }

    /// The value for each row, in the order in which it leaves them.
    fn over_partition(
        &mut self,
        call: &'a WindowCall,
        rows: &mut [WindowRow<'a>],
    ) -> Result<Vec<Datum<'a>>> {
        let formulas = self.formulas;
        let aggregate = &call.aggregate;
        let is_ordered = aggregate.kind == AggregateKind::First && aggregate.order.is_empty()
            || matches!(
                aggregate.kind,
                AggregateKind::Listed(SqlFunction::JoinTexts | SqlFunction::BuiltIn(_))
            );
        let has_open_keys = rows
            .iter()
            .flat_map(|row| &row.place.keys)
            .any(|key| key.known().is_none());
        let marks = self.marks(call, rows)?;
        // A rank is a count of the rows before, which is what a mark then is.
        if call.is_rank() && has_open_keys {
            return Ok(marks);
        }
        // Whether a mark lies on the inner side of an edge of a row's frame.
        let is_inside = |edge: usize, position: usize, other: &Datum<'a>| {
            let own = &marks[position];
            let comparison = if edge == 0 {
                Comparison::GreaterOrEqual
            } else {
                Comparison::LessOrEqual
            };
            match (
                &call.frame[edge],
                rows[position].offsets.as_ref().map(|own| &own[edge]),
            ) {
                (FrameEdge::Unbounded, _) => Datum::TRUE,
                (FrameEdge::BeforeCurrent, _) => formulas.compare(other, Comparison::Less, own),
                (FrameEdge::Current, _) | (_, None) => formulas.compare(other, comparison, own),
                (FrameEdge::Offset(_), Some(offset)) => formulas.compare(
                    other,
                    comparison,
                    &formulas.call(ADD, vec![own.clone(), offset.clone()]),
                ),
            }
        };
        let is_excluded = |own: usize, other: usize| {
            let mut keys = rows[own].place.keys.iter().zip(&rows[other].place.keys);
            call.exclusion.is_some_and(|exclusion| match exclusion {
                Exclusion::CurrentRow => own == other,
                Exclusion::Ties if own == other => false,
                Exclusion::Group | Exclusion::Ties => {
                    keys.all(|(own, other)| own.known() == other.known())
                }
            })
        };
        let offsets = rows
            .iter()
            .filter_map(|row| row.offsets.as_deref())
            .flatten();
        let are_known =
            !has_open_keys && marks.iter().chain(offsets).all(|own| own.known().is_some());
        let mut values: Vec<Datum> = Vec::new();
        let mut running = (0..0, Accumulator::EMPTY);
        for own in 0..rows.len() {
            if !are_known {
                formulas.pay(4 * rows.len())?;
                let mut members = Vec::new();
                for other in (0..rows.len()).filter(|&other| !is_excluded(own, other)) {
                    let (row, mark) = (&rows[other], &marks[other]);
                    let is_member =
                        formulas.and(&is_inside(0, own, mark), &is_inside(1, own, mark));
                    let places = if is_ordered && has_open_keys && !is_member.is_false() {
                        formulas.outcomes(mark)?
                    } else {
                        vec![(Scalar::Null, Datum::TRUE)]
                    };
                    for ((place, is_there), given) in places
                        .iter()
                        .flat_map(|place| row.contributions.iter().map(move |given| (place, given)))
                    {
                        members.push((
                            place.clone(),
                            Contribution {
                                condition: formulas.all([
                                    given.condition.clone(),
                                    is_member.clone(),
                                    is_there.clone(),
                                ]),
                                ..given.clone()
                            },
                        ));
                    }
                }
                members.sort_by(|(left, _), (right, _)| left.order(right));
                let members = members.into_iter().map(|(_, member)| member);
                let present = members.filter(|member| !member.condition.is_false());
                values.push(self.over_frame(call, present)?);
                continue;
            }
            let start = marks.partition_point(|mark| is_inside(0, own, mark).is_false());
            let frame = start
                ..marks
                    .partition_point(|mark| is_inside(1, own, mark).is_true())
                    .max(start);
            let goes_back = frame.start < running.0.start || frame.end < running.0.end;
            if goes_back && !call.counts_rows {
                let cause = "a RANGE whose edge moves back at the end of a month is not supported";
                return Err(Diagnostic::error(cause).into());
            }
            let value = match values.last() {
                Some(last) if frame == running.0 && call.exclusion.is_none() => last.clone(),
                _ if call.is_reversed || call.exclusion.is_some() => {
                    if call.exclusion.is_some() {
                        formulas.pay(frame.len())?;
                    }
                    let members = frame.clone().filter(|&other| !is_excluded(own, other));
                    self.over_frame(
                        call,
                        members.flat_map(|other| rows[other].contributions.iter().cloned()),
                    )?
                }
                _ => {
                    if frame.start != running.0.start || goes_back {
                        running = (frame.start..frame.start, Accumulator::EMPTY);
                    }
                    formulas.pay(frame.end - running.0.end)?;
                    for given in rows[running.0.end..frame.end]
                        .iter()
                        .flat_map(|row| &row.contributions)
                    {
                        running.1.add(aggregate, given.clone());
                    }
                    running.1.value(aggregate, formulas)?
                }
            };
            running.0 = frame;
            values.push(value);
        }
        Ok(values)
    }

    fn over_frame(
        &self,
        call: &'a WindowCall,
        mut members: impl DoubleEndedIterator<Item = Contribution<'a>>,
    ) -> Result<Datum<'a>> {
        let mut accumulator = Accumulator::EMPTY;
        while let Some(member) = if call.is_reversed {
            members.next_back()
        } else {
            members.next()
        } {
            let is_last_needed = call.is_reversed && member.condition.is_true();
            accumulator.add(&call.aggregate, member);
            if is_last_needed {
                break;
            }
        }
        accumulator.value(&call.aggregate, self.formulas)
    }
}
