//! The loops of a positive dependency graph.

use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;

use crate::ir::GroundAtom;

/// For each atom, the number of its strongly connected component, given each rule's head and
/// positive body. An atom depends only on atoms with its own number or a lower one.
pub(super) fn loops<'a>(
    atoms: u32,
    rules: impl Iterator<Item = (&'a [GroundAtom], impl Iterator<Item = GroundAtom>)>,
) -> Vec<u32> {
    let mut edges = Vec::new();
    let mut nodes = atoms;
    for (head, body) in rules {
        let before = edges.len();
        edges.extend(body.map(|atom| (nodes, atom)));
        if edges.len() > before {
            edges.extend(head.iter().map(|&atom| (atom, nodes)));
            nodes += 1;
        }
    }
    if edges.is_empty() {
        return (0..atoms).collect();
    }
    let mut depends_on = DiGraph::<(), ()>::with_capacity(nodes as usize, edges.len());
    for _ in 0..nodes {
        depends_on.add_node(());
    }
    depends_on.extend_with_edges(edges);
    let mut loops = vec![0; nodes as usize];
    for (component, number) in kosaraju_scc(&depends_on).into_iter().zip(0..) {
        for node in component {
            loops[node.index()] = number;
        }
    }
    loops.truncate(atoms as usize);
    loops
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn atoms_share_a_number_on_a_cycle_and_come_after_what_they_depend_on() {
        // 0 :- 1.  1 :- 0, 2.  3 :- 0.
        let rules: [(&[GroundAtom], Vec<GroundAtom>); 3] =
            [(&[0], vec![1]), (&[1], vec![0, 2]), (&[3], vec![0])];
        let numbers = loops(
            4,
            rules
                .into_iter()
                .map(|(head, body)| (head, body.into_iter())),
        );
        assert_eq!(numbers[0], numbers[1]);
        assert!(numbers[2] < numbers[0] && numbers[0] < numbers[3]);
    }
}
