//! Random cases, and their right results by brute force. Nothing here shares logic with the product.

pub mod case;
pub mod generate;
pub mod reference;
pub mod sql;

use std::ops::Range;

use self::case::Case;

/// `REPAIRC_CASES` and `REPAIRC_FIRST_SEED` choose a longer or another run.
pub fn seeds(usual: u64) -> Range<u64> {
    let setting = |name| {
        std::env::var(name)
            .ok()
            .map(|number| number.parse::<u64>().unwrap())
    };
    let first = setting("REPAIRC_FIRST_SEED").unwrap_or(0);
    first..first + setting("REPAIRC_CASES").unwrap_or(usual)
}

/// Runs the test on each seed's case, and shows the case if it fails.
pub fn for_cases(usual: u64, test: impl Fn(&Case) + std::panic::RefUnwindSafe) {
    for seed in seeds(usual) {
        let case = generate::case(seed);
        if std::panic::catch_unwind(|| test(&case)).is_err() {
            panic!("seed {seed}:\n{}{}", case.text(), case.query_text());
        }
    }
}
