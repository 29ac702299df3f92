//! `fix`, `explain` and `report`.

use std::path::Path;
use std::time::Instant;

use anyhow::{Result, bail};

use super::{load, run_preferring};
use crate::clean::Fix;
use crate::cli::args::{ExplainArgs, FixArgs, FormatArg, ReportArgs};
use crate::cli::console;
use crate::cli::output_file;
use crate::ir::{Schema, Tuning};
use crate::present::{ResultKind, removals_as_csv};

pub fn fix(args: &FixArgs, tuning: &Tuning, deadline: Option<Instant>) -> Result<()> {
    console::set_result_kind(ResultKind::Repairs, args.format == FormatArg::Json);
    let dataset = load(&args.sources.to_inputs(tuning).without_query())?;
    let run = run_preferring(dataset, &args.choice)?;
    let inputs = dataset.files();
    for path in args.sql.iter().chain(&args.out) {
        output_file::refuse_inputs(path, inputs)?;
    }
    let mut fix = run.fix(deadline)?;
    let script = args
        .sql
        .as_ref()
        .map(|_| fix.sql(args.dialect.map(Into::into)))
        .transpose()?;
    if let Some(path) = &args.out {
        write_copy(&mut fix, path, inputs, &dataset.relations())?;
    }
    if !fix.is_proven_smallest() {
        console::warning(
            "this is a true repair, but it is not proven smallest: the search for a better one was stopped",
        );
    }
    if let Some((script, warnings)) = &script {
        console::notices(warnings);
        output_file::write_or_print(args.sql.as_deref(), inputs, "\nROLLBACK;\n", |out| {
            Ok(out.write_all(script.as_bytes())?)
        })?;
    }
    if args
        .sql
        .as_deref()
        .is_some_and(|path| path.as_os_str() == "-")
    {
        return Ok(());
    }
    if args.sql.is_none() && args.out.is_none() {
        console::summary("nothing is written without --sql FILE or --out PATH");
    }
    Ok(console::printer(args.format, dataset).fix_summary(&fix)?)
}

fn write_copy(
    fix: &mut Fix,
    path: &Path,
    inputs: &[std::path::PathBuf],
    relations: &[Schema],
) -> Result<()> {
    let removed = removals_as_csv(&fix.removals()?, relations);
    if path.extension().is_some() && !path.is_dir() && fix.is_one_file() {
        let beside = path.with_extension("removed.csv");
        output_file::refuse_inputs(&beside, inputs)?;
        // The copy comes last, so that it is never there without the list.
        return output_file::write_through(path, |draft| {
            fix.write_file(draft)?;
            output_file::write_through(&beside, |draft| Ok(std::fs::write(draft, &removed)?))
        });
    }
    if path.exists()
        && !path
            .read_dir()
            .is_ok_and(|mut entries| entries.next().is_none())
    {
        bail!(
            "the copy of these inputs is a folder, and {} is there already and is no empty folder",
            path.display()
        );
    }
    output_file::write_folder(path, |draft| {
        fix.write_folder(draft)?;
        // The list goes into a subfolder, so that it is not read as a relation when the copy is.
        std::fs::create_dir(draft.join("removed"))?;
        Ok(std::fs::write(draft.join("removed/removed.csv"), removed)?)
    })
}

pub fn explain(args: &ExplainArgs, tuning: &Tuning) -> Result<()> {
    console::set_result_kind(ResultKind::Explanation, args.format == FormatArg::Json);
    let inputs = args.sources.to_inputs(tuning);
    let inputs = if args.row.is_some() {
        inputs.without_query()
    } else {
        args.query.add_to(inputs)
    };
    let run = run_preferring(load(&inputs)?, &args.choice)?;
    let explanation = match &args.row {
        Some(row) => run.explain_row(row)?,
        None => run.explain_answer(args.answer.as_deref().unwrap_or_default())?,
    };
    match args.format {
        FormatArg::Table => console::print(explanation.to_string()),
        FormatArg::Json => console::print(explanation.to_json() + "\n"),
        FormatArg::Csv => bail!("an explanation has no CSV form; use --format json"),
    }
}

pub fn report(args: &ReportArgs, tuning: &Tuning, deadline: Option<Instant>) -> Result<()> {
    let dataset = load(&args.query.add_to(args.sources.to_inputs(tuning)))?;
    let page = run_preferring(dataset, &args.choice)?.report(deadline)?;
    output_file::write_or_print(
        Some(&args.output),
        dataset.files(),
        "<p>This page is incomplete.</p>",
        |out| Ok(out.write_all(page.as_bytes())?),
    )
}
