//! What is left of a formula once some components have their models.

use std::rc::Rc;

use hashbrown::{HashMap, HashSet};

use super::datum::{Formation, OpenValue};
use super::known_models::{ChosenModel, ModelChoice};
use super::{Datum, Formulas};
use crate::base::Result;
use crate::sql::Scalar;

type Rewritten<'a> = HashMap<*const OpenValue<'a>, Datum<'a>>;

/// Says what becomes of an open value: another one, or else itself with its parts rewritten.
type Rewrite<'r, 'a> = &'r dyn Fn(&Rc<OpenValue<'a>>) -> Option<Datum<'a>>;

impl<'a> Formulas<'a> {
    fn rewrite(
        &self,
        datum: &Datum<'a>,
        rule: Rewrite<'_, 'a>,
        done: &mut Rewritten<'a>,
    ) -> Datum<'a> {
        let Datum::Open(open) = datum else {
            return datum.clone();
        };
        self.steps.set(self.steps.get() + 1);
        if let Some(new) = rule(open).or_else(|| done.get(&Rc::as_ptr(open)).cloned()) {
            return new;
        }
        let parts: Vec<Datum> = open
            .parts
            .iter()
            .map(|part| self.rewrite(part, rule, done))
            .collect();
        let is_unchanged = parts
            .iter()
            .zip(&open.parts)
            .all(|(new, old)| new.is_same(old));
        let new = if is_unchanged {
            datum.clone()
        } else {
            self.rebuilt(open.formation, parts)
        };
        done.insert(Rc::as_ptr(open), new.clone());
        new
    }

    /// What the data share stays shared.
    pub(super) fn rewritten<const N: usize>(
        &self,
        data: &[Datum<'a>; N],
        rule: Rewrite<'_, 'a>,
    ) -> [Datum<'a>; N] {
        let mut done = HashMap::new();
        data.each_ref()
            .map(|datum| self.rewrite(datum, rule, &mut done))
    }

    pub(super) fn restricted<const N: usize>(
        &self,
        data: &[Datum<'a>; N],
        witness: &[(u32, ChosenModel)],
    ) -> [Datum<'a>; N] {
        let chosen: HashMap<u32, &ChosenModel> = witness
            .iter()
            .map(|(component, model)| (*component, model))
            .collect();
        self.rewritten(data, &|open| {
            let is_touched = match witness {
                [(only, _)] => open.components.binary_search(only).is_ok(),
                _ => open
                    .components
                    .iter()
                    .any(|component| chosen.contains_key(component)),
            };
            match open.formation {
                _ if !is_touched => Some(Datum::Open(Rc::clone(open))),
                Formation::ByModel => Some(open.parts[chosen[&open.components[0]].number].clone()),
                Formation::Atom(atom, value) => {
                    Some(Datum::truth(chosen[&open.components[0]].has(atom) == value))
                }
                _ => None,
            }
        })
    }

    /// The witness with the first model for each further component of the datum.
    pub fn completed(
        &self,
        datum: &Datum<'a>,
        witness: &[(u32, ChosenModel)],
    ) -> Result<ModelChoice> {
        let chosen: HashSet<u32> = witness.iter().map(|(component, _)| *component).collect();
        let mut whole = witness.to_vec();
        for &component in datum
            .components()
            .iter()
            .filter(|component| !chosen.contains(*component))
        {
            whole.push((component, self.first_models(component)?.models[0].clone()));
        }
        Ok(whole)
    }

    /// The value in one repair.
    pub fn value_in(
        &self,
        datum: &Datum<'a>,
        witness: &[(u32, ChosenModel)],
    ) -> Result<Scalar<'a>> {
        if let Datum::Known(value) = datum {
            return Ok(value.clone());
        }
        let [value] = self.restricted(
            std::array::from_ref(datum),
            &self.completed(datum, witness)?,
        );
        Ok(value
            .known()
            .cloned()
            .expect("each of its components has a model"))
    }

    pub fn holds_in(&self, condition: &Datum<'a>, witness: &[(u32, ChosenModel)]) -> Result<bool> {
        Ok(self.value_in(condition, witness)?.sign().is_ne())
    }
}
