//! Loaded data, and the commands on it.

use std::path::PathBuf;

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::IntoPyDict;
use repairc::binding::{Attachments, Keywords, LoadedData, Outcome, Sources};

use crate::results::{Fix, Repairs, Violations};
use crate::session::{Session, plain_query};
use crate::tables::{Frame, Table};
use crate::waiting::{request, wait};

/// Paths, named texts and frames.
type PlainSources<'py> = (Vec<PathBuf>, Vec<(String, String)>, Vec<Bound<'py, Frame>>);

fn to_sources((paths, texts, frames): PlainSources) -> Sources {
    let frames = frames.iter().map(|frame| frame.get().0.clone()).collect();
    Sources {
        paths,
        texts,
        frames,
        lent: None,
    }
}

#[pyclass(frozen, module = "repairc._native")]
pub struct Data(LoadedData);

#[pymethods]
impl Data {
    #[new]
    fn new(
        sources: PlainSources,
        session: Option<&Session>,
        keywords: Keywords,
        watcher: &Bound<PyAny>,
    ) -> PyResult<Self> {
        let sources = Sources {
            lent: session.map(|session| session.0.clone()),
            ..to_sources(sources)
        };
        wait(&request("compile", &keywords)?, watcher, |request| {
            LoadedData::load(sources, request)
        })
        .map(Self)
    }

    fn relations(&self) -> Vec<(String, Vec<(String, String)>)> {
        self.0.relations()
    }

    fn unchecked(&self) -> Vec<String> {
        self.0.unchecked().into()
    }

    #[pyo3(signature = (command, keywords, watcher, repaired=None, text=None, lazy=false))]
    fn ask<'py>(
        &self,
        command: &str,
        keywords: Keywords,
        watcher: &Bound<'py, PyAny>,
        repaired: Option<PlainSources>,
        text: Option<(String, Vec<u8>)>,
        lazy: bool,
    ) -> PyResult<Bound<'py, PyAny>> {
        let attachments = Attachments {
            repaired: repaired.map(to_sources).unwrap_or_default(),
            text: text.unwrap_or_default(),
            is_lazy: lazy,
        };
        let (data, py) = (self.0.clone(), watcher.py());
        match wait(&request(command, &keywords)?, watcher, move |request| {
            data.ask(request, attachments)
        })? {
            Outcome::Violations(violations) => Violations(violations).into_bound_py_any(py),
            Outcome::Answers {
                table,
                is_complete,
                more_possible,
                tie_decided,
            } => (Table(table), is_complete, more_possible, tie_decided).into_bound_py_any(py),
            Outcome::Query(query) => plain_query(query).into_bound_py_any(py),
            Outcome::Count(digits) => digits.into_bound_py_any(py),
            Outcome::Repairs(stream) => Repairs(stream).into_bound_py_any(py),
            Outcome::Fix(fix) => Fix(fix).into_bound_py_any(py),
            Outcome::Printed(formats) => formats.into_py_dict(py).map(Bound::into_any),
        }
    }
}
