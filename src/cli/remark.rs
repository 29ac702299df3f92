//! Says how many answers are possible, where none is certain.

use std::time::{Duration, Instant};

use super::console;
use crate::api::{Dataset, Run};
use crate::base::{Cancellation, Tuning};
use crate::ir::Certainty;
use crate::present::counted_in_groups;

/// How long the possible answers are counted for a remark.
const PATIENCE: Duration = Duration::from_secs(2);

/// On more rows they are not counted, since the remark could take longer than the answers did.
const MAX_ROWS_FOR_REMARK: u64 = 100_000;

const UNCOUNTED_REMARK: &str =
    "no answer is certain; --possible lists those that some repair gives";

/// The result is whole without this remark, so a limit only shortens the remark.
pub fn mention_possible_answers(
    dataset: &Dataset,
    run: Run,
    mut tuning: Tuning,
    deadline: Option<Instant>,
) {
    if dataset
        .row_count()
        .is_none_or(|rows| rows > MAX_ROWS_FOR_REMARK)
    {
        return console::summary(UNCOUNTED_REMARK);
    }
    // The statistics are those of the question that was asked.
    tuning.monitor = Default::default();
    let cancellation = Cancellation::new();
    let timer = cancellation.clone();
    let _ = std::thread::Builder::new().spawn(move || {
        std::thread::sleep(deadline.map_or(PATIENCE, |end| {
            PATIENCE.min(end.saturating_duration_since(Instant::now()))
        }));
        timer.cancel();
    });
    console::summary(
        match run
            .tuning(tuning)
            .cancellation(&cancellation)
            .answers(Certainty::Possible)
        {
            Ok(possible) if possible.columns.is_empty() && possible.rows.is_empty() => {
                "it holds in no repair".into()
            }
            Ok(possible) if possible.columns.is_empty() => {
                "it holds in some repairs, but not in all".into()
            }
            Ok(possible) if possible.rows.is_empty() => {
                "no answer is certain, and none is possible".into()
            }
            Ok(possible) => format!(
                "no answer is certain; --possible lists the {}",
                counted_in_groups(possible.rows.len(), "possible answer")
            ),
            Err(_) => UNCOUNTED_REMARK.into(),
        },
    );
}
