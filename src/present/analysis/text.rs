//! The analysis, for people.

use std::fmt::{Display, Formatter, Result};

use crate::asp::{Analysis, DependencyGraph, NullConflict};

fn listed(items: impl IntoIterator<Item = impl Into<String>>) -> String {
    let items: Vec<String> = items.into_iter().map(Into::into).collect();
    if items.is_empty() {
        "none".into()
    } else {
        items.join(", ")
    }
}

pub(super) const EFFECT_OF_CONFLICT: &str = "no value is invented, so a row that lacks its witness is deleted, unless another rule asks for a full one";

impl Analysis {
    fn write_graph(&self, title: &str, graph: &DependencyGraph, f: &mut Formatter<'_>) -> Result {
        writeln!(
            f,
            "\n{title}\n  vertices: {}",
            listed(graph.vertices.iter().map(|tables| self.vertex(tables)))
        )?;
        for edge in &graph.edges {
            let [from, to] =
                [edge.from, edge.to].map(|vertex| self.vertex(&graph.vertices[vertex]));
            writeln!(f, "  {from} -> {to}  by constraint {}", edge.constraint + 1)?;
        }
        Ok(())
    }
}

impl Display for Analysis {
    fn fmt(&self, f: &mut Formatter<'_>) -> Result {
        writeln!(
            f,
            "Constraints{}",
            if self.constraints.is_empty() {
                ": none"
            } else {
                ""
            }
        )?;
        for (constraint, number) in self.constraints.iter().zip(1..) {
            writeln!(f, "  {number}. {}", constraint.name)?;
            writeln!(
                f,
                "     class: {}",
                listed(constraint.classes.iter().map(|class| class.name()))
            )?;
            writeln!(
                f,
                "     relevant attributes: {}",
                listed(constraint.relevant.iter().map(|&at| self.attribute(at)))
            )?;
        }
        self.write_graph("Dependency graph", &self.dependencies, f)?;
        self.write_graph("Contracted graph", &self.contracted, f)?;

        match &self.cycle {
            None => writeln!(f, "\nRIC-acyclic: yes")?,
            Some(cycle) => writeln!(
                f,
                "\nRIC-acyclic: no, there is the cycle {}",
                self.path(cycle)
            )?,
        }
        writeln!(
            f,
            "Conflicting NOT NULL constraints:{}",
            if self.conflicts.is_empty() {
                " none"
            } else {
                ""
            }
        )?;
        for NullConflict {
            existential,
            not_null,
            attribute,
        } in &self.conflicts
        {
            let attribute = self.attribute(*attribute);
            let existential = existential + 1;
            let not_null = not_null + 1;
            writeln!(
                f,
                "  {attribute} is existential in constraint {existential} and NOT NULL by constraint {not_null}"
            )?;
        }
        if !self.conflicts.is_empty() {
            writeln!(f, "  For repairs: {EFFECT_OF_CONFLICT}.")?;
        }
        writeln!(
            f,
            "Bilateral predicates: {}",
            listed(self.bilateral.iter().map(|&table| self.vertex(&[table])))
        )?;
        if self.against_theorem_5.is_empty() {
            writeln!(f, "Theorem 5's condition: holds")?;
        } else {
            let numbers = listed(
                self.against_theorem_5
                    .iter()
                    .map(|constraint| (constraint + 1).to_string()),
            );
            writeln!(
                f,
                "Theorem 5's condition: fails, as bilateral predicates occur more than once in constraint {numbers}"
            )?;
        }
        match &self.head_cycle {
            None => writeln!(f, "Emitted program is head-cycle-free: yes")?,
            Some(reason) => writeln!(
                f,
                "Emitted program is head-cycle-free: not proved, as {reason}"
            )?,
        }
        let (class, reason) = self.complexity();
        writeln!(
            f,
            "Data complexity of certain answers: in {class}, as {reason}"
        )?;
        match self.query_complexity() {
            Some((class, reason)) => writeln!(
                f,
                "Class of the query under keys: {}, as {reason}",
                class.unwrap_or("none")
            ),
            None => Ok(()),
        }
    }
}
