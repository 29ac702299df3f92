//! Files as people save them give what a clean file does, or a message that names the flag.

use std::io::Write;

use serde_json::json;

use crate::sources::rows;
use crate::support::{Folder, project_file};

const CLEAN: &str = "id,name,pay\n1,Zoë,1200.5\n2,\"a,b\nc\",-3\n";

fn utf_16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

#[test]
fn each_variant_reads_as_the_clean_file_and_states_its_guess() {
    let last = "2,\"a,b\nc\",-3";
    let variants: [(&str, Vec<u8>, &str); 15] = [
        ("t.csv", format!("\u{feff}{CLEAN}").into(), ""),
        ("t.csv", utf_16(&format!("\u{feff}{CLEAN}")), ""),
        ("t.csv", utf_16(CLEAN), ""),
        ("t.csv", encoding_rs::WINDOWS_1252.encode(CLEAN).0.into(), "--charset"),
        ("t.csv", format!("id,name,pay\r1,Zoë,1200.5\r{last}").into(), ""),
        ("t.csv", "id;name;pay\r\n1;Zoë;1.200,50\r\n2;\"a,b\nc\";-3\r\n".into(), "--decimal"),
        ("t.csv", "sep=|\nid|name|pay\n1|Zoë|1200.5\n2|\"a,b\nc\"|-3\n".into(), ""),
        ("t.csv", "id\tname\tpay\n1\tZoë\t1200.5\n2\t\"a,b\nc\"\t-3\n".into(), "--delimiter"),
        ("t.csv", format!("Staff,,\n,,\n{CLEAN}").into(), "--skip-lines"),
        ("t.csv", format!("Staff, as of May\n\n{CLEAN}").into(), "--skip-lines"),
        ("t.csv", format!("{CLEAN}\n,,\n,,\n").into(), "--keep-empty-rows"),
        ("t.csv", format!("id,name,pay,\n1,Zoë,1200.5,\n{last},\n").into(), ""),
        ("t.csv", format!(" ID , Name,PAY\n1,Zoë,1200.5\n ID , Name,PAY\n{last}\n").into(), "header stands here again"),
        ("t.csv.gz", gzip(CLEAN.as_bytes()), ""),
        ("t.xlsx", std::fs::read(project_file("tests/dumps/staff.xlsx")).unwrap(), ""),
    ];
    for (position, (name, bytes, flag)) in variants.into_iter().enumerate() {
        let folder = Folder::with(&[]);
        folder.write(name, bytes);
        let run = folder
            .run(&["solve", name, "-q", "select id, name, pay from t", "--format", "json"])
            .exits(0)
            .says(&[flag]);
        assert_eq!(run.json()["rows"], json!([[1, "Zoë", 1200.5], [2, "a,b\nc", -3]]), "variant {position}");
        assert_eq!(run.err.is_empty(), flag.is_empty(), "variant {position}: {}", run.err);
    }
}

#[test]
fn a_space_after_every_separator_is_no_part_of_a_cell() {
    let folder = Folder::with(&[("t.csv", "a, b, c\n1, x, 2\n"), ("u.csv", "a,b\n1, x\n"), ("empty.sql", "")]);
    assert_eq!(rows(&folder, &["t.csv", "u.csv"], "select * from t, u"), json!([[1, "x", 2, 1, " x"]]));
    folder.run(&["check", "empty.sql"]).refuses(&["empty.sql is empty"]);
}

#[test]
fn rules_dumps_and_queries_are_decoded_alike() {
    let folder = Folder::with(&[]);
    folder.write("a.ic", utf_16("\u{feff}% für\rp(\"é\").\r"));
    folder.write("b.sql.gz", gzip(b"create table q (a text);\r\ninsert into q values ('\xe9');\r\n"));
    folder.write("query", "\u{feff}select * from p, q\r\nwhere a = 'é'\r\n");
    let run = folder
        .run(&["solve", "a.ic", "b.sql.gz", "--query-file", "query", "--format", "json"])
        .says(&["b.sql.gz:2", "Windows-1252"]);
    assert_eq!(run.json()["rows"], json!([["é", "é"]]));
}

#[test]
fn a_bare_cr_ends_a_sql_comment_and_stays_in_a_text() {
    let folder = Folder::with(&[
        ("t.csv", "a,b\n1,\"x\ry\"\n2,\"x\ny\"\n"),
        ("t.sql", "create table t (a int check (a > 0 -- both\r and a < 2), b text);\r"),
    ]);
    assert_eq!(rows(&folder, &["t.csv"], "-- é\rselect a from t -- some\rwhere b = 'x\ry'\r"), json!([[1]]));
    assert_eq!(rows(&folder, &["t.csv", "t.sql"], "select a from t"), json!([[1]]));
    folder
        .run(&["solve", "t.csv", "-q", "select a -- é\rfrom t\rwhere c = 1"])
        .refuses(&["unknown column `c`", "query:3:7"]);
}

#[test]
fn an_empty_file_of_constraints_gets_a_warning() {
    let folder = Folder::with(&[("t.csv", "a\n1\n"), ("a.ic", "\n"), ("b.dc", "")]);
    folder.run(&["check", "t.csv", "a.ic", "b.dc"]).exits(0).says(&["a.ic is empty", "b.dc is empty"]);
}

#[test]
fn what_is_ambiguous_names_the_flag_that_settles_it() {
    let cases: [(&str, &[&str], _); 3] = [
        ("1,a\n2,b\n", &["--no-header"], json!([[1, "a"], [2, "b"]])),
        ("a;b\n1,5;1.234\n", &["--decimal", "comma"], json!([[1.5, 1234]])),
        ("2023,2024\n5,6\n", &["--header"], json!([[5, 6]])),
    ];
    for (text, flags, expected) in cases {
        let folder = Folder::with(&[("t.csv", text)]);
        folder.run(&["check", "t.csv"]).refuses(&[flags[0], "t.csv:"]);
        assert_eq!(rows(&folder, &[&["t.csv"], flags].concat(), "select * from t"), expected);
    }
}

#[test]
fn a_cell_that_will_be_ordered_wrongly_is_named() {
    let folder = Folder::with(&[
        ("t.csv", "n,day\n5,2024-01-02\nn/a,03/04/2024\n"),
        ("k.ic", "t(N, D) -> N > 1 | D > \"2024-04-01\"."),
    ]);
    folder.run(&["check", "."]).says(&["t.csv:3: \"n/a\" in column `n`", "t.csv:3: \"03/04/2024\"", "--date-order"]);
    assert_eq!(
        rows(&folder, &["t.csv", "--date-order", "dmy"], "select day from t where day > '2024-04-01'"),
        json!([["2024-04-03"]])
    );
}

#[test]
fn a_misfit_is_named_however_late_it_comes_and_whichever_side_is_the_text() {
    let days: String = (0..12_000).map(|row| format!("{row},2024-01-02\n")).collect();
    let folder = Folder::with(&[
        ("t.csv", &format!("n,day\n{days}-1,5 Jan 2024\n-2,45296\n")),
        ("k.ic", "t(_, D) -> D > \"2024-01-01\"."),
    ]);
    folder
        .run(&["check", "."])
        .says(&["t.csv:12002: \"5 Jan 2024\"", "t.csv:12003: 45296 in column `day` is a number"]);
}

#[test]
fn a_misfit_is_traced_through_subqueries_helper_rules_and_sorts() {
    let folder = Folder::with(&[("t.csv", "n,pay\n1,50\n2,n/a\n")]);
    for query in [
        "select n from (select n, pay as p from t) s where p > 100",
        "select a.n from t a left join t b on a.n = b.n + 1 where b.pay > 100",
        "select max(pay) from t",
        "select pay from t order by pay desc limit 1",
        "select count(*), pay from t group by pay order by pay",
        "p(P) :- t(_, P). q(P) :- p(P). q(P) :- q(P), p(P). ans(R) :- q(P), R = P, R > 100.",
        "least(100) :- t(1, _). ans(N) :- t(N, P), least(L), P > L.",
    ] {
        folder.run(&["solve", "t.csv", "-q", query]).says(&["t.csv:3: \"n/a\" in column `pay` is a text"]);
    }
}

#[test]
fn a_text_is_no_misfit_where_only_its_length_or_another_text_meets_it() {
    for check in ["length(name) > 1", "coalesce(name, 'a') < 'm'", "n < length(name) + 1"] {
        let dump = format!("create table t (n int, name text, check ({check})); insert into t values (1, 'ann');");
        let run = Folder::with(&[("t.sql", &dump)]).run(&["check", "t.sql"]).exits(0);
        assert!(!run.err.contains("warning"), "{check}: {}", run.err);
    }
}

#[test]
fn a_compressed_file_that_is_cut_short_is_refused() {
    let (folder, whole) = (Folder::with(&[]), gzip(CLEAN.as_bytes()));
    folder.write("t.csv.gz", &whole[..whole.len() - 6]);
    folder.run(&["check", "t.csv.gz"]).refuses(&["cannot read t.csv.gz"]);
}
