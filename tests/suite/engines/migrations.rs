//! Drawn migrations leave the rows that the engine has after them, and pass only if it runs them.

use fastrand::Rng;
use repairc::{Dataset, Row, SqlDialect, Violation};

use super::schema::pick;
use super::{Engine, Verdict, load, try_load, verdict, violations};
use crate::oracle::seeds;
use crate::support::Folder;

/// In a statement, `N` is a small number, `W` a word, `COND` a condition on `shop` and `VALUE` a number of it.
const COMMON: &str = "update shop set size = VALUE where COND ¦ update shop set name = W where COND ¦ \
    update shop set name = upper(name), size = N ¦ update shop set size = null where COND ¦ \
    update shop set id = id + 10 where COND ¦ update shop set size = default where COND ¦ \
    update sale set shop = N where id > N ¦ update sale set price = price * 1.25 where shop = N ¦ \
    update sale set price = (select max(size) from shop where shop.id = sale.shop) ¦ \
    update shop set size = (select count(*) from sale where sale.shop = shop.id) where COND ¦ \
    delete from shop where COND ¦ delete from sale where shop = N ¦ delete from sale ¦ \
    delete from sale where shop not in (select id from shop where COND) ¦ \
    delete from shop where not exists (select 1 from sale where sale.shop = shop.id) ¦ \
    insert into shop (name, size) values (W, N) ¦ insert into shop (name) values (W), (W) ¦ \
    insert into shop (id, name, size) values (N + 4, W, 2 * N) ¦ \
    insert into sale (id, shop, price) values (N + 20, N, N) ¦ \
    insert into sale (id, shop, price) select id + 30, id, VALUE from shop where COND ¦ \
    insert into sale (id, shop, price) select max(id) + 1, min(shop), sum(price) from sale ¦ \
    insert into shop (name, size) select W, count(*) from sale ¦ \
    create table old as select id, name from shop where COND ¦ drop table if exists old ¦ drop table sale ¦ \
    alter table shop add column rank1 integer default N ¦ alter table shop add column rank1 integer not null default N ¦ \
    alter table shop add column rank1 integer ¦ alter table sale add column note varchar(3) default W ¦ \
    update shop set rank1 = VALUE ¦ alter table shop drop column size ¦ alter table sale drop column price ¦ \
    alter table shop rename column size to area ¦ alter table sale rename to bill ¦ \
    create unique index once on shop (name) ¦ create unique index once on shop (size) ¦ \
    create unique index pair on sale (shop, price) ¦ create index quick on sale (price) ¦ \
    create unique index if not exists once on shop (name)";
const SERVERS: &str = "alter table shop add constraint small check (COND) ¦ alter table shop drop constraint small ¦ \
    alter table sale add constraint own unique (shop) ¦ alter table sale drop constraint owner ¦ truncate table sale ¦ drop table shop ¦ \
    alter table sale add constraint known foreign key (id) references shop (id) ¦ \
    alter table shop alter column size set default N";
const POSTGRES: &str = "alter table shop alter column size set not null ¦ alter table shop alter column name drop not null ¦ \
    alter table shop alter column name type varchar(2) ¦ alter table sale alter column price type integer ¦ \
    alter table shop alter column size type text using size::text || W ¦ alter table sale alter column price type numeric(2,1) ¦ \
    update sale set price = shop.size from shop where shop.id = sale.shop ¦ \
    delete from sale using shop where shop.id = sale.shop and size > N ¦ drop index if exists once ¦ \
    insert into shop (id, name) values (N, 'z') on conflict do nothing ¦ truncate shop cascade ¦ \
    truncate shop, sale restart identity ¦ create unique index some1 on shop (lower(name)) where COND";
const MARIADB: &str = "alter table shop modify size integer not null ¦ alter table shop modify name varchar(2) ¦ \
    alter table sale modify price integer ¦ alter table shop change size area tinyint unsigned ¦ \
    update sale join shop on shop.id = sale.shop set price = size ¦ \
    delete sale from sale join shop on shop.id = sale.shop where size > N ¦ drop index once on shop ¦ \
    insert ignore into shop (id, name) values (N, 'z') ¦ alter table shop add column rank1 integer not null";
const SQLITE: &str = "update sale set price = shop.size from shop where shop.id = sale.shop ¦ drop index if exists once ¦ \
    insert or ignore into shop (id, name) values (N, W) ¦ insert or replace into sale (id, shop, price) values (N, N, N) ¦ \
    create unique index some1 on shop (lower(name)) where COND";

fn filled(random: &mut Rng, template: &str) -> String {
    let mut text = String::new();
    for part in template.split_inclusive(|own: char| !own.is_ascii_alphabetic()) {
        let word = part.trim_end_matches(|own: char| !own.is_ascii_alphabetic());
        let choices = match word {
            "N" => "1 ¦ 2 ¦ 3 ¦ 4 ¦ 7",
            "W" => "'a' ¦ 'A' ¦ 'bb' ¦ 'ccc' ¦ 'dddd' ¦ 'too long' ¦ ''",
            "COND" => {
                "size > N ¦ size is null ¦ name = W ¦ name like 'a%' ¦ size <> N or name = W ¦ size in (N, N) ¦ length(name) < N"
            }
            "VALUE" => {
                "N ¦ size + N ¦ size - 3 ¦ size / 2 ¦ coalesce(size, N) ¦ length(name) ¦ case when COND then N end ¦ size * 1.5"
            }
            _ => {
                text += part;
                continue;
            }
        };
        let choice = pick(random, choices);
        text += &filled(random, choice);
        text += &part[word.len()..];
    }
    text
}

/// Two sound tables, and then statements that may fail.
fn draw(seed: u64, dialect: SqlDialect) -> (Vec<String>, Vec<String>) {
    let random = &mut Rng::with_seed(seed);
    let (key, own) = match dialect {
        SqlDialect::Postgres => (
            "serial primary key",
            vec![COMMON, COMMON, SERVERS, POSTGRES],
        ),
        SqlDialect::MySql => (
            "integer auto_increment primary key",
            vec![COMMON, COMMON, SERVERS, MARIADB],
        ),
        _ => (
            pick(
                random,
                "integer primary key ¦ integer primary key autoincrement",
            ),
            vec![COMMON, COMMON, COMMON, SQLITE],
        ),
    };
    let action = pick(
        random,
        " ¦ on delete cascade ¦ on delete set null on update cascade ¦ on delete cascade on update set null",
    );
    let start = [
        &format!("create table shop (id {key}, name varchar(4) not null, size integer default 5)"),
        &format!(
            "create table sale (id integer primary key, shop integer, price decimal(4,1), constraint owner foreign key (shop) references shop (id) {action})"
        ),
        "insert into shop (name, size) values ('a', N), ('bb', N), ('Ab', null), ('ccc', N)",
        "insert into sale values (1, 1, 2.5), (2, 1, N), (3, 3, null), (4, null, N)",
    ];
    let start = start.map(|statement| filled(random, statement)).into();
    let mut changes = Vec::new();
    if dialect == SqlDialect::Sqlite {
        changes.push("pragma foreign_keys = on".into());
    }
    for _ in 0..random.usize(1..7) {
        let statements = own[random.usize(..own.len())];
        let statement = pick(random, statements);
        changes.push(filled(random, statement));
    }
    (start, changes)
}

fn script(statements: &[String]) -> String {
    statements
        .iter()
        .map(|statement| format!("{statement};\n"))
        .collect()
}

#[derive(Debug, Default)]
struct Counts {
    equal: usize,
    /// The engine runs them, but they are refused or left open.
    undecided: usize,
    failing: usize,
}

pub fn compare<E: Engine>(engine: &mut E, usual_cases: u64) {
    let mut counts = Counts::default();
    let mut faults = Vec::new();
    let folder = Folder::with(&[]);
    for seed in seeds(usual_cases) {
        let (start, mut changes) = draw(seed, E::DIALECT);
        engine.reset();
        engine.run(&[
            "drop table if exists sale".into(),
            "drop table if exists bill".into(),
            "drop table if exists old".into(),
            "drop table if exists shop".into(),
        ]);
        engine.run(&start);
        // The migration follows the script that made the tables, a dump of them, or the database itself.
        let (before, migration) = (folder.path("before.sql"), folder.path("migration.sql"));
        folder.write("before.sql", script(&start));
        let other = match seed % 6 {
            0 | 1 => engine.live(),
            2 => engine.dump(true, seed),
            _ => None,
        };
        let first = other.unwrap_or(before);
        let mut loads = Vec::new();
        for length in 1..=changes.len() {
            folder.write("migration.sql", script(&changes[..length]));
            loads.push(try_load::<E>(&[&first, &migration]));
        }
        let ran = changes
            .iter()
            .take_while(|&change| engine.try_each(std::slice::from_ref(change))[0])
            .count();
        changes.truncate(ran + 1);
        let context = format!(
            "seed {seed}, from {}:\n{}{}",
            first.display(),
            script(&start),
            script(&changes)
        );
        if let Some(loaded) = loads.get(ran) {
            if loaded
                .as_ref()
                .is_ok_and(|dataset| verdict(dataset) == Verdict::Passes)
            {
                faults.push(format!("the last statement fails, in {context}"));
            }
            counts.failing += 1;
        }
        let Some(loaded) = ran.checked_sub(1).map(|last| &loads[last]) else {
            continue;
        };
        match loaded {
            Ok(dataset) if verdict(dataset) != Verdict::LeftOpen => {
                let after = engine.live().or_else(|| engine.dump(true, seed)).unwrap();
                let (found, expected) = (dataset.rows(), load::<E>(&[&after], &context).rows());
                if found != expected || verdict(dataset) != Verdict::Passes {
                    let shown =
                        |rows: &[Row]| Vec::from_iter(rows.iter().map(Row::to_string)).join(" ");
                    faults.push(format!(
                        "after {ran} statements: {:?} with\n{}\nand not\n{}\nin {context}",
                        verdict(dataset),
                        shown(&found),
                        shown(&expected)
                    ));
                }
                counts.equal += 1;
            }
            other => {
                println!(
                    "seed {seed} {}: {:?}",
                    changes[..ran].join("; "),
                    other
                        .as_ref()
                        .map(Dataset::left_open)
                        .map_err(|error| error.diagnostics()[0].to_string())
                );
                counts.undecided += 1;
            }
        }
    }
    println!("{counts:?}");
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert!(
        counts.undecided * 20 < counts.equal && counts.failing * 5 > counts.equal,
        "{counts:?}"
    );
}

/// All that a load says, apart from places. None if it is refused.
fn outcome(loaded: Result<Dataset, repairc::Error>) -> Option<(Vec<Row>, Vec<Vec<Row>>, usize)> {
    let dataset = loaded.ok()?;
    let rows = |violation: Violation| violation.rows;
    Some((
        dataset.rows(),
        violations(&dataset).into_iter().map(rows).collect(),
        dataset.left_open().len(),
    ))
}

/// No engine has to run for this.
pub fn compare_splits<E: Engine>(usual_cases: u64) {
    let folder = Folder::with(&[]);
    let mut read = 0;
    for seed in seeds(usual_cases) {
        let (start, changes) = draw(seed, E::DIALECT);
        let statements = [start, changes].concat();
        folder.write("whole.sql", script(&statements));
        let whole = outcome(try_load::<E>(&[&folder.path("whole.sql")]));
        read += u64::from(whole.is_some());
        for split in 1..statements.len() {
            folder.write("first.sql", script(&statements[..split]));
            folder.write("second.sql", script(&statements[split..]));
            let parts = outcome(try_load::<E>(&[
                &folder.path("first.sql"),
                &folder.path("second.sql"),
            ]));
            assert_eq!(
                parts,
                whole,
                "seed {seed}, after {split} statements of:\n{}",
                script(&statements)
            );
        }
    }
    assert!(
        read * 2 > seeds(usual_cases).count() as u64,
        "only {read} were read"
    );
}
