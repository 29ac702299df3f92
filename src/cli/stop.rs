//! Ends the process on a time limit or a signal, whatever the other threads are doing.

use std::thread;
use std::time::Duration;

use anyhow::{Result, anyhow};

use super::console;
use super::exit::Exit;
use crate::api::drafts;
use crate::formats::cancel_statements;

pub fn watch(timeout: Option<Duration>) -> Result<()> {
    if let Some(timeout) = timeout {
        thread::Builder::new().spawn(move || {
            thread::sleep(timeout);
            prepare_exit(&format!(
                "stopped by the time limit of {} s; the result is incomplete",
                timeout.as_secs_f64()
            ));
            // Exit handlers would free the solver's globals under the threads that still use them.
            signal_hook::low_level::exit(Exit::Limit as i32)
        })?;
    }
    #[cfg(unix)]
    watch_signals()?;
    Ok(())
}

#[cfg(unix)]
fn watch_signals() -> Result<()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXFSZ};

    // With SIGXFSZ caught, a write past the limit on file size fails like any other.
    let mut caught = vec![SIGHUP, SIGQUIT];
    caught.retain(|&signal| !is_ignored(signal));
    caught.extend([SIGINT, SIGTERM, SIGXFSZ]);
    let mut signals = signal_hook::iterator::Signals::new(caught)?;
    thread::Builder::new().spawn(move || {
        if let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) {
            prepare_exit("interrupted; the result is incomplete");
            let _ = signal_hook::low_level::emulate_default_handler(signal);
        }
    })?;
    Ok(())
}

/// `nohup` has its command ignore a hangup, which must stay so.
#[cfg(unix)]
fn is_ignored(signal: i32) -> bool {
    // SAFETY: all zeros are a valid action, and without a new one the call only reads the present one.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

fn prepare_exit(reason: &str) {
    drafts::abandon_all();
    console::close_for_exit();
    cancel_statements();
    console::error(&anyhow!("{reason}"));
}
