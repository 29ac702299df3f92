//! For each possible answer, the exact fraction of the repairs that give it.

use indexmap::IndexMap;
use std::collections::BTreeSet;

use bigdecimal::Zero;
use hashbrown::HashMap;
use indexmap::IndexSet;
use num_rational::BigRational;

use super::answer_rules::AnswerRules;
use super::atom_functions::ComponentModels;
use super::diagram::{Diagram, FALSE, NodeId, Operation, TRUE};
use super::loops::loops;
use super::structure::{Decomposition, Patience};
use crate::engine::Workspace;
use crate::ir::{
    Answers, Diagnostic, Error, GroundAtom, Number, Query, Result, RowRef, RunContext,
};
use crate::repair::MergedShape;
use crate::repair::{Conflicts, Shape};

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
    let decomposed = |patience| {
        Decomposition::of_models(shape, patience, context).map(ComponentModels::Decomposed)
    };
    let is_small_group = shape
        .single_group()
        .is_some_and(|group| group.len() <= MAX_LISTED_GROUP);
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

pub(crate) fn shares(
    query: &Query,
    conflicts: &Conflicts,
    workspace: &mut Workspace,
) -> Result<(Answers, Vec<Share>)> {
    let provenance = conflicts.provenance(query, workspace)?;
    let workspace = &*workspace;
    let answer_rules = AnswerRules::new(&provenance, conflicts);
    let uncertain_atom = |row: u32| provenance.uncertain_atom(RowRef::new(query.answer, row));
    let asked: IndexSet<GroundAtom> = (0..workspace.tables[query.answer].len())
        .filter_map(uncertain_atom)
        .collect();
    let clusters = answer_rules.clusters(asked.iter().copied());

    let mut shapes = IndexSet::new();
    // For each component, its shape and the atom there of each of its own.
    let mut merged = HashMap::new();
    for atom in clusters
        .iter()
        .flat_map(|tuples| answer_rules.conflict_atoms(tuples.iter().copied()))
    {
        let (component, _) = conflicts.locate(atom);
        merged.entry(component).or_insert_with(|| {
            let MergedShape { shape, atom_of } =
                conflicts.merged_shape(component as usize, workspace);
            (shapes.insert_full(shape).0, atom_of)
        });
    }
    let context = &workspace.context;
    let shapes = Vec::from_iter(shapes);
    let models = context.map_with_progress(&shapes, |shape| models_of(shape, context))?;
    let of_cluster = |tuples: &Vec<GroundAtom>| {
        let mut wanted = IndexMap::<u32, Vec<(GroundAtom, GroundAtom)>>::new();
        for atom in answer_rules.conflict_atoms(tuples.iter().copied()) {
            let (component, local) = conflicts.locate(atom);
            wanted
                .entry(component)
                .or_default()
                .push((atom, merged[&component].1[local as usize]));
        }
        let attempt = |listed: &HashMap<usize, ComponentModels>| {
            let mut diagram = Diagram::new();
            let mut of_atoms = HashMap::new();
            for (component, atoms) in &wanted {
                let shape = merged[component].0;
                let own =
                    Vec::from_iter(atoms.iter().map(|&(_, own)| own).collect::<BTreeSet<_>>());
                let nodes = listed
                    .get(&shape)
                    .unwrap_or(&models[shape])
                    .functions(&own, &mut diagram)?;
                of_atoms.extend(atoms.iter().map(|(atom, local)| {
                    (*atom, nodes[own.partition_point(|other| other < local)])
                }));
            }
            let nodes = derive(tuples, &answer_rules, &of_atoms, &mut diagram)?;
            let (tuples, roots): (Vec<GroundAtom>, Vec<NodeId>) = tuples
                .iter()
                .zip(nodes)
                .filter(|(tuple, _)| asked.contains(*tuple))
                .unzip();
            Some(
                tuples
                    .into_iter()
                    .zip(diagram.fractions(&roots))
                    .collect::<Vec<_>>(),
            )
        };
        let mut listed = HashMap::new();
        if let Some(fractions) = attempt(&listed) {
            return Ok(fractions);
        }
        // A tangled component can have far fewer models than branches.
        for shape in wanted.keys().map(|component| merged[component].0) {
            if matches!(models[shape], ComponentModels::Decomposed(_))
                && !listed.contains_key(&shape)
            {
                listed.extend(
                    ComponentModels::listed(&shapes[shape], context)?.map(|models| (shape, models)),
                );
            }
        }
        (!listed.is_empty())
            .then(|| attempt(&listed))
            .flatten()
            .ok_or_else(|| too_costly("an answer depends on too many conflicts at once"))
    };
    let fractions: HashMap<GroundAtom, BigRational> = context
        .map_with_progress(&clusters, of_cluster)?
        .into_iter()
        .flatten()
        .collect();

    let table = &workspace.tables[query.answer];
    let whole = BigRational::from_integer(1.into());
    let mut rows = Vec::new();
    for row in 0..table.len() {
        let fraction = uncertain_atom(row).map_or(&whole, |tuple| &fractions[&tuple]);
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

/// For each of the tuples, which are sorted, the function that says which repairs give it.
fn derive(
    tuples: &[GroundAtom],
    answer_rules: &AnswerRules,
    of_atoms: &HashMap<GroundAtom, NodeId>,
    diagram: &mut Diagram,
) -> Option<Vec<NodeId>> {
    let position = |atom: GroundAtom| tuples.binary_search(&atom).ok();
    let heads: Vec<[GroundAtom; 1]> = (0..tuples.len() as GroundAtom).map(|at| [at]).collect();
    let uses = |&tuple: &GroundAtom| {
        answer_rules
            .bodies(tuple)
            .flatten()
            .filter_map(|literal| Some(position(literal.atom())? as GroundAtom))
    };
    let loop_of = loops(
        tuples.len() as u32,
        heads
            .iter()
            .map(|head| &head[..])
            .zip(tuples.iter().map(uses)),
    );
    let mut order: Vec<usize> = (0..tuples.len()).collect();
    order.sort_by_key(|&at| loop_of[at]);

    let mut nodes = vec![FALSE; tuples.len()];
    for members in order.chunk_by(|&left, &right| loop_of[left] == loop_of[right]) {
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for &at in members {
                let mut alternatives = Vec::new();
                for body in answer_rules.bodies(tuples[at]) {
                    let mut all = TRUE;
                    for literal in body {
                        let node = position(literal.atom())
                            .map_or_else(|| of_atoms[&literal.atom()], |at| nodes[at]);
                        all = diagram.apply(
                            if literal.is_positive() {
                                Operation::And
                            } else {
                                Operation::Without
                            },
                            all,
                            node,
                        )?;
                    }
                    alternatives.push(all);
                }
                let any = diagram.any(alternatives)?;
                has_grown |= std::mem::replace(&mut nodes[at], any) != any && members.len() > 1;
            }
        }
    }
    Some(nodes)
}
