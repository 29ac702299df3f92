//! The exit codes that docs/commands.md lists.

use std::io;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Exit {
    Done = 0,
    Inconsistent = 1,
    BadInput = 2,
    Limit = 3,
}

impl Exit {
    pub fn of_verdict(is_good: bool) -> Self {
        if is_good {
            Self::Done
        } else {
            Self::Inconsistent
        }
    }
}

pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error
        .chain()
        .filter_map(|cause| cause.downcast_ref::<io::Error>())
        .any(|error| error.kind() == io::ErrorKind::BrokenPipe)
}
