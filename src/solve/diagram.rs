//! Multi-valued decision diagrams, for counting the repairs that give an answer.
//!
//! Each variable is a choice that is independent of all others: of a model for a component, or of a
//! branch in its decomposition. A path from the root makes some choices, and ends in true if the answer then holds.

use bigdecimal::num_bigint::BigInt;
use hashbrown::HashMap;
use indexmap::IndexSet;
use num_rational::BigRational;

/// Equal functions have equal numbers, and a node's children have lower numbers than it has.
pub(super) type NodeId = u32;
pub(super) const FALSE: NodeId = 0;
pub(super) const TRUE: NodeId = 1;

const MAX_EDGES: usize = 20_000_000;
const MAX_DEPTH: usize = 3000;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Operation {
    And,
    Or,
    /// The first and not the second.
    Without,
}

/// Variables count from 1, and a higher one stands nearer the root.
pub(super) struct Diagram {
    nodes: IndexSet<(u32, Vec<NodeId>)>,
    known: HashMap<(Operation, NodeId, NodeId), NodeId>,
    edges: usize,
    /// For each variable, the weight of each value. It has none where all weigh the same.
    weights: Vec<Vec<BigInt>>,
}

impl Diagram {
    pub fn new() -> Self {
        Self {
            nodes: [FALSE, TRUE].map(|leaf| (0, vec![leaf])).into(),
            known: HashMap::new(),
            edges: 0,
            weights: vec![Vec::new()],
        }
    }

    /// A variable that stands above all so far. Its weights must not add up to 0.
    pub fn add_variable(&mut self, weights: Vec<BigInt>) -> u32 {
        self.weights.push(weights);
        self.weights.len() as u32 - 1
    }

    /// The disjunction of the nodes. Taking the lowest first keeps each step shallow.
    pub fn any(&mut self, mut nodes: Vec<NodeId>) -> Option<NodeId> {
        nodes.sort_unstable_by_key(|&node| (self.nodes[node as usize].0, node));
        nodes.dedup();
        nodes
            .into_iter()
            .try_fold(FALSE, |any, node| self.apply(Operation::Or, any, node))
    }

    /// None where the diagram has grown too large.
    pub fn node(&mut self, variable: u32, children: Vec<NodeId>) -> Option<NodeId> {
        self.edges += children.len() + 8;
        if self.edges > MAX_EDGES {
            return None;
        }
        if children.iter().all(|&child| child == children[0]) {
            return Some(children[0]);
        }
        Some(self.nodes.insert_full((variable, children)).0 as NodeId)
    }

    pub fn apply(&mut self, operation: Operation, left: NodeId, right: NodeId) -> Option<NodeId> {
        self.descend(operation, left, right, 0)
    }

    fn descend(
        &mut self,
        operation: Operation,
        left: NodeId,
        right: NodeId,
        depth: usize,
    ) -> Option<NodeId> {
        match (operation, left, right) {
            (Operation::And, FALSE, _)
            | (Operation::And, _, FALSE)
            | (Operation::Without, FALSE, _)
            | (Operation::Without, _, TRUE) => return Some(FALSE),
            (Operation::Or, TRUE, _) | (Operation::Or, _, TRUE) => return Some(TRUE),
            (Operation::And, TRUE, node)
            | (Operation::Or, FALSE, node)
            | (Operation::And, node, TRUE)
            | (_, node, FALSE) => return Some(node),
            _ if let Some(&node) = self.known.get(&(operation, left, right)) => return Some(node),
            _ if depth > MAX_DEPTH => return None,
            _ => {}
        }
        let [left_node, right_node] = [left, right].map(|node| &self.nodes[node as usize]);
        let (variable, width) = [left_node, right_node]
            .map(|(variable, children)| (*variable, children.len()))
            .into_iter()
            .max()?;
        let mut children = Vec::with_capacity(width);
        for value in 0..width {
            let [left, right] = [left, right].map(|node| match &self.nodes[node as usize] {
                (own, children) if *own == variable => children[value],
                _ => node,
            });
            children.push(self.descend(operation, left, right, depth + 1)?);
        }
        let node = self.node(variable, children)?;
        self.known.insert((operation, left, right), node);
        Some(node)
    }

    /// For each root, the fraction of all choices of values under which it is true.
    pub fn fractions(&self, roots: &[NodeId]) -> Vec<BigRational> {
        let mut is_needed = vec![false; self.nodes.len()];
        for &root in roots {
            is_needed[root as usize] = true;
        }
        for node in (2..self.nodes.len()).rev() {
            if is_needed[node] {
                for &child in &self.nodes[node].1 {
                    is_needed[child as usize] = true;
                }
            }
        }
        let mut fractions: Vec<BigRational> = [0, 1].map(|leaf| BigInt::from(leaf).into()).into();
        for ((variable, children), is_needed) in self.nodes.iter().zip(is_needed).skip(2) {
            let weights = &self.weights[*variable as usize];
            let terms = children
                .iter()
                .enumerate()
                .filter(|&(_, &child)| is_needed && child != FALSE)
                .map(|(value, &child)| {
                    let fraction = &fractions[child as usize];
                    weights
                        .get(value)
                        .map_or_else(|| fraction.clone(), |weight| fraction * weight)
                });
            let total: BigInt = if weights.is_empty() || !is_needed {
                children.len().into()
            } else {
                weights.iter().sum()
            };
            fractions.push(terms.sum::<BigRational>() / total);
        }
        roots
            .iter()
            .map(|&root| fractions[root as usize].clone())
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fractions_count_the_combinations_of_models() {
        let mut diagram = Diagram::new();
        assert_eq!([0; 2].map(|_| diagram.add_variable(Vec::new())), [1, 2]);
        let half = diagram.node(1, vec![TRUE, FALSE]).unwrap();
        let third = diagram.node(2, vec![FALSE, FALSE, TRUE]).unwrap();
        let roots = [Operation::And, Operation::Or, Operation::Without]
            .map(|operation| diagram.apply(operation, half, third).unwrap());
        let fractions: Vec<String> = diagram
            .fractions(&roots)
            .iter()
            .map(ToString::to_string)
            .collect();
        assert_eq!(fractions, ["1/6", "2/3", "1/3"]);
        assert_eq!(diagram.apply(Operation::Or, roots[0], roots[2]), Some(half));
    }
}
