//! The command line: flags in, results out.
//!
//! It is public only so that the `repairc` binary can call it, and is no part of the library's API.

mod args;
mod commands;
mod console;
mod flag_names;
mod output_file;
mod passwords;
mod stop;

use std::io;
use std::process::ExitCode;

use clap::Parser;

use self::args::Cli;
use crate::ir::{Error, ErrorKind};

pub use self::console::close_without_memory;

/// The exit codes that docs/commands.md lists.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Exit {
    Done = 0,
    Inconsistent = 1,
    BadInput = 2,
    Limit = 3,
}

/// Enough for the deepest expression and the longest join that the input limits allow.
const STACK: usize = 16 << 20;

pub fn main() -> ExitCode {
    let cli = Cli::try_parse().unwrap_or_else(|error| {
        // A usage error repeats arguments, so it is made again from some without passwords.
        let arguments =
            std::env::args_os().map(|argument| passwords::hidden(&argument.to_string_lossy()));
        Cli::try_parse_from(arguments).err().unwrap_or(error).exit()
    });
    let tuning = cli.general.to_tuning();
    console::configure(&cli.general, &tuning.monitor);
    // A panic in a reader of corrupt files is caught, and reported as bad input.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !panic.location().is_some_and(|place| {
            ["parquet-", "calamine-"]
                .iter()
                .any(|name| place.file().contains(name))
        }) {
            report(panic);
        }
    }));
    let outcome = stop::watch(cli.general.timeout).and_then(|()| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(cli.general.threads.unwrap_or(0).into())
            .stack_size(STACK)
            .build()?;
        pool.install(|| commands::run(cli.command, cli.general.timeout, &tuning))
    });
    let exit = match (outcome, console::finish()) {
        (Err(error), _) => fail(&error),
        (_, Err(error)) if !is_closed_pipe(&error) => fail(&error),
        (Ok(exit), _) => exit,
    };
    if cli.general.stats {
        console::say(&tuning.monitor);
    }
    ExitCode::from(exit as u8)
}

fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error
        .chain()
        .filter_map(|cause| cause.downcast_ref::<io::Error>())
        .any(|error| error.kind() == io::ErrorKind::BrokenPipe)
}

fn fail(error: &anyhow::Error) -> Exit {
    if is_closed_pipe(error) {
        return Exit::Done;
    }
    let kind = error
        .downcast_ref::<Error>()
        .map_or(ErrorKind::BadInput, Error::kind);
    console::close_after(kind);
    console::error(error);
    match kind {
        ErrorKind::BadInput => Exit::BadInput,
        ErrorKind::NoRepair => Exit::Inconsistent,
        ErrorKind::Limit | ErrorKind::Cancelled => Exit::Limit,
    }
}
