//! What is said beside the answers, against SQLite's result in every repair.

use std::collections::{BTreeMap, BTreeSet};

use repairc::{Answers, Certainty, Explanation, Standing};

use super::{Drawn, Shown, expected, shown};

type Results = [Vec<Vec<Shown>>];

pub(super) fn compare_remark(
    certain: &Answers,
    results: &Results,
    drawn: &Drawn,
    description: &str,
) {
    let [all, some] =
        [Certainty::Certain, Certainty::Possible].map(|own| expected(results, drawn, own));
    match certain.more_possible {
        // A line that is left out may look like one that is shown, if their groups differ in a key that is not selected.
        Some(true) if all == some => assert!(has_hidden_keys(results, drawn), "{description}"),
        Some(false) => assert_eq!(all, some, "{description}"),
        _ => {}
    }
}

fn has_hidden_keys(results: &Results, drawn: &Drawn) -> bool {
    results
        .iter()
        .flatten()
        .any(|row| row.len() > drawn.is_range.len())
}

/// The values that a line is known by.
fn identity(row: &[Shown], drawn: &Drawn) -> Vec<Shown> {
    let columns = (0..row.len()).filter(|&column| drawn.is_range.get(column) != Some(&true));
    columns.map(|column| row[column].clone()).collect()
}

/// For each line, its row in each result that has it.
fn lines<'a>(
    results: &'a Results,
    drawn: &Drawn,
) -> BTreeMap<Vec<Shown>, BTreeMap<usize, &'a [Shown]>> {
    let mut lines = BTreeMap::<_, BTreeMap<_, _>>::new();
    for (repair, rows) in results.iter().enumerate() {
        for row in rows {
            lines
                .entry(identity(row, drawn))
                .or_default()
                .insert(repair, &row[..]);
        }
    }
    lines
}

pub(super) fn compare_comparison(
    comparison: &Answers,
    results: &Results,
    given: &[Vec<Shown>],
    drawn: &Drawn,
    description: &str,
) {
    let repaired = lines(results, drawn);
    let given = BTreeMap::from_iter(given.iter().map(|row| (identity(row, drawn), &row[..])));
    let mut wanted = BTreeSet::new();
    for line in repaired.keys().chain(given.keys()) {
        let rows = Vec::from_iter(repaired.get(line).into_iter().flat_map(BTreeMap::values));
        let plain = given.get(line);
        let mut values = Vec::new();
        for (column, &is_range) in drawn.is_range.iter().enumerate() {
            let own = || rows.iter().map(|row| row[column].clone());
            let as_given = plain.map(|row| row[column].clone());
            if is_range {
                values.extend(
                    [own().min(), own().max(), as_given].map(|value| value.unwrap_or(Shown::Null)),
                );
            } else {
                values.push(own().next().or(as_given).unwrap());
            }
        }
        let status = match rows.len() {
            0 => "neither",
            all if all == results.len() => "certain",
            _ => "possible",
        };
        values.push(Shown::Text(status.into()));
        wanted.insert(values);
    }
    assert_eq!(shown(&comparison.rows), wanted, "compared, {description}");
}

pub(super) fn compare_weights(
    explanation: &Explanation,
    results: &Results,
    drawn: &Drawn,
    description: &str,
) {
    let lines = lines(results, drawn);
    let in_doubt = lines
        .values()
        .filter(|rows| rows.len() < results.len())
        .count();
    let has_a_range =
        |rows: &BTreeMap<usize, &[Shown]>| BTreeSet::from_iter(rows.values()).len() > 1;
    let is_settled = in_doubt == 0 && !lines.values().any(has_a_range);
    let description = format!("{explanation}\n{description}");
    assert_eq!(
        explanation.standing() == Standing::Certain,
        is_settled,
        "{description}"
    );

    let json: serde_json::Value = serde_json::from_str(&explanation.to_json()).unwrap();
    assert_eq!(json["doubt"]["lines"], in_doubt, "{description}");
    let ranges = json["doubt"]["ranges"].as_array().unwrap();
    for range in ranges.iter().filter(|range| range["additive"] == true) {
        let name = &range["column"];
        let conflicts = json["conflicts"].as_array().unwrap().iter();
        let moves = conflicts.flat_map(|conflict| conflict["moves"].as_array().unwrap());
        let parts: f64 = moves
            .filter(|own| own["column"] == *name)
            .map(|own| own["by"].as_f64().unwrap())
            .sum();
        let namesakes = ranges.iter().filter(|other| other["column"] == *name);
        if namesakes.count() == 1 {
            assert!(
                (parts - range["width"].as_f64().unwrap()).abs() < 1e-6,
                "{description}"
            );
        }
    }
}
