//! The rows of a dump.

use std::ops::Range;
use std::sync::Arc;

use hashbrown::HashMap;

use super::framing::DataStatement;
use super::values::DumpValue;
use crate::formats::loader::{Batch, Destination};
use crate::formats::sql::copy::{leniently, read_copy_line};
use crate::formats::{Loader, RowSource};
use crate::ir::{
    Cell, ColumnType, Diagnostic, Lines, Place, Source, SqlDialect, TableId, TypeKind, counted,
    same_name,
};
use crate::syntax::{
    ColumnDefault, ColumnDefinition, Header, Identifier, Lexer, ParsedValue, SqlSchema,
    TableDefinition, Token, TokenCursor, ValueParser,
};

pub struct Dump {
    pub source: Arc<Source>,
    pub schema: Arc<SqlSchema>,
    pub data: Vec<DataStatement>,
    /// For the tables that have rows here and no definition.
    headers: Vec<Header>,
}

impl Dump {
    pub fn new(source: Arc<Source>, schema: Arc<SqlSchema>, data: Vec<DataStatement>) -> Self {
        let mut headers: Vec<Header> = Vec::new();
        for DataStatement { table, columns, .. } in data
            .iter()
            .filter(|data| schema.table(schema.root(&data.table)).is_none())
        {
            if let Some(columns) = columns.as_ref().filter(|_| {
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
        Self {
            source,
            schema,
            data,
            headers,
        }
    }

    /// Calls `take` with the text and tokens of each row; a row of `COPY` has no tokens.
    pub fn each_row(
        &self,
        data: &DataStatement,
        mut take: impl FnMut(Range<usize>, TokenCursor) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        let mut lexer = Lexer {
            at: data.range.start,
            has_escapes: data.has_escapes,
            ..Lexer::new(&self.source, self.schema.dialect)
        };
        let mut tokens: Vec<Token> = Vec::new();
        while data.is_copy && lexer.at < data.range.end {
            let start = lexer.at;
            let length = lexer.rest_of_line().len();
            take(start..start + length, TokenCursor::new(&lexer, &[]))?;
        }
        let mut depth = 0;
        while let Some(token) = if data.is_copy { None } else { lexer.next()? } {
            depth += i64::from(token.is("(")) - i64::from(token.is(")"));
            if token.is(";") || depth == 0 && token.is(",") {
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
            if token.is(";") {
                break;
            }
        }
        Ok(())
    }

    /// Where the statement's values go, and the columns that it leaves out.
    pub fn route<'a>(
        &self,
        data: &DataStatement,
        loader: &Loader<'a>,
    ) -> Result<Route, Diagnostic> {
        let name = self.schema.root(&data.table);
        let own = |schema: &SqlSchema| schema.table(&data.table).or(schema.table(name)).cloned();
        let definition: Option<TableDefinition> = own(&self.schema)
            .or_else(|| loader.catalog.schemas.iter().find_map(|schema| own(schema)));
        let table = loader.catalog.existing(&name.relation, &name.place)?;
        let stored: Vec<&ColumnDefinition> = definition
            .iter()
            .flat_map(TableDefinition::stored_columns)
            .collect();
        let position =
            |name: &Identifier| loader.catalog.column(table, &name.sql.text, &name.place);
        let columns = || definition.iter().flat_map(|table| &table.columns);
        let is_generated = |name: &Identifier| {
            columns().any(|column| {
                column.is_generated && same_name(&column.name.sql.text, &name.sql.text)
            })
        };
        let layout: Vec<usize> = match &data.columns {
            Some(names) => names
                .iter()
                .filter(|name| !is_generated(name))
                .map(position)
                .collect::<Result<_, Diagnostic>>()?,
            None if definition.is_some() => stored
                .iter()
                .map(|column| position(&column.name))
                .collect::<Result<_, Diagnostic>>()?,
            None => (0..loader.catalog.database.relations[table].types.len()).collect(),
        };
        let mut defaults = vec![ColumnDefault::Null; layout.len()];
        let given = layout.len();
        let mut layout = layout;
        for column in stored {
            let at = position(&column.name)?;
            match layout.iter().position(|&other| other == at) {
                Some(field) => defaults[field] = column.default.clone(),
                None => {
                    layout.push(at);
                    defaults.push(column.default.clone());
                }
            }
        }
        let listed = data
            .columns
            .clone()
            .unwrap_or_else(|| columns().map(|column| column.name.clone()).collect());
        let generated = (0..listed.len())
            .filter(|&at| is_generated(&listed[at]))
            .collect();
        if data.is_copy {
            layout.truncate(given);
        }
        Ok(Route {
            destination: loader.destination_of(table, layout.iter().copied().map(Some)),
            layout,
            given,
            defaults,
            generated,
        })
    }

    /// Fills the batch's latest row.
    pub fn read_row(
        &self,
        row: Range<usize>,
        values: TokenCursor,
        route: &Route,
        value_parser: ValueParser,
        state: &mut DumpState,
    ) -> Result<(), Diagnostic> {
        let place = || Place::new(&self.source, row.clone());
        if values.is_done() {
            read_copy_line(
                &self.source.text[row.clone()],
                &route.destination,
                value_parser,
                &mut state.batch,
                |diagnostic| diagnostic.at(&place()),
            );
            return Ok(());
        }
        let mut items: Vec<TokenCursor> = values.clone().items().collect();
        // pg_dump writes DEFAULT in the place of a generated column.
        if items.len() == route.given + route.generated.len() {
            for &position in route.generated.iter().rev() {
                items.remove(position);
            }
        }
        if items.len() != route.given {
            let error = Diagnostic::error(format!(
                "this row has {}, but its table has {}",
                counted(items.len(), "value"),
                route.given
            ));
            return Err(error
                .at(&place())
                .with_hint("give a value for each column, or list the columns"));
        }
        for (field, (target, default)) in route
            .destination
            .fields
            .iter()
            .zip(&route.defaults)
            .enumerate()
        {
            let Some((column, column_type)) = target else {
                continue;
            };
            let written = items
                .get(field)
                .filter(|item| !item.sees("default"))
                .cloned()
                .map(DumpValue::of)
                .transpose()?;
            let counter = matches!(default, ColumnDefault::Counter).then(|| {
                state
                    .counters
                    .entry((route.destination.table, route.layout[field]))
                    .or_default()
            });
            let tokens;
            let lexer;
            let literal = match (written, default) {
                (Some(DumpValue::Null) | None, ColumnDefault::Counter)
                    if self.schema.dialect != SqlDialect::Postgres
                        || items.get(field).is_none() =>
                {
                    DumpValue::Number(
                        counter
                            .as_deref()
                            .map_or(1, |last| last.saturating_add(1))
                            .to_string()
                            .into(),
                    )
                }
                (Some(literal), _) => literal,
                (None, ColumnDefault::Expression(default)) => {
                    lexer = Source::new(default.to_string(), default.text());
                    tokens = tokens_of(&lexer, self.schema.dialect)?;
                    DumpValue::of(TokenCursor::new(&tokens.0, &tokens.1))
                        .map_err(|error| error.at(default))?
                }
                (None, _) => DumpValue::Null,
            };
            let mut warning = None;
            let value = typed(&literal, column_type, value_parser, |doubt| {
                warning = Some(doubt)
            })
            .map_err(|error| error.at(&place()))?;
            if let (Some(last), ParsedValue::Cell(cell)) = (counter, &value) {
                *last = cell.small_integer().unwrap_or(0).max(*last);
            }
            state.batch.set(*column, &value);
            if let Some(warning) =
                warning.filter(|_| !std::mem::replace(&mut state.has_warned, true))
            {
                state.batch.report(|| warning.at(&place()));
            }
        }
        Ok(())
    }
}

fn tokens_of(
    source: &Arc<Source>,
    dialect: SqlDialect,
) -> Result<(Lexer<'_>, Vec<Token<'_>>), Diagnostic> {
    let mut lexer = Lexer::new(source, dialect);
    let tokens =
        std::iter::from_fn(|| lexer.next().transpose()).collect::<Result<_, Diagnostic>>()?;
    Ok((lexer, tokens))
}

fn typed<'t>(
    literal: &'t DumpValue,
    column: &ColumnType,
    value_parser: ValueParser,
    warn: impl FnOnce(Diagnostic),
) -> Result<ParsedValue<'t>, Diagnostic> {
    match literal {
        DumpValue::Null => Ok(ParsedValue::NULL),
        DumpValue::Number(digits) => value_parser.number(digits, column),
        DumpValue::Text(text) => leniently(value_parser.string(text, column), text, warn),
        // MySQL dumps a BIT as its bytes.
        DumpValue::Blob(bytes)
            if column.kind == TypeKind::Integer
                && column.dialect == SqlDialect::MySql
                && bytes.len() <= 8 =>
        {
            let bits = bytes
                .iter()
                .fold(0, |bits, &byte| bits << 8 | u64::from(byte));
            Ok(ParsedValue::Cell(
                Cell::small(bits as i64, 0)
                    .filter(|_| bits >> 63 == 0)
                    .unwrap_or_else(|| value_parser.dictionary.number(&bits.into())),
            ))
        }
        DumpValue::Blob(bytes) => Ok(ParsedValue::blob(bytes)),
    }
}

pub struct Route {
    pub destination: Destination,
    /// The relation's column for each field.
    layout: Vec<usize>,
    /// How many of the fields the statement gives; the others take their fallbacks.
    given: usize,
    defaults: Vec<ColumnDefault>,
    generated: Vec<usize>,
}

#[derive(Default)]
pub struct DumpState {
    pub batch: Batch,
    /// The greatest value so far in each column that counts up by itself.
    counters: HashMap<(TableId, usize), i64>,
    has_warned: bool,
}

impl DataStatement {
    /// Whether the two statements put their values in the same places.
    pub fn is_like(&self, other: &Self) -> bool {
        let names = |data: &'_ Self| {
            data.columns.as_ref().map(|names| {
                names
                    .iter()
                    .map(|name| name.sql.text.clone())
                    .collect::<Vec<_>>()
            })
        };
        self.table.is(&other.table) && self.is_copy == other.is_copy && names(self) == names(other)
    }
}

impl RowSource for Dump {
    fn headers(&self) -> Vec<&Header> {
        self.headers.iter().collect()
    }

    fn load(self: Box<Self>, loader: &mut Loader) -> Result<(), Diagnostic> {
        let mut state = DumpState::default();
        let mut lines = Lines::default();
        for table in self
            .schema
            .relations()
            .filter(|_| !self.data.is_empty())
            .filter_map(|table| loader.catalog.find(&table.name.relation))
            .collect::<Vec<_>>()
        {
            loader.catalog.database.relations[table]
                .insertion_input
                .get_or_insert(loader.input);
        }
        for run in self.data.chunk_by(DataStatement::is_like) {
            let route = self.route(&run[0], loader)?;
            for data in run {
                self.each_row(data, |row, values| {
                    state.batch.start_row_on(
                        lines.of(&Place::new(&self.source, row.clone())),
                        &route.destination,
                    );
                    self.read_row(row, values, &route, loader.value_parser(), &mut state)
                })?;
            }
            loader.commit(&route.destination, std::mem::take(&mut state.batch))?;
        }
        Ok(())
    }
}
