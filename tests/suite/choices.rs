//! Preferences, shares, explanations and aggregate ranges against brute force.

use repairc::{Certainty, CompileOptions, Inputs, Preferences, Standing};
use serde_json::Value;

use crate::oracle::case::{Case, Fact, Instance, Val, int, joined, tuples};
use crate::oracle::generate::Generator;
use crate::oracle::sql::{self, SqlCase};
use crate::oracle::{for_cases, reference, seeds};
use crate::support::Folder;
use crate::support::Load;
use crate::support::embedded::{models_or_second_opinion, program_text};

fn cheapest(
    mut repairs: Vec<Instance>,
    case: &Case,
    cost: impl Fn(&Fact) -> i128,
) -> Vec<Instance> {
    let total = |repair: &Instance| {
        repair
            .symmetric_difference(&case.data)
            .map(&cost)
            .sum::<i128>()
    };
    let least = repairs.iter().map(total).min();
    repairs.retain(|repair| Some(total(repair)) == least);
    repairs
}

/// Random preferences, and the repairs that they leave.
pub fn narrowed(case: &Case) -> (Preferences, Vec<Instance>) {
    let mut random = Generator::new(case.seed);
    let mut preferences = Preferences::default();
    let mut repairs = reference::repairs(case);
    preferences.deletions_only = random.chance(20);
    preferences.fewest_changes = random.chance(30);
    preferences.protect = random.several(&[0, 0, 0, 1], |random| random.relation().into());
    let is_allowed = |row: &Fact| {
        !preferences.protect.contains(&row.0)
            && (!preferences.deletions_only || case.data.contains(row))
    };
    repairs.retain(|repair| repair.symmetric_difference(&case.data).all(is_allowed));
    if preferences.fewest_changes {
        repairs = cheapest(repairs, case, |_| 1);
    }
    if random.chance(40) {
        preferences.weights = ["q=2.5", "p=0", "s.b:rank", "r.a:rank"]
            .map(String::from)
            .into();
        let rank = |row: &Fact, column: usize| {
            let values = case
                .data
                .iter()
                .filter(|other| other.0 == row.0)
                .map(|other| &other.1[column])
                .filter(|value| **value != Val::Null);
            values
                .collect::<std::collections::BTreeSet<_>>()
                .iter()
                .position(|value| **value == row.1[column])
                .map_or(1, |at| at as i128 + 1)
        };
        repairs = cheapest(repairs, case, |row| match row.0.as_str() {
            "q" => 5,
            "p" => 0,
            "s" => 2 * rank(row, 1),
            "r" => 2 * rank(row, 0),
            _ => 2,
        });
    }
    (preferences, repairs)
}

#[test]
fn preferences_narrow_the_repairs_in_every_command() {
    for_cases(1500, |case| {
        let (preferences, expected) = narrowed(case);
        let plain = case
            .inputs()
            .dataset()
            .unwrap()
            .run()
            .prefer(&preferences)
            .unwrap();
        let program = program_text(&plain, &CompileOptions::default());
        assert_eq!(
            models_or_second_opinion(&program, &expected),
            expected,
            "{program}"
        );

        let dataset = case.inputs().query(case.query_text()).dataset().unwrap();
        let run = dataset.run().prefer(&preferences).unwrap();
        if expected.is_empty() {
            let error = run.count().unwrap_err();
            return assert!(
                error.is_no_repair() && error.to_string().contains("stands in the way"),
                "{error}"
            );
        }
        assert_eq!(
            case.instances(
                &run.repairs()
                    .unwrap()
                    .map(Result::unwrap)
                    .collect::<Vec<_>>()
            ),
            expected,
            "{preferences:?}"
        );
        assert_eq!(run.count().unwrap().as_i64(), Some(expected.len() as i64));
        for (certainty, answers) in reference::consequences(case, &expected) {
            assert_eq!(
                tuples(&run.answers(certainty).unwrap()),
                answers,
                "{preferences:?}"
            );
        }
        let fix = run.fix(None).unwrap();
        assert!(
            fix.is_proven_smallest()
                && cheapest(expected, case, |_| 1).contains(&case.apply(&fix.repair())),
            "{preferences:?}"
        );
    });
}

fn fact(row: &Value) -> Fact {
    let value = |value: &Value| {
        value.as_str().map_or_else(
            || {
                if value.is_null() {
                    Val::Null
                } else {
                    Val::number(&value.to_string())
                }
            },
            |text| Val::Text(text.into()),
        )
    };
    Fact(
        row["relation"].as_str().unwrap().into(),
        row["values"]
            .as_array()
            .unwrap()
            .iter()
            .map(value)
            .collect(),
    )
}

pub fn facts(rows: &Value) -> Instance {
    rows.as_array().unwrap().iter().map(fact).collect()
}

#[test]
fn shares_and_explanations_agree_with_the_repairs() {
    for_cases(1500, |case| {
        let (preferences, repairs) = narrowed(case);
        if repairs.is_empty() {
            return;
        }
        let dataset = case.inputs().query(case.query_text()).dataset().unwrap();
        let run = dataset.run().prefer(&preferences).unwrap();
        let giving = |tuple: &Vec<Val>| {
            repairs
                .iter()
                .filter(|repair| reference::answers(case, repair).contains(tuple))
                .count()
        };
        let standing = |count: usize| {
            if count == repairs.len() {
                Standing::Certain
            } else if count > 0 {
                Standing::Possible
            } else {
                Standing::Neither
            }
        };

        let (answers, shares) = run.shares().unwrap();
        assert_eq!(
            tuples(&answers),
            reference::consequences(case, &repairs)[1].1
        );
        for (tuple, share) in tuples(&answers).iter().zip(shares) {
            assert_eq!(
                share.numerator.as_i64().unwrap() * repairs.len() as i64,
                giving(tuple) as i64 * share.denominator.as_i64().unwrap()
            );
        }
        for tuple in tuples(&answers).union(&reference::answers(case, &case.data)) {
            let explanation = run.explain_answer(&joined(tuple, ",")).unwrap();
            assert_eq!(
                explanation.standing(),
                standing(giving(tuple)),
                "{explanation}"
            );
            let json: Value = serde_json::from_str(&explanation.to_json()).unwrap();
            if explanation.standing() == Standing::Possible {
                let changes =
                    &facts(&json["lost_by"]["delete"]) | &facts(&json["lost_by"]["insert"]);
                let making: Vec<_> = repairs
                    .iter()
                    .filter(|repair| changes.is_subset(&(*repair ^ &case.data)))
                    .collect();
                assert!(
                    !making.is_empty()
                        && making
                            .iter()
                            .all(|repair| !reference::answers(case, repair).contains(tuple)),
                    "{explanation}"
                );
            }
            assert!(
                explanation.standing() == Standing::Neither
                    || !json["supports"].as_array().unwrap().is_empty(),
                "{explanation}"
            );
            for support in json["supports"]
                .as_array()
                .unwrap()
                .iter()
                .filter(|_| !case.query_text().contains("not "))
            {
                assert!(
                    reference::answers(case, &facts(&support["rows"])).contains(tuple),
                    "{explanation}"
                );
            }
        }
        for row in &case.data {
            let explanation = run
                .explain_row(&format!("{}({})", row.0, joined(&row.1, ", ")))
                .unwrap();
            assert_eq!(
                explanation.standing(),
                standing(repairs.iter().filter(|repair| repair.contains(row)).count()),
                "{explanation}"
            );
            assert!(
                explanation.standing() == Standing::Certain
                    || explanation.to_string().contains("Conflict under"),
                "{explanation}"
            );
        }
    });
}

#[test]
fn a_support_is_never_circular_nor_rests_on_a_row_that_nobody_has() {
    let cases = [
        "q(1, 1). q(1, 2). key q(1). odd(X) :- q(_, X). odd(X) :- even(X). even(X) :- odd(X). ans :- even(1).",
        "p(2). q(1, null). foreign key p(1) references q(1). not null q(2). h(X) :- q(X, _). ans :- h(X).",
    ];
    for (text, row) in cases.into_iter().zip([
        Fact("q".into(), vec![int(1), int(1)]),
        Fact("q".into(), vec![int(1), Val::Null]),
    ]) {
        let explanation = Inputs::new()
            .text("case.ic", text)
            .dataset()
            .unwrap()
            .run()
            .explain_answer("")
            .unwrap();
        let json: Value = serde_json::from_str(&explanation.to_json()).unwrap();
        let supports: Vec<Instance> = json["supports"]
            .as_array()
            .unwrap()
            .iter()
            .map(|one| facts(&one["rows"]))
            .collect();
        assert_eq!(supports, [Instance::from([row])], "{explanation}");
    }
}

#[test]
fn ranges_span_what_sqlite_gives_in_the_repairs() {
    let folder = Folder::with(&[]);
    let mut refused = 0;
    // Every fifth case holds texts, which have no sum.
    for seed in seeds(1000).filter(|seed| seed % 5 != 0) {
        let mut case = SqlCase::new(seed);
        let (matches, columns) = case.matches(&[], 1);
        let is_grouped = seed % 3 != 0;
        let [key, summed, least, most] = [(); 4].map(|()| case.value(&columns));
        let (key, grouping) = if is_grouped {
            (
                format!(
                    "{} as k, ",
                    if key.starts_with(['x', '(']) {
                        &key
                    } else {
                        &columns[0]
                    }
                ),
                " group by k",
            )
        } else {
            Default::default()
        };
        let query = format!(
            "select {key}count(*), count({summed}), sum({summed}), min({least}), max({most}) {matches}{grouping}"
        );
        let dataset = match crate::sql_properties::inputs(&folder, &case.dump())
            .query(&query)
            .dataset()
        {
            Err(error) if error.to_string().contains("an aggregate over UNION ALL") => {
                refused += 1;
                continue;
            }
            loaded => loaded.unwrap(),
        };
        let repairs = reference::repairs(&case.case);
        let keys = usize::from(is_grouped);
        let results: Vec<Vec<Val>> = repairs
            .iter()
            .flat_map(|repair| sql::rows(&case.database(repair), &query))
            .collect();
        let range = |row: &Vec<Val>| {
            let group: Vec<_> = results
                .iter()
                .filter(|other| other[..keys] == row[..keys])
                .collect();
            let ends = (keys..row.len()).flat_map(|at| {
                [
                    group.iter().map(|row| row[at].clone()).min().unwrap(),
                    group.iter().map(|row| row[at].clone()).max().unwrap(),
                ]
            });
            (group.len() == repairs.len())
                .then(|| row[..keys].iter().cloned().chain(ends).collect())
        };
        assert_eq!(
            tuples(&dataset.run().answers(Certainty::Certain).unwrap()),
            results.iter().filter_map(range).collect(),
            "seed {seed}:\n{}{query}",
            case.dump()
        );
    }
    assert!(
        refused <= seeds(1000).count() / 3,
        "{refused} queries were refused"
    );
}

/// One parent in doubt ties twelve conflicts together, which is more repairs than are listed.
#[test]
fn a_large_component_that_is_optimised_has_the_same_ranges() {
    let children: String = (1..=12)
        .map(|id| format!("c({id}, {id}.5). c({id}, -{id}). "))
        .collect();
    let text = format!(
        "relation p(id, v). relation c(id, v). key p(id). key c(id). p(1, a). p(1, b). {children}"
    );
    let dataset = repairc::Inputs::new()
        .text("t", text)
        .query("select sum(c.v), min(c.v), max(c.v), count(*) from p, c")
        .dataset()
        .unwrap();
    let expected = [
        int(-78),
        int(84),
        int(-12),
        Val::number("1.5"),
        int(-1),
        Val::number("12.5"),
        int(12),
        int(12),
    ];
    assert_eq!(
        tuples(&dataset.run().answers(Certainty::Certain).unwrap()),
        [expected.into()].into()
    );
}
