//! `verify`, whose exit code is its verdict.

use anyhow::{Result, bail};

use super::{load, run_for, unless_reader_has_gone};
use crate::api::Inputs;
use crate::cli::args::{FormatArg, VerifyArgs};
use crate::cli::{Exit, console};
use crate::ir::Tuning;
use crate::present::ResultKind;

pub fn verify(args: &VerifyArgs, tuning: &Tuning) -> Result<Exit> {
    if args.format == FormatArg::Csv {
        bail!("a verdict has no CSV form; use --format json");
    }
    console::set_result_kind(ResultKind::Verdict, args.format == FormatArg::Json);
    let dataset = load(&args.repaired.iter().fold(
        args.sources.to_inputs(tuning).without_query(),
        Inputs::repaired,
    ))?;
    let cells = args.cell_options(&args.repaired)?;
    let run = run_for(dataset.run(), &args.choice, cells.as_ref())?;
    let verdict = match &cells {
        Some(options) => run.verify_cells(options),
        None => run.verify(),
    }?;
    let printed = console::printer(args.format, dataset).verification(&verdict);
    unless_reader_has_gone(printed.map_err(Into::into))?;
    Ok(if verdict.is_repair() {
        Exit::Done
    } else {
        Exit::Inconsistent
    })
}
