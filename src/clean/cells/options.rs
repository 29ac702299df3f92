//! What the user knows about the cells.

use std::sync::Arc;

use hashbrown::HashSet;

use crate::base::{Diagnostic, Result};
use crate::formats::ChangeList;
use crate::ir::{Attribute, Database, RowPreferences, TableId};
use crate::repair::{Question, find_column, find_relation};
use crate::table::{Cell, parse_as};
use crate::value::Value;

/// How to repair by changing cells. Start from `default()`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct CellOptions {
    /// Also gives a null the value that a dependency determines for it.
    pub fill: bool,
    /// Makes only the changes that the evidence singles out, and leaves the other violations open.
    pub evident_only: bool,
    /// Each is `RELATION.COLUMN=VALUE`. One row with such a value outweighs any number of others.
    pub trust: Vec<String>,
    /// Each is `RELATION.COLUMN`, whose cells stay as they are, or a whole `RELATION`.
    pub protect: Vec<String>,
    /// For verifying: what the repair has listed, which tells which of its rows is which.
    pub changes: Option<ChangeList>,
}

pub(super) struct ResolvedCellOptions {
    pub fills: bool,
    pub is_evident_only: bool,
    pub may_insert: bool,
    trusted: Vec<(Attribute, HashSet<Cell>)>,
    pub protection: Protection,
    pub rows: Arc<RowPreferences>,
}

/// What must not change.
pub(crate) struct Protection {
    tables: Vec<TableId>,
    columns: Vec<Attribute>,
}

impl Protection {
    /// `names` are relations and columns, beside those that the question protects.
    pub fn new(names: &[String], question: &Question) -> Result<Self> {
        let database = &question.workspace.loaded;
        let mut protection = Self {
            tables: question.preferences.protected.clone(),
            columns: Vec::new(),
        };
        for name in names {
            match find_relation(name, database) {
                Err(_) if name.contains('.') => {
                    protection.columns.push(find_column(name, database)?)
                }
                table => protection.tables.push(table?),
            }
        }
        Ok(protection)
    }

    pub fn covers_table(&self, table: TableId) -> bool {
        self.tables.contains(&table)
    }

    pub fn covers(&self, column: Attribute) -> bool {
        self.covers_table(column.0) || self.columns.contains(&column)
    }
}

/// The column, and its cells that the text stands for.
fn trusted_cells(
    text: &str,
    database: &Database,
) -> Result<(Attribute, HashSet<Cell>), Diagnostic> {
    let malformed = |cause: &str| {
        Diagnostic::error(format!("cannot trust `{text}`: {cause}"))
            .with_hint("write RELATION.COLUMN=VALUE")
    };
    let (path, wanted) = text
        .split_once('=')
        .ok_or_else(|| malformed("it names no value"))?;
    let (table, column) = find_column(path, database)?;
    let typed = parse_as(wanted, &database.relations[table].types[column]);
    let mut cells: HashSet<Cell> = database.tables[table].column(column).collect();
    cells.retain(|&cell| {
        let value = database.dictionary.value(cell);
        value != Value::Null && (value.to_plain() == wanted || typed.as_ref() == Some(&value))
    });
    if cells.is_empty() {
        return Err(malformed("no row has that value"));
    }
    Ok(((table, column), cells))
}

impl ResolvedCellOptions {
    pub fn new(options: &CellOptions, question: &Question) -> Result<Self> {
        let database = &question.workspace.loaded;
        if !question.preferences.levels.is_empty() {
            return Err(Diagnostic::error("weights and the fewest changes choose among repairs of whole rows, and not of cells").into());
        }
        Ok(Self {
            fills: options.fill,
            is_evident_only: options.evident_only,
            may_insert: !question.preferences.deletions_only,
            trusted: options
                .trust
                .iter()
                .map(|text| trusted_cells(text, database))
                .collect::<Result<_, _>>()?,
            protection: Protection::new(&options.protect, question)?,
            rows: Arc::clone(&question.preferences.rows),
        })
    }

    pub fn trusts(&self, table: TableId, cells: &[Cell]) -> bool {
        self.trusted
            .iter()
            .any(|((own, column), values)| *own == table && values.contains(&cells[*column]))
    }
}
