//! How much of a result's doubt each component accounts for.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::HashSet;
use num_rational::BigRational;

use super::answers::Tuples;
use crate::base::Result;
use crate::engine::Workspace;
use crate::ir::{Certainty, Query, RowRef};
use crate::repair::Conflicts;

#[derive(Default)]
pub(crate) struct Doubt {
    /// How many lines only some repairs have.
    pub lines: usize,
    /// One for each selected value that holds an aggregate.
    pub ranges: Vec<RangeDoubt>,
    pub by_component: BTreeMap<u32, Part>,
}

/// The ranges of one selected value, in all lines.
pub(crate) struct RangeDoubt {
    pub name: String,
    /// How many of them have more than one value.
    pub open: usize,
    /// The sum of their widths, as far as they are numbers.
    pub width: BigRational,
    /// Whether each is a sum with one term for each component, so that the parts add up to the width.
    pub is_additive: bool,
}

/// What one component accounts for.
#[derive(Default)]
pub(crate) struct Part {
    /// How many of the lines in doubt hang on it.
    pub lines: usize,
    /// By the position of a range that hangs on it, how far it alone can move that.
    pub moves: BTreeMap<usize, BigRational>,
}

impl Doubt {
    /// Adds a line that only some repairs have.
    pub fn add_line(&mut self, components: impl IntoIterator<Item = u32>) {
        self.lines += 1;
        for component in components {
            self.by_component.entry(component).or_default().lines += 1;
        }
    }
}

pub(crate) fn doubt(
    query: &Query,
    conflicts: &Conflicts,
    workspace: &mut Workspace,
) -> Result<Doubt> {
    let provenance = conflicts.provenance(query, workspace)?;
    let tuples = Tuples::new(query, &provenance, conflicts, workspace);
    let all = Vec::from_iter(0..workspace.tables[query.answer].len());
    let possible = tuples.answers_among(&all, Certainty::Possible)?;
    let certain = HashSet::<u32>::from_iter(tuples.answers_among(&possible, Certainty::Certain)?);
    let rules = &tuples.answer_rules;
    let mut doubt = Doubt::default();
    for row in possible.into_iter().filter(|row| !certain.contains(row)) {
        let mut pending = vec![provenance.atom(RowRef::new(query.answer, row))];
        let mut seen = HashSet::new();
        let mut components = BTreeSet::new();
        while let Some(atom) = pending.pop() {
            if !rules.is_tuple(atom) {
                components.insert(conflicts.locate(atom).0);
            } else if seen.insert(atom) {
                pending.extend(rules.bodies(atom).flatten().map(|literal| literal.atom()));
            }
        }
        workspace
            .context
            .spend(seen.len() as u64, "derivations of the answers in doubt")?;
        doubt.add_line(components);
    }
    Ok(doubt)
}
