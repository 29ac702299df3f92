//! Compiled comparisons of integers near the ends of 32 bits, against plain arithmetic.

use repairc::{Certainty, CompileOptions, Dataset, Dialect, Inputs};

use crate::oracle::case::{Fact, Instance, Tuples, int, tuples};
use crate::oracle::seeds;
use crate::solvers::{Solver, purpose};
use crate::support::Load;
use crate::support::embedded::{models, program_text};

const INTEGERS: [i128; 13] = [
    -2_147_483_648,
    -2_147_482_648,
    -2_000_000_000,
    -700_000_000,
    -1,
    0,
    1,
    1000,
    700_000_000,
    1_000_000_000,
    2_000_000_000,
    2_147_483_646,
    2_147_483_647,
];

/// A comparison of `X` and `Y`, and whether it holds of each row.
fn comparison(
    random: &mut fastrand::Rng,
    joins: bool,
    rows: &[(i128, i128)],
) -> (String, Vec<bool>) {
    let constant = random.choice(INTEGERS).unwrap();
    let sign = random.choice(["<", "<=", "=", ">=", ">"]).unwrap();
    let form = random.usize(..4) + 4 * usize::from(joins);
    let text = match form {
        0 | 1 => format!("X {sign} {constant}"),
        2 => format!("Y {sign} {constant}"),
        3 => format!("{constant} - Y {sign} 1"),
        4 => format!("X {sign} Y"),
        5 => format!("X {sign} Y + {constant}"),
        6 => format!("X {sign} {constant} - Y"),
        _ => format!("X {sign} Y * 3"),
    };
    let holds = |&(x, y): &(i128, i128)| {
        let left = [x, x, y, constant - y, x, x, x, x][form];
        let right = [
            constant,
            constant,
            constant,
            1,
            y,
            y + constant,
            constant - y,
            y * 3,
        ][form];
        sign.contains(['<', '=', '>'][(left.cmp(&right) as i8 + 1) as usize])
    };
    (text, rows.iter().map(holds).collect())
}

/// A query over a few integers, and its answers.
fn case(seed: u64) -> (Dataset, Tuples) {
    let mut random = fastrand::Rng::with_seed(seed);
    let [xs, ys] = [(); 2].map(|()| random.choose_multiple(INTEGERS, 2));
    let rows: Vec<(i128, i128)> = xs
        .iter()
        .flat_map(|&x| ys.iter().map(move |&y| (x, y)))
        .collect();
    // The linked grounder may never end on two comparisons between the variables.
    let (tests, verdicts): (Vec<String>, Vec<Vec<bool>>) = (0..random.usize(1..5))
        .map(|at| comparison(&mut random, at == 1, &rows))
        .unzip();
    let facts: String = xs
        .iter()
        .zip(&ys)
        .map(|(x, y)| format!("p({x}). q({y}). "))
        .collect();
    let text = format!("{facts}ans(X, Y) :- p(X), q(Y), {}.", tests.join(", "));
    let passing = rows
        .iter()
        .enumerate()
        .filter(|(at, _)| verdicts.iter().all(|holds| holds[*at]));
    (
        Inputs::new().text("case.ic", &text).dataset().unwrap(),
        passing.map(|(_, &(x, y))| vec![int(x), int(y)]).collect(),
    )
}

#[test]
fn the_linked_clingo_finds_the_rows_within_any_bounds() {
    for seed in seeds(3000) {
        let (dataset, answers) = case(seed);
        let program = program_text(&dataset.run(), &CompileOptions::default());
        let expected: Instance = answers
            .into_iter()
            .map(|tuple| Fact("ans".into(), tuple))
            .collect();
        assert_eq!(models(&program), [expected], "seed {seed}:\n{program}");
    }
}

pub fn finds_the_rows_within_any_bounds(dialect: Dialect) {
    let solver = Solver::from_environment(dialect);
    let mut options = CompileOptions::default();
    options.dialect = solver.dialect;
    for seed in seeds(300) {
        let (dataset, expected) = case(seed);
        let program = program_text(&dataset.run(), &options);
        let run = solver.run(&program, purpose(Certainty::Certain));
        let decoded = dataset
            .run()
            .decode(&options, Certainty::Certain, "output", run.out.as_bytes())
            .ok();
        let found = decoded
            .and_then(|decoded| decoded.answers)
            .map(|answers| tuples(&answers));
        assert_eq!(found, Some(expected), "seed {seed}:\n{program}{run:?}");
    }
}
