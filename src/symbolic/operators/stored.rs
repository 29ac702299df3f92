//! The cells and the copies of stored rows, as a query sees them.

use hashbrown::HashMap;

use crate::base::Diagnostic;
use crate::engine::Workspace;
use crate::ir::{Attribute, Constraint, RowRef, TableId, unknown_value_cause};
use crate::repair::forbidden_duplicates;
use crate::sql::{CellForm, NumberForm, Scalar};
use crate::table::Cell;
use crate::value::{Feature, SqlDialect, TypeKind, knowledge_of};

pub(super) struct StoredRows<'a> {
    dialect: SqlDialect,
    constraints: &'a [Constraint],
    workspace: &'a Workspace,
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
            forms,
        }
    }

    #[inline]
    pub fn value(&self, row: RowRef, column: usize) -> Scalar<'a> {
        if !self.is_told_by_cells(row.table())
            && self.workspace.is_given(row)
            && let Some(spelled) = self.spelled(
                self.workspace.relations[row.table()]
                    .origins
                    .read_number(row.row),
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

    /// Whether two rows that are one to a repair differ to a query, as `1` and `1.0` do.
    pub fn has_unlike_copies(&self, table: TableId) -> bool {
        let origins = &self.workspace.relations[table].origins;
        let differ = |&(duplicate, first): &(u32, u32)| {
            (0..self.forms[table].len()).any(|column| {
                origins.spellings.get(&(duplicate, column))
                    != origins.spellings.get(&(first, column))
            })
        };
        !self.is_told_by_cells(table) && origins.dropped.iter().any(differ)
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

    /// How often each row counts that counts more than once: as often as one source has it, unless a key forbids that.
    pub fn copies(&self, table: TableId) -> HashMap<u32, usize> {
        let origins = &self.workspace.relations[table].origins;
        let mut by_source = HashMap::<(u32, usize), usize>::new();
        for &(duplicate, first) in &origins.dropped {
            let source = origins.source_of(duplicate);
            *by_source
                .entry((origins.final_row(first), source))
                .or_insert(usize::from(origins.source_of(first) == source)) += 1;
        }
        let mut copies = HashMap::new();
        for ((row, _), count) in by_source {
            let most = copies.entry(row).or_insert(1);
            *most = count.max(*most);
        }
        for forbidden in self
            .constraints
            .iter()
            .flat_map(|constraint| forbidden_duplicates(constraint, self.workspace))
            .filter(|row| row.table() == table)
        {
            copies.remove(&forbidden.row);
        }
        copies
    }
}
