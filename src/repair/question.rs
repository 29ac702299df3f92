//! The inputs of one question.

use std::sync::Arc;

use super::{ColumnsRead, ResolvedPreferences};
use crate::engine::Workspace;
use crate::ir::{Constraint, Database, Query, RowRef};

/// The data, the constraints, the query and the preferences. Only the workspace is the question's own.
pub(crate) struct Question {
    pub workspace: Workspace,
    pub constraints: Arc<[Constraint]>,
    /// The names of the constraints that are left out, since they cannot be honoured exactly.
    pub unchecked: Arc<[String]>,
    pub query: Option<Arc<Query>>,
    pub preferences: Arc<ResolvedPreferences>,
    /// If the repairs are of values, what the query reads.
    pub read_for_values: Option<ColumnsRead>,
}

impl Question {
    /// The same question about whole rows, in a workspace of its own, whose given rows have the same numbers.
    pub fn afresh(&self) -> Self {
        Self {
            workspace: self.workspace.on(&self.workspace.loaded),
            constraints: self.constraints.clone(),
            unchecked: self.unchecked.clone(),
            query: self.query.clone(),
            preferences: self.preferences.clone(),
            read_for_values: None,
        }
    }

    /// The same question about other rows, or about the same ones afresh.
    pub fn about(&self, database: &Database) -> Self {
        Self {
            workspace: self.workspace.on(database),
            constraints: Arc::clone(&self.constraints),
            unchecked: Arc::clone(&self.unchecked),
            query: None,
            preferences: Arc::clone(&self.preferences),
            read_for_values: None,
        }
    }

    /// Where a given row was read.
    pub fn origin(&self, row: RowRef) -> Option<String> {
        self.workspace.loaded.origin(row, &self.constraints)
    }
}
