//! Joins that fill several batches: against SQLite on consistent rows, and against one row at a time on conflicts.

use fastrand::Rng;
use repairc::{Certainty, Inputs, Value};

use crate::oracle::seeds;
use crate::shortcuts::without;
use crate::support::Folder;
use crate::support::Load;

const QUERIES: [&str; 7] = [
    "select r.id, s.id, t.id from r join s on r.a = s.id join t on s.a = t.id and r.b = t.b",
    "select r.id, s.id, t.id from r left join s on r.a = s.a and s.b > r.b left join t on s.id = t.a where r.id < 300",
    "select r.b, count(s.id), sum(s.b) from r left join s on r.id = s.a group by r.b",
    "select r.id, t.id from r join s on r.a = s.id and r.b <> s.b join t on s.a + 1 = t.id",
    "select id from t where exists (select * from r join s on r.a = s.id where r.b + s.b > t.a)",
    "select id from t where not exists (select * from r, s where r.a = s.id and s.b = t.b and r.id < t.id)",
    // One batch of this join finds more rows than a batch may hold.
    "select count(*), sum(r.a) from r join s on r.b = s.b where r.id + s.id < 9",
];

/// Three tables with nulls. Each has so many further rows that repeat an id.
fn script(random: &mut Rng, repeats: u32) -> String {
    let mut script = String::new();
    for (name, rows) in [("r", 1100), ("s", 400), ("t", 30)] {
        let mut cell = |spread: u32| match random.u8(..10) {
            0 => "null".into(),
            _ => random.u32(..spread).to_string(),
        };
        let ids = (0..rows).chain(0..repeats);
        let values = Vec::from_iter(ids.map(|id| format!("({id}, {}, {})", cell(40), cell(3))));
        script += &format!("create table {name} (id int, a int, b int);\n");
        script += &format!("insert into {name} values {};\n", values.join(", "));
    }
    script
}

fn answers(folder: &Folder, query: &str, off: &[&str], certainty: Certainty) -> Vec<Vec<Value>> {
    let inputs = Inputs::new().path(folder.path("")).query(query);
    let dataset = inputs
        .tuning(without(&[off, &["rules"]].concat()))
        .dataset()
        .unwrap();
    dataset.run().answers(certainty).unwrap().rows
}

/// Each aggregate stands twice, as the ends of its range do.
fn by_sqlite(script: &str, query: &str) -> Vec<Vec<Value>> {
    let connection = rusqlite::Connection::open_in_memory().unwrap();
    connection.execute_batch(script).unwrap();
    let mut statement = connection.prepare(query).unwrap();
    let names = Vec::from_iter(statement.column_names());
    let columns: Vec<usize> = (0..names.len())
        .flat_map(|column| vec![column; 1 + usize::from(names[column].contains('('))])
        .collect();
    let values = |row: &rusqlite::Row| {
        let value = |&column: &usize| {
            Ok(row
                .get::<_, Option<i64>>(column)?
                .map_or(Value::Null, Value::from))
        };
        columns.iter().map(value).collect()
    };
    let mut rows: Vec<Vec<Value>> = statement
        .query_map([], values)
        .unwrap()
        .map(Result::unwrap)
        .collect();
    rows.sort();
    rows.dedup();
    rows
}

#[test]
fn consistent_rows_give_what_sqlite_does() {
    for seed in seeds(2) {
        let script = script(&mut Rng::with_seed(seed), 0);
        let folder = Folder::with(&[("rows.sql", &script)]);
        for query in QUERIES {
            let expected = by_sqlite(&script, query);
            assert!(!expected.is_empty(), "seed {seed}: {query}");
            assert_eq!(
                answers(&folder, query, &[], Certainty::Certain),
                expected,
                "seed {seed}: {query}"
            );
        }
    }
}

#[test]
fn conflicts_give_the_same_without_batches() {
    for seed in seeds(1) {
        let script = script(&mut Rng::with_seed(seed), 2);
        let folder = Folder::with(&[
            ("rows.sql", &script),
            ("keys.ic", "key r(id). key s(id). key t(id)."),
        ]);
        for query in QUERIES {
            for certainty in [Certainty::Certain, Certainty::Possible] {
                let [batched, single] =
                    [&[][..], &["batches"]].map(|off| answers(&folder, query, off, certainty));
                assert_eq!(batched, single, "seed {seed}: {query}");
            }
        }
    }
}
