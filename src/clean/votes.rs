//! How the rows of one group of a dependency are divided among the values of its dependent column.

use std::cmp::Reverse;
use std::collections::BTreeSet;
use std::ops::{AddAssign, SubAssign};

use indexmap::IndexMap;

use crate::table::Cell;

/// A number of rows. One trusted row outweighs any number of others.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Votes {
    pub trusted: u32,
    pub rows: u32,
}

impl Votes {
    pub const ONE: Self = Self {
        trusted: 0,
        rows: 1,
    };
}

impl AddAssign for Votes {
    fn add_assign(&mut self, other: Self) {
        self.trusted += other.trusted;
        self.rows += other.rows;
    }
}

impl SubAssign for Votes {
    fn sub_assign(&mut self, other: Self) {
        self.trusted -= other.trusted;
        self.rows -= other.rows;
    }
}

/// The votes for one value, and those for the strongest other one.
#[derive(Clone, Copy, Default)]
pub(crate) struct Support {
    pub own: Votes,
    pub rival: Votes,
}

impl Support {
    pub fn is_contested(self) -> bool {
        self.rival.rows > 0
    }

    /// Whether another value has at least as many votes.
    pub fn is_outvoted(self) -> bool {
        self.is_contested() && self.rival >= self.own
    }
}

#[derive(Default)]
pub(crate) struct GroupVotes {
    /// Each value's votes now, and in the rows as they were given.
    by_value: IndexMap<Cell, [Votes; 2], foldhash::fast::FixedState>,
    /// The values that have votes now, by their positions in `by_value`.
    ranking: BTreeSet<(Reverse<Votes>, usize)>,
    /// The rows that vote now, and those that did as they were given.
    pub rows: u32,
    pub given_rows: u32,
}

impl GroupVotes {
    /// Takes each row's value, and its votes now and as given.
    pub(super) fn of(rows: impl Iterator<Item = (Cell, [Votes; 2])>) -> Self {
        let mut group = Self::default();
        for (value, [now, given]) in rows {
            let own = group.by_value.entry(value).or_default();
            own[0] += now;
            own[1] += given;
            group.rows += now.rows;
            group.given_rows += given.rows;
        }
        let votes = group.by_value.values().map(|[now, _]| Reverse(*now));
        group.ranking = votes.zip(0..).filter(|(own, _)| own.0.rows > 0).collect();
        group
    }

    pub(super) fn change(&mut self, value: Cell, change: impl FnOnce(&mut Votes)) {
        let entry = self.by_value.entry(value);
        let position = entry.index();
        let [now, _] = entry.or_default();
        self.ranking.remove(&(Reverse(*now), position));
        self.rows -= now.rows;
        change(now);
        self.rows += now.rows;
        if now.rows > 0 {
            self.ranking.insert((Reverse(*now), position));
        }
    }

    /// The values, from the one with the most votes down.
    pub fn leaders(&self) -> impl Iterator<Item = (Cell, Votes)> {
        self.ranking
            .iter()
            .filter_map(|&(Reverse(votes), position)| {
                Some((*self.by_value.get_index(position)?.0, votes))
            })
    }

    pub fn backing(&self, value: Cell) -> Support {
        let own = self.by_value.get(&value).map(|[now, _]| *now);
        let rival = self.leaders().find(|&(other, _)| other != value);
        Support {
            own: own.unwrap_or_default(),
            rival: rival.map(|(_, votes)| votes).unwrap_or_default(),
        }
    }

    pub fn given_votes(&self, value: Cell) -> Votes {
        self.by_value
            .get(&value)
            .map(|[_, given]| *given)
            .unwrap_or_default()
    }
}
