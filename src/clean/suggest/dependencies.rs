//! Dependencies of one column on one other.

use std::collections::BTreeSet;

use rayon::prelude::*;

use super::declared::Declared;
use super::profile::{ColumnProfile, TableProfile};
use super::{Finding, Strength, Suggestion, column_name};
use crate::ir::{Lists, Result, RunContext, counted, quote_name};

/// The fewest groups, and the fewest rows beside the first of their group, that make a case.
const MIN_GROUPS: usize = 3;
const MIN_WITNESSES: usize = 10;
/// The exceptions may be this share of the witnesses.
const MAX_EXCEPTIONS: f64 = 0.15;
/// They may be this share of the rows that lack the column's most frequent value. A column that is
/// nearly constant depends on any other, and has about as many exceptions as such rows.
const MAX_UNEXPLAINED: f64 = 0.6;

/// How the groups of several rows agree on a column.
#[derive(Default)]
struct Concord {
    groups: usize,
    rows: usize,
    exceptions: usize,
    /// The exceptions that agree with each other too well to be errors, as two shops in one street do.
    systematic: usize,
}

/// None if the column does not nearly depend on what the rows were grouped by.
fn concord(groups: &Lists<u32>, dependent: &ColumnProfile, rows: usize) -> Option<Concord> {
    let mut found = Concord::default();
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

fn leads_to(from: usize, to: usize, edges: &BTreeSet<(usize, usize)>) -> bool {
    let mut reached = BTreeSet::from([from]);
    let mut open = vec![from];
    while let Some(column) = open.pop() {
        open.extend(
            edges
                .range((column, 0)..(column + 1, 0))
                .map(|&(_, next)| next)
                .filter(|&next| reached.insert(next)),
        );
    }
    reached.contains(&to)
}

pub(super) fn find(
    table: &TableProfile,
    known: &Declared,
    context: &RunContext,
) -> Result<Vec<Finding>> {
    let columns = &table.columns;
    let on_key = |key: usize| {
        context.check_cancelled()?;
        let codes = columns[key]
            .codes
            .iter()
            .copied()
            .zip(0..)
            .filter(|&(code, _)| code != ColumnProfile::NULL);
        let groups = Lists::grouped(columns[key].counts.len(), codes);
        let others = (0..columns.len()).filter(|&dependent| dependent != key);
        Ok(others
            .filter_map(|dependent| {
                Some((
                    (key, dependent),
                    concord(&groups, &columns[dependent], table.rows)?,
                ))
            })
            .collect::<Vec<_>>())
    };
    let keys = (0..columns.len()).into_par_iter().filter(|&key| {
        !known.is_key((table.id, key))
            && columns[key].repeats() >= MIN_WITNESSES.max(table.rows / 10)
    });
    let found: Vec<Vec<_>> = keys.map(on_key).collect::<Result<_>>()?;
    let declared: BTreeSet<(usize, usize)> = known
        .dependencies
        .iter()
        .filter(|((own, _), _)| *own == table.id)
        .map(|&((_, key), dependent)| (key, dependent))
        .collect();
    let mut edges: BTreeSet<(usize, usize)> = found
        .iter()
        .flatten()
        .map(|(edge, _)| *edge)
        .chain(declared.iter().copied())
        .collect();
    let mut findings = Vec::new();
    // Later columns give way first. So of several that determine each other, each is tied to the first.
    for ((key, dependent), concord) in found
        .into_iter()
        .flatten()
        .rev()
        .filter(|(edge, _)| !declared.contains(edge))
    {
        edges.remove(&(key, dependent));
        if leads_to(key, dependent, &edges) {
            continue;
        }
        edges.insert((key, dependent));
        let support = concord.rows - concord.exceptions;
        findings.push(Finding {
            strength: Strength::Values,
            support,
            suggestion: Suggestion {
                statement: format!(
                    "fd {}: {} -> {}.",
                    quote_name(&table.relation.name),
                    column_name(table.relation, key),
                    column_name(table.relation, dependent)
                ),
                evidence: format!(
                    "{support} of {} agree with their group, in {}",
                    counted(concord.rows, "row"),
                    counted(concord.groups, "group")
                ),
                exceptions: concord.exceptions,
            },
        });
    }
    findings.reverse();
    Ok(findings)
}
