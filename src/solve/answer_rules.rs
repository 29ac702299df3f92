//! The tuples in doubt, with the rules that derive them and the components that those touch.

use hashbrown::HashMap;
use hashbrown::HashSet;
use indexmap::{IndexMap, IndexSet};
use petgraph::unionfind::UnionFind;
use smallvec::SmallVec;

use super::encode;
use crate::base::Lists;
use crate::engine::{Provenance, Workspace};
use crate::ir::{GroundAtom, GroundLiteral};
use crate::repair::{Conflicts, GroundProgram};

pub(crate) struct AnswerRules<'a> {
    pub provenance: &'a Provenance,
    pub conflicts: &'a Conflicts,
    rules_by_tuple: Lists<u32>,
}

/// A program for some tuples. They are its first atoms, in order.
pub(crate) struct Subprogram {
    pub program: GroundProgram,
    /// For each component, the program's atom for each of its own. Twins share one.
    pub atoms: IndexMap<u32, Vec<GroundAtom>>,
}

impl<'a> AnswerRules<'a> {
    pub fn new(provenance: &'a Provenance, conflicts: &'a Conflicts) -> Self {
        let tuples = provenance
            .heads
            .iter()
            .map(|head| head - provenance.first_atom);
        Self {
            provenance,
            conflicts,
            rules_by_tuple: Lists::grouped(provenance.tuple_count(), tuples.zip(0..)),
        }
    }

    pub fn is_tuple(&self, atom: GroundAtom) -> bool {
        atom >= self.provenance.first_atom
    }

    /// The bodies that derive a tuple, without the tuples that turned out certain.
    pub fn bodies(
        &self,
        tuple: GroundAtom,
    ) -> impl Iterator<Item = impl Iterator<Item = GroundLiteral> + Clone> + Clone {
        self.rules_by_tuple[(tuple - self.provenance.first_atom) as usize]
            .iter()
            .map(|&rule| {
                let body = self.provenance.bodies[rule as usize].iter().copied();
                body.filter(|literal| !self.provenance.is_certain(literal.atom()))
            })
    }

    /// The atoms of the conflicts that the tuples' bodies look at.
    pub fn conflict_atoms(
        &self,
        tuples: impl IntoIterator<Item = GroundAtom>,
    ) -> impl Iterator<Item = GroundAtom> {
        let literals = tuples
            .into_iter()
            .flat_map(|tuple| self.bodies(tuple).flatten());
        literals
            .map(GroundLiteral::atom)
            .filter(|&atom| !self.is_tuple(atom))
    }

    /// Whether a repair with these values of the conflicts' atoms has the tuple. None if that hangs on
    /// an atom without a value, or on another tuple.
    pub fn holds(&self, tuple: GroundAtom, values: &[Option<bool>]) -> Option<bool> {
        let mut verdict = Some(false);
        for body in self.bodies(tuple) {
            let mut truths = body.map(|literal| {
                Some((*values.get(literal.atom() as usize)?)? == literal.is_positive())
            });
            if truths.clone().all(|truth| truth == Some(true)) {
                return Some(true);
            }
            verdict = verdict.filter(|_| truths.any(|truth| truth == Some(false)));
        }
        verdict
    }

    /// For each of the tuples, the first one that has the same bodies once twins are merged. The same repairs give both.
    pub fn first_alike(&self, tuples: &[GroundAtom], workspace: &Workspace) -> Vec<GroundAtom> {
        let mut merged = HashMap::new();
        // A set of twins goes by the atom of its component that has the set's number.
        let mut of_twins = |literal: GroundLiteral| {
            if self.is_tuple(literal.atom()) {
                return literal;
            }
            let conflicts = self.conflicts;
            let (component, local) = conflicts.locate(literal.atom());
            let merge = || conflicts.merged_shape(component as usize, workspace);
            let sets = merged.entry(component).or_insert_with(|| merge().atom_of);
            let atom = conflicts.atoms_of(component as usize)[sets[local as usize] as usize];
            GroundLiteral::new(atom, literal.is_positive())
        };
        let mut firsts = HashMap::new();
        let first = |&tuple: &GroundAtom| {
            let bodies = self
                .bodies(tuple)
                .map(|body| body.map(&mut of_twins).collect());
            let mut bodies: Vec<SmallVec<[GroundLiteral; 4]>> = bodies.collect();
            bodies.sort_unstable();
            bodies.dedup();
            *firsts.entry(bodies).or_insert(tuple)
        };
        tuples.iter().map(first).collect()
    }

    /// Splits the asked tuples, and those that they are derived from, into *clusters*. Two tuples
    /// are in one cluster if one is derived from the other or both touch the same component. So
    /// clusters can be solved apart. Each is sorted.
    pub fn clusters(&self, asked: impl IntoIterator<Item = GroundAtom>) -> Vec<Vec<GroundAtom>> {
        // The nodes are tuples and components. A component is represented by its first atom.
        let mut nodes: IndexSet<GroundAtom, foldhash::fast::FixedState> =
            asked.into_iter().collect();
        let mut links = Vec::new();
        let mut at = 0;
        while let Some(&node) = nodes.get_index(at) {
            for atom in self
                .is_tuple(node)
                .then(|| self.bodies(node))
                .into_iter()
                .flatten()
                .flatten()
                .map(GroundLiteral::atom)
            {
                let other = if self.is_tuple(atom) {
                    atom
                } else {
                    self.conflicts
                        .atoms_of(self.conflicts.locate(atom).0 as usize)[0]
                };
                links.push((at, nodes.insert_full(other).0));
            }
            at += 1;
        }
        let mut linked = UnionFind::<usize>::new(nodes.len());
        for (left, right) in links {
            linked.union(left, right);
        }
        let tuples = nodes
            .iter()
            .enumerate()
            .filter(|&(_, &node)| self.is_tuple(node));
        let mut by_cluster: Vec<(usize, GroundAtom)> = tuples
            .map(|(at, &tuple)| (linked.find_mut(at), tuple))
            .collect();
        by_cluster.sort_unstable();
        by_cluster
            .chunk_by(|left, right| left.0 == right.0)
            .map(|cluster| cluster.iter().map(|&(_, tuple)| tuple).collect())
            .collect()
    }

    /// The tuples must include all that they rest on.
    pub fn subprogram(&self, tuples: &[GroundAtom], workspace: &Workspace) -> Subprogram {
        let mut program = GroundProgram::default();
        let mut atoms = IndexMap::new();
        let mut body = Vec::new();
        program.add_atoms(tuples.len() as u32);
        let positions: HashMap<GroundAtom, GroundAtom> = tuples.iter().copied().zip(0..).collect();
        for (&tuple, head) in tuples.iter().zip(0..) {
            let mut known = HashSet::new();
            for literals in self.bodies(tuple) {
                for literal in literals {
                    let atom = positions.get(&literal.atom()).copied().unwrap_or_else(|| {
                        let (component, local) = self.conflicts.locate(literal.atom());
                        let add = || {
                            let merged = self.conflicts.merged_shape(component as usize, workspace);
                            let base = encode(&merged.shape, &mut program);
                            Vec::from_iter(merged.atom_of.iter().map(|atom| base + atom))
                        };
                        atoms.entry(component).or_insert_with(add)[local as usize]
                    });
                    body.push(GroundLiteral::new(atom, literal.is_positive()));
                }
                if known.insert(SmallVec::<[GroundLiteral; 4]>::from_slice(&body)) {
                    program.add_rule([head], body.iter().copied());
                }
                body.clear();
            }
        }
        Subprogram { program, atoms }
    }
}
