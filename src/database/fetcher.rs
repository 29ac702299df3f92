//! The rows that one question has fetched so far.

use std::collections::BTreeSet;
use std::sync::Arc;

use hashbrown::{HashMap, HashSet};

use super::statement::{StatementBuilder, numbered};
use super::wanted::Lookups;
use crate::base::{Announcement, Diagnostic, Error, Result, RunContext, Setting, Tuning, message};
use crate::engine::IndexedTable;
use crate::formats::{FetchedBatch, RemoteDatabase, RemoteTable, SqlStatement};
use crate::ir::{Database, TableId, UnfetchedRows};
use crate::table::{Cell, Origins, RowCells, Table};
use crate::value::{ColumnType, TypeKind};

/// After so many rounds, a table that is still asked for is fetched whole. A chain of references takes a round for each link.
const MAX_ROUNDS: usize = 25;

/// The alias of the table whose rows a statement fetches.
pub(super) const FETCHED: &str = "t0";

struct FetchedTable {
    /// For each column, whether the question reads it. The others stay null.
    is_needed: Vec<bool>,
    /// Each row after its address, which has so many cells.
    rows: Table,
    address_width: usize,
    /// Those rows, unless they are all. Where rows have no address, one statement brings all copies of a row.
    known: HashSet<RowCells>,
    spellings: HashMap<(u32, usize), String>,
    is_whole: bool,
}

pub(crate) struct Fetcher<'a> {
    pub(super) remote: &'a RemoteDatabase,
    /// The relations as they were loaded, with a dictionary that has the fetched texts too.
    pub(super) database: Database,
    pub(super) context: &'a RunContext,
    /// The relations whose numbers must keep their spellings.
    spelled: BTreeSet<TableId>,
    tables: HashMap<TableId, FetchedTable>,
    pub(super) lookups: Lookups,
    /// How many rows have been fetched that are not those of a whole table.
    size: u64,
    rounds: usize,
}

impl<'a> Fetcher<'a> {
    pub fn new(
        remote: &'a RemoteDatabase,
        database: Database,
        is_needed: impl Fn(TableId, usize) -> bool,
        spelled: BTreeSet<TableId>,
        context: &'a RunContext,
    ) -> Self {
        context.monitor().note_database_engine();
        let address_width = remote.dialect.row_address(FETCHED).len();
        let unloaded = remote.tables.iter().filter(|(_, table)| !table.is_loaded);
        let empty = |(&id, table): (&TableId, &RemoteTable)| {
            let is_needed =
                Vec::from_iter((0..table.columns.len()).map(|column| is_needed(id, column)));
            let rows = Table::new(address_width + is_needed.len());
            (
                id,
                FetchedTable {
                    is_needed,
                    rows,
                    address_width,
                    known: HashSet::new(),
                    spellings: HashMap::new(),
                    is_whole: false,
                },
            )
        };
        Self {
            remote,
            database,
            context,
            spelled,
            tables: unloaded.map(empty).collect(),
            lookups: Lookups::default(),
            size: 0,
            rounds: 0,
        }
    }

    pub(super) fn builder(&self) -> StatementBuilder<'_> {
        StatementBuilder::new(self.remote, &self.database)
    }

    /// Whether all rows of the relation are here.
    pub fn is_whole(&self, table: TableId) -> bool {
        self.tables.get(&table).is_none_or(|own| own.is_whole)
    }

    pub(super) fn needed_columns(&self, table: TableId) -> Vec<usize> {
        let is_needed = |column: &usize| {
            self.tables
                .get(&table)
                .is_none_or(|own| own.is_needed[*column])
        };
        (0..self.database.tables[table].arity())
            .filter(is_needed)
            .collect()
    }

    /// Fetches the needed columns of all rows, and says so with the reason.
    pub fn fetch_whole(
        &mut self,
        tables: impl IntoIterator<Item = TableId>,
        reason: &str,
    ) -> Result<()> {
        for table in tables {
            let Some(own) = self.tables.get_mut(&table).filter(|own| !own.is_whole) else {
                continue;
            };
            let name = &self.database.relations[table].name;
            let notice =
                Diagnostic::notice(format!("`{name}` is read into memory, since {reason}"));
            self.context
                .monitor()
                .announce(Announcement::Notice(&notice));
            let is_needed = std::mem::take(&mut own.is_needed);
            *own = FetchedTable {
                rows: Table::new(is_needed.len()),
                is_needed,
                address_width: 0,
                known: HashSet::new(),
                spellings: HashMap::new(),
                is_whole: true,
            };
            let everything = self.builder().finish("true".into());
            self.fetch_rows(table, everything, "", &mut drop)?;
        }
        Ok(())
    }

    /// Fetches the rows that meet a condition on `FETCHED`, and shows each to `visit`. Messages call their cause `cause`.
    pub(super) fn fetch_rows(
        &mut self,
        table: TableId,
        condition: SqlStatement,
        cause: &str,
        visit: &mut dyn FnMut(RowCells),
    ) -> Result<()> {
        let Some(mut own) = self.tables.remove(&table) else {
            return Ok(());
        };
        let remote = &self.remote.tables[&table];
        let mut values = self.remote.dialect.row_address(FETCHED);
        values.truncate(own.address_width);
        let mut types = vec![Some(ColumnType::of_kind(TypeKind::Integer)); values.len()];
        for ((column, own_type), &is_needed) in remote
            .columns
            .iter()
            .zip(&self.database.relations[table].types)
            .zip(&own.is_needed)
        {
            values.extend(is_needed.then(|| column.of(FETCHED)));
            types.push(is_needed.then(|| own_type.clone()));
        }
        // A row counts even if none of its columns is needed.
        if values.is_empty() {
            values.push("1".into());
            types.push(Some(ColumnType::of_kind(TypeKind::Integer)));
        }
        let text = format!(
            "select {} from {} {FETCHED} where {}",
            numbered(values),
            remote.source,
            condition.text
        );
        let keeps_spellings = self.spelled.contains(&table);
        let (cause, mut new) = ((!own.is_whole).then_some(cause), Vec::new());
        let fetched = self.fetch(
            SqlStatement { text, ..condition },
            &types,
            cause,
            &mut |mut batch| {
                batch.spellings.retain(|_| keeps_spellings);
                own.add(batch, &mut new, visit);
            },
        );
        own.known.extend(new);
        self.tables.insert(table, own);
        fetched
    }

    /// Runs a query. If its rows have a cause, they count against the size limit.
    pub(super) fn fetch(
        &mut self,
        mut statement: SqlStatement,
        types: &[Option<ColumnType>],
        cause: Option<&str>,
        take: &mut dyn FnMut(FetchedBatch),
    ) -> Result<()> {
        let max = self.context.max_size();
        // Spark runs a query with a limit in several jobs, so the usual limit is left out.
        if cause.is_some() && max < Tuning::default().max_size {
            statement
                .text
                .push_str(&format!(" limit {}", max.saturating_sub(self.size) + 1));
        }
        let mut size = self.size;
        self.remote.fetch(
            &statement,
            types,
            &mut self.database.dictionary,
            self.context,
            &mut |batch| {
                size += cause.map_or(0, |_| batch.rows as u64);
                if size > max
                    && let Some(cause) = cause
                {
                    let error = Diagnostic::error(format!(
                        "the rows that {cause} brings into doubt pass the size limit of {max}"
                    ));
                    return Err(Error::limit(error.with_hint(message![
                        "see whether it is meant, or raise the limit with ",
                        Setting::MaxSize
                    ])));
                }
                take(batch);
                Ok(())
            },
        )?;
        self.size = size;
        Ok(())
    }

    /// Fetches what has been looked up since the last round. False if there was nothing.
    pub fn fetch_lookups(&mut self) -> Result<bool> {
        let mut wanted = self.lookups.take_open();
        wanted.retain(|lookup| !self.is_whole(lookup.table));
        if wanted.is_empty() {
            return Ok(false);
        }
        self.rounds += 1;
        self.context.monitor().add("rounds", 1);
        for lookup in wanted {
            if lookup.columns.is_empty() {
                self.fetch_whole(
                    [lookup.table],
                    &format!("{} joins it by no equality", lookup.cause),
                )?;
            } else if self.rounds > MAX_ROUNDS {
                self.fetch_whole(
                    [lookup.table],
                    &format!(
                        "{} still leads on after {MAX_ROUNDS} rounds of queries",
                        lookup.cause
                    ),
                )?;
            } else if !self.is_whole(lookup.table) {
                let table = &self.remote.tables[&lookup.table];
                let may_hold = |(&column, &cell): (&usize, &Cell)| {
                    self.remote.dialect.may_hold(
                        &table.columns[column],
                        &self.database.dictionary.value(cell),
                    )
                };
                let may_be_there =
                    |key: &&RowCells| lookup.columns.iter().zip(&key[..]).all(may_hold);
                let keys = Vec::from_iter(lookup.keys.iter().filter(may_be_there));
                if keys.is_empty() {
                    continue;
                }
                let mut builder = self.builder();
                let condition = builder.is_among((table, FETCHED), &lookup.columns, &keys);
                let condition = builder.finish(condition);
                self.fetch_rows(lookup.table, condition, &lookup.cause, &mut drop)?;
            }
        }
        Ok(true)
    }

    /// The loaded rows and the fetched ones, with their duplicates. They are in the order in which the
    /// database holds them or, where it has none, in that of their values.
    pub fn rows(&self) -> Database {
        let mut database = self.database.clone();
        for (&table, own) in &self.tables {
            let mut order = Vec::from_iter(0..own.rows.len());
            let mut origins = Origins::default();
            if !order.is_empty() {
                origins.note(0, self.remote.input, self.remote.input, None);
            }
            if own.is_whole {
                database.tables[table] = own.rows.clone();
                origins.spellings = own.spellings.clone();
                database.relations[table].unfetched = None;
            } else {
                let rows = IndexedTable::new(own.rows.clone(), true);
                rows.sort(&mut order, &database.dictionary);
                database.tables[table] =
                    rows.select(&Vec::from_iter(own.address_width..rows.arity()), &order);
                if !own.spellings.is_empty() {
                    for (row, &fetched) in (0..).zip(&order) {
                        let spelling = |column| {
                            Some((
                                (row, column),
                                own.spellings.get(&(fetched, column))?.clone(),
                            ))
                        };
                        origins
                            .spellings
                            .extend((0..own.is_needed.len()).filter_map(spelling));
                    }
                }
            }
            database.relations[table].origins = Arc::new(origins);
        }
        database
    }

    /// Counts the rows of a relation that are not among its fetched ones. With a key, all its duplicates are among those.
    pub fn count_unfetched(
        &mut self,
        table: TableId,
        has_key: bool,
        fetched: &Database,
    ) -> Result<Option<UnfetchedRows>> {
        if self.is_whole(table) {
            return Ok(None);
        }
        let RemoteTable {
            source, columns, ..
        } = &self.remote.tables[&table];
        let mut text = format!("select count(*) as c0, 0 as c1 from {source} {FETCHED}");
        if !has_key {
            let values = Vec::from_iter(columns.iter().map(|column| column.of(FETCHED))).join(", ");
            text = format!(
                "select count(*) as c0, coalesce(sum(n - 1), 0) as c1 from (select \
                        count(*) as n from {source} {FETCHED} group by {values}) t"
            );
        }
        let mut counts = Vec::new();
        let types = [(); 2].map(|()| Some(ColumnType::of_kind(TypeKind::Decimal)));
        self.fetch(self.builder().finish(text), &types, None, &mut |batch| {
            let count = |cell: Cell| usize::try_from(cell.small_integer()?).ok();
            counts.extend(batch.columns.concat().into_iter().filter_map(count));
        })?;
        let relation = &fetched.relations[table];
        let (different, duplicates) = (relation.given as usize, relation.origins.dropped.len());
        let unfetched = match counts[..] {
            [all, _] if has_key => all.checked_sub(different + duplicates).zip(Some(0)),
            [all_different, all_duplicates] => all_different
                .checked_sub(different)
                .zip(all_duplicates.checked_sub(duplicates)),
            _ => None,
        };
        let (different, duplicates) = unfetched.ok_or_else(|| {
            Diagnostic::error(format!("`{}` has changed while it was read", relation.name))
        })?;
        Ok(Some(UnfetchedRows {
            different,
            duplicates,
        }))
    }
}

impl FetchedTable {
    /// Adds the rows that no earlier statement has brought, also to `new`.
    fn add(
        &mut self,
        mut batch: FetchedBatch,
        new: &mut Vec<RowCells>,
        visit: &mut dyn FnMut(RowCells),
    ) {
        batch.columns.truncate(self.rows.arity());
        let mut kept = Vec::from_iter(0..batch.rows);
        if !self.is_whole {
            kept.retain(|&row| {
                let cells = batch
                    .columns
                    .iter()
                    .map(|cells| *cells.get(row).unwrap_or(&Cell::NULL));
                let cells = RowCells::from_iter(cells);
                visit(RowCells::from_slice(&cells[self.address_width..]));
                if self.known.contains(&cells) {
                    return false;
                }
                new.push(cells);
                true
            });
            for cells in batch.columns.iter_mut().filter(|cells| !cells.is_empty()) {
                *cells = kept.iter().map(|&row| cells[row]).collect();
            }
        }
        for (row, column, spelling) in batch.spellings {
            if let Ok(position) = kept.binary_search(&row) {
                self.spellings.insert(
                    (
                        self.rows.len() + position as u32,
                        column - self.address_width,
                    ),
                    spelling,
                );
            }
        }
        self.rows.append(kept.len() as u32, &batch.columns);
    }
}
