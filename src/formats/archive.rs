//! Files that are held in memory: the members of a zip archive, and standard input.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Cursor, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipReadOptions, ZipWriter};

use super::files::{Archive, UnreadInput, is_hidden, known_extensions, listing, unreadable};
use super::folder::recognised;
use super::{InputFile, InputFormat, format_by_name};
use crate::base::{Diagnostic, Diagnostics};

impl Archive {
    /// An input with these bytes, which messages call by this path.
    pub(super) fn single(
        path: impl Into<PathBuf>,
        bytes: Vec<u8>,
        format: InputFormat,
    ) -> InputFile {
        let file = InputFile::new(path, format);
        let archive = Self {
            members: [(file.path.clone(), bytes.into())].into(),
            path: None,
        };
        InputFile {
            archive: Some(Arc::new(archive)),
            ..file
        }
    }

    pub(super) fn member(&self, path: &Path) -> io::Result<Arc<[u8]>> {
        self.members
            .get(path)
            .cloned()
            .ok_or_else(|| io::ErrorKind::NotFound.into())
    }

    /// A member's path starts with that of the archive.
    fn unzip(path: &Path, unread: &mut Vec<UnreadInput>) -> io::Result<Self> {
        let mut zip = open_zip(File::open(path)?)?;
        let mut members = BTreeMap::new();
        for number in 0..zip.len() {
            // Writers differ in what they repeat in a member's own header. Its checksum is still tested.
            let options = ZipReadOptions::new().enforce_header_consistency(false);
            let mut member = zip.by_index_with_options(number, options)?;
            let written = PathBuf::from(String::from_utf8_lossy(member.name_raw()).as_ref());

            unread.extend(
                UnreadInput::of_file(&path.join(&written))
                    .filter(|_| !written.ancestors().any(is_hidden)),
            );
            if !member.is_file() || format_by_name(&written).is_none() {
                continue;
            }
            let Some(name) = member.enclosed_name() else {
                return Err(io::Error::other(format!(
                    "its member {} lies outside it",
                    written.display()
                )));
            };
            if name.ancestors().any(is_hidden) {
                continue;
            }
            let mut bytes = Vec::new();
            member.read_to_end(&mut bytes)?;
            if members.insert(path.join(&name), bytes.into()).is_some() {
                return Err(io::Error::other(format!(
                    "it has two members called {}",
                    name.display()
                )));
            }
        }
        Ok(Self {
            members,
            path: Some(path.into()),
        })
    }
}

/// The inputs in all folders of the archive.
pub(super) fn files_in_zip(
    path: &Path,
    unread: &mut Vec<UnreadInput>,
    diagnostics: &mut Diagnostics,
) -> Result<Vec<InputFile>, Diagnostic> {
    let archive = Arc::new(Archive::unzip(path, unread).map_err(|error| unreadable(path, &error))?);
    let member = |path: &PathBuf| {
        recognised(InputFile {
            archive: Some(Arc::clone(&archive)),
            ..InputFile::new(path, InputFormat::Csv)
        })
    };
    let mut files = Vec::new();
    for file in archive.members.keys().filter_map(member) {
        if matches!(file.format, InputFormat::Sqlite | InputFormat::Parquet) {
            diagnostics.add(
                Diagnostic::error(format!("{} cannot be read within an archive", file.name()))
                    .with_hint("unpack the archive, and give the folder"),
            );
        } else {
            files.push(InputFile {
                is_optional: false,
                ..file
            });
        }
    }
    if files.is_empty() && !diagnostics.has_errors() {
        return Err(
            Diagnostic::error(format!("the archive {} holds no input", path.display())).with_hint(
                format!("the files that are read end in {}", known_extensions()),
            ),
        );
    }
    Ok(files)
}

/// Writes all files under the folder as an archive.
pub(super) fn zip_folder(folder: &Path, target: &Path) -> io::Result<()> {
    let mut zip = ZipWriter::new(File::create(target)?);
    let mut open = listing(folder)?;
    while let Some(path) = open.pop() {
        if path.is_dir() {
            open.extend(listing(&path)?);
            continue;
        }
        let file = path.metadata()?;
        let options = SimpleFileOptions::default().large_file(file.len() > u32::MAX.into());
        #[cfg(unix)]
        let options = options.unix_permissions(std::os::unix::fs::MetadataExt::mode(&file));
        zip.start_file_from_path(path.strip_prefix(folder).unwrap_or(&path), options)?;
        io::copy(&mut File::open(&path)?, &mut zip)?;
    }
    Ok(zip.finish().map(drop)?)
}

/// Of several members with one name, the zip crate would show only the last.
fn open_zip<R: Read + Seek>(reader: R) -> io::Result<ZipArchive<R>> {
    let zip = ZipArchive::new(reader)?;
    if zip.has_duplicate_names() {
        return Err(io::Error::other("two of its members have one name"));
    }
    Ok(zip)
}

/// The same members under new headers, for a reader that wants each header to repeat the directory.
pub(super) fn repacked(bytes: Vec<u8>) -> io::Result<Vec<u8>> {
    let mut source = open_zip(Cursor::new(bytes))?;
    let mut copy = ZipWriter::new(Cursor::new(Vec::new()));
    for number in 0..source.len() {
        copy.raw_copy_file(source.by_index_raw(number)?)?;
    }
    Ok(copy.finish()?.into_inner())
}
