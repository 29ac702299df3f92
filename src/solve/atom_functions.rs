//! For each atom of a component, the diagram that says which of its models have it.

use super::diagram::{Diagram, FALSE, NodeId, TRUE};
use super::each_model;
use super::structure::{Decomposition, ModelBranch, Patience};
use crate::base::{Lists, Result, RunContext, break_if};
use crate::ir::GroundAtom;
use crate::repair::Shape;

/// The most atoms that the listed models of one component may hold, all together.
const MAX_ATOMS: usize = 20_000_000;

pub(super) enum ComponentModels {
    Listed(Lists<GroundAtom>),
    Decomposed(Decomposition),
}

impl ComponentModels {
    pub fn most_listed(shape: &Shape) -> usize {
        MAX_ATOMS / (shape.atoms as usize + 20)
    }

    /// None if the shape does not fall apart in time.
    pub fn decomposed(shape: &Shape, patience: Patience, context: &RunContext) -> Option<Self> {
        Decomposition::of_models(shape, patience, context).map(Self::Decomposed)
    }

    /// None if they are too many.
    pub fn listed(shape: &Shape, context: &RunContext) -> Result<Option<Self>> {
        let mut models = Lists::default();
        let is_whole = each_model(shape, context, |model| {
            models.push(model.iter().copied());
            break_if(models.len() > Self::most_listed(shape))
        })?;
        Ok(is_whole.then_some(Self::Listed(models)))
    }

    /// The node of each of these atoms, which are sorted. None if the diagram grows too large.
    pub fn functions(&self, atoms: &[GroundAtom], diagram: &mut Diagram) -> Option<Vec<NodeId>> {
        match self {
            Self::Listed(models) => {
                let variable = diagram.add_variable(Vec::new());
                let node = |atom: &GroundAtom| {
                    let have_it = models.iter().map(|model| model.binary_search(atom).is_ok());
                    diagram.node(variable, have_it.map(NodeId::from).collect())
                };
                atoms.iter().map(node).collect()
            }
            Self::Decomposed(decomposition) => {
                in_branch(decomposition, &decomposition.root, atoms, diagram)
            }
        }
    }
}

fn in_branch(
    decomposition: &Decomposition,
    branch: &ModelBranch,
    atoms: &[GroundAtom],
    diagram: &mut Diagram,
) -> Option<Vec<NodeId>> {
    let is_true = |atom| branch.true_atoms.binary_search(atom).is_ok();
    let leaf = |atom| if is_true(atom) { TRUE } else { FALSE };
    let mut nodes = Vec::from_iter(atoms.iter().map(leaf));
    for (part, outer) in &branch.parts {
        let wanted = outer
            .iter()
            .zip(0..)
            .filter_map(|(atom, own)| Some((atoms.binary_search(atom).ok()?, own)));
        let (positions, own): (Vec<usize>, Vec<GroundAtom>) = wanted.unzip();
        if own.is_empty() {
            continue;
        }
        // Each occurrence of a part is a choice of its own.
        let (branches, _) = &decomposition.subproblems[*part];
        let by_branch = branches
            .iter()
            .map(|branch| in_branch(decomposition, branch, &own, diagram))
            .collect::<Option<Vec<_>>>()?;
        let variable =
            diagram.add_variable(branches.iter().map(|branch| branch.count.clone()).collect());
        for (at, position) in positions.into_iter().enumerate() {
            nodes[position] =
                diagram.node(variable, by_branch.iter().map(|nodes| nodes[at]).collect())?;
        }
    }
    Some(nodes)
}
