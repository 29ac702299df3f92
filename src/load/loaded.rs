//! All that a load gives.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use super::draft::Draft;
use super::query::QueryDraft;
use super::{Revision, TypingStage, judge_constraints};
use crate::base::{Diagnostic, Diagnostics, Result, Source, Tuning};
use crate::formats::{FrameLayout, InputFiles, RemoteDatabase, server_judges};
use crate::ic::QueryRuleSyntax;
use crate::ir::{
    AskedQuery, Catalog, Constraint, Database, Knowledge, Projection, RowPreferences, RowRef,
    set_warnings_aside,
};
use crate::sql::{SqlSchema, Unjudged};
use crate::table::Table;

/// All that a load gives.
pub(crate) struct Loaded {
    /// The database, and what it takes to resolve the names in a later query.
    pub catalog: Catalog,
    pub schemas: Vec<Arc<SqlSchema>>,
    pub projection: Projection,
    /// Those that can only warn are set aside here, and are among the `checked` ones.
    pub constraints: Arc<[Constraint]>,
    pub checked: Arc<[Constraint]>,
    pub knowledge: Knowledge,
    /// What `replace` and `drop` have done to the rows that were read. The catalog has their result.
    pub decided: Option<Revision>,
    pub row_preferences: Arc<RowPreferences>,
    pub unchecked: Arc<[String]>,
    /// As in `Catalog`.
    pub reservations: Vec<String>,
    /// The query rules in the inputs, which any query may use as helpers.
    pub query_rules: Vec<QueryRuleSyntax>,
    /// The query that came with the inputs.
    pub query: Option<AskedQuery>,
    /// The rows that are to be verified, with their duplicates.
    pub repaired: Option<Database>,
    /// The constraints before any database judged them, and what it had to judge.
    pub written: Vec<Constraint>,
    pub unjudged: Unjudged,
    pub files: Arc<InputFiles>,
    /// By the number of their input.
    pub frames: BTreeMap<usize, Arc<FrameLayout>>,
    pub lent_layouts: Vec<FrameLayout>,
    /// The database that keeps some of the rows.
    pub remote: Option<RemoteDatabase>,
    pub paths: Vec<PathBuf>,
    pub notices: Vec<Diagnostic>,
    pub tuning: Tuning,
}

impl Loaded {
    /// Takes a later query through the stages that it has not missed. Gives it with its notices,
    /// and with a database whose dictionary has its constants.
    pub fn with_query(
        &self,
        source: &Arc<Source>,
        tuning: &Tuning,
    ) -> Result<(Option<AskedQuery>, Vec<Diagnostic>, Database)> {
        let mut catalog = self.catalog.clone();
        let mut diagnostics = Diagnostics::default();
        let query = QueryDraft::new(
            Some(source),
            &self.query_rules,
            true,
            &self.schemas,
            &mut catalog,
            &mut diagnostics,
        );
        let mut draft = Draft::new(
            catalog,
            self.constraints.to_vec(),
            query,
            TypingStage::Loaded,
        );
        draft.type_columns(&mut diagnostics);
        let (query, notices) = draft.finish(diagnostics, tuning)?;
        Ok((query, notices, draft.catalog.database))
    }

    /// Each constraint with the rules that say it of any rows, and not only of those that were judged.
    pub fn stated_constraints(&self) -> Vec<Constraint> {
        let mut constraints = self.checked.to_vec();
        for (own, written) in constraints.iter_mut().zip(&self.written) {
            if !written.is_set_aside {
                own.clone_from(written);
            }
        }
        constraints
    }

    /// No changes but those of `replace` and `drop`, on the rows as they were read.
    pub fn revision(&self) -> Revision {
        let database = &self.catalog.database;
        let mut revision = self
            .decided
            .clone()
            .unwrap_or_else(|| Revision::new(database.clone()));
        revision.original.dictionary = database.dictionary.clone();
        revision
    }

    /// Has each database judge rows that were not there when it was read. `tables` start with the given rows of `database`.
    pub fn judge_rows(&self, database: &Database, tables: Vec<Table>) -> Result<Judgement> {
        let mut catalog = self.catalog.clone();
        catalog.database = database.clone();
        let mut constraints = self.written.clone();
        set_warnings_aside(&mut constraints);
        let counts: Vec<u32> = tables.iter().map(Table::len).collect();
        let judges = server_judges(&self.files.inputs, None)?;
        let mut doubts = judge_constraints(
            &mut constraints,
            &self.unjudged,
            &mut catalog,
            tables,
            judges,
            &self.tuning,
        )?;
        if let Some((_, cause)) = catalog
            .unchecked
            .iter()
            .find(|(name, _)| !self.unchecked.contains(name))
        {
            return Err(cause.clone().into());
        }
        // The user has chosen to go on without a constraint that was in doubt before.
        doubts.retain(|&(constraint, row)| {
            let name = constraints[constraint].name();
            row.row < counts[row.table()] && self.unchecked.iter().all(|other| other != name)
        });
        constraints.extend_from_slice(&self.constraints[self.written.len()..]);
        Ok(Judgement {
            constraints,
            database: catalog.database,
            doubtful: doubts.into_iter().map(|(_, row)| row).collect(),
        })
    }
}

/// The constraints, as they are for some further rows.
pub(crate) struct Judgement {
    pub constraints: Vec<Constraint>,
    /// Its dictionary has the values that the constraints name.
    pub database: Database,
    /// The further rows of which not even the judge can tell.
    pub doubtful: Vec<RowRef>,
}
