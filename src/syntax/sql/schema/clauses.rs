//! The constraint clauses of a definition.

use super::{ConstraintClause, ConstraintDefinition, Identifier, TableName, UniqueIndex};
use crate::ir::Diagnostic;
use crate::syntax::sql::TokenCursor;
use crate::syntax::sql::types::loose_collation;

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

pub(super) fn collation(cursor: &mut TokenCursor) -> Result<Option<String>, Diagnostic> {
    let path: Vec<String> = cursor
        .table_name()?
        .path
        .into_iter()
        .map(|part| part.text)
        .collect();
    Ok(loose_collation(&path.join("."), cursor.lexer.dialect))
}

pub(super) fn index(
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
pub(super) fn constraint(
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
