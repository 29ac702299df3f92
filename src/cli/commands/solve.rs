//! `solve` and `decode`, which print the same things.

use std::io::Read;

use anyhow::{Context, Result, bail};

use super::load_preferring;
use crate::api::Problem;
use crate::cli::args::{ChoiceArgs, DecodeArgs, QuestionArgs, SolveArgs, SourceArgs};
use crate::cli::console;
use crate::cli::print::{answers, repairs};
use crate::ir::Tuning;

fn load_question(
    sources: &SourceArgs,
    question: &QuestionArgs,
    choice: &ChoiceArgs,
    tuning: &Tuning,
) -> Result<&'static mut Problem> {
    if question.names_a_query() {
        answers::expect(&[], question.format)
    } else {
        repairs::expect(question)
    }
    let problem = load_preferring(&question.add_to(sources.to_inputs(tuning)), choice)?;
    match problem.query_columns() {
        Some(columns) => answers::expect(columns, question.format),
        None if question.names_a_query() => bail!("there is no query to answer; give one with -q"),
        None => {}
    }
    Ok(problem)
}

pub fn solve(SolveArgs { sources, question, share, choice }: &SolveArgs, tuning: &Tuning) -> Result<()> {
    // Below this, reading everything costs nothing and lets duplicates be noticed.
    const LARGE_INPUT: u64 = 4 << 20;
    let mut tuning = tuning.clone();
    tuning.answers_only_from = (!share && choice.keeps_all()).then_some(LARGE_INPUT);
    let problem = load_question(sources, question, choice, &tuning)?;
    if *share {
        let (found, shares) = problem.shares()?;
        return answers::print_shares(&found, &shares, question.format);
    }
    if problem.query_columns().is_some() {
        let found = std::mem::ManuallyDrop::new(problem.answers(question.certainty())?);
        tuning.monitor.begin("writing");
        return answers::print(&found, question.certainty(), true, question.format);
    }
    if question.count {
        return repairs::print_count(&problem.count()?.to_string(), question.format);
    }
    let (relations, rows) = (problem.relations(), question.full.then(|| problem.rows()));
    repairs::print(problem.repairs()?, true, (&relations, rows.as_deref()), question)
}

pub fn decode(DecodeArgs { sources, models, question, program, choice }: &DecodeArgs, tuning: &Tuning) -> Result<()> {
    let problem = load_question(sources, question, choice, tuning)?;
    let (mut output, is_piped) = (Vec::new(), models.as_os_str() == "-");
    let name = if is_piped { "standard input".into() } else { models.display().to_string() };
    match is_piped {
        true => std::io::stdin().read_to_end(&mut output),
        false => std::fs::File::open(models).and_then(|mut file| file.read_to_end(&mut output)),
    }
    .with_context(|| format!("cannot read {name}"))?;

    let decoded = problem.decode(&program.to_options(), question.certainty(), &name, &output)?;
    console::notices(&decoded.notices);
    match &decoded.answers {
        Some(found) => answers::print(found, question.certainty(), decoded.is_complete, question.format),
        None if question.count && !decoded.is_complete => {
            bail!("{name} does not hold all the models, so they cannot be counted")
        }
        None if question.count => repairs::print_count(&decoded.repairs.len().to_string(), question.format),
        None => {
            let (relations, rows) = (problem.relations(), question.full.then(|| problem.rows()));
            repairs::print(
                decoded.repairs.into_iter().map(Ok),
                decoded.is_complete,
                (&relations, rows.as_deref()),
                question,
            )
        }
    }
}
