//! Tables in and out, by the Arrow C stream.

use std::ffi::CStr;

use arrow_array::RecordBatchReader;
use arrow_array::ffi_stream::{FFI_ArrowArrayStream, RecordBatchStreamReader};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyList};
use repairc::binding::{self, Keywords, TypedTable, read_frame};

use crate::values::values;
use crate::waiting::{request, wait};

const STREAM: &CStr = c"arrow_array_stream";

/// Takes the stream of an object that has `__arrow_c_stream__`.
pub fn stream_of(table: &Bound<PyAny>) -> PyResult<Box<dyn RecordBatchReader + Send>> {
    let capsule = table
        .call_method0("__arrow_c_stream__")?
        .cast_into::<PyCapsule>()?;
    let pointer = capsule.pointer_checked(Some(STREAM))?;
    // SAFETY: a capsule of this name holds a stream. It is moved out, and the capsule keeps a released one.
    let stream = unsafe { RecordBatchStreamReader::from_raw(pointer.as_ptr().cast()) };
    Ok(Box::new(stream.map_err(|error| {
        PyValueError::new_err(error.to_string())
    })?))
}

/// The rows of a frame, until they are loaded.
#[pyclass(frozen, module = "repairc._native")]
pub struct Frame(pub binding::Frame);

#[pymethods]
impl Frame {
    #[new]
    fn new(
        relation: String,
        name: String,
        table: &Bound<PyAny>,
        keywords: Keywords,
        watcher: &Bound<PyAny>,
    ) -> PyResult<Self> {
        let stream = stream_of(table)?;
        wait(&request("check", &keywords)?, watcher, move |request| {
            read_frame(&relation, &name, stream, request)
        })
        .map(Self)
    }
}

#[pyclass(frozen, module = "repairc._native")]
pub struct Table(pub TypedTable);

#[pymethods]
impl Table {
    fn __len__(&self) -> usize {
        self.0.row_count()
    }

    fn names(&self) -> Vec<String> {
        self.0.names()
    }

    fn meanings(&self) -> Vec<String> {
        self.0.meanings()
    }

    /// The first rows, column by column.
    fn values<'py>(&self, py: Python<'py>, limit: usize) -> PyResult<Vec<Bound<'py, PyList>>> {
        let columns = py
            .detach(|| self.0.values(limit))
            .map_err(|error| PyValueError::new_err(error.to_string()))?;
        columns.iter().map(|column| values(py, column)).collect()
    }

    fn stream<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyCapsule>> {
        PyCapsule::new_with_value(py, FFI_ArrowArrayStream::new(self.0.reader()), STREAM)
    }
}
