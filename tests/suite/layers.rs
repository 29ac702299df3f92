//! The rules of docs/architecture.md on what each folder of `src` may use.

use std::path::{Path, PathBuf};

use crate::support::project_file;

/// Each layer may use only those after it.
const LAYERS: [&str; 12] = [
    "binding", "cli", "api", "present", "clean", "solve", "asp", "repair", "engine", "formats",
    "syntax", "ir",
];

struct SourceFile {
    /// The path within `src`.
    path: PathBuf,
    layer: usize,
    /// The text without its comments.
    code: String,
}

fn rust_files(folder: &Path, found: &mut Vec<PathBuf>) {
    for entry in folder.read_dir().unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            rust_files(&path, found);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            found.push(path);
        }
    }
}

/// Every file that lies in a folder of `src`.
fn source_files() -> Vec<SourceFile> {
    let source = project_file("src");
    let mut paths = Vec::new();
    rust_files(&source, &mut paths);
    paths.retain(|path| path.parent() != Some(&source));
    assert!(paths.len() > 100);
    let read = |absolute: PathBuf| {
        let path = absolute.strip_prefix(&source).unwrap().to_owned();
        let layer = LAYERS.iter().position(|layer| path.starts_with(layer));
        let text = std::fs::read_to_string(absolute).unwrap();
        let lines: Vec<&str> = text
            .lines()
            .filter(|line| !line.trim_start().starts_with("//"))
            .collect();
        SourceFile {
            layer: layer.unwrap_or_else(|| panic!("{path:?} is in no layer")),
            path,
            code: lines.join("\n"),
        }
    };
    paths.into_iter().map(read).collect()
}

/// The word that follows each occurrence of the prefix.
fn words_after<'a>(prefix: &'a str, code: &'a str) -> impl Iterator<Item = &'a str> {
    code.split(prefix).skip(1).filter_map(|rest| {
        rest.split(|c: char| !c.is_alphanumeric() && c != '_')
            .next()
    })
}

#[test]
fn imports_point_one_way() {
    for SourceFile { path, layer, code } in source_files() {
        // The exports of the crate's root belong to no layer, so they are refused too.
        for used in words_after("crate::", &code) {
            assert!(
                LAYERS[layer..].contains(&used),
                "{path:?} uses crate::{used}"
            );
        }
        let depth = path.components().count() - usize::from(path.ends_with("mod.rs"));
        assert!(
            !code.contains(&"super::".repeat(depth)),
            "{path:?} leaves its layer through `super`"
        );
    }
}

#[test]
fn each_binding_stays_in_its_folder() {
    let bindings: [(&str, &[&str]); 7] = [
        ("clingo", &["solve/solver"]),
        ("clap", &["cli"]),
        ("anyhow", &["cli", "binding", "api"]),
        ("rusqlite", &["formats", "syntax/sql/scalar/sqlite.rs"]),
        ("parquet", &["formats"]),
        ("postgres", &["formats"]),
        ("sqlparser", &["syntax"]),
    ];
    let files = source_files();
    for (name, places) in bindings {
        let import = format!("use {name}::");
        let users: Vec<_> = files
            .iter()
            .filter(|file| file.code.contains(&import))
            .collect();
        assert!(!users.is_empty(), "nothing uses {name}");
        for file in users {
            assert!(
                places.iter().any(|place| file.path.starts_with(place)),
                "{:?} uses {name}",
                file.path
            );
        }
    }
}

#[test]
fn only_the_command_line_names_flags() {
    let help = |command| {
        crate::support::Folder::with(&[])
            .run(&[command, "--help"])
            .text()
    };
    let helps = ["solve", "decode", "fix", "explain"].map(help).concat();
    let flags: Vec<&str> = helps
        .split([' ', ',', '\n'])
        .filter(|word| word.starts_with("--"))
        .collect();
    assert!(flags.contains(&"--deletions-only"));
    for file in source_files()
        .iter()
        .filter(|file| LAYERS[file.layer] != "cli")
    {
        let words = file
            .code
            .split(|c: char| !c.is_alphanumeric() && c != '-' && c != '=');
        for word in words {
            assert!(!flags.contains(&word), "{:?} names {word}", file.path);
        }
    }
}
