//! Public dirty tables with answers computed elsewhere. They are not in this repository:
//! `REPAIRC_DATA` names their folder, and `cargo test -- --ignored` runs these tests.

use repairc::Dialect;
use serde_json::Value;

use crate::solvers::Solver;
use crate::support::Load;
use crate::support::{Folder, Run};

const FLIGHTS: &str = "ans(F, T) :- flights(flight: F, sched_dep_time: T).";
const BEERS: &str = "ans(B, C) :- beers(brewery_name: B, city: C).";
const HOSPITAL: &str = "ans(C) :- hospital(condition: C).";

pub fn data(name: &str) -> String {
    format!(
        "{}/{name}",
        std::env::var("REPAIRC_DATA").expect("REPAIRC_DATA names the folder of the data")
    )
}

fn run(command: &str, name: &str, flags: &[&str]) -> Run {
    Folder::with(&[]).run(&[&[command, &data(name)], flags].concat())
}

fn json(command: &str, name: &str, flags: &[&str]) -> Value {
    run(command, name, &[flags, &["--format", "json"]].concat()).json()
}

fn answer_counts(name: &str, query: &str) -> [usize; 2] {
    [&["-q", query][..], &["-q", query, "--possible"]]
        .map(|flags| json("solve", name, flags)["rows"].as_array().unwrap().len())
}

#[test]
#[ignore = "needs REPAIRC_DATA"]
fn flights() {
    assert_eq!(json("check", "flights", &[])["rows_in_violation"], 2347);
    let count = "19793216551228405425527729199295840317352258666758144000000000000000000000000000";
    assert_eq!(json("solve", "flights", &["--count"])["count"], count);
    assert_eq!(answer_counts("flights", FLIGHTS), [32, 280]);
    assert_eq!(
        json("solve", "flights", &[])["repairs"]
            .as_array()
            .unwrap()
            .len(),
        10
    );
}

#[test]
#[ignore = "needs REPAIRC_DATA"]
fn beers() {
    assert_eq!(json("check", "beers", &[])["rows_in_violation"], 866);
    assert_eq!(
        json("solve", "beers", &["--count"])["count"],
        "10141204801825835211973625643008"
    );
    assert_eq!(answer_counts("beers", BEERS), [454, 660]);
}

#[test]
#[ignore = "needs REPAIRC_DATA"]
fn hospital() {
    assert_eq!(json("check", "hospital", &[])["rows_in_violation"], 1000);
    let certain = serde_json::json!([["pneumonia"], ["surgical infection prevention"]]);
    assert_eq!(
        json("solve", "hospital", &["-q", HOSPITAL])["rows"],
        certain
    );
    assert_eq!(answer_counts("hospital", HOSPITAL), [2, 28]);
    let smallest = json("solve", "hospital", &["--minimal", "cardinality"]);
    let [only] = &smallest["repairs"].as_array().unwrap()[..] else {
        panic!("one repair is smaller than all others")
    };
    assert_eq!(only["delete"].as_array().unwrap().len(), 385);
}

#[test]
#[ignore = "needs REPAIRC_DATA and REPAIRC_CLINGO"]
fn clingo_gives_the_certain_answers_of_flights_and_beers() {
    compare_certain_answers(Dialect::Clingo);
}

#[test]
#[ignore = "needs REPAIRC_DATA and REPAIRC_DLV2"]
fn dlv2_gives_the_certain_answers_of_flights_and_beers() {
    compare_certain_answers(Dialect::Dlv2);
}

fn compare_certain_answers(dialect: Dialect) {
    let solver = Solver::from_environment(dialect);
    for (name, query) in [("flights", FLIGHTS), ("beers", BEERS)] {
        let mut expected = json("solve", name, &["-q", query]);
        // A solver's certain answers do not tell whether there are possible ones.
        expected["more_possible"] = Value::Null;
        assert_eq!(
            round_trip(&solver, name, query, &[], |program| program),
            expected
        );
    }
}

/// Classic DLV does not finish these queries whole, so it is asked about each possible answer.
#[test]
#[ignore = "needs REPAIRC_DATA and REPAIRC_DLV"]
fn dlv_tells_the_certain_answers_of_flights_and_beers_from_the_possible_ones() {
    let solver = Solver::from_environment(Dialect::Dlv);
    for (name, query) in [("flights", FLIGHTS), ("beers", BEERS)] {
        let possible = json("solve", name, &["-q", query, "--possible"]);
        let body = query.split_once(":-").unwrap().1;
        let is_certain = |row: &&Value| {
            let test =
                |column: usize| match (possible["columns"][column].as_str().unwrap(), &row[column])
                {
                    (variable, Value::Null) => format!("isnull({variable})"),
                    (variable, value) => format!("{variable} = {value}"),
                };
            let query = format!(
                "ans :- {}, {}, {}",
                body.trim_end_matches('.'),
                test(0),
                test(1)
            );
            let with_magic_sets =
                |program: String| program.replace("dlv -cautious", "dlv -ODMS -cautious");
            round_trip(
                &solver,
                name,
                &query,
                &["--shift", "never"],
                with_magic_sets,
            )["rows"][0]
                .is_array()
        };
        let certain: Value = possible["rows"]
            .as_array()
            .unwrap()
            .iter()
            .filter(is_certain)
            .cloned()
            .collect();
        assert_eq!(certain, json("solve", name, &["-q", query])["rows"]);
    }
}

fn round_trip(
    solver: &Solver,
    name: &str,
    query: &str,
    flags: &[&str],
    edit: impl Fn(String) -> String,
) -> Value {
    let dialect = format!("{:?}", solver.dialect).to_lowercase();
    let flags = [&["-q", query, "--dialect", &dialect], flags].concat();
    let solved = solver.run(
        &edit(run("compile", name, &flags).text()),
        "Certain answers",
    );
    assert!(
        !solver.has_failed(&solved),
        "{dialect} ended with {} on {query}",
        solved.code
    );
    let folder = Folder::with(&[("models", &solved.out)]);
    folder
        .run(
            &[
                &[
                    "decode",
                    &data(name),
                    "--models",
                    "models",
                    "--format",
                    "json",
                ],
                &flags[..],
            ]
            .concat(),
        )
        .json()
}

const CHINOOK: &str = "chinook/Chinook_Sqlite.sqlite";

fn load(names: &[&str]) -> repairc::Dataset {
    let dataset = names
        .iter()
        .fold(repairc::Inputs::new(), |inputs, name| {
            inputs.path(data(name))
        })
        .dataset()
        .unwrap();
    assert_eq!(dataset.unchecked(), [""; 0]);
    dataset
}

/// A copy of Chinook, called `chinook.sqlite`, after the script.
pub fn damaged_chinook(script: &str) -> (Folder, rusqlite::Connection) {
    let folder = Folder::with(&[]);
    folder.write("chinook.sqlite", std::fs::read(data(CHINOOK)).unwrap());
    let connection = crate::sources::sqlite(&folder, "chinook.sqlite", script);
    (folder, connection)
}

#[test]
#[ignore = "needs REPAIRC_DATA"]
fn chinook_is_read_whole_from_its_file_and_both_dumps() {
    let (_folder, connection) = damaged_chinook("");
    let count = |table: &str| {
        connection
            .query_row(
                &format!("select count(*) from {}", table.replace('_', "")),
                [],
                |row| row.get::<_, i64>(0),
            )
            .unwrap()
    };
    for name in [
        CHINOOK,
        "chinook/Chinook_Sqlite.sql",
        "chinook/Chinook_PostgreSql.sql",
    ] {
        let dataset = load(&[name]);
        assert!(
            dataset
                .relations()
                .iter()
                .all(|relation| relation.rows as i64 == count(&relation.name)),
            "{name}"
        );
        assert_eq!(
            (
                dataset.rows().len(),
                dataset.run().check().unwrap().is_consistent()
            ),
            (15_607, true),
            "{name}"
        );
    }
    assert_eq!(
        load(&[CHINOOK]).rows(),
        load(&["chinook/Chinook_Sqlite.sql"]).rows()
    );
}

#[test]
#[ignore = "needs REPAIRC_DATA and REPAIRC_POSTGRES"]
fn sakila_is_read_as_postgres_reads_it() {
    let files = [
        "sakila/postgres-sakila-schema.sql",
        "sakila/postgres-sakila-insert-data-using-copy.sql",
    ];
    let database = crate::postgres::Database::new("sakila", "");
    database
        .folder
        .shell(&format!(
            "psql -q {} -f {} -f {}",
            database.url,
            data(files[0]),
            data(files[1])
        ))
        .exits(0);
    let dataset = load(&files);
    let live = repairc::Inputs::new()
        .path(&database.url)
        .dataset()
        .unwrap();
    for relation in dataset.relations() {
        assert_eq!(
            database
                .execute(&format!("select count(*) from only {}", relation.name))
                .text()
                .trim(),
            relation.rows.to_string()
        );
    }
    assert_eq!(
        (
            dataset.rows().len(),
            dataset.run().check().unwrap().is_consistent(),
            live.rows().len()
        ),
        (46_273, true, 46_273)
    );
    assert_eq!(
        load(&["sakila/sqlite-sakila-schema.sql"]).relations().len(),
        16
    );
}

#[test]
#[ignore = "needs REPAIRC_DATA"]
fn chinook_without_an_artist_has_two_repairs() {
    let (folder, _) = damaged_chinook("delete from Artist where ArtistId = 1");
    let found = folder
        .run(&["solve", "chinook.sqlite", "--format", "json"])
        .json();
    let [insertion, cascade] = &found["repairs"].as_array().unwrap()[..] else {
        panic!("{found}")
    };
    assert_eq!(
        *insertion,
        serde_json::json!({"delete": [], "insert": [{"relation": "Artist", "values": [1, null]}]})
    );
    let deleted = |table: &str| {
        cascade["delete"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|row| row["relation"] == table)
            .count()
    };
    assert_eq!(
        ["Album", "Track", "InvoiceLine", "PlaylistTrack", "Artist"].map(deleted),
        [2, 18, 16, 37, 0]
    );
}

#[test]
#[ignore = "needs REPAIRC_DATA"]
fn check_finds_the_rows_that_foreign_key_check_does() {
    for step in [3, 7, 50] {
        let tables = ["Artist", "Track", "Employee", "Invoice", "Genre"];
        let (folder, connection) = damaged_chinook(
            &tables
                .map(|table| format!("delete from {table} where {table}Id % {step} = 2;"))
                .concat(),
        );
        let mut statement = connection
            .prepare("select \"table\", rowid from pragma_foreign_key_check")
            .unwrap();
        let first_columns = |row: &rusqlite::Row| {
            let table: String = row.get(0)?;
            let id: i64 = row.get(1)?;
            let key =
                |row: &rusqlite::Row| Ok((table.clone(), row.get(0)?, row.get::<_, i64>(1).ok()));
            connection.query_row(
                &format!("select * from {table} where rowid = {id}"),
                [],
                key,
            )
        };
        let mut expected: Vec<(String, i64, Option<i64>)> = statement
            .query_map([], first_columns)
            .unwrap()
            .map(Result::unwrap)
            .collect();
        let found = folder
            .run(&["check", "chinook.sqlite", "--format", "json"])
            .json();
        let key = |row: &Value| {
            (
                row["relation"].as_str().unwrap().to_owned(),
                row["values"][0].as_i64().unwrap(),
                row["values"][1].as_i64(),
            )
        };
        let mut found: Vec<_> = found["violations"]
            .as_array()
            .unwrap()
            .iter()
            .map(|violation| key(&violation["rows"][0]))
            .collect();
        expected.sort();
        found.sort();
        assert!(
            expected.len() > 100 && found == expected,
            "every {step}th row"
        );
    }
}
