//! What differs on a terminal, which util-linux's `script` provides.

use crate::support::Folder;

fn on_terminal(files: &[(&str, &str)], line: &str) -> String {
    let folder = Folder::with(files);
    let mut script = folder.command("script");
    script
        .env("TERM", "xterm")
        .env_remove("NO_COLOR")
        .env_remove("CLICOLOR");
    let output = script
        .args(["-qc", &format!("stty cols 40 rows 20; {line}"), "/dev/null"])
        .output()
        .unwrap();
    String::from_utf8(output.stdout).unwrap().replace('\r', "")
}

#[test]
fn a_wide_table_is_set_in_parts_that_fit() {
    let table = "id,first_name,description,city,country\n1,Annabella,a very long text that has no room at all,Lyon,France\n";
    let shown = on_terminal(
        &[("t.csv", table)],
        "NO_COLOR=1 repairc solve t.csv -q 'select * from t' --quiet",
    );
    let expected = "\
id  first_name  description         city
--  ----------  ------------------  ----
1   Annabella   a very long text …  Lyon

country
-------
France
";
    assert_eq!(shown, expected);
}

#[test]
fn colour_is_for_terminals_unless_no_color_is_set() {
    let files = [("a.ic", "p(1). p(X) -> false.")];
    let has_colour = |line: &str| on_terminal(&files, line).contains('\x1b');
    assert!(has_colour("repairc solve a.ic --quiet"));
    assert!(!has_colour("NO_COLOR=1 repairc solve a.ic --quiet"));
    assert!(!has_colour("repairc solve a.ic --quiet | cat"));
}

#[test]
fn long_work_shows_its_stage_on_a_terminal_only() {
    let stalled = "mkfifo t.csv; repairc check t.csv --timeout 2";
    assert!(on_terminal(&[], stalled).contains("] reading"));
    assert!(!on_terminal(&[], &format!("{stalled} 2>&1 | cat")).contains("] reading"));
}
