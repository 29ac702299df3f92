//! Each shortcut against doing without it: by brute force on small cases, and on cases large enough
//! for blocks, chunks and threads to matter.

use fastrand::Rng;
use repairc::{Certainty, Tuning};

use crate::oracle::case::tuples;
use crate::oracle::{for_cases, reference, seeds};
use crate::support::Load;
use crate::support::{Folder, on};

pub fn without(names: &[&str]) -> Tuning {
    let mut tuning = Tuning::default();
    tuning.disabled = names.iter().map(|&name| name.into()).collect();
    tuning.answers_only_from = Some(0);
    tuning
}

/// The rows go through files, since only those are read in part.
#[test]
fn answers_are_right_with_any_shortcut_off() {
    for_cases(1500, |case| {
        let folder = Folder::with(&[("rows.sql", &crate::oracle::sql::inserts(&case.data))]);
        let rules = crate::oracle::case::Case {
            data: Default::default(),
            ..case.clone()
        };
        let expected = reference::consequences(case, &reference::repairs(case));
        let all = Vec::from_iter(Tuning::shortcuts());
        let one = all[case.seed as usize / 4 % all.len()];
        for names in [&[][..], &[one], &["models", "cascade"], &all] {
            let dataset = rules
                .inputs()
                .path(folder.path("rows.sql"))
                .query(case.query_text())
                .tuning(without(names))
                .dataset()
                .unwrap();
            for (certainty, answers) in &expected {
                assert_eq!(
                    tuples(&dataset.run().answers(*certainty).unwrap()),
                    *answers,
                    "without {names:?}"
                );
            }
        }
    });
}

fn table(random: &mut Rng, rows: u32, spreads: [u32; 4]) -> String {
    let mut cell = |spread: u32| {
        if random.u8(..40) == 0 {
            String::new()
        } else {
            (i64::from(random.u32(..spread)) - 2).to_string()
        }
    };
    (0..rows).fold("a,b,c,d\n".into(), |text, _| {
        text + &spreads.map(&mut cell).join(",") + "\n"
    })
}

const CONSTRAINTS: [&str; 10] = [
    "key r(a).",
    "unique s(a).",
    "fd s: a -> b.",
    "foreign key r(b) references s(a).",
    "r(A, _, C, _), r(B, _, D, _), A < B, B < A + 3, C > D + 3 -> false.",
    "s(a: A, b: X, c: Y), s(a: A, b: V, c: W), X <= V, Y > W -> false.",
    "r(a: A, c: X), s(a: B, c: Y), A = B, X >= Y -> false.",
    "r(A, R, S, L), r(B, R, T, M), A != B, S < T + M - 90, T < S + L - 90 -> false.",
    "r(b: K, c: X, d: D), s(a: K, c: Y, d: E), D - E + 1 <= 2 * X - Y * Y - 60 -> false.",
    "not null s(d).",
];
const QUERIES: [&str; 4] = [
    "ans(C) :- r(_, B, C, _), s(B, _, _, _).",
    "ans(A, D) :- r(A, B, _, _), s(B, _, _, D).",
    "ans(A) :- r(A, B, _, _), not s(B, 0, _, _).",
    "ans(A, C) :- s(A, _, C, _).",
];

#[test]
fn larger_cases_agree_with_all_shortcuts_off() {
    for seed in seeds(60) {
        let mut random = Rng::with_seed(seed);
        let keys = random.choice([3, 150, 400]).unwrap();
        let constraints = if keys == 3 {
            CONSTRAINTS[..2].concat()
        } else {
            random.choose_multiple(CONSTRAINTS, 3).concat()
        };
        let files = [
            ("r.csv", &*table(&mut random, 250, [keys, keys, 6, 99])),
            ("s.csv", &table(&mut random, 250, [keys, 4, 5, 99])),
            ("k.ic", &constraints),
        ];
        let folder = Folder::with(&files);
        let query = random.choice(QUERIES).unwrap();
        let inputs = |tuning: Tuning| {
            repairc::Inputs::new()
                .path(folder.path(""))
                .query(query)
                .tuning(tuning)
        };
        let slow = without(&[
            "columns",
            "dense-index",
            "groups",
            "sweep",
            "settle",
            "models",
            "bulk-read",
            "batches",
            "twins",
            "greedy",
            "cascade",
        ]);
        let [fast, slow] =
            [without(&[]), slow].map(|tuning| inputs(tuning).dataset().unwrap().run());
        for certainty in [Certainty::Certain, Certainty::Possible] {
            assert_eq!(
                fast.answers(certainty).unwrap(),
                slow.answers(certainty).unwrap(),
                "seed {seed}: {constraints} {query}"
            );
        }
        let in_violation = inputs(Tuning::default())
            .dataset()
            .unwrap()
            .run()
            .check()
            .unwrap()
            .rows_in_violation();
        assert_eq!(
            in_violation,
            slow.check().unwrap().rows_in_violation(),
            "seed {seed}: {constraints}"
        );
    }
}

/// The table is large enough to be cut into zones.
#[test]
fn cells_under_an_order_denial_are_mended_as_without_the_sweep() {
    let denials = [
        "S1 > S2, T1 < T2",
        "S1 >= S2, T2 > T1",
        "T1 < T2, S1 > S2 + 3",
        "S2 < S1, T1 <= T2, T1 != 7",
    ];
    for seed in seeds(4) {
        let mut random = Rng::with_seed(seed);
        let mut rows = String::from("id,salary,tax\n");
        for id in 0..1100 {
            let salary = 2 * random.i32(0..50_000);
            let tax = match random.u8(..150) {
                0 => String::new(),
                1 | 2 => format!("{}.5", salary - random.i32(0..900)),
                _ => salary.to_string(),
            };
            rows += &format!("{id},{salary},{tax}\n");
        }
        let denial = denials[seed as usize % denials.len()];
        let rules = format!("t(_, S1, T1), t(_, S2, T2), {denial} -> false.");
        let folder = Folder::with(&[("t.csv", &rows), ("t.ic", &rules)]);
        let [fast, slow] = [&[][..], &["sweep"]].map(|names| {
            let inputs = repairc::Inputs::new()
                .path(folder.path(""))
                .tuning(without(names));
            let fix = inputs
                .dataset()
                .unwrap()
                .run()
                .fix_cells(&Default::default())
                .unwrap();
            let changes = fix.cell_changes().unwrap().iter();
            Vec::from_iter(changes.map(|change| {
                (
                    change.origin.clone(),
                    change.column.clone(),
                    change.new.clone(),
                )
            }))
        });
        assert!(!fast.is_empty());
        assert_eq!(fast, slow, "seed {seed}");
    }
}

#[test]
fn output_depends_neither_on_threads_nor_on_shortcuts() {
    let mut random = Rng::with_seed(1);
    let r = table(&mut random, 190_000, [900_000, 900_000, 50_000, 999_999]);
    let s = table(&mut random, 30_000, [900_000, 4, 5, 99]);
    let folder = Folder::with(&[
        ("r.csv", &r),
        ("s.csv", &s),
        ("k.ic", "key r(a). key s(a)."),
    ]);
    for command in [
        &["solve", ".", "-q", QUERIES[0]][..],
        &["solve", ".", "-n", "2"],
        &["check", ".", "--format", "csv"],
    ] {
        let [one, three] =
            ["1", "3"].map(|threads| folder.run(&[command, &["--threads", threads]].concat()).out);
        assert!(one.len() > 1000 && one == three, "{command:?}");
    }
    let [on, off] = [
        &[][..],
        &["--no-shortcut", "columns,models,groups,batches,bulk-read"],
    ]
    .map(|flags| {
        folder
            .run(&[&["solve", ".", "-q", QUERIES[0]], flags].concat())
            .text()
    });
    assert!(on == off);
}

#[test]
fn stats_give_stages_and_counts() {
    let run = on(
        &crate::commands::conflicts(3),
        &[
            "solve",
            "-q",
            "ans(X) :- p(X, a)",
            "--stats",
            "--no-shortcut",
            "models,greedy",
        ],
    )
    .exits(0);
    let line = |name: &str| {
        run.err
            .lines()
            .find_map(|line| line.strip_prefix(name))
            .unwrap()
            .trim()
            .to_owned()
    };
    // One call rules the answers out, and one tells that some are possible.
    assert_eq!(
        ["rows in doubt", "components", "solver calls"].map(line),
        ["6", "3", "2"]
    );
    assert!(line("matching the query").ends_with(" s"));
}

/// Typed rows with nulls, duplicates and a few key conflicts, in more than one batch.
fn sales(random: &mut Rng) -> Folder {
    let mut pick = |options: &str| {
        random
            .choice(options.split(' ').collect::<Vec<_>>())
            .unwrap()
            .replace('_', "")
    };
    let mut sales = String::from("id,shop,day,due,price,units,note\n");
    for id in (0..2500).chain([7, 8, 2400]) {
        let days = "2024-01-05 2024-02-29 2023-12-31 2024-01-06 _";
        let price = pick("1.50 0.25 17.00 -3.10 99999999999999.99 _");
        let cells = [
            pick("0 1 2 3 4 9 _"),
            pick(days),
            pick(days),
            price,
            pick("1 2 3 400000"),
            pick("ab ba abab _"),
        ];
        sales += &format!("{id},{}\n", cells.join(","));
    }
    let schema = "\
        create table sale (id int primary key, shop int, day date, due date, price decimal(16, 2), units int not null, note text);
        create table shop (id int, town text not null, opened date);";
    let shops = "id,town,opened\n0,ab,2024-01-05\n1,Oslo,2024-01-06\n1,Lyon,2024-01-06\n2,Oslo,\n3,ba,2023-12-31\n3,ba,2023-12-31\n4,,\n";
    let rules = pick("key_shop(id). _").replace("key", "key ");
    Folder::with(&[
        ("sale.csv", &sales),
        ("shop.csv", shops),
        ("schema.sql", schema),
        ("rules.ic", &rules),
    ])
}

const ANALYTIC_QUERIES: [&str; 12] = [
    "select shop, note, sum(price * (1 - units)), avg(units), count(due), count(*) from sale where day <= date '2024-01-06' group by 1, 2",
    "select cast(sum(price + 0.125) as text), sum(units) / 7 from sale where price > 0.25 and day < due",
    "select count(*), sum(units) from sale where id < 0",
    "select count(*) from shop",
    "select town, count(*) from shop group by town",
    "select town, sum(units) from sale s join shop p on s.shop = p.id where p.town like 'O%' and units < 3 group by town",
    "select p.id, count(s.id) from shop p left join sale s on s.shop = p.id and s.day = p.opened where town <> 'Lyon' group by p.id",
    "select count(*) from sale s, shop p where (s.shop = p.id and town = 'Oslo' and units = 1) or (s.shop = p.id and town = 'ab' and price < 1)",
    "select count(*) from sale where shop in (select id from shop group by id having count(*) > 1)",
    "select count(*) from sale s where not exists (select * from shop where town = s.note and opened <> s.day)",
    "select sum(n) from (select id, sum(units) as n from sale group by id having sum(units) > 2) t",
    "select s.id from sale s join shop p on s.note = p.town where p.opened > date '2024-01-01' limit 5",
];

#[test]
fn analytic_queries_agree_with_their_shortcuts_off() {
    for seed in seeds(2) {
        let folder = sales(&mut Rng::with_seed(seed));
        for query in ANALYTIC_QUERIES {
            let [fast, slow] = [
                &[][..],
                &[
                    "columns",
                    "bulk-read",
                    "filters",
                    "totals",
                    "structure",
                    "batches",
                    "demands",
                ],
            ]
            .map(|names| {
                let inputs = repairc::Inputs::new()
                    .path(folder.path(""))
                    .query(query)
                    .tuning(without(names));
                inputs
                    .dataset()
                    .unwrap()
                    .run()
                    .answers(Certainty::Possible)
                    .unwrap()
            });
            assert!(!fast.rows.is_empty());
            assert_eq!(fast, slow, "seed {seed}: {query}");
        }
    }
}

/// References that chain and branch, to rows that may share their key.
#[test]
fn a_cascade_leaves_the_certain_answers() {
    let constraints = [
        "foreign key r(b) references r(a).",
        "foreign key r(c) references s(a).",
        "foreign key s(b) references r(a).",
        "r(a: A, d: 3) -> s(a: A, c: 1).",
        "s(d: D) -> D > 0.",
        "not null s(c).",
        "unique r(a).",
        "unique s(d).",
        "fd s: c -> b.",
    ];
    let mut with_losses = 0;
    for seed in seeds(400) {
        let mut random = Rng::with_seed(seed);
        let [r, s] =
            [[40, 30, 6, 6], [8, 30, 4, 60]].map(|spreads| table(&mut random, 14, spreads));
        let rules = random.choose_multiple(constraints, 4).concat();
        let folder = Folder::with(&[("r.csv", &r), ("s.csv", &s), ("k.ic", &rules)]);
        let inputs = repairc::Inputs::new()
            .path(folder.path(""))
            .query("ans(A, 0) :- r(A, _, _, _). ans(A, 1) :- s(A, _, _, _).");
        let [fast, slow] = [&[][..], &["cascade"]]
            .map(|names| inputs.clone().tuning(without(names)).dataset().unwrap());
        let [(certain, possible), expected] = [fast, slow].map(|dataset| {
            (
                dataset.run().answers(Certainty::Certain).unwrap().rows,
                dataset.run().answers(Certainty::Possible).unwrap().rows,
            )
        });
        with_losses += usize::from(certain.len() < possible.len());
        assert_eq!((certain, possible), expected, "seed {seed}: {rules}");
    }
    assert!(with_losses > 0);
}
