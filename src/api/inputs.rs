//! What to load.

use std::path::PathBuf;

use super::{Dataset, Problem};
use crate::ir::{Result, Tuning};
use crate::syntax::Reading;

#[derive(Clone)]
pub(super) enum QueryInput {
    Text(String),
    File(PathBuf),
}

/// What to load: data, constraints and perhaps a query.
#[derive(Clone, Default)]
pub struct Inputs {
    pub(super) paths: Vec<PathBuf>,
    pub(super) texts: Vec<(String, String)>,
    pub(super) reading: Reading,
    pub(super) tuning: Tuning,
    pub(super) query: Option<QueryInput>,
    pub(super) ignores_query: bool,
}

impl Inputs {
    /// No inputs yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds an input as the command line gives it: a file, a folder, `NAME=path` or a `postgres://` URL.
    pub fn path(mut self, path: impl Into<PathBuf>) -> Self {
        self.paths.push(path.into());
        self
    }

    /// Adds statements in the `.ic` language. Messages call them `name`.
    pub fn text(mut self, name: impl Into<String>, statements: impl Into<String>) -> Self {
        self.texts.push((name.into(), statements.into()));
        self
    }

    /// Sets how the inputs are read.
    pub fn reading(self, reading: Reading) -> Self {
        Self { reading, ..self }
    }

    /// Sets shortcuts and limits.
    pub fn tuning(self, tuning: Tuning) -> Self {
        Self { tuning, ..self }
    }

    /// Sets the query, as rules or a SQL `SELECT`. Query rules in the inputs remain as helpers.
    pub fn query(self, query: impl Into<String>) -> Self {
        Self { query: Some(QueryInput::Text(query.into())), ..self }
    }

    /// Sets the query from a file.
    pub fn query_file(self, path: impl Into<PathBuf>) -> Self {
        Self { query: Some(QueryInput::File(path.into())), ..self }
    }

    /// Leaves the problem without a query, even if the inputs hold query rules.
    pub fn without_query(self) -> Self {
        Self { query: None, ignores_query: true, ..self }
    }

    /// Reads and checks everything, for questions about one query. [`Dataset::load`] serves many.
    pub fn load(&self) -> Result<Problem> {
        Dataset::load(self).map(Problem::new)
    }
}
