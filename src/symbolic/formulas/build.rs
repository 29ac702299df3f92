//! Builds values. Whatever depends on one small component alone becomes a list of its values.

use std::rc::Rc;

use foldhash::fast::FixedState;
use hashbrown::{HashMap, HashSet};
use indexmap::IndexMap;
use smallvec::SmallVec;

use super::datum::{Formation, MAX_DEPTH, OpenValue};
use super::{Datum, Formulas};
use crate::ir::SqlFunction;
use crate::sql::Scalar;

impl<'a> Formulas<'a> {
    pub(super) fn node(&self, formation: Formation<'a>, parts: Vec<Datum<'a>>) -> Datum<'a> {
        let mut open = parts.iter().filter_map(Datum::open);
        let components = match (open.next(), open.next()) {
            (Some(only), None) => Rc::clone(&only.components),
            _ => {
                let mut all: Vec<u32> = parts.iter().flat_map(Datum::components).copied().collect();
                all.sort_unstable();
                all.dedup();
                all.into()
            }
        };
        self.node_on(components, formation, parts)
    }

    pub(super) fn node_on(
        &self,
        components: Rc<[u32]>,
        formation: Formation<'a>,
        parts: Vec<Datum<'a>>,
    ) -> Datum<'a> {
        let open = parts.iter().filter_map(Datum::open);
        let depth = open.map(|part| part.depth + 1).max().unwrap_or(0);
        self.is_too_deep
            .set(self.is_too_deep.get() || depth > MAX_DEPTH);
        self.steps
            .set(self.steps.get() + (4 + parts.len() + components.len() / 8) as u64);
        Datum::Open(Rc::new(OpenValue {
            bounds: self.bounds_of(formation, &parts),
            has_exact_bounds: false,
            atoms: parts.iter().filter_map(Datum::open).fold(
                usize::from(matches!(formation, Formation::Atom(..))),
                |atoms, part| atoms.saturating_add(part.atoms),
            ),
            formation,
            parts,
            components,
            depth,
            negation: std::cell::OnceCell::new(),
            drawn: std::cell::OnceCell::new(),
        }))
    }

    pub(super) fn by_model(
        &self,
        components: Rc<[u32]>,
        values: impl Iterator<Item = Scalar<'a>>,
    ) -> Datum<'a> {
        let parts: Vec<Datum> = values.map(Datum::Known).collect();
        if parts.iter().all(|part| part.is_same(&parts[0])) {
            parts[0].clone()
        } else {
            self.node_on(components, Formation::ByModel, parts)
        }
    }

    /// The function's value in each model, if the parts depend on no more than one small component.
    pub(super) fn pointwise(
        &self,
        parts: &[Datum<'a>],
        function: impl Fn(&[Scalar<'a>]) -> Scalar<'a>,
    ) -> Option<Datum<'a>> {
        let in_model = |model: usize| {
            let values = parts.iter().filter_map(|part| {
                let value = part.open().map_or(part, |listed| &listed.parts[model]);
                value.known().cloned()
            });
            function(&values.collect::<SmallVec<[Scalar; 3]>>())
        };
        let mut open = parts.iter().filter_map(Datum::open).peekable();
        let Some(&first) = open.peek() else {
            return Some(Datum::Known(in_model(0)));
        };
        open.all(|part| part.formation == Formation::ByModel && part.components == first.components)
            .then(|| {
                self.by_model(
                    Rc::clone(&first.components),
                    (0..first.parts.len()).map(in_model),
                )
            })
    }

    /// Combines the parts that are known, and those that are listed for the same component.
    pub(super) fn merged(
        &self,
        parts: impl IntoIterator<Item = Datum<'a>>,
        formation: Formation,
        start: Scalar<'a>,
        combine: impl Fn(&Scalar<'a>, &Scalar<'a>) -> Scalar<'a>,
    ) -> (Scalar<'a>, Vec<Datum<'a>>) {
        let mut known = start;
        let mut open: Vec<Datum> = Vec::new();
        let mut listed = HashMap::new();
        for whole in parts {
            for part in whole.parts_as(formation) {
                match part {
                    Datum::Known(value) => known = combine(&known, value),
                    Datum::Open(value) if value.formation == Formation::ByModel => {
                        let position = *listed.entry(value.components[0]).or_insert(open.len());
                        match open.get_mut(position) {
                            None => open.push(part.clone()),
                            Some(so_far) => {
                                *so_far = self
                                    .pointwise(&[so_far.clone(), part.clone()], |pair| {
                                        combine(&pair[0], &pair[1])
                                    })
                                    .expect("both are listed for one component")
                            }
                        }
                    }
                    _ => open.push(part.clone()),
                }
            }
        }
        open.retain(|part| {
            part.known()
                .inspect(|value| known = combine(&known, value))
                .is_none()
        });
        (known, open)
    }

    pub fn total(&self, parts: impl IntoIterator<Item = Datum<'a>>) -> Datum<'a> {
        let (known, mut open) = self.merged(parts, Formation::Total, Scalar::ZERO, Scalar::plus);
        open.insert(0, Datum::Known(known));
        self.pointwise(&open, |values| {
            values
                .iter()
                .fold(Scalar::ZERO, |sum, value| sum.plus(value))
        })
        .unwrap_or_else(|| self.node(Formation::Total, open))
    }

    /// The total of `start` and of each value whose condition holds.
    pub fn total_where<'d>(
        &self,
        start: Scalar<'a>,
        terms: impl Iterator<Item = (&'d Datum<'a>, &'d Datum<'a>)>,
    ) -> Datum<'a>
    where
        'a: 'd,
    {
        // The exact numbers that hang on one small component are added up without a formula for each.
        let mut listed = IndexMap::<&Rc<[u32]>, SmallVec<[Scalar; 2]>, FixedState>::default();
        // So are those that share one condition, as twins do.
        let mut shared = IndexMap::<*const OpenValue, (&Datum, Scalar), FixedState>::default();
        let mut others = vec![Datum::Known(start)];
        for (condition, value) in terms {
            match (condition, value) {
                (
                    Datum::Open(open),
                    Datum::Known(number @ (Scalar::Integer(_) | Scalar::Decimal(..))),
                ) if open.formation == Formation::ByModel => {
                    let sums = listed
                        .entry(&open.components)
                        .or_insert_with(|| SmallVec::from_elem(Scalar::ZERO, open.parts.len()));
                    for (sum, _) in sums
                        .iter_mut()
                        .zip(&open.parts)
                        .filter(|(_, holds)| holds.is_true())
                    {
                        *sum = sum.plus(number);
                    }
                }
                (
                    Datum::Open(open),
                    Datum::Known(number @ (Scalar::Integer(_) | Scalar::Decimal(..))),
                ) => {
                    let (_, sum) = shared
                        .entry(Rc::as_ptr(open))
                        .or_insert((condition, Scalar::ZERO));
                    *sum = sum.plus(number);
                }
                _ => others.push(self.either(condition.clone(), value.clone(), Datum::ZERO)),
            }
        }
        let listed = listed
            .into_iter()
            .map(|(components, sums)| self.by_model(Rc::clone(components), sums.into_iter()));
        let shared = shared.into_values().map(|(condition, sum)| match sum {
            Scalar::Integer(1) => condition.clone(),
            _ => self.either(condition.clone(), Datum::Known(sum), Datum::ZERO),
        });
        self.total(listed.chain(shared).chain(others))
    }

    /// The value of the first branch whose condition holds.
    pub fn case(
        &self,
        branches: impl IntoIterator<Item = (Datum<'a>, Datum<'a>)>,
        mut otherwise: Datum<'a>,
    ) -> Datum<'a> {
        let mut parts = Vec::new();
        // For each small component, whether one of its conditions so far holds.
        let mut so_far = HashMap::<u32, Datum>::new();
        let mut seen = HashSet::new();
        for (condition, value) in branches
            .into_iter()
            .filter(|(condition, _)| !condition.is_false())
        {
            let mut is_last = condition.is_true();
            if !is_last && condition.parts_if(Formation::ByModel).is_some() {
                let component = condition.components()[0];
                let any = so_far.entry(component).or_insert(Datum::FALSE);
                *any = self.or(any, &condition);
                is_last = any.is_true();
            }
            if is_last {
                otherwise = value;
                break;
            }
            // Twins share a condition, and only its first branch can be chosen. A lone branch needs no record.
            let is_repeated = !parts.is_empty()
                && condition
                    .open()
                    .is_some_and(|open| !seen.insert(Rc::as_ptr(open)));
            if !is_repeated {
                parts.extend([condition, value]);
            }
        }
        while parts.last().is_some_and(|last| last.is_same(&otherwise)) {
            parts.truncate(parts.len() - 2);
        }
        if parts.is_empty() {
            return otherwise;
        }
        parts.push(otherwise);
        let chosen = |values: &[Scalar<'a>]| {
            values
                .chunks(2)
                .find(|pair| pair.len() == 1 || pair[0].sign().is_ne())
                .map_or(Scalar::Null, |pair| pair[pair.len() - 1].clone())
        };
        self.pointwise(&parts, chosen)
            .unwrap_or_else(|| self.node(Formation::Case, parts))
    }

    pub fn either(
        &self,
        condition: Datum<'a>,
        value: Datum<'a>,
        otherwise: Datum<'a>,
    ) -> Datum<'a> {
        self.case([(condition, value)], otherwise)
    }

    pub fn call(&self, function: &'a SqlFunction, mut parts: Vec<Datum<'a>>) -> Datum<'a> {
        if let Some(listed) =
            self.pointwise(&parts, |values| self.calculator.apply(function, values))
        {
            return listed;
        }
        match function {
            SqlFunction::ToExact if !parts[0].bounds().may_be_integer => {
                return parts.swap_remove(0);
            }
            SqlFunction::Affinity { is_numeric: true } | SqlFunction::Key(_)
                if parts[0].bounds().is_numeric =>
            {
                return parts.swap_remove(0);
            }
            SqlFunction::Extreme(side) => {
                // A part that cannot pass what another is sure to reach makes no difference.
                let bounds = self.bounds_of(Formation::Call(function), &parts);
                let far = usize::from(side.is_gt());
                let can_pass = |part: &Datum<'a>| match (&part.bounds().range, &bounds.range) {
                    (Some(own), Some(all)) if !part.may_fail() => {
                        own[far].order(&all[1 - far]) != side.reverse()
                    }
                    _ => true,
                };
                parts.retain(|part| !part.is_same(&Datum::NULL) && can_pass(part));
                if parts.len() == 1 {
                    return parts.swap_remove(0);
                }
                if let Some(listed) =
                    self.pointwise(&parts, |values| self.calculator.apply(function, values))
                {
                    return listed;
                }
            }
            SqlFunction::Arithmetic(_) | SqlFunction::Divide | SqlFunction::Average
                if parts.iter().any(|part| part.is_same(&Datum::NULL)) =>
            {
                return Datum::NULL;
            }
            _ => {}
        }
        // A function of a choice among known values is a choice among its results.
        let mut open = parts
            .iter()
            .enumerate()
            .filter(|(_, part)| part.known().is_none());
        if let (Some((position, only)), None) = (open.next(), open.next())
            && let Some(case) = only
                .parts_if(Formation::Case)
                .filter(|case| case_values(case).all(|value| value.known().is_some()))
        {
            return self.map_case(case, |value| {
                self.call(
                    function,
                    [
                        &parts[..position],
                        std::slice::from_ref(value),
                        &parts[position + 1..],
                    ]
                    .concat(),
                )
            });
        }
        self.node(Formation::Call(function), parts)
    }

    pub(super) fn map_case(
        &self,
        parts: &[Datum<'a>],
        map: impl Fn(&Datum<'a>) -> Datum<'a>,
    ) -> Datum<'a> {
        let arm = |pair: &[Datum<'a>]| (pair[0].clone(), map(&pair[1]));
        self.case(parts.chunks_exact(2).map(arm), map(&parts[parts.len() - 1]))
    }

    /// The same formation of other parts.
    pub(super) fn rebuilt(&self, formation: Formation<'a>, parts: Vec<Datum<'a>>) -> Datum<'a> {
        match formation {
            Formation::All => self.all(parts),
            Formation::Any => self.any(parts),
            Formation::Compare(comparison) => self.compare(&parts[0], comparison, &parts[1]),
            Formation::IsNull(is_null) => self.is_null(&parts[0], is_null),
            Formation::Fails(true) => self.fails(&parts[0]),
            Formation::Fails(false) => self.not(&self.fails(&parts[0])),
            Formation::Case => self.map_case(&parts, Datum::clone),
            Formation::Total => self.total(parts),
            Formation::Call(function) => self.call(function, parts),
            Formation::ByModel | Formation::Atom(..) => unreachable!("these have no open parts"),
        }
    }
}

pub(super) fn case_values<'d, 'a>(parts: &'d [Datum<'a>]) -> impl Iterator<Item = &'d Datum<'a>> {
    parts.iter().skip(1).step_by(2).chain(parts.last())
}
