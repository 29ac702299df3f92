//! How well cells are mended and constraints are found, on public tables whose truth is known.
//!
//! `--nocapture` prints the figures of docs/cleaning.md.

use std::collections::BTreeSet;

use fastrand::Rng;
use repairc::{CellOptions, Dataset, Inputs, Suggestion, Value};
use rusqlite::Connection;

use super::Score;
use crate::public_data::data;
use crate::support::Folder;

/// The header and the rows.
type Table = Vec<Vec<String>>;

fn read(path: impl AsRef<std::path::Path>) -> Table {
    let mut reader = csv::ReaderBuilder::new()
        .has_headers(false)
        .trim(csv::Trim::All)
        .from_path(path)
        .unwrap();
    reader.deserialize().map(Result::unwrap).collect()
}

fn write(table: &Table, folder: &Folder, name: &str) {
    let mut writer = csv::Writer::from_path(folder.path(name)).unwrap();
    for row in table {
        writer.write_record(row).unwrap();
    }
}

fn dirty(name: &str) -> Table {
    read(data(&format!("{name}/{name}.csv")))
}

fn truth(name: &str) -> Table {
    let mut table = dirty(name);
    let published = read(data(&format!("truth/{name}.csv")));
    for (line, cells) in published.iter().enumerate().skip(1) {
        // Hospital's true values are listed one to a line.
        if let [row, column, value] = &cells[..] {
            let column = table[0].iter().position(|own| own == column).unwrap();
            table[row.parse::<usize>().unwrap() + 1][column] = if value == "empty" {
                String::new()
            } else {
                value.clone()
            };
        } else {
            table[line].clone_from(cells);
        }
    }
    table
}

fn rules(name: &str) -> String {
    std::fs::read_to_string(data(&format!("{name}/{name}.ic"))).unwrap()
}

/// The score of a repair, in the columns from `first` on. The copy must also pass `verify`.
fn score(name: &str, dirty: &Table, rules: &str, flags: &str, first: usize) -> Score {
    let folder = Folder::with(&[("rules.ic", rules)]);
    write(dirty, &folder, &format!("{name}.csv"));
    let inputs = format!("{name}.csv rules.ic --cells {flags}");
    let fix = folder.shell(&format!("repairc fix {inputs} --out clean.csv"));
    let is_open = fix.out.contains("\nopen: ");
    fix.exits(is_open.into());
    folder
        .shell(&format!(
            "repairc verify {inputs} --repaired {name}=clean.csv"
        ))
        .exits(0);
    let clean = read(folder.path("clean.csv"));
    assert_eq!(clean.len(), dirty.len());
    let cells =
        |table: &Table| Vec::from_iter(table[1..].iter().flat_map(|row| row[first..].to_vec()));
    let mut score = Score::default();
    score.add(cells(dirty), cells(&clean), cells(&truth(name)));
    println!("{name} {flags}: {score}");
    score
}

#[test]
#[ignore = "needs REPAIRC_DATA"]
fn the_published_errors_are_mended() {
    let trusting = "--fill --trust flights.src=aa --trust flights.src=ua --trust flights.src=CO";
    let mut misses = Vec::new();
    for (name, flags, first, least) in [
        ("hospital", "", 0, 0.92),
        ("flights", trusting, 0, 0.88),
        ("beers", "--fill", 7, 0.96),
    ] {
        let (dirty, rules) = (dirty(name), rules(name));
        let whole = score(name, &dirty, &rules, flags, first);
        let evident = score(
            name,
            &dirty,
            &rules,
            &format!("{flags} --evident-only"),
            first,
        );
        if whole.f1() < least || evident.f1() < least || evident.precision() < 0.9 {
            misses.push(name);
        }
    }
    assert_eq!(misses, [""; 0]);
}

/// Its sources copy each other's errors, so a majority is little evidence there.
#[test]
#[ignore = "needs REPAIRC_DATA"]
fn flights_without_trust_keeps_its_flights() {
    let (dirty, rules) = (dirty("flights"), rules("flights"));
    score("flights", &dirty, &rules, "--fill", 0);
    score("flights", &dirty, &rules, "--fill --evident-only", 0);
    let folder = Folder::with(&[]);
    let fix = folder
        .run(&["fix", &data("flights"), "--cells", "--format", "json"])
        .json();
    let changes = fix["changes"].as_array().unwrap();
    let of_flight = changes.iter().filter(|change| change["column"] == "flight");
    assert!(20 * of_flight.count() < changes.len());
}

/// The true table, with an error in a tenth of the cells that the dependencies are about.
fn corrupted(name: &str, by_typos: bool) -> Table {
    let truth = truth(name);
    let rules = rules(name);
    let words: BTreeSet<&str> = rules
        .lines()
        .filter(|line| line.starts_with("fd"))
        .flat_map(|line| line.split([' ', ',', '.']))
        .collect();
    let mut random = Rng::with_seed(1);
    let mut table = truth.clone();
    for row in &mut table[1..] {
        for (column, cell) in row.iter_mut().enumerate() {
            if !words.contains(truth[0][column].as_str()) || cell.is_empty() || random.u8(..10) > 0
            {
                continue;
            }
            let mut characters: Vec<char> = cell.chars().collect();
            let at = random.usize(..characters.len());
            characters[at] = random.lowercase();
            *cell = if by_typos {
                characters.into_iter().collect()
            } else {
                truth[random.usize(1..truth.len())][column].clone()
            };
        }
    }
    table
}

#[test]
#[ignore = "needs REPAIRC_DATA"]
fn typos_and_swapped_values_are_mended() {
    for (name, least) in [("hospital", 0.9), ("beers", 0.7)] {
        for by_typos in [true, false] {
            let (dirty, rules) = (corrupted(name, by_typos), rules(name));
            let evident = score(name, &dirty, &rules, "--evident-only", 0);
            assert!(score(name, &dirty, &rules, "", 0).f1() >= least && evident.precision() >= 0.9);
        }
    }
}

fn suggestions(inputs: &Inputs) -> Vec<Suggestion> {
    Dataset::load(inputs).unwrap().run().suggest().unwrap()
}

#[test]
#[ignore = "needs REPAIRC_DATA"]
fn the_dependencies_suggested_for_hospital_hold_and_mend_it() {
    let found = suggestions(&Inputs::new().path(data("hospital/hospital.csv")));
    let safe = found.into_iter().filter(|own| own.doubt.is_none());
    let found = Vec::from_iter(safe.map(|own| own.statement));
    let folder = Folder::with(&[]);
    write(&truth("hospital"), &folder, "hospital.csv");
    let dependencies: Vec<&String> = found
        .iter()
        .filter(|statement| statement.starts_with("fd"))
        .collect();
    let holds = |statement: &str| {
        Dataset::load(
            &Inputs::new()
                .path(folder.path("hospital.csv"))
                .text("rules.ic", statement),
        )
        .unwrap()
        .run()
        .check()
        .unwrap()
        .is_consistent()
    };
    let right = dependencies
        .iter()
        .filter(|statement| holds(statement))
        .count();
    println!("{right} of {} dependencies hold", dependencies.len());
    assert!(10 * right >= 9 * dependencies.len());
    assert!(score("hospital", &dirty("hospital"), &found.join("\n"), "", 0).f1() >= 0.85);
}

/// The foreign keys of one column, as statements.
const FOREIGN_KEYS: &str = "select format('foreign key %s(%s) references %s(%s)', name, [from], [table], [to])
    from sqlite_master, pragma_foreign_key_list(name) where type = 'table' group by name, id having count(*) = 1";

fn open(path: &str) -> Connection {
    Connection::open(format!("file:{path}?immutable=1")).unwrap()
}

/// How many of a database's foreign keys of one column are suggested from its bare rows, how many it
/// has, and how many others are suggested. One reference in `one_in` is made an orphan first.
fn foreign_keys_found(paths: &[String], schema: &Connection, one_in: Option<u8>) -> [usize; 3] {
    let dataset = Dataset::load(&paths.iter().fold(Inputs::new(), Inputs::path)).unwrap();
    let plain = |statement: &str| statement.to_lowercase().replace(['`', '"', '.', ' '], "");
    let mut listing = schema.prepare(FOREIGN_KEYS).unwrap();
    let declared: BTreeSet<String> = listing
        .query_map([], |row| row.get::<_, String>(0))
        .unwrap()
        .map(|text| plain(&text.unwrap()))
        .collect();
    let rows = dataset.rows();
    let mut random = Rng::with_seed(1);
    let mut inputs = Inputs::new();
    for relation in dataset.relations() {
        let is_reference = |column: &String| {
            declared.iter().any(|text| {
                text.starts_with(&plain(&format!("foreign key {}({column})", relation.name)))
            })
        };
        let references: Vec<bool> = relation.columns.iter().map(is_reference).collect();
        let mut own: Vec<Vec<Value>> = rows
            .iter()
            .filter(|row| row.relation == relation.name)
            .map(|row| row.values.clone())
            .collect();
        for (cell, _) in own
            .iter_mut()
            .flat_map(|row| row.iter_mut().zip(&references))
            .filter(|(cell, is_reference)| **is_reference && **cell != Value::Null)
        {
            if one_in.is_some_and(|one_in| random.u8(..one_in) == 0) {
                *cell = random.i64(100_000..200_000).into();
            }
        }
        inputs = inputs.rows(relation.name, relation.columns, own);
    }
    let found: BTreeSet<String> = suggestions(&inputs)
        .iter()
        .filter(|own| own.statement.starts_with("foreign key") && !own.statement.contains(','))
        .map(|own| plain(&own.statement))
        .collect();
    println!(
        "missed {:?}, false {:?}",
        &declared - &found,
        &found - &declared
    );
    [
        found.intersection(&declared).count(),
        declared.len(),
        found.difference(&declared).count(),
    ]
}

fn total(counts: impl Iterator<Item = [usize; 3]>) -> [usize; 3] {
    let [right, all, others] =
        counts.fold([0; 3], |sum, own| [0, 1, 2].map(|at| sum[at] + own[at]));
    println!("{right} of {all} foreign keys are found, and {others} others");
    [right, all, others]
}

#[test]
#[ignore = "needs REPAIRC_DATA"]
fn foreign_keys_are_found_in_bare_rows() {
    let chinook = data("chinook/Chinook_Sqlite.sqlite");
    let sakila = Connection::open_in_memory().unwrap();
    sakila
        .execute_batch(&std::fs::read_to_string(data("sakila/sqlite-sakila-schema.sql")).unwrap())
        .unwrap();
    let of_sakila = ["schema", "insert-data-using-copy"]
        .map(|part| data(&format!("sakila/postgres-sakila-{part}.sql")));
    let databases = [(open(&chinook), vec![chinook]), (sakila, of_sakila.into())];
    for one_in in [None, Some(50)] {
        let [right, _, others] = total(
            databases
                .iter()
                .map(|(schema, paths)| foreign_keys_found(paths, schema, one_in)),
        );
        assert!(right >= 30 && others <= 2);
    }
    let files = std::fs::read_dir(data("spider"))
        .unwrap()
        .map(|entry| entry.unwrap().path().display().to_string());
    let [right, all, others] = total(
        files
            .filter(|path| path.ends_with(".sqlite"))
            .map(|path| foreign_keys_found(std::slice::from_ref(&path), &open(&path), None)),
    );
    assert!(2 * right > all && 4 * others < right);
}

/// The rows of a database, without its constraints.
fn bare_rows(paths: &[String]) -> Inputs {
    let dataset = Dataset::load(&paths.iter().fold(Inputs::new(), Inputs::path)).unwrap();
    let rows = dataset.rows();
    let mut inputs = Inputs::new();
    for relation in dataset.relations() {
        let own = rows.iter().filter(|row| row.relation == relation.name);
        let own = Vec::from_iter(own.map(|row| row.values.clone()));
        inputs = inputs.rows(relation.name, relation.columns, own);
    }
    inputs
}

#[test]
#[ignore = "needs REPAIRC_DATA"]
fn a_repair_by_the_suggestions_spares_clean_data() {
    let folder = Folder::with(&[]);
    let sakila = ["schema", "insert-data-using-copy"]
        .map(|part| data(&format!("sakila/postgres-sakila-{part}.sql")));
    let mut sources = vec![vec![data("chinook/Chinook_Sqlite.sqlite")], sakila.into()];
    for name in ["hospital", "flights", "beers"] {
        write(&truth(name), &folder, &format!("{name}.csv"));
        sources.push(vec![
            folder.path(&format!("{name}.csv")).display().to_string(),
        ]);
    }
    for entry in std::fs::read_dir(data("spider")).unwrap() {
        let path = entry.unwrap().path().display().to_string();
        if path.ends_with(".sqlite") {
            sources.push(vec![path]);
        }
    }
    let (mut rows, mut changes) = (0, 0);
    for paths in &sources {
        let safe = suggestions(&bare_rows(paths))
            .into_iter()
            .filter(|own| own.doubt.is_none());
        let rules: String = safe.map(|own| own.statement).collect();
        let dataset = Dataset::load(&bare_rows(paths).text("rules.ic", rules)).unwrap();
        let fix = dataset.run().fix_cells(&CellOptions::default()).unwrap();
        assert!(
            fix.repair().delete.is_empty() && fix.repair().insert.is_empty(),
            "{paths:?}"
        );
        for change in fix.cell_changes().unwrap() {
            println!(
                "{}: {} becomes {}",
                change.constraint, change.old, change.new
            );
            changes += 1;
        }
        rows += dataset.rows().len();
    }
    println!(
        "{changes} cells change in {rows} rows of {} databases",
        sources.len()
    );
    assert!(10_000 * changes <= rows);
}
