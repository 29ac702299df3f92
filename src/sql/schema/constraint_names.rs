//! Finds a constraint by its name, also by one that its database has given it.

use hashbrown::HashSet;
use itertools::Itertools;

use super::pending::names_in;
use super::{ConstraintClause, ConstraintDefinition, SqlSchema};
use crate::base::{Diagnostic, Place};
use crate::ir::same_name;
use crate::sql::names::{Identifier, TableName};
use crate::value::Feature;

impl ConstraintDefinition {
    pub fn parent(&self) -> Option<&TableName> {
        match &self.form {
            ConstraintClause::Reference(reference) => Some(&reference.parent),
            _ => None,
        }
    }

    pub(super) fn is_not_null_on(&self, name: &Identifier) -> bool {
        matches!(&self.form, ConstraintClause::NotNull(column) if same_name(&column.sql.text, &name.sql.text))
    }

    fn is_primary(&self) -> bool {
        matches!(&self.form, ConstraintClause::Unique(index) if index.is_primary)
    }

    fn name(&self) -> Option<&str> {
        self.label.as_deref().or(self.default_name.as_deref())
    }

    pub(super) fn is_called(&self, name: &str) -> bool {
        self.name().is_some_and(|own| same_name(own, name))
    }
}

impl SqlSchema {
    /// The columns of its own table that a constraint reads, in lower case.
    pub fn columns_of(&self, rule: &ConstraintDefinition) -> Vec<String> {
        let plain = |name: &Identifier| name.sql.text.to_lowercase();
        let (mut texts, condition) = match &rule.form {
            ConstraintClause::NotNull(column) | ConstraintClause::Check(_, Some(column)) => {
                return vec![plain(column)];
            }
            ConstraintClause::Reference(reference) => {
                return reference.columns.iter().map(plain).collect();
            }
            ConstraintClause::Check(condition, None) => (Vec::new(), Some(condition)),
            ConstraintClause::Unique(index) => (
                Vec::from_iter(index.parts.iter().map(|part| part.expression.as_str())),
                index.condition.as_ref(),
            ),
            ConstraintClause::Exclusion(exclusion) => (
                Vec::from_iter(
                    exclusion
                        .parts
                        .iter()
                        .map(|(part, _)| part.expression.as_str()),
                ),
                exclusion.condition.as_ref(),
            ),
            ConstraintClause::Unsupported(_) => (Vec::new(), Some(&rule.place)),
        };
        texts.extend(condition.map(Place::text));
        let defined = self.table(&rule.table);
        let names = texts
            .into_iter()
            .flat_map(|text| names_in(text, self.dialect));
        let columns = names.filter(|name| defined.is_none_or(|table| table.column(name).is_some()));
        columns.unique().collect()
    }

    /// The columns of the parent that a foreign key refers to, in lower case.
    pub fn parent_columns(&self, rule: &ConstraintDefinition) -> Vec<String> {
        let ConstraintClause::Reference(reference) = &rule.form else {
            return Vec::new();
        };
        if !reference.keys.is_empty() {
            return reference
                .keys
                .iter()
                .map(|key| key.sql.text.to_lowercase())
                .collect();
        }
        let key = self
            .rules
            .iter()
            .find(|other| other.is_primary() && other.table.is(&reference.parent));
        key.map(|key| self.columns_of(key)).unwrap_or_default()
    }

    /// The names that the database would try for a constraint, one after the other.
    fn default_name(&self, rule: &ConstraintDefinition, attempt: usize) -> String {
        let table = rule.table.own_identifier().sql.text;
        let columns = self.columns_of(rule);
        if self.dialect.has(Feature::InlineIndexes) {
            return match (&rule.form, columns.first()) {
                (ConstraintClause::Unique(index), _) if index.is_primary && attempt == 0 => {
                    "primary".into()
                }
                (ConstraintClause::Unique(_), Some(first)) if attempt == 0 => first.clone(),
                (ConstraintClause::Unique(_), Some(first)) => format!("{first}_{}", attempt + 1),
                (ConstraintClause::Reference(_), _) => format!("{table}_ibfk_{}", attempt + 1),
                (ConstraintClause::Check(..), _) => format!("{table}_chk_{}", attempt + 1),
                _ => format!("{table}_{}_not_null{attempt}", columns.join("_")),
            };
        }
        let (columns, kind) = match &rule.form {
            ConstraintClause::Unique(index) if index.is_primary => (&[][..], "pkey"),
            ConstraintClause::Unique(_) if rule.is_index => (&columns[..], "idx"),
            ConstraintClause::Unique(_) => (&columns[..], "key"),
            ConstraintClause::Reference(_) => (&columns[..], "fkey"),
            ConstraintClause::Exclusion(_) => (&columns[..], "excl"),
            ConstraintClause::NotNull(_) => (&columns[..], "not_null"),
            _ if columns.len() == 1 => (&columns[..], "check"),
            _ => (&[][..], "check"),
        };
        let number = if attempt == 0 {
            String::new()
        } else {
            attempt.to_string()
        };
        format!("{}_{kind}{number}", [&[table], columns].concat().join("_"))
    }

    /// A constraint keeps its name when its table or its columns get new ones.
    pub(super) fn name_constraints(&mut self) {
        let key = |rule: &ConstraintDefinition, name: &str| {
            (rule.table.relation.to_lowercase(), name.to_lowercase())
        };
        let mut taken: HashSet<_> = self
            .rules
            .iter()
            .filter_map(|rule| Some(key(rule, rule.name()?)))
            .collect();
        for position in 0..self.rules.len() {
            let rule = &self.rules[position];
            if rule.name().is_none() {
                let mut names = (0..).map(|attempt| self.default_name(rule, attempt));
                let free = names.find(|name| taken.insert(key(rule, name)));
                self.rules[position].default_name = free;
            }
        }
    }

    /// Drops it from the first table of the family, and its copies from the others. False if there is none.
    pub(super) fn drop_constraint(&mut self, name: &str, family: &[TableName]) -> bool {
        self.name_constraints();
        let is_it = |rule: &ConstraintDefinition| {
            (rule.is_called(name) || name == "primary" && rule.is_primary())
                && rule.table.is(&family[0])
        };
        let Some(position) = self.rules.iter().position(is_it) else {
            return false;
        };
        let dropped = self.rules.remove(position);
        let is_copy = |rule: &ConstraintDefinition| {
            rule.table.is_among(&family[1..])
                && (rule.place.is(&dropped.place) || rule.is_called(name))
        };
        self.rules
            .retain(|rule| !(dropped.binds_children() && is_copy(rule)));
        // The columns of a primary key stay `NOT NULL`.
        if let ConstraintClause::Unique(index) = &dropped.form
            && index.is_primary
        {
            for column in index.parts.iter().filter_map(|part| part.column.clone()) {
                self.rules.push(ConstraintDefinition::new(
                    &dropped.table,
                    ConstraintClause::NotNull(column),
                    &dropped.place,
                ));
            }
        }
        true
    }

    pub fn rename_constraint(&mut self, old: &str, new: &str, table: Option<&TableName>) {
        self.name_constraints();
        for rule in &mut *self.rules {
            if rule.is_called(old) && table.is_none_or(|table| rule.table.is(table)) {
                rule.label = Some(new.into());
            }
        }
        for index in &mut self.indexes {
            if index.name.as_deref().is_some_and(|own| same_name(own, old))
                && table.is_none_or(|table| index.table.is(table))
            {
                index.name = Some(new.into());
            }
        }
    }

    pub(super) fn unknown_constraint(&self, name: &Identifier, table: &TableName) -> Diagnostic {
        let own = self.rules.of(&table.relation);
        let error = Diagnostic::error(format!(
            "no constraint `{}` of `{}` is known",
            name.sql.text, table.relation
        ));
        error
            .at(&name.place)
            .suggest(&name.sql.text, own.filter_map(ConstraintDefinition::name))
    }
}
