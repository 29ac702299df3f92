//! Prints the tree in a dialect. All quoting happens here and in `values`.

use std::io::{self, Write};

use rayon::prelude::*;

use super::tree::{AspAtom, AspLiteral, AspRule, AspStatement, AspTerm};
use super::values::write_value;
use super::{AspPredicate, Dialect, Names};
use crate::base::threshold;
use crate::engine::Workspace;
use crate::ir::TableId;

pub(super) struct ProgramPrinter<'a> {
    pub workspace: &'a Workspace,
    pub names: &'a Names,
    pub dialect: Dialect,
}

/// Users' text in a comment stays on its line.
pub(super) fn comment(text: &str) -> String {
    format!("% {}", text.replace(char::is_control, " "))
        .trim_end()
        .to_owned()
        + "\n"
}

fn separated<T>(
    items: impl IntoIterator<Item = T>,
    separator: &str,
    out: &mut String,
    write: impl Fn(T, &mut String),
) {
    for (position, item) in items.into_iter().enumerate() {
        out.push_str(if position == 0 { "" } else { separator });
        write(item, out);
    }
}

impl ProgramPrinter<'_> {
    pub fn statement(&self, statement: &AspStatement, out: &mut impl Write) -> io::Result<()> {
        match statement {
            AspStatement::Section(title) => {
                write!(out, "\n{}", comment(&format!("==== {title} ====")))
            }
            AspStatement::Comment(text) => write!(out, "\n{}", comment(text)),
            AspStatement::Remark(text) => out.write_all(comment(text).as_bytes()),
            AspStatement::Facts => {
                for table in 0..self.workspace.relations.len() {
                    self.facts(table, out)?;
                }
                Ok(())
            }
            AspStatement::Rule(rule) | AspStatement::Instance(rule) => {
                writeln!(out, "{}.", self.rule(rule))
            }
            AspStatement::Weak {
                rule,
                cost,
                priority,
                identity,
            } => {
                let body = self.rule(rule).replacen(":-", ":~", 1);
                let cost = self.term(cost);
                match self.dialect {
                    Dialect::Dlv => writeln!(out, "{body}. [{cost}:{priority}]"),
                    _ => writeln!(out, "{body}. [{cost}@{priority},{}]", self.terms(identity)),
                }
            }
        }
    }

    fn facts(&self, table: TableId, out: &mut impl Write) -> io::Result<()> {
        const CHUNK: usize = 1 << 14;
        let name = self.names.of(AspPredicate::Fact(table));
        let rows = &self.workspace.tables[table];
        let given = self.workspace.relations[table].given;
        let (open, close) = if rows.arity() == 0 {
            ("", ".\n")
        } else {
            ("(", ").\n")
        };
        let print = |&start: &u32| {
            let mut text = String::new();
            for row in (start..given).take(threshold(CHUNK)) {
                text.extend([&name, open]);
                separated(rows.row(row), ",", &mut text, |cell, text| {
                    write_value(cell, &self.workspace.dictionary, self.dialect, text)
                });
                text.push_str(close);
            }
            text
        };
        let starts: Vec<u32> = (0..given).step_by(threshold(CHUNK)).collect();
        for wave in starts.chunks(4 * rayon::current_num_threads()) {
            for text in wave.par_iter().map(print).collect::<Vec<String>>() {
                out.write_all(text.as_bytes())?;
            }
        }
        Ok(())
    }

    fn rule(&self, rule: &AspRule) -> String {
        let mut out = String::new();
        separated(&rule.head, " | ", &mut out, |atom, out| {
            out.push_str(&self.atom(atom))
        });
        if !rule.body.is_empty() {
            out.push_str(if rule.head.is_empty() { ":- " } else { " :- " });
            separated(&rule.body, ", ", &mut out, |literal, out| {
                out.push_str(&self.literal(literal))
            });
        }
        out
    }

    fn literal(&self, literal: &AspLiteral) -> String {
        match literal {
            AspLiteral::Holds(atom) => self.atom(atom),
            AspLiteral::Not(atom) => format!("not {}", self.atom(atom)),
            AspLiteral::Compare(comparison, left, right) => {
                format!("{} {comparison} {}", self.term(left), self.term(right))
            }
            AspLiteral::Differ(left, right) => {
                format!("({}) != ({})", self.terms(left), self.terms(right))
            }
            AspLiteral::ForAll(atom, condition) => {
                format!("{} : {}", self.atom(atom), self.atom(condition))
            }
        }
    }

    pub fn atom(&self, atom: &AspAtom) -> String {
        let mut arguments = self.terms(&atom.terms);
        if let (AspPredicate::Annotated(_, annotation), Dialect::Clingo) =
            (atom.predicate, self.dialect)
        {
            arguments.extend([
                if atom.terms.is_empty() { "" } else { "," },
                annotation.name(),
            ]);
        }
        let name = self.names.of(atom.predicate);
        if arguments.is_empty() {
            name
        } else {
            format!("{name}({arguments})")
        }
    }

    fn terms(&self, terms: &[AspTerm]) -> String {
        let mut out = String::new();
        separated(terms, ",", &mut out, |term, out| {
            out.push_str(&self.term(term))
        });
        out
    }

    fn term(&self, term: &AspTerm) -> String {
        match term {
            AspTerm::Var(name) => name.clone(),
            AspTerm::Value(cell) => {
                let mut out = String::new();
                write_value(*cell, &self.workspace.dictionary, self.dialect, &mut out);
                out
            }
            AspTerm::Binary(operator, left, right) => {
                format!("{} {operator} {}", self.operand(left), self.operand(right))
            }
        }
    }

    fn operand(&self, term: &AspTerm) -> String {
        let text = self.term(term);
        if matches!(term, AspTerm::Binary(..)) || text.starts_with('-') {
            format!("({text})")
        } else {
            text
        }
    }
}
