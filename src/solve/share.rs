//! For each possible answer, the exact fraction of the repairs that give it.

use std::ops::ControlFlow;

use bigdecimal::Zero;
use hashbrown::HashMap;
use indexmap::IndexSet;
use num_rational::BigRational;
use rayon::prelude::*;

use super::answer_rules::AnswerRules;
use super::diagram::{Diagram, FALSE, NodeId, Operation, TRUE};
use super::loops::loops;
use super::models::each_model;
use crate::engine::Workspace;
use crate::ir::{
    Answers, Diagnostic, Error, GroundAtom, GroundLiteral, Lists, Number, Query, Result, RowRef,
    RunContext,
};
use crate::repair::{Conflicts, Shape};

/// The most atoms that the models of one component may hold, all together.
const MAX_ATOMS: usize = 20_000_000;

/// A fraction of the repairs, in lowest terms.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Share {
    /// Above 0.
    pub numerator: Number,
    /// At least the numerator.
    pub denominator: Number,
}

fn too_costly(cause: &str) -> Error {
    let error = Diagnostic::error(format!("the exact share is too costly: {cause}"));
    Error::limit(
        error.with_hint(
            "no share is estimated; the certain and the possible answers need no counting",
        ),
    )
}

fn all_models(shape: &Shape, context: &RunContext) -> Result<Lists<GroundAtom>> {
    let mut models = Lists::default();
    let most = MAX_ATOMS / (shape.atoms as usize + 20);
    let is_whole = each_model(shape, context, |model| {
        models.push(model.iter().copied());
        if models.len() > most {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    })?;
    let cause = || {
        too_costly(&format!(
            "{} rows in one set of linked conflicts have more than {most} repairs",
            shape.atoms
        ))
    };
    is_whole.then_some(models).ok_or_else(cause)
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

    let literals = clusters
        .iter()
        .flatten()
        .flat_map(|&tuple| answer_rules.bodies(tuple).flatten());
    let mut shapes = IndexSet::new();
    let mut shape_of = HashMap::new();
    for component in literals
        .filter(|literal| !answer_rules.is_tuple(literal.atom()))
        .map(|literal| conflicts.locate(literal.atom()).0)
    {
        shape_of.entry(component).or_insert_with(|| {
            shapes
                .insert_full(conflicts.shape(component as usize, workspace))
                .0
        });
    }
    let models: Vec<Lists<GroundAtom>> = Vec::from_iter(shapes)
        .par_iter()
        .map(|shape| all_models(shape, &workspace.context))
        .collect::<Result<_>>()?;
    let of_cluster = |tuples: &Vec<GroundAtom>| {
        let (diagram, nodes) = derive(tuples, &answer_rules, |component| {
            &models[shape_of[&component]]
        })
        .ok_or_else(|| too_costly("an answer depends on too many conflicts at once"))?;
        let (tuples, roots): (Vec<GroundAtom>, Vec<NodeId>) = tuples
            .iter()
            .zip(nodes)
            .filter(|(tuple, _)| asked.contains(*tuple))
            .unzip();
        Ok(tuples
            .into_iter()
            .zip(diagram.fractions(&roots))
            .collect::<Vec<_>>())
    };
    let fractions: HashMap<GroundAtom, BigRational> = clusters
        .par_iter()
        .map(of_cluster)
        .collect::<Result<Vec<_>>>()?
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
                workspace.dictionary.values(table.row(row)),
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
    Ok((
        Answers {
            columns: query.columns.clone(),
            rows,
            ranges: Vec::new(),
        },
        shares,
    ))
}

/// For each of the tuples, which are sorted, the function that says which repairs give it.
fn derive<'a>(
    tuples: &[GroundAtom],
    answer_rules: &AnswerRules,
    models: impl Fn(u32) -> &'a Lists<GroundAtom>,
) -> Option<(Diagram, Vec<NodeId>)> {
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

    let mut diagram = Diagram::new();
    let mut nodes = vec![FALSE; tuples.len()];
    let mut variables = IndexSet::new();
    let mut node_of =
        |literal: GroundLiteral, nodes: &[NodeId], diagram: &mut Diagram| match position(
            literal.atom(),
        ) {
            Some(at) => Some(nodes[at]),
            None => {
                let (component, atom) = answer_rules.conflicts.locate(literal.atom());
                let children = models(component)
                    .iter()
                    .map(|model| NodeId::from(model.binary_search(&atom).is_ok()))
                    .collect();
                diagram.node(variables.insert_full(component).0 as u32 + 1, children)
            }
        };
    for members in order.chunk_by(|&left, &right| loop_of[left] == loop_of[right]) {
        let mut has_grown = true;
        while std::mem::take(&mut has_grown) {
            for &at in members {
                let mut any = FALSE;
                for body in answer_rules.bodies(tuples[at]) {
                    let mut all = TRUE;
                    for literal in body {
                        let node = node_of(literal, &nodes, &mut diagram)?;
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
                    any = diagram.apply(Operation::Or, any, all)?;
                }
                has_grown |= std::mem::replace(&mut nodes[at], any) != any && members.len() > 1;
            }
        }
    }
    Some((diagram, nodes))
}
