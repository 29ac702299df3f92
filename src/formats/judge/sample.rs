//! What a judge is shown of a table: the different values in the columns that it needs.

use indexmap::IndexSet;
use smallvec::SmallVec;

use super::{Findings, Judge, KeySample, NoValue, Outcome};
use crate::base::Diagnostic;
use crate::ir::{Database, unknown_value_cause};
use crate::sql::{ColumnDefinition, DefinedTable, RowKey, TableDefinition};
use crate::table::{Cell, Table};
use crate::value::{SqlDialect, Value, knowledge_of};

pub(crate) struct Sample<'a> {
    pub table: &'a TableDefinition,
    /// The stored columns that each row has a value for.
    pub columns: Vec<&'a ColumnDefinition>,
    /// The generated columns that the expressions may read.
    pub generated: Vec<&'a ColumnDefinition>,
    pub rows: Vec<SampleRow>,
}

pub(crate) struct SampleRow {
    pub values: Vec<Value>,
    /// The fields that the database spells otherwise than their value does.
    spellings: Vec<(usize, String)>,
}

impl SampleRow {
    pub fn spelling(&self, field: usize) -> Option<&str> {
        self.spellings
            .iter()
            .find(|(own, _)| *own == field)
            .map(|(_, spelling)| spelling.as_str())
    }
}

/// For each row of a table, its row in a sample. It is none for a row that was left out.
pub(crate) struct SampleMap(pub Findings<Option<usize>>);

impl SampleMap {
    /// The findings for the rows of the table. A row that was left out gets the default.
    pub fn spread<T: Clone + Default>(&self, findings: &[Outcome<T>]) -> Findings<T> {
        let finding = |position: &Outcome<Option<usize>>| match position.clone()? {
            Some(position) => findings[position].clone(),
            None => Ok(T::default()),
        };
        self.0.iter().map(finding).collect()
    }
}

/// The given rows of a relation, and after them some that could be inserted.
pub(crate) struct JudgedRows<'a> {
    pub database: &'a Database,
    pub table: &'a DefinedTable,
    pub rows: &'a Table,
    pub dialect: SqlDialect,
}

impl<'a> JudgedRows<'a> {
    pub fn is_given(&self, row: u32) -> bool {
        row < self.database.relations[self.table.id].given
    }

    /// Whether the row is as this input has it.
    pub fn is_from(&self, row: u32, input: usize) -> bool {
        let relation = &self.database.relations[self.table.id];
        self.is_given(row) && relation.assigned.is_empty() && relation.origins.of(row).0 == input
    }

    /// A sample of the `wanted` rows, with what the expressions need.
    pub fn sample<'e>(
        &self,
        expressions: impl IntoIterator<Item = &'e str>,
        wanted: impl Fn(u32) -> bool,
    ) -> (Sample<'a>, SampleMap) {
        let (columns, generated): (Vec<_>, Vec<_>) = self
            .table
            .columns_in(expressions, self.dialect)
            .into_iter()
            .partition(|column| column.generated.is_none());
        let positions: Vec<usize> = columns
            .iter()
            .filter_map(|column| self.table.position_of(&column.name.sql.text))
            .collect();
        let mut different = IndexSet::new();
        let mut map = Vec::new();
        for row in 0..self.rows.len() {
            let cells: SmallVec<[Cell; 2]> = positions
                .iter()
                .map(|&column| self.rows.cell(row, column))
                .collect();
            map.push(match self.unknown_value(row, &positions) {
                _ if !wanted(row) || self.has_misfit(row, &positions) => Ok(None),
                Some(cause) => Err(cause),
                None => {
                    let key = (cells, self.spellings(row, &positions));
                    Ok(Some(different.insert_full(key).0))
                }
            });
        }
        let mut rows = Vec::new();
        for (cells, spellings) in different {
            let values = self.database.dictionary.values(&cells);
            rows.push(SampleRow { values, spellings });
        }
        (
            Sample {
                table: &self.table.definition,
                columns,
                generated,
                rows,
            },
            SampleMap(map),
        )
    }

    /// Such a row is a violation already, and a database could not even compute with it.
    fn has_misfit(&self, row: u32, columns: &[usize]) -> bool {
        let mut misfits = self.database.relations[self.table.id].misfits.iter();
        misfits.any(|(&column, cells)| {
            columns.contains(&column) && cells.contains(&[self.rows.cell(row, column)])
        })
    }

    fn unknown_value(&self, row: u32, columns: &[usize]) -> Option<NoValue> {
        let types = &self.database.relations[self.table.id].types;
        let text = |column| self.database.dictionary.text(self.rows.cell(row, column));
        let is_unknown = |&&column: &&usize| {
            types[column].has_unknowns()
                && text(column).is_some_and(|text| knowledge_of(text, &types[column]).is_some())
        };
        let &column = columns.iter().find(is_unknown)?;
        Some(NoValue::Unknown(
            unknown_value_cause(self.database, (self.table.id, column)).into(),
        ))
    }

    fn spellings(&self, row: u32, columns: &[usize]) -> Vec<(usize, String)> {
        let origins = &self.database.relations[self.table.id].origins;
        if origins.spellings.is_empty() || !self.is_given(row) {
            return Vec::new();
        }
        let read = origins.read_number(row);
        let spelling =
            |(field, &column)| Some((field, origins.spellings.get(&(read, column))?.clone()));
        columns.iter().enumerate().filter_map(spelling).collect()
    }

    pub fn truths(
        &self,
        judge: &mut dyn Judge,
        condition: &str,
        wanted: impl Fn(u32) -> bool,
    ) -> Result<Findings<Option<bool>>, Diagnostic> {
        let (sample, map) = self.sample([condition], wanted);
        let truths = if sample.rows.is_empty() {
            Vec::new()
        } else {
            judge.truths(&sample, condition)?
        };
        Ok(map.spread(&truths))
    }

    /// A sample of the rows that meet the key's condition.
    pub fn key_sample(
        &self,
        judge: &mut dyn Judge,
        key: &'a RowKey,
    ) -> Result<(KeySample<'a>, SampleMap), Diagnostic> {
        let truths = match &key.condition {
            Some(condition) => self.truths(judge, condition, |_| true)?,
            None => Vec::new(),
        };
        let applies = |row: u32| {
            truths
                .get(row as usize)
                .is_none_or(|truth| *truth == Ok(Some(true)))
        };
        let (sample, mut map) = self.sample(
            key.parts.iter().map(|part| part.expression.as_str()),
            applies,
        );
        for (position, truth) in map.0.iter_mut().zip(truths) {
            if let Err(cause) = truth {
                *position = Err(cause);
            }
        }
        Ok((
            KeySample {
                sample,
                parts: &key.parts,
            },
            map,
        ))
    }
}
