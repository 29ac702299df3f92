//! Adds the rows that the rules ask for, to a fixpoint.

use super::fixpoint::{MatchSink, fixpoint};
use crate::base::Result;
use crate::engine::{Match, PreparedRule, Workspace};
use crate::ir::{Body, RowRef, Rule, TableId};
use crate::table::Cell;

pub(crate) fn add_candidates(rules: &[PreparedRule], workspace: &mut Workspace) -> Result<()> {
    let with_heads: Vec<&Rule> = rules
        .iter()
        .map(|prepared| prepared.rule)
        .filter(|rule| !rule.head.is_empty())
        .collect();
    let bodies: Vec<&Body> = with_heads.iter().map(|rule| &rule.body).collect();
    fixpoint(&bodies, &mut Chase(with_heads), workspace)
}

/// Inserts a row for every head atom of every match.
struct Chase<'a>(Vec<&'a Rule>);

#[derive(Default)]
struct CandidateBatch {
    matches: usize,
    /// For each match, a row for each head atom.
    cells: Vec<Cell>,
}

impl MatchSink for Chase<'_> {
    type Batch = CandidateBatch;

    fn may_grow(&self, table: TableId) -> bool {
        self.0
            .iter()
            .flat_map(|rule| &rule.head)
            .any(|atom| atom.table == table)
    }

    fn may_use(&self, _: RowRef, _: &Workspace) -> bool {
        true
    }

    fn collect(
        &self,
        rule: usize,
        matched: &Match,
        workspace: &Workspace,
        batch: &mut CandidateBatch,
    ) -> Result<()> {
        // Existential variables are null in a match, so the cells of a head atom are the row that
        // it asks for.
        for atom in &self.0[rule].head {
            batch.cells.extend(atom.cells(&matched.values));
        }
        batch.matches += 1;
        workspace
            .context
            .spend_on_item(batch.matches, 2, "candidates")
    }

    fn apply(
        &mut self,
        rule: usize,
        batch: CandidateBatch,
        workspace: &mut Workspace,
    ) -> Result<()> {
        let mut rest = &batch.cells[..];
        for atom in (0..batch.matches).flat_map(|_| &self.0[rule].head) {
            let (row, later) = rest.split_at(atom.terms.len());
            workspace.tables[atom.table].insert(row);
            rest = later;
        }
        Ok(())
    }
}
