//! What a reader should know beside a list of answers.

use crate::base::{Diagnostic, Setting, counted, message};
use crate::ir::Answers;
use crate::value::Value;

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
    let outside = answers
        .rows
        .iter()
        .filter(|row| has_value_outside(answers, row))
        .count();
    if outside > 0 {
        remarks.push(Diagnostic::notice(format!(
            "a given value lies outside its range in {}: no repair has it",
            counted(outside, "line")
        )));
    }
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

fn has_value_outside(answers: &Answers, row: &[Value]) -> bool {
    let is_outside = |&first: &usize| {
        let [least, greatest, given] = [first, first + 1, first + 2].map(|column| &row[column]);
        *given != Value::Null && *greatest != Value::Null && !(least..=greatest).contains(&given)
    };
    answers.is_comparison && answers.ranges.iter().any(is_outside)
}
