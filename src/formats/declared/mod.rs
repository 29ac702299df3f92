//! Constraints and types from `type` statements, Frictionless table schemas and dbt's properties.

mod cell_format;
mod dbt;
mod field_cells;
mod python_values;
mod stated;
mod table_schema;

use self::dbt::Seed;
use crate::base::{Diagnostic, Place};
use crate::ic::SqlCheck;
use crate::ir::{Attribute, Catalog, Constraint, ConstraintKind, SqlName, TableId};
use crate::sql::{
    ConstraintClause, ConstraintDefinition, Identifier, KeyPart, TableName, UniqueIndex,
};
use crate::value::{ColumnType, SqlDialect, Value};

pub(crate) use self::cell_format::{is_of_kind, spelled_as};
pub(crate) use self::dbt::{files_in_dbt_project, is_dbt_project, is_dbt_properties};
pub(crate) use self::table_schema::table_schema_header;

#[derive(Default)]
pub(crate) struct Declarations {
    /// Those that SQL has too. A table's own database judges them.
    pub rules: Vec<ConstraintDefinition>,
    pub types: Vec<StatedType>,
    pub value_rules: Vec<ValueRule>,
    pub seeds: Vec<(TableId, Seed)>,
}

impl Declarations {
    pub fn add_check(&mut self, check: &SqlCheck, catalog: &Catalog) -> Result<(), Diagnostic> {
        let table = catalog.existing(check.relation.0, check.relation.1)?;
        if let Some(action) = check.action {
            let text = format!("check {}: {}", check.relation.0, check.condition.text());
            let of_one_row = Constraint::new(None, text, ConstraintKind::Other, Vec::new());
            action
                .require_fit(&of_one_row)
                .map_err(|error| error.at(check.place))?;
        }
        let clause = ConstraintClause::Check(check.condition.clone(), None);
        self.rules.push(ConstraintDefinition {
            label: check.label.map(String::from),
            is_validated: false,
            is_users_own: true,
            action: check.action,
            severity: check.severity,
            ..ConstraintDefinition::new(
                &table_name(table, check.place, catalog),
                clause,
                check.place,
            )
        });
        Ok(())
    }
}

pub(crate) struct StatedType {
    pub attribute: Attribute,
    pub column_type: ColumnType,
    pub place: Place,
}

/// A demand on each value of a column that is not null.
pub(crate) struct ValueRule {
    pub attribute: Attribute,
    pub text: String,
    pub place: Place,
    pub accepts: Box<dyn Fn(&Value) -> bool>,
}

fn identifier(name: &str, place: &Place) -> Identifier {
    Identifier {
        sql: SqlName {
            text: name.into(),
            is_quoted: true,
        },
        place: place.clone(),
    }
}

/// The relation's name as its schema has it, if it has one.
fn table_name(table: TableId, place: &Place, catalog: &Catalog) -> TableName {
    let relation = &catalog.database.relations[table];
    let path = relation.sql.as_ref().map_or_else(
        || vec![identifier(&relation.name, place).sql],
        |sql| sql.path.clone(),
    );
    TableName {
        path,
        relation: relation.name.clone(),
        place: place.clone(),
    }
}

fn unique_index(columns: &[Identifier], is_primary: bool, dialect: SqlDialect) -> UniqueIndex {
    let part = |column| KeyPart::of_column(column, dialect);
    UniqueIndex {
        parts: columns.iter().map(part).collect(),
        is_primary,
        nulls_conflict: false,
        condition: None,
        on_conflict: None,
    }
}

/// A value of JSON or YAML without its quotes.
fn plain(json: &serde_json::Value) -> String {
    json.as_str().map_or_else(|| json.to_string(), String::from)
}

/// The items of a list. Both formats let one item stand for a list of it.
fn items(json: &serde_json::Value) -> &[serde_json::Value] {
    match json {
        serde_json::Value::Array(items) => items,
        serde_json::Value::Null => &[],
        _ => std::slice::from_ref(json),
    }
}

fn identifiers(names: &serde_json::Value, place: &Place) -> Vec<Identifier> {
    items(names)
        .iter()
        .map(|name| identifier(&plain(name), place))
        .collect()
}
