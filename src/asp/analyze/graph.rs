//! The dependency graph, and the contracted graph of Definition 1.

use std::collections::{BTreeMap, BTreeSet, VecDeque};

use petgraph::unionfind::UnionFind;

use super::class::ConstraintClass;
use crate::ir::{Constraint, TableId};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Edge {
    pub constraint: usize,
    pub from: usize,
    pub to: usize,
    pub is_existential: bool,
}

pub(crate) struct DependencyGraph {
    /// The relations that each vertex stands for.
    pub vertices: Vec<Vec<TableId>>,
    pub edges: Vec<Edge>,
}

impl DependencyGraph {
    pub fn of_dependencies(constraints: &[Constraint]) -> Self {
        let rules = || {
            constraints
                .iter()
                .zip(0..)
                .flat_map(|(constraint, at)| constraint.rules.iter().map(move |rule| (rule, at)))
        };
        let atoms = rules().flat_map(|(rule, _)| rule.atoms());
        let tables = Vec::from_iter(atoms.map(|atom| atom.table).collect::<BTreeSet<_>>());
        let vertex = |table: TableId| tables.partition_point(|&other| other < table);
        let mut edges = BTreeSet::new();
        for (rule, constraint) in rules() {
            let is_existential = ConstraintClass::of(rule).is_existential();
            for from in rule.body.atoms.iter().map(|atom| vertex(atom.table)) {
                edges.extend(rule.head.iter().map(|atom| Edge {
                    constraint,
                    from,
                    to: vertex(atom.table),
                    is_existential,
                }));
            }
        }
        Self {
            vertices: tables.iter().map(|&table| vec![table]).collect(),
            edges: edges.into_iter().collect(),
        }
    }

    /// Merges the vertices that universal constraints connect, and drops those edges.
    pub fn contracted(&self) -> Self {
        let mut merged = UnionFind::<usize>::new(self.vertices.len());
        for edge in self.edges.iter().filter(|edge| !edge.is_existential) {
            merged.union(edge.from, edge.to);
        }
        let mut components = indexmap::IndexMap::<usize, Vec<TableId>>::new();
        for (vertex, tables) in self.vertices.iter().enumerate() {
            components
                .entry(merged.find(vertex))
                .or_default()
                .extend(tables);
        }
        let vertex = |old: usize| {
            components
                .get_index_of(&merged.find(old))
                .unwrap_or_default()
        };
        let kept = self.edges.iter().filter(|edge| edge.is_existential);
        let edges: BTreeSet<Edge> = kept
            .map(|&edge| Edge {
                from: vertex(edge.from),
                to: vertex(edge.to),
                ..edge
            })
            .collect();
        Self {
            vertices: components.into_values().collect(),
            edges: edges.into_iter().collect(),
        }
    }

    /// The edges of a cycle, in order.
    pub fn cycle(&self) -> Option<Vec<Edge>> {
        (0..self.vertices.len()).find_map(|start| {
            let mut arrivals = BTreeMap::new();
            let mut pending = VecDeque::from([start]);
            while let Some(vertex) = pending.pop_front() {
                for edge in self.edges.iter().filter(|edge| edge.from == vertex) {
                    arrivals.entry(edge.to).or_insert_with(|| {
                        pending.push_back(edge.to);
                        *edge
                    });
                }
            }
            let back = |edge: &Edge| (edge.from != start).then(|| arrivals[&edge.from]);
            let mut cycle: Vec<Edge> =
                std::iter::successors(Some(*arrivals.get(&start)?), back).collect();
            cycle.reverse();
            Some(cycle)
        })
    }
}
