//! Reads the open inputs: first their relations, then their constraints and rows.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use hashbrown::HashMap;
use itertools::Itertools;

use super::OpenInputs;
use crate::base::{Diagnostic, Diagnostics, Tuning};
use crate::formats::{
    InputFile, InputFormat, Judges, Loader, RowSource, StatedType, lower_denials,
    table_schema_header,
};
use crate::ic::{IcFile, QueryRuleSyntax};
use crate::ir::{
    Catalog, Constraint, Header, Knowledge, Projection, TableId, all_rules, same_name,
};
use crate::load::Inputs;
use crate::load::restated::add_constraint;
use crate::sql::{Pending, TableDefinition, Unjudged, lower_schemas};
use crate::value::SqlDialect;

/// Gives each column that has no type yet the one of the first source with values in it, or else of the first.
pub(super) fn adopt_types<'a>(
    sources: impl Iterator<Item = &'a dyn RowSource> + Clone,
    catalog: &mut Catalog,
) {
    for needs_values in [true, false] {
        for rows in sources.clone() {
            for header in rows.headers() {
                let Ok((table, layout)) = catalog.unite(header) else {
                    continue;
                };
                for (field, column) in layout.into_iter().enumerate() {
                    let known = &mut catalog.database.relations[table].types[column];
                    if !known.is_declared()
                        && !known.has_bare_cells
                        && (!needs_values || rows.has_values(field))
                    {
                        *known = rows.column_type(field);
                    }
                }
            }
        }
    }
}

/// For each relation whose rows are merged, a header with the columns of all its inputs.
fn with_all_columns(headers: &[&Header], is_merged: impl Fn(&str) -> bool) -> Vec<Header> {
    let mut all: Vec<Header> = Vec::new();
    for &header in headers
        .iter()
        .filter(|own| !own.is_positional() && is_merged(&own.relation))
    {
        let Some(united) = all
            .iter_mut()
            .find(|own| same_name(&own.relation, &header.relation))
        else {
            all.push(header.clone());
            continue;
        };
        for column in &header.columns {
            if !united
                .columns
                .iter()
                .any(|own| same_name(&own.0, &column.0))
            {
                united.columns.push(column.clone());
            }
        }
    }
    all
}

impl OpenInputs {
    /// Gives each relation its columns and their types.
    pub fn declare_relations(&mut self, catalog: &mut Catalog, diagnostics: &mut Diagnostics) {
        catalog.server.clone_from(&self.server);
        self.note_sources(catalog);
        for (_, file) in &self.ic_files {
            file.declare(catalog, diagnostics);
        }
        let tables = self
            .schemas
            .iter()
            .flat_map(|(_, schema)| schema.relations());
        let mut all = Vec::new();
        for package in &self.packages {
            all.extend(package.resources.iter().map(|own| (package, own)));
        }
        let resources = || all.iter().copied();
        let described = resources().filter_map(|(package, resource)| {
            table_schema_header(&resource.name, &resource.schema, &package.source)
        });
        let defined: Vec<Header> = tables
            .map(TableDefinition::header)
            .chain(described)
            .collect();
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
        let is_merged = |relation: &str| {
            let mut stated = self
                .ic_files
                .iter()
                .flat_map(|(_, file)| file.merged_relations());
            (self.merges_all || stated.any(|own| same_name(own, relation)))
                && !defined.iter().any(|own| same_name(&own.relation, relation))
        };
        for header in with_all_columns(&headers, is_merged).iter().chain(headers) {
            let _ = catalog.unite(header);
        }
        for header in &defined {
            diagnostics.keep(catalog.unite(header));
        }
        for (input, schema) in &self.schemas {
            schema.describe(&self.names[*input], catalog, diagnostics);
        }
        adopt_types(self.rows.iter().map(|(_, rows)| &**rows), catalog);
        if self.is_incomplete {
            return;
        }
        let already_read =
            Vec::from_iter(catalog.database.tables.iter().map(|table| table.len() > 0));
        for (package, resource) in resources() {
            resource.note_faults(
                self.rows.iter().flat_map(|(_, rows)| rows.headers()),
                &package.source,
                catalog,
            );
            self.declared.add_table_schema(
                &resource.name,
                &resource.schema,
                &package.source,
                catalog,
                diagnostics,
            );
        }
        self.declared.add_dbt(&self.dbt_files, catalog, diagnostics);
        for (_, file) in &self.ic_files {
            for check in file.sql_checks() {
                diagnostics.keep(self.declared.add_check(&check, catalog));
            }
            for stated in file.stated_types(catalog) {
                diagnostics.keep(stated.and_then(|(attribute, column_type, place)| {
                    self.declared
                        .state_type(attribute, column_type, place, catalog)
                }));
            }
        }
        for StatedType {
            attribute: (table, column),
            place,
            ..
        } in &self.declared.types
        {
            if already_read[*table] && catalog.database.relations[*table].types[*column].is_stated {
                let error = Diagnostic::error(
                    "a type cannot be stated for rows that are read before a script changes rows",
                );
                diagnostics.add(error.at(place).with_hint(
                    "give the table its types in SQL, or give these rows after the scripts",
                ));
            }
        }
    }

    /// The files of a package's resource are one source, and so are the scripts of a session.
    pub(super) fn note_sources(&self, catalog: &mut Catalog) {
        catalog.sources.extend(self.script_sources.iter().copied());
        for resource in self.packages.iter().flat_map(|package| &package.resources) {
            let is_part =
                |file: &InputFile| resource.files.iter().any(|part| part.path == file.path);
            let parts = Vec::from_iter(self.files.iter().positions(is_part));
            catalog
                .sources
                .extend(parts.iter().map(|&part| (part, parts[0])));
        }
    }

    /// Facts come before constraints, since they may be all that gives a relation its arity.
    pub fn read_facts(
        &mut self,
        tuning: &Tuning,
        catalog: &mut Catalog,
        diagnostics: &mut Diagnostics,
    ) {
        for (input, file) in &mut self.ic_files {
            file.load_facts(*input, tuning, catalog, diagnostics);
        }
    }

    pub fn constraints(
        &self,
        catalog: &mut Catalog,
        diagnostics: &mut Diagnostics,
    ) -> (Vec<Constraint>, Unjudged) {
        let reading = &catalog.reading.clone();
        let (mut constraints, mut unjudged) =
            lower_schemas(&self.schemas, &self.declared.rules, catalog, diagnostics);
        for (_, file) in &self.ic_files {
            for constraint in file.lower_constraints(catalog, diagnostics) {
                diagnostics.keep(add_constraint(&mut constraints, constraint));
            }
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
        let heads = || all_rules(&constraints).flat_map(|rule| &rule.head);
        let judged = BTreeSet::from_iter(unjudged.constraints.iter().flat_map(Pending::tables));
        unjudged.routings.retain(|routing| {
            judged.contains(&routing.table.id) || heads().any(|atom| atom.table == routing.table.id)
        });
        (constraints, unjudged)
    }

    pub fn knowledge(
        &self,
        inputs: &Inputs,
        catalog: &mut Catalog,
        diagnostics: &mut Diagnostics,
    ) -> Knowledge {
        let mut knowledge = Knowledge::default();
        for (_, file) in &self.ic_files {
            file.add_knowledge(&mut knowledge, catalog, diagnostics);
        }
        for priority in &inputs.priorities {
            IcFile::parse_priority(priority, diagnostics).add_knowledge(
                &mut knowledge,
                catalog,
                diagnostics,
            );
        }
        knowledge
    }

    /// For each input that is a database or a dump by its own tool, its dialect and whether it is the former.
    pub fn database_origins(&self) -> Vec<Option<(SqlDialect, bool)>> {
        let origin = |file: &InputFile| match file.format {
            InputFormat::Sqlite => Some((SqlDialect::Sqlite, true)),
            InputFormat::Postgres => Some((SqlDialect::Postgres, true)),
            _ => self
                .dumps
                .get(&file.path)
                .filter(|dump| dump.text.is_from_a_tool)
                .map(|dump| (dump.dialect, false)),
        };
        self.files.iter().map(origin).collect()
    }

    /// For each relation, the inputs other than databases whose rows for it are still to be read.
    pub fn fillers(&self, catalog: &Catalog) -> HashMap<TableId, BTreeSet<usize>> {
        let mut named = Vec::new();
        for (input, rows) in &self.rows {
            named.extend(
                rows.headers()
                    .into_iter()
                    .map(|header| (*input, header.relation.as_str())),
            );
            if let Some(dump) = self
                .files
                .get(*input)
                .and_then(|file| self.dumps.get(&file.path))
            {
                let runs = dump
                    .data()
                    .dedup_by(|earlier, later| earlier.is_like(later));
                named.extend(runs.map(|data| (*input, dump.root(data).relation.as_str())));
            }
        }
        let mut fillers = HashMap::<TableId, BTreeSet<usize>>::new();
        for (input, relation) in named {
            if let Some(table) = catalog.find_in_any_schema(relation) {
                fillers.entry(table).or_default().insert(input);
            }
        }
        fillers
    }

    /// The relations that must be read with all their columns, whatever the query needs.
    pub fn whole_tables(&self, unjudged: &Unjudged, catalog: &Catalog) -> BTreeSet<TableId> {
        let mut tables = unjudged.tables();
        tables.extend(self.declared.types.iter().map(|stated| stated.attribute.0));
        tables.extend(self.declared.seeds.iter().map(|(table, _)| *table));
        for dump in self.dumps.values() {
            tables.extend(dump.tables_with_conflict_clauses(catalog));
        }
        tables
    }

    pub fn take_query_rules(&mut self) -> Vec<QueryRuleSyntax> {
        self.ic_files
            .drain(..)
            .flat_map(|(_, file)| file.query_rules)
            .collect()
    }

    /// Reads the rows that are to be verified, into the relations that the inputs have declared.
    pub fn read_repaired_rows(
        &mut self,
        inputs: &Inputs,
        projection: &Projection,
        catalog: &mut Catalog,
        diagnostics: &mut Diagnostics,
    ) {
        let Inputs {
            reading, tuning, ..
        } = inputs;
        let relations = Vec::from_iter(catalog.database.relation_names());
        let mut further = Self::of_paths(&inputs.repaired, &relations, false, reading, diagnostics);
        for frame in inputs.repaired_frames.iter().flatten() {
            further.add_frame(frame.clone());
        }
        let of_facts = further.ic_files.iter_mut().map(|(input, _)| input);
        for input in further
            .rows
            .iter_mut()
            .map(|(input, _)| input)
            .chain(of_facts)
        {
            *input += self.names.len();
        }
        further.read_facts(tuning, catalog, diagnostics);
        further.read_rows(&BTreeSet::new(), projection, tuning, catalog, diagnostics);
        self.names.append(&mut further.names);
    }

    pub fn read_rows(
        &mut self,
        remote_tables: &BTreeSet<TableId>,
        projection: &Projection,
        tuning: &Tuning,
        catalog: &mut Catalog,
        diagnostics: &mut Diagnostics,
    ) -> Judges {
        let reading = &catalog.reading.clone();
        let mut judges = std::mem::take(&mut self.judges);
        let is_unread = |header: &&Header| {
            catalog
                .find(&header.relation)
                .is_some_and(|table| projection.unread_tables.contains(&table))
        };
        let (unread, read): (Vec<_>, Vec<_>) = self.rows.drain(..).partition(|(_, rows)| {
            !rows.headers().is_empty() && rows.headers().iter().all(is_unread)
        });
        for header in unread.iter().flat_map(|(_, rows)| rows.headers()) {
            diagnostics.keep(catalog.unite(header));
        }
        let size_of = |input: usize| self.files.get(input).map_or(0, InputFile::size);
        let sizes = read.iter().map(|(input, _)| size_of(*input));
        tuning.monitor.expect(sizes.fold(0, u64::saturating_add));
        for (input, rows) in read {
            let loaded = rows.load(&mut Loader {
                catalog,
                diagnostics,
                reading,
                projection,
                input,
                tuning,
                judges: &mut judges,
                remote_tables,
            });
            diagnostics.keep(loaded);
            for table in &mut catalog.database.tables {
                table.shrink_to_fit();
            }
        }
        judges
    }
}
