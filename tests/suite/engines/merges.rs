//! Drawn duplicates are merged by a script, which runs in the engine with its constraints on.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use itertools::Itertools;
use repairc::{Dataset, Inputs, Reading, Row, Value};

use super::Engine;
use crate::oracle::seeds;

const RULES: &str = "unique customer(email) else merge. prefer customer: max seen.";

fn schema(action: &str) -> Vec<String> {
    let child = |columns: &str, parent: &str| {
        format!("foreign key ({columns}) references {parent} {action}")
    };
    vec![
        format!(
            "create table customer (id int primary key, email int, phone int unique, seen int, boss int, {})",
            child("boss", "customer (id)")
        ),
        format!(
            "create table sale (id int primary key, customer int not null, {})",
            child("customer", "customer (id)")
        ),
        format!(
            "create table card (customer int, no int, colour int, primary key (customer, no), {})",
            child("customer", "customer (id)")
        ),
        format!(
            "create table payment (id int primary key, customer int, no int, {})",
            child("customer, no", "card (customer, no)")
        ),
    ]
}

fn draw(random: &mut Rng) -> Vec<String> {
    let some = |random: &mut Rng, value: i64| {
        if random.u8(..3) == 0 {
            "null".into()
        } else {
            value.to_string()
        }
    };
    let mut rows = Vec::new();
    for id in 1..7 {
        let [email, seen, boss] = [1..4, 1..4, 1..id + 1].map(|range| {
            let value = random.i64(range);
            some(random, value)
        });
        rows.push(format!(
            "customer values ({id}, {email}, {}, {seen}, {boss})",
            some(random, 100 + id)
        ));
        rows.push(format!("sale values ({id}, {})", random.i64(1..=id)));
        let no = random.u8(1..3);
        rows.push(format!("card values ({id}, {no}, {})", some(random, id)));
        rows.push(format!("payment values ({id}, {id}, {no})"));
    }
    rows.into_iter()
        .map(|row| format!("insert into {row}"))
        .collect()
}

/// The rows after the merge, by the definition in the manual.
fn merged(rows: &[Row]) -> BTreeSet<(String, Vec<Value>)> {
    let of = |relation: &str| {
        Vec::from_iter(
            rows.iter()
                .filter(|row| row.relation == relation)
                .map(|row| row.values.clone()),
        )
    };
    let fill = |stays: &mut Vec<Value>, other: &[Value]| {
        for (own, value) in stays
            .iter_mut()
            .zip(other)
            .filter(|(own, _)| **own == Value::Null)
        {
            *own = value.clone();
        }
    };
    let mut customers: Vec<Vec<Value>> = Vec::new();
    let mut new_id = BTreeMap::from([(Value::Null, Value::Null)]);
    for row in of("customer")
        .into_iter()
        .sorted_by(|left, right| right[3].cmp(&left[3]))
    {
        match customers
            .iter_mut()
            .find(|own| own[1] == row[1] && row[1] != Value::Null)
        {
            Some(stays) => {
                fill(stays, &row);
                new_id.insert(row[0].clone(), stays[0].clone());
            }
            None => {
                new_id.insert(row[0].clone(), row[0].clone());
                customers.push(row);
            }
        }
    }
    let mut cards: Vec<Vec<Value>> = Vec::new();
    for mut row in of("card") {
        row[0] = new_id[&row[0]].clone();
        match cards.iter_mut().find(|own| own[..2] == row[..2]) {
            Some(stays) => fill(stays, &row),
            None => cards.push(row),
        }
    }
    let mut all = BTreeSet::from_iter(cards.into_iter().map(|row| ("card".to_owned(), row)));
    for (relation, rows, column) in [
        ("customer", customers, 4),
        ("sale", of("sale"), 1),
        ("payment", of("payment"), 1),
    ] {
        for mut row in rows {
            row[column] = new_id[&row[column]].clone();
            all.insert((relation.into(), row));
        }
    }
    all
}

pub(super) fn compare<E: Engine>(engine: &mut E, count: u64) {
    let load = |engine: &E| {
        let mut reading = Reading::default();
        reading.sql_dialect = Some(E::DIALECT);
        let input = engine.live().or_else(|| engine.dump(true, 0)).unwrap();
        Dataset::load(
            &Inputs::new()
                .reading(reading)
                .path(input)
                .text("rules.ic", RULES),
        )
        .unwrap()
    };
    for seed in seeds(count) {
        let mut random = Rng::with_seed(seed);
        let action = ["", "on delete cascade", "on delete restrict"][seed as usize % 3];
        let statements = [schema(action), draw(&mut random)].concat();
        // A row of `customer` may refer to another, which would stand in the way of dropping it.
        engine.try_each(&["update customer set boss = null".into()]);
        engine.run(
            &["payment", "card", "sale", "customer"]
                .map(|table| format!("drop table if exists {table}")),
        );
        engine.run(&statements);
        let dataset = load(engine);
        let (script, _) = dataset.run().fix(None).unwrap().sql(None).unwrap();
        let context = format!("seed {seed}:\n{};\n{script}", statements.join(";\n"));
        engine
            .run_script(&script)
            .unwrap_or_else(|error| panic!("{error}\n{context}"));
        let found = load(engine)
            .rows()
            .into_iter()
            .map(|row| (row.relation, row.values));
        assert_eq!(
            BTreeSet::from_iter(found),
            merged(&dataset.rows()),
            "{context}"
        );
    }
}
