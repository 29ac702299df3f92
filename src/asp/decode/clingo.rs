//! clingo's output, as text at any verbosity or as JSON.

use serde_json::Value;

use super::terms::TermParser;
use super::transcript::{PrintedModel, SearchExtent, SolverOutput, Transcript};
use crate::base::Diagnostic;
use crate::ir::Certainty;

const VERDICTS: [&str; 4] = ["SATISFIABLE", "UNSATISFIABLE", "OPTIMUM FOUND", "UNKNOWN"];

/// The closing lines, which both forms have.
#[derive(Default)]
struct Summary {
    verdict: String,
    /// The number of models, and whether there may be more.
    models: Option<(usize, bool)>,
    optimal: Option<usize>,
    is_interrupted: bool,
}

impl Summary {
    fn close<'a>(
        self,
        mut transcript: Transcript<'a>,
        output: SolverOutput,
    ) -> Result<Transcript<'a>, Diagnostic> {
        match self.verdict.as_str() {
            "" => return Err(output.cut_short("clingo's closing verdict is missing")),
            "UNKNOWN" => {
                return Err(output.cut_short("clingo failed or was stopped before it had a result"));
            }
            "UNSATISFIABLE" => {}
            _ if transcript.models.is_empty() => {
                return Err(output.cut_short("it holds no model, though clingo found one"));
            }
            _ => {}
        }
        let is_optimising = transcript.models.iter().any(|model| !model.cost.is_empty());
        let printed = transcript.models.len();
        transcript.extent = match self.models {
            _ if self.is_interrupted => SearchExtent::Interrupted,
            _ if is_optimising && self.verdict != "OPTIMUM FOUND" => {
                return Err(output.cut_short("no optimum was proved"));
            }
            Some((_, true)) => SearchExtent::Partial,
            Some(_) if transcript.has_consequences => SearchExtent::Exhausted,
            Some(_) if is_optimising && printed < self.optimal.unwrap_or(1) => {
                SearchExtent::Partial
            }
            Some((found, _)) if !is_optimising && printed < found => SearchExtent::Partial,
            Some(_) => SearchExtent::Exhausted,
            None => transcript.extent,
        };
        Ok(transcript)
    }
}

pub(super) fn read_text(output: SolverOutput<'_>) -> Result<Transcript<'_>, Diagnostic> {
    let mut transcript = Transcript::default();
    let mut summary = Summary::default();
    let is_verbose = output
        .lines()
        .any(|(_, line)| line.starts_with("Answer: ") || line == "Solving...");
    let mut expects_model = !is_verbose;
    let mut lines = output.lines();
    while let Some((number, line)) = lines.next() {
        let (key, value) = line
            .split_once(':')
            .map_or((line, ""), |(key, value)| (key.trim(), value.trim()));
        let is_open = summary.verdict.is_empty();
        let is_banner = [
            "clingo version ",
            "pyclingo version ",
            "Reading from ",
            "Solving...",
        ]
        .iter()
        .any(|start| line.starts_with(start));
        match key {
            _ if is_banner && is_open => {}
            _ if is_open && VERDICTS.contains(&line) => summary.verdict = line.into(),
            "Answer" if is_open => expects_model = true,
            "Consequences" if is_open => {
                // The bounds meet once no atom is undecided.
                let bounds = value.trim_matches(['[', ']']).split_once(';');
                transcript.has_consequences = true;
                transcript.extent = if bounds.is_some_and(|(low, high)| low == high) {
                    SearchExtent::Exhausted
                } else {
                    SearchExtent::Untold
                };
            }
            "Optimization" if is_open => {
                let cost = value
                    .split_whitespace()
                    .map(str::parse)
                    .collect::<Result<_, _>>()
                    .ok();
                let (cost, model) = cost
                    .zip(transcript.models.last_mut())
                    .ok_or_else(|| output.unreadable(number, "clingo"))?;
                model.cost = cost;
            }
            "Models" => {
                let found = value.trim_end_matches('+').parse().ok();
                summary.models = found.map(|found| (found, value.ends_with('+')));
            }
            "Optimal" => summary.optimal = value.parse().ok(),
            "Cautious" => transcript.reasoning = Some(Certainty::Certain),
            "Brave" => transcript.reasoning = Some(Certainty::Possible),
            "INTERRUPTED" | "TIME LIMIT" => summary.is_interrupted = true,
            _ if line.starts_with("*** Info") => {
                summary.is_interrupted |= line.contains("INTERRUPTED")
            }
            _ if line.starts_with("*** ERROR") || line.starts_with("Answer:") => {
                return Err(output.unreadable(number, "clingo"));
            }
            _ if !is_open => {}
            _ if expects_model
                && let Some(atoms) = (TermParser {
                    rest: line,
                    has_escapes: true,
                })
                .all() =>
            {
                transcript.models.push(PrintedModel {
                    line: number,
                    atoms,
                    cost: Vec::new(),
                });
                expects_model = !is_verbose;
            }
            // A remark from standard error runs to the next empty line.
            _ if line.contains(": info: ") => _ = lines.find(|(_, line)| line.is_empty()),
            _ if line.is_empty() => {}
            _ => return Err(output.unreadable(number, "clingo")),
        }
    }
    if is_verbose && !summary.verdict.is_empty() && summary.models.is_none() {
        return Err(output.cut_short("the line with the number of models is missing"));
    }
    summary.close(transcript, output)
}

pub(super) fn read_json<'a>(
    json: &'a Value,
    output: SolverOutput,
) -> Result<Transcript<'a>, Diagnostic> {
    let unreadable = || output.unreadable(1, "clingo");
    let mut transcript = Transcript::default();
    let calls = json["Call"].as_array().ok_or_else(unreadable)?;
    for witness in calls
        .iter()
        .filter_map(|call| call["Witnesses"].as_array())
        .flatten()
    {
        let atom = |atom: &'a Value| {
            TermParser {
                rest: atom.as_str()?,
                has_escapes: true,
            }
            .all()
        };
        let atoms: Option<Vec<_>> = witness["Value"]
            .as_array()
            .and_then(|atoms| atoms.iter().map(atom).collect());
        let costs = witness["Costs"].as_array().into_iter().flatten();
        let cost = costs.filter_map(Value::as_i64).collect();
        transcript.models.push(PrintedModel {
            line: 1,
            atoms: atoms.ok_or_else(unreadable)?.concat(),
            cost,
        });
        transcript.has_consequences |= witness.get("Consequences").is_some();
    }
    let models = &json["Models"];
    let modes = [
        ("Cautious", Certainty::Certain),
        ("Brave", Certainty::Possible),
    ];
    transcript.reasoning = modes
        .into_iter()
        .find(|(key, _)| models.get(key).is_some())
        .map(|(_, certainty)| certainty);
    transcript.has_consequences |= transcript.reasoning.is_some();
    let verdict = json["Result"].as_str().filter(|own| VERDICTS.contains(own));
    let found = models["Number"].as_u64();
    let stops = ["INTERRUPTED", "TIME LIMIT"];
    let summary = Summary {
        verdict: verdict.unwrap_or_default().into(),
        models: found.map(|found| (found as usize, models["More"] != "no")),
        optimal: models["Optimal"].as_u64().map(|optimal| optimal as usize),
        is_interrupted: stops.iter().any(|key| json.get(key).is_some()),
    };
    summary.close(transcript, output)
}
