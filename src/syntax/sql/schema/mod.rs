//! What the definitions in one SQL input say.

mod clauses;
mod lower;
mod parse;

use std::collections::BTreeMap;

use crate::ir::{ColumnType, Place, SqlDialect, SqlName, same_name};
use crate::syntax::Header;

#[derive(Clone)]
pub struct Identifier {
    pub sql: SqlName,
    pub place: Place,
}

#[derive(Clone)]
pub struct TableName {
    pub path: Vec<SqlName>,
    /// The table's name, after its schema's unless that is the default one.
    pub relation: String,
    pub place: Place,
}

pub fn relation_name(path: &[&str]) -> String {
    match path {
        [.., schema, table]
            if !["public", "main"]
                .iter()
                .any(|default| same_name(schema, default)) =>
        {
            format!("{schema}.{table}")
        }
        _ => path.last().copied().unwrap_or_default().into(),
    }
}

impl TableName {
    pub fn new(path: Vec<Identifier>) -> Self {
        let relation = relation_name(
            &path
                .iter()
                .map(|name| name.sql.text.as_str())
                .collect::<Vec<_>>(),
        );
        Self {
            relation,
            place: path[path.len() - 1].place.clone(),
            path: path.into_iter().map(|name| name.sql).collect(),
        }
    }

    pub fn is(&self, other: &Self) -> bool {
        same_name(&self.relation, &other.relation)
    }
}

/// What a row gets in a column that its `INSERT` leaves out.
#[derive(Clone, Default)]
pub enum ColumnDefault {
    #[default]
    Null,
    Expression(Place),
    Counter,
}

#[derive(Clone)]
pub struct ColumnDefinition {
    pub name: Identifier,
    pub column_type: ColumnType,
    pub default: ColumnDefault,
    /// Dumps leave out the values of generated columns, so relations do too.
    pub is_generated: bool,
}

#[derive(Clone)]
pub struct TableDefinition {
    pub name: TableName,
    pub columns: Vec<ColumnDefinition>,
    pub parents: Vec<TableName>,
}

impl TableDefinition {
    pub fn stored_columns(&self) -> impl Iterator<Item = &ColumnDefinition> {
        self.columns.iter().filter(|column| !column.is_generated)
    }

    pub fn header(&self) -> Header {
        let columns = self
            .stored_columns()
            .map(|column| (column.name.sql.text.clone(), column.name.place.clone()));
        Header {
            relation: self.name.relation.clone(),
            place: self.name.place.clone(),
            columns: columns.collect(),
        }
    }
}

#[derive(Clone)]
pub struct UniqueIndex {
    pub columns: Vec<Identifier>,
    /// A collation that the index names itself.
    pub collation: Option<String>,
    pub is_primary: bool,
    pub nulls_conflict: bool,
    pub condition: Option<Place>,
}

#[derive(Clone)]
pub enum ConstraintClause {
    NotNull(Identifier),
    Unique(UniqueIndex),
    /// In a domain's check, `VALUE` stands for the named column.
    Check(Place, Option<Identifier>),
    /// Without columns of the parent, its primary key is meant.
    Reference {
        columns: Vec<Identifier>,
        parent: TableName,
        keys: Vec<Identifier>,
        is_full: bool,
        on_delete: Option<String>,
    },
    Unsupported(&'static str),
}

#[derive(Clone)]
pub struct ConstraintDefinition {
    pub table: TableName,
    pub label: Option<String>,
    pub form: ConstraintClause,
    pub place: Place,
}

pub struct Domain {
    pub name: String,
    pub column: ColumnDefinition,
    pub rules: Vec<ConstraintDefinition>,
}

#[derive(Default)]
pub struct SqlSchema {
    pub dialect: SqlDialect,
    pub tables: Vec<TableDefinition>,
    pub rules: Vec<ConstraintDefinition>,
    pub domains: Vec<Domain>,
    /// Each partition, and the table that its rows are read into.
    pub partitions: Vec<(TableName, TableName)>,
    /// The relations with a trigger or a rewrite rule.
    pub triggered: Vec<String>,
    /// How many views, triggers and the like were passed over.
    pub passed_over: BTreeMap<&'static str, usize>,
    /// MySQL's collations ignore case unless they say otherwise.
    pub has_loose_collation: bool,
}

impl SqlSchema {
    pub fn table(&self, name: &TableName) -> Option<&TableDefinition> {
        self.tables.iter().find(|table| table.name.is(name))
    }

    /// The table itself, unless it is a partition.
    pub fn root<'a>(&'a self, name: &'a TableName) -> &'a TableName {
        let parent = |name: &&TableName| {
            self.partitions
                .iter()
                .find(|(child, _)| child.is(name))
                .map(|(_, parent)| parent)
        };
        std::iter::successors(Some(name), parent)
            .take(self.partitions.len() + 1)
            .last()
            .unwrap_or(name)
    }

    /// The tables that become relations.
    pub fn relations(&self) -> impl Iterator<Item = &TableDefinition> {
        self.tables
            .iter()
            .filter(|table| self.root(&table.name).is(&table.name))
    }
}
