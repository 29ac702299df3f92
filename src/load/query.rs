//! The query, from its text to the forms that can answer it.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::misfits::exempt_misfits;
use crate::base::{Diagnostic, Diagnostics, Place, Result, Shortcut, Source, Tuning};
use crate::engine::with_candidates;
use crate::ic::{IcFile, QueryRuleSyntax, lower_rules};
use crate::ir::{
    AskedQuery, Catalog, Constraint, Evaluation, Obstacle, Query, SqlQuery, TableId, all_rules,
};
use crate::sql::{SqlSchema, bind_select, derive_rules, is_sql, uses_as_rules};

/// A query between the reading of its text and that of the rows, which may yet change its types.
pub(crate) struct QueryDraft {
    /// Its rules or, for SQL, some that show how it uses the columns. Typing converts their constants.
    pub uses: Query,
    /// As in `BoundSelect`.
    pub spelled_tables: BTreeSet<TableId>,
    sql: Option<SqlDraft>,
}

struct SqlDraft {
    text: Place,
    schemas: Vec<Arc<SqlSchema>>,
    plan: SqlQuery,
    /// They are there if the answers are a set of matches.
    rules: Option<Query>,
}

impl QueryDraft {
    /// The query that was asked, in SQL or as rules, or else the rules that the inputs hold.
    ///
    /// Where the command has no use for a query, it is only checked.
    pub fn new(
        asked: Option<&Arc<Source>>,
        stored: &[QueryRuleSyntax],
        is_used: bool,
        schemas: &[Arc<SqlSchema>],
        catalog: &mut Catalog,
        diagnostics: &mut Diagnostics,
    ) -> Option<Self> {
        let rules = match asked {
            // After an error, each table of an input that was not read would be reported as unknown.
            Some(source) if is_sql(&source.text) && diagnostics.has_errors() => return None,
            Some(source) if is_sql(&source.text) => {
                return diagnostics.keep(Self::of_sql(Place::whole(source), schemas, catalog));
            }
            Some(source) => IcFile::parse_query(&source.name, &source.text, diagnostics),
            None => Vec::new(),
        };
        let uses = lower_rules(stored, &rules, is_used, catalog, diagnostics)?;
        is_used.then_some(Self {
            uses,
            spelled_tables: BTreeSet::new(),
            sql: None,
        })
    }

    fn of_sql(
        text: Place,
        schemas: &[Arc<SqlSchema>],
        catalog: &mut Catalog,
    ) -> Result<Self, Diagnostic> {
        let bound = bind_select(&text, catalog, schemas)?;
        let rules = derive_rules(&bound.plan, &text, &mut catalog.database, None);
        Ok(Self {
            uses: uses_as_rules(&bound.uses, &text, &mut catalog.database),
            spelled_tables: bound.spelled_tables,
            sql: Some(SqlDraft {
                text,
                schemas: schemas.to_vec(),
                plan: bound.plan,
                rules: rules.ok().map(|derived| derived.rules),
            }),
        })
    }

    /// The form that says which columns are read. What serves the rules serves their plan too, since
    /// neither counts rows.
    pub fn evaluation(&self, tuning: &Tuning) -> Evaluation<'_> {
        match &self.sql {
            None => Evaluation::Rules(&self.uses),
            Some(SqlDraft {
                rules: Some(rules), ..
            }) if tuning.takes(Shortcut::Rules) => Evaluation::Rules(rules),
            Some(draft) => Evaluation::Plan(&draft.plan),
        }
    }

    /// Once the rows are read, their types are final, and it shows whether rules are exact on them.
    pub fn finish(
        self,
        constraints: &[Constraint],
        catalog: &mut Catalog,
        tuning: &Tuning,
    ) -> Result<AskedQuery> {
        let Some(SqlDraft { text, schemas, .. }) = self.sql else {
            return Ok(AskedQuery::Datalog(finished(self.uses, catalog)?));
        };
        let plan = bind_select(&text, catalog, &schemas)?.plan;
        let given = catalog.database.tables.clone();
        let mut derived = derive_rules(&plan, &text, &mut catalog.database, Some(&given));
        let scanned = derived
            .as_ref()
            .map(|derived| derived.scanned.clone())
            .unwrap_or_default();
        let mut heads = all_rules(constraints).flat_map(|rule| &rule.head);
        if heads.any(|atom| scanned.contains(&atom.table)) {
            let all = with_candidates(&catalog.database, constraints, tuning)?;
            if scanned
                .iter()
                .any(|&table| all[table].len() > given[table].len())
            {
                derived = derive_rules(&plan, &text, &mut catalog.database, Some(&all));
            }
        }
        Ok(AskedQuery::Sql {
            plan: Arc::new(plan),
            rules: derived.and_then(|derived| finished(derived.rules, catalog).map_err(Obstacle)),
            rest_on_rows: !scanned.is_empty(),
        })
    }
}

fn finished(mut rules: Query, catalog: &Catalog) -> Result<Arc<Query>, Diagnostic> {
    let bodies = rules.strata.iter_mut().flatten().map(|rule| &mut rule.body);
    exempt_misfits(bodies, &catalog.database);
    catalog.require_known_values(&rules)?;
    Ok(Arc::new(rules))
}
