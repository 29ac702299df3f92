//! The ways to solve a component with many repairs, against each other and against its listed repairs.

use fastrand::Rng;
use repairc::Certainty;

use crate::oracle::seeds;
use crate::shortcuts::without;
use crate::support::{Folder, Run};

fn solver_calls(run: &Run) -> Option<u64> {
    let mut lines = run.err.lines();
    lines.find_map(|line| line.strip_prefix("solver calls")?.trim().parse().ok())
}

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
        let [with, without] =
            ["structure,elimination", "structure,elimination,backbone"].map(|off| {
                let flags = ["--minimal", "cardinality", "--stats", "--no-shortcut", off];
                folder.run(&[&["solve", "."], &flags[..]].concat()).exits(0)
            });
        assert_ne!(
            solver_calls(&with),
            solver_calls(&without),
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
        // Elimination takes this one, whose answers rest on no other tuple.
        let plain = "ans(I, kept) :- r(I, none). \
            ans(I, pair) :- r(I, none), r(J, none), J = I + 1. ans(I, listed) :- r(I, _). ans(I, known) :- n(I).";
        for query in [rules, plain] {
            for question in [&["--possible"][..], &[], &["--minimal", "cardinality"]] {
                let question = [&["-q", query], question].concat();
                let [with, without] = ["models,greedy", "models,greedy,structure,elimination"]
                    .map(|off| solve_without(&folder, off, &question).text());
                assert!(with.lines().count() > 100, "seed {seed}: {question:?}");
                assert_eq!(with, without, "seed {seed}: {question:?}");
            }
        }
    }
}

/// Two dependencies tie many twins into one component, whose sums are eliminated, enumerated or go to the solver.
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
        for off in [
            &[][..],
            &["elimination"],
            &["elimination", "twins"],
            &["models"],
        ] {
            let run = dataset.run().tuning(without(off));
            let run = run.query("select count(*), sum(id) from r").unwrap();
            let found = run.answers(Certainty::Certain).unwrap().rows;
            assert_eq!(
                found,
                std::slice::from_ref(&expected),
                "seed {seed}, without {off:?}"
            );
        }
    }
}

/// Typos that several towns share link the zip codes into two components, each with too many repairs to list.
fn addresses(seed: u64) -> Folder {
    let mut random = Rng::with_seed(seed);
    let mut rows = String::from("id,zip,town,region\n");
    for id in 0..600 {
        let zip = id % 50;
        let [town, region] = [(zip / 2, zip / 2 % 2), (zip / 6, 0)].map(|(right, typo)| {
            if random.u8(..8) == 0 {
                100 + typo
            } else {
                right
            }
        });
        rows += &format!("{},{zip},{town},{region}\n", id - 150);
    }
    // Two small components, each with twins.
    rows += "500,60,50,\n501,60,51,\n502,60,51,\n503,61,52,0\n504,61,52,1\n505,61,52,1\n";
    let rules = "fd r: zip -> town, region. fd r: town -> region.";
    Folder::with(&[("r.csv", &rows), ("k.ic", rules)])
}

fn solve_without(folder: &Folder, shortcuts: &str, question: &[&str]) -> Run {
    let flags = ["solve", ".", "--stats", "--no-shortcut", shortcuts];
    folder.run(&[&flags, question].concat()).exits(0)
}

#[test]
fn elimination_agrees_with_the_other_ways_on_chained_dependencies() {
    let sums = "select count(*), sum(id), avg(id) from r";
    let by_town = "select town, count(*), sum(id) from r group by town";
    let crowded = "select zip from r group by zip having count(*) > 2";
    for seed in seeds(2) {
        let folder = addresses(seed);
        for question in [
            &["--count"][..],
            &["--count", "--minimal", "cardinality"],
            &["-q", "select id from r", "--minimal", "cardinality"],
            &["-q", sums],
            &["-q", sums, "--minimal", "cardinality"],
            &["-q", by_town, "--possible"],
            &["-q", crowded],
            &["-q", crowded, "--possible"],
        ] {
            let [with, without] =
                ["structure", "elimination"].map(|off| solve_without(&folder, off, question));
            assert_eq!(with.text(), without.text(), "seed {seed}: {question:?}");
        }
        let counted = solve_without(&folder, "structure", &["--count"]);
        assert_eq!(
            solver_calls(&counted),
            Some(0),
            "seed {seed}: the shortcut is not taken"
        );
    }
}

/// Without `structure`, only elimination can give these shares.
#[test]
fn shares_by_elimination_are_those_of_the_diagrams() {
    let rules = "ans(any, R) :- r(_, _, _, R). ans(row, I) :- r(I, _, _, _). \
        ans(both, I) :- r(I, _, _, _), r(J, _, _, _), J = I + 401.";
    for seed in seeds(1) {
        let folder = addresses(seed);
        let question = ["-q", rules, "--share"];
        let [with, without] =
            ["structure", "elimination"].map(|off| solve_without(&folder, off, &question).text());
        assert!(with.lines().count() > 600);
        assert_eq!(with, without, "seed {seed}");
    }
}

/// Each of the two small components keeps its lone row or its two twins.
#[test]
fn twins_of_two_components_are_chosen_apart() {
    let query = "select sum(case when zip = 60 then 1 else -1 end) from r where id >= 500";
    let run = addresses(0).run(&["solve", ".", "-q", query, "--format", "csv"]);
    assert_eq!(run.exits(0).text().lines().nth(1), Some("-1,1"));
}
