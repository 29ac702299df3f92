//! An expression on one row, as a `CHECK` or an index has it.

use std::sync::Arc;

use super::{Binder, BoundQuery, BoundValue, NamedColumn, SelectScope, ValueType};
use crate::base::{Diagnostic, Place};
use crate::ir::{
    Catalog, Join, JoinSource, SelectBlock, SqlExpr, SqlFunction, SqlPlan, SqlQuery, TableId,
};
use crate::sql::parse::parse;
use crate::sql::{ColumnDefinition, SqlSchema};
use crate::value::{Affinity, ColumnType, Feature, SqlDialect, TypeKind};

/// The columns that such an expression can name.
pub(crate) struct RowColumns<'a> {
    pub dialect: SqlDialect,
    pub table: &'a str,
    pub stored: Vec<(String, ColumnType)>,
    pub generated: &'a [&'a ColumnDefinition],
}

/// Its columns are those of slot 0.
pub(crate) struct RowExpression {
    /// It has the constants and the types, and no plan.
    pub query: SqlQuery,
    pub value: SqlExpr,
    pub column_type: ColumnType,
}

impl RowExpression {
    pub fn bind(
        text: &Place,
        columns: &RowColumns,
        catalog: &Catalog,
        schemas: &[Arc<SqlSchema>],
    ) -> Result<Self, Diagnostic> {
        let parsed = parse(text, columns.dialect, |parser| parser.parse_expr())?;
        let mut binder = Binder::new(text, columns.dialect, catalog, schemas);
        binder.is_constraint = true;
        let stored = columns.stored.iter();
        let typed = stored.map(|(name, own)| (name.clone(), ValueType::of_column(own)));
        let row = BoundQuery {
            plan: 0,
            columns: typed.collect(),
            order: Vec::new(),
        };
        let mut named = binder.join(&row, &mut Join::default());
        binder.add_generated_columns(columns.generated, &mut named);
        for column in &mut named {
            column.table = Some(columns.table.into());
        }
        binder.scopes.push(SelectScope {
            columns: named,
            ..SelectScope::default()
        });
        let value = binder.value(&parsed)?;
        Ok(Self {
            query: binder.query,
            value: value.expr,
            column_type: ColumnType {
                dialect: columns.dialect,
                ..value.of.column_type
            },
        })
    }

    /// The plan that selects it from each row of the table.
    pub fn on_table(self, table: TableId) -> SqlQuery {
        let Self {
            mut query, value, ..
        } = self;
        let source = JoinSource {
            slot: 0,
            plan: query.add_plan(SqlPlan::Table(table)),
            outer: None,
        };
        query.result = query.add_plan(SqlPlan::Select(Box::new(SelectBlock {
            join: Join {
                sources: vec![source],
                conditions: Vec::new(),
            },
            values: vec![value],
            ..SelectBlock::default()
        })));
        query
    }
}

impl Binder<'_> {
    /// One whose expression is not understood stays unknown.
    pub(super) fn add_generated_columns(
        &mut self,
        defined: &[&ColumnDefinition],
        columns: &mut Vec<NamedColumn>,
    ) {
        for column in defined {
            let Some(text) = &column.generated else {
                continue;
            };
            let outer_text = std::mem::replace(&mut self.text, text.clone());
            let value = parse(text, self.dialect(), |parser| parser.parse_expr())
                .and_then(|parsed| self.with_columns(columns, |binder| binder.value(&parsed)));
            self.text = outer_text;
            let Ok(value) = value else {
                continue;
            };
            let affinity = column.column_type.declared.affinity;
            let has_labels = column.column_type.labels.is_some();
            let expr = match affinity {
                _ if has_labels => self.within(value.expr, column.column_type.clone()).expr,
                _ if !self.has(Feature::Affinities) => match self.cast_to(
                    value,
                    column.column_type.clone(),
                    &column.type_spelling,
                    text,
                ) {
                    Ok(value) => value.expr,
                    Err(cause) => self.unknown(&cause).expr,
                },
                Affinity::None => value.expr,
                _ if column.column_type.kind == TypeKind::Float => {
                    self.call(SqlFunction::ToFloat, [value.expr])
                }
                _ => self.call(
                    SqlFunction::Affinity {
                        is_numeric: affinity == Affinity::Numeric,
                    },
                    [value.expr],
                ),
            };
            let of = ValueType {
                column_type: column.column_type.clone(),
                affinity: Some(affinity),
                ..ValueType::default()
            };
            columns.push(NamedColumn {
                is_generated: true,
                ..NamedColumn::new(
                    None,
                    column.name.sql.text.clone(),
                    BoundValue::typed(expr, of),
                )
            });
        }
    }
}
