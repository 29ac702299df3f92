//! Damaged copies of good inputs give a result or an error, and never a panic. `.ci/fuzz` searches further.

use fastrand::Rng;

use crate::oracle::seeds;
use crate::support::readers::feed;
use crate::support::{Folder, project_file};

fn samples() -> Vec<(u8, Vec<u8>)> {
    let files = [
        (0, "programs/example-08.ic"),
        (0, "tests/recorded/case.ic"),
        (1, "programs/staff/emp.csv"),
        (2, "tests/dumps/sqlite.sql"),
        (2, "tests/dumps/postgres.sql"),
        (2, "tests/dumps/mysql.sql"),
        (9, "tests/recorded/clingo-repairs-text.out"),
        (6, "tests/recorded/clingo-certain-json.out"),
        (7, "tests/recorded/dlv-repairs-whole.out"),
        (8, "tests/recorded/dlv2-certain-banner.out"),
    ];
    let texts = [
        (1, "Title\r\n\r\na;\"b\"\"\";é\r\n1,5;\"x\r\ny\";;\r\n"),
        (
            2,
            "create domain d as int check (value in (1, 2)); create table t (a d default -1, b date, c text references t (c) match full, unique (a, b), check (c like 'é%' or abs(a) > 1)); create unique index i on t (c) where a > 0; insert into t (b, c) values ('2024-1-2', E'\\u00e9' || $x$y$x$);",
        ),
        (3, "t1&t2&EQ(t1.a,t2.a)&LT(t1.b,\"é\")\n"),
        (
            4,
            "with w as (select a from u) select t.a, b + 1 from t left join w using (a) where not exists (select 1 from u where u.a > t.a) or b in (select a from w) union select 1, 2 order by 1 limit 2",
        ),
        (
            4,
            "h(X) :- t(X, _). ans(X, Y) :- h(X), not u(X), Y = -X * 2.",
        ),
    ];
    let files = files.map(|(reader, path)| (reader, std::fs::read(project_file(path)).unwrap()));
    files
        .into_iter()
        .chain(texts.map(|(reader, text)| (reader, text.into())))
        .collect()
}

#[test]
fn no_damage_makes_a_reader_panic() {
    let samples = samples();
    let folder = Folder::with(&[]);
    let mut accepted = 0;
    for seed in seeds(6000) {
        let mut random = Rng::with_seed(seed);
        let (reader, mut bytes) = random.choice(&samples).unwrap().clone();
        for _ in 0..random.usize(1..4) {
            let [at, from] = [(); 2].map(|()| random.usize(..=bytes.len()));
            let piece = match random.u8(..3) {
                0 => bytes[from..bytes.len().min(from + random.usize(..20))].to_vec(),
                1 => random
                    .choice([
                        "\"", "'", "(", ")", ",", ";", "\\", "\r", "\n", "é", "$", ".", "[", "`",
                        "1e999", "\0",
                    ])
                    .unwrap()
                    .into(),
                _ => Vec::new(),
            };
            let length = random.choice([0, 1, 1, 5, 30]).unwrap();
            bytes.splice(at..bytes.len().min(at + length), piece);
        }
        let outcome = std::panic::catch_unwind(|| feed(reader, &bytes, &folder.path("")));
        accepted += usize::from(
            outcome
                .unwrap_or_else(|_| panic!("seed {seed}: {:?}", String::from_utf8_lossy(&bytes))),
        );
    }
    assert!(accepted > 0);
}
