//! Lists repairs lazily, as combinations of the components' models.

use std::ops::ControlFlow;

use rayon::prelude::*;

use super::{each_model, solver};
use crate::base::{Lists, Result, RunContext};
use crate::engine::Workspace;
use crate::ir::{GroundAtom, Repair};
use crate::repair::{Conflicts, Shape};

/// The models of one shape that have been asked for so far.
struct ModelCache {
    shape: Shape,
    found: Lists<GroundAtom>,
    is_complete: bool,
}

impl ModelCache {
    /// Whether there is a model with this number.
    fn has(&mut self, model: usize, context: &RunContext) -> Result<bool> {
        // The search is deterministic, so a longer one starts with the same models.
        if model >= self.found.len() && !self.is_complete {
            let wanted = if model == 0 { 1 } else { 16 * model };
            self.found = Lists::default();
            self.is_complete = each_model(&self.shape, context, |atoms| {
                self.found.push(atoms.iter().copied());
                if self.found.len() < wanted {
                    ControlFlow::Continue(())
                } else {
                    ControlFlow::Break(())
                }
            })?;
        }
        Ok(model < self.found.len())
    }
}

/// The repairs, one at a time. A few small ones come sorted; many come in a fixed order.
pub struct Repairs {
    workspace: Workspace,
    conflicts: Conflicts,
    shapes: Vec<ModelCache>,
    /// For each component, its shape and its model in the next repair; none after the last.
    choices: Option<Vec<(usize, usize)>>,
    has_started: bool,
    ready: std::vec::IntoIter<Repair>,
}

impl Repairs {
    /// Up to these sizes all repairs are sorted before the first is given.
    const MAX_SORTED_REPAIRS: usize = 1000;
    const MAX_SORTED_ATOMS: usize = 2000;

    pub(crate) fn new(conflicts: Conflicts, workspace: Workspace) -> Result<Self> {
        let (shapes, shape_of) = conflicts.shapes(&workspace);
        let choices = shape_of.into_iter().map(|shape| (shape, 0)).collect();
        let unsolved = |shape| ModelCache {
            shape,
            found: Lists::default(),
            is_complete: false,
        };
        let mut shapes: Vec<ModelCache> = shapes.into_iter().map(unsolved).collect();
        shapes.par_iter_mut().try_for_each(|models| {
            if models.has(0, &workspace.context)? {
                Ok(())
            } else {
                Err(solver::no_model())
            }
        })?;
        let ready = Vec::new().into_iter();
        let mut repairs = Self {
            workspace,
            conflicts,
            shapes,
            choices: Some(choices),
            has_started: false,
            ready,
        };
        if repairs.conflicts.atom_count() <= Self::MAX_SORTED_ATOMS && repairs.are_few()? {
            let mut all = repairs.by_ref().collect::<Result<Vec<Repair>>>()?;
            Repair::sort(&mut all);
            repairs.ready = all.into_iter();
        }
        Ok(repairs)
    }

    fn are_few(&mut self) -> Result<bool> {
        let mut product = 1;
        for &(shape, _) in self.choices.iter().flatten() {
            let mut count = 1;
            while self.shapes[shape].has(count, &self.workspace.context)? {
                count += 1;
                if product * count > Self::MAX_SORTED_REPAIRS {
                    return Ok(false);
                }
            }
            product *= count;
        }
        Ok(true)
    }

    /// Moves to the next combination of models. The last component changes fastest.
    fn advance(&mut self) -> Result<()> {
        self.workspace.context.check_cancelled()?;
        for (shape, model) in self.choices.iter_mut().flatten().rev() {
            *model += 1;
            if self.shapes[*shape].has(*model, &self.workspace.context)? {
                return Ok(());
            }
            *model = 0;
        }
        self.choices = None;
        Ok(())
    }
}

impl Iterator for Repairs {
    type Item = Result<Repair>;

    fn next(&mut self) -> Option<Self::Item> {
        if let Some(repair) = self.ready.next() {
            return Some(Ok(repair));
        }
        if std::mem::replace(&mut self.has_started, true)
            && let Err(error) = self.advance()
        {
            self.choices = None;
            return Some(Err(error));
        }
        let models = self
            .choices
            .as_ref()?
            .iter()
            .map(|&(shape, choice)| &self.shapes[shape].found[choice]);
        Some(Ok(self.workspace.repair(self.conflicts.changes(models))))
    }
}
