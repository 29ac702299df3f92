//! Whether some rows are a repair.

use std::{fmt, io};

use serde::Serialize;

use super::json::{Json, JsonObject};
use super::{OutputFormat, Printer};
use crate::base::{counted, escape_controls};
use crate::clean::{Objection, ObjectionKind, Verdict};
use crate::value::Row;

/// For people, the reason lists at most this many rows.
const MAX_ROWS: usize = 20;

#[derive(Serialize)]
struct ReasonJson<'a> {
    kind: &'static str,
    text: &'a str,
    constraint: Option<&'a str>,
    rows: Json<&'a [Row]>,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let what = if self.is_of_cells {
            "repair of cells"
        } else {
            "repair"
        };
        let Some(Objection {
            kind, text, rows, ..
        }) = &self.objection
        else {
            return writeln!(f, "This is a {what}.");
        };
        let preferred = if matches!(kind, ObjectionKind::NotPreferred) {
            "preferred "
        } else {
            ""
        };
        writeln!(
            f,
            "This is no {preferred}{what}: {}.",
            escape_controls(text)
        )?;
        for row in rows.iter().take(MAX_ROWS) {
            writeln!(f, "  {row}")?;
        }
        if rows.len() > MAX_ROWS {
            writeln!(f, "  and {}", counted(rows.len() - MAX_ROWS, "more row"))?;
        }
        Ok(())
    }
}

impl Printer<'_> {
    pub fn verification(&mut self, verdict: &Verdict) -> io::Result<()> {
        if self.format != OutputFormat::Json {
            return self.print(verdict.to_string());
        }
        let reason = verdict.objection.as_ref().map(|objection| ReasonJson {
            kind: match objection.kind {
                ObjectionKind::Violation => "violation",
                ObjectionKind::ForeignRow => "foreign_row",
                ObjectionKind::NotMinimal => "not_minimal",
                ObjectionKind::NotPreferred => "not_preferred",
            },
            text: &objection.text,
            constraint: objection.constraint.as_deref(),
            rows: Json(&objection.rows),
        });
        self.print(
            JsonObject::new()
                .with("is_repair", verdict.is_repair())
                .with("reason", reason)
                .close(true, self.unchecked),
        )
    }
}
