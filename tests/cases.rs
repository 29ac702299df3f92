//! Runs each folder under `tests/cases` as a test of the command line.
//!
//! | File | Holds |
//! |---|---|
//! | `about` | what the case shows |
//! | `cmd` | a bash script, which runs in a copy of the folder |
//! | `expected` | its standard output |
//! | `expected-stderr` | its standard error, unless that is empty |
//! | `exit-code` | its exit code, unless that is 0 |
//!
//! Any other file is an input. The script finds `repairc` on its `PATH`, an empty folder in `$TMP`
//! and the repository in `$PROJECT`. With `REPAIRC_BLESS` set, the expected files are written anew,
//! except under `released`, which pins what users already rely on.
//!
//! A script that uses `$PGURL` gets a new database on the server at `REPAIRC_POSTGRES`. It is ignored
//! unless asked for, as is one that needs MariaDB, Python, root or the `sqlite3` shell.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode, Output, Stdio};

use libtest_mimic::{Arguments, Failed, Trial};
use tempfile::TempDir;

const PROJECT: &str = env!("CARGO_MANIFEST_DIR");
const BINARY: &str = env!("CARGO_BIN_EXE_repairc");

/// The files that describe a case, as opposed to its inputs.
const DESCRIPTION: [&str; 5] = ["about", "cmd", "expected", "expected-stderr", "exit-code"];

fn main() -> io::Result<ExitCode> {
    let mut trials = Vec::new();
    for area in entries(&Path::new(PROJECT).join("tests/cases"))? {
        let may_bless = std::env::var_os("REPAIRC_BLESS").is_some() && !area.ends_with("released");
        for case in entries(&area)? {
            let name = format!("{}/{}", file_name(&area), file_name(&case));
            let script = fs::read_to_string(case.join("cmd"))?;
            let needs_more = [
                "PGURL",
                "REPAIRC_MARIADB",
                "REPAIRC_PYTHON",
                "python3 ",
                "setpriv ",
                "sqlite3 -",
                "sqlite3 \"",
            ]
            .iter()
            .any(|word| script.contains(word));
            trials.push(
                Trial::test(name, move || check(&case, may_bless)).with_ignored_flag(needs_more),
            );
        }
    }
    Ok(libtest_mimic::run(&Arguments::from_args(), trials).exit_code())
}

fn entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut paths = folder
        .read_dir()?
        .map(|entry| Ok(entry?.path()))
        .collect::<io::Result<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

fn file_name(path: &Path) -> String {
    path.file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .into_owned()
}

fn copy_inputs(from: &Path, to: &Path) -> io::Result<()> {
    fs::create_dir_all(to)?;
    for path in entries(from)? {
        let name = file_name(&path);
        if path.is_dir() {
            copy_inputs(&path, &to.join(name))?;
        } else if !DESCRIPTION.contains(&name.as_str()) {
            fs::copy(&path, to.join(name))?;
        }
    }
    Ok(())
}

/// The URL of a new database, if the script asks for one.
fn database_for(case: &Path) -> Result<Option<String>, Failed> {
    if !fs::read_to_string(case.join("cmd"))?.contains("PGURL") {
        return Ok(None);
    }
    let server = std::env::var("REPAIRC_POSTGRES").map_err(|_| "REPAIRC_POSTGRES is not set")?;
    let name = format!("case_{}", file_name(case).replace('-', "_"));
    let mut client = postgres::Client::connect(&format!("{server}/postgres"), postgres::NoTls)?;
    client.batch_execute(&format!("drop database if exists {name}"))?;
    client.batch_execute(&format!("create database {name}"))?;
    Ok(Some(format!("{server}/{name}")))
}

fn run(case: &Path) -> Result<Output, Failed> {
    let copy = TempDir::new()?;
    let scratch = TempDir::new()?;
    copy_inputs(case, copy.path())?;
    let usual_path = std::env::var_os("PATH").unwrap_or_default();
    let binary_folder = Path::new(BINARY).parent().map(PathBuf::from);
    let path = std::env::join_paths(
        binary_folder
            .into_iter()
            .chain(std::env::split_paths(&usual_path)),
    )?;
    let output = Command::new("bash")
        .arg(case.join("cmd"))
        .current_dir(copy.path())
        .env("PATH", path)
        .env("PROJECT", PROJECT)
        .envs(database_for(case)?.map(|url| ("PGURL", url)))
        .env("TMP", scratch.path())
        .env_remove("CLICOLOR_FORCE")
        .stdin(Stdio::null())
        .output()?;
    Ok(output)
}

fn check(case: &Path, may_bless: bool) -> Result<(), Failed> {
    let about = fs::read_to_string(case.join("about"))?;
    let output = run(case)?;
    let exit_code = match output.status.code() {
        Some(0) => String::new(),
        Some(code) => format!("{code}\n"),
        None => return Err(format!("{about}the script ended with {}", output.status).into()),
    };
    let results = [
        ("expected", output.stdout),
        ("expected-stderr", output.stderr),
        ("exit-code", exit_code.into()),
    ];
    for (name, found) in results {
        let path = case.join(name);
        let expected = if path.exists() {
            fs::read(&path)?
        } else {
            Vec::new()
        };
        if found == expected {
            continue;
        }
        if !may_bless {
            return Err(format!("{about}{name} {}", first_difference(&expected, &found)).into());
        }
        if found.is_empty() {
            fs::remove_file(&path)?;
        } else {
            fs::write(&path, found)?;
        }
    }
    Ok(())
}

fn first_difference(expected: &[u8], found: &[u8]) -> String {
    let common = expected
        .iter()
        .zip(found)
        .take_while(|(left, right)| left == right)
        .count();
    let lines_before = expected[..common]
        .iter()
        .filter(|&&byte| byte == b'\n')
        .count();
    let rest = |bytes: &[u8]| {
        let text = String::from_utf8_lossy(bytes);
        text.split_inclusive('\n')
            .skip(lines_before)
            .take(8)
            .collect::<String>()
    };
    format!(
        "differs from line {}.\nExpected:\n{}\nFound:\n{}",
        lines_before + 1,
        rest(expected),
        rest(found)
    )
}
