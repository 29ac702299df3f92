//! Loaded data, which any number of questions share.

use std::path::PathBuf;
use std::sync::Arc;

use super::Run;
use crate::base::{Diagnostic, Result, RunContext, Tuning};
use crate::engine::{MemoryEngine, Workspace};
use crate::formats::argument_from;
use crate::ir::{Constraint, Relation, Schema, goes_beyond_a_repair};
use crate::load::{Evaluators, Inputs, Loaded, load};
use crate::repair::{Check, Question, check, warnings_of_markers};
use crate::symbolic::each_row;
use crate::value::Row;

/// Rows and constraints, read and checked once. Nothing changes them afterwards.
///
/// A clone is cheap and shares the rows, and several threads may ask questions at the same time.
#[derive(Clone)]
pub struct Dataset(pub(super) Arc<Loaded>);

impl Dataset {
    /// Reads and checks the inputs. The error holds every problem that was found.
    pub fn load(inputs: &Inputs) -> Result<Self> {
        let mut loaded = load(
            inputs,
            Evaluators {
                each_row,
                is_consistent,
                count_failures,
            },
        )?;
        // The work of this check is no part of any question, and a fault in it is met again there.
        let aside = Tuning {
            monitor: Arc::default(),
            ..inputs.tuning.clone()
        };
        let context = RunContext::new(aside, Some(inputs.tuning.cancellation.clone()));
        let question = Question {
            workspace: Workspace::new(&loaded.catalog.database, Arc::new(MemoryEngine), context),
            constraints: Arc::clone(&loaded.constraints),
            unchecked: Arc::default(),
            query: None,
            read_for_values: None,
            preferences: Arc::default(),
        };
        loaded
            .notices
            .extend(warnings_of_markers(&question).unwrap_or_default());
        Ok(Self(Arc::new(loaded)))
    }

    /// Starts a run, with the query and the tuning of the inputs and without preferences.
    pub fn run(&self) -> Run {
        Run::new(&self.0)
    }

    /// What the user should know about how the inputs were read.
    pub fn notices(&self) -> &[Diagnostic] {
        &self.0.notices
    }

    /// The constraints of a schema that cannot be honoured exactly. No result says anything of them.
    pub fn unchecked(&self) -> &[String] {
        &self.0.unchecked
    }

    /// What keeps `check` from calling the data consistent: those constraints, and what a database
    /// might reject though no repair has to mend it.
    pub fn left_open(&self) -> Vec<String> {
        [&self.0.unchecked[..], &self.0.reservations].concat()
    }

    /// Whether the inputs state none, not even one that is unchecked.
    pub(crate) fn lacks_constraints(&self) -> bool {
        !self.has_constraints() && self.unchecked().is_empty()
    }

    pub(crate) fn has_constraints(&self) -> bool {
        !self.0.constraints.is_empty()
    }

    pub(crate) fn has_actions_beyond_a_repair(&self) -> bool {
        goes_beyond_a_repair(&self.0.constraints)
    }

    /// None if some of them stay in their database.
    pub(crate) fn row_count(&self) -> Option<u64> {
        let tables = &self.0.catalog.database.tables;
        self.0
            .remote
            .is_none()
            .then(|| tables.iter().map(|table| u64::from(table.len())).sum())
    }

    /// Every file that was read, by its absolute path, so that a caller can keep from writing over one.
    pub fn files(&self) -> &[PathBuf] {
        &self.0.paths
    }

    /// The inputs that this was loaded from, so that they give the same rows again.
    pub(crate) fn inputs_again(&self, inputs: &Inputs) -> Result<Inputs> {
        let files = &self.0.files;
        files.read.require_unchanged()?;
        let mut again = inputs.clone();
        if let Some(folder) = files.former_folder() {
            for path in &mut again.paths {
                *path = argument_from(folder, path);
            }
        }
        again.frames = self.frames()?;
        Ok(again)
    }

    /// The relations, in the order in which they were met.
    pub fn relations(&self) -> Vec<Schema> {
        let relations = &self.0.catalog.database.relations;
        relations.iter().map(Relation::schema).collect()
    }

    /// All rows of all relations, sorted.
    pub fn rows(&self) -> Vec<Row> {
        let workspace = self.run().question().workspace;
        workspace.sorted_rows(workspace.given_rows())
    }
}

fn check_of(constraints: Vec<Constraint>, workspace: Workspace) -> Result<Check> {
    check(Question {
        workspace,
        constraints: constraints.into(),
        unchecked: Arc::default(),
        query: None,
        read_for_values: None,
        preferences: Arc::default(),
    })
}

fn is_consistent(constraints: Vec<Constraint>, workspace: Workspace) -> Result<bool> {
    Ok(check_of(constraints, workspace)?.is_consistent())
}

fn count_failures(constraints: Vec<Constraint>, workspace: Workspace) -> Result<Vec<u64>> {
    let check = check_of(constraints, workspace)?;
    Ok((0..check.found.len())
        .map(|constraint| check.failures(constraint) as u64)
        .collect())
}
