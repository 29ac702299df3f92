//! For each possible answer, the exact fraction of the repairs that give it.

use bigdecimal::Zero;
use hashbrown::HashMap;
use indexmap::IndexSet;
use num_rational::BigRational;

use super::answer_rules::AnswerRules;
use super::fractions::TouchedComponents;
use super::method::fractions;
use crate::base::Result;
use crate::engine::Workspace;
use crate::ir::{Answers, GroundAtom, Query, RowRef};
use crate::repair::Conflicts;
use crate::value::Number;

/// A fraction of the repairs, in lowest terms.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Share {
    /// Above 0.
    pub numerator: Number,
    /// At least the numerator.
    pub denominator: Number,
}

impl Share {
    /// That of a certain answer.
    pub(crate) fn whole() -> Self {
        Self {
            numerator: 1.into(),
            denominator: 1.into(),
        }
    }
}

pub(crate) fn shares(
    query: &Query,
    conflicts: &Conflicts,
    workspace: &mut Workspace,
) -> Result<(Answers, Vec<Share>)> {
    let provenance = conflicts.provenance(query, workspace)?;
    let workspace = &*workspace;
    let answer_rules = AnswerRules::new(&provenance, conflicts);
    let uncertain_atom = |row: u32| provenance.uncertain_atom(RowRef::new(query.answer, row));
    let uncertain =
        Vec::from_iter((0..workspace.tables[query.answer].len()).filter_map(uncertain_atom));
    let firsts = answer_rules.first_alike(&uncertain, workspace);
    let asked: IndexSet<GroundAtom> = firsts.iter().copied().collect();
    let first_of: HashMap<GroundAtom, GroundAtom> = uncertain.into_iter().zip(firsts).collect();
    let clusters = answer_rules.clusters(asked.iter().copied());

    let touched =
        TouchedComponents::new(clusters.iter().flatten().copied(), &answer_rules, workspace);
    let fractions = fractions(&clusters, &asked, &touched, &workspace.context)?;

    let table = &workspace.tables[query.answer];
    let whole = BigRational::from_integer(1.into());
    let mut rows = Vec::new();
    for row in 0..table.len() {
        let fraction = uncertain_atom(row).map_or(&whole, |tuple| &fractions[&first_of[&tuple]]);
        let [numerator, denominator] =
            [fraction.numer(), fraction.denom()].map(|part| Number::new(part.clone().into()));
        rows.extend((!fraction.is_zero()).then(|| {
            (
                workspace.dictionary.values(&table.row(row)),
                Share {
                    numerator,
                    denominator,
                },
            )
        }));
    }
    rows.sort_by(|left, right| left.0.cmp(&right.0));
    query.listing.apply(&mut rows, |(values, _)| values);
    let (rows, shares) = rows.into_iter().unzip();
    Ok((Answers::without_ranges(query.columns.clone(), rows), shares))
}
