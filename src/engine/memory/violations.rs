//! Finds the violations among the given rows: by groups for a key or a dependency, by a sweep for two
//! rows that are compared by order, and otherwise by a join.

use indexmap::IndexMap;
use rayon::prelude::*;

use super::plan::{Plan, Start};
use super::sweep::Sweep;
use crate::base::{Lists, Result, Shortcut};
use crate::engine::groups::rows_by_shared_key;
use crate::engine::{
    Dependency, HeadAtom, IndexedTable, Match, Member, PreparedRule, RuleViolations, Workspace,
};
use crate::table::{Cell, Listing, RowCells};

pub(super) fn violations(
    rules: &[PreparedRule],
    workspace: &mut Workspace,
) -> Result<Vec<RuleViolations>> {
    let mut plans = Vec::new();
    for prepared in rules {
        let mut plan = Plan::new(&prepared.rule.body, Start::Anywhere, workspace);
        plan.skip_satisfied(&prepared.head_atoms);
        plans.push(plan);
    }
    let of_rule = |(rule, plan): (&PreparedRule, &Plan)| match &rule.dependency {
        Some(dependency) => Ok(RuleViolations::Groups(
            dependency.table,
            groups(dependency, workspace),
        )),
        None => unsatisfied_matches(rule, plan, workspace).map(RuleViolations::Matches),
    };
    // All rules finish before an error is picked, so that it is the same one on every run.
    let found: Vec<Result<RuleViolations>> = rules.par_iter().zip(&plans).map(of_rule).collect();
    found.into_iter().collect()
}

fn unsatisfied_matches(
    prepared: &PreparedRule,
    plan: &Plan,
    workspace: &Workspace,
) -> Result<Vec<Match>> {
    // Only the head's values are read again. Without the later ones, those of a wide row mostly fit in place.
    let read = prepared.head_atoms.iter().map(HeadAtom::values_read);
    let kept_values = read.max().unwrap_or(0);
    let collect = |violations: &mut Vec<Match>, matched: &Match| {
        for head_atom in &prepared.head_atoms {
            let mut witnesses = head_atom.given_witnesses(workspace, &matched.values);
            if witnesses.next().is_some() {
                return Ok(());
            }
        }
        violations.push(Match {
            values: RowCells::from_slice(&matched.values[..kept_values]),
            rows: matched.rows.clone(),
        });
        let context = &workspace.context;
        context.spend_on_item(violations.len(), 8, "violations")
    };
    let body = &prepared.rule.body;
    if let Some(sweep) = workspace
        .context
        .takes(Shortcut::Sweep)
        .then(|| Sweep::of(body, workspace))
        .flatten()
    {
        let mut violations = Vec::new();
        sweep.run(body, workspace, plan.empty_match(), |matched| {
            collect(&mut violations, matched)
        })?;
        return Ok(violations);
    }
    let is_given = |_, row| workspace.is_given(row);
    let batches =
        plan.run_in_parallel(workspace, plan.driving_rows(workspace), is_given, collect)?;
    Ok(batches.into_iter().flatten().collect())
}

/// The groups of given rows that hold a conflict, by row number.
fn groups(dependency: &Dependency, workspace: &Workspace) -> Lists<Member> {
    let table = &workspace.tables[dependency.table];
    let given = workspace.relations[dependency.table].given;
    if let Some(listing) = &dependency.listed_keys {
        return listed_groups(listing, table, given);
    }
    let mut groups = Lists::default();
    let mut members = Vec::new();
    let mut classes = hashbrown::HashMap::new();
    for rows in rows_by_shared_key(table, &dependency.key).iter() {
        if dependency
            .key
            .iter()
            .any(|&column| table.may_have_null(column) && table.cell(rows[0], column).is_null())
        {
            continue;
        }
        members.clear();
        members.extend(rows.iter().map(|&id| Member { id, class: id }));
        if let Some(column) = dependency.dependent {
            members.retain(|member| !table.cell(member.id, column).is_null());
            classes.clear();
            classes.shrink_to(members.len().max(64));
            for member in &mut members {
                member.class = *classes
                    .entry(table.cell(member.id, column))
                    .or_insert(member.id);
            }
            members.sort_by_key(|member| member.class);
        }
        if Member::is_conflict(&members) {
            groups.push(members.iter().copied());
        }
    }
    groups
}

fn listed_groups(listing: &Listing, table: &IndexedTable, given: u32) -> Lists<Member> {
    let mut by_key = IndexMap::<Cell, Vec<Member>>::new();
    for (&key, row) in listing.tuples().filter_map(<[Cell]>::split_last) {
        // Where columns were left unread, a table may hold a row twice.
        for id in table
            .lookup(IndexedTable::WHOLE_ROW, row.iter().copied())
            .filter(|&id| id < given)
        {
            by_key
                .entry(key)
                .or_default()
                .push(Member { id, class: id });
        }
    }
    let mut groups = Lists::default();
    for members in by_key
        .into_values()
        .filter(|members| Member::is_conflict(members))
    {
        groups.push(members);
    }
    groups
}
