//! The stable models of Π(D,IC) itself: its very text is grounded, solved and decoded.
//!
//! This is the paper's method, with none of the shortcuts by which `solve` is otherwise faster.

mod ground;

use std::ops::ControlFlow;
use std::sync::Arc;

use self::ground::{ground, ground_program};
use super::{Effort, solver};
use crate::asp::{Meaning, Program};
use crate::base::{Diagnostic, Error, Result, RunContext, Source, break_if};
use crate::ir::{Answers, Certainty, GroundAtom, OrderAndLimit, Query, Repair};
use crate::repair::GroundProgram;
use crate::value::{Number, Row, Value};

/// Something that is in every stable model, or in those that have this atom.
type Shown<T> = (T, Option<u32>);

/// A ground repair program. With weak constraints, only its optimal models count.
pub struct StableModels {
    grounding: solver::Grounding,
    context: RunContext,
    /// The facts of the relations, sorted.
    given: Vec<Row>,
    /// The rows annotated with t**.
    kept: Vec<Shown<Row>>,
    answers: Vec<Shown<Vec<Value>>>,
    columns: Option<Vec<String>>,
    listing: OrderAndLimit,
    notices: Vec<Diagnostic>,
}

impl StableModels {
    /// Up to this many repairs are sorted before some are listed.
    const MAX_SORTED: usize = 1000;

    /// `rules` are the user's own, which may define `ans` if there is no query.
    pub(crate) fn new(
        program: &Program,
        query: Option<&Query>,
        rules: &[Arc<Source>],
        context: RunContext,
    ) -> Result<Self> {
        let mut text = Vec::new();
        program.write(&mut text).expect("memory takes any text");
        let mut texts = vec![Source::new(
            "the compiled program",
            String::from_utf8_lossy(&text),
        )];
        texts.extend_from_slice(rules);
        context.monitor().begin("grounding");
        let (grounding, warnings) = ground(&texts, &context)?;
        let mut reader = program.atom_reader();
        let columns = match query {
            Some(query) => Some(query.columns.clone()),
            None => reader.own_answer_columns(&grounding.predicates)?,
        };
        let (mut given, mut kept, mut answers) = (Vec::new(), Vec::new(), Vec::new());
        for named in &grounding.atoms {
            match reader.meaning(&named.text, columns.as_ref().map(Vec::len))? {
                Meaning::Given(row) if named.atom.is_none() => given.push(row),
                Meaning::Given(row) => {
                    return Err(Diagnostic::error(format!(
                        "the rules derive the row {row}, which must be a fact"
                    ))
                    .into());
                }
                Meaning::Kept(row) => kept.push((row, named.atom)),
                Meaning::Answer(values) => answers.push((values, named.atom)),
                Meaning::Other => {}
            }
        }
        program.require_own_facts(given.len())?;
        given.sort();
        kept.sort();
        answers.sort();
        context.monitor().begin("solving");
        Ok(Self {
            grounding,
            context,
            given,
            kept,
            answers,
            columns,
            listing: query.map(|query| query.listing.clone()).unwrap_or_default(),
            notices: [program.notices(), &warnings].concat(),
        })
    }

    /// What the user should know of the program, and clingo's warnings about the further rules.
    pub fn notices(&self) -> &[Diagnostic] {
        &self.notices
    }

    /// The columns of the query, or of the `ans` that the further rules define.
    pub fn query_columns(&self) -> Option<&[String]> {
        self.columns.as_deref()
    }

    /// The rules for the optimal models. Their first atoms stand for those shown things that have one.
    fn program<T>(&self, shown: &[Shown<T>]) -> Result<(GroundProgram, Vec<GroundAtom>)> {
        let observed = Vec::from_iter(shown.iter().filter_map(|(_, atom)| *atom));
        let mut program = ground_program(&self.grounding, &observed)?;
        let found = solver::optimum(
            &program,
            program.atom_count(),
            Effort::Unbounded,
            &self.context,
        )?;
        let Some((model, _)) = found else {
            let error = Diagnostic::error("no repair is left: the program has no stable model");
            return Err(Error::no_repair(error.with_hint(
                "its preferences or its further rules forbid every repair",
            )));
        };
        for sum in std::mem::take(&mut program.objectives) {
            let paid = sum
                .iter()
                .filter(|(own, _)| model.binary_search(&own.atom()).is_ok() == own.is_positive());
            let least = paid.map(|&(_, weight)| i128::from(weight)).sum();
            program.limits.push((sum, least));
        }
        Ok((program, (0..observed.len() as GroundAtom).collect()))
    }

    /// Visits each repair once, as its atoms among `kept`. Returns whether there are no more.
    fn each_repair(&self, mut visit: impl FnMut(&[GroundAtom]) -> ControlFlow<()>) -> Result<bool> {
        let (program, observed) = self.program(&self.kept)?;
        solver::projected_models(&program, &observed, &self.context, |atoms| {
            self.context.spend(1, "stable models")?;
            Ok(visit(atoms))
        })
    }

    /// The number of different repairs among the models, which are gone through one by one.
    pub fn count(&self) -> Result<Number> {
        let mut count = 0_i64;
        self.each_repair(|_| {
            count += 1;
            ControlFlow::Continue(())
        })?;
        Ok(count.into())
    }

    /// At least `wanted` repairs unless there are fewer, fewest changes first, and whether they are all.
    pub fn repairs(&self, wanted: usize) -> Result<(Vec<Repair>, bool)> {
        let mut repairs = Vec::new();
        let are_all = self.each_repair(|atoms| {
            let rows = true_ones(&self.kept, |atom| {
                atoms.binary_search(&(atom as GroundAtom)).is_ok()
            });
            let lost = self
                .given
                .iter()
                .filter(|row| rows.binary_search(row).is_err());
            let new = rows
                .iter()
                .copied()
                .filter(|row| self.given.binary_search(row).is_err());
            repairs.push(Repair {
                delete: lost.cloned().collect(),
                insert: new.cloned().collect(),
            });
            break_if(repairs.len() > wanted.max(Self::MAX_SORTED))
        })?;
        Repair::sort(&mut repairs);
        Ok((repairs, are_all))
    }

    /// The cautious or the brave consequences among the atoms of `ans`.
    pub fn answers(&self, certainty: Certainty) -> Result<Answers> {
        let columns = self
            .columns
            .clone()
            .ok_or_else(|| Diagnostic::error("there is no query"))?;
        let (program, asked) = self.program(&self.answers)?;
        let mut holding =
            solver::consequences(&program, &asked, certainty, &self.context, || None)?;
        holding.sort_unstable();
        let rows = true_ones(&self.answers, |atom| holding.binary_search(&atom).is_ok());
        let mut rows = rows.into_iter().cloned().collect();
        self.listing.apply(&mut rows, Vec::as_slice);
        Ok(Answers::without_ranges(columns, rows))
    }
}

/// The facts, and the others for whose position among those with an atom `is_true` holds.
fn true_ones<T>(shown: &[Shown<T>], is_true: impl Fn(usize) -> bool) -> Vec<&T> {
    let mut position = 0;
    let mut found = Vec::new();
    for (item, atom) in shown {
        if atom.is_none() || is_true(position) {
            found.push(item);
        }
        position += usize::from(atom.is_some());
    }
    found
}
