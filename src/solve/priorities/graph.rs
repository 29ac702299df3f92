//! A priority on a component whose conflicts are all groups.
//!
//! A repair is then preferred just if each row that it deletes has a rival that stays and is no worse.
//! One pass from the best level down decides most rows, and that demand is stated for the others.

use super::{UNRANKED, atoms_by_level};
use crate::base::{Lists, Result, RunContext};
use crate::ir::GroundAtom;
use crate::repair::{Narrowing, Shape};

/// The classes of a group that have a row which is no worse than the present level, and may stay.
#[derive(Clone, Copy, PartialEq)]
enum Contenders {
    None,
    One(u32),
    Several,
    /// A row of this class surely stays.
    Winner(u32),
}

pub(super) fn narrowing(
    shape: &Shape,
    mut levels: Vec<u32>,
    context: &RunContext,
) -> Result<Narrowing> {
    for &atom in &shape.forbidden {
        levels[atom as usize] = 0;
    }
    let members = shape.groups.items();
    let group_of = Vec::from_iter(
        shape
            .groups
            .iter()
            .zip(0..)
            .flat_map(|(own, group)| std::iter::repeat_n(group, own.len())),
    );
    let positions = Lists::grouped(
        levels.len(),
        members.iter().map(|member| member.id).zip(0..),
    );
    let seats = |atom: GroundAtom| {
        let own = positions[atom as usize].iter();
        own.map(|&at| (group_of[at as usize], members[at as usize].class))
    };

    let mut contenders = vec![Contenders::None; shape.groups.len()];
    let mut is_deleted = vec![None; levels.len()];
    for mut level in atoms_by_level(&levels) {
        for &atom in &level {
            let has_lost = |(group, class): (usize, u32)| matches!(contenders[group], Contenders::Winner(own) if own != class);
            is_deleted[atom as usize] = seats(atom).any(has_lost).then_some(true);
        }
        level.retain(|&atom| is_deleted[atom as usize].is_none());
        for (group, class) in level.iter().flat_map(|&atom| seats(atom)) {
            contenders[group] = match contenders[group] {
                Contenders::None => Contenders::One(class),
                Contenders::One(own) if own != class => Contenders::Several,
                same => same,
            };
        }
        for atom in level {
            if seats(atom).all(|(group, _)| contenders[group] != Contenders::Several) {
                is_deleted[atom as usize] = Some(false);
                for (group, class) in seats(atom) {
                    contenders[group] = Contenders::Winner(class);
                }
            }
        }
    }

    let mut narrowing = Narrowing::default();
    for (atom, level) in (0..).zip(&levels) {
        if let Some(value) = is_deleted[atom as usize] {
            narrowing.settled.push((atom, value));
        } else if *level != UNRANKED {
            let mut rivals = Vec::new();
            for (group, class) in seats(atom) {
                let others = shape.groups[group]
                    .iter()
                    .filter(|other| other.class != class);
                rivals.extend(
                    others
                        .map(|other| other.id)
                        .filter(|&id| is_deleted[id as usize].is_none()),
                );
            }
            context.spend(rivals.len() as u64, "rivals under a priority")?;
            rivals.sort_unstable();
            rivals.dedup();
            let count = rivals.len();
            rivals.retain(|&rival| levels[rival as usize] <= *level);
            // Without a worse rival, any repair meets the demand.
            if rivals.len() < count {
                let one_stays = rivals.into_iter().chain([atom]).map(|own| vec![own]);
                narrowing.alternatives.push(one_stays.collect());
            }
        }
    }
    Ok(narrowing)
}
