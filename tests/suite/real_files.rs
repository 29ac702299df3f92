//! Files as people save them give what a clean file does, or a message that names the flag.

use std::io::Write;

use serde_json::json;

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
    let variants: [(&str, Vec<u8>, &str); 14] = [
        ("t.csv", format!("\u{feff}{CLEAN}").into(), ""),
        ("t.csv", utf_16(&format!("\u{feff}{CLEAN}")), ""),
        (
            "t.csv",
            encoding_rs::WINDOWS_1252.encode(CLEAN).0.into(),
            "--charset",
        ),
        (
            "t.csv",
            format!("id,name,pay\r1,Zoë,1200.5\r{last}").into(),
            "",
        ),
        (
            "t.csv",
            "id;name;pay\r\n1;Zoë;1.200,50\r\n2;\"a,b\nc\";-3\r\n".into(),
            "--decimal",
        ),
        (
            "t.csv",
            "sep=|\nid|name|pay\n1|Zoë|1200.5\n2|\"a,b\nc\"|-3\n".into(),
            "",
        ),
        (
            "t.csv",
            "id\tname\tpay\n1\tZoë\t1200.5\n2\t\"a,b\nc\"\t-3\n".into(),
            "--delimiter",
        ),
        (
            "t.csv",
            format!("Staff,,\n,,\n{CLEAN}").into(),
            "--skip-lines",
        ),
        (
            "t.csv",
            format!("Staff, as of May\n\n{CLEAN}").into(),
            "--skip-lines",
        ),
        (
            "t.csv",
            format!("{CLEAN}\n,,\n,,\n").into(),
            "--keep-empty-rows",
        ),
        (
            "t.csv",
            format!("id,name,pay,\n1,Zoë,1200.5,\n{last},\n").into(),
            "",
        ),
        (
            "t.csv",
            format!(" ID , Name,PAY\n1,Zoë,1200.5\n ID , Name,PAY\n{last}\n").into(),
            "header stands here again",
        ),
        ("t.csv.gz", gzip(CLEAN.as_bytes()), ""),
        (
            "t.xlsx",
            std::fs::read(project_file("tests/dumps/staff.xlsx")).unwrap(),
            "",
        ),
    ];
    for (position, (name, bytes, flag)) in variants.into_iter().enumerate() {
        let folder = Folder::with(&[]);
        folder.write(name, bytes);
        let run = folder
            .run(&[
                "solve",
                name,
                "-q",
                "select id, name, pay from t",
                "--format",
                "json",
            ])
            .exits(0)
            .says(&[flag]);
        assert_eq!(
            run.json()["rows"],
            json!([[1, "Zoë", 1200.5], [2, "a,b\nc", -3]]),
            "variant {position}"
        );
        assert_eq!(
            run.err.is_empty(),
            flag.is_empty(),
            "variant {position}: {}",
            run.err
        );
    }
}

#[test]
fn utf_16_without_its_mark_is_read_once_it_is_named() {
    let folder = Folder::with(&[]);
    folder.write("t.csv", utf_16(CLEAN));
    let solve = [
        "solve",
        "t.csv",
        "-q",
        "select name from t",
        "--format=json",
    ];
    folder
        .run(&solve)
        .refuses(&["t.csv:1", "UTF-16", "--charset"]);
    let run = folder.run(&[&solve[..], &["--charset=utf-16le"]].concat());
    assert_eq!(run.json()["rows"], json!([["Zoë"], ["a,b\nc"]]));
}

#[test]
fn rules_dumps_and_queries_are_decoded_alike() {
    let folder = Folder::with(&[]);
    folder.write("a.ic", utf_16("\u{feff}% für\rp(\"é\").\r"));
    folder.write(
        "b.sql.gz",
        gzip(b"create table q (a text);\r\ninsert into q values ('\xe9');\r\n"),
    );
    folder.write("query", "\u{feff}select * from p, q\r\nwhere a = 'é'\r\n");
    let run = folder
        .run(&[
            "solve",
            "a.ic",
            "b.sql.gz",
            "--query-file",
            "query",
            "--format",
            "json",
        ])
        .says(&["b.sql.gz:2", "windows-1252"]);
    assert_eq!(run.json()["rows"], json!([["é", "é"]]));
}

#[test]
fn a_misfit_is_named_however_late_it_comes_and_whichever_side_is_the_text() {
    let days: String = (0..12_000)
        .map(|row| format!("{row},2024-01-02\n"))
        .collect();
    let folder = Folder::with(&[
        ("t.csv", &format!("n,day\n{days}-1,5 Jan 2024\n-2,45296\n")),
        ("k.ic", "t(_, D) -> D > \"2024-01-01\"."),
    ]);
    folder.run(&["check", "."]).says(&[
        "t.csv:12002: \"5 Jan 2024\"",
        "t.csv:12003: 45296 in column `day` is a number",
    ]);
}

#[test]
fn another_encoding_is_noticed_however_late_it_comes() {
    let plain: String = (0..200_000).map(|row| format!("{row},abc\n")).collect();
    let with_first_name = |name: &str| {
        let folder = Folder::with(&[]);
        let start = format!("n,name\n-1,{name}\n{plain}");
        folder.write("t.csv", [start.as_bytes(), b"-2,Zo\xeb\n"].concat());
        folder.run(&[
            "solve",
            "t.csv",
            "-q",
            "ans(N) :- t(-2, N).",
            "--format",
            "json",
        ])
    };
    let run = with_first_name("Zoe").says(&["t.csv:200003", "windows-1252"]);
    assert_eq!(run.json()["rows"], json!([["Zoë"]]));
    with_first_name("Zoë").refuses(&["t.csv:200003", "not valid UTF-8"]);
}

#[test]
fn a_compressed_file_that_is_cut_short_is_refused() {
    let folder = Folder::with(&[]);
    let whole = gzip(CLEAN.as_bytes());
    folder.write("t.csv.gz", &whole[..whole.len() - 6]);
    folder
        .run(&["check", "t.csv.gz"])
        .refuses(&["cannot read t.csv.gz"]);
}
