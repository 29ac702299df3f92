//! The ways to solve a component with many repairs, against each other and against its listed repairs.

use fastrand::Rng;
use repairc::Certainty;

use crate::oracle::seeds;
use crate::support::{Folder, Run};

/// Dependencies that cross, so that the rows form one component, which is left to the solver.
#[test]
fn the_smallest_repairs_are_the_same_without_their_backbone() {
    for seed in seeds(3) {
        let mut random = Rng::with_seed(seed);
        let mut rows = String::from("shop,item,town,price\n");
        for (shop, item) in (0..100).map(|number| (number / 10, number % 10)) {
            let [town, price] = [(); 2].map(|()| u8::from(random.u8(..7) == 0));
            rows += &format!("{shop},{item},{town},{price}\n");
        }
        let folder = Folder::with(&[
            ("r.csv", &rows),
            ("k.ic", "fd r: shop -> town. fd r: item -> price."),
        ]);
        let [with, without] = ["structure", "structure,backbone"].map(|off| {
            let flags = ["--minimal", "cardinality", "--stats", "--no-shortcut", off];
            folder.run(&[&["solve", "."], &flags[..]].concat()).exits(0)
        });
        let calls = |run: &Run| {
            run.err
                .lines()
                .find(|line| line.starts_with("solver calls"))
                .map(String::from)
        };
        assert_ne!(
            calls(&with),
            calls(&without),
            "seed {seed}: the shortcut is not taken"
        );
        assert_eq!(with.text(), without.text(), "seed {seed}");
    }
}

/// Many rows share one value of a unique column, and some of them also an id. Each repair then shows only one
/// more of them possible, so the solver gives way to counting.
#[test]
fn answers_in_a_large_component_are_the_same_without_counting() {
    for seed in seeds(2) {
        let mut random = Rng::with_seed(seed);
        let mut rows = String::from("id,email\n");
        for id in 0..150 {
            rows += &format!("{id},none\n");
            if random.u8(..20) == 0 {
                rows += &format!("{id},own{id}\n");
            }
        }
        let folder = Folder::with(&[("r.csv", &rows), ("k.ic", "key r(id). unique r(email).")]);
        // No repair has both rows of a pair, and each row is gone in some repair but not in all.
        let rules = "pair(I) :- r(I, none), r(J, none), J = I + 1. \
            ans(I, gone) :- n(I), not r(I, none). ans(I, kept) :- r(I, none). \
            ans(I, pair) :- pair(I). ans(I, single) :- n(I), not pair(I).";
        let numbers = (0..150).map(|id| format!("n({id}).")).collect::<String>();
        folder.write("n.ic", numbers);
        for question in [&["--possible"][..], &[], &["--minimal", "cardinality"]] {
            let [with, without] = ["models,greedy", "models,greedy,structure"].map(|off| {
                folder
                    .run(&[&["solve", ".", "-q", rules, "--no-shortcut", off], question].concat())
                    .exits(0)
                    .text()
            });
            assert!(with.lines().count() > 100, "seed {seed}: {question:?}");
            assert_eq!(with, without, "seed {seed}: {question:?}");
        }
    }
}

/// Two dependencies tie many twins into one component, whose long sums go to the solver.
#[test]
fn ranges_over_twins_are_those_of_the_listed_repairs() {
    for seed in seeds(4) {
        let mut random = Rng::with_seed(seed);
        let mut rows = String::from("id,zip,town,region\n");
        for id in 0..160 {
            let [town, region] = [(); 2].map(|()| u8::from(random.u8(..15) == 0));
            rows += &format!("{},{},{town},{region}\n", id - 50, id % 4);
        }
        let rules = "fd r: zip -> town. fd r: town -> region.";
        let folder = Folder::with(&[("r.csv", &rows), ("k.ic", rules)]);
        let inputs = repairc::Inputs::new().path(folder.path(""));
        let dataset = repairc::Dataset::load(&inputs).unwrap();
        let given = dataset.rows();
        let id = |row: &&repairc::Row| row.values[0].to_plain().parse::<i64>().unwrap();
        let (counts, sums): (Vec<i64>, Vec<i64>) = dataset
            .run()
            .repairs()
            .unwrap()
            .map(|repair| {
                let repair = repair.unwrap();
                let kept = repair.apply(&given);
                (kept.len() as i64, kept.iter().map(id).sum::<i64>())
            })
            .unzip();
        let ends = |values: &[i64]| {
            [values.iter().min(), values.iter().max()].map(|end| (*end.unwrap()).into())
        };
        let expected: Vec<repairc::Value> = [ends(&counts), ends(&sums)].concat();
        let run = dataset
            .run()
            .query("select count(*), sum(id) from r")
            .unwrap();
        assert_eq!(
            run.answers(Certainty::Certain).unwrap().rows,
            [expected],
            "seed {seed}"
        );
    }
}
