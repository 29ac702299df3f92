//! The values of formulas in a few repairs that are drawn at random.
//!
//! One repair in which a condition holds shows that it can, and spares the search for one.

use std::cmp::Ordering;
use std::rc::Rc;

use super::datum::{Formation, OpenValue};
use super::known_models::ChosenModel;
use super::maximise::FEW;
use super::shared_value::most_compared;
use super::{Datum, Formulas};
use crate::base::{Result, Shortcut};
use crate::solve::{DRAWS, Draw, greedy_model};
use crate::sql::Scalar;

/// The steps that a condition may take at the extremes of one of its values.
const PATIENCE: u64 = 500_000;

impl<'a> Formulas<'a> {
    /// False says nothing. A small condition is not tried, since its search is as quick.
    pub(super) fn holds_in_a_draw(&self, condition: &Datum<'a>) -> Result<bool> {
        let Some(open) = condition.open().filter(|open| open.looks_at_many()) else {
            return Ok(false);
        };
        if !self.workspace.context.takes(Shortcut::Draws) {
            return Ok(false);
        }
        Ok(self
            .drawn_values(open)?
            .iter()
            .any(|value| value.sign().is_ne())
            || self.tried(PATIENCE, || self.holds_at_an_extreme(condition))? == Some(true))
    }

    /// A group is last among the top rows where its own total is least, and chance seldom gets there.
    fn holds_at_an_extreme(&self, condition: &Datum<'a>) -> Result<bool> {
        let goal = [Datum::ZERO, condition.clone()];
        let Some((value, _)) = most_compared(&goal).filter(|(_, count)| *count > FEW) else {
            return Ok(false);
        };
        for side in [Ordering::Less, Ordering::Greater] {
            if let Some(found) = self.extreme(&value, &Datum::TRUE, side)?
                && self.holds_in(condition, &found.witness)?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Each part keeps its values, so what many lines share is computed once.
    fn drawn_values<'v>(&self, value: &'v OpenValue<'a>) -> Result<&'v [Scalar<'a>]> {
        if let Some(values) = value.drawn.get() {
            return Ok(values);
        }
        self.pay(1 + value.parts.len())?;
        let mut values = Vec::new();
        for draw in 0..DRAWS {
            let model = || self.drawn_model(value.components[0], draw);
            let own = match value.formation {
                Formation::ByModel => value.parts[model()?.number].clone(),
                Formation::Atom(atom, is_true) => Datum::truth(model()?.has(atom) == is_true),
                formation => {
                    let mut parts = Vec::with_capacity(value.parts.len());
                    for part in &value.parts {
                        parts.push(match part {
                            Datum::Known(_) => part.clone(),
                            Datum::Open(open) => {
                                Datum::Known(self.drawn_values(open)?[draw].clone())
                            }
                        });
                    }
                    self.rebuilt(formation, parts)
                }
            };
            values.push(own.known().cloned().expect("each of its parts is known"));
        }
        Ok(value.drawn.get_or_init(|| values.into()))
    }

    fn drawn_model(&self, component: u32, draw: usize) -> Result<ChosenModel> {
        let first = self.first_models(component)?;
        let listed = |draw| {
            let model = Draw::new(draw, component as usize).pick(first.models.iter());
            model.cloned().expect("a component has a model")
        };
        if first.is_complete {
            return Ok(listed(draw));
        }
        let known = self.known_shape(component);
        let new = |draw| match greedy_model(
            &known.merged.shape,
            Draw::new(draw, component as usize),
            &|_| false,
        ) {
            Some(values) => ChosenModel {
                number: 0,
                atoms: Rc::from_iter(
                    (0..)
                        .zip(values)
                        .filter(|(_, is_true)| *is_true)
                        .map(|(atom, _)| atom),
                ),
            },
            None => listed(draw),
        };
        Ok(known
            .drawn_models
            .get_or_init(|| (0..DRAWS).map(new).collect())[draw]
            .clone())
    }
}
