//! A dataset and one run on it, behind one type.

use std::path::PathBuf;
use std::time::Instant;

use super::{Dataset, Run};
use crate::asp::{Analysis, CompileOptions, Decoded, Program};
use crate::clean::{Explanation, Fix};
use crate::ir::{Answers, Certainty, Diagnostic, Number, Result, Row, Schema};
use crate::repair::{Check, Preferences};
use crate::solve::{Repairs, Share};

/// A [`Dataset`] together with one [`Run`] on it. [`Inputs::load`](crate::Inputs::load) gives one.
pub struct Problem {
    dataset: Dataset,
    run: Run,
}

impl Problem {
    pub(super) fn new(dataset: Dataset) -> Self {
        Self {
            run: dataset.run(),
            dataset,
        }
    }

    /// As [`Dataset::notices`].
    pub fn notices(&self) -> &[Diagnostic] {
        self.dataset.notices()
    }

    /// As [`Dataset::unchecked`].
    pub fn unchecked(&self) -> Vec<&str> {
        self.dataset
            .unchecked()
            .iter()
            .map(String::as_str)
            .collect()
    }

    /// As [`Dataset::files`].
    pub fn files(&self) -> &[PathBuf] {
        self.dataset.files()
    }

    /// As [`Dataset::relations`].
    pub fn relations(&self) -> Vec<Schema> {
        self.dataset.relations()
    }

    /// As [`Dataset::rows`].
    pub fn rows(&self) -> Vec<Row> {
        self.dataset.rows()
    }

    /// As [`Run::prefer`], for every later question.
    pub fn prefer(&mut self, preferences: &Preferences) -> Result<()> {
        self.run = self.run.clone().prefer(preferences)?;
        Ok(())
    }

    /// As [`Run::query_columns`].
    pub fn query_columns(&self) -> Option<&[String]> {
        self.run.query_columns()
    }

    /// As [`Run::check`].
    pub fn check(&mut self) -> Result<Check<'_>> {
        self.run.check()
    }

    /// As [`Run::repairs`].
    pub fn repairs(&mut self) -> Result<Repairs<'_>> {
        self.run.repairs()
    }

    /// As [`Run::count`].
    pub fn count(&mut self) -> Result<Number> {
        self.run.count()
    }

    /// As [`Run::answers`].
    pub fn answers(&mut self, certainty: Certainty) -> Result<Answers> {
        self.run.answers(certainty)
    }

    /// As [`Run::shares`].
    pub fn shares(&mut self) -> Result<(Answers, Vec<Share>)> {
        self.run.shares()
    }

    /// As [`Run::explain_answer`].
    pub fn explain_answer(&mut self, values: &str) -> Result<Explanation> {
        self.run.explain_answer(values)
    }

    /// As [`Run::explain_row`].
    pub fn explain_row(&mut self, row: &str) -> Result<Explanation> {
        self.run.explain_row(row)
    }

    /// As [`Run::fix`].
    pub fn fix(&mut self, deadline: Option<Instant>) -> Result<Fix<'_>> {
        self.run.fix(deadline)
    }

    /// As [`Run::report`].
    pub fn report(&mut self, deadline: Option<Instant>) -> Result<String> {
        self.run.report(deadline)
    }

    /// As [`Run::compile`].
    pub fn compile(&mut self, options: &CompileOptions) -> Result<Program<'_>> {
        self.run.compile(options)
    }

    /// As [`Run::decode`].
    pub fn decode(
        &mut self,
        options: &CompileOptions,
        certainty: Certainty,
        name: &str,
        output: &[u8],
    ) -> Result<Decoded> {
        self.run.decode(options, certainty, name, output)
    }

    /// As [`Run::analyze`].
    pub fn analyze(&mut self, options: &CompileOptions) -> Result<Analysis> {
        self.run.analyze(options)
    }
}
