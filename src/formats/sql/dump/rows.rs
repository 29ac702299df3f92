//! The rows of a dump.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

use hashbrown::HashMap;

use super::route::{Fallback, Route};
use super::statement::DataStatement;
use super::values::DumpValue;
use super::{Dump, FramedDump};
use crate::base::{Diagnostic, Lines, Place, counted};
use crate::formats::batch::Batch;
use crate::formats::sql::copy::leniently;
use crate::formats::sql::read_copy_line;
use crate::formats::{Loader, RowSource};
use crate::ir::{Attribute, Header, same_name};
use crate::sql::{Lexer, SqlSchema, Token, TokenCursor, knowledge_of_result};
use crate::table::{ParsedValue, ValueParser};
use crate::value::{Affinity, BaseType, ColumnType, Knowledge, SqlDialect, TypeKind, unknown_text};

#[derive(Default)]
pub(super) struct DumpState {
    pub batch: Batch,
    /// The latest value of each column that counts up by itself.
    counters: HashMap<Attribute, i64>,
    /// The columns that have an unknown value, and how many such values there are.
    with_unknowns: BTreeMap<Attribute, std::collections::HashMap<String, Knowledge>>,
    unknown_count: usize,
    has_warned: bool,
}

impl Dump {
    pub fn new(
        FramedDump {
            text,
            schema,
            mut data,
        }: FramedDump,
        all: impl IntoIterator<Item = Arc<SqlSchema>>,
    ) -> Self {
        data.retain(|data| !data.is_void);
        let columns = schema.tables.iter().flat_map(|table| &table.columns);
        let defaults = columns.flat_map(|column| &column.defaults);
        let mut dump = Self {
            source: text.source,
            encoding: text.encoding,
            schemas: [Arc::clone(&schema)].into_iter().chain(all).collect(),
            changes_of_defaults: defaults.map(|(offset, _)| *offset).collect(),
            schema,
            data,
            skipped: OnceLock::new(),
            headers: Vec::new(),
        };
        let mut headers: Vec<Header> = Vec::new();
        for data in dump
            .data
            .chunk_by(DataStatement::is_like)
            .map(|run| &run[0])
            .filter(|data| dump.definition(data).is_none())
        {
            let table = &data.table;
            if let Some(columns) = data.columns.as_ref().filter(|_| {
                !headers
                    .iter()
                    .any(|known| same_name(&known.relation, &table.relation))
            }) {
                let columns = columns
                    .iter()
                    .map(|name| (name.sql.text.clone(), name.place.clone()))
                    .collect();
                headers.push(Header {
                    relation: table.relation.clone(),
                    place: table.place.clone(),
                    columns,
                });
            }
        }
        dump.headers = headers;
        dump
    }

    /// The statements, in runs that have one route.
    pub(super) fn runs(&self) -> impl Iterator<Item = &[DataStatement]> {
        self.data.chunk_by(|earlier, later| {
            earlier.is_like(later) && !self.changes_defaults(earlier, later)
        })
    }

    /// Calls `take` with the text and tokens of each row; a row of `COPY` has no tokens.
    pub(super) fn each_row(
        &self,
        data: &DataStatement,
        mut take: impl FnMut(Range<usize>, TokenCursor) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let mut lexer = Lexer {
            at: data.range.start,
            has_escapes: data.has_escapes,
            ..Lexer::new(&self.source, self.schema.dialect)
        };
        if let Some(format) = &data.copy {
            while lexer.at < data.range.end {
                let start = lexer.at;
                let end = start + format.record_length(&self.source.text[start..data.range.end]);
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

    /// Fills the batch's latest row.
    pub(super) fn read_row(
        &self,
        (data, route): (&DataStatement, &Route),
        (row, values): (Range<usize>, TokenCursor),
        value_parser: ValueParser,
        state: &mut DumpState,
    ) -> Result<(), Diagnostic> {
        let place = || Place::new(&self.source, row.clone());
        let mut items: Vec<TokenCursor> = values.items().collect();
        // pg_dump writes DEFAULT in the place of a generated column.
        if items.len() == route.given + route.generated.len() {
            for &position in route.generated.iter().rev() {
                items.remove(position);
            }
        }
        if let Some(format) = &data.copy {
            read_copy_line(
                &self.source.text[row.clone()],
                format,
                (&route.destination, route.given),
                value_parser,
                &mut state.batch,
                |diagnostic| diagnostic.at(&place()),
            );
        } else if items.len() != route.given {
            let error = Diagnostic::error(format!(
                "this row has {}, but its table has {}",
                counted(items.len(), "value"),
                route.given
            ));
            return Err(error
                .at(&place())
                .with_hint("give a value for each column, or list the columns"));
        }
        for field in if data.copy.is_some() { route.given } else { 0 }..route.layout.len() {
            let Some((column, column_type)) = &route.destination.fields[field] else {
                continue;
            };
            let attribute = (route.destination.table, route.layout[field]);
            let item = items.get(field).filter(|item| !item.sees("default"));
            let written = item.cloned().map(DumpValue::of).transpose()?;
            let mut literal = state.or_fallback(
                written,
                &route.fallbacks[field],
                attribute,
                self.schema.dialect,
            );
            if let DumpValue::Unknown(expression) = &literal {
                let known = state.with_unknowns.entry(attribute).or_default();
                if !known.contains_key(&**expression) {
                    known.insert(
                        expression.to_string(),
                        knowledge_of_result(expression, self.schema.dialect),
                    );
                }
                state.unknown_count += 1;
                literal = DumpValue::Unknown(unknown_text(expression, state.unknown_count).into());
            }
            if let DumpValue::Number(digits) = &literal
                && route.destination.keeps_spellings
                && self.schema.dialect == SqlDialect::Sqlite
                && digits.contains(['.', 'e', 'E'])
                && column_type.declared.affinity == Affinity::None
            {
                state.batch.note_spelling(*column, digits);
            }
            let mut warning = None;
            let value = self
                .typed(&literal, column_type, value_parser, |doubt| {
                    warning = Some(doubt)
                })
                .map_err(|error| error.at(&place()))?;
            state.batch.set(*column, &value);
            if let Some(warning) =
                warning.filter(|_| !std::mem::replace(&mut state.has_warned, true))
            {
                state.batch.report(|| warning.at(&place()));
            }
        }
        Ok(())
    }

    fn typed<'t>(
        &self,
        literal: &'t DumpValue,
        column: &ColumnType,
        value_parser: ValueParser,
        warn: impl FnOnce(Diagnostic),
    ) -> Result<ParsedValue<'t>, Diagnostic> {
        let is_mysql = column.dialect == SqlDialect::MySql;
        let is_bits = is_mysql && column.kind == TypeKind::Integer && column.is(BaseType::Bit);
        let bytes = match literal {
            DumpValue::Null => return Ok(ParsedValue::NULL),
            DumpValue::Number(digits) => return value_parser.number(digits, column),
            DumpValue::Unknown(text) => return Ok(ParsedValue::Text(text.as_ref().into())),
            DumpValue::Text(text) if !(is_bits || is_mysql && column.kind == TypeKind::Blob) => {
                return leniently(value_parser.string(text, column), text, warn);
            }
            DumpValue::Text(text) | DumpValue::Binary(text) => self.encoding.bytes(text),
            DumpValue::Blob(bytes) => bytes.clone(),
        };
        // MySQL dumps a BIT as its bytes.
        if is_mysql && column.kind == TypeKind::Integer && bytes.len() <= 8 {
            let bits = bytes
                .iter()
                .fold(0, |bits, &byte| bits << 8 | u64::from(byte));
            return Ok(ParsedValue::Cell(
                value_parser.dictionary.number(&bits.into()),
            ));
        }
        Ok(ParsedValue::blob(&bytes))
    }
}

impl DumpState {
    /// The written value, or else the column's fallback.
    fn or_fallback<'v>(
        &mut self,
        written: Option<DumpValue<'v>>,
        fallback: &Fallback,
        column: Attribute,
        dialect: SqlDialect,
    ) -> DumpValue<'v> {
        let first = match fallback {
            Fallback::Value(value) => return written.unwrap_or_else(|| value.clone()),
            Fallback::Counter(first) => first,
        };
        let latest = self
            .counters
            .entry(column)
            .or_insert(first.saturating_sub(1));
        match written {
            // A sequence of PostgreSQL takes no notice of what is written.
            Some(value) if dialect == SqlDialect::Postgres => value,
            None | Some(DumpValue::Null) => {
                *latest = latest.saturating_add(1);
                DumpValue::Number(latest.to_string().into())
            }
            Some(value) => {
                if let DumpValue::Number(digits) | DumpValue::Text(digits) = &value {
                    *latest = digits.parse().unwrap_or(0).max(*latest);
                }
                value
            }
        }
    }
}

impl RowSource for Arc<Dump> {
    fn has_rows(&self) -> bool {
        !self.data.is_empty()
    }

    fn headers(&self) -> Vec<&Header> {
        self.headers.iter().collect()
    }

    fn load(self: Box<Self>, loader: &mut Loader) -> Result<(), Diagnostic> {
        let defined = self.schema.relations().filter(|_| !self.data.is_empty());
        for table in defined
            .filter_map(|table| loader.catalog.find(&table.name.relation))
            .collect::<Vec<_>>()
        {
            loader.catalog.database.relations[table]
                .insertion_input
                .get_or_insert(loader.input);
        }
        let skipped = self.rows_kept_out(loader)?;
        let skipped = self.skipped.get_or_init(|| skipped);
        let mut state = DumpState::default();
        let mut lines = Lines::default();
        for run in self.runs() {
            let route = self.route(&run[0], loader)?;
            for data in run {
                self.each_row(data, |row, values| {
                    let is_skipped = skipped.contains(&row.start);
                    state.batch.start_row_on(
                        lines.of(&Place::new(&self.source, row.clone())),
                        &route.destination,
                    );
                    // A row that is kept out may still use up a number of a counter.
                    self.read_row(
                        (data, &route),
                        (row, values),
                        loader.value_parser(),
                        &mut state,
                    )?;
                    if is_skipped {
                        state.batch.drop_latest_row();
                    }
                    Ok(())
                })?;
            }
            loader.commit(&route.destination, std::mem::take(&mut state.batch))?;
        }
        for ((table, column), known) in state.with_unknowns {
            let own = &mut loader.catalog.database.relations[table].types[column];
            Arc::make_mut(own.unknowns.get_or_insert_default()).extend(known);
        }
        Ok(())
    }
}
