//! Shortcuts, size limits and measurements. None of them changes a result.

use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::{Diagnostic, Error, Result};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Shortcut {
    /// Columns that neither the constraints nor the query look at are not read.
    Columns,
    /// Small integers index an array, and not a hash table.
    DenseIndex,
    /// A key's conflicts are groups, and not pairs.
    Groups,
    /// A denial that orders two rows is checked by a sort.
    Sweep,
    /// Changes that every repair makes, or none, never reach the solver.
    Settle,
    /// Conflicts that share no row are solved apart.
    Components,
    /// Answers are tried against the components' models before the solver is asked.
    Models,
}

/// How to go about the work. Start from `default()`.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Tuning {
    /// The shortcuts not to take, out of [`Tuning::SHORTCUTS`].
    pub disabled: Vec<String>,
    /// The most candidates, matches and ground rules that one question may hold.
    pub most_size: u64,
    /// Set this if only certain or possible answers will be asked, without preferences. From this
    /// many bytes of input on, unused columns are then left unread, and other questions refused.
    pub answers_only_from: Option<u64>,
    /// Where the work is measured.
    pub monitor: Arc<Monitor>,
}

impl Default for Tuning {
    fn default() -> Self {
        Self { disabled: Vec::new(), most_size: 100_000_000, answers_only_from: None, monitor: Arc::default() }
    }
}

impl Tuning {
    /// The names of the shortcuts.
    pub const SHORTCUTS: [&str; 7] = ["columns", "dense-index", "groups", "sweep", "settle", "components", "models"];

    pub(crate) fn takes(&self, shortcut: Shortcut) -> bool {
        self.disabled.iter().all(|name| name != Self::SHORTCUTS[shortcut as usize])
    }
}

/// Counts what one question holds in memory.
#[derive(Default)]
pub(crate) struct Budget {
    pub most: u64,
    used: AtomicU64,
}

impl Budget {
    pub fn new(most: u64) -> Self {
        Self { most, used: AtomicU64::new(0) }
    }

    pub fn spend(&self, size: u64, what: &str) -> Result<()> {
        if self.used.fetch_add(size, Ordering::Relaxed) + size <= self.most {
            return Ok(());
        }
        let error = Diagnostic::error(format!("the {what} pass the size limit of {}", self.most));
        Err(Error::limit(
            error.hint("look for a rule whose atoms share no variable, or raise the limit with --max-size"),
        ))
    }

    /// As `spend`, for a list that has just grown to this length, and without a lock each time.
    #[inline]
    pub fn note(&self, length: usize, each: u64, what: &str) -> Result<()> {
        const STEP: usize = 256;
        if length.is_multiple_of(STEP) { self.spend(STEP as u64 * each, what) } else { Ok(()) }
    }
}

/// The searches of the whole process.
pub(crate) static SOLVER_CALLS: AtomicU64 = AtomicU64::new(0);

/// The stages of the work so far, which another thread may watch. `Display` lists them with their times.
#[derive(Debug, Default)]
pub struct Monitor(Mutex<Measures>);

#[derive(Debug, Default)]
struct Measures {
    stages: Vec<(&'static str, Instant)>,
    counts: indexmap::IndexMap<&'static str, usize>,
}

impl Monitor {
    fn measures(&self) -> std::sync::MutexGuard<'_, Measures> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Ends the current stage and starts another.
    pub fn begin(&self, stage: &'static str) {
        self.measures().stages.push((stage, Instant::now()));
    }

    /// The current stage.
    pub fn stage(&self) -> &'static str {
        self.measures().stages.last().map_or("starting", |(stage, _)| stage)
    }

    pub(crate) fn count(&self, what: &'static str, count: usize) {
        self.measures().counts.insert(what, count);
    }
}

impl fmt::Display for Monitor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (measures, mut times) = (self.measures(), indexmap::IndexMap::<&str, Duration>::new());
        let ends = measures.stages.iter().skip(1).map(|&(_, start)| start).chain([Instant::now()]);
        measures
            .stages
            .iter()
            .zip(ends)
            .for_each(|(&(stage, start), end)| *times.entry(stage).or_default() += end - start);
        times.iter().try_for_each(|(stage, time)| writeln!(f, "{stage:<20}{:>10.3} s", time.as_secs_f64()))?;
        measures.counts.iter().try_for_each(|(what, count)| writeln!(f, "{what:<20}{count:>10}"))?;
        write!(f, "{:<20}{:>10}", "solver calls", SOLVER_CALLS.load(Ordering::Relaxed))
    }
}
