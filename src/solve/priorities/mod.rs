//! Narrows the repairs to those that no other beats under a priority.
//!
//! | Component | Method |
//! |---|---|
//! | one group | the classes that have one of its best rows |
//! | conflicts between two changes, as under keys and dependencies | `graph`, without the solver |
//! | any other | `search`, level by level |

mod graph;
mod search;

use foldhash::fast::FixedState;
use indexmap::IndexSet;
use rayon::prelude::*;

use crate::base::{Result, Shortcut};
use crate::engine::{Member, Workspace};
use crate::ir::{GroundAtom, Ranking};
use crate::repair::{Conflicts, Narrowing, Shape};

/// The level of an atom that deletes no row of the priority's relation. The best level is 1.
const UNRANKED: u32 = u32::MAX;

const COMPONENTS_AT_A_TIME: usize = 4096;

pub(super) fn narrowing(
    conflicts: &Conflicts,
    ranking: &Ranking,
    workspace: &Workspace,
) -> Result<Narrowing> {
    let ranker = Ranker {
        conflicts,
        ranking,
        workspace,
    };
    let context = &workspace.context;
    let all = Vec::from_iter(0..conflicts.component_count());
    let of_chunk = |chunk: &[usize]| {
        let (mut narrowing, mut hard) = (Narrowing::default(), Vec::new());
        for &component in chunk {
            hard.extend(
                ranker
                    .narrow(component, &mut narrowing)?
                    .map(|own| (component, own)),
            );
        }
        Ok((narrowing, hard))
    };
    let chunks: Vec<_> = all
        .par_chunks(COMPONENTS_AT_A_TIME)
        .map(of_chunk)
        .collect::<Result<_>>()?;

    let mut narrowing = Narrowing::default();
    let mut different = IndexSet::<(Shape, Vec<u32>), FixedState>::default();
    let mut searched = Vec::new();
    for (own, hard) in chunks {
        narrowing.append(own);
        searched.extend(
            hard.into_iter()
                .map(|(component, own)| (component, different.insert_full(own).0)),
        );
    }
    let search =
        |(shape, levels): &(Shape, Vec<u32>)| search::narrowing(shape, levels, ranking, context);
    let found = context.map_with_progress(&Vec::from_iter(different), search)?;
    for (component, position) in searched {
        narrowing.append(found[position].renumbered(conflicts.atoms_of(component)));
    }
    Ok(narrowing)
}

struct Ranker<'a> {
    conflicts: &'a Conflicts,
    ranking: &'a Ranking,
    workspace: &'a Workspace,
}

impl Ranker<'_> {
    /// The row of the priority's relation that the atom deletes, if it deletes one.
    #[inline]
    fn ranked_row(&self, atom: GroundAtom) -> Option<u32> {
        let row = self.conflicts.row(atom)?;
        (row.table() == self.ranking.priority.table && self.workspace.is_given(row))
            .then_some(row.row)
    }

    /// Gives the component's shape and levels instead, if it needs a search.
    fn narrow(
        &self,
        component: usize,
        narrowing: &mut Narrowing,
    ) -> Result<Option<(Shape, Vec<u32>)>> {
        let atoms = self.conflicts.atoms_of(component);
        let context = &self.workspace.context;
        if atoms.iter().all(|&atom| self.ranked_row(atom).is_none()) {
            return Ok(None);
        }
        let is_quick = context.takes(Shortcut::Priorities);
        if is_quick && let Some(group) = self.conflicts.lone_group(component) {
            self.narrow_group(group, narrowing);
            return Ok(None);
        }
        let levels = self.levels(atoms);
        // Minimal sets of deletions are incomparable, so within one level none beats another.
        if levels.iter().all(|&level| level == 1) {
            return Ok(None);
        }
        let shape = self.conflicts.shape(component, self.workspace);
        match shape
            .with_pairs_as_groups()
            .filter(|_| is_quick && shape.changes.is_none())
        {
            Some(graph) => {
                narrowing.append(graph::narrowing(&graph, levels, context)?.renumbered(atoms))
            }
            None => return Ok(Some((shape, levels))),
        }
        Ok(None)
    }

    fn narrow_group(&self, group: &[Member], narrowing: &mut Narrowing) {
        // A row that must stay has decided the group.
        if group
            .iter()
            .any(|member| self.conflicts.is_forbidden(member.id))
        {
            return;
        }
        let compare =
            |left: &u32, right: &u32| self.ranking.compare(*left, *right, &self.workspace.loaded);
        let rows =
            |members| <[Member]>::iter(members).filter_map(|member| self.ranked_row(member.id));
        let Some(best) = rows(group).min_by(compare) else {
            return;
        };
        let (mut winner, mut winners) = (&group[..0], 0);
        for class in Member::classes(group) {
            if rows(class).any(|row| row == best || compare(&row, &best).is_eq()) {
                (winner, winners) = (class, winners + 1);
            } else {
                narrowing
                    .settled
                    .extend(class.iter().map(|member| (member.id, true)));
            }
        }
        if winners == 1 {
            narrowing
                .settled
                .extend(winner.iter().map(|member| (member.id, false)));
        }
    }

    fn levels(&self, atoms: &[GroundAtom]) -> Vec<u32> {
        let compare = |left: &(u32, usize), right: &(u32, usize)| {
            self.ranking
                .compare(left.0, right.0, &self.workspace.loaded)
        };
        let ranked = atoms
            .iter()
            .zip(0..)
            .filter_map(|(&atom, local)| Some((self.ranked_row(atom)?, local)));
        let mut ranked = Vec::from_iter(ranked);
        ranked.sort_by(compare);
        let mut levels = vec![UNRANKED; atoms.len()];
        for (alike, level) in ranked
            .chunk_by(|left, right| compare(left, right).is_eq())
            .zip(1..)
        {
            for &(_, local) in alike {
                levels[local] = level;
            }
        }
        levels
    }
}

/// The atoms of each level, the best first.
fn atoms_by_level(levels: &[u32]) -> Vec<Vec<GroundAtom>> {
    let mut atoms = Vec::from_iter(0..levels.len() as GroundAtom);
    atoms.sort_by_key(|&atom| levels[atom as usize]);
    let alike = atoms.chunk_by(|&left, &right| levels[left as usize] == levels[right as usize]);
    alike.map(Vec::from).collect()
}
