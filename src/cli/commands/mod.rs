//! One function for each command.

mod act;
pub mod fix;
mod manual;
mod program;
mod solve;
mod suggest;
mod verify;

use std::time::{Duration, Instant};

use anyhow::Result;

use super::args::{CheckArgs, ChoiceArgs, Command, FormatArg};
use super::{Exit, console, is_closed_pipe};
use crate::api::{Dataset, Inputs, Run};
use crate::clean::CellOptions;
use crate::ir::Tuning;
use crate::present::{ResultKind, counted_in_groups};
use crate::repair::Check;
use crate::repair::Preferences;

pub fn run(command: Command, timeout: Option<Duration>, tuning: &Tuning) -> Result<Exit> {
    let deadline = deadline(timeout);
    match command {
        Command::Check(args) => return check(&args, tuning),
        Command::Solve(args) => solve::solve(&args, tuning, deadline),
        Command::Verify(args) => return verify::verify(&args, tuning),
        Command::Suggest(args) => suggest::suggest(&args, tuning),
        Command::Decode(args) => solve::decode(&args, tuning),
        Command::Compile(args) => program::compile(&args, tuning),
        Command::Analyze(args) => program::analyze(&args, tuning),
        Command::Completions { shell } => manual::completions(shell),
        Command::Man => manual::page(),
        Command::Explain(args) => act::explain(&args, tuning),
        Command::Fix(args) => return fix::fix(&args, tuning, deadline),
        Command::Report(args) => act::report(&args, tuning, deadline),
    }?;
    Ok(Exit::Done)
}

/// Work that a result can do without starts no new round after an eighth of the time limit. That
/// leaves time to end the round and write the result.
pub fn deadline(timeout: Option<Duration>) -> Option<Instant> {
    timeout.and_then(|timeout| Instant::now().checked_add(timeout / 8))
}

/// The dataset lives as long as the process, which spares freeing it piece by piece.
fn load(inputs: &Inputs) -> Result<&'static Dataset> {
    let dataset = Dataset::load(inputs)?;
    console::notices(dataset.notices());
    Ok(Box::leak(Box::new(dataset)))
}

/// Says whether there are any.
fn warn_without_constraints(dataset: &Dataset) -> bool {
    let has_constraints = dataset.has_constraints() || !dataset.unchecked().is_empty();
    if !has_constraints {
        console::warning(
            "there are no constraints, so nothing can be found wrong or repaired. State some in a .ic file, such as `key orders(id).`, or give a SQL schema, a datapackage.json or dbt's schema.yml as a further input. `repairc suggest` proposes some",
        );
    }
    has_constraints
}

pub fn run_preferring(run: Run, choice: &ChoiceArgs) -> Result<Run> {
    Ok(if choice.keeps_all() {
        run
    } else {
        run.prefer(&choice.to_preferences())?
    })
}

/// A repair of cells has what it must protect in its own options, since that may be a column.
pub fn run_for(run: Run, choice: &ChoiceArgs, cells: Option<&CellOptions>) -> Result<Run> {
    if cells.is_none() {
        return run_preferring(run, choice);
    }
    Ok(run.prefer(&Preferences {
        protect: Vec::new(),
        ..choice.to_preferences()
    })?)
}

fn check(args: &CheckArgs, tuning: &Tuning) -> Result<Exit> {
    console::set_result_kind(ResultKind::Violations, args.format == FormatArg::Json);
    let dataset = load(&args.sources.to_inputs(tuning).without_query())?;
    let has_constraints = warn_without_constraints(dataset);
    let check = dataset.run().check()?;
    tuning.monitor.begin("writing");
    unless_reader_has_gone(print_check(&check, dataset, args))?;
    let is_whole = has_constraints && dataset.unchecked().is_empty();
    Ok(if check.is_consistent() && (!args.strict || is_whole) {
        Exit::Done
    } else {
        Exit::Inconsistent
    })
}

/// An exit code that is a verdict stands even if the reader has gone.
fn unless_reader_has_gone(printed: Result<()>) -> Result<()> {
    match printed {
        Err(error) if is_closed_pipe(&error) => Ok(()),
        other => other,
    }
}

fn print_check(check: &Check, dataset: &Dataset, args: &CheckArgs) -> Result<()> {
    let max = args.limit.filter(|&limit| limit > 0).unwrap_or(usize::MAX);
    console::printer(args.format, dataset).check(check, &dataset.relations(), max, args.full)?;
    if check.violation_count() > max && args.format != FormatArg::Json {
        console::finish()?;
        let all = counted_in_groups(check.violation_count(), "violation");
        console::warning(format!("incomplete: {max} of {all} are listed"));
    }
    Ok(())
}
