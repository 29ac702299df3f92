//! The development queries of the Spider benchmark (Yu and others, 2018), on consistent data.

use std::collections::{BTreeMap, BTreeSet};

use repairc::{Certainty, Dataset, Inputs};
use rusqlite::{Connection, OpenFlags};

use super::{Shown, result_in};
use crate::public_data::data;
use crate::support::Folder;

/// A copy with the same columns and rows, and no constraint. `order` is that of the rowids.
fn without_constraints(folder: &Folder, name: &str, order: &str) -> Connection {
    let copy = Connection::open_with_flags(
        folder.path(&format!("{name}-{order}.sqlite")),
        OpenFlags::default(),
    )
    .unwrap();
    copy.execute(
        "attach ? as given",
        [format!(
            "file:{}?immutable=1",
            data(&format!("spider/{name}.sqlite"))
        )],
    )
    .unwrap();
    let texts = |query: &str| {
        copy.prepare(query)
            .unwrap()
            .query_map([], |row| row.get(0))
            .unwrap()
            .collect::<Result<Vec<String>, _>>()
            .unwrap()
    };
    for table in texts(
        "select name from given.sqlite_master where type = 'table' and name not like 'sqlite%'",
    ) {
        let columns = texts(&format!(
            "select format('\"%w\" %s', name, type) from pragma_table_info('{table}', 'given')"
        ));
        copy.execute_batch(&format!("create table main.\"{table}\" ({}); insert into main.\"{table}\" select * from given.\"{table}\" order by rowid {order}", columns.join(", "))).unwrap();
    }
    copy.execute_batch("detach given").unwrap();
    copy
}

#[test]
#[ignore = "needs REPAIRC_DATA"]
fn nearly_all_are_answered_as_sqlite_answers_them() {
    let folder = Folder::with(&[]);
    let gold = std::fs::read_to_string(data("spider/dev_gold.sql")).unwrap();
    let mut databases = BTreeMap::new();
    let mut refused = Vec::new();
    let mut ties = 0;
    // One of the databases is too large to be handed around.
    let is_there =
        |name: &str| std::path::Path::new(&data(&format!("spider/{name}.sqlite"))).exists();
    let queries: Vec<(&str, &str)> = gold
        .lines()
        .filter_map(|line| line.rsplit_once('\t'))
        .filter(|(_, name)| is_there(name))
        .collect();
    assert!(queries.len() > 900);
    for &(query, name) in &queries {
        let (copies, dataset) = databases.entry(name).or_insert_with(|| {
            let copies = ["asc", "desc"].map(|order| without_constraints(&folder, name, order));
            (
                copies,
                Dataset::load(&Inputs::new().path(folder.path(&format!("{name}-asc.sqlite"))))
                    .unwrap(),
            )
        });
        let answers = match dataset
            .run()
            .query(query)
            .and_then(|run| run.answers(Certainty::Certain))
        {
            Ok(answers) => answers,
            Err(error) => {
                refused.push(format!("{query}: {}", error.diagnostics()[0].message()));
                continue;
            }
        };
        let is_upper_end = |column: usize| {
            column > 0
                && answers.columns[column]
                    .strip_suffix(" max")
                    .is_some_and(|name| answers.columns[column - 1] == format!("{name} min"))
        };
        assert!(
            answers.rows.iter().all(|row| (0..row.len())
                .all(|column| !is_upper_end(column) || row[column] == row[column - 1])),
            "{query}"
        );
        let found: BTreeSet<Vec<Shown>> = answers
            .rows
            .iter()
            .map(|row| {
                (0..row.len())
                    .filter(|&column| !is_upper_end(column))
                    .map(|column| Shown::of_ours(&row[column]))
                    .collect()
            })
            .collect();
        let result =
            |copy: &Connection, query: &str| BTreeSet::from_iter(result_in(copy, query).unwrap());
        if found == result(&copies[0], query) {
            continue;
        }
        // A result hangs on a tie if it changes with the order of the rows, or with that of equal lines.
        let width = found.first().map_or(1, Vec::len);
        let by_values: String = (1..=width).map(|column| format!(", {column}")).collect();
        let untied = query
            .to_lowercase()
            .rfind("limit")
            .map(|limit| format!("{}{by_values} {}", &query[..limit], &query[limit..]));
        assert!(
            untied.is_some_and(|untied| result_in(&copies[0], &untied)
                .is_ok_and(|rows| found == BTreeSet::from_iter(rows)))
                || result(&copies[0], query) != result(&copies[1], query),
            "{name}: {query}: {found:?}"
        );
        ties += 1;
    }
    println!(
        "Counts: {} queries, {ties} hang on a tie, {} refused: {refused:#?}",
        queries.len(),
        refused.len()
    );
    assert!(refused.len() <= queries.len() / 100);
}
