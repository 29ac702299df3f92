//! How far each component alone can move a value.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use hashbrown::HashMap;
use itertools::Itertools;

use super::datum::Formation;
use super::known_models::ChosenModel;
use super::{Datum, Formulas};
use crate::base::Result;
use crate::sql::Scalar;

pub(crate) struct Influences<'a> {
    /// Pairs of a component and a range that it gives while all others are settled. It may have several.
    pub ranges: Vec<(u32, [Scalar<'a>; 2])>,
    /// Whether the value is a sum with one term for each component.
    pub is_additive: bool,
}

impl<'a> Formulas<'a> {
    /// Among the repairs that meet the condition. The other components are settled as in a repair
    /// that gives the least value, and then as in one that gives the greatest.
    pub fn influences(&self, value: &Datum<'a>, condition: &Datum<'a>) -> Result<Influences<'a>> {
        let mut ranges = Vec::new();
        if condition.is_true()
            && let Some(terms) = self.terms_by_component(value)?
        {
            for (component, terms) in terms {
                ranges.push((component, self.range(&self.total(terms), condition)?));
            }
            return Ok(Influences {
                ranges,
                is_additive: true,
            });
        }
        let goal = [
            value.clone(),
            self.and(condition, &self.is_null(value, false)),
        ];
        for side in [Ordering::Less, Ordering::Greater] {
            if let Some(found) = self.extreme(value, condition, side)? {
                let settled = self.completed(&goal[1], &self.completed(value, &found.witness)?)?;
                self.vary_each(&goal, &settled.into_iter().collect(), &mut ranges)?;
            }
        }
        Ok(Influences {
            ranges,
            is_additive: false,
        })
    }

    /// None unless the value is a sum whose terms each hang on one component.
    fn terms_by_component(
        &self,
        value: &Datum<'a>,
    ) -> Result<Option<BTreeMap<u32, Vec<Datum<'a>>>>> {
        let sum = match value.parts_if(Formation::Case) {
            Some([has_rows, sum, Datum::Known(Scalar::Null)]) if self.must_hold(has_rows)? => sum,
            _ => value,
        };
        let bounds = sum.bounds();
        if !bounds.is_numeric || bounds.may_be_null {
            return Ok(None);
        }
        let mut terms = BTreeMap::<u32, Vec<Datum>>::new();
        for term in sum.parts_as(Formation::Total) {
            match term.components() {
                [] => {}
                &[component] => terms.entry(component).or_default().push(term.clone()),
                _ => return Ok(None),
            }
        }
        Ok(Some(terms))
    }

    /// It settles half of the components at a time, so that no formula is read once for each.
    fn vary_each(
        &self,
        goal @ [value, condition]: &[Datum<'a>; 2],
        settled: &HashMap<u32, ChosenModel>,
        ranges: &mut Vec<(u32, [Scalar<'a>; 2])>,
    ) -> Result<()> {
        self.pay(1)?;
        if value.known().is_some() {
            return Ok(());
        }
        let components = value.components().iter().merge(condition.components());
        let components = Vec::from_iter(components.dedup().copied());
        if let [only] = components[..] {
            ranges.push((only, self.range(value, condition)?));
            return Ok(());
        }
        let (first, second) = components.split_at(components.len() / 2);
        for half in [first, second] {
            let models = half
                .iter()
                .map(|component| (*component, settled[component].clone()));
            self.vary_each(
                &self.restricted(goal, &Vec::from_iter(models)),
                settled,
                ranges,
            )?;
        }
        Ok(())
    }
}
