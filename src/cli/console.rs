//! Standard output and standard error.

use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, Stdout, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anstyle::AnsiColor;
use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use itertools::Itertools;

use super::args::{FormatArg, GeneralArgs};
use super::flag_names::FLAG_NAMES;
use crate::api::{Dataset, drafts};
use crate::base::{Announcement, Diagnostic, Error, ErrorKind, Monitor, escape_in_lines};
use crate::present::{Printer, ResultKind, Sink};

struct Results {
    out: BufWriter<Stdout>,
    has_begun: bool,
    /// Whether the text goes to a terminal, and nothing has escaped what is in it.
    needs_escapes: bool,
    ending_if_cut: String,
    if_no_repair: String,
}

static RESULTS: LazyLock<Mutex<Results>> = LazyLock::new(|| {
    Mutex::new(Results {
        out: BufWriter::with_capacity(1 << 16, io::stdout()),
        has_begun: false,
        needs_escapes: io::stdout().is_terminal(),
        ending_if_cut: String::new(),
        if_no_repair: String::new(),
    })
});
static IS_QUIET: AtomicBool = AtomicBool::new(false);

fn results() -> MutexGuard<'static, Results> {
    RESULTS.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn configure(general: &GeneralArgs, monitor: &Arc<Monitor>) {
    IS_QUIET.store(general.quiet, Ordering::Relaxed);
    let shows_sql = general.show_sql;
    monitor.listen(move |announcement| match announcement {
        Announcement::Notice(notice) => notices(std::slice::from_ref(notice)),
        Announcement::Statement(sql) if shows_sql => say(format_args!("{};", escape_in_lines(sql))),
        Announcement::Statement(_) => {}
    });
    if !general.quiet && io::stderr().is_terminal() {
        let monitor = Arc::clone(monitor);
        let _ = std::thread::Builder::new().spawn(move || show_progress(&monitor));
    }
}

/// The bar, until the first result or the end takes it away.
static PROGRESS: LazyLock<ProgressBar> = LazyLock::new(ProgressBar::hidden);

fn show_progress(monitor: &Monitor) {
    const STAGES: [&str; 4] = ["reading", "finding", "matching", "solving"];
    std::thread::sleep(Duration::from_millis(500));
    if let Ok(style) = ProgressStyle::with_template("{spinner} [{bar:20}] {msg}, {elapsed}") {
        PROGRESS.set_style(style.progress_chars("=> "));
    }
    PROGRESS.set_length(100 * STAGES.len() as u64);
    PROGRESS.set_draw_target(ProgressDrawTarget::stderr());
    while !PROGRESS.is_finished() {
        let stage = monitor.stage();
        let earlier = STAGES
            .iter()
            .position(|start| stage.starts_with(start))
            .unwrap_or(STAGES.len() - 1) as u64;
        let percent = monitor.progress().map(|fraction| (100.0 * fraction) as u64);
        PROGRESS.set_position(
            PROGRESS
                .position()
                .max(100 * earlier + percent.unwrap_or(0)),
        );
        PROGRESS
            .set_message(percent.map_or(stage.into(), |percent| format!("{stage}, {percent}%")));
        PROGRESS.tick();
        std::thread::sleep(Duration::from_millis(100));
    }
}

/// Sets what is printed if no result comes. Only JSON needs anything, so that it can still be parsed.
pub fn set_result_kind(kind: ResultKind, is_json: bool) {
    if is_json {
        let mut results = results();
        results.ending_if_cut = kind.if_cut();
        results.if_no_repair = kind.if_no_repair();
    }
}

struct StandardOutput;

impl Sink for StandardOutput {
    fn write(&mut self, piece: &[u8], ending_if_cut: &str) -> io::Result<()> {
        print_piece(piece, ending_if_cut)
    }
}

/// Prints to standard output, in colour and within its width if it is a terminal.
pub fn printer(format: FormatArg, dataset: &Dataset) -> Printer<'_> {
    results().needs_escapes &= format != FormatArg::Table;
    Printer {
        sink: Box::new(StandardOutput),
        format: format.into(),
        has_colour: anstream::AutoStream::choice(&io::stdout()) != anstream::ColorChoice::Never,
        width: terminal_size::terminal_size_of(io::stdout()).map(|(width, _)| width.0.into()),
        unchecked: dataset.unchecked(),
    }
}

pub fn print_piece(piece: &[u8], ending_if_cut: &str) -> io::Result<()> {
    let mut results = results();
    if !std::mem::replace(&mut results.has_begun, true) && io::stdout().is_terminal() {
        PROGRESS.finish_and_clear();
    }
    ending_if_cut.clone_into(&mut results.ending_if_cut);
    let escaped = results
        .needs_escapes
        .then(|| escape_in_lines(&String::from_utf8_lossy(piece)));
    results
        .out
        .write_all(escaped.as_ref().map_or(piece, String::as_bytes))
        .map_err(|error| io::Error::new(error.kind(), format!("cannot write the results: {error}")))
}

/// Prints text after which nothing is left open.
pub fn print(text: impl AsRef<str>) -> Result<()> {
    Ok(print_piece(text.as_ref().as_bytes(), "")?)
}

/// Prints text for people, which never holds a control character of the user's.
pub fn print_lines(text: impl Display) -> Result<()> {
    print(escape_in_lines(&text.to_string()))
}

pub fn finish() -> Result<()> {
    PROGRESS.finish_and_clear();
    results().out.flush().context("cannot write the results")
}

fn close(results: &mut Results) {
    let ending = std::mem::take(&mut results.ending_if_cut);
    let _ = results
        .out
        .write_all(ending.as_bytes())
        .and_then(|()| results.out.flush());
}

/// Closes the output after an error. Bad input that came before any result leaves it empty.
pub fn close_after(error: ErrorKind) {
    let mut results = results();
    if error == ErrorKind::NoRepair && !results.has_begun {
        results.ending_if_cut = std::mem::take(&mut results.if_no_repair);
    }
    if error != ErrorKind::BadInput || results.has_begun {
        close(&mut results);
    }
}

/// Closes the output from another thread for good, unless its reader has stalled.
pub fn close_for_exit() {
    let (closed, wait) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        let mut results = results();
        close(&mut results);
        std::mem::forget(results);
        closed.send(())
    });
    let _ = wait.recv_timeout(Duration::from_millis(300));
}

/// Closes the output without allocating, unless a piece of it is being written.
pub fn close_without_memory() {
    if let Some(Ok(mut results)) = LazyLock::get(&RESULTS).map(Mutex::try_lock) {
        close(&mut results);
        std::mem::forget(results);
    }
}

/// Writes to standard error. A failure is ignored, since there is nowhere left to report it.
pub fn say(message: impl Display) {
    let message = crate::cli::hidden(&message.to_string());
    let _ = PROGRESS.suspend(|| writeln!(anstream::stderr(), "{message}"));
}

pub fn is_quiet() -> bool {
    IS_QUIET.load(Ordering::Relaxed)
}

/// A remark on the result, such as its size.
pub fn summary(message: impl Display) {
    if !IS_QUIET.load(Ordering::Relaxed) {
        say(message);
    }
}

pub fn warning(message: impl Display) {
    let style = AnsiColor::Yellow.on_default().bold();
    say(format_args!(
        "{style}warning{style:#}: {}",
        escape_in_lines(&message.to_string())
    ));
}

pub fn notices(notices: &[Diagnostic]) {
    let is_shown = |notice: &&Diagnostic| notice.is_warning() || !IS_QUIET.load(Ordering::Relaxed);
    for notice in notices.iter().filter(is_shown) {
        say(notice.render(FLAG_NAMES, true));
    }
}

pub fn error(error: &anyhow::Error) {
    PROGRESS.finish_and_clear();
    let style = AnsiColor::Red.on_default().bold();
    match error.downcast_ref::<Error>() {
        Some(error) => {
            let all = error.diagnostics().iter();
            say(all.map(|one| one.render(FLAG_NAMES, true)).join("\n\n"));
        }
        None => say(format_args!(
            "{style}error{style:#}: {}",
            escape_in_lines(&format!("{error:#}"))
        )),
    }
}

/// Standard output, with the text that would mark it as cut short.
struct Printed<'a>(&'a str);

impl Write for Printed<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        print_piece(bytes, self.0).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Without a path, or with `-`, the output goes to standard output.
pub fn write_or_print(
    path: Option<&Path>,
    inputs: &[PathBuf],
    ending_if_cut: &str,
    fill: impl FnOnce(&mut dyn Write) -> Result<()>,
) -> Result<()> {
    match path.filter(|path| path.as_os_str() != "-") {
        Some(path) => drafts::write(path, inputs, fill),
        None => fill(&mut Printed(ending_if_cut)).and_then(|()| print("")),
    }
}
