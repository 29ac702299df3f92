//! An expression on one row, as a `CHECK` or an index has it.

use super::{Binder, BoundQuery, SelectScope, ValueType};
use crate::ir::{
    ColumnType, Diagnostic, Join, JoinSource, Place, SelectBlock, SqlDialect, SqlExpr, SqlPlan,
    SqlQuery, TableId,
};
use crate::syntax::catalog::Catalog;
use crate::syntax::sql::parse::parse;

/// The columns that such an expression can name.
pub(crate) struct RowColumns<'a> {
    pub dialect: SqlDialect,
    pub table: &'a str,
    pub stored: Vec<(String, ColumnType)>,
}

/// Its columns are those of slot 0.
pub(crate) struct RowExpression {
    /// It has the constants and the types, and no plan.
    pub query: SqlQuery,
    pub value: SqlExpr,
}

impl RowExpression {
    pub fn bind(text: &Place, columns: &RowColumns, catalog: &Catalog) -> Result<Self, Diagnostic> {
        let parsed = parse(text, columns.dialect, |parser| parser.parse_expr())?;
        let mut binder = Binder::new(text, columns.dialect, catalog);
        binder.is_constraint = true;
        let stored = columns.stored.iter();
        let row = BoundQuery {
            plan: 0,
            columns: stored
                .map(|(name, own)| (name.clone(), ValueType::of_column(own)))
                .collect(),
        };
        let mut named = binder.join(&row, &mut Join::default());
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
        })
    }

    /// The plan that selects it from each row of the table.
    pub fn on_table(self, table: TableId) -> SqlQuery {
        let Self { mut query, value } = self;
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
