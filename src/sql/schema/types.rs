//! The domains, enums, composite types and collations that a schema defines.

use std::sync::Arc;

use super::alter::unread_change;
use super::{ColumnDefinition, ConstraintClause, ConstraintDefinition, Domain, SqlSchema};
use crate::base::{Diagnostic, Source};
use crate::ir::same_name;
use crate::sql::{Identifier, TableName, TokenCursor, TokenKind, tokens_of};
use crate::value::{
    Collation, ColumnType, Feature, Locale, SqlType, TypeKind, built_in_collation, column_type,
};

/// The texts in a list of an enum's members.
pub(super) fn labels_in(list: TokenCursor) -> Arc<[String]> {
    let texts = list
        .tokens
        .iter()
        .filter(|token| matches!(token.class, TokenKind::Text { .. }));
    texts
        .map(|token| token.unquoted(list.lexer.dialect).into_owned())
        .collect()
}

impl ConstraintDefinition {
    /// A domain's constraint, on a column of that domain.
    pub(super) fn for_column(&self, table: &TableName, column: &Identifier) -> Self {
        let form = match &self.form {
            ConstraintClause::Check(condition, _) => {
                ConstraintClause::Check(condition.clone(), Some(column.clone()))
            }
            _ => ConstraintClause::NotNull(column.clone()),
        };
        Self {
            form,
            ..self.on(table)
        }
    }
}

impl SqlSchema {
    /// The name under which the schema may define this type. In PostgreSQL a built-in type hides
    /// one of the same name, unless that is qualified.
    fn own_type_name(&self, spelling: &str) -> Option<String> {
        let source = Source::new("", spelling);
        let (lexer, tokens) = tokens_of(&source, self.dialect).ok()?;
        let mut cursor = TokenCursor::new(&lexer, &tokens);
        let name = cursor.qualified_name().ok()?;
        if !cursor.is_done() {
            return None;
        }
        let is_built_in = self.dialect.has(Feature::TableTypes)
            && name.path.len() == 1
            && column_type(spelling, self.dialect).kind != TypeKind::Opaque;
        (!is_built_in).then_some(name.relation)
    }

    pub(super) fn domain_named(&self, spelling: &str) -> Option<&Domain> {
        let name = self.own_type_name(spelling)?;
        self.domains
            .iter()
            .find(|domain| same_name(&domain.name, &name))
    }

    /// The type that is spelled so, whether it is built in or the schema defines it.
    pub fn type_named(&self, spelling: &str) -> ColumnType {
        let own = self
            .own_type_name(spelling)
            .and_then(|name| self.types.iter().find(|(known, _)| same_name(known, &name)));
        match (self.domain_named(spelling), own) {
            (Some(domain), _) => domain.column.column_type.clone(),
            (_, Some((_, own))) => own.clone(),
            _ => column_type(spelling, self.dialect),
        }
    }

    pub fn collation_named(&self, path: &[&str]) -> Collation {
        let name = path.last().copied().unwrap_or_default();
        let schema = path.iter().rev().nth(1).copied();
        let own = self
            .collations
            .iter()
            .find(|collation| schema != Some("pg_catalog") && same_name(&collation.name, name));
        own.cloned()
            .unwrap_or_else(|| built_in_collation(schema, name, self.dialect))
    }

    /// Reads what follows `COLLATE`, and gives its spelling too.
    pub(super) fn collation(
        &self,
        cursor: &mut TokenCursor,
    ) -> Result<(Collation, String), Diagnostic> {
        let name = cursor.qualified_name()?;
        let path: Vec<&str> = name.path.iter().map(|part| part.text.as_str()).collect();
        Ok((self.collation_named(&path), name.quoted_path()))
    }

    pub fn create_collation(&mut self, mut cursor: TokenCursor) -> Result<(), Diagnostic> {
        cursor.eat("if not exists");
        let own = cursor.qualified_name()?.path.pop();
        let name = own.map(|own| own.text.to_lowercase()).unwrap_or_default();
        let is_loose = if cursor.eat("from") {
            self.collation(&mut cursor)?.0.is_loose
        } else {
            cursor.tokens.windows(3).any(|option| {
                let value = option[2].unquoted(self.dialect).to_lowercase();
                option[0].is("deterministic") && ["false", "off", "0"].contains(&value.as_str())
            })
        };
        self.collations.push(Collation {
            named_charset: None,
            name,
            is_loose,
        });
        Ok(())
    }

    /// `CREATE DATABASE` may give MySQL's tables their collation.
    pub fn create_database(&mut self, mut cursor: TokenCursor) -> Result<(), Diagnostic> {
        let option = |name: &str| {
            let mut rest = cursor.clone();
            rest.until(&[name]);
            rest.eat(name);
            rest.eat("=");
            rest.tokens
                .first()
                .map(|value| value.unquoted(self.dialect).to_lowercase())
        };
        if self.dialect.has(Feature::Locales) {
            let provider = option("locale_provider").unwrap_or_default();
            let own = match provider.as_str() {
                "icu" => "icu_locale",
                "builtin" => "builtin_locale",
                _ => "lc_collate",
            };
            self.locales = option(own)
                .or(option("locale"))
                .map(|name| match option("icu_rules") {
                    Some(_) => &[],
                    None => Locale::named(&name, provider == "icu"),
                });
        }
        cursor.until(&["collate"]);
        if self.dialect.has(Feature::CollatedTexts)
            && cursor.eat_any(&["collate =", "collate"]).is_some()
        {
            self.default_collation = Some(self.collation(&mut cursor)?.0);
        }
        Ok(())
    }

    pub fn create_type(&mut self, mut cursor: TokenCursor) -> Result<(), Diagnostic> {
        let name = cursor.qualified_name()?;
        let labels = if cursor.eat("as enum") {
            Some(labels_in(cursor.group()?))
        } else {
            None
        };
        let own = ColumnType {
            kind: TypeKind::Opaque,
            dialect: self.dialect,
            declared: SqlType::user_defined(&name.quoted_path().replace('"', "")),
            labels,
            is_composite: cursor.sees("as ("),
            ..ColumnType::default()
        };
        // One of that name has been dropped.
        self.types
            .retain(|(known, _)| !same_name(known, &name.relation));
        self.types.push((name.relation, own));
        Ok(())
    }

    /// Adds a member to an enum.
    pub fn alter_type(&mut self, mut cursor: TokenCursor) -> Result<(), Diagnostic> {
        let name = cursor.qualified_name()?;
        let place = cursor.place();
        let own = self
            .types
            .iter_mut()
            .find(|(known, _)| same_name(known, &name.relation));
        let Some((_, own)) = own.filter(|_| !cursor.sees("owner")) else {
            return Ok(());
        };
        if cursor.eat("rename to") {
            let new = name.with_own_name(cursor.name()?);
            for (known, _) in self
                .types
                .iter_mut()
                .filter(|(known, _)| same_name(known, &name.relation))
            {
                known.clone_from(&new.relation);
            }
            return Ok(());
        }
        let (Some(labels), true) = (&own.labels, cursor.eat("add value")) else {
            return Err(unread_change("this change to a type", &place));
        };
        cursor.eat("if not exists");
        let (mut labels, new) = (labels.to_vec(), cursor.name()?.sql.text);
        let side = cursor.eat_any(&["before", "after"]);
        let neighbour = cursor
            .name()
            .ok()
            .and_then(|name| labels.iter().position(|label| *label == name.sql.text));
        if !labels.contains(&new) {
            labels.insert(
                neighbour.map_or(labels.len(), |at| at + usize::from(side == Some("after"))),
                new,
            );
        }
        own.labels = Some(labels.into());
        let columns = self.tables.iter_mut().flat_map(|table| &mut table.columns);
        for column in columns.filter(|column| column.column_type.declared == own.declared) {
            column.column_type.labels.clone_from(&own.labels);
        }
        Ok(())
    }

    pub fn create_domain(&mut self, mut cursor: TokenCursor) -> Result<(), Diagnostic> {
        let name = cursor.qualified_name()?;
        let mut rules = Vec::new();
        cursor.eat("as");
        let mut column = self.column(name.own_identifier(), cursor, &name, &mut rules)?;
        column.domains.push(name.relation.clone());
        self.domains.push(Domain {
            name: name.relation,
            column,
            rules,
        });
        Ok(())
    }

    /// A constraint that is added to a domain also binds the columns that are already of it.
    pub fn alter_domain(&mut self, mut cursor: TokenCursor) -> Result<(), Diagnostic> {
        let name = cursor.qualified_name()?;
        if cursor.sees_any(&["drop constraint", "drop not null"]) {
            return Err(unread_change("this change to a domain", &cursor.place()));
        }
        if cursor.eat_any(&["add", "set"]).is_none() {
            return Ok(());
        }
        let Some(rule) = self.constraint(&mut cursor, &name, Some(&name.own_identifier()))? else {
            return Ok(());
        };
        let is_it = |domain: &String| same_name(domain, &name.relation);
        let is_of_it = |column: &ColumnDefinition| column.domains.iter().any(is_it);
        for table in &self.tables {
            let columns = table.columns.iter().filter(|column| is_of_it(column));
            self.rules
                .extend(columns.map(|column| rule.for_column(&table.name, &column.name)));
        }
        for domain in self
            .domains
            .iter_mut()
            .filter(|domain| is_of_it(&domain.column))
        {
            domain.rules.push(rule.clone());
        }
        Ok(())
    }
}
