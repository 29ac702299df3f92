//! Keeps the passwords in the arguments out of every message, wherever a URL was put by mistake.

use std::collections::BTreeSet;
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

use crate::base::passwords_in;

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
    let mut secrets = Vec::new();
    for password in passwords_in(argument) {
        let before = &argument[password.context.start..password.secret.start];
        let after = &argument[password.secret.end..password.context.end];
        secrets.push((
            argument[password.context].to_owned(),
            format!("{before}***{after}"),
        ));
    }
    secrets
}

pub fn hidden(text: &str) -> String {
    secrets().iter().fold(text.into(), |text, (secret, shown)| {
        text.replace(secret, shown)
    })
}
