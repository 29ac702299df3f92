//! `CREATE TABLE`.

use hashbrown::HashSet;

use super::alter::INDEXES;
use super::clauses::starts_constraint;
use super::column::charset_collation;
use super::{
    ColumnDefault, ColumnDefinition, ConstraintClause, ConstraintDefinition, Counter, SqlSchema,
    TableDefinition,
};
use crate::base::{Diagnostic, Place, Topic};
use crate::sql::{TableName, TokenCursor};
use crate::value::{
    Collation, ColumnType, Feature, SERVER_COLLATION, SqlDialect, SqlType, TypeKind,
};

/// What follows a table's columns.
#[derive(Default)]
struct TableOptions {
    collation: Option<Collation>,
    first_number: Option<i64>,
    is_strict: bool,
    is_without_rowid: bool,
}

impl SqlSchema {
    /// The cursor stands after the name.
    pub fn create_table(
        &mut self,
        name: TableName,
        mut cursor: TokenCursor,
    ) -> Result<(), Diagnostic> {
        let mut table = TableDefinition {
            name,
            columns: Vec::new(),
            parents: Vec::new(),
            may_have_null_in_key: false,
            key_for_rowid: Vec::new(),
            engine_without_rollback: None,
            collation: None,
            is_strict: false,
        };
        if self.is_internal(&table.name) {
            return Ok(());
        }
        if self.table(&table.name).is_some() {
            let error = Diagnostic::error(format!(
                "the table `{}` is defined twice",
                table.name.relation
            ));
            return Err(error
                .at(&table.name.place)
                .with_hint("names match without regard to case"));
        }
        let parent = if cursor.eat("partition of") {
            Some(cursor.table_name()?)
        } else {
            None
        };
        let mut rules = Vec::new();
        if parent.is_none() || cursor.sees("(") {
            for item in cursor.group()?.items() {
                if self.dialect.has(Feature::InlineIndexes) && item.sees_any(&INDEXES) {
                    self.indexes.push(self.inline_index(item, &table.name));
                } else {
                    self.table_item(item, &mut table, &mut rules)?;
                }
            }
        }
        if let Some(parent) = &parent {
            self.add_partition(table.name.clone(), parent.clone(), &mut cursor)?;
        }
        let options = self.table_options(cursor, &mut table)?;
        self.apply_options(&options, &mut table, &rules);
        for column in &mut table.columns {
            self.start_counter(column);
        }
        self.inherit(&mut table, &mut rules)?;
        self.rules.extend(rules);
        self.tables.extend(parent.is_none().then_some(table));
        Ok(())
    }

    /// Whether it is one of SQLite's own tables.
    pub fn is_internal(&self, table: &TableName) -> bool {
        let known = [
            "sqlite_sequence",
            "sqlite_stat1",
            "sqlite_stat4",
            "sqlite_master",
            "sqlite_schema",
        ];
        match self.dialect {
            SqlDialect::Sqlite => table.relation.starts_with("sqlite_"),
            SqlDialect::Standard => known.contains(&table.relation.as_str()),
            _ => false,
        }
    }

    /// A column, or constraints.
    fn table_item(
        &self,
        mut item: TokenCursor,
        table: &mut TableDefinition,
        rules: &mut Vec<ConstraintDefinition>,
    ) -> Result<(), Diagnostic> {
        let has_indexes = self.dialect.has(Feature::InlineIndexes);
        if has_indexes && item.sees("period for system_time") {
            return Ok(());
        }
        if has_indexes && item.eat("period for") {
            let place = item.place();
            item.skip();
            let ends: Vec<&str> = item
                .group()?
                .items()
                .map(|end| end.tokens.first().map_or("", |token| token.text))
                .collect();
            let condition = Place::named(&place.to_string(), &ends.join(" < "));
            rules.push(ConstraintDefinition::new(
                &table.name,
                ConstraintClause::Check(condition, None),
                &place,
            ));
            return Ok(());
        }
        while starts_constraint(&item) {
            rules.extend(self.constraint(&mut item, &table.name, None)?);
            // SQLite needs no comma between a table's constraints.
            item.until(&[
                "constraint",
                "primary key",
                "unique",
                "check",
                "foreign key",
            ]);
        }
        if item.sees("like") && !self.dialect.has(Feature::LenientSyntax) {
            return Err(item.expected("the columns themselves, as LIKE is not read"));
        }
        if !item.is_done() {
            table
                .columns
                .push(self.column(item.name()?, item, &table.name, rules)?);
        }
        Ok(())
    }

    fn table_options(
        &mut self,
        mut cursor: TokenCursor,
        table: &mut TableDefinition,
    ) -> Result<TableOptions, Diagnostic> {
        let mut options = TableOptions::default();
        let words = [
            "inherits",
            "collate",
            "charset",
            "character set",
            "auto_increment",
            "strict",
            "without rowid",
            "partition by",
            "engine",
        ];
        while !cursor.is_done() {
            let option = cursor.eat_any(&words);
            cursor.eat("=");
            match option {
                Some("inherits") => {
                    let parents = cursor.group()?.items().map(|mut item| item.table_name());
                    table.parents = parents.collect::<Result<_, Diagnostic>>()?;
                }
                Some("collate") => options.collation = Some(self.collation(&mut cursor)?.0),
                Some("charset" | "character set") => {
                    options
                        .collation
                        .get_or_insert(charset_collation(&mut cursor)?);
                }
                Some("auto_increment") => {
                    options.first_number = cursor.skip().place().text().parse().ok()
                }
                Some("engine") => {
                    let engine = cursor.skip().place().text().to_owned();
                    if ["myisam", "mrg_myisam", "aria", "memory", "csv", "archive"]
                        .contains(&engine.to_lowercase().as_str())
                    {
                        table.engine_without_rollback = Some(engine);
                    }
                }
                Some("strict") => options.is_strict = true,
                Some("without rowid") => options.is_without_rowid = true,
                Some("partition by") if !self.dialect.has(Feature::InlineIndexes) => {
                    self.add_partition_key(&table.name, &mut cursor)?
                }
                None if cursor.sees_any(&["as", "select"]) => {
                    return Err(cursor.expected("the end of the definition, as no query is run"));
                }
                _ => _ = cursor.skip(),
            }
        }
        Ok(options)
    }

    fn apply_options(
        &mut self,
        options: &TableOptions,
        table: &mut TableDefinition,
        rules: &[ConstraintDefinition],
    ) {
        let has_row_ids = self.dialect.has(Feature::RowIds);
        let only_key_column = rules.iter().find_map(|rule| match &rule.form {
            // By a quirk of SQLite, this spelling makes no rowid.
            _ if rule.place.text().to_lowercase().ends_with("key desc") => None,
            ConstraintClause::Unique(index) if index.is_primary && index.parts.len() == 1 => {
                index.parts[0].column.as_ref()
            }
            _ => None,
        });
        for rule in rules {
            if let ConstraintClause::Unique(index) = &rule.form
                && index.is_primary
                && options.is_without_rowid
            {
                let columns = index.parts.iter().filter_map(|part| part.column.as_ref());
                table.key_for_rowid = columns.map(|column| column.sql.text.clone()).collect();
            }
        }
        table.collation.clone_from(&options.collation);
        table.is_strict = options.is_strict;
        table.may_have_null_in_key = has_row_ids && !options.is_strict && !options.is_without_rowid;
        for column in &mut table.columns {
            let is_rowid = column.column_type.declared.spelling() == "integer"
                && !options.is_without_rowid
                && only_key_column.is_some_and(|key| column.is_named(&key.sql.text));
            if is_rowid && matches!(self.dialect, SqlDialect::Sqlite | SqlDialect::Standard) {
                if !matches!(column.default, ColumnDefault::Counter(_)) {
                    column.default = ColumnDefault::Counter(Counter {
                        reuses_numbers: true,
                        ..Counter::of_column(&table.name, &column.name)
                    });
                }
                table.may_have_null_in_key = false;
            }
            if let ColumnDefault::Counter(counter) = &mut column.default {
                counter.start = options.first_number.or(counter.start);
            }
            if options.is_strict && column.column_type.declared.spelling() == "any" {
                // It converts nothing, as a column without a type does elsewhere.
                column.column_type.declared = SqlType::default();
                column.type_spelling.clear();
            }
            column.column_type.is_strict = has_row_ids && (options.is_strict || is_rowid);
            if self.dialect.has(Feature::CollatedTexts) {
                self.give_mysql_collation(&mut column.column_type, options.collation.as_ref());
            }
        }
    }

    pub(super) fn give_mysql_collation(
        &self,
        column: &mut ColumnType,
        of_table: Option<&Collation>,
    ) {
        if column.kind != TypeKind::Text && column.labels.is_none() {
            return;
        }
        let collation = if column.declared.has_binary_collation {
            Collation {
                named_charset: None,
                name: "utf8mb4_bin".into(),
                is_loose: false,
            }
        } else {
            let named = column
                .collation
                .clone()
                .or_else(|| of_table.cloned())
                .or_else(|| self.default_collation.clone());
            named.unwrap_or(Collation {
                named_charset: None,
                name: SERVER_COLLATION.into(),
                is_loose: true,
            })
        };

        column.collation = Some(collation);
    }

    /// A child table has its parents' columns first, and their `NOT NULL` and `CHECK` constraints.
    fn inherit(
        &self,
        table: &mut TableDefinition,
        rules: &mut Vec<ConstraintDefinition>,
    ) -> Result<(), Diagnostic> {
        let mut columns: Vec<ColumnDefinition> = Vec::new();
        for name in &table.parents {
            let parent = self.table(name).ok_or_else(|| {
                Diagnostic::error(format!("unknown table `{}`", name.relation))
                    .about(Topic::UnknownName)
                    .at(&name.place)
            })?;
            columns.extend(parent.columns.iter().cloned());
            let inherited = self.rules.iter().filter(|rule| {
                !self.is_from_server && rule.table.is(name) && rule.binds_children()
            });
            rules.extend(inherited.map(|rule| rule.on(&table.name)));
        }
        if !columns.is_empty() {
            let mut seen = HashSet::new();
            columns.append(&mut table.columns);
            table.columns = columns
                .into_iter()
                .filter(|column| seen.insert(column.name.sql.text.clone()))
                .collect();
        }
        Ok(())
    }

    pub fn is_view(&self, name: &TableName) -> bool {
        self.table(name).is_none() && self.views.iter().any(|view| view.is(name))
    }
}
