//! What a statement does to rows, once it is parsed and before any row is read.

use std::ops::Range;
use std::sync::Arc;

use crate::base::Place;
use crate::formats::sql::copy_format::CopyFormat;
use crate::sql::{
    ConstraintClause, ConstraintDefinition, CounterSetting, Identifier, OnConflict, Reshape,
    SqlSchema, TableDefinition, TableName, UniqueIndex,
};

/// A table as it is defined when a statement fills it.
#[derive(Default)]
pub(crate) struct TargetTable {
    pub definition: Option<TableDefinition>,
    pub keys: Vec<(UniqueIndex, Place)>,
}

impl TargetTable {
    pub fn of(schema: &SqlSchema, name: &TableName) -> Self {
        let root = schema.root(name);
        let mut keys = Vec::new();
        for rule in schema.rules.of(&root.relation) {
            if let ConstraintClause::Unique(index) = &rule.form {
                keys.push((index.clone(), rule.place.clone()));
            }
        }
        Self {
            definition: schema.table(name).or_else(|| schema.table(root)).cloned(),
            keys,
        }
    }

    pub fn has_conflict_clause(&self) -> bool {
        self.keys
            .iter()
            .any(|(index, _)| index.on_conflict.is_some())
    }
}

/// The rows of one `INSERT` or `COPY`.
pub(crate) struct DataStatement {
    pub table: TableName,
    pub target: Arc<TargetTable>,
    pub columns: Option<Vec<Identifier>>,
    /// None for an `INSERT`.
    pub copy: Option<CopyFormat>,
    pub conflict: Option<ConflictClause>,
    pub settings: ValueSettings,
    /// The whole statement, and its rows.
    pub extent: Range<usize>,
    pub range: Range<usize>,
}

/// The settings of a session that bear on how a value is read.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct ValueSettings {
    /// As in `Lexer`.
    pub has_escapes: bool,
    /// Whether 0 asks for the next number, as null does.
    pub counts_for_zero: bool,
    /// Whether a timestamp without an offset is in another zone than UTC.
    pub has_local_zone: bool,
}

pub(crate) struct ConflictClause {
    pub action: OnConflict,
    /// The columns of the one key that it is for. Empty if it is for all.
    pub target: Vec<Identifier>,
}

impl DataStatement {
    /// One that gives all columns of a relation.
    pub fn of_table(table: &TableName, settings: ValueSettings) -> Self {
        Self {
            table: table.clone(),
            target: Arc::default(),
            columns: None,
            copy: None,
            conflict: None,
            settings,
            extent: 0..0,
            range: 0..0,
        }
    }

    /// Whether the two statements put their values in the same places.
    pub fn is_like(&self, other: &Self) -> bool {
        let names = |data: &'_ Self| {
            let names = data.columns.as_ref()?.iter();
            Some(Vec::from_iter(names.map(|name| name.sql.text.clone())))
        };
        Arc::ptr_eq(&self.target, &other.target)
            && self.table.is(&other.table)
            && self.copy.is_some() == other.copy.is_some()
            && names(self) == names(other)
    }
}

/// What needs no look at the rows that are there, or only at their keys.
pub(crate) enum RowStep {
    Rows(DataStatement),
    Counter(CounterSetting),
}

pub(crate) fn rows_among(steps: &[RowStep]) -> impl Iterator<Item = &DataStatement> {
    steps.iter().filter_map(|step| match step {
        RowStep::Rows(data) => Some(data),
        RowStep::Counter(_) => None,
    })
}

#[expect(clippy::large_enum_variant, reason = "nearly all steps are plain")]
pub(crate) enum ScriptStep {
    Plain(RowStep),
    Change(Box<RowsChange>),
}

/// A statement, or a part of one, that works on the rows that are there.
pub(crate) struct RowsChange {
    pub table: TableName,
    pub place: Place,
    pub kind: ChangeKind,
}

pub(crate) enum ChangeKind {
    /// With the query that gives the rows.
    Insert(DataStatement, String),
    Update(Selection, Vec<(Identifier, Assigned)>),
    Delete(Selection),
    Truncate,
    DropTable,
    /// `CREATE TABLE ... AS`, with its query.
    CreateTable(String),
    Reshape(Reshape),
    /// The database tests its rows against these new constraints at once.
    Constrain(Vec<ConstraintDefinition>),
}

/// The rows that an `UPDATE` or a `DELETE` is about, as the parts of a query.
pub(crate) struct Selection {
    /// The `WITH` clause, or nothing.
    pub with: String,
    /// What the statement calls its table.
    pub alias: String,
    /// What follows the table: further tables, and the `WHERE` clause.
    pub rest: String,
}

pub(crate) enum Assigned {
    Default,
    /// What only the database would know, such as `now()`.
    Unknown(String),
    Computed(String),
}
