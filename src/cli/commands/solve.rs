//! `solve` and `decode`, which print the same things.

use std::io::Read;
use std::mem::ManuallyDrop;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};

use super::{load, run_preferring};
use crate::api::{Dataset, Run};
use crate::cli::args::{ChoiceArgs, DecodeArgs, FormatArg, QuestionArgs, SolveArgs, SourceArgs};
use crate::cli::console;
use crate::ir::{Answers, Cancellation, Certainty, Error, Repair, Tuning, threshold};
use crate::present::{RepairListing, ResultKind, counted_in_groups};

/// Below this many bytes, reading every column costs nothing and lets duplicate rows be noticed.
const LARGE_INPUT: u64 = 4 << 20;

/// How long the possible answers are counted for a remark.
const PATIENCE: Duration = Duration::from_secs(2);

/// On more rows they are not counted, since the remark could take longer than the answers did.
const MAX_ROWS_FOR_REMARK: u64 = 100_000;

const UNCOUNTED_REMARK: &str =
    "no answer is certain; --possible lists those that some repair gives";

fn prepare(
    sources: &SourceArgs,
    question: &QuestionArgs,
    choice: &ChoiceArgs,
    tuning: &Tuning,
) -> Result<(&'static Dataset, Run)> {
    let is_json = question.format == FormatArg::Json;
    let kind = if question.names_a_query() {
        ResultKind::Answers(&[])
    } else if question.count {
        ResultKind::Count
    } else {
        ResultKind::Repairs
    };
    console::set_result_kind(kind, is_json);
    let dataset = load(&question.add_to(sources.to_inputs(tuning)))?;
    let run = run_preferring(dataset.run(), choice)?;
    match run.query_columns() {
        Some(columns) => console::set_result_kind(ResultKind::Answers(columns), is_json),
        None if question.names_a_query() => bail!("there is no query to answer; give one with -q"),
        None => {}
    }
    Ok((dataset, run))
}

pub fn solve(
    SolveArgs {
        sources,
        question,
        share,
        choice,
    }: &SolveArgs,
    tuning: &Tuning,
    deadline: Option<Instant>,
) -> Result<()> {
    let mut tuning = tuning.clone();
    tuning.answers_only_from = (!share && choice.keeps_all()).then_some(threshold(LARGE_INPUT));
    let (dataset, run) = prepare(sources, question, choice, &tuning)?;
    let mut printer = console::printer(question.format, dataset);
    if *share {
        let (answers, shares) = run.shares()?;
        let count = answers.rows.len();
        printer.shares(answers, &shares)?;
        return summarise_answers(count, Certainty::Possible, question.format);
    }
    if run.query_columns().is_some() {
        // The process is about to end, and freeing each value would only delay that.
        let answers = ManuallyDrop::new(run.answers(question.certainty())?);
        tuning.monitor.begin("writing");
        print_answers(&answers, true, dataset, question)?;
        if answers.rows.is_empty()
            && question.certainty() == Certainty::Certain
            && !console::is_quiet()
        {
            console::finish()?;
            if dataset
                .row_count()
                .is_some_and(|rows| rows <= MAX_ROWS_FOR_REMARK)
            {
                mention_possible_answers(run, tuning, deadline);
            } else {
                console::summary(UNCOUNTED_REMARK);
            }
        }
        return Ok(());
    }
    if question.count {
        return Ok(printer.count(&run.count()?.to_string())?);
    }
    print_repairs(run.repairs()?, true, dataset, question)
}

pub fn decode(
    DecodeArgs {
        sources,
        models,
        question,
        program,
        choice,
    }: &DecodeArgs,
    tuning: &Tuning,
) -> Result<()> {
    let (dataset, run) = prepare(sources, question, choice, tuning)?;
    let is_piped = models.as_os_str() == "-";
    let name = if is_piped {
        "standard input".into()
    } else {
        models.display().to_string()
    };
    let output = if is_piped {
        read_standard_input()
    } else {
        std::fs::read(models)
    };
    let output = output.with_context(|| format!("cannot read {name}"))?;

    let decoded = run.decode(&program.to_options(), question.certainty(), &name, &output)?;
    console::notices(&decoded.notices);
    match &decoded.answers {
        Some(answers) => print_answers(answers, decoded.is_complete, dataset, question),
        None if question.count && !decoded.is_complete => {
            bail!("{name} does not hold all the models, so they cannot be counted")
        }
        None if question.count => {
            Ok(console::printer(question.format, dataset)
                .count(&decoded.repairs.len().to_string())?)
        }
        None => print_repairs(
            decoded.repairs.into_iter().map(Ok),
            decoded.is_complete,
            dataset,
            question,
        ),
    }
}

/// The result is whole without this remark, so a limit only shortens the remark.
fn mention_possible_answers(run: Run, mut tuning: Tuning, deadline: Option<Instant>) {
    // The statistics are those of the question that was asked.
    tuning.monitor = Default::default();
    let cancellation = Cancellation::new();
    let timer = cancellation.clone();
    let _ = std::thread::Builder::new().spawn(move || {
        std::thread::sleep(deadline.map_or(PATIENCE, |end| {
            PATIENCE.min(end.saturating_duration_since(Instant::now()))
        }));
        timer.cancel();
    });
    console::summary(
        match run
            .tuning(tuning)
            .cancellation(&cancellation)
            .answers(Certainty::Possible)
        {
            Ok(possible) if possible.columns.is_empty() && possible.rows.is_empty() => {
                "it holds in no repair".into()
            }
            Ok(possible) if possible.columns.is_empty() => {
                "it holds in some repairs, but not in all".into()
            }
            Ok(possible) if possible.rows.is_empty() => {
                "no answer is certain, and none is possible".into()
            }
            Ok(possible) => format!(
                "no answer is certain; --possible lists the {}",
                counted_in_groups(possible.rows.len(), "possible answer")
            ),
            Err(_) => UNCOUNTED_REMARK.into(),
        },
    );
}

fn read_standard_input() -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::io::stdin().read_to_end(&mut bytes)?;
    Ok(bytes)
}

fn print_answers(
    answers: &Answers,
    is_complete: bool,
    dataset: &Dataset,
    question: &QuestionArgs,
) -> Result<()> {
    console::printer(question.format, dataset).answers(answers, is_complete)?;
    if !answers.columns.is_empty() {
        summarise_answers(answers.rows.len(), question.certainty(), question.format)?;
    }
    if !is_complete && question.format != FormatArg::Json {
        console::warning("the answers are incomplete");
    }
    Ok(())
}

fn summarise_answers(count: usize, certainty: Certainty, format: FormatArg) -> Result<()> {
    if format == FormatArg::Table {
        console::finish()?;
        let noun = if certainty == Certainty::Certain {
            "certain answer"
        } else {
            "possible answer"
        };
        console::summary(counted_in_groups(count, noun));
    }
    Ok(())
}

/// `are_all` is false if more repairs exist than the iterator has.
fn print_repairs(
    mut repairs: impl Iterator<Item = Result<Repair, Error>>,
    are_all: bool,
    dataset: &Dataset,
    question: &QuestionArgs,
) -> Result<()> {
    let mut printer = console::printer(question.format, dataset);
    let rows = question.full.then(|| dataset.rows());
    let mut listing = RepairListing::open(&dataset.relations(), rows.as_deref(), &mut printer)?;
    for repair in repairs.by_ref().take(question.max_repairs()) {
        listing.push(&repair?, &mut printer)?;
    }
    let has_more = repairs.next().transpose()?.is_some();
    let listed = counted_in_groups(listing.listed, "repair");
    listing.close(are_all && !has_more, &mut printer)?;
    if question.format == FormatArg::Json {
        return Ok(());
    }
    console::finish()?;
    if has_more {
        console::warning(format!(
            "incomplete: there are more than {listed}; -n 0 lists all, and --count counts them"
        ));
    } else if !are_all {
        console::warning("incomplete: the solver did not print all its models");
    } else if question.format == FormatArg::Table {
        console::summary(listed);
    }
    Ok(())
}
