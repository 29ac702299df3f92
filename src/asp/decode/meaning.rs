//! Reads rows and answers off the atoms of models.

use std::collections::BTreeSet;

use hashbrown::{HashMap, HashSet};

use super::terms::PrintedTerm;
use super::transcript::{PrintedModel, SolverOutput};
use crate::asp::compile::{ANSWER, Annotation, AspPredicate, Names};
use crate::asp::{CompileOptions, Dialect, Encoding};
use crate::base::{Diagnostic, Result};
use crate::engine::Workspace;
use crate::ir::{Answers, Certainty, Query, Repair, RowRef, TableId};
use crate::repair::{Conflicts, CostLevel, Question};
use crate::table::Cell;
use crate::value::Value;

const SAME_INPUTS: &str = "decode with the inputs and options that you compiled with, and let the solver show every relation";

pub(super) struct ModelReader<'a> {
    question: &'a mut Question,
    conflicts: &'a Conflicts,
    options: &'a CompileOptions,
    output: SolverOutput<'a>,
    /// The relation of each predicate that holds `tss` atoms.
    tables: HashMap<String, TableId>,
}

impl<'a> ModelReader<'a> {
    pub fn new(
        question: &'a mut Question,
        conflicts: &'a Conflicts,
        options: &'a CompileOptions,
        output: SolverOutput<'a>,
    ) -> Self {
        let names = Names::new(
            &question.workspace,
            options.dialect,
            question.query.is_some(),
        );
        let entry = |table| {
            (
                names.of(AspPredicate::Annotated(table, Annotation::Tss)),
                table,
            )
        };
        Self {
            tables: (0..question.workspace.relations.len()).map(entry).collect(),
            question,
            conflicts,
            options,
            output,
        }
    }

    fn foreign(&self, model: &PrintedModel, cause: &str) -> Diagnostic {
        let cause = format!("this model is not of these inputs: {cause}");
        self.output.error(model.line, cause).with_hint(SAME_INPUTS)
    }

    /// The relation and values of a `tss` atom.
    fn kept_row<'t>(&self, atom: &'t PrintedTerm<'t>) -> Option<(TableId, &'t [PrintedTerm<'t>])> {
        let PrintedTerm::Function(name, arguments) = atom else {
            return None;
        };
        let table = *self.tables.get(*name)?;
        if self.options.dialect != Dialect::Clingo {
            return Some((table, arguments));
        }
        let (annotation, values) = arguments.split_last()?;
        (*annotation == PrintedTerm::Function(Annotation::Tss.name(), Vec::new()))
            .then_some((table, values))
    }

    fn cells(
        &mut self,
        terms: &[PrintedTerm],
        arity: usize,
        model: &PrintedModel,
    ) -> Result<Vec<Cell>> {
        let cells: Option<Vec<Cell>> = terms
            .iter()
            .map(|term| term.value(&mut self.question.workspace.dictionary))
            .collect();
        let cells = cells.filter(|cells| cells.len() == arity);
        Ok(cells.ok_or_else(|| {
            self.foreign(
                model,
                "an atom has another arity, or a term that is no value",
            )
        })?)
    }

    pub fn repairs(&mut self, models: &[PrintedModel]) -> Result<Vec<Repair>> {
        // Definition 9 changes rows that no repair changes, so its models cannot be checked.
        let conflicts = (self.options.encoding == Encoding::Exact).then_some(self.conflicts);
        let mut repairs: Vec<(Vec<i128>, Repair)> = Vec::new();
        for model in models {
            let mut kept = HashSet::new();
            for atom in &model.atoms {
                let Some((table, terms)) = self.kept_row(atom) else {
                    continue;
                };
                let cells =
                    self.cells(terms, self.question.workspace.tables[table].arity(), model)?;
                kept.insert(RowRef::new(
                    table,
                    self.question.workspace.tables[table].insert(&cells),
                ));
            }
            if kept.is_empty() && self.shows_something_else(model) {
                return Err(self.foreign(model, "it shows no row of a repair").into());
            }
            let workspace = &self.question.workspace;
            let inserted = kept.iter().copied().filter(|&row| !workspace.is_given(row));
            let mut changes: Vec<RowRef> = workspace
                .given_rows()
                .filter(|row| !kept.contains(row))
                .chain(inserted)
                .collect();
            changes.sort_unstable();
            if let Some(&row) = changes
                .iter()
                .find(|&&row| conflicts.as_ref().is_some_and(|them| !them.may_change(row)))
            {
                let verb = if workspace.is_given(row) {
                    "lacks"
                } else {
                    "adds"
                };
                return Err(self
                    .foreign(
                        model,
                        &format!("it {verb} {}, which no repair does", workspace.row(row)),
                    )
                    .into());
            }
            let cost = |level: &CostLevel| {
                let costs = changes.iter().map(|&row| level.cost(row, workspace));
                costs.map(i128::from).sum()
            };
            repairs.push((
                self.question.preferences.levels.iter().map(cost).collect(),
                workspace.repair(changes),
            ));
        }
        // DLV2 prints worse models on its way to the optimum.
        let least = repairs.iter().map(|(cost, _)| cost.clone()).min();
        let mut repairs: Vec<Repair> = repairs
            .into_iter()
            .filter(|(cost, _)| Some(cost) == least.as_ref())
            .map(|(_, repair)| repair)
            .collect();
        Repair::sort(&mut repairs);
        repairs.dedup();
        Ok(repairs)
    }

    /// Whether a model without `tss` atoms is something other than a repair that deletes every row.
    /// Such a repair shows no atom at all or, unfiltered, some annotated ones.
    fn shows_something_else(&self, model: &PrintedModel) -> bool {
        let is_annotated = |atom: &PrintedTerm| matches!(atom, PrintedTerm::Function(name, _) if name.ends_with('_') || name.ends_with("_ts"));
        !model.atoms.is_empty() && !model.atoms.iter().any(is_annotated)
    }

    /// Intersects the answers of the models for certain ones, and unites them for possible ones.
    /// That is also right for the approximations that clingo prints in its cautious and brave
    /// modes.
    pub fn answers(&mut self, models: &[PrintedModel], certainty: Certainty) -> Result<Answers> {
        let columns = self
            .question
            .query
            .as_ref()
            .map_or_else(Vec::new, |query| query.columns.clone());
        let mut combined: Option<BTreeSet<Vec<Value>>> = None;
        for model in models {
            let mut rows = BTreeSet::new();
            for atom in &model.atoms {
                if let PrintedTerm::Function(ANSWER, terms) = atom {
                    let cells = self.cells(terms, columns.len(), model)?;
                    rows.insert(self.question.workspace.dictionary.values(&cells));
                }
            }
            combined = Some(match (combined, certainty) {
                (None, _) => rows,
                (Some(before), Certainty::Certain) => &before & &rows,
                (Some(before), Certainty::Possible) => &before | &rows,
            });
        }
        let mut atoms = models.iter().flat_map(|model| &model.atoms).peekable();
        if atoms.peek().is_some() && atoms.all(|atom| self.kept_row(atom).is_some()) {
            let cause = "it shows a repair's rows, and not the answers of the query";
            return Err(self.foreign(&models[0], cause).into());
        }
        let combined = combined.unwrap_or_default();
        self.require_safe_answers(&combined)?;
        let mut rows = combined.into_iter().collect();
        if let Some(query) = &self.question.query {
            query.listing.apply(&mut rows, Vec::as_slice);
        }
        Ok(Answers::without_ranges(columns, rows))
    }

    /// DLV prints nothing if it is killed, and calls a query true if there is no model. Neither may pass for a result.
    fn require_safe_answers(&mut self, found: &BTreeSet<Vec<Value>>) -> Result<()> {
        if self.options.encoding != Encoding::Exact {
            return Ok(());
        }
        let Some(query) = &self.question.query else {
            return Ok(());
        };
        let safe = safe_answers(query, self.conflicts, &mut self.question.workspace)?;
        let Some(missing) = safe.iter().find(|row| !found.contains(*row)) else {
            return Ok(());
        };
        let values: Vec<String> = missing.iter().map(Value::to_string).collect();
        let answer = if values.is_empty() {
            "yes".to_owned()
        } else {
            format!("({})", values.join(", "))
        };
        let error = Diagnostic::error(format!(
            "{} lacks the answer {answer}, which every repair gives",
            self.output.name
        ));
        Err(error
            .with_hint("the solver may have been stopped, or run on another program")
            .into())
    }
}

/// The answers that rest on no row in doubt. Every repair gives them.
fn safe_answers(
    query: &Query,
    conflicts: &Conflicts,
    workspace: &mut Workspace,
) -> Result<Vec<Vec<Value>>> {
    let provenance = conflicts.provenance(query, workspace)?;
    let table = &workspace.tables[query.answer];
    let safe = (0..table.len()).filter(|&row| {
        provenance
            .uncertain_atom(RowRef::new(query.answer, row))
            .is_none()
    });
    Ok(safe
        .map(|row| workspace.dictionary.values(&table.row(row)))
        .collect())
}
