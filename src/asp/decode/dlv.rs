//! The output of DLV and DLV2.

use super::terms::{PrintedTerm, TermParser};
use super::transcript::{PrintedModel, SearchExtent, SolverOutput, Transcript};
use crate::asp::Dialect;
use crate::asp::compile::ANSWER;
use crate::base::Diagnostic;
use crate::ir::Certainty;

fn terms(text: &str) -> Option<Vec<PrintedTerm<'_>>> {
    TermParser {
        rest: text,
        has_escapes: false,
    }
    .all()
}

/// `ans is cautiously true.` and its like.
fn verdict(line: &str) -> Option<(Certainty, bool)> {
    let (mode, rest) = line
        .strip_prefix(ANSWER)?
        .strip_prefix(" is ")?
        .split_once(' ')?;
    let certainty = match mode {
        "cautiously" => Certainty::Certain,
        "bravely" => Certainty::Possible,
        _ => return None,
    };
    let (truth, _) = rest.split_once(['.', ','])?;
    Some((certainty, truth.parse().ok()?))
}

/// `answer_arity` is that of the program's query, if it has one.
pub(super) fn read(
    output: SolverOutput<'_>,
    dialect: Dialect,
    answer_arity: Option<usize>,
) -> Result<Transcript<'_>, Diagnostic> {
    let mut transcript = Transcript::default();
    let mut answers = Vec::new();
    let mut has_none = false;
    let mut awaits_optimum = false;
    let lists_answers = dialect == Dialect::Dlv && answer_arity.is_some_and(|arity| arity > 0);
    for (number, line) in output.lines() {
        let braced = line
            .strip_prefix("Best model: ")
            .unwrap_or(line)
            .strip_prefix('{')
            .and_then(|line| line.strip_suffix('}'));
        match line {
            "" | "DLV2" => {}
            _ if ["DLV [build ", "DLV 2.", "Cost ([Weight:Level]): "]
                .iter()
                .any(|start| line.starts_with(start)) => {}
            _ if line.starts_with("COST ") => awaits_optimum = true,
            "OPTIMUM" => awaits_optimum = false,
            "INCOHERENT" | "No stable model found." => has_none = true,
            _ if let Some(atoms) = braced.and_then(terms) => transcript.models.push(PrintedModel {
                line: number,
                atoms,
                cost: Vec::new(),
            }),
            _ if let Some((certainty, is_true)) = verdict(line) => {
                let atoms =
                    Vec::from_iter(is_true.then(|| PrintedTerm::Function(ANSWER, Vec::new())));
                transcript.models.push(PrintedModel {
                    line: number,
                    atoms,
                    cost: Vec::new(),
                });
                transcript.reasoning = Some(certainty);
                transcript.has_consequences = true;
                transcript.extent = SearchExtent::Exhausted;
            }
            _ if lists_answers
                && let Some(values) =
                    terms(line).filter(|values| Some(values.len()) == answer_arity) =>
            {
                answers.push(PrintedTerm::Function(ANSWER, values));
            }
            _ => return Err(output.unreadable(number, dialect.solver())),
        }
    }
    if awaits_optimum {
        return Err(output.cut_short("no optimum was proved"));
    }
    if !answers.is_empty() && (!output.text.ends_with('\n') || !transcript.models.is_empty()) {
        return Err(output.cut_short("its last answer has no line end"));
    }
    if has_none {
        transcript.models.clear();
    } else if transcript.models.is_empty() && lists_answers {
        transcript.models.push(PrintedModel {
            line: 1,
            atoms: answers,
            cost: Vec::new(),
        });
        transcript.has_consequences = true;
    }
    Ok(transcript)
}
