//! The query that was asked, in the forms that can answer it.

use std::sync::Arc;

use super::catalog::Catalog;
use super::ic::{IcFile, QueryRuleSyntax, lower_rules};
use super::sql::{bind_select, is_sql, lower_select, uses_as_rules};
use crate::ir::{
    Database, Diagnostic, Diagnostics, Place, Query, Shortcut, Source, SqlQuery, Tuning,
    ValueOrigin,
};

/// Rules answer a query fastest, and only they can be compiled. The operators of SQL can answer any.
#[derive(Clone, Default)]
pub(crate) struct AskedQuery {
    pub rules: Option<Arc<Query>>,
    /// It gives the answers if it is there.
    pub operators: Option<Arc<SqlQuery>>,
    /// What keeps a SQL query from being rules.
    pub obstacle: Option<Diagnostic>,
}

impl AskedQuery {
    /// For each column of the answers.
    pub fn value_origins(&self, database: &Database) -> Vec<ValueOrigin> {
        match (&self.operators, &self.rules) {
            (Some(query), _) => query.value_origins(),
            (_, Some(query)) => super::lineage::value_origins(query, database),
            _ => Vec::new(),
        }
    }

    pub fn columns(&self) -> Option<&[String]> {
        self.operators
            .as_ref()
            .map(|query| &query.columns[..])
            .or(self.rules.as_ref().map(|query| &query.columns[..]))
    }
}

/// A query between the reading of its text and that of the rows.
#[derive(Default)]
pub(crate) struct QueryDraft {
    /// The query's rules or, without them, some that show how it uses the columns.
    pub rules: Option<Query>,
    sql: Option<Arc<Source>>,
    obstacle: Option<Diagnostic>,
    needs_operators: bool,
    /// The operators as far as they are known before the rows, if they may give the answers.
    pub operators: Option<SqlQuery>,
}

impl QueryDraft {
    /// Lowers the query that was asked, in SQL or as rules, or else the rules that the inputs hold.
    ///
    /// Where the command has no use for a query, it is only checked.
    pub fn new(
        asked: Option<&Arc<Source>>,
        stored: &[QueryRuleSyntax],
        is_used: bool,
        tuning: &Tuning,
        catalog: &mut Catalog,
        diagnostics: &mut Diagnostics,
    ) -> Self {
        let Some(source) = asked.filter(|source| is_sql(&source.text)) else {
            let rules = asked.map_or_else(Vec::new, |source| {
                IcFile::parse_query(&source.name, &source.text, diagnostics)
            });
            return Self {
                rules: lower_rules(stored, &rules, is_used, catalog, diagnostics)
                    .filter(|_| is_used),
                ..Self::default()
            };
        };
        // After an error, each table of an input that was not read would be reported as unknown.
        if diagnostics.has_errors() {
            return Self::default();
        }
        let sql = Some(Arc::clone(source));
        match lower_select(source, &catalog.reading.clone(), catalog) {
            Ok((rules, is_exact)) => {
                let needs_operators = !is_exact || !tuning.takes(Shortcut::Rules);
                // Binding says which tables must keep the spellings of their numbers.
                let may_need_operators = needs_operators || !catalog.caveats.is_empty();
                let bound = may_need_operators
                    .then(|| bind(source, catalog).ok())
                    .flatten();
                Self {
                    rules: Some(rules),
                    sql,
                    obstacle: None,
                    needs_operators,
                    operators: bound.map(|(operators, _)| operators),
                }
            }
            Err(obstacle) => diagnostics.keep(bind(source, catalog)).map_or_else(
                Self::default,
                |(operators, uses)| Self {
                    rules: Some(uses),
                    sql,
                    obstacle: Some(obstacle),
                    needs_operators: true,
                    operators: Some(operators),
                },
            ),
        }
    }

    /// Whether it is known which columns the answers need.
    pub fn knows_its_columns(&self, catalog: &Catalog) -> bool {
        self.operators.is_some() || !self.needs_operators && catalog.caveats.is_empty()
    }

    /// Once the rows are read, their types are final, and it shows whether the rules are exact on them.
    pub fn finish(mut self, catalog: &mut Catalog, diagnostics: &mut Diagnostics) -> AskedQuery {
        if diagnostics.has_errors() {
            return AskedQuery::default();
        }
        let rules = self.rules.take().filter(|_| self.obstacle.is_none());
        let obstacle = self
            .obstacle
            .or_else(|| catalog.settle_caveats(rules.as_ref()).err());
        let operators = match self.sql.filter(|_| {
            self.needs_operators
                || obstacle.is_some()
                    && (self.operators.is_some() || !catalog.database.is_projected)
        }) {
            Some(source) => diagnostics
                .keep(bind(&source, catalog))
                .map(|(query, _)| Arc::new(query)),
            None => {
                if let Some(obstacle) = obstacle.clone() {
                    diagnostics.add(obstacle);
                }
                None
            }
        };
        AskedQuery {
            rules: rules.filter(|_| obstacle.is_none()).map(Arc::new),
            operators,
            obstacle,
        }
    }
}

/// The plan, and rules that only show how it uses the columns.
fn bind(source: &Arc<Source>, catalog: &mut Catalog) -> Result<(SqlQuery, Query), Diagnostic> {
    let text = Place::whole(source);
    let bound = bind_select(&text, catalog)?;
    catalog.whole_tables.extend(bound.spelled_tables);
    Ok((
        bound.plan,
        uses_as_rules(&bound.uses, &text, &mut catalog.database),
    ))
}
