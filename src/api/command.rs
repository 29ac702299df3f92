//! What the command line and Python ask of a dataset, and what they get.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use anyhow::{Result, bail};

use super::fix_outputs::draft_fix;
use super::run::no_query;
use super::{Dataset, DraftedFix, FixRequest, Run, drafts};
use crate::asp::{Analysis, CompileOptions, Program};
use crate::base::{Diagnostic, Error, Setting, counted, message};
use crate::clean::{CellOptions, Explanation, Export, ExportTarget, Suggestion, Verdict};
use crate::formats::decode_text;
use crate::ir::{Action, Answers, Certainty, Repair};
use crate::load::Inputs;
use crate::present::remarks_on;
use crate::repair::{Baseline, Check, Preferences};
use crate::solve::Share;
use crate::value::Number;

pub struct Command {
    pub task: Task,
    pub query: QueryChoice,
    pub preferences: Preferences,
    /// They come with the inputs, since they can decide how a column is read.
    pub priorities: Vec<String>,
    /// Whether answers are over repairs of values.
    pub cells: bool,
    /// The file that a program, a report or suggestions are for.
    pub output: Option<PathBuf>,
    pub deadline: Option<Instant>,
}

pub enum QueryChoice {
    /// The query rules in the inputs, if there are any.
    Stored,
    Text(String),
    File(PathBuf),
    None,
}

pub enum Task {
    Check(Option<BaselineFile>),
    Solve(Wanted, Method),
    Shares,
    Compare,
    Compile(CompileOptions),
    Analyze(CompileOptions),
    /// One line, or else the whole result; with at most so many weighed conflicts.
    ExplainAnswer(Option<String>, usize),
    ExplainRow(String),
    Fix(FixRequest),
    /// None for a repair of whole rows.
    Verify(Option<CellOptions>),
    Suggest,
    /// The flag says whether the suggestions come too.
    Export(ExportTarget, bool),
    Report,
}

pub struct BaselineFile {
    pub path: PathBuf,
    /// Whether it is to be written anew, and so to know all violations.
    pub is_updated: bool,
}

#[derive(Clone, Copy)]
pub enum Wanted {
    Answers(Certainty),
    Count,
    /// At least so many, unless there are fewer.
    Repairs(usize),
    /// The certain answers if there is a query, and else so many repairs.
    Either(usize),
}

/// Where the repairs come from.
pub enum Method {
    /// The rows in doubt, component by component.
    Components,
    /// The compiled program, with the rules in these files.
    Program(CompileOptions, Vec<PathBuf>),
    /// What another solver printed for that program, after its name.
    Printed(CompileOptions, String, Vec<u8>),
}

pub type RepairIterator = Box<dyn Iterator<Item = Result<Repair, Error>> + Send>;

pub enum Outcome {
    Violations(Box<Check>),
    Answers {
        answers: Answers,
        certainty: Certainty,
        is_complete: bool,
        /// They are shown after the answers.
        remarks: Vec<Diagnostic>,
    },
    Shares(Answers, Vec<Share>),
    Comparison(Answers),
    Count(Number),
    /// The flag is false if more repairs exist than the iterator has.
    Repairs(RepairIterator, bool),
    Program(Box<Program>),
    Analysis(Analysis),
    Explanation(Explanation),
    Fix(Box<DraftedFix>),
    Verdict(Verdict),
    Suggestions(Vec<Suggestion>),
    Export(Export),
    Report(String),
}

impl QueryChoice {
    /// A query that comes with the inputs can decide how their columns are read.
    pub fn add_to(&self, inputs: Inputs) -> Inputs {
        match self {
            Self::Stored => inputs,
            Self::Text(query) => inputs.query(query),
            Self::File(path) => inputs.query_file(path),
            Self::None => inputs.without_query(),
        }
    }

    pub fn ask(&self, run: Run) -> Result<Run, Error> {
        let run = match self {
            Self::Stored => run,
            Self::Text(query) => run.query(query)?,
            Self::File(path) => run.query_file(path)?,
            Self::None => run.without_query(),
        };
        run.announce(run.notices());
        Ok(run)
    }
}

impl Wanted {
    fn given(self, has_query: bool) -> Result<Self, Error> {
        Ok(match self {
            Self::Answers(_) if !has_query => return Err(no_query().into()),
            Self::Either(_) if has_query => Self::Answers(Certainty::Certain),
            other => other,
        })
    }
}

impl Command {
    /// Work that a result can do without starts no new round after an eighth of the time limit. That
    /// leaves time to end the round and write the result.
    pub fn deadline_within(timeout: Option<Duration>) -> Option<Instant> {
        Instant::now().checked_add(timeout? / 8)
    }

    /// Adds what can decide how the inputs are read.
    pub fn add_to(&self, mut inputs: Inputs) -> Inputs {
        inputs.merges_all = matches!(&self.task, Task::Fix(request) if request.actions.duplicates == Some(Action::Merge));
        self.priorities.iter().fold(inputs, Inputs::prefer)
    }

    /// The run with the preferences. A repair of cells has what it protects in its own options, since that may be a column.
    pub fn prefer(&self, mut run: Run) -> Result<Run, Error> {
        if self.cells {
            run.evaluation()?;
            run = run.cells();
        }
        let mut preferences = self.preferences.clone();
        if let Task::Fix(FixRequest { cells: Some(_), .. }) | Task::Verify(Some(_)) = self.task {
            preferences.protect.clear();
        }
        if preferences.keeps_all() {
            Ok(run)
        } else {
            run.prefer(&preferences)
        }
    }

    /// The run is one on the dataset, with the query and the preferences. Notices go to its monitor.
    pub fn execute(&self, dataset: &Dataset, run: &Run) -> Result<Outcome> {
        if let (Some(output), QueryChoice::File(query)) = (&self.output, &self.query) {
            drafts::refuse_inputs(output, std::slice::from_ref(query))?;
        }
        Ok(match &self.task {
            Task::Check(baseline) => {
                Outcome::Violations(Box::new(check(baseline.as_ref(), dataset, run)?))
            }
            Task::Solve(wanted, Method::Components) => solve(*wanted, run)?,
            Task::Solve(wanted, Method::Program(options, rules)) => {
                solve_program(*wanted, options, rules, run)?
            }
            Task::Solve(wanted, Method::Printed(options, name, output)) => {
                decode(*wanted, options, name, output, run)?
            }
            Task::Shares => {
                let (answers, shares) = run.shares()?;
                Outcome::Shares(answers, shares)
            }
            Task::Compare => Outcome::Comparison(run.compare()?),
            Task::Compile(options) => {
                let mut options = options.clone();
                let file = self
                    .output
                    .as_deref()
                    .filter(|path| drafts::is_stored(path));
                options.file_name = file.map(|path| path.display().to_string());
                let program = run.compile(&options)?;
                run.announce(program.notices());
                Outcome::Program(Box::new(program))
            }
            Task::Analyze(options) => Outcome::Analysis(run.analyze(options)?),
            Task::ExplainAnswer(None, most) if run.has_several_lines() => {
                Outcome::Explanation(run.explain_result(*most)?)
            }
            Task::ExplainAnswer(values, most) => Outcome::Explanation(
                run.explain_line(values.as_deref().unwrap_or_default(), *most)?,
            ),
            Task::ExplainRow(row) => Outcome::Explanation(run.explain_row(row)?),
            Task::Fix(request) => {
                let drafted = draft_fix(request, dataset, run, self.deadline)?;
                run.announce(&drafted.warnings);
                Outcome::Fix(Box::new(drafted))
            }
            Task::Verify(None) => Outcome::Verdict(run.verify()?),
            Task::Verify(Some(options)) => Outcome::Verdict(run.verify_cells(options)?),
            Task::Suggest => Outcome::Suggestions(run.suggest()?),
            Task::Export(target, with_suggestions) => {
                let suggestions = with_suggestions.then(|| run.suggest()).transpose()?;
                let export = run.export(*target, &suggestions.unwrap_or_default())?;
                run.announce(&export.warnings());
                Outcome::Export(export)
            }
            Task::Report => Outcome::Report(run.report(self.deadline)?),
        })
    }
}

fn check(baseline: Option<&BaselineFile>, dataset: &Dataset, run: &Run) -> Result<Check> {
    let Some(BaselineFile { path, is_updated }) = baseline else {
        return Ok(run.check()?);
    };
    let name = path.display().to_string();
    let read = || {
        let bytes = std::fs::read(path).map_err(|cause| {
            let error = Diagnostic::error(format!("cannot read the baseline {name}: {cause}"));
            error.with_hint(message![Setting::UpdateBaseline, " writes one"])
        })?;
        Baseline::parse(&name, &decode_text(&name, &bytes)?)
    };
    if !is_updated {
        let (check, baseline) = rayon::join(|| run.check(), read);
        let (baseline, mut check) = (baseline.map_err(Error::from)?, check?);
        check.compare_with(&baseline);
        return Ok(check);
    }
    // A mistyped path must not cost another file. A baseline that a merge has spoilt may be written anew.
    let is_a_baseline = |bytes: Vec<u8>| {
        bytes.is_empty() || decode_text(&name, &bytes).is_ok_and(|text| Baseline::is_one(&text))
    };
    if path.is_file() && !std::fs::read(path).is_ok_and(is_a_baseline) {
        bail!("{name} is there already and is no baseline; give another path");
    }
    let mut check = run.check()?;
    let text = check.to_baseline();
    drafts::write(path, dataset.files(), |out| {
        Ok(out.write_all(text.as_bytes())?)
    })?;
    check.compare_with(&Baseline::parse(&name, &text).map_err(Error::from)?);
    run.announce(&[Diagnostic::notice(format!(
        "{name} now knows {}",
        counted(check.violation_count(), "violation")
    ))]);
    Ok(check)
}

fn solve(wanted: Wanted, run: &Run) -> Result<Outcome> {
    Ok(match wanted.given(run.query_columns().is_some())? {
        Wanted::Answers(certainty) => {
            let answers = run.answers(certainty)?;
            Outcome::Answers {
                remarks: remarks_on(&answers),
                answers,
                certainty,
                is_complete: true,
            }
        }
        Wanted::Count => Outcome::Count(run.count()?),
        Wanted::Repairs(_) | Wanted::Either(_) => Outcome::Repairs(Box::new(run.repairs()?), true),
    })
}

fn solve_program(
    wanted: Wanted,
    options: &CompileOptions,
    rules: &[PathBuf],
    run: &Run,
) -> Result<Outcome> {
    let models = run.stable_models(options, rules)?;
    run.announce(models.notices());
    Ok(match wanted.given(models.query_columns().is_some())? {
        Wanted::Answers(certainty) => Outcome::Answers {
            answers: models.answers(certainty)?,
            remarks: Vec::new(),
            certainty,
            is_complete: true,
        },
        Wanted::Count => Outcome::Count(models.count()?),
        Wanted::Repairs(most) | Wanted::Either(most) => {
            let (repairs, are_all) = models.repairs(most)?;
            Outcome::Repairs(Box::new(repairs.into_iter().map(Ok)), are_all)
        }
    })
}

fn decode(
    wanted: Wanted,
    options: &CompileOptions,
    name: &str,
    output: &[u8],
    run: &Run,
) -> Result<Outcome> {
    let wanted = wanted.given(run.query_columns().is_some())?;
    let certainty = match wanted {
        Wanted::Answers(certainty) => certainty,
        _ => Certainty::Certain,
    };
    let decoded = run.decode(options, certainty, name, output)?;
    run.announce(&decoded.notices);
    let is_complete = decoded.is_complete;
    Ok(match (decoded.answers, wanted) {
        (Some(answers), _) => Outcome::Answers {
            answers,
            certainty,
            is_complete,
            remarks: Vec::new(),
        },
        (None, Wanted::Count) if !is_complete => {
            bail!("{name} does not hold all the models, so they cannot be counted")
        }
        (None, Wanted::Count) => Outcome::Count((decoded.repairs.len() as i64).into()),
        (None, _) => Outcome::Repairs(Box::new(decoded.repairs.into_iter().map(Ok)), is_complete),
    })
}
