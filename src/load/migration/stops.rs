//! The statements at which a database would stop, though the rows are sound at the end.

use std::sync::Arc;

use super::query::workspace_of;
use super::{Evaluators, Migration};
use crate::base::{Diagnostic, Diagnostics, Place, Tuning};
use crate::engine::drop_duplicates;
use crate::formats::Judges;
use crate::ir::{Catalog, SqlName};
use crate::load::judge::judge_constraints;
use crate::sql::{ConstraintClause, ConstraintDefinition, Identifier, SqlSchema, lower_schemas};

/// A constraint that does not hold once this statement has run.
pub(crate) struct Stop {
    pub rule: ConstraintDefinition,
    pub statement: Place,
}

/// Whether the rows break the constraint, as far as it can be judged here.
fn is_broken(
    rule: &ConstraintDefinition,
    schema: &SqlSchema,
    catalog: &Catalog,
    evaluators: Evaluators,
    tuning: &Tuning,
) -> Result<bool, Diagnostic> {
    let Some(table) = catalog.find_in_any_schema(&schema.root(&rule.table).relation) else {
        return Ok(false);
    };
    if catalog.database.tables[table].len() == 0 {
        return Ok(false);
    }
    let mut catalog = catalog.clone();
    let mut alone = SqlSchema {
        rules: vec![rule.clone()].into(),
        unchecked: Vec::new(),
        ..schema.clone()
    };
    if let ConstraintClause::Reference(reference) = &mut alone.rules[0].form {
        let key = |text| Identifier {
            sql: SqlName {
                text,
                is_quoted: true,
            },
            place: rule.place.clone(),
        };
        reference.keys = schema.parent_columns(rule).into_iter().map(key).collect();
    }
    let (mut constraints, unjudged) = lower_schemas(
        &[(0, Arc::new(alone))],
        &[],
        &mut catalog,
        &mut Diagnostics::default(),
    );
    drop_duplicates(
        &mut catalog.database,
        |own| own == table,
        tuning,
        &mut Diagnostics::default(),
    );
    let tables = catalog.database.tables.clone();
    let is_consistent = judge_constraints(
        &mut constraints,
        &unjudged,
        &mut catalog,
        tables,
        Judges::new(),
        tuning,
    )
    .and_then(|_| (evaluators.is_consistent)(constraints, workspace_of(&catalog.database, tuning)));
    is_consistent
        .map(|holds| !holds)
        .map_err(|error| error.diagnostics()[0].clone())
}

impl Migration<'_, '_> {
    pub(super) fn test_new_constraints(
        &mut self,
        rules: &[ConstraintDefinition],
    ) -> Result<(), Diagnostic> {
        for rule in rules {
            if is_broken(
                rule,
                &self.schemas[0],
                self.loader.catalog,
                self.evaluators,
                self.loader.tuning,
            )? {
                self.stops.push(Stop {
                    rule: rule.clone(),
                    statement: self.place.clone(),
                });
            }
        }
        Ok(())
    }
}

impl Stop {
    /// Call it once the session has ended. A constraint that is still broken has violations to show for it.
    pub fn report(
        self,
        schema: &SqlSchema,
        catalog: &mut Catalog,
        evaluators: Evaluators,
        tuning: &Tuning,
    ) -> Result<(), Diagnostic> {
        let is_it = |rule: &&ConstraintDefinition| {
            rule.place.is(&self.rule.place)
                && std::mem::discriminant(&rule.form) == std::mem::discriminant(&self.rule.form)
        };
        if let Some(rule) = schema.rules.iter().find(is_it)
            && is_broken(rule, schema, catalog, evaluators, tuning)?
        {
            return Ok(());
        }
        let constraint = self
            .rule
            .label
            .unwrap_or_else(|| format!("the constraint at {}", self.rule.place));
        let cause = Diagnostic::error(format!(
            "the database would stop at this statement, since {constraint} does not hold at that time"
        ));
        let cause = cause
            .at(&self.statement)
            .with_hint("mend the rows before this statement");
        catalog.reservations.push((
            format!("{}: the script would stop here", self.statement),
            cause,
        ));
        Ok(())
    }
}
