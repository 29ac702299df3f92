//! The order in which inputs become a problem: shapes first, then constraints and query, then rows.

use std::sync::Arc;

use super::inputs::QueryInput;
use super::{Inputs, Problem};
use crate::engine::drop_duplicates;
use crate::formats::{
    Address, CsvFile, InputFile, InputFiles, InputFormat, Loader, ParquetFile, RowSource, Server, SqliteFile,
    open_dump, read_source, resolve_inputs, workbook_sheets,
};
use crate::ir::{Constraint, Database, Diagnostic, Diagnostics, Query, Result, Shortcut, Source};
use crate::syntax::{
    Catalog, Header, IcFile, SqlSchema, TableDefinition, is_sql, lower_denials, lower_rules, lower_select,
    order_mismatches, project,
};

/// Each part, with the number of its input.
#[derive(Default)]
struct Opened {
    names: Vec<String>,
    programs: Vec<(usize, IcFile)>,
    denials: Vec<(Arc<Source>, Option<String>)>,
    schemas: Vec<(usize, Arc<SqlSchema>)>,
    rows: Vec<(usize, Box<dyn RowSource>)>,
}

impl Opened {
    fn add(&mut self, file: &InputFile, inputs: &Inputs, diagnostics: &mut Diagnostics) -> Result<(), Diagnostic> {
        let (input, reading) = (self.names.len(), &inputs.reading);
        self.names.push(file.name());
        let (schema, rows): (Option<Arc<SqlSchema>>, Box<dyn RowSource>) = match file.format {
            InputFormat::Ic | InputFormat::Denials => {
                let source = read_source(&file.path, reading, diagnostics)?;
                if source.text.trim().is_empty() {
                    diagnostics.add(Diagnostic::warning(format!("{} is empty", source.name)));
                }
                match file.format {
                    InputFormat::Ic => self.programs.push((input, IcFile::parse(&source, diagnostics))),
                    _ => self.denials.push((source, file.given_name.clone())),
                }
                return Ok(());
            }
            InputFormat::Csv | InputFormat::Tsv => (None, Box::new(CsvFile::open(file, reading, diagnostics)?)),
            InputFormat::Workbook => {
                let sheets = workbook_sheets(file, reading, diagnostics)?;
                self.rows.extend(sheets.into_iter().map(|sheet| (input, Box::new(sheet) as Box<dyn RowSource>)));
                return Ok(());
            }
            InputFormat::Parquet => (None, Box::new(ParquetFile::open(&file.path, &file.relation())?)),
            InputFormat::Sql => {
                let dump = open_dump(&file.path, reading, diagnostics)?;
                (Some(Arc::clone(&dump.schema)), Box::new(dump))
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

    /// Gives each relation its columns and their types.
    fn shape(&self, catalog: &mut Catalog, diagnostics: &mut Diagnostics) {
        self.programs.iter().for_each(|(_, program)| program.declare(catalog, diagnostics));
        let defined: Vec<Header> =
            self.schemas.iter().flat_map(|(_, schema)| schema.relations()).map(TableDefinition::header).collect();
        // The widest header of a relation gives it its columns.
        let mut headers: Vec<&Header> =
            defined.iter().chain(self.rows.iter().flat_map(|(_, rows)| rows.headers())).collect();
        headers.iter().for_each(|header| catalog.announce(header));
        headers.sort_by_key(|header| (header.is_positional(), std::cmp::Reverse(header.columns.len())));
        headers.into_iter().for_each(|header| drop(catalog.unite(header)));
        defined.iter().for_each(|header| drop(diagnostics.keep(catalog.unite(header))));
        for (input, schema) in &self.schemas {
            schema.describe(&self.names[*input], catalog, diagnostics);
            catalog.schemas.push(Arc::clone(schema));
        }
        for (_, rows) in &self.rows {
            for (table, layout) in
                rows.headers().into_iter().filter_map(|header| catalog.unite(header).ok()).collect::<Vec<_>>()
            {
                for (field, column) in layout.into_iter().enumerate() {
                    let known = &mut catalog.database.relations[table].types[column];
                    if !known.is_declared() && !known.has_bare_cells {
                        *known = rows.column_type(field);
                    }
                }
            }
        }
    }

    fn constraints(&self, inputs: &Inputs, catalog: &mut Catalog, diagnostics: &mut Diagnostics) -> Vec<Constraint> {
        let (mut constraints, schemas) = (Vec::new(), Vec::from_iter(self.schemas.iter().map(|(_, schema)| &**schema)));
        schemas.iter().for_each(|schema| schema.lower(&schemas, &inputs.reading, catalog, &mut constraints));
        constraints
            .extend(self.programs.iter().flat_map(|(_, program)| program.lower_constraints(catalog, diagnostics)));
        for (source, relation) in &self.denials {
            constraints.extend(lower_denials(source, relation.as_deref(), &inputs.reading, catalog, diagnostics));
        }
        warn_of_idle_relations(&constraints, catalog, diagnostics);
        constraints
    }

    fn query(&mut self, inputs: &Inputs, catalog: &mut Catalog, diagnostics: &mut Diagnostics) -> Option<Query> {
        let source = match &inputs.query {
            None => None,
            Some(QueryInput::Text(text)) => Some(Source::new("query", text)),
            Some(QueryInput::File(path)) => {
                Some(read_source(path, &inputs.reading, diagnostics).map_err(|error| diagnostics.add(error)).ok()?)
            }
        };
        if let Some(source) = source.as_ref().filter(|source| is_sql(&source.text)) {
            // What an unread input defines would only show up here as unknown.
            return if diagnostics.has_errors() {
                None
            } else {
                diagnostics.keep(lower_select(source, &inputs.reading, catalog))
            };
        }
        let asked = source.map_or_else(Vec::new, |source| IcFile::parse_query(&source.name, &source.text, diagnostics));
        let stored: Vec<_> = self.programs.drain(..).flat_map(|(_, program)| program.query_rules).collect();
        lower_rules(&stored, &asked, !inputs.ignores_query, catalog, diagnostics).filter(|_| !inputs.ignores_query)
    }
}

pub(super) fn load(inputs: &Inputs) -> Result<Problem> {
    let (mut diagnostics, mut catalog, mut opened) =
        (Diagnostics::default(), Catalog::new(&inputs.reading), Opened::default());
    inputs.tuning.monitor.begin("reading");
    let files = resolve_inputs(&inputs.paths, &mut diagnostics);
    for file in &files {
        let added = opened.add(file, inputs, &mut diagnostics);
        diagnostics.keep(added);
    }
    for (name, text) in &inputs.texts {
        opened.programs.push((opened.names.len(), IcFile::parse(&Source::new(name, text), &mut diagnostics)));
        opened.names.push(name.clone());
    }
    opened.shape(&mut catalog, &mut diagnostics);
    opened.programs.iter_mut().for_each(|(input, program)| program.load_facts(*input, &mut catalog, &mut diagnostics));
    let mut constraints = opened.constraints(inputs, &mut catalog, &mut diagnostics);
    let mut query = opened.query(inputs, &mut catalog, &mut diagnostics);
    let size = files.iter().map(|file| {
        if file.format == InputFormat::Postgres { u64::MAX } else { file.path.metadata().map_or(0, |file| file.len()) }
    });
    let is_large = inputs.tuning.answers_only_from.is_some_and(|least| size.fold(0, u64::saturating_add) >= least);
    if let Some(query) =
        query.as_mut().filter(|query| is_large && query.grouping.is_none() && inputs.tuning.takes(Shortcut::Columns))
    {
        project(&mut constraints, query, &mut catalog);
    }
    for (input, rows) in opened.rows {
        let loaded = rows.load(&mut Loader {
            catalog: &mut catalog,
            diagnostics: &mut diagnostics,
            reading: &inputs.reading,
            input,
        });
        diagnostics.keep(loaded);
    }
    let unchecked = catalog.settle_caveats(&mut constraints, &mut diagnostics);
    catalog.finish();
    let mut database = Database { input_names: opened.names, ..catalog.database };
    if !database.is_projected {
        drop_duplicates(&mut database, &inputs.tuning, &mut diagnostics);
    }
    inputs.tuning.monitor.count("rows", database.relations.iter().map(|relation| relation.given as usize).sum());

    let mut paths: Vec<_> =
        files.iter().filter(|file| file.format != InputFormat::Postgres).map(|file| file.path.clone()).collect();
    if let Some(QueryInput::File(path)) = &inputs.query {
        paths.push(path.clone());
    }
    let mut notices = diagnostics.finish()?;
    notices.extend(order_mismatches(&constraints, query.as_ref(), &database));
    Ok(Problem {
        database,
        constraints: constraints.into(),
        query: query.map(Arc::new),
        unchecked: unchecked.into_iter().map(|(name, _)| name).collect(),
        preferences: Arc::default(),
        files: Arc::new(InputFiles { inputs: files, reading: inputs.reading.clone() }),
        paths,
        notices,
        tuning: inputs.tuning.clone(),
    })
}

/// A misspelt name would otherwise switch its rule off in silence.
fn warn_of_idle_relations(constraints: &[Constraint], catalog: &Catalog, diagnostics: &mut Diagnostics) {
    let relations = &catalog.database.relations;
    let heads = || constraints.iter().flat_map(|constraint| &constraint.rules).flat_map(|rule| &rule.head);
    for (table, relation) in relations.iter().enumerate() {
        if let Some(place) = catalog.only_mentioned(table)
            && heads().all(|atom| atom.table != table)
        {
            let others = (0..relations.len()).filter(|&other| catalog.only_mentioned(other).is_none());
            let warning = Diagnostic::warning(format!("`{}` has no rows, so this rule never applies", relation.name));
            diagnostics
                .add(warning.at(place).suggest(&relation.name, others.map(|other| relations[other].name.as_str())));
        }
    }
}
