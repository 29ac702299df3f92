//! What a reader should know beside a list of answers.

use crate::base::{Diagnostic, Setting, message};
use crate::ir::Answers;

pub(crate) fn remarks_on(answers: &Answers) -> Vec<Diagnostic> {
    let mut remarks = Vec::new();
    let is_yes_or_no = answers.columns.is_empty();
    let left_out = match answers.more_possible {
        Some(false) => None,
        _ if is_yes_or_no && !answers.rows.is_empty() => None,
        Some(true) if is_yes_or_no => Some(message![
            "it is possible: it holds in some repairs, but not in all"
        ]),
        None if is_yes_or_no => Some(message![
            "it may hold in some repairs; ",
            Setting::PossibleAnswers,
            " tells"
        ]),
        Some(true) => Some(message![
            "lines that only some repairs give are left out; ",
            Setting::PossibleAnswers,
            " lists them, and ",
            Setting::Comparison,
            " sets all beside the plain answer"
        ]),
        None => Some(message![
            "lines that only some repairs give are left out, if there are any; ",
            Setting::PossibleAnswers,
            " lists them"
        ]),
    };
    remarks.extend(left_out.map(Diagnostic::notice));
    if answers.tie_decided {
        remarks.push(Diagnostic::notice(
            "rows tie at the edge of a LIMIT or OFFSET, and those with the least values come first; a database may give others. A further key in ORDER BY settles the tie",
        ));
    }
    if let Some(dependency) = &answers.costly_dependency {
        remarks.push(Diagnostic::notice(message![
            format!("repairs delete whole rows that break `{dependency}`; "),
            Setting::Cells,
            " keeps the rows, and doubts only their values"
        ]));
    }
    remarks
}
