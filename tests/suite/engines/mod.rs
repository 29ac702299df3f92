//! Seeded schemas and awkward values, with the real engine as the judge of each row.
//!
//! A case has the tables `parent` and `child`. The engine loads them with its checks and foreign keys
//! switched off, and says through probe tables which rows it would reject. Rows that a unique index
//! keeps out go to a dump of their own.

mod exports;
mod families;
mod mariadb;
mod merges;
mod migrations;
mod postgres;
mod schema;
mod sqlite;
mod values;

use std::collections::BTreeSet;
use std::path::PathBuf;

use repairc::{
    CellOptions, CompileOptions, Dataset, Fix, Inputs, Reading, Row, SqlDialect, Tuning, Value,
    Violation,
};

use self::families::Family;
use self::schema::{Schema, TableRow};
use crate::oracle::seeds;
use crate::support::embedded::shown_atoms;

trait Engine {
    const DIALECT: SqlDialect;
    const FAMILIES: &[Family];
    /// The statements that made the database's own types.
    const TYPES: &str = "";
    /// What follows the columns of a table that takes only values of their types.
    const STRICT: &str = "";

    /// Empties the database.
    fn reset(&mut self);
    /// Runs each statement, and says whether it succeeded.
    fn try_each(&mut self, statements: &[String]) -> Vec<bool>;
    /// Creates the tables with these rows, whatever their checks and the foreign key say. Says which were taken.
    fn load(&mut self, schema: &Schema) -> Vec<bool>;
    fn run_script(&mut self, script: &str) -> Result<(), String>;
    /// The input for the live database, if repairc can read it.
    fn live(&self) -> Option<PathBuf>;
    /// What the engine's own tool writes: for the database, or else the rows of `spare` as rows of `parent`.
    fn dump(&self, is_whole: bool, seed: u64) -> Option<PathBuf>;
    fn ids(&mut self, table: &str) -> BTreeSet<i64>;

    /// Whether the table takes this CSV file, if the engine reads such files.
    fn copy(&mut self, _table: &str, _csv: &str) -> Option<bool> {
        None
    }

    fn run(&mut self, statements: &[String]) {
        for (statement, has_run) in statements.iter().zip(self.try_each(statements)) {
            assert!(has_run, "{statement}");
        }
    }

    /// The rows that the engine refuses, after these statements.
    fn rejected<'a>(
        &mut self,
        setup: Vec<String>,
        rows: &[&'a TableRow],
        prefix: &str,
    ) -> Vec<&'a TableRow> {
        let inserts = rows
            .iter()
            .map(|row| row.insert(&format!("{prefix}{}", row.table)));
        let statements: Vec<String> = setup.iter().cloned().chain(inserts).collect();
        let results = self.try_each(&statements);
        assert!(
            results[..setup.len()].iter().all(|&has_run| has_run),
            "{setup:?}"
        );
        rows.iter()
            .zip(&results[setup.len()..])
            .filter(|(_, is_taken)| !**is_taken)
            .map(|(row, _)| *row)
            .collect()
    }
}

#[derive(Debug, Default)]
struct Counts {
    cases: usize,
    /// Those whose schema the engine does not take.
    refused_schemas: usize,
    bad_rows: usize,
    kept_out_rows: usize,
    dumps: usize,
    dumps_with_unchecked_rows: usize,
    fixes: usize,
    programs: usize,
}

fn id(row: &Row) -> Option<i64> {
    match &row.values[0] {
        Value::Number(number) => number.as_i64(),
        _ => None,
    }
}

fn try_load<E: Engine>(paths: &[&PathBuf]) -> Result<Dataset, repairc::Error> {
    let mut reading = Reading::default();
    reading.sql_dialect = Some(E::DIALECT);
    let inputs = paths
        .iter()
        .fold(Inputs::new().reading(reading), |inputs, path| {
            inputs.path(path)
        });
    Dataset::load(&inputs)
}

fn load<E: Engine>(paths: &[&PathBuf], context: &str) -> Dataset {
    try_load::<E>(paths).unwrap_or_else(|error| panic!("{error}\n{context}"))
}

/// What `check --strict` says.
#[derive(Debug, PartialEq)]
enum Verdict {
    Passes,
    Violated,
    LeftOpen,
}

fn verdict(dataset: &Dataset) -> Verdict {
    if !violations(dataset).is_empty() {
        Verdict::Violated
    } else if dataset.left_open().is_empty() {
        Verdict::Passes
    } else {
        Verdict::LeftOpen
    }
}

fn violations(dataset: &Dataset) -> Vec<Violation> {
    dataset.run().check().unwrap().violations().collect()
}

fn compare<E: Engine>(engine: &mut E, seed: u64, counts: &mut Counts) {
    let schema = Schema::draw(seed, E::DIALECT, E::FAMILIES);
    counts.cases += 1;
    engine.reset();
    if engine
        .try_each(&[schema.strict("strict_"), Schema::drop("strict_")].concat())
        .contains(&false)
    {
        counts.refused_schemas += 1;
        return;
    }
    let is_taken = engine.load(&schema);
    let rows_with = |taken: bool| {
        schema
            .rows
            .iter()
            .zip(&is_taken)
            .filter(|(_, is_taken)| **is_taken == taken)
            .map(|(row, _)| row)
            .collect::<Vec<_>>()
    };
    let loaded = rows_with(true);
    let bad: BTreeSet<i64> = engine
        .rejected(schema.probes(), &loaded, "probe_")
        .iter()
        .map(|row| row.id)
        .collect();
    let mut spare = Schema::drop("probe_");
    spare.push(schema.plain("parent", "spare"));
    engine.run(&spare);
    engine.try_each(
        &rows_with(false)
            .iter()
            .filter(|row| row.table == "parent")
            .map(|row| row.insert("spare"))
            .collect::<Vec<_>>(),
    );
    let kept_out = engine.ids("spare");
    let spare = engine.dump(false, seed);
    engine.run(&["drop table spare".into()]);
    counts.bad_rows += bad.len();
    counts.kept_out_rows += kept_out.len();

    let mut fixable = Vec::new();
    for (input, is_dump) in engine
        .live()
        .map(|live| (live, false))
        .into_iter()
        .chain(engine.dump(true, seed).map(|dump| (dump, true)))
    {
        let context = format!("seed {seed}, from {}:\n{schema}", input.display());
        let dataset = load::<E>(&[&input], &context);
        let found: BTreeSet<i64> = violations(&dataset)
            .iter()
            .flat_map(|violation| &violation.rows)
            .filter_map(id)
            .collect();
        let is_whole = dataset.unchecked().is_empty();
        assert!(
            is_whole || is_dump && E::DIALECT != SqlDialect::Sqlite,
            "{:?}\n{context}",
            dataset
                .notices()
                .iter()
                .map(ToString::to_string)
                .collect::<Vec<_>>()
        );
        assert!(
            if is_whole {
                found == bad
            } else {
                found.is_subset(&bad)
            },
            "found {found:?}, not {bad:?}\n{context}"
        );
        counts.dumps += usize::from(is_dump);
        counts.dumps_with_unchecked_rows += usize::from(!is_whole);
        if let Some(spare) = spare.as_ref().filter(|_| !kept_out.is_empty()) {
            let merged = load::<E>(&[&input, spare], &context);
            compare_keys(&merged, &kept_out, &context);
            counts.programs +=
                usize::from(seed.is_multiple_of(4) && compare_repairs(&merged, &context));
        }
        fixable.extend(is_whole.then_some((dataset, context)));
    }
    if let Some((dataset, context)) = fixable.get(seed as usize % fixable.len().max(1)) {
        let run = dataset.run();
        let fix = if seed % 4 < 2 {
            run.fix(None)
        } else {
            run.fix_cells(&CellOptions::default())
        };
        apply_fix(
            engine,
            &schema,
            &fix.unwrap_or_else(|error| panic!("{error}\n{context}")),
            &loaded,
            context,
        );
        counts.fixes += 1;
    }
}

/// The violations of the keys are just those of the rows that the engine kept out.
fn compare_keys(dataset: &Dataset, kept_out: &BTreeSet<i64>, context: &str) {
    let mut found = BTreeSet::new();
    for violation in violations(dataset)
        .iter()
        .filter(|violation| violation.constraint.contains("once"))
    {
        let ids: BTreeSet<i64> = violation.rows.iter().filter_map(id).collect();
        assert!(
            ids.difference(kept_out).count() <= 1 && !ids.is_disjoint(kept_out),
            "{ids:?} conflict, of which {kept_out:?} were kept out\n{context}"
        );
        found.extend(ids);
    }
    assert!(
        found.is_superset(kept_out) || !dataset.unchecked().is_empty(),
        "found {found:?}, not {kept_out:?}\n{context}"
    );
}

/// The repairs are as many without any shortcut, and as the models of the emitted program. False if
/// there are too many to compare.
fn compare_repairs(dataset: &Dataset, context: &str) -> bool {
    if !dataset.unchecked().is_empty() {
        return false;
    }
    let count = dataset
        .run()
        .count()
        .unwrap_or_else(|error| panic!("{error}\n{context}"));
    if count > 500.into() {
        return false;
    }
    let mut tuning = Tuning::default();
    tuning.disabled = Tuning::shortcuts().map(String::from).collect();
    assert_eq!(
        dataset.run().tuning(tuning).count().unwrap(),
        count,
        "{context}"
    );
    let mut program = Vec::new();
    dataset
        .run()
        .compile(&CompileOptions::default())
        .unwrap()
        .write(&mut program)
        .unwrap();
    let program = String::from_utf8(program).unwrap();
    assert_eq!(
        count.as_i64(),
        i64::try_from(shown_atoms(&program).len()).ok(),
        "{context}\n{program}"
    );
    true
}

/// The script runs, the engine takes its result with every constraint on, and no deleted row fits back in.
fn apply_fix<E: Engine>(
    engine: &mut E,
    schema: &Schema,
    fix: &Fix,
    loaded: &[&TableRow],
    context: &str,
) {
    let (script, _) = fix.sql(None).unwrap();
    let context = format!("{context}\n{script}");
    engine
        .run_script(&script)
        .unwrap_or_else(|error| panic!("{error}\n{context}"));
    let deleted: BTreeSet<i64> = fix.repair().delete.iter().filter_map(id).collect();
    let left = &engine.ids("parent") | &engine.ids("child");
    assert_eq!(
        left,
        loaded
            .iter()
            .map(|row| row.id)
            .filter(|id| !deleted.contains(id))
            .collect(),
        "{context}"
    );
    let copies = ["parent", "child"].map(|table| {
        format!("insert into strict_{table} (id, k, a, b) select id, k, a, b from {table}")
    });
    let results = engine.try_each(&[&schema.strict("strict_")[..], &copies].concat());
    assert!(
        !results.contains(&false),
        "the engine rejects the result\n{context}"
    );
    let deleted: Vec<&TableRow> = loaded
        .iter()
        .copied()
        .filter(|row| deleted.contains(&row.id))
        .collect();
    assert_eq!(
        engine.rejected(Vec::new(), &deleted, "strict_").len(),
        deleted.len(),
        "a good row was deleted\n{context}"
    );
}

fn compare_all(mut engine: impl Engine, usual_cases: u64) -> Counts {
    let mut counts = Counts::default();
    for seed in seeds(usual_cases) {
        compare(&mut engine, seed, &mut counts);
    }
    println!("{counts:?}");
    assert!(
        (counts.programs > 0 || counts.dumps == 0)
            && counts.refused_schemas * 3 < counts.cases
            && counts.fixes * 2 > counts.cases
            && counts.bad_rows > counts.cases
            && counts.kept_out_rows * 2 > counts.cases,
        "{counts:?}"
    );
    counts
}
