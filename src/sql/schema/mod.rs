//! What the definitions in one SQL input say.

mod alter;
mod alter_column;
mod by_table;
mod clauses;
mod column;
mod constraint_names;
mod counters;
mod describe;
mod indexes;
mod lower;
mod parse;
mod partition;
mod pending;
mod reference;
mod rename;
mod trigger;
mod types;

use std::collections::{BTreeMap, BTreeSet};

use super::{Identifier, TableName, quoted_name};
use crate::base::{Diagnostic, Place};
use crate::ir::{Action, Header, RowEvent, Severity, Thresholds, same_name};
use crate::value::{Collation, ColumnType, Locale, SqlDialect};

pub(crate) use self::alter::{unread_change, would_fail};
pub(crate) use self::counters::{sequence_in, signed_number};
pub(crate) use self::lower::lower_schemas;
pub(crate) use self::pending::{
    DefinedTable, Pending, PendingForm, Routing, RowKey, Unjudged, names_in,
};
pub(crate) use self::trigger::trigger_targets;

/// What a row gets in a column that its `INSERT` leaves out.
#[derive(Clone, Default)]
pub enum ColumnDefault {
    #[default]
    Null,
    Expression(Place),
    Counter(Counter),
}

/// What numbers the rows: a sequence, an identity, `AUTO_INCREMENT` or a rowid.
#[derive(Clone)]
pub struct Counter {
    /// As that of a relation, in lower case.
    pub name: String,
    /// None for a sequence that a statement of its own creates.
    pub start: Option<i64>,
    pub step: i64,
    /// Whether it goes on from the greatest number that is still there, as a bare rowid does.
    pub reuses_numbers: bool,
}

/// Where a statement leaves a counter.
#[derive(Clone, Copy, PartialEq)]
pub enum CounterPosition {
    Start,
    At(i64),
    After(i64),
    Unknown,
}

#[derive(Clone)]
pub struct CounterSetting {
    /// None if it could be any counter.
    pub name: Option<String>,
    pub position: CounterPosition,
    pub step: Option<i64>,
}

/// What a definition does to the rows that are there already.
#[derive(Clone)]
pub enum Reshape {
    /// The flag says whether the column is `NOT NULL`.
    AddColumn(ColumnDefinition, bool),
    DropColumn(Identifier),
    RenameColumn(Identifier, Identifier),
    /// With the expression for its new values, unless they are only converted.
    Retype(ColumnDefinition, Option<Place>),
    RenameTable(TableName),
}

#[derive(Clone)]
pub struct ColumnDefinition {
    pub name: Identifier,
    pub column_type: ColumnType,
    /// The type as the database reads it. For a domain it is the type beneath.
    pub type_spelling: String,
    /// What follows `COLLATE`, as the database reads it.
    pub collation_spelling: Option<String>,
    /// Its domain, and those that that one is built on.
    pub domains: Vec<String>,
    pub default: ColumnDefault,
    /// Whether MySQL sets it to the current time when its row changes.
    pub is_stamped: bool,
    /// The expression of a generated column. Dumps leave out its values, so relations do too.
    pub generated: Option<Place>,
    /// Whether it is `GENERATED ALWAYS AS IDENTITY`.
    pub is_fixed: bool,
}

impl ColumnDefinition {
    pub fn is_named(&self, name: &str) -> bool {
        same_name(&self.name.sql.text, name)
    }
}

#[derive(Clone)]
pub struct TableDefinition {
    pub name: TableName,
    pub columns: Vec<ColumnDefinition>,
    pub parents: Vec<TableName>,
    /// SQLite lets most primary keys be null.
    pub may_have_null_in_key: bool,
    /// As in `SqlTable`.
    pub key_for_rowid: Vec<String>,
    pub engine_without_rollback: Option<String>,
    /// What MySQL gives a column that names none.
    pub collation: Option<Collation>,
    /// Whether it is one of SQLite's `STRICT` tables.
    pub is_strict: bool,
}

impl TableDefinition {
    pub fn stored_columns(&self) -> impl Iterator<Item = &ColumnDefinition> {
        self.columns
            .iter()
            .filter(|column| column.generated.is_none())
    }

    pub fn column(&self, name: &str) -> Option<&ColumnDefinition> {
        self.columns.iter().find(|column| column.is_named(name))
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

/// One of the values that make up a key.
#[derive(Clone)]
pub struct KeyPart {
    /// The value, in SQL.
    pub expression: String,
    /// The column, if the value is just that.
    pub column: Option<Identifier>,
    /// A collation that the key names itself, and its spelling.
    pub collation: Option<(Collation, String)>,
}

/// What becomes of a row whose key is taken.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum OnConflict {
    Ignore,
    Replace,
    Update,
}

#[derive(Clone)]
pub struct UniqueIndex {
    pub parts: Vec<KeyPart>,
    pub is_primary: bool,
    pub nulls_conflict: bool,
    pub condition: Option<Place>,
    pub on_conflict: Option<OnConflict>,
}

/// No two rows that meet the condition may be related by all the operators.
#[derive(Clone)]
pub struct Exclusion {
    pub parts: Vec<(KeyPart, String)>,
    pub condition: Option<Place>,
}

#[derive(Clone)]
pub struct Reference {
    pub columns: Vec<Identifier>,
    pub parent: TableName,
    /// Without any, the parent's primary key is meant.
    pub keys: Vec<Identifier>,
    pub is_full: bool,
    /// None for `NO ACTION`.
    pub on_delete: Option<String>,
    pub on_update: Option<String>,
    /// Whether the database looks for the parent only at the end of a transaction, or never.
    pub is_deferred: bool,
    /// Which rows need a parent, and which can be one, if not all.
    pub child_condition: Option<Place>,
    pub parent_condition: Option<Place>,
}

impl Reference {
    pub fn new(columns: Vec<Identifier>, parent: TableName, keys: Vec<Identifier>) -> Self {
        Self {
            columns,
            parent,
            keys,
            is_full: false,
            on_delete: None,
            on_update: None,
            is_deferred: false,
            child_condition: None,
            parent_condition: None,
        }
    }
}

#[derive(Clone)]
pub enum ConstraintClause {
    NotNull(Identifier),
    Unique(UniqueIndex),
    Exclusion(Exclusion),
    /// In a domain's check, `VALUE` stands for the named column.
    Check(Place, Option<Identifier>),
    Reference(Reference),
    Unsupported(&'static str),
}

#[derive(Clone)]
pub struct ConstraintDefinition {
    pub table: TableName,
    pub label: Option<String>,
    /// The name that the database gives one without a label. It is set once a statement needs it.
    pub default_name: Option<String>,
    /// Whether `CREATE INDEX` has made it.
    pub is_index: bool,
    pub form: ConstraintClause,
    pub place: Place,
    /// False after `NO INHERIT`.
    pub is_inherited: bool,
    /// Whether the database has tested its rows: not after `NOT VALID` or `NOT ENFORCED`.
    pub is_validated: bool,
    /// Whether a `.ic` file states it, so that a fault in it is one to mend.
    pub is_users_own: bool,
    pub action: Option<Action>,
    pub severity: Severity,
    pub thresholds: Option<Thresholds>,
}

impl ConstraintDefinition {
    pub fn new(table: &TableName, form: ConstraintClause, place: &Place) -> Self {
        Self {
            table: table.clone(),
            label: None,
            default_name: None,
            is_index: false,
            form,
            place: place.clone(),
            is_inherited: true,
            is_validated: true,
            is_users_own: false,
            action: None,
            severity: Severity::Error,
            thresholds: None,
        }
    }

    /// Whether it binds the tables that inherit from its own.
    fn binds_children(&self) -> bool {
        self.is_inherited
            && matches!(
                self.form,
                ConstraintClause::NotNull(_) | ConstraintClause::Check(..)
            )
    }

    /// The same constraint on another table.
    fn on(&self, table: &TableName) -> Self {
        Self {
            table: table.clone(),
            label: None,
            ..self.clone()
        }
    }
}

#[derive(Clone)]
pub struct ViewDefinition {
    pub relation: String,
    /// Empty if the query names the columns.
    pub columns: Vec<String>,
    pub query: Place,
}

#[derive(Clone)]
pub struct Domain {
    pub name: String,
    pub column: ColumnDefinition,
    pub rules: Vec<ConstraintDefinition>,
}

impl by_table::OfTable for TableDefinition {
    fn relation(&self) -> &str {
        &self.name.relation
    }
}

impl by_table::OfTable for ConstraintDefinition {
    fn relation(&self) -> &str {
        &self.table.relation
    }
}

#[derive(Clone, Default)]
pub struct SqlSchema {
    pub dialect: SqlDialect,
    pub tables: by_table::ByTable<TableDefinition>,
    pub rules: by_table::ByTable<ConstraintDefinition>,
    pub indexes: Vec<indexes::PlainIndex>,
    pub domains: Vec<Domain>,
    /// The enums and composite types, by name.
    pub types: Vec<(String, ColumnType)>,
    /// The collations that it defines.
    pub collations: Vec<Collation>,
    /// What MySQL gives a table that names no collation.
    pub default_collation: Option<Collation>,
    /// Those that PostgreSQL's `CREATE DATABASE` allows for.
    pub locales: Option<&'static [Locale]>,
    /// The databases that MySQL's `USE` has chosen, in lower case.
    pub used_databases: BTreeSet<String>,
    pub partitions: Vec<Partition>,
    /// Each partitioned table, and the expressions that choose a row's partition.
    pub partition_keys: Vec<(TableName, Vec<String>)>,
    /// The views and other relations that hold no rows of their own.
    pub views: Vec<TableName>,
    /// A later one replaces an earlier one of its name.
    pub view_definitions: Vec<ViewDefinition>,
    /// Whether a server wrote the definitions. It lists each constraint for each table that it binds.
    pub is_from_server: bool,
    pub triggers: Vec<TriggerDefinition>,
    /// The names of SQLite's virtual tables.
    pub virtual_tables: Vec<String>,
    /// Each foreign key with an action in a schema that was not read, after its parent.
    pub outside_actions: Vec<(TableName, String)>,
    /// The schemas in which a server looks for a bare name.
    pub search_path: Vec<String>,
    pub sequences: BTreeSet<String>,
    /// What statements have done to counters, until a session takes note of it.
    pub counter_settings: Vec<CounterSetting>,
    /// The statements that could bear on rows or constraints and are not understood, each with the cause.
    pub unchecked: Vec<(String, Diagnostic)>,
    /// How many views, triggers and the like were passed over.
    pub passed_over: BTreeMap<&'static str, usize>,
}

impl SqlSchema {
    pub fn table(&self, name: &TableName) -> Option<&TableDefinition> {
        self.tables.of(&name.relation).next()
    }

    /// The table and those that it is a partition of, from the inside out.
    pub fn ancestry<'a>(&'a self, name: &'a TableName) -> impl Iterator<Item = &'a TableName> {
        let parent = |name: &&TableName| {
            let partition = self.partitions.iter().find(|own| own.name.is(name))?;
            Some(&partition.parent)
        };
        std::iter::successors(Some(name), parent).take(self.partitions.len() + 1)
    }

    /// The table itself, unless it is a partition. A partition's rows are read into its root.
    pub fn root<'a>(&'a self, name: &'a TableName) -> &'a TableName {
        self.ancestry(name).last().unwrap_or(name)
    }

    /// The table, and all that inherit from it.
    pub fn family(&self, name: &TableName) -> Vec<TableName> {
        let mut family = vec![name.clone()];
        // A table is defined after its parents, so one pass finds them all.
        for table in &self.tables {
            if table
                .parents
                .iter()
                .any(|parent| family.iter().any(|member| member.is(parent)))
            {
                family.push(table.name.clone());
            }
        }
        family
    }

    /// The tables that become relations.
    pub fn relations(&self) -> impl Iterator<Item = &TableDefinition> {
        self.tables
            .iter()
            .filter(|table| self.root(&table.name).is(&table.name))
    }
}

impl KeyPart {
    pub fn of_column(column: &Identifier, dialect: SqlDialect) -> Self {
        Self {
            expression: quoted_name(&column.sql.text, dialect),
            column: Some(column.clone()),
            collation: None,
        }
    }
}

#[derive(Clone)]
pub struct Partition {
    pub name: TableName,
    pub parent: TableName,
    bound: Bound,
}

/// Which rows a partition takes. The values are in SQL.
#[derive(Clone)]
enum Bound {
    List(Vec<String>),
    Range(Vec<String>, Vec<String>),
    /// The modulus and the remainder.
    Hash(Vec<String>),
    Default,
}

#[derive(Clone)]
pub struct TriggerDefinition {
    name: String,
    table: TableName,
    is_rule: bool,
    is_enabled: bool,
    events: Vec<RowEvent>,
    /// The tables that its body writes to, in SQLite.
    targets: Vec<String>,
}
