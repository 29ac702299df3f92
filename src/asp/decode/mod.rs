//! Turns what an outside solver printed for a compiled program into repairs or answers.

mod atoms;
mod clingo;
mod dlv;
mod meaning;
mod terms;
mod transcript;

use self::meaning::ModelReader;
use self::transcript::{SearchExtent, SolverOutput};
use super::{CompileOptions, Dialect};
use crate::base::{Diagnostic, Error, Result, Setting, message, with_line_feeds};
use crate::formats::decode_text;
use crate::ir::{Answers, Certainty, Repair};
use crate::repair::{Conflicts, Question};

pub(crate) use self::atoms::Meaning;

/// A solver's result, in the user's own names and values.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Decoded {
    /// The repairs, each once and fewest changes first. Empty if there is a query.
    pub repairs: Vec<Repair>,
    /// The answers, if there is a query.
    pub answers: Option<Answers>,
    /// False if the output shows that the solver left models out.
    pub is_complete: bool,
    /// What the output leaves open.
    pub notices: Vec<Diagnostic>,
}

/// `conflicts` are those that the preferences allow, so some repair is left.
pub(crate) fn decode_output(
    question: &mut Question,
    conflicts: &Conflicts,
    options: &CompileOptions,
    certainty: Certainty,
    name: &str,
    bytes: &[u8],
) -> Result<Decoded> {
    // A program holds no control character within a text, so each CR ends a line.
    let text = with_line_feeds(&decode_text(name, bytes)?).into_owned();
    let output = SolverOutput { name, text: &text };
    let json: serde_json::Value;
    let after_brace = text.trim_start().strip_prefix('{');
    let is_json = after_brace.is_some_and(|rest| rest.trim_start().starts_with('"'));
    let answer_arity = question.query.as_ref().map(|query| query.columns.len());
    let mut transcript = match options.dialect {
        Dialect::Clingo if is_json => {
            json = serde_json::from_str(&text).map_err(|error| {
                if error.is_eof() {
                    output.cut_short("its JSON does not end")
                } else {
                    output.unreadable(error.line(), "clingo")
                }
            })?;
            clingo::read_json(&json, output)?
        }
        Dialect::Clingo => clingo::read_text(output)?,
        dialect => dlv::read(output, dialect, answer_arity)?,
    };
    let costs_are_shown = transcript.models.iter().any(|model| !model.cost.is_empty());
    if costs_are_shown && question.preferences.levels.is_empty() {
        let error = Diagnostic::error(format!(
            "{name} holds costs, so its models are not all the repairs"
        ));
        return Err(error
            .with_hint(message![
                "pass the ",
                Setting::FewestChanges,
                " and ",
                Setting::Weights,
                " that you compiled with"
            ])
            .into());
    }
    // On the way to an optimum, clingo prints worse models too.
    let least_cost = transcript
        .models
        .iter()
        .map(|model| model.cost.clone())
        .min();
    transcript
        .models
        .retain(|model| Some(&model.cost) == least_cost.as_ref());
    if transcript.models.is_empty() {
        let error = Diagnostic::error(format!("{name} holds no model, though there is a repair"));
        return Err(error
            .with_hint("the solver may have failed, or run on another program; see its messages")
            .into());
    }

    let has_query = question.query.is_some();
    let is_complete = matches!(
        transcript.extent,
        SearchExtent::Exhausted | SearchExtent::Untold
    );
    if transcript.has_consequences && !has_query
        || transcript
            .reasoning
            .is_some_and(|reasoning| reasoning != certainty)
    {
        let error = Diagnostic::error(format!(
            "{name} holds cautious or brave consequences that were not asked for"
        ));
        return Err(error
            .with_hint(message![
                "decode cautious ones with the query, and brave ones with the query and ",
                Setting::PossibleAnswers
            ])
            .into());
    }
    if has_query && certainty == Certainty::Certain && !is_complete {
        let error = output.cut_short("the search did not end, so no answer is known to be certain");
        return Err(if transcript.extent == SearchExtent::Interrupted {
            Error::limit(error)
        } else {
            error.into()
        });
    }
    let untold =
        format!("{name} does not say whether the search ran to its end; it is taken to be whole");
    let notices = Vec::from_iter(
        (transcript.extent == SearchExtent::Untold).then(|| Diagnostic::notice(untold)),
    );

    let mut reader = ModelReader::new(question, conflicts, options, output);
    let (repairs, answers) = if has_query {
        (
            Vec::new(),
            Some(reader.answers(&transcript.models, certainty)?),
        )
    } else {
        (reader.repairs(&transcript.models)?, None)
    };
    Ok(Decoded {
        repairs,
        answers,
        is_complete,
        notices,
    })
}
