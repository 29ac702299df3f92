//! The engine for rows that stay in a database.
//!
//! The database finds the rows in violation. The search for conflicts then runs on just those, and
//! notes each lookup that it makes. The rows that those lookups should have found are fetched in a few
//! statements, and the search runs again. Once it asks for nothing new, it has seen all that it would
//! have seen in the whole database.
//!
//! A query runs in the database on the safe rows, and here on the rows that join with one in doubt.

mod block_writer;
mod conditions;
mod fetcher;
mod lookups;
mod operands;
mod query_lookups;
mod repaired;
mod safe_answers;
mod safe_matches;
mod statement;
mod violations;
mod wanted;

use std::sync::{Arc, Mutex, PoisonError};

use crate::base::{Diagnostic, Result};
use crate::engine::{
    BodyAtomId, Engine, HeadAtomId, Impact, Match, MemoryEngine, PreparedRule, Presence,
    Provenance, RowFilter, RuleViolations, Workspace,
};
use crate::ir::{Body, Query, RowRef, Var};
use crate::table::{Cell, RowCells};

pub(crate) use self::fetcher::Fetcher;
pub(crate) use self::query_lookups::Changes;
pub(crate) use self::repaired::repaired_rows;
pub(crate) use self::safe_answers::SafeAnswers;
pub(crate) use self::violations::Suspects;

/// A point at which the search for conflicts has looked up rows.
enum Probe {
    /// The witnesses of a match of this rule, by its values.
    Witnesses(usize, RowCells),
    Deletion(HeadAtomId, RowCells),
    Insertion(BodyAtomId, RowRef),
}

#[derive(Clone, Default)]
struct Probes(Arc<Mutex<Vec<Probe>>>);

impl Probes {
    fn add(&self, probe: Probe) {
        self.0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .push(probe);
    }

    fn take(&self) -> Vec<Probe> {
        std::mem::take(&mut self.0.lock().unwrap_or_else(PoisonError::into_inner))
    }
}

/// Joins the fetched rows in memory, and knows which of them only seem to lack a witness.
pub(crate) struct DatabaseEngine {
    suspects: Arc<Suspects>,
    probes: Probes,
}

impl DatabaseEngine {
    pub fn new(suspects: &Arc<Suspects>) -> Self {
        Self {
            suspects: Arc::clone(suspects),
            probes: Probes::default(),
        }
    }
}

fn needs_all_rows<T>() -> Result<T> {
    Err(Diagnostic::error("this question needs all rows in memory").into())
}

impl Engine for DatabaseEngine {
    fn violations(
        &self,
        rules: &[PreparedRule],
        workspace: &mut Workspace,
    ) -> Result<Vec<RuleViolations>> {
        let mut found = MemoryEngine.violations(rules, workspace)?;
        for (number, (rule, found)) in rules.iter().zip(&mut found).enumerate() {
            let RuleViolations::Matches(matches) = found else {
                continue;
            };
            if rule.head_atoms.is_empty() {
                continue;
            }
            let is_suspect =
                |&row: &RowRef| self.suspects.includes(rule.constraint, row, workspace);
            matches.retain(|matched| matched.rows.iter().all(is_suspect));
            if !self.suspects.are_proven(rule.constraint) {
                for matched in matches.iter() {
                    self.probes
                        .add(Probe::Witnesses(number, matched.values.clone()));
                }
            }
        }
        Ok(found)
    }

    fn cascade(
        &self,
        _: &[PreparedRule],
        _: Vec<RowRef>,
        _: &mut Workspace,
    ) -> Result<Vec<RowRef>> {
        needs_all_rows()
    }

    fn impact(&self, rules: &[PreparedRule], workspace: &mut Workspace) -> Box<dyn Impact> {
        Box::new(NotedImpact {
            inner: MemoryEngine.impact(rules, workspace),
            probes: self.probes.clone(),
        })
    }

    fn prepare(&self, query: &Query, workspace: &mut Workspace) {
        MemoryEngine.prepare(query, workspace);
    }

    fn evaluate(
        &self,
        query: &Query,
        presence: &dyn Presence,
        workspace: &mut Workspace,
    ) -> Result<Provenance> {
        MemoryEngine.evaluate(query, presence, workspace)
    }

    /// Whoever needs the candidates has had all rows of the rules fetched.
    fn add_candidates(&self, rules: &[PreparedRule], workspace: &mut Workspace) -> Result<()> {
        MemoryEngine.add_candidates(rules, workspace)
    }

    fn for_each_match(
        &self,
        body: &Body,
        known: &[(Var, Cell)],
        filter: RowFilter,
        workspace: &mut Workspace,
        visit: &mut dyn FnMut(&Workspace, &Match) -> Result<()>,
    ) -> Result<()> {
        MemoryEngine.for_each_match(body, known, filter, workspace, visit)
    }

    fn distinct_values(&self, _: &Body, _: &[Var], _: &mut Workspace) -> Result<Vec<Vec<Cell>>> {
        needs_all_rows()
    }
}

struct NotedImpact {
    inner: Box<dyn Impact>,
    probes: Probes,
}

impl Impact for NotedImpact {
    fn expect_deletions(
        &self,
        head_atom: HeadAtomId,
        values: Vec<RowCells>,
        workspace: &mut Workspace,
    ) {
        self.inner.expect_deletions(head_atom, values, workspace);
    }

    fn of_deletion(
        &self,
        head_atom: HeadAtomId,
        values: RowCells,
        filter: RowFilter,
        workspace: &mut Workspace,
    ) -> Result<Vec<Match>> {
        self.probes.add(Probe::Deletion(head_atom, values.clone()));
        self.inner.of_deletion(head_atom, values, filter, workspace)
    }

    fn of_insertion(
        &self,
        body_atom: BodyAtomId,
        row: RowRef,
        filter: RowFilter,
        workspace: &mut Workspace,
    ) -> Result<Vec<Match>> {
        self.probes.add(Probe::Insertion(body_atom, row));
        self.inner.of_insertion(body_atom, row, filter, workspace)
    }
}
