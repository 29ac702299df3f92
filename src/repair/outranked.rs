//! Leaves out the rows that a priority outranks under a key, before any conflict is looked for.
//!
//! Where nothing but one key bears on a relation, no preferred repair has such a row. So the answers are those
//! of the other rows, among which only ties are still in conflict.

use std::sync::Arc;

use rayon::prelude::*;

use super::{Question, ResolvedPreferences, key_of};
use crate::base::Shortcut;
use crate::engine::{Dependency, Workspace, key_numbers};
use crate::ir::{Condition, Constraint, RowPreferences, RowRef, Rule, TableId, Term};

/// The relation's key, if no other rule about it can be broken.
fn lone_key(
    table: TableId,
    constraints: &[Constraint],
    workspace: &Workspace,
) -> Option<Vec<usize>> {
    let key = key_of(table, constraints)?;
    let has_null = |column: usize| workspace.tables[table].may_have_null(column);
    let is_harmless = |rule: &Rule| {
        match (&rule.body.atoms[..], &rule.head[..]) {
        _ if rule.atoms().all(|atom| atom.table != table) => true,
        ([only], []) => only.terms.iter().enumerate().any(|(column, term)| {
            !has_null(column) && matches!(*term, Term::Var(var) if rule.body.conditions.contains(&Condition::IsNull(var)))
        }),
        _ => Dependency::stated_by(rule).is_some_and(|own| own.dependent.is_none() && own.key == key),
    }
    };
    let mut rules = constraints.iter().flat_map(|own| &own.rules);
    (!key.is_empty() && !key.iter().copied().any(has_null) && rules.all(is_harmless)).then_some(key)
}

/// The rows that no other with their key outranks.
fn best_rows(
    table: TableId,
    key: &[usize],
    preferences: &RowPreferences,
    workspace: &Workspace,
) -> Vec<u32> {
    const NO_ROW: u32 = u32::MAX;
    let rows = &workspace.tables[table];
    let (numbers, count) = key_numbers(rows, key, &Vec::from_iter(0..rows.len()));
    let compare = |left, right| {
        preferences.compare(
            RowRef::new(table, left),
            RowRef::new(table, right),
            &workspace.loaded,
        )
    };
    // Each core has its share of the keys. It keeps one best row for each, and those that tied with one.
    let share = count.div_ceil(rayon::current_num_threads()).max(1);
    let mut best = vec![NO_ROW; count];
    let of_share = |(part, best): (usize, &mut [u32])| {
        let place = |row: u32| (numbers[row as usize] as usize).wrapping_sub(part * share);
        let mut tied = Vec::new();
        for row in 0..rows.len() {
            match best.get_mut(place(row)) {
                None => {}
                Some(own) if *own == NO_ROW => *own = row,
                Some(own) => match compare(row, *own) {
                    std::cmp::Ordering::Less => *own = row,
                    std::cmp::Ordering::Equal => tied.push(row),
                    std::cmp::Ordering::Greater => {}
                },
            }
        }
        tied.retain(|&row| compare(row, best[place(row)]).is_eq());
        tied
    };
    let mut tied: Vec<u32> = best
        .par_chunks_mut(share)
        .enumerate()
        .flat_map_iter(of_share)
        .collect();
    tied.sort_unstable();
    best.append(&mut tied);
    best
}

/// A question with the same answers to its rules. Its rows have other numbers, and no origins.
pub(crate) fn without_outranked_rows(question: Question) -> Question {
    let Question {
        workspace,
        preferences,
        constraints,
        ..
    } = &question;
    if preferences.rows.rankings.is_empty()
        || preferences.forbids_some_change()
        || question.read_for_values.is_some()
        || !workspace.context.takes(Shortcut::Priorities)
    {
        return question;
    }
    let mut database = workspace.loaded.clone();
    let mut rows = RowPreferences::clone(&preferences.rows);
    for (table, relation) in database.relations.iter_mut().enumerate() {
        if rows.rankings_of(table).next().is_some()
            && relation.unfetched.is_none()
            && let Some(key) = lone_key(table, constraints, workspace)
        {
            let best = best_rows(table, &key, &preferences.rows, workspace);
            let all = &workspace.tables[table];
            database.tables[table] = all.select(&Vec::from_iter(0..all.arity()), &best);
            (relation.given, relation.origins) = (best.len() as u32, Arc::default());
            rows.rankings.retain(|own| own.priority.table != table);
        }
    }
    if rows.rankings.len() == preferences.rows.rankings.len() {
        return question;
    }
    Question {
        workspace: workspace.on(&database),
        preferences: Arc::new(ResolvedPreferences {
            rows: Arc::new(rows),
            ..ResolvedPreferences::clone(preferences)
        }),
        ..question
    }
}
