//! Reads the rows of a script into their tables.

use std::ops::Range;
use std::sync::Arc;

use hashbrown::HashSet;

use super::Dump;
use super::route::{Fallback, Route};
use super::statement::{DataStatement, RowStep, ValueSettings, rows_among};
use super::values::DumpValue;
use super::writer::RowWriter;
use crate::base::{Diagnostic, Lines, Place};
use crate::formats::batch::Batch;
use crate::formats::loader::Loader;
use crate::ir::TableId;
use crate::sql::{ColumnDefinition, Lexer, Token, TokenCursor};
use crate::value::ColumnType;

impl Dump {
    /// Calls `take` with the text and tokens of each row; a row of `COPY` has no tokens.
    pub(super) fn each_row(
        &self,
        data: &DataStatement,
        mut take: impl FnMut(Range<usize>, TokenCursor) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let mut lexer = Lexer {
            at: data.range.start,
            has_escapes: data.settings.has_escapes,
            ..Lexer::new(&self.text.source, self.dialect)
        };
        if let Some(format) = &data.copy {
            while lexer.at < data.range.end {
                let start = lexer.at;
                let end =
                    start + format.record_length(&self.text.source.text[start..data.range.end]);
                lexer.at = end;
                lexer.rest_of_line();
                if !format.has_header || start > data.range.start {
                    take(start..end, TokenCursor::new(&lexer, &[]))?;
                }
            }
            return Ok(());
        }
        let mut tokens: Vec<Token> = Vec::new();
        let mut depth = 0;
        while let Some(token) = lexer.next()? {
            let is_last = token.start >= data.range.end;
            depth += i64::from(token.is("(")) - i64::from(token.is(")"));
            if is_last || depth == 0 && token.is(",") {
                let mut cursor = TokenCursor::new(&lexer, &tokens);
                let values = cursor.group()?;
                if !cursor.is_done() {
                    return Err(cursor.expected("a comma or the end of the rows"));
                }
                take(
                    tokens[0].start..tokens[tokens.len() - 1].range().end,
                    values,
                )?;
                tokens.clear();
            } else {
                tokens.push(token);
            }
            if is_last {
                break;
            }
        }
        Ok(())
    }

    pub fn read_steps(&self, steps: &[RowStep], loader: &mut Loader) -> Result<(), Diagnostic> {
        let source = &self.text.source;
        let mut writer = RowWriter::new(self, loader);
        let mut lines = Lines::default();
        let with_clauses: HashSet<&str> = rows_among(steps)
            .filter(|data| data.conflict.is_some())
            .map(|data| self.root(data).relation.as_str())
            .collect();
        let is_alike = |earlier: &RowStep, later: &RowStep| matches!((earlier, later), (RowStep::Rows(earlier), RowStep::Rows(later)) if earlier.is_like(later));
        for run in steps.chunk_by(is_alike) {
            let first = match &run[0] {
                RowStep::Rows(first) => first,
                RowStep::Counter(setting) => {
                    writer.counters.set(setting);
                    continue;
                }
            };
            let route = self.route(first, loader)?;
            writer.begin(
                &route,
                with_clauses.contains(self.root(first).relation.as_str()),
                loader,
            );
            for data in rows_among(run) {
                self.each_row(data, |row, values| {
                    let place = Place::new(source, row);
                    writer.start_row(lines.of(&place), &route);
                    writer.read_row((data, &route), &place, values, loader.value_parser())?;
                    writer.end_row((data, &route), &place, loader)
                })?;
                writer.end_statement(&route, false);
            }
            writer.commit(&route, loader)?;
        }
        writer.finish(loader);
        Ok(())
    }

    /// The types of the columns that an `INSERT` fills.
    pub fn given_types(
        &self,
        data: &DataStatement,
        loader: &Loader,
    ) -> Result<Vec<ColumnType>, Diagnostic> {
        let route = self.route(data, loader)?;
        let types = &loader.catalog.database.relations[route.destination.table].types;
        Ok(route.layout[..route.given]
            .iter()
            .map(|&column| types[column].clone())
            .collect())
    }

    /// Adds the rows that the statement's query has given.
    pub fn insert_computed(
        &self,
        data: &DataStatement,
        rows: Vec<Vec<DumpValue>>,
        place: &Place,
        loader: &mut Loader,
    ) -> Result<(), Diagnostic> {
        let route = self.route(data, loader)?;
        let mut writer = RowWriter::new(self, loader);
        let line = place.line();
        writer.begin(&route, data.conflict.is_some(), loader);
        for row in rows {
            writer.start_row(line, &route);
            writer.put_values(
                &route,
                0,
                row.into_iter().map(Some),
                (data.settings, place),
                loader.value_parser(),
            )?;
            writer.end_row((data, &route), place, loader)?;
        }
        writer.end_statement(&route, true);
        writer.commit(&route, loader)?;
        writer.finish(loader);
        Ok(())
    }

    /// What these columns of a table make of new values, where none stands for the column's default.
    pub fn new_cells(
        &self,
        table: TableId,
        columns: &[(usize, Option<&ColumnDefinition>)],
        rows: Vec<Vec<Option<DumpValue>>>,
        (settings, place): (ValueSettings, &Place),
        loader: &mut Loader,
    ) -> Result<Batch, Diagnostic> {
        let mut fallbacks = Vec::new();
        for (_, defined) in columns {
            fallbacks.push(
                defined.map_or(Ok(Fallback::Value(DumpValue::Null)), |column| {
                    self.fallback(column)
                })?,
            );
        }
        let layout = Vec::from_iter(columns.iter().map(|&(column, _)| column));
        let route = Route {
            destination: loader.destination_of(table, layout.iter().copied().map(Some)),
            given: layout.len(),
            layout,
            fallbacks,
            generated: Vec::new(),
            target: Arc::default(),
        };
        let mut writer = RowWriter::new(self, loader);
        writer.is_inserting = false;
        for row in rows {
            writer.batch.start_row(&route.destination);
            writer.put_values(
                &route,
                0,
                row.into_iter(),
                (settings, place),
                loader.value_parser(),
            )?;
        }
        let mut batch = std::mem::take(&mut writer.batch);
        loader.store_values(&route.destination, &mut batch);
        writer.finish(loader);
        Ok(batch)
    }
}
