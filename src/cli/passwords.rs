//! Keeps the passwords in the arguments out of every message, wherever a URL was put by mistake.

use std::collections::BTreeSet;
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

/// Each password with the signs around it, and what is shown in its place.
static SECRETS: LazyLock<Mutex<BTreeSet<(String, String)>>> = LazyLock::new(|| {
    Mutex::new(
        std::env::args_os()
            .flat_map(|argument| secrets_in(&argument.to_string_lossy()))
            .collect(),
    )
});

fn secrets() -> MutexGuard<'static, BTreeSet<(String, String)>> {
    SECRETS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// For an argument that the process was not started with.
pub fn note(argument: &str) {
    secrets().extend(secrets_in(argument));
}

fn secrets_in(argument: &str) -> Vec<(String, String)> {
    let login = argument
        .split_once("://")
        .and_then(|(_, rest)| rest.rsplit_once('@')?.0.split_once(':'));
    let in_login = login.map(|(_, password)| (format!(":{password}@"), ":***@".to_owned()));
    let parameters = argument
        .split("password=")
        .skip(1)
        .filter_map(|rest| rest.split(['&', ' ']).next());
    in_login
        .into_iter()
        .chain(
            parameters
                .filter(|password| !password.is_empty())
                .map(|password| (format!("password={password}"), "password=***".to_owned())),
        )
        .collect()
}

pub fn hidden(text: &str) -> String {
    secrets().iter().fold(text.into(), |text, (secret, shown)| {
        text.replace(secret, shown)
    })
}
