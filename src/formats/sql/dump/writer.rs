//! Makes rows of a statement's values, with the defaults, counters and conflict clauses of their table.

use std::collections::BTreeMap;
use std::sync::{Arc, MutexGuard, PoisonError};

use smallvec::SmallVec;

use super::Dump;
use super::conflicts::TakenKeys;
use super::counters::{Counters, follows_rows};
use super::route::{Fallback, Route};
use super::statement::{DataStatement, ValueSettings};
use super::values::DumpValue;
use crate::base::{Diagnostic, Place, counted};
use crate::formats::batch::Batch;
use crate::formats::loader::Loader;
use crate::formats::sql::copy::{leniently, read_copy_line};
use crate::ir::{Attribute, TableId};
use crate::sql::{Counter, TokenCursor, TokenKind, knowledge_of_result};
use crate::table::{ParsedValue, ValueParser, other_spelling, takes_numeral};
use crate::value::{
    Affinity, BaseType, ColumnType, Feature, Knowledge, SqlDialect, TypeKind, has_offset,
    unknown_text,
};

pub(super) struct RowWriter<'a> {
    dump: &'a Dump,
    pub counters: MutexGuard<'a, Counters>,
    pub batch: Batch,
    /// False for the new values of rows that are there, to which a null is no call for a number.
    pub is_inserting: bool,
    /// The keys of the tables with conflict clauses, and whether they bear on the rows at hand.
    conflicts: BTreeMap<TableId, TakenKeys>,
    has_conflict_clause: bool,
    /// The number that a counter gave to the latest row, and the first that it gave in the statement.
    latest_number: Option<(Counter, i64)>,
    first_number: Option<i64>,
    statement_rows: u64,
    /// The columns that have an unknown value, with what is known of each expression.
    with_unknowns: BTreeMap<Attribute, std::collections::HashMap<String, Knowledge>>,
    unknown_count: usize,
    has_warned: bool,
}

impl<'a> RowWriter<'a> {
    pub fn new(dump: &'a Dump, loader: &Loader) -> Self {
        Self {
            dump,
            counters: dump.counters.lock().unwrap_or_else(PoisonError::into_inner),
            batch: Batch::default(),
            is_inserting: true,
            conflicts: BTreeMap::new(),
            has_conflict_clause: false,
            latest_number: None,
            first_number: None,
            statement_rows: 0,
            with_unknowns: BTreeMap::new(),
            unknown_count: loader.catalog.unknown_count,
            has_warned: false,
        }
    }

    /// Takes note of the rows that the table has so far.
    pub fn begin(&mut self, route: &Route, has_clause: bool, loader: &mut Loader) {
        let table = route.destination.table;
        for (counter, column) in route.counters() {
            self.counters.catch_up(
                counter,
                self.dump.dialect,
                (table, column),
                &loader.catalog.database,
            );
        }
        self.has_conflict_clause = has_clause || route.target.has_conflict_clause();
        if self.has_conflict_clause {
            self.conflicts
                .entry(table)
                .or_default()
                .catch_up(table, &route.target, loader);
        }
    }

    pub fn start_row(&mut self, line: usize, route: &Route) {
        self.batch.start_row_on(line, &route.destination);
        self.latest_number = None;
        self.statement_rows += 1;
    }

    /// Fills the latest row from its text, or from its tokens if it has some.
    pub fn read_row(
        &mut self,
        (data, route): (&DataStatement, &Route),
        place: &Place,
        values: TokenCursor,
        parser: ValueParser,
    ) -> Result<(), Diagnostic> {
        if let Some(format) = &data.copy {
            read_copy_line(
                place.text(),
                format,
                (&route.destination, route.given),
                parser,
                &mut self.batch,
                |diagnostic| diagnostic.at(place),
            );
            return self.put_values(
                route,
                route.given,
                std::iter::empty(),
                (data.settings, place),
                parser,
            );
        }
        let mut items: Vec<TokenCursor> = values.items().collect();
        // pg_dump writes DEFAULT in the place of a generated column.
        if items.len() == route.given + route.generated.len() {
            for &position in route.generated.iter().rev() {
                items.remove(position);
            }
        }
        let mut written = SmallVec::<[_; 8]>::new();
        for (field, item) in items.into_iter().enumerate() {
            let is_read = route
                .destination
                .fields
                .get(field)
                .is_some_and(Option::is_some)
                && !item.sees("default");
            if !is_read {
                written.push(None);
                continue;
            }
            let is_numeral = item
                .tokens
                .last()
                .is_some_and(|last| last.class == TokenKind::Number);
            let value = self.written_value(item)?;
            if let (DumpValue::Number(digits), Some((_, own))) =
                (&value, &route.destination.fields[field])
                && is_numeral
                && own.dialect.has(Feature::StrictColumns)
                && !takes_numeral(digits, own)
                && !std::mem::replace(&mut self.has_warned, true)
            {
                self.batch.report(|| other_spelling().at(place));
            }
            written.push(Some(value));
        }
        self.put_values(
            route,
            0,
            written.into_iter(),
            (data.settings, place),
            parser,
        )
    }

    fn written_value<'t>(&mut self, item: TokenCursor<'t>) -> Result<DumpValue<'t>, Diagnostic> {
        let value = DumpValue::of(item.clone())?;
        if matches!(value, DumpValue::Unknown(_))
            && let Some(counter) = Counter::of_call(item)
        {
            return Ok(self.next_number(&counter));
        }
        Ok(value)
    }

    fn next_number(&mut self, counter: &Counter) -> DumpValue<'static> {
        let Some(number) = self.counters.take(counter) else {
            return DumpValue::Unknown("nextval()".into());
        };
        self.latest_number = Some((counter.clone(), number));
        self.first_number.get_or_insert(number);
        DumpValue::Number(number.to_string().into())
    }

    /// The written value, or else the column's fallback.
    fn or_fallback<'v>(
        &mut self,
        written: Option<DumpValue<'v>>,
        fallback: &Fallback,
        settings: ValueSettings,
    ) -> DumpValue<'v> {
        let counter = match fallback {
            Fallback::Value(value) => return written.unwrap_or_else(|| value.clone()),
            Fallback::Counter(counter) => counter,
        };
        match written {
            None => self.next_number(counter),
            Some(value) if !self.is_inserting || !follows_rows(counter, self.dump.dialect) => value,
            Some(DumpValue::Null) => self.next_number(counter),
            Some(value) => {
                if let DumpValue::Number(digits) | DumpValue::Text(digits) = &value
                    && let Ok(number) = digits.parse()
                {
                    if number == 0 && settings.counts_for_zero {
                        return self.next_number(counter);
                    }
                    self.counters.raise_above(counter, number);
                }
                value
            }
        }
    }

    /// Fills the latest row from this field on. A value that is none, or is not listed, is the column's default.
    pub fn put_values<'v>(
        &mut self,
        route: &Route,
        first_field: usize,
        mut written: impl ExactSizeIterator<Item = Option<DumpValue<'v>>>,
        (settings, place): (ValueSettings, &Place),
        parser: ValueParser,
    ) -> Result<(), Diagnostic> {
        if first_field + written.len() != route.given {
            let error = Diagnostic::error(format!(
                "this row has {}, but its table has {}",
                counted(written.len(), "value"),
                route.given
            ));
            return Err(error
                .at(place)
                .with_hint("give a value for each column, or list the columns"));
        }
        for field in first_field..route.layout.len() {
            let value = written.next().flatten();
            let Some((column, column_type)) = &route.destination.fields[field] else {
                continue;
            };
            let mut literal = self.or_fallback(value, &route.fallbacks[field], settings);
            if let DumpValue::Text(text) = &literal
                && settings.has_local_zone
                && column_type.kind == TypeKind::Instant
                && !has_offset(text)
            {
                literal = DumpValue::Unknown(format!("timestamptz '{text}'").into());
            }
            if let DumpValue::Unknown(expression) = &literal {
                literal = self.unknown_value(expression, (route.destination.table, *column));
            }
            if let DumpValue::Number(digits) = &literal
                && route.destination.keeps_spellings
                && self.dump.dialect == SqlDialect::Sqlite
                && digits.contains(['.', 'e', 'E'])
                && column_type.declared.affinity == Affinity::None
            {
                self.batch.note_spelling(*column, digits);
            }
            if let DumpValue::Number(digits) | DumpValue::Text(digits) = &literal
                && route.destination.keeps_spellings
                && column_type.has_free_scale()
                && digits.ends_with('0')
                && digits.contains('.')
                && !digits.contains(['e', 'E'])
            {
                self.batch.note_spelling(*column, digits);
            }
            let mut warning = None;
            let value = self
                .typed(&literal, column_type, parser, |doubt| warning = Some(doubt))
                .map_err(|error| error.at(place))?;
            self.batch.set(*column, &value);
            if let Some(warning) =
                warning.filter(|_| !std::mem::replace(&mut self.has_warned, true))
            {
                self.batch.report(|| warning.at(place));
            }
        }
        Ok(())
    }

    fn unknown_value(&mut self, expression: &str, column: Attribute) -> DumpValue<'static> {
        let known = self.with_unknowns.entry(column).or_default();
        if !known.contains_key(expression) {
            known.insert(
                expression.into(),
                knowledge_of_result(expression, self.dump.dialect),
            );
        }
        self.unknown_count += 1;
        DumpValue::Unknown(unknown_text(expression, self.unknown_count).into())
    }

    /// Lets the conflict clauses decide on the latest row.
    pub fn end_row(
        &mut self,
        (data, route): (&DataStatement, &Route),
        place: &Place,
        loader: &Loader,
    ) -> Result<(), Diagnostic> {
        let Some(keys) = self
            .conflicts
            .get_mut(&route.destination.table)
            .filter(|_| self.has_conflict_clause)
        else {
            return Ok(());
        };
        if !keys.admit(data, &self.batch, place, &loader.catalog.database)? {
            self.batch.drop_latest_row();
            // Only a sequence has lost the number for good.
            if let Some((counter, number)) = self.latest_number.take()
                && follows_rows(&counter, self.dump.dialect)
            {
                self.counters.move_to(&counter, number);
            }
        }
        Ok(())
    }

    /// InnoDB sets numbers aside for all rows of a statement, or in doubling batches for those of a query.
    pub fn end_statement(&mut self, route: &Route, is_from_query: bool) {
        let rows = std::mem::take(&mut self.statement_rows);
        let is_innodb = self.dump.dialect == SqlDialect::MySql
            && route
                .target
                .definition
                .as_ref()
                .is_some_and(|table| table.engine_without_rollback.is_none());
        if let Some(first) = self.first_number.take()
            && is_innodb
            && let Some((counter, _)) = route.counters().next()
        {
            let reserved = if is_from_query {
                (rows + 1).next_power_of_two() - 1
            } else {
                rows
            };
            self.counters
                .raise_above(counter, first.saturating_add_unsigned(reserved - 1));
        }
    }

    pub fn commit(&mut self, route: &Route, loader: &mut Loader) -> Result<(), Diagnostic> {
        loader.commit(&route.destination, std::mem::take(&mut self.batch))
    }

    pub fn finish(self, loader: &mut Loader) {
        loader.catalog.unknown_count = self.unknown_count;
        for ((table, column), known) in self.with_unknowns {
            let own = &mut loader.catalog.database.relations[table].types[column];
            Arc::make_mut(own.unknowns.get_or_insert_default()).extend(known);
        }
        let mut counters = self.counters;
        for (table, keys) in self.conflicts {
            for counter in keys.counters() {
                counters.forget_rows(counter);
            }
            let skipped = keys.remove_replaced(table, loader.catalog);
            self.dump
                .skipped
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .extend(skipped);
        }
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
                return leniently(value_parser.string(text, column), (text, column), warn);
            }
            DumpValue::Text(text) | DumpValue::Binary(text) => self.dump.text.encoding.bytes(text),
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
