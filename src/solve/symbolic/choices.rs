//! The models of the components, as far as they have to be listed.

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::rc::Rc;

use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;

use super::{Datum, Formation, Formulas};
use crate::engine::Presence;
use crate::ir::TableId;
use crate::ir::{GroundAtom, GroundLiteral, Result, RowRef, Shortcut};
use crate::repair::{GroundProgram, Shape};
use crate::solve::encode::encode;
use crate::solve::models::each_model;
use crate::solve::solver;
use crate::syntax::Scalar;

/// A component with at most this many models is *small*, and values are listed for each model.
const MAX_SMALL: usize = 32;

/// Up to this many models, or this many atoms in them, enumeration lists all. Beyond, it asks the
/// solver for those that differ in the atoms that matter.
const MAX_LISTED: usize = 2048;
const MAX_LISTED_ATOMS: usize = 4_000_000;

/// One model of a component.
#[derive(Clone)]
pub(in crate::solve) struct ChosenModel {
    /// Its position, in a small component.
    pub(super) number: usize,
    /// Its true atoms, sorted.
    pub atoms: Rc<[GroundAtom]>,
}

impl ChosenModel {
    pub(super) fn has(&self, atom: GroundAtom) -> bool {
        self.atoms.binary_search(&atom).is_ok()
    }
}

/// A repair, by a model for some components. The others have their first.
pub(in crate::solve) type ModelChoice = Vec<(u32, ChosenModel)>;

pub(super) struct ModelList {
    pub models: Vec<ChosenModel>,
    pub is_complete: bool,
}

/// Both maps also have the most models that were asked for in their keys.
#[derive(Default)]
pub(super) struct ModelLists {
    by_component: HashMap<(u32, usize), Rc<ModelList>>,
    by_shape: HashMap<(Shape, usize), Rc<ModelList>>,
}

impl<'a> Formulas<'a> {
    fn list(&self, component: u32, most: usize) -> Result<Rc<ModelList>> {
        let mut lists = self.models.borrow_mut();
        if let Some(list) = lists.by_component.get(&(component, most)) {
            return Ok(Rc::clone(list));
        }
        let key = (
            self.conflicts.shape(component as usize, self.workspace),
            most,
        );
        let list = match lists.by_shape.get(&key) {
            Some(list) => Rc::clone(list),
            None => {
                let mut models = Vec::new();
                let allowed = if self.workspace.context.takes(Shortcut::Models) {
                    most.min(MAX_LISTED_ATOMS / key.0.atoms.max(1) as usize)
                } else {
                    0
                };
                let merged = key
                    .0
                    .clone()
                    .without_twins(self.workspace.context.takes(Shortcut::Twins));
                let is_complete = each_model(&merged.shape, &self.workspace.context, |atoms| {
                    models.push(ChosenModel {
                        number: models.len(),
                        atoms: merged.whole_model(atoms).into(),
                    });
                    if models.len() > allowed {
                        ControlFlow::Break(())
                    } else {
                        ControlFlow::Continue(())
                    }
                })?;
                if models.is_empty() {
                    return Err(solver::no_model());
                }
                Rc::clone(lists.by_shape.entry(key).or_insert(Rc::new(ModelList {
                    models,
                    is_complete,
                })))
            }
        };
        lists
            .by_component
            .insert((component, most), Rc::clone(&list));
        Ok(list)
    }

    /// It is complete just if the component is small.
    pub(super) fn first_models(&self, component: u32) -> Result<Rc<ModelList>> {
        self.list(component, MAX_SMALL)
    }

    pub(super) fn can_list(&self, component: u32) -> Result<bool> {
        Ok(self.first_models(component)?.is_complete
            || self.list(component, MAX_LISTED)?.is_complete)
    }

    #[inline]
    pub fn may_be_present(&self, row: RowRef) -> bool {
        self.conflicts.is_possible(row, self.workspace)
    }

    /// A quick test that is true only if `may_be_present` is true of each row in the table.
    pub fn may_have_every_row(&self, table: TableId) -> bool {
        self.conflicts.is_each_row_possible(table, self.workspace)
    }

    /// Whether every repair has the row, as far as that is known without the solver.
    #[inline]
    pub fn is_safe(&self, row: RowRef) -> bool {
        self.safety()(row)
    }

    /// `is_safe`, for other threads.
    pub fn safety(&self) -> impl Fn(RowRef) -> bool + Sync + use<'a> {
        let (workspace, conflicts) = (self.workspace, self.conflicts);
        move |row| workspace.is_given(row) && !conflicts.may_change(row)
    }

    /// The condition under which a repair has the row.
    #[inline]
    pub fn presence(&self, row: RowRef) -> Result<Datum<'a>> {
        if self.is_safe(row) {
            Ok(Datum::TRUE)
        } else {
            self.open_presence(row)
        }
    }

    fn open_presence(&self, row: RowRef) -> Result<Datum<'a>> {
        let mut needs = SmallVec::<[(GroundAtom, bool); 2]>::new();
        let mut condition = Datum::truth(self.conflicts.presence(
            row,
            self.workspace.is_given(row),
            |atom, value| needs.push((atom, value)),
        ));
        for (atom, value) in needs {
            let (component, atom) = self.conflicts.locate(atom);
            let list = self.first_models(component)?;
            let own = if list.is_complete {
                self.by_model(
                    [component].into(),
                    list.models
                        .iter()
                        .map(|model| Scalar::truth(model.has(atom) == value)),
                )
            } else {
                self.node_on([component].into(), Formation::Atom(atom, value), Vec::new())
            };
            condition = self.and(&condition, &own);
        }
        Ok(condition)
    }

    /// The atoms of a large component that the data look at.
    pub(super) fn atoms_in(data: &[Datum<'a>], component: u32) -> Vec<GroundAtom> {
        let mut atoms = BTreeSet::new();
        let mut seen = HashSet::new();
        let mut open: Vec<&Datum> = data.iter().collect();
        while let Some(datum) = open.pop() {
            let Some(value) = datum.open().filter(|value| {
                value.components.binary_search(&component).is_ok() && seen.insert(Rc::as_ptr(value))
            }) else {
                continue;
            };
            if let Formation::Atom(atom, _) = value.formation {
                atoms.insert(atom);
            }
            open.extend(&value.parts);
        }
        atoms.into_iter().collect()
    }

    /// A model for each way in which the component can bear on the data.
    pub(super) fn choices(&self, component: u32, data: &[Datum<'a>]) -> Result<Vec<ChosenModel>> {
        let first = self.first_models(component)?;
        if first.is_complete {
            return Ok(first.models.clone());
        }
        let atoms = Self::atoms_in(data, component);
        let listed = self.list(component, MAX_LISTED)?;
        if listed.is_complete {
            self.pay(listed.models.len() * atoms.len() / 16)?;
            let mut seen = HashSet::new();
            return Ok(listed
                .models
                .iter()
                .filter(|model| {
                    seen.insert(
                        atoms
                            .iter()
                            .map(|&atom| model.has(atom))
                            .collect::<Vec<_>>(),
                    )
                })
                .cloned()
                .collect());
        }
        let shape = self.conflicts.shape(component as usize, self.workspace);
        let mut program = GroundProgram::default();
        encode(&shape, &mut program);
        let mut models = Vec::new();
        loop {
            // Starting the solver costs about as much as this many steps.
            self.pay(5000 + 20 * (shape.atoms as usize + models.len()))?;
            let mut found = None;
            solver::models(&program, shape.atoms, &self.workspace.context, |atoms| {
                found = Some(ChosenModel {
                    number: 0,
                    atoms: atoms.into(),
                });
                ControlFlow::Break(())
            })?;
            let Some(model) = found else {
                return Ok(models);
            };
            program.add_rule(
                [],
                atoms
                    .iter()
                    .map(|&atom| GroundLiteral::new(atom, model.has(atom))),
            );
            models.push(model);
        }
    }
}
