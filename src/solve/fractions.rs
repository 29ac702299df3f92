//! For the tuples of one cluster, the exact fraction of the repairs that give each.

use std::collections::{BTreeMap, BTreeSet};

use bigdecimal::One;
use hashbrown::HashMap;
use indexmap::{IndexMap, IndexSet};
use num_rational::BigRational;

use super::MAX_STATES;
use super::answer_rules::AnswerRules;
use super::atom_functions::ComponentModels;
use super::diagram::{Diagram, FALSE, NodeId, Operation, TRUE};
use super::elimination::Counter;
use super::loops::loops;
use crate::base::RunContext;
use crate::engine::Workspace;
use crate::ir::{GroundAtom, GroundLiteral};
use crate::repair::{MergedShape, Shape};

/// The components that some tuples touch, with their twins merged.
pub(super) struct TouchedComponents<'a> {
    answer_rules: &'a AnswerRules<'a>,
    /// The different ones.
    pub shapes: Vec<Shape>,
    /// For each component, its shape and the atom there of each of its own.
    merged: HashMap<u32, (usize, Vec<GroundAtom>)>,
}

/// Literals that must all hold or, if it is negated, must not all hold.
struct Conjunction {
    /// For each component that it touches, its shape and the literals there.
    parts: Vec<(usize, Vec<GroundLiteral>)>,
    is_negated: bool,
}

impl<'a> TouchedComponents<'a> {
    pub fn new(
        tuples: impl IntoIterator<Item = GroundAtom>,
        answer_rules: &'a AnswerRules<'a>,
        workspace: &Workspace,
    ) -> Self {
        let conflicts = answer_rules.conflicts;
        let mut shapes = IndexSet::new();
        let mut merged = HashMap::new();
        for atom in answer_rules.conflict_atoms(tuples) {
            let (component, _) = conflicts.locate(atom);
            merged.entry(component).or_insert_with(|| {
                let MergedShape { shape, atom_of } =
                    conflicts.merged_shape(component as usize, workspace);
                (shapes.insert_full(shape).0, atom_of)
            });
        }
        Self {
            answer_rules,
            shapes: Vec::from_iter(shapes),
            merged,
        }
    }

    /// The positions of the shapes that these tuples touch.
    pub fn shapes_of(&self, tuples: &[GroundAtom]) -> BTreeSet<usize> {
        let atoms = self.answer_rules.conflict_atoms(tuples.iter().copied());
        atoms
            .map(|atom| self.merged[&self.answer_rules.conflicts.locate(atom).0].0)
            .collect()
    }

    /// The asked tuples with their fractions. None if the diagram grows too large.
    ///
    /// The tuples are sorted, and include all that they rest on. `models` gives those of a shape.
    pub fn fractions<'m>(
        &self,
        tuples: &[GroundAtom],
        is_asked: impl Fn(GroundAtom) -> bool,
        models: impl Fn(usize) -> &'m ComponentModels,
    ) -> Option<Vec<(GroundAtom, BigRational)>> {
        let mut wanted = IndexMap::<u32, Vec<(GroundAtom, GroundAtom)>>::new();
        for atom in self.answer_rules.conflict_atoms(tuples.iter().copied()) {
            let (component, local) = self.answer_rules.conflicts.locate(atom);
            wanted
                .entry(component)
                .or_default()
                .push((atom, self.merged[&component].1[local as usize]));
        }
        let mut diagram = Diagram::new();
        let mut of_atoms = HashMap::new();
        for (component, atoms) in &wanted {
            let own = Vec::from_iter(atoms.iter().map(|&(_, own)| own).collect::<BTreeSet<_>>());
            let nodes = models(self.merged[component].0).functions(&own, &mut diagram)?;
            of_atoms.extend(
                atoms.iter().map(|(atom, local)| {
                    (*atom, nodes[own.partition_point(|other| other < local)])
                }),
            );
        }
        let nodes = derive(tuples, self.answer_rules, &of_atoms, &mut diagram)?;
        let (tuples, roots): (Vec<GroundAtom>, Vec<NodeId>) = tuples
            .iter()
            .zip(nodes)
            .filter(|&(&tuple, _)| is_asked(tuple))
            .unzip();
        Some(tuples.into_iter().zip(diagram.fractions(&roots)).collect())
    }

    /// The tuple as a conjunction of literals, or as the negation of one. None if it is neither.
    fn conjunction(&self, tuple: GroundAtom) -> Option<Conjunction> {
        let bodies = Vec::from_iter(self.answer_rules.bodies(tuple).map(Vec::from_iter));
        let is_negated = bodies.len() != 1;
        if is_negated && bodies.iter().any(|body| body.len() != 1) {
            return None;
        }
        let mut by_component = BTreeMap::<u32, BTreeSet<GroundLiteral>>::new();
        for literal in bodies.into_iter().flatten() {
            if self.answer_rules.is_tuple(literal.atom()) {
                return None;
            }
            let (component, local) = self.answer_rules.conflicts.locate(literal.atom());
            let atom = self.merged[&component].1[local as usize];
            let own = GroundLiteral::new(atom, literal.is_positive() != is_negated);
            by_component.entry(component).or_default().insert(own);
        }
        let parts = by_component
            .into_iter()
            .map(|(component, literals)| (self.merged[&component].0, Vec::from_iter(literals)));
        Some(Conjunction {
            parts: parts.collect(),
            is_negated,
        })
    }

    /// The fraction of each tuple, by counting the models with some atoms held to a value. That needs no diagram.
    ///
    /// None unless each tuple has one match, or only matches with one row in doubt, and elimination takes every component.
    pub fn fractions_by_elimination(
        &self,
        tuples: &[GroundAtom],
        context: &RunContext,
    ) -> Option<Vec<BigRational>> {
        let conjunctions: Vec<Conjunction> = tuples
            .iter()
            .map(|&tuple| self.conjunction(tuple))
            .collect::<Option<_>>()?;
        let (mut counters, mut states) = (Vec::new(), 0);
        for shape in &self.shapes {
            let counter = Counter::of(&shape.with_pairs_as_groups()?, context)?;
            states += counter.states();
            if states > MAX_STATES {
                return None;
            }
            counters.push(counter);
        }
        let parts = conjunctions
            .iter()
            .flat_map(|conjunction| &conjunction.parts);
        let work: u64 = parts
            .map(|(shape, literals)| counters[*shape].work_of_fraction(literals))
            .sum();
        if work > context.max_size() {
            return None;
        }
        let fraction = |conjunction: &Conjunction| {
            context.check_cancelled().ok()?;
            let mut all = BigRational::one();
            for (shape, literals) in &conjunction.parts {
                all *= counters[*shape].fraction(literals);
            }
            if conjunction.is_negated {
                all = BigRational::one() - all;
            }
            Some(all)
        };
        conjunctions.iter().map(fraction).collect()
    }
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
    let heads = heads.iter().map(|head| &head[..]);
    let loop_of = loops(tuples.len() as u32, heads.zip(tuples.iter().map(uses)));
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
