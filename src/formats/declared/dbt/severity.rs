//! A test's `severity`, `warn_if` and `error_if`.

use serde_json::Value as Json;

use super::{DataTest, is_template};
use crate::base::Diagnostic;
use crate::formats::declared::plain;
use crate::ir::{Comparison, Relation, Severity, Thresholds, same_name};

pub(super) const KEYS: [&str; 3] = ["severity", "warn_if", "error_if"];

const SIGNS: [(&str, Comparison); 8] = [
    (">=", Comparison::GreaterOrEqual),
    ("<=", Comparison::LessOrEqual),
    ("!=", Comparison::NotEqual),
    ("<>", Comparison::NotEqual),
    ("==", Comparison::Equal),
    (">", Comparison::Greater),
    ("<", Comparison::Less),
    ("=", Comparison::Equal),
];

impl DataTest {
    pub(super) fn severity(&self) -> Severity {
        if plain(self.get("severity")).eq_ignore_ascii_case("warn") {
            Severity::Warning
        } else {
            Severity::Error
        }
    }

    /// None if any failure meets it.
    fn threshold(&self, key: &str) -> Result<Option<(Comparison, u64)>, Diagnostic> {
        if self.get(key).is_null() {
            return Ok(None);
        }
        let written = plain(self.get(key));
        let parsed = SIGNS.into_iter().find_map(|(sign, comparison)| {
            Some((
                comparison,
                written
                    .trim()
                    .strip_prefix(sign)?
                    .trim()
                    .parse::<u64>()
                    .ok()?,
            ))
        });
        match parsed {
            Some(
                (Comparison::NotEqual | Comparison::Greater, 0) | (Comparison::GreaterOrEqual, 1),
            ) => Ok(None),
            Some((comparison, bound)) if !comparison.accepts(0.cmp(&bound)) => Ok(parsed),
            Some(_) => Err(self.failure(format!("its `{key}` is met without any failure"))),
            None => Err(self.failure(format!("its `{key}` is no comparison with a whole number"))),
        }
    }

    /// None if the number of failures does not matter.
    pub(super) fn thresholds(&self, relation: &Relation) -> Result<Option<Thresholds>, Diagnostic> {
        const ANY: (Comparison, u64) = (Comparison::Greater, 0);
        if matches!(self.get("severity"), Json::String(text) if is_template(text)) {
            return Err(self.failure("its `severity` holds a template"));
        }
        let can_fail = self.severity() == Severity::Error;
        let error_if = if can_fail {
            self.threshold("error_if")?
        } else {
            None
        };
        if can_fail && error_if.is_none() {
            return Ok(None);
        }
        let warn_if = self.threshold("warn_if")?;
        if error_if.is_none() && warn_if.is_none() {
            return Ok(None);
        }
        let mut counted_column = None;
        if self.name.ends_with("accepted_values") {
            let name = plain(self.get("column_name"));
            let position = relation
                .column_names()
                .iter()
                .position(|own| same_name(own, name.trim_matches(['"', '`'])));
            counted_column =
                Some(position.ok_or_else(|| {
                    self.failure("its thresholds count the values of an expression")
                })?);
        }
        Ok(Some(Thresholds {
            error_if,
            warn_if: warn_if.unwrap_or(ANY),
            counted_column,
        }))
    }
}
