//! How well `--evident-only` does beside a plain majority vote, on drawn tables whose truth is known.
//!
//! `--nocapture` prints the figures of docs/cleaning.md.

use std::collections::BTreeMap;

use fastrand::Rng;
use repairc::{CellOptions, Dataset, Inputs, Value};

use super::Score;
use crate::oracle::seeds;

const COLUMNS: [&str; 6] = ["id", "zip", "city", "state", "office", "rural"];
const ZIP: usize = 1;
const CITY: usize = 2;
const STATE: usize = 3;
const OFFICE: usize = 4;
const RURAL: usize = 5;

type Table = Vec<[String; 6]>;

fn word(random: &mut Rng) -> String {
    let mut word = String::new();
    for _ in 0..random.usize(2..5) {
        word.extend(random.choice("bcdfghklmnprstvw".bytes()).map(char::from));
        word.extend(random.choice("aeiou".bytes()).map(char::from));
    }
    word[..1].to_uppercase() + &word[1..]
}

#[derive(Clone, Copy, Debug)]
enum Sizes {
    /// About three rows for each zip code.
    Small,
    /// About fifteen.
    Medium,
    /// Hundreds for some, and one for many.
    Skewed,
}

/// A zip code determines all other columns. A city has several zip codes, and an office has one.
fn true_table(sizes: Sizes, random: &mut Rng) -> Table {
    const ROWS: usize = 3000;
    let zip_count = match sizes {
        Sizes::Small => ROWS / 3,
        Sizes::Medium => ROWS / 15,
        Sizes::Skewed => ROWS / 5,
    };
    let states = Vec::from_iter((0..12).map(|_| word(random)[..3].to_uppercase()));
    let cities = Vec::from_iter((0..zip_count / 2).map(|_| (word(random), random.usize(..12))));
    let mut places = Vec::new();
    for number in 0..zip_count {
        let (city, state) = &cities[random.usize(..cities.len())];
        let rural = if random.u8(..10) == 0 { "yes" } else { "no" };
        let office = format!("{} {}", word(random), word(random));
        let zip = (10_000 + 7 * number).to_string();
        places.push([
            String::new(),
            zip,
            city.clone(),
            states[*state].clone(),
            office,
            rural.into(),
        ]);
    }
    let mut table = Table::new();
    for id in 0..ROWS {
        let place = match sizes {
            Sizes::Skewed => (zip_count as f64).powf(random.f64()) as usize - 1,
            _ => random.usize(..zip_count),
        };
        table.push(places[place].clone());
        table[id][0] = id.to_string();
    }
    table
}

#[derive(Clone, Copy)]
enum Error {
    Typo,
    /// Each value has one misspelling, which many rows share.
    SharedTypo,
    /// The value of another row.
    Swap,
    Placeholder(&'static str),
}

fn misspelt(text: &str, random: &mut Rng) -> String {
    let mut characters = Vec::from_iter(text.chars());
    let at = random.usize(..characters.len());
    match random.u8(..3) {
        0 if characters.len() > 3 => drop(characters.remove(at)),
        1 => characters.insert(at, random.lowercase()),
        _ => characters[at] = random.lowercase(),
    }
    characters.into_iter().collect()
}

struct Kind {
    name: &'static str,
    /// Each from a column to another.
    dependencies: &'static [(usize, usize)],
    /// Each with its column, and the percentage of the rows that it strikes.
    errors: &'static [(Error, usize, u8)],
}

const OF_ZIP: &[(usize, usize)] = &[(ZIP, CITY), (ZIP, STATE), (ZIP, OFFICE)];

const KINDS: [Kind; 11] = [
    Kind {
        name: "typos",
        dependencies: OF_ZIP,
        errors: &[
            (Error::Typo, ZIP, 5),
            (Error::Typo, CITY, 5),
            (Error::Typo, STATE, 5),
        ],
    },
    Kind {
        name: "shared typos",
        dependencies: &[(ZIP, CITY)],
        errors: &[(Error::SharedTypo, CITY, 15)],
    },
    Kind {
        name: "swaps on the right",
        dependencies: &[(ZIP, CITY)],
        errors: &[(Error::Swap, CITY, 5)],
    },
    Kind {
        name: "swaps on both sides",
        dependencies: OF_ZIP,
        errors: &[
            (Error::Swap, ZIP, 5),
            (Error::Swap, CITY, 5),
            (Error::Swap, OFFICE, 5),
        ],
    },
    Kind {
        name: "swaps along a chain",
        dependencies: &[(ZIP, CITY), (CITY, STATE)],
        errors: &[
            (Error::Swap, ZIP, 3),
            (Error::Swap, CITY, 3),
            (Error::Typo, STATE, 3),
        ],
    },
    Kind {
        name: "swaps and typos in a cycle",
        dependencies: &[(ZIP, OFFICE), (OFFICE, ZIP), (ZIP, CITY)],
        errors: &[
            (Error::Swap, ZIP, 4),
            (Error::Swap, OFFICE, 4),
            (Error::Typo, OFFICE, 4),
        ],
    },
    Kind {
        name: "a placeholder on the left",
        dependencies: &[(ZIP, CITY), (ZIP, STATE)],
        errors: &[(Error::Placeholder("1900"), ZIP, 8), (Error::Typo, CITY, 2)],
    },
    Kind {
        name: "a placeholder on the right",
        dependencies: &[(ZIP, CITY)],
        errors: &[(Error::Placeholder("n/a"), CITY, 15)],
    },
    Kind {
        name: "a skewed flag",
        dependencies: &[(ZIP, RURAL)],
        errors: &[(Error::Swap, RURAL, 15)],
    },
    Kind {
        name: "a false dependency",
        dependencies: &[(CITY, OFFICE)],
        errors: &[(Error::Typo, OFFICE, 3)],
    },
    Kind {
        name: "a false dependency beside true ones",
        dependencies: &[(ZIP, CITY), (ZIP, STATE), (CITY, ZIP), (STATE, RURAL)],
        errors: &[(Error::Typo, CITY, 5), (Error::Swap, STATE, 3)],
    },
];

fn corrupted(truth: &Table, kind: &Kind, random: &mut Rng) -> Table {
    let mut table = truth.clone();
    let mut shared = BTreeMap::new();
    for row in &mut table {
        for &(error, column, percent) in kind.errors {
            if random.u8(..100) >= percent {
                continue;
            }
            row[column] = match error {
                Error::Typo => misspelt(&row[column], random),
                Error::SharedTypo => {
                    let typo = misspelt(&row[column], random);
                    shared.entry(row[column].clone()).or_insert(typo).clone()
                }
                Error::Swap => truth[random.usize(..truth.len())][column].clone(),
                Error::Placeholder(text) => text.into(),
            };
        }
    }
    table
}

/// Gives each row the value that more rows of its group have than any other.
fn by_majority(dirty: &Table, kind: &Kind) -> Table {
    let mut table = dirty.clone();
    for &(left, right) in kind.dependencies {
        let mut votes = BTreeMap::<&str, BTreeMap<&str, usize>>::new();
        for row in dirty {
            *votes
                .entry(&row[left])
                .or_default()
                .entry(&row[right])
                .or_default() += 1;
        }
        for (row, given) in table.iter_mut().zip(dirty) {
            let group = &votes[given[left].as_str()];
            let most = group.values().max().unwrap();
            let mut leaders = group.iter().filter(|(_, count)| *count == most);
            if let (Some((value, _)), None) = (leaders.next(), leaders.next()) {
                row[right] = value.to_string();
            }
        }
    }
    table
}

fn by_evidence(dirty: &Table, kind: &Kind) -> Table {
    let rows = dirty
        .iter()
        .map(|row| row.iter().map(|cell| Value::from(cell.as_str())).collect());
    let statement =
        |&(left, right): &(usize, usize)| format!("fd t: {} -> {}.", COLUMNS[left], COLUMNS[right]);
    let rules: String = kind.dependencies.iter().map(statement).collect();
    let dataset = Dataset::load(
        &Inputs::new()
            .rows("t", COLUMNS, rows)
            .text("rules.ic", rules),
    )
    .unwrap();
    let mut options = CellOptions::default();
    options.evident_only = true;
    let fix = dataset.run().fix_cells(&options).unwrap();
    let mut table = dirty.clone();
    for change in fix.cell_changes().unwrap() {
        let row: usize = change.row.values[0].to_plain().parse().unwrap();
        let column = COLUMNS
            .iter()
            .position(|name| *name == change.column)
            .unwrap();
        table[row][column] = change.new.to_plain().into();
    }
    table
}

#[test]
fn evident_changes_are_right_and_beat_a_majority_vote() {
    let mut misses = Vec::new();
    for kind in &KINDS {
        for sizes in [Sizes::Small, Sizes::Medium, Sizes::Skewed] {
            let [mut ours, mut majority] = [Score::default(), Score::default()];
            for seed in seeds(3) {
                let mut random = Rng::with_seed(seed);
                let truth = true_table(sizes, &mut random);
                let dirty = corrupted(&truth, kind, &mut random);
                ours.add(
                    dirty.concat(),
                    by_evidence(&dirty, kind).concat(),
                    truth.concat(),
                );
                majority.add(
                    dirty.concat(),
                    by_majority(&dirty, kind).concat(),
                    truth.concat(),
                );
            }
            let line = format!("{}, {sizes:?}: {ours}; by majority {majority}", kind.name);
            println!("{line}");
            if ours.precision() < 0.9 || ours.f1() < majority.f1() {
                misses.push(line);
            }
        }
    }
    assert!(misses.is_empty(), "{misses:#?}");
}
