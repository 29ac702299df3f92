//! Follows deletions through references.
//!
//! One join for each rule links each row to its witness. A chain of any depth is then a walk through two arrays.

use fixedbitset::FixedBitSet;
use hashbrown::HashMap;

use super::fixpoint::WAVE;
use super::plan::{Plan, Start};
use crate::base::{Result, threshold};
use crate::engine::groups::rows_by_shared_key;
use crate::engine::index::NO_ROW;
use crate::engine::{Match, PreparedRule, Workspace};
use crate::ir::RowRef;
use crate::table::Cell;

/// For one rule, the rows of its body that rest on each witness. The last of the witnesses with one key stands for all.
struct Dependants {
    first: Vec<u32>,
    next: Vec<u32>,
    /// The rows that have a next one. It fits the cache, which spares a chain half of its waits for memory.
    has_next: FixedBitSet,
    /// For each witness that shares its key, the last one with that key.
    last_alike: HashMap<u32, u32>,
    /// For each such last one, how many witnesses with its key are left.
    left: HashMap<u32, usize>,
}

impl Dependants {
    fn find(prepared: &PreparedRule, workspace: &mut Workspace) -> Result<Self> {
        let plan = Plan::new(&prepared.rule.body, Start::Anywhere, workspace);
        let head = &prepared.head_atoms[0];
        let witnesses = &workspace.tables[head.atom.table];
        let collect = |(rows, keys): &mut (Vec<u32>, Vec<Vec<Cell>>), matched: &Match| {
            rows.push(matched.rows[0].row);
            keys.resize(head.key.len(), Vec::new());
            for (cells, &column) in keys.iter_mut().zip(&head.key) {
                cells.push(head.atom.terms[column].cell(&matched.values));
            }
            Ok(())
        };
        let driving = plan.driving_rows(workspace);
        let mut own = Self {
            first: vec![NO_ROW; witnesses.len() as usize],
            next: vec![0; driving.len()],
            has_next: FixedBitSet::with_capacity(driving.len()),
            last_alike: HashMap::new(),
            left: HashMap::new(),
        };

        for start in driving.clone().step_by(threshold(WAVE) as usize) {
            let wave = start..driving.end.min(start.saturating_add(threshold(WAVE)));
            for (rows, keys) in
                plan.run_in_parallel(workspace, wave, |_, row| workspace.is_given(row), collect)?
            {
                let latest = witnesses.latest_given(head.index, &keys, rows.len());
                for (row, witness) in rows
                    .into_iter()
                    .zip(latest)
                    .filter(|&(_, witness)| witness != NO_ROW)
                {
                    let next = std::mem::replace(&mut own.first[witness as usize], row);
                    if next != NO_ROW {
                        own.next[row as usize] = next;
                        own.has_next.insert(row as usize);
                    }
                }
            }
        }
        for alike in rows_by_shared_key(witnesses, &head.key).iter() {
            let last = alike[alike.len() - 1];
            own.last_alike
                .extend(alike.iter().map(|&witness| (witness, last)));
            own.left.insert(last, alike.len());
        }
        Ok(own)
    }

    /// Takes a witness away, and gives the rows that are then without one.
    fn orphans(&mut self, witness: u32) -> impl Iterator<Item = u32> {
        let last = self.last_alike.get(&witness).copied().unwrap_or(witness);
        let left = self.left.get_mut(&last).map_or(0, |left| {
            *left -= 1;
            *left
        });
        let first = Some(self.first[last as usize]).filter(|&row| row != NO_ROW && left == 0);
        std::iter::successors(first, move |&row| {
            self.has_next
                .contains(row as usize)
                .then(|| self.next[row as usize])
        })
    }
}

pub(super) fn cascade(
    rules: &[PreparedRule],
    mut deleted: Vec<RowRef>,
    workspace: &mut Workspace,
) -> Result<Vec<RowRef>> {
    let mut is_deleted: Vec<FixedBitSet> = workspace
        .relations
        .iter()
        .map(|relation| FixedBitSet::with_capacity(relation.given as usize))
        .collect();
    let mut is_new = |row: &RowRef| !is_deleted[row.table()].put(row.row as usize);
    deleted.retain(&mut is_new);
    let mut by_head_table: Vec<Vec<(&PreparedRule, Option<Dependants>)>> =
        workspace.relations.iter().map(|_| Vec::new()).collect();
    for prepared in rules
        .iter()
        .filter(|prepared| !prepared.head_atoms.is_empty())
    {
        by_head_table[prepared.rule.head[0].table].push((prepared, None));
    }
    let mut at = 0;
    while let Some(&witness) = deleted.get(at) {
        workspace.context.check_cancelled()?;
        for (prepared, dependants) in &mut by_head_table[witness.table()] {
            let dependants = match dependants {
                Some(known) => known,
                None => dependants.insert(Dependants::find(prepared, workspace)?),
            };
            let orphans = dependants
                .orphans(witness.row)
                .map(|row| RowRef::new(prepared.rule.body.atoms[0].table, row));
            deleted.extend(orphans.filter(&mut is_new));
        }
        at += 1;
    }
    // In the order of the tables, whoever takes them in need not jump around.
    deleted.clear();
    for (table, rows) in is_deleted.iter().enumerate() {
        deleted.extend(rows.ones().map(|row| RowRef::new(table, row as u32)));
    }
    Ok(deleted)
}
