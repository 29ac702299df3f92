//! The inputs of one load, once their headers and schemas are read and before their rows are.

use super::MemoryRows;
use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;

use super::judge::Judges;
use super::sql::{Dump, DumpText};
use super::{
    Address, CsvFile, InputFile, InputFormat, Loader, ParquetFile, RowSource, Server, SqliteFile,
    read_source, resolve_inputs, workbook_sheets,
};
use crate::ir::{Constraint, Diagnostic, Diagnostics, Source, SqlDialect};
use crate::syntax::{
    Catalog, Header, IcFile, Pending, QueryRuleSyntax, Reading, SqlSchema, TableDefinition,
    lower_denials, lower_schemas,
};

/// The parts of the inputs, most with the number of the input that they come from.
#[derive(Default)]
pub(crate) struct OpenInputs {
    pub files: Vec<InputFile>,
    pub dumps: BTreeMap<PathBuf, Arc<Dump>>,
    /// The `.sql` files, until all of them have been looked at.
    dump_texts: Vec<(usize, DumpText)>,
    /// What messages call each input. The files come first.
    pub names: Vec<String>,
    ic_files: Vec<(usize, IcFile)>,
    /// Each with the relation that it was given for.
    denials: Vec<(Arc<Source>, Option<String>)>,
    schemas: Vec<(usize, Arc<SqlSchema>)>,
    rows: Vec<(usize, Box<dyn RowSource>)>,
}

impl OpenInputs {
    /// Opens inputs as the command line gives them.
    pub fn of_paths(paths: &[PathBuf], reading: &Reading, diagnostics: &mut Diagnostics) -> Self {
        let mut inputs = Self::default();
        for file in resolve_inputs(paths, diagnostics) {
            let opened = inputs.add_file(&file, reading, diagnostics);
            diagnostics.keep(opened);
            inputs.files.push(file);
        }
        inputs.frame_dumps(diagnostics);
        inputs
    }

    /// A schema and its rows may be in separate files, in either order.
    fn frame_dumps(&mut self, diagnostics: &mut Diagnostics) {
        let texts = std::mem::take(&mut self.dump_texts);
        let dialect = texts
            .iter()
            .map(|(_, text)| text.dialect)
            .find(|&dialect| dialect != SqlDialect::Standard)
            .unwrap_or_default();
        let framed: Vec<_> = texts
            .into_iter()
            .map(|(input, text)| (input, text.frame(dialect, diagnostics)))
            .collect();
        self.schemas.extend(
            framed
                .iter()
                .map(|(input, dump)| (*input, Arc::clone(&dump.schema))),
        );
        self.schemas.sort_by_key(|(input, _)| *input);
        for (input, dump) in framed {
            let dump = Arc::new(Dump::new(
                dump,
                self.schemas.iter().map(|(_, schema)| Arc::clone(schema)),
            ));
            self.dumps
                .insert(self.files[input].path.clone(), Arc::clone(&dump));
            self.rows.push((input, Box::new(dump)));
        }
        self.rows.sort_by_key(|(input, _)| *input);
    }

    fn add_file(
        &mut self,
        file: &InputFile,
        reading: &Reading,
        diagnostics: &mut Diagnostics,
    ) -> Result<(), Diagnostic> {
        let input = self.names.len();
        self.names.push(file.name());
        let (schema, rows): (Option<Arc<SqlSchema>>, Box<dyn RowSource>) = match file.format {
            InputFormat::Ic | InputFormat::Denials => {
                let source = read_source(&file.path, reading, diagnostics)?;
                if source.text.trim().is_empty() {
                    diagnostics.add(
                        Diagnostic::warning(format!("{} is empty", source.name))
                            .in_file(&source.name, None),
                    );
                }
                match file.format {
                    InputFormat::Ic => self
                        .ic_files
                        .push((input, IcFile::parse(&source, diagnostics))),
                    _ => self.denials.push((source, file.given_name.clone())),
                }
                return Ok(());
            }
            InputFormat::Csv | InputFormat::Tsv => {
                (None, Box::new(CsvFile::open(file, reading, diagnostics)?))
            }
            InputFormat::Workbook => {
                let sheets = workbook_sheets(file, reading, diagnostics)?;
                self.rows.extend(
                    sheets
                        .into_iter()
                        .map(|sheet| (input, Box::new(sheet) as Box<dyn RowSource>)),
                );
                return Ok(());
            }
            InputFormat::Parquet => (
                None,
                Box::new(ParquetFile::open(&file.path, &file.relation())?),
            ),
            InputFormat::Sql => {
                self.dump_texts
                    .push((input, DumpText::read(&file.path, reading, diagnostics)?));
                return Ok(());
            }
            InputFormat::Sqlite => {
                let database = SqliteFile::open(&file.path, diagnostics)?;
                (Some(Arc::clone(&database.schema)), Box::new(database))
            }
            InputFormat::Postgres => {
                let address = Address::parse(&file.path.to_string_lossy())?;
                self.names[input] = address.name();
                let server = Server::open(address, diagnostics)?;
                (Some(Arc::clone(&server.schema)), Box::new(server))
            }
        };
        self.schemas.extend(schema.map(|schema| (input, schema)));
        self.rows.push((input, rows));
        Ok(())
    }

    /// Adds statements in the `.ic` language.
    pub fn add_text(&mut self, name: &str, text: &str, diagnostics: &mut Diagnostics) {
        self.ic_files.push((
            self.names.len(),
            IcFile::parse(&Source::new(name, text), diagnostics),
        ));
        self.names.push(name.into());
    }

    pub fn add_rows(&mut self, rows: MemoryRows) {
        let input = self.names.len();
        self.names.push(rows.relation().into());
        self.rows.push((input, Box::new(rows)));
    }

    /// The bytes in all files. A server counts as larger than any.
    pub fn size(&self) -> u64 {
        let size_of = |file: &InputFile| match file.format {
            InputFormat::Postgres => u64::MAX,
            _ => file.path.metadata().map_or(0, |metadata| metadata.len()),
        };
        self.files.iter().map(size_of).fold(0, u64::saturating_add)
    }

    pub fn paths(&self) -> Vec<PathBuf> {
        self.files
            .iter()
            .filter(|file| file.format != InputFormat::Postgres)
            .map(|file| file.path.clone())
            .collect()
    }

    /// Gives each relation its columns and their types.
    pub fn declare_relations(&self, catalog: &mut Catalog, diagnostics: &mut Diagnostics) {
        for (_, file) in &self.ic_files {
            file.declare(catalog, diagnostics);
        }
        let tables = self
            .schemas
            .iter()
            .flat_map(|(_, schema)| schema.relations());
        let defined: Vec<Header> = tables.map(TableDefinition::header).collect();
        let mut headers: Vec<&Header> = defined
            .iter()
            .chain(self.rows.iter().flat_map(|(_, rows)| rows.headers()))
            .collect();
        for header in &headers {
            catalog.announce(header);
        }
        // The widest header of a relation gives it its columns. One that does not fit them is reported
        // below if it is a schema's, and otherwise when its rows are read.
        headers.sort_by_key(|header| (header.is_positional(), Reverse(header.columns.len())));
        for header in headers {
            let _ = catalog.unite(header);
        }
        for header in &defined {
            diagnostics.keep(catalog.unite(header));
        }
        for (input, schema) in &self.schemas {
            schema.describe(&self.names[*input], catalog, diagnostics);
            catalog.schemas.push(Arc::clone(schema));
        }
        for (_, rows) in &self.rows {
            adopt_types(&**rows, catalog);
        }
    }

    /// Facts come before constraints, since they may be all that gives a relation its arity.
    pub fn read_facts(&mut self, catalog: &mut Catalog, diagnostics: &mut Diagnostics) {
        for (input, file) in &mut self.ic_files {
            file.load_facts(*input, catalog, diagnostics);
        }
    }

    pub fn constraints(
        &self,
        reading: &Reading,
        catalog: &mut Catalog,
        diagnostics: &mut Diagnostics,
    ) -> Vec<Constraint> {
        let mut constraints = lower_schemas(&self.schemas, catalog, diagnostics);
        for (_, file) in &self.ic_files {
            constraints.extend(file.lower_constraints(catalog, diagnostics));
        }
        for (source, relation) in &self.denials {
            constraints.extend(lower_denials(
                source,
                relation.as_deref(),
                reading,
                catalog,
                diagnostics,
            ));
        }
        catalog.warn_of_idle_relations(&constraints, diagnostics);
        let heads = || {
            constraints
                .iter()
                .flat_map(|constraint| &constraint.rules)
                .flat_map(|rule| &rule.head)
        };
        let judged = catalog
            .unsettled
            .constraints
            .iter()
            .flat_map(Pending::tables)
            .collect::<BTreeSet<_>>();
        catalog.unsettled.routings.retain(|routing| {
            judged.contains(&routing.table.id) || heads().any(|atom| atom.table == routing.table.id)
        });
        catalog.whole_tables = catalog.unsettled.tables();
        for dump in self.dumps.values() {
            catalog
                .whole_tables
                .extend(dump.tables_with_conflict_clauses(catalog));
        }
        constraints
    }

    pub fn take_query_rules(&mut self) -> Vec<QueryRuleSyntax> {
        self.ic_files
            .drain(..)
            .flat_map(|(_, file)| file.query_rules)
            .collect()
    }

    pub fn read_rows(
        &mut self,
        reading: &Reading,
        catalog: &mut Catalog,
        diagnostics: &mut Diagnostics,
    ) -> Judges {
        let mut judges = Judges::new();
        for (input, rows) in self.rows.drain(..) {
            let loaded = rows.load(&mut Loader {
                catalog,
                diagnostics,
                reading,
                input,
                judges: &mut judges,
            });
            diagnostics.keep(loaded);
        }
        judges
    }
}

/// Gives each column that has no type yet the one that this source gives it.
fn adopt_types(rows: &dyn RowSource, catalog: &mut Catalog) {
    for header in rows.headers() {
        let Ok((table, layout)) = catalog.unite(header) else {
            continue;
        };
        for (field, column) in layout.into_iter().enumerate() {
            let known = &mut catalog.database.relations[table].types[column];
            if !known.is_declared() && !known.has_bare_cells {
                *known = rows.column_type(field);
            }
        }
    }
}
