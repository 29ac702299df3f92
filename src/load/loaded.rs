//! All that a load gives.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use super::settle_constraints;
use crate::base::{Diagnostic, Tuning};
use crate::clean::Judging;
use crate::engine::with_candidates;
use crate::formats::{FrameLayout, InputFiles, RemoteDatabase, server_judges};
use crate::ic::QueryRuleSyntax;
use crate::ir::{AskedQuery, Catalog, Constraint, Database, RowRef};
use crate::sql::Unsettled;
use crate::table::Table;

/// All that a load gives.
pub(crate) struct Loaded {
    /// The database, and what it takes to resolve the names in a later query.
    pub catalog: Catalog,
    pub constraints: Arc<[Constraint]>,
    pub unchecked: Arc<[String]>,
    /// The query rules in the inputs, which any query may use as helpers.
    pub query_rules: Vec<QueryRuleSyntax>,
    /// The query that came with the inputs.
    pub query: Option<AskedQuery>,
    /// The rows that are to be verified, with their duplicates.
    pub repaired: Option<Database>,
    /// What a database has judged, and those constraints before it did.
    pub unsettled: (Unsettled, Vec<Constraint>),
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
    /// Has each database judge rows that were not there when it was read.
    pub fn judging(&self) -> Judging<'_> {
        let (unsettled, written) = &self.unsettled;
        let judge = move |tables: Vec<Table>| {
            let mut catalog = self.catalog.clone();
            catalog.unsettled = unsettled.clone();
            let mut constraints = written.clone();
            let chase = |database: &Database, constraints: &[Constraint]| {
                with_candidates(database, constraints, &self.tuning)
            };
            let counts: Vec<u32> = tables.iter().map(Table::len).collect();
            let mut doubts = settle_constraints(
                &mut constraints,
                &mut catalog,
                tables,
                server_judges(&self.files.inputs, None)?,
                &chase,
            )?;
            // The user has chosen to go on without a constraint that was in doubt before.
            doubts.retain(|&(constraint, row)| {
                row.row < counts[row.table()]
                    && !self
                        .unchecked
                        .iter()
                        .any(|name| name == constraints[constraint].name())
            });
            constraints.extend_from_slice(&self.constraints[written.len()..]);
            Ok(Judgement {
                constraints,
                database: catalog.database,
                doubtful: doubts.into_iter().map(|(_, row)| row).collect(),
            })
        };
        Judging {
            tables: unsettled.tables(),
            judge: Box::new(judge),
        }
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
