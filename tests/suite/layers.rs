//! The rules of docs/architecture.md on what each folder of `src` may use.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use petgraph::algo::tarjan_scc;
use petgraph::graph::DiGraph;
use regex::Regex;

use crate::support::project_file;

/// Each layer may use only those after it.
const LAYERS: [&str; 19] = [
    "binding", "cli", "api", "present", "clean", "symbolic", "solve", "asp", "repair", "load",
    "database", "engine", "formats", "sql", "ic", "ir", "table", "value", "base",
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

/// A module or an item, by its path from the crate's root.
type ItemPath = Vec<String>;

/// The paths of a `use`, such as `a::{b, c::{d, e}}`.
fn used_paths(tree: &str) -> Vec<ItemPath> {
    let mut open = vec![Vec::new()];
    let mut paths = Vec::new();
    for piece in tree.split_inclusive(['{', '}', ',']) {
        let words = piece.split(" as ").next().unwrap();
        let words = words
            .trim_end_matches(['{', '}', ','])
            .split("::")
            .map(str::trim);
        let mut path = open.last().unwrap().clone();
        path.extend(words.filter(|word| !word.is_empty()).map(String::from));
        if piece.ends_with('{') {
            open.push(path);
        } else if path.len() > open.last().unwrap().len() {
            paths.push(path);
        }
        if piece.ends_with('}') {
            open.pop();
        }
    }
    paths
}

#[derive(Default)]
struct Module {
    imports: Vec<ItemPath>,
    exports: Vec<ItemPath>,
}

fn modules() -> BTreeMap<ItemPath, Module> {
    let uses = Regex::new(r"(?m)^(pub\S* )?use ((?:crate|self|super)::[^;]*);").unwrap();
    let mut modules = BTreeMap::new();
    for file in source_files() {
        let parts = file.path.with_extension("");
        let mut own = Vec::from_iter(parts.iter().map(|part| part.to_string_lossy().into_owned()));
        own.pop_if(|last| last == "mod");
        let mut module = Module::default();
        for found in uses.captures_iter(&file.code) {
            for relative in used_paths(&found[2]) {
                let mut path = own.clone();
                for word in relative {
                    match word.as_str() {
                        "crate" => path.clear(),
                        "super" => path.truncate(path.len() - 1),
                        "self" => {}
                        _ => path.push(word),
                    }
                }
                match found.get(1) {
                    Some(_) => module.exports.push(path),
                    None => module.imports.push(path),
                }
            }
        }
        modules.insert(own, module);
    }
    modules
}

/// The module that defines an item, behind any re-exports.
fn home_of<'a>(item: &'a [String], modules: &'a BTreeMap<ItemPath, Module>) -> &'a [String] {
    let known = (1..=item.len()).rfind(|&end| modules.contains_key(&item[..end]));
    let (module, rest) = item.split_at(known.unwrap());
    let mut exports = modules[module].exports.iter();
    match exports.find(|export| export.last() == rest.first() && export.len() > item.len()) {
        Some(export) => home_of(export, modules),
        None => module,
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let modules = modules();
    let mut graph = DiGraph::<&ItemPath, ()>::new();
    let nodes = BTreeMap::from_iter(modules.keys().map(|path| (&path[..], graph.add_node(path))));
    for (path, module) in &modules {
        for import in &module.imports {
            graph.add_edge(nodes[&path[..]], nodes[home_of(import, &modules)], ());
        }
    }
    assert!(graph.edge_count() > 2000);
    for group in tarjan_scc(&graph) {
        let files = Vec::from_iter(group.iter().map(|&node| graph[node].join("/")));
        assert_eq!(files.len(), 1, "{files:?} import each other");
    }
}

#[test]
fn each_binding_stays_in_its_folder() {
    let bindings: [(&str, &[&str]); 8] = [
        ("clingo", &["solve/solver"]),
        ("clingo_sys", &["solve/solver"]),
        ("clap", &["cli"]),
        ("anyhow", &["cli", "binding", "api"]),
        ("rusqlite", &["formats", "sql/scalar"]),
        ("parquet", &["formats"]),
        ("postgres", &["formats"]),
        ("sqlparser", &["sql"]),
    ];
    let files = source_files();
    for (name, places) in bindings {
        let import = Regex::new(&format!(r"use {name}(::| as )")).unwrap();
        let users: Vec<_> = files
            .iter()
            .filter(|file| import.is_match(&file.code))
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
