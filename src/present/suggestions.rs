//! Suggested constraints, as an `.ic` file or as data.

use serde::Serialize;

use super::OutputFormat;
use super::json::JsonObject;
use crate::clean::Suggestion;
use crate::formats::{csv_record, text_cell};
use crate::ir::counted;

#[derive(Serialize)]
struct SuggestionJson<'a> {
    statement: &'a str,
    evidence: &'a str,
    exceptions: usize,
}

/// For people it is an `.ic` file.
pub(crate) fn suggestions_in(format: OutputFormat, suggestions: &[Suggestion]) -> String {
    let all = suggestions.iter().map(
        |Suggestion {
             statement,
             evidence,
             exceptions,
         }| SuggestionJson {
            statement,
            evidence,
            exceptions: *exceptions,
        },
    );
    match format {
        OutputFormat::Json => JsonObject::new()
            .with("suggestions", all.collect::<Vec<_>>())
            .close(true, &[]),
        OutputFormat::Csv => {
            let records = all.map(|own| {
                csv_record([
                    text_cell(own.statement),
                    text_cell(own.evidence),
                    own.exceptions.to_string(),
                ])
            });
            ["statement,evidence,exceptions\n".into()]
                .into_iter()
                .chain(records)
                .collect()
        }
        OutputFormat::Table => {
            let start = "% Constraints that the data nearly satisfies, the best first. Delete those that are not meant.\n";
            let entries = all.map(|own| {
                format!(
                    "\n% {}; {}\n{}\n",
                    own.evidence,
                    counted(own.exceptions, "exception"),
                    own.statement
                )
            });
            [start.into()].into_iter().chain(entries).collect()
        }
    }
}
