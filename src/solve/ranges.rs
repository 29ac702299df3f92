//! The least and the greatest value of an aggregate over all repairs, for each certain group.
//!
//! Matches that share no component are independent. So each cluster of matches gets a range of its
//! own, and the ranges are combined: sums of 1 to 2 and of 10 to 20 give 11 to 22.

use std::ops::ControlFlow;

use bigdecimal::{BigDecimal, ToPrimitive};
use indexmap::IndexMap;
use rayon::prelude::*;

use super::answer_rules::AnswerRules;
use super::solver::{self, Effort};
use crate::engine::Workspace;
use crate::ir::{
    Aggregate, Answers, Cell, Diagnostic, GroundAtom, GroundLiteral, GroupOutput, Grouping, Number,
    Query, Result, RowRef, RunContext, Setting, Value, message,
};
use crate::repair::{Conflicts, GroundProgram};

/// A cluster with more models than this is optimised, and not listed.
const MAX_LISTED: usize = 256;

/// What an aggregate can be over some matches.
#[derive(Clone)]
struct AggregateRange {
    /// Whether some repair has no match with a value.
    may_be_empty: bool,
    /// The least and the greatest result in the other repairs.
    bounds: Option<(Value, Value)>,
}

fn merged(function: Aggregate, left: &Value, right: &Value) -> Value {
    match (function, left, right) {
        (Aggregate::Min, ..) => left.min(right).clone(),
        (Aggregate::Count | Aggregate::Sum, Value::Number(left), Value::Number(right)) => {
            let small = left
                .as_i64()
                .zip(right.as_i64())
                .and_then(|(left, right)| left.checked_add(right));
            Value::Number(small.map_or_else(
                || Number::new(left.decimal() + right.decimal()),
                Number::from,
            ))
        }
        _ => left.max(right).clone(),
    }
}

impl AggregateRange {
    const NONE: Self = Self {
        may_be_empty: false,
        bounds: None,
    };

    fn of<'a>(function: Aggregate, values: impl Iterator<Item = &'a Value>) -> Self {
        let result = values.fold(None, |so_far: Option<Value>, value| {
            Some(so_far.map_or_else(|| value.clone(), |so_far| merged(function, &so_far, value)))
        });
        Self {
            may_be_empty: result.is_none(),
            bounds: result.map(|result| (result.clone(), result)),
        }
    }

    /// The range over the repairs of both ranges together, for the same matches.
    fn or(self, other: Self) -> Self {
        let bounds = [self.bounds, other.bounds]
            .into_iter()
            .flatten()
            .reduce(|left, right| (left.0.min(right.0), left.1.max(right.1)));
        Self {
            may_be_empty: self.may_be_empty || other.may_be_empty,
            bounds,
        }
    }

    /// The range over the matches of both ranges together, which must be independent.
    fn and(self, other: Self, function: Aggregate) -> Self {
        let both = self
            .bounds
            .as_ref()
            .zip(other.bounds.as_ref())
            .map(|(left, right)| {
                (
                    merged(function, &left.0, &right.0),
                    merged(function, &left.1, &right.1),
                )
            });
        let parts = [
            both,
            self.bounds.filter(|_| other.may_be_empty),
            other.bounds.filter(|_| self.may_be_empty),
        ];
        let start = Self {
            may_be_empty: self.may_be_empty && other.may_be_empty,
            bounds: None,
        };
        parts.into_iter().fold(start, |range, bounds| {
            range.or(Self {
                bounds,
                ..Self::NONE
            })
        })
    }

    /// Over no values `COUNT` is 0 and the others are null, which is the least value.
    fn ends(self, function: Aggregate) -> [Value; 2] {
        let empty = if function == Aggregate::Count {
            Value::Number(0.into())
        } else {
            Value::Null
        };
        let (least, greatest) = self.bounds.unwrap_or((empty.clone(), empty.clone()));
        [if self.may_be_empty { empty } else { least }, greatest]
    }
}

/// The matches in doubt that have a value, each as its atom in a program.
type Contributions = Vec<(GroundAtom, Value)>;

fn in_model(function: Aggregate, terms: &Contributions, model: &[GroundAtom]) -> AggregateRange {
    AggregateRange::of(
        function,
        terms
            .iter()
            .filter(|(atom, _)| model.binary_search(atom).is_ok())
            .map(|(_, value)| value),
    )
}

/// Weights whose sum grows with the aggregate.
fn objective(
    function: Aggregate,
    terms: &Contributions,
    program: &mut GroundProgram,
) -> Result<Vec<(GroundLiteral, i64)>> {
    if let Aggregate::Min | Aggregate::Max = function {
        // Each value gets an atom that says "the minimum is at most this", or "the maximum is at
        // least this". The more of them are true, the more extreme the result is.
        let mut sorted: Vec<&(GroundAtom, Value)> = terms.iter().collect();
        sorted.sort_by(|left, right| {
            if function == Aggregate::Min {
                left.1.cmp(&right.1)
            } else {
                right.1.cmp(&left.1)
            }
        });
        let mut steps: Vec<(GroundLiteral, i64)> = Vec::new();
        for equal in sorted.chunk_by(|left, right| left.1 == right.1) {
            let reached = program.add_atom();
            let reasons = equal
                .iter()
                .map(|(atom, _)| GroundLiteral::positive(*atom))
                .chain(steps.last().map(|&(before, _)| before));
            for reason in reasons {
                program.add_rule([reached], [reason]);
            }
            steps.push((
                GroundLiteral::positive(reached),
                if function == Aggregate::Min { -1 } else { 1 },
            ));
        }
        return Ok(steps);
    }
    let numbers: Vec<BigDecimal> = terms
        .iter()
        .filter_map(|(_, value)| {
            if let Value::Number(number) = value {
                Some(number.decimal())
            } else {
                None
            }
        })
        .collect();
    let scale = numbers
        .iter()
        .map(BigDecimal::fractional_digit_count)
        .max()
        .unwrap_or(0);
    let weight = |(number, (atom, _)): (&BigDecimal, &(GroundAtom, Value))| {
        Some((
            GroundLiteral::positive(*atom),
            number
                .with_scale(scale)
                .into_bigint_and_scale()
                .0
                .to_i64()
                .filter(|&weight| weight != i64::MIN)?,
        ))
    };
    numbers
        .iter()
        .zip(terms)
        .map(weight)
        .collect::<Option<_>>()
        .ok_or_else(solver::too_heavy)
}

/// The range without its bounds: only whether some model has none of the matches.
fn emptiness(
    terms: &Contributions,
    program: &GroundProgram,
    context: &RunContext,
) -> Result<AggregateRange> {
    let mut without = program.clone();
    for (atom, _) in terms {
        without.add_rule([], [GroundLiteral::positive(*atom)]);
    }
    Ok(AggregateRange {
        may_be_empty: solver::is_satisfiable(&without, context)?,
        bounds: None,
    })
}

fn optimised(
    function: Aggregate,
    terms: &Contributions,
    program: &GroundProgram,
    tuples: u32,
    context: &RunContext,
) -> Result<AggregateRange> {
    let mut range = emptiness(terms, program, context)?;
    let mut with = program.clone();
    with.add_rule(
        [],
        terms.iter().map(|(atom, _)| GroundLiteral::negative(*atom)),
    );
    let weights = objective(function, terms, &mut with)?;
    for sign in [1, -1] {
        with.objectives = vec![
            weights
                .iter()
                .map(|&(literal, weight)| (literal, sign * weight))
                .collect(),
        ];
        range = solver::optimum(&with, tuples, Effort::Unbounded, context)?
            .into_iter()
            .fold(range, |range, (model, _)| {
                range.or(in_model(function, terms, &model))
            });
    }
    Ok(range)
}

struct Groups<'a> {
    answer_rules: AnswerRules<'a>,
    workspace: &'a Workspace,
    query: &'a Query,
    /// The aggregates, after one that counts the matches.
    aggregates: Vec<(Aggregate, Option<usize>)>,
}

impl Groups<'_> {
    /// What the match adds to the aggregate, if anything.
    fn value(
        &self,
        row: u32,
        (function, column): (Aggregate, Option<usize>),
    ) -> Result<Option<Value>> {
        let value = column.map_or(Value::Number(1.into()), |column| {
            self.workspace
                .dictionary
                .value(self.workspace.tables[self.query.answer].row(row)[column])
        });
        match (function, value) {
            (_, Value::Null) => Ok(None),
            (Aggregate::Count, _) => Ok(Some(Value::Number(1.into()))),
            (Aggregate::Sum, text @ (Value::Text(_) | Value::Blob(_))) => Err(Diagnostic::error(
                format!("SUM meets {text}, which is no number"),
            )
            .with_hint(message![
                "mend the value, or mark it as missing with ",
                Setting::NullMarkers
            ])
            .into()),
            (_, value) => Ok(Some(value)),
        }
    }

    fn terms(
        &self,
        matches: &[(GroundAtom, u32)],
        aggregate: (Aggregate, Option<usize>),
    ) -> Result<Contributions> {
        matches
            .iter()
            .filter_map(|&(atom, row)| {
                self.value(row, aggregate)
                    .map(|value| Some((atom, value?)))
                    .transpose()
            })
            .collect()
    }

    fn of_cluster(
        &self,
        tuples: &[GroundAtom],
        rows: &IndexMap<GroundAtom, u32>,
    ) -> Result<Vec<AggregateRange>> {
        let matches: Vec<(GroundAtom, u32)> = tuples
            .iter()
            .zip(0..)
            .filter_map(|(tuple, atom)| Some((atom, *rows.get(tuple)?)))
            .collect();
        let program = self.answer_rules.subprogram(tuples, self.workspace).program;
        let count = tuples.len() as u32;
        let mut models = Vec::new();
        let is_listed = solver::models(&program, count, &self.workspace.context, |model| {
            models.push(model.to_vec());
            if models.len() > MAX_LISTED {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        })?;
        let range = |&aggregate: &(Aggregate, Option<usize>)| match (
            aggregate.0,
            self.terms(&matches, aggregate)?,
        ) {
            (function, terms) if is_listed => Ok(models
                .iter()
                .map(|model| in_model(function, &terms, model))
                .fold(AggregateRange::NONE, AggregateRange::or)),
            // The first count only tells whether every repair has the group, so it needs no bounds.
            (_, terms) if aggregate.1.is_none() => {
                emptiness(&terms, &program, &self.workspace.context)
            }
            (function, terms) => {
                optimised(function, &terms, &program, count, &self.workspace.context)
            }
        };
        self.aggregates.iter().map(range).collect()
    }

    fn ranges(&self, rows: &[u32]) -> Result<Vec<AggregateRange>> {
        let uncertain_atom = |row: u32| {
            self.answer_rules
                .provenance
                .uncertain_atom(RowRef::new(self.query.answer, row))
        };
        let certain: Vec<(GroundAtom, u32)> = rows
            .iter()
            .filter(|&&row| uncertain_atom(row).is_none())
            .map(|&row| (0, row))
            .collect();
        let uncertain: IndexMap<GroundAtom, u32> = rows
            .iter()
            .filter_map(|&row| Some((uncertain_atom(row)?, row)))
            .collect();
        let fixed = |&aggregate: &(Aggregate, Option<usize>)| {
            Ok(AggregateRange::of(
                aggregate.0,
                self.terms(&certain, aggregate)?
                    .iter()
                    .map(|(_, value)| value),
            ))
        };
        let start: Vec<AggregateRange> =
            self.aggregates.iter().map(fixed).collect::<Result<_>>()?;
        let clusters: Vec<Vec<AggregateRange>> = self
            .answer_rules
            .clusters(uncertain.keys().copied())
            .par_iter()
            .map(|tuples| self.of_cluster(tuples, &uncertain))
            .collect::<Result<_>>()?;
        let combined = |so_far: Vec<AggregateRange>, next: Vec<AggregateRange>| {
            so_far
                .into_iter()
                .zip(next)
                .zip(&self.aggregates)
                .map(|((left, right), &(function, _))| left.and(right, function))
                .collect()
        };
        Ok(clusters.into_iter().fold(start, combined))
    }
}

pub(crate) fn ranges(
    query: &Query,
    grouping: &Grouping,
    conflicts: &Conflicts,
    workspace: &mut Workspace,
) -> Result<Answers> {
    let provenance = conflicts.provenance(query, workspace)?;
    let asked = grouping.outputs.iter().filter_map(|&output| {
        if let GroupOutput::Range(function, column) = output {
            Some((function, Some(column)))
        } else {
            None
        }
    });
    let aggregates = [(Aggregate::Count, None)]
        .into_iter()
        .chain(asked)
        .collect();
    let groups = Groups {
        answer_rules: AnswerRules::new(&provenance, conflicts),
        workspace,
        query,
        aggregates,
    };

    // Without GROUP BY there is one group, even of no match.
    let mut members: IndexMap<&[Cell], Vec<u32>> = (grouping.keys == 0)
        .then(Default::default)
        .into_iter()
        .collect();
    for (cells, row) in workspace.tables[query.answer].rows().zip(0..) {
        members
            .entry(&cells[..grouping.keys])
            .or_default()
            .push(row);
    }
    let answer = |(key, rows): &(&[Cell], Vec<u32>)| {
        let mut ranges = groups.ranges(rows)?.into_iter();
        let is_certain = ranges.next().is_some_and(|count| !count.may_be_empty) || key.is_empty();
        let values = |output: &GroupOutput| match *output {
            GroupOutput::Key(column) => vec![workspace.dictionary.value(key[column])],
            GroupOutput::Range(function, _) => ranges
                .next()
                .into_iter()
                .flat_map(|range| range.ends(function))
                .collect(),
        };
        Ok(is_certain.then(|| {
            grouping
                .outputs
                .iter()
                .flat_map(values)
                .collect::<Vec<Value>>()
        }))
    };
    let mut rows: Vec<Vec<Value>> = Vec::from_iter(members)
        .par_iter()
        .map(answer)
        .collect::<Result<Vec<_>>>()?
        .into_iter()
        .flatten()
        .collect();
    rows.sort();
    rows.dedup();
    query.listing.apply(&mut rows, Vec::as_slice);
    Ok(Answers {
        columns: query.columns.clone(),
        rows,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn range(may_be_empty: bool, least: i64, greatest: i64) -> AggregateRange {
        AggregateRange {
            may_be_empty,
            bounds: Some((least.into(), greatest.into())),
        }
    }

    #[test]
    fn independent_ranges_combine() {
        let ends = |function, left: AggregateRange| {
            left.and(range(false, 10, 20), function).ends(function)
        };
        assert_eq!(
            ends(Aggregate::Sum, range(false, 1, 2)),
            [11.into(), 22.into()]
        );
        assert_eq!(
            ends(Aggregate::Sum, range(true, 1, 2)),
            [10.into(), 22.into()]
        );
        assert_eq!(
            ends(Aggregate::Min, range(true, 1, 2)),
            [1.into(), 20.into()]
        );
        assert_eq!(
            range(true, 1, 2).ends(Aggregate::Sum),
            [Value::Null, 2.into()]
        );
    }
}
