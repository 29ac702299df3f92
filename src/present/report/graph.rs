//! Lays out the constraint graph: relations in columns, and an arrow to each that another needs.

use std::collections::BTreeMap;

use hashbrown::HashSet;
use unicode_width::UnicodeWidthStr;

use crate::asp::{DependencyGraph, Edge};
use crate::ir::{RowRef, TableId};
use crate::repair::Check;

const HEIGHT: usize = 44;
const ROW: usize = 72;
const GAP: usize = 70;
const MARGIN: usize = 28;

/// Each vertex stands left of those that it points to, as far as cycles allow.
fn columns(graph: &DependencyGraph) -> Vec<usize> {
    let mut forward = petgraph::graph::DiGraph::<(), ()>::new();
    let nodes: Vec<_> = graph
        .vertices
        .iter()
        .map(|_| forward.add_node(()))
        .collect();
    let ends = |edge: &Edge| (nodes[edge.from], nodes[edge.to]);
    forward.extend_with_edges(graph.edges.iter().map(ends));
    let mut columns = vec![0; nodes.len()];
    let mut is_placed = vec![false; nodes.len()];
    for vertex in petgraph::algo::kosaraju_scc(&forward)
        .into_iter()
        .rev()
        .flatten()
        .map(|node| node.index())
    {
        let before = graph
            .edges
            .iter()
            .filter(|edge| edge.to == vertex && is_placed[edge.from]);
        columns[vertex] = before.map(|edge| columns[edge.from] + 1).max().unwrap_or(0);
        is_placed[vertex] = true;
    }
    columns
}

#[derive(Clone, Copy)]
pub(super) struct Point {
    pub x: usize,
    pub y: usize,
}

pub(super) struct GraphView {
    pub size: Point,
    pub box_size: Point,
    pub arrows: Vec<ArrowView>,
    pub boxes: Vec<BoxView>,
}

pub(super) struct ArrowView {
    /// A Bézier curve: its start, its two control points and its end.
    pub curve: [Point; 4],
    pub constraint: String,
    pub violations: usize,
}

pub(super) struct BoxView {
    pub corner: Point,
    pub relation: String,
    pub rows: usize,
    pub rows_in_violation: usize,
}

/// The top left corner of each box. Every other column starts lower, so that arrows pass between boxes.
fn corners(graph: &DependencyGraph, width: usize) -> Vec<Point> {
    let mut filled = BTreeMap::<usize, usize>::new();
    let corner = |column: usize| {
        let above = filled.entry(column).or_default();
        let y = MARGIN + ROW * *above + ROW / 2 * (column % 2);
        *above += 1;
        Point {
            x: MARGIN + column * (width + GAP),
            y,
        }
    };
    columns(graph).into_iter().map(corner).collect()
}

/// An arrow to the right joins the sides of its boxes. Any other arches from top to top.
fn curve(from: Point, to: Point, width: usize) -> [Point; 4] {
    let point = |x, y| Point { x, y };
    if from.x < to.x {
        let start = point(from.x + width, from.y + HEIGHT / 2);
        let end = point(to.x, to.y + HEIGHT / 2);
        [
            start,
            point(start.x + GAP / 2, start.y),
            point(end.x - GAP / 2, end.y),
            end,
        ]
    } else {
        let start = point(from.x + width / 3, from.y);
        let end = point(to.x + 2 * width / 3, to.y);
        [
            start,
            point(start.x, start.y - MARGIN),
            point(end.x, end.y - MARGIN),
            end,
        ]
    }
}

impl GraphView {
    pub fn of(check: &Check) -> Self {
        let graph = DependencyGraph::of_dependencies(&check.constraints);
        let relations = &check.workspace.relations;
        let tables: Vec<TableId> = graph.vertices.iter().map(|tables| tables[0]).collect();
        let widths = tables.iter().map(|&table| relations[table].name.width());
        let width = widths.map(|own| 8 * own + 24).fold(150, usize::max);
        let corners = corners(&graph, width);
        let arrows = graph.edges.iter().map(|edge| ArrowView {
            curve: curve(corners[edge.from], corners[edge.to], width),
            constraint: check.constraints[edge.constraint].name().into(),
            violations: check.found[edge.constraint].len(),
        });
        let in_violation: HashSet<&RowRef> =
            check.found.iter().flat_map(|found| found.items()).collect();
        let broken = |table| in_violation.iter().filter(move |row| row.table() == table);
        let placed = tables.iter().zip(&corners);
        let boxes = placed.map(|(&table, &corner)| BoxView {
            corner,
            relation: relations[table].name.clone(),
            rows: relations[table].row_count(),
            rows_in_violation: broken(table).count(),
        });
        let right = corners.iter().map(|corner| corner.x + width + MARGIN).max();
        let bottom = corners.iter().map(|corner| corner.y + HEIGHT + 8).max();
        Self {
            size: Point {
                x: right.unwrap_or(0),
                y: bottom.unwrap_or(0),
            },
            box_size: Point {
                x: width,
                y: HEIGHT,
            },
            arrows: arrows.collect(),
            boxes: boxes.collect(),
        }
    }
}
