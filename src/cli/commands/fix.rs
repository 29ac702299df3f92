//! `fix`, whose outputs appear together or not at all.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Result, bail};

use super::{load, run_for, unless_reader_has_gone, warn_without_constraints};
use crate::api::{Dataset, Run};
use crate::clean::Fix;
use crate::cli::args::{FixArgs, FormatArg};
use crate::cli::output_file::{self, Draft, resolved};
use crate::cli::{Exit, console};
use crate::formats::{InputFormat, beside_database, format_by_name};
use crate::ir::{Diagnostic, Row, Tuning};
use crate::present::{ResultKind, removals_as_csv};
use crate::present::{changes_as_csv, counted_in_groups};

const REMOVED: &str = "removed";
const CHANGED: &str = "changed";

/// A repair, and its outputs before they are published.
pub struct DraftedFix {
    pub fix: Fix,
    /// They are found only where an output lists them.
    pub removals: Vec<(Row, String, String)>,
    pub script: String,
    pub drafts: Vec<Draft>,
    pub warnings: Vec<Diagnostic>,
}

fn script_file(args: &FixArgs) -> Option<&Path> {
    args.sql
        .as_deref()
        .filter(|path| output_file::is_stored(path))
}

pub fn fix(args: &FixArgs, tuning: &Tuning, deadline: Option<Instant>) -> Result<Exit> {
    console::set_result_kind(ResultKind::Repairs, args.format == FormatArg::Json);
    let dataset = load(&args.sources.to_inputs(tuning).without_query())?;
    warn_without_constraints(dataset);
    let DraftedFix {
        mut fix,
        removals,
        script,
        drafts,
        warnings,
    } = draft_fix(args, dataset, tuning, dataset.run(), deadline)?;
    console::notices(&warnings);
    if !console::is_quiet() && fix.deletes_over_a_dependency()? {
        console::summary(
            "rows that break a dependency are deleted whole; --cells mends the wrong cells and keeps the rows",
        );
    }
    if args.sql.is_some() && script_file(args).is_none() {
        let printed = output_file::write_or_print(
            args.sql.as_deref(),
            dataset.files(),
            "\nROLLBACK;\n",
            |out| Ok(out.write_all(script.as_bytes())?),
        );
        // Elsewhere a reader may stop early. Here that would leave an output missing.
        if let Err(error) = printed.and_then(|()| console::finish()) {
            bail!("the script was cut short, so nothing is written: {error:#}");
        }
    }
    output_file::publish(drafts)?;

    let open = fix.open_rows().len();
    let exit = if open > 0 {
        Exit::Inconsistent
    } else {
        Exit::Done
    };
    if open > 0 {
        console::summary(format!(
            "{} left open, where no change is evident",
            counted_in_groups(open, "violation")
        ));
    }
    if args
        .sql
        .as_deref()
        .is_some_and(|path| path.as_os_str() == "-")
    {
        return Ok(exit);
    }
    if args.sql.is_none() && args.out.is_none() {
        console::summary("nothing is written without --sql FILE or --out PATH");
    }
    unless_reader_has_gone(
        console::printer(args.format, dataset)
            .fix_summary(&fix, &removals)
            .map_err(Into::into),
    )?;
    Ok(exit)
}

pub fn draft_fix(
    args: &FixArgs,
    dataset: &Dataset,
    tuning: &Tuning,
    run: Run,
    deadline: Option<Instant>,
) -> Result<DraftedFix> {
    let script_file = script_file(args);
    if let (Some(script), Some(copy)) = (script_file, &args.out)
        && [copy.clone(), beside(copy, REMOVED), beside(copy, CHANGED)]
            .map(|path| resolved(&path))
            .contains(&resolved(script))
    {
        bail!(
            "the script and the copy would both be written to {}",
            script.display()
        );
    }
    let cells = args.cells.to_options(&args.choice);
    let run = run_for(run, &args.choice, cells.as_ref())?;
    let inputs = dataset.files();
    for path in args.sql.iter().chain(&args.out) {
        output_file::refuse_inputs(path, inputs)?;
    }
    let mut fix = match &cells {
        Some(options) => run.fix_cells(options),
        None => run.fix(deadline),
    }?;
    let removals = if args.out.is_some() || cells.is_some() {
        fix.removals()?
    } else {
        Vec::new()
    };
    tuning.monitor.begin("writing");
    let (script, mut warnings) = match args.sql {
        Some(_) => fix.sql_with(&args.script_options())?,
        None => Default::default(),
    };

    // A script in the folder of the copy is a part of that folder's draft.
    let name_in_copy = script_file
        .zip(args.out.as_deref())
        .and_then(|(script, copy)| {
            Some(
                resolved(script)
                    .strip_prefix(resolved(copy))
                    .ok()?
                    .to_owned(),
            )
        });
    let mut drafts = Vec::new();
    if let Some(path) = &args.out {
        let mut lists = vec![(REMOVED, removals_as_csv(&removals, &dataset.relations()))];
        if cells.is_some() {
            lists.push((CHANGED, changes_as_csv(&fix, &removals)));
        }
        drafts = draft_copy(
            &fix,
            &lists,
            path,
            inputs,
            name_in_copy.as_deref().map(|name| (name, script.as_str())),
        )?;
    }
    if let Some(path) = script_file.filter(|_| name_in_copy.is_none()) {
        drafts.push(Draft::file(path, inputs, |draft| {
            Ok(std::fs::write(draft, &script)?)
        })?);
    }
    if fix.is_given_up() {
        let warning = "this is a true repair, but it is not proven smallest: the search for a better one was stopped";
        warnings.insert(0, Diagnostic::warning(warning));
    }
    Ok(DraftedFix {
        fix,
        removals,
        script,
        drafts,
        warnings,
    })
}

fn beside(copy: &Path, list: &str) -> PathBuf {
    copy.with_extension(format!("{list}.csv"))
}

/// SQLite would lay such a log over the new database of that name.
fn refuse_old_logs(path: &Path) -> Result<()> {
    for ending in ["-wal", "-journal"] {
        let log = beside_database(path, ending);
        if log.metadata().is_ok_and(|log| log.len() > 0) {
            bail!(
                "{} is the log of an earlier database of that name, and would spoil the copy; close or remove that database first",
                log.display()
            );
        }
    }
    Ok(())
}

/// The copy, and the lists of what it changes by their names. `script` is a further file for a copy that is a folder.
fn draft_copy(
    fix: &Fix,
    lists: &[(&str, String)],
    path: &Path,
    inputs: &[PathBuf],
    script: Option<(&Path, &str)>,
) -> Result<Vec<Draft>> {
    let is_archive = format_by_name(path) == Some(InputFormat::Zip);
    if path.extension().is_some()
        && !path.is_dir()
        && (fix.is_one_file() || is_archive)
        && script.is_none()
    {
        refuse_old_logs(path)?;
        let mut drafts = Vec::new();
        for (name, list) in lists {
            drafts.push(Draft::file(&beside(path, name), inputs, |draft| {
                Ok(std::fs::write(draft, list)?)
            })?);
        }
        drafts.push(Draft::file(path, inputs, |draft| {
            Ok(fix.write_file(draft)?)
        })?);
        return Ok(drafts);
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
    if format_by_name(path).is_some() && !path.is_dir() {
        bail!(
            "the copy of these inputs is a folder, and {} is the name of a file",
            path.display()
        );
    }
    let fill = |draft: &Path| {
        fix.write_folder(draft)?;
        // Each list goes into a subfolder, so that it is not read as a relation when the copy is.
        for (name, list) in lists {
            std::fs::create_dir(draft.join(name))?;
            std::fs::write(draft.join(name).join(format!("{name}.csv")), list)?;
        }
        if let Some((name, text)) = script {
            File::create_new(draft.join(name))?.write_all(text.as_bytes())?;
        }
        Ok(())
    };
    Ok(vec![Draft::folder(path, inputs, fill)?])
}
