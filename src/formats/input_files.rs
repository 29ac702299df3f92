//! The files of one load, for those who write repaired copies of them.

use std::collections::BTreeMap;
use std::path::Path;
use std::path::PathBuf;
use std::sync::Arc;

use super::{Dump, InputFile, InputFormat, ReadFiles};
use crate::base::Place;
use crate::value::Reading;

/// The inputs that are files or servers, and how they were read. A repaired copy reads them again.
pub(crate) struct InputFiles {
    pub inputs: Vec<InputFile>,
    /// The `.sql` files, as they were read.
    pub dumps: BTreeMap<PathBuf, Arc<Dump>>,
    /// As in `Database`.
    pub changed_at: Option<Place>,
    pub reading: Reading,
    pub read: ReadFiles,
    /// The current folder at that time.
    pub folder: Option<PathBuf>,
}

impl InputFiles {
    /// The folder from which the paths were taken, if that is no longer the current one.
    pub fn former_folder(&self) -> Option<&Path> {
        let folder = self.folder.as_deref()?;
        (std::env::current_dir().ok().as_deref() != Some(folder)).then_some(folder)
    }

    /// The input with this number, with a path that leads to it now.
    pub(super) fn located(&self, number: usize) -> InputFile {
        let mut input = self.inputs[number].clone();
        if let Some(folder) = self.former_folder()
            && input.archive.is_none()
        {
            input.path = folder.join(input.path);
        }
        input
    }

    /// Whether the only input is an `.ic` file, which can take rows of any relation.
    pub fn is_one_file_of_facts(&self) -> bool {
        matches!(&self.inputs[..], [only] if only.format == InputFormat::Ic)
    }
}
