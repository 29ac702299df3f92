//! The options of values in doubt, and the variants of the rows that take them. `values` makes both.

use fixedbitset::FixedBitSet;
use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use crate::ir::{GroundAtom, RowRef};

/// The options and the variants.
#[derive(Default)]
pub(crate) struct ValueChoices {
    pub(super) tables: Vec<TableVariants>,
    /// For the atom of each option, its dependency's constraint and a row that has it.
    pub(super) options: HashMap<GroundAtom, (usize, RowRef)>,
    /// The rows in doubt that repeat an earlier one in every choice. Deleting one is no further change.
    pub(super) repeats: HashSet<RowRef>,
}

#[derive(Default)]
pub(super) struct TableVariants {
    pub replaced: FixedBitSet,
    /// The number of the first variant among the rows of the table.
    pub first: u32,
    pub variants: Vec<StoredVariant>,
    pub outcomes: Vec<Outcome>,
}

pub(super) struct StoredVariant {
    pub source: u32,
    pub copies: u32,
    pub outcome: u32,
}

/// What some rows become under some choices.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Outcome {
    /// Each column that takes a value, and the given row that has it. Without a row, it becomes null.
    pub taken: SmallVec<[(usize, Option<u32>); 2]>,
    pub kept_options: SmallVec<[GroundAtom; 2]>,
}

/// A row with the values that it has under some choices.
pub(crate) struct Variant<'a> {
    /// A given row that it stands for. It also stands for all that the query cannot tell from that one.
    pub source: RowRef,
    pub copies: u32,
    outcome: &'a Outcome,
}

impl Variant<'_> {
    pub fn kept_options(&self) -> &[GroundAtom] {
        &self.outcome.kept_options
    }

    /// The given row whose value it has in the column. None if a choice has emptied that.
    pub fn row_with_value(&self, column: usize) -> Option<u32> {
        let taken = self.outcome.taken.iter().find(|(own, _)| *own == column);
        taken.map_or(Some(self.source.row), |&(_, donor)| donor)
    }
}

impl ValueChoices {
    pub(super) fn has_replaced_rows(&self) -> bool {
        !self.repeats.is_empty() || self.tables.iter().any(|own| !own.replaced.is_clear())
    }

    /// Whether variants stand in for the given row.
    #[inline]
    pub fn is_replaced(&self, row: RowRef) -> bool {
        self.tables[row.table()].replaced.contains(row.row as usize)
    }

    #[inline]
    pub fn variant(&self, row: RowRef) -> Option<Variant<'_>> {
        let own = self.tables.get(row.table())?;
        let stored = own.variants.get(row.row.checked_sub(own.first)? as usize)?;
        Some(Variant {
            source: RowRef::new(row.table(), stored.source),
            copies: stored.copies,
            outcome: &own.outcomes[stored.outcome as usize],
        })
    }

    /// The constraint of an option's dependency, and a row that has the option.
    pub fn option(&self, atom: GroundAtom) -> Option<(usize, RowRef)> {
        self.options.get(&atom).copied()
    }

    pub fn repeats_another(&self, row: RowRef) -> bool {
        self.repeats.contains(&row)
    }
}
