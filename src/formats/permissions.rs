//! Keeps an output from those who may not read its inputs.

use std::io;
use std::path::{Path, PathBuf};

/// Takes from a file, or from a folder and all in it, each right of others that an input does not give them.
#[cfg(unix)]
pub(crate) fn restrict_like(inputs: &[PathBuf], output: &Path) -> io::Result<()> {
    use std::os::unix::fs::MetadataExt;
    let group = output.metadata()?.gid();
    let place = output.canonicalize()?;
    let mut allowed = 0o777;
    for input in inputs.iter().filter(|input| input.is_file()) {
        allowed &= rights_in(input, group)? | 0o700;
        // A folder keeps others out too, unless it also holds the output.
        let input = input.canonicalize()?;
        for folder in input.ancestors().skip(1) {
            if place.starts_with(folder) {
                break;
            }
            let may_enter = rights_in(folder, group)? & 0o011;
            allowed &= (may_enter * 0o7) | 0o700;
        }
    }
    restrict(output, allowed)
}

#[cfg(not(unix))]
pub(crate) fn restrict_like(_: &[PathBuf], _: &Path) -> io::Result<()> {
    Ok(())
}

/// The rights that the members of this group, and all others, are sure to have.
#[cfg(unix)]
fn rights_in(path: &Path, group: u32) -> io::Result<u32> {
    use std::os::unix::fs::MetadataExt;
    let file = path.metadata()?;
    if file.gid() == group {
        return Ok(file.mode() & 0o077);
    }
    let of_both = file.mode() & (file.mode() >> 3) & 0o007;
    Ok(of_both << 3 | of_both)
}

#[cfg(unix)]
fn restrict(path: &Path, allowed: u32) -> io::Result<()> {
    use std::os::unix::fs::PermissionsExt;
    let mode = path.metadata()?.permissions().mode() & 0o7777;
    let mut kept = allowed | 0o7000;
    if path.is_dir() {
        // Who may read the files may enter their folder.
        kept |= (allowed & 0o044) >> 2;
        for entry in path.read_dir()? {
            restrict(&entry?.path(), allowed)?;
        }
    }
    if mode & kept == mode {
        return Ok(());
    }
    std::fs::set_permissions(path, std::fs::Permissions::from_mode(mode & kept))
}

/// Makes a folder that only its owner can enter.
pub(crate) fn create_private_folder(path: &Path) -> io::Result<()> {
    let mut builder = std::fs::DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.create(path)
}
