//! Whether the violations of a constraint fail a check.

use super::Comparison;

/// What the violations of a constraint amount to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Severity {
    /// They fail a check, and repairs end them.
    #[default]
    Error,
    /// They are reported, fail nothing and cost no row.
    Warning,
    /// As a warning, but there are too few for dbt to warn.
    Tolerated,
}

impl Severity {
    /// `error`, `warn` or `tolerated`.
    pub fn name(self) -> &'static str {
        ["error", "warn", "tolerated"][self as usize]
    }
}

/// dbt's conditions on the number of a test's failures.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Thresholds {
    /// None for a test that can only warn.
    pub error_if: Option<(Comparison, u64)>,
    pub warn_if: (Comparison, u64),
    /// The column whose different values are the failures. Otherwise they are the rows or, of a key, its groups.
    pub counted_column: Option<usize>,
}

impl Thresholds {
    pub fn severity(&self, failures: u64) -> Severity {
        let is_met =
            |(comparison, bound): (Comparison, u64)| comparison.accepts(failures.cmp(&bound));
        if self.error_if.is_some_and(is_met) {
            Severity::Error
        } else if is_met(self.warn_if) {
            Severity::Warning
        } else {
            Severity::Tolerated
        }
    }
}
