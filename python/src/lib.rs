//! The extension module `repairc._native`. It converts between Python's objects and those of `repairc::binding`.

mod data;
mod results;
mod session;
mod tables;
mod values;
mod waiting;

use std::ffi::OsString;

use pyo3::prelude::*;

#[global_allocator]
static ALLOCATOR: repairc::cli::Allocator = repairc::cli::Allocator;

/// Runs the command line, and gives its exit code.
#[pyfunction]
fn main(py: Python, arguments: Vec<OsString>) -> u8 {
    py.detach(|| repairc::cli::main(arguments))
}

#[pymodule]
fn _native(module: &Bound<PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("Failure", module.py().get_type::<waiting::Failure>())?;
    module.add_function(wrap_pyfunction!(main, module)?)?;
    module.add_class::<data::Data>()?;
    module.add_class::<results::Fix>()?;
    module.add_class::<results::Repairs>()?;
    module.add_class::<results::Violations>()?;
    module.add_class::<session::Session>()?;
    module.add_class::<tables::Frame>()?;
    module.add_class::<tables::Table>()
}
