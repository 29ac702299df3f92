//! Loads the inputs, executes the command and shows its outcome.

use anyhow::Result;

use super::exit::Exit;
use super::printing::Printing;
use super::review::review;
use super::view::View;
use super::{Attached, Cli, CommandArgs, console, manual};
use crate::api::{Command, Dataset, Method, Task, Wanted};
use crate::base::{Topic, Tuning, escape_in_lines, threshold};
use crate::load::Inputs;
use crate::present::ResultKind;

/// Below this many bytes, reading every column costs nothing and lets duplicate rows be noticed.
const LARGE_INPUT: u64 = 4 << 20;

pub fn run(cli: &Cli, tuning: &Tuning) -> Result<Exit> {
    let Some(sources) = cli.command.sources() else {
        match cli.command {
            CommandArgs::Completions { shell } => manual::completions(shell)?,
            _ => manual::page()?,
        }
        return Ok(Exit::Done);
    };
    let view = View::of(&cli.command)?;
    let copies = match &cli.command {
        CommandArgs::Verify(args) => args.repaired.clone(),
        _ => Vec::new(),
    };
    let command = cli.to_command(Attached {
        text: None,
        copies: copies.clone(),
    })?;
    if let CommandArgs::Review(args) = &cli.command {
        let inputs = command.add_to(command.query.add_to(sources.to_inputs(tuning)));
        return review(inputs, &command, &args.decisions);
    }
    expect_result(&command, None, &view);

    let mut tuning = tuning.clone();
    let is_by_components = matches!(
        command.task,
        Task::Solve(_, Method::Components) | Task::Compare
    );
    if is_by_components && command.preferences.keeps_all() {
        tuning.answers_only_from = Some(threshold(LARGE_INPUT));
    }
    let inputs = copies
        .into_iter()
        .fold(sources.to_inputs(&tuning), Inputs::repaired);
    let dataset = load(&command.add_to(command.query.add_to(inputs)), &command.task)?;
    let run = command.prefer(dataset.run())?;
    expect_result(&command, run.query_columns(), &view);
    if cli.general.show_plan
        && let Some(plan) = run.query_plan()
    {
        console::say(escape_in_lines(plan.trim_end()));
    }

    let outcome = command.execute(dataset, &run)?;
    let printing = Printing {
        command: &command,
        view: &view,
        dataset,
        monitor: &tuning.monitor,
    };
    printing.show(outcome)
}

/// The dataset lives as long as the process, which spares freeing it piece by piece.
fn load(inputs: &Inputs, task: &Task) -> Result<&'static Dataset> {
    let dataset = Dataset::load(inputs)?;
    let mut notices = dataset.notices().to_vec();
    // An analysis is of the constraints alone.
    if let Task::Analyze(_) = task {
        notices.retain(|notice| !notice.is_about(Topic::IdleRelation));
    }
    console::notices(&notices);
    if matches!(task, Task::Check(_) | Task::Fix(_)) && dataset.lacks_constraints() {
        console::warning(
            "there are no constraints, so nothing can be found wrong or repaired. State some in a .ic file, such as `key orders(id).`, or give a SQL schema, a datapackage.json or dbt's schema.yml as a further input. `repairc suggest` proposes some",
        );
    }
    Ok(Box::leak(Box::new(dataset)))
}

/// Sets what is printed if no result comes. `columns` are those of the query, once it is known that there is one.
fn expect_result(command: &Command, columns: Option<&[String]>, view: &View) {
    let kind = match (&command.task, columns) {
        (Task::Solve(Wanted::Answers(_), _) | Task::Shares | Task::Compare, _)
        | (Task::Solve(Wanted::Either(_), _), Some(_)) => {
            ResultKind::Answers(columns.unwrap_or_default())
        }
        (Task::Solve(Wanted::Count, _), _) => ResultKind::Count,
        (Task::Solve(..) | Task::Fix(_), _) => ResultKind::Repairs,
        (Task::Check(_), _) => ResultKind::Violations,
        (Task::Analyze(_), _) => ResultKind::Analysis,
        (Task::ExplainAnswer(..) | Task::ExplainRow(_), _) => ResultKind::Explanation,
        (Task::Verify(_), _) => ResultKind::Verdict,
        (Task::Suggest, _) if command.output.is_none() => ResultKind::Suggestions,
        (Task::Suggest | Task::Export(..) | Task::Compile(_) | Task::Report, _) => return,
    };
    console::set_result_kind(kind, view.is_json());
}
