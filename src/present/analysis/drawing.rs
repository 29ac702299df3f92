//! The two graphs in the languages of Graphviz and Mermaid. Edges of existential constraints are dashed.

use crate::asp::{Analysis, DependencyGraph};

impl Analysis {
    fn graphs(&self) -> [(&str, &str, &DependencyGraph); 2] {
        [
            ("d", "Dependency graph", &self.dependencies),
            ("c", "Contracted graph", &self.contracted),
        ]
    }

    /// The dependency graph and the contracted graph, as two clusters of a DOT graph.
    pub fn to_dot(&self) -> String {
        let quoted = |text: &str| {
            let escaped = text.replace('\\', "\\\\").replace('"', "\\\"");
            format!("\"{}\"", escaped.replace('&', "&amp;"))
        };
        let mut lines = vec![
            "digraph constraints {".to_owned(),
            "  rankdir=LR;".to_owned(),
        ];
        for (id, title, graph) in self.graphs() {
            lines.push(format!(
                "  subgraph cluster_{id} {{\n    label=\"{title}\";"
            ));
            let vertices = graph.vertices.iter().enumerate();
            lines.extend(vertices.map(|(at, tables)| {
                format!("    {id}{at} [label={}];", quoted(&self.vertex(tables)))
            }));
            lines.extend(graph.edges.iter().map(|edge| {
                let label = quoted(&self.constraints[edge.constraint].name);
                let style = if edge.is_existential {
                    ", style=dashed"
                } else {
                    ""
                };
                format!(
                    "    {id}{} -> {id}{} [label={label}{style}];",
                    edge.from, edge.to
                )
            }));
            lines.push("  }".into());
        }
        lines.join("\n") + "\n}\n"
    }

    /// The dependency graph and the contracted graph, as two subgraphs of a Mermaid flowchart.
    pub fn to_mermaid(&self) -> String {
        let entity = |c: char| {
            if c.is_alphanumeric() || " _,(){}.".contains(c) {
                c.into()
            } else {
                format!("#{};", u32::from(c))
            }
        };
        let quoted = |text: &str| format!("\"{}\"", text.chars().map(entity).collect::<String>());
        let mut lines = vec!["flowchart LR".to_owned()];
        for (id, title, graph) in self.graphs() {
            lines.push(format!("  subgraph {id} [\"{title}\"]"));
            let vertices = graph.vertices.iter().enumerate();
            lines.extend(
                vertices
                    .map(|(at, tables)| format!("    {id}{at}[{}]", quoted(&self.vertex(tables)))),
            );
            lines.extend(graph.edges.iter().map(|edge| {
                let label = quoted(&self.constraints[edge.constraint].name);
                let arrow = if edge.is_existential { "-.->" } else { "-->" };
                format!("    {id}{} {arrow}|{label}| {id}{}", edge.from, edge.to)
            }));
            lines.push("  end".into());
        }
        lines.join("\n") + "\n"
    }
}
