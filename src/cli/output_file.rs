//! Output files, which appear whole or not at all and never replace an input.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result, bail};

use super::console;

/// Drafts that are being written, for whoever has to stop the process.
static DRAFTS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn drafts() -> MutexGuard<'static, Vec<PathBuf>> {
    DRAFTS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes the drafts, and keeps any other from being started or published.
pub fn abandon_all() {
    let drafts = drafts();
    for draft in drafts.iter() {
        let _ = fs::remove_file(draft).or_else(|_| fs::remove_dir_all(draft));
    }
    std::mem::forget(drafts);
}

pub fn refuse_inputs(path: &Path, inputs: &[PathBuf]) -> Result<()> {
    if inputs
        .iter()
        .any(|input| same_file::is_same_file(input, path).unwrap_or(false))
    {
        bail!(
            "{} is an input, and no command changes one; write to another path",
            path.display()
        );
    }
    Ok(())
}

/// Whether output to this path ends up in a file, and not in a stream or a device.
pub fn is_stored(path: &Path) -> bool {
    path.as_os_str() != "-" && path.metadata().map_or(true, |metadata| metadata.is_file())
}

fn draft_builder<'a>() -> tempfile::Builder<'static, 'a> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(".repairc-");
    builder
}

fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

/// Standard output, with the text that would mark it as cut short.
struct Printed<'a>(&'a str);

impl Write for Printed<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        console::print_piece(bytes, self.0).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Without a path, or with `-`, the output goes to standard output.
pub fn write_or_print(
    path: Option<&Path>,
    inputs: &[PathBuf],
    ending_if_cut: &str,
    fill: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    match path.filter(|path| path.as_os_str() != "-") {
        Some(path) => write(path, inputs, fill),
        None => fill(&mut Printed(ending_if_cut)).and_then(|()| console::print("")),
    }
}

fn write(
    path: &Path,
    inputs: &[PathBuf],
    fill: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    let fill_whole = |file: &File| {
        let mut out = BufWriter::with_capacity(1 << 16, file);
        fill(&mut out)?;
        Ok(out.flush()?)
    };
    // A device or a pipe cannot be replaced, and holds nothing to protect.
    if !is_stored(path) {
        return File::create(path)
            .map_err(Into::into)
            .and_then(|file| fill_whole(&file))
            .with_context(|| format!("cannot write {}", path.display()));
    }
    refuse_inputs(path, inputs)?;
    publish(vec![Draft::file(path, |draft| {
        fill_whole(&File::create(draft)?)
    })?])
}

/// The path in a form that is the same for all its spellings, though it need not exist.
pub fn resolved(path: &Path) -> PathBuf {
    let in_folder = || {
        path.file_name()
            .map(|name| resolved(folder_of(path)).join(name))
    };
    path.canonicalize()
        .ok()
        .or_else(in_folder)
        .unwrap_or(path.into())
}

/// An output under a hidden name beside its target. Dropping it removes whatever is left of it.
pub struct Draft {
    hidden: Box<dyn AsRef<Path>>,
    target: PathBuf,
}

impl Draft {
    /// `fill` writes an empty file, whose name ends as that of `path` does.
    pub fn file(path: &Path, fill: impl FnOnce(&Path) -> Result<()>) -> Result<Self> {
        let target = resolved(path);
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let extensions = name
            .rmatch_indices('.')
            .take(2)
            .last()
            .map_or("", |(start, _)| &name[start..]);
        let start = || {
            Ok(draft_builder()
                .suffix(extensions)
                .make_in(folder_of(&target), |path| File::create_new(path))?
                .into_temp_path())
        };
        let fill = |draft: &Path| {
            if target.is_dir() {
                bail!("it is a folder");
            }
            fill(draft)?;
            Ok(target.metadata().map_or(Ok(()), |earlier| {
                fs::set_permissions(draft, earlier.permissions())
            })?)
        };
        Self::new(start, fill, &target).with_context(|| format!("cannot write {}", path.display()))
    }

    /// As `file`, for a folder.
    pub fn folder(path: &Path, fill: impl FnOnce(&Path) -> Result<()>) -> Result<Self> {
        Self::new(|| draft_builder().tempdir_in(folder_of(path)), fill, path)
            .with_context(|| format!("cannot write {}", path.display()))
    }

    fn new<Hidden: AsRef<Path> + 'static>(
        start: impl FnOnce() -> io::Result<Hidden>,
        fill: impl FnOnce(&Path) -> Result<()>,
        target: &Path,
    ) -> Result<Self> {
        let hidden = {
            let mut drafts = drafts();
            let hidden = start()?;
            drafts.push(hidden.as_ref().into());
            hidden
        };
        fill(hidden.as_ref())?;
        Ok(Self {
            hidden: Box::new(hidden),
            target: target.into(),
        })
    }
}

/// Gives the drafts their names. If one cannot get its own, the others lose theirs again.
pub fn publish(all: Vec<Draft>) -> Result<()> {
    let _not_while_stopping = drafts();
    for (position, Draft { hidden, target }) in all.iter().enumerate() {
        if let Err(error) = fs::rename(&**hidden, target) {
            for published in &all[..position] {
                let _ = fs::rename(&published.target, &*published.hidden);
            }
            return Err(error).with_context(|| format!("cannot write {}", target.display()));
        }
    }
    Ok(())
}
