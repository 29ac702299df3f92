//! The values that an open value may take, for where a row must be split by them.

use std::rc::Rc;

use indexmap::IndexSet;
use itertools::Itertools;

use super::build::case_values;
use super::datum::{Formation, MAX_DEPTH};
use super::{Datum, Formulas, independent_sets};
use crate::base::Result;
use crate::ir::{Comparison, SqlFunction};
use crate::sql::Scalar;

/// Up to this many components, the values are found exactly by enumeration.
const MAX_ENUMERATED: usize = 8;

type ValueSet<'a> = IndexSet<Scalar<'a>, foldhash::fast::FixedState>;

impl<'a> Formulas<'a> {
    /// Each value with the condition under which it is the one. Some conditions may never hold.
    pub fn outcomes(&self, value: &Datum<'a>) -> Result<Vec<(Scalar<'a>, Datum<'a>)>> {
        let (values, are_exact) = self.candidates(value)?;
        let mut outcomes = Vec::new();
        for own in values
            .into_iter()
            .filter(|own| !matches!(own, Scalar::Failure(_)))
        {
            let condition = self.is_same(value, &Datum::Known(own.clone()));
            if are_exact && let Some(open) = condition.open() {
                self.satisfiable
                    .borrow_mut()
                    .insert(Rc::as_ptr(open), condition.clone());
            }
            self.pay(1)?;
            if !condition.is_false() {
                outcomes.push((own, condition));
            }
        }
        Ok(outcomes)
    }

    /// Equal, or both null.
    pub fn is_same(&self, left: &Datum<'a>, right: &Datum<'a>) -> Datum<'a> {
        if let (Datum::Known(left), Datum::Known(right)) = (left, right) {
            return Datum::truth(left == right);
        }
        self.or(
            &self.and(&self.is_null(left, true), &self.is_null(right, true)),
            &self.compare(left, Comparison::Equal, right),
        )
    }

    /// At least the values that it can take, and whether it can take them all.
    fn candidates(&self, value: &Datum<'a>) -> Result<(ValueSet<'a>, bool)> {
        let open = match value {
            Datum::Known(value) => return Ok(([value.clone()].into_iter().collect(), true)),
            Datum::Open(open) => open,
        };
        let are_independent = || {
            independent_sets(&open.parts.iter().collect::<Vec<_>>())
                .iter()
                .all(|set| set.len() == 1)
        };
        let mut values = ValueSet::default();
        let mut are_exact = true;
        match open.formation {
            Formation::ByModel => {
                values.extend(open.parts.iter().filter_map(Datum::known).cloned())
            }
            Formation::Case | Formation::Call(SqlFunction::Extreme(_)) => {
                let parts: Vec<&Datum> = if open.formation == Formation::Case {
                    case_values(&open.parts).collect()
                } else {
                    open.parts.iter().collect()
                };
                for part in parts {
                    values.extend(self.candidates(part)?.0);
                }
                are_exact = false;
            }
            Formation::Total => {
                are_exact = are_independent();
                values.insert(Scalar::ZERO);
                for part in &open.parts {
                    let (terms, are_all_taken) = self.candidates(part)?;
                    let price = if values.len() > 100_000 { 100 } else { 1 };
                    self.pay(terms.len() * values.len() * price)?;
                    let pairs = values.iter().cartesian_product(&terms);
                    values = pairs.map(|(sum, term)| sum.plus(term)).collect();
                    are_exact &= are_all_taken;
                }
            }
            Formation::Call(function)
                if open.parts.len() <= 3
                    && (are_independent() || open.components.len() > MAX_ENUMERATED) =>
            {
                are_exact = are_independent();
                let mut argument_lists = vec![Vec::new()];
                for part in &open.parts {
                    let (own, are_all_taken) = self.candidates(part)?;
                    self.pay(100 * own.len() * argument_lists.len())?;
                    argument_lists = argument_lists
                        .iter()
                        .flat_map(|list| {
                            own.iter()
                                .map(move |value| [&list[..], std::slice::from_ref(value)].concat())
                        })
                        .collect();
                    are_exact &= are_all_taken;
                }
                values.extend(
                    argument_lists
                        .iter()
                        .map(|arguments| self.calculator.apply(function, arguments)),
                );
            }
            Formation::Call(_) => {
                if open.components.len() > MAX_DEPTH as usize {
                    return Err(self.too_costly(&format!(
                        "it hangs on more than {MAX_DEPTH} conflicts at once"
                    )));
                }
                let data = std::array::from_ref(value);
                let component = self.most_linked(data);
                for model in self.choices(component, data)? {
                    let (own, are_all_taken) =
                        self.candidates(&self.restricted(data, &[(component, model)])[0])?;
                    self.pay(10 * own.len())?;
                    values.extend(own);
                    are_exact &= are_all_taken;
                }
            }
            _ => {
                (values, are_exact) = (
                    [false, true].into_iter().map(Scalar::truth).collect(),
                    false,
                )
            }
        }
        Ok((values, are_exact))
    }
}
