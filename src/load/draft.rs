//! The stages that a load shares with a later query.

use super::TypingStage;
use super::order_warnings::order_mismatches;
use super::query::QueryDraft;
use crate::base::{Diagnostic, Diagnostics, Result, Tuning};
use crate::ir::{AskedQuery, Attribute, Catalog, Constraint, Knowledge, key_columns};

/// Relations, constraints and a query, while their types may still change.
pub(super) struct Draft {
    pub catalog: Catalog,
    pub constraints: Vec<Constraint>,
    pub query: Option<QueryDraft>,
    /// It is empty for a later query, since its rows have been found by then.
    pub knowledge: Knowledge,
    /// The columns of the keys as they were written.
    pub keys: Vec<Attribute>,
    stage: TypingStage,
}

impl Draft {
    pub fn new(
        catalog: Catalog,
        constraints: Vec<Constraint>,
        query: Option<QueryDraft>,
        stage: TypingStage,
    ) -> Self {
        Self {
            keys: key_columns(&constraints),
            catalog,
            constraints,
            query,
            knowledge: Knowledge::default(),
            stage,
        }
    }

    pub fn type_columns(&mut self, diagnostics: &mut Diagnostics) {
        let uses = self.query.as_mut().map(|query| &mut query.uses);
        self.catalog.type_columns(
            &mut self.constraints,
            uses,
            &mut self.knowledge,
            &self.keys,
            self.stage,
            diagnostics,
        );
    }

    /// Gives the query in its final form and all notices, or else all errors.
    pub fn finish(
        &mut self,
        diagnostics: Diagnostics,
        tuning: &Tuning,
    ) -> Result<(Option<AskedQuery>, Vec<Diagnostic>)> {
        let mut notices = diagnostics.finish()?;
        let uses = self.query.as_ref().map(|query| &query.uses);
        let is_loading = self.stage == TypingStage::Loading;
        notices.extend(order_mismatches(
            &self.constraints,
            is_loading,
            uses,
            &self.catalog.database,
        ));
        let query = match self.query.take() {
            Some(query) => Some(query.finish(&self.constraints, &mut self.catalog, tuning)?),
            None => None,
        };
        Ok((query, notices))
    }
}
