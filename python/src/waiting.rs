//! Waits for work without the GIL, and stays open to Ctrl-C.

use std::time::Duration;

use pyo3::exceptions::PyException;
use pyo3::prelude::*;
use repairc::binding::{self, Keywords, Remark, Request};

const TICK: Duration = Duration::from_millis(50);

pyo3::create_exception!(
    _native,
    Failure,
    PyException,
    "Holds the kind of a failure, and its remarks."
);

type RemarkTuple = (
    &'static str,
    String,
    String,
    Option<String>,
    Option<usize>,
    Option<String>,
);

fn as_tuples(remarks: Vec<Remark>) -> Vec<RemarkTuple> {
    remarks
        .into_iter()
        .map(|remark| {
            (
                remark.severity,
                remark.text,
                remark.cause,
                remark.file,
                remark.line,
                remark.hint,
            )
        })
        .collect()
}

fn raised(failure: binding::Failure) -> PyErr {
    Failure::new_err((failure.kind, as_tuples(failure.remarks)))
}

pub fn request(command: &str, keywords: &Keywords) -> PyResult<Request> {
    Request::new(command, keywords).map_err(raised)
}

/// The watcher is told the progress and the remarks at each tick, and at the end the statistics too.
pub fn wait<T: Send + 'static>(
    request: &Request,
    watcher: &Bound<PyAny>,
    work: impl FnOnce(&Request) -> anyhow::Result<T> + Send + 'static,
) -> PyResult<T> {
    let py = watcher.py();
    let mut task = request.start(work).map_err(raised)?;
    loop {
        let result = py.detach(|| task.wait(TICK));
        let statistics = result.as_ref().and_then(|_| task.statistics());
        let told = py.check_signals().and_then(|()| {
            watcher.call1((task.progress(), as_tuples(task.take_remarks()), statistics))
        });
        match (told, result) {
            (Err(error), None) => {
                py.detach(|| task.stop());
                return Err(error);
            }
            (told, Some(result)) => return told.and(result.map_err(raised)),
            (Ok(_), None) => {}
        }
    }
}
