//! `verify` against the repairs that brute force finds.

use fastrand::Rng;
use repairc::Preferences;

use super::with_repaired;
use crate::oracle::case::{Fact, Instance, int};
use crate::oracle::{for_cases, reference};
use crate::support::Folder;

#[test]
fn an_instance_is_verified_just_if_it_is_a_preferred_repair() {
    for_cases(400, |case| {
        let folder = Folder::with(&[]);
        let mut random = Rng::with_seed(case.seed);
        let repairs = reference::repairs(case);
        let mut rows = Vec::from_iter(reference::candidates(case, 24).unwrap());
        rows.push(Fact("p".into(), vec![int(77)]));
        let mut preferences = Preferences::default();
        preferences.fewest_changes = case.seed % 3 == 0;
        preferences.deletions_only = case.seed % 4 == 1;
        let size = |repair: &&Instance| repair.symmetric_difference(&case.data).count();
        let mut preferred: Vec<&Instance> = repairs
            .iter()
            .filter(|repair| !preferences.deletions_only || repair.is_subset(&case.data))
            .collect();
        let least = preferred.iter().map(size).min();
        preferred.retain(|repair| !preferences.fewest_changes || Some(size(repair)) == least);
        for flips in [0, 0, 1, 1, 1, 2, 2, 3] {
            let mut instance = random.choice(&repairs).unwrap().clone();
            for _ in 0..flips {
                let row = random.choice(&rows).unwrap();
                if !instance.remove(row) {
                    instance.insert(row.clone());
                }
            }
            let verdict = with_repaired(case, &instance, &folder)
                .run()
                .prefer(&preferences)
                .unwrap()
                .verify()
                .unwrap();
            assert_eq!(
                verdict.is_repair(),
                preferred.contains(&&instance),
                "{instance:?}: {verdict}"
            );
        }
    });
}
