//! The files that a load has read, and how they were then.

use std::fs::{File, Metadata};
use std::hash::{DefaultHasher, Hasher};
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use super::parquet::part_files;
use super::{InputFile, InputFormat};
use crate::base::Diagnostic;

/// What the file system knows of a file. Any write changes it, but for one within the same tick of its clock.
#[derive(PartialEq)]
struct Stamp {
    size: u64,
    modified: Option<SystemTime>,
    /// The device, the inode, and the time of the inode's last change, which no program can set back.
    inode: [i128; 4],
}

impl Stamp {
    /// None for a pipe, and for a file that is empty or not there.
    fn of(path: &Path) -> Option<Self> {
        let file = path.metadata().ok()?;
        (file.is_file() && file.len() > 0).then(|| Self {
            size: file.len(),
            modified: file.modified().ok(),
            inode: inode_of(&file),
        })
    }

    /// Whether a further write could still fall within the tick of the last.
    fn is_fresh(&self) -> bool {
        self.modified.is_some_and(|modified| {
            let has_fine_clock = modified
                .duration_since(SystemTime::UNIX_EPOCH)
                .is_ok_and(|time| time.subsec_nanos() > 0);
            let tick = Duration::from_millis(if has_fine_clock { 20 } else { 2000 });
            modified.elapsed().is_ok_and(|age| age < tick)
        })
    }
}

#[cfg(unix)]
fn inode_of(file: &Metadata) -> [i128; 4] {
    use std::os::unix::fs::MetadataExt;
    [
        file.dev().into(),
        file.ino().into(),
        file.ctime().into(),
        file.ctime_nsec().into(),
    ]
}

#[cfg(not(unix))]
fn inode_of(_: &Metadata) -> [i128; 4] {
    [0; 4]
}

fn digest(path: &Path) -> Option<u64> {
    let mut file = BufReader::new(File::open(path).ok()?);
    let mut hasher = DefaultHasher::new();
    loop {
        let piece = file.fill_buf().ok()?;
        if piece.is_empty() {
            return Some(hasher.finish());
        }
        hasher.write(piece);
        let length = piece.len();
        file.consume(length);
    }
}

struct ReadFile {
    /// As it was given.
    name: String,
    path: PathBuf,
    stamp: Option<Stamp>,
    /// Only a fresh file has one.
    digest: Option<u64>,
    /// Whether it was read in a transaction, which others' writes do not disturb.
    is_isolated: bool,
}

impl ReadFile {
    fn has_changed(&self, when: &str) -> Diagnostic {
        Diagnostic::error(format!("{} has changed {when} it was read", self.name))
            .in_file(&self.name, None)
            .with_hint("read the inputs again, once they are at rest")
    }
}

#[derive(Default)]
pub(crate) struct ReadFiles(Vec<ReadFile>);

/// A file that SQLite keeps beside a database, such as its `-wal`.
pub(crate) fn beside_database(database: &Path, ending: &str) -> PathBuf {
    let mut name = database
        .canonicalize()
        .unwrap_or(database.into())
        .into_os_string();
    name.push(ending);
    name.into()
}

impl ReadFiles {
    /// Call it before the file is read.
    pub fn note_path(&mut self, path: &Path) {
        let stamp = Stamp::of(path);
        let is_fresh = stamp.as_ref().is_some_and(Stamp::is_fresh);
        self.0.push(ReadFile {
            name: path.display().to_string(),
            path: std::path::absolute(path).unwrap_or(path.into()),
            digest: if is_fresh { digest(path) } else { None },
            stamp,
            is_isolated: false,
        });
    }

    /// Notes each file that the input stands for.
    pub fn note(&mut self, input: &InputFile) {
        if let Some(archive) = &input.archive {
            if let Some(zip) = &archive.path {
                self.note_path(zip);
            }
            return;
        }
        match input.format {
            InputFormat::Postgres => {}
            InputFormat::ParquetParts => {
                self.note_path(&input.path);
                for part in part_files(&input.path).unwrap_or_default() {
                    self.note_path(&part);
                }
            }
            InputFormat::Sqlite => {
                let first = self.0.len();
                self.note_path(&input.path);
                self.note_path(&beside_database(&input.path, "-wal"));
                for file in &mut self.0[first..] {
                    file.is_isolated = true;
                }
            }
            _ => self.note_path(&input.path),
        }
    }

    /// They are absolute, and so hold after a change of the current folder.
    pub fn paths(&self) -> Vec<PathBuf> {
        let mut paths = Vec::from_iter(self.0.iter().map(|file| file.path.clone()));
        paths.dedup();
        paths.retain(|path| path.exists());
        paths
    }

    /// Rows are found again by their positions, which holds only in the very same file.
    pub fn require_unchanged(&self) -> Result<(), Diagnostic> {
        for file in &self.0 {
            if Stamp::of(&file.path) != file.stamp
                || file.digest.is_some() && digest(&file.path) != file.digest
            {
                return Err(file.has_changed("since"));
            }
        }
        Ok(())
    }

    /// Call it once the rows are read.
    pub fn require_read_whole(&self) -> Result<(), Diagnostic> {
        for file in &self.0 {
            if !file.is_isolated && Stamp::of(&file.path) != file.stamp {
                return Err(file.has_changed("while"));
            }
        }
        Ok(())
    }
}
