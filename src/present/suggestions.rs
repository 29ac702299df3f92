//! Suggested constraints, as an `.ic` file or as data.

use serde::Serialize;

use super::OutputFormat;
use super::json::JsonObject;
use crate::base::{counted, escape_controls};
use crate::clean::Suggestion;
use crate::formats::{csv_record, text_cell};

#[derive(Serialize)]
struct SuggestionJson<'a> {
    statement: &'a str,
    evidence: &'a str,
    exceptions: usize,
    doubt: Option<&'a str>,
}

const START: &str = "% Constraints that the data satisfies, or nearly, the best first. Delete those that are not meant.\n";
const DOUBTFUL: &str = "\n% A repair by the following could harm right cells. Look at their exceptions before you take one in.\n";

fn as_statements(suggestions: &[Suggestion]) -> String {
    let mut text = START.to_owned();
    let mut has_doubts = false;
    for own in suggestions {
        let evidence = format!("{}; {}", own.evidence, counted(own.exceptions, "exception"));
        let Some(doubt) = &own.doubt else {
            text += &format!("\n% {evidence}\n{}\n", own.statement);
            continue;
        };
        if !std::mem::replace(&mut has_doubts, true) {
            text += DOUBTFUL;
        }
        text += &format!(
            "\n% {evidence}; {}\n% {}\n",
            escape_controls(doubt),
            own.statement
        );
    }
    text
}

/// For people it is an `.ic` file.
pub(crate) fn suggestions_in(format: OutputFormat, suggestions: &[Suggestion]) -> String {
    match format {
        OutputFormat::Table => as_statements(suggestions),
        OutputFormat::Json => {
            let all = suggestions.iter().map(|own| SuggestionJson {
                statement: &own.statement,
                evidence: &own.evidence,
                exceptions: own.exceptions,
                doubt: own.doubt.as_deref(),
            });
            JsonObject::new()
                .with("suggestions", Vec::from_iter(all))
                .close(true, &[])
        }
        OutputFormat::Csv => {
            let mut csv = "statement,evidence,exceptions,doubt\n".to_owned();
            for own in suggestions {
                csv += &csv_record([
                    text_cell(&own.statement),
                    text_cell(&own.evidence),
                    own.exceptions.to_string(),
                    own.doubt.as_deref().map_or(String::new(), text_cell),
                ]);
            }
            csv
        }
    }
}
