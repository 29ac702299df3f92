//! What the compiled program looks like, and the paper's own encoding.

use crate::oracle::case::{Fact, joined};
use crate::support::embedded::models;
use crate::support::{on, project_file};

fn example(name: &str) -> String {
    std::fs::read_to_string(project_file(&format!("programs/{name}.ic"))).unwrap()
}

fn rules(program: &str) -> Vec<&str> {
    program.lines().filter(|line| !line.starts_with(['%', '#']) && !line.is_empty()).collect()
}

/// Each model as its rows.
fn shown(text: &str, flags: &[&str]) -> Vec<String> {
    let row = |Fact(name, values): &Fact| format!("{name}({})", joined(values, ",").replace('"', ""));
    let mut found: Vec<String> = models(&on(text, &[&["compile"], flags].concat()).text())
        .iter()
        .map(|rows| joined(rows.iter().map(row), " "))
        .collect();
    found.sort();
    found
}

#[test]
fn only_a_head_cycle_free_program_is_shifted() {
    let cases = [
        ("p(X, a) -> p(X, b).", "auto", "Shifted to a normal program"),
        ("p(X, a) -> p(X, b).", "never", "Not shifted, though head-cycle-free"),
        ("p(X, Y) -> p(Y, X).", "auto", "Not shifted: a positive cycle may pass through p_(..,fa) and p_(..,ta)"),
    ];
    for (text, shift, header) in cases {
        let program = on(text, &["compile", "--shift", shift]).text();
        assert!(program.contains(header), "{program}");
        assert_eq!(rules(&program).concat().contains('|'), header.starts_with("Not"));
    }
}

#[test]
fn the_header_names_no_stream_as_the_programs_file() {
    for stream in ["-", "/dev/stdout"] {
        assert!(on("p(1).", &["compile", "-o", stream]).text().contains(" program.lp\n"), "{stream}");
    }
}

#[test]
fn values_that_a_solver_cannot_hold_keep_their_order() {
    let text = r#"p(0.5). p(2). p(4294967297). p(-1). p(a). p("B"). p("a\"b"). p(X), X > 1, X < a -> false."#;
    assert_eq!(shown(text, &[]), [r#"p(-1) p(0.500) p(a) p(a\b)"#]);
    assert_eq!(shown("p(2147483647). p(X) -> X + 1 > X.", &[]), ["p(2147483647)"]);
}

#[test]
fn wide_bounds_are_tabulated_and_usual_ones_are_not() {
    let program = |bounds: &str| format!("p(1). p(1750000000). p(X), {bounds} -> false.");
    let (wide, usual) = (program("X > -2000000000, X < 2000000000"), program("X > 1700000000, X < 1800000000"));
    assert_eq!((shown(&wide, &[]), shown(&usual, &[])), (vec![String::new()], vec!["p(1)".into()]));
    assert_eq!([wide, usual].map(|text| on(&text, &["compile"]).text().contains("computed(")), [true, false]);
}

#[test]
fn names_that_collide_or_are_reserved_get_others() {
    let text = "`not`(1). p(1). p_(1, fa). `a b`(1). a_b(2). aux(1). `Größe`(1). p(X) -> exists Y: q(X, Y).";
    let program = on(text, &["compile"]).text();
    assert_eq!(
        rules(&program)[..7],
        ["not_2(1).", "p(1).", "p__2(1,fa).", "a_b_2(1).", "a_b(2).", "aux(1).", "gr__e(1)."]
    );
    assert_eq!(models(&program).iter().map(|model| model.len()).collect::<Vec<_>>(), [8, 6]);
}

#[test]
fn rules_without_facts_run_on_the_users_own() {
    let program = on("p(0). p(X) -> exists Y: q(X, Y). q(X, Y) -> Y > 1.", &["compile", "--no-facts"])
        .says(&["exact only where"])
        .text();
    assert_eq!(
        models(&(program + "p(1). p(2). q(1,5). q(2,1).")).iter().map(|model| model.len()).collect::<Vec<_>>(),
        [4, 2]
    );
}

#[test]
fn no_facts_is_refused_where_the_program_depends_on_the_data() {
    let cases = [
        ("p(X) -> exists Y: q(X, Y).", "dlv", "no conditional literal"),
        ("p(X) -> X > 0.5.", "clingo", "cannot compare or compute"),
        ("p(X) -> q(X, _). r(X, Y) -> q(X, Y). not null q(2).", "clingo", "blank insertions into q"),
    ];
    for (text, dialect, reason) in cases {
        on(text, &["compile", "--no-facts", "--dialect", dialect]).refuses(&[
            "depends on the data",
            reason,
            "case.ic:1",
        ]);
    }
}

#[test]
fn dlv2_gets_only_the_costs_that_it_handles_rightly() {
    let compile = |text: &str| on(text, &["compile", "--dialect", "dlv2", "--minimal", "cardinality"]);
    compile("p(1). p(X) -> q(X). q(X) -> p(X).").refuses(&["DLV2 loses optimal models"]);
    let program = compile("p(1). r(1, 2). p(X) -> q(X, _). r(X, Y) -> q(X, Y).").text();
    assert!(program.contains("not q_covered"));
    assert!(program.lines().filter(|line| line.starts_with(":~")).all(|line| !line.contains("not ")), "{program}");
}

#[test]
fn the_papers_encoding_gives_the_programs_of_examples_21_and_22() {
    let program = on(&example("example-19"), &["compile", "--encoding", "paper"]).says(&["not exact"]).text();
    let expected = [
        "r_(X,Y,fa) | r_(X,Z,fa) :- r_(X,Y,ts), r_(X,Z,ts), Y != null, Z != null, Y != Z, X != null.",
        "s_(U,X,fa) | r_(X,null,ta) :- s_(U,X,ts), not aux(X), X != null.",
        "aux(X) :- r_(X,Y,ts), not r_(X,Y,fa), X != null, Y != null.",
        "r_(X,Y,fa) :- r_(X,Y,ts), X = null.",
        "r_(X1,X2,ts) :- r(X1,X2).",
        "r_(X1,X2,ts) :- r_(X1,X2,ta).",
        "s_(X1,X2,ts) :- s(X1,X2).",
        "s_(X1,X2,ts) :- s_(X1,X2,ta).",
        "r_(X1,X2,tss) :- r_(X1,X2,ts), not r_(X1,X2,fa).",
        "s_(X1,X2,tss) :- s_(X1,X2,ts), not s_(X1,X2,fa).",
        ":- r_(X1,X2,ta), r_(X1,X2,fa).",
        ":- s_(X1,X2,ta), s_(X1,X2,fa).",
    ];
    assert_eq!(rules(&program)[4..], expected);

    let program = on(&example("example-22"), &["compile", "--encoding", "paper"]).text();
    let lacking = ["r_(X,fa), s_(Y,fa)", "r_(X,fa), not s(Y)", "not r(X), s_(Y,fa)", "not r(X), not s(Y)"];
    let expected =
        lacking.map(|them| format!("p_(X,Y,fa) | r_(X,ta) | s_(Y,ta) :- p_(X,Y,ts), {them}, X != null, Y != null."));
    assert_eq!(rules(&program)[2..6], expected);
}

#[test]
fn the_papers_encoding_has_the_models_of_example_23() {
    let expected = [
        "r(a,b) r(f,null) s(null,a) s(e,f)",
        "r(a,b) s(null,a)",
        "r(a,c) r(f,null) s(null,a) s(e,f)",
        "r(a,c) s(null,a)",
    ];
    assert_eq!(shown(&example("example-19"), &["--encoding", "paper"]), expected);
}

#[test]
fn the_papers_encoding_is_wrong_on_the_counterexamples_and_the_default_right() {
    let cases: [(&str, &[&str], &[&str]); 4] = [
        ("1", &["r(1,null) s(1)"], &["r(1,null)", "r(1,null) s(1)"]),
        ("2", &["p(1) q(1,2) r(1)"], &["p(1) q(1,2) r(1)", "r(1) t(1)"]),
        (
            "3",
            &["", "p(2,2) p(2,3) p(3,3) r(2) r(3)", "p(2,2) p(2,3) r(2)", "p(3,3) r(3)"],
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

#[test]
fn the_papers_encoding_names_what_is_outside_theorem_4() {
    let paper = |text: &str| on(text, &["compile", "--encoding", "paper"]);
    paper(&example("example-18")).exits(0).says(&["outside Theorem 4", "not RIC-acyclic: {p, t} -> {p, t}"]);
    paper(&example("example-20")).exits(0).says(&["outside Theorem 4", "NOT NULL on q[2]"]);
    paper(&example("example-12")).refuses(&["no rule for a general constraint", "case.ic:5"]);
    assert!(!paper(&example("example-22")).err.contains("Theorem 4"));
}
