//! Which dependencies choose a value, and whether that has one meaning.

use std::collections::BTreeSet;

use super::ColumnsRead;
use super::options::{ValueOption, options_by_key};
use crate::base::{Diagnostic, Error, Lists, Result, Setting, message};
use crate::engine::{Dependency, Workspace};
use crate::ir::{Atom, Attribute, Constraint, ConstraintKind, RowRef, Rule, TableId};
use crate::repair::{ResolvedPreferences, copies_of_rows};

/// A dependency that the given rows break, or whose left side has a chosen column.
pub(super) struct Choosing {
    pub table: TableId,
    pub key: Vec<usize>,
    pub column: usize,
    pub constraint: usize,
    rule: usize,
    pub options: Lists<ValueOption>,
    /// Whether its left side has a chosen column.
    pub is_chained: bool,
    /// Whether its choices can bear on the answers.
    pub is_needed: bool,
}

impl Choosing {
    fn attribute(&self) -> Attribute {
        (self.table, self.column)
    }

    pub fn feeds(&self, other: &Self) -> bool {
        self.table == other.table && other.key.contains(&self.column)
    }

    fn is_broken(&self) -> bool {
        self.options.iter().any(|options| options.len() > 1)
    }
}

pub(super) fn refusal(cause: String) -> Error {
    let error = Diagnostic::error(message![Setting::Cells, format!(": {cause}")]);
    error
        .with_hint(message![
            "without ",
            Setting::Cells,
            ", whole rows are in doubt, under any constraints"
        ])
        .into()
}

pub(super) fn column_name((table, column): Attribute, workspace: &Workspace) -> String {
    let relation = &workspace.relations[table];
    format!("{}.{}", relation.name, relation.column_names()[column])
}

/// Takes their rules out of the constraints. One that is needed comes after those that feed it.
pub(super) fn take_broken(
    constraints: &mut [Constraint],
    read: &ColumnsRead,
    preferences: &ResolvedPreferences,
    workspace: &Workspace,
) -> Result<Vec<Choosing>> {
    let mut choosing = find_choosing(constraints, preferences, workspace);
    for (position, constraint) in constraints.iter_mut().enumerate() {
        let mut rules = 0..;
        constraint.rules.retain(|_| {
            let rule = rules.next();
            !choosing
                .iter()
                .any(|own| own.constraint == position && Some(own.rule) == rule)
        });
    }
    for own in &choosing {
        require_no_other_reader(own, constraints, workspace)?;
        require_allowed(own, constraints, preferences, workspace)?;
    }
    // A dependency that is stated twice is still one.
    let mut stated = BTreeSet::new();
    choosing.retain(|own| stated.insert((own.attribute(), own.key.clone())));

    let rules = constraints.iter().flat_map(|own| &own.rules);
    let not_null = BTreeSet::from_iter(rules.filter_map(Rule::not_null_column));
    for own in &mut choosing {
        let is_read = read
            .get(&own.table)
            .is_some_and(|read| read.contains(&own.column));
        // Along a chain a value can become null, which may cost its row or make two rows alike.
        let null_matters = not_null.contains(&own.attribute()) || !preferences.levels.is_empty();
        own.is_needed = is_read || own.is_chained && null_matters;
    }
    let feeds_a_needed = |all: &[Choosing], own: &Choosing| {
        !own.is_needed && all.iter().any(|other| other.is_needed && own.feeds(other))
    };
    while let Some(feeder) = choosing
        .iter()
        .position(|own| feeds_a_needed(&choosing, own))
    {
        choosing[feeder].is_needed = true;
    }
    in_order(choosing, constraints, workspace)
}

fn find_choosing(
    constraints: &[Constraint],
    preferences: &ResolvedPreferences,
    workspace: &Workspace,
) -> Vec<Choosing> {
    let mut all = Vec::new();
    for (constraint, own) in constraints.iter().enumerate() {
        for (rule, stated) in own.rules.iter().map(Dependency::stated_by).enumerate() {
            if let Some(Dependency {
                table,
                key,
                dependent: Some(column),
                ..
            }) = stated
                && !key.contains(&column)
            {
                let copies = copies_of_rows(table, constraints, workspace);
                all.push(Choosing {
                    options: options_by_key(
                        (table, column),
                        &key,
                        &copies,
                        &preferences.rows,
                        workspace,
                    ),
                    table,
                    key,
                    column,
                    constraint,
                    rule,
                    is_chained: false,
                    is_needed: false,
                });
            }
        }
    }
    let (mut choosing, mut others): (Vec<_>, Vec<_>) =
        all.into_iter().partition(Choosing::is_broken);
    let is_fed = |own: &Choosing, all: &[Choosing]| all.iter().any(|feeder| feeder.feeds(own));
    while let Some(fed) = others.iter().position(|own| is_fed(own, &choosing)) {
        choosing.push(others.remove(fed));
    }
    for position in 0..choosing.len() {
        choosing[position].is_chained = is_fed(&choosing[position], &choosing);
    }
    choosing
}

fn require_no_other_reader(
    own: &Choosing,
    constraints: &[Constraint],
    workspace: &Workspace,
) -> Result<()> {
    let reads = |rule: &Rule| {
        let mut in_body = rule
            .body
            .atoms
            .iter()
            .filter(|atom| atom.table == own.table);
        let mut in_head = rule.head.iter().filter(|atom| atom.table == own.table);
        let is_filled = |atom: &Atom| {
            let term = atom.terms[own.column];
            !rule.open_columns(atom)[own.column]
                || atom.terms.iter().filter(|&&other| other == term).count() > 1
        };
        rule.not_null_column().is_none()
            && (in_body.any(|atom| rule.relevant_columns(atom).contains(&own.column))
                || in_head.any(is_filled))
    };
    let is_key_on_it = |constraint: &Constraint| matches!(&constraint.kind, ConstraintKind::Unique { table, columns, .. } if *table == own.table && columns.contains(&own.column));
    match constraints
        .iter()
        .find(|other| is_key_on_it(other) || other.rules.iter().any(reads))
    {
        None => Ok(()),
        Some(other) => Err(refusal(format!(
            "`{}` chooses the value of {}, and `{}` reads that column too",
            constraints[own.constraint].name(),
            column_name(own.attribute(), workspace),
            other.name()
        ))),
    }
}

fn require_allowed(
    own: &Choosing,
    constraints: &[Constraint],
    preferences: &ResolvedPreferences,
    workspace: &Workspace,
) -> Result<()> {
    let (name, relation) = (
        constraints[own.constraint].name(),
        &workspace.relations[own.table].name,
    );
    if own.is_broken() && preferences.protected.contains(&own.table) {
        let error = Diagnostic::error(format!(
            "no repair is left: `{name}` changes values of `{relation}`, which is protected"
        ));
        return Err(Error::no_repair(
            error.with_hint("protect fewer relations, or mend its rows"),
        ));
    }
    for options in own.options.iter() {
        let mut kept = options.iter().filter(|option| option.has_kept_row);
        if let (Some(first), Some(second)) = (kept.next(), kept.next()) {
            let [first, second] =
                [first, second].map(|option| workspace.row(RowRef::new(own.table, option.row)));
            let error = Diagnostic::error(format!(
                "no repair is left: `{name}` changes the rows like {first} or those like {second}, and some of each are kept"
            ));
            return Err(Error::no_repair(
                error.with_hint("keep less, or mend these rows"),
            ));
        }
    }
    if let Some(ranking) = preferences
        .rows
        .rankings_of(own.table)
        .find(|ranking| ranking.reads(own.column))
    {
        return Err(refusal(format!(
            "`{name}` chooses the value of {}, and `{}` reads that column",
            column_name(own.attribute(), workspace),
            ranking.priority.stated.text
        )));
    }
    if preferences.weighed_tables().any(|table| table == own.table) {
        return Err(refusal(format!(
            "the weights of the rows of `{relation}` do not say which value `{name}` is to choose"
        )));
    }
    Ok(())
}

fn in_order(
    choosing: Vec<Choosing>,
    constraints: &[Constraint],
    workspace: &Workspace,
) -> Result<Vec<Choosing>> {
    let name = |own: &Choosing| constraints[own.constraint].name();
    let (mut waiting, mut ordered): (Vec<_>, Vec<_>) =
        choosing.into_iter().partition(|own| own.is_needed);
    while !waiting.is_empty() {
        let is_ready = |own: &Choosing| !waiting.iter().any(|feeder| feeder.feeds(own));
        let Some(ready) = waiting.iter().position(is_ready) else {
            let names = BTreeSet::from_iter(waiting.iter().map(name));
            return Err(refusal(format!(
                "there is a cycle of dependencies among `{}`",
                Vec::from_iter(names).join("`, `")
            )));
        };
        let own = waiting.remove(ready);
        if let Some(rival) = waiting
            .iter()
            .chain(&ordered)
            .find(|other| other.attribute() == own.attribute())
        {
            return Err(refusal(format!(
                "{} is on the right of both `{}` and `{}`",
                column_name(own.attribute(), workspace),
                name(&own),
                name(rival)
            )));
        }
        ordered.push(own);
    }
    Ok(ordered)
}
