//! The constraint clauses of a definition.

use super::{
    ConstraintClause, ConstraintDefinition, Exclusion, KeyPart, OnConflict, Reference, SqlSchema,
    UniqueIndex,
};
use crate::base::Diagnostic;
use crate::ir::Severity;
use crate::sql::{Identifier, TableName, TokenCursor, TokenKind};
use crate::value::Feature;

/// What may follow a constraint, in any order.
const ATTRIBUTES: [&str; 8] = [
    "no inherit",
    "not valid",
    "not enforced",
    "enforced",
    "not deferrable",
    "deferrable",
    "initially deferred",
    "initially immediate",
];

pub(super) fn starts_constraint(item: &TokenCursor) -> bool {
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

pub(super) fn reference(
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
    let mut on_update = None;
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
        let mut action = action
            .filter(|&action| action != "no action")
            .map(str::to_uppercase);
        // PostgreSQL may name the columns that are set.
        if let Some(action) = action.as_mut().filter(|_| cursor.sees("(")) {
            *action = format!("{action} {}", cursor.skip().place().text());
        }
        match clause {
            "match partial" => return Ok(ConstraintClause::Unsupported("it has MATCH PARTIAL")),
            "match full" => is_full = true,
            "on delete" => on_delete = action,
            "on update" => on_update = action,
            _ => {}
        }
    }
    Ok(ConstraintClause::Reference(Reference {
        is_full,
        on_delete,
        on_update,
        ..Reference::new(columns, parent, keys)
    }))
}

/// Whether the tokens are all of what may follow a value in an index: an operator class and an order.
fn are_index_options(mut rest: TokenCursor) -> bool {
    let options = ["asc", "desc", "nulls first", "nulls last", "autoincrement"];
    if !rest.sees_any(&options)
        && rest
            .clone()
            .qualified_name()
            .is_ok_and(|class| class.relation.ends_with("_ops"))
    {
        rest.until(&options);
    }
    while rest.eat_any(&options).is_some() {}
    rest.is_done()
}

impl SqlSchema {
    /// One item in the brackets of an index.
    pub(super) fn key_part(&self, item: TokenCursor) -> Result<KeyPart, Diagnostic> {
        let mut rest = item.clone();
        let mut collation = None;
        let mut value = rest.skip();
        while !are_index_options(rest.clone()) {
            let mut after = rest.clone();
            if after.eat("collate") {
                let named = self.collation(&mut after)?;
                if are_index_options(after) {
                    collation = Some(named);
                    break;
                }
            }
            rest.skip();
            value.tokens = &item.tokens[..item.tokens.len() - rest.tokens.len()];
        }
        let part = match value.tokens {
            [_] => KeyPart::of_column(&value.name()?, self.dialect),
            // MySQL may index just the start of a text.
            [column, _, length, _]
                if self.dialect.has(Feature::InlineIndexes)
                    && length.class == TokenKind::Number =>
            {
                KeyPart {
                    expression: format!("left({}, {})", column.text, length.text),
                    column: None,
                    collation: None,
                }
            }
            // Brackets around a whole item change nothing.
            _ if value.sees("(")
                && value.clone().skip().tokens.len() == value.tokens.len()
                && let inner = self.key_part(value.clone().group()?)?
                && (inner.column.is_some() || inner.collation.is_some()) =>
            {
                inner
            }
            _ => KeyPart {
                expression: value.place().text().into(),
                column: None,
                collation: None,
            },
        };
        Ok(KeyPart {
            collation: collation.or(part.collation.clone()),
            ..part
        })
    }

    pub(super) fn index(
        &self,
        cursor: &mut TokenCursor,
        own: Option<&Identifier>,
        is_primary: bool,
    ) -> Result<ConstraintClause, Diagnostic> {
        let nulls_conflict = cursor.eat("nulls not distinct");
        let mut parts = Vec::from_iter(own.map(|column| KeyPart::of_column(column, self.dialect)));
        if own.is_some() {
            cursor.eat_any(&["asc", "desc"]);
        } else {
            cursor.until(&["("]);
            if cursor.is_done() {
                return Ok(ConstraintClause::Unsupported(
                    "it takes its columns from an index",
                ));
            }
            for item in cursor.group()?.items() {
                if item.tokens.last().is_some_and(|last| last.is("overlaps"))
                    && item.tokens.len() > 2
                {
                    return Ok(ConstraintClause::Unsupported("it has WITHOUT OVERLAPS"));
                }
                parts.push(self.key_part(item)?);
            }
        }
        let on_conflict = match cursor.eat_any(&["on conflict ignore", "on conflict replace"]) {
            Some("on conflict ignore") => Some(OnConflict::Ignore),
            other => other.map(|_| OnConflict::Replace),
        };
        Ok(ConstraintClause::Unique(UniqueIndex {
            parts,
            is_primary,
            nulls_conflict,
            condition: None,
            on_conflict,
        }))
    }

    fn exclusion(&self, cursor: &mut TokenCursor) -> Result<ConstraintClause, Diagnostic> {
        cursor.until(&["("]);
        let mut parts = Vec::new();
        for mut item in cursor.group()?.items() {
            let part = self.key_part(item.until(&["with"]))?;
            if !item.eat("with") {
                return Err(item.expected("WITH"));
            }
            parts.push((part, item.place().text().to_owned()));
        }
        cursor.until(&["where"]);
        let condition = if cursor.eat("where") {
            Some(cursor.group()?.place())
        } else {
            None
        };
        Ok(ConstraintClause::Exclusion(Exclusion { parts, condition }))
    }

    /// The constraint that comes next, if one does. `own` is the column in whose definition it stands.
    pub(super) fn constraint(
        &self,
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
        let mut form = match cursor.eat_any(&[
            "not null on conflict ignore",
            "not null on conflict replace",
            "not null",
            "primary key",
            "unique",
            "check",
            "foreign key",
            "references",
            "exclude",
        ]) {
            None => return Ok(None),
            Some("not null on conflict ignore" | "not null on conflict replace") => {
                ConstraintClause::Unsupported("its ON CONFLICT clause is not applied to nulls")
            }
            Some("not null") => {
                ConstraintClause::NotNull(own.cloned().map_or_else(|| cursor.name(), Ok)?)
            }
            Some("primary key") => self.index(cursor, own, true)?,
            Some("unique") => {
                let has_noun = cursor.eat_any(&["key", "index"]).is_some();
                let may_have_name = has_noun || self.dialect.has(Feature::InlineIndexes);
                if own.is_none() && may_have_name && !cursor.sees_any(&["(", "using"]) {
                    label = Some(cursor.name()?.sql.text);
                }
                self.index(cursor, own, false)?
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
            Some(_) => self.exclusion(cursor)?,
        };
        let end = tokens[length - cursor.tokens.len() - 1].range().end;
        let mut attributes = Vec::new();
        while let Some(attribute) = cursor.eat_any(&ATTRIBUTES) {
            attributes.push(attribute);
        }
        let is_enforced = !attributes.contains(&"not enforced");
        if let ConstraintClause::Reference(reference) = &mut form {
            reference.is_deferred = !is_enforced || attributes.contains(&"initially deferred");
        }
        let is_inherited = !attributes.contains(&"no inherit");
        let is_validated = is_enforced && !attributes.contains(&"not valid");
        Ok(Some(ConstraintDefinition {
            is_index: false,
            table: table.clone(),
            label,
            default_name: None,
            form,
            place: place.part(0..end - start),
            is_inherited,
            is_validated,
            is_users_own: false,
            action: None,
            severity: Severity::Error,
            thresholds: None,
        }))
    }
}
