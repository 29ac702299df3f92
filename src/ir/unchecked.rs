//! The constraints that cannot be honoured exactly, in whole or on some rows.

use super::{Catalog, RowRef, Severity};
use crate::base::{Diagnostic, Setting, message};

impl Catalog {
    pub fn leave_unchecked(&mut self, constraint: String, cause: Diagnostic) {
        let warning = cause.reworded(|cause| {
            format!("the constraint `{constraint}` cannot be honoured exactly: {cause}")
        });
        self.leave_out(constraint, warning);
    }

    /// As `leave_unchecked`. A constraint that can only warn holds up no repair.
    pub fn leave_unchecked_as(
        &mut self,
        severity: Severity,
        constraint: String,
        cause: Diagnostic,
    ) {
        self.leave_unchecked(constraint, cause);
        if severity != Severity::Error
            && let Some((name, warning)) = self.unchecked.pop()
        {
            self.reservations.push((
                name,
                warning.with_hint("it could only warn, so all commands go on without it"),
            ));
        }
    }

    /// For anything that could bear on the result. The warning says why it is left out.
    pub fn leave_out(&mut self, name: String, warning: Diagnostic) {
        let hint = message![
            "`check` goes on without it; other commands do with ",
            Setting::SkipUnsupported
        ];
        self.unchecked.push((name, warning.with_hint(hint)));
    }

    /// The constraint counts on all other rows. `cause` is about the first of these.
    pub fn leave_rows_unchecked(&mut self, constraint: &str, rows: &[RowRef], cause: Diagnostic) {
        let scope = match rows
            .first()
            .and_then(|&first| self.database.origin(first, &[]))
        {
            Some(origin) if rows.len() == 1 => format!("the row at {origin}"),
            Some(origin) => format!("{} rows, the first at {origin}", rows.len()),
            None => "a row that a repair could insert".into(),
        };
        let warning = cause.reworded(|cause| {
            format!("the constraint `{constraint}` is not checked on {scope}: {cause}")
        });
        let hint = message![
            "give the live database if you can. `check` goes on with the other rows; other commands do with ",
            Setting::SkipUnsupported
        ];
        self.unchecked
            .push((constraint.into(), warning.with_hint(hint)));
    }
}
