//! A session that the caller lends, such as Spark's or DuckDB's in Python.

use std::panic::RefUnwindSafe;
use std::sync::Arc;

use arrow_array::RecordBatchReader;
use arrow_schema::{DataType, TimeUnit};

use super::dialect::{LentDialect, LentType, attach};
use super::duckdb::DuckDb;
use super::spark::Spark;
use super::{
    Digits, RemoteColumn, RemoteDatabase, RemoteTable, SqlSession, SqlStatement, ValueClass,
    interruptible,
};
use crate::base::{Cancellation, Diagnostic, Result};
use crate::formats::batch::{Batch, Destination};
use crate::formats::columnar::type_of_kind;
use crate::formats::frame::batch_of;
use crate::formats::{ColumnForm, Loader, RowSource, TypedTable};
use crate::ir::{Catalog, Header};
use crate::table::ValueParser;
use crate::value::{Capacity, ColumnType, TypeKind};

/// All that an engine must offer. It is public only for the Python package.
pub trait LentSession: Send + Sync + RefUnwindSafe {
    /// Runs a query in which each of the lists is a table by its name, and hands its result to `read`. The error is the engine's message.
    fn run(
        &self,
        sql: &str,
        lists: &[(String, TypedTable)],
        read: &mut (dyn FnMut(Box<dyn RecordBatchReader + Send>) + Send),
    ) -> Result<(), String>;

    /// Stops the query that is running, from another thread.
    fn interrupt(&self);
}

/// A table of a lent session.
pub struct LentTable {
    /// The name that constraints and queries use.
    pub relation: String,
    /// The parts of its name in the session.
    pub path: Vec<String>,
    /// Each name, and its type as the engine spells it.
    pub columns: Vec<(String, String)>,
}

fn capacity_of(data_type: &DataType) -> Option<Capacity> {
    Some(match *data_type {
        DataType::Decimal128(precision, scale) => Capacity::Decimals {
            precision: precision.into(),
            scale: scale.into(),
        },
        DataType::Float32 => Capacity::SinglePrecision,
        DataType::Time64(TimeUnit::Microsecond) | DataType::Timestamp(TimeUnit::Microsecond, _) => {
            Capacity::Seconds(6)
        }
        _ if data_type.is_integer() => Capacity::Integers {
            bits: 8 * data_type.primitive_width()? as u32,
            is_signed: data_type.is_signed_integer(),
        },
        _ => return None,
    })
}

struct DescribedTable {
    header: Header,
    remote: RemoteTable,
    /// For each column, its type here and in a frame.
    types: Vec<(ColumnType, ColumnForm)>,
}

/// A session with its tables. A clone shares them.
#[derive(Clone)]
pub struct LentDatabase {
    dialect: &'static dyn LentDialect,
    session: Arc<dyn LentSession>,
    tables: Arc<[DescribedTable]>,
}

fn describe(
    table: &LentTable,
    dialect: &dyn LentDialect,
    has_local_zone: bool,
) -> Result<DescribedTable, Diagnostic> {
    let names = Vec::from_iter(table.columns.iter().map(|(name, _)| name.clone()));
    if let Some(name) = names
        .iter()
        .chain(&table.path)
        .find(|name| dialect.is_misread(name))
    {
        return Err(Diagnostic::error(format!(
            "{} cannot be asked about the name `{name}`",
            dialect.product()
        ))
        .with_hint("give a view in which it has another name"));
    }
    // DuckDB runs a correlated subquery once for all outer values that it takes for equal, such as
    // 30 days and 1 month. So the values that we compare are made in a table of their own first.
    let mut computed = Vec::new();
    let column = |(name, declared): &(String, String)| {
        let LentType {
            data_type,
            wrapping,
            is_opaque,
        } = dialect.column_type(declared);
        let form = ColumnForm::of_type(data_type.clone());
        let digits = |whole, scale| ValueClass::Exact(Digits { whole, scale });
        let capacity = if is_opaque {
            Some(Capacity::OwnType(declared.clone()))
        } else {
            dialect
                .capacity(declared)
                .or_else(|| capacity_of(&data_type))
        };
        let (class, listed) = match data_type {
            DataType::Decimal128(precision, scale) => (
                digits(
                    u32::from(precision).saturating_sub(scale as u32),
                    scale as u32,
                ),
                data_type,
            ),
            DataType::UInt64 => (
                ValueClass::Exact(Digits::INTEGER),
                DataType::Decimal128(20, 0),
            ),
            DataType::Int64 => (ValueClass::Exact(Digits::INTEGER), data_type),
            ref smaller if smaller.is_integer() => (digits(10, 0), DataType::Int64),
            DataType::Float32 => (ValueClass::Single, data_type),
            _ => (ValueClass::Of(form.kind()), data_type),
        };
        let kind = if is_opaque {
            TypeKind::Opaque
        } else {
            form.kind()
        };
        let own = ColumnType {
            has_local_zone: has_local_zone && kind == TypeKind::Instant,
            capacity,
            ..type_of_kind(kind)
        };
        let mut value = dialect.quoted(name);
        let [before, after] = wrapping;
        if !before.is_empty() {
            let alias = format!("repairc_value_{}", computed.len());
            computed.push(format!("{before}{value}{after} as {alias}"));
            value = alias;
        }
        let remote = RemoteColumn {
            name: value,
            stored_name: dialect.quoted(name),
            declared: declared.clone(),
            class,
            wrapping: ["", ""],
            form: ColumnForm::of_type(listed),
        };
        (remote, (own, form))
    };
    let (columns, types) = table.columns.iter().map(column).unzip();
    let mut source = Vec::from_iter(table.path.iter().map(|part| dialect.quoted(part))).join(".");
    if !computed.is_empty() {
        source = format!("(select *, {} from {source})", computed.join(", "));
    }
    Ok(DescribedTable {
        header: Header::of_names(&table.relation, dialect.product(), names),
        remote: RemoteTable {
            source,
            columns,
            is_loaded: false,
        },
        types,
    })
}

impl LentDatabase {
    /// `engine` is `duckdb` or `spark`. `has_local_zone` says that the session's time zone is not UTC.
    pub fn new(
        engine: &str,
        session: Arc<dyn LentSession>,
        tables: &[LentTable],
        has_local_zone: bool,
    ) -> Result<Self> {
        let dialect: &dyn LentDialect = match engine {
            "duckdb" => &DuckDb,
            "spark" => &Spark,
            _ => {
                return Err(
                    Diagnostic::error(format!("there is no dialect for `{engine}`")).into(),
                );
            }
        };
        let tables = tables
            .iter()
            .map(|table| describe(table, dialect, has_local_zone))
            .collect::<Result<_, _>>()?;
        Ok(Self {
            dialect,
            session,
            tables,
        })
    }

    pub(crate) fn name(&self) -> &'static str {
        self.dialect.product()
    }

    /// The types in which each table's columns go to a frame, after the table's header.
    pub(crate) fn forms(&self) -> impl Iterator<Item = (&Header, Vec<ColumnForm>)> {
        self.tables.iter().map(|table| {
            (
                &table.header,
                table.types.iter().map(|(_, form)| form.clone()).collect(),
            )
        })
    }

    /// A source for each table. The first also stands for the whole database.
    pub(crate) fn sources(&self) -> impl Iterator<Item = Box<dyn RowSource>> {
        (0..self.tables.len()).map(|table| {
            Box::new(LentRows {
                database: self.clone(),
                table,
            }) as Box<dyn RowSource>
        })
    }
}

impl SqlStatement {
    /// Adds a list, and gives its name. Only a lent session takes one.
    pub(crate) fn attach(&mut self, table: TypedTable) -> String {
        attach(table, &mut self.lists)
    }
}

impl SqlSession for LentDatabase {
    fn run(
        &self,
        statement: &SqlStatement,
        (destination, parser): (&Destination, ValueParser),
        cancellation: &Cancellation,
        take: &mut dyn FnMut(Batch) -> Result<()>,
    ) -> Result<()> {
        let failure = |cause: String| {
            Diagnostic::error(format!("{} could not run a query: {cause}", self.name()))
        };
        // The session stays on one thread from its statement to its last row, while this one takes the rows.
        let (sender, batches) = std::sync::mpsc::sync_channel(2);
        let run = move || {
            self.session
                .run(&statement.text, &statement.lists, &mut |reader| {
                    for batch in reader {
                        if sender.send(batch).is_err() {
                            break;
                        }
                    }
                })
        };
        let read = || {
            std::thread::scope(|scope| {
                let running = scope.spawn(run);
                let taken = batches.into_iter().try_fold((), |(), rows| {
                    let rows = rows.map_err(|error| failure(error.to_string()))?;
                    take(batch_of(&rows, self.name(), destination, parser)?)
                });
                let ran = running.join();
                let ran = ran.unwrap_or_else(|_| Err("its adapter has failed".into()));
                taken.and(ran.map_err(|cause| failure(cause).into()))
            })
        };
        interruptible(cancellation, || self.session.interrupt(), read)
    }
}

struct LentRows {
    database: LentDatabase,
    table: usize,
}

impl RowSource for LentRows {
    fn headers(&self) -> Vec<&Header> {
        vec![&self.database.tables[self.table].header]
    }

    fn column_type(&self, field: usize) -> ColumnType {
        self.database.tables[self.table].types[field].0.clone()
    }

    fn as_remote(&self, input: usize, catalog: &mut Catalog) -> Option<RemoteDatabase> {
        let tables = self
            .database
            .tables
            .iter()
            .filter_map(|table| table.remote.clone().of_relation(&table.header, catalog));
        Some(RemoteDatabase {
            input,
            dialect: self.database.dialect,
            session: Arc::new(self.database.clone()),
            tables: tables.collect(),
        })
    }

    fn is_large(&self) -> bool {
        true
    }

    fn load(self: Box<Self>, loader: &mut Loader) -> Result<(), Diagnostic> {
        let DescribedTable { header, remote, .. } = &self.database.tables[self.table];
        let destination = loader.destination(header)?;
        if loader.remote_tables.contains(&destination.table) {
            return Ok(());
        }
        let named =
            |(number, column): (usize, &RemoteColumn)| format!("{} as c{number}", column.of("t"));
        let values = Vec::from_iter(remote.columns.iter().enumerate().map(named));
        let statement = SqlStatement {
            text: format!("select {} from {} t", values.join(", "), remote.source),
            lists: Vec::new(),
        };
        let (numbers, reading, tuning) = (
            loader.catalog.database.dictionary.for_numbers(),
            loader.reading,
            loader.tuning,
        );
        let into = (
            &destination,
            ValueParser {
                dictionary: &numbers,
                reading,
            },
        );
        let loaded = self
            .database
            .run(&statement, into, &tuning.cancellation, &mut |batch| {
                Ok(loader.commit(&destination, batch)?)
            });
        loaded.map_err(|error| error.diagnostics()[0].clone())
    }
}
