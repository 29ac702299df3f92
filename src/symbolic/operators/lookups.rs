//! Indexes the rows of a step of a join: by their cells where it can, and else by their values.

use smallvec::SmallVec;

use super::Evaluator;
use super::filters::cell_of_number;
use super::join_plan::{CellColumn, JoinStep, Lookup, ResultRow, RowIndex, SourceRows};
use super::stored::CellClass;
use crate::base::{Result, Shortcut};
use crate::engine::KeyIndex;
use crate::ir::{Slot, SqlExpr};
use crate::sql::Scalar;
use crate::symbolic::formulas::Datum;
use crate::table::{Cell, Table};
use crate::value::TypeKind;

impl<'a> Evaluator<'_, 'a> {
    #[inline]
    pub(super) fn key_values(&mut self, keys: &[&'a SqlExpr]) -> Result<SmallVec<[Datum<'a>; 2]>> {
        keys.iter().map(|key| self.value(key)).collect()
    }

    /// The value as cells of one class, if it is a column of these rows or of a table.
    fn cell_column(
        &self,
        value: &SqlExpr,
        rows: Option<&SourceRows<'a>>,
    ) -> Option<(CellColumn, CellClass)> {
        let (&SqlExpr::Column(slot, column), Some(SourceRows::Computed(rows))) = (value, rows)
        else {
            let (slot, (_, column), class) = self.classed_column(value)?;
            return Some((CellColumn::stored(slot, column), class));
        };
        let mut class = None;
        let cell = |row: &ResultRow<'a>| {
            let value = &row.values[column];
            let (cell, own) = match value.known()? {
                Scalar::Null => return Some(Cell::NULL),
                Scalar::Moment(moment, TypeKind::Date) => {
                    let days = moment.and_utc().timestamp().div_euclid(24 * 60 * 60);
                    (Cell::of_days_since_1970(days)?, CellClass::Dates)
                }
                _ => (cell_of_number(value)?, CellClass::ExactNumbers),
            };
            (*class.get_or_insert(own) == own).then_some(cell)
        };
        let listed = Some(rows.iter().map(cell).collect::<Option<_>>()?);
        Some((
            CellColumn {
                slot,
                column,
                listed,
            },
            class?,
        ))
    }

    /// None unless each key and its probe are cells of one class.
    fn lookup_by_cells(
        &self,
        rows: &SourceRows<'a>,
        keys: &[&SqlExpr],
        probe: &[&SqlExpr],
        earlier: &[JoinStep<'a>],
    ) -> Option<Lookup<'a>> {
        let (mut columns, mut probed) = (Vec::new(), Vec::new());
        for (key, probe) in keys.iter().zip(probe) {
            let gives_it = |step: &&JoinStep| matches!(probe, SqlExpr::Column(slot, _) if *slot == step.source.slot);
            let probe_rows = earlier
                .iter()
                .find(gives_it)
                .and_then(|step| step.rows.as_ref());
            let (key, class) = self.cell_column(key, Some(rows))?;
            probed.push(
                self.cell_column(probe, probe_rows)
                    .filter(|(_, own)| *own == class)?
                    .0,
            );
            columns.push(key);
        }
        let index = match rows {
            SourceRows::Stored(table, numbers) => {
                let columns = Vec::from_iter(columns.iter().map(|own| own.column));
                let reversed = Vec::from_iter(numbers.iter().rev().copied());
                KeyIndex::new(&self.workspace.tables[*table], &columns, &reversed)
            }
            SourceRows::Computed(rows) => {
                let reversed = |own: CellColumn| Some(own.listed?.iter().rev().copied().collect());
                let cells: Vec<Vec<Cell>> =
                    columns.into_iter().map(reversed).collect::<Option<_>>()?;
                let mut keys = Table::new(cells.len());
                keys.append(rows.len() as u32, &cells);
                KeyIndex::of_keys(keys, self.workspace.context.takes(Shortcut::DenseIndex))
            }
        };
        Some(Lookup::Cells(index, probed))
    }

    /// Indexes the rows of a source by the keys, which must equal the probe's values.
    pub(super) fn lookup(
        &mut self,
        (slot, rows): (Slot, Option<&SourceRows<'a>>),
        keys: &[&'a SqlExpr],
        probe: Vec<&'a SqlExpr>,
        earlier: &[JoinStep<'a>],
    ) -> Result<Lookup<'a>> {
        let Some(rows) = rows else {
            return Ok(Lookup::AllRows);
        };
        if keys.is_empty() {
            return Ok(Lookup::AllRows);
        }
        if self.workspace.context.takes(Shortcut::Filters)
            && let Some(lookup) = self.lookup_by_cells(rows, keys, &probe, earlier)
        {
            return Ok(lookup);
        }
        let mut index = RowIndex::default();
        for position in 0..rows.len() as u32 {
            self.put(slot, rows, position);
            index.add(&self.key_values(keys)?, false);
        }
        Ok(Lookup::Values(index, probe))
    }
}
