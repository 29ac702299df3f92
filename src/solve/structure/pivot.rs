//! Chooses the atom or the group that holds a subproblem together.

use super::subproblem::Subproblem;
use crate::base::Lists;
use crate::engine::Member;
use crate::ir::GroundAtom;

#[derive(Clone, Copy)]
pub(super) enum Pivot {
    Atom(GroundAtom),
    Group(usize),
}

/// For each node of a connected graph, the size of the largest piece that is left without it.
///
/// This is Hopcroft and Tarjan's search for articulation points, with the sizes of the subtrees.
fn largest_pieces(count: usize, neighbour: impl Fn(usize, usize) -> Option<usize>) -> Vec<usize> {
    const UNSEEN: usize = usize::MAX;
    let mut time = vec![UNSEEN; count];
    let mut lowest = vec![0; count];
    let mut subtree = vec![1; count];
    let mut cut_off = vec![0; count];
    let mut largest = vec![0; count];
    let mut path = vec![(0, 0)];
    let mut seen = 1;
    time[0] = 0;
    while let Some((node, next)) = path.last_mut() {
        let node = *node;
        let other = neighbour(node, *next);
        *next += 1;
        match other {
            Some(other) if time[other] == UNSEEN => {
                (time[other], lowest[other]) = (seen, seen);
                seen += 1;
                path.push((other, 0));
            }
            Some(other) => lowest[node] = lowest[node].min(time[other]),
            None => {
                path.pop();
                largest[node] = largest[node].max(count - 1 - cut_off[node]);
                if let Some(&(parent, _)) = path.last() {
                    subtree[parent] += subtree[node];
                    lowest[parent] = lowest[parent].min(lowest[node]);
                    if lowest[node] >= time[parent] {
                        cut_off[parent] += subtree[node];
                        largest[parent] = largest[parent].max(subtree[node]);
                    }
                }
            }
        }
    }
    largest
}

/// One without which the subproblem falls into fair pieces or, failing that, one with the most neighbours for the cases that it takes.
pub(super) fn pivot(
    problem: &Subproblem,
    links: &Lists<GroundAtom>,
    occurrences: &Lists<u32>,
) -> Pivot {
    let atoms = problem.atoms as usize;
    let neighbours = |node: usize| {
        node.checked_sub(atoms)
            .map_or_else(|| (&occurrences[node], atoms), |link| (&links[link], 0))
    };
    let count = atoms + links.len();
    let largest = largest_pieces(count, |node, position| {
        let (others, first) = neighbours(node);
        others.get(position).map(|&other| first + other as usize)
    });
    let first_group = atoms + problem.clauses.len();
    let candidates = || (first_group..count).chain(0..atoms);
    let best_cut = candidates()
        .min_by_key(|&node| largest[node])
        .filter(|&node| 10 * largest[node] <= 8 * count);
    let node = best_cut.unwrap_or_else(|| {
        let degree = |node: usize| {
            let cases = node.checked_sub(first_group).map_or(3, |group| {
                1 + Member::classes(&problem.groups[group]).count()
            });
            (100.0 * neighbours(node).0.len() as f64 / (cases as f64).log2()) as usize
        };
        let most = candidates().map(degree).max().unwrap_or(0);
        // The middle one of a band cuts it in two halves.
        let tied: Vec<usize> = candidates().filter(|&node| degree(node) == most).collect();
        tied[tied.len() / 2]
    });
    node.checked_sub(first_group)
        .map_or(Pivot::Atom(node as GroundAtom), Pivot::Group)
}
