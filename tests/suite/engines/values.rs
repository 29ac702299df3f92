//! `check --strict` passes just if the engine takes the value for its column.

use repairc::Dataset;

use super::{Engine, Verdict, try_load, verdict};
use crate::support::Folder;

/// Types, and texts that they may or may not take. Each field is a list, with a broken bar between its items.
pub struct Candidates {
    pub types: &'static str,
    pub texts: &'static str,
}

const NUMBERS: &str = "0 ¦ 1 ¦ -1 ¦ +7 ¦ 007 ¦ 1.0 ¦ 1.5 ¦ .5 ¦ 5. ¦ 99.94 ¦ 99.95 ¦ -99.95 ¦ 127 ¦ 128 ¦ -129 ¦ 255 ¦ \
    256 ¦ 32767 ¦ 32768 ¦ 2147483647 ¦ 2147483648 ¦ -2147483648 ¦ 4294967296 ¦ 9223372036854775807 ¦ \
    9223372036854775808 ¦ 1e2 ¦ 1e39 ¦ 1e-50 ¦ 1e400 ¦ NaN ¦ Infinity ¦ -inf ¦  12 ¦ 12  ¦ 1 2 ¦ 1,000 ¦ 12abc ¦ \
    abc ¦  ¦ - ¦ true ¦ ١٢";
const TEXTS: &str =
    " ¦ a ¦ abc ¦ abcd ¦ abc   ¦  abc ¦ äöü ¦ äöüß ¦ 😀 ¦ 😀😀😀😀 ¦ 1234 ¦ 123 ¦ it's";
const MOMENTS: &str = "2024-02-29 ¦ 2023-02-29 ¦ 2024-04-31 ¦ 2024-13-01 ¦ 2024-00-10 ¦ 0000-00-00 ¦ 0001-01-01 ¦ \
    9999-12-31 ¦ 1969-01-01 ¦ 2024-2-9 ¦ 20240229 ¦ 2024/02/29 ¦ 02/29/2024 ¦ 29/02/2024 ¦ 29.02.2024 ¦ \
    2024-02-29 10:00 ¦ 2024-02-29 10:00:00.5 ¦ 2024-02-29T10:00:00 ¦ 2024-02-29T10:00:00Z ¦ \
    2024-02-29 10:00:00+02 ¦ 2024-02-29 24:00:00 ¦ 2024-02-29 25:00:00 ¦ 2024-02-29 10:61:00 ¦ \
    2024-02-29 23:59:60 ¦ 10:00 ¦ 10:00:00 ¦ 24:00:00 ¦ 25:00:00 ¦ 10:61 ¦ 839:00:00 ¦ infinity ¦ soon ¦ \
    n/a ¦  ¦ 2024";
const LABELS: &str = "sad ¦ Sad ¦ sad  ¦  sad ¦ Great ¦ great ¦ happy ¦  ¦ 1 ¦ 9";
const DOCUMENTS: &str =
    r#"{} ¦ {"a": 1} ¦ {a: 1} ¦ [1, 2 ¦ [1, 2,] ¦ null ¦ 1 ¦ 01 ¦ "a" ¦ a ¦  ¦ {"a": 1} x ¦ NaN"#;

pub const POSTGRES: &[Candidates] = &[
    Candidates {
        types: "smallint ¦ integer ¦ bigint ¦ numeric ¦ numeric(3,1) ¦ numeric(3) ¦ real ¦ double precision",
        texts: NUMBERS,
    },
    Candidates {
        types: "boolean",
        texts: "t ¦ TRUE ¦ f ¦ yes ¦ no ¦ on ¦ off ¦ y ¦ 1 ¦ 0 ¦ 2 ¦ 1.0 ¦ o ¦ maybe ¦  ¦  true",
    },
    Candidates {
        types: "text ¦ varchar(3) ¦ char(3) ¦ char",
        texts: TEXTS,
    },
    Candidates {
        types: "date ¦ timestamp ¦ timestamptz ¦ time",
        texts: MOMENTS,
    },
    Candidates {
        types: "mood",
        texts: LABELS,
    },
    Candidates {
        types: "json ¦ jsonb",
        texts: DOCUMENTS,
    },
    Candidates {
        types: "uuid",
        texts: "a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11 ¦ A0EEBC99-9C0B-4EF8-BB6D-6BB9BD380A11 ¦ \
            {a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11} ¦ a0eebc999c0b4ef8bb6d6bb9bd380a11 ¦ \
            a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a1 ¦ g0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11 ¦ \
            a-0eebc999c0b4ef8bb6d6bb9bd380a11 ¦  a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11 ¦  ¦ 7",
    },
    Candidates {
        types: "integer[] ¦ interval ¦ inet ¦ int4range",
        texts: "{1,2} ¦ {1,a} ¦ {} ¦ 1 day ¦ 1 dai ¦ 10.0.0.1 ¦ 10.0.0.256 ¦ [1,3) ¦ [3,1)",
    },
];

pub const MARIADB: &[Candidates] = &[
    Candidates {
        types: "tinyint ¦ tinyint unsigned ¦ smallint ¦ mediumint ¦ int ¦ int unsigned ¦ bigint ¦ bigint unsigned ¦ \
            boolean ¦ decimal ¦ decimal(3,1) ¦ decimal(3,1) unsigned ¦ float ¦ double ¦ year",
        texts: NUMBERS,
    },
    Candidates {
        types: "text ¦ varchar(3) ¦ char(3) ¦ varchar(3) charset utf8mb3 ¦ varchar(3) charset latin1 ¦ varchar(3) charset ascii ¦ varbinary(3)",
        texts: TEXTS,
    },
    Candidates {
        types: "date ¦ datetime ¦ timestamp null ¦ time",
        texts: MOMENTS,
    },
    Candidates {
        types: "enum('sad','Great') ¦ set('sad','Great')",
        texts: LABELS,
    },
    Candidates {
        types: "json",
        texts: DOCUMENTS,
    },
];

/// The tables are `STRICT`.
pub const SQLITE: &[Candidates] = &[Candidates {
    types: "integer ¦ int ¦ real ¦ text ¦ blob ¦ any ¦ integer primary key",
    texts: NUMBERS,
}];

/// How a value comes to its column.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Way {
    Quoted,
    Bare,
    Csv,
}

#[derive(Debug, Default)]
struct Counts {
    taken: usize,
    rejected: usize,
    rejected_but_left_open: usize,
    taken_but_left_open: usize,
}

fn is_numeral(text: &str) -> bool {
    text.parse::<f64>().is_ok() && text.ends_with(|last: char| last.is_ascii_digit())
}

pub fn compare<E: Engine>(engine: &mut E, candidates: &[Candidates]) {
    let mut counts = Counts::default();
    let mut faults = Vec::new();
    let folder = Folder::with(&[]);
    for Candidates { types, texts } in candidates {
        for column_type in types.split(" ¦ ") {
            let table = format!(
                "create table t (n integer, v {column_type} not null) {}",
                E::STRICT
            );
            engine.reset();
            engine.run(&["drop table if exists t".into(), table.clone()]);
            folder.write("schema.sql", format!("{}\n{table};", E::TYPES));
            let mut trials = Vec::new();
            for text in texts.split(" ¦ ") {
                trials.push((Way::Quoted, format!("'{}'", text.replace('\'', "''"))));
                trials.push((
                    Way::Csv,
                    format!("n,v\n,\"{}\"\n", text.replace('"', "\"\"")),
                ));
                if is_numeral(text) {
                    trials.push((Way::Bare, text.into()));
                }
            }
            for (way, written) in trials {
                let insert = format!("insert into t values (1, {written})");
                let (name, content, is_taken) = if way == Way::Csv {
                    let Some(is_taken) = engine.copy("t", &written) else {
                        continue;
                    };
                    ("t.csv", written.clone(), is_taken)
                } else {
                    (
                        "rows.sql",
                        format!("{insert};"),
                        engine.try_each(&["delete from t".into(), insert])[1],
                    )
                };
                folder.write(name, content);
                let loaded: Result<Dataset, _> =
                    try_load::<E>(&[&folder.path("schema.sql"), &folder.path(name)]);
                match (loaded.as_ref().map(verdict), is_taken) {
                    (Ok(Verdict::Passes), true) => counts.taken += 1,
                    (Ok(Verdict::Violated), false) => counts.rejected += 1,
                    // A CSV cell that can be read in two ways is refused.
                    (Ok(Verdict::LeftOpen) | Err(_), false) => counts.rejected_but_left_open += 1,
                    (Ok(Verdict::LeftOpen), true) => counts.taken_but_left_open += 1,
                    (found, _) => faults.push(format!(
                        "{column_type}, {way:?} {written:?}: taken is {is_taken}, but {:?}",
                        found.map_err(|error| error.diagnostics()[0].to_string())
                    )),
                }
            }
        }
    }
    println!("{counts:?}");
    assert!(
        faults.is_empty(),
        "{} faults:\n{}",
        faults.len(),
        faults.join("\n")
    );
    assert!(
        counts.taken_but_left_open * 10 < counts.taken
            && counts.rejected_but_left_open * 2 < counts.rejected,
        "{counts:?}"
    );
}
