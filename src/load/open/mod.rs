//! The inputs of one load, once their headers and schemas are read and before their rows are.

mod optional;
mod read;
mod replay;
mod scripts;

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;

use super::Inputs;
use super::inputs::QueryInput;
use crate::base::{Diagnostic, Diagnostics, Source};
use crate::formats::{
    Address, CsvFile, DataPackage, Declarations, Dump, DumpText, Frame, FrameLayout, InputFile,
    InputFormat, JsonLinesFile, Judges, LentDatabase, ParquetFile, ParquetParts, ReadFiles,
    RemoteDatabase, RowSource, Server, SessionPlan, SqliteFile, UnreadInput, read_source,
    resolve_inputs, workbook_sheets,
};
use crate::ic::IcFile;
use crate::ir::{Catalog, Header, SqlServer, TableId, same_name};
use crate::sql::SqlSchema;
use crate::value::Reading;

/// The parts of the inputs, most with the number of the input that they come from.
#[derive(Default)]
pub(crate) struct OpenInputs {
    pub files: Vec<InputFile>,
    pub read: ReadFiles,
    /// Whether an input could not be opened, so that its relations would be taken for unknown.
    pub is_incomplete: bool,
    unread: Vec<UnreadInput>,
    /// The texts that hold constraints.
    texts: Vec<Arc<Source>>,
    packages: Vec<DataPackage>,
    server: Option<Arc<dyn SqlServer>>,
    dbt_files: Vec<Arc<Source>>,
    /// What the packages, the files of dbt and the statements of types declare.
    pub declared: Declarations,
    pub dumps: BTreeMap<PathBuf, Arc<Dump>>,
    pub frames: BTreeMap<usize, Arc<FrameLayout>>,
    /// The types of the lent tables, as those of frames.
    pub lent_layouts: Vec<FrameLayout>,
    /// The `.sql` files, until all of them have been looked at.
    dump_texts: Vec<(usize, Arc<DumpText>)>,
    has_scripts: bool,
    merges_all: bool,
    /// The sessions of the scripts.
    sessions: Vec<SessionPlan>,
    /// The source of each script. See `Origins`.
    script_sources: Vec<(usize, usize)>,
    /// Whether a script works on rows that are there.
    pub changes_rows: bool,
    /// Those that readers have left while the scripts ran.
    judges: Judges,
    /// What messages call each input. The files come first.
    pub names: Vec<String>,
    ic_files: Vec<(usize, IcFile)>,
    /// Each with the relation that it was given for.
    denials: Vec<(Arc<Source>, Option<String>)>,
    schemas: Vec<(usize, Arc<SqlSchema>)>,
    rows: Vec<(usize, Box<dyn RowSource>)>,
}

impl OpenInputs {
    pub fn new(
        inputs: &Inputs,
        query: Option<&Arc<Source>>,
        diagnostics: &mut Diagnostics,
    ) -> Self {
        let mut texts = Vec::from_iter(inputs.texts.iter().map(|(_, text)| text.as_str()));
        texts.extend(query.map(|query| query.text.as_str()));
        let mut open = Self::of_paths(
            &inputs.paths,
            &texts,
            inputs.lent.is_some(),
            &inputs.reading,
            diagnostics,
        );
        open.merges_all = inputs.merges_all;
        for (name, text) in &inputs.texts {
            let file = IcFile::parse(&Source::new(name, text), diagnostics);
            open.ic_files.push((open.names.len(), file));
            open.names.push(name.into());
        }
        for rows in &inputs.rows {
            open.rows.push((open.names.len(), Box::new(rows.clone())));
            open.names.push(rows.relation().into());
        }
        for frame in &inputs.frames {
            open.add_frame(frame.clone());
        }
        if let Some(database) = &inputs.lent {
            open.add_lent(database);
        }
        if let Some(QueryInput::File(path)) = &inputs.query {
            open.read.note_path(path);
        }
        open
    }

    pub fn schemas(&self) -> Vec<Arc<SqlSchema>> {
        self.schemas
            .iter()
            .map(|(_, schema)| Arc::clone(schema))
            .collect()
    }

    /// Opens inputs as the command line gives them. `other_texts` are the query and the `.ic` texts.
    fn of_paths(
        paths: &[PathBuf],
        other_texts: &[&str],
        has_session: bool,
        reading: &Reading,
        diagnostics: &mut Diagnostics,
    ) -> Self {
        let mut inputs = Self::default();
        let mut files = resolve_inputs(paths, reading, &mut inputs.unread, diagnostics);
        inputs.has_scripts = files.iter().any(|file| file.format == InputFormat::Sql);
        // A database has the seeds as dbt has loaded them.
        let has_database = has_session
            || files.iter().any(|file| {
                matches!(
                    file.format,
                    InputFormat::Sqlite | InputFormat::Postgres | InputFormat::Sql
                )
            });
        let given = Vec::from_iter(
            files
                .iter()
                .filter(|file| !file.is_seed && file.format != InputFormat::Dbt)
                .map(InputFile::relation),
        );
        files.retain(|file| {
            !file.is_seed
                || !has_database && !given.iter().any(|other| same_name(other, &file.relation()))
        });
        let (optional, others): (Vec<_>, Vec<_>) =
            files.into_iter().partition(|file| file.is_optional);
        inputs.is_incomplete = diagnostics.has_errors();
        inputs.add_files(others, reading, diagnostics);
        inputs.frame_scripts(diagnostics);
        let (wanted, unwanted) = inputs.choose(optional, other_texts);
        inputs.add_files(wanted, reading, diagnostics);
        for file in unwanted {
            diagnostics.add(Diagnostic::notice(format!(
                "{} is passed over; give it as an input to have it read",
                file.name()
            )));
        }
        for UnreadInput {
            name,
            relation,
            fault,
        } in std::mem::take(&mut inputs.unread)
        {
            if inputs.is_spoken_of(&relation, other_texts) && !inputs.has_rows_of(&relation) {
                inputs.is_incomplete = true;
                diagnostics.add(fault);
            } else {
                diagnostics.add(Diagnostic::notice(format!(
                    "{name} is passed over, since nothing needs it and it cannot be read: {}",
                    fault.message()
                )));
            }
        }
        inputs
    }

    fn add_files(
        &mut self,
        files: Vec<InputFile>,
        reading: &Reading,
        diagnostics: &mut Diagnostics,
    ) {
        for file in files {
            self.read.note(&file);
            let opened = self.add_file(&file, reading, diagnostics);
            self.is_incomplete |= diagnostics.keep(opened).is_none();
            self.files.push(file);
        }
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
            InputFormat::DataPackage => {
                // Its faults were reported when its files were looked for.
                if let Ok(package) = DataPackage::read(file, reading) {
                    for definition in &package.definitions {
                        self.read.note(definition);
                    }
                    self.packages.push(package);
                }
                return Ok(());
            }
            InputFormat::JsonLines => (
                None,
                Box::new(JsonLinesFile::open(file, reading, diagnostics)?),
            ),
            InputFormat::ParquetParts => (None, Box::new(ParquetParts::open(file)?)),
            InputFormat::Zip => {
                return Err(Diagnostic::error(format!(
                    "{} is an archive within a package",
                    file.name()
                ))
                .with_hint("unpack it"));
            }
            InputFormat::Ic | InputFormat::Denials | InputFormat::Dbt => {
                let source = read_source(file, reading, diagnostics)?;
                self.texts.push(Arc::clone(&source));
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
                    InputFormat::Dbt => self.dbt_files.push(source),
                    _ => self.denials.push((source, file.given_name.clone())),
                }
                return Ok(());
            }
            InputFormat::Csv | InputFormat::Tsv => {
                (None, Box::new(CsvFile::open(file, reading, diagnostics)?))
            }
            InputFormat::Workbook => {
                let sheets = workbook_sheets(file, reading, diagnostics)?;
                for sheet in sheets.read {
                    self.rows.push((input, Box::new(sheet)));
                }
                self.unread
                    .extend(sheets.unread.into_iter().filter_map(|sheet| {
                        Some(UnreadInput {
                            fault: sheet.fault?,
                            name: sheet.name,
                            relation: sheet.relation,
                        })
                    }));
                return Ok(());
            }
            InputFormat::Parquet => (
                None,
                Box::new(ParquetFile::open(&file.path, &file.relation())?),
            ),
            InputFormat::Sql => {
                self.dump_texts
                    .push((input, Arc::new(DumpText::read(file, reading, diagnostics)?)));
                return Ok(());
            }
            InputFormat::Sqlite => {
                let database = SqliteFile::open(&file.path, diagnostics)?;
                (Some(Arc::clone(&database.schema)), Box::new(database))
            }
            InputFormat::Postgres => {
                let address = Address::parse(&file.path.to_string_lossy())?;
                self.names[input] = address.name();
                let server = Server::open(address, self.has_scripts, diagnostics)?;
                self.server.get_or_insert(Arc::clone(&server.functions));
                (Some(Arc::clone(&server.schema)), Box::new(server))
            }
        };
        self.schemas.extend(schema.map(|schema| (input, schema)));
        self.rows.push((input, rows));
        Ok(())
    }

    fn add_frame(&mut self, frame: Frame) {
        let input = self.names.len();
        self.names.push(frame.layout.name.clone());
        self.frames.insert(input, Arc::clone(&frame.layout));
        self.rows.push((input, Box::new(frame)));
    }

    fn add_lent(&mut self, database: &LentDatabase) {
        let input = self.names.len();
        self.names.push(database.name().into());
        self.rows
            .extend(database.sources().map(|rows| (input, rows)));
        let layout = |(header, forms): (&Header, _)| FrameLayout {
            name: header.relation.clone(),
            header: header.clone(),
            forms,
        };
        self.lent_layouts.extend(database.forms().map(layout));
    }

    /// The first database that can keep its rows, with those of its tables that no other input adds to.
    pub fn remote_database(
        &self,
        must_be_large: bool,
        catalog: &mut Catalog,
        diagnostics: &mut Diagnostics,
    ) -> Option<RemoteDatabase> {
        let mut sources = self
            .rows
            .iter()
            .filter(|(_, rows)| !must_be_large || rows.is_large());
        let mut remote = sources.find_map(|(input, rows)| rows.as_remote(*input, catalog))?;
        let typed = self.declared.types.iter().map(|stated| stated.attribute);
        let limited = self.declared.value_rules.iter().map(|rule| rule.attribute);
        let mut shared = BTreeSet::from_iter(typed.chain(limited).map(|(table, _)| table));
        for (input, rows) in self
            .rows
            .iter()
            .filter(|(input, rows)| *input != remote.input && rows.has_rows())
        {
            let schemas = self.schemas.iter().filter(|(own, _)| own == input);
            let defined = schemas
                .flat_map(|(_, schema)| schema.relations())
                .map(|table| table.name.relation.as_str());
            let headed = rows.headers().into_iter().map(|own| own.relation.as_str());
            let names = Vec::from_iter(headed.chain(defined));
            // A script of bare `INSERT`s does not say beforehand which tables it fills.
            if self
                .files
                .get(*input)
                .is_some_and(|file| file.format == InputFormat::Sql)
            {
                return None;
            }
            shared.extend(names.into_iter().filter_map(|name| catalog.find(name)));
        }
        // A schema in another input may give a column another type than the database does.
        for (_, schema) in self
            .schemas
            .iter()
            .filter(|(input, _)| *input != remote.input)
        {
            for table in schema.relations() {
                shared.extend(catalog.find(&table.name.relation));
            }
        }
        remote.tables.retain(|&table, _| {
            let is_shared = shared.contains(&table) || catalog.database.tables[table].len() > 0;
            if is_shared {
                let name = &catalog.database.relations[table].name;
                diagnostics.add(Diagnostic::notice(format!(
                    "`{name}` is read into memory, since another input adds rows or types to it"
                )));
            }
            !is_shared
        });
        Some(remote)
    }

    /// The bytes in all files.
    pub fn size(&self) -> u64 {
        self.files
            .iter()
            .map(InputFile::size)
            .fold(0, u64::saturating_add)
    }

    /// The relations that may get rows from more than one place.
    pub fn tables_with_several_sources(&self, catalog: &Catalog) -> Vec<TableId> {
        let tables = &catalog.database.tables;
        let sources = |table: TableId| {
            let may_be_its = |header: &&Header| {
                let named = catalog.find(&header.relation);
                named.is_none_or(|own| own == table)
            };
            let may_fill = |(_, rows): &&(usize, Box<dyn RowSource>)| {
                let headers = rows.headers();
                rows.has_rows() && (headers.is_empty() || headers.iter().any(may_be_its))
            };
            self.rows.iter().filter(may_fill).count()
        };
        (0..tables.len())
            .filter(|&table| sources(table) > 1)
            .collect()
    }
}
