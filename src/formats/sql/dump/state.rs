//! What the statements of a session have left behind.

use crate::base::Place;
use crate::ir::same_name;
use crate::sql::{Databases, SqlSchema, TableName};
use crate::value::{Feature, SqlDialect};
use hashbrown::{HashMap, HashSet};
use std::sync::Arc;

use super::statement::ValueSettings;

/// What the statements so far have left behind, apart from rows.
pub(crate) struct Session {
    pub schema: Arc<SqlSchema>,
    pub settings: Settings,
    pub(super) open_transaction: Option<Place>,
    pub(super) naming: Databases,

    /// The relations that earlier inputs define, in lower case, each with whether that is a database or a whole dump.
    pub(super) earlier_tables: HashMap<String, bool>,
    /// The relations that queries have made.
    pub(super) derived: HashSet<String>,
    /// The relations that statements have dropped or renamed.
    pub(super) gone: HashSet<String>,
    pub(super) is_on_a_server: bool,
}

impl Session {
    /// `naming` says how MySQL's tables are called.
    pub(super) fn new(mut schema: SqlSchema, naming: Databases) -> Self {
        let names = schema
            .tables
            .iter()
            .map(|table| table.name.relation.to_lowercase());
        let earlier_tables = names.map(|name| (name, true)).collect();
        // A script's constraint reaches the heirs of its table, which a server lists one by one.
        let is_on_a_server =
            !schema.tables.is_empty() && std::mem::take(&mut schema.is_from_server);
        Self {
            settings: Settings::new(&schema),
            schema: Arc::new(schema),
            open_transaction: None,
            naming,

            earlier_tables,
            derived: HashSet::new(),
            gone: HashSet::new(),
            is_on_a_server,
        }
    }

    /// Whether an earlier input has a table of this name in another of MySQL's databases.
    pub(super) fn has_namesake(&self, name: &TableName) -> bool {
        let own = name.own_identifier().sql.text;
        let is_namesake = |other: &String| {
            other
                .rsplit('.')
                .next()
                .is_some_and(|other| same_name(other, &own))
        };
        self.schema.dialect == SqlDialect::MySql && self.earlier_tables.keys().any(is_namesake)
    }
}

#[derive(Clone)]
pub(crate) struct Settings {
    pub values: ValueSettings,
    /// MySQL's `ANSI_QUOTES`.
    pub quotes_names: bool,
    /// None where that hangs on the program that runs the script.
    pub enforces_references: Option<bool>,
    pub fires_triggers: bool,
    pub search_path: Vec<String>,
    pub databases: Option<Arc<Databases>>,
    pub(super) sql_mode: String,
    /// What MySQL's variables of the user have kept of `sql_mode`.
    pub(super) saved_modes: HashMap<String, String>,
}

impl Settings {
    pub(super) fn new(schema: &SqlSchema) -> Self {
        let dialect = schema.dialect;
        let mut columns = schema.tables.iter().flat_map(|table| &table.columns);
        Self {
            values: ValueSettings {
                has_escapes: dialect.has(Feature::BackslashEscapes),
                counts_for_zero: dialect == SqlDialect::MySql,
                has_local_zone: columns.any(|column| column.column_type.has_local_zone),
            },
            quotes_names: false,
            enforces_references: (!dialect.has(Feature::UncheckedReferences)).then_some(true),
            fires_triggers: true,
            search_path: schema.search_path.clone(),
            databases: None,
            sql_mode: String::new(),
            saved_modes: HashMap::new(),
        }
    }

    pub(super) fn set_sql_mode(&mut self, mode: String) {
        let has = |wanted: &[&str]| mode.split(',').any(|own| wanted.contains(&own.trim()));
        self.quotes_names = has(&[
            "ansi",
            "ansi_quotes",
            "postgresql",
            "mssql",
            "db2",
            "maxdb",
            "oracle",
        ]);
        self.values.has_escapes = !has(&["no_backslash_escapes"]);
        self.values.counts_for_zero = !has(&["no_auto_value_on_zero"]);
        self.sql_mode = mode;
    }

    pub(super) fn set_search_path(&mut self, list: &str) {
        let names = list
            .split(',')
            .map(|name| name.trim().trim_matches(['"', '\'']));
        let is_searched = |name: &&str| {
            !["", "$user", "pg_catalog", "pg_temp"].contains(name)
                && !name.eq_ignore_ascii_case("default")
        };
        self.search_path = names.filter(is_searched).map(String::from).collect();
    }
}
