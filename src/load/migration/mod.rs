//! Applies the statements that change rows to our copy of them.
//!
//! Each is put as a query for the rows that it is about, so it means just what a query means.

mod query;
mod references;
mod reshape;
mod rows;
mod stops;

use std::sync::Arc;

use crate::base::{Diagnostic, Place, Result};
use crate::engine::Workspace;
use crate::formats::{ChangeKind, Dump, Loader, RowsChange, Settings};
use crate::ir::{Constraint, Relation, SqlQuery, TableId, same_name};
use crate::sql::{Scalar, SqlSchema, TableDefinition, TableName, quoted_name};

pub(crate) use self::query::describe_for_queries;
pub(crate) use self::stops::Stop;

/// What later layers lend to a load.
#[derive(Clone, Copy)]
pub(crate) struct Evaluators {
    pub each_row: fn(&SqlQuery, Workspace, RowVisitor) -> Result<()>,
    pub is_consistent: fn(Vec<Constraint>, Workspace) -> Result<bool>,
    /// For each constraint with thresholds, how many failures dbt would count.
    pub count_failures: fn(Vec<Constraint>, Workspace) -> Result<Vec<u64>>,
}

type RowVisitor<'a> = &'a mut dyn FnMut(&[Scalar]) -> Result<(), Diagnostic>;

/// One statement at work.
pub(super) struct Migration<'m, 'a> {
    pub loader: &'m mut Loader<'a>,
    pub dump: &'m Dump,
    pub settings: &'m Settings,
    /// That of its session comes first. It is as the statement leaves it.
    pub schemas: Vec<Arc<SqlSchema>>,
    pub evaluators: Evaluators,
    pub stops: &'m mut Vec<Stop>,
    pub place: &'m Place,
}

impl Migration<'_, '_> {
    pub fn apply(&mut self, change: &RowsChange) -> Result<(), Diagnostic> {
        let name = &change.table;
        match &change.kind {
            ChangeKind::Insert(data, query) => self.insert(data, query),
            ChangeKind::CreateTable(query) => self.create_table(name, query),
            ChangeKind::Update(selection, assignments) => {
                self.update(self.table(name)?, selection, assignments)
            }
            ChangeKind::Delete(selection) => self.delete(self.table(name)?, selection),
            ChangeKind::Truncate => {
                self.remove_rows(self.table(name)?, |_| true);
                Ok(())
            }
            ChangeKind::DropTable => self.drop_table(name),
            ChangeKind::Reshape(reshape) => self.reshape(name, reshape),
            ChangeKind::Constrain(rules) => self.test_new_constraints(rules),
        }
    }

    fn table(&self, name: &TableName) -> Result<TableId, Diagnostic> {
        self.loader.catalog.existing(&name.relation, &name.place)
    }

    fn relation(&self, table: TableId) -> &Relation {
        &self.loader.catalog.database.relations[table]
    }

    fn definition(&self, table: TableId) -> Option<&TableDefinition> {
        let name = &self.relation(table).name;
        self.schemas
            .iter()
            .flat_map(|schema| &schema.tables)
            .find(|own| same_name(&own.name.relation, name))
    }

    fn quoted(&self, name: &str) -> String {
        quoted_name(name, self.dump.dialect)
    }

    /// From now on the rows are no longer those that the inputs list.
    fn note_change(&mut self) {
        self.loader
            .catalog
            .database
            .changed_at
            .get_or_insert_with(|| self.place.clone());
    }
}
