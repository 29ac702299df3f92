//! `CREATE TABLE`, `ALTER TABLE`, `CREATE UNIQUE INDEX` and `CREATE DOMAIN`.
//!
//! Options that say nothing about which rows are allowed are skipped, whatever the dialect.

use super::{
    ColumnDefault, ColumnDefinition, ConstraintClause, ConstraintDefinition, Domain, Identifier,
    SqlSchema, TableDefinition, TableName, UniqueIndex,
};
use crate::ir::{Diagnostic, SqlDialect, TypeKind, same_name};
use crate::syntax::sql::TokenCursor;
use crate::syntax::sql::types::{column_type, loose_collation};

/// What may follow a column's type.
const OPTIONS: [&str; 18] = [
    "constraint",
    "not",
    "null",
    "primary",
    "unique",
    "check",
    "references",
    "default",
    "collate",
    "generated",
    "as",
    "auto_increment",
    "autoincrement",
    "comment",
    "character set",
    "on update",
    "deferrable",
    "identity",
];

fn starts_constraint(item: &TokenCursor) -> bool {
    item.sees_any(&[
        "constraint",
        "primary key",
        "unique",
        "check",
        "foreign key",
        "exclude using",
        "exclude (",
        "not null",
    ])
}

fn collation(cursor: &mut TokenCursor) -> Result<Option<String>, Diagnostic> {
    let path: Vec<String> = cursor
        .table_name()?
        .path
        .into_iter()
        .map(|part| part.text)
        .collect();
    Ok(loose_collation(&path.join("."), cursor.lexer.dialect))
}

fn index(
    cursor: &mut TokenCursor,
    own: Option<&Identifier>,
    is_primary: bool,
) -> Result<ConstraintClause, Diagnostic> {
    let nulls_conflict = cursor.eat("nulls not distinct");
    let mut index = UniqueIndex {
        columns: Vec::from_iter(own.cloned()),
        collation: None,
        is_primary,
        nulls_conflict,
        condition: None,
    };
    if own.is_some() {
        return Ok(ConstraintClause::Unique(index));
    }
    cursor.until(&["("]);
    if cursor.is_done() {
        return Ok(ConstraintClause::Unsupported(
            "it takes its columns from an index",
        ));
    }
    for mut item in cursor.group()?.items() {
        let name = item.name();
        while !item.is_done() && name.is_ok() {
            let is_option = item.tokens[0].text.ends_with("_ops")
                || item.sees_any(&["asc", "desc", "nulls", "first", "last", "autoincrement"]);
            if item.eat("collate") {
                index.collation = collation(&mut item)?.or(index.collation);
            } else if is_option {
                item.skip();
            } else {
                break;
            }
        }
        let (Ok(name), true) = (name, item.is_done()) else {
            return Ok(ConstraintClause::Unsupported("it is an expression index"));
        };
        index.columns.push(name);
    }
    Ok(ConstraintClause::Unique(index))
}

fn reference(
    cursor: &mut TokenCursor,
    columns: Vec<Identifier>,
) -> Result<ConstraintClause, Diagnostic> {
    let parent = cursor.table_name()?;
    let keys = if cursor.sees("(") {
        cursor.names()?
    } else {
        Vec::new()
    };
    let mut is_full = false;
    let mut on_delete = None;
    while let Some(clause) = cursor.eat_any(&[
        "match simple",
        "match full",
        "match partial",
        "on delete",
        "on update",
    ]) {
        let action = cursor.eat_any(&[
            "cascade",
            "restrict",
            "set null",
            "set default",
            "no action",
        ]);
        match clause {
            "match partial" => return Ok(ConstraintClause::Unsupported("it has MATCH PARTIAL")),
            "match full" => is_full = true,
            "on delete" => {
                on_delete = action
                    .filter(|&action| action != "no action")
                    .map(str::to_uppercase)
            }
            _ => {}
        }
    }
    Ok(ConstraintClause::Reference {
        columns,
        parent,
        keys,
        is_full,
        on_delete,
    })
}

/// The constraint that comes next, if one does. `own` is the column in whose definition it stands.
fn constraint(
    cursor: &mut TokenCursor,
    table: &TableName,
    own: Option<&Identifier>,
) -> Result<Option<ConstraintDefinition>, Diagnostic> {
    let place = cursor.place();
    let length = cursor.tokens.len();
    let start = cursor.tokens.first().map_or(0, |first| first.start);
    let tokens = cursor.tokens;
    let mut label = if cursor.eat("constraint") && !starts_constraint(cursor) {
        Some(cursor.name()?.sql.text)
    } else {
        None
    };
    let form = match cursor.eat_any(&[
        "not null",
        "primary key",
        "unique",
        "check",
        "foreign key",
        "references",
        "exclude",
    ]) {
        None => return Ok(None),
        Some("not null") => {
            ConstraintClause::NotNull(own.cloned().map_or_else(|| cursor.name(), Ok)?)
        }
        Some("primary key") => index(cursor, own, true)?,
        Some("unique") => {
            if own.is_none() && cursor.eat_any(&["key", "index"]).is_some() && !cursor.sees("(") {
                label = Some(cursor.name()?.sql.text);
            }
            index(cursor, own, false)?
        }
        Some("check") => ConstraintClause::Check(cursor.group()?.place(), None),
        Some("references") => reference(cursor, Vec::from_iter(own.cloned()))?,
        Some("foreign key") => {
            cursor.until(&["("]);
            let columns = cursor.names()?;
            if !cursor.eat("references") {
                return Err(cursor.expected("REFERENCES"));
            }
            reference(cursor, columns)?
        }
        Some(_) => ConstraintClause::Unsupported("it is an exclusion constraint"),
    };
    let end = tokens[length - cursor.tokens.len() - 1].range().end;
    Ok(Some(ConstraintDefinition {
        table: table.clone(),
        label,
        form,
        place: place.part(0..end - start),
    }))
}

impl SqlSchema {
    /// A column's type and options, or a domain's.
    fn column(
        &self,
        name: Identifier,
        mut item: TokenCursor,
        table: &TableName,
        rules: &mut Vec<ConstraintDefinition>,
    ) -> Result<ColumnDefinition, Diagnostic> {
        let declared = item.until(&OPTIONS);
        let mut column = ColumnDefinition {
            column_type: column_type(declared.place().text(), self.dialect),
            default: ColumnDefault::Null,
            is_generated: false,
            name,
        };
        let type_name = declared
            .clone()
            .table_name()
            .ok()
            .filter(|_| !declared.place().text().ends_with(']'));
        if let Some(domain) = type_name.and_then(|name| {
            self.domains
                .iter()
                .find(|domain| same_name(&domain.name, &name.relation))
        }) {
            column.column_type = domain.column.column_type.clone();
            rules.extend(domain.rules.iter().map(|rule| {
                let form = match &rule.form {
                    ConstraintClause::Check(condition, _) => {
                        ConstraintClause::Check(condition.clone(), Some(column.name.clone()))
                    }
                    _ => ConstraintClause::NotNull(column.name.clone()),
                };
                ConstraintDefinition {
                    table: table.clone(),
                    label: None,
                    form,
                    place: rule.place.clone(),
                }
            }));
        }
        if column.column_type.declared.ends_with("serial") {
            column.default = ColumnDefault::Counter;
        }
        while !item.is_done() {
            if let Some(rule) = constraint(&mut item, table, Some(&column.name))? {
                let is_rowid = column.column_type.declared == "integer"
                    && matches!(self.dialect, SqlDialect::Sqlite | SqlDialect::Standard);
                if is_rowid
                    && matches!(&rule.form, ConstraintClause::Unique(index) if index.is_primary)
                {
                    column.default = ColumnDefault::Counter;
                }
                rules.push(rule);
                continue;
            }
            let counters = [
                "generated always as identity",
                "generated by default as identity",
                "auto_increment",
                "autoincrement",
            ];
            match item.eat_any(
                &[
                    &counters[..],
                    &["default null", "default", "collate", "as", "not deferrable"],
                ]
                .concat(),
            ) {
                Some("default") => {
                    column.default = ColumnDefault::Expression(item.until(&OPTIONS).place())
                }
                Some("collate") => {
                    column.column_type.collation = collation(&mut item)?.or(Some("binary".into()))
                }
                Some("as") => column.is_generated = true,
                Some(words) if counters.contains(&words) => column.default = ColumnDefault::Counter,
                Some(_) => {}
                None => _ = item.skip(),
            }
        }
        Ok(column)
    }

    pub fn create_table(&mut self, mut cursor: TokenCursor) -> Result<(), Diagnostic> {
        let may_exist = cursor.eat("if not exists");
        let mut table = TableDefinition {
            name: cursor.table_name()?,
            columns: Vec::new(),
            parents: Vec::new(),
        };
        if table.name.relation.starts_with("sqlite_")
            || may_exist && self.table(&table.name).is_some()
        {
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
        if cursor.eat("partition of") {
            self.partitions.push((table.name, cursor.table_name()?));
            return Ok(());
        }
        let mut rules = Vec::new();
        for mut item in cursor.group()?.items() {
            let is_index = item.sees_any(&["key", "index", "fulltext", "spatial"])
                && self.dialect == SqlDialect::MySql;
            while starts_constraint(&item) {
                rules.extend(constraint(&mut item, &table.name, None)?);
                // SQLite needs no comma between a table's constraints.
                item.until(&[
                    "constraint",
                    "primary key",
                    "unique",
                    "check",
                    "foreign key",
                ]);
            }
            if item.sees("like") {
                return Err(item.expected("the columns themselves, as LIKE is not read"));
            } else if !item.is_done() && !is_index {
                table
                    .columns
                    .push(self.column(item.name()?, item, &table.name, &mut rules)?);
            }
        }
        let mut default_collation =
            (self.dialect == SqlDialect::MySql).then(|| "of MySQL".to_owned());
        while !cursor.is_done() {
            match cursor.eat_any(&["inherits", "collate =", "collate"]) {
                Some("inherits") => {
                    table.parents = cursor
                        .group()?
                        .items()
                        .map(|mut item| item.table_name())
                        .collect::<Result<_, Diagnostic>>()?
                }
                Some(_) => default_collation = collation(&mut cursor)?,
                None if cursor.sees_any(&["as", "select"]) => {
                    return Err(cursor.expected("the end of the definition, as no query is run"));
                }
                None => _ = cursor.skip(),
            }
        }
        for column_type in table
            .columns
            .iter_mut()
            .map(|column| &mut column.column_type)
            .filter(|them| them.kind == TypeKind::Text)
        {
            column_type.collation = column_type
                .collation
                .take()
                .or(default_collation.clone())
                .filter(|name| name != "binary");
            self.has_loose_collation |=
                self.dialect == SqlDialect::MySql && column_type.collation.is_some();
        }
        self.inherit(&mut table, &mut rules)?;
        self.rules.extend(rules);
        self.tables.push(table);
        Ok(())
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
                Diagnostic::error(format!("unknown table `{}`", name.relation)).at(&name.place)
            })?;
            columns.extend(parent.columns.iter().cloned());
            let inherited = self.rules.iter().filter(|rule| {
                rule.table.is(name)
                    && matches!(
                        rule.form,
                        ConstraintClause::NotNull(_) | ConstraintClause::Check(..)
                    )
            });
            rules.extend(inherited.map(|rule| ConstraintDefinition {
                table: table.name.clone(),
                label: None,
                ..rule.clone()
            }));
        }
        if !columns.is_empty() {
            let mut seen = hashbrown::HashSet::new();
            columns.append(&mut table.columns);
            table.columns = columns
                .into_iter()
                .filter(|column| seen.insert(column.name.sql.text.clone()))
                .collect();
        }
        Ok(())
    }

    pub fn alter_table(&mut self, mut cursor: TokenCursor) -> Result<(), Diagnostic> {
        while cursor.eat_any(&["if exists", "only"]).is_some() {}
        let table = cursor.table_name()?;
        for mut action in cursor.items() {
            let place = action.place();
            let rule = |form| ConstraintDefinition {
                table: table.clone(),
                label: None,
                form,
                place: place.clone(),
            };
            let is_known = self.table(&table).is_some();
            match action.eat_any(&[
                "add",
                "alter column",
                "alter",
                "attach partition",
                "modify column",
                "modify",
            ]) {
                Some("add") if starts_constraint(&action) => {
                    self.rules.extend(constraint(&mut action, &table, None)?)
                }
                Some("add") if action.sees_any(&["key", "index", "fulltext", "spatial"]) => {}
                Some("attach partition") => {
                    self.partitions.push((action.table_name()?, table.clone()))
                }
                Some("alter column" | "alter")
                    if let Ok(column) = action.name()
                        && !action.sees_any(&["type", "set data", "drop not null"]) =>
                {
                    self.rules.extend(
                        action
                            .sees("set not null")
                            .then(|| rule(ConstraintClause::NotNull(column))),
                    );
                }
                // phpMyAdmin's dumps add AUTO_INCREMENT this way.
                Some("modify column" | "modify")
                    if action.tokens.iter().any(|token| token.is("auto_increment")) => {}
                None if !action.sees_any(&[
                    "drop",
                    "rename",
                    "change",
                    "detach",
                    "inherit",
                    "no inherit",
                ]) => {}
                None if action.sees("drop") && !is_known => {}
                _ => {
                    let error = Diagnostic::error(
                        "this change to a table is not read: only added constraints are",
                    )
                    .at(&place);
                    return Err(error
                        .with_hint("run the script in its database, and give repairc the database or a dump of it"));
                }
            }
        }
        Ok(())
    }

    pub fn create_unique_index(&mut self, mut cursor: TokenCursor) -> Result<(), Diagnostic> {
        let place = cursor.place();
        while cursor.eat_any(&["concurrently", "if not exists"]).is_some() {}
        let label = cursor
            .until(&["on"])
            .table_name()
            .ok()
            .map(|name| name.relation);
        cursor.eat_any(&["on only", "on"]);
        let table = cursor.table_name()?;
        let mut form = index(&mut cursor, None, false)?;
        if let ConstraintClause::Unique(index) = &mut form {
            index.nulls_conflict = cursor
                .until(&["where"])
                .tokens
                .windows(2)
                .any(|pair| pair[0].is("not") && pair[1].is("distinct"));
            index.condition = cursor.eat("where").then(|| cursor.place());
        }
        self.rules.push(ConstraintDefinition {
            table,
            label,
            form,
            place,
        });
        Ok(())
    }

    pub fn create_domain(&mut self, mut cursor: TokenCursor) -> Result<(), Diagnostic> {
        let name = cursor.table_name()?;
        let mut rules = Vec::new();
        cursor.eat("as");
        let own = Identifier {
            sql: name.path[0].clone(),
            place: name.place.clone(),
        };
        let column = self.column(own, cursor, &name, &mut rules)?;
        self.domains.push(Domain {
            name: name.relation,
            column,
            rules,
        });
        Ok(())
    }

    /// A constraint that is added to a domain binds the columns that are already of it.
    pub fn alter_domain(&mut self, mut cursor: TokenCursor) -> Result<(), Diagnostic> {
        let name = cursor.table_name()?;
        let place = cursor.place();
        if cursor.sees_any(&["add", "set not null"]) {
            let form =
                ConstraintClause::Unsupported("it is added to a domain after its definition");
            self.rules.push(ConstraintDefinition {
                label: Some(format!("a constraint of the domain {}", name.relation)),
                table: name,
                form,
                place,
            });
        }
        Ok(())
    }
}
