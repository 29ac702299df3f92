//! SQL queries that look at many rows in doubt at once, against the listed repairs.

use std::collections::BTreeSet;

use fastrand::Rng;
use repairc::{Certainty, Dataset, Inputs, Row, Value};

use crate::oracle::seeds;
use crate::shortcuts::without;
use crate::support::Folder;

/// A row by its id, zip code, town and region.
type Address = [i64; 4];

/// A query that gives one number in each row, and its result in one repair.
type Question = (&'static str, fn(&[Address]) -> Vec<i64>);

/// The rows of a repair come in the order of their ids.
const QUESTIONS: [Question; 9] = [
    ("select id from r order by id limit 6", |rows| {
        column(rows.iter().take(6), 0)
    }),
    (
        "select id from r order by id desc limit 8 offset 1",
        |rows| column(rows.iter().rev().skip(1).take(8), 0),
    ),
    // Rows beyond the limit of one repair give the same lines in others.
    ("select zip from r order by id limit 5", |rows| {
        column(rows.iter().take(5), 1)
    }),
    (
        "select id from r order by zip fetch first 7 rows with ties",
        |rows| {
            let is_within =
                |row: &&Address| rows.iter().filter(|other| other[1] < row[1]).count() < 7;
            column(rows.iter().filter(is_within), 0)
        },
    ),
    (
        "select id from r where id = (select max(id) from r)",
        |rows| column(rows.iter().rev().take(1), 0),
    ),
    (
        "select id from r x where id = (select min(id) from r where zip = x.zip)",
        |rows| {
            let is_first =
                |row: &&Address| rows.iter().find(|other| other[1] == row[1]) == Some(row);
            column(rows.iter().filter(is_first), 0)
        },
    ),
    (
        "select id from r where id > (select avg(id) from r)",
        |rows| {
            let sum: i64 = column(rows.iter(), 0).iter().sum();
            column(
                rows.iter().filter(|row| row[0] * rows.len() as i64 > sum),
                0,
            )
        },
    ),
    (
        "select id from r where id <= (select count(*) from r)",
        |rows| column(rows.iter().filter(|row| row[0] <= rows.len() as i64), 0),
    ),
    (
        "select zip from r group by zip having count(*) > 1",
        |rows| {
            let is_shared =
                |row: &&Address| rows.iter().filter(|other| other[1] == row[1]).count() > 1;
            column(rows.iter().filter(is_shared), 1)
        },
    ),
];

fn column<'r>(rows: impl Iterator<Item = &'r Address>, position: usize) -> Vec<i64> {
    rows.map(|row| row[position]).collect()
}

fn integer(value: &Value) -> i64 {
    value.to_plain().parse().unwrap()
}

/// Odd seeds chain two dependencies, which links the zip codes.
fn addresses(seed: u64) -> Folder {
    let mut random = Rng::with_seed(seed);
    let mut rows = String::from("id,zip,town,region\n");
    for id in 0..45 {
        let zip = random.u8(..8);
        let [town, region] = [zip / 2, 0].map(|right| if random.u8(..8) == 0 { 9 } else { right });
        rows += &format!("{id},{zip},{town},{region}\n");
    }
    let rules = [
        "fd r: zip -> town.",
        "fd r: zip -> town. fd r: town -> region.",
    ];
    Folder::with(&[("r.csv", &rows), ("k.ic", rules[seed as usize % 2])])
}

fn repairs(dataset: &Dataset) -> Vec<Vec<Address>> {
    let given = dataset.rows();
    let address = |row: &Row| std::array::from_fn(|column| integer(&row.values[column]));
    let mut all = Vec::new();
    for repair in dataset.run().repairs().unwrap() {
        let repair = repair.unwrap();
        let mut rows = Vec::from_iter(repair.apply(&given).into_iter().map(address));
        rows.sort_unstable();
        all.push(rows);
    }
    all
}

#[test]
fn lines_are_those_of_the_listed_repairs() {
    for seed in seeds(10) {
        let folder = addresses(seed);
        let dataset = Dataset::load(&Inputs::new().path(folder.path(""))).unwrap();
        let repairs = repairs(&dataset);
        for (query, result_in) in QUESTIONS {
            let results = repairs
                .iter()
                .map(|rows| BTreeSet::from_iter(result_in(rows)));
            let certain = results.clone().reduce(|all, own| &all & &own).unwrap();
            let possible: BTreeSet<i64> = results.flatten().collect();
            for off in [&[][..], &["top", "twins", "elimination"], &["models"]] {
                let run = dataset.run().tuning(without(off)).query(query).unwrap();
                for (certainty, expected) in [
                    (Certainty::Certain, &certain),
                    (Certainty::Possible, &possible),
                ] {
                    let rows = run.answers(certainty).unwrap().rows;
                    let found = BTreeSet::from_iter(rows.iter().map(|row| integer(&row[0])));
                    assert_eq!(
                        &found, expected,
                        "seed {seed}, without {off:?}, {certainty:?}: {query}"
                    );
                }
            }
        }
    }
}

#[test]
fn the_range_of_an_extreme_is_that_of_the_listed_repairs() {
    for seed in seeds(10) {
        let folder = addresses(seed);
        let dataset = Dataset::load(&Inputs::new().path(folder.path(""))).unwrap();
        let (least, greatest): (BTreeSet<i64>, BTreeSet<i64>) = repairs(&dataset)
            .iter()
            .map(|rows| (rows[0][0], rows[rows.len() - 1][0]))
            .unzip();
        let ends = [
            least.first(),
            least.last(),
            greatest.first(),
            greatest.last(),
        ];
        for off in [&[][..], &["twins"], &["models"]] {
            let run = dataset.run().tuning(without(off));
            let run = run.query("select min(id), max(id) from r").unwrap();
            let found = run.answers(Certainty::Certain).unwrap().rows;
            assert_eq!(
                Vec::from_iter(found[0].iter().map(integer)),
                ends.map(|end| *end.unwrap()),
                "seed {seed}, without {off:?}"
            );
        }
    }
}
