//! Rows and results as typed columns, for data frames.

use std::sync::Arc;

use hashbrown::HashMap;

use super::{Dataset, Run};
use crate::base::{Cancellation, Diagnostic, Result};
use crate::clean::Fix;
use crate::database::repaired_rows;
use crate::engine::Workspace;
use crate::formats::{ColumnForm, Frame, SqlStatement, TypedTable};
use crate::ir::{
    Answers, Attribute, Certainty, Evaluation, Relation, RowRef, TableId, ValueOrigin, same_name,
};
use crate::load::Loaded;
use crate::value::{TypeKind, Value};

impl Loaded {
    /// The type of a column: as the first frame with it has it, or else as its kind suggests.
    pub(super) fn form(&self, (table, column): Attribute) -> ColumnForm {
        let relation = &self.catalog.database.relations[table];
        let own = &relation.types[column];
        let frames = self
            .frames
            .values()
            .map(Arc::as_ref)
            .chain(&self.lent_layouts)
            .filter(|frame| same_name(&frame.header.relation, &relation.name));
        let mut columns = frames.flat_map(|frame| frame.header.columns.iter().zip(&frame.forms));
        let found = columns.find(|((name, _), _)| same_name(name, &relation.column_name(column)));
        let is_still_right = |form: &ColumnForm| form.kind() == own.kind || own.labels.is_some();
        found
            .map(|(_, form)| form.clone())
            .filter(is_still_right)
            .unwrap_or_else(|| ColumnForm::of_kind(own.kind))
    }

    fn typed_rows(
        &self,
        workspace: &Workspace,
        table: TableId,
        columns: &[usize],
        rows: &[u32],
    ) -> TypedTable {
        let mut typed = TypedTable::new(rows.len());
        for &column in columns {
            let values = workspace
                .dictionary
                .values(&workspace.tables[table].gather(column, rows));
            typed.push(
                &workspace.relations[table].column_name(column),
                &self.form((table, column)),
                &values,
            );
        }
        typed
    }
}

impl Dataset {
    /// For each relation and column, as `TypedTable::meanings`.
    pub(crate) fn meanings(&self) -> Vec<Vec<String>> {
        let relations = self.0.catalog.database.relations.iter().enumerate();
        let meanings = |(table, relation): (usize, &Relation)| {
            let meaning = |column| self.0.form((table, column)).meaning();
            (0..relation.types.len()).map(meaning).collect()
        };
        relations.map(meanings).collect()
    }

    /// The rows of a relation after the fix, in the order in which they were read, and then the inserted ones.
    pub(crate) fn repaired_table(&self, fix: &Fix, table: TableId) -> TypedTable {
        let workspace = fix.workspace();
        let columns = Vec::from_iter(0..workspace.relations[table].types.len());
        let rows = Vec::from_iter(fix.repaired_rows(table).into_iter().map(|(row, _)| row));
        self.0.typed_rows(workspace, table, &columns, &rows)
    }

    /// For each of those rows, its position in the frame that it was read from, if it was.
    pub(crate) fn repaired_positions(&self, fix: &Fix, table: TableId) -> Vec<Option<u32>> {
        let origins = &fix.workspace().relations[table].origins;
        let position = |read: u32| {
            let (input, position) = origins.of_read_row(read);
            position.filter(|_| self.0.frames.contains_key(&input))
        };
        fix.repaired_rows(table)
            .into_iter()
            .map(|(_, read)| position(read?))
            .collect()
    }

    /// The same rows as a query for the lent session. None if the fix has them all in memory.
    pub(crate) fn repaired_query(&self, fix: &Fix, table: TableId) -> Result<Option<SqlStatement>> {
        let Some(remote) = self
            .0
            .remote
            .as_ref()
            .filter(|remote| remote.tables.contains_key(&table))
        else {
            return Ok(None);
        };
        if self.0.lent_layouts.is_empty() {
            return Err(Diagnostic::error(
                "the rows were left in their database, so there is no repaired copy",
            )
            .with_hint("take the fix as SQL, or load the rows into memory")
            .into());
        }
        let [deleted, deduplicated, inserted] = fix.changes_of(table);
        Ok(repaired_rows(
            remote,
            table,
            [&deleted, &deduplicated, &inserted],
            fix.workspace(),
        ))
    }

    /// The frames as they were loaded. The originals may share their memory with frames that have changed since.
    pub(crate) fn frames(&self) -> Result<Vec<Frame>> {
        let workspace = self
            .run()
            .question()
            .workspace
            .on(&self.0.revision().original);
        let mut frames = Vec::new();
        for (&input, layout) in &self.0.frames {
            let (table, columns) = self.0.catalog.clone().unite(&layout.header)?;
            let relation = &workspace.relations[table];
            let rows = relation
                .origins
                .read_rows(relation.given)
                .filter(|&(own, _)| own == input)
                .map(|(_, row)| row);
            let typed = self
                .0
                .typed_rows(&workspace, table, &columns, &Vec::from_iter(rows));
            frames.push(Frame::read(
                &relation.name,
                &layout.name,
                typed.reader(),
                &Cancellation::new(),
            )?);
        }
        Ok(frames)
    }

    /// For the given rows of a workspace, the name of each frame that holds them and their position there.
    pub(crate) fn frame_positions<'a>(
        &'a self,
        workspace: &'a Workspace,
    ) -> impl Fn(RowRef) -> Vec<(&'a str, u32)> {
        let mut duplicates = HashMap::<RowRef, Vec<u32>>::new();
        for (table, relation) in workspace.relations.iter().enumerate() {
            for &(read, _) in &relation.origins.dropped {
                duplicates
                    .entry(RowRef::new(table, relation.origins.final_row(read)))
                    .or_default()
                    .push(read);
            }
        }
        move |row| {
            let origins = &workspace.relations[row.table()].origins;
            let copies = std::iter::once(origins.read_number(row.row))
                .chain(duplicates.get(&row).into_iter().flatten().copied());
            let position = |(input, line): (usize, Option<u32>)| {
                Some((self.0.frames.get(&input)?.name.as_str(), line?))
            };
            copies
                .filter_map(|read| position(origins.of_read_row(read)))
                .collect()
        }
    }
}

impl Run {
    /// The answers as a query for the lent session, and the names of its columns.
    pub(crate) fn answers_query(
        &self,
        certainty: Certainty,
    ) -> Result<(SqlStatement, Vec<String>)> {
        let query = self.evaluation()?;
        let is_cut = matches!(query, Evaluation::Rules(rules) if rules.listing.offset > 0 || rules.listing.limit.is_some());
        let (answers, safe) = if is_cut {
            (self.answers(certainty)?, None)
        } else {
            let (question, safe) = self.question_for_answers(query)?;
            (
                self.answers_in_memory(question, query, certainty, Vec::new())?,
                safe,
            )
        };
        if answers.columns.is_empty() {
            return Err(Diagnostic::error(
                "a yes/no query has no column, so its answer is no data frame",
            )
            .into());
        }
        let found = self.typed_answers(&answers);
        let names = found.names();
        let mut statement = safe.map(|safe| safe.statement).unwrap_or_default();
        let select = format!("select * from {}", statement.attach(found));
        statement.text = match (statement.text.as_str(), answers.rows.is_empty()) {
            ("", _) => select,
            (safe, true) => safe.into(),
            (safe, false) => format!("{safe} union {select}"),
        };
        Ok((statement, names))
    }

    /// The answers to this run's query, each column with the type of what it comes from.
    pub(crate) fn typed_answers(&self, answers: &Answers) -> TypedTable {
        let mut typed = TypedTable::new(answers.rows.len());
        let of_query = self
            .query
            .as_ref()
            .map(|query| query.value_origins(&self.database));
        // Further rules may define the answers.
        let mut origins = of_query.unwrap_or_default();
        for &range in answers.ranges.iter().filter(|_| answers.is_comparison) {
            origins.insert(range, origins[range].clone());
        }
        origins.resize(answers.columns.len(), ValueOrigin::UNKNOWN);
        for (column, origin) in origins.into_iter().enumerate() {
            let values = answers.rows.iter().map(|row| &row[column]);
            let form = self.form_of(&origin, answers.kinds.get(&column).copied(), values.clone());
            typed.push(&answers.columns[column], &form, values);
        }
        typed
    }

    fn form_of<'v>(
        &self,
        origin: &ValueOrigin,
        kind: Option<TypeKind>,
        mut values: impl Iterator<Item = &'v Value>,
    ) -> ColumnForm {
        let kind_of =
            |&(table, column): &Attribute| self.database.relations[table].types[column].kind;
        match (origin, kind) {
            (&ValueOrigin::Column(column), _)
                if kind_of(&column) == self.loaded.form(column).kind()
                    || kind_of(&column) == TypeKind::Opaque =>
            {
                self.loaded.form(column)
            }
            (ValueOrigin::Column(column), _) => ColumnForm::of_kind(kind_of(column)),
            (ValueOrigin::Truth, _) => ColumnForm::of_kind(TypeKind::Boolean),
            (_, Some(kind)) => ColumnForm::of_kind(kind),
            (ValueOrigin::Calculated(columns), None) => {
                let has = |kind: &TypeKind| columns.iter().any(|column| kind_of(column) == *kind);
                let are_numbers =
                    values.all(|value| matches!(value, Value::Number(_) | Value::Null));
                let widest = [TypeKind::Float, TypeKind::Decimal]
                    .into_iter()
                    .find(has)
                    .filter(|_| are_numbers);
                ColumnForm::of_kind(widest.unwrap_or_default())
            }
        }
    }
}
