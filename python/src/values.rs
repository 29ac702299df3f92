//! Values and rows as plain Python objects. The package gives them the types of their columns.

use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::{PyBytes, PyList, PyType};
use repairc::{Row, Value};

/// None, an int of 64 bits, a Decimal, a str or bytes.
pub fn value<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    static DECIMAL: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    match value {
        Value::Null => Ok(py.None().into_bound(py)),
        Value::Number(number) => match number.as_i64() {
            Some(integer) => integer.into_bound_py_any(py),
            None => DECIMAL
                .import(py, "decimal", "Decimal")?
                .call1((number.to_string(),)),
        },
        Value::Blob(bytes) => Ok(PyBytes::new(py, bytes).into_any()),
        text => text.to_plain().into_bound_py_any(py),
    }
}

pub fn values<'py>(py: Python<'py>, values: &[Value]) -> PyResult<Bound<'py, PyList>> {
    PyList::new(
        py,
        values
            .iter()
            .map(|own| value(py, own))
            .collect::<PyResult<Vec<_>>>()?,
    )
}

/// The relation's name, and the values.
pub type PlainRow<'py> = (String, Bound<'py, PyList>);

pub fn row<'py>(py: Python<'py>, row: &Row) -> PyResult<PlainRow<'py>> {
    Ok((row.relation.clone(), values(py, &row.values)?))
}

pub fn rows<'py>(py: Python<'py>, rows: &[Row]) -> PyResult<Vec<PlainRow<'py>>> {
    rows.iter().map(|own| row(py, own)).collect()
}
