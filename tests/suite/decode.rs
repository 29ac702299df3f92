//! `decode` on what clingo 5.4.1 and 5.8.3, DLV of 2012 and DLV2 2.0 printed for one case.

use crate::support::{Folder, Run, project_file};

const QUERY: &str = "ans(N, P) :- `Staff list`(_, N, P).";
const YES_NO: &str = "ans :- badge(8, _).";

fn recorded(name: &str) -> String {
    std::fs::read_to_string(project_file(&format!("tests/recorded/{name}"))).unwrap()
}

fn question(name: &str) -> &'static [&'static str] {
    match name.split('-').nth(1).unwrap() {
        "repairs" => &[],
        "certain" => &["-q", QUERY],
        "possible" => &["-q", QUERY, "--possible"],
        "no" => &["-q", YES_NO],
        _ => &["-q", YES_NO, "--possible"],
    }
}

fn run(command: &[&str], name: &str, output: &str) -> Run {
    let folder = Folder::with(&[("case.ic", &recorded("case.ic")), ("models", output)]);
    folder.run(&[command, &["case.ic", "--format", "json"], question(name)].concat())
}

fn decode(name: &str, output: &str) -> Run {
    run(
        &[
            "decode",
            "--models",
            "models",
            "--dialect",
            name.split('-').next().unwrap(),
        ],
        name,
        output,
    )
}

#[test]
fn each_recorded_output_decodes_to_what_solve_prints() {
    let names = project_file("tests/recorded")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().file_name().into_string().unwrap());
    let names: Vec<String> = names.filter(|name| name.ends_with(".out")).collect();
    assert!(names.len() >= 20);
    for name in names {
        let mut expected = run(&["solve"], &name, "").text();
        // A solver's answers do not tell whether it has left out possible ones.
        for known in ["true", "false"] {
            expected = expected.replace(
                &format!("\"more_possible\": {known}"),
                "\"more_possible\": null",
            );
        }
        for line_end in ["\n", "\r\n", "\r", "  \n"] {
            assert_eq!(
                decode(&name, &recorded(&name).replace('\n', line_end)).text(),
                expected,
                "{name}, {line_end:?}"
            );
        }
    }
}

#[test]
fn models_can_come_through_a_pipe() {
    let folder = Folder::with(&[
        ("case.ic", &recorded("case.ic")),
        ("models", &recorded("dlv-repairs-filtered.out")),
    ]);
    assert_eq!(
        folder
            .shell("cat models | repairc decode case.ic --dialect dlv --models - --count")
            .text(),
        "4\n"
    );
}

#[test]
fn output_that_is_cut_within_a_line_is_refused() {
    for name in [
        "clingo-repairs-text.out",
        "clingo-certain-json.out",
        "dlv-repairs-filtered.out",
        "dlv-possible-silent.out",
        "dlv2-repairs-filtered.out",
    ] {
        let whole = recorded(name);
        let last_value = whole.rfind("4000000000").unwrap();
        decode(name, &whole[..last_value + 4]).refuses(&["models:"]);
    }
    let whole = recorded("clingo-repairs-text.out");
    for end in ["SATISFIABLE", "Models"] {
        decode("clingo-repairs", &whole[..whole.find(end).unwrap()]).refuses(&["cut short"]);
    }
}

#[test]
fn a_search_that_did_not_end_is_incomplete_and_proves_no_answer() {
    let unfinished = |name: &str| recorded(name).replace("Models       : 4", "Models       : 4+");
    assert_eq!(
        decode("clingo-repairs", &unfinished("clingo-repairs-text.out")).json()["complete"],
        false
    );
    decode("clingo-certain", &unfinished("clingo-certain-models.out"))
        .refuses(&["no answer is known to be certain"]);
}

#[test]
fn errors_and_crashes_are_no_result() {
    let outputs = [
        (
            "clingo-repairs",
            "clingo version 5.4.1\nReading from p.lp\nUNKNOWN\n\nModels       : 0+\n",
        ),
        ("clingo-certain", ""),
        ("dlv-repairs", ""),
        (
            "dlv-certain",
            "p.lp: line 3: syntax error.\nAborting due to parser errors.\n",
        ),
        ("dlv-certain", "No stable model found.\n"),
        ("dlv2-certain", "--> Safety Error: rule is not safe\n"),
        ("dlv2-certain", "DLV2 \n\n"),
        ("dlv2-repairs", "INCOHERENT\n"),
    ];
    for (name, output) in outputs {
        decode(name, output).refuses(&["models"]);
    }
    decode(
        "dlv-repairs",
        &(recorded("dlv-repairs-filtered.out") + "Segmentation fault\n"),
    )
    .refuses(&["not a result of DLV"]);
}

#[test]
fn output_for_another_question_is_refused() {
    decode("clingo-certain", &recorded("clingo-possible-text.out")).refuses(&["not asked for"]);
    decode("clingo-certain", &recorded("clingo-repairs-text.out")).refuses(&["not the answers"]);
    decode("clingo-repairs", &recorded("clingo-certain-models.out"))
        .refuses(&["no row of a repair"]);
    decode("clingo-repairs", &recorded("dlv-repairs-filtered.out")).refuses(&["--dialect"]);
    decode("dlv-repairs", "{badge_tss(7,2)}\n").refuses(&["which no repair does"]);
}
