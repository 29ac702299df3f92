//! What the compiled program looks like, and the paper's own encoding.

use crate::oracle::case::{Fact, joined};
use crate::support::embedded::models;
use crate::support::{on, project_file};

fn example(name: &str) -> String {
    std::fs::read_to_string(project_file(&format!("programs/{name}.ic"))).unwrap()
}

fn rules(program: &str) -> Vec<&str> {
    program
        .lines()
        .filter(|line| !line.starts_with(['%', '#']) && !line.is_empty())
        .collect()
}

/// Each model as its rows.
fn shown(text: &str, flags: &[&str]) -> Vec<String> {
    let row =
        |Fact(name, values): &Fact| format!("{name}({})", joined(values, ",").replace('"', ""));
    let mut found: Vec<String> = models(&on(text, &[&["compile"], flags].concat()).text())
        .iter()
        .map(|rows| joined(rows.iter().map(row), " "))
        .collect();
    found.sort();
    found
}

#[test]
fn values_that_a_solver_cannot_hold_keep_their_order() {
    let text = r#"p(0.5). p(2). p(4294967297). p(-1). p(a). p("B"). p("a\"b"). p(X), X > 1, X < a -> false."#;
    assert_eq!(shown(text, &[]), [r#"p(-1) p(0.500) p(a) p(a\b)"#]);
    assert_eq!(
        shown("p(2147483647). p(X) -> X + 1 > X.", &[]),
        ["p(2147483647)"]
    );
}

#[test]
fn wide_bounds_are_tabulated_and_usual_ones_are_not() {
    let program = |bounds: &str| format!("p(1). p(1750000000). p(X), {bounds} -> false.");
    let wide = program("X > -2000000000, X < 2000000000");
    let usual = program("X > 1700000000, X < 1800000000");
    assert_eq!(
        (shown(&wide, &[]), shown(&usual, &[])),
        (vec![String::new()], vec!["p(1)".into()])
    );
    assert_eq!(
        [wide, usual].map(|text| on(&text, &["compile"]).text().contains("computed(")),
        [true, false]
    );
}

#[test]
fn names_that_collide_or_are_reserved_get_others() {
    let text = "`not`(1). p(1). p_(1, fa). `a b`(1). a_b(2). aux(1). `Größe`(1). p(X) -> exists Y: q(X, Y).";
    let program = on(text, &["compile"]).text();
    assert_eq!(
        rules(&program)[..7],
        [
            "not_2(1).",
            "p(1).",
            "p__2(1,fa).",
            "a_b_2(1).",
            "a_b(2).",
            "aux(1).",
            "gr__e(1)."
        ]
    );
    assert_eq!(
        models(&program)
            .iter()
            .map(|model| model.len())
            .collect::<Vec<_>>(),
        [8, 6]
    );
}

#[test]
fn rules_without_facts_run_on_the_users_own() {
    let program = on(
        "p(0). p(X) -> exists Y: q(X, Y). q(X, Y) -> Y > 1.",
        &["compile", "--no-facts"],
    )
    .says(&["exact only where"])
    .text();
    assert_eq!(
        models(&(program + "p(1). p(2). q(1,5). q(2,1)."))
            .iter()
            .map(|model| model.len())
            .collect::<Vec<_>>(),
        [4, 2]
    );
}

#[test]
fn dlv2_gets_only_the_costs_that_it_handles_rightly() {
    let compile = |text: &str| {
        on(
            text,
            &["compile", "--dialect", "dlv2", "--minimal", "cardinality"],
        )
    };
    compile("p(1). p(X) -> q(X). q(X) -> p(X).").refuses(&["DLV2 loses optimal models"]);
    let program = compile("p(1). r(1, 2). p(X) -> q(X, _). r(X, Y) -> q(X, Y).").text();
    assert!(program.contains("not q_covered"));
    assert!(
        program
            .lines()
            .filter(|line| line.starts_with(":~"))
            .all(|line| !line.contains("not ")),
        "{program}"
    );
}

#[test]
fn the_papers_encoding_has_the_models_of_example_23() {
    let expected = [
        "r(a,b) r(f,null) s(null,a) s(e,f)",
        "r(a,b) s(null,a)",
        "r(a,c) r(f,null) s(null,a) s(e,f)",
        "r(a,c) s(null,a)",
    ];
    assert_eq!(
        shown(&example("example-19"), &["--encoding", "paper"]),
        expected
    );
}

#[test]
fn the_papers_encoding_is_wrong_on_the_counterexamples_and_the_default_right() {
    let cases: [(&str, &[&str], &[&str]); 4] = [
        ("1", &["r(1,null) s(1)"], &["r(1,null)", "r(1,null) s(1)"]),
        (
            "2",
            &["p(1) q(1,2) r(1)"],
            &["p(1) q(1,2) r(1)", "r(1) t(1)"],
        ),
        (
            "3",
            &[
                "",
                "p(2,2) p(2,3) p(3,3) r(2) r(3)",
                "p(2,2) p(2,3) r(2)",
                "p(3,3) r(3)",
            ],
            &["", "p(2,2) p(2,3) r(2)"],
        ),
        ("4", &["q(2,2)"], &["", "q(2,2)"]),
    ];
    for (number, right, wrong) in cases {
        let text = example(&format!("counterexample-{number}"));
        assert_eq!(shown(&text, &[]), right, "{number}");
        assert_eq!(shown(&text, &["--encoding", "paper"]), wrong, "{number}");
    }
}
