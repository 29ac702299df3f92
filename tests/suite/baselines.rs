//! A baseline on drawn rows, against a count by its definition.

use std::collections::BTreeMap;

use fastrand::Rng;
use itertools::Itertools;
use repairc::{Baseline, Check, Inputs};

use crate::oracle::seeds;
use crate::support::{Folder, Load};

const RULES: &str = "unique sale(id). foreign key sale(shop) references shop(id).
    sale(total: T) -> T > 1. shop(1). relation shop(id).";

/// An id, a shop, a total, and a column that no constraint reads.
type Sale = [u8; 4];

fn draw(random: &mut Rng) -> Sale {
    [12, 4, 4, 3].map(|most| random.u8(..most))
}

fn check(sales: &[Sale]) -> Check {
    let lines = sales.iter().map(|sale| sale.iter().join(",")).join("\n");
    let folder = Folder::with(&[("sale.csv", &format!("id,shop,total,note\n{lines}\n"))]);
    let inputs = Inputs::new().path(folder.path("sale.csv"));
    let dataset = inputs.text("rules.ic", RULES).dataset().unwrap();
    dataset.run().check().unwrap()
}

/// For each constraint's column and each value that breaks it, the number of rows.
fn violations(sales: &[Sale]) -> BTreeMap<(usize, u8), usize> {
    let cells = sales
        .iter()
        .flat_map(|sale| sale.iter().copied().enumerate());
    let mut counts = BTreeMap::from_iter(cells.counts());
    counts.retain(|&(column, value), rows| [*rows > 1, value != 1, value <= 1, false][column]);
    counts
}

#[test]
fn a_check_fails_just_if_some_violation_has_more_rows_than_before() {
    let mut verdicts = Vec::new();
    for seed in seeds(400) {
        let mut random = Rng::with_seed(seed);
        let before = Vec::from_iter((0..8).map(|_| draw(&mut random)));
        let text = check(&before).to_baseline();
        let mut after = before.clone();
        random.shuffle(&mut after);
        assert_eq!(check(&after).to_baseline(), text, "seed {seed}");
        after.truncate(random.usize(5..9));
        after.extend((0..random.u8(..2)).map(|_| draw(&mut random)));
        after[0][3] += 1;

        let (known, found) = (violations(&before), violations(&after));
        let passes = found.iter().all(|(key, rows)| known.get(key) >= Some(rows));
        let mended = known.keys().filter(|key| !found.contains_key(key)).count();
        let mut check = check(&after);
        check.compare_with(&Baseline::parse("baseline", &text).unwrap());
        assert_eq!(check.passes(), passes, "seed {seed}");
        assert_eq!(
            check.baseline_counts().unwrap().mended,
            mended,
            "seed {seed}"
        );
        verdicts.push(passes);
    }
    assert!(verdicts.len() < 20 || verdicts.iter().unique().count() == 2);
}
