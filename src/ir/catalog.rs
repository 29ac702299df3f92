//! The database while it is loaded: resolves names, and unites the rows of several inputs.

use std::sync::Arc;

use hashbrown::HashMap;
use itertools::Itertools;

use super::relation::folded_name;
use super::{Attribute, Constraint, Database, Relation, SqlServer, TableId, all_rules, same_name};
use crate::base::{Diagnostic, Diagnostics, Place, Topic, counted};
use crate::table::Table;
use crate::value::{ColumnType, Reading, Value, quote_name};

/// A relation's name and columns, as a declaration or a file gives them.
#[derive(Clone)]
pub(crate) struct Header {
    pub relation: String,
    pub place: Place,
    pub columns: Vec<(String, Place)>,
}

impl Header {
    /// For an input that has no text to point into. Messages call it `input`.
    pub fn of_names(relation: &str, input: &str, columns: Vec<String>) -> Self {
        let place = Place::named(input, &columns.join(", "));
        let with_place = |name: String| {
            let place = place.narrowed_to(&name);
            (name, place)
        };
        let columns = columns.into_iter().map(with_place).collect();
        Self {
            relation: relation.into(),
            place,
            columns,
        }
    }

    /// Whether its names are only the positions 1, 2, ...
    pub fn is_positional(&self) -> bool {
        self.columns
            .iter()
            .zip(1..)
            .all(|((name, _), position)| name.parse() == Ok(position))
    }
}

pub(crate) const MAX_COLUMNS: usize = 2000;

#[derive(Clone)]
pub(super) struct Entry {
    /// What set the relation's arity.
    place: Place,
    is_declared: bool,
}

#[derive(Clone, Default)]
pub(crate) struct Catalog {
    pub database: Database,
    pub reading: Reading,
    /// The first live PostgreSQL among the inputs.
    pub server: Option<Arc<dyn SqlServer>>,
    /// What each constant became that is compared with a column whose cells were converted.
    pub converted_constants: HashMap<(Attribute, Value), Value>,
    /// For each cell such as `1.10`, which may turn out to be a code and no number, the digits after its point.
    pub written_scales: HashMap<TableId, Table>,
    /// The constraints that cannot be honoured exactly, each with the reason.
    pub unchecked: Vec<(String, Diagnostic)>,
    /// Likewise, what could make a database reject the inputs, and has no bearing on the repairs.
    pub reservations: Vec<(String, Diagnostic)>,
    /// The source of each input that is a part of another's. See `Origins`.
    pub sources: HashMap<usize, usize>,
    /// How many values scripts have left to their database.
    pub unknown_count: usize,
    /// The schemas in which a bare name in SQL is looked for, if they are known.
    pub search_path: Vec<String>,
    pub(super) entries: Vec<Entry>,
    pub(super) by_name: HashMap<String, TableId>,
}

pub(super) fn folded(name: &str) -> String {
    folded_name(name).collect()
}

impl Catalog {
    pub fn new(reading: &Reading) -> Self {
        let database = Database {
            dialect: reading.sql_dialect.unwrap_or_default(),
            ..Database::default()
        };
        Self {
            database,
            reading: reading.clone(),
            ..Self::default()
        }
    }

    pub fn find(&self, name: &str) -> Option<TableId> {
        self.by_name.get(&folded(name)).copied()
    }

    /// As `find`; a table of a named schema also answers to its own name, if no other has it.
    pub fn find_in_any_schema(&self, name: &str) -> Option<TableId> {
        self.find(name).or_else(|| {
            let has_name = |relation: &Relation| {
                let own = relation.sql.as_ref().and_then(|sql| sql.path.last());
                own.is_some_and(|own| same_name(&own.text, name))
            };
            let relations = &self.database.relations;
            relations.iter().positions(has_name).exactly_one().ok()
        })
    }

    pub fn existing(&self, name: &str, place: &Place) -> Result<TableId, Diagnostic> {
        self.find_in_any_schema(name).ok_or_else(|| {
            let quoted = quote_name(name);
            let hint = format!("give a file for it, or declare it: `relation {quoted}(id, name).`");
            let known = self.database.relations.iter().map(|own| own.name.as_str());
            let error = Diagnostic::error(format!("unknown relation `{name}`")).at(place);
            let error = error.about(Topic::UnknownRelation).with_hint(hint);
            error.suggest(name, known)
        })
    }

    /// Whether a `relation` statement names it.
    pub fn is_declared(&self, table: TableId) -> bool {
        self.entries[table].is_declared
    }

    pub fn find_or_create(&mut self, name: &str, arity: usize, place: &Place) -> TableId {
        self.find(name).unwrap_or_else(|| {
            self.by_name.insert(folded(name), self.entries.len());
            self.entries.push(Entry {
                place: place.clone(),
                is_declared: false,
            });
            let types = vec![ColumnType::default(); arity];
            self.database.relations.push(Relation {
                name: name.into(),
                types,
                ..Relation::default()
            });
            self.database.tables.push(Table::new(arity));
            self.entries.len() - 1
        })
    }

    /// Creates the header's relation, as yet without columns, so that relations keep the order of the inputs.
    pub fn announce(&mut self, header: &Header) {
        self.find_or_create(&header.relation, 0, &header.place);
    }

    /// Fixes a relation's columns: every input must have just these.
    pub fn declare(&mut self, header: &Header) -> Result<TableId, Diagnostic> {
        let (table, layout) = self.unite(header)?;
        if std::mem::replace(&mut self.entries[table].is_declared, true)
            && !layout.iter().copied().eq(0..layout.len())
        {
            let error = Diagnostic::error(format!(
                "`{}` is declared again with its columns in another order",
                header.relation
            ));
            return Err(error.at(&header.place).with_hint(self.describe(table)));
        }
        Ok(table)
    }

    /// The header's relation, and the place in it of each of the header's columns.
    pub fn unite(&mut self, header: &Header) -> Result<(TableId, Vec<usize>), Diagnostic> {
        if header.columns.len() > MAX_COLUMNS {
            let error = Diagnostic::error(format!(
                "`{}` has more than the limit of {MAX_COLUMNS} columns",
                header.relation
            ));
            return Err(error
                .at(&header.place)
                .with_hint("split it, or check the file's line ends"));
        }
        let mut seen = HashMap::new();
        if let Some((name, place)) = header
            .columns
            .iter()
            .find(|(name, _)| seen.insert(folded(name), ()).is_some())
        {
            let error = Diagnostic::error(format!("the column name `{name}` occurs twice"));
            return Err(error
                .at(place)
                .with_hint("names match without regard to case; rename one of them"));
        }
        let table = self.find_or_create(&header.relation, header.columns.len(), &header.place);
        let relation = &mut self.database.relations[table];
        if relation.columns.is_none() {
            let names = header.columns.iter().map(|(name, _)| name.clone());
            relation.columns = Some(names.collect());
            relation.types = vec![ColumnType::default(); header.columns.len()];
            self.database.tables[table] = Table::new(header.columns.len());
            self.entries[table].place = header.place.clone();
        }
        if header.is_positional() {
            self.check_arity(table, header.columns.len(), &header.place)?;
            return Ok((table, (0..header.columns.len()).collect()));
        }
        let layout = header
            .columns
            .iter()
            .map(|(name, place)| self.named_column(table, name, place));
        let layout = layout.collect::<Result<Vec<usize>, Diagnostic>>()?;
        if self.entries[table].is_declared
            && let Some(missing) = self.missing_columns(table, &layout)
        {
            let error = Diagnostic::error(format!(
                "columns of `{}` are missing here: {missing}",
                header.relation
            ));
            return Err(error.at(&header.place).with_hint(self.describe(table)));
        }
        Ok((table, layout))
    }

    /// The names of the columns that a layout leaves out, if any.
    pub fn missing_columns(&self, table: TableId, layout: &[usize]) -> Option<String> {
        let missing = (0..self.database.relations[table].types.len())
            .filter(|column| !layout.contains(column));
        let names: Vec<String> = missing
            .map(|column| quote_name(&self.database.relations[table].column_name(column)))
            .collect();
        (!names.is_empty()).then(|| names.join(", "))
    }

    pub fn check_arity(
        &self,
        table: TableId,
        given: usize,
        place: &Place,
    ) -> Result<(), Diagnostic> {
        let arity = self.database.relations[table].types.len();
        if given > MAX_COLUMNS {
            return Err(Diagnostic::error(format!(
                "this has more than the limit of {MAX_COLUMNS} columns"
            ))
            .at(place)
            .with_hint("split the relation"));
        } else if arity == given {
            return Ok(());
        }
        let name = &self.database.relations[table].name;
        let error = Diagnostic::error(format!(
            "wrong arity: `{name}` has {}, not {given}",
            counted(arity, "column")
        ));
        Err(error.at(place).with_hint(self.describe(table)))
    }

    fn describe(&self, table: TableId) -> String {
        let Relation { name, columns, .. } = &self.database.relations[table];
        let place = &self.entries[table].place;
        match columns {
            Some(columns) => {
                let columns: Vec<String> =
                    columns.iter().map(|column| quote_name(column)).collect();
                format!(
                    "{place} has it as {}({})",
                    quote_name(name),
                    columns.join(", ")
                )
            }
            None => format!("it is first used at {place}"),
        }
    }

    /// A column by its name or, failing that, its position from 1.
    pub fn column(&self, table: TableId, name: &str, place: &Place) -> Result<usize, Diagnostic> {
        let arity = self.database.relations[table].types.len();
        let position = name
            .parse::<usize>()
            .ok()
            .filter(|position| (1..=arity).contains(position));
        self.named_column(table, name, place)
            .or_else(|error| position.map(|position| position - 1).ok_or(error))
    }

    /// Columns that are all different.
    pub fn columns<'a>(
        &self,
        table: TableId,
        names: impl Iterator<Item = (&'a str, &'a Place)>,
    ) -> Result<Vec<usize>, Diagnostic> {
        let mut columns = Vec::new();
        for (name, place) in names {
            let column = self.column(table, name, place)?;
            if columns.contains(&column) {
                return Err(
                    Diagnostic::error(format!("column `{name}` is listed twice"))
                        .at(place)
                        .with_hint("list it once"),
                );
            }
            columns.push(column);
        }
        Ok(columns)
    }

    fn named_column(&self, table: TableId, name: &str, place: &Place) -> Result<usize, Diagnostic> {
        let relation = &self.database.relations[table];
        let columns = relation.columns.as_deref().unwrap_or_default();
        if let Some(column) = columns.iter().position(|column| same_name(column, name)) {
            return Ok(column);
        }
        let error = Diagnostic::error(format!("unknown column `{name}` of `{}`", relation.name));
        let quoted = quote_name(&relation.name);
        let hint = format!("name the columns: `relation {quoted}(id, name).`");
        let error = error.about(Topic::UnknownName).at(place).with_hint(hint);
        Err(error.suggest(name, columns.iter().map(String::as_str)))
    }

    /// Notes where the next rows of a relation come from, and gives the table that they must go to.
    ///
    /// `lines` has the line of the first row and of each that does not follow its neighbour, if the input has lines.
    pub fn table_for_rows(
        &mut self,
        table: TableId,
        (input, lines): (usize, &[(usize, usize)]),
        rows: usize,
    ) -> Result<&mut Table, Diagnostic> {
        // Half of the row numbers stay free for candidates.
        const MAX_ROWS: usize = u32::MAX as usize / 2;
        let entry = &mut self.entries[table];
        let rows_so_far = self.database.tables[table].len();
        if rows_so_far as usize + rows > MAX_ROWS {
            return Err(
                Diagnostic::error(format!("a relation has more than {MAX_ROWS} rows"))
                    .at(&entry.place),
            );
        }
        let source = self.sources.get(&input).copied().unwrap_or(input);
        let origins = Arc::make_mut(&mut self.database.relations[table].origins);
        for &(row, line) in lines {
            origins.note(rows_so_far + row as u32, input, source, Some(line));
        }
        if lines.is_empty() && rows > 0 {
            origins.note(rows_so_far, input, source, None);
        }
        Ok(&mut self.database.tables[table])
    }

    /// Whether only rules speak of the relation, and if so where.
    fn only_mentioned(&self, table: TableId) -> Option<&Place> {
        let is_unknown = self.database.relations[table].columns.is_none()
            && self.database.relations[table].origins.is_empty();
        is_unknown.then_some(&self.entries[table].place)
    }

    /// Warns of each relation that only the bodies of rules mention. Its name is probably misspelt,
    /// which would switch the rule off in silence.
    pub fn warn_of_idle_relations(
        &self,
        constraints: &[Constraint],
        diagnostics: &mut Diagnostics,
    ) {
        let relations = &self.database.relations;
        let heads = || all_rules(constraints).flat_map(|rule| &rule.head);
        for (table, relation) in relations.iter().enumerate() {
            if let Some(place) = self.only_mentioned(table)
                && heads().all(|atom| atom.table != table)
            {
                let others =
                    (0..relations.len()).filter(|&other| self.only_mentioned(other).is_none());
                let warning = Diagnostic::warning(format!(
                    "`{}` has no rows, so this rule never applies",
                    relation.name
                ));
                diagnostics.add(warning.about(Topic::IdleRelation).at(place).suggest(
                    &relation.name,
                    others.map(|other| relations[other].name.as_str()),
                ));
            }
        }
    }

    /// The input and line of a row, while its duplicates are there or after they are dropped.
    pub fn origin(&self, table: TableId, row: u32) -> String {
        let (input, line) = self.database.relations[table].origins.of(row);
        format!(
            "{}{}",
            self.database.input_names[input],
            line.map_or(String::new(), |line| format!(":{line}"))
        )
    }
}
