//! What one question may spend, and whether it is still wanted.

use std::sync::atomic::{AtomicU64, Ordering};

use rayon::prelude::*;

use super::{Cancellation, Diagnostic, Error, Monitor, Result, Setting, Shortcut, Tuning, message};

/// The tuning of one question, the size that it has reached, and its cancellation.
#[derive(Default)]
pub(crate) struct RunContext {
    tuning: Tuning,
    cancellation: Option<Cancellation>,
    size: AtomicU64,
}

impl RunContext {
    pub fn new(tuning: Tuning, cancellation: Option<Cancellation>) -> Self {
        Self {
            tuning,
            cancellation,
            size: AtomicU64::new(0),
        }
    }

    /// The same tuning and cancellation, with nothing spent.
    pub fn renewed(&self) -> Self {
        Self::new(self.tuning.clone(), self.cancellation.clone())
    }

    pub fn takes(&self, shortcut: Shortcut) -> bool {
        self.tuning.takes(shortcut)
    }

    pub fn monitor(&self) -> &Monitor {
        &self.tuning.monitor
    }

    pub fn max_size(&self) -> u64 {
        self.tuning.max_size
    }

    pub fn cancellation(&self) -> Cancellation {
        self.cancellation.clone().unwrap_or_default()
    }

    pub fn can_be_cancelled(&self) -> bool {
        self.cancellation.is_some()
    }

    #[inline]
    pub fn is_cancelled(&self) -> bool {
        self.cancellation
            .as_ref()
            .is_some_and(Cancellation::is_cancelled)
    }

    /// Maps the items on all cores, and shows how far that has come.
    pub fn map_with_progress<T: Sync, U: Send>(
        &self,
        items: &[T],
        map: impl Fn(&T) -> Result<U> + Sync,
    ) -> Result<Vec<U>> {
        self.monitor().expect(items.len() as u64);
        let results = items
            .par_iter()
            .map(|item| map(item).inspect(|_| self.monitor().advance(1)))
            .collect();
        self.monitor().expect(0);
        results
    }

    /// Every loop that can run for long calls this.
    #[inline]
    pub fn check_cancelled(&self) -> Result<()> {
        if self.is_cancelled() {
            Err(Error::cancelled())
        } else {
            Ok(())
        }
    }

    /// Counts what the question holds in memory, and fails past the size limit.
    pub fn spend(&self, size: u64, what: &str) -> Result<()> {
        if self.size.fetch_add(size, Ordering::Relaxed) + size <= self.max_size() {
            return Ok(());
        }
        let error = Diagnostic::error(format!(
            "the {what} pass the size limit of {}",
            self.max_size()
        ));
        Err(Error::limit(error.with_hint(message![
            "look for a rule whose atoms share no variable, or raise the limit with ",
            Setting::MaxSize
        ])))
    }

    /// As `spend`, for a list that has just grown to this length. It counts 256 items at a time, so
    /// that threads seldom touch the shared counter.
    #[inline]
    pub fn spend_on_item(&self, length: usize, size_of_each: u64, what: &str) -> Result<()> {
        const STEP: usize = 256;
        if length.is_multiple_of(STEP) {
            self.spend(STEP as u64 * size_of_each, what)
        } else {
            Ok(())
        }
    }
}
