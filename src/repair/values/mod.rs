//! Repairs of values: a broken dependency puts a value in doubt, and not its row.
//!
//! Under `fd addr: zip -> city`, the cities that the rows of one zip have are its *options*. Each
//! option gets an atom, "this option is dropped", and those of a zip are one group, so that every model
//! keeps just one. A row whose city may change is *replaced* by a *variant* for each option. The variant
//! is in a repair if that has its row and keeps its options. All that answers a query then works as ever.

mod dependencies;
mod options;
mod variants;

use std::collections::{BTreeMap, BTreeSet};

use fixedbitset::FixedBitSet;
use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use super::ResolvedPreferences;
use super::ground::GroundRules;
use super::localise::localise;
use crate::base::Result;
use crate::engine::Workspace;
use crate::ir::{Constraint, GroundAtom, RowRef, TableId};

/// Each relation that a query reads, with the columns that it reads.
pub(crate) type ColumnsRead = BTreeMap<TableId, BTreeSet<usize>>;

/// The options and the variants.
#[derive(Default)]
pub(crate) struct ValueChoices {
    tables: Vec<TableVariants>,
    /// For the atom of each option, its dependency's constraint and a row that has it.
    options: HashMap<GroundAtom, (usize, RowRef)>,
    /// The rows in doubt that repeat an earlier one in every choice. Deleting one is no further change.
    repeats: HashSet<RowRef>,
}

#[derive(Default)]
struct TableVariants {
    replaced: FixedBitSet,
    /// The number of the first variant among the rows of the table.
    first: u32,
    variants: Vec<StoredVariant>,
    outcomes: Vec<Outcome>,
}

struct StoredVariant {
    source: u32,
    copies: u32,
    outcome: u32,
}

/// What some rows become under some choices.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
struct Outcome {
    /// Each column that takes a value, and the given row that has it. Without a row, it becomes null.
    taken: SmallVec<[(usize, Option<u32>); 2]>,
    kept_options: SmallVec<[GroundAtom; 2]>,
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
    /// The ground program, with a group for each value in doubt. The broken dependencies leave the constraints.
    pub(super) fn ground(
        constraints: &mut [Constraint],
        read: &ColumnsRead,
        preferences: &ResolvedPreferences,
        workspace: &mut Workspace,
    ) -> Result<GroundRules> {
        let broken = dependencies::take_broken(constraints, read, preferences, workspace)?;
        let mut ground = localise(constraints, false, workspace)?;
        let mut choices = Self::default();
        for table in 0..workspace.relations.len() {
            let own = Vec::from_iter(broken.iter().filter(|own| own.table == table));
            let mut maker = variants::VariantMaker {
                table,
                constraints,
                preferences,
                ground: &mut ground,
                choices: &mut choices,
                workspace,
            };
            let variants = maker.replace_rows(&own, read.get(&table))?;
            choices.tables.push(variants);
        }
        ground.value_choices = choices.has_replaced_rows().then_some(choices);
        Ok(ground)
    }

    fn has_replaced_rows(&self) -> bool {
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
