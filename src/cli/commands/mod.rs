//! One function for each command.

mod act;
mod manual;
mod program;
mod solve;

use std::time::{Duration, Instant};

use anyhow::Result;

use super::args::{CheckArgs, ChoiceArgs, Command};
use super::{Exit, console, is_closed_pipe, print};
use crate::api::{Inputs, Problem};
use crate::ir::Tuning;

pub fn run(command: Command, timeout: Option<Duration>, tuning: &Tuning) -> Result<Exit> {
    // A search that may be given up starts no round after this, which leaves time to write its result.
    let deadline = timeout.and_then(|timeout| Instant::now().checked_add(timeout / 8));
    match command {
        Command::Check(args) => return check(&args, tuning),
        Command::Solve(args) => solve::solve(&args, tuning),
        Command::Decode(args) => solve::decode(&args, tuning),
        Command::Compile(args) => program::compile(&args, tuning),
        Command::Analyze(args) => program::analyze(&args, tuning),
        Command::Completions { shell } => manual::completions(shell),
        Command::Man => manual::page(),
        Command::Explain(args) => act::explain(&args, tuning),
        Command::Fix(args) => act::fix(&args, tuning, deadline),
        Command::Report(args) => act::report(&args, tuning, deadline),
    }?;
    Ok(Exit::Done)
}

/// The problem lives as long as the process, which spares freeing it piece by piece.
fn load(inputs: &Inputs) -> Result<&'static mut Problem> {
    let problem = inputs.load()?;
    console::notices(problem.notices());
    print::leave_out(&problem.unchecked());
    Ok(Box::leak(Box::new(problem)))
}

fn load_preferring(inputs: &Inputs, choice: &ChoiceArgs) -> Result<&'static mut Problem> {
    let problem = load(inputs)?;
    if !choice.keeps_all() {
        problem.prefer(&choice.to_preferences())?;
    }
    Ok(problem)
}

fn check(args: &CheckArgs, tuning: &Tuning) -> Result<Exit> {
    print::check::expect(args.format);
    let problem = load(&args.sources.to_inputs(tuning).without_query())?;
    let (relations, most) = (problem.relations(), args.limit.filter(|&limit| limit > 0).unwrap_or(usize::MAX));
    let check = problem.check()?;
    tuning.monitor.begin("writing");
    // The verdict stands even if the reader has gone.
    match print::check::print(&check, &relations, most, args.format) {
        Err(error) if !is_closed_pipe(&error) => Err(error),
        _ => Ok(if check.is_consistent() { Exit::Done } else { Exit::Inconsistent }),
    }
}
