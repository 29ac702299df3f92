//! Answers over repairs of values, against SQLite run in every choice.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use itertools::Itertools;
use repairc::{Certainty, Dataset, ErrorKind, Inputs, Preferences, Reading, SqlDialect, Tuning};
use rusqlite::Connection;

use super::matches::MatchGenerator;
use super::{
    QueryGenerator, TABLES, as_sql, draw_rows, expected, inserts, result_on, shown, stories,
};
use crate::oracle::seeds;
use crate::support::Folder;

/// A relation, the columns on the left and the one on the right. Each comes after those that feed it.
type Dependency = (&'static str, &'static [usize], usize);

/// The dependencies, and the other constraints.
const SCHEMAS: [(&[Dependency], &str); 7] = [
    (&[("keyed", &[0], 1)], ""),
    (
        &[("keyed", &[0], 1), ("keyed", &[0], 2)],
        "not null keyed(v).",
    ),
    (&[("keyed", &[0], 2), ("keyed", &[2], 1)], ""),
    (
        &[("keyed", &[0], 2), ("keyed", &[2], 1)],
        "not null keyed(v).",
    ),
    (
        &[
            ("keyed", &[0], 2),
            ("keyed", &[0, 2], 1),
            ("child", &[0], 1),
        ],
        "",
    ),
    (
        &[("parent", &[1], 2), ("child", &[0], 1)],
        "key parent(id). foreign key child(p) references parent(id).",
    ),
    (&[("keyed", &[2], 1)], "unique keyed(k)."),
];

const MAX_INSTANCES: usize = 60;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct WrittenRow {
    relation: String,
    values: Vec<String>,
}

impl WrittenRow {
    fn parse(row: &str) -> Self {
        let (relation, values) = row.trim_end_matches(')').split_once(" values (").unwrap();
        Self {
            relation: relation.into(),
            values: values.split(", ").map(String::from).collect(),
        }
    }

    fn written(&self) -> String {
        format!("{} values ({})", self.relation, self.values.join(", "))
    }

    /// Its left side, if the dependency bears on it.
    fn key(&self, (relation, key, column): Dependency) -> Option<Vec<String>> {
        let is_filled = key
            .iter()
            .chain([&column])
            .all(|&own| self.values[own] != "null");
        (self.relation == relation && is_filled)
            .then(|| key.iter().map(|&own| self.values[own].clone()).collect())
    }
}

/// The rows after each choice. None if there are too many.
fn choices(
    given: &[WrittenRow],
    dependencies: &[Dependency],
    takes_majority: bool,
) -> Option<BTreeSet<Vec<WrittenRow>>> {
    let mut instances = BTreeSet::from([given.to_vec()]);
    for &dependency in dependencies {
        let column = dependency.2;
        let mut votes = BTreeMap::<Vec<String>, BTreeMap<&String, usize>>::new();
        for row in given {
            if let Some(key) = row.key(dependency) {
                *votes
                    .entry(key)
                    .or_default()
                    .entry(&row.values[column])
                    .or_default() += 1;
            }
        }
        for options in votes.values_mut().filter(|_| takes_majority) {
            let most = options.values().copied().max();
            options.retain(|_, count| Some(*count) == most);
        }
        if votes.values().map(BTreeMap::len).product::<usize>() * instances.len() > MAX_INSTANCES {
            return None;
        }
        let mut chosen = BTreeSet::new();
        for values in votes.values().map(BTreeMap::keys).multi_cartesian_product() {
            let choice = BTreeMap::from_iter(votes.keys().zip(values));
            for mut rows in instances.iter().cloned() {
                for row in &mut rows {
                    if let Some(key) = row.key(dependency) {
                        row.values[column] = choice
                            .get(&key)
                            .map_or("null".into(), |value| value.to_string());
                    }
                }
                chosen.insert(rows);
            }
        }
        instances = chosen;
    }
    Some(instances)
}

struct Case<'a> {
    folder: &'a Folder,
    dependencies: &'a [Dependency],
    others: &'a str,
    preferences: Preferences,
}

impl Case<'_> {
    fn inputs(&self, rows: &[String], constraints: &str) -> Inputs {
        self.folder
            .write("case.sql", format!("{TABLES}\n{}", inserts(rows.iter())));
        let mut reading = Reading::default();
        reading.sql_dialect = Some(SqlDialect::Sqlite);
        Inputs::new()
            .path(self.folder.path("case.sql"))
            .text("rules.ic", constraints)
            .reading(reading)
    }

    /// Each repair of each choice.
    fn instances(&self, rows: &[String]) -> Option<Vec<Vec<String>>> {
        let given = Vec::from_iter(rows.iter().map(|row| WrittenRow::parse(row)));
        let mut instances = Vec::new();
        for chosen in choices(&given, self.dependencies, self.preferences.fewest_changes)? {
            let chosen = Vec::from_iter(chosen.iter().map(WrittenRow::written));
            if self.others.is_empty() {
                instances.push(chosen);
                continue;
            }
            let dataset = Dataset::load(&self.inputs(&chosen, self.others)).unwrap();
            let copies = |row: String| {
                let is_unique = ["key parent", "unique keyed"].into_iter().any(|key| {
                    self.others.contains(key)
                        && row.starts_with(key.split(' ').next_back().unwrap())
                });
                let count = chosen.iter().filter(|own| **own == row).count();
                vec![row; if is_unique { 1 } else { count.max(1) }]
            };
            for repair in dataset
                .run()
                .prefer(&self.preferences)
                .unwrap()
                .repairs()
                .unwrap()
            {
                let all = dataset.rows();
                let repair = repair.unwrap();
                instances.push(
                    repair
                        .apply(&all)
                        .into_iter()
                        .map(as_sql)
                        .flat_map(copies)
                        .collect(),
                );
                if instances.len() > MAX_INSTANCES {
                    return None;
                }
            }
        }
        Some(instances)
    }

    fn constraints(&self) -> String {
        let mut text = self.others.to_owned();
        for (relation, key, column) in self.dependencies {
            text += &format!(
                " fd {relation}: {} -> {}.",
                key.iter().map(|own| own + 1).join(", "),
                column + 1
            );
        }
        text
    }
}

/// False if the case was refused, or SQLite does not take the query.
fn try_case(seed: u64, folder: &Folder, database: &Connection) -> bool {
    let mut random = Rng::with_seed(seed);
    let mut rows = draw_rows(&mut random);
    let (dependencies, others) = random.choice(SCHEMAS).unwrap();
    if others.contains("key parent") || others.contains("unique") {
        // The copies that a key forbids have no vote.
        let mut seen = BTreeSet::new();
        rows.retain(|row| row.starts_with("child") || seen.insert(row.clone()));
    }
    let mut preferences = Preferences::default();
    preferences.fewest_changes = random.u8(..3) == 0;
    let case = Case {
        folder,
        dependencies,
        others,
        preferences,
    };
    let instances = loop {
        match case.instances(&rows) {
            Some(instances) => break instances,
            None => rows.truncate(rows.len() * 3 / 4),
        }
    };
    let drawn = if seed.is_multiple_of(4) {
        MatchGenerator {
            random,
            is_standard: false,
            aliases: 0,
        }
        .draw()
    } else {
        QueryGenerator {
            random,
            is_standard: false,
            aliases: 0,
        }
        .draw()
    };
    let results = instances
        .iter()
        .map(|rows| result_on(rows, database, &drawn));
    let Ok(results) = results.collect::<Result<Vec<_>, _>>() else {
        return false;
    };
    let description = format!(
        "seed {seed}, {:?}: {}\n{}\n{}",
        case.preferences,
        case.constraints(),
        drawn.text,
        rows.join("; ")
    );
    let mut tuning = Tuning::default();
    tuning.max_size /= 5;
    let is_projected = !case.preferences.fewest_changes && seed.is_multiple_of(3);
    tuning.answers_only_from = is_projected.then_some(0);
    let inputs = case
        .inputs(&rows, &case.constraints())
        .tuning(tuning)
        .query(&drawn.text);
    let compare = || {
        let mut run = Dataset::load(&inputs)?.run().cells();
        if !is_projected {
            run = run.prefer(&case.preferences)?;
            stories::compare_weights(
                &run.explain_result(usize::MAX)?,
                &results,
                &drawn,
                &description,
            );
        }
        for certainty in [Certainty::Certain, Certainty::Possible] {
            assert_eq!(
                shown(&run.answers(certainty)?.rows),
                expected(&results, &drawn, certainty),
                "{certainty:?}, {description}"
            );
        }
        let given = result_on(&rows, database, &drawn).unwrap();
        stories::compare_comparison(&run.compare()?, &results, &given, &drawn, &description);
        Ok(true)
    };
    compare().unwrap_or_else(|error: repairc::Error| {
        let is_named = error
            .to_string()
            .contains("which bears on the other constraints");
        assert!(
            is_named || error.kind() == ErrorKind::Limit,
            "{error}\n{description}"
        );
        false
    })
}

#[test]
fn lines_and_ranges_are_those_that_sqlite_gives_in_the_choices() {
    let folder = Folder::with(&[]);
    let database = Connection::open_in_memory().unwrap();
    database.execute_batch(TABLES).unwrap();
    let uncompared = seeds(300)
        .filter(|&seed| !try_case(seed, &folder, &database))
        .count();
    println!("{uncompared} went without a comparison");
    assert!(
        uncompared * 20 <= seeds(300).count().max(20),
        "{uncompared}"
    );
}
