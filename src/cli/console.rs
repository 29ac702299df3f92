//! Standard output and standard error.
//!
//! A result is printed in pieces, and each says what would close it as incomplete. So a limit that
//! strikes at any moment still leaves well-formed output that does not pass for whole.

use std::fmt::Display;
use std::io::{self, BufWriter, IsTerminal, Stdout, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use anstyle::{AnsiColor, Style};
use anyhow::{Context, Result};
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use super::args::GeneralArgs;
use super::flag_names::FLAG_NAMES;
use crate::ir::{Diagnostic, Error, Monitor};

pub const STRONG: Style = Style::new().bold();
pub const FAINT: Style = Style::new().dimmed();
pub const DELETED: Style = AnsiColor::Red.on_default();
pub const INSERTED: Style = AnsiColor::Green.on_default();

struct Results {
    out: BufWriter<Stdout>,
    has_begun: bool,
    ending_if_cut: String,
}

static RESULTS: LazyLock<Mutex<Results>> = LazyLock::new(|| {
    Mutex::new(Results {
        out: BufWriter::with_capacity(1 << 16, io::stdout()),
        has_begun: false,
        ending_if_cut: String::new(),
    })
});
static IS_QUIET: AtomicBool = AtomicBool::new(false);

fn results() -> MutexGuard<'static, Results> {
    RESULTS.lock().unwrap_or_else(PoisonError::into_inner)
}

pub fn configure(general: &GeneralArgs, monitor: &Arc<Monitor>) {
    IS_QUIET.store(general.quiet, Ordering::Relaxed);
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
    ProgressStyle::with_template("{spinner} [{bar:20}] {msg}, {elapsed}")
        .into_iter()
        .for_each(|style| PROGRESS.set_style(style.progress_chars("=> ")));
    PROGRESS.set_length(STAGES.len() as u64);
    PROGRESS.set_draw_target(ProgressDrawTarget::stderr());
    while !PROGRESS.is_finished() {
        let stage = monitor.stage();
        PROGRESS
            .set_position(STAGES.iter().position(|start| stage.starts_with(start)).unwrap_or(STAGES.len() - 1) as u64);
        PROGRESS.set_message(stage);
        PROGRESS.tick();
        std::thread::sleep(Duration::from_millis(100));
    }
}

/// The text in a style, if standard output takes colour.
pub fn styled(style: Style, text: impl Display) -> String {
    static HAS_COLOUR: LazyLock<bool> =
        LazyLock::new(|| anstream::AutoStream::choice(&io::stdout()) != anstream::ColorChoice::Never);
    if *HAS_COLOUR { format!("{style}{text}{style:#}") } else { text.to_string() }
}

/// Sets what is printed if a limit strikes before there is any result.
pub fn expect(output_if_cut: &str) {
    output_if_cut.clone_into(&mut results().ending_if_cut);
}

pub fn print_piece(piece: &[u8], ending_if_cut: &str) -> io::Result<()> {
    let mut results = results();
    if !std::mem::replace(&mut results.has_begun, true) && io::stdout().is_terminal() {
        PROGRESS.finish_and_clear();
    }
    ending_if_cut.clone_into(&mut results.ending_if_cut);
    results
        .out
        .write_all(piece)
        .map_err(|error| io::Error::new(error.kind(), format!("cannot write the results: {error}")))
}

/// Prints text after which nothing is left open.
pub fn print(text: impl AsRef<str>) -> Result<()> {
    Ok(print_piece(text.as_ref().as_bytes(), "")?)
}

pub fn finish() -> Result<()> {
    PROGRESS.finish_and_clear();
    results().out.flush().context("cannot write the results")
}

fn close(results: &mut Results) {
    let ending = std::mem::take(&mut results.ending_if_cut);
    let _ = results.out.write_all(ending.as_bytes()).and_then(|()| results.out.flush());
}

/// Where there is no repair, the empty result that was to stand for a cut one is the whole of it.
pub fn conclude_with_nothing() {
    let ending = &mut results().ending_if_cut;
    *ending = ending
        .replace("\"complete\": false}", "\"repairs_left\": 0, \"complete\": true}")
        .replace("{\"count\": null", "{\"count\": \"0\"");
}

/// Closes the output after an error. Bad input that came before any result leaves it empty.
pub fn cut_short(is_limit: bool) {
    let mut results = results();
    if is_limit || results.has_begun {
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

/// There is nowhere left to report a failure to write this.
pub fn say(message: impl Display) {
    let _ = PROGRESS.suspend(|| writeln!(anstream::stderr(), "{message}"));
}

/// A remark on the result, such as its size.
pub fn summary(message: impl Display) {
    if !IS_QUIET.load(Ordering::Relaxed) {
        say(message);
    }
}

pub fn warning(message: impl Display) {
    let style = AnsiColor::Yellow.on_default().bold();
    say(format_args!("{style}warning{style:#}: {message}"));
}

pub fn notices(notices: &[Diagnostic]) {
    let is_shown = |notice: &&Diagnostic| notice.is_warning() || !IS_QUIET.load(Ordering::Relaxed);
    notices.iter().filter(is_shown).for_each(|notice| say(notice.render(FLAG_NAMES, true)));
}

pub fn error(error: &anyhow::Error) {
    PROGRESS.finish_and_clear();
    let style = AnsiColor::Red.on_default().bold();
    match error.downcast_ref::<Error>() {
        Some(error) => {
            let rendered: Vec<String> = error.diagnostics().iter().map(|one| one.render(FLAG_NAMES, true)).collect();
            say(rendered.join("\n\n"));
        }
        None => say(format_args!("{style}error{style:#}: {error:#}")),
    }
}
