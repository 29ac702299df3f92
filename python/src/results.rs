//! The results that are converted only as far as they are looked at.

use pyo3::prelude::*;
use repairc::binding::{self, FixResult, Keywords, ListedViolation, PlacedRow, RepairStream};
use repairc::{CellChange, OpenRow, Tally};

use crate::session::{PlainQuery, plain_query};
use crate::tables::Table;
use crate::values::{PlainRow, row, rows, value};
use crate::waiting::{request, wait};

type Positions = Vec<(String, u32)>;
type PlainViolation<'py> = (
    String,
    Vec<(PlainRow<'py>, Option<String>, Positions)>,
    &'static str,
    bool,
);
/// The deletions, the insertions and perhaps the instance.
type PlainRepair<'py> = (
    Vec<PlainRow<'py>>,
    Vec<PlainRow<'py>>,
    Option<Vec<PlainRow<'py>>>,
);
/// The row with its origin and positions, the column, the new value, the constraint, the evidence, and whether it is a guess.
type PlainChange<'py> = (
    (PlainRow<'py>, String, Positions),
    String,
    Bound<'py, PyAny>,
    String,
    String,
    bool,
);

#[pyclass(frozen, module = "repairc._native")]
pub struct Violations(pub binding::Violations);

#[pymethods]
impl Violations {
    fn counts(&self) -> Vec<(String, usize, usize)> {
        self.0
            .counts()
            .into_iter()
            .map(|count| (count.constraint, count.violations, count.rows))
            .collect()
    }

    fn rows_in_violation(&self) -> usize {
        self.0.rows_in_violation()
    }

    fn unchecked(&self) -> Vec<String> {
        self.0.unchecked()
    }

    fn is_consistent(&self) -> bool {
        self.0.is_consistent()
    }

    fn passes(&self) -> bool {
        self.0.passes()
    }

    fn baseline_counts(&self) -> Option<(usize, usize, usize)> {
        self.0
            .baseline_counts()
            .map(|own| (own.new, own.known, own.mended))
    }

    fn junit(&self, py: Python, limit: usize) -> String {
        py.detach(|| self.0.junit(limit))
    }

    fn sarif(&self, py: Python, limit: usize) -> String {
        py.detach(|| self.0.sarif(limit))
    }

    fn rows_checked(&self) -> usize {
        self.0.rows_checked()
    }

    fn has_constraints(&self) -> bool {
        self.0.has_constraints()
    }

    fn table(&self, py: Python, limit: usize) -> Table {
        Table(py.detach(|| self.0.table(limit)))
    }

    fn listed<'py>(&self, py: Python<'py>, limit: usize) -> PyResult<Vec<PlainViolation<'py>>> {
        let plain =
            |placed: PlacedRow| Ok((row(py, &placed.row)?, placed.origin, placed.positions));
        let violation = |own: ListedViolation| {
            Ok((
                own.constraint,
                own.rows.into_iter().map(plain).collect::<PyResult<_>>()?,
                own.severity,
                own.is_new,
            ))
        };
        py.detach(|| self.0.listed(limit))
            .into_iter()
            .map(violation)
            .collect()
    }
}

#[pyclass(frozen, module = "repairc._native")]
pub struct Repairs(pub RepairStream);

#[pymethods]
impl Repairs {
    fn is_complete(&self) -> bool {
        self.0.is_complete
    }

    fn step<'py>(&self, watcher: &Bound<'py, PyAny>) -> PyResult<Option<PlainRepair<'py>>> {
        let (stream, py) = (self.0.clone(), watcher.py());
        let Some((repair, instance)) = wait(&self.0.request, watcher, move |_| stream.step())?
        else {
            return Ok(None);
        };
        let instance = instance.map(|instance| rows(py, &instance)).transpose()?;
        Ok(Some((
            rows(py, &repair.delete)?,
            rows(py, &repair.insert)?,
            instance,
        )))
    }
}

#[pyclass(frozen, module = "repairc._native")]
pub struct Fix(pub FixResult);

#[pymethods]
impl Fix {
    fn is_proven_smallest(&self) -> bool {
        self.0.with_fix(|fix| fix.is_proven_smallest())
    }

    fn tallies(&self) -> Vec<(String, usize, usize, usize, usize, usize)> {
        let plain = |own: Tally| {
            (
                own.relation,
                own.rows,
                own.deleted,
                own.inserted,
                own.deduplicated,
                own.changed_cells,
            )
        };
        self.0
            .with_fix(|fix| fix.tallies())
            .into_iter()
            .map(plain)
            .collect()
    }

    fn repair<'py>(&self, py: Python<'py>) -> PyResult<PlainRepair<'py>> {
        let repair = py.detach(|| self.0.with_fix(|fix| fix.repair()));
        Ok((rows(py, &repair.delete)?, rows(py, &repair.insert)?, None))
    }

    fn cell_changes<'py>(&self, py: Python<'py>) -> PyResult<Vec<PlainChange<'py>>> {
        let plain = |(own, positions): (CellChange, Positions)| {
            Ok((
                (row(py, &own.row)?, own.origin, positions),
                own.column,
                value(py, &own.new)?,
                own.constraint,
                own.evidence,
                own.is_guess,
            ))
        };
        py.detach(|| self.0.cell_changes())
            .into_iter()
            .map(plain)
            .collect()
    }

    fn open_rows<'py>(&self, py: Python<'py>) -> PyResult<Vec<(PlainRow<'py>, String, String)>> {
        let open = py.detach(|| self.0.with_fix(|fix| fix.open_rows().to_vec()));
        let plain = |own: OpenRow| Ok((row(py, &own.row)?, own.origin, own.constraint));
        open.into_iter().map(plain).collect()
    }

    fn table(
        &self,
        relation: usize,
        keywords: Keywords,
        watcher: &Bound<PyAny>,
    ) -> PyResult<Table> {
        let fix = self.0.clone();
        wait(&request("fix", &keywords)?, watcher, move |_| {
            Ok(fix.table(relation))
        })
        .map(Table)
    }

    fn positions(&self, py: Python, relation: usize) -> Vec<Option<u32>> {
        py.detach(|| self.0.positions(relation))
    }

    fn lazy_table(
        &self,
        relation: usize,
        keywords: Keywords,
        watcher: &Bound<PyAny>,
    ) -> PyResult<Option<PlainQuery>> {
        let fix = self.0.clone();
        Ok(wait(&request("fix", &keywords)?, watcher, move |_| {
            fix.lazy_table(relation)
        })?
        .map(plain_query))
    }

    fn change_table(
        &self,
        are_rows_listed: bool,
        keywords: Keywords,
        watcher: &Bound<PyAny>,
    ) -> PyResult<Table> {
        let fix = self.0.clone();
        wait(&request("fix", &keywords)?, watcher, move |_| {
            fix.change_table(are_rows_listed)
        })
        .map(Table)
    }

    fn change_list(&self, keywords: Keywords, watcher: &Bound<PyAny>) -> PyResult<String> {
        let fix = self.0.clone();
        wait(&request("fix", &keywords)?, watcher, move |_| {
            fix.change_list()
        })
    }

    fn script(&self, keywords: Keywords, watcher: &Bound<PyAny>) -> PyResult<String> {
        let fix = self.0.clone();
        wait(&request("fix", &keywords)?, watcher, move |request| {
            fix.script(request)
        })
    }
}
