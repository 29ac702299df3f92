//! The inputs of one question.

use std::sync::Arc;

use super::ResolvedPreferences;
use crate::engine::Workspace;
use crate::ir::{Constraint, Query, RowRef};

/// The data, the constraints, the query and the preferences. Only the workspace is the question's own.
pub(crate) struct Question {
    pub workspace: Workspace,
    pub constraints: Arc<[Constraint]>,
    /// The names of the constraints that are left out, since they cannot be honoured exactly.
    pub unchecked: Arc<[String]>,
    pub query: Option<Arc<Query>>,
    pub preferences: Arc<ResolvedPreferences>,
}

impl Question {
    /// Where a given row was read.
    pub fn origin(&self, row: RowRef) -> Option<String> {
        self.workspace.loaded.origin(row, &self.constraints)
    }
}
