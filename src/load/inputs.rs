//! What to load.

use std::path::PathBuf;

use crate::base::Tuning;
use crate::formats::{Frame, LentDatabase, MemoryRows};
use crate::value::{Reading, Value};

#[derive(Clone)]
pub(super) enum QueryInput {
    Text(String),
    File(PathBuf),
}

/// Where the joins run.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum EngineChoice {
    #[default]
    Memory,
    /// In a database among the inputs, if it is large.
    Auto,
    Database,
}

/// What to load: data, constraints and perhaps a query.
#[derive(Clone, Default)]
pub struct Inputs {
    pub(crate) paths: Vec<PathBuf>,
    pub(super) repaired: Vec<PathBuf>,
    pub(super) texts: Vec<(String, String)>,
    pub(super) priorities: Vec<String>,
    pub(super) rows: Vec<MemoryRows>,
    pub(crate) frames: Vec<Frame>,
    /// With none, there is nothing to verify unless `repaired` has paths.
    pub(crate) repaired_frames: Option<Vec<Frame>>,
    pub(crate) lent: Option<LentDatabase>,
    pub(crate) engine: EngineChoice,
    pub(super) reading: Reading,
    pub(crate) tuning: Tuning,
    pub(super) query: Option<QueryInput>,
    pub(super) ignores_query: bool,
    /// Whether the duplicates under every key will be merged.
    pub(crate) merges_all: bool,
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

    /// Adds a priority after those of the other inputs, written as after `prefer`: `emp: max updated`.
    pub fn prefer(mut self, priority: impl Into<String>) -> Self {
        self.priorities.push(priority.into());
        self
    }

    /// Adds rows of a relation, each with a value for every one of the columns.
    ///
    /// A text stays a text and a number a number, unless a SQL schema among the inputs gives the
    /// column a type. Messages refer to a row by the relation's name and its number from 1.
    pub fn rows(
        mut self,
        relation: impl Into<String>,
        columns: impl IntoIterator<Item = impl Into<String>>,
        rows: impl IntoIterator<Item = Vec<Value>>,
    ) -> Self {
        let columns = columns.into_iter().map(Into::into).collect();
        self.rows.push(MemoryRows::new(
            relation.into(),
            columns,
            rows.into_iter().collect(),
        ));
        self
    }

    /// Adds an input with rows for [`Run::verify`](crate::api::Run::verify). They are typed as the data is,
    /// and are no part of it. Constraints in it are passed over.
    pub fn repaired(mut self, path: impl Into<PathBuf>) -> Self {
        self.repaired.push(path.into());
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
        Self {
            query: Some(QueryInput::Text(query.into())),
            ..self
        }
    }

    /// Sets the query from a file.
    pub fn query_file(self, path: impl Into<PathBuf>) -> Self {
        Self {
            query: Some(QueryInput::File(path.into())),
            ..self
        }
    }

    /// Leaves the dataset without a query, even if the inputs hold query rules.
    pub fn without_query(self) -> Self {
        Self {
            query: None,
            ignores_query: true,
            ..self
        }
    }

    pub(super) fn has_repaired_rows(&self) -> bool {
        !self.repaired.is_empty() || self.repaired_frames.is_some()
    }
}
