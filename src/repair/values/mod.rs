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

use super::localise::localise;
use super::{Conflicts, ResolvedPreferences, ValueChoices};
use crate::base::Result;
use crate::engine::Workspace;
use crate::ir::{Constraint, TableId};

/// Each relation that a query reads, with the columns that it reads.
pub(crate) type ColumnsRead = BTreeMap<TableId, BTreeSet<usize>>;

/// The conflicts, with a group for each value in doubt that a query which reads these columns can see.
///
/// The broken dependencies leave the constraints, and the workspace gets the variants of rows.
pub(crate) fn conflicts_of_values(
    constraints: &mut [Constraint],
    read: &ColumnsRead,
    preferences: &ResolvedPreferences,
    workspace: &mut Workspace,
) -> Result<Conflicts> {
    let broken = dependencies::take_broken(constraints, read, preferences, workspace)?;
    let mut ground = localise(constraints, false, workspace)?;
    let mut choices = ValueChoices::default();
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
    Ok(Conflicts::of(ground, workspace))
}
