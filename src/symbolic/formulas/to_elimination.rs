//! Optimises a goal by elimination, where it only weighs and requires atoms of one large component.

use std::cmp::Ordering;
use std::rc::Rc;

use super::datum::Formation;
use super::maximise::{Goal, Optimum, keep_better, may_improve};
use super::weights::{Weights, whole_weights};
use super::{Datum, Formulas, Optimisers};
use crate::base::Result;
use crate::ir::GroundLiteral;
use crate::repair::Sum;
use crate::solve::{MAX_STATES, Optimiser};
use crate::sql::Scalar;

fn as_literal(condition: &Datum) -> Option<GroundLiteral> {
    match condition.open()?.formation {
        Formation::Atom(atom, value) => Some(GroundLiteral::new(atom, value)),
        _ => None,
    }
}

/// The literals whose weights are lost to the sum where they hold. None unless each term hangs on one atom.
fn losses(sum: &Datum) -> Option<Sum> {
    let mut weights = Weights::default();
    let mut add = |literal: GroundLiteral, value: &Scalar| {
        if value.is_number() {
            *weights.1.entry(literal).or_default() -= value.to_ratio();
        }
    };
    let terms = sum.parts_as(Formation::Total).iter();
    for term in terms.filter(|term| term.known().is_none()) {
        if let Some([condition, Datum::Known(value), Datum::Known(otherwise)]) =
            term.parts_if(Formation::Case)
        {
            let literal = as_literal(condition)?;
            add(literal, value);
            add(!literal, otherwise);
        } else {
            add(as_literal(term)?, &Scalar::Integer(1));
        }
    }
    whole_weights(weights).map(|(_, losses)| losses)
}

/// Sets of literals such that the condition holds just where all of one set do. None if they would be many.
fn alternatives(condition: &Datum) -> Option<Vec<Vec<GroundLiteral>>> {
    const MAX_ALTERNATIVES: usize = 64;
    let mut all = vec![Vec::new()];
    for conjunct in condition
        .parts_as(Formation::All)
        .iter()
        .filter(|conjunct| !conjunct.is_true())
    {
        let any = conjunct.parts_as(Formation::Any);
        if all.len() * any.len() > MAX_ALTERNATIVES {
            return None;
        }
        match &any.iter().map(as_literal).collect::<Option<Vec<_>>>()?[..] {
            &[only] => {
                for literals in &mut all {
                    literals.push(only);
                }
            }
            several => {
                let with = |&literal| {
                    all.iter()
                        .map(move |literals| [&literals[..], &[literal]].concat())
                };
                all = several.iter().flat_map(with).collect();
            }
        }
    }
    Some(all)
}

impl<'a> Formulas<'a> {
    pub(super) fn optimiser(&self, component: u32) -> Option<Rc<Optimiser>> {
        let mut kept = self.optimisers.borrow_mut();
        if let Some(optimiser) = kept.by_component.get(&component) {
            return optimiser.clone();
        }
        if kept.states > MAX_STATES {
            *kept = Optimisers::default();
        }
        let shape = self
            .known_shape(component)
            .merged
            .shape
            .with_pairs_as_groups();
        let optimiser = shape
            .and_then(|shape| Optimiser::of(&shape, &self.workspace.context))
            .map(Rc::new);
        kept.states += optimiser.as_deref().map_or(0, Optimiser::states);
        kept.by_component.insert(component, optimiser.clone());
        optimiser
    }

    /// The outer none means that elimination cannot take the goal.
    pub(super) fn by_elimination(
        &self,
        goal @ [sum, condition]: &Goal<'a>,
    ) -> Result<Option<Option<Optimum<'a>>>> {
        let context = &self.workspace.context;
        let mut components = goal.iter().flat_map(Datum::components);
        let Some(&component) = components
            .next()
            .filter(|first| components.all(|other| other == *first))
        else {
            return Ok(None);
        };
        let Some((alternatives, losses)) =
            alternatives(condition).and_then(|all| Some((all, losses(sum)?)))
        else {
            return Ok(None);
        };
        let Some(optimiser) = self.optimiser(component) else {
            return Ok(None);
        };
        let mut best = None;
        for required in alternatives {
            self.pay(1000)?;
            let Some(found) = optimiser.least(&losses, &required, context) else {
                return Ok(None);
            };
            if let Some(atoms) = found {
                let witness = vec![(component, self.chosen_model(component, atoms)?)];
                let value = self.value_in(sum, &witness)?;
                keep_better(
                    &mut best,
                    Some(Optimum { value, witness }),
                    Ordering::Greater,
                );
            }
            if !may_improve(sum, &best, Ordering::Greater) {
                break;
            }
        }
        Ok(Some(best))
    }
}
