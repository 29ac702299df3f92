//! `review` in a pseudo-terminal, which util-linux's `script` provides.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Stdio};

use crate::support::Folder;

const FILES: [(&str, &str); 3] = [
    (
        "emp.csv",
        "id,name,pay\n1,Ann,10\n1,Ann,20\n2,Bo,100\n2,Bob,900\n3,Cy,5\n",
    ),
    (
        "place.csv",
        "id,zip,city\n1,69001,Lyon\n2,69001,Lyon\n3,69001,Lyom\n4,75001,Lyom\n",
    ),
    ("rules.ic", "key emp(id). fd place: zip -> city."),
];

struct Terminal {
    process: Child,
    screen: BufReader<ChildStdout>,
}

impl Terminal {
    fn start(folder: &Folder, arguments: &str) -> Self {
        let line =
            format!("stty cols 120 rows 40; exec repairc review {arguments} --decisions d.ic");
        let mut script = folder.command("script");
        script
            .env("TERM", "xterm")
            .env("NO_COLOR", "1")
            .args(["-qec", &line, "/dev/null"]);
        let mut process = script
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let screen = BufReader::new(process.stdout.take().unwrap());
        Self { process, screen }
    }

    /// What is shown up to the next question's keys and remark, or to the end.
    fn read(&mut self) -> String {
        let mut shown = String::new();
        while self.screen.read_line(&mut shown).unwrap() > 0 && !shown.contains("q quit") {}
        self.screen.read_line(&mut shown).unwrap();
        shown.replace('\r', "")
    }

    fn press(&mut self, key: &str) -> String {
        self.process
            .stdin
            .as_ref()
            .unwrap()
            .write_all(key.as_bytes())
            .unwrap();
        self.read()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = self.process.kill();
        self.process.wait().unwrap();
    }
}

fn decisions(folder: &Folder) -> Vec<String> {
    folder
        .read("d.ic")
        .lines()
        .skip(1)
        .map(String::from)
        .collect()
}

#[track_caller]
fn assert_shows(shown: &str, parts: &[&str]) {
    for part in parts {
        assert!(shown.contains(part), "`{part}` is not in:\n{shown}");
    }
}

#[test]
fn the_weightiest_conflict_comes_first_and_the_doubt_shrinks() {
    let folder = Folder::with(&FILES);
    let mut terminal = Terminal::start(
        &folder,
        "emp.csv place.csv rules.ic -q 'select sum(pay) as pay from emp'",
    );
    assert_shows(
        &terminal.read(),
        &[
            "3 conflicts left; in doubt: `pay` by 810",
            "* name  [Bo]",
            "emp.csv:5",
        ],
    );
    assert_shows(
        &terminal.press("2"),
        &["2 conflicts left; in doubt: `pay` by 10", "  name  Ann"],
    );
    assert_eq!(
        decisions(&folder),
        [r#"keep emp(id: 2, name: "Bob", pay: 900)."#]
    );
    assert_shows(&terminal.press("u"), &["by 810"]);
    assert!(decisions(&folder).is_empty());
    terminal.press("d");
    terminal.press("\x1b[C");
    assert_shows(
        &terminal.press("k"),
        &["1 conflict left; the result is exact", "rows like it"],
    );
    assert_shows(
        &terminal.press("t"),
        &["3 decisions added to d.ic; 0 conflicts left"],
    );
    assert_eq!(
        decisions(&folder),
        [
            r#"drop emp(id: 2, name: "Bo", pay: 100)."#,
            "keep emp(id: 1, pay: 20).",
            r#"replace place(city, zip: 69001): "Lyom" -> "Lyon"."#
        ]
    );
    assert_eq!(folder.run(&["solve", ".", "--count"]).text(), "1\n");
}

#[test]
fn a_second_run_goes_on_where_the_first_was_interrupted() {
    let folder = Folder::with(&FILES);
    let mut first = Terminal::start(&folder, ".");
    first.read();
    first.press("s");
    first.press("1");
    first.press("\x03");
    drop(first);
    assert_eq!(
        decisions(&folder),
        [r#"keep emp(id: 2, name: "Bo", pay: 100)."#]
    );
    let mut second = Terminal::start(&folder, ".");
    assert_shows(&second.read(), &["2 conflicts left", "Ann"]);
    assert_shows(&second.press("q"), &["0 decisions added"]);
}

#[test]
fn without_a_terminal_it_is_an_error_and_writes_nothing() {
    let folder = Folder::with(&FILES);
    folder
        .run(&["review", ".", "--decisions", "d.ic"])
        .refuses(&["needs a terminal"]);
    assert!(!folder.path("d.ic").exists());
}
