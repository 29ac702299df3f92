//! After a fix, the exported statements run, and the engine then takes just the changes that `check` passes.

use fastrand::Rng;
use itertools::Itertools;
use repairc::{Dataset, ExportTarget, Inputs, Reading, SqlDialect, Value};

use super::Engine;
use crate::oracle::seeds;
use crate::support::Folder;

const TABLES: [&str; 2] = [
    "create table shop (id int, zone int, code varchar(9))",
    "create table sale (id int, shop int, zone int, state varchar(9), total int)",
];

const KEYS: &str = "key shop(id). unique shop(zone, id). key sale(id).";

const RULES: [&str; 11] = [
    "foreign key sale(shop) references shop(id).",
    "foreign key sale(shop, zone) references shop(id, zone).",
    "not null sale(state).",
    "unique sale(shop, total).",
    r#"check sale: "state in ('new', 'it''s')"."#,
    r#"check sale: "total between 1 and 2 or zone is null"."#,
    r#"check shop: "code like 'a_%'"."#,
    r#"check shop: "code not like '%*' and length(code) < 3"."#,
    "sale(total: T, zone: Z) -> T + 1 > Z.",
    r#"sale(state: "new", total: 3) -> false."#,
    "sale(shop: X, zone: X) -> false.",
];

fn draw_insert(random: &mut Rng, ids: usize) -> String {
    let id = random.usize(1..ids);
    let mut pick = |values: &[&'static str]| *random.choice(values).unwrap();
    let numbers = ["1", "2", "3", "1", "2", "null"];
    if pick(&["shop", "sale", "sale"]) == "shop" {
        let code = pick(&["'ab'", "'ab'", "'Ab'", "'a'", "'a*'", "'abc'", "null"]);
        return format!("insert into shop values ({id}, {}, {code})", pick(&numbers));
    }
    let [shop, zone, total] = [(); 3].map(|()| pick(&numbers));
    let state = pick(&["'new'", "'new'", "'it''s'", "'old'", "null"]);
    format!("insert into sale values ({id}, {shop}, {zone}, {state}, {total})")
}

fn draw_change(random: &mut Rng) -> String {
    let (id, value) = (random.u8(1..5), random.u8(1..5));
    match random.u8(..6) {
        0 => format!("delete from shop where id = {id}"),
        1 => format!("update shop set id = {value} where id = {id}"),
        2 => format!("update sale set shop = {value}, total = {value} where id = {id}"),
        _ => draw_insert(random, 20),
    }
}

fn inserts_of(dataset: &Dataset) -> Vec<String> {
    let literal = |value: &Value| match value {
        Value::Text(text) => format!("'{}'", text.replace('\'', "''")),
        other => other.to_string(),
    };
    let insert = |row: repairc::Row| {
        let values = row.values.iter().map(literal).join(", ");
        format!("insert into {} values ({values})", row.relation)
    };
    dataset.rows().into_iter().map(insert).collect()
}

fn load(input: Inputs, dialect: SqlDialect, rules: &str) -> Dataset {
    let mut reading = Reading::default();
    reading.sql_dialect = Some(dialect);
    Dataset::load(&input.reading(reading).text("rules.ic", rules)).unwrap()
}

pub(super) fn compare<E: Engine>(engine: &mut E, target: ExportTarget, count: u64) {
    let (folder, mut verdicts) = (Folder::with(&[]), Vec::new());
    for seed in seeds(count) {
        let mut random = Rng::with_seed(seed);
        let drawn = RULES.into_iter().filter(|_| random.u8(..3) == 0).join("\n");
        let rules = format!("{KEYS}\n{drawn}");
        // Conditions that are read in the target's dialect are copied, and others are translated.
        let dialect = [E::DIALECT, SqlDialect::Standard][seed as usize % 2];
        let of_script = |statements: &[String]| {
            let script = format!("{};\n{};", TABLES.join(";\n"), statements.join(";\n"));
            folder.write("rows.sql", script);
            load(Inputs::new().path(folder.path("rows.sql")), dialect, &rules)
        };
        let of_engine = |engine: &E| {
            let input = engine.live().or_else(|| engine.dump(true, 0)).unwrap();
            load(Inputs::new().path(input), E::DIALECT, "")
        };
        engine.run(&["sale", "shop"].map(|table| format!("drop table if exists {table}")));
        engine.run(&TABLES.map(String::from));
        let dirty = Vec::from_iter((0..12).map(|_| draw_insert(&mut random, 7)));
        engine.run(&dirty);
        let run = of_script(&dirty).run();
        let (fix, _) = run.fix(None).unwrap().sql(Some(E::DIALECT)).unwrap();
        let export = run.export(target, &[]).unwrap();
        let context = format!("seed {seed}:\n{};\n{}", dirty.join(";\n"), export.text);
        assert_eq!(export.left_out, [], "{context}");
        for script in [&fix, &export.text] {
            let has_run = engine.run_script(script);
            has_run.unwrap_or_else(|error| panic!("{error}\n{context}"));
        }
        let mut statements = inserts_of(&of_engine(engine));
        for _ in 0..15 {
            let change = draw_change(&mut random);
            let is_taken = engine.try_each(std::slice::from_ref(&change))[0];
            statements.push(change.clone());
            let check = of_script(&statements).run().check().unwrap();
            assert_eq!(is_taken, check.is_consistent(), "{change}\n{context}");
            statements.truncate(statements.len() - usize::from(!is_taken));
            verdicts.push(is_taken);
        }
    }
    assert!(count < 5 || verdicts.iter().unique().count() == 2);
}
