//! Output files, which appear whole or not at all and never replace an input.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use anyhow::{Context, Result, bail};

use crate::formats::{create_private_folder, restrict_like};

/// The folders of the drafts that are being written, for whoever has to stop the process.
static DRAFTS: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn drafts() -> MutexGuard<'static, Vec<PathBuf>> {
    DRAFTS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes the drafts, and keeps any other from being started or published.
pub fn abandon_all() {
    let drafts = drafts();
    for folder in drafts.iter() {
        // Their writers still run, and can make no new file once the folder has another name.
        let moved = folder.with_extension("abandoned");
        let _ = fs::rename(folder, &moved).and_then(|()| fs::remove_dir_all(&moved));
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

fn folder_of(path: &Path) -> &Path {
    path.parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."))
}

pub fn write(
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
    publish(vec![Draft::file(path, inputs, |draft| {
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

/// An output in a hidden folder that only its owner can enter. Dropping it removes whatever is left of it.
pub struct Draft {
    /// The hidden folder. It has the output under `NEW`, and gets what that replaces under `OLD`.
    folder: PathBuf,
    output: PathBuf,
    target: PathBuf,
    /// Whether the target is a folder already. It may be the current one or a mount, so it is filled and not replaced.
    fills_target: bool,
}

const NEW: &str = "new";
const OLD: &str = "old";

impl Drop for Draft {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.folder);
    }
}

impl Draft {
    /// `fill` writes an empty file, whose name is that of `path`. It gets no more open to others than the inputs are.
    pub fn file(
        path: &Path,
        inputs: &[PathBuf],
        fill: impl FnOnce(&Path) -> Result<()>,
    ) -> Result<Self> {
        refuse_inputs(path, inputs)?;
        Self::new(path, inputs, |draft| {
            if path.is_dir() {
                bail!("it is a folder");
            }
            File::create_new(draft)?;
            fill(draft)?;
            Ok(path.metadata().map_or(Ok(()), |earlier| {
                fs::set_permissions(draft, earlier.permissions())
            })?)
        })
    }

    /// As `file`, for a folder that is empty or not there.
    pub fn folder(
        path: &Path,
        inputs: &[PathBuf],
        fill: impl FnOnce(&Path) -> Result<()>,
    ) -> Result<Self> {
        Self::new(path, inputs, |draft| {
            fs::create_dir(draft)?;
            fill(draft)
        })
    }

    fn new(
        path: &Path,
        inputs: &[PathBuf],
        make: impl FnOnce(&Path) -> Result<()>,
    ) -> Result<Self> {
        let write = || -> Result<Self> {
            let target = resolved(path);
            let fills_target = target.is_dir();
            let draft = {
                let mut drafts = drafts();
                let home = if fills_target {
                    &target
                } else {
                    folder_of(&target)
                };
                let made = tempfile::Builder::new()
                    .prefix(".repairc-")
                    .disable_cleanup(true)
                    .make_in(home, create_private_folder)?;
                let folder = made.path().to_owned();
                drafts.push(folder.clone());
                let name = path.file_name().unwrap_or("draft".as_ref());
                Self {
                    output: folder.join(NEW).join(name),
                    folder,
                    target,
                    fills_target,
                }
            };
            let made = || -> Result<()> {
                fs::create_dir(draft.folder.join(NEW))?;
                make(&draft.output)?;
                Ok(restrict_like(inputs, &draft.output)?)
            };
            let made = made();
            // Writing an abandoned draft fails, which must not end the process before the draft is removed.
            drop(drafts());
            made.map(|()| draft)
        };
        write().with_context(|| format!("cannot write {}", path.display()))
    }

    /// The renamings that publish it. What it replaces is set aside first if that may have to come back.
    fn moves(&self, may_be_undone: bool) -> io::Result<Vec<[PathBuf; 2]>> {
        let mut moves = Vec::new();
        if self.fills_target {
            for entry in self.output.read_dir()? {
                let name = entry?.file_name();
                moves.push([self.output.join(&name), self.target.join(&name)]);
            }
            return Ok(moves);
        }
        if may_be_undone && self.target.is_file() {
            moves.push([self.target.clone(), self.folder.join(OLD)]);
        }
        moves.push([self.output.clone(), self.target.clone()]);
        Ok(moves)
    }
}

/// Gives the drafts their names. If one cannot get its own, all is as it was before.
pub fn publish(all: Vec<Draft>) -> Result<()> {
    let _not_while_stopping = drafts();
    let mut done = Vec::new();
    for (position, draft) in all.iter().enumerate() {
        let mut rename_all = || -> io::Result<()> {
            for [from, to] in draft.moves(position + 1 < all.len())? {
                fs::rename(&from, &to)?;
                done.push([from, to]);
            }
            Ok(())
        };
        if let Err(error) = rename_all() {
            for [from, to] in done.iter().rev() {
                let _ = fs::rename(to, from);
            }
            return Err(error).with_context(|| format!("cannot write {}", draft.target.display()));
        }
    }
    Ok(())
}
