//! The cells and the copies of stored rows, as a query sees them.

use hashbrown::HashMap;

use crate::base::Diagnostic;
use crate::engine::Workspace;
use crate::ir::{Attribute, Constraint, RowRef, TableId, unknown_value_cause};
use crate::repair::{ValueChoices, copies_of_rows};
use crate::sql::{CellForm, NumberForm, Scalar};
use crate::table::Cell;
use crate::value::{Feature, SqlDialect, TypeKind, knowledge_of};

pub(super) struct StoredRows<'a> {
    dialect: SqlDialect,
    constraints: &'a [Constraint],
    workspace: &'a Workspace,
    choices: Option<&'a ValueChoices>,
    /// For each relation and column.
    forms: Vec<Vec<CellForm>>,
}

/// Cells of one class compare as their values do in SQL, and are equal just if those are.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum CellClass {
    ExactNumbers,
    Dates,
    Texts,
}

impl<'a> StoredRows<'a> {
    pub fn new(
        dialect: SqlDialect,
        constraints: &'a [Constraint],
        workspace: &'a Workspace,
        choices: Option<&'a ValueChoices>,
    ) -> Self {
        let mut forms = Vec::new();
        for relation in &workspace.relations {
            let own = relation.types.iter().map(|own| CellForm::of(own, dialect));
            forms.push(own.collect());
        }
        Self {
            dialect,
            constraints,
            workspace,
            choices,
            forms,
        }
    }

    #[inline]
    pub fn value(&self, row: RowRef, column: usize) -> Scalar<'a> {
        if !self.is_told_by_cells(row.table())
            && let Some(given) = self.spelling_row(row, column)
            && let Some(spelled) = self.spelled(
                self.workspace.relations[row.table()]
                    .origins
                    .read_number(given),
                (row.table(), column),
            )
        {
            return spelled;
        }
        self.value_of_cell(self.workspace.cell(row, column), (row.table(), column))
    }

    #[inline]
    pub fn value_of_cell(&self, cell: Cell, (table, column): Attribute) -> Scalar<'a> {
        let form = self.forms[table][column];
        let dictionary = &self.workspace.dictionary;
        if form.has_unknowns
            && let Some(text) = dictionary.text(cell)
            && knowledge_of(text, &self.workspace.relations[table].types[column]).is_some()
        {
            let error =
                Diagnostic::error(unknown_value_cause(&self.workspace.loaded, (table, column)));
            return Scalar::unknown(error.with_hint(
                "leave that column out of the query, or run the script in its \
                    database and give repairc the database",
            ));
        }
        form.value(cell, dictionary)
    }

    /// Whether equal cells in the relation give equal values.
    pub fn is_told_by_cells(&self, table: TableId) -> bool {
        self.workspace.relations[table].origins.spellings.is_empty()
    }

    /// None if the cells of the column are of no one class.
    pub fn class(&self, (table, column): Attribute) -> Option<CellClass> {
        let CellForm {
            numbers,
            texts,
            is_interval,
            has_unknowns,
        } = self.forms[table][column];
        let span = self.workspace.tables[table].span(column);
        match (span.has_numbers(), span.has_texts()) {
            _ if has_unknowns || is_interval || !self.is_told_by_cells(table) => None,
            (_, false)
                if numbers == NumberForm::Float
                    || numbers == NumberForm::Sqlite && !span.has_only_integers() =>
            {
                None
            }
            (_, false) => Some(CellClass::ExactNumbers),
            (false, true) if texts == TypeKind::Date => {
                span.has_only_dates().then_some(CellClass::Dates)
            }
            (false, true) => {
                (!texts.is_temporal() && !texts.is_numeric()).then_some(CellClass::Texts)
            }
            (true, true) => None,
        }
    }

    /// The least digits that the column's numbers have after their point. None if they are integers.
    pub fn least_scale(&self, (table, column): Attribute) -> Option<u8> {
        match self.forms[table][column].numbers {
            NumberForm::Exact(least) => Some(least),
            _ => None,
        }
    }

    /// A number whose cell does not tell all: SQLite's float `1.0`, or PostgreSQL's `1.50`.
    fn spelled(&self, read: u32, (table, column): Attribute) -> Option<Scalar<'a>> {
        let spelling = self.workspace.relations[table]
            .origins
            .spellings
            .get(&(read, column))?;
        match self.forms[table][column].numbers {
            NumberForm::Sqlite => spelling.parse().ok().map(Scalar::Float),
            NumberForm::Exact(0) if self.dialect.has(Feature::FreeScale) => spelling
                .parse()
                .ok()
                .map(|number| Scalar::of_decimal(&number)),
            _ => None,
        }
    }

    pub fn has_unlike_copies(&self, table: TableId) -> bool {
        let origins = &self.workspace.relations[table].origins;
        origins.has_unlike_copies(self.forms[table].len())
    }

    /// Each copy of each row of such a relation, with its own values.
    pub fn spelled_copies(&self, table: TableId) -> Vec<(RowRef, Vec<Scalar<'a>>)> {
        let origins = &self.workspace.relations[table].origins;
        let columns = 0..self.forms[table].len();
        let mut rows = Vec::new();
        for row in (0..self.workspace.tables[table].len()).map(|row| RowRef::new(table, row)) {
            rows.push((
                row,
                columns
                    .clone()
                    .map(|column| self.value(row, column))
                    .collect(),
            ));
        }
        let mut copies = self.copies(table);
        for &(duplicate, first) in &origins.dropped {
            let row = RowRef::new(table, origins.final_row(first));
            if let Some(count @ 2..) = copies.get_mut(&row.row) {
                *count -= 1;
                let value = |column| {
                    self.spelled(duplicate, (table, column)).unwrap_or_else(|| {
                        self.value_of_cell(self.workspace.cell(row, column), (table, column))
                    })
                };
                rows.push((row, columns.clone().map(value).collect()));
            }
        }
        rows
    }

    /// Each given row that counts more than once, and how often.
    pub fn copies(&self, table: TableId) -> HashMap<u32, usize> {
        copies_of_rows(table, self.constraints, self.workspace)
    }

    pub fn has_variants(&self) -> bool {
        self.choices.is_some()
    }

    /// For how many rows a variant stands. It is 1 for any other row.
    #[inline]
    pub fn weight(&self, row: RowRef) -> u32 {
        let variant = self.choices.and_then(|choices| choices.variant(row));
        variant.map_or(1, |variant| variant.copies)
    }

    /// The given row whose spelling the cell has.
    fn spelling_row(&self, row: RowRef, column: usize) -> Option<u32> {
        if self.workspace.is_given(row) {
            return Some(row.row);
        }
        self.choices?.variant(row)?.row_with_value(column)
    }
}
