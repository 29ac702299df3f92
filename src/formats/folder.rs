//! Which files of a folder are inputs.

use std::io::Read;
use std::path::{Path, PathBuf};

use super::datapackage::is_descriptor;
use super::declared::{files_in_dbt_project, is_dbt_project, is_dbt_properties};
use super::files::{UnreadInput, is_hidden, known_extensions, listing, unreadable};
use super::json_lines::holds_json_rows;
use super::parquet::is_parquet_table;
use super::text::{read_source, unpacked};
use super::{InputFile, InputFormat, format_by_name};
use crate::base::{Diagnostic, Diagnostics};
use crate::value::Reading;

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.to_string_lossy()
        .to_lowercase()
        .trim_end_matches(".gz")
        .ends_with(&format!(".{wanted}"))
}

fn unpacked_start(file: &InputFile) -> Vec<u8> {
    let mut start = Vec::new();
    let _ = unpacked(file).and_then(|bytes| bytes.take(4096).read_to_end(&mut start));
    start
}

/// Whether a `.json` file holds an array of objects, or several lines of them.
pub(super) fn has_json_rows(file: &InputFile) -> bool {
    let start = unpacked_start(file);
    let is_one_object =
        start.trim_ascii_start().starts_with(b"{") && !start.trim_ascii().contains(&b'\n');
    holds_json_rows(&start) && !is_one_object
}

/// Whether a `.txt` file starts as a table does: with a header of short names.
fn is_table(file: &InputFile) -> bool {
    const PROSE: &str = "readme license licence notice copying changelog requirements";
    let relation = file.relation().to_lowercase();
    let is_prose = PROSE.split(' ').any(|name| relation.starts_with(name));
    let start = unpacked_start(file);
    let text = encoding_rs::UTF_8.decode(&start).0;
    let header = text
        .lines()
        .find(|line| !line.trim().is_empty() && !line.starts_with('#'))
        .unwrap_or_default()
        .trim_end();
    let names: Vec<&str> = header.split([',', ';', '\t', '|']).collect();
    !is_prose
        && names.len() > 1
        && names
            .iter()
            .all(|name| name.split_whitespace().count() <= 4)
        && !header.ends_with(['.', '!', '?', ':'])
}

/// The file with its format, if it is an input in a folder or an archive.
pub(super) fn recognised(mut file: InputFile) -> Option<InputFile> {
    let by_name = format_by_name(&file.path)?;
    let by_content = file.format_by_content();
    let is_text = has_extension(&file.path, "txt");
    file.is_optional = is_text || by_name == InputFormat::JsonLines;
    file.format = match by_name {
        InputFormat::Zip => return None,
        // Many programs keep their settings in such files.
        InputFormat::JsonLines if has_extension(&file.path, "json") && !has_json_rows(&file) => {
            return None;
        }
        _ if is_text => (by_content.is_none() && is_table(&file)).then_some(by_name)?,
        InputFormat::Dbt if is_descriptor(&file) => InputFormat::DataPackage,
        // One that cannot be decoded is taken, to be reported.
        InputFormat::Dbt => read_source(&file, &Reading::default(), &mut Diagnostics::default())
            .map_or(true, |source| is_dbt_properties(&source))
            .then_some(by_name)?,
        // Many programs' files end in .db. One that is empty or unreadable is taken, to be reported.
        InputFormat::Sqlite if has_extension(&file.path, "db") => {
            let is_zeroed = file.start().iter().all(|&byte| byte == 0);
            by_content.or(is_zeroed.then_some(by_name))?
        }
        _ => by_content.unwrap_or(by_name),
    };
    Some(file)
}

pub(super) fn files_in_folder(
    folder: &Path,
    unread: &mut Vec<UnreadInput>,
    diagnostics: &mut Diagnostics,
) -> Result<Vec<InputFile>, Diagnostic> {
    if is_parquet_table(folder) {
        return Ok(vec![parquet_table(folder, false)]);
    }
    let paths = listing(folder).map_err(|error| unreadable(folder, &error))?;
    unread.extend(
        paths
            .iter()
            .filter(|path| !is_hidden(path))
            .filter_map(|path| UnreadInput::of_file(path)),
    );
    let input = |path: PathBuf| {
        if path.is_dir() {
            is_parquet_table(&path).then(|| parquet_table(&path, true))
        } else {
            recognised(InputFile::new(path, InputFormat::Csv))
        }
    };
    let mut files: Vec<InputFile> = paths
        .into_iter()
        .filter(|path| !is_hidden(path))
        .filter_map(input)
        .collect();
    if is_dbt_project(folder) {
        // It is the warehouse that dbt builds. A test whose table is only there is named as unchecked.
        for warehouse in unread.extract_if(.., |own| {
            own.name.ends_with(".duckdb") && Path::new(&own.name).parent() == Some(folder)
        }) {
            diagnostics.add(Diagnostic::notice(format!(
                "{} is passed over, since DuckDB's files are not read",
                warehouse.name
            )));
        }
        files.retain(|file| file.format != InputFormat::Dbt);
        files.extend(files_in_dbt_project(folder, diagnostics)?);
    }
    if files.is_empty() {
        let error = Diagnostic::error(format!("the folder {} holds no input", folder.display()));
        return Err(error.with_hint(format!(
            "the files that are read end in {}",
            known_extensions()
        )));
    }
    if files.iter().all(|file| file.is_optional) {
        for file in &mut files {
            file.is_optional = false;
        }
    }
    Ok(files)
}

fn parquet_table(folder: &Path, is_optional: bool) -> InputFile {
    // The path may end in `.`, which is no name.
    let named = InputFile::new(
        folder.canonicalize().unwrap_or(folder.into()),
        InputFormat::ParquetParts,
    );
    InputFile {
        path: folder.into(),
        given_name: Some(named.relation()),
        is_optional,
        ..named
    }
}
