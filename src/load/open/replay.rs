//! Runs the scripts statement by statement, where one of them changes rows that are there.
//!
//! This comes before any constraint is lowered, since the relations have their final columns only
//! at the end. The rows that are read meanwhile are read whole.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::OpenInputs;
use super::read::adopt_types;
use crate::base::{Diagnostic, Diagnostics, Tuning};
use crate::formats::{Dump, Judges, Loader, RowSource, RowStep, ScriptReader, ScriptStep, Session};
use crate::ir::{Catalog, Projection, same_name};
use crate::load::migration::{Evaluators, Migration, Stop, describe_for_queries};
use crate::sql::SqlSchema;

/// Adds the tables that have no relation yet.
fn declare_tables(schema: &SqlSchema, catalog: &mut Catalog) -> Result<(), Diagnostic> {
    for table in schema.relations() {
        if catalog.find(&table.name.relation).is_none() {
            let (id, _) = catalog.unite(&table.header())?;
            catalog.database.relations[id].types = table
                .stored_columns()
                .map(|column| column.column_type.clone())
                .collect();
        }
    }
    Ok(())
}

/// The state of the scripts' run.
struct Replay<'a> {
    catalog: &'a mut Catalog,
    diagnostics: &'a mut Diagnostics,
    tuning: &'a Tuning,
    evaluators: Evaluators,
    judges: Judges,
    /// Those of the databases and of the sessions so far, apart from the one that runs.
    schemas: Vec<Arc<SqlSchema>>,
}

impl Replay<'_> {
    fn with_loader<T>(&mut self, input: usize, work: impl FnOnce(&mut Loader) -> T) -> T {
        // One more relation may be made meanwhile.
        let whole_tables = (0..=self.catalog.database.tables.len()).collect();
        let reading = self.catalog.reading.clone();
        work(&mut Loader {
            catalog: self.catalog,
            diagnostics: self.diagnostics,
            reading: &reading,
            projection: &Projection {
                whole_tables,
                ..Projection::default()
            },
            input,
            tuning: self.tuning,
            judges: &mut self.judges,
            remote_tables: &BTreeSet::new(),
        })
    }

    fn run_script(
        &mut self,
        (input, dump): (usize, &Dump),
        session: &mut Session,
        stops: &mut Vec<Stop>,
    ) -> Result<(), Diagnostic> {
        let mut reader = ScriptReader::new(&dump.text.source, dump.text.is_from_a_tool, session);
        let mut waiting = Vec::new();
        // The first reading has reported what there is to say of the statements.
        while let Some(steps) = reader.next_statement(&mut Diagnostics::default())? {
            let defines = !matches!(steps[..], [ScriptStep::Plain(RowStep::Rows(_))]);
            for step in steps {
                let change = match step {
                    ScriptStep::Change(change) => change,
                    ScriptStep::Plain(step) => {
                        if let RowStep::Rows(data) = &step
                            && self
                                .catalog
                                .find_in_any_schema(&dump.root(data).relation)
                                .is_none()
                            && let Some(header) = dump.header_of(data)
                        {
                            self.catalog.unite(&header)?;
                        }
                        waiting.push(step);
                        continue;
                    }
                };
                self.with_loader(input, |loader| {
                    dump.read_steps(&std::mem::take(&mut waiting), loader)
                })?;
                let schemas =
                    [std::slice::from_ref(&reader.session.schema), &self.schemas].concat();
                let (settings, evaluators) = (&reader.session.settings, self.evaluators);
                self.with_loader(input, |loader| {
                    Migration {
                        loader,
                        dump,
                        settings,
                        schemas,
                        evaluators,
                        stops,
                        place: &change.place,
                    }
                    .apply(&change)
                })?;
            }
            if defines {
                declare_tables(&reader.session.schema, self.catalog)?;
            }
        }
        self.with_loader(input, |loader| dump.read_steps(&waiting, loader))
    }
}

impl OpenInputs {
    /// Reads the rows of the other inputs that come before this script.
    ///
    /// Rows wait for a later script that creates their table.
    fn read_rows_before(&mut self, script: usize, replay: &mut Replay) -> Result<(), Diagnostic> {
        let has_run = |input: usize| input < script;
        let is_created = |relation: &str, by: &dyn Fn(usize) -> bool| {
            let scripts = self.script_sources.iter().filter(|(input, _)| by(*input));
            let mut created =
                scripts.flat_map(|(input, _)| &self.dumps[&self.files[*input].path].created);
            created.any(|name| same_name(name, relation))
        };
        let waits = |relation: &str| {
            !is_created(relation, &has_run) && is_created(relation, &|input| !has_run(input))
        };
        let is_due = |(input, rows): &(usize, Box<dyn RowSource>)| {
            self.turn_of(*input) <= 2 * script
                && !rows.headers().iter().any(|header| waits(&header.relation))
        };
        let due = Vec::from_iter(self.rows.iter().map(is_due));
        let facts = Vec::from_iter(
            self.ic_files
                .iter()
                .map(|(input, file)| has_run(*input) && !file.relations_with_facts().any(waits)),
        );
        let mut due = due.into_iter();
        for (input, rows) in Vec::from_iter(self.rows.extract_if(.., |_| due.next() == Some(true)))
        {
            if let Some(schema) = rows.schema() {
                declare_tables(&schema, replay.catalog)?;
                if self.sessions.iter().all(|plan| plan.input() != input) {
                    replay.schemas.push(schema);
                }
            }
            adopt_types([&*rows].into_iter(), replay.catalog);
            replay.with_loader(input, |loader| rows.load(loader))?;
        }
        for ((input, file), _) in self
            .ic_files
            .iter_mut()
            .zip(facts)
            .filter(|((_, file), is_due)| *is_due && file.relations_with_facts().next().is_some())
        {
            file.declare(replay.catalog, replay.diagnostics);
            file.load_facts(*input, replay.tuning, replay.catalog, replay.diagnostics);
        }
        Ok(())
    }

    fn run_sessions(&mut self, replay: &mut Replay) -> Result<(), Diagnostic> {
        for number in 0..self.sessions.len() {
            let mut session = self.sessions[number].start();
            let mut stops = Vec::new();
            for (input, _) in self.sessions[number].scripts.clone() {
                self.read_rows_before(input, replay)?;
                let dump = Arc::clone(&self.dumps[&self.files[input].path]);
                replay.run_script((input, &dump), &mut session, &mut stops)?;
            }
            describe_for_queries(std::slice::from_ref(&session.schema), replay.catalog);
            for stop in stops {
                stop.report(
                    &session.schema,
                    replay.catalog,
                    replay.evaluators,
                    replay.tuning,
                )?;
            }
            replay.schemas.push(session.schema);
        }
        Ok(())
    }

    pub fn run_scripts(
        &mut self,
        tuning: &Tuning,
        evaluators: Evaluators,
        catalog: &mut Catalog,
        diagnostics: &mut Diagnostics,
    ) {
        catalog.server.clone_from(&self.server);
        catalog.database.input_names.clone_from(&self.names);
        self.note_sources(catalog);
        let scripts = BTreeSet::from_iter(self.script_sources.iter().map(|(input, _)| *input));
        self.rows.retain(|(input, _)| !scripts.contains(input));
        let mut replay = Replay {
            catalog,
            diagnostics,
            tuning,
            evaluators,
            judges: Judges::new(),
            schemas: Vec::new(),
        };
        let outcome = self.run_sessions(&mut replay);
        self.judges = replay.judges;
        diagnostics.keep(outcome);
        for relation in &mut catalog.database.relations {
            relation.sql = None;
        }
        for header in self.rows.iter().flat_map(|(_, rows)| rows.headers()) {
            if catalog
                .find(&header.relation)
                .is_some_and(|table| catalog.database.relations[table].is_selected)
            {
                let warning = Diagnostic::warning(
                    "these rows come after the scripts, whose UPDATE and DELETE do not reach them",
                );
                diagnostics.add(
                    warning
                        .at(&header.place)
                        .with_hint("give them before a script that is meant to change them"),
                );
            }
        }
    }
}
