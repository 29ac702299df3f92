//! For each possible answer, the exact fraction of the repairs that give it.

use bigdecimal::Zero;
use hashbrown::HashMap;
use indexmap::IndexSet;
use num_rational::BigRational;

use super::answer_rules::AnswerRules;
use super::atom_functions::ComponentModels;
use super::fractions::TouchedComponents;
use super::structure::Patience;
use crate::base::{Diagnostic, Error, Result, RunContext, threshold};
use crate::engine::Workspace;
use crate::ir::{Answers, GroundAtom, Query, RowRef};
use crate::repair::{Conflicts, Shape};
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

fn too_costly(cause: &str) -> Error {
    let error = Diagnostic::error(format!("the exact share is too costly: {cause}"));
    Error::limit(
        error.with_hint(
            "no share is estimated; the certain and the possible answers need no counting",
        ),
    )
}

fn listed_models(shape: &Shape, context: &RunContext) -> Result<ComponentModels> {
    ComponentModels::listed(shape, context)?.ok_or_else(|| {
        too_costly(&format!(
            "{} rows in one set of linked conflicts have more than {} repairs",
            shape.atoms,
            ComponentModels::most_listed(shape)
        ))
    })
}

fn models_of(shape: &Shape, context: &RunContext) -> Result<ComponentModels> {
    const MAX_LISTED_GROUP: usize = 32;
    let decomposed = |patience| ComponentModels::decomposed(shape, patience, context);
    let is_small_group = shape
        .single_group()
        .is_some_and(|group| group.len() <= threshold(MAX_LISTED_GROUP));
    match (!is_small_group)
        .then(|| decomposed(Patience::Brief))
        .flatten()
    {
        Some(models) => Ok(models),
        None => {
            listed_models(shape, context).or_else(|error| decomposed(Patience::Long).ok_or(error))
        }
    }
}

/// The fraction of each asked tuple.
fn by_diagrams(
    clusters: &[Vec<GroundAtom>],
    asked: &IndexSet<GroundAtom>,
    touched: &TouchedComponents,
    context: &RunContext,
) -> Result<HashMap<GroundAtom, BigRational>> {
    let models = context.map_with_progress(&touched.shapes, |shape| models_of(shape, context))?;
    let of_cluster = |tuples: &Vec<GroundAtom>| {
        let attempt = |listed: &HashMap<usize, ComponentModels>| {
            touched.fractions(
                tuples,
                |tuple| asked.contains(&tuple),
                |shape| listed.get(&shape).unwrap_or(&models[shape]),
            )
        };
        let mut listed = HashMap::new();
        if let Some(fractions) = attempt(&listed) {
            return Ok(fractions);
        }
        // A tangled component can have far fewer models than branches.
        for shape in touched.shapes_of(tuples) {
            if matches!(models[shape], ComponentModels::Decomposed(_)) {
                listed.extend(
                    ComponentModels::listed(&touched.shapes[shape], context)?
                        .map(|models| (shape, models)),
                );
            }
        }
        (!listed.is_empty())
            .then(|| attempt(&listed))
            .flatten()
            .ok_or_else(|| too_costly("an answer depends on too many conflicts at once"))
    };
    Ok(context
        .map_with_progress(clusters, of_cluster)?
        .into_iter()
        .flatten()
        .collect())
}

/// The fraction of each asked tuple, by the way that is likely to cost less, and else by the other.
fn fractions(
    clusters: &[Vec<GroundAtom>],
    asked: &IndexSet<GroundAtom>,
    touched: &TouchedComponents,
    context: &RunContext,
) -> Result<HashMap<GroundAtom, BigRational>> {
    /// The diagram of a larger component with several groups may grow for long before it is given up.
    const MAX_ATOMS_FOR_DIAGRAMS: u32 = 50;
    let diagrams = || by_diagrams(clusters, asked, touched, context);
    let elimination = || {
        let tuples = Vec::from_iter(asked.iter().copied());
        let fractions = touched.fractions_by_elimination(&tuples, context);
        context.check_cancelled()?;
        Ok::<_, Error>(fractions.map(|fractions| tuples.into_iter().zip(fractions).collect()))
    };
    let is_large =
        |shape: &Shape| shape.atoms > threshold(MAX_ATOMS_FOR_DIAGRAMS) && shape.groups.len() > 1;
    if touched.shapes.iter().any(is_large) {
        elimination()?.map_or_else(diagrams, Ok)
    } else {
        diagrams().or_else(|error| elimination()?.ok_or(error))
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
