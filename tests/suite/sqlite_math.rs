//! Our math functions for SQLite, against those of its own shell.

use crate::oracle::seeds;
use crate::support::Folder;

const UNARY: &str = "ceil ceiling floor trunc acos acosh asin asinh atan atanh cos cosh degrees exp ln radians sin sinh sqrt tan tanh";
const BINARY: &str = "atan2 log mod pow power";
/// Before 3.41 SQLite divided a natural logarithm for these, which differs in the last digit.
const LOGARITHMS: &str = "log log10 log2";
const ARGUMENTS: [&str; 12] = [
    "0", "1", "-1", "2", "100", "0.5", "-2.5", "1e300", "null", "'4'", "' 2.0'", "'x'",
];

#[test]
#[ignore = "needs sqlite3"]
fn results_and_their_types_are_those_of_the_shell() {
    let mut calls = vec!["pi()".to_owned()];
    for seed in seeds(400) {
        let mut random = fastrand::Rng::with_seed(seed);
        let count = random.usize(1..3);
        let names = if count == 1 {
            format!("{UNARY} {LOGARITHMS}")
        } else {
            BINARY.into()
        };
        let name = random.choice(Vec::from_iter(names.split(' '))).unwrap();
        let arguments = Vec::from_iter((0..count).map(|_| random.choice(ARGUMENTS).unwrap()));
        calls.push(format!("{name}({})", arguments.join(", ")));
    }
    let rows = calls
        .iter()
        .zip(1000..)
        .map(|(call, number)| format!("({number}, typeof({call}), printf('%.12e', {call}))"));
    let folder = Folder::with(&[("empty.sql", "create table t (a);")]);
    folder.write(
        "query.sql",
        format!("values {};", Vec::from_iter(rows).join(",\n")),
    );
    let theirs = folder.shell("sqlite3 -csv :memory: < query.sql").text();
    let ours = folder
        .run(&[
            "solve",
            "empty.sql",
            "--sql-dialect",
            "sqlite",
            "--query-file",
            "query.sql",
            "--format",
            "csv",
        ])
        .text();
    assert_eq!(ours.lines().count(), calls.len() + 1);
    for ((ours, theirs), call) in ours.lines().skip(1).zip(theirs.lines()).zip(&calls) {
        assert_eq!(ours.replace(['"', '\''], ""), theirs, "{call}");
    }
}
