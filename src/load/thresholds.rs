//! Gives a constraint with dbt's thresholds the severity that the number of its failures calls for.

use std::sync::Arc;

use super::Evaluators;
use crate::base::{Result, RunContext, Tuning};
use crate::engine::{MemoryEngine, Workspace};
use crate::ir::{Constraint, Database};

pub(super) fn has_thresholds(constraints: &[Constraint]) -> bool {
    constraints.iter().any(|own| own.thresholds.is_some())
}

pub(super) fn set_severities(
    constraints: &mut [Constraint],
    database: &Database,
    evaluators: Evaluators,
    tuning: &Tuning,
) -> Result<()> {
    let mut counted = Vec::from_iter(
        constraints
            .iter_mut()
            .filter(|own| own.thresholds.is_some()),
    );
    let context = RunContext::new(tuning.clone(), Some(tuning.cancellation.clone()));
    let workspace = Workspace::new(database, Arc::new(MemoryEngine), context);
    let failures = (evaluators.count_failures)(
        counted.iter().map(|own| (**own).clone()).collect(),
        workspace,
    )?;
    for (constraint, failures) in counted.iter_mut().zip(failures) {
        if let Some(thresholds) = &constraint.thresholds {
            constraint.severity = thresholds.severity(failures);
        }
    }
    Ok(())
}
