//! The analysis, for programs.

use serde_json::{Value, json};

use super::text::EFFECT_OF_CONFLICT;
use crate::asp::{Analysis, Classified, DependencyGraph, Edge, NullConflict};
use crate::ir::Attribute;

impl Analysis {
    /// Everything, as one JSON object.
    pub fn to_json(&self) -> String {
        let name = |constraint: usize| &self.constraints[constraint].name;
        let constraint = |constraint: &Classified| {
            let classes: Vec<&str> = constraint
                .classes
                .iter()
                .map(|class| class.name())
                .collect();
            json!({
                "constraint": constraint.name,
                "class": classes.first().unwrap_or(&"denial"),
                "classes": classes,
                "relevant_attributes": Value::from_iter(constraint.relevant.iter().map(|&at| self.attribute_json(at))),
            })
        };
        let conflict = |conflict: &NullConflict| {
            json!({
                "attribute": self.attribute_json(conflict.attribute),
                "not_null": name(conflict.not_null),
                "existential": name(conflict.existential),
                "effect": EFFECT_OF_CONFLICT,
            })
        };
        let mut analysis = json!({
            "constraints": Value::from_iter(self.constraints.iter().map(constraint)),
            "dependency_graph": self.graph_json(&self.dependencies),
            "contracted_graph": self.graph_json(&self.contracted),
            "ric_acyclic": self.cycle.is_none(),
            "cycle": self.cycle.as_ref().map(|cycle| self.edges_json(cycle, &self.contracted)),
            "not_null_conflicts": Value::from_iter(self.conflicts.iter().map(conflict)),
            "bilateral_predicates": Vec::from_iter(self.bilateral.iter().map(|&table| &self.relations[table])),
            "theorem_5": self.against_theorem_5.is_empty(),
            "theorem_5_fails_for": Vec::from_iter(self.against_theorem_5.iter().copied().map(name)),
            "head_cycle_free": self.head_cycle.is_none(),
            "head_cycle": self.head_cycle,
            "complexity": self.complexity().0,
            "complete": self.is_complete,
        });
        if let Some((class, reason)) = self.query_complexity() {
            analysis["query"] = json!({"class": class, "reason": reason});
        }
        format!("{analysis:#}")
    }

    fn attribute_json(&self, attribute: Attribute) -> Value {
        let (table, column) = attribute;
        json!({
            "attribute": self.attribute(attribute),
            "relation": self.relations[table],
            "position": column + 1,
            "column": self.columns[table][column],
        })
    }

    fn graph_json(&self, graph: &DependencyGraph) -> Value {
        let vertex = |tables: &Vec<usize>| json!({"name": self.vertex(tables), "relations": Vec::from_iter(tables.iter().map(|&table| &self.relations[table]))});
        json!({"vertices": Value::from_iter(graph.vertices.iter().map(vertex)), "edges": self.edges_json(&graph.edges, graph)})
    }

    fn edges_json(&self, edges: &[Edge], graph: &DependencyGraph) -> Value {
        let edge = |edge: &Edge| {
            json!({
                "from": self.vertex(&graph.vertices[edge.from]),
                "to": self.vertex(&graph.vertices[edge.to]),
                "constraint": self.constraints[edge.constraint].name,
                "existential": edge.is_existential,
            })
        };
        edges.iter().map(edge).collect()
    }
}
