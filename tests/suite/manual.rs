//! The examples in the README and the docs, run as they are written.

use crate::support::{Folder, on, project_file};

/// The text of each code block in this language.
fn blocks(language: &str) -> Vec<String> {
    let pages = project_file("docs")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .chain([project_file("README.md")]);
    let texts = pages
        .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
        .map(|path| std::fs::read_to_string(path).unwrap());
    texts
        .flat_map(|text| {
            text.split(&format!("```{language}\n"))
                .skip(1)
                .map(|rest| rest.split("```").next().unwrap().to_owned())
                .collect::<Vec<_>>()
        })
        .collect()
}

#[test]
fn each_command_prints_what_is_shown() {
    assert!(blocks("console").len() >= 7);
    for block in blocks("console") {
        let folder = Folder::with(&[]);
        folder
            .shell(&format!("cp -r '{}' .", project_file("programs").display()))
            .exits(0);
        for step in format!("\n{block}").split("\n$ ").skip(1) {
            let (command, shown) = step.split_once('\n').unwrap_or((step, ""));
            let run = folder.shell(command);
            assert!(run.code <= 1, "{command}: {}", run.err);
            assert_eq!(run.out.trim_end(), shown.trim_end(), "{command}");
        }
    }
}

#[test]
fn each_ic_example_is_solved() {
    assert!(blocks("ic").len() >= 3);
    for block in &blocks("ic") {
        drop(on(block, &["solve"]).exits(0));
    }
}

#[test]
fn completions_and_the_manual_page_know_the_flags() {
    let folder = Folder::with(&[]);
    assert!(
        folder
            .run(&["completions", "bash"])
            .text()
            .contains("--deletions-only")
    );
    assert!(folder.run(&["man"]).text().contains(r"\-\-deletions\-only"));
}

#[test]
fn cargo_install_from_git_finds_no_second_binary() {
    let folders = project_file("")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap());
    let visible = folders.filter(|entry| !entry.file_name().to_string_lossy().starts_with('.'));
    assert_eq!(
        visible
            .filter(|entry| entry.path().join("Cargo.toml").exists())
            .find(|entry| {
                let manifest = std::fs::read_to_string(entry.path().join("Cargo.toml")).unwrap();
                manifest.contains("[[bin]]") || entry.path().join("src/main.rs").exists()
            })
            .map(|entry| entry.path()),
        None
    );
}
