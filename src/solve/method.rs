//! Chooses how a component is counted, optimised or shared. Each method is exact, so only time is at stake.
//!
//! | Method | Suits | In |
//! |---|---|---|
//! | closed form | one group of a key or dependency | here |
//! | variable elimination | groups alone, of small treewidth | `elimination` |
//! | branching with component caching | a component that a few rows hold together | `structure` |
//! | search | any other | `solver` |

use std::collections::BTreeSet;

use bigdecimal::num_bigint::BigInt;
use bigdecimal::{One, Zero};
use hashbrown::HashMap;
use hashbrown::HashSet;
use indexmap::IndexSet;
use num_rational::BigRational;

use super::answer_rules::AnswerRules;
use super::atom_functions::ComponentModels;
use super::backbone::in_no_cheapest_model;
use super::encode::priced_literals;
use super::fractions::TouchedComponents;
use super::structure::{Decomposition, Patience, cheapest_model};
use super::{Effort, elimination, encode, solver};
use crate::base::{Diagnostic, Error, Result, RunContext, Shortcut, break_if, threshold};
use crate::engine::Workspace;
use crate::ir::{Certainty, GroundAtom};
use crate::repair::{GroundProgram, MergedShape, Shape};

/// None if there are more than `most`.
fn count_by_search(shape: &Shape, most: u64, context: &RunContext) -> Result<Option<u64>> {
    let mut program = GroundProgram::default();
    let mut count = 0;
    encode(shape, &mut program);
    let is_whole = solver::models(&program, 0, context, |_| {
        count += 1;
        break_if(count > most)
    })?;
    Ok(is_whole.then_some(count))
}

/// A component that does not fall apart at once may still have few models, so the ways take turns.
pub(super) fn count_models(shape: &Shape, context: &RunContext) -> Result<BigInt> {
    const FEW_MODELS: u64 = 10_000;
    if let Some(group) = shape.single_group() {
        return Ok(shape.keepable_classes(group).count().into());
    }
    let MergedShape { shape, .. } = shape.clone().without_twins(context.takes(Shortcut::Twins));
    for (patience, most) in [
        (Patience::Brief, threshold(FEW_MODELS)),
        (Patience::Long, u64::MAX),
    ] {
        if let Some(count) = elimination::count(&shape, patience, context) {
            return Ok(count);
        }
        if let Some(decomposition) = Decomposition::of_models(&shape, patience, context) {
            return Ok(decomposition.root.count);
        }
        if let Some(count) = count_by_search(&shape, most, context)? {
            return Ok(count.into());
        }
    }
    unreachable!("a count of 64 bits is never past the greatest")
}

/// The solver proves the optimum of a component of this size at once.
const MAX_ATOMS_FOR_SEARCH: u32 = 50;

/// The model, and whether it is proven cheapest.
pub(super) fn cheapest(
    shape: &Shape,
    effort: Effort,
    context: &RunContext,
) -> Result<(Vec<GroundAtom>, bool)> {
    if let Some(group) = shape.single_group() {
        let (class, _) = shape
            .keepable_classes(group)
            .min_by(|left, right| left.1.cmp(&right.1))
            .ok_or_else(solver::no_model)?;
        return Ok((shape.all_but(class), true));
    }
    let merged = shape.clone().without_twins(context.takes(Shortcut::Twins));
    let shape = &merged.shape;
    if shape.atoms > threshold(MAX_ATOMS_FOR_SEARCH)
        && let Some(model) =
            elimination::cheapest_model(shape, context).or_else(|| cheapest_model(shape, context))
    {
        return Ok((merged.whole_model(&model), true));
    }
    let mut program = GroundProgram::default();
    let base = encode(shape, &mut program);
    program.objectives = priced_literals(shape, base, &mut program);
    let (model, is_proven) =
        solver::optimum(&program, shape.atoms, effort, context)?.ok_or_else(solver::no_model)?;
    Ok((merged.whole_model(&model), is_proven))
}

/// The atoms that are in no cheapest model, if those models would be hard to find otherwise. `model` is one of them.
pub(super) fn worth_ruling_out(
    shape: &Shape,
    model: &[GroundAtom],
    context: &RunContext,
) -> Result<Vec<GroundAtom>> {
    if shape.atoms <= threshold(MAX_ATOMS_FOR_SEARCH)
        || shape.single_group().is_some()
        || !context.takes(Shortcut::Backbone)
    {
        return Ok(Vec::new());
    }
    let merged = shape.clone().without_twins(context.takes(Shortcut::Twins));
    if merged.shape.atoms <= threshold(MAX_ATOMS_FOR_SEARCH) {
        return Ok(Vec::new());
    }
    if let Some(atoms) = elimination::in_no_cheapest_model(&merged.shape, context) {
        return Ok(merged.whole_model(&atoms));
    }
    let bounded = Shape {
        bounds: shape.cost(model),
        ..merged.shape.clone()
    };
    if Decomposition::of_models(&bounded, Patience::Brief, context).is_some() {
        return Ok(Vec::new());
    }
    let first = BTreeSet::from_iter(model.iter().map(|&atom| merged.atom_of[atom as usize]));
    let atoms = in_no_cheapest_model(&merged.shape, Vec::from_iter(first), context)?;
    Ok(merged.whole_model(&atoms.unwrap_or_default()))
}

fn too_costly(cause: &str) -> Error {
    let error = Diagnostic::error(format!("the exact share is too costly: {cause}"));
    Error::limit(
        error.with_hint(
            "no share is estimated; the certain and the possible answers need no counting",
        ),
    )
}

fn models_of(shape: &Shape, context: &RunContext) -> Result<ComponentModels> {
    const MAX_LISTED_GROUP: usize = 32;
    let decomposed = |patience| ComponentModels::decomposed(shape, patience, context);
    let is_small_group = shape
        .single_group()
        .is_some_and(|group| group.len() <= threshold(MAX_LISTED_GROUP));
    if !is_small_group && let Some(models) = decomposed(Patience::Brief) {
        return Ok(models);
    }
    if let Some(models) =
        ComponentModels::listed(shape, context)?.or_else(|| decomposed(Patience::Long))
    {
        return Ok(models);
    }
    Err(too_costly(&format!(
        "{} rows in one set of linked conflicts have more than {} repairs",
        shape.atoms,
        ComponentModels::most_listed(shape)
    )))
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
        if !listed.is_empty()
            && let Some(fractions) = attempt(&listed)
        {
            return Ok(fractions);
        }
        Err(too_costly(
            "an answer depends on too many conflicts at once",
        ))
    };
    Ok(context
        .map_with_progress(clusters, of_cluster)?
        .into_iter()
        .flatten()
        .collect())
}

/// The fraction of each asked tuple, by the way that is likely to cost less, and else by the other.
pub(super) fn fractions(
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

/// The positions of the answers among the asked tuples, by the fraction of the repairs that give each.
/// `tuples` also has those that they rest on. None unless the fractions are found soon.
pub(super) fn by_fractions(
    tuples: &[GroundAtom],
    asked: &[GroundAtom],
    certainty: Certainty,
    answer_rules: &AnswerRules,
    workspace: &Workspace,
) -> Option<Vec<usize>> {
    let context = &workspace.context;
    let touched = TouchedComponents::new(tuples.iter().copied(), answer_rules, workspace);
    let by_diagram = || {
        let decomposed = |shape| ComponentModels::decomposed(shape, Patience::Brief, context);
        let models: Vec<ComponentModels> = touched
            .shapes
            .iter()
            .map(decomposed)
            .collect::<Option<_>>()?;
        let mut sorted = tuples.to_vec();
        sorted.sort_unstable();
        let is_asked = HashSet::<&GroundAtom>::from_iter(asked);
        let found = touched.fractions(
            &sorted,
            |tuple| is_asked.contains(&tuple),
            |shape| &models[shape],
        )?;
        let mut found = HashMap::<_, _>::from_iter(found);
        asked.iter().map(|tuple| found.remove(tuple)).collect()
    };
    let fractions = touched
        .fractions_by_elimination(asked, context)
        .or_else(by_diagram)?;
    let is_answer = |fraction: &BigRational| match certainty {
        Certainty::Certain => fraction.is_one(),
        Certainty::Possible => !fraction.is_zero(),
    };
    Some(
        (0..asked.len())
            .filter(|&position| is_answer(&fractions[position]))
            .collect(),
    )
}
