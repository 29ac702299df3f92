//! The command line: flags in, results out.
//!
//! It is public only so that the binary and the Python package can call it, and is no part of the library's API.

mod allocator;
pub(crate) mod args;
mod console;
mod decisions_file;
mod exit;
mod flag_names;
mod manual;
pub(crate) mod passwords;
mod printing;
mod review;
mod run;
mod stop;
mod view;

use std::ffi::OsString;

use clap::Parser;

use self::args::GeneralArgs;
use self::exit::{Exit, is_closed_pipe};
use crate::base::{Error, ErrorKind};

pub use self::allocator::Allocator;
pub(crate) use self::args::{Attached, Cli, CommandArgs};
pub(crate) use self::passwords::hidden;

/// Enough for the deepest expression and the longest join that the input limits allow.
const STACK: usize = 16 << 20;

/// Runs a command, and gives its exit code. The first argument is the program's name.
pub fn main(arguments: Vec<OsString>) -> u8 {
    allocator::keep_freed_memory();
    let cli = Cli::try_parse_from(&arguments).unwrap_or_else(|error| {
        // A usage error repeats arguments, so it is made again from some without passwords.
        let arguments = arguments
            .iter()
            .map(|argument| passwords::hidden(&argument.to_string_lossy()));
        Cli::try_parse_from(arguments).err().unwrap_or(error).exit()
    });
    let tuning = cli.to_tuning();
    console::configure(&cli.general, &tuning.monitor);
    silence_reader_panics();
    let outcome = stop::watch(cli.general.timeout).and_then(|()| {
        let pool = thread_pool(&cli.general)?;
        pool.install(|| run::run(&cli, &tuning))
    });
    let exit = match (outcome, console::finish()) {
        (Err(error), _) => fail(&error),
        (_, Err(error)) if !is_closed_pipe(&error) => fail(&error),
        (Ok(exit), _) => exit,
    };
    if cli.general.stats {
        console::say(&tuning.monitor);
    }
    exit as u8
}

/// A panic in a reader of corrupt files is caught, and reported as bad input.
pub(crate) fn silence_reader_panics() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        let file = panic.location().map_or("", |place| place.file());
        if !file.contains("parquet-") && !file.contains("calamine-") {
            report(panic);
        }
    }));
}

pub(crate) fn thread_pool(
    general: &GeneralArgs,
) -> Result<rayon::ThreadPool, rayon::ThreadPoolBuildError> {
    rayon::ThreadPoolBuilder::new()
        .num_threads(general.threads.unwrap_or(0).into())
        .stack_size(STACK)
        .build()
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
