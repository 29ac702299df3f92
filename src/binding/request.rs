//! One call, whose work runs on threads of its own while the caller watches it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, Once, PoisonError};
use std::time::{Duration, Instant};

use super::report::{Failure, Remark};
use crate::base::{Announcement, Diagnostic, Tuning};
use crate::cli::{Cli, passwords, silence_reader_panics, thread_pool};

/// Each with its value, unless it is a switch. One that takes several values is there for each.
pub type Keywords = Vec<(String, Option<String>)>;

/// How long work that was stopped is waited for. After that it ends by itself, in the background.
const PATIENCE: Duration = Duration::from_secs(2);

/// A command with its options. Once it has been stopped, it does no further work.
#[derive(Clone)]
pub struct Request {
    pub(super) cli: Arc<Cli>,
    pub(super) tuning: Tuning,
    remarks: Arc<Mutex<Vec<Remark>>>,
}

pub struct Task<T> {
    request: Request,
    result: Receiver<Result<T, Failure>>,
    start: Instant,
}

impl Request {
    pub fn new(command: &str, keywords: &Keywords) -> Result<Self, Failure> {
        static HOOK: Once = Once::new();
        HOOK.call_once(silence_reader_panics);
        for value in keywords.iter().filter_map(|(_, value)| value.as_deref()) {
            passwords::note(value);
        }
        let cli =
            Cli::of_keywords(command, keywords).map_err(|cause| Failure::new("input", cause))?;
        let (tuning, remarks) = (cli.to_tuning(), Arc::<Mutex<Vec<Remark>>>::default());
        let (heard, shows_sql) = (Arc::clone(&remarks), cli.general.show_sql);
        tuning.monitor.listen(move |announcement| {
            let mut heard = heard.lock().unwrap_or_else(PoisonError::into_inner);
            match announcement {
                Announcement::Notice(notice) => heard.push(Remark::from(notice)),
                Announcement::Statement(sql) if shows_sql => {
                    heard.push(Remark::of_text(format!("{sql};")))
                }
                Announcement::Statement(_) => {}
            }
        });
        Ok(Self {
            tuning,
            cli: Arc::new(cli),
            remarks,
        })
    }

    pub(super) fn remark<'a>(&self, notices: impl IntoIterator<Item = &'a Diagnostic>) {
        self.remarks
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .extend(notices.into_iter().map(Remark::from));
    }

    /// Has a text printed as it is.
    pub(super) fn show(&self, text: String) {
        let mut remarks = self.remarks.lock().unwrap_or_else(PoisonError::into_inner);
        remarks.push(Remark::of_text(text));
    }

    /// No thread outlasts the work, so that a process may fork between two calls.
    pub fn start<T: Send + 'static>(
        &self,
        work: impl FnOnce(&Self) -> anyhow::Result<T> + Send + 'static,
    ) -> Result<Task<T>, Failure> {
        let pool = thread_pool(&self.cli.general)
            .map_err(|error| Failure::new("limit", format!("cannot start a thread: {error}")))?;
        let (sender, result) = channel();
        let request = self.clone();
        pool.spawn(move || {
            let outcome = match catch_unwind(AssertUnwindSafe(|| work(&request))) {
                Ok(outcome) => outcome.map_err(Failure::from),
                Err(_) => Err(Failure::new(
                    "internal",
                    "repairc met a fault of its own; the data is unharmed".into(),
                )),
            };
            drop(sender.send(outcome));
        });
        Ok(Task {
            request: self.clone(),
            result,
            start: Instant::now(),
        })
    }
}

impl<T> Task<T> {
    /// None if the work still goes on after this time.
    pub fn wait(&mut self, time: Duration) -> Option<Result<T, Failure>> {
        let timeout = self.request.cli.general.timeout;
        let left = timeout.map_or(time, |timeout| timeout.saturating_sub(self.start.elapsed()));
        match self.result.recv_timeout(time.min(left)) {
            Ok(result) => Some(result),
            Err(RecvTimeoutError::Disconnected) => Some(Err(Failure::new(
                "internal",
                "the work ended without a result".into(),
            ))),
            Err(RecvTimeoutError::Timeout) => {
                let timeout = timeout.filter(|&timeout| self.start.elapsed() >= timeout)?;
                self.stop();
                Some(Err(Failure::new(
                    "time",
                    format!("stopped by the time limit of {} s", timeout.as_secs_f64()),
                )))
            }
        }
    }

    pub fn stop(&mut self) {
        self.request.tuning.cancellation.cancel();
        drop(self.result.recv_timeout(PATIENCE));
    }

    /// The stage of the work and, if that is known, how much of it is done.
    pub fn progress(&self) -> (&'static str, Option<f64>) {
        let monitor = &self.request.tuning.monitor;
        (monitor.stage(), monitor.progress())
    }

    /// What has come up since the last call.
    pub fn take_remarks(&self) -> Vec<Remark> {
        let remarks = self.request.remarks.lock();
        std::mem::take(&mut remarks.unwrap_or_else(PoisonError::into_inner))
    }

    /// The time of each stage and the size of the work, if they were asked for.
    pub fn statistics(&self) -> Option<String> {
        self.request
            .cli
            .general
            .stats
            .then(|| self.request.tuning.monitor.to_string())
    }
}
