//! Hands a goal to clingo, where it is a sum of weights under a condition that clingo can express.

use std::cmp::Ordering;
use std::ops::Range;
use std::rc::Rc;

use bigdecimal::ToPrimitive;
use hashbrown::HashMap;
use indexmap::IndexMap;

use super::datum::{Formation, OpenValue};
use super::known_models::ChosenModel;
use super::maximise::{FEW, Goal, Optimum};
use super::weights::{Weights, whole_weights};
use super::{Datum, Formulas};
use crate::base::Result;
use crate::ir::{GroundAtom, GroundLiteral};
use crate::repair::{GroundProgram, Sum};
use crate::solve::{Effort, encode, solver};
use crate::sql::Scalar;

/// A comparison goes to the solver as the list of its cases, if it has no more than this many.
const MAX_CASES: usize = 64;

/// The solver's weights have 32 bits, and so has the sum of those in one rule.
const MAX_WEIGHT: i64 = i32::MAX as i64 - 1;

struct GoalProgram<'f, 'a> {
    formulas: &'f Formulas<'a>,
    program: GroundProgram,
    /// For each component, the numbers that its atoms have in the program.
    components: IndexMap<u32, Range<GroundAtom>>,
    /// Each entry keeps its formula, so that the address stays taken.
    literals: HashMap<*const OpenValue<'a>, (Datum<'a>, GroundLiteral)>,
}

/// A value, and the literals under which it is taken.
type ValueCase<'a> = (Scalar<'a>, Vec<GroundLiteral>);

impl<'a> GoalProgram<'_, 'a> {
    /// The literal that gives an atom of the component this value.
    fn atom_literal(&mut self, component: u32, atom: GroundAtom, value: bool) -> GroundLiteral {
        let atoms = self.components.entry(component).or_insert_with(|| {
            let shape = &self.formulas.known_shape(component).merged.shape;
            let base = encode(shape, &mut self.program);
            base..base + shape.atoms
        });
        GroundLiteral::new(atoms.start + atom, value)
    }

    /// A literal that holds where all of one of the bodies do.
    fn define(&mut self, bodies: impl IntoIterator<Item = Vec<GroundLiteral>>) -> GroundLiteral {
        let atom = self.program.add_atom();
        for body in bodies {
            self.program.add_rule([atom], body);
        }
        GroundLiteral::positive(atom)
    }

    /// The literals that tell a model from the others, as far as the datum can see.
    fn model_literals(
        &mut self,
        component: u32,
        model: &ChosenModel,
        datum: &Datum<'a>,
    ) -> Result<Vec<GroundLiteral>> {
        let is_small = self.formulas.first_models(component)?.is_complete;
        let atoms = if is_small {
            (0..self.formulas.known_shape(component).merged.shape.atoms).collect()
        } else {
            Formulas::atoms_in(std::slice::from_ref(datum), component)
        };
        Ok(atoms
            .into_iter()
            .map(|atom| self.atom_literal(component, atom, model.has(atom)))
            .collect())
    }

    /// Each known value that the datum takes, with the literals under which it does. None if they are too many.
    fn cases(&mut self, datum: &Datum<'a>) -> Result<Option<Vec<ValueCase<'a>>>> {
        let Some(&component) = datum.components().first() else {
            return Ok(datum.known().map(|value| vec![(value.clone(), Vec::new())]));
        };
        let data = std::array::from_ref(datum);
        if datum.components().len() > 2 * FEW || Formulas::atoms_in(data, component).len() > 2 * FEW
        {
            return Ok(None);
        }
        let mut all = Vec::new();
        for model in self.formulas.choices(component, data)? {
            let literals = self.model_literals(component, &model, datum)?;
            let Some(cases) = self
                .cases(&self.formulas.restricted(data, &[(component, model)])[0])?
                .filter(|_| all.len() <= MAX_CASES)
            else {
                return Ok(None);
            };
            all.extend(
                cases
                    .into_iter()
                    .map(|(value, own)| (value, [&literals[..], &own].concat())),
            );
        }
        Ok(Some(all))
    }

    fn literal(&mut self, condition: &Datum<'a>) -> Result<Option<GroundLiteral>> {
        let Datum::Open(open) = condition else {
            return Ok(Some(self.define(condition.is_true().then(Vec::new))));
        };
        if let Some(&(_, literal)) = self.literals.get(&Rc::as_ptr(open)) {
            return Ok(Some(literal));
        }
        let literal = match open.formation {
            Formation::Atom(atom, value) => self.atom_literal(open.components[0], atom, value),
            Formation::All | Formation::Any => {
                let Some(parts) = open
                    .parts
                    .iter()
                    .map(|part| self.literal(part))
                    .collect::<Result<Option<Vec<_>>>>()?
                else {
                    return Ok(None);
                };
                if open.formation == Formation::All {
                    self.define([parts])
                } else {
                    self.define(parts.into_iter().map(|part| vec![part]))
                }
            }
            _ => {
                let Some(mut cases) = self.cases(condition)? else {
                    return Ok(None);
                };
                cases.retain(|(value, _)| value.sign().is_ne());
                self.define(cases.into_iter().map(|(_, literals)| literals))
            }
        };
        self.literals
            .insert(Rc::as_ptr(open), (condition.clone(), literal));
        Ok(Some(literal))
    }

    fn weights(&mut self, sum: &Datum<'a>) -> Result<Option<Weights>> {
        let mut weights = Weights::default();
        for term in sum.parts_as(Formation::Total) {
            let cases = match term.parts_if(Formation::Case) {
                Some([condition, Datum::Known(value), Datum::Known(otherwise)]) => {
                    self.literal(condition)?.map(|literal| {
                        vec![
                            (value.clone(), vec![literal]),
                            (otherwise.clone(), vec![!literal]),
                        ]
                    })
                }
                _ if matches!(
                    term.open().map(|open| open.formation),
                    Some(Formation::All | Formation::Any | Formation::Atom(..))
                ) =>
                {
                    self.literal(term)?
                        .map(|literal| vec![(Scalar::Integer(1), vec![literal])])
                }
                _ => self.cases(term)?,
            };
            let Some(cases) = cases else {
                return Ok(None);
            };
            for (value, literals) in cases
                .into_iter()
                .filter(|(value, _)| value.is_number() && value.sign().is_ne())
            {
                // A literal that stands in several terms gets the sum of their weights.
                let weight = match literals[..] {
                    [] => &mut weights.0,
                    [only] => weights.1.entry(only).or_default(),
                    _ => weights.1.entry(self.define([literals])).or_default(),
                };
                *weight += value.to_ratio();
            }
        }
        Ok(Some(weights))
    }

    /// False if the solver cannot express the condition.
    fn require(&mut self, condition: &Datum<'a>) -> Result<bool> {
        if let Some(literal) = self.literal(condition)? {
            self.program.add_rule([], [!literal]);
            return Ok(true);
        }
        let Some((Formation::Compare(comparison), [left, right])) = condition
            .open()
            .map(|open| (open.formation, &open.parts[..]))
        else {
            return Ok(false);
        };
        if [left, right]
            .iter()
            .any(|side| !side.bounds().is_numeric || side.bounds().may_be_null)
        {
            return Ok(false);
        }
        for excluded in [Ordering::Greater, Ordering::Less]
            .into_iter()
            .filter(|&order| !comparison.accepts(order))
        {
            let factor = Scalar::Decimal(excluded as i128, 0);
            let excess = self.formulas.total([
                self.formulas.linear(left, &factor),
                self.formulas.linear(right, &factor.negated()),
            ]);
            let Some((constant, sum)) = self.weights(&excess)?.and_then(whole_weights) else {
                return Ok(false);
            };
            let most = if comparison.accepts(Ordering::Equal) {
                (-constant).floor().to_integer()
            } else {
                (-constant).ceil().to_integer() - 1
            };
            let total: i128 = sum.iter().map(|&(_, weight)| i128::from(weight)).sum();
            if total > MAX_WEIGHT.into() {
                return Ok(false);
            }
            match most.min(total.into()).to_i128().filter(|&most| most >= 0) {
                Some(most) => self.program.limits.push((sum, most)),
                None => self.program.add_rule([], []),
            }
        }
        Ok(true)
    }

    /// The model of least cost. Weights that are too large are split into a high and a low part. Each
    /// round finds the least high part among the models whose low part is less than any before.
    fn cheapest(&mut self, costs: &Sum) -> Result<Option<Vec<GroundAtom>>> {
        let is_light = costs.iter().all(|&(_, cost)| cost <= MAX_WEIGHT);
        let unit = if is_light {
            1
        } else {
            MAX_WEIGHT / costs.len() as i64
        };
        let parts = |part: fn(i64, i64) -> i64| -> Sum {
            let priced = costs.iter().map(|&(own, cost)| (own, part(cost, unit)));
            priced.filter(|&(_, cost)| cost > 0).collect()
        };
        let [high, low] = [
            parts(|cost, unit| cost / unit),
            parts(|cost, unit| cost % unit),
        ];
        self.program.objectives = [high.clone(), low.clone()]
            .into_iter()
            .filter(|sum| !sum.is_empty())
            .collect();
        let mut best: Option<(i128, Vec<GroundAtom>)> = None;
        // A search that is only tried must not go on for ever.
        let effort = match self.formulas.deadline.get() {
            Some(_) => Effort::Bounded(None),
            None => Effort::Unbounded,
        };
        while let Some((model, is_proven)) = solver::optimum(
            &self.program,
            self.program.atom_count(),
            effort,
            &self.formulas.workspace.context,
        )? {
            if !is_proven {
                return Err(self
                    .formulas
                    .too_costly("the solver has not proved its optimum"));
            }
            let holds =
                |own: GroundLiteral| model.binary_search(&own.atom()).is_ok() == own.is_positive();
            let value_of = |sum: &Sum| -> i128 {
                let paid = sum.iter().filter(|(literal, _)| holds(*literal));
                paid.map(|&(_, cost)| i128::from(cost)).sum()
            };
            let [high_part, low_part] = [value_of(&high) * i128::from(unit), value_of(&low)];
            if best
                .as_ref()
                .is_none_or(|(least, _)| high_part + low_part < *least)
            {
                best = Some((high_part + low_part, model));
            }
            // A later model has a greater high part, and must make up for that.
            let allowed = best
                .as_ref()
                .map_or(0, |(least, _)| least - high_part - i128::from(unit))
                .min(low_part)
                - 1;
            if allowed < 0 {
                break;
            }
            self.program.limits.push((low.clone(), allowed));
        }
        Ok(best.map(|(_, model)| model))
    }
}

impl<'a> Formulas<'a> {
    /// The outer none means that the solver cannot take the goal.
    pub(super) fn solve(&self, [sum, condition]: &Goal<'a>) -> Result<Option<Option<Optimum<'a>>>> {
        let mut goal = GoalProgram {
            formulas: self,
            program: GroundProgram::default(),
            components: IndexMap::new(),
            literals: HashMap::new(),
        };
        for conjunct in condition.parts_as(Formation::All) {
            if !goal.require(conjunct)? {
                return Ok(None);
            }
        }
        let Some((_, gains)) = goal.weights(sum)?.and_then(whole_weights) else {
            return Ok(None);
        };
        self.pay(5000)?;
        let losses = gains.into_iter().map(|(literal, gain)| (!literal, gain));
        let Some(model) = goal.cheapest(&losses.collect())? else {
            return Ok(Some(None));
        };
        let mut witness = Vec::new();
        for (component, atoms) in goal.components {
            let [first, end] =
                [atoms.start, atoms.end].map(|end| model.partition_point(|&atom| atom < end));
            let own = model[first..end].iter().map(|atom| atom - atoms.start);
            witness.push((component, self.chosen_model(component, own.collect())?));
        }
        Ok(Some(Some(Optimum {
            value: self.value_in(sum, &witness)?,
            witness,
        })))
    }
}
