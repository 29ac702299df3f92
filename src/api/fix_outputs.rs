//! The outputs of `fix`, which appear together or not at all.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Result, bail};

use super::drafts::{Draft, resolved};
use super::{Dataset, Run, drafts};
use crate::base::Diagnostic;
use crate::clean::{Actions, CellOptions, Fix, ScriptOptions};
use crate::formats::{InputFormat, beside_database, format_by_name};
use crate::present::{changes_as_csv, removals_as_csv};
use crate::value::Row;

const REMOVED: &str = "removed";
const CHANGED: &str = "changed";

pub struct FixRequest {
    /// None for a repair of whole rows.
    pub cells: Option<CellOptions>,
    pub actions: Actions,
    /// Where the script goes, and the copy.
    pub sql: Option<PathBuf>,
    pub out: Option<PathBuf>,
    pub script: ScriptOptions,
}

impl FixRequest {
    /// None if the script goes to a stream, or nowhere.
    pub fn script_file(&self) -> Option<&Path> {
        self.sql.as_deref().filter(|path| drafts::is_stored(path))
    }
}

/// A repair, and its outputs before they are published.
pub struct DraftedFix {
    pub fix: Fix,
    /// They are found only where an output lists them.
    pub removals: Vec<(Row, String, String)>,
    pub script: String,
    pub drafts: Vec<Draft>,
    pub warnings: Vec<Diagnostic>,
}

pub(super) fn draft_fix(
    request: &FixRequest,
    dataset: &Dataset,
    run: &Run,
    deadline: Option<Instant>,
) -> Result<DraftedFix> {
    let script_file = request.script_file();
    if let (Some(script), Some(copy)) = (script_file, &request.out)
        && [copy.clone(), beside(copy, REMOVED), beside(copy, CHANGED)]
            .map(|path| resolved(&path))
            .contains(&resolved(script))
    {
        bail!(
            "the script and the copy would both be written to {}",
            script.display()
        );
    }
    let cells = &request.cells;
    let inputs = dataset.files();
    for path in request.sql.iter().chain(&request.out) {
        drafts::refuse_inputs(path, inputs)?;
    }
    let run = run.clone().actions(request.actions);
    let mut fix = match cells {
        Some(options) => run.fix_cells(options),
        None => run.fix(deadline),
    }?;
    let changes_cells = fix.cell_changes().is_some();
    let removals = if request.out.is_some() || changes_cells {
        fix.removals()?
    } else {
        Vec::new()
    };
    run.tuning.monitor.begin("writing");
    let (script, mut warnings) = match request.sql {
        Some(_) => fix.sql_with(&request.script)?,
        None => Default::default(),
    };

    // A script in the folder of the copy is a part of that folder's draft.
    let mut name_in_copy = None;
    if let (Some(script), Some(copy)) = (script_file, &request.out) {
        let script = resolved(script);
        name_in_copy = script.strip_prefix(resolved(copy)).ok().map(Path::to_owned);
    }
    let mut drafts = Vec::new();
    if let Some(path) = &request.out {
        let mut lists = vec![(REMOVED, removals_as_csv(&removals, &dataset.relations()))];
        if changes_cells {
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
    if name_in_copy.is_none()
        && let Some(path) = script_file
    {
        drafts.push(Draft::file(path, inputs, |draft| {
            Ok(std::fs::write(draft, &script)?)
        })?);
    }
    if fix.is_given_up {
        let warning = "this is a true repair, but it is not proven smallest: the search for a better one was stopped";
        warnings.insert(0, Diagnostic::warning(warning));
    }
    warnings.extend_from_slice(&fix.undecided().remarks);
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
