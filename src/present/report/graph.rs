//! The constraint graph as SVG: relations in columns, and an arrow to each that another needs.

use std::collections::BTreeMap;

use unicode_width::UnicodeWidthStr;

use super::html::escaped;
use crate::asp::DependencyGraph;
use crate::ir::counted;
use crate::repair::Check;

const HEIGHT: usize = 44;
const ROW: usize = 72;
const GAP: usize = 70;
const MARGIN: usize = 28;

/// Each vertex stands left of those that it points to, as far as cycles allow.
fn columns(graph: &DependencyGraph) -> Vec<usize> {
    let mut forward = petgraph::graph::DiGraph::<(), ()>::new();
    let nodes: Vec<_> = graph.vertices.iter().map(|_| forward.add_node(())).collect();
    forward.extend_with_edges(graph.edges.iter().map(|edge| (nodes[edge.from], nodes[edge.to])));
    let (mut columns, mut is_placed) = (vec![0; nodes.len()], vec![false; nodes.len()]);
    for vertex in petgraph::algo::kosaraju_scc(&forward).into_iter().rev().flatten().map(|node| node.index()) {
        let before = graph.edges.iter().filter(|edge| edge.to == vertex && is_placed[edge.from]);
        (columns[vertex], is_placed[vertex]) = (before.map(|edge| columns[edge.from] + 1).max().unwrap_or(0), true);
    }
    columns
}

pub fn drawing(check: &Check) -> String {
    let graph = DependencyGraph::of_dependencies(&check.constraints);
    let name = |vertex: usize| &check.workspace.relations[graph.vertices[vertex][0]].name;
    let width = (0..graph.vertices.len()).map(|vertex| 8 * name(vertex).width() + 24).max().unwrap_or(0).max(150);
    let mut filled = BTreeMap::<usize, usize>::new();
    let mut corner = |column: usize| {
        (
            MARGIN + column * (width + GAP),
            MARGIN
                + ROW * (*filled.entry(column).and_modify(|rows| *rows += 1).or_insert(1) - 1)
                + ROW / 2 * (column % 2),
        )
    };
    let corners: Vec<(usize, usize)> = columns(&graph).into_iter().map(&mut corner).collect();

    let mut shapes = String::new();
    for edge in &graph.edges {
        let ((from_x, from_y), (to_x, to_y)) = (corners[edge.from], corners[edge.to]);
        let path = match from_x < to_x {
            true => format!(
                "M{0} {1} C{2} {1} {3} {4} {to_x} {4}",
                from_x + width,
                from_y + HEIGHT / 2,
                from_x + width + GAP / 2,
                to_x - GAP / 2,
                to_y + HEIGHT / 2
            ),
            false => format!(
                "M{0} {from_y} C{0} {1} {2} {3} {2} {to_y}",
                from_x + width / 3,
                from_y - MARGIN,
                to_x + 2 * width / 3,
                to_y - MARGIN
            ),
        };
        let (found, title) = (check.found[edge.constraint].len(), escaped(check.constraints[edge.constraint].name()));
        let class = if found > 0 { "broken" } else { "sound" };
        shapes += &format!(
            "<path class=\"{class}\" d=\"{path}\" marker-end=\"url(#tip)\"><title>{title}: {}</title></path>\n",
            counted(found, "violation")
        );
    }
    for (vertex, &(x, y)) in corners.iter().enumerate() {
        let rows = check
            .found
            .iter()
            .flatten()
            .flatten()
            .filter(|row| row.table() == graph.vertices[vertex][0])
            .collect::<hashbrown::HashSet<_>>()
            .len();
        let (class, middle, total) = (
            if rows > 0 { "broken" } else { "sound" },
            x + width / 2,
            check.workspace.relations[graph.vertices[vertex][0]].given,
        );
        let state = if rows > 0 { format!("{rows} of {total} in violation") } else { counted(total as usize, "row") };
        shapes +=
            &format!("<rect class=\"{class}\" x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{HEIGHT}\" rx=\"6\"/>");
        shapes += &format!(
            "<text x=\"{middle}\" y=\"{}\">{}</text><text class=\"note\" x=\"{middle}\" y=\"{}\">{state}</text>\n",
            y + 19,
            escaped(name(vertex)),
            y + 35
        );
    }
    let (right, bottom) = corners
        .iter()
        .fold((0, 0), |(right, bottom), &(x, y)| (right.max(x + width + MARGIN), bottom.max(y + HEIGHT + 8)));
    let tip = "<marker id=\"tip\" markerWidth=\"8\" markerHeight=\"8\" refX=\"7\" refY=\"4\" orient=\"auto\" markerUnits=\"userSpaceOnUse\"><polygon points=\"0 0 8 4 0 8\"/></marker>";
    let legend = "<p class=\"note\">An arrow leads to a relation whose rows another needs. Red marks violations.</p>";
    format!(
        "<svg role=\"img\" aria-label=\"Constraint graph\" width=\"{right}\" viewBox=\"0 0 {right} {bottom}\">{tip}\n{shapes}</svg>{legend}"
    )
}
