//! `explain` and `report`.

use std::time::Instant;

use anyhow::{Result, bail};

use super::{load, run_preferring};
use crate::cli::args::{ExplainArgs, FormatArg, ReportArgs};
use crate::cli::console;
use crate::cli::output_file;
use crate::ir::Tuning;
use crate::present::ResultKind;

pub fn explain(args: &ExplainArgs, tuning: &Tuning) -> Result<()> {
    console::set_result_kind(ResultKind::Explanation, args.format == FormatArg::Json);
    let inputs = args.sources.to_inputs(tuning);
    let inputs = if args.row.is_some() {
        inputs.without_query()
    } else {
        args.query.add_to(inputs)
    };
    let run = run_preferring(load(&inputs)?.run(), &args.choice)?;
    let explanation = match &args.row {
        Some(row) => run.explain_row(row)?,
        None => run.explain_answer(args.answer.as_deref().unwrap_or_default())?,
    };
    match args.format {
        FormatArg::Table => console::print_lines(explanation),
        FormatArg::Json => console::print(explanation.to_json() + "\n"),
        FormatArg::Csv => bail!("an explanation has no CSV form; use --format json"),
    }
}

pub fn report(args: &ReportArgs, tuning: &Tuning, deadline: Option<Instant>) -> Result<()> {
    let dataset = load(&args.query.add_to(args.sources.to_inputs(tuning)))?;
    let page = run_preferring(dataset.run(), &args.choice)?.report(deadline)?;
    output_file::write_or_print(
        Some(&args.output),
        dataset.files(),
        "<p>This page is incomplete.</p>",
        |out| Ok(out.write_all(page.as_bytes())?),
    )
}
