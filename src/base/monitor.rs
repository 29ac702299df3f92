//! Measures the stages of the work.

use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use indexmap::IndexMap;

use super::Diagnostic;

/// The stages of the work so far, which another thread may watch. `Display` lists them with their times.
#[derive(Debug, Default)]
pub struct Monitor {
    measures: Mutex<Measures>,
    solver_calls: AtomicU64,
    listener: Mutex<Option<Listener>>,
    /// The units of work that the current stage has done, and those that it has in all.
    done: AtomicU64,
    expected: AtomicU64,
}

/// What a question tells while it runs.
pub(crate) enum Announcement<'a> {
    Notice(&'a Diagnostic),
    /// SQL that is about to be sent to a database.
    Statement(&'a str),
}

struct Listener(Box<dyn Fn(Announcement) + Send>);

impl fmt::Debug for Listener {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Listener")
    }
}

#[derive(Clone, Debug, Default)]
struct Measures {
    /// Whether the joins ran in a database.
    is_in_database: bool,
    current: Option<(&'static str, Instant)>,
    /// The time spent in each stage that has ended.
    times: IndexMap<&'static str, Duration>,
    counts: IndexMap<&'static str, usize>,
}

impl Measures {
    fn end_stage(&mut self) {
        if let Some((stage, start)) = self.current.take() {
            *self.times.entry(stage).or_default() += start.elapsed();
        }
    }
}

impl Monitor {
    fn measures(&self) -> MutexGuard<'_, Measures> {
        self.measures.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Ends the current stage and starts another.
    pub fn begin(&self, stage: &'static str) {
        let mut measures = self.measures();
        measures.end_stage();
        measures.current = Some((stage, Instant::now()));
        self.expect(0);
    }

    /// Says how many units of work follow, or with 0 that this is not known.
    pub(crate) fn expect(&self, units: u64) {
        self.done.store(0, Ordering::Relaxed);
        self.expected.store(units, Ordering::Relaxed);
    }

    pub(crate) fn advance(&self, units: u64) {
        self.done.fetch_add(units, Ordering::Relaxed);
    }

    /// How much of the expected work is done, from 0 to 1.
    pub(crate) fn progress(&self) -> Option<f64> {
        let [done, expected] =
            [&self.done, &self.expected].map(|units| units.load(Ordering::Relaxed));
        (expected > 0).then(|| done.min(expected) as f64 / expected as f64)
    }

    /// The current stage.
    pub fn stage(&self) -> &'static str {
        self.measures()
            .current
            .map_or("starting", |(stage, _)| stage)
    }

    pub(crate) fn count(&self, what: &'static str, count: usize) {
        self.measures().counts.insert(what, count);
    }

    pub(crate) fn add(&self, what: &'static str, count: usize) {
        *self.measures().counts.entry(what).or_default() += count;
    }

    pub(crate) fn note_database_engine(&self) {
        self.measures().is_in_database = true;
    }

    pub(crate) fn listen(&self, listener: impl Fn(Announcement) + Send + 'static) {
        *self.listener.lock().unwrap_or_else(PoisonError::into_inner) =
            Some(Listener(Box::new(listener)));
    }

    pub(crate) fn announce(&self, announcement: Announcement) {
        if let Some(Listener(tell)) = &*self.listener.lock().unwrap_or_else(PoisonError::into_inner)
        {
            tell(announcement);
        }
    }

    pub(crate) fn count_solver_call(&self) {
        self.solver_calls.fetch_add(1, Ordering::Relaxed);
    }
}

impl fmt::Display for Monitor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut measures = self.measures().clone();
        measures.end_stage();
        for (stage, time) in &measures.times {
            writeln!(f, "{stage:<20}{:>10.3} s", time.as_secs_f64())?;
        }
        let engine = if measures.is_in_database {
            "database"
        } else {
            "memory"
        };
        writeln!(f, "{:<20}{engine:>10}", "engine")?;
        for (what, count) in &measures.counts {
            writeln!(f, "{what:<20}{count:>10}")?;
        }
        write!(
            f,
            "{:<20}{:>10}",
            "solver calls",
            self.solver_calls.load(Ordering::Relaxed)
        )
    }
}
