//! Dependencies of one column on one other, or on two.

use std::collections::BTreeSet;

use hashbrown::HashMap;
use rayon::prelude::*;

use super::Suggestion;
use super::declared::Declared;
use super::finding::{Finding, Strength, column_name};
use super::profile::{ColumnProfile, TableProfile, pairs_of};
use crate::base::{Lists, Result, RunContext, counted};
use crate::value::quote_name;

/// The fewest groups, and the fewest rows beside the first of their group, that make a case.
const MIN_GROUPS: usize = 3;
const MIN_WITNESSES: usize = 10;
/// The exceptions may be this share of the witnesses.
const MAX_EXCEPTIONS: f64 = 0.15;
/// They may be this share of the rows that lack the column's most frequent value. A column that is
/// nearly constant depends on any other, and has about as many exceptions as such rows.
const MAX_UNEXPLAINED: f64 = 0.6;

/// Left sides of two columns are sought among this many, and tried on so many rows first.
const MAX_PAIRED: usize = 12;
const FIRST_ROWS: usize = 20_000;
/// Small groups agree by chance more easily, so a pair may have only this share of exceptions.
const MAX_EXCEPTIONS_OF_PAIR: f64 = 0.05;

/// A left side and a right one.
type Arrow = (Vec<usize>, usize);

/// How the groups of several rows agree on a column.
#[derive(Default)]
struct Agreement {
    groups: usize,
    rows: usize,
    exceptions: usize,
    /// The exceptions that agree with each other too well to be errors, as two shops in one street do.
    systematic: usize,
}

/// None if the column does not nearly depend on what the rows were grouped by.
fn agreement(groups: &Lists<u32>, dependent: &ColumnProfile, rows: usize) -> Option<Agreement> {
    let mut found = Agreement::default();
    let mut in_group = vec![0; dependent.counts.len()];
    let mut in_all = vec![0; dependent.counts.len()];
    let mut values = Vec::new();
    for group in groups.iter().filter(|group| group.len() > 1) {
        for code in group
            .iter()
            .map(|&row| dependent.codes[row as usize])
            .filter(|&code| code != ColumnProfile::NULL)
        {
            if in_group[code as usize] == 0 {
                values.push(code as usize);
            }
            in_group[code as usize] += 1;
        }
        let size: usize = values.iter().map(|&code| in_group[code]).sum();
        let most = values.iter().map(|&code| in_group[code]).max().unwrap_or(0);
        let strong: usize = values
            .iter()
            .map(|&code| in_group[code])
            .filter(|&count| count >= 3 && 5 * count >= most)
            .sum();
        for code in values.drain(..) {
            in_all[code] += std::mem::take(&mut in_group[code]) * usize::from(size > 1);
        }
        if size > 1 {
            found.groups += 1;
            found.rows += size;
            found.exceptions += size - most;
            found.systematic += strong.saturating_sub(most);
        }
        if found.exceptions as f64 > MAX_EXCEPTIONS * rows as f64 {
            return None;
        }
    }
    let witnesses = found.rows - found.groups;
    let unusual = found.rows - in_all.into_iter().max().unwrap_or(0);
    let exceptions = found.exceptions as f64;
    let holds = found.groups >= MIN_GROUPS
        && witnesses >= MIN_WITNESSES.max(rows / 10)
        && exceptions <= MAX_EXCEPTIONS * witnesses as f64
        && exceptions < MAX_UNEXPLAINED * unusual as f64
        && unusual - found.exceptions >= MIN_WITNESSES.max(rows / 100) / 2
        && 500 * found.systematic <= found.rows;
    holds.then_some(found)
}

/// Whether the dependency follows from the others.
fn follows<'a>(
    (left, right): (&[usize], usize),
    others: impl Iterator<Item = &'a Arrow> + Clone,
) -> bool {
    let mut reached = BTreeSet::from_iter(left.iter().copied());
    loop {
        let count = reached.len();
        for (from, to) in others.clone() {
            if from.iter().all(|column| reached.contains(column)) {
                reached.insert(*to);
            }
        }
        if reached.len() == count {
            return reached.contains(&right);
        }
    }
}

/// The first `rows` rows, grouped by their values in two columns.
fn groups_of_pair(table: &TableProfile, pair: [usize; 2], rows: usize) -> Lists<u32> {
    let mut numbers = HashMap::new();
    let mut members = Vec::new();
    for (codes, row) in table.pairs(pair).take(rows).zip(0..) {
        if let Some(codes) = codes {
            let next = numbers.len() as u32;
            members.push((*numbers.entry(codes).or_insert(next), row));
        }
    }
    Lists::grouped(numbers.len(), members.into_iter())
}

/// A quick test that few of the rows differ from the first of their group.
fn may_depend(groups: &Lists<u32>, dependent: &ColumnProfile) -> bool {
    let (mut witnesses, mut differing) = (0, 0);
    for group in groups.iter() {
        let codes = group.iter().map(|&row| dependent.codes[row as usize]);
        let mut codes = codes.filter(|&code| code != ColumnProfile::NULL);
        let first = codes.next();
        for code in codes {
            witnesses += 1;
            differing += usize::from(Some(code) != first);
        }
    }
    witnesses >= MIN_WITNESSES && 4 * differing <= witnesses
}

/// The dependencies on two columns that do not follow from `arrows`.
fn on_pair(
    table: &TableProfile,
    pair: [usize; 2],
    arrows: &BTreeSet<Arrow>,
) -> Vec<(Arrow, Agreement)> {
    let [first, second] = pair;
    if follows((&[first], second), arrows.iter()) || follows((&[second], first), arrows.iter()) {
        return Vec::new();
    }
    let first_groups = groups_of_pair(table, pair, FIRST_ROWS);
    let mut groups = None;
    let mut found = Vec::new();
    for (dependent, column) in table.columns.iter().enumerate() {
        if !may_depend(&first_groups, column) || follows((&pair, dependent), arrows.iter()) {
            continue;
        }
        let groups = groups.get_or_insert_with(|| groups_of_pair(table, pair, table.rows));
        if let Some(agreement) = agreement(groups, column, table.rows)
            && agreement.exceptions as f64
                <= MAX_EXCEPTIONS_OF_PAIR * (agreement.rows - agreement.groups) as f64
        {
            found.push(((pair.to_vec(), dependent), agreement));
        }
    }
    found
}

pub(super) fn find(
    table: &TableProfile,
    known: &Declared,
    context: &RunContext,
) -> Result<Vec<Finding>> {
    let columns = &table.columns;
    let on_key = |&key: &usize| {
        context.check_cancelled()?;
        let codes = columns[key].codes.iter().copied().zip(0..);
        let known = codes.filter(|&(code, _)| code != ColumnProfile::NULL);
        let groups = Lists::grouped(columns[key].counts.len(), known);
        let mut found = Vec::new();
        for dependent in (0..columns.len()).filter(|&dependent| dependent != key) {
            if let Some(agreement) = agreement(&groups, &columns[dependent], table.rows) {
                found.push(((vec![key], dependent), agreement));
            }
        }
        Ok(found)
    };
    let mut keys = Vec::from_iter((0..columns.len()).filter(|&key| {
        !known.is_key((table.id, key))
            && columns[key].repeats() >= MIN_WITNESSES.max(table.rows / 10)
    }));
    let on_keys: Vec<Vec<_>> = keys.par_iter().map(on_key).collect::<Result<_>>()?;
    let mut found = Vec::from_iter(on_keys.into_iter().flatten());
    let own = known
        .dependencies
        .iter()
        .filter(|(own, ..)| *own == table.id);
    let declared: BTreeSet<Arrow> = own.map(|(_, left, right)| (left.clone(), *right)).collect();
    let mut arrows = declared.clone();
    arrows.extend(found.iter().map(|(arrow, _)| arrow.clone()));

    keys.retain(|&key| columns[key].counts.len() > 1);
    keys.truncate(MAX_PAIRED);
    let on_pairs: Vec<Vec<_>> = pairs_of(&keys)
        .into_par_iter()
        .map(|pair| {
            context
                .check_cancelled()
                .map(|()| on_pair(table, pair, &arrows))
        })
        .collect::<Result<_>>()?;
    found.extend(on_pairs.into_iter().flatten());
    arrows.extend(found.iter().map(|(arrow, _)| arrow.clone()));

    let mut findings = Vec::new();
    // Later columns give way first. So of several that determine each other, each is tied to the first.
    for (arrow, agreement) in found
        .into_iter()
        .rev()
        .filter(|(arrow, _)| !declared.contains(arrow))
    {
        let (left, right) = &arrow;
        // A pair does not stand in for one column.
        let others = arrows
            .iter()
            .filter(|&other| *other != arrow && other.0.len() <= left.len());
        if follows((left, *right), others) {
            arrows.remove(&arrow);
            continue;
        }
        let support = agreement.rows - agreement.exceptions;
        let names = Vec::from_iter(
            left.iter()
                .map(|&column| column_name(table.relation, column)),
        );
        findings.push(Finding {
            strength: Strength::Values,
            support,
            suggestion: Suggestion {
                statement: format!(
                    "fd {}: {} -> {}.",
                    quote_name(&table.relation.name),
                    names.join(", "),
                    column_name(table.relation, *right)
                ),
                evidence: format!(
                    "{support} of {} agree with their group, in {}",
                    counted(agreement.rows, "row"),
                    counted(agreement.groups, "group")
                ),
                exceptions: agreement.exceptions,
                doubt: None,
            },
        });
    }
    findings.reverse();
    Ok(findings)
}
