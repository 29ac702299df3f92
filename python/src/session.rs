//! A database session in Python, as the library sees it.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use arrow_array::RecordBatchReader;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use repairc::binding::{LazyTable, LentDatabase, LentSession, LentTable, TypedTable};

use crate::tables::{Table, stream_of};

type NamedTables = Vec<(String, Table)>;
/// The query, the tables that it reads by their names, and the names for its columns.
pub type PlainQuery = (String, NamedTables, Vec<String>);
/// The relation's name, the parts of the table's name, and the columns with their types.
type PlainTable = (String, Vec<String>, Vec<(String, String)>);

fn named_tables(lists: &[(String, TypedTable)]) -> NamedTables {
    lists
        .iter()
        .map(|(name, table)| (name.clone(), Table(table.clone())))
        .collect()
}

pub fn plain_query(LazyTable { statement, columns }: LazyTable) -> PlainQuery {
    (statement.text, named_tables(&statement.lists), columns)
}

/// An `Adapter` of the package. A panic leaves no state here that could be half changed.
struct Adapter(AssertUnwindSafe<Py<PyAny>>);

impl LentSession for Adapter {
    fn run(
        &self,
        sql: &str,
        lists: &[(String, TypedTable)],
        read: &mut (dyn FnMut(Box<dyn RecordBatchReader + Send>) + Send),
    ) -> Result<(), String> {
        let mut run = |py: Python| {
            let running = self
                .0
                .bind(py)
                .call_method1("running", (sql, named_tables(lists)))?;
            let result = running.call_method0("__enter__")?;
            let done = stream_of(&result).map(|stream| py.detach(|| read(stream)));
            running.call_method1("__exit__", (py.None(), py.None(), py.None()))?;
            done
        };
        let outcome = Python::try_attach(|py| run(py).map_err(|error| error.value(py).to_string()));
        outcome.unwrap_or_else(|| Err("Python has ended".into()))
    }

    fn interrupt(&self) {
        // The query may have ended already, so a failure is ignored.
        Python::try_attach(|py| drop(self.0.bind(py).call_method0("interrupt")));
    }
}

#[pyclass(frozen, module = "repairc._native")]
pub struct Session(pub LentDatabase);

#[pymethods]
impl Session {
    #[new]
    fn new(
        dialect: &str,
        adapter: Py<PyAny>,
        tables: Vec<PlainTable>,
        has_local_zone: bool,
    ) -> PyResult<Self> {
        let tables =
            Vec::from_iter(
                tables
                    .into_iter()
                    .map(|(relation, path, columns)| LentTable {
                        relation,
                        path,
                        columns,
                    }),
            );
        let database = LentDatabase::new(
            dialect,
            Arc::new(Adapter(AssertUnwindSafe(adapter))),
            &tables,
            has_local_zone,
        );
        database
            .map(Self)
            .map_err(|error| PyValueError::new_err(error.to_string()))
    }
}
