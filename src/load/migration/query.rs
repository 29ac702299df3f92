//! Runs the query that stands for a statement.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::Migration;
use crate::base::{Diagnostic, Diagnostics, Error, RunContext, Tuning};
use crate::engine::{MemoryEngine, Workspace, drop_duplicates};
use crate::formats::{DumpValue, Selection};
use crate::ir::{Catalog, Database, Knowledge, Relation, TableId};
use crate::load::typing::TypingStage;
use crate::sql::{Scalar, SqlSchema, bind_rows, uses_as_rules};
use crate::table::Cell;
use crate::value::{ColumnType, Feature, SqlDialect, TypeKind, Value};

/// A copy of the statement's table, whose rows have their numbers in one more column.
pub(super) const TARGET: &str = "repairc_target";
pub(super) const ROW: &str = "repairc_row";

/// The names and types of a result's columns, and its rows.
pub(super) type ComputedRows = (Vec<(String, ColumnType)>, Vec<Vec<DumpValue<'static>>>);

/// Tells the catalog what a query has to know of the tables as they are defined now.
pub(crate) fn describe_for_queries(schemas: &[Arc<SqlSchema>], catalog: &mut Catalog) {
    for relation in &mut catalog.database.relations {
        relation.sql = None;
    }
    for schema in schemas {
        schema.describe("", catalog, &mut Diagnostics::default());
    }
    // An enum may have got more members.
    for table in schemas[0].relations() {
        for column in table
            .stored_columns()
            .filter(|column| column.column_type.labels.is_some())
        {
            if let Some(id) = catalog.find(&table.name.relation)
                && let Ok(at) = catalog.column(id, &column.name.sql.text, &column.name.place)
                && let own = &mut catalog.database.relations[id].types[at]
                && own.declared == column.column_type.declared
            {
                own.labels.clone_from(&column.column_type.labels);
            }
        }
    }
}

pub(super) fn workspace_of(database: &Database, tuning: &Tuning) -> Workspace {
    // The work is no part of any question.
    let aside = Tuning {
        monitor: Arc::default(),
        ..tuning.clone()
    };
    Workspace::new(
        database,
        Arc::new(MemoryEngine),
        RunContext::new(aside, Some(tuning.cancellation.clone())),
    )
}

/// The value as a statement would write it for a column of this type.
fn written(
    value: &Scalar,
    column: Option<&ColumnType>,
    dialect: SqlDialect,
) -> Result<DumpValue<'static>, Diagnostic> {
    let kind = column
        .filter(|own| !own.dialect.has(Feature::Affinities))
        .map(|own| own.kind);
    Ok(match (value, kind) {
        (Scalar::Float(float), Some(TypeKind::Integer)) if float.is_finite() => {
            DumpValue::Number(float.round_ties_even().to_string().into())
        }
        // SQLite tells 1.0 from 1.
        (Scalar::Float(float), _) if float.is_finite() && dialect.has(Feature::Affinities) => {
            DumpValue::Number(format!("{float:?}").into())
        }
        (Scalar::Decimal(..), _) if dialect.has(Feature::OwnRules) => {
            DumpValue::Number(value.to_decimal().to_plain_string().into())
        }
        (Scalar::Moment(moment, _), Some(TypeKind::Date)) => {
            return written(
                &Scalar::Moment(moment.date().into(), TypeKind::Date),
                None,
                dialect,
            );
        }
        _ => match value.to_value(dialect)? {
            Value::Null => DumpValue::Null,
            Value::Number(number) => DumpValue::Number(number.to_string().into()),
            Value::Text(text) => DumpValue::Text(text.into()),
            Value::Blob(bytes) => DumpValue::Blob(bytes),
        },
    })
}

impl Migration<'_, '_> {
    /// A copy of the catalog, to which relations can be added for one query.
    pub(super) fn scratch(&mut self) -> Catalog {
        let mut catalog = self.loader.catalog.clone();
        describe_for_queries(&self.schemas, &mut catalog);
        catalog.search_path.clone_from(&self.settings.search_path);
        catalog
    }

    /// `types` are those of the columns that the values are for.
    pub(super) fn rows_of(
        &self,
        query: &str,
        mut catalog: Catalog,
        types: &[ColumnType],
    ) -> Result<ComputedRows, Diagnostic> {
        let (text, dialect) = (self.place.with_text(query.into()), self.dump.dialect);
        let at_statement = |error: Diagnostic| error.at(self.place);
        let bind = |catalog: &Catalog| {
            bind_rows(&text, dialect, catalog, &self.schemas).map_err(at_statement)
        };
        // The cells of files are read as the statement uses them, which may change the plan.
        let mut uses = uses_as_rules(&bind(&catalog)?.0.uses, &text, &mut catalog.database);
        let mut diagnostics = Diagnostics::default();
        catalog.type_columns(
            &mut [],
            Some(&mut uses),
            &mut Knowledge::default(),
            &[],
            TypingStage::Loading,
            &mut diagnostics,
        );
        let first = |error: Error| at_statement(error.diagnostics()[0].clone());
        diagnostics.finish().map_err(first)?;
        let (bound, columns) = bind(&catalog)?;
        let is_merged = Vec::from_iter(
            catalog
                .database
                .relations
                .iter()
                .map(|relation| relation.origins.has_several_sources()),
        );
        // Identical rows of one source stay rows of their own.
        drop_duplicates(
            &mut catalog.database,
            |table| is_merged[table],
            self.loader.tuning,
            &mut Diagnostics::default(),
        );
        let workspace = workspace_of(&catalog.database, self.loader.tuning);
        let mut rows = Vec::new();
        (self.evaluators.each_row)(&bound.plan, workspace, &mut |values| {
            let values = values[..columns.len()].iter().enumerate();
            rows.push(
                values
                    .map(|(at, value)| written(value, types.get(at), dialect))
                    .collect::<Result<_, _>>()?,
            );
            Ok(())
        })
        .map_err(first)?;
        Ok((columns, rows))
    }

    /// The rows of a table that are selected, in order, each with these values for columns of these types.
    pub(super) fn selected_rows(
        &mut self,
        table: TableId,
        selection: &Selection,
        values: &[(String, ColumnType)],
        mut catalog: Catalog,
    ) -> Result<BTreeMap<u32, Vec<DumpValue<'static>>>, Diagnostic> {
        let (relation, rows) = (
            catalog.database.relations[table].clone(),
            catalog.database.tables[table].clone(),
        );
        let target = catalog.find_or_create(TARGET, 0, self.place);
        let count = rows.len();
        catalog.database.relations[target] = Relation {
            name: TARGET.into(),
            sql: None,
            ..relation
        };
        catalog.database.tables[target] = rows;
        catalog.add_column(target, ROW, ColumnType::of_kind(TypeKind::Integer));
        let last = catalog.database.tables[target].arity() - 1;
        catalog.database.tables[target].set_column(last, (0..count).map(Cell::from).collect());
        // The copy has the table's generated columns too.
        let mut copies = SqlSchema::default();
        copies.tables.extend(self.definition(table).cloned());
        for copy in &mut *copies.tables {
            copy.name.relation = TARGET.into();
        }

        let Selection { with, alias, rest } = selection;
        let list: String = values
            .iter()
            .map(|(value, _)| format!(", ({value})"))
            .collect();
        let mut types = vec![ColumnType::default()];
        types.extend(values.iter().map(|(_, own)| own.clone()));
        self.schemas.push(Arc::new(copies));
        let found = self.rows_of(
            &format!("{with} select {alias}.{ROW}{list} from {TARGET} {alias} {rest}"),
            catalog,
            &types,
        );
        self.schemas.pop();
        let mut selected = BTreeMap::new();
        for mut row in found?.1 {
            let DumpValue::Number(number) = row.remove(0) else {
                continue;
            };
            let number = number.parse().expect("a row has a whole number");
            if selected.get(&number).is_some_and(|other| *other != row) {
                let cause = format!(
                    "this statement gives the row at {} several new values, of which the database takes any",
                    self.loader.catalog.origin(table, number)
                );
                return Err(Diagnostic::error(cause)
                    .at(self.place)
                    .with_hint("join each row with one other at most"));
            }
            selected.insert(number, row);
        }
        Ok(selected)
    }
}
